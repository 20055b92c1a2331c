"""Sums, extremes and other reductions of traced values, as Python and NumPy do them."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ecosweep.solvers.recording import kinds
from ecosweep.solvers.recording.arrays import as_floats, as_type, in_numpy, is_number
from ecosweep.solvers.recording.kinds import NUMPY_BOOL, NUMPY_FLOAT, NUMPY_INT
from ecosweep.solvers.recording.tape import SLOT, Unrecordable
from ecosweep.solvers.recording.traced import (
    Recording,
    Selection,
    Traced,
    kind_of,
)

Function = Callable[..., Any]
_NEUTRAL = {"add": 0.0, "mul": 1.0, "max": -math.inf, "min": math.inf}


def length(tape: Recording, selection: Selection) -> Traced:
    return reduction("add")(tape, selection.mask).as_kind(kinds.INT)


def zero_unless(tape: Recording, guard: Traced, item: Any) -> Traced:
    """Return a term of a sum that a generator yields only where the guard holds."""
    if not is_number(item):
        raise Unrecordable("has a generator whose length depends on the time or the state")
    kind = kinds.result(operator.add, kinds.INT, kind_of(item))
    return tape.apply("where", guard, item, 0, kind=kind | kinds.INT)


def python_sum(tape: Recording, values: Any, start: float) -> Any:
    """Record `sum` of an array, a selection or a list of numbers."""
    if type(values) is list and not tape.among(values):
        return sum(values, start)
    kind = kind_of(start)
    for each in set(map(kind_of, values)) if type(values) is list else [values.kind]:
        kind = kinds.result(operator.add, kind, each)
    if type(values) is Selection:
        kind |= kind_of(start)
    total = reduction("add")(tape, values, None if type(values) is Selection else 0)
    return tape.apply("add", total, start, kind=kind)


def python_extreme(tape: Recording, items: list[Any], largest: bool) -> Traced:
    """Python's `max` and `min` keep the first unless another beats it, even where one is NaN."""
    best, *others = map(tape.lift, items)
    for item in others:
        beats = tape.apply("lt", best, item) if largest else tape.apply("lt", item, best)
        best = tape.apply("where", beats, item, best, kind=best.kind | item.kind)
    return best


def reduction(name: str) -> Function:
    def fold(tape: Recording, x: Any, axis: Any = None, *, keepdims: bool = False) -> Traced:
        x = in_numpy(tape, x)
        extreme = name in ("max", "min")
        kind = x.kind if extreme else kinds.of_total(x.kind)
        if type(x) is Selection:
            if axis not in (None, 0, -1) or keepdims:
                raise TypeError
            if extreme:
                with tape.quietly():
                    tape.raise_where(~any_true(tape, x.mask))
            x, axis = tape.apply("where", x.mask, x.whole, _NEUTRAL[name]), None
        slots = np.asarray(x.slots, SLOT)
        if axis is None or (not slots.ndim and axis in (0, -1)):
            axes, rows = tuple(range(slots.ndim)), slots
        else:
            axes = normalize_axis_tuple(axis, slots.ndim)
            tape.note_layout(slots)
            rows = np.moveaxis(slots, axes, range(-len(axes), 0))
        kept = rows.shape[: slots.ndim - len(axes)]
        if slots.size:
            result = tape.reduce(name, rows.reshape(*kept, -1), kind=kind)
        elif extreme:
            raise ValueError("an empty array has no maximum or minimum")
        else:
            result = tape.lift(np.full(kept, _NEUTRAL[name])[()]).as_kind(kind)
        if name == "mul" and kind == NUMPY_INT and not x.boolean:
            result = result.as_kind(NUMPY_FLOAT).cast(NUMPY_INT)
        return result.over(np.expand_dims(result.slots, axes)) if keepdims else result

    return fold


def _in_type(tape: Recording, x: Any, dtype: Any) -> Any:
    """Return the terms of a sum or a product that is to be computed in a given type."""
    if dtype is None:
        return x
    if kinds.of_requested(dtype) == NUMPY_BOOL:
        raise TypeError
    return as_type(tape, x, dtype)


def numpy_sum(
    tape: Recording, x: Any, axis: Any = None, dtype: Any = None, **keepdims: bool
) -> Traced:
    return reduction("add")(tape, _in_type(tape, x, dtype), axis, **keepdims)


