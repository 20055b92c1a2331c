"""Replicates side by side: a kernel's value that holds one float for each of `WIDTH` lanes.

`Lanes` take `+ - * /`, `abs` and comparisons, among themselves or with plain numbers, so a kernel
reads as scalar code and still compiles to packed instructions. A comparison gives a `Mask`, which
takes `& | ^ ~` and chooses through `where` in place of `if`. Each lane is rounded as a lone float
would be. LLVM maps the vector onto one AVX-512 register, two of AVX2 or four of NEON.

    for first in range(0, len(rows), WIDTH):
        pack(x, rows, first)
        store(out, first, where(x[0] > x[1], sqrt(x[0] - x[1]), 0))

`value[lane]` and `mask[lane]` read one lane. `pack`, `store` and arrays of lanes are in
`lane_arrays`, `exp` and `log` in `elementary`. All of this exists inside kernels only. The
functions here also take plain numbers, so that one kernel can serve both.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import types
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from ecosweep.numerics import emit

WIDTH = 8

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _Vector(types.Type):
    """A vector type, to which the scalars that it `accepts` convert by filling every lane."""

    def __init__(self, name: str, element: types.Type, accepts: tuple[type, ...]) -> None:
        super().__init__(name)
        self.element, self.accepts = element, accepts

    def takes(self, *others: types.Type) -> bool:
        return all(other == self or isinstance(other, self.accepts) for other in others)

    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if self.takes(other) else None

    def unify(self, context: Any, other: types.Type) -> types.Type | None:
        return self if self.takes(other) else None


LANES = _Vector("Lanes", types.float64, (types.Float, types.Integer))
MASK = _Vector("Mask", types.boolean, (types.Boolean,))


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, FLOATS if kind == LANES else _BITS)


def broadcast(builder: Any, scalar: Any) -> Any:
    """The LLVM vector that has an LLVM scalar in every lane."""
    return emit.broadcast(builder, scalar, WIDTH)


@lower_cast(types.Number, _Vector)
@lower_cast(types.Boolean, _Vector)
def _fill_lanes(context: Any, builder: Any, source: Any, target: _Vector, value: Any) -> Any:
    return broadcast(builder, context.cast(builder, value, source, target.element))


def _written_by(formula: Callable[..., emit.Value]) -> Callable[..., Any]:
    return lambda builder, *values: formula(*(emit.Value(builder, v) for v in values)).code


def _operator(symbols: Sequence[Any], arity: int, operand: _Vector, result: _Vector) -> None:
    write = _written_by(symbols[0])

    def typer(*kinds: types.Type) -> Any:
        matches = len(kinds) == arity and operand in kinds and operand.takes(*kinds)
        return result(*[operand] * arity) if matches else None

    for symbol in symbols:
        type_callable(symbol)(
            lambda context: (lambda a: typer(a)) if arity == 1 else (lambda a, b: typer(a, b))
        )
        lower_builtin(symbol, *[operand] * arity)(
            lambda context, builder, signature, values: write(builder, *values)
        )


for _name in ("add", "sub", "mul", "truediv", "and", "or", "xor"):
    _both = [getattr(operator, f"__{prefix}{_name}__") for prefix in ("", "i")]
    _kind = MASK if _name in ("and", "or", "xor") else LANES
    _operator(_both, 2, _kind, _kind)
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    _operator([getattr(operator, _name)], 2, LANES, MASK)
_operator([operator.neg], 1, LANES, LANES)
_operator([abs], 1, LANES, LANES)
_operator([operator.invert], 1, MASK, MASK)


@type_callable(operator.getitem)
def _type_lane(context: Any) -> Any:
    def typer(vector: Any, lane: Any) -> Any:
        matches = isinstance(vector, _Vector) and isinstance(lane, types.Integer)
        return vector.element(vector, types.intp) if matches else None

    return typer


@lower_builtin(operator.getitem, _Vector, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


def _definition(signature: Any, write: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, signature, values: write(builder, *values)


def _elementwise(formula: Callable[..., emit.Value], *kinds: types.Type) -> Any:
    kind = LANES if LANES in kinds else types.float64
    signature = kind(*[kind] * len(kinds))
    return _definition(signature, _written_by(formula)) if LANES.takes(*kinds) else None


@intrinsic
def splat(context: Any, x: Any) -> Any:
    """A number as `Lanes`, or a bool as a `Mask`."""
    kind = MASK if MASK.takes(x) else LANES
    return _definition(kind(kind), lambda builder, value: value)


@intrinsic
def lane_numbers(context: Any) -> Any:
    """0, 1, 2, ... across the lanes."""
    return _definition(LANES(), lambda builder: FLOATS([float(i) for i in range(WIDTH)]))


@intrinsic
def where(context: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where the condition holds, and `b` in the others."""
    vector = MASK if MASK.takes(a, b) else LANES
    kind = vector if condition == MASK or vector in (a, b) else vector.element
    return _definition(kind(types.unliteral(condition), kind, kind), ir.IRBuilder.select)


@intrinsic
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction and with one rounding on processors that have it."""
    return _elementwise(emit.fma, a, b, c)


@intrinsic
def sqrt(context: Any, x: Any) -> Any:
    return _elementwise(emit.sqrt, x)


@intrinsic
def floor(context: Any, x: Any) -> Any:
    return _elementwise(emit.floor, x)


@intrinsic
def minimum(context: Any, a: Any, b: Any) -> Any:
    """The smaller of two, or `a` if either is NaN."""
    return _elementwise(emit.minimum, a, b)


@intrinsic
def maximum(context: Any, a: Any, b: Any) -> Any:
    """The larger of two, or `a` if either is NaN."""
    return _elementwise(emit.maximum, a, b)


def _reduction(comparison: str, pattern: int) -> Any:
    word = ir.IntType(WIDTH)
    return _definition(
        types.boolean(MASK),
        lambda builder, mask: builder.icmp_unsigned(
            comparison, builder.bitcast(mask, word), word(pattern)
        ),
    )


@intrinsic
def any_lane(context: Any, mask: Any) -> Any:
    return _reduction("!=", 0)


@intrinsic
def all_lanes(context: Any, mask: Any) -> Any:
    return _reduction("==", -1)
