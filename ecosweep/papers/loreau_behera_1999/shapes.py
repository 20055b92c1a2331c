"""Rules for what Loreau & Behera (1999) say of their panels' lines. Each takes a sigma last."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.papers.contract import Cubes
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import Span, along, at
from ecosweep.papers.judging.estimates import Curve, exact_curve
from ecosweep.papers.judging.rules import Finding
from ecosweep.papers.loreau_behera_1999.panels import (
    LINES,
    PANELS,
    PRINTED,
    RESILIENCES,
    SWEEPS,
    caption_of,
    cases,
    line_of,
)

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

SPANS = {
    "a_diff": Span(0, 0.3, 0.001),
    "a_mean": Span(0.005, 5, 1.02, log=True),
    "b_diff": Span(0, 0.25, 0.001),
    "b_mean": Span(0.01, 0.36, 0.001),
}
"""A shorter or coarser axis could miss a turn of a line."""
POOLS = ("shift_R", "shift_L")


def as_printed(cubes: Cubes, panel: str, line: str, sigma: float) -> Dataset:
    """A line of a panel, provided that it has the parameters of the paper's caption."""
    x, own = PANELS[panel].x, caption_of(panel, line)
    return along(at(line_of(cubes, panel, line), **PRINTED, sigma=sigma, **own, **{x: SPANS[x]}), x)


def size(output: DataArray, x: str) -> Curve:
    """Resilience, or the size of a shift, which is the inverse of resistance."""
    return exact_curve(abs(output), x, scale=1)


def shaped(cells: Dataset, output: str, x: str, shape: str) -> Finding:
    """Resilience must have the shape both by the paper's appendix and by the true Jacobian."""
    if output != "resilience":
        return rules.moves(size(cells[output], x), shape)
    parts = {label: rules.moves(size(cells[name], x), shape) for name, label in RESILIENCES.items()}
    return rules.all_of(parts).told(min(parts.values(), key=lambda part: part.scores).measured)


def has_shape(
    panel: str, output: str, shapes: Mapping[str, str], cubes: Cubes, sigma: float
) -> Finding:
    parts = {
        line: shaped(as_printed(cubes, panel, line, sigma), output, PANELS[panel].x, shape)
        for line, shape in shapes.items()
    }
    return rules.all_of(parts).told(in_words({line: p.measured for line, p in parts.items()}))


def productivity_has_shape(
    panel: str, shapes: Mapping[str, str], cubes: Cubes, sigma: float
) -> Finding:
    """Judge by eq. 24, which the paper computed, and say if the shape needs that faulty formula."""
    published = has_shape(panel, "shift_E_published", shapes, cubes, sigma)
    true = has_shape(panel, "shift_E", shapes, cubes, sigma)
    if published.verdict == "holds" and true.verdict != "holds":
        return published.told(f"{published.measured} only by eq. 24; by eq. 14, {true.measured}")
    return published


def productivity_first_resists_more(cubes: Cubes, sigma: float, from_zero: bool) -> Finding:
    """Fig. 4E. The text's "initially" may mean from zero diversity, or only before the decline."""
    cells = as_printed(cubes, "4E", "solid", sigma)
    published, true = (size(cells[name], "b_diff") for name in ("shift_E_published", "shift_E"))
    finding = rules.moves(published, "falls, rises")
    if not from_zero:
        ends_so = rules.outline(published)[0][-2:] == ["falls", "rises"]
        finding = Finding.certain(finding.measured, ends_so, *finding.detail)
    return finding.told(f"{finding.measured}; by eq. 14, {', '.join(rules.outline(true)[0])}")


def in_words(shapes: Mapping[str, str]) -> str:
    if len(shapes) > 1 and len(set(shapes.values())) == 1:
        return f"{shapes[LINES[0]]} (both lines)"
    return " and ".join(f"{shape} ({line})" for line, shape in shapes.items())


def lead(cubes: Cubes, panel: str, output: str, sigma: float) -> DataArray:
    """How far the solid line's size is above the dashed line's."""
    solid, dashed = (abs(as_printed(cubes, panel, line, sigma)[output]) for line in LINES)
    return (solid - dashed).isel(replicate=0)


def lies_above(panel: str, output: str, upper: str, cubes: Cubes, sigma: float) -> Finding:
    gap = lead(cubes, panel, output, sigma).to_numpy() * (1 if upper == "solid" else -1)
    return rules.always(gap[np.isfinite(gap)] > 0, "points that both lines reach")


def lines_cross(cubes: Cubes, sigma: float) -> Finding:
    gap = exact_curve(lead(cubes, "4A", "shift_P", sigma), "b_diff")
    if not (crossings := rules.zeros(gap)):
        return Finding.certain(f"no crossing up to {gap.place(-1)}, where a species is lost", False)
    holds = len(crossings) == 1 and gap.y[0].value < 0
    return Finding.certain(f"they cross at b_diff = {crossings[0].brief}", holds)


