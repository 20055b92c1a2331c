"""The sweeps of Ives, Klug & Gross (2000), and the typical run of a cell.

The paper draws one run at each point. A typical one has the geometric mean, which exists even
where a few runs lie near a unit root.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.papers.judging.cells import Span, at
from ecosweep.papers.judging.estimates import Curve, curve

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

PAIRS, SETTLED, RANGE = "ives_pairs", "ives_settled", "ives_pairs_range"
MODULES, IDENTICAL, VARIANTS, MODES = (
    "ives_modules",
    "ives_identical",
    "ives_variants",
    "ives_modes",
)
SPREADS = "ives_spreads"
LINKED, CORRELATED, PRINTED_SPREAD = 0.5, 0.9, 0.2
EVERY_N = Span(1, 20, 5)

PRINTED_PAIRS: dict[str, Any] = {
    "a": 0.02,
    "spread": 1,
    "steps": 500,
    "burn_in": 0,
    "autocorrelation": 0,
}
PRINTED_MODULE: dict[str, Any] = {
    # As a cube's coordinates spell them.
    "B": "[[-0.8, -0.6, -0.3], [0.4, 0.0, -0.7], [0.2, 0.4, -0.7]]",
    "A": "[100.0, 10.0, 1.0]",
    "autocorrelation": 0,
    "scaled": True,
    "diluted": True,
    "relative": False,
    "redraw": False,
}
PRINTED_RUNS = PRINTED_MODULE | {"steps": 2000}
LOST = 1e-4
"""The share of its first density below which a species counts as lost. The paper has none."""


def typical(output: DataArray, x: str = "n") -> Curve:
    return curve(np.log(output.where(output > 0)), x).through(math.exp)  # type: ignore[arg-type]


def linkage_effect(output: DataArray, alpha: float = LINKED) -> Curve:
    """Linked over unlinked, wherever there is more than one subcommunity to link."""
    linked, apart = (typical(at(output, alpha=each)) for each in (alpha, 0))
    base = dict(zip(apart.x, apart.y, strict=True))
    ratios = {
        n: y / base[n] for n, y in zip(linked.x, linked.y, strict=True) if n > 1 and n in base
    }
    return Curve("n", list(ratios), list(ratios.values()))


def over_one_module(output: DataArray) -> Curve:
    line = typical(output)
    return Curve("n", line.x[1:], [y / line.y[0] for y in line.y[1:]])


def coexisting(cells: Dataset) -> DataArray:
    rarest = cells["rarest"].min("role")
    return (rarest > LOST).where(rarest.notnull()).assign_attrs(kind="proportion")
