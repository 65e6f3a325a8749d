"""Four doubles that numba keeps in one vector register.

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
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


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
    pass


class _RowsType(types.Type):  # type: ignore[misc]
    pass


_LANES, _ROWS = _LanesType("Lanes"), _RowsType("Rows")
register_model(_LanesType)(lambda known, kind: models.PrimitiveModel(known, kind, _VECTOR))
register_model(_RowsType)(
    lambda known, kind: models.PrimitiveModel(known, kind, _VECTOR.as_pointer())
)


def _instruction(signature: Any, emit: Callable[..., Any]) -> Any:
    """A function for kernels that compiles to `emit(builder, *arguments)`."""

    def typed() -> Any:
        return signature, lambda context, builder, _, arguments: emit(builder, *arguments)

    by_arity = [
        lambda context, a: typed(),
        lambda context, a, b: typed(),
        lambda context, a, b, c: typed(),
    ]
    return intrinsic(by_arity[len(signature.args) - 1])


def _spread(builder: Any, value: Any) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _total(builder: Any, vector: Any) -> Any:
    a, b, c, d = (builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(LANES))
    return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))


def _above(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), _VECTOR([1.0] * LANES), _VECTOR(None))


def _root(builder: Any, vector: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
    return builder.call(root, [vector])


def _store(builder: Any, start: Any, row: Any, value: Any) -> Any:
    builder.store(value, builder.gep(start, [row]), align=8)
    return ir.Constant(ir.IntType(8).as_pointer(), None)


def _rows(context: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, _VECTOR.as_pointer())

    return (_ROWS(array), emit) if array.layout == "C" and array.dtype == types.float64 else None


def _define_operator(symbols: list[Any], signature: Any, emit: Callable[..., Any]) -> None:
    run = _instruction(signature, emit)
    owner = signature.args[0]
    for symbol in symbols:
        if len(signature.args) == 2:
            overload(symbol)(lambda a, b: (lambda a, b: run(a, b)) if a == owner else None)
        else:
            overload(symbol)(lambda a, b, c: (lambda a, b, c: run(a, b, c)) if a == owner else None)


_BINARY = _LANES(_LANES, _LANES)
_FUSED = ["contract"]
_define_operator([operator.add, operator.iadd], _BINARY, lambda ir, a, b: ir.fadd(a, b, "", _FUSED))
_define_operator([operator.sub, operator.isub], _BINARY, lambda ir, a, b: ir.fsub(a, b, "", _FUSED))
_define_operator([operator.mul], _BINARY, lambda ir, a, b: ir.fmul(a, b, "", _FUSED))
_define_operator([operator.truediv], _BINARY, lambda ir, a, b: ir.fdiv(a, b))
_define_operator(
    [operator.getitem],
    _LANES(_ROWS, types.intp),
    lambda ir, start, row: ir.load(ir.gep(start, [row]), align=8),
)
_define_operator([operator.setitem], types.none(_ROWS, types.intp, _LANES), _store)

if TYPE_CHECKING:

    def rows(array: Real) -> Rows:
        """View an array as rows of four."""

    def spread(value: float) -> Lanes:
        """The value in every lane."""

    def total(value: Lanes) -> float:
        """The sum over lanes."""

    def above(a: Lanes, b: Lanes) -> Lanes:
        """One where a > b, else zero."""

    def root(value: Lanes) -> Lanes:
        """The square root."""

else:
    rows = intrinsic(_rows)
    spread = _instruction(_LANES(types.float64), _spread)
    total = _instruction(types.float64(_LANES), _total)
    above = _instruction(_BINARY, _above)
    root = _instruction(_LANES(_LANES), _root)
