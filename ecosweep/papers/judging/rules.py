"""The kinds of rule that judge a claim.

A difference counts only where its 95% interval excludes zero, and sameness only where the interval
lies within a stated margin, so too few replicates would bear out neither. That is why a claim
asks for a `sample` of some size:

    falls(curve(sample(cube, 1000, n=12, gamma=0.2, C=Span(0, 1, 0.1))["stable"], "C"))
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.style import shown, symbol
from ecosweep.papers.contract import Finding, NotSwept
from ecosweep.papers.judging.estimates import Curve, Estimate

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def exceeds(a: Estimate, b: Estimate | float) -> Finding:
    """`a` is greater than `b`."""
    return Finding(f"{a} against {Estimate.of(b)}", (a - b).low > 0)


def below(a: Estimate, b: Estimate | float) -> Finding:
    """`a` is less than `b`."""
    return Finding(f"{a} against {Estimate.of(b)}", (a - b).high < 0)


def near(a: Estimate, printed: float, margin: float) -> Finding:
    """`a` is compatible with a printed value, which is itself good to `margin` either way."""
    holds = a.low <= printed + margin and printed - margin <= a.high
    return Finding(f"{a} against {printed:g} ± {margin:g}", holds)


def equivalent(a: Estimate, b: Estimate | float, margin: float) -> Finding:
    """`a` and `b` differ by no more than `margin`. For a relative margin, compare a ratio to 1."""
    gap = a - b
    holds = -margin <= gap.low and gap.high <= margin
    return Finding(f"{a} against {Estimate.of(b)}, with a margin of {margin:g}", holds)


def always(flags: ArrayLike, what: str = "replicates") -> Finding:
    """There is no exception among the flags."""
    flags = np.asarray(flags, bool)
    if not flags.size:
        raise NotSwept(f"the sweep has no {what}")
    return Finding(f"{flags.sum():,} of {flags.size:,} {what}", bool(flags.all()))


def trends_up(curve: Curve) -> Finding:
    """The slope is positive, whatever single steps do."""
    slope = curve.slope()
    return Finding(f"{_ends(curve)}; slope {slope}", slope.low > 0)


def rises(curve: Curve) -> Finding:
    """The curve ends higher than it starts, and nowhere turns down."""
    return _monotonic(curve, 1)


def falls(curve: Curve) -> Finding:
    """The curve ends lower than it starts, and nowhere turns up."""
    return _monotonic(curve, -1)


def _monotonic(curve: Curve, sign: int) -> Finding:
    y = [estimate * sign for estimate in curve.y]
    # Many pairs are compared, so a turn needs intervals that do not even overlap.
    pairs = itertools.combinations(range(len(y)), 2)
    turn, i, j = max((y[i].low - y[j].high, i, j) for i, j in pairs)
    if turn > 0:
        verb = "falls" if sign > 0 else "rises"
        return Finding(f"{verb} from {curve.point(i)} to {curve.point(j)}", False)
    return Finding(_ends(curve), (y[-1] - y[0]).low > 0)


def flat(curve: Curve, margin: float) -> Finding:
    """No two points differ by more than `margin`."""
    holds = all((a - b).high <= margin for a, b in itertools.permutations(curve.y, 2))
    least, most = curve.point(curve.lowest()), curve.point(curve.highest())
    return Finding(f"between {least} and {most}, with a margin of {margin:g}", holds)


def u_shaped(curve: Curve) -> Finding:
    """The lowest point lies clear below both ends."""
    dip = curve.lowest()
    holds = curve.y[dip].high < min(curve.y[0].low, curve.y[-1].low)
    return Finding(_ends(curve, dip), holds)


def humped(curve: Curve) -> Finding:
    """The highest point lies clear above both ends."""
    return Finding(_ends(curve, curve.highest()), u_shaped(-curve).holds)


def moves(curve: Curve, shape: str) -> Finding:
    """The curve's stretches are exactly those of `shape`, such as "rises, falls, rises"."""
    ends, signs = [0], [0]
    for i, y in enumerate(curve.y):
        last = curve.y[ends[-1]]
        step = (y.low > last.high) - (y.high < last.low)
        if step not in (0, signs[-1]):
            ends.append(i)
            signs.append(step)
        elif signs[-1] * (y.value - last.value) > 0:
            ends[-1] = i
    verbs = ["rises" if sign > 0 else "falls" for sign in signs[1:]]
    stretches = [f"{verb} to {curve.point(end)}" for verb, end in zip(verbs, ends[1:], strict=True)]
    measured = f"from {curve.point(0)} {', '.join(stretches) or 'stays level'}"
    return Finding(measured, ", ".join(verbs) == shape)


def crosses(curve: Curve, level: float, at: float) -> Finding:
    """The curve passes `level` once, between points that enclose `at`."""
    sides = [
        (x, y.low > level)
        for x, y in zip(curve.x, curve.y, strict=True)
        if not y.low <= level <= y.high
    ]
    spans = [(a, b) for (a, was), (b, now) in itertools.pairwise(sides) if was != now]
    if not spans:
        return Finding(f"never passes {level:g}: {_ends(curve)}", False)
    places = " and ".join(f"between {shown(a)} and {shown(b)}" for a, b in spans)
    holds = len(spans) == 1 and spans[0][0] <= at <= spans[0][1]
    return Finding(f"passes {level:g} at {symbol(curve.name)} {places}", holds)


def all_of(parts: Mapping[str, Finding], spelt_out: int = 4) -> Finding:
    """Every part holds. Of many parts, the first few are spelt out, exceptions first."""
    if not parts:
        raise NotSwept("the sweep has none of the cells that the claim is about")
    held = sum(part.holds for part in parts.values())
    ordered = sorted(parts.items(), key=lambda item: item[1].holds)
    mark = {True: "", False: " (differs)" if held else ""}
    text = "; ".join(f"{key}: {p.measured}{mark[p.holds]}" for key, p in ordered[:spelt_out])
    if len(parts) > spelt_out:
        text = f"holds in {held} of {len(parts)}, such as {text}"
    return Finding(text, held == len(parts))


def _ends(curve: Curve, via: int = 0) -> str:
    middle = f" through {curve.point(via)}" if 0 < via < len(curve.x) - 1 else ""
    return f"from {curve.point(0)}{middle} to {curve.point(-1)}"
