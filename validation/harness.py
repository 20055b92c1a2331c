"""What a case of the suite is, and how its trials are scored."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

LEAST_COVERAGE = 0.93


@dataclass(frozen=True)
class Trials:
    """What the product said. Each array has a row for each trial, and a column for each quantity
    if a trial estimates several. An interval that the product withholds is NaN."""

    truth: ArrayLike
    estimate: ArrayLike
    low: ArrayLike
    high: ArrayLike
    warned: ArrayLike = False
    excused: ArrayLike = False
    """Whether it was right to give no interval and no warning."""


@dataclass(frozen=True)
class Score:
    trials: int
    coverage: float
    """Of the intervals that were given. With several quantities, that of the worst."""
    given: float
    warned: float
    honest: float
    """The share of trials whose interval holds the truth or comes with a warning."""
    bias: float
    """The mean error, as a share of the mean width of the intervals."""


@dataclass(frozen=True)
class Case:
    name: str
    setting: str
    """The column of the table, such as the number of replicates."""
    run: Callable[[np.random.Generator, int], Trials]
    """Carries out so many trials."""
    trials: int
    short_trials: int = 0
    """How many the tests run. Zero leaves the case to `make validate`."""

    def score(self, trials: int, seed: int = 0) -> Score:
        key = zlib.crc32(f"{self.name} {self.setting}".encode())
        return score(self.run(np.random.default_rng([seed, key]), trials))


@dataclass(frozen=True)
class Section:
    title: str
    cases: Sequence[Case]


def score(trials: Trials) -> Score:
    count = len(np.asarray(trials.estimate))
    estimate, low, high = (
        np.reshape(each, (count, -1)) for each in (trials.estimate, trials.low, trials.high)
    )
    truth = np.asarray(trials.truth)
    truth = truth.reshape(count, -1) if truth.size == estimate.size else truth
    warned, excused = (np.broadcast_to(x, count)[:, None] for x in (trials.warned, trials.excused))
    rounding = 1e-12 * abs(truth)
    covered, given = (low <= truth + rounding) & (truth - rounding <= high), ~np.isnan(low)
    with np.errstate(all="ignore"):
        coverage = (covered.sum(axis=0) / given.sum(axis=0)).min()
        errors, widths = (np.where(given, x, 0).sum(axis=0) for x in (estimate - truth, high - low))
        biases = np.where(widths > 0, errors / widths, 0)
    honest = (covered | warned | excused).mean(axis=0).min()
    return Score(count, coverage, given.mean(), warned.mean(), honest, biases[abs(biases).argmax()])
