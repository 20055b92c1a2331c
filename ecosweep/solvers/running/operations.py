"""The operations that a tape is made of, and the code for each. Truth values are 0 and 1."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from ecosweep.numerics import formulas
from ecosweep.numerics.emit import Code, Value, call, floor, fma, sqrt, where

FROM_C = [
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "sinh",
    "cosh",
    "tanh",
    "asinh",
    "atanh",
    "expm1",
    "log1p",
    "cbrt",
    "erf",
    "erfc",
]


class Operation(NamedTuple):
    write: Callable[..., Value]
    cost: float = 1
    """In additions of vectors, roughly."""


def _from_c(name: str) -> Callable[..., Value]:
    def write(*values: Value) -> Value:
        code = Code(values[0].builder, values[0].type.count)
        return code.gathered(lambda lane: call(name, *(value[lane] for value in values)))

    return write


def _exact_fma(a: Value, b: Value, c: Value) -> Value:
    """Return a * b + c with one rounding, even on a processor that has no instruction for it."""
    return call(f"llvm.fma.v{a.type.count}f64", a, b, c)


def _remainder(a: Value, b: Value, whole: Value) -> Value:
    """Return a - whole * b with one rounding. That is `a % b`, if `whole` is `a // b`."""
    return where(whole == 0, a, _exact_fma(-whole, b, a))


def _quotient(a: Value, b: Value) -> Value:
    """Return a / b, lowered a little if it was rounded up to a whole number.

    Its floor is then Python's `a // b`: 1.0 / 0.1 is 10, but 1.0 // 0.1 is 9.
    """
    ratio = a / b
    rest = _remainder(a, b, floor(ratio))
    too_high = ((rest < 0) & (b > 0)) | ((rest > 0) & (b < 0))
    lowered = ratio - (abs(ratio) + 1) * 2.0**-52
    infinite = (abs(a) == math.inf) & (b != 0)
    return where(infinite, math.nan, where(too_high, lowered, ratio))


OPERATIONS = {
    "copy": Operation(lambda x: x),
    "add": Operation(operator.add),
    "sub": Operation(operator.sub),
    "mul": Operation(operator.mul),
    "div": Operation(operator.truediv, 8),
    "fma": Operation(fma),
    "neg": Operation(operator.neg),
    "abs": Operation(abs),
    "floor": Operation(floor),
    "sqrt": Operation(sqrt, 12),
    "max": Operation(lambda a, b: where((a > b) | (a != a), a, b), 2),
    "min": Operation(lambda a, b: where((a < b) | (a != a), a, b), 2),
    "lt": Operation(lambda a, b: (a < b).number()),
    "le": Operation(lambda a, b: (a <= b).number()),
    "eq": Operation(lambda a, b: (a == b).number()),
    "ne": Operation(lambda a, b: (a != b).number()),
    "where": Operation(lambda condition, a, b: where(condition != 0, a, b)),
    "exp": Operation(formulas.exp, 25),
    "log": Operation(formulas.log, 40),
    "pow": Operation(formulas.power, 75),
    "cos": Operation(lambda x: formulas.cos_and_sin(x)[0], 35),
    "sin": Operation(lambda x: formulas.cos_and_sin(x)[1], 35),
    "quadrant": Operation(lambda x: floor(x * (2 / math.pi))),
    "quotient": Operation(_quotient, 18),
    "remainder": Operation(_remainder, 3),
    **{name: Operation(_from_c(name), 300) for name in FROM_C},
}
"""And `lookup`, which reads a table of data: see `routines`."""

NAMES = (*OPERATIONS, "lookup")
ARITY = {"fma": 3, "where": 3, "remainder": 3, "quotient": 2} | dict.fromkeys(
    ["add", "sub", "mul", "div", "max", "min", "lt", "le", "eq", "ne", "pow", "atan2", "lookup"], 2
)


def cost(name: str) -> float:
    return OPERATIONS[name].cost if name in OPERATIONS else 20
