"""The probability that R z is positive in every entry, for a standard normal vector z.

The method is importance sampling with minimax tilting (Botev 2017, J. R. Stat. Soc. B 79:125-148).
A rotation of z makes R lower triangular, so that constraint k is a lower bound on z_k, given the
earlier entries. Each z_k is drawn above its bound, from a normal distribution whose mean is shifted
by a *tilt*. The tilts are those that make the largest possible weight smallest. The mean weight is
an unbiased estimate, and that largest weight tells how much the sample can have missed.

All probabilities and weights are handled as logarithms, since they can be far below 1e-308.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ecosweep.ecology import truncated_normal

TARGET_ERROR = 0.0025
"""The relative standard error that the size of the sample is chosen for."""
LARGEST_ERROR = 0.0075
"""An estimate with a larger relative standard error has not converged."""
LARGEST_SHARE = 0.01
"""Nor has one to which a single point could have added more than this share."""

POINTS, SHIFTS = 512, 8
"""A batch of the sample is one set of Sobol points under this many independent random shifts."""
MOST_BATCHES = 256
_BITS = 52
_MOST_NEWTON_STEPS = 200


class Sampler(NamedTuple):
    """All that the estimates for one matrix have in common."""

    constraints: np.ndarray
    """R after the rotation and a reordering of its rows, scaled to have ones on the diagonal."""
    tilt: np.ndarray
    log_largest_weight: float
    """It includes the factor of up to 1.5 from `_unevenly`."""
    batches: int


def make_sampler(R: np.ndarray) -> Sampler | None:
    """Prepare the sampling for a nonsingular R. Return None if it has no chance to converge.

    A pilot sample with a fixed seed sets the number of batches. To stop when the estimate's own
    sample looks precise enough would bias it.
    """
    constraints = _triangular(R)
    if (minimax := _minimax_tilt(constraints)) is None:
        return None
    tilt, log_largest_weight = minimax
    pilot = Sampler(constraints, tilt, log_largest_weight + math.log(1.5), batches=2)
    _, error, share = _sample(pilot, np.random.default_rng(0))
    needed = pilot.batches * max((error / TARGET_ERROR) ** 2, 3 * share / LARGEST_SHARE)
    if not needed < 30 * MOST_BATCHES:
        return None
    return pilot._replace(batches=min(max(math.ceil(needed), 2), MOST_BATCHES))


def log_probability(sampler: Sampler, rng: np.random.Generator) -> float:
    """Return the logarithm of one unbiased estimate, or NaN if it has not converged."""
    log_mean, error, share = _sample(sampler, rng)
    return log_mean if error <= LARGEST_ERROR and share <= LARGEST_SHARE else np.nan


def _sample(sampler: Sampler, rng: np.random.Generator) -> tuple[float, float, float]:
    """Return the log mean weight, its relative standard error, and the largest share of a point."""
    n = len(sampler.tilt)
    means = np.empty((sampler.batches, SHIFTS))
    for batch in range(sampler.batches):
        shifts = rng.integers(2**_BITS, size=(n, SHIFTS, 1))
        log_weights = _log_weights(sampler, shifts)
        means[batch] = np.exp(log_weights - sampler.log_largest_weight).mean(axis=1)
    mean = float(means.mean())
    if not 1e-100 < mean < np.inf:
        return np.nan, np.inf, np.inf
    error = float(means.std(ddof=1)) / mean / math.sqrt(means.size)
    return math.log(mean) + sampler.log_largest_weight, error, 1 / (mean * means.size * POINTS)


def _log_weights(sampler: Sampler, shifts: np.ndarray) -> np.ndarray:
    """Return the log weight of each Sobol point (columns) under each digital shift (rows)."""
    from scipy.special import log_ndtr

    n = len(sampler.tilt)
    points = _sobol_points(n)
    z, log_weights = np.empty((n, SHIFTS * POINTS)), np.zeros(SHIFTS * POINTS)
    for k in range(n - 1):
        bound = -sampler.constraints[k, :k] @ z[:k]
        uniform = ((points[k] ^ shifts[k]).ravel() + 0.5) / 2**_BITS
        if k == 0:
            uniform, log_weights = _unevenly(uniform)
        excess, log_density = truncated_normal.draw_excess(bound - sampler.tilt[k], uniform)
        z[k] = bound + excess
        log_weights -= (z[k] ** 2 + np.log(2 * np.pi)) / 2 + log_density
    # The last entry need not be drawn, as the probability of its constraint is known.
    log_weights += log_ndtr(sampler.constraints[-1, :-1] @ z[:-1])
    return log_weights.reshape(SHIFTS, POINTS)


def _unevenly(uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return points that lie closer together near 1, and the log weights that correct for that.

    Without this, all the weights of a sample can be equal although a thin layer along a constraint
    has smaller ones, as for strong mutualism. Replicates that miss the layer would agree exactly,
    and their interval would exclude the truth. This adds a relative error of about 1e-4, which is
    more than a sample can miss in that way.
    """
    return uniform * (3 - uniform) / 2, np.log(1.5 - uniform)


