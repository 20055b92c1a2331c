"""The instructions that a routine is made of. Each fills consecutive slots from its `first`.

An instruction fixes the order of its arithmetic, so every way of running it gives the same bits.
Its `repr` is complete, because that keys the cache of machine code.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecosweep.solvers.recording.tape import SLOT, Strided
from ecosweep.solvers.running.operations import FROM_C

BLOCK = 8
"""How many elements a loop takes at once. The interpreter may pass an array's end by as many."""

GROUP = 4
"""How many elements a `Gather` moves at once."""

NEUTRAL = {"add": -0.0, "fma": -0.0, "mul": 1.0, "max": -math.inf, "min": math.inf}
"""What each reduction starts from. Adding -0.0 changes no number, not even the sign of a zero."""

TILES = ((4, 1), (1, 4), (1, 2), (1, 1))
"""The values of `Reduction.tile`."""

Shape = tuple[int, ...]


class Single(NamedTuple):
    """An operation on single numbers."""

    name: str
    first: int
    operands: tuple[int, ...]

    @property
    def size(self) -> int:
        return 1


class Elementwise(NamedTuple):
    """An operation on arrays with three axes. Strides along the last axis are 0 or 1."""

    name: str
    first: int
    shape: Shape
    operands: tuple[Strided, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Reduction(NamedTuple):
    """A reduction over the last of three axes: rows, columns and terms.

    The name `fma` stands for a sum of products. If it has two operands, the second has a stride of
    1 along `axis`, and the first has 0 or 1. A lone operand has 1.
    """

    name: str
    first: int
    shape: Shape
    operands: tuple[Strided, ...]
    axis: int
    """The axis that vectors lie along. With 1, each result takes its terms in order. With 2, term
    k goes to partial result k % BLOCK, and these are then combined by halves. Terms that do not
    fill a block go to the last partial results."""

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def tile(self) -> tuple[int, int]:
        """How many rows, and how many vectors in each, a loop keeps in registers."""
        rows, columns, _ = self.shape
        if self.name not in ("add", "fma"):
            return 1, 1  # More would not be worth the time to compile the interpreter.
        if self.axis == 2:
            return (1, 4) if columns >= 3 else (1, 1)
        if rows >= 3:
            return 4, 1
        if columns > 2 * BLOCK:
            return 1, 4
        return (1, 2) if columns > BLOCK else (1, 1)


class Gather(NamedTuple):
    """A copy of at least `GROUP` slots from anywhere."""

    first: int
    table: bytes

    @property
    def sources(self) -> np.ndarray:
        return np.frombuffer(self.table, SLOT)

    @property
    def size(self) -> int:
        return len(self.sources)

    def groups(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the groups whose sources are consecutive, and the others.

        A row of the first table is a position among the results and the first source. A row of the
        second is a position and every source. The last group may overlap the one before it.
        """
        positions = np.minimum(np.arange(0, self.size, GROUP), self.size - GROUP)
        sources = self.sources[positions[:, None] + np.arange(GROUP)]
        rows = np.column_stack([positions, sources]).astype(SLOT)
        consecutive = (sources[:, 1:] - sources[:, :-1] == 1).all(axis=1)
        return rows[consecutive, :2], rows[~consecutive]


class SparseSum(NamedTuple):
    """Sums of any number of terms from anywhere, each taken in order and starting from 0."""

    first: int
    ends: bytes
    """For each sum, where its terms end in the table."""
    table: bytes
    factors: int
    """A term is one slot, or the product of two. The table has a row of them for each term, and a
    column is either all data or has none."""

    @property
    def sources(self) -> np.ndarray:
        return np.frombuffer(self.table, SLOT).reshape(-1, self.factors)

    @property
    def stops(self) -> np.ndarray:
        return np.frombuffer(self.ends, SLOT)

    @property
    def size(self) -> int:
        return len(self.stops)


Instruction = Single | Elementwise | Reduction | Gather | SparseSum


class Routine(NamedTuple):
    """A function of the time and the state."""

    instructions: list[Instruction]
    outputs: list[int]
    variables: int


def needed(
    instructions: Sequence[Instruction], outputs: list[int], slots: int
) -> list[Instruction]:
    """Return those instructions that the outputs depend on."""
    if not outputs:
        return []
    flags = bytearray(slots)
    live = np.frombuffer(flags, np.uint8)
    live[outputs] = 1
    kept: list[Instruction] = []
    for each in reversed(instructions):
        if isinstance(each, Single):
            if flags[each.first]:
                kept.append(each)
                for slot in each.operands:
                    flags[slot] = 1
        elif flags.find(1, each.first, each.first + each.size) >= 0:
            kept.append(each)
            if isinstance(each, Gather | SparseSum):
                live[each.sources] = 1
            else:
                for operand in each.operands:
                    distinct(operand).within(live)[...] = 1
    return kept[::-1]


def distinct(view: Strided) -> Strided:
    """Return the view with a length of 1 along each axis that only repeats its slots."""
    pairs = zip(view.shape, view.strides, strict=True)
    return view._replace(shape=tuple(length if stride else 1 for length, stride in pairs))


def contiguous(shape: Shape, start: int) -> Strided:
    """Return consecutive slots in C order. An axis of length 1 has a stride of 0."""
    strides, stride = [], 1
    for length in reversed(shape):
        strides.append(stride if length > 1 else 0)
        stride *= length
    return Strided(shape, start, tuple(reversed(strides)))


def width_of(name: str) -> int:
    """Return the elements that an operation takes at once: few if each lane has its own cost."""
    if name in FROM_C:
        return 2
    return BLOCK // 2 if name in ("div", "sqrt", "lookup") else BLOCK


def through(view: Strided, result: Strided, operands: Sequence[Strided]) -> list[Strided] | None:
    """Return the operands of an elementwise `result`, arranged as `view` arranges that result.

    Return None unless the view has each element once, and each of its axes lies within one of the
    result's.
    """
    size = 1
    for stride, length in sorted(zip(view.strides, view.shape, strict=True)):
        if length > 1 and stride != size:
            return None
        size *= length
    if view.start != result.start or size != math.prod(result.shape):
        return None

    strides: list[list[int]] = [[] for _ in operands]
    for stride, length in zip(view.strides, view.shape, strict=True):
        steps = [0] * len(operands)
        if length > 1:
            axis = next(a for a, pitch in enumerate(result.strides) if 0 < pitch <= stride)
            pitch = result.strides[axis]
            if stride % pitch or pitch * result.shape[axis] % (stride * length):
                return None
            steps = [stride // pitch * each.strides[axis] for each in operands]
        for own, step in zip(strides, steps, strict=True):
            own.append(step)
    pairs = zip(operands, strides, strict=True)
    return [Strided(view.shape, each.start, tuple(own)) for each, own in pairs]
