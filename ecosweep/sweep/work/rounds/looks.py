"""Looks at the first so many replicates of cells, and notes what was asked for, stored or not."""

import functools
import math
import weakref
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from ecosweep import stopping
from ecosweep.analysis.blocks import PIECE, blocks
from ecosweep.errors import InputError, suggest
from ecosweep.sweep.spec.questions import FIRST_REPLICATES
from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.layout import STATUS, Layout, Variable
from ecosweep.sweep.work.shelf import Selection, Shelf

Verdict = TypeVar("Verdict")
_VERDICTS: weakref.WeakKeyDictionary[Sweep, dict[object, Any]] = weakref.WeakKeyDictionary()
"""Each round repeats the looks of all before it, and need not read their values again."""


def doublings(most: int) -> Iterator[int]:
    count = FIRST_REPLICATES
    while count < most:
        yield count
        count *= 2
    yield most


class Looks:
    def __init__(self, sweep: Sweep, chunks: Iterable[Chunk]) -> None:
        self.sweep, self.shelf = sweep, Shelf(chunks)
        self.cells: dict[str, Cell] = {}
        self.counts: dict[str, int] = defaultdict(int)
        self.complete = True
        self._verdicts = _VERDICTS.setdefault(sweep, {})

    def ask(self, cells: Iterable[Cell], count: int) -> dict[str, list[Chunk]]:
        """The chunks of those that are stored."""
        stored = {}
        for cell in cells:
            self.cells[cell.key] = cell
            self.counts[cell.key] = max(self.counts[cell.key], count)
            if chunks := self.shelf.holding(cell.key, count):
                stored[cell.key] = chunks
            else:
                self.complete = False
        return stored

    def output(self, name: str, key: str) -> Variable | None:
        """As the cube's first replicates have it, once they are stored. `key` is what names it."""
        if self._first_layout is None:
            return None
        known = {part.name: part for v in self._first_layout if v != STATUS for part in v.parts}
        if known and name not in known:
            raise self.sweep.place.error(
                f'{key}: there is no output "{name}". {suggest(name, known)} '
                "If only some replicates have it, return None for it in the others."
            )
        return known.get(name, Variable(name, "undefined", (), name))

    def judge(
        self,
        cells: Collection[Cell],
        count: int,
        name: str,
        rule: Callable[..., Iterable[Verdict]],
        *settings: object,
    ) -> dict[str, Verdict]:
        """For each cell that is stored, what `rule(values, *settings)` makes of its row."""
        questions = {
            key: (key, count, name, rule, settings, *(chunk.checksum for chunk in chunks))
            for key, chunks in self.ask(cells, count).items()
        }
        if new := [key for key, question in questions.items() if question not in self._verdicts]:
            for keys, values in self._read(new, count, name):
                found = zip(keys, rule(values, *settings), strict=True)
                self._verdicts.update((questions[key], verdict) for key, verdict in found)
        return {key: self._verdicts[question] for key, question in questions.items()}

    @functools.cached_property
    def _first_layout(self) -> Layout | None:
        cells, count = self.sweep.by_key, next(doublings(self.sweep.replicates))
        if len(self.ask(cells.values(), count)) < len(cells):
            return None
        return self._layout(self.shelf.select([*cells], [count] * len(cells)))

    def _layout(self, selection: Selection) -> Layout:
        try:
            return selection.layout(gaps=True)
        except InputError as error:
            raise self.sweep.place.error(str(error)) from None

    def _read(
        self, keys: Sequence[str], count: int, name: str
    ) -> Iterator[tuple[Sequence[str], np.ndarray]]:
        selection = self.shelf.select(keys, [count] * len(keys))
        for variable in self._layout(selection):
            for take in (take for part, take in variable.parts.items() if part.name == name):
                size = count * max(math.prod(variable.shape), 1)
                for (some,) in blocks([len(keys)], PIECE // size):
                    stopping.check()
                    yield keys[some], take(selection.gather(variable, some, slice(0, count)))
                return
        yield keys, np.full((len(keys), 1), np.nan)
