"""Subtracts what the store holds from what the sweeps ask for, and cuts the rest into chunks."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.store.chunk import SUFFIX, Chunk
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.store.values import digest
from ecosweep.sweep.work import cover
from ecosweep.sweep.work.holdings import Holdings, Pair, holdings, standing_failures
from ecosweep.sweep.work.recipe import Recipe
from ecosweep.sweep.work.rounds.demand import Demand, demand_of

# A job costs Snakemake and Zarr about 0.1 s, and thousands of them slow a dry run.
CELL_SECONDS = 5e-5
SHORTEST_CHUNK, USUAL_CHUNK, LONG_CHUNK = 0.2, 3.0, 300.0
USUAL_JOBS, MOST_JOBS = 300, 950
"""Boxes are at least half full on average, so there are under twice as many as aimed for."""
CHUNK_BYTES = 64_000_000
CHUNKS_PER_WORKER = 8
UNTIMED_PAIRS = 20_000


@dataclass(frozen=True)
class Plan:
    id: str
    """Part of the name of each new chunk, and of no stored one."""
    recipes: dict[Path, Recipe]
    stored: dict[str, list[Chunk]]
    """The stored chunks that each sweep draws on."""
    held: dict[str, Holdings]
    """For each sweep, all that is stored of its model."""
    demands: dict[str, Demand]
    awaited: Sequence[Path] = ()
    """The chunks of other plans that it counts on."""

    def new(self, sweep: str) -> list[Path]:
        return [path for path, recipe in self.recipes.items() if sweep in recipe.sweeps]

    def chunks(self, sweep: str) -> list[Path]:
        return [chunk.path for chunk in self.stored[sweep]] + self.new(sweep)

    def missing(self, sweep: str) -> int:
        return sum(self.recipes[path].pairs for path in self.new(sweep))

    def lacking(self, sweep: str) -> int:
        """As `missing`, but equal cells, which are computed only once, count each time."""
        demand = self.demands[sweep]
        if len(demand.sweep.by_key) == len(demand.sweep.cells):
            return self.missing(sweep)
        places, lacking = Counter(demand.places), 0
        for recipe in map(self.recipes.__getitem__, self.new(sweep)):
            redone = [recipe.cells[row] for row, _ in recipe.redo]
            each = 1 if redone else len(recipe.replicates)
            lacking += each * sum(places[cell.key] for cell in redone or recipe.cells)
        return lacking

    def reused(self, sweep: str) -> int:
        return self.demands[sweep].pairs - self.lacking(sweep)

    def is_reviewed(self, sweep: str) -> bool:
        return self.held[sweep].unreviewed.keys().isdisjoint(self.stored[sweep])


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
    retry_failed: bool = False,
    prefix: str = "",
    under_way: Mapping[Path, Recipe] | None = None,
) -> Plan:
    """Plans from different `planner`s never share a chunk's name. `prefix` begins the id.

    Chunks that are `under_way` must be of the one model that the sweeps share.
    """
    held: dict[str, Holdings] = {}
    demands: dict[str, Demand] = {}
    gaps, retries, awaited = [], [], []
    groups = _sharing(sweeps)
    for group in groups.values():
        own = holdings(group, store)
        asked = [demand_of(sweep, own.chunks) for sweep in group]
        for demand in asked:
            own.heed(demand.cells)
        covered = {chunk.path: (chunk.cells, chunk.start, chunk.stop) for chunk in own.chunks}
        for path, recipe in (under_way or {}).items():
            keys, span = [cell.key for cell in recipe.cells], recipe.replicates
            if path not in covered and any(d.wants(k, span.start) for d in asked for k in keys):
                covered[path] = keys, span.start, span.stop
                awaited.append(path)
        gaps += _gaps(asked, covered.values())
        retries += _retries(asked, own, retry_failed)
        demands |= {demand.sweep.name: demand for demand in asked}
        held |= {sweep.name: own for sweep in group}
    scale = _Scale(gaps, workers, chunk_seconds, {s: _pace(held[s.name]) for s in sweeps})
    recipes = retries + [
        Recipe.of(gap.sweeps, cells, range(*span))
        for gap in gaps
        for cells, span in cover.boxes(gap.cells, gap.span, partial(scale.weight, gap))
    ]
    recipes = [replace(each, batching=held[min(each.sweeps)].batching) for each in recipes]
    work = [([cell.key for cell in r.cells], r.replicates, r.policy, r.redo) for r in recipes]
    taken = [path.name for family, *_ in groups for path in store.paths(f"{family}-")]
    id = prefix + digest(planner, work, list(groups), taken)[:10]
    paths = (f"{r.model.family}-{id}-{number}{SUFFIX}" for number, r in enumerate(recipes))
    return Plan(
        id,
        {store.folder / path: recipe for path, recipe in zip(paths, recipes, strict=True)},
        {name: demand.among(held[name].chunks) for name, demand in demands.items()},
        held,
        demands,
        awaited,
    )


def _sharing(sweeps: Sequence[Sweep]) -> dict[tuple[Any, ...], list[Sweep]]:
    """Those whose equal keys mean equal values. The same code in two folders may read other files,
    and the same bytes in two places may have other files beside them."""
    places = Counter(sha for _, sha in {file for sweep in sweeps for file in sweep.files.items()})
    groups = defaultdict(list)
    for sweep in sweeps:
        ref = sweep.model.ref
        doubled = [path for path, sha in sweep.files.items() if places[sha] > 1 and ref.file]
        groups[ref.family, ref.exact, ref.file, *sorted(doubled)].append(sweep)
    return groups


def _gaps(demands: Sequence[Demand], held: Iterable[tuple[Iterable[str], int, int]]) -> list[_Gap]:
    spans: dict[str, tuple[cover.Span, ...]] = defaultdict(tuple)
    for keys, start, stop in held:
        for key in keys:
            spans[key] += ((start, stop),)
    cells: dict[str, Cell] = {}
    users: dict[str, tuple[tuple[Sweep, int], ...]] = defaultdict(tuple)
    for demand in demands:
        for key, cell in demand.cells.items():
            cells.setdefault(key, cell)
            users[key] += ((demand.sweep, demand.count(key)),)
    # Cells come in a few situations, however many they are, so each is worked out once.
    gaps: dict[tuple[cover.Span, frozenset[Sweep]], list[Cell]] = defaultdict(list)
    situations: dict[object, list[list[Cell]]] = {}
    for key, cell in cells.items():
        if (situation := (users[key], spans[key])) not in situations:
            lacking = cover.missing(dict(users[key]), spans[key])
            situations[situation] = [gaps[gap] for gap in lacking]
        for gap_cells in situations[situation]:
            gap_cells.append(cell)
    return [_Gap(wanting, span, members) for (span, wanting), members in gaps.items()]


def _retries(demands: Sequence[Demand], held: Holdings, retry_failed: bool) -> list[Recipe]:
    """For each chunk with failures that some sweep does not accept, one recipe."""
    groups: dict[tuple[Chunk, tuple[Demand, ...]], list[Pair]] = defaultdict(list)
    for (key, replicate), (chunk, failure) in standing_failures(held.chunks).items():
        wanting = tuple(
            demand
            for demand in demands
            if demand.wants(key, replicate)
            if retry_failed or not demand.sweep.policy.accepts(failure)
        )
        if wanting:
            groups[chunk, wanting].append((key, replicate))
    recipes = []
    for (chunk, wanting), pairs in groups.items():
        rows = {key: row for row, key in enumerate(dict(pairs))}
        cells = [wanting[0].cells[key] for key in rows]
        recipe = Recipe.of([each.sweep for each in wanting], cells, range(chunk.start, chunk.stop))
        redo = [(rows[key], replicate) for key, replicate in pairs]
        base = chunk.path.absolute()
        recipes.append(replace(recipe, base=base, base_trace=held.traces.get(chunk), redo=redo))
    return recipes


def _pace(held: Holdings) -> float:
    """The seconds of a replicate in the slowest chunk that this code has given."""
    timed = (chunk for chunk in held.chunks if chunk.trace and chunk.trace.seconds)
    paces = (c.trace.seconds / (len(c.cells) * (c.stop - c.start)) for c in timed if c.trace)
    return max(paces, default=math.inf)


class _Scale:
    """Weighs replicates in chunks, so that each worker gets several and there are not too many."""

    def __init__(
        self,
        gaps: Sequence[_Gap],
        workers: int,
        chunk_seconds: float | None,
        paces: Mapping[Sweep, float],
    ) -> None:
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
        self.untimed_pairs = {}
        for sweeps, count in pairs.items():
            # New cells may cost anything, so even a trifle is shared among all the workers.
            trifling = count * max(paces[sweep] for sweep in sweeps) < SHORTEST_CHUNK / 2
            size = math.ceil(count / (workers if trifling else shares))
            self.untimed_pairs[sweeps] = min(size, UNTIMED_PAIRS)
        self.shrink = 1.0
        total = sum(self.weight(gap, cell, gap.replicates) for gap in gaps for cell in gap.cells)
        self.shrink = MOST_JOBS / max(total, MOST_JOBS)

    def weight(self, gap: _Gap, cell: Cell, count: int) -> float:
        if cell.seconds is None:
            time = count / self.untimed_pairs[gap.sweeps]
        else:
            time = (CELL_SECONDS + cell.seconds * count) / self.seconds
        return self.shrink * max(time, cell.size * count / CHUNK_BYTES)
