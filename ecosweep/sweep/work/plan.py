"""Subtracts what the store holds from what the sweeps ask for, and cuts the rest into chunks."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ecosweep.sweep.code.loading import ModelRef
from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.store.chunk import SUFFIX, Chunk
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.store.values import digest
from ecosweep.sweep.work import cover

# A job costs Snakemake and Zarr about 0.1 s, and thousands of them slow a dry run.
CELL_SECONDS = 5e-5
SHORTEST_CHUNK, USUAL_CHUNK, LONG_CHUNK = 0.5, 3.0, 300.0
USUAL_JOBS, MOST_JOBS = 300, 950
"""Boxes are at least half full on average, so there are under twice as many as aimed for."""
CHUNK_BYTES = 64_000_000
CHUNKS_PER_WORKER = 8
UNTIMED_PAIRS = 20_000


@dataclass(frozen=True)
class Recipe:
    """All that a worker needs in order to compute one chunk."""

    model: ModelRef
    cells: list[Cell]
    replicates: range
    files: Mapping[Path, str]
    """The digests that the input files had when the cells were keyed."""
    sweeps: frozenset[str]
    memory: int | None

    @property
    def pairs(self) -> int:
        return len(self.cells) * len(self.replicates)

    @property
    def seconds(self) -> float | None:
        costs = [cell.seconds for cell in self.cells if cell.seconds is not None]
        return sum(costs) * len(self.replicates) if len(costs) == len(self.cells) else None


@dataclass(frozen=True)
class Plan:
    id: str
    """Part of the name of each new chunk, and of no stored one."""
    recipes: dict[Path, Recipe]
    stored: dict[str, list[Path]]
    """The stored chunks that each sweep draws on."""

    def new(self, sweep: str) -> list[Path]:
        return [path for path, recipe in self.recipes.items() if sweep in recipe.sweeps]

    def chunks(self, sweep: str) -> list[Path]:
        return self.stored[sweep] + self.new(sweep)

    def missing(self, sweep: str) -> int:
        return sum(self.recipes[path].pairs for path in self.new(sweep))


class _Gap(NamedTuple):
    """Cells that lack the same replicates, which the same sweeps want."""

    sweeps: frozenset[Sweep]
    span: cover.Span
    cells: list[Cell]

    @property
    def replicates(self) -> int:
        return self.span[1] - self.span[0]


def plan(
    sweeps: Sequence[Sweep],
    store: Store,
    workers: int,
    chunk_seconds: float | None = None,
    planner: str = "",
) -> Plan:
    """Plans from different `planner`s never share a chunk's name."""
    families = dict.fromkeys(sweep.model.ref.family for sweep in sweeps)
    held = [chunk for name in families for chunk in store.chunks(store.paths(f"{name}-"))]
    gaps = _gaps(sweeps, held)
    scale = _Scale(gaps, workers, chunk_seconds)
    recipes = [
        _recipe(gap, cells, span)
        for gap in gaps
        for cells, span in cover.boxes(gap.cells, gap.span, partial(scale.weight, gap))
    ]
    work = [([cell.key for cell in recipe.cells], recipe.replicates) for recipe in recipes]
    id = digest(planner, work, [path.name for path in store.damaged])[:10]
    paths = (f"{r.model.family}-{id}-{number}{SUFFIX}" for number, r in enumerate(recipes))
    return Plan(
        id,
        {store.folder / path: recipe for path, recipe in zip(paths, recipes, strict=True)},
        {sweep.name: [chunk.path for chunk in used_by(sweep, held)] for sweep in sweeps},
    )


def used_by(sweep: Sweep, chunks: Sequence[Chunk]) -> list[Chunk]:
    keys = {cell.key for cell in sweep.cells}
    return [c for c in chunks if c.start < sweep.replicates and not keys.isdisjoint(c.cells)]


def _gaps(sweeps: Sequence[Sweep], held: Sequence[Chunk]) -> list[_Gap]:
    spans: dict[str, tuple[cover.Span, ...]] = defaultdict(tuple)
    for chunk in held:
        for key in chunk.cells:
            spans[key] += ((chunk.start, chunk.stop),)
    cells: dict[str, Cell] = {}
    users: dict[str, tuple[Sweep, ...]] = defaultdict(tuple)
    for sweep in sweeps:
        for cell in sweep.cells:
            cells.setdefault(cell.key, cell)
            users[cell.key] += (sweep,)
    # Cells come in a few situations, however many they are, so each is worked out once.
    gaps: dict[tuple[cover.Span, frozenset[Sweep]], list[Cell]] = defaultdict(list)
    situations: dict[object, list[list[Cell]]] = {}
    for key, cell in cells.items():
        if (situation := (users[key], spans[key])) not in situations:
            wanted = {sweep: sweep.replicates for sweep in users[key]}
            situations[situation] = [gaps[gap] for gap in cover.missing(wanted, spans[key])]
        for gap_cells in situations[situation]:
            gap_cells.append(cell)
    return [_Gap(wanting, span, members) for (span, wanting), members in gaps.items()]


class _Scale:
    """Weighs replicates in chunks, so that each worker gets several and there are not too many."""

    def __init__(self, gaps: Sequence[_Gap], workers: int, chunk_seconds: float | None) -> None:
        work = [(cell, gap.replicates) for gap in gaps for cell in gap.cells]
        shares = CHUNKS_PER_WORKER * workers
        seconds = sum(
            CELL_SECONDS + c.seconds * count for c, count in work if c.seconds is not None
        )
        usual = min(max(seconds / USUAL_JOBS, USUAL_CHUNK), LONG_CHUNK)
        self.seconds = chunk_seconds or max(min(seconds / shares, usual), SHORTEST_CHUNK)
        # Two functions of unknown cost may differ any amount, so each sweep is shared out alone.
        pairs: Counter[frozenset[Sweep]] = Counter()
        for gap in gaps:
            pairs[gap.sweeps] += len(gap.cells) * gap.replicates
        self.untimed_pairs = {
            s: min(math.ceil(n / shares), UNTIMED_PAIRS) for s, n in pairs.items()
        }
        self.shrink = 1.0
        total = sum(self.weight(gap, cell, gap.replicates) for gap in gaps for cell in gap.cells)
        self.shrink = MOST_JOBS / max(total, MOST_JOBS)

    def weight(self, gap: _Gap, cell: Cell, count: int) -> float:
        if cell.seconds is None:
            time = count / self.untimed_pairs[gap.sweeps]
        else:
            time = (CELL_SECONDS + cell.seconds * count) / self.seconds
        return self.shrink * max(time, cell.size * count / CHUNK_BYTES)


def _recipe(gap: _Gap, cells: list[Cell], span: cover.Span) -> Recipe:
    sweeps = sorted(gap.sweeps, key=lambda sweep: sweep.name)
    return Recipe(
        model=sweeps[0].model.ref,
        cells=cells,
        replicates=range(*span),
        files={path: d for sweep in sweeps for path, d in sweep.identities.files.items()},
        sweeps=frozenset(sweep.name for sweep in sweeps),
        memory=max(sweep.resources.memory or 0 for sweep in sweeps) or None,
    )
