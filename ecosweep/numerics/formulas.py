"""The exponential, logarithm and circular functions of vectors, to about two units of rounding.

The C library's work on one number at a time. These reduce the argument and sum a Taylor series.
They write code, as in `emit`; kernels have them from `elementary`.
"""

import math
from collections.abc import Sequence
from typing import Any

from ecosweep.numerics.emit import Value, floor, fma, maximum, minimum, where

# ln 2 in two parts, the first so short that its product with any exponent is exact.
_LN2_HIGH = 2977044471 / 2**32
_LN2_LOW = 1.9082149292705877e-10

_EXP = tuple(1 / math.factorial(k) for k in range(2, 14))
_ATANH = tuple(2 / k for k in range(3, 23, 2))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(1, 9))


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """By Estrin's scheme, whose chain of dependent operations is short. Constant term first."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        odd_one = terms[-1:] if len(terms) % 2 else []
        terms = [fma(high, x, low) for low, high in pairs] + odd_one
        x = x * x
    return terms[0]


def power_of_two(k: Value) -> Value:
    """2**k for whole k from -1022 to 1023."""
    # Adding 2**52 leaves a whole number in the lowest bits.
    return ((k + (2.0**52 + 1023)).reinterpreted() << 52).reinterpreted()


def exponent(x: Value) -> Value:
    """floor(log2(x)) for positive x: -1023 for zero and subnormals, 1024 for infinity."""
    biased = (x.reinterpreted() >> 52) | x.like(2.0**52).reinterpreted()
    return biased.reinterpreted() - (2.0**52 + 1023)


def binary_scale(size: Value) -> Value:
    """The power of two that takes a positive number to between 1 and 2: a scaling that is exact."""
    return power_of_two(-minimum(maximum(exponent(size), -1022), 1022))


def _split_exp(x: Value) -> tuple[Value, Value]:
    """m and a whole k such that exp(x) = m 2**k."""
    k = floor(fma(x, 1 / math.log(2), 0.5))
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    return 1 + fma(r * r, _polynomial(r, _EXP), r), k


def exp(x: Value) -> Value:
    m, k = _split_exp(minimum(maximum(x, -746.0), 710.0))
    half = floor(0.5 * k)  # Two factors reach the subnormals and infinity.
    return m * power_of_two(half) * power_of_two(k - half)


def moderate_exp(x: Value) -> Value:
    """The same as `exp`, and quicker, for x between -700 and 700. Elsewhere it is meaningless."""
    m, k = _split_exp(x)
    return m * power_of_two(k)


def log(x: Value) -> Value:
    shift = where(x < 1, 64.0, -64.0)  # Clear of the subnormals and of overflow.
    scaled = x * power_of_two(shift)
    k = exponent(scaled * math.sqrt(2))
    f = fma(scaled, power_of_two(-k), -1.0)
    s = f / (2 + f)
    series = fma(-s, fma(-s * s, _polynomial(s * s, _ATANH), f), f)  # 2 atanh(s), as 2s = f - sf
    value = fma(k - shift, _LN2_HIGH, fma(k - shift, _LN2_LOW, series))
    return where(x > 0, where(x < math.inf, value, x), where(x == 0, -math.inf, math.nan))


def power(x: Value, y: Value) -> Value:
    """Its error grows with the size of y ln x, by a unit of rounding for each."""
    size = where((y == 0) | (x == 1), 1.0, exp(y * log(abs(x))))
    signed = where(floor(0.5 * y) == 0.5 * y, size, -size)
    return where(x < 0, where(floor(y) == y, signed, math.nan), size)


def unit_circle(turns: Value) -> tuple[Value, Value]:
    """The cosine and sine of an angle between 0 and 1 whole turns."""
    quarter = floor(fma(turns, 4.0, 0.5))
    angle = fma(quarter, -0.25, turns) * (2 * math.pi)
    square = angle * angle
    cos = fma(square, _polynomial(square, _COS), 1.0)
    sin = fma(angle * square, _polynomial(square, _SIN), angle)
    odd = (quarter == 1) | (quarter == 3)
    sign = where((quarter == 2) | (quarter == 3), -1.0, 1.0)
    return sign * where(odd, -sin, cos), sign * where(odd, cos, sin)


def cos_and_sin(x: Value) -> tuple[Value, Value]:
    """Of an angle within a unit of rounding of x."""
    turns = abs(x) * (0.5 / math.pi)
    cos, sin = unit_circle(turns - floor(turns))
    return cos, where(x < 0, -sin, sin)
