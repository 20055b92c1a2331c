"""The attributes in which a cube says which solvers ran, and where they failed."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.solves import Tally, combine
from ecosweep.sweep.store.values import plain
from ecosweep.sweep.work.rounds.demand import Demand
from ecosweep.sweep.work.shelf import Selection, Shelf


@dataclass
class _Totals:
    tallies: tuple[Tally, ...] = ()
    failures: Counter[str] = field(default_factory=Counter)
    """The number of replicates that a failed solve gave each status."""
    first_failure: tuple[int, int, str] | None = None
    """The position of its cell, its replicate and its cause."""


def solver_attributes(demand: Demand, shelf: Shelf, in_cube: Selection) -> dict[str, str]:
    """Return `solvers` if any solver ran, and `failed_solves` if that cost a replicate its ok."""
    totals = _add_up(in_cube)
    attributes = {}
    if totals.tallies:
        attributes["solvers"] = json.dumps([_as_json(tally) for tally in totals.tallies])

    failed: dict[str, Any] = {}
    if totals.first_failure:
        position, replicate, cause = totals.first_failure
        failed["statuses"] = dict(sorted(totals.failures.items()))
        failed["first"] = {
            "cell": labels_at(demand.sweep, position),
            "replicate": replicate,
            "cause": cause,
            "stream": demand.sweep.cells[position].stream,
        }
    if demand.sweep.threshold:
        keys = [*(cell.key for cell in demand.sweep.cells), *demand.probes]
        searched = _add_up(shelf.select(keys, [demand.count(key) for key in keys]))
        if outside := searched.failures.total() - totals.failures.total():
            failed["in_threshold_search"] = outside
    if failed:
        attributes["failed_solves"] = json.dumps(failed)
    return attributes


def _add_up(selection: Selection) -> _Totals:
    totals = _Totals()
    for records, index, positions, replicates in selection.solves():
        counts = np.bincount(index, minlength=len(records)).tolist()
        used = [(record, count) for record, count in zip(records, counts, strict=True) if count]
        tallies = [tally.times(count) for record, count in used for tally in record.tallies]
        totals.tallies = combine([*totals.tallies, *tallies])
        for record, count in used:
            if record.failure:
                totals.failures[record.failure] += count

        has_failed = np.array([record.failure is not None for record in records])
        for at in np.flatnonzero(has_failed[index])[:1]:
            failure = int(positions[at]), int(replicates[at]), records[index[at]].message
            totals.first_failure = min(failure, totals.first_failure or failure)
    return totals


def _as_json(tally: Tally) -> dict[str, Any]:
    """A tolerance is a number, or the two ends of its range."""
    tolerances = {name: low if low == high else [low, high] for name, low, high in tally.tolerances}
    return tally._asdict() | {"tolerances": tolerances}


def labels_at(sweep: Sweep, position: int) -> dict[str, Any]:
    labels: dict[str, Sequence[Any]] = {**sweep.axes, "case": list(sweep.cases)}
    places = np.unravel_index(position, list(sweep.sizes.values())) if sweep.sizes else ()
    cell = {dim: labels[dim][int(place)] for dim, place in zip(sweep.sizes, places, strict=True)}
    return plain(cell, sweep.folder)
