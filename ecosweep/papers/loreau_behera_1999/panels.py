"""The panels of Loreau and Behera's figures, and the cases of our sweeps that they show.

A case is named for the panels that show it and for its line: `2A 3A solid`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from ecosweep.analysis.style import shown
from ecosweep.papers.contract import Cubes, NotSwept
from ecosweep.papers.judging.cells import Data, along, at

if TYPE_CHECKING:
    import numpy as np
    from xarray import DataArray, Dataset

SWEEPS = {
    "a_diff": "loreau_uptake_diversity",
    "a_mean": "loreau_uptake_mean",
    "b_diff": "loreau_mortality_diversity",
    "b_mean": "loreau_mortality_mean",
}
"""By the parameter that each varies."""
PEAKS = {"a_diff": "loreau_uptake_peak", "b_diff": "loreau_mortality_peak"}
PERTURBATIONS = {
    "3D": "loreau_large_perturbation",
    "3F": "loreau_uptake_perturbations",
    "4A": "loreau_mortality_perturbations",
}
"""By the panel that each repeats with other values of delta."""
COURSE, SPECIES = "loreau_course", "loreau_species"
PRINTED = {"k": 0.8, "R0": 1.2, "q": 0.06, "l": 0.06, "r": 0.06}
"""The captions add sigma = 0.3, which can be read in two ways."""
LINES = ("solid", "dashed")
RESILIENCES = {"resilience_published": "by eqs A1-A4", "resilience": "by the true Jacobian"}
# The paper's notation for each parameter, the factor that converts to it, and its meaning.
NOTATION = {
    "a_mean": ("a₁ + a₂", 2, "total uptake"),
    "a_diff": ("a₁ − a₂", 1, "diversity in uptake"),
    "b_mean": ("b₁ + b₂", 2, "total mortality"),
    "b_diff": ("b₁ − b₂", 1, "diversity in mortality"),
    "delta": ("δ", 1, "perturbation"),
}


class Panel(NamedTuple):
    x: str
    caption: dict[str, float | tuple[float, float]]
    """The other parameters. A pair is for the solid line and the dashed."""


PANELS = {
    "2A": Panel("a_diff", {"a_mean": (0.05, 0.15), "b_mean": 0.009, "b_diff": 0}),
    "2B": Panel("a_diff", {"a_mean": 0.05, "b_mean": 0.009, "b_diff": (-0.003, -0.009)}),
    "2C": Panel("a_mean", {"a_diff": (0.1, 0.5), "b_mean": 0.009, "b_diff": 0}),
    "2D": Panel("b_diff", {"a_mean": 0.3, "a_diff": 0, "b_mean": (0.05, 0.15)}),
    "2E": Panel("b_mean", {"a_mean": 0.3, "a_diff": 0, "b_diff": (0.05, 0.1)}),
    "3A": Panel("a_diff", {"a_mean": (0.05, 0.15), "b_mean": 0.009, "b_diff": 0, "delta": 0.2}),
    "3B": Panel("a_diff", {"a_mean": 0.05, "b_mean": 85e-4, "b_diff": -0.003, "delta": (0.1, 0.4)}),
    "3C": Panel("a_mean", {"a_diff": (0.1, 0.5), "b_mean": 0.009, "b_diff": 0, "delta": 0.2}),
    "3D": Panel("a_diff", {"a_mean": (0.05, 0.15), "b_mean": 0.009, "b_diff": 0, "delta": 0.1}),
    "3E": Panel("a_diff", {"a_mean": 0.05, "b_mean": 55e-4, "b_diff": -0.009, "delta": (0.2, 0.4)}),
    "4A": Panel("b_diff", {"a_mean": 0.3, "a_diff": 0, "b_mean": (0.05, 0.15), "delta": 0.2}),
    "4B": Panel("b_diff", {"a_mean": 0.35, "a_diff": 0.3, "b_mean": 0.15, "delta": (0.01, 0.1)}),
    "4C": Panel("b_mean", {"a_mean": 0.3, "a_diff": 0, "b_diff": (0.05, 0.1), "delta": 0.2}),
    "4E": Panel("b_diff", {"a_mean": 0.3, "a_diff": -0.04, "b_mean": 0.05, "delta": (0.01, 0.1)}),
}
PANELS |= {"3F": PANELS["3C"], "4D": PANELS["4A"], "4F": PANELS["4C"]}


def caption_of(panel: str, line: str) -> dict[str, Any]:
    values = PANELS[panel].caption.items()
    return {name: v[LINES.index(line)] if isinstance(v, tuple) else v for name, v in values}


def cases(cube: Data, *words: str) -> list[Data]:
    """The cases whose names hold all these words."""
    names = cube["case"].to_numpy().tolist() if "case" in cube.dims else []
    found = [at(cube, case=name) for name in names if set(words) <= set(name.split())]
    if not found:
        raise NotSwept(f'the sweep has no case named "{" ".join(words)}"')
    return found


def line_of(cubes: Cubes, panel: str, line: str) -> Dataset:
    """Two species. A panel that shows a shift perturbs the parameter along its axis."""
    x, caption = PANELS[panel]
    case = at(cases(cubes[SWEEPS[x]], panel, line)[0], n=2)
    return at(case, perturb=x) if "delta" in caption else case


def values(output: DataArray, x: str) -> np.ndarray:
    """Without the rounding error that would fill the panel of a shift of exactly zero."""
    return along(output, x).to_numpy()[:, 0].round(14)


def signed(number: Any) -> str:
    return shown(number).replace("-", "−")
