"""Confidence intervals for a mean. docs/validation.md gives their measured coverage."""

from __future__ import annotations

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.support import NEGLIGIBLE

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ecosweep.analysis.moments import Moments
    from ecosweep.analysis.support import Support

TAIL = 0.025
"""The chance that one end of a 95% interval is wrong."""
Z = NormalDist().inv_cdf(1 - TAIL)
STOPPED_TAIL = 0.02
"""This is less than `TAIL`, since `precision` stops sooner if by chance a share looks extreme."""
WORST_TAIL = 0.035
"""The interval of a share never errs more often than this at one end, whatever the true share."""
HARMLESS_SKEW = 0.1
"""Student's interval is used unchanged up to this skewness of the mean, which is the skewness of
the values over the square root of their number. Cochran (1977) allows twice as much, but of the
true skewness, which a sample tends to understate."""
UNIT_JUMP = 1.75
"""The skewness times the standard deviation is about how far the rare values lie from the rest."""
FEWEST_FOR_SIGN = 5
"""So many values of one sign are taken to show that the mean has that sign."""

Interval = tuple[np.ndarray, np.ndarray]


def of_mean(
    found: Moments, support: Support, stopped: bool = False, tail: float = TAIL
) -> Interval:
    """Return the interval for the mean of each sample, by the method that suits its values.

    `stopped` says that `precision` chose the sizes of the samples.
    """
    count, mean = found.defined, found.mean
    low, high = np.full((2, len(count)), np.nan)
    binary = np.broadcast_to(support.share & support.whole, count.shape)
    if binary.any():
        hits, size = np.round(mean[binary] * count[binary]), count[binary]
        if stopped or tail != TAIL:
            low[binary], high[binary] = clopper_pearson(hits, size, min(tail, STOPPED_TAIL))
        else:
            low[binary], high[binary] = binomial(hits, size)
    if support.flag:
        return low, high

    with np.errstate(all="ignore"):
        other_low, other_high = _of_numbers(found, support, tail)
        if (rows := uses_bounds(found, support) & ~binary).any():
            other_low[rows], other_high[rows] = _of_bounded(found.select(rows), tail)
    binary = binary & (count > 1)
    return np.where(binary, low, other_low), np.where(binary, high, other_high)


def binomial(hits: ArrayLike, count: ArrayLike) -> Interval:
    """Return the 95% interval of a share: Wilson's, widened where hits or misses are few.

    Wilson's interval alone covers a rare event as little as 84% of the time. This one contains
    Clopper and Pearson's exact 93% interval, and so never covers less than that.
    """
    hits, count = np.asarray(hits), np.asarray(count)
    with np.errstate(all="ignore"):
        low, high = wilson(hits / count, count)
    exact_low, exact_high = clopper_pearson(hits, count, WORST_TAIL)
    return np.minimum(low, exact_low), np.maximum(high, exact_high)


def wilson(share: np.ndarray, count: np.ndarray | int) -> Interval:
    """Return Wilson's (1927) score interval, which keeps a width at shares of 0 and 1."""
    centre = share * count + Z**2 / 2
    reach = Z * np.sqrt(count * share * (1 - share) + Z**2 / 4)
    low, high = (centre - reach) / (count + Z**2), (centre + reach) / (count + Z**2)
    return np.where(share == 0, 0.0, low), np.where(share == 1, 1.0, high)


def clopper_pearson(hits: np.ndarray, count: np.ndarray, tail: float = STOPPED_TAIL) -> Interval:
    """Return Clopper and Pearson's (1934) interval. An end is wrong less often than `tail`."""
    from scipy.special import betaincinv

    # A large table has the same few counts many times over.
    pairs, place = np.unique(hits + 1j * np.asarray(count), return_inverse=True, equal_nan=False)
    hits, misses = pairs.real, pairs.imag - pairs.real
    zero = np.where(pairs.imag > 0, 0.0, np.nan)
    low = np.where(hits > 0, betaincinv(hits, misses + 1, tail), zero)
    high = np.where(misses > 0, betaincinv(hits + 1, misses, 1 - tail), zero + 1)
    return low[place], high[place]


def student(freedom: ArrayLike, quantile: float = 1 - TAIL) -> np.ndarray:
    """Return how many standard errors Student's interval reaches, or NaN without any freedom."""
    from scipy.special import stdtrit

    distinct, place = np.unique(freedom, return_inverse=True)
    return stdtrit(distinct, quantile)[place].reshape(np.shape(freedom))


