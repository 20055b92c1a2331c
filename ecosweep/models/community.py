"""Modules of competitors in a noisy environment, on which every kind of stability is measured.

    dN_i = N_i (1 - sum_j a_ij N_j) dt + sigma N_i dW_i,  a_ii = 1

Species j competes with i with probability C, at strength gamma within a module and alpha times
gamma between modules. At alpha = 1 this is the model of Rozdilsky & Stone (2001); the linkage alpha
and the correlation rho of the noise are those of Ives, Klug & Gross (2000).
"""

import functools
from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep.contract import Detail, Model, ModelParameters, Outputs, check_correlation
from ecosweep.ecology.equilibrium import Equilibrium, find_equilibrium
from ecosweep.ecology.metrics import OUTPUTS, calm_metrics, noise_metrics
from ecosweep.ecology.recovery import recovery_and_removal
from ecosweep.ecology.webs import set_diagonal
from ecosweep.numerics.streams import Streams


class Parameters(ModelParameters):
    n: int = Field(ge=1, description="modules")
    s: int = Field(4, ge=1, description="species in a module")
    C: float = Field(1.0, ge=0, le=1, description="probability that j competes with i")
    gamma: float = Field(0.2, ge=0, le=1000, description="strength of competition within a module")
    alpha: float = Field(
        1.0, ge=0, le=1000, description="strength between modules, as a fraction of gamma"
    )
    rho: float = Field(0.0, ge=-1, le=1, description="correlation of any two species' noise")
    sigma: float = Field(0.1, ge=0, le=1000, description="intensity of the noise")

    @model_validator(mode="after")
    def _correlation_is_possible(self) -> Self:
        check_correlation(self.rho, self.n * self.s)
        return self


def draw_interactions(p: Parameters, streams: Streams) -> np.ndarray:
    """The effects -a_ij."""
    module = np.arange(p.n * p.s) // p.s
    strength = np.where(module[:, None] == module, p.gamma, p.alpha * p.gamma)
    effects = streams.sparse_square("links", p.n * p.s, p.C, -1)
    effects *= strength
    set_diagonal(effects, -1)
    return effects


@functools.lru_cache(maxsize=1)
def _in_calm(p: Parameters, streams: Streams) -> tuple[Equilibrium, dict[str, np.ndarray]]:
    """In a sweep that is paired across the noise, the next cell has the same communities."""
    state = find_equilibrium(1, draw_interactions(p, streams))
    return state, calm_metrics(state)


def simulate(p: Parameters, streams: Streams) -> Outputs:
    state, calm = _in_calm(p.model_copy(update={"sigma": 0.0, "rho": 0.0}), streams)
    return {name: each.copy() for name, each in calm.items()} | noise_metrics(state, p.sigma, p.rho)


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    return recovery_and_removal(find_equilibrium(1, draw_interactions(p, streams)), streams)


MODEL = Model(
    name="community",
    summary="Linked modules of competitors, with every kind of stability measured on each",
    parameters=Parameters,
    outputs=OUTPUTS,
    simulate=simulate,
    cost=lambda p: 1e-6 + 2e-8 * (p.n * p.s) ** 2 + 2e-9 * (p.n * p.s) ** 3,
    species=lambda p: p.n * p.s,
    replay=replay,
)
