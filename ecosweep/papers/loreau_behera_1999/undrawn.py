"""Rules for what Loreau & Behera (1999) report without data: peaks, and the course of a shift."""

from __future__ import annotations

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
    solid, dashed, extreme = (
        size(over_uptake(cubes, sigma, b_diff)["resilience_published"], "a_diff")
        for b_diff in (-0.003, -0.009, -0.0179)
    )
    first, second = peak(solid), peak(dashed)
    heights = [line.y[line.highest()] for line in (dashed, solid)]
    parts = {
        "place of the peak in 2B, dashed against solid": rules.exceeds(second, first),
        "its height": rules.below(*heights),
        "its share of the way to the edge, as b₁ nears 0": rules.exceeds(
            peak(extreme) * (1 / extreme.x[-1]), 0.9
        ),
    }
    return rules.all_of(parts).told(f"from {first.value:g} to {second.value:g}")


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
    parts, gains = {}, []
    for key, (cells, x) in lines.items():
        parts[key], line = shaped(cells, "resilience", x, "falls"), size(cells["resilience"], x)
        gains.append(line.y[line.highest()].value / line.y[0].value)
    return rules.all_of(parts).told(f"it rises up to {max(gains):.2g}-fold")


def course(cubes: Cubes, panel: str, sigma: float) -> Dataset:
    """Toward three points on a panel's solid line."""
    where = caption_of(panel, "solid") | {"n": 2, "sigma": sigma, "a_diff": [0.01, 0.02, 0.03]}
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
    cells = course(cubes, "3A", sigma)
    rates = [Estimate.of(late_rate(at(cells, a_diff=x), process)) for x in cells["a_diff"].values]
    line = Curve("a_diff", cells["a_diff"].values.tolist(), rates)
    told = " to ".join(f"{rates[i].value:.3f}" for i in (line.lowest(), line.highest()))
    return rules.stays_between(line, 1 / SAME_RATE, SAME_RATE).told(f"{told} times the resilience")


def order_changes(cubes: Cubes, sigma: float) -> Finding:
    """One example bears this out, and the lack of one among so few leaves it open."""
    for panel in ("3A", "3B"):
        cells = course(cubes, panel, sigma).isel(time=slice(1, None))
        final = np.argsort(abs(cells["final_P"]).to_numpy())[:, None]
        if (other := (np.argsort(abs(cells["shift_P"]).to_numpy(), axis=0) != final).any(0)).any():
            until = cells["time"].to_numpy()[other][-1]
            return Finding.certain(f"{panel} is in another order until t = {until:g}", True)
    return Finding.open("the order never changes")
