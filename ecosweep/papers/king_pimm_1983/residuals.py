"""How well the paper's statistical models fit a structure: lognormal ratios and straight lines."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging.estimates import Estimate, correlation, jackknife
from ecosweep.papers.king_pimm_1983.structures import Structure

GROUPS = 20
"""The webs of a structure are split into so many groups for the jackknife."""


def skewness(web: Structure) -> Estimate:
    """The skewness of the log ratio, which is zero if the ratio is lognormal."""
    return _of_log_ratio(lambda y: np.mean((y - y.mean()) ** 3) / y.std() ** 3, web)


def lognormal_advantage(web: Structure) -> Estimate:
    """The log-likelihood of the best lognormal minus that of the best normal, for each web."""
    return _of_log_ratio(lambda y: np.log(np.exp(y).std() / y.std()) - y.mean(), web)


def curvature(web: Structure, measure: str) -> Estimate:
    """The partial correlation of the log ratio with H², once the line in H is taken out.

    Its test is that of adding a quadratic term to the regression.
    """
    H = web.diversity[measure]
    square, log_ratio = (y - np.polyval(np.polyfit(H, y, 1), H) for y in (H**2, web.log_ratio))
    return correlation(square, log_ratio)


def _of_log_ratio(statistic: Callable[[np.ndarray], float], web: Structure) -> Estimate:
    if len(web.log_ratio) < GROUPS:
        raise NotSwept(f"the sweep has fewer than {GROUPS} webs of structure {web.name}")
    return jackknife(statistic, np.array_split(web.log_ratio, GROUPS))
