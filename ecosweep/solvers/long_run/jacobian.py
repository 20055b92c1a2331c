"""The Jacobian at an equilibrium. Where a variable is zero, it is the limit from above.

So a guard against negative values, such as `np.maximum(y, 0)`, does not change it. An element that
has no such limit, or that differences cannot find, is NaN.
"""

import numpy as np

from ecosweep.solvers.long_run.system import (
    RightHandSide,
    System,
    compiled_derivative,
    scattered,
)

_TINY, _TINIER = 1e-100, 1e-150
_AGREEMENT = 1e-4
"""How well two estimates must agree. The better one, which is used, is far more accurate."""
_SIGNAL = 1e-8
"""A difference of slopes is large enough when it is this share of the terms in them."""


def jacobian(system: System, t: float, y: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the Jacobian. `sizes` has the greatest value that each variable has had, or 1."""
    cutoffs = np.zeros(len(y))
    for i in np.flatnonzero(y == 0).tolist():
        cutoffs[i] = _cutoff(system, t, y, i, sizes[i])
    product = compiled_derivative(system.function, len(y)) if system.compiled else None
    if product is None:
        matrix = _by_differences(system, t, y, np.nan_to_num(cutoffs))
    else:
        matrix = _exactly(product, t, y, np.nan_to_num(cutoffs))
    slopes = system.slopes(t, y)
    for j in np.flatnonzero(y == 0).tolist():
        # A slope that jumps at zero, as when a fixed harvest stops there, has no derivative.
        jumps = abs(system.slopes_with(t, y, j, _TINIER) - slopes) > 1e-20 * sizes / t
        matrix[jumps, j] = np.nan
        if np.isnan(cutoffs[j]):
            matrix[:, j] = np.nan
    return matrix


def largest_real_parts(matrix: np.ndarray) -> np.ndarray:
    """Return, for each variable, the largest real part of the eigenvalues of its block.

    Blocks are the groups of variables that affect each other both ways. A block with an unknown
    element gives NaN, and unknown elements between blocks do not matter.
    """
    blocks = np.zeros(len(matrix), int)
    if np.isnan(matrix).any():
        from scipy.sparse.csgraph import connected_components

        blocks = connected_components(matrix != 0, connection="strong")[1]
    parts = np.full(len(matrix), np.nan)
    for label in np.unique(blocks):
        members = blocks == label
        block = matrix[np.ix_(members, members)]
        if not np.isnan(block).any():
            parts[members] = np.linalg.eigvals(block).real.max()
    return parts


def _cutoff(system: System, t: float, y: np.ndarray, i: int, size: float) -> float:
    """Return a density just above a guard such as `y[y < 1e-9] = 0`, or 0 if there is none.

    It is NaN if the guard acts at densities that are too high to stand for zero.
    """
    at_zero = system.slopes(t, y)[i]
    if system.slopes_with(t, y, i, _TINY)[i] != at_zero:
        return 0.0
    density = np.pi * 1e-40
    while density < 1e-4 * size:
        if system.slopes_with(t, y, i, density)[i] != at_zero:
            return density
        density *= 10
    has_effect = system.slopes_with(t, y, i, size / np.pi)[i] != at_zero
    return np.nan if has_effect else 0.0


def _exactly(product: RightHandSide, t: float, y: np.ndarray, cutoffs: np.ndarray) -> np.ndarray:
    def at(state: np.ndarray) -> np.ndarray:
        return np.transpose([product(t, np.append(state, unit)) for unit in np.eye(len(y))])

    if (y != 0).all():
        exact = at(y)
        return np.where(np.isfinite(exact), exact, np.nan)
    # The two states approach zero from different directions, on which a limit must not depend.
    tilt = 1 + 0.2 * scattered(len(y))
    near, nearer = (np.where(y == 0, small, y) for small in (_TINY * tilt, _TINIER / tilt))
    first, second = at(near), at(nearer)
    for i in np.flatnonzero(cutoffs).tolist():
        above = nearer.copy()
        above[i] = cutoffs[i]
        first[:, i] = second[:, i] = product(t, np.append(above, np.eye(len(y))[i]))
    tends_to_zero = abs(second) < 0.35 * abs(first)
    agrees = np.isfinite(second) & (abs(first - second) <= _AGREEMENT * abs(second))
    return np.where(tends_to_zero, 0.0, np.where(agrees, second, np.nan))


def _by_differences(system: System, t: float, y: np.ndarray, cutoffs: np.ndarray) -> np.ndarray:
    n = len(y)
    central, changes = np.zeros((2, n, n))
    for j in np.flatnonzero(y).tolist():
        step = 3e-6 * y[j]
        ahead, behind = (system.slopes_with(t, y, j, y[j] + h) for h in (step, -step))
        changes[:, j] = ahead - behind
        central[:, j] = changes[:, j] / (2 * step)
    terms = abs(central) @ abs(y) + abs(np.nan_to_num(system.slopes(t, y)))
    matrix = central.copy()
    for j in range(n):
        unresolved = (terms > 0) & ~(abs(changes[:, j]) >= 10 * _SIGNAL * terms)
        if unresolved.any():
            lowest = max(cutoffs[j], 1e-6 * abs(y[j]) or 1e-30)
            steps = lowest * 10.0 ** np.arange(45 if y[j] == 0 else 20)
            matrix[unresolved, j] = _forwards(system, t, y, j, steps, terms)[unresolved]
        if y[j] == 0:  # Slopes with no terms at all have no rounding errors to outweigh.
            lowest = max(cutoffs[j], system.least_accurate_density(t, y, j), _TINY)
            steps = lowest * 10.0 ** np.arange(4)
            matrix[terms == 0, j] = _forwards(system, t, y, j, steps, terms)[terms == 0]
    return np.where(np.isfinite(matrix), matrix, np.nan)


def _forwards(
    system: System, t: float, y: np.ndarray, j: int, steps: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """Return a column by forward differences, each element from the first step that resolves it.

    Each step is ten times the one before, so the units of the variable do not matter.
    """
    slopes = np.array([system.slopes_with(t, y, j, y[j] + step) for step in steps])
    changes = np.diff(slopes, axis=0)
    secants = changes / np.diff(steps)[:, None]
    extrapolated = (10 * secants[:-1] - secants[1:]) / 9
    resolved = abs(changes[:-2]) >= _SIGNAL * terms
    level, rows = resolved.argmax(axis=0), np.arange(len(y))
    best, check = extrapolated[level, rows], extrapolated[level + 1, rows]
    agrees = abs(best - check) <= _AGREEMENT * abs(best)
    # A term of higher order gives secants that shrink by a constant factor with the step.
    ratios = secants[level, rows] / secants[level + 1, rows]
    next_ratios = secants[level + 1, rows] / secants[level + 2, rows]
    tends_to_zero = (ratios < 0.99) & (abs(ratios - next_ratios) < 1e-3 * (1 - ratios))
    no_effect = ~resolved.any(axis=0) & np.isfinite(changes[0])
    return np.where(no_effect | tends_to_zero, 0.0, np.where(agrees, best, np.nan))