def zero_comes_sooner(cubes: Cubes, sigma: float) -> Finding:
    lines = (as_printed(cubes, "4B", line, sigma)["shift_P"] for line in LINES)
    small, large = (rules.zeros(exact_curve(line, "b_diff")) for line in lines)
    if not (small and large):
        return Finding.certain("a line has no zero", False)
    return rules.below(large[0], small[0]).told(f"at {large[0].brief} against {small[0].brief}")


def one_species(x: str, shape: str, cubes: Cubes) -> Finding:
    other = {"b_mean": 0.009} if x == "a_mean" else {"a_mean": 0.3}
    line = at(cubes[SWEEPS[x]], n=1, **PRINTED, sigma=0.3, **other, **{x: SPANS[x]})
    return shaped(line, "resilience", x, shape)


def pools_resist_less(panels: list[str], cubes: Cubes, sigma: float) -> Finding:
    lines = {(p, line): as_printed(cubes, p, line, sigma) for p in panels for line in LINES}
    parts = {
        f"{panel} {line}, {pool}": shaped(cells, pool, PANELS[panel].x, "rises")
        for (panel, line), cells in lines.items()
        for pool in POOLS
    }
    rising = sum(part.measured == "rises" for part in parts.values())
    return rules.all_of(parts).told(f"{rising} of {len(parts)} shifts rise")


def pools_follow_the_perturbation(cubes: Cubes, sigma: float) -> Finding:
    return rules.all_of({pool: lies_above("3B", pool, "dashed", cubes, sigma) for pool in POOLS})


def pools_stay(cubes: Cubes, sigma: float) -> Finding:
    lines = [as_printed(cubes, "4A", line, sigma) for line in LINES]
    shifts = np.ravel([line[pool][:, 0] for line in lines for pool in POOLS])
    return rules.always(abs(shifts[np.isfinite(shifts)]) < 1e-12, "shifts are zero")


def crosses_as_eq_25(cubes: Cubes, sigma: float) -> Finding:
    where = PANELS["3B"].caption | {"n": 2, "perturb": "a_diff", "delta": 0.01, "sigma": sigma}
    case = cases(cubes[SWEEPS["a_diff"]], "crossing")[0]
    line = along(at(case, **PRINTED, **where, a_diff=SPANS["a_diff"]), "a_diff")
    p = {str(name): c.item() for name, c in line.coords.items() if not c.dims}
    a1, a2 = (np.polynomial.Polynomial([p["a_mean"], half]) for half in (0.5, -0.5))
    b1, b2 = (p["b_mean"] + half * p["b_diff"] for half in (0.5, -0.5))
    k_alpha = p["k"] * sigma / (p["r"] + p["q"])
    above, below = ((1 + k_alpha) * b1 * b2 - k_alpha * b**2 for b in (b2, b1))
    roots = (a2 * (a2 - p["delta"] * a1) * below - a1 * (a1 + p["delta"] * a1) * above).roots()
    root = float(min(roots, key=abs).real)
    found = rules.zeros(exact_curve(line["shift_P"], "a_diff"))
    places = " and ".join(f"between {zero.low:g} and {zero.high:g}" for zero in found)
    holds = len(found) == 1 and found[0].low <= root <= found[0].high
    return Finding.certain(f"{places or 'nowhere'}, against {root:.3g}", holds)


def appendix_is_the_jacobian(cubes: Cubes, sigma: float) -> Finding:
    line = as_printed(cubes, "2A", "solid", sigma).isel(replicate=0)
    published, true = (line[name].where(line["feasible"], drop=True) for name in RESILIENCES)
    finding = rules.matches(published, true)
    return finding.told(f"the true resilience is {float((true / published).median()):.2g} times it")


def eq_24_is_the_shift(
    panels: Mapping[str, Mapping[str, str]], cubes: Cubes, sigma: float
) -> Finding:
    """With the panels whose described shape eq. 14 does not give."""
    line = as_printed(cubes, "3D", "solid", sigma).isel(replicate=0).dropna("a_diff")
    agreement = rules.matches(line["shift_E_published"], line["shift_E"])
    wrong = float((line["shift_E_published"] * line["shift_E"] < 0).mean())
    true = {p: has_shape(p, "shift_E", shapes, cubes, sigma) for p, shapes in panels.items()}
    lost = [panel for panel, finding in true.items() if finding.verdict != "holds"]
    return Finding(
        f"the wrong sign along {wrong:.0%} of 3D; by eq. 14, "
        f"{', '.join(lost) or 'none'} lose their shape",
        agreement.scores,
        (*(f"Fig. {panel} by eq. 14: {found.measured}" for panel, found in true.items()),),
    )