@functools.lru_cache(maxsize=32)
def _sobol_points(n: int) -> np.ndarray:
    """Return the points as whole numbers, with a row for each dimension."""
    from scipy.stats import qmc

    return (qmc.Sobol(n, scramble=False).random(POINTS).T * 2**_BITS).astype(np.int64, order="C")


def _triangular(R: np.ndarray) -> np.ndarray:
    """Rotate R to lower triangular form, taking the least likely constraint first at each step.

    Reflections of R itself keep twice the digits of a Cholesky factor of R R'.
    """
    L, n = R.copy(), len(R)
    expected = np.zeros(n)
    for k in range(n):
        spread = np.linalg.norm(L[k:, k:], axis=1)
        bounds = -(L[k:, :k] @ expected[:k]) / spread
        best = int(bounds.argmax())
        L[[k, k + best]] = L[[k + best, k]]
        expected[k] = truncated_normal.moments(bounds[best]).mean
        normal = L[k, k:].copy()
        normal[0] += math.copysign(spread[best], normal[0])
        normal /= np.linalg.norm(normal)
        L[k:, k:] -= 2 * np.outer(L[k:, k:] @ normal, normal)
        L[k:, k] *= np.sign(L[k, k])
    return np.tril(L) / L.diagonal()[:, None]


def _minimax_tilt(constraints: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Return the tilts and the logarithm of the largest weight, or None if they are not found.

    They are at the saddle point of the log weight, which is concave in z and convex in the tilt.
    For a given z, the best tilts make each entry's mean excess over its bound equal its actual
    excess. That leaves a concave function of the excesses, which Newton's method maximises.
    """
    from scipy.linalg import solve_triangular

    n = len(constraints)
    to_z = solve_triangular(constraints, np.eye(n), lower=True)

    def log_weight(excess: np.ndarray) -> float:
        if (excess <= 0).any():
            return -np.inf
        return _entropy_gain(excess).sum() - ((to_z @ excess) ** 2).sum() / 2

    excess = 1 / (np.linalg.norm(to_z, axis=0) * math.sqrt(n))
    for _ in range(_MOST_NEWTON_STEPS):
        z, bound = to_z @ excess, truncated_normal.bound_with_excess(excess)
        mean, _, variance = truncated_normal.moments(bound)
        gradient = mean - to_z.T @ z
        # The Hessian is -U'U. A QR factorisation gives U without squaring the condition number.
        U = np.linalg.qr(np.vstack([to_z, np.diag(np.sqrt(mean * excess / variance))]), mode="r")
        half_step = solve_triangular(U, gradient, trans="T")
        step, gain = solve_triangular(U, half_step), half_step @ half_step
        current = log_weight(excess)
        if gain < 1e-9:
            return z - mean, current
        lengths = (0.5**halvings for halvings in range(60))
        good = (t for t in lengths if log_weight(excess + t * step) > current + t * gain / 10)
        if (length := next(good, None)) is None:
            return (z - mean, current) if gain < 1e-4 else None  # Rounding hides so small a gain.
        excess = excess + length * step
    return None


def _entropy_gain(excess: np.ndarray) -> np.ndarray:
    """Return log P(Y > t) + E(Y | Y > t)^2 / 2, for the bound t that has this mean excess."""
    from scipy.special import erfcx, log_ndtr

    bound = truncated_normal.bound_with_excess(excess)
    below, above = np.minimum(bound, 0), np.maximum(bound, 0)
    direct = log_ndtr(-below) + (below + excess) ** 2 / 2
    # For a large bound those two terms nearly cancel, so bound^2 / 2 is taken out of both.
    scaled = np.log(erfcx(above / np.sqrt(2)) / 2) + above * excess + excess**2 / 2
    return np.where(bound < 0, direct, scaled)
