"""The kinds of rule that judge one reading of a claim.

Each comes down to comparisons, all of which must go the claim's way. A comparison is scored in
standard errors, so that too few replicates leave it open, and count for neither side:

    falls(curve(at(cube, n=12, gamma=0.2, C=Span(0, 1, 0.1))["stable"], "C"), margin=0.05)
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecosweep.analysis.intervals import TAIL, Z
from ecosweep.analysis.style import shown, symbol
from ecosweep.papers.contract import NotSwept, Verdict
from ecosweep.papers.judging.estimates import Curve, Estimate

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from xarray import DataArray

LEAST_TURN = 0.01
"""The least rise or fall of an exact curve that counts, as a share of its value. It is about the
width of a printed line (0.5 mm on an axis of 50 mm), and is the same for every curve and claim."""


class Finding(NamedTuple):
    measured: str
    """In a few words."""
    scores: tuple[float, ...]
    """By how many standard errors each comparison goes the claim's way."""
    detail: tuple[str, ...] = ()

    @classmethod
    def certain(cls, measured: str, holds: bool, *detail: str) -> Finding:
        return cls(measured, (math.inf if holds else -math.inf,), detail)

    @classmethod
    def open(cls, measured: str) -> Finding:
        return cls(measured, (0.0,))

    @property
    def verdict(self) -> Verdict:
        """One of many comparisons may go wrong by chance, so that takes more (Bonferroni)."""
        if min(self.scores) > Z:
            return Verdict.HOLDS
        if min(self.scores) < NormalDist().inv_cdf(TAIL / len(self.scores)):
            return Verdict.DIFFERS
        return Verdict.INCONCLUSIVE

    def told(self, measured: str) -> Finding:
        """In other words, with the earlier ones as detail."""
        return Finding(measured, self.scores, self.detail or (self.measured,))


def exceeds(a: Estimate, b: Estimate | float) -> Finding:
    return Finding(str(a), ((a - b).score,), (f"{a} should be above {Estimate.of(b)}",))


def below(a: Estimate, b: Estimate | float) -> Finding:
    return Finding(str(a), (-(a - b).score,), (f"{a} should be below {Estimate.of(b)}",))


def between(a: Estimate, low: float, high: float) -> Finding:
    scores = (a - low).score, -(a - high).score
    return Finding(str(a), scores, (f"{a} should be between {low:.3g} and {high:.3g}",))


def stays_between(curve: Curve, low: float, high: float) -> Finding:
    scores = [between(y, low, high).scores for y in curve.y]
    nearest = curve.point(int(np.argmax([max(low - y.value, y.value - high) for y in curve.y])))
    worst = curve.point(int(np.argmin(np.min(scores, axis=1))))
    detail = f"{worst} should be between {low:.3g} and {high:.3g}, like all {len(scores)} points"
    return Finding(worst if np.min(scores) < Z else nearest, sum(scores, ()), (detail,))


def flat(curve: Curve, margin: float) -> Finding:
    """No two points differ by more than `margin`."""
    gaps = (a - b if a.value > b.value else b - a for a, b in itertools.combinations(curve.y, 2))
    extremes = sorted([curve.lowest(), curve.highest()])
    detail = f"{_path(curve, *extremes)}, which should differ by no more than {margin:g}"
    return Finding(_span(curve, *extremes), tuple(-(gap - margin).score for gap in gaps), (detail,))


def rises(curve: Curve, margin: float) -> Finding:
    """The curve ends higher than it starts, and nowhere turns down by more than `margin`."""
    return _monotonic(curve, margin, 1)


def falls(curve: Curve, margin: float) -> Finding:
    return _monotonic(curve, margin, -1)


def _monotonic(curve: Curve, margin: float, sign: int) -> Finding:
    y, last = [estimate * sign for estimate in curve.y], len(curve.y) - 1
    scores = {
        (i, j): (y[j] - y[i] + (0 if (i, j) == (0, last) else margin)).score
        for i, j in itertools.combinations(range(len(y)), 2)
    }
    told = min(scores, key=scores.__getitem__) if min(scores.values()) < Z else (0, last)
    should = f"should {'rise' if sign > 0 else 'fall'}, with no turn of more than {margin:.3g}"
    return Finding(_span(curve, *told), (*scores.values(),), (f"{_path(curve, *told)}; {should}",))


def u_shaped(curve: Curve, margin: float) -> Finding:
    """The lowest point lies more than `margin` below both ends."""
    return _dip(curve, margin, 1)


