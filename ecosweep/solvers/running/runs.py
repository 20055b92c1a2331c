"""A script as runs: one operation on slots that are evenly spaced."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecosweep.solvers.recording.tape import STATE, TIME, Script, unpack


class Run(NamedTuple):
    """It fills `count` consecutive slots from `first`."""

    name: str
    first: int
    count: int  # type: ignore[assignment]
    operands: tuple[tuple[int, int], ...]
    """Each is a first slot and a stride."""
    quiet: bool = False

    @property
    def results(self) -> Any:
        return self.first if self.count == 1 else slice(self.first, self.first + self.count)

    def reads(self, slot: int) -> bool:
        """Or may read it."""
        ends = ((start, start + stride * (self.count - 1)) for start, stride in self.operands)
        return any(a <= slot <= b or b <= slot <= a for a, b in ends)

    @property
    def sources(self) -> list[Any]:
        if self.count == 1:
            return [start for start, _ in self.operands]
        return [start + stride * np.arange(self.count) for start, stride in self.operands]


def renumber(script: Script) -> np.ndarray:
    """A place for each slot: data as `Tape.data` has them, the time, the state, and results."""
    kinds = np.zeros(script.size, np.int8)
    kinds[TIME : STATE + script.n] = 2
    for name, first, shape, *_ in script.entries:
        kinds[first : first + math.prod(shape)] = 1 if name == "data" else 2
    places = np.empty(script.size, np.int64)
    places[np.argsort(kinds, kind="stable")] = np.arange(script.size)
    return places


def runs_of(script: Script, places: np.ndarray) -> Iterator[Run]:
    hushed = np.zeros(script.size, bool)
    for span in script.quiet:
        hushed[span.start : span.stop] = True
    place = places.item
    for name, first, shape, *packed in script.entries:
        if name == "data" or not math.prod(shape):
            continue
        first, quiet = place(first), hushed.item(first)
        if all(type(each) is int for each in packed):
            yield Run(name, first, 1, tuple((place(each), 0) for each in packed), quiet)
            continue
        operands = np.broadcast_arrays(*(places[unpack(each)] for each in packed))
        if name.startswith("reduce"):
            yield from _reduction(name.removeprefix("reduce "), first, operands, quiet)
        else:
            yield from _evenly(name, first, operands, quiet)


def _reduction(name: str, first: int, operands: Sequence[np.ndarray], quiet: bool) -> Iterator[Run]:
    """A row of totals takes in its first terms, then its second, and so on. It is finished before
    the next row is begun, since a run may write past its end."""
    length, terms = (1, *operands[0].shape)[-2:]
    for row in zip(*(each.reshape(-1, length, terms).mT for each in operands), strict=True):
        totals = np.broadcast_to(np.arange(first, first + length), (terms - 1, length))
        yield from _rows("mul" if name == "fma" else "copy", [first], [r[:1] for r in row], quiet)
        yield from _rows(name, [first] * (terms - 1), [*(r[1:] for r in row), totals], quiet)
        first += length


def _evenly(name: str, first: int, operands: Sequence[np.ndarray], quiet: bool) -> Iterator[Run]:
    size = operands[0].size
    whole = [each.reshape(1, size) for each in operands]
    length = size if _even(whole).all() else operands[0].shape[-1]
    rows = [each.reshape(-1, length) for each in operands]
    yield from _rows(name, range(first, first + size, length), rows, quiet)


def _even(operands: Sequence[np.ndarray]) -> np.ndarray:
    return ~np.any([np.diff(each, 2).any(axis=1) for each in operands], axis=0)


def _rows(
    name: str, firsts: Sequence[int], operands: Sequence[np.ndarray], quiet: bool
) -> Iterator[Run]:
    count = operands[0].shape[1]
    starts = zip(*(each[:, 0].tolist() for each in operands), strict=True)
    strides = zip(*((each[:, 1 % count] - each[:, 0]).tolist() for each in operands), strict=True)
    for row, (even, start, stride) in enumerate(zip(_even(operands), starts, strides, strict=True)):
        if even:
            yield Run(name, firsts[row], count, tuple(zip(start, stride, strict=True)), quiet)
            continue
        for i, slots in enumerate(zip(*(each[row].tolist() for each in operands), strict=True)):
            yield Run(name, firsts[row] + i, 1, tuple((slot, 0) for slot in slots), quiet)


def needed(runs: Sequence[Run], outputs: Sequence[int], size: int) -> list[Run]:
    live, kept = np.zeros(size, bool), []
    live[list(outputs)] = True
    for run in reversed(runs) if len(outputs) else ():
        if live[run.first] if run.count == 1 else live[run.results].any():
            kept.append(run)
            for source in run.sources:
                live[source] = True
    return kept[::-1]
