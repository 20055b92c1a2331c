"""NumPy's functions that choose between values, or apply a user's function to some of them."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.recording import kinds
from ecosweep.solvers.recording.arrays import as_floats, in_numpy, zero_dimensional
from ecosweep.solvers.recording.tape import SLOT, ZERO, Unrecordable
from ecosweep.solvers.recording.traced import (
    VARYING_LENGTH,
    Places,
    Recording,
    Traced,
    kind_of,
)

Function = Callable[..., Any]


def where(tape: Recording, condition: Any, *choices: Any) -> Any:
    if choices:
        return zero_dimensional(tape.where(condition, *choices))
    if len(tape.lift(condition).shape) != 1:
        raise Unrecordable(VARYING_LENGTH)
    return (Places(tape.lift(condition) != 0),)


def select(tape: Recording, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        if not in_numpy(tape, condition).boolean:
            raise TypeError
        default = tape.where(condition, choice, default)
    return zero_dimensional(default)


def clip(
    tape: Recording,
    x: Any,
    a_min: Any = None,
    a_max: Any = None,
    *,
    min: Any = None,
    max: Any = None,
) -> Any:
    x = in_numpy(tape, x)
    x = tape.apply("copy", x, kind=x.kind) if a_min is a_max is min is max is None else x
    for name, bound in (("max", a_min), ("max", min), ("min", a_max), ("min", max)):
        if bound is not None:
            bound = tape.operand(bound)
            x = tape.apply(name, x, bound, kind=kinds.common((x.kind, kind_of(bound))))
    return x


def nan_to_num(
    tape: Recording, x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    x, most = in_numpy(tape, x), np.finfo(float).max
    found = tape.where(x != x, nan, x)
    found = tape.where(x == math.inf, most if posinf is None else posinf, found)
    return tape.where(x == -math.inf, -most if neginf is None else neginf, found).as_kind(x.kind)


def is_close(tape: Recording, a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a, b = as_floats(tape, a), as_floats(tape, b)
    return ((abs(a - b) <= atol + rtol * abs(b)) & (abs(b) < math.inf)) | (a == b)


def piecewise(tape: Recording, x: Any, conditions: Any, pieces: list[Any]) -> Traced:
    """Record `np.piecewise`, which calls each piece on the items that its condition selects."""
    x = tape.lift(x)
    items = x.over(np.atleast_1d(x.slots))
    if type(conditions) not in (list, tuple) or len(pieces) - len(conditions) not in (0, 1):
        raise Unrecordable("calls piecewise with arguments that are not compiled")
    masks = [in_numpy(tape, condition) != 0 for condition in conditions]
    if any(mask.shape != x.shape for mask in masks):
        raise Unrecordable("calls piecewise with conditions of another shape")
    masks.append(~functools.reduce(operator.or_, masks))
    result = items.over(np.full(items.shape, ZERO, SLOT))
    for mask, piece in zip(masks, pieces, strict=False):
        mask = mask.over(np.atleast_1d(mask.slots))
        result[mask] = piece(items[mask]) if callable(piece) else piece
    return result if x.shape else zero_dimensional(result[0])


def vectorized(tape: Recording, function: Function, args: tuple[Any, ...]) -> Traced:
    """Record a function from `np.vectorize`. Its first result decides the type of the others."""
    arrays = [tape.lift(each) for each in args]
    grids = np.broadcast_arrays(*(array.slots for array in arrays))
    python = [kinds.in_python(array.kind) for array in arrays]
    rows = zip(*(grid.ravel().tolist() for grid in grids), strict=True)
    results = [tape.lift(function(*map(Traced, [tape] * len(args), row, python))) for row in rows]
    kind = kinds.in_numpy(results[0].kind)
    if any(result.shape for result in results):
        raise Unrecordable("has a vectorized function that returns an array")
    slots = [results[0].slots, *(result.cast(kind).slots for result in results[1:])]
    for grid in grids:
        tape.note_layout(grid)
    return zero_dimensional(Traced(tape, np.array(slots, SLOT).reshape(grids[0].shape), kind))


def normal_distribution(
    tape: Recording, method: Any, x: Any = None, loc: Any = 0.0, scale: Any = 1.0
) -> Any:
    """Record `norm.pdf` or `norm.cdf`, and refuse the rest of `scipy.stats`."""
    if method.__name__ == "rvs":
        raise Unrecordable("draws random numbers")
    if getattr(method.__self__, "name", "") != "norm" or method.__name__ not in ("pdf", "cdf"):
        raise Unrecordable(f"calls {method.__name__} of scipy.stats")
    scale = as_floats(tape, scale)
    z = (as_floats(tape, x) - as_floats(tape, loc)) / scale
    if method.__name__ == "pdf":
        found = tape.apply("exp", -0.5 * z * z) / scale / math.sqrt(2 * math.pi)
    else:
        found = 0.5 * tape.apply("erfc", z * -math.sqrt(0.5))
    with tape.quietly():
        return tape.where(scale > 0, found, math.nan)
