"""NumPy's ufuncs, `math`'s functions and Python's functions of numbers, for traced arguments.

Each takes the tape first. The formulas are known by name, so `math.exp` and `np.exp` share one.
The two differ in the types that they give and in the errors that they raise.
"""

import functools
import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.recording import kinds
from ecosweep.solvers.recording.arithmetic import truncate
from ecosweep.solvers.recording.kinds import NUMPY_FLOAT
from ecosweep.solvers.recording.tape import TIME, Unrecordable
from ecosweep.solvers.recording.traced import Recording, StandIn, Traced, kind_of
from ecosweep.solvers.running.operations import FROM_C

Function = Callable[..., Any]
_MOST_DECIMALS = 22
"""Powers of ten up to this one are exact floats."""


def _primitive(name: str, count: int = 1) -> Function:
    def primitive(tape: Recording, *values: Any) -> Any:
        if len(values) != count:
            raise TypeError
        return tape.apply(name, *values)

    return primitive


def _formula(formula: Function) -> Function:
    """Of arguments that have all been made traced."""
    return lambda tape, *values: formula(
        *(value if isinstance(value, StandIn) else tape.lift(value) for value in values)
    )


def _operator(operation: Function) -> Function:
    return lambda tape, *values: operation(*values)


def _floor(x: Any) -> Any:
    return x.tape.apply("floor", x)


def _nearest(x: Any) -> Any:
    up = _floor(x + 0.5)
    return x.tape.where(up - x == 0.5, 2 * _floor(up / 2), up)


def _rint(x: Any) -> Any:
    return _keeping_sign(_nearest(x), x)


def _keeping_sign(rounded: Any, x: Any) -> Any:
    """A negative float that rounds to zero gives -0.0, which shows in a division by it."""
    with x.tape.quietly():
        return x.tape.where(rounded == 0, x * 0.0, rounded)


def _fmod(a: Any, b: Any) -> Any:
    rest = abs(a) % abs(b)
    return a.tape.where(a < 0, -rest, rest)


def _heaviside(x: Any, at_zero: Any) -> Any:
    where = x.tape.where
    return where(x > 0, 1.0, where(x < 0, 0.0, where(x == 0, at_zero, x)))


def _hypot(a: Any, b: Any) -> Any:
    where = a.tape.where
    large, small = a.tape.apply("max", abs(a), abs(b)), a.tape.apply("min", abs(a), abs(b))
    with a.tape.quietly():
        ratio = where(small < large, small / large, 1.0)
    return large * (1 + ratio * ratio) ** 0.5


def _log(tape: Recording, x: Any, base: Any = None) -> Any:
    return tape.apply("log", x) if base is None else _log(tape, x) / _log(tape, base)


