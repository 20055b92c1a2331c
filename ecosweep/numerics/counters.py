"""Writes Philox4x32-10 in vector lanes (Salmon, Moraes, Dror & Shaw 2011, SC11).

A keyed bijection of 128-bit counters whose outputs pass as independent random bits, so that any
draw can be had without those before it. Each word is the low half of a 64-bit lane, whose high
half is ignored.
"""

from collections.abc import Sequence

from ecosweep.numerics.emit import Value

_ROUNDS = 10
_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85
_WORD = 2**32 - 1


def words(whole: Value) -> list[Value]:
    """The low and high word of whole numbers below 2**52 that are held as floats."""
    bits = (whole + 2.0**52).reinterpreted()
    return [bits, (bits >> 32) & (2**20 - 1)]


def uniforms(key: Sequence[Value], counter: Sequence[Value]) -> tuple[Value, Value]:
    """Two numbers strictly between 0 and 1, from a key of two words and a counter of four."""
    for _ in range(_ROUNDS):
        first, second = ((w & _WORD) * m for w, m in zip(counter[::2], _MULTIPLIERS, strict=True))
        counter = [
            (second >> 32) ^ (counter[1] ^ key[0]),
            second,
            (first >> 32) ^ (counter[3] ^ key[1]),
            first,
        ]
        key = [word + step for word, step in zip(key, _KEY_STEPS, strict=True)]
    return _fraction(*counter[:2]), _fraction(*counter[2:])


def _fraction(low: Value, high: Value) -> Value:
    """(k + 1/2) / 2**52, with k the top 52 bits of two words."""
    one_to_two = (((high << 32) | (low & _WORD)) >> 12) | (1023 << 52)
    return one_to_two.reinterpreted() - (1 - 2.0**-53)
