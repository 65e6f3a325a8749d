"""Four doubles, or eight singles, that numba keeps in one vector register.

A recursion written once on `Lanes` values advances four independent problems: the interleaved
parts of a bin, or four bands of a filter bank. numba's own vectoriser leaves loops this short
alone. LLVM maps the type onto whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from ctfexp.dsp.arrays import Real

LANES = 4
"""Of doubles."""


class Lanes(Protocol):
    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...
    def __truediv__(self, other: "Lanes") -> "Lanes": ...


class Rows(Protocol):
    """A contiguous array seen as a sequence of `Lanes`. It does not keep the array alive."""

    def __getitem__(self, row: int) -> Lanes: ...
    def __setitem__(self, row: int, value: Lanes) -> None: ...


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, element: Any, count: int) -> None:
        super().__init__(f"Lanes({number})")
        self.number, self.vector = number, ir.VectorType(element, count)


class _RowsType(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: _LanesType) -> None:
        super().__init__(f"Rows({lanes.number})")
        self.lanes = lanes


_DOUBLES = _LanesType(types.float64, ir.DoubleType(), LANES)
_SINGLES = _LanesType(types.float32, ir.FloatType(), 2 * LANES)
register_model(_LanesType)(lambda known, kind: models.PrimitiveModel(known, kind, kind.vector))
register_model(_RowsType)(
    lambda known, kind: models.PrimitiveModel(known, kind, kind.lanes.vector.as_pointer())
)


def _instruction(signature_of: Callable[[Any], Any], emit: Callable[..., Any]) -> Any:
    """A function for kernels that compiles to `emit(builder, *arguments)`.

    Its signature follows from the type of its first argument.
    """

    def typed(first: Any) -> Any:
        return signature_of(first), lambda context, builder, _, values: emit(builder, *values)

    by_arity = [
        lambda context, a: typed(a),
        lambda context, a, b: typed(a),
        lambda context, a, b, c: typed(a),
    ]
    return intrinsic(by_arity[emit.__code__.co_argcount - 2])


def _spread(builder: Any, value: Any) -> Any:
    lanes = _SINGLES if value.type == ir.FloatType() else _DOUBLES
    vector = ir.Constant(lanes.vector, None)
    for lane in range(lanes.vector.count):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _total(builder: Any, vector: Any) -> Any:
    a, b, c, d = (builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(LANES))
    return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))


def _above(builder: Any, a: Any, b: Any) -> Any:
    ones, zeros = a.type([1.0] * a.type.count), a.type(None)
    return builder.select(builder.fcmp_ordered(">", a, b), ones, zeros)


def _root(builder: Any, vector: Any) -> Any:
    kind = vector.type
    name = f"llvm.sqrt.v{kind.count}{kind.element.intrinsic_name}"
    root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
    return builder.call(root, [vector])


def _store(builder: Any, start: Any, row: Any, value: Any) -> Any:
    builder.store(value, builder.gep(start, [row]), align=4)
    return ir.Constant(ir.IntType(8).as_pointer(), None)


def _rows(context: Any, array: Any) -> Any:
    lanes = {kind.number: kind for kind in (_DOUBLES, _SINGLES)}.get(array.dtype)
    if lanes is None or array.layout != "C":
        return None

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, lanes.vector.as_pointer())

    return _RowsType(lanes)(array), emit


def _binary(lanes: _LanesType) -> Any:
    return lanes(lanes, lanes)


def _define_arithmetic(symbols: list[Any], emit: Callable[..., Any]) -> None:
    run = _instruction(_binary, emit)
    for symbol in symbols:
        overload(symbol)(
            lambda a, b: (lambda a, b: run(a, b)) if isinstance(a, _LanesType) else None
        )


_FUSED = ["contract"]
_define_arithmetic([operator.add, operator.iadd], lambda ir, a, b: ir.fadd(a, b, "", _FUSED))
_define_arithmetic([operator.sub, operator.isub], lambda ir, a, b: ir.fsub(a, b, "", _FUSED))
_define_arithmetic([operator.mul], lambda ir, a, b: ir.fmul(a, b, "", _FUSED))
_define_arithmetic([operator.truediv], lambda ir, a, b: ir.fdiv(a, b))
_get = _instruction(
    lambda rows: rows.lanes(rows, types.intp),
    lambda ir, start, row: ir.load(ir.gep(start, [row]), align=4),
)
_set = _instruction(lambda rows: types.none(rows, types.intp, rows.lanes), _store)
overload(operator.getitem)(
    lambda a, b: (lambda a, b: _get(a, b)) if isinstance(a, _RowsType) else None
)
overload(operator.setitem)(
    lambda a, b, c: (lambda a, b, c: _set(a, b, c)) if isinstance(a, _RowsType) else None
)

if TYPE_CHECKING:

    def rows(array: Real) -> Rows:
        """View an array as rows of four doubles, or of eight singles."""

    def spread(value: float) -> Lanes:
        """The value in every lane, as a double."""

    def spread_like(rows: Rows, value: float) -> Lanes:
        """The same in the precision of those rows."""

    def total(value: Lanes) -> float:
        """The sum over four doubles."""

    def above(a: Lanes, b: Lanes) -> Lanes:
        """One where a > b, else zero."""

    def root(value: Lanes) -> Lanes:
        """The square root."""

else:
    rows = intrinsic(_rows)
    spread = _instruction(lambda _: _DOUBLES(types.float64), _spread)
    spread_like = _instruction(
        lambda rows: rows.lanes(rows, rows.lanes.number), lambda ir, _, value: _spread(ir, value)
    )
    total = _instruction(lambda _: types.float64(_DOUBLES), _total)
    above = _instruction(_binary, _above)
    root = _instruction(lambda lanes: lanes(lanes), _root)
