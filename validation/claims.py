"""The intervals of differences, ratios and correlations, by which the papers' claims are judged."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from ecosweep.papers.judging import estimates
from ecosweep.papers.judging.estimates import Estimate
from validation.harness import Case, Section, Trials

Estimator = Callable[[np.random.Generator, int], Estimate]


def mean(values: np.ndarray) -> Estimate:
    return estimates.mean(xr.DataArray(values, dims="replicate"))


def share(rng: np.random.Generator, size: int, chance: float) -> Estimate:
    return estimates.share(rng.binomial(size, chance), size)


def correlation(rng: np.random.Generator, size: int) -> Estimate:
    return estimates.correlation(*rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], size).T)


ESTIMATORS: dict[str, tuple[float, Estimator]] = {
    "Difference of shares, 50% and 30%": (0.2, lambda r, n: share(r, n, 0.5) - share(r, n, 0.3)),
    "Difference of shares, 99.8% and 98%": (
        0.018,
        lambda r, n: share(r, n, 0.998) - share(r, n, 0.98),
    ),
    "Difference of exponential means": (
        2,
        lambda r, n: mean(r.exponential(5, n)) - mean(r.exponential(3, n)),
    ),
    "Ratio of lognormal means": (
        np.e,
        lambda r, n: mean(r.lognormal(3, 0.7, n)) / mean(r.lognormal(2, 0.7, n)),
    ),
    "Correlation of 0.6": (0.6, correlation),
}


def run(truth: float, estimator: Estimator, size: int, rng: np.random.Generator, trials: int):
    found = [estimator(rng, size) for _ in range(trials)]
    return Trials(truth, *np.transpose([(each.value, each.low, each.high) for each in found]))


SECTION = Section(
    "The papers' claims, by the number of replicates",
    [
        Case(name, f"{size:,}", partial(run, truth, estimator, size), 2000, 50 * (size == 30))
        for name, (truth, estimator) in ESTIMATORS.items()
        for size in (30, 1000)
    ],
)
