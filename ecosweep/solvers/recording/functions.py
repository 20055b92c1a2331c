"""NumPy's functions of whole arrays, for traced arguments.

Each takes the tape first, and then only those of NumPy's arguments that it follows exactly. Any
other argument raises TypeError, which makes the function unrecordable.
"""

import functools
import math
import operator
import string
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.lib.stride_tricks import sliding_window_view

from ecosweep.solvers.recording import elementwise, interpolation, kinds
from ecosweep.solvers.recording.heap import root
from ecosweep.solvers.recording.kinds import NUMPY_BOOL, NUMPY_FLOAT, NUMPY_INT, ZERO_DIMENSIONAL
from ecosweep.solvers.recording.tape import SLOT, ZERO, Unrecordable
from ecosweep.solvers.recording.traced import (
    VARYING_LENGTH,
    Places,
    Recording,
    Selection,
    StandIn,
    Traced,
    kind_of,
    numeric,
)

Function = Callable[..., Any]
_NEUTRAL = {"add": 0.0, "mul": 1.0, "max": -math.inf, "min": math.inf}


def single(tape: Recording, value: Any) -> Traced:
    lifted = tape.lift(value)
    return lifted.over(lifted.slots.item()) if lifted.shape else lifted


def is_number(value: Any) -> bool:
    """Return whether a value is one number, traced or plain."""
    if type(value) is Traced:
        return type(value.slots) is int
    return type(value) in kinds.OF_TYPE or isinstance(value, np.integer | np.floating)


def _array(tape: Recording, value: Any) -> Any:
    """Return a stand-in that follows NumPy's rules, whatever the type of the value."""
    lifted = value if isinstance(value, StandIn) else tape.lift(value)
    kind = kinds.in_numpy(lifted.kind)
    return lifted if lifted.kind == kind else lifted.as_kind(kind)


def _floats(tape: Recording, value: Any) -> Any:
    return _array(tape, value).as_kind(NUMPY_FLOAT)


def _as_array(value: Any) -> Any:
    """Mark a single number as an array of no dimensions."""
    if type(value) is Traced and not value.shape:
        return value.as_kind(value.kind | ZERO_DIMENSIONAL)
    return value


# Python's functions of many numbers


def length(tape: Recording, selection: Selection) -> Traced:
    return _fold("add")(tape, selection.mask).as_kind(kinds.INT)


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
    total = _fold("add")(tape, values, None if type(values) is Selection else 0)
    return tape.apply("add", total, start, kind=kind)


def python_extreme(tape: Recording, items: list[Any], largest: bool) -> Traced:
    """Python's `max` and `min` keep the first unless another beats it, even where one is NaN."""
    best, *others = map(tape.lift, items)
    for item in others:
        beats = tape.apply("lt", best, item) if largest else tape.apply("lt", item, best)
        best = tape.apply("where", beats, item, best, kind=best.kind | item.kind)
    return best


# Reductions


def _fold(name: str) -> Function:
    def fold(tape: Recording, x: Any, axis: Any = None, *, keepdims: bool = False) -> Traced:
        x = _array(tape, x)
        extreme = name in ("max", "min")
        kind = x.kind if extreme else kinds.of_total(x.kind)
        if type(x) is Selection:
            if axis not in (None, 0, -1) or keepdims:
                raise TypeError
            if extreme:
                with tape.quietly():
                    tape.raise_where(~_any(tape, x.mask))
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
    return _as_type(tape, x, dtype)


def _sum(tape: Recording, x: Any, axis: Any = None, dtype: Any = None, **keepdims: bool) -> Traced:
    return _fold("add")(tape, _in_type(tape, x, dtype), axis, **keepdims)


