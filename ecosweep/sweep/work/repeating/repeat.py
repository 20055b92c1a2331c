"""Runs some stored replicates again, in a new process and another order, and compares.

This one mechanism serves the review before each cube, `ecosweep verify` and `ecosweep adopt`.
"""

import contextlib
import functools
import random
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, cycle, islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from ecosweep.sweep.code import libraries
from ecosweep.sweep.code.calling import comparison
from ecosweep.sweep.code.calling.comparison import Difference, first_difference
from ecosweep.sweep.code.calling.simulation import Span
from ecosweep.sweep.code.calling.supervisor import Harvest, Supervisor
from ecosweep.sweep.code.loading import ModelRef
from ecosweep.sweep.code.processor import processor
from ecosweep.sweep.spec.sweep import Cell
from ecosweep.sweep.store.chunk import Chunk, Piece
from ecosweep.sweep.store.failures import Policy
from ecosweep.sweep.store.trace import Trace

_LENIENCE = 3
"""A replicate that once kept to its time limit should not miss it by chance."""
_TIMED_CHUNKS = 5


class Pick(NamedTuple):
    chunk: Path
    row: int
    replicate: int
    cell: Cell

    def span(self, number: int = 0) -> Span:
        replicates = range(self.replicate, self.replicate + 1)
        return Span(number, self.cell.values, self.cell.stream, replicates)


class Budget(NamedTuple):
    least: int
    """Replicates that are repeated, whatever they cost."""
    seconds: float


@dataclass
class Finding:
    repeated: list[Pick]
    trace: Trace | None
    differing: tuple[Pick, Difference] | None = None
    repeatable: bool = True
    """False if two new processes differ even from each other."""
    foreign: bool = False
    """Whether the replicate that differs was stored on another kind of processor."""
    failed: list[tuple[Pick, str]] = field(default_factory=list)
    """Each that gave no value this time, with the cause."""
    rounded: int = 0
    """How many agree only to rounding."""
    own_seed: str = ""
    """As in a runner's report, and only if the replicates of each cell are identical."""
    stopwatches: list[str] = field(default_factory=list)
    called_solvers: bool = False


def sample(
    groups: Sequence[Sequence[Chunk]], cells: Mapping[str, Cell], replicates: int, count: int
) -> list[Pick]:
    """From each group of chunks in turn, and from as many cells as can be. `cells` are by the
    keys that the chunks have for them."""
    turns = zip_longest(*(_picks(chunks, cells, replicates) for chunks in groups))
    return list(islice(filter(None, chain.from_iterable(turns)), count))


def _picks(chunks: Sequence[Chunk], cells: Mapping[str, Cell], replicates: int) -> Iterator[Pick]:
    """The first is from the cell that was begun last, as that has had the most to inherit."""
    spans: dict[str, list[tuple[Chunk, int]]] = {}
    for chunk in sorted(chunks, key=lambda chunk: chunk.path.stat().st_mtime_ns):
        for row, key in enumerate(chunk.cells):
            if key in cells:
                spans.setdefault(key, []).append((chunk, row))
    keys = list(spans)
    chance = random.Random(len(keys))
    keys = [*keys[-1:], *chance.sample(keys[:-1], len(keys[:-1]))]
    seen: set[tuple[str, int]] = set()
    failed = {(c, failure.row, failure.replicate) for c in chunks for failure in c.failures}
    stored = sum(min(c.stop, replicates) - c.start for found in spans.values() for c, _ in found)
    # Drawing until all are seen would take long to find the last few, which are not needed.
    for draw, key in zip(range(10 * stored), cycle(keys), strict=False):
        chunk, row = chance.choice(spans[key]) if draw else spans[key][-1]
        span = range(chunk.start, min(chunk.stop, replicates))
        replicate = chance.choice(span) if draw else span[-1]
        if (key, replicate) not in seen and (chunk, row, replicate) not in failed:
            seen.add((key, replicate))
            yield Pick(chunk.path.absolute(), row, replicate, cells[key])


