"""The types that a traced value can have when Python runs the function.

The tape holds only floats, so the tracer follows the types itself. They decide whether a store
truncates, whether `+` on truth values counts, and whether a division by zero raises an error.

A kind is a set of the bits below. It has several when the arms of an `if` give different types.
"""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ecosweep.solvers.recording.tape import Unrecordable

NUMPY_BOOL, NUMPY_INT, NUMPY_FLOAT, BOOL, INT, FLOAT = 1, 2, 4, 8, 16, 32
TIME = 64
"""SciPy passes the time as Python's float or as NumPy's. NumPy's rules are applied to it."""
SHORT_INT = 128
"""Any integer type but int64. Arithmetic that stays in such a type is refused, as it overflows."""
ZERO_DIMENSIONAL = 256
"""Added to the kind of a number that may be an array of no dimensions, which can be changed."""

BOOLS = NUMPY_BOOL | BOOL
INTS = NUMPY_INT | INT | SHORT_INT
FLOATS = NUMPY_FLOAT | FLOAT | TIME
PYTHON = BOOL | INT | FLOAT

OF_TYPE: dict[type, int] = {
    np.bool_: NUMPY_BOOL,
    np.int64: NUMPY_INT,
    np.float64: NUMPY_FLOAT,
    bool: BOOL,
    int: INT,
    float: FLOAT,
}
DTYPES: dict[int, np.dtype] = {
    NUMPY_BOOL: np.dtype(bool),
    NUMPY_INT: np.dtype(np.int64),
    NUMPY_FLOAT: np.dtype(float),
}
_EXAMPLES: dict[int, list[Any]] = {
    **{bit: [number_type(1)] for number_type, bit in OF_TYPE.items()},
    TIME: [1.0, np.float64(1)],
    SHORT_INT: [np.int8(1)],
}


def of_dtype(dtype: np.dtype) -> int:
    """Return the kind of an array of data. Floats of any precision count as float64."""
    if dtype.kind == "f":
        return NUMPY_FLOAT
    if dtype.kind == "b":
        return NUMPY_BOOL
    return NUMPY_INT if dtype == np.int64 else SHORT_INT


def of_requested(dtype: Any) -> int:
    """Return the kind for a `dtype` argument, or refuse one that floats cannot stand for."""
    dtype = np.dtype(dtype)
    if dtype not in DTYPES.values():
        raise Unrecordable(f"computes in {dtype}")
    return of_dtype(dtype)


def is_only(kind: int, group: int) -> bool:
    """Return whether every type that a value can have is in a group such as `INTS`."""
    return not kind & ~(group | ZERO_DIMENSIONAL)


def examples(kind: int) -> list[Any]:
    """Return the number 1 in each type of a kind."""
    return [example for bit, some in _EXAMPLES.items() if kind & bit for example in some]


@functools.cache
def result(function: Callable[..., Any], *operands: int) -> int:
    """Return the kind of a function's result, by trying the function on each mix of types."""
    found = 0
    bits = [[bit for bit in _EXAMPLES if kind & bit] for kind in operands]
    for mix in itertools.product(*bits):
        trials = itertools.product(*(_EXAMPLES[bit] for bit in mix))
        with np.errstate(all="ignore"):
            types = {type(function(*values)) for values in trials}
        if types == {float, np.float64}:
            found |= TIME
            continue
        for each in types:
            if each not in OF_TYPE:
                raise Unrecordable(f"computes in {each.__name__}")
            found |= OF_TYPE[each]
    return found


@functools.cache
def in_numpy(kind: int) -> int:
    """Return the kind that a value has once NumPy has made an array of it."""
    found = kind & SHORT_INT
    if kind & BOOLS:
        found |= NUMPY_BOOL
    if kind & (INT | NUMPY_INT):
        found |= NUMPY_INT
    if kind & FLOATS:
        found |= NUMPY_FLOAT
    return found


def in_python(kind: int) -> int:
    """Return the kind of what `item` and `tolist` give."""
    return result(np.generic.item, in_numpy(kind))


def common(kinds: Iterable[int]) -> int:
    """Return the kind of an array that is made from values of these kinds."""
    found, *others = {in_numpy(kind) for kind in kinds}
    for kind in others:
        found = result(np.maximum, found, kind)
    return found


def of_total(kind: int) -> int:
    """Return the kind of NumPy's sum or product of an array."""
    return result(np.sum, in_numpy(kind))


def fits(kind: int, target: int) -> bool:
    """Return whether an array of the target kind holds any value of this kind unchanged."""
    if target & BOOLS:
        return is_only(kind, BOOLS)
    if target & INTS:
        return not kind & FLOATS and not target & SHORT_INT
    return True