def unseen_share(count: np.ndarray, tail: float = TAIL) -> np.ndarray:
    """Return the largest share of replicates that a sample of this size may have missed."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log(tail) / count)


def _of_numbers(found: Moments, support: Support, tail: float) -> Interval:
    """Return Student's interval, lengthened towards the long tail of a skewed sample.

    The length added is three times the first Cornish-Fisher term (Johnson 1978). Once is too
    little, because the samples that miss the mean are those that have not met the tail.
    """
    count, mean, sd = found.defined, found.mean, found.sd
    t = student(count - 1, 1 - tail)
    # The expansion is poor for the smallest samples, whose own quantile would make it vast.
    weight = (2 * np.minimum(t, student(9, 1 - tail)) ** 2 + 1) / 2
    # Values of one sign that vary widely are skewed, as a gamma distribution is, even if the
    # sample does not show it yet.
    implied = np.nan_to_num(np.where((found.least >= 0) | (found.most <= 0), 2 * sd / mean, 0))

    def reach(sign: int) -> np.ndarray:
        skew = np.maximum(sign * found.skew, sign * implied) / np.sqrt(count)
        return (t + weight * np.maximum(skew - HARMLESS_SKEW, 0)) * sd / np.sqrt(count)

    low, high = _allowing_for_unseen(mean - reach(-1), mean + reach(1), found, support, tail)
    enough = count >= FEWEST_FOR_SIGN
    positive = (support.least >= 0) & (support.share | (found.least == 0))
    positive |= (found.least >= 0) & enough & (found.most > 0)
    negative = (found.least < 0) & ((found.most == 0) | ((found.most < 0) & enough))
    low = np.where(positive, np.maximum(low, 0), low)
    high = np.where(negative, np.minimum(high, 0), high)
    return low, np.where(support.share, np.minimum(high, 1), high)


def _allowing_for_unseen(
    low: np.ndarray, high: np.ndarray, found: Moments, support: Support, tail: float
) -> Interval:
    """Widen the intervals of samples that lack a kind of value which the output can take."""
    unseen = unseen_share(found.defined, tail)
    # Counts that all agree may hide a rare other one, which is at least 1 away.
    step = np.where(support.whole & (found.sd == 0), unseen, 0)
    low, high = low - step, high + step

    greatest, abrupt = support.extinctions
    all_extinct = np.maximum(abs(found.least), abs(found.most)) < NEGLIGIBLE * greatest
    high = np.where(all_extinct, np.maximum(high, unseen * greatest), high)
    none_extinct = abrupt & (found.least > NEGLIGIBLE * found.most) & ~all_extinct
    return np.where(none_extinct & (low > 0), low * (1 - unseen), low), high


def uses_bounds(found: Moments, support: Support) -> np.ndarray:
    """Return which samples get an interval that allows for any values between 0 and 1.

    Those are samples of a share that reach a bound or are all equal, and whose spread therefore
    says little about the values that they have missed. A small quantity that never reaches 1,
    such as a biomass, need not be a share at all.
    """
    at_zero = (found.least == 0) & (support.fractions | (support.most == 1))
    equal = (found.sd == 0) & support.fractions
    return support.share & (found.defined > 1) & ((found.most == 1) | at_zero | equal)


def moves_by_ones(found: Moments, support: Support) -> np.ndarray:
    """Return which samples are of counts whose rare values are only about 1 from the rest.

    However skewed those are, their intervals allow for it.
    """
    with np.errstate(invalid="ignore"):
        return support.whole & (abs(found.skew) * found.sd < UNIT_JUMP)


def _of_bounded(found: Moments, tail: float) -> Interval:
    """Return the interval of Gaffke (2005) for values between 0 and 1.

    Each end adds one value at that bound to the sample, and takes a quantile of the mean under
    uniform random weights. A beta distribution with the same mean and variance stands in for the
    weights. For zeros and ones this is exactly Clopper and Pearson's interval.
    """
    from scipy.special import betaincinv

    count, squares = found.defined, found.sd**2 * (found.defined - 1)

    def end(bound: int, quantile: float) -> np.ndarray:
        mean = (count * found.mean + bound) / (count + 1)
        spread = squares + (found.mean - bound) ** 2 * count / (count + 1)
        size = mean * (1 - mean) / (spread / (count + 1) / (count + 2)) - 1
        return np.where(spread > 0, betaincinv(mean * size, (1 - mean) * size, quantile), bound)

    return np.fmin(end(0, tail), found.mean), np.fmax(end(1, 1 - tail), found.mean)
