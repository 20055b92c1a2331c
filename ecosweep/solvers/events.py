"""Finds the events in steps that CyRK or SciPy has taken.

As in SciPy, an event happens in a step if its function has changed sign between the two ends, or
is zero at either. Compiled functions are also looked at within each step, to find two crossings
there. Those count only if the function gets further past zero than the tolerance could explain.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.equations import Equations
from ecosweep.solvers.parts import Part
from ecosweep.solvers.problem import Problem
from ecosweep.solvers.running.job import NEAR_MISS, PARTS

Solution = Callable[[Any], np.ndarray]
"""It gives the state at a time, or a column for each of an array of times."""

_PRECISION = 4 * np.finfo(float).eps


class EventFinder:
    def __init__(self, problem: Problem, equations: Equations | None) -> None:
        """Without `equations`, it calls the user's own functions."""
        self._problem, self._events = problem, problem.events or []
        self._compiled = equations.evaluator("events") if equations else None
        self._sign = problem.sign
        self._directions = np.array([event.direction for event in self._events])
        self._lives = np.array([event.lives for event in self._events], float)
        self._found: list[list[tuple[float, np.ndarray]]] = [[] for _ in self._events]
        self._outcomes: set[tuple[int, bool]] = set()
        self._branch_points: list[np.ndarray] = []

    def values(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return a row of the functions' values for each time and state."""
        if not self._compiled:
            rows = zip(times, states, strict=True)
            return np.array(
                [[self._value(i, t, y) for i in range(len(self._events))] for t, y in rows]
            )
        table = self._compiled.table(self._sign * times, states)
        for flag, column in enumerate(table[:, len(self._events) :].T != 0):
            for row in {column.argmax(), column.argmin()}:
                if (flag, column[row]) not in self._outcomes:
                    self._outcomes.add((flag, column[row]))
                    self._branch_points.append(np.append(self._sign * times[row], states[row]))
        return table[:, : len(self._events)]

    def first_terminal_step(self, g: np.ndarray) -> int | None:
        """Return the step by which the values at the ends of steps show a terminal event."""
        ended = (np.cumsum(self._crosses(g[:-1], g[1:]), axis=0) >= self._lives).any(axis=1)
        return int(ended.argmax()) if ended.any() else None

    def search(
        self, times: np.ndarray, g: np.ndarray, solution: Solution
    ) -> tuple[float, np.ndarray] | None:
        """Note the events in some steps. Return the time and state of a terminal one, if any."""
        crossing, inside = self._crosses(g[:-1], g[1:]), None
        if self._compiled:
            grid, inside = self._within_steps(times, g, solution)
            grid = np.repeat(grid[..., None], len(self._events), axis=2)
            self._look_between_samples(grid, inside, solution)
            changes = (inside[:, :-1] > 0) != (inside[:, 1:] > 0)
            several = changes.sum(axis=1) > 1
            crossing |= several
        for step in np.flatnonzero(crossing.any(axis=1)):
            roots = []
            for event in np.flatnonzero(crossing[step]).tolist():
                points = [(times[i], g[i, event]) for i in (step, step + 1)]
                if inside is not None and several[step, event]:
                    inner = grid[step, 1:-1, event], inside[step, 1:-1, event]
                    points[1:1] = self._excursions(event, *inner, solution)
                for a, b in itertools.pairwise(points):
                    if self._crosses(a[1], b[1])[event]:
                        roots.append((self._root(event, a, b, solution), event))
            for t, event in sorted(roots, key=lambda root: self._sign * root[0]):
                self._found[event].append((t, solution(t)))
                self._lives[event] -= 1
                if self._lives[event] <= 0:
                    return self._found[event][-1]
        return None

    def add_to(self, part: Part) -> None:
        n = len(part.state)
        part.t_events = [np.array([t for t, _ in found]) for found in self._found]
        part.y_events = [np.reshape([y for _, y in found], (-1, n)) for found in self._found]
        part.event_points = [p for p in self._branch_points if p[0] <= self._sign * part.end]

    def _crosses(self, old: Any, new: Any) -> np.ndarray:
        up = (old <= 0) & (new >= 0) & (self._directions >= 0)
        return up | ((old >= 0) & (new <= 0) & (self._directions <= 0))

    def _within_steps(
        self, times: np.ndarray, g: np.ndarray, solution: Solution
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return evenly spaced times by step, ends included, and the values by event there."""
        assert self._compiled
        grid = times[:-1, None] + np.diff(times)[:, None] * (np.arange(PARTS + 1) / PARTS)
        inner, count = grid[:, 1:-1].ravel(), len(self._events)
        table = self._compiled.table(self._sign * inner, solution(inner).T)[:, :count]
        columns = g[:-1, None], table.reshape(-1, PARTS - 1, count), g[1:, None]
        return grid, np.concatenate(columns, axis=1)

    def _look_between_samples(
        self, grid: np.ndarray, values: np.ndarray, solution: Solution
    ) -> None:
        """Where a parabola through three samples comes close to zero, move one to the extreme."""
        from scipy.optimize import minimize_scalar

        side = np.sign(values[:, :1])
        past = -side * values
        a, b, c = past[:, :-2], past[:, 1:-1], past[:, 2:]
        with np.errstate(all="ignore"):
            bend, slope = 2 * b - a - c, 0.5 * (c - a)
            reach = np.where(abs(slope) < bend, b + 0.5 * slope**2 / bend + NEAR_MISS * bend, 0)
        for step, event in np.argwhere((reach.max(axis=1) > 0) & (past.max(axis=1) < 0)).tolist():
            middle, sign = 1 + reach[step, :, event].argmax(), side[step, 0, event]
            low, high = grid[step, [middle - 1, middle + 1], event]

            def distance(share: float, event: int, sign: float, low: float, high: float) -> float:
                t = low + share * (high - low)
                return sign * self._value(event, t, solution(t))

            found = minimize_scalar(distance, bounds=(0, 1), args=(event, sign, low, high))
            grid[step, middle, event] = low + found.x * (high - low)
            values[step, middle, event] = sign * found.fun

    def _excursions(
        self, event: int, times: np.ndarray, values: np.ndarray, solution: Solution
    ) -> list[tuple[float, float]]:
        """Return the extreme of each stretch of one sign, if it is clear of the tolerance."""
        assert self._compiled
        kept = []
        for _, run in itertools.groupby(zip(times, values, strict=True), lambda p: p[1] > 0):
            t, value = max(run, key=lambda point: abs(point[1]))
            y = solution(t)
            errors = np.diag(self._problem.atol + self._problem.rtol * abs(y))
            moved = self._compiled.table(np.full(len(y), self._sign * t), y + errors)
            if abs(value) > abs(moved[:, event] - value).sum():
                kept.append((t, value))
        return kept

    def _root(
        self, event: int, a: tuple[float, float], b: tuple[float, float], solution: Solution
    ) -> float:
        from scipy.optimize import brentq

        # The interpolant need not pass exactly through the ends, so their values are given.
        ends = dict([a, b])

        def value(t: float) -> float:
            return ends[t] if t in ends else self._value(event, t, solution(t))

        return brentq(value, a[0], b[0], xtol=_PRECISION, rtol=_PRECISION, disp=False)

    def _value(self, event: int, t: float, y: np.ndarray) -> float:
        if self._compiled:
            return self._compiled(self._sign * t, y).item(event)
        return float(np.asarray(self._events[event].function(t, y)).item())
