"""Rules for what Loreau & Behera (1999) report without data: peaks, and the course of a shift."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.papers.contract import Cubes, NotSwept
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import Span, along, at
from ecosweep.papers.judging.estimates import Curve, Estimate
from ecosweep.papers.judging.rules import Finding
from ecosweep.papers.loreau_behera_1999.panels import COURSE, PEAKS, PRINTED, caption_of
from ecosweep.papers.loreau_behera_1999.shapes import shaped, size

if TYPE_CHECKING:
    from xarray import Dataset

SAME_RATE = 1.05
B1_NEAR_ZERO = -0.0179
"""The value of b₁ − b₂ at which b₁ is 0.00005, with Fig. 2B's sum."""


def over_uptake(cubes: Cubes, sigma: float, b_diff: float, b_mean: float = 0.009) -> Dataset:
    where = {"n": 2, "a_mean": 0.05, "b_mean": b_mean, "b_diff": b_diff, "sigma": sigma}
    return at(cubes[PEAKS["a_diff"]], **PRINTED, **where, a_diff=Span(0, 0.08, 0.00025))


def over_mortality(cubes: Cubes, sigma: float, b_mean: float) -> Dataset:
    where = {"n": 2, "a_mean": 0.3, "b_mean": b_mean, "sigma": sigma}
    return at(cubes[PEAKS["b_diff"]], **PRINTED, **where, b_diff=Span(0, 0.1, 0.001))


def peak(line: Curve) -> Estimate:
    """Where it lies: within a step of the highest point."""
    top = line.highest()
    return Estimate(line.x[top], line.x[max(top - 1, 0)], line.x[min(top + 1, len(line.x) - 1)])


def peak_moves(cubes: Cubes, sigma: float) -> Finding:
    """From Fig. 2B's solid line to its dashed line, and on until b₁ is nearly zero."""
    lines = {
        b_diff: size(over_uptake(cubes, sigma, b_diff)["resilience_published"], "a_diff")
        for b_diff in (-0.003, -0.009, B1_NEAR_ZERO)
    }
    parts = {}
    for (start, before), (end, after) in itertools.pairwise(lines.items()):
        step = f"from b₁ − b₂ = {start:g} to {end:g}"
        parts[f"place of the peak, {step}"] = rules.exceeds(peak(after), peak(before))
        parts[f"its height, {step}"] = rules.below(
            after.y[after.highest()], before.y[before.highest()]
        )
    places = ", ".join(f"{peak(line).value:g}" for line in lines.values())
    return rules.all_of(parts).told(f"it lies at a₁ − a₂ = {places}")


def peak_nears_the_edge(cubes: Cubes, sigma: float) -> Finding:
    line = size(over_uptake(cubes, sigma, B1_NEAR_ZERO)["resilience_published"], "a_diff")
    place, edge = peak(line), line.x[-1]
    told = f"at {place.value:g}, where the last feasible value is {edge:g}"
    return rules.exceeds(place * (1 / edge), 0.9).told(told)


def peak_vanishes(cubes: Cubes, sigma: float) -> Finding:
    line = size(over_uptake(cubes, sigma, -0.003, b_mean=0.03)["resilience_published"], "a_diff")
    return Finding.certain(f"highest at {line.place(line.highest())}", line.highest() == 0)


def peak_returns_to_zero(cubes: Cubes, sigma: float, b_mean: float) -> Finding:
    """Against mortality, for ever more unequal uptake, as long as the species can coexist."""
    plane = along(over_mortality(cubes, sigma, b_mean)["resilience_published"], "a_diff", "b_diff")
    lines = [line for line in plane[::-1] if line["a_diff"] < 0 and line.notnull().sum() > 1]
    if not (places := [peak(size(line, "b_diff")).value for line in lines]):
        raise NotSwept("the sweep has no feasible line with a_diff below 0")
    holds = max(places) > max(places[0], places[-1])
    return Finding.certain(", ".join(f"{place:g}" for place in places), holds)


def always_falls(cubes: Cubes, sigma: float) -> Finding:
    lines = {"b₁ − b₂ = 0.003": (over_uptake(cubes, sigma, 0.003), "a_diff")} | {
        f"a₁ − a₂ = 0.2, b₁ + b₂ = {2 * b:g}": (
            at(over_mortality(cubes, sigma, b), a_diff=0.2),
            "b_diff",
        )
        for b in (0.05, 0.15)
    }
    parts = {key: shaped(cells, "resilience", x, "falls") for key, (cells, x) in lines.items()}
    finding = rules.all_of(parts)
    # A line that starts at the edge of feasibility starts from a resilience of nearly zero. Its
    # ratio would measure only how near the edge the first cell of the sweep happens to lie.
    curves = [size(cells["resilience"], x) for cells, x in lines.values()]
    gains = [line.y[line.highest()].value / line.y[0].value for line in curves if line.x[0] == 0]
    if max(gains, default=1) > 1 + rules.LEAST_TURN:
        return finding.told(f"it rises to {max(gains):.2g} times its value at zero diversity")
    if any(line.x[0] > 0 and line.highest() > 0 for line in curves):
        return finding.told("it rises from the edge of feasibility")
    return finding


def course(cubes: Cubes, panel: str, sigma: float) -> Dataset:
    """Toward the swept points on a panel's solid line."""
    where = caption_of(panel, "solid") | {"n": 2, "sigma": sigma}
    cells = at(cubes[COURSE], **PRINTED, **where, perturb="a_diff")
    return along(cells.isel(replicate=0), "a_diff", "time")


def late_rate(cell: Dataset, process: str) -> float:
    """Of approach to the end, from 7 to 10 times the return time, over the resilience."""
    turns = (cell["time"] * cell["resilience"]).to_numpy()
    if not turns[-1] >= 10 or (late := (turns >= 7) & (turns <= 10)).sum() < 10:
        raise NotSwept("the sweep's t_end or samples are too small to show the final approach")
    left = abs(cell[f"shift_{process}"] - cell[f"final_{process}"]).to_numpy()
    return -np.polyfit(turns[late], np.log(left[late]), 1)[0]


def settles_at_the_resilience(process: str, cubes: Cubes, sigma: float) -> Finding:
    cells = at(course(cubes, "3A", sigma), a_diff=[0.01, 0.02, 0.03])
    rates = [Estimate.of(late_rate(at(cells, a_diff=x), process)) for x in cells["a_diff"].values]
    line = Curve("a_diff", cells["a_diff"].values.tolist(), rates)
    told = " to ".join(f"{rates[i].value:.3f}" for i in (line.lowest(), line.highest()))
    return rules.stays_between(line, 1 / SAME_RATE, SAME_RATE).told(f"{told} times the resilience")


def order_changes(cubes: Cubes, sigma: float) -> Finding:
    """One example bears this out, and the lack of one among so few leaves it open."""
    for panel in ("3A", "3B"):
        cells = course(cubes, panel, sigma).isel(time=slice(1, None))
        for pair in itertools.combinations(cells["a_diff"].values.tolist(), 2):
            sizes = abs(at(cells, a_diff=list(pair))[["shift_P", "final_P"]])
            gaps = sizes.diff("a_diff").isel(a_diff=0)
            swapped = (gaps["shift_P"] * gaps["final_P"] < 0).to_numpy()
            if swapped.any():
                times = cells["time"].to_numpy()[swapped]
                which = f"on {panel}, {pair[0]:g} and {pair[1]:g}"
                when = f"between t = {times[0]:g} and {times[-1]:g}"
                return Finding.certain(f"{which} are in the other order {when}", True)
    return Finding.open("no two of the swept points change their order")
