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

Packed = int | tuple[tuple[int, ...], bytes]

ZERO, TIME, STATE = 0, 1, 2
"""The slots of the number 0, of the time, and of the first variable."""

SLOT = np.int32
MOST_WORK = 600_000
"""Elements that one call works on. Beyond it, NumPy is at least as quick."""


class Unrecordable(Exception):
    """Its text completes the sentence "it ..."."""

    place: tuple[str, int] | None = None
    """The file and the line."""

    @staticmethod
    def of(error: Exception) -> "Unrecordable":
        if isinstance(error, Unrecordable):
            return error
        return Unrecordable(f"cannot be followed there ({type(error).__name__}: {error})")


def pack(slots: Slots) -> Packed:
    return slots if type(slots) is int else (slots.shape, slots.tobytes())


def unpack(packed: Packed) -> Slots:
    return packed if isinstance(packed, int) else np.frombuffer(packed[1], SLOT).reshape(packed[0])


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
        self.afford(values.size)
        self.arrays.append(values.astype(float, order="C").ravel())
        return self.write("data", values.shape, ())

    def write(self, name: str, shape: tuple[int, ...], operands: Sequence[Slots]) -> Slots:
        first = self.size
        self.entries.append((name, first, shape, *map(pack, operands)))
        self.size += math.prod(shape)
        self.afford(self.size)
        return np.arange(first, self.size, dtype=SLOT).reshape(shape) if shape else first

    def afford(self, work: int) -> None:
        if work > MOST_WORK:
            raise Unrecordable("works on arrays too large to gain by it")

    def write_pair(self, name: str, a: int, b: int) -> int:
        """The commonest case of `write`, made quick."""
        self.entries.append((name, first := self.size, (), a, b))
        self.size = first + 1
        return first

    def constants_among(self, slots: Slots) -> list[int]:
        """The positions of those that hold a single number."""
        return [i for i, slot in enumerate(np.ravel(slots).tolist()) if slot in self.numbers]

    def script(self, *outputs: Slots) -> Script:
        return Script(
            self.n, self.size, tuple(self.entries), tuple(self.quiet), *map(pack, outputs)
        )

    def data(self) -> np.ndarray:
        """The single numbers, and then the arrays."""
        return np.concatenate([list(self.numbers.values()), *self.arrays])
