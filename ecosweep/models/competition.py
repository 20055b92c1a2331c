"""Diffuse Lotka-Volterra competition (Rozdilsky & Stone 2001).

    dN_i/dt = N_i (1 - sum_j a_ij N_j),  a_ii = 1        (eq. 1, with time in units of 1/r)

Species j competes with i with probability C, at a strength of gamma give or take uniform noise.
"""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from ecosweep.contract import Detail, Model, ModelParameters, Outputs
from ecosweep.ecology.equilibrium import OUTPUTS, find_equilibrium
from ecosweep.ecology.recovery import recovery
from ecosweep.ecology.webs import mirrored, set_diagonal
from ecosweep.numerics.linalg import eigenvalues, solve
from ecosweep.numerics.streams import Streams


class Parameters(ModelParameters):
    n: int = Field(ge=1, description="species")
    C: float = Field(1.0, ge=0, le=1, description="probability that j competes with i")
    gamma: float = Field(0.2, ge=0, le=1000, description="mean strength of competition")
    noise: float = Field(
        0.0,
        ge=0,
        le=1000,
        description="half-width of the noise in strength, as a fraction of gamma",
    )
    symmetric: bool = Field(False, description="whether i acts on j exactly as j acts on i")
    all_systems: bool = Field(False, description="whether infeasible systems have a lambda_max too")


def draw_interactions(p: Parameters, streams: Streams) -> np.ndarray:
    """The effects -a_ij (eqs 2 and 5)."""
    effects = streams.sparse_square("links", p.n, p.C, -p.gamma)
    if p.noise:
        effects *= 1 + p.noise * (2 * streams.uniform_square("noise", p.n) - 1)
    set_diagonal(effects, -1)
    return mirrored(effects) if p.symmetric else effects


def simulate(p: Parameters, streams: Streams) -> Outputs:
    effects = draw_interactions(p, streams)
    outputs = find_equilibrium(1, effects).outputs()  # eqs 3 and 4
    if p.all_systems:
        outputs["lambda_max"] = eigenvalues(effects, rows=solve(effects, -1).x).abscissa
    return outputs


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    return recovery(find_equilibrium(1, draw_interactions(p, streams)), streams)


MODEL = Model(
    name="competition",
    summary="Diffuse Lotka-Volterra competition with random links",
    citation="Rozdilsky & Stone 2001, Ecology Letters 4:397-400",
    parameters=Parameters,
    outputs=OUTPUTS,
    simulate=simulate,
    cost=lambda p: 2e-7 + 8e-9 * p.n**2 + 4e-10 * p.n**3,
    species=lambda p: p.n,
    replay=replay,
)
