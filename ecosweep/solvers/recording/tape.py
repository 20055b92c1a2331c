"""The record of a function: operations between numbered slots, and the data that some slots hold.

A traced array is an array of slot numbers. So indexing, reshaping and joining are NumPy's own
work on those numbers, views included, and leave nothing on the tape.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

Slots = Any
"""An int, or an array of them."""

ZERO, TIME, STATE = 0, 1, 2
"""The slots of the number 0, of the time, and of the first variable."""

SLOT = np.int32
MOST_WORK = 4_000_000
"""The slots of a tape, or the terms of one product. Beyond it, NumPy is about as quick."""
MOST_DATA = 300_000
"""The numbers in one array of data. The cost of copying more would seldom be won back."""
MOST_STREAMED = 130_000
"""The numbers in matrices of data, if nearly all the work is to multiply them by vectors. That
takes as long as to read them from memory, in NumPy or compiled."""
MOST_ENTRIES = 300_000
_TOO_LARGE = "works on arrays too large to gain by it"
_CALL_OF_NUMPY = 4000
"""How many numbers are read from memory in the time that it takes to call NumPy."""
_FEWEST_STRIDED = 2048
"""A smaller array of slots is copied and hashed in less time than its strides are found."""


class Unrecordable(Exception):
    """Its text completes the sentence "it ..."."""

    place: tuple[str, int] | None = None
    """The file and the line."""

    @staticmethod
    def of(error: Exception) -> "Unrecordable":
        if isinstance(error, Unrecordable):
            return error
        return Unrecordable(f"cannot be followed there ({type(error).__name__}: {error})")


class Strided(NamedTuple):
    """An array of slots that are evenly spaced along each axis."""

    shape: tuple[int, ...]
    start: int
    strides: tuple[int, ...]

    @staticmethod
    def of(slots: np.ndarray) -> "Strided | None":
        """Return None if the slots, of which there must be some, are not evenly spaced."""
        strides, rest = [], slots
        for length in slots.shape:
            first = rest[0, ...]
            stride = rest[1, ...].item(0) - first.item(0) if length > 1 else 0
            if length > 1 and np.count_nonzero(rest[1:] - rest[:-1] != stride):
                return None
            strides.append(stride)
            rest = first
        return Strided(slots.shape, rest.item(), tuple(strides))

    def bounds(self) -> tuple[int, int]:
        """Return the lowest slot and the highest."""
        low = high = self.start
        for length, stride in zip(self.shape, self.strides, strict=True):
            if stride < 0:
                low += stride * (length - 1)
            else:
                high += stride * (length - 1)
        return low, high

    def within(self, array: np.ndarray, first: int = 0) -> np.ndarray:
        """Return a view of an array that has an item for each slot from `first` on."""
        size = array.itemsize
        strides = [stride * size for stride in self.strides]
        return np.ndarray(self.shape, array.dtype, array, (self.start - first) * size, strides)

    def slots(self) -> np.ndarray:
        low, high = self.bounds()
        return self.within(np.arange(low, high + 1, dtype=SLOT), low)


Packed = int | Strided | tuple[tuple[int, ...], bytes]


def pack(slots: Slots) -> Packed:
    """Return a form of the slots that can be hashed and cannot change."""
    if type(slots) is int:
        return slots
    if slots.size >= _FEWEST_STRIDED and (strided := Strided.of(slots)):
        return strided
    return slots.shape, slots.astype(SLOT, copy=False).tobytes()


def shape_of(packed: Packed) -> tuple[int, ...]:
    return () if isinstance(packed, int) else packed[0]


def unpack(packed: Packed) -> Slots:
    if isinstance(packed, int):
        return packed
    if isinstance(packed, Strided):
        return packed.slots()
    return np.frombuffer(packed[1], SLOT).reshape(packed[0])


class Script(NamedTuple):
    """A tape without its data. Calls with equal scripts share their machine code."""

    n: int
    size: int
    entries: tuple[tuple[Any, ...], ...]
    """Each is an operation's name, its first slot, its shape, and its packed operands. The name
    `data` stands for an array of data, and a slot that no entry fills holds one number."""
    quiet: tuple[range, ...]
    """Slots that serve a search or an interpolation, and tell nothing about pulses."""
    slopes: Packed
    events: Packed
    rewritten: Packed
    """The state as the function leaves it, if it changes its argument."""
    guards: tuple[int, ...] = ()
    """For each arm of each branch, the slot that holds 1 when a call takes that arm."""
    first_event_slot: int = 0
    """The slots before this one belong to the slopes."""


class Tape:
    def __init__(self, n: int) -> None:
        self.n, self.size = n, STATE + n
        self.entries: list[tuple[Any, ...]] = []
        self.numbers: dict[int, float] = {ZERO: 0.0}
        self.arrays: list[np.ndarray] = []
        self.quiet: list[range] = []

    def number(self, value: float) -> int:
        self.numbers[self.size] = value
        self.size += 1
        return self.size - 1

    def array(self, values: np.ndarray) -> Slots:
        if values.size > MOST_DATA:
            raise Unrecordable(_TOO_LARGE)
        self.arrays.append(values.astype(float))
        return self.write("data", values.shape, ())

    def write(self, name: str, shape: tuple[int, ...], operands: Sequence[Slots]) -> Slots:
        first = self.size
        self.entries.append((name, first, shape, *map(pack, operands)))
        self.size += math.prod(shape)
        if self.size > MOST_WORK or len(self.entries) > MOST_ENTRIES:
            raise Unrecordable(_TOO_LARGE)
        return np.arange(first, self.size, dtype=SLOT).reshape(shape) if shape else first

    def afford(self, work: int) -> None:
        if work > MOST_WORK:
            raise Unrecordable(_TOO_LARGE)

    def write_pair(self, name: str, a: int, b: int) -> int:
        """The commonest case of `write`, made quick."""
        self.entries.append((name, first := self.size, (), a, b))
        self.size = first + 1
        return first

    def constants_among(self, slots: Slots) -> list[int]:
        """The positions of those that hold a single number."""
        return [i for i, slot in enumerate(np.ravel(slots).tolist()) if slot in self.numbers]

    def script(self, slopes: Slots, events: Slots, rewritten: Slots) -> Script:
        if self.size > MOST_STREAMED and self._only_streams():
            raise Unrecordable(_TOO_LARGE)
        entries, quiet = tuple(self.entries), tuple(self.quiet)
        return Script(
            self.n, self.size, entries, quiet, pack(slopes), pack(events), pack(rewritten)
        )

    def _only_streams(self) -> bool:
        """Say whether nearly all the work is products of large matrices of data with vectors."""
        matrices = {entry[1] for entry in self.entries if entry[0] == "data"}
        streamed = rest = 0
        for name, _, shape, *operands in self.entries:
            if name == "reduce fma":
                whole = np.broadcast_shapes(*map(shape_of, operands))
                views = (each for each in operands if isinstance(each, Strided))
                if any(view.start in matrices and view.shape == whole for view in views):
                    streamed += math.prod(whole)
                else:
                    rest += math.prod(whole)
            elif name != "data":
                rest += math.prod(shape) + _CALL_OF_NUMPY
        return streamed > max(MOST_STREAMED, 2 * rest)

    def data(self) -> np.ndarray:
        """Return the single numbers, and then the arrays, each in C order."""
        done = len(self.numbers)
        data = np.empty(done + sum(array.size for array in self.arrays))
        data[:done] = list(self.numbers.values())
        for array in self.arrays:
            data[done : done + array.size].reshape(array.shape)[...] = array
            done += array.size
        return data
