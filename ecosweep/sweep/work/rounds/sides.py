"""Decides on which side of a level the mean lies, at each point of a threshold's search."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ecosweep.analysis import intervals, moments, support

RISK = 0.001
"""Of putting a point on the wrong side, at one look. A search takes some tens near a crossing."""
NEIGHBOURS = 3
"""So many points on either side show what rare values a point may have missed."""
OUTLYING_SKEW = 0.3
"""A sample has rare, far values if its skewness over the square root of its count exceeds this."""


class Sample(NamedTuple):
    """What the replicates at one point show."""

    replicates: int
    defined: int
    mean: float
    low: float
    high: float
    """The ends of the mean's interval, each of which is wrong with the chance `RISK`."""
    least: float
    median: float
    most: float
    has_outliers: bool

    @property
    def is_constant(self) -> bool:
        return self.least == self.most


class Point(NamedTuple):
    replicates: int
    mean: float
    side: int
    """1 if above the level, -1 if not, and 0 if undecided."""


Points = Mapping[float, Point]


def measure(values: np.ndarray, flag: bool) -> list[Sample]:
    """Return a sample for each row of replicates."""
    found = moments.of_rows(values)
    kind = support.FLAG if flag else support.of_each_row(values)
    low, high = intervals.of_mean(found, kind, tail=RISK)
    outliers = abs(found.skew) > OUTLYING_SKEW * np.sqrt(found.defined)
    columns = found.defined, found.mean, low, high, found.least, found.lower, found.most, outliers
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [Sample(values.shape[1], *row) for row in rows]


def are_uncertain(values: np.ndarray, level: float) -> list[bool]:
    """Return for each row whether its replicates differ enough to leave its side in doubt."""
    return [
        sample.least < sample.most and not (sample.low > level or sample.high < level)
        for sample in measure(values, flag=False)
    ]


def is_exact(samples: Mapping[float, Sample], flag: bool) -> bool:
    """Return whether the output is taken to be deterministic along a line.

    It is if there is only one replicate, or if the replicates of a number agree at every point.
    Those of a flag often agree by chance.
    """
    if all(sample.replicates == 1 for sample in samples.values()):
        return True
    known = [sample for sample in samples.values() if sample.defined]
    repeated = any(sample.defined > 1 for sample in known)
    return not flag and repeated and all(sample.is_constant for sample in known)


def decide(samples: Mapping[float, Sample], level: float, most: int, flag: bool) -> Points:
    """Return the points of one line. `most` is the most replicates that a point can have."""
    places = sorted(samples)
    line = [samples[x] for x in places]
    exact = is_exact(samples, flag)
    crosses = len({sample.mean > level for sample in line if sample.defined}) > 1
    points = {}
    for i, (x, sample) in enumerate(zip(places, line, strict=True)):
        last = sample.replicates == most
        on_plateau = sample.is_constant and sample.defined > 1 and sample.mean == level
        if not sample.defined:
            side = 0
        elif np.isinf(sample.mean) or (exact and (crosses or last)) or (on_plateau and last):
            side = 1 if sample.mean > level else -1
        else:
            near = line if sample.is_constant else line[max(i - NEIGHBOURS, 0) : i + NEIGHBOURS + 1]
            low, high = _interval(sample, [] if flag else near, nothing_varies=exact)
            side = int(low > level) - int(high < level)
        points[x] = Point(sample.replicates, sample.mean, side)
    return points


def _interval(sample: Sample, near: Sequence[Sample], nothing_varies: bool) -> tuple[float, float]:
    """Return a sample's interval, widened for the rare values that it may have missed.

    Those are the outliers of nearby points whose ordinary values are like its own. Until any
    point has varied, they are taken to be as far off as zero is.
    """
    if sample.is_constant:
        alike = [other for other in near if sample.mean in (other.least, other.median, other.most)]
    else:
        similar = (other for other in near if sample.least <= other.median <= sample.most)
        alike = [other for other in similar if other.has_outliers]
    below = sample.least - min((other.least for other in alike), default=sample.least)
    above = max((other.most for other in alike), default=sample.most) - sample.most
    if nothing_varies:
        below = above = abs(sample.mean)
    unseen = float(intervals.unseen_share(np.array(sample.defined), RISK))
    if sample.is_constant:
        return (
            min(sample.low, sample.mean - unseen * below),
            max(sample.high, sample.mean + unseen * above),
        )
    return sample.low - unseen * max(below, 0), sample.high + unseen * max(above, 0)
