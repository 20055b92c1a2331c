"""What the two models of Ives, Klug & Gross (2000) share: n linked copies of one small community.

Densities are arrays by role (prey, predator, ...) and subcommunity. A species feels each role at
its weighted density: that in its own subcommunity, plus alpha times that in the others (eq. 2).
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep.contract import Detail, ModelParameters, Output, check_correlation
from ecosweep.ecology.equilibrium import TOLERANCE
from ecosweep.numerics.noisy_map import Run

CITATION = "Ives, Klug & Gross 2000, Ecology Letters 3:399-411"
MOST_STEPS = 10_000_000

BY_ROLE = ("role",)
BY_SPECIES = ("role", "subcommunity")
MOMENTS = {
    "v_com": Output("variance of a role's combined density", dims=BY_ROLE),
    "v_sp": Output("sum of the variances of a role's species", dims=BY_ROLE),
    "mean": Output("mean of a role's combined density", dims=BY_ROLE),
    "cv_com": Output("coefficient of variation of a role's combined density", dims=BY_ROLE),
}


class Linked(ModelParameters):
    n: int = Field(ge=1, description="subcommunities")
    alpha: float = Field(0.0, ge=0, le=1, description="linkage between subcommunities")
    rho: float = Field(0.0, ge=-1, le=1, description="correlation of the noise within a role")
    autocorrelation: float = Field(
        0.0, gt=-1, lt=1, description="correlation of the noise from one step to the next"
    )

    @model_validator(mode="after")
    def _correlation_is_possible(self) -> Self:
        check_correlation(self.rho, self.n, "subcommunities")
        return self

    @property
    def reach(self) -> float:
        """The sum of the weights in eq. 2."""
        return 1 + (self.n - 1) * self.alpha

    @property
    def weights(self) -> np.ndarray:
        """Eq. 2 as a matrix."""
        return np.where(np.eye(self.n, dtype=bool), 1.0, self.alpha)

    @property
    def interchangeable(self) -> bool:
        """Whether eq. 2 is singular: only totals matter, and no equilibrium is isolated."""
        return self.n > 1 and 1 - self.alpha < TOLERANCE * self.reach


def unweighted(p: Linked, weighted: np.ndarray) -> np.ndarray:
    """The densities that have these weighted densities; NaN where eq. 2 does not fix them."""
    if p.n == 1:
        return weighted
    if p.interchangeable:
        return np.full_like(weighted, np.nan)
    average = weighted.cumsum(axis=-1)[..., -1:] / p.n  # Adds in one order, whatever the block.
    return average / p.reach + (weighted - average) / (1 - p.alpha)


def is_feasible(equilibrium: np.ndarray) -> np.ndarray:
    """Whether every density is positive, on the scale of the largest of its role."""
    scale = np.abs(equilibrium).max(axis=-1, keepdims=True)
    return (equilibrium > TOLERANCE * scale).all(axis=(-2, -1))


def moments(run: Run) -> dict[str, np.ndarray]:
    mean = run.mean_of_total
    return {
        "v_com": run.variance_of_total,
        "v_sp": run.total_variance,
        "mean": mean,
        "cv_com": np.sqrt(run.variance_of_total) / np.where(mean > 0, mean, np.nan),
    }


def history(
    p: Linked, roles: Sequence[str], equilibrium: np.ndarray, run: Run
) -> dict[str, Detail]:
    """What the replay of either model shows, for a block of one."""
    return {
        "role": Detail(list(roles), BY_ROLE, "ecological role"),
        "subcommunity": Detail(np.arange(1, p.n + 1), ("subcommunity",), "subcommunity"),
        "time": Detail(run.times, ("time",), "time step"),
        "equilibrium": Detail(equilibrium[0], BY_SPECIES, "density at equilibrium"),
        "trajectory": Detail(run.path[0], ("time", *BY_SPECIES), "density"),
    }
