"""Python's and NumPy's operators as operations on the tape, with their rules for each type.

A binary operator here takes the tape, its two operands, and then the kinds of its result and of
the two operands.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ecosweep.solvers.recording import kinds
from ecosweep.solvers.recording.kinds import NUMPY_BOOL, NUMPY_FLOAT, NUMPY_INT
from ecosweep.solvers.recording.tape import Unrecordable

if TYPE_CHECKING:
    from ecosweep.solvers.recording.traced import Recording

_LARGEST_PLAIN_POWER = 8
_LARGEST_SAFE_FACTOR = 1000


def _is_plain(value: Any) -> bool:
    return type(value) in kinds.OF_TYPE


def _primitive(name: str) -> Callable[..., Any]:
    return lambda tape, a, b, kind, left, right: tape.apply(name, a, b, kind=kind)


def _logical(name: str) -> Callable[..., Any]:
    def logical(tape: "Recording", a: Any, b: Any, kind: int, left: int, right: int) -> Any:
        if not kinds.is_only(kind, kinds.BOOLS):
            raise Unrecordable("applies a bitwise operator to numbers")
        return tape.apply(name, a, b, kind=kind)

    return logical


def _add(tape: "Recording", a: Any, b: Any, kind: int, left: int, right: int) -> Any:
    if kind == NUMPY_BOOL:
        return tape.apply("max", a, b, kind=kind)
    if kind & NUMPY_BOOL:
        raise Unrecordable("adds truth values, which Python and NumPy do differently")
    return tape.apply("add", a, b, kind=kind)


def _multiply(tape: "Recording", a: Any, b: Any, kind: int, left: int, right: int) -> Any:
    product = tape.apply("mul", a, b, kind=kind)
    if kind == NUMPY_INT and not (left | right) & kinds.BOOLS:
        small = any(_is_plain(x) and abs(x) <= _LARGEST_SAFE_FACTOR for x in (a, b))
        if not small:
            raise_on_overflow(tape, product)
    return product


def raise_on_overflow(tape: "Recording", value: Any) -> None:
    """Leave it to Python where a value does not fit NumPy's integers."""
    with tape.quietly():
        tape.raise_where(~tape.apply("lt", tape.apply("abs", value), 2.0**63, kind=NUMPY_BOOL))


def _raise_on_zero(tape: "Recording", divisor: Any) -> None:
    if not (_is_plain(divisor) and divisor):
        with tape.quietly():
            tape.raise_where(tape.apply("eq", divisor, 0, kind=NUMPY_BOOL))


def _divide(tape: "Recording", a: Any, b: Any, kind: int, left: int, right: int) -> Any:
    if kind & kinds.PYTHON:
        _raise_on_zero(tape, b)
    return tape.apply("div", a, b, kind=kind)


def _floor_divide(tape: "Recording", a: Any, b: Any, kind: int, left: int, right: int) -> Any:
    if kind & (kinds.PYTHON | kinds.INTS):
        _raise_on_zero(tape, b)
    return tape.apply("floor", tape.apply("quotient", a, b), kind=kind)


def _modulo(tape: "Recording", a: Any, b: Any, kind: int, left: int, right: int) -> Any:
    whole = _floor_divide(tape, a, b, kind, left, right)
    return tape.apply("remainder", a, b, whole, kind=kind)


def _power(tape: "Recording", a: Any, b: Any, kind: int, left: int, right: int) -> Any:
    natural = _is_plain(b) and b >= 0 and b % 1 == 0
    if kind & kinds.INTS and not natural and not kinds.is_only(right, kinds.BOOLS):
        if kind & NUMPY_INT:  # NumPy refuses a negative power of an integer.
            with tape.quietly():
                tape.raise_where(tape.apply("lt", b, 0, kind=NUMPY_BOOL))
        if kind & kinds.INT:  # Python gives a float.
            kind |= kinds.FLOAT
    if _is_plain(b) and b and abs(b) <= _LARGEST_PLAIN_POWER and b % 0.5 == 0:
        power = _plain_power(tape, a, float(b))
    else:
        power = tape.apply("pow", a, b)
        if not (left | right) & kinds.FLOATS:
            with tape.quietly():
                whole = tape.apply("floor", power + 0.5)
                power = tape.apply("where", abs(power) > 0.75, whole, power)
    if kind == NUMPY_INT:
        raise_on_overflow(tape, power)
    elif kind & kinds.PYTHON and not natural:  # Python gives an error or a complex number.
        tape.raise_unless_finite(power)
    return power.as_kind(kind)


def _plain_power(tape: "Recording", x: Any, power: float) -> Any:
    """Record a small multiple of a half as products and a square root."""
    if power < 0:
        return tape.apply("div", 1, _plain_power(tape, x, -power))
    if power % 1:
        root = tape.apply("sqrt", x)
        return root if power == 0.5 else root * _plain_power(tape, x, power - 0.5)
    if power == 1:
        return tape.apply("copy", x)
    half = x if power < 4 else _plain_power(tape, x, power // 2)
    square = tape.apply("mul", half, half)
    return tape.apply("mul", square, x) if power % 2 else square


def truncate(tape: "Recording", x: Any, kind: int = NUMPY_FLOAT) -> Any:
    """Record rounding toward zero."""
    size = tape.apply("floor", tape.apply("abs", x))
    negative = tape.apply("lt", x, 0, kind=NUMPY_BOOL)
    return tape.apply("where", negative, 0 - size, size, kind=kind)


BINARY: dict[Any, Callable[..., Any]] = {
    operator.add: _add,
    operator.sub: _primitive("sub"),
    operator.mul: _multiply,
    operator.truediv: _divide,
    operator.floordiv: _floor_divide,
    operator.mod: _modulo,
    operator.pow: _power,
    operator.lt: _primitive("lt"),
    operator.le: _primitive("le"),
    operator.eq: _primitive("eq"),
    operator.ne: _primitive("ne"),
    operator.and_: _logical("mul"),
    operator.or_: _logical("max"),
    operator.xor: _logical("ne"),
}
