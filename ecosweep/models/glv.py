"""Generalised Lotka-Volterra dynamics with a measured interaction matrix.

    dx_i = x_i (r_i + sum_j A_ij x_j) dt + sigma x_i dW_i

The `members` are the species present; the others are tried as invaders. Each replicate multiplies
every A_ij by its own 1 + noise z_ij, with z standard normal, for the uncertainty of its estimate.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep import limits
from ecosweep.contract import (
    Detail,
    Model,
    ModelParameters,
    Output,
    Outputs,
    check_correlation,
)
from ecosweep.ecology import metrics
from ecosweep.ecology.equilibrium import TOLERANCE, Equilibrium, find_equilibrium
from ecosweep.ecology.measured import Growth, Members, Sheet, effects, growth_rates
from ecosweep.ecology.recovery import recovery_and_removal
from ecosweep.inputs.matrix import read_matrix
from ecosweep.inputs.members import ALL, ALL_SUBSETS, all_subsets, find_members
from ecosweep.numerics.streams import Streams


@dataclass(frozen=True)
class Pool:
    """All species of the matrix, and the positions of the members among them."""

    names: tuple[str, ...]
    members: list[int]
    r: np.ndarray = field(compare=False)
    A: np.ndarray = field(compare=False)


class Parameters(ModelParameters):
    matrix: Sheet = Field(description="file of interactions; column j acts on row i")
    convention: Literal["effect", "competition"] = Field(
        description="whether the file holds A (effect) or -A (competition)"
    )
    transpose: bool = Field(False, description="whether row i acts on column j instead")
    growth: Growth = Field(1.0, description="r: a number, a column of the matrix file, or a file")
    members: Members = Field(ALL, description="species present")
    noise: float = Field(
        0.0, ge=0, le=1000, description="relative standard deviation of each interaction"
    )
    sigma: float = Field(0.1, ge=0, le=1000, description="intensity of environmental noise")
    rho: float = Field(0.0, ge=-1, le=1, description="correlation of any two species' noise")

    _pool: Pool

    @model_validator(mode="after")
    def _read_files(self) -> Self:
        matrix = read_matrix(self.matrix)
        r, column = growth_rates(matrix, self.growth)
        members, spelling = find_members(self.members, matrix.names)
        check_correlation(self.rho, len(members))
        self._pool = Pool(
            matrix.names, members, r, effects(matrix, self.convention, self.transpose)
        )
        # One community is one cell, however it was spelt.
        vars(self).update(members=spelling, growth=column or self.growth)
        return self


def draw_interactions(p: Parameters, streams: Streams) -> np.ndarray:
    """For the whole pool, so that pairing across `members` gives all subsets the same matrix."""
    A = p._pool.A
    return np.ascontiguousarray(A * (1 + p.noise * streams.normal("noise", A.shape)))


def settle(pool: Pool, A: np.ndarray) -> Equilibrium:
    """The equilibrium of the members alone."""
    among_members = A.take(pool.members, axis=1).take(pool.members, axis=2)
    return find_equilibrium(pool.r[pool.members], among_members)


def can_be_invaded(pool: Pool, A: np.ndarray, abundance: np.ndarray) -> np.ndarray:
    """Whether an absent species grows when rare, by more than rounding could account for."""
    terms = A * abundance[:, None, :]
    grows = pool.r + terms.sum(axis=2) > TOLERANCE * (abs(pool.r) + abs(terms).sum(axis=2))
    return np.delete(grows, pool.members, axis=1).any(axis=1)


def simulate(p: Parameters, streams: Streams) -> Outputs:
    if p.noise == 0 and len(streams) > 1:
        same = simulate(p, Streams(streams.key, streams.start, 1))
        return {name: values.repeat(len(streams), axis=0) for name, values in same.items()}

    A = draw_interactions(p, streams)
    state = settle(p._pool, A)
    abundance = np.zeros(A.shape[:2])
    abundance[:, p._pool.members] = state.abundance
    abundance[~state.feasible] = np.nan
    return metrics.stability_metrics(state, p.sigma, p.rho) | {
        "uninvadable": state.stable & ~can_be_invaded(p._pool, A, abundance),
        "abundance": abundance,
    }


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    names = [p._pool.names[member] for member in p._pool.members]
    return recovery_and_removal(settle(p._pool, draw_interactions(p, streams)), streams) | {
        "species": Detail(names, ("species",), "species"),
        "partner": Detail(names, ("partner",), "partner"),
    }


def expand(name: str, value: Any, fixed: Mapping[str, Any]) -> list[str] | None:
    if name != "members" or str(value).strip().casefold() != ALL_SUBSETS:
        return None
    if "matrix" not in fixed:
        raise ValueError(f"{ALL_SUBSETS} needs one matrix, set under fixed")
    matrix = read_matrix(fixed["matrix"])
    limits.CELLS.check(2 ** len(matrix.names) - 1, matrix.place())
    return all_subsets(matrix.names)


def cost(p: Parameters) -> float:
    pool, members = len(p._pool.names), len(p._pool.members)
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
    species=lambda p: len(p._pool.names),
    labels=lambda p: {"species": p._pool.names},
    replay=replay,
    expand=expand,
)