def _mean(tape: Recording, x: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    x = _floats(tape, x)
    total = _fold("add")(tape, x, axis, keepdims=keepdims)
    if type(x) is Selection:
        return total / _fold("add")(tape, x.mask)
    return total / (np.size(x.slots) // np.size(total.slots))


def _average(tape: Recording, x: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(tape, x, axis)
    x, weights = tape.lift(_floats(tape, x)), tape.lift(_floats(tape, weights))
    if len(x.shape) != 1 or weights.shape != x.shape:
        raise Unrecordable("takes a weighted average of a matrix")
    total = _fold("add")(tape, weights, axis)
    with tape.quietly():
        tape.raise_where(total == 0)
    return matmul(tape, x, weights) / total


def _var(tape: Recording, x: Any) -> Any:
    if tape.labels:
        raise Unrecordable("takes a variance, which pandas and NumPy define differently")
    x = _floats(tape, x)
    return _mean(tape, (x - _mean(tape, x)) ** 2)


def _count_nonzero(tape: Recording, x: Any, axis: Any = None) -> Traced:
    count = _fold("add")(tape, _array(tape, x) != 0, axis)
    return count if count.shape else count.as_kind(kind_of(np.count_nonzero([1])))


def _any(tape: Recording, x: Any, axis: Any = None) -> Any:
    x = _array(tape, x)
    if not x.boolean:
        x = x != 0
    if type(x) is Selection:
        if axis not in (None, 0, -1):
            raise TypeError
        x, axis = x.whole & x.mask, None
    return _fold("max")(tape, x, axis) if np.size(x.slots) else _fold("add")(tape, x, axis) > 0


def _all(tape: Recording, x: Any, axis: Any = None) -> Any:
    return ~_any(tape, _array(tape, x) == 0, axis)


def _position(largest: bool) -> Function:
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


def _running(operation: Function) -> Function:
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


def _diff(tape: Recording, x: Any, n: int = 1, axis: int = -1) -> Any:
    if n < 1:
        raise TypeError
    x = tape.lift(x)
    for _ in range(n):
        x = x.over(np.delete(x.slots, 0, axis)) - x.over(np.delete(x.slots, -1, axis))
    return x


def _norm(tape: Recording, x: Any, ord: Any = None, axis: int | None = None) -> Any:
    x = _floats(tape, x)
    vector = type(x) is Selection or len(x.shape) == 1
    if not (type(axis) is int or (axis is None and (vector or ord is None))):
        raise Unrecordable("takes a norm of a matrix")
    if ord is None or ord == 2:
        return _fold("add")(tape, x * x, axis) ** 0.5
    if ord == 0:
        return _floats(tape, _fold("add")(tape, x != 0, axis))
    if abs(ord) == math.inf:
        return _fold("max" if ord > 0 else "min")(tape, abs(x), axis)
    return _fold("add")(tape, abs(x) ** ord, axis) ** (1 / ord)


def _trace(tape: Recording, x: Any) -> Traced:
    x = tape.lift(x)
    return _fold("add")(tape, x.over(np.diagonal(x.slots)), -1)


# Products


def _product_kind(a: int, b: int) -> int:
    return kinds.result(operator.mul, kinds.in_numpy(a), kinds.in_numpy(b))


def _sum_of_products(tape: Recording, left: Any, right: Any, kind: int) -> Traced:
    total = tape.reduce("fma", left, right, kind=kind)
    if kind == NUMPY_BOOL:
        return total > 0
    if kind & NUMPY_BOOL:
        raise Unrecordable("multiplies arrays that may hold truth values or numbers")
    return total


def matmul(tape: Recording, a: Any, b: Any) -> Any:
    if hasattr(b, "tocoo") and len(tape.lift(a).shape) == 1:
        a, b = b.T, a
    if hasattr(a, "tocoo"):
        links, b = a.tocoo(), tape.lift(b)
        if links.ndim != 2 or b.shape != links.shape[1:]:
            raise Unrecordable("multiplies a sparse matrix by something other than a vector")
        terms = b[links.col] * links.data
        if terms.kind & NUMPY_BOOL:
            raise Unrecordable("multiplies a sparse matrix of truth values by truth values")
        return sums_at(tape, links.row, terms, links.shape[0])
    for table in (each for each in (a, b) if hasattr(each, "axes")):
        tape.insist_on_one_order(table, ndim=2)
    a, b = (each if isinstance(each, StandIn | list | tuple) else numeric(each) for each in (a, b))
    if type(a) is Selection and type(b) is Selection and not (a.boolean and b.boolean):
        return _fold("add")(tape, a * b)
    if type(a) is np.ndarray and a.ndim > 1 and not tape.among([a]):
        # Data are laid out so that each term of all the sums is one run of slots.
        a = Traced(tape, tape.array(a.T).T, kind_of(a))
    elif type(a) is np.ndarray and not a.ndim:
        raise ValueError("a product of matrices needs arrays")
    a, b = tape.lift(a), tape.lift(b)
    left, right, kind = a.slots, b.slots, _product_kind(a.kind, b.kind)
    if not (a.shape and b.shape) or left.shape[-1] != right.shape[0] or right.ndim > 2:
        raise ValueError(f"shapes {a.shape} and {b.shape} do not fit a product")
    if right.ndim == 2:
        left, right = left[..., None, :], right.T
    if not left.shape[-1]:
        shape = np.broadcast_shapes(left.shape, right.shape)[:-1]
        return Traced(tape, np.full(shape, ZERO, SLOT), kind)
    return _sum_of_products(tape, left, right, kind)


def _dot(tape: Recording, a: Any, b: Any) -> Any:
    if hasattr(a, "tocoo") or hasattr(b, "tocoo"):
        raise Unrecordable("passes a sparse matrix to np.dot; use `@`")
    if is_number(a) or is_number(b):
        return _array(tape, a) * _array(tape, b)
    return matmul(tape, a, b)


def _inner(tape: Recording, a: Any, b: Any) -> Any:
    a, b = tape.lift(a), tape.lift(b)
    if len(b.shape) != 1:
        raise TypeError
    return matmul(tape, a, b)


def _outer(tape: Recording, a: Any, b: Any) -> Any:
    a, b = tape.lift(a), tape.lift(b)
    return a.over(np.ravel(a.slots)[:, None]) * b.over(np.ravel(b.slots))


def _convolve(tape: Recording, a: Any, v: Any, mode: str = "full") -> Any:
    a, v = tape.lift(a), tape.lift(v)
    long, short = sorted((a.slots, v.slots), key=len, reverse=True)
    if long.ndim != 1 or short.ndim != 1:
        raise TypeError
    windows = sliding_window_view(np.pad(long, len(short) - 1), len(short))
    first = {"full": 0, "same": (len(short) - 1) // 2, "valid": len(short) - 1}[mode]
    count = len(long) if mode == "same" else len(windows) - 2 * first
    kind = _product_kind(a.kind, v.kind)
    return _sum_of_products(tape, windows[first : first + count], short[::-1], kind)


def _einsum(tape: Recording, subscripts: str, *arrays: Any, optimize: Any = None) -> Any:
    given, arrow, kept = subscripts.replace(" ", "").partition("->")
    letters = [letter for letter in string.ascii_letters if letter in given]
    if not arrow:
        kept = "".join(sorted(letter for letter in letters if given.count(letter) == 1))
    if "." in subscripts or not set(kept) <= set(letters):
        raise TypeError
    order = [*kept, *(letter for letter in letters if letter not in kept)]
    factors = []
    for own, array in zip(given.split(","), map(tape.lift, arrays), strict=True):
        wanted = "".join(letter for letter in order if letter in own)
        slots = np.einsum(f"{own}->{wanted}", array.slots)
        absent = tuple(i for i, letter in enumerate(order) if letter not in own)
        factors.append(array.over(np.expand_dims(slots, absent)))
    product = functools.reduce(operator.mul, factors)
    if product.kind & NUMPY_BOOL:
        raise TypeError
    if len(kept) > 1:
        tape.layout_known = False
    if len(order) == len(kept):
        if len(arrays) == 1 and type(arrays[0]) is not Traced:
            raise TypeError
        return product
    return _fold("add")(tape, product, tuple(range(len(kept), len(order))))


def sums_at(tape: Recording, places: Any, terms: Any, minlength: int) -> Traced:
    """Return, for each place, the sum of the terms that belong to it."""
    places, terms = numeric(places), tape.lift(terms)
    if places.dtype.kind not in "iu":
        raise TypeError
    order, counts = np.argsort(places, kind="stable"), np.bincount(places, minlength=minlength)
    tape.afford(len(counts) * counts.max(initial=0))
    rows = np.full((len(counts), max(counts.max(initial=0), 1)), ZERO, SLOT)
    slots = np.broadcast_to(terms.slots, places.shape)
    rows[np.arange(rows.shape[1]) < counts[:, None]] = slots[order]
    return tape.reduce("add", rows, kind=kinds.of_total(terms.kind))


def _bincount(tape: Recording, x: Any, weights: Any, minlength: int = 0) -> Traced:
    weights = tape.lift(_floats(tape, weights))
    if weights.shape != numeric(x).shape:
        raise ValueError("the weights and the places differ in length")
    return sums_at(tape, x, weights, minlength)


def _polyval(tape: Recording, p: Any, x: Any) -> Any:
    x, value = _array(tape, x), None
    for coefficient in tape.lift(p):
        value = (x * 0 if value is None else value * x) + coefficient
    if value is None:
        raise TypeError
    return value


# Choices


def _where(tape: Recording, condition: Any, *choices: Any) -> Any:
    if choices:
        return _as_array(tape.where(condition, *choices))
    if len(tape.lift(condition).shape) != 1:
        raise Unrecordable(VARYING_LENGTH)
    return (Places(tape.lift(condition) != 0),)


def _select(tape: Recording, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        if not _array(tape, condition).boolean:
            raise TypeError
        default = tape.where(condition, choice, default)
    return _as_array(default)


def _clip(
    tape: Recording,
    x: Any,
    a_min: Any = None,
    a_max: Any = None,
    *,
    min: Any = None,
    max: Any = None,
) -> Any:
    x = _array(tape, x)
    x = tape.apply("copy", x, kind=x.kind) if a_min is a_max is min is max is None else x
    for name, bound in (("max", a_min), ("max", min), ("min", a_max), ("min", max)):
        if bound is not None:
            bound = tape.operand(bound)
            x = tape.apply(name, x, bound, kind=kinds.common((x.kind, kind_of(bound))))
    return x


def _nan_to_num(
    tape: Recording, x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    x, most = _array(tape, x), np.finfo(float).max
    found = tape.where(x != x, nan, x)
    found = tape.where(x == math.inf, most if posinf is None else posinf, found)
    return tape.where(x == -math.inf, -most if neginf is None else neginf, found).as_kind(x.kind)


def _is_close(tape: Recording, a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a, b = _floats(tape, a), _floats(tape, b)
    return ((abs(a - b) <= atol + rtol * abs(b)) & (abs(b) < math.inf)) | (a == b)


def piecewise(tape: Recording, x: Any, conditions: Any, pieces: list[Any]) -> Traced:
    """Record `np.piecewise`, which calls each piece on the items that its condition selects."""
    x = tape.lift(x)
    items = x.over(np.atleast_1d(x.slots))
    if type(conditions) not in (list, tuple) or len(pieces) - len(conditions) not in (0, 1):
        raise Unrecordable("calls piecewise with arguments that are not compiled")
    masks = [_array(tape, condition) != 0 for condition in conditions]
    if any(mask.shape != x.shape for mask in masks):
        raise Unrecordable("calls piecewise with conditions of another shape")
    masks.append(~functools.reduce(operator.or_, masks))
    result = items.over(np.full(items.shape, ZERO, SLOT))
    for mask, piece in zip(masks, pieces, strict=False):
        mask = mask.over(np.atleast_1d(mask.slots))
        result[mask] = piece(items[mask]) if callable(piece) else piece
    return result if x.shape else _as_array(result[0])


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
    return _as_array(Traced(tape, np.array(slots, SLOT).reshape(grids[0].shape), kind))


def density(tape: Recording, method: Any, x: Any = None, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    """Of `scipy.stats`, only the normal distribution's."""
    if method.__name__ == "rvs":
        raise Unrecordable("draws random numbers")
    if (getattr(method.__self__, "name", ""), method.__name__) != ("norm", "pdf"):
        raise Unrecordable(f"calls {method.__name__} of scipy.stats")
    scale = _floats(tape, scale)
    z = (_floats(tape, x) - _floats(tape, loc)) / scale
    found = tape.apply("exp", -0.5 * z * z) / scale / math.sqrt(2 * math.pi)
    with tape.quietly():
        return tape.where(scale > 0, found, math.nan)


# Making and rearranging arrays


def _as_type(tape: Recording, x: Any, dtype: Any = None, *, copy: bool | None = True) -> Any:
    given = x if isinstance(x, StandIn) else tape.lift(x)
    kind = kinds.in_numpy(given.kind) if dtype is None else kinds.of_requested(dtype)
    if not copy and given is x and given.kind == kind:
        return _as_array(x)
    converted = given.as_kind(kind) if dtype is None else given.cast(kind)
    if type(converted) is Selection:
        return tape.apply("copy", converted, kind=kind)
    result = Traced(tape, np.array(converted.slots, SLOT), kind)
    if not copy and given is x and given.kind & kind:  # Whether NumPy copies depends on an `if`.
        tape.freeze(x, result)
    return _as_array(result)


def _as_array_of(tape: Recording, x: Any, dtype: Any = None) -> Any:
    return _as_type(tape, x, dtype, copy=None)


def _astype(tape: Recording, x: Any, dtype: Any, *, copy: bool = True) -> Any:
    return _as_type(tape, x, np.dtype(dtype), copy=copy)


def _contiguous(tape: Recording, x: Any, dtype: Any = None) -> Traced:
    x = tape.lift(_as_array_of(tape, x, dtype))
    if not (x.shape and x.slots.flags.c_contiguous and tape.layout_known):
        raise TypeError
    return x


def _scalar_type(dtype: type) -> Function:
    def convert(tape: Recording, x: Any) -> Any:
        result = _as_array_of(tape, x, dtype)
        return result.as_kind(kinds.in_numpy(result.kind)) if is_number(result) else result

    return convert


def _filled(tape: Recording, shape: Any, fill_value: Any, kind: int) -> Any:
    if kind in kinds.DTYPES and not tape.among([fill_value]):
        return np.full(shape, fill_value, kinds.DTYPES[kind])
    if type(fill_value) is int and fill_value in (0, 1) and not kind & kinds.SHORT_INT:
        fill_value = bool(fill_value)
    slots = np.full(shape, tape.lift(fill_value).cast(kind).slots, SLOT)
    return _as_array(Traced(tape, slots, kind))


def _full(tape: Recording, shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    if dtype is not None:
        return _filled(tape, shape, fill_value, kinds.of_requested(dtype))
    fill = tape.lift(fill_value)
    return _as_array(fill.over(np.full(shape, fill.slots, SLOT)))


def _full_like(tape: Recording, x: Any, fill_value: Any, dtype: Any = None) -> Any:
    x = tape.lift(x)
    if len(x.shape) > 1:
        tape.note_layout(x.slots)
    kind = kinds.in_numpy(x.kind) if dtype is None else kinds.of_requested(dtype)
    return _filled(tape, x.shape, fill_value, kind)


def _real(tape: Recording, x: Any) -> Any:
    return x if isinstance(x, StandIn) else tape.lift(x)


def _imaginary(tape: Recording, x: Any) -> Traced:
    x = tape.lift(x)
    if x.kind & kinds.BOOLS:
        raise TypeError
    return Traced(tape, np.broadcast_to(SLOT(ZERO), x.shape), x.kind)


def _view_or_copy(tape: Recording, x: Traced, slots: np.ndarray) -> Traced:
    """Return a reshaped array. Whether it is a view depends on the order of NumPy's memory."""
    result = _as_array(x.over(slots))
    if x.shape and not tape.layout_known:
        result = result.over(np.array(slots)) if result.shape else result
        tape.freeze(x, result)
    elif x.shape and not slots.ndim:
        tape.freeze(x)
    return result


def _check_order(order: str) -> None:
    if order not in ("C", "F"):
        raise TypeError


def _reshape(tape: Recording, x: Any, shape: Any, order: str = "C") -> Traced:
    _check_order(order)
    x = tape.lift(x)
    slots = np.asarray(x.slots, SLOT).reshape(shape, order=order)  # type: ignore[call-overload]
    if len(x.shape) == 1 and slots.ndim:  # This is a view however the vector lies in memory.
        return x.over(slots)
    return _view_or_copy(tape, x, slots)


def _ravel(tape: Recording, x: Any, order: str = "C") -> Traced:
    _check_order(order)
    x = tape.lift(x)
    return _view_or_copy(tape, x, np.asarray(x.slots, SLOT).ravel(order))  # type: ignore[arg-type]


def _flatten(tape: Recording, x: Any, order: str = "C") -> Traced:
    _check_order(order)
    x = tape.lift(x)
    return x.over(np.asarray(x.slots, SLOT).flatten(order))  # type: ignore[arg-type]


def _rearrangement(function: Function, *data: int) -> Function:
    """NumPy moves the slots of the arguments at these positions. It fills gaps with `ZERO`."""

    def rearrange(tape: Recording, *args: Any, **kwargs: Any) -> Any:
        if kwargs.keys() & {"dtype", "casting"} or (of_many and len(args) > 1):
            raise TypeError
        given, lifted = list(args), []
        for i in data:
            parts = [tape.lift(part) for part in (args[i] if joins else [args[i]])]
            slots = [np.asarray(part.slots, SLOT) for part in parts]
            given[i] = slots if joins else slots[0]
            lifted += parts
        result, kind = function(*given, **kwargs), kinds.common({part.kind for part in lifted})
        if isinstance(result, list | tuple):
            return [Traced(tape, part, kind) for part in result]
        if result is lifted[0].slots:
            return lifted[0]
        if not result.ndim and lifted[0].shape and result.base is not None:
            tape.heap.freeze(root(result))
        return _as_array(Traced(tape, result, kind))

    joins = function.__name__.endswith(("concatenate", "stack"))
    of_many = function.__name__.startswith("atleast")
    return rearrange


def _insert(tape: Recording, x: Any, places: Any, values: Any, axis: Any = None) -> Traced:
    x = _array(tape, x)
    return _rearrangement(np.insert, 0, 2)(tape, x, places, tape.lift(values).cast(x.kind), axis)


def _pad(tape: Recording, x: Any, pad_width: Any, mode: str = "constant") -> Traced:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise Unrecordable(f'pads by "{mode}"')
    return _rearrangement(np.pad, 0)(tape, x, pad_width, mode)


def _to_list(tape: Recording, x: Any) -> Any:
    x = tape.lift(x)
    if not x.shape:
        return x.as_kind(kinds.in_python(x.kind))
    return tape.heap.own([_to_list(tape, row) for row in x])


def _copy_method(tape: Recording, x: Any) -> Any:
    if type(x) is Selection:
        return tape.apply("copy", x, kind=x.kind)
    return x.over(x.slots.copy()) if x.shape else x


def _reshape_method(tape: Recording, x: Any, *shape: Any, order: str = "C") -> Traced:
    return _reshape(tape, x, shape[0] if len(shape) == 1 else shape, order)


def _dtype(x: Traced) -> np.dtype:
    if (kind := kinds.in_numpy(x.kind)) not in kinds.DTYPES:
        raise Unrecordable("asks for a type that depends on the time or the state")
    return kinds.DTYPES[kind]


_REARRANGING = """array_split atleast_1d atleast_2d broadcast_to column_stack concatenate delete
diag diagonal expand_dims flip hstack moveaxis repeat roll split squeeze stack swapaxes take tile
transpose tril triu vstack"""
_BY_NAME: dict[str, Function] = {
    **{name: _rearrangement(getattr(np, name), 0) for name in _REARRANGING.split()},
    **dict.fromkeys(("round", "around"), elementwise.numpy_round),
    **dict.fromkeys(("max", "amax"), _fold("max")),
    **dict.fromkeys(("min", "amin"), _fold("min")),
    **dict.fromkeys(("asarray", "asanyarray"), _as_array_of),
    "array": _as_type,
    "astype": _astype,
    "ascontiguousarray": _contiguous,
    "copy": lambda tape, x: _as_type(tape, x),
    "float64": _scalar_type(np.float64),
    "int64": _scalar_type(np.int64),
    "real": _real,
    "imag": _imaginary,
    "zeros_like": lambda tape, x, dtype=None: _full_like(tape, x, 0, dtype),
    "ones_like": lambda tape, x, dtype=None: _full_like(tape, x, 1, dtype),
    "full_like": _full_like,
    "full": _full,
    "reshape": _reshape,
    "ravel": _ravel,
    "append": _rearrangement(np.append, 0, 1),
    "insert": _insert,
    "pad": _pad,
    "clip": _clip,
    "where": _where,
    "nonzero": lambda tape, x: _where(tape, x),
    "flatnonzero": lambda tape, x: _where(tape, x)[0],
    "select": _select,
    "nan_to_num": _nan_to_num,
    "isclose": _is_close,
    "any": _any,
    "all": _all,
    "count_nonzero": _count_nonzero,
    "argmax": _position(largest=True),
    "argmin": _position(largest=False),
    "sum": _sum,
    "prod": _fold("mul"),
    "mean": _mean,
    "average": _average,
    "var": _var,
    "std": lambda tape, x: _var(tape, x) ** 0.5,
    "cumsum": _running(operator.add),
    "cumprod": _running(operator.mul),
    "diff": _diff,
    "trace": _trace,
    "dot": _dot,
    "inner": _inner,
    "outer": _outer,
    "einsum": _einsum,
    "convolve": _convolve,
    "bincount": _bincount,
    "polyval": _polyval,
    "interp": interpolation.interp,
    "searchsorted": interpolation.searchsorted,
}
_OTHERS: dict[Any, Function] = {
    **elementwise.BUILT_IN,
    np.matmul: matmul,
    np.linalg.norm: _norm,
    math.fsum: lambda tape, x: elementwise.number(tape, _sum(tape, x, 0)).as_kind(kinds.FLOAT),
}
_METHODS: dict[str, Function] = {
    "copy": _copy_method,
    "flatten": _flatten,
    "reshape": _reshape_method,
    "tolist": _to_list,
    "item": lambda tape, x: _to_list(tape, single(tape, x)),
}
ATTRIBUTES: dict[str, Callable[[Traced], Any]] = {
    "shape": lambda x: x.shape,
    "ndim": lambda x: len(x.shape),
    "size": lambda x: math.prod(x.shape),
    "dtype": _dtype,
    "T": lambda x: x.over(x.slots.T) if x.shape else x,
    "real": lambda x: x,
    "imag": lambda x: _imaginary(x.tape, x),
}


def find(function: Any) -> Function | None:
    if function in _OTHERS:
        return _OTHERS[function]
    name = getattr(function, "__name__", "")
    if name in _BY_NAME and function is getattr(np, name, None):
        return _BY_NAME[name]
    return elementwise.find(function) if name else None


_NAMED = [getattr(np, name, None) for name in (*_BY_NAME, *elementwise.FORMULAS)]
_NAMED += [getattr(math, name, None) for name in elementwise.FORMULAS]
KNOWN = {id(function) for function in (*_NAMED, *_OTHERS) if function and find(function)}
"""The ids of the functions of NumPy and Python that `find` knows."""


def find_method(name: str) -> Function | None:
    return _METHODS.get(name) or (_BY_NAME.get(name) if hasattr(np.ndarray, name) else None)
