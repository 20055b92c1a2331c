"""What is stored of each replicate's calls of the solvers."""

from __future__ import annotations

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ecosweep.numerics.solve_log import FailureKind, Solve

MOST_TOLERANCES = 4
"""A method that ran at more tolerances than this has one tally, with their range."""


class Tolerance(NamedTuple):
    name: str
    low: float
    high: float


class Tally(NamedTuple):
    """The number of solves with one method, at one set of tolerances or over a range of them."""

    method: str
    tolerances: tuple[Tolerance, ...]
    solves: int
    compiled: int
    failed: int

    def times(self, factor: int) -> Tally:
        return self._replace(
            solves=factor * self.solves,
            compiled=factor * self.compiled,
            failed=factor * self.failed,
        )


class SolveRecord(NamedTuple):
    """The solves of one replicate."""

    tallies: tuple[Tally, ...] = ()
    failure: FailureKind | None = None
    """The status that a failed solve gave the replicate. None if the model returned a status."""
    message: str = ""
    """Why that solve failed."""

    @property
    def solves(self) -> int:
        return sum(tally.solves for tally in self.tallies)

    @classmethod
    def of(cls, solves: Sequence[Solve], has_own_status: bool) -> SolveRecord:
        """Summarise a replicate's solves. The first that failed decides its status."""
        if len(solves) == 1:
            return _record_of_one(solves[0], has_own_status)
        return _record_of(solves, has_own_status)

    @classmethod
    def from_json(cls, fields: list[Any]) -> SolveRecord:
        stored, failure, message = fields
        tallies = tuple(
            Tally(method, tuple(Tolerance(*each) for each in tolerances), *counts)
            for method, tolerances, *counts in stored
        )
        return cls(tallies, failure, message)


NO_SOLVES = SolveRecord()


def _record_of(solves: Sequence[Solve], has_own_status: bool) -> SolveRecord:
    counts = Counter(solves)
    tallies = combine(_tally_of(solve).times(count) for solve, count in counts.items())
    failed = [solve for solve in counts if solve.failure]
    if has_own_status or not failed:
        return SolveRecord(tallies)
    return SolveRecord(tallies, failed[0].failure, failed[0].message)


@functools.lru_cache(maxsize=64)
def _record_of_one(solve: Solve, has_own_status: bool) -> SolveRecord:
    return _record_of([solve], has_own_status)


def _tally_of(solve: Solve) -> Tally:
    tolerances = tuple(
        Tolerance(name, float(value), float(value)) for name, value in solve.tolerances
    )
    return Tally(solve.method, tolerances, 1, int(solve.compiled), int(solve.failure is not None))


def combine(tallies: Iterable[Tally]) -> tuple[Tally, ...]:
    """Add tallies up. The result does not depend on their order, or on how they were grouped."""
    by_method: dict[tuple[str, ...], dict[object, list[Tally]]] = defaultdict(dict)
    for tally in tallies:
        names = [tolerance.name for tolerance in tally.tolerances]
        by_method[tally.method, *names].setdefault(tally.tolerances, []).append(tally)
    combined: list[Tally] = []
    for by_tolerance in by_method.values():
        totals = [_total(alike) for alike in by_tolerance.values()]
        has_range = any(each.low < each.high for total in totals for each in total.tolerances)
        if has_range or len(totals) > MOST_TOLERANCES:
            totals = [_total(totals)]
        combined += totals
    return tuple(sorted(combined))


def _total(tallies: Sequence[Tally]) -> Tally:
    if len(tallies) == 1:
        return tallies[0]
    tolerances = tuple(
        Tolerance(alike[0].name, min(t.low for t in alike), max(t.high for t in alike))
        for alike in zip(*(tally.tolerances for tally in tallies), strict=True)
    )
    return Tally(
        tallies[0].method,
        tolerances,
        solves=sum(tally.solves for tally in tallies),
        compiled=sum(tally.compiled for tally in tallies),
        failed=sum(tally.failed for tally in tallies),
    )
