"""The functions of `formulas`, for kernels to call on `Lanes`."""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.extending import intrinsic

from ecosweep.numerics import formulas
from ecosweep.numerics.emit import Value
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lanes import LANES, Lanes


def _intrinsic(formula: Callable[[Value], Any], result: Any = LANES) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = formula(Value(builder, values[0]))
        if isinstance(found, Value):
            return found.code
        return context.make_tuple(builder, result, [each.code for each in found])

    return intrinsic(lambda context, x: (result(LANES), write))


power_of_two = _intrinsic(formulas.power_of_two)
exponent = _intrinsic(formulas.exponent)
_binary_scale = _intrinsic(formulas.binary_scale)
_exp = _intrinsic(formulas.exp)
_moderate_exp = _intrinsic(formulas.moderate_exp)
_log = _intrinsic(formulas.log)
_unit_circle = _intrinsic(formulas.unit_circle, types.UniTuple(LANES, 2))


@kernel(inline=True)
def binary_scale(size: Lanes) -> Lanes:
    return _binary_scale(size)


@kernel(inline=True)
def exp(x: Lanes) -> Lanes:
    return _exp(x)


@kernel(inline=True)
def moderate_exp(x: Lanes) -> Lanes:
    return _moderate_exp(x)


@kernel(inline=True)
def log(x: Lanes) -> Lanes:
    return _log(x)


@kernel(inline=True)
def unit_circle(turns: Lanes) -> tuple[Lanes, Lanes]:
    return _unit_circle(turns)