_OPERATORS = {
    **{"add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv", "remainder": "mod"},
    **{"floor_divide": "floordiv", "negative": "neg", "absolute": "abs", "fabs": "abs"},
    **{"less": "lt", "less_equal": "le", "greater": "gt", "greater_equal": "ge", "equal": "eq"},
    **{"not_equal": "ne", "invert": "invert", "positive": "pos"},
    **{"bitwise_and": "and_", "bitwise_or": "or_", "bitwise_xor": "xor"},
    **dict.fromkeys(("pow", "power", "float_power"), "pow"),
}
_FROM_C = {name: _primitive(name, 2 if name == "atan2" else 1) for name in FROM_C}
FORMULAS: dict[str, Function] = {
    **{name: _primitive(name) for name in ("exp", "sqrt", "sin", "cos", "floor")},
    **_FROM_C,
    **{f"arc{name[1:]}": _FROM_C[name] for name in FROM_C if name.startswith("a")},
    **{name: _operator(getattr(operator, symbol)) for name, symbol in _OPERATORS.items()},
    "maximum": _primitive("max", 2),
    "minimum": _primitive("min", 2),
    "conjugate": _primitive("copy"),
    "fmax": _formula(lambda a, b: a.tape.where((b > a) | (a != a), b, a)),
    "fmin": _formula(lambda a, b: a.tape.where((b < a) | (a != a), b, a)),
    "log": _log,
    "log2": lambda tape, x: _log(tape, x, 2),
    "log10": lambda tape, x: _log(tape, x, 10),
    "exp2": _formula(lambda x: 2**x),
    "expit": _formula(lambda x: 1 / (1 + x.tape.apply("exp", -x))),
    "logit": _formula(lambda x: x.tape.apply("log", x / (1 - x))),
    "square": _formula(lambda x: x * x),
    "reciprocal": _formula(lambda x: 1 / x),
    "hypot": _formula(_hypot),
    **dict.fromkeys(("radians", "deg2rad"), _formula(lambda x: x * (math.pi / 180))),
    **dict.fromkeys(("degrees", "rad2deg"), _formula(lambda x: x * (180 / math.pi))),
    "ceil": _formula(lambda x: -_floor(-x)),
    "trunc": _formula(lambda x: _keeping_sign(truncate(x.tape, x), x)),
    "rint": _formula(_rint),
    "fmod": _formula(_fmod),
    "sign": _formula(lambda x: x.tape.where(x > 0, 1, x.tape.where(x < 0, -1, x))),
    "heaviside": _formula(_heaviside),
    "isnan": _formula(lambda x: x != x),
    "isinf": _formula(lambda x: abs(x) == math.inf),
    "isfinite": _formula(lambda x: abs(x) < math.inf),
    "logical_and": _formula(lambda a, b: (a != 0) & (b != 0)),
    "logical_or": _formula(lambda a, b: (a != 0) | (b != 0)),
    "logical_xor": _formula(lambda a, b: (a != 0) ^ (b != 0)),
    "logical_not": _formula(lambda x: x == 0),
}
_MATH_KINDS = dict.fromkeys(("floor", "ceil", "trunc"), kinds.INT)
_MATH_KINDS |= dict.fromkeys(("isnan", "isinf", "isfinite"), kinds.BOOL)
_NEVER_RAISING = {"isnan", "isinf", "isfinite", "fabs", "atan", "atan2", "tanh", "asinh", "cbrt"}
_NEVER_RAISING |= {"erf", "erfc", "radians", "degrees", "hypot"}


def _ufunc(function: np.ufunc, tape: Recording, *values: Any) -> Any:
    if len(values) == 1 and type(x := values[0]) is Traced and x.kind == NUMPY_FLOAT:
        result = FORMULAS[function.__name__](tape, x)
        result.kind = kinds.result(function, NUMPY_FLOAT)
        return result
    values = tuple(map(tape.operand, values))
    kind = kinds.result(function, *map(kind_of, values))
    if function is np.reciprocal and kind != NUMPY_FLOAT:
        raise Unrecordable("takes the reciprocal of an integer")
    operands = []
    for value in values:
        if isinstance(value, StandIn) and value.kind != NUMPY_FLOAT:
            value = value.as_kind(
                NUMPY_FLOAT if kind == NUMPY_FLOAT else kinds.in_numpy(value.kind)
            )
        operands.append(value)
    result = FORMULAS[function.__name__](tape, *operands)
    return result if result.kind == kind else result.as_kind(kind)


def _math(name: str, tape: Recording, *values: Any) -> Traced:
    numbers = [number(tape, value) for value in values]
    operands = [each.as_kind(NUMPY_FLOAT) for each in numbers]
    if name == "pow" and not isinstance(values[-1], StandIn):
        operands[-1] = float(values[-1])  # type: ignore[call-overload]
    result = FORMULAS[name](tape, *operands)
    of_time = name in ("sin", "cos") and numbers[0].kind == kinds.TIME
    if name not in _NEVER_RAISING and not of_time:
        tape.raise_unless_finite(result)
    if name == "log" and operands[1:]:
        with tape.quietly():
            tape.raise_where(operands[1] <= 0)
    if _MATH_KINDS.get(name) == kinds.INT:
        result = result + 0.0  # An integer is never -0.
    return result.as_kind(_MATH_KINDS.get(name, kinds.FLOAT))


def number(tape: Recording, value: Any) -> Traced:
    """Return a traced number, for a function that takes no array."""
    lifted = tape.lift(value)
    if not lifted.shape:
        return lifted
    if isinstance(value, list | tuple):
        raise TypeError
    float(np.zeros(lifted.shape))  # Older versions of NumPy allow an array of one item.
    return lifted.over(lifted.slots.item())


