"""The peaks, the period and the averages of a solution, read off its interpolant."""

from typing import Any

import numpy as np

_POINTS = 4
"""Gauss's nodes in each step. They serve both to integrate and to bracket the extremes."""
_RETURN = 1e-4
"""How nearly an orbit must repeat itself, as a share of each variable's range."""
_MOST_LOOPS = 64


class Orbit:
    def __init__(self, sol: Any) -> None:
        self.sol = sol
        self.times = np.concatenate([sol.ts[:1], _nodes(sol.ts)[0], sol.ts[-1:]])
        self.values = sol(self.times)

    def between(self, low: float, high: float) -> np.ndarray:
        """The states between two shares of the way."""
        start, stop = self.times[0] + np.array([low, high]) * np.ptp(self.times)
        inside = self.values[:, (self.times > start) & (self.times < stop)]
        return np.column_stack([self.sol(start), inside, self.sol(min(stop, self.times[-1]))])

    def peaks(self, variable: int, sign: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The times and the values of its maxima, or with `sign` -1 its minima."""
        series = sign * self.values[variable]
        at = 1 + np.flatnonzero((series[1:-1] > series[:-2]) & (series[1:-1] >= series[2:]))
        if not len(at):
            return np.empty(0), np.empty(0)
        t, reach = self.times[at], (self.times[at + 1] - self.times[at - 1]) / 2
        for _ in range(4):  # The top of a parabola through ever closer points.
            near = np.clip(t + np.array([[-1], [0], [1]]) * reach, *self.times[[0, -1]])
            left, middle, right = sign * self.sol(near.ravel())[variable].reshape(3, -1)
            bend = 2 * middle - left - right
            shift = np.clip((right - left) / np.where(bend > 0, 2 * bend, np.inf), -1, 1)
            t, reach = np.clip(t + shift * reach, *self.times[[0, -1]]), reach / 8
        return t, sign * np.maximum(sign * self.sol(t)[variable], series[at])

    def crossings(self) -> np.ndarray:
        """The times at which the variable of widest range rises through the middle of it."""
        series = self.values[variable := np.argmax(np.ptp(self.values, axis=1))]
        level = (series.min() + series.max()) / 2
        at = np.flatnonzero((series[:-1] < level) & (series[1:] >= level))
        low, high = self.times[at], self.times[at + 1]
        for _ in range(3 * bool(len(at))):
            below, above = (self.sol(t)[variable] - level for t in (low, high))
            t = low + (high - low) * below / np.where(below == above, np.inf, below - above)
            low, high = t, t + (high - low) * 1e-3
        return low

    def period(self) -> float | None:
        """If the last crossing repeats in state and in timing, as far as halfway back."""
        ranges, sizes = np.ptp(self.values, axis=1), abs(self.values).max(axis=1)
        if len(times := self.crossings()[::-1]) < 3 or ranges.max() <= 1e-6 * sizes.max():
            return None
        states = self.sol(times)
        # A variable that is dying out, or all but constant, has no say.
        fading = abs(states[:, 0]) < np.minimum(1e-6 * sizes.max(), abs(states[:, -1]))
        allowed, states = (_RETURN * ranges + 1e-8 * sizes)[~fading, None], states[~fading]
        for loops in range(1, min(_MOST_LOOPS, (len(times) - 1) // 2) + 1):
            returns = slice(0, max(2, len(times) // 2 // loops) * loops + 1, loops)
            periods = -np.diff(times[returns])
            same = (abs(states[:, returns] - states[:, :1]) <= allowed).all()
            going_on = self.times[-1] - times[0] < 1.01 * periods[0]
            if same and going_on and np.ptp(periods) <= _RETURN * periods[0]:
                return periods.mean()
        return None

    def growth(self) -> float:
        """How many times further from zero it gets in its last half than in its first."""
        return abs(self.between(0.5, 1)).max() / abs(self.between(0, 0.5)).max()

    def statistics(self, start: float) -> dict[str, np.ndarray]:
        """Over the time from `start` on."""
        times, weights = _nodes(np.append(start, self.sol.ts[self.sol.ts > start]))
        values, weights = self.sol(times), weights / weights.sum()
        mean = (values * weights).sum(axis=1)
        spread = np.sqrt(((values - mean[:, None]) ** 2 * weights).sum(axis=1))
        found = {"mean": mean, "cv": spread / np.where(mean == 0, np.nan, abs(mean))}
        values = np.column_stack([values, self.sol([start, self.times[-1]])])
        for name, sign in (("minimum", -1), ("maximum", 1)):
            tops = (self.peaks(i, sign) for i in range(len(mean)))
            inner = [(sign * top[when >= start]).max(initial=-np.inf) for when, top in tops]
            found[name] = sign * np.maximum(inner, (sign * values).max(axis=1))
        return found


def _nodes(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
