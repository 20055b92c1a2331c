"""Reads the values of chosen cells out of whichever chunks hold them."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ecosweep.errors import EcosweepError
from ecosweep.sweep.store import layout
from ecosweep.sweep.store.chunk import LAYOUT_INDEX, SOLVE_INDEX, Chunk
from ecosweep.sweep.store.failures import Fate, Omission
from ecosweep.sweep.store.layout import STATUS, Layout, Variable
from ecosweep.sweep.store.solves import SolveRecord
from ecosweep.sweep.work import cover


class Shelf:
    """Chunks, by the cells that they hold."""

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self._rows: dict[str, list[tuple[Chunk, int]]] = defaultdict(list)
        for chunk in chunks:
            for row, key in enumerate(chunk.cells):
                self._rows[key].append((chunk, row))

    def holding(self, key: str, count: int) -> list[Chunk]:
        """The chunks with a cell's first so many replicates. None if any of those is missing."""
        chunks = [chunk for chunk, _ in self._rows[key] if chunk.start < count]
        lacking = cover.missing({key: count}, [(chunk.start, chunk.stop) for chunk in chunks])
        return [] if any(lacking) else chunks

    def select(self, keys: Sequence[str], counts: Sequence[int]) -> "Selection":
        held = defaultdict(list)
        for position, (key, count) in enumerate(zip(keys, counts, strict=True)):
            for chunk, row in self._rows[key]:
                if chunk.start < count:
                    held[chunk].append((position, row))
        chunks = sorted(held, key=lambda chunk: chunk.path)
        return Selection([_Source(c, *np.array(held[c]).T) for c in chunks], np.array(counts))


class _Source(NamedTuple):
    """A chunk, the rising positions of the chosen cells in it, and its rows for them."""

    chunk: Chunk
    positions: np.ndarray
    rows: np.ndarray

    def succeeded(self, rows: np.ndarray, start: int, stop: int) -> np.ndarray:
        """For some rows by some replicates. Another chunk may have what this one lacks."""
        if not self.chunk.failures:
            return np.ones((len(rows), stop - start), bool)
        return self.read("status", rows, start, stop) < min(Fate)

    def read(self, name: str, rows: np.ndarray, start: int, stop: int) -> np.ndarray:
        return self.chunk.values(name, rows, np.arange(start, stop))


class StoredSolves(NamedTuple):
    """The solves of some replicates in one chunk. Each array has an element for each replicate."""

    records: list[SolveRecord]
    numbers: np.ndarray
    """Which of the records is the replicate's."""
    positions: np.ndarray
    replicates: np.ndarray


class Selection:
    """The first so many replicates of each of a list of cells."""

    def __init__(self, sources: Sequence[_Source], counts: np.ndarray) -> None:
        self._sources, self.counts = sources, counts
        self._variables = functools.cache(lambda c: {v.name: v for v in layout.merge(c.layouts)})

    def layout(self, gaps: bool) -> Layout:
        """One that holds these replicates, whatever else shares their chunks. With `gaps`, every
        output has room for NaN."""
        return layout.merge([*self.layouts, *[(STATUS,)] * gaps])

    @functools.cached_property
    def layouts(self) -> list[Layout]:
        """The distinct layouts of these replicates, in the order in which they first occur."""
        occurrences = []
        for source in self._sources:
            chunk, positions, rows = source
            index = np.zeros((1, 1), int)
            if len(chunk.layouts) > 1 or chunk.failures:
                counts = self.counts[positions, None]
                stop = min(chunk.stop, counts.max())
                if len(chunk.layouts) > 1:
                    index = source.read(LAYOUT_INDEX, rows, chunk.start, stop)
                chosen = np.arange(chunk.start, stop) < counts
                index = np.where(chosen & source.succeeded(rows, chunk.start, stop), index, -1)
            for number, flat in zip(*np.unique(index, return_index=True), strict=True):
                row, column = divmod(flat, index.shape[1])
                if number >= 0:
                    first = positions[row], chunk.start + column
                    occurrences.append((first, chunk.layouts[number]))
        return [*dict.fromkeys(found for _, found in sorted(occurrences, key=lambda o: o[0]))]

    def solves(self) -> Iterator[StoredSolves]:
        """Yield the solves of these replicates, each only once even where chunks overlap."""
        sources = [source for source in self._sources if source.chunk.has_solves]
        reached = np.zeros(len(self.counts), int)
        without_result: dict[int, set[int]] = defaultdict(set)
        for source in sorted(sources, key=lambda source: source.chunk.start):
            chunk, positions, rows = source
            replicates = np.arange(chunk.start, chunk.stop)
            unseen = replicates >= reached[positions, None]
            for row in np.flatnonzero(np.isin(positions, list(without_result))):
                earlier = without_result[positions[row]]
                unseen[row] |= np.isin(replicates, list(earlier))
                earlier.difference_update(replicates.tolist())
            reached[positions] = np.maximum(reached[positions], chunk.stop)

            wanted = unseen & (replicates < self.counts[positions, None])
            succeeded = source.succeeded(rows, chunk.start, chunk.stop)
            for row, column in np.argwhere(wanted & ~succeeded):
                without_result[positions[row]].add(replicates[column])
            at_rows, at_columns = np.nonzero(wanted & succeeded)
            numbers = source.read(SOLVE_INDEX, rows, chunk.start, chunk.stop)[at_rows, at_columns]
            yield StoredSolves(
                chunk.solve_records(), numbers, positions[at_rows], replicates[at_columns]
            )

    def gather(self, target: Variable, cells: slice, replicates: slice) -> np.ndarray:
        """One output for consecutive cells and replicates. It is blank where they have failed."""
        shape = (cells.stop - cells.start, replicates.stop - replicates.start)
        beyond = np.arange(replicates.start, replicates.stop) >= self.counts[cells, None]
        values, filled = target.blank(*shape), beyond.copy()
        if target == STATUS:
            values[beyond] = Omission.NOT_RUN
        for source in self._sources:
            chunk, positions, rows = source
            start, stop = max(chunk.start, replicates.start), min(chunk.stop, replicates.stop)
            inside = slice(*np.searchsorted(positions, [cells.start, cells.stop]))
            if start >= stop or inside.start == inside.stop:
                continue
            here = (
                positions[inside] - cells.start,
                slice(start - replicates.start, stop - replicates.start),
            )
            filled[here] = True
            if own := self._variables(chunk).get(target.name):
                read = functools.partial(source.read, rows=rows[inside], start=start, stop=stop)
                stored = chunk.restore(read, own, target)
                keep = source.succeeded(rows[inside], start, stop) & ~beyond[here]
                if not keep.all():
                    stored = np.where(keep[..., *[None] * len(target.dims)], stored, values[here])
                values[here] = stored
        if not filled.all():
            raise EcosweepError("The store has lost chunks since this run was planned. Run again.")
        return values
