"""Rules for what Loreau & Behera (1999) say of all perturbations, or of all large ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecosweep.papers.contract import Cubes
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import along, at
from ecosweep.papers.judging.estimates import exact_curve
from ecosweep.papers.judging.rules import Finding
from ecosweep.papers.loreau_behera_1999.panels import (
    LINES,
    PANELS,
    PERTURBATIONS,
    PRINTED,
    caption_of,
)
from ecosweep.papers.loreau_behera_1999.shapes import SPANS, shaped

if TYPE_CHECKING:
    from xarray import Dataset

DELTAS = (0.01, 0.1, 0.2, 0.4)
"""Every size of perturbation that the paper's captions use."""
MEAN_UPTAKES = (0.025, 0.05, 0.15, 0.5)
"""Those of Fig. 3D, with one lower and one higher."""


def repeated(cubes: Cubes, panel: str, line: str, sigma: float, **changed: float) -> Dataset:
    """A line of a panel, with some values of its caption changed."""
    x = PANELS[panel].x
    where = caption_of(panel, line) | changed | {"n": 2, "perturb": x, x: SPANS[x]}
    return along(at(cubes[PERTURBATIONS[panel]], **PRINTED, sigma=sigma, **where), x)


def has_points(cells: Dataset) -> bool:
    """Whether both species persist, before and after the perturbation, along part of a line."""
    return int(cells["shift_P"].isel(replicate=0).count()) > 1


def productivity_has_shape(lines: dict[str, Dataset], x: str, shape: str) -> Finding:
    """Judge each feasible line by eq. 24, and count those that keep the shape by eq. 14."""
    lines = {key: cells for key, cells in lines.items() if has_points(cells)}
    parts = {key: shaped(cells, "shift_E_published", x, shape) for key, cells in lines.items()}
    finding = rules.all_of(parts)
    if finding.verdict != "holds":
        return finding
    kept = sum(shaped(cells, "shift_E", x, shape).verdict == "holds" for cells in lines.values())
    return finding.told(f"all {len(lines)} lines by eq. 24; {kept} by eq. 14")


def fig_3f_at_any_size(cubes: Cubes, sigma: float) -> Finding:
    lines = {
        f"{line}, δ = {delta:g}": repeated(cubes, "3F", line, sigma, delta=delta)
        for line in LINES
        for delta in DELTAS
    }
    return productivity_has_shape(lines, "a_mean", "falls, rises, falls")


def fig_3d_at_a_large_size(cubes: Cubes, sigma: float) -> Finding:
    lines = {
        f"a₁ + a₂ = {2 * a:g}": repeated(cubes, "3D", "solid", sigma, delta=max(DELTAS), a_mean=a)
        for a in MEAN_UPTAKES
    }
    return productivity_has_shape(lines, "a_diff", "rises")


def fig_4a_at_any_size(cubes: Cubes, sigma: float) -> Finding:
    """Both lines rise, and the solid one starts lower and crosses the dashed one at most once.

    A species may be lost before they cross. That says nothing against the text, provided that
    they do cross under some perturbation.
    """
    parts, crossed = {}, []
    for delta in DELTAS:
        lines = {line: repeated(cubes, "4A", line, sigma, delta=delta) for line in LINES}
        lines = {line: cells for line, cells in lines.items() if has_points(cells)}
        for line, cells in lines.items():
            parts[f"{line}, δ = {delta:g}"] = shaped(cells, "shift_P", "b_diff", "rises")
        if len(lines) == len(LINES):
            solid, dashed = (abs(cells["shift_P"]) for cells in lines.values())
            gap = exact_curve(solid - dashed, "b_diff")
            crossings, starts_lower = len(rules.zeros(gap)), gap.y[0].value < 0
            told = f"solid starts {'lower' if starts_lower else 'higher'}; crossings: {crossings}"
            parts[f"δ = {delta:g}"] = Finding.certain(told, starts_lower and crossings <= 1)
            if crossings:
                crossed.append(f"{delta:g}")
    parts["the lines"] = Finding.certain("cross" if crossed else "never cross", bool(crossed))
    finding = rules.all_of(parts)
    if finding.verdict != "holds":
        return finding
    told = f"all lines rise, and cross at δ = {', '.join(crossed)}"
    if len(crossed) < len(DELTAS):
        told += "; at other δ a species is lost first"
    return finding.told(told)
