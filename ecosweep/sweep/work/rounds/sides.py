"""Decides on which side of a level the mean lies, at each point of a threshold's search."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ecosweep.analysis import intervals, moments, support

RISK = 0.001
"""Of putting a point on the wrong side, at one look. A search takes some tens near a crossing."""
NEIGHBOURS = 3
"""So many points on either side show what rare values a point may have missed."""
SHORTEST_RUN = 4
"""So many points in a row whose replicates all agree are taken to be no accident."""
FEWEST_FOR_MIXTURE = 8
"""With fewer replicates, a search may meet no point that has two kinds of value though many do."""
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
    assumed: bool = False
    """Whether the side rests only on all its replicates being equal, though similar points have
    shown other values. It guides the search, but is no limit for a threshold."""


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
        sample.least <= level < sample.most
        or (sample.least < sample.most and sample.low <= level <= sample.high)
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
    points = []
    for i, sample in enumerate(line):
        last, seeming = sample.replicates == most, 1 if sample.mean > level else -1
        if not sample.defined:
            point = Point(sample.replicates, sample.mean, 0)
        elif np.isinf(sample.mean) or (exact and (crosses or last)):
            point = Point(sample.replicates, sample.mean, seeming)
        elif sample.is_constant and sample.defined > 1 and (sample.mean == level or not flag):
            point = _decide_constant(sample, line, level, last, nothing_varies=exact)
        else:
            near = [] if flag else line[max(i - NEIGHBOURS, 0) : i + NEIGHBOURS + 1]
            low, high = _interval(sample, near)
            point = Point(sample.replicates, sample.mean, int(low > level) - int(high < level))
        points.append(point)
    return dict(zip(places, _without_chance_runs(points, line), strict=True))


def _interval(sample: Sample, near: Sequence[Sample]) -> tuple[float, float]:
    """Return a sample's interval, widened for the outliers of nearby points that are like it."""
    alike = [
        other
        for other in near
        if other.has_outliers and sample.least <= other.median <= sample.most
    ]
    below, above = _unseen_shifts(sample, alike)
    return sample.low - below, sample.high + above


def _unseen_shifts(sample: Sample, alike: Sequence[Sample]) -> tuple[float, float]:
    """Return how far down and up the mean could move, if it has missed what the others show."""
    unseen = float(intervals.unseen_share(np.array(sample.defined), RISK))
    below = sample.least - min(other.least for other in [sample, *alike])
    above = max(other.most for other in [sample, *alike]) - sample.most
    return unseen * below, unseen * above


def _decide_constant(
    sample: Sample, line: Sequence[Sample], level: float, last: bool, nothing_varies: bool
) -> Point:
    """Decide a point whose replicates agree, given the points that have its value among others."""
    value, seeming = sample.mean, 1 if sample.mean > level else -1
    alike = [other for other in line if value in (other.least, other.median, other.most)]
    if sample.defined < FEWEST_FOR_MIXTURE:
        alike = [other for other in line if other.defined]
    if nothing_varies:  # Until some point does, a rare value may be as far off as zero is, or 1.
        step = max(abs(value), 1)
        alike = [sample._replace(least=value - step, most=value + step)]
    below, above = _unseen_shifts(sample, alike)
    if value - below > level or value + above < level:
        return Point(sample.replicates, value, seeming)
    if not last:
        return Point(sample.replicates, value, 0)
    return Point(sample.replicates, value, seeming, assumed=value + above > level)


def _without_chance_runs(points: Sequence[Point], line: Sequence[Sample]) -> list[Point]:
    """Undo a short run of assumed sides between points that also have its value most of the time.

    Where the other values are rare, such a run arises by chance.
    """
    kept = list(points)
    for assumed, group in groupby(range(len(points)), key=lambda i: points[i].assumed):
        run = list(group)
        if assumed and len(run) < SHORTEST_RUN and run[0] > 0 and run[-1] + 1 < len(line):
            beside = line[run[0] - 1], line[run[-1] + 1]
            if all(other.median == line[run[0]].median for other in beside):
                for i in run:
                    kept[i] = points[i]._replace(side=0, assumed=False)
    return kept
