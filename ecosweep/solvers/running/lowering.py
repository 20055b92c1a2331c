"""Turns the entries of a script into instructions.

Slots get new numbers, called places: first the data as `Tape.data` has them, then the time, the
state and the results. After those come copies of operands whose layout does not suit a loop.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from ecosweep.solvers.recording.tape import (
    SLOT,
    STATE,
    TIME,
    ZERO,
    Packed,
    Script,
    Strided,
    unpack,
)
from ecosweep.solvers.running import estimates
from ecosweep.solvers.running.instructions import (
    BLOCK,
    GROUP,
    Elementwise,
    Gather,
    Instruction,
    Reduction,
    Shape,
    Single,
    SparseSum,
    contiguous,
    distinct,
    through,
)

Operand = Strided | np.ndarray
"""Places, as an array only if they are not evenly spaced."""

_MOST_SINGLES = 3
"""An operation on so few elements is quickest as an instruction for each."""

_FEWEST_FUSED = 256
"""From so many terms on, the sum of a product is taken without storing the product."""


class _Product(NamedTuple):
    result: Strided
    factors: list[Operand]
    views: list[Strided]
    """The factors or copies of them, with the shape of the result."""


class Lowering:
    """The instructions of a script, in order, and the places of its slots."""

    def __init__(self, script: Script) -> None:
        self.places = _renumber(script)
        self.time = self.places.item(TIME)
        self.slots = script.size + BLOCK
        """How many places there are, with room for the interpreter to pass each array's end."""
        self.instructions: list[Instruction] = []
        self._operands: dict[Packed, Operand] = {}
        self._copies: dict[bytes, int] = {}
        self._products: list[_Product] = []

        place, append = self.places.item, self.instructions.append
        for name, first, shape, *packed in script.entries:
            if name == "data" or 0 in shape:
                continue
            if not shape and all(type(each) is int for each in packed):
                append(Single(name, place(first), tuple(map(place, packed))))
                continue
            operands = [self._operand(each) for each in packed]
            if name.startswith("reduce "):
                self._reduce(name.removeprefix("reduce "), place(first), operands)
            else:
                self._elementwise(name, place(first), shape, operands)

    def _operand(self, packed: Packed) -> Operand:
        if isinstance(packed, int):
            return Strided((), self.places.item(packed), ())
        if packed not in self._operands:
            if isinstance(packed, Strided):
                places = packed.within(self.places)
            else:
                places = self.places[unpack(packed)]
            self._operands[packed] = self._simplest(np.asarray(places))
        return self._operands[packed]

    def _simplest(self, places: np.ndarray) -> Operand:
        """A view never has both data and other places, which compiled code keeps apart."""
        view = Strided.of(places)
        if view is None:
            return places
        low, high = view.bounds()
        return places if low < self.time <= high else view

    def _spare(self, size: int) -> int:
        first = self.slots
        self.slots += size + BLOCK
        return first

    def _gather(self, first: int, places: np.ndarray) -> None:
        if places.size >= GROUP:
            self.instructions.append(Gather(first, places.tobytes()))
            return
        for i, place in enumerate(places.ravel().tolist()):
            self.instructions.append(Single("copy", first + i, (place,)))

    def _copy(self, operand: Operand, inner: int = -1) -> Strided:
        """Return a view of a copy, in which the axis `inner` has consecutive places."""
        places = _as_array(operand)
        if places.ndim > 1:
            places = places.swapaxes(inner, -1)
        key = places.tobytes()
        if key not in self._copies:
            self._copies[key] = self._spare(places.size)
            self._gather(self._copies[key], places)
        view = contiguous(places.shape, self._copies[key])
        return _swapped(view, inner, -1) if places.ndim > 1 else view

    def _fit(self, view: Strided, axis: int) -> Strided:
        """Return the view or a copy of it, with a stride of 0 or 1 along an axis."""
        if view.strides[axis] in (0, 1):
            return view
        return _broadcast(self._copy(distinct(view), axis), view.shape)

    def _elementwise(self, name: str, first: int, shape: Shape, operands: list[Operand]) -> None:
        size = math.prod(shape)
        if size <= _MOST_SINGLES:
            columns = [np.broadcast_to(_as_array(each), shape).ravel() for each in operands]
            for i, places in enumerate(np.transpose(columns).tolist()):
                self.instructions.append(Single(name, first + i, tuple(places)))
            return
        views = [each if isinstance(each, Strided) else self._copy(each) for each in operands]
        views = [_broadcast(view, shape) for view in views]
        if name == "mul" and size >= _FEWEST_FUSED:
            self._products.append(_Product(contiguous(shape, first), operands, views))
        merged = _merged(views, len(shape), 3)
        if merged is None:
            views = [self._copy(view) if any(view.strides) else view for view in views]
            merged = _merged(views, len(shape), 3)
            assert merged is not None
        fitted = tuple(self._fit(view, 2) for view in merged)
        self.instructions.append(Elementwise(name, first, fitted[0].shape, fitted))

    def _reduce(self, name: str, first: int, operands: list[Operand]) -> None:
        shape = np.broadcast_shapes(*(each.shape for each in operands))
        if name == "add" and self._sparse_sum(first, operands[0]):
            return
        if name == "add" and (factors := self._factors(operands[0])):
            name, operands = "fma", list(factors)

        # Few terms are taken in order, with vectors across the results.
        inner = -2 if shape[-1] < BLOCK else -1
        views = [
            each if isinstance(each, Strided) else self._copy(each, inner) for each in operands
        ]
        views = [_broadcast(view, shape) for view in views]
        merged = _merged(views, len(shape) - 1, 2)
        if merged is None:
            merged = _merged([self._copy(view) for view in views], len(shape) - 1, 2)
            assert merged is not None

        rows, _, terms = merged[0].shape
        choices = [(merged, 1, False)]
        if terms >= BLOCK:
            choices.append((merged, 2, False))
        if rows > 1:
            choices.append(([_swapped(view, 0, 1) for view in merged], 1, True))
        views, axis, transposed = min(choices, key=lambda choice: _cost(name, *choice))

        views = sorted((self._fit(view, axis) for view in views), key=lambda v: v.strides[axis])
        shape = views[0].shape
        if not views[-1].strides[axis] and shape[axis] > 1:
            views[-1] = self._copy(views[-1], axis)
        target = self._spare(shape[0] * shape[1]) if transposed else first
        self.instructions.append(Reduction(name, target, shape, tuple(views), axis))
        if transposed:
            self._gather(first, contiguous(shape[:2], target).slots().T)

    def _sparse_sum(self, first: int, operand: Operand) -> bool:
        """Write sums whose terms or factors are scattered, and say whether that was done."""
        if math.prod(operand.shape[:-1]) == 1:
            return False
        if isinstance(operand, Strided):
            product = self._product_with(*operand.bounds())
            if operand.shape[-1] >= BLOCK or not product or _all_strided(product.factors):
                return False
        rows = _as_array(operand).reshape(-1, operand.shape[-1])
        present = rows != self.places[ZERO]
        terms = rows[present]
        if not terms.size:
            return False
        columns = [terms]
        if product := self._product_with(terms.min(), terms.max()):
            shape, start = product.result.shape, product.result.start
            factors = (np.broadcast_to(_as_array(each), shape) for each in product.factors)
            columns = [factor.ravel()[terms - start] for factor in factors]
        if any(column.min() < self.time <= column.max() for column in columns):
            return False
        ends, table = np.cumsum(present.sum(axis=1), dtype=SLOT), np.column_stack(columns)
        self.instructions.append(SparseSum(first, ends.tobytes(), table.tobytes(), len(columns)))
        return True

    def _factors(self, operand: Operand) -> list[Strided] | None:
        """Return the factors of an operand that is a whole product, if summing them is quicker."""
        if not isinstance(operand, Strided):
            return None
        if operand.shape[-1] < BLOCK and operand.strides[-1] == 1:
            return None  # Each factor would have to be transposed.
        product = self._product_with(*operand.bounds())
        return through(operand, product.result, product.views) if product else None

    def _product_with(self, low: int, high: int) -> _Product | None:
        """Return the large product that has these two places among its results."""
        after = bisect.bisect(self._products, low, key=lambda product: product.result.start)
        if after and high <= self._products[after - 1].result.bounds()[1]:
            return self._products[after - 1]
        return None


