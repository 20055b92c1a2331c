"""Decides whether an orbit is at an equilibrium, or is close to one and approaching it."""

from typing import NamedTuple

import numpy as np

from ecosweep.solvers.long_run.jacobian import jacobian, largest_real_parts
from ecosweep.solvers.long_run.orbits import Orbit
from ecosweep.solvers.long_run.system import System, scattered

_NEAR = 1e-3
"""The relative distance from a stable equilibrium within which a system is taken to reach it."""
_REACHED = 1e-7


class Equilibrium(NamedTuple):
    y: np.ndarray
    jacobian: np.ndarray | None
    """None if it changes with time. The orbit's stability is then still to be checked."""


def find_equilibrium(system: System, orbit: Orbit) -> Equilibrium | None:
    """Return the orbit's equilibrium, if it has one. Each variable is judged by its own size."""
    t, end = orbit.times[-1], orbit.values[:, -1]
    largest = np.where(orbit.largest == 0, 1.0, orbit.largest)
    tenths = [orbit.values[:, orbit.between(k / 10, (k + 1) / 10)] for k in range(10)]
    latest, movement = abs(tenths[-1]).max(axis=1), np.ptp(tenths[-1], axis=1)
    sizes = np.maximum(abs(orbit.values).max(axis=1), _NEAR * largest)
    if (movement > 2 * _NEAR * sizes).any():
        return None

    small = latest <= _NEAR * sizes
    steady = (movement <= 2 * _NEAR * latest) & (latest > np.maximum(orbit.noise, 1e-100 * largest))
    stopped = np.zeros(len(end), bool)
    for i in np.flatnonzero(small & (end != 0)).tolist():
        stopped[i] = _is_below_cutoff(system, t, end, i, _NEAR * largest[i])
    steady &= ~stopped
    sizes = np.where(steady, latest, sizes)
    dying = orbit.populations & small & ~steady & ~stopped
    if (orbit.logs[dying, -1] >= orbit.logs[dying][:, orbit.between(0.5, 0.8)].max(axis=1)).any():
        return None
    absent = dying | stopped | ((end == 0) & (system.slopes(t, end) == 0))
    y = _newton(system, t, end, np.where(small & ~steady, 0.0, end), absent, sizes, largest)

    distances = np.array([abs(part - y[:, None]).max(axis=1) for part in tenths])
    distances[:, stopped] = 0
    away = (distances / sizes).max(axis=1)
    closing = away[-1] <= _REACHED or (away[-1] <= _NEAR and away[-1] < 0.99 * away[-3])
    disturbed = (away[1:] > np.maximum(10 * away[:-1], _NEAR)).any()
    # A variable that was once far larger may still be cycling at a small amplitude.
    resolution = np.maximum(orbit.noise, 1e-100 * largest)
    shrinking = distances[-1] <= np.maximum(0.9 * distances[:5].max(axis=0), resolution)
    if not closing or disturbed or not (steady | shrinking).all():
        return None

    times = np.append(t, orbit.sample_times(0.75))
    for time in times if system.reads_time else [t]:
        slopes = system.slopes(time, y)
        if np.isnan(slopes).any():  # As with 0 / 0 or 0 log 0.
            slopes = system.slopes(time, np.where(y == 0, 1e-150, y))
        if not (abs(slopes) * t <= _NEAR * sizes).all():
            return None
    displaced = y + _NEAR * sizes * (1 + scattered(len(y)))
    if system.is_forced(times, displaced, 1e-9 * sizes / t):
        return Equilibrium(y, None)

    # A system also lingers where the slopes are small but have no zero, as just past a fold.
    if not _is_root(system, t, y, displaced, absent):
        y = _newton(system, t, end, y, absent, sizes, largest)
        if not _is_root(system, t, y, displaced, absent):
            return None
    matrix = jacobian(system, t, y, largest)
    # A saddle is where a system lingers, unless the way out is by variables that never moved.
    moved = (orbit.values != system.y0[:, None]).any(axis=1)
    escape = largest_real_parts(matrix[np.ix_(moved, moved)])
    rounding = (1e-14 if system.compiled else 1e-9) * np.nan_to_num(abs(np.diag(matrix))).max()
    if (escape > 1e-3 / t + rounding).any():
        return None
    return Equilibrium(y, matrix)


def _is_root(
    system: System, t: float, y: np.ndarray, displaced: np.ndarray, absent: np.ndarray
) -> bool:
    """Say whether the slopes are zero, beside how much they change over a short distance."""
    slopes = system.slopes(t, y)
    change = abs(system.slopes(t, displaced) - slopes)
    return not ((abs(slopes) > 1e-5 * change) & ~absent & (y != 0)).any()


def _is_below_cutoff(system: System, t: float, y: np.ndarray, i: int, above: float) -> bool:
    """Say whether a guard such as `max(y, 1e-12)` hides a small variable from its own slope."""
    slopes = [system.slopes_with(t, y, i, value)[i] for value in (y[i], y[i] / 2, 0.0, above)]
    return slopes[0] == slopes[1] == slopes[2] != slopes[3]


def _newton(
    system: System,
    t: float,
    end: np.ndarray,
    y: np.ndarray,
    absent: np.ndarray,
    sizes: np.ndarray,
    largest: np.ndarray,
) -> np.ndarray:
    """Improve the guess `y`, and keep any conserved totals as they are in the state `end`."""
    matrix = jacobian(system, t, y, largest)
    np.fill_diagonal(matrix, np.nan_to_num(np.diag(matrix), nan=-1 / t))
    scaled = np.nan_to_num(matrix) * sizes / sizes[:, None]
    rates = np.maximum(abs(scaled).max(axis=1), 1 / t)
    left, singular_values, _ = np.linalg.svd(scaled / rates[:, None])
    totals = left[:, singular_values < 1e-9].T / rates
    totals /= np.linalg.norm(totals, axis=1, keepdims=True)
    inverse = np.linalg.pinv(np.vstack([scaled / rates[:, None], totals]), 1e-10)
    for _ in range(6):
        slopes = np.nan_to_num(system.slopes(t, np.where(y == 0, 1e-150, y)))
        slopes[absent] = 0
        y = y + sizes * (inverse @ np.append(-slopes / sizes / rates, totals @ ((end - y) / sizes)))
        y[absent | (abs(y) < 1e-12 * sizes)] = 0
    return y
