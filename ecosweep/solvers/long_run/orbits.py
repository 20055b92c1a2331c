"""The peaks, the period and the averages of a solution, read off its interpolants."""

from collections.abc import Iterator

import numpy as np

from ecosweep.solvers.long_run.system import scattered
from ecosweep.solvers.long_run.trajectory import Piece, Trajectory

_POINTS = 4
"""Gauss's nodes in each step. They serve both to integrate and to bracket the extremes."""
_RETURN = 1e-4
"""How nearly an orbit that is still converging must repeat, as a share of each variable's range."""
_EXACT_RETURN = 1e-6
"""The same for one that comes no closer, as a quasi-periodic orbit does not."""
_MOST_LOOPS = 64


class Orbit:
    """The part of a trajectory that has interpolants. Arrays of states have a column per time."""

    def __init__(self, trajectory: Trajectory) -> None:
        self._pieces = [piece for piece in trajectory.pieces if piece.interpolant is not None]
        coordinates = trajectory.coordinates
        self.populations, self.largest = coordinates.logarithmic, trajectory.largest
        self.noise = np.where(self.populations, 0.0, 1e3 * coordinates.atol)
        """The absolute error that each variable may have, beside its relative error."""
        self.edges = np.unique(np.concatenate([_edges(piece) for piece in self._pieces]))
        self.times = np.concatenate([self.edges[:1], _nodes(self.edges)[0], self.edges[-1:]])
        self.values, self.logs = self.at(self.times), self.logs_at(self.times)

        earlier, later = (self.logs[:, self.between(a, a + 0.5)].max(axis=1) for a in (0, 0.5))
        self.growth = np.where(later == -np.inf, 0.0, np.exp(later - earlier))
        """How many times larger each variable gets in the last half than in the first."""
        small = later < np.log(1e-6 * self.largest)
        unresolved = later <= np.log(np.maximum(self.noise, 1e-100 * self.largest))
        self.fading = (small & (self.growth < 0.9)) | (unresolved & ~self.populations)
        """Whether each variable is absent or dying out."""
        below_tolerance = abs(self.values).min(axis=1) < self.noise
        was_present = coordinates.nonnegative & (self.largest > 0) & ~trajectory.extinct
        self.lost = self.fading & below_tolerance & was_present
        """Whether it has become too small to follow, so that a recovery could have been missed."""

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the states at some times."""
        states = np.empty((len(self.largest), len(times)))
        for piece, chosen, z in self._interpolate(times):
            states[:, chosen] = piece.coordinates.decode(z)
        return states

    def logs_at(self, times: np.ndarray) -> np.ndarray:
        """Return the logarithms of the absolute values of the states at some times."""
        logs = np.empty((len(self.largest), len(times)))
        for piece, chosen, z in self._interpolate(times):
            logs[:, chosen] = piece.coordinates.logarithms(z)
        return logs

    def _interpolate(self, times: np.ndarray) -> Iterator[tuple[Piece, np.ndarray, np.ndarray]]:
        numbers = np.searchsorted([piece.t[0] for piece in self._pieces[1:]], times)
        for number, piece in enumerate(self._pieces):
            chosen = numbers == number
            if chosen.any() and piece.interpolant is not None:
                yield piece, chosen, piece.interpolant(times[chosen])

    def between(self, low: float, high: float) -> slice:
        """Return the columns that cover the time between two shares of the way."""
        start, stop = self.times[0] + np.array([low, high]) * (self.times[-1] - self.times[0])
        first, last = np.searchsorted(self.times, [start, stop]).tolist()
        return slice(max(first - 1, 0), last + 1)

    def sample_times(self, share: float) -> np.ndarray:
        """Return some times after a share of the way. They are densest where steps are short."""
        times = self.times[self.between(share, 1)]
        return times[np.unique((scattered(300) * len(times)).astype(int))]

    def peaks(self, variable: int, sign: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Return the times and the values of its maxima, or with `sign` -1 its minima."""
        series = sign * self.values[variable]
        at = 1 + np.flatnonzero((series[1:-1] > series[:-2]) & (series[1:-1] >= series[2:]))
        if not len(at):
            return np.empty(0), np.empty(0)
        t, reach = self.times[at], (self.times[at + 1] - self.times[at - 1]) / 2
        for _ in range(4):  # The top of a parabola through ever closer points.
            near = np.clip(t + np.array([[-1], [0], [1]]) * reach, *self.times[[0, -1]])
            left, middle, right = sign * self.at(near.ravel())[variable].reshape(3, -1)
            bend = 2 * middle - left - right
            shift = np.clip((right - left) / np.where(bend > 0, 2 * bend, np.inf), -1, 1)
            t, reach = np.clip(t + shift * reach, *self.times[[0, -1]]), reach / 8
        tops = np.maximum(sign * self.at(t)[variable], series[at])
        # The top at a switch is a corner, and the steps end there.
        after = np.searchsorted(self.edges, self.times[at])
        corners = sign * self.at(self.edges[np.append(after - 1, after)])[variable]
        return t, sign * np.maximum(tops, corners.reshape(2, -1).max(axis=0))

    def crossings(self) -> np.ndarray:
        """Return the times at which one variable rises through the middle of its range.

        It is the variable whose range is widest for its size, among those that persist.
        """
        ranges = np.ptp(self.values, axis=1) - self.noise
        widths = np.where(self.fading, 0.0, ranges / abs(self.values).max(axis=1))
        variable = np.argmax(widths)
        if not widths[variable] > 1e-6:
            return np.empty(0)
        series = self.values[variable]
        level = (series.min() + series.max()) / 2
        at = np.flatnonzero((series[:-1] < level) & (series[1:] >= level))
        low, high = self.times[at], self.times[at + 1]
        for _ in range(12):
            middle = (low + high) / 2
            is_below = self.at(middle)[variable] < level
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        below, above = self.at(low)[variable] - level, self.at(high)[variable] - level
        return low + (high - low) * below / np.where(below == above, np.inf, below - above)

    def period(self, crossings: np.ndarray) -> float | None:
        """Return the period, if all crossings repeat in state and timing as far as halfway back."""
        times = crossings[::-1]
        if len(times) < 3:
            return None
        # Populations are also compared in logarithms, which shows an invader that is still rare.
        kept, logged = ~self.fading, self.populations & ~self.fading
        states = np.vstack([self.at(times)[kept], self.logs_at(times)[logged]])
        ranges = np.append(np.ptp(self.values[kept], axis=1), np.ptp(self.logs[logged], axis=1))
        noise = np.append(
            1e-8 * abs(self.values[kept]).max(axis=1) + self.noise[kept],
            1e-8 * (1 + abs(self.logs[logged]).max(axis=1)),
        )
        states /= (ranges + noise / _EXACT_RETURN)[:, None]

        closest_shorter = np.inf
        for loops in range(1, min(_MOST_LOOPS, (len(times) - 1) // 2) + 1):
            count = max(2, len(times) // 2 // loops) * loops + 1
            periods = times[: count - loops] - times[loops:count]
            misses = abs(states[:, loops:count] - states[:, : count - loops]).max(axis=0)
            drift = abs(states[:, :count] - states[:, np.arange(count) % loops]).max()
            drift = max(drift, np.ptp(periods) / periods[0])
            converging = misses[:loops].max() < 0.5 * misses[-loops:].max()
            repeats = drift <= _EXACT_RETURN or (drift <= _RETURN and converging)
            going_on = self.times[-1] - times[0] < 1.01 * periods[0]
            # Just before a period doubles, the loops alternate for long, but less and less.
            if repeats and going_on and drift < 0.01 * closest_shorter:
                return periods[::loops].mean()
            closest_shorter = min(
                closest_shorter, max(misses[:loops].max(), np.ptp(periods) / periods[0])
            )
        return None

    def statistics(self, start: float) -> dict[str, np.ndarray]:
        """Return the minimum, maximum, mean and cv of each variable, from `start` on."""
        times, weights = _nodes(np.append(start, self.edges[self.edges > start]))
        values, weights = self.at(times), weights / weights.sum()
        mean = (values * weights).sum(axis=1)
        relative = values / np.where(mean == 0, np.nan, mean)[:, None]
        found = {"mean": mean, "cv": np.sqrt(((relative - 1) ** 2 * weights).sum(axis=1))}
        values = np.column_stack([values, self.at(np.array([start, self.times[-1]]))])
        for name, sign in (("minimum", -1), ("maximum", 1)):
            tops = (self.peaks(i, sign) for i in range(len(mean)))
            inner = [(sign * top[when >= start]).max(initial=-np.inf) for when, top in tops]
            found[name] = sign * np.maximum(inner, (sign * values).max(axis=1))
        return found


def _edges(piece: Piece) -> np.ndarray:
    """Return the ends of the steps, and more times where a common population changes quickly."""
    logs = piece.z[piece.coordinates.logarithmic]
    logs = np.maximum(logs, logs.max(axis=1, keepdims=True) - 25)
    parts = 1 + (2 * abs(np.diff(logs)).max(axis=0, initial=0)).astype(int)
    ends = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(ends[-1] + 1), ends, piece.t)


def _nodes(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