def _all_strided(operands: list[Operand]) -> bool:
    return all(isinstance(each, Strided) for each in operands)


def _renumber(script: Script) -> np.ndarray:
    numbers, arrays, others = range(3)
    kinds = bytearray(script.size)
    kinds[TIME : STATE + script.n] = bytes([others]) * (1 + script.n)
    for entry in script.entries:
        name, first, shape = entry[:3]
        kind = arrays if name == "data" else others
        if shape:
            size = math.prod(shape)
            kinds[first : first + size] = bytes([kind]) * size
        else:
            kinds[first] = kind
    places, taken = np.empty(script.size, SLOT), 0
    for kind in (numbers, arrays, others):
        chosen = np.frombuffer(kinds, np.uint8) == kind
        count = int(np.count_nonzero(chosen))
        places[chosen] = np.arange(taken, taken + count, dtype=SLOT)
        taken += count
    return places


def _as_array(operand: Operand) -> np.ndarray:
    return operand.slots() if isinstance(operand, Strided) else operand


def _broadcast(view: Strided, shape: Shape) -> Strided:
    """An axis of length 1 must have a stride of 0."""
    return Strided(shape, view.start, (0,) * (len(shape) - len(view.shape)) + view.strides)


def _swapped(view: Strided, a: int, b: int) -> Strided:
    shape, strides = list(view.shape), list(view.strides)
    shape[a], shape[b] = shape[b], shape[a]
    strides[a], strides[b] = strides[b], strides[a]
    return Strided(tuple(shape), view.start, tuple(strides))


def _merged(views: list[Strided], axes: int, wanted: int) -> list[Strided] | None:
    """Return views of one shape with their first `axes` merged into `wanted`, if they can be."""
    shape = views[0].shape
    lengths: list[int] = []
    strides: list[list[int]] = []
    for axis, length in enumerate(shape[:axes]):
        if length == 1:
            continue
        steps = [view.strides[axis] for view in views]
        if strides and strides[-1] == [step * length for step in steps]:
            lengths[-1], strides[-1] = lengths[-1] * length, steps
        else:
            lengths.append(length)
            strides.append(steps)
    missing = wanted - len(lengths)
    if missing < 0:
        return None
    merged = (*[1] * missing, *lengths, *shape[axes:])
    return [
        Strided(
            merged, view.start, (*[0] * missing, *(s[i] for s in strides), *view.strides[axes:])
        )
        for i, view in enumerate(views)
    ]


def _cost(name: str, views: list[Strided], axis: int, transposed: bool) -> float:
    """Return the nanoseconds for one way of doing a reduction, with the copies that it needs."""
    shape = views[0].shape
    copied = shape[0] * shape[1] if transposed else 0
    for view in views:
        if view.strides[axis] not in (0, 1):
            copied += math.prod(distinct(view).shape)
    views = sorted(views, key=lambda view: view.strides[axis] != 0)
    reduction = Reduction(name, 0, shape, tuple(views), axis)
    return estimates.reduction(reduction) + estimates.GATHERED * copied
