"""Generalised Lotka-Volterra dynamics with a measured interaction matrix.

    dx_i = x_i (r_i + sum_j A_ij x_j) dt + sigma x_i dW_i

The `members` are the species present; the others are tried as invaders. Each replicate multiplies
every A_ij by its own 1 + noise z_ij, with z standard normal, for the uncertainty of its estimate.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep.contract import Detail, Model, Output, Outputs, check_correlation
from ecosweep.ecology import metrics
from ecosweep.ecology.equilibrium import TOLERANCE, Equilibrium, find_equilibrium
from ecosweep.ecology.measured import Growth, MeasuredMatrix, expand_subsets, growth_rates
from ecosweep.ecology.recovery import recovery_and_removal
from ecosweep.inputs.given import Given
from ecosweep.inputs.reading import Reading, digest_of
from ecosweep.numerics.streams import Streams


class Parameters(MeasuredMatrix):
    growth: Growth = Field(1.0, description="r: a number, a column of the matrix file, or a file")
    sigma: float = Field(0.1, ge=0, le=1000, description="intensity of environmental noise")
    rho: float = Field(0.0, ge=-1, le=1, description="correlation of any two species' noise")

    _r: np.ndarray

    @model_validator(mode="after")
    def _read_growth(self) -> Self:
        self._r, column = growth_rates(self._matrix, self.growth)
        check_correlation(self.rho, len(self._members))
        vars(self).update(growth=column or self.growth)
        return self

    def _require_numbers(self) -> None:
        """`uninvadable` also needs the effect of each member on each absent species."""
        super()._require_numbers()
        is_member = np.isin(np.arange(len(self._matrix.names)), self._members)
        self._matrix.require(
            is_member[:, None] if self.transpose else is_member[None, :],
            "It is needed to tell whether an absent species can invade the members. If you do "
            "not want that, remove the absent species from the file.",
        )

    def readings(self) -> list[Reading]:
        if not isinstance(self.growth, Path | Given):
            return super().readings()
        summary = f"{self.growth}: read the growth rates of {len(self._r):,} species."
        return [*super().readings(), Reading("growth", (), digest_of(self._r), summary)]

    def _summary(self) -> str:
        return self._matrix.summary(self.growth if isinstance(self.growth, str) else None)


def settle(p: Parameters, A: np.ndarray) -> Equilibrium:
    """The equilibrium of the members alone."""
    return find_equilibrium(p._r[p._members], p.among_members(A))


def can_be_invaded(p: Parameters, A: np.ndarray, abundance: np.ndarray) -> np.ndarray:
    """Whether an absent species grows when rare, by more than rounding could account for."""
    terms = A * abundance[:, None, :]
    grows = p._r + terms.sum(axis=2) > TOLERANCE * (abs(p._r) + abs(terms).sum(axis=2))
    return np.delete(grows, p._members, axis=1).any(axis=1)


def simulate(p: Parameters, streams: Streams) -> Outputs:
    if p.noise == 0 and len(streams) > 1:
        same = simulate(p, Streams(streams.key, streams.start, 1))
        return {name: values.repeat(len(streams), axis=0) for name, values in same.items()}

    A = p.draw_interactions(streams)
    state = settle(p, A)
    abundance = np.zeros(A.shape[:2])
    abundance[:, p._members] = state.abundance
    abundance[~state.feasible] = np.nan
    return metrics.stability_metrics(state, p.sigma, p.rho) | {
        "uninvadable": state.stable & ~can_be_invaded(p, A, abundance),
        "abundance": abundance,
    }


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    names = [p._matrix.names[member] for member in p._members]
    return recovery_and_removal(settle(p, p.draw_interactions(streams)), streams) | {
        "species": Detail(names, ("species",), "species"),
        "partner": Detail(names, ("partner",), "partner"),
    }


def cost(p: Parameters) -> float:
    pool, members = len(p._matrix.names), len(p._members)
    return 1e-6 + 1e-8 * pool**2 + (1e-7 * members**2 + 1e-9 * members**3 if p.noise else 0)


MODEL = Model(
    name="glv",
    summary="A measured interaction matrix: its subcommunities, and their stability under error",
    parameters=Parameters,
    outputs=metrics.OUTPUTS
    | {
        "uninvadable": Output("stable, and no absent species can grow", "flag"),
        "abundance": Output("equilibrium abundance", dims=("species",)),
    },
    simulate=simulate,
    cost=cost,
    species=lambda p: len(p._matrix.names),
    labels=lambda p: {"species": p._matrix.names},
    replay=replay,
    expand=expand_subsets,
)