def _int(tape: Recording, x: Any) -> Traced:
    x = number(tape, x)
    if not x.kind & kinds.FLOATS:
        return x.as_kind(kinds.INT)
    if x.slots != TIME:
        tape.raise_unless_finite(x)
    return truncate(tape, x, kinds.INT)


def numpy_round(tape: Recording, x: Any, decimals: int = 0) -> Any:
    """Record `np.round`, which scales by a power of ten and rounds to a whole number."""
    x, decimals = tape.operand(x), operator.index(decimals)
    if x.kind & kinds.BOOLS or abs(decimals) > _MOST_DECIMALS:
        raise TypeError
    kind, x, scale = kinds.in_numpy(x.kind), x.as_kind(NUMPY_FLOAT), 10.0 ** abs(decimals)
    if kind & kinds.INTS and not kind & kinds.FLOATS and decimals >= 0:
        raise Unrecordable("rounds integers")
    if not decimals:
        return _rint(x).as_kind(kind)
    return (_rint(x * scale) / scale if decimals > 0 else _rint(x / scale) * scale).as_kind(kind)


def _round(tape: Recording, x: Any, ndigits: int | None = None) -> Traced:
    if type(x) is not Traced or x.shape or x.kind & (kinds.NUMPY_BOOL | kinds.ZERO_DIMENSIONAL):
        raise TypeError
    if ndigits is None:
        tape.raise_unless_finite(x)
        return _nearest(x).as_kind(kinds.INT)
    kind = kinds.result(_round_to_a_tenth, x.kind)
    if not x.kind & kinds.FLOAT and (ndigits >= 0 or not x.kind & kinds.PYTHON):
        return numpy_round(tape, x.as_kind(NUMPY_FLOAT), ndigits).as_kind(kind)
    if not 0 <= operator.index(ndigits) <= _MOST_DECIMALS:
        raise TypeError
    exact = _round_decimal(x.as_kind(NUMPY_FLOAT), 10.0**ndigits)
    if x.kind & (kinds.NUMPY_FLOAT | kinds.TIME):  # NumPy rounds some halves the other way.
        with tape.quietly():
            tape.raise_where(abs(exact - numpy_round(tape, x.as_kind(NUMPY_FLOAT), ndigits)) > 0)
    return exact.as_kind(kind)


def _round_to_a_tenth(x: Any) -> Any:
    return round(x, 1)


def _round_decimal(x: Traced, scale: float) -> Traced:
    """Round as Python's floats do: 0.35 is stored as a little less, and so rounds to 0.3."""
    tape, scaled = x.tape, x * scale
    up = _floor(scaled + 0.5)
    half = up - 0.5
    excess = tape.apply("remainder", half, scale, x)
    with tape.quietly():
        tie = tape.where(excess > 0, up - 1, tape.where(excess < 0, up, 2 * _floor(up / 2)))
    return _keeping_sign(tape.where(half >= scaled, tie, up), x) / scale


def _bool(tape: Recording, x: Any) -> Traced:
    if type(x) is not Traced:
        raise TypeError
    return (x.over(np.asarray(x.slots).item()) != 0).as_kind(kinds.BOOL)


def _builtin_operator(operation: Function) -> Function:
    def record(tape: Recording, *values: Any) -> Any:
        if any(isinstance(value, list | tuple) for value in values):
            raise TypeError
        return operation(*map(tape.operand, values))

    return record


BUILT_IN: dict[Any, Function] = {
    float: lambda tape, x: number(tape, x).as_kind(kinds.FLOAT),
    int: _int,
    bool: _bool,
    round: _round,
    abs: _builtin_operator(abs),
    pow: _builtin_operator(operator.pow),
    divmod: _builtin_operator(lambda a, b: (a // b, a % b)),
}


@functools.lru_cache(1024)
def find(function: Any) -> Function | None:
    """Return our version of a ufunc of NumPy or SciPy, or of a function of `math`."""
    name = function.__name__
    if name not in FORMULAS:
        return None
    if type(function) is not np.ufunc:
        is_same = function is getattr(math, name, None) and function is not math.remainder
        return functools.partial(_math, name) if is_same else None
    libraries = np, sys.modules.get("scipy.special")
    if any(getattr(library, name, None) is function for library in libraries):
        return functools.partial(_ufunc, function)
    return None