def humped(curve: Curve, margin: float) -> Finding:
    return _dip(curve, margin, -1)


def _dip(curve: Curve, margin: float, sign: int) -> Finding:
    at = curve.lowest() if sign > 0 else curve.highest()
    scores = tuple(((curve.y[end] - curve.y[at]) * sign - margin).score for end in (0, -1))
    should = f"should lie more than {margin:g} {'below' if sign > 0 else 'above'} both ends"
    measured = f"{'lowest' if sign > 0 else 'highest'} {curve.point(at)}"
    return Finding(measured, scores, (f"{_path(curve, 0, at, -1)}; the middle {should}",))


def always(flags: ArrayLike, what: str) -> Finding:
    """There is no exception among these exact facts."""
    flags = np.asarray(flags, bool)
    if not flags.size:
        raise NotSwept(f"the sweep has no {what}")
    return Finding.certain(f"{flags.sum():,} of {flags.size:,} {what}", bool(flags.all()))


def matches(found: DataArray, expected: DataArray) -> Finding:
    """Two exact results agree to a millionth of the larger."""
    errors = (abs(found - expected) / np.maximum(abs(found), abs(expected))).to_numpy()
    if not errors.size:
        raise NotSwept("the sweep has none of the cells that the claim is about")
    if holds := bool((errors < 1e-6).all()):
        return Finding.certain(f"exact at all {errors.size:,} points", holds)
    return Finding.certain(f"off by up to {np.nanmax(errors, initial=0):.0%}", holds)


def moves(curve: Curve, shape: str) -> Finding:
    """An exact curve rises and falls in the order of `shape`, such as "rises, falls".

    A curve has one shape, whatever is claimed of it. Where that is another, the finding gives the
    size of the smallest turn, so that a reader can see whether it matters.
    """
    words, ends = outline(curve)
    holds = ", ".join(words) == shape
    if not holds and len(words) > 1:
        pairs = itertools.pairwise(curve.y[end].value for end in ends)
        changes = [abs(after / before - 1) if before else math.inf for before, after in pairs]
        words[int(np.argmin(changes))] += f" by {min(changes):.0%}"
    return Finding.certain(", ".join(words), holds, f"{_path(curve, *ends)}; the text has: {shape}")


def outline(curve: Curve) -> tuple[list[str], list[int]]:
    """A word for each rise or fall of more than `LEAST_TURN`, and the indices of their ends."""
    ends, signs = [0], [0]
    for i, y in enumerate(curve.y):
        last = curve.y[ends[-1]]
        slack = LEAST_TURN * max(abs(y.value), abs(last.value))
        step = (y.low > last.high + slack) - (y.high < last.low - slack)
        if step not in (0, signs[-1]):
            ends.append(i)
            signs.append(step)
        elif signs[-1] * (y.value - last.value) > 0:
            ends[-1] = i
    return ["rises" if sign > 0 else "falls" for sign in signs[1:]] or ["stays level"], ends


def zeros(curve: Curve) -> list[Estimate]:
    """Where an exact curve changes sign: each place lies between two of its points."""
    points = zip(curve.x, curve.y, strict=True)
    sides = [(x, y.low > 0) for x, y in points if not y.low <= 0 <= y.high]
    spans = [(a, b) for (a, was), (b, now) in itertools.pairwise(sides) if was != now]
    return [Estimate((a + b) / 2, a, b) for a, b in spans]


def all_of(parts: Mapping[str, Finding]) -> Finding:
    """Every part holds. What is told is the part that is furthest from doing so."""
    if not parts:
        raise NotSwept("the sweep has none of the cells that the claim is about")
    name, weakest = min(parts.items(), key=lambda item: min(item[1].scores))
    detail = [
        f"{key}: {line}" for key, part in parts.items() for line in part.detail or [part.measured]
    ]
    scores = sum((part.scores for part in parts.values()), ())
    return Finding(f"{name}: {weakest.measured}", scores, tuple(detail))


def _span(curve: Curve, i: int, j: int) -> str:
    reach = f"{symbol(curve.name)} = {shown(curve.x[i])} to {shown(curve.x[j])}"
    return f"{curve.y[i].brief} to {curve.y[j].brief} from {reach}"


def _path(curve: Curve, *indices: int) -> str:
    return " → ".join(dict.fromkeys(map(curve.point, indices)))
