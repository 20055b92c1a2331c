"""Finds what marks a pulse, so that no step passes over one.

A pulse in time is made by a comparison, or by a steep function of something that passes through
zero: `50 < t < 51`, `t % 10 < 0.1`, `exp(-(t - 50) ** 2 / w)`, `sin(t) ** 100`. So the marks are
the comparisons and whole numbers that depend on time alone, and the signs and quadrants of what
goes into steep functions. A landmark is a time at which a mark changes, and a step ends at each.

A pulse in the state is a band between two thresholds. Its zone is a count that changes by one at
either edge, and a step in which it changes by two is taken again, shorter.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ecosweep.solvers.recording.tape import ZERO
from ecosweep.solvers.running.runs import Run

_DISCRETE = {"lt", "le", "eq", "ne", "floor"}
_GENTLE = {"add", "sub", "neg", "copy", "where", "sin", "cos", "lookup"}
_CROSS_ZERO = {"add", "sub", "fma", "log", "where"}
_MOST_THRESHOLDS = 6


class Landmarks:
    """`marks` and `zones` are slots. The runs in `more` fill those from `size` on."""

    def __init__(self, runs: Sequence[Run], time: int, n: int, size: int) -> None:
        self._runs, self._time, self._size = runs, time, size
        self.more: list[Run] = []
        self.marks: list[int] = []
        self.zones: list[int] = []
        forced = any(run.reads(time) for run in runs)
        if forced or any(run.name in ("lt", "le") for run in runs):
            by_time, self._by_state = depends = np.zeros((2, size), bool)
            by_time[time], self._by_state[time + 1 : time + 1 + n] = True, True
            for run in runs:
                for source in run.sources:
                    depends[:, run.results] |= depends[:, source]
            self.marks = list(self._find_marks(by_time & ~self._by_state)) if forced else []
            self.zones = list(self._find_zones())

    def _new(self, name: str, *sources: int) -> int:
        slot = self._size + len(self.more)
        self.more.append(Run(name, slot, 1, tuple((source, 0) for source in sources)))
        return slot

    def _elements(self, chosen: np.ndarray, *names: str) -> Iterator[tuple[str, int, list[int]]]:
        for run in self._runs:
            if run.name in names and not run.quiet:
                for i in np.flatnonzero(chosen[run.results]).tolist():
                    yield run.name, run.first + i, [at + stride * i for at, stride in run.operands]

    def _find_marks(self, timed: np.ndarray) -> Iterator[int]:
        steep = np.zeros_like(timed)
        for run in reversed(self._runs):
            if timed[run.results].any() and not run.quiet:
                sources = run.sources
                feeds = steep[run.results] | _is_steep(run.name, timed, sources)
                for each in sources:
                    steep[np.extract(feeds & timed[run.results], each)] = True
        if steep[self._time]:
            yield self._new("lt", ZERO, self._time)
        for _, slot, _ in self._elements(timed, *_DISCRETE):
            yield slot
        for _, _, sources in self._elements(timed, "max", "min"):
            yield self._new("lt", *sources)
        for _, _, sources in self._elements(timed & steep, "sin", "cos"):
            yield self._new("quadrant", *sources)
        for _, slot, _ in self._elements(timed & steep, *_CROSS_ZERO):
            yield self._new("lt", ZERO, slot)

    def _find_zones(self) -> Iterator[int]:
        by_state, new = self._by_state, self._new
        signed = {slot: sources[0] for _, slot, sources in self._elements(by_state, "abs")}
        thresholds: dict[int, list[int]] = {}
        for _, _, (a, b) in self._elements(by_state, "lt", "le"):
            if by_state[a] != by_state[b]:
                value, level = (a, b) if by_state[a] else (b, a)
                levels = [level, new("neg", level)] if value in signed else [level]
                thresholds.setdefault(signed.get(value, value), []).extend(levels)
        for value, levels in thresholds.items():
            for a, b in combinations(levels[:_MOST_THRESHOLDS], 2):
                passed = new("add", new("lt", a, value), new("lt", b, value))
                yield new("mul", passed, new("ne", a, b))


def _is_steep(name: str, timed: np.ndarray, sources: list[Any]) -> Any:
    if name in ("mul", "fma"):
        return timed[sources[0]] & timed[sources[1]]
    return timed[sources[1]] if name == "div" else name not in _GENTLE
