"""Four doubles, or eight singles, that numba keeps in one vector register.

A recursion written once on `Lanes` values advances four independent problems: the interleaved
parts of a bin, or four bands of a filter bank. numba's own vectoriser leaves loops this short
alone. LLVM maps the type onto whatever the processor has.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 4
"""Of doubles."""
Lanes: TypeAlias = Any
"""A value with `+`, `-`, `*` and `/`. numba checks its use as it compiles a kernel."""
Rows: TypeAlias = Any
"""A contiguous array seen as a sequence of `Lanes`. It does not keep the array alive."""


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

    by_arity = (lambda _, a: typed(a), lambda _, a, b: typed(a), lambda _, a, b, c: typed(a))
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


def _define(kind: type, symbols: list[Any], signature_of: Any, emit: Callable[..., Any]) -> None:
    """Give that kind of value those operators, of two operands."""
    run = _instruction(signature_of, emit)
    for symbol in symbols:
        overload(symbol)(lambda a, b: (lambda a, b: run(a, b)) if isinstance(a, kind) else None)


def _load(builder: Any, start: Any, row: Any) -> Any:
    return builder.load(builder.gep(start, [row]), align=4)


_FUSED, _arithmetic = ["contract"], partial(_define, _LanesType)
_arithmetic([operator.add, operator.iadd], _binary, lambda ir, a, b: ir.fadd(a, b, "", _FUSED))
_arithmetic([operator.sub, operator.isub], _binary, lambda ir, a, b: ir.fsub(a, b, "", _FUSED))
_arithmetic([operator.mul], _binary, lambda ir, a, b: ir.fmul(a, b, "", _FUSED))
_arithmetic([operator.truediv], _binary, lambda ir, a, b: ir.fdiv(a, b))
_define(_RowsType, [operator.getitem], lambda rows: rows.lanes(rows, types.intp), _load)
_set = _instruction(lambda rows: types.none(rows, types.intp, rows.lanes), _store)
overload(operator.setitem)(
    lambda a, b, c: (lambda a, b, c: _set(a, b, c)) if isinstance(a, _RowsType) else None
)

rows = intrinsic(_rows)
"""View an array as rows of four doubles, or of eight singles."""
spread = _instruction(lambda _: _DOUBLES(types.float64), _spread)
"""A value in every lane, as a double."""
spread_like = _instruction(lambda r: r.lanes(r, r.lanes.number), lambda ir, _, x: _spread(ir, x))
"""The same in the precision of some rows, which come first."""
total = _instruction(lambda _: types.float64(_DOUBLES), _total)
"""The sum over four doubles."""
above = _instruction(_binary, _above)
"""Of a and b: one where a > b, else zero."""
root = _instruction(lambda lanes: lanes(lanes), _root)
"""The square root."""
