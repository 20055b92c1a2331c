"""The kinds of stability in the atlas, and what one step along an axis does to each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.intervals import student
from ecosweep.papers.judging.cells import ROUNDING

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

FEWEST = 20
"""A cell with fewer stable communities is masked."""
SLIGHT = 0.01
"""A smaller relative change is set apart, however certain it is."""


class Change(IntEnum):
    RAISED = 0
    SLIGHTLY_RAISED = 1
    UNCLEAR = 2
    SLIGHTLY_LOWERED = 3
    LOWERED = 4
    MASKED = 5


@dataclass(frozen=True)
class Kind:
    name: str
    measure: str
    of: Callable[[Dataset], DataArray]
    sign: int = -1
    """1 if more of the measure is more stable, and -1 if less is."""
    rho: int | None = None
    """Its place among the rising values of rho, if it depends on the noise."""

    def values(self, cells: Dataset) -> DataArray:
        return self.of(cells.isel(rho=self.rho or 0))


KINDS = (
    Kind("coexistence", "share stable", lambda c: c["stable"], sign=1),
    Kind("resilience", "return rate", lambda c: -c["lambda_max"].where(c["stable"]), sign=1),
    Kind("initial damping", "reactivity", lambda c: c["reactivity"]),
    Kind("steady total", "CV of total", lambda c: c["cv_total"], rho=0),
    Kind("steady total", "CV of total", lambda c: c["cv_total"], rho=-1),
    Kind("steady species", "CV of species", lambda c: c["cv_species"], rho=0),
    Kind("resistance to\na press", "elasticity", lambda c: c["press_shift"]),
    Kind("biomass kept\nafter a removal", "relative shift", lambda c: abs(c["removal_ratio"] - 1)),
    Kind("species kept\nafter a removal", "species lost", lambda c: c["species_lost"]),
)


def conditional_mean(values: np.ndarray) -> np.ndarray:
    """The mean of the defined values along the last axis; NaN where there are too few."""
    count = np.isfinite(values).sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(count >= FEWEST, count, np.nan)


def changes(stability: np.ndarray, axis: int) -> np.ndarray:
    """The `Change` in the mean from each cell to the next, judged by its 95% interval.

    Replicates lie along the last axis. The interval is taken from each replicate's share in the
    errors of both means, so it is right whether or not the two cells have the same draws.
    """
    mean = conditional_mean(stability)
    count = np.maximum(np.isfinite(stability).sum(axis=-1), 1)
    shares = np.nan_to_num(stability - mean[..., None]) / count[..., None]
    error = np.sqrt(np.square(np.diff(shares, axis=axis)).sum(axis=-1))
    fewer = np.minimum(np.delete(count, 0, axis), np.delete(count, -1, axis))
    step = np.diff(mean, axis=axis)
    reach = student(fewer - 1) * error + ROUNDING * np.abs(np.nan_to_num(mean)).max()
    large = np.abs(step) >= SLIGHT * np.abs(np.delete(mean, -1, axis))
    outcomes = {
        Change.MASKED: np.isnan(step),
        Change.RAISED: (step > reach) & large,
        Change.SLIGHTLY_RAISED: step > reach,
        Change.LOWERED: (step < -reach) & large,
        Change.SLIGHTLY_LOWERED: step < -reach,
    }
    return np.select(list(outcomes.values()), list(outcomes), Change.UNCLEAR)


def mean_strength(cells: Dataset) -> DataArray:
    """The mean strength of a link, over those within modules and those between."""
    within, between = cells["s"] - 1, cells["s"] * (cells["n"] - 1)
    return cells["gamma"] * (within + cells["alpha"] * between) / (within + between)