def repeat(model: ModelRef, picks: list[Pick], timeout: float | None, budget: Budget) -> Finding:
    policy = Policy(record=True, timeout=timeout and _LENIENCE * timeout)
    again = _afresh(model, picks, policy, budget)
    picks = picks[: len(again.pieces) + len(again.failures)]
    finding = Finding(picks, again.trace)
    finding.called_solvers = any(piece.solves for piece in again.pieces)
    finding.failed = [(picks[failure.row], failure.message) for failure in again.failures]
    chunks = {path: Chunk.read(path) for path in {pick.chunk for pick in picks}}
    stored, version = _stored(picks, chunks), functools.cache(libraries.version)
    tolerances = {path: _tolerance(chunk, version) for path, chunk in chunks.items()}
    for piece in sorted(again.pieces, key=lambda piece: piece.row):
        pick, before = picks[piece.row], stored[piece.row]
        if difference := first_difference(before, piece, model, tolerances[pick.chunk]):
            finding.differing = pick, difference
            finding.foreign = _is_foreign(chunks[pick.chunk])
            finding.repeatable = _is_repeatable(model, picks, again, piece.row, policy)
            return finding
        finding.rounded += first_difference(before, piece, model, 0) is not None
    names = dict.fromkeys(name for piece in again.pieces for name in piece.arrays)
    finding.stopwatches = [name for name in names if comparison.is_stopwatch(name, model)]
    if again.own_seed and _all_alike(model, picks, stored):
        finding.own_seed = again.own_seed
    return finding


def _afresh(model: ModelRef, picks: list[Pick], policy: Policy, budget: Budget) -> Harvest:
    """Repeat as many of the picks as the budget allows.

    The first pays for imports, loading and compiling, and a later one may too, if it is the first
    to take some branch. Neither is held against the budget, unless all are as slow.
    """
    with contextlib.closing(Supervisor(model)) as supervisor:
        harvest = supervisor.harvest([pick.span(n) for n, pick in enumerate(picks[:1])], policy)
        guess = min([harvest.seconds, *_earlier_estimates(picks)])
        timings: list[float] = []
        for number, pick in enumerate(picks[1:], start=1):
            usual = statistics.median_low([guess, *timings])
            spent = sum(timings) - max(timings) + usual if timings else 0.0
            if number >= budget.least and spent + usual > budget.seconds:
                break
            before = harvest.seconds
            supervisor.harvest([pick.span(number)], policy, into=harvest)
            timings.append(harvest.seconds - before)
    return harvest


def _earlier_estimates(picks: Sequence[Pick]) -> Iterator[float]:
    """Yield the seconds of a replicate, as the sweep gives them and as some chunks took."""
    yield from (pick.cell.seconds for pick in picks[1:2] if pick.cell.seconds)
    chunks = map(Chunk.read, {pick.chunk for pick in picks[:_TIMED_CHUNKS]})
    paces = [c.trace.seconds / (len(c.cells) * (c.stop - c.start)) for c in chunks if c.trace]
    if any(paces):
        yield statistics.median_low(filter(None, paces))


def _is_repeatable(
    model: ModelRef, picks: list[Pick], one: Harvest, odd: int, policy: Policy
) -> bool:
    """Tells a model that keeps state from one that has changed: backwards, then the odd one out."""
    numbers = [*reversed(range(len(picks))), odd]
    with contextlib.closing(Supervisor(model)) as supervisor:
        other = supervisor.harvest([picks[n].span(n) for n in numbers], policy)
    first = {piece.row: piece for piece in one.pieces}
    return not any(first_difference(first.get(p.row, p), p, model) for p in other.pieces)


def _stored(picks: Sequence[Pick], chunks: Mapping[Path, Chunk]) -> dict[int, Piece]:
    found: dict[int, Piece] = {}
    for path, chunk in chunks.items():
        own = {n: (p.row, p.span().replicates) for n, p in enumerate(picks) if p.chunk == path}
        found |= zip(own, chunk.pieces(list(own.values())), strict=True)
    return found


def _all_alike(model: ModelRef, picks: Sequence[Pick], stored: Mapping[int, Piece]) -> bool:
    firsts: dict[str, Piece] = {}
    return not any(
        first_difference(firsts.setdefault(pick.cell.key, stored[number]), stored[number], model)
        for number, pick in enumerate(picks)
    )


def _is_foreign(chunk: Chunk) -> bool:
    return chunk.trace is not None and chunk.trace.processor != processor()


def _tolerance(chunk: Chunk, version: Callable[[str], str]) -> float:
    used = chunk.trace.libraries if chunk.trace else {}
    same = chunk.trace and all(version(name) == then for name, then in used.items())
    return comparison.ROUNDING if same and not _is_foreign(chunk) else comparison.FOREIGN_ROUNDING
