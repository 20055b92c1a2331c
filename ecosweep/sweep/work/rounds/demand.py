"""The replicates that a sweep is known to need.

Every round begins again from nothing, and looks only at the replicates that the rules ask for. So
what else the store holds, and how it got there, changes no answer.
"""

import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.work.rounds.looks import Looks
from ecosweep.sweep.work.rounds.precision import stop_when_precise
from ecosweep.sweep.work.rounds.threshold import find_crossings


@dataclass(frozen=True, eq=False)
class Demand:
    sweep: Sweep
    final: bool = True
    """Whether nothing more will be asked for once all of this is stored."""
    probes: Mapping[str, Cell] = field(default_factory=dict)
    """Cells between those of the cube."""
    counts: Mapping[str, int] = field(default_factory=dict)
    """The replicates of each cell, where they are not simply the sweep's `replicates`."""
    stops: Mapping[str, int] = field(default_factory=dict)
    """The same for those that go into the cube, which a threshold may look past."""
    findings: Mapping[str, Any] = field(default_factory=dict)
    """Attributes for the cube."""

    @functools.cached_property
    def cells(self) -> Mapping[str, Cell]:
        return {**self.sweep.by_key, **self.probes} if self.probes else self.sweep.by_key

    def count(self, key: str) -> int:
        return self.counts.get(key, self.sweep.replicates)

    def wants(self, key: str, replicate: int) -> bool:
        return key in self.cells and replicate < self.count(key)

    @property
    def most(self) -> int:
        return max([self.sweep.replicates, *self.counts.values()])

    @property
    def places(self) -> list[str]:
        """The key of each cell of the cube, where two may be equal, and of each probe."""
        return [*(cell.key for cell in self.sweep.cells), *self.probes]

    @functools.cached_property
    def pairs(self) -> int:
        return sum(map(self.count, self.places)) if self.counts else self.sweep.pairs

    @functools.cached_property
    def in_cube(self) -> list[int]:
        """The replicates of each of its cells."""
        return [self.stops.get(cell.key, self.sweep.replicates) for cell in self.sweep.cells]

    def among(self, chunks: Sequence[Chunk]) -> list[Chunk]:
        """Those that it draws on."""
        sharing = (chunk for chunk in chunks if not self.cells.keys().isdisjoint(chunk.cells))
        return [c for c in sharing if any(self.wants(key, c.start) for key in c.cells)]


def demand_of(sweep: Sweep, chunks: Sequence[Chunk]) -> Demand:
    """`chunks` are those of its model that count."""
    if not sweep.has_rounds:
        return Demand(sweep)
    looks = Looks(sweep, chunks)
    findings: dict[str, object] = {}
    stops, shortfalls = stop_when_precise(sweep, looks)
    if sweep.threshold:
        findings["thresholds"], doubts = find_crossings(sweep, sweep.threshold, looks)
        shortfalls += doubts
    if shortfalls:
        findings["shortfalls"] = shortfalls
    counts = dict(looks.counts)
    for key in sweep.by_key:
        counts[key] = max(counts.get(key, 0), stops.get(key, sweep.replicates))
    probes = {key: cell for key, cell in looks.cells.items() if key not in sweep.by_key}
    attributes = {name: json.dumps(found) for name, found in findings.items()}
    return Demand(sweep, looks.complete, probes, counts, stops, attributes)
