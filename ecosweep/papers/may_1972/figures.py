"""The figures of May (1972)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.intervals import binomial
from ecosweep.analysis.style import PAGE, PALETTE, THEORY, letter_panels, setting
from ecosweep.papers.contract import Cubes, NotSwept, PaperFigure
from ecosweep.papers.judging.cells import along

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import Dataset

SWEEP = "may_matrices"

# The rightmost eigenvalue of a large matrix lies at sigma sqrt(n C) (1 + tau) - d, where tau is the
# correlation of opposite entries: -2 / pi for half-normal sizes of opposite sign.
THRESHOLDS = {"random": (1.0, "1"), "predator_prey": (math.pi / (math.pi - 2), "π/(π−2)")}
TITLES = {"random": "random signs", "predator_prey": "predators and prey"}


def critical_complexity(cell: Dataset) -> np.ndarray:
    """The sigma sqrt(n C) / d at which each matrix loses stability as its links are scaled up."""
    reach = (cell["lambda_max"] + cell["d"]).to_numpy()
    reach = reach[~np.isnan(reach)]
    complexity = cell["sigma"].item() * math.sqrt(cell["n"].item() * cell["C"].item())
    if not complexity:
        raise NotSwept("the sweep has no links to scale up, as sigma or C is 0")
    return np.divide(complexity, reach, out=np.full_like(reach, np.inf), where=reach > 0)


def draw_structure(axes: Axes, cells: Dataset) -> None:
    structure = cells["structure"].item()
    critical = [critical_complexity(cells.isel(n=i)) for i in range(cells.sizes["n"])]
    threshold, formula = THRESHOLDS.get(structure, (None, ""))
    x = np.linspace(0, 2.5 * (threshold or 1), 501)
    for i, values in enumerate(critical):
        stable = len(values) - np.searchsorted(np.sort(values), x, side="right")
        share = stable / len(values)
        colour = PALETTE[i % len(PALETTE)]
        axes.plot(x, share, color=colour, label=setting(cells.isel(n=i), "n"))
        axes.fill_between(x, *binomial(stable, len(values)), color=colour, alpha=0.2, linewidth=0)
    if threshold:
        axes.plot(
            [0, threshold, threshold, x[-1]], [1, 1, 0, 0], label=f"n → ∞, at {formula}", **THEORY
        )
    axes.set_title(f"{TITLES.get(structure, structure)}, {setting(cells, 'C')}")
    axes.set(xlabel=r"complexity, $\sigma \sqrt{nC} \,/\, d$", xlim=(0, x[-1]), ylim=(-0.02, 1.02))
    axes.legend(loc="lower left", handlelength=1.8)


def draw_threshold(figure: Figure, cubes: Cubes) -> None:
    cube = along(cubes[SWEEP], "structure", "n")
    structures = sorted(cube["structure"].to_numpy().tolist(), key=lambda name: name != "random")
    figure.set_size_inches(PAGE / 2 * len(structures), 2.9)
    panels = figure.subplots(1, len(structures), sharey=True, squeeze=False)[0]
    for axes, structure in zip(panels, structures, strict=True):
        draw_structure(axes, cube.sel(structure=structure))
    panels[0].set_ylabel("share of matrices that are stable")
    letter_panels(panels)


FIGURES = (
    PaperFigure(
        "threshold",
        "The share of random community matrices that are stable, with 95% bands, and its "
        "limit for many species. Each curve scales up the links of one set of matrices. "
        "Pairing every gain with a loss, as predation does, moves the threshold up.",
        (SWEEP,),
        draw_threshold,
    ),
)
