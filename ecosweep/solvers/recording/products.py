"""Products of traced vectors and matrices."""

import functools
import operator
import string
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecosweep.solvers.recording import kinds
from ecosweep.solvers.recording.arrays import as_floats, in_numpy, is_number
from ecosweep.solvers.recording.kinds import NUMPY_BOOL
from ecosweep.solvers.recording.reductions import reduction
from ecosweep.solvers.recording.tape import SLOT, ZERO, Unrecordable
from ecosweep.solvers.recording.traced import (
    Recording,
    Selection,
    StandIn,
    Traced,
    kind_of,
    numeric,
)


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
        return reduction("add")(tape, a * b)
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


def dot(tape: Recording, a: Any, b: Any) -> Any:
    if hasattr(a, "tocoo") or hasattr(b, "tocoo"):
        raise Unrecordable("passes a sparse matrix to np.dot; use `@`")
    if is_number(a) or is_number(b):
        return in_numpy(tape, a) * in_numpy(tape, b)
    return matmul(tape, a, b)


def inner(tape: Recording, a: Any, b: Any) -> Any:
    a, b = tape.lift(a), tape.lift(b)
    if len(b.shape) != 1:
        raise TypeError
    return matmul(tape, a, b)


def outer(tape: Recording, a: Any, b: Any) -> Any:
    a, b = tape.lift(a), tape.lift(b)
    return a.over(np.ravel(a.slots)[:, None]) * b.over(np.ravel(b.slots))


def convolve(tape: Recording, a: Any, v: Any, mode: str = "full") -> Any:
    a, v = tape.lift(a), tape.lift(v)
    long, short = sorted((a.slots, v.slots), key=len, reverse=True)
    if long.ndim != 1 or short.ndim != 1:
        raise TypeError
    windows = sliding_window_view(np.pad(long, len(short) - 1), len(short))
    first = {"full": 0, "same": (len(short) - 1) // 2, "valid": len(short) - 1}[mode]
    count = len(long) if mode == "same" else len(windows) - 2 * first
    kind = _product_kind(a.kind, v.kind)
    return _sum_of_products(tape, windows[first : first + count], short[::-1], kind)


def einsum(tape: Recording, subscripts: str, *arrays: Any, optimize: Any = None) -> Any:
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
    return reduction("add")(tape, product, tuple(range(len(kept), len(order))))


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


def bincount(tape: Recording, x: Any, weights: Any, minlength: int = 0) -> Traced:
    weights = tape.lift(as_floats(tape, weights))
    if weights.shape != numeric(x).shape:
        raise ValueError("the weights and the places differ in length")
    return sums_at(tape, x, weights, minlength)


def polyval(tape: Recording, p: Any, x: Any) -> Any:
    x, value = in_numpy(tape, x), None
    for coefficient in tape.lift(p):
        value = (x * 0 if value is None else value * x) + coefficient
    if value is None:
        raise TypeError
    return value
