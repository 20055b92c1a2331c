"""A standard normal variable Y, given that it exceeds a bound t.

The functions work with the excess Y - t, which keeps its digits however large t is.
"""

from typing import NamedTuple

import numpy as np

_SERIES_FROM = 50.0
"""Above this bound the exact moments lose digits to cancellation, and their series are better."""
_EXPONENTIAL_FROM = 1e4
"""Above this bound the excess is exponential, to the eight digits that its quantile still has."""


class Moments(NamedTuple):
    mean: np.ndarray
    excess: np.ndarray
    """The mean minus the bound."""
    variance: np.ndarray


def moments(bound: np.ndarray) -> Moments:
    """Return the moments of Y given Y > bound."""
    from scipy.special import erfcx

    mean = np.sqrt(2 / np.pi) / erfcx(bound / np.sqrt(2))
    q = 1 / np.maximum(bound, _SERIES_FROM) ** 2
    far = bound > _SERIES_FROM
    excess = np.where(far, np.sqrt(q) * (1 - 2 * q + 10 * q**2 - 74 * q**3), mean - bound)
    variance = np.where(far, q * (1 - 6 * q + 50 * q**2), 1 - mean * excess)
    return Moments(mean, excess, variance)


def bound_with_excess(excess: np.ndarray) -> np.ndarray:
    """Return the bound at which the mean excess has the given value, by Newton's method."""
    bound = 1 / excess - excess
    for _ in range(8):
        found = moments(bound)
        bound = bound + (found.excess - excess) / found.variance
    return bound


def draw_excess(bound: np.ndarray, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the excess that is passed with probability `uniform`, and its log density."""
    from scipy.special import log_ndtr, ndtri_exp

    log_uniform, log_tail = np.log(uniform), log_ndtr(-bound)
    y = -ndtri_exp(log_uniform + log_tail)
    excess, log_density = y - bound, -(y**2 + np.log(2 * np.pi)) / 2 - log_tail
    if (far := bound > _EXPONENTIAL_FROM).any():
        excess[far] = -log_uniform[far] / bound[far]
        log_density[far] = np.log(bound[far]) + log_uniform[far]
    return excess, log_density