def mean(tape: Recording, x: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    x = as_floats(tape, x)
    total = reduction("add")(tape, x, axis, keepdims=keepdims)
    if type(x) is Selection:
        return total / reduction("add")(tape, x.mask)
    return total / (np.size(x.slots) // np.size(total.slots))


def average(tape: Recording, x: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return mean(tape, x, axis)
    x, weights = tape.lift(as_floats(tape, x)), tape.lift(as_floats(tape, weights))
    if len(x.shape) != 1 or weights.shape != x.shape:
        raise Unrecordable("takes a weighted average of a matrix")
    total = reduction("add")(tape, weights, axis)
    with tape.quietly():
        tape.raise_where(total == 0)
    return reduction("add")(tape, x * weights) / total


def variance(tape: Recording, x: Any) -> Any:
    if tape.labels:
        raise Unrecordable("takes a variance, which pandas and NumPy define differently")
    x = as_floats(tape, x)
    return mean(tape, (x - mean(tape, x)) ** 2)


def count_nonzero(tape: Recording, x: Any, axis: Any = None) -> Traced:
    count = reduction("add")(tape, in_numpy(tape, x) != 0, axis)
    return count if count.shape else count.as_kind(kind_of(np.count_nonzero([1])))


def any_true(tape: Recording, x: Any, axis: Any = None) -> Any:
    x = in_numpy(tape, x)
    if not x.boolean:
        x = x != 0
    if type(x) is Selection:
        if axis not in (None, 0, -1):
            raise TypeError
        x, axis = x.whole & x.mask, None
    return (
        reduction("max")(tape, x, axis) if np.size(x.slots) else reduction("add")(tape, x, axis) > 0
    )


def all_true(tape: Recording, x: Any, axis: Any = None) -> Any:
    return ~any_true(tape, in_numpy(tape, x) == 0, axis)


def extreme_place(largest: bool) -> Function:
    """NumPy gives the first of the most extreme items, and counts NaN as the most extreme."""

    def position(tape: Recording, x: Any) -> Traced:
        best, *others = Traced(tape, np.ravel(tape.lift(x).slots))
        place = tape.lift(np.int64(0))
        for i, item in enumerate(others, 1):
            beats = ~(item <= best if largest else item >= best)
            with tape.quietly():
                beats &= best == best
            best, place = tape.where(beats, item, best), tape.where(beats, i, place)
        return place

    return position


def accumulation(operation: Function) -> Function:
    def running(tape: Recording, x: Any, axis: int | None = None, dtype: Any = None) -> Traced:
        x = tape.lift(_in_type(tape, x, dtype))
        kind = kinds.of_total(x.kind)
        rows = np.ravel(x.slots) if axis is None else np.moveaxis(x.slots, axis, 0)
        totals: list[Any] = []
        for value in Traced(tape, rows, kind):
            totals.append(operation(totals[-1], value) if totals else value)
        slots = np.array([total.slots for total in totals], SLOT)
        if axis is not None:
            tape.note_layout(x.slots)
            slots = np.moveaxis(slots, 0, axis).copy()
        return Traced(tape, slots, kind)

    return running


def diff(tape: Recording, x: Any, n: int = 1, axis: int = -1) -> Any:
    if n < 1:
        raise TypeError
    x = tape.lift(x)
    for _ in range(n):
        x = x.over(np.delete(x.slots, 0, axis)) - x.over(np.delete(x.slots, -1, axis))
    return x


def gradient(tape: Recording, f: Any, spacing: Any = 1.0) -> Traced:
    """Record `np.gradient` of a vector whose points are evenly spaced."""
    f, spacing = tape.lift(f), tape.lift(as_floats(tape, spacing))
    if len(f.shape) != 1 or len(f) < 2 or f.kind & kinds.BOOLS or spacing.shape:
        raise TypeError
    f, places = as_floats(tape, f), np.arange(len(f))
    before, after = np.maximum(places - 1, 0), np.minimum(places + 1, len(f) - 1)
    return (f[after] - f[before]) / (spacing * (after - before))


def trapezoid(tape: Recording, y: Any, x: Any = None, dx: Any = 1.0) -> Traced:
    y = tape.lift(y)
    if len(y.shape) != 1 or (x is not None and tape.lift(x).shape != y.shape):
        raise TypeError
    widths = tape.lift(dx) if x is None else diff(tape, x)
    if x is None and widths.shape:
        raise TypeError
    return reduction("add")(tape, widths * (y[1:] + y[:-1]) / 2.0)


def softmax(tape: Recording, x: Any, axis: Any = None) -> Traced:
    x = tape.lift(x)
    if not x.shape:
        raise TypeError
    weights = tape.apply("exp", x - reduction("max")(tape, x, axis, keepdims=True))
    return weights / reduction("add")(tape, weights, axis, keepdims=True)


def norm(tape: Recording, x: Any, ord: Any = None, axis: int | None = None) -> Any:
    x = as_floats(tape, x)
    vector = type(x) is Selection or len(x.shape) == 1
    if not (type(axis) is int or (axis is None and (vector or ord is None))):
        raise Unrecordable("takes a norm of a matrix")
    if ord is None or ord == 2:
        return reduction("add")(tape, x * x, axis) ** 0.5
    if ord == 0:
        return as_floats(tape, reduction("add")(tape, x != 0, axis))
    if abs(ord) == math.inf:
        return reduction("max" if ord > 0 else "min")(tape, abs(x), axis)
    return reduction("add")(tape, abs(x) ** ord, axis) ** (1 / ord)


def trace(tape: Recording, x: Any) -> Traced:
    x = tape.lift(x)
    return reduction("add")(tape, x.over(np.diagonal(x.slots)), -1)
