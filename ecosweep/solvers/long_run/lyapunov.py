"""The largest Lyapunov exponent: the mean rate at which a small displacement grows.

Smooth equations are linearised exactly. That would miss what a displacement gains or loses at a
switch, so other equations are followed from two nearby states.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecosweep.solvers.long_run.orbits import Orbit
from ecosweep.solvers.long_run.system import RightHandSide, compiled_derivative, scattered
from ecosweep.solvers.long_run.trajectory import Trajectory
from ecosweep.solvers.recording.tangent import derivative

BLOCKS = 11
"""The first block is not counted: the displacement turns to its fastest direction there."""
_SEPARATION = 1e-5
_MOST_CHANGE = 5.0
"""How many e-foldings the separation of two states may gain or lose before it is reset."""
_MOST_RESETS = 2000
_RARE, _MOST_CHANGE_WHEN_RARE = 1e-60, 100.0
"""The size, relative to their largest, at which lost variables are put back, and the same limit."""


class Exponent(NamedTuple):
    mean: float
    error: float
    """The standard error of the mean over the blocks."""
    latest: float
    """The mean over the last three blocks."""
    may_recover: bool
    """Whether variables that became too small to follow might in truth come back."""


def largest_exponent(trajectory: Trajectory, orbit: Orbit, edges: np.ndarray) -> Exponent:
    """Estimate the exponent over the blocks of time between `edges`. It is NaN on failure."""
    displacement = _Displacement(trajectory, orbit, edges)
    rates = np.full(len(edges) - 2, -np.inf)
    if displacement.direction.any():
        smooth = not trajectory.system.has_switch
        growth = displacement.linearised() if smooth else None
        if growth is None:
            growth = displacement.between_two_states()
        rates = (np.diff(growth) / np.diff(edges))[1:]
    # A displacement of a population that is dying out shrinks with that population.
    dying = list(orbit.logs_at(edges)[orbit.fading & orbit.populations])
    may_recover = False
    if orbit.lost.any():
        dying.append(displacement.of_lost_variables())
        changes = np.diff(dying[-1])[1:]
        may_recover = not changes.mean() + 3 * changes.std() / math.sqrt(len(changes)) < 0
    for logs in dying:
        declines = (np.diff(logs) / np.diff(edges))[1:]
        if declines.mean() > rates.mean():
            rates = declines
    if not np.isfinite(rates).all():
        return Exponent(math.nan, math.nan, math.nan, may_recover)
    error = rates.std(ddof=1) / math.sqrt(len(rates)) if len(rates) > 1 else math.nan
    return Exponent(rates.mean(), error, rates[-3:].mean(), may_recover)


class _Displacement:
    """Its methods return the logarithm of its growth, from the first edge to each edge."""

    def __init__(self, trajectory: Trajectory, orbit: Orbit, edges: np.ndarray) -> None:
        coordinates = trajectory.coordinates
        self._trajectory, self._edges = trajectory, edges
        self._z = coordinates.encode(orbit.at(edges[:1])[:, 0], orbit.logs_at(edges[:1])[:, 0])
        absent = orbit.lost | (~orbit.populations & (orbit.values == 0).all(axis=1))
        self._orbit, self._absent = orbit, absent
        self._rhs = coordinates.right_hand_side(trajectory.system, absent)
        self._atol = coordinates.atol
        self._most_steps = 10 * len(orbit.edges) + 20_000

        sizes = np.maximum(abs(orbit.values).max(axis=1), 1e-3 * orbit.largest * orbit.fading)
        self._sizes = np.where(orbit.populations | (sizes == 0), 1.0, sizes)
        self._positive = ~orbit.populations & ~orbit.fading & (orbit.values > 0).all(axis=1)
        self._troughs = np.where(self._positive, orbit.values.min(axis=1) / self._sizes, 1.0)
        left_out = absent | (orbit.fading & orbit.populations)
        self.direction = np.where(left_out, 0.0, 0.5 + scattered(len(self._z)))
        self.direction /= np.linalg.norm(self.direction) or 1

    def _scales(self, z: np.ndarray) -> np.ndarray:
        """Return the unit in which each variable's displacement is measured at a state."""
        return np.where(self._positive, np.maximum(z, self._troughs * self._sizes), self._sizes)

    def linearised(self) -> np.ndarray | None:
        rhs, n, sizes = self._rhs, len(self._z), self._sizes
        product = compiled_derivative(rhs, n)
        if product is None:
            return None

        def displaced(t: float, state: np.ndarray) -> np.ndarray:
            z, direction = state[:n], state[n:-1]
            change = derivative(rhs, t, z, direction * sizes, product) / sizes
            rate = direction @ change / (direction @ direction)
            return np.concatenate([rhs(t, z), change - rate * direction, [rate]])

        direction = self.direction * self._scales(self._z) / sizes
        state = np.concatenate([self._z, direction / np.linalg.norm(direction), [0]])
        if not np.isfinite(displaced(self._edges[0], state)).all():
            return None
        atol = np.concatenate([100 * self._atol, 1e-8 * np.maximum(self._troughs, 1e-130), [1e-7]])
        result = self._trajectory.solve(
            displaced,
            self._edges[0],
            self._edges[-1],
            state,
            times=self._edges,
            options={"rtol": 1e-8, "atol": atol},
            most_steps=self._most_steps,
        )
        return result.y[-1] if result.status == 0 else None

    def between_two_states(self) -> np.ndarray:
        rhs, n = self._rhs, len(self._z)

        def pair(t: float, both: np.ndarray) -> np.ndarray:
            return np.concatenate([rhs(t, both[:n]), rhs(t, both[n:])])

        def reset(both: np.ndarray) -> tuple[np.ndarray, float]:
            first, apart = both[:n], np.where(self.direction == 0, 0.0, both[n:] - both[:n])
            factor = np.linalg.norm(apart / self._scales(first)) / _SEPARATION
            return np.append(first, first + apart / factor), np.log(factor)

        second = self._z + _SEPARATION * self.direction * self._scales(self._z)
        start, atol = np.append(self._z, second), np.tile(self._atol, 2)
        return self._with_resets(pair, start, atol, reset, _MOST_CHANGE)

    def of_lost_variables(self) -> np.ndarray:
        """The displacement is here a trace of the variables that became too small to follow."""
        lost, trajectory = self._orbit.lost, self._trajectory
        rare = _RARE * self._orbit.largest
        atol = np.where(lost, _RARE * rare, self._atol)
        coordinates = dataclasses.replace(trajectory.coordinates, atol=atol)
        rhs = coordinates.right_hand_side(trajectory.system, self._absent & ~lost)

        def reset(z: np.ndarray) -> tuple[np.ndarray, float]:
            factor = abs(z / rare)[lost].max()
            return np.where(lost, z / factor, z), np.log(factor)

        start = np.where(lost, rare, self._z)
        return self._with_resets(rhs, start, atol, reset, _MOST_CHANGE_WHEN_RARE)

    def _with_resets(
        self,
        rhs: RightHandSide,
        state: np.ndarray,
        atol: np.ndarray,
        reset: Callable[[np.ndarray], tuple[np.ndarray, float]],
        most_change: float,
    ) -> np.ndarray:
        """Solve in short spans, after each of which the displacement gets back its first size.

        `reset` does that, and also returns by how many e-foldings the displacement had grown.
        """
        edges = self._edges
        growth = np.full(len(edges), np.nan)
        growth[0] = total = 0.0
        t, block, length = edges[0], 1, (edges[1] - edges[0]) / 10
        for _ in range(_MOST_RESETS):
            end = edges[block] if t + 1.1 * length >= edges[block] else t + length
            result = self._trajectory.solve(
                rhs,
                t,
                end,
                state,
                times=np.array([end]),
                options={"rtol": 1e-10, "atol": atol},
                most_steps=self._most_steps,
            )
            if result.status != 0:
                break
            new_state, change = reset(result.y[:, -1])
            length = (end - t) * np.clip(0.5 * most_change / abs(change), 0.1, 4)
            if abs(change) <= most_change:
                t, state, total = end, new_state, total + change
            if t == edges[block]:
                growth[block] = total
                block += 1
            if block == len(edges) or not t + length > t:
                break
        return growth
