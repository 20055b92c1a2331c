"""Checks that a trajectory was followed correctly where its variables were extremely small."""

import dataclasses

import numpy as np

from ecosweep.solvers.long_run.trajectory import Trajectory

_SAMPLES = 40
_LOST = 1e4
"""Within this many absolute tolerances of zero, a variable's relative error may be large."""


def were_followed(trajectory: Trajectory) -> bool:
    """Say whether the trajectory is free of errors that arose in a trough and then grew."""
    checks = _floor_mattered, _grew_from_noise, _was_rewritten
    return not any(check(trajectory) for check in checks)


def _was_rewritten(trajectory: Trajectory) -> bool:
    """Say whether the function moves the state itself, as `y[y < 0] = 0` does under a harvest.

    The trajectory follows such a change only where it makes a population extinct.
    """
    for coordinates, times, z, interpolant in trajectory.pieces:
        followed = trajectory.extinct & (interpolant is None)
        for k in np.unique(z.argmin(axis=1)).tolist():
            y = coordinates.decode(z[:, k])
            moved = abs(trajectory.system.rewritten(times[k], y) - y) > 1e-6 * trajectory.largest
            if (moved & ~followed & (trajectory.largest > 0)).any():
                return True
    return False


def _floor_mattered(trajectory: Trajectory) -> bool:
    """Say whether a lower floor would have given other rates, as with ratio-dependent terms."""
    system, n = trajectory.system, len(trajectory.z)
    error, excess = np.zeros((2, n))
    was_below, came_back = np.zeros((2, n), bool)
    depth = np.zeros(n)
    for coordinates, times, z, _ in trajectory.pieces:
        lowest = np.log(coordinates.floor / coordinates.reference)
        below = coordinates.logarithmic[:, None] & (z < lowest[:, None])
        so_far = was_below[:, None] | np.logical_or.accumulate(below, axis=1)
        came_back |= coordinates.logarithmic & (so_far & ~below).any(axis=1)
        was_below, depth = so_far[:, -1], np.where(below[:, -1], lowest - z[:, -1], 0)
        steps = np.flatnonzero(below.any(axis=0))
        if not len(steps):
            continue
        lower = dataclasses.replace(coordinates, floor=coordinates.floor * np.logspace(-8, -10, n))
        used, better = coordinates.right_hand_side(system), lower.right_hand_side(system)
        sampled = steps[np.unique(np.linspace(0, len(steps) - 1, _SAMPLES).astype(int))]
        changes = np.array([better(times[k], z[:, k]) - used(times[k], z[:, k]) for k in sampled])
        sizes = np.where(coordinates.logarithmic | (trajectory.largest == 0), 1, trajectory.largest)
        duration = np.gradient(times)[steps].sum()
        error += abs(changes).max(axis=0) * duration / sizes
        excess += np.maximum(changes.max(axis=0), 0) * duration
    # For a population that never came back, it is enough that it would not have.
    stayed_below = was_below & ~came_back
    still_followed = trajectory.coordinates.logarithmic
    harmless = np.where(stayed_below, (excess <= 0.1 * depth) | ~still_followed, error <= 1e-4)
    return not harmless.all()


def _grew_from_noise(trajectory: Trajectory) -> bool:
    """Say whether variables, such as the stages of a species, recovered from below tolerance."""
    system = trajectory.system
    for coordinates, times, z, _ in trajectory.pieces:
        plain = coordinates.nonnegative & ~coordinates.logarithmic
        lost = plain[:, None] & (abs(z) < _LOST * coordinates.atol[:, None])
        recovers = lost[:, :-1] & ~lost[:, 1:] & (z[:, :-1] != 0)
        for i, k in np.argwhere(recovers)[:_SAMPLES].tolist():
            if abs(z[i, k + 1 :]).max() < 1e3 * _LOST * coordinates.atol[i]:
                continue
            # It is no error if something else supplies the variable.
            y = np.where(lost[:, k], 0.0, coordinates.decode(z[:, k + 1]))
            within_step = np.linspace(times[k], times[k + 1], 4)
            if all(system.slopes(t, y)[i] == 0 for t in within_step):
                return True
    return False
