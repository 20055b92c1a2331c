"""Closes in on the places where a curve, known only by noisy means, crosses a level.

A point is decided once its mean is surely above the level, or surely not. A crossing lies between
two neighbouring decided points that disagree, and they are its interval. Nothing is assumed of the
curve's shape, so the interval is wrong only if one of its ends is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecosweep.sweep.work.rounds.sides import Points


class Crossing(NamedTuple):
    threshold: float
    low: float
    high: float
    direction: str


@dataclass(frozen=True)
class Search:
    level: float
    within: float
    most: int
    """Replicates at one point."""
    whole: bool = False

    def next_looks(self, points: Points) -> dict[float, int]:
        """Where to look next, and at how many replicates. Nothing once the search is over."""
        looks: dict[float, int] = {}
        outside = {x for x, point in points.items() if not point.side}
        for stretch in _stretches(points):
            outside.difference_update(stretch)
            if self.is_too_wide(stretch[0], stretch[-1]):
                looks |= self._narrow(stretch, points)
        # One of these may yet turn out to lie across the level.
        return looks | self._doubled({x: points[x] for x in sorted(outside)})

    def is_too_wide(self, low: float, high: float) -> bool:
        return high - low > self.within * (1 + 1e-9) and bool(self._between(low, high, 0.5))

    def crossings(self, points: Points) -> list[Crossing]:
        """An end is NaN if its side is only assumed."""
        return [
            Crossing(
                self._estimate(each, points),
                np.nan if points[each[0]].assumed else each[0],
                np.nan if points[each[-1]].assumed else each[-1],
                "rises" if points[each[-1]].side > 0 else "falls",
            )
            for each in _stretches(points)
        ]

    def _narrow(self, stretch: list[float], points: Points) -> dict[float, int]:
        """New points where there is room beside the undecided ones, or else more replicates."""
        low, *inner, high = stretch
        count = max(points[x].replicates for x in stretch)
        if not inner:
            return dict.fromkeys(self._between(low, high, 0.25, 0.5, 0.75), count)
        doubled = self._doubled({x: points[x] for x in inner})
        room = (high - low) * (0.3 if doubled else 0.15)
        gaps = [(a, b) for a, b in ((low, inner[0]), (inner[-1], high)) if b - a > room]
        return {x: count for gap in gaps for x in self._between(*gap, 0.5)} or doubled

    def _doubled(self, points: Points) -> dict[float, int]:
        going = {x: point.replicates for x, point in points.items() if point.replicates < self.most}
        return {x: min(2 * count, self.most) for x, count in going.items()}

    def _between(self, low: float, high: float, *shares: float) -> list[float]:
        places = (low + share * (high - low) for share in shares)
        rounded = (round(x) if self.whole else float(f"{x:.14g}") for x in places)
        return [x for x in rounded if low < x < high]

    def _estimate(self, stretch: list[float], points: Points) -> float:
        """Where a straight line through the points crosses, or failing that the middle."""
        low, high = stretch[0], stretch[-1]
        counts, means = np.transpose([(points[x].replicates, points[x].mean) for x in stretch])
        share = 0.5
        if np.isfinite(means).all():
            places = (np.array(stretch, float) - low) / (high - low)
            slope, start = np.polyfit(places, means - self.level, 1, w=np.sqrt(counts))
            if slope * points[high].side > 0:
                share = float(np.clip(-start / slope, 0, 1))
        return min(max(float(f"{low + share * (high - low):.14g}"), low), high)


def _stretches(points: Points) -> Iterator[list[float]]:
    """From a decided point, over any undecided ones, to one on the other side."""
    places = sorted(points)
    decided = [i for i, x in enumerate(places) if points[x].side]
    for i, j in pairwise(decided):
        if points[places[i]].side != points[places[j]].side:
            yield places[i : j + 1]


def may_hide_a_crossing(points: Points, level: float) -> bool:
    """Whether, away from those that were found, some mean seems to lie across the level."""
    inside = {x for stretch in _stretches(points) for x in stretch[1:-1]}
    known = [p for x, p in sorted(points.items()) if x not in inside and not np.isnan(p.mean)]
    return any(
        (a.mean > level) != (b.mean > level) and not (a.side and b.side) for a, b in pairwise(known)
    )


def may_hide_an_only_crossing(points: Points, level: float) -> bool:
    """Whether all means lie on one side of the level, but some of them not surely."""
    known = [point for point in points.values() if not np.isnan(point.mean)]
    return len({point.mean > level for point in known}) == 1 and not all(p.side for p in known)
