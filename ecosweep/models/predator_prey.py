"""Linked predator-prey pairs in a fluctuating environment (Ives, Klug & Gross 2000, eqs 1-3).

Each pair draws its own r, K, c and d. Nothing is redrawn, since many linked pairs almost never have
a positive equilibrium: `feasible` only says whether they do. A run starts at the equilibrium of n
identical mean pairs. The draws are normal and used as they come, so a `spread` above about 5 gives
some pairs a negative rate.
"""

import math

import numpy as np
from pydantic import Field

from ecosweep.contract import Detail, Model, Output, Outputs, Status
from ecosweep.ecology.subcommunities import (
    BY_ROLE,
    CITATION,
    MOMENTS,
    MOST_STEPS,
    Linked,
    history,
    is_feasible,
    moments,
    unweighted,
)
from ecosweep.numerics.elementary import exp
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray
from ecosweep.numerics.noisy_map import PATH_POINTS, Run, iterate, row_total
from ecosweep.numerics.streams import Streams

ROLES = ("prey", "predator")

# The caption of Fig. 3.
COEFFICIENTS = {
    "r": "prey's intrinsic rate of increase",
    "K": "prey's carrying capacity",
    "c": "conversion of prey into predators",
    "d": "predator's death rate",
}
MEANS = (0.8, 1000.0, 0.004, 0.02)
DEVIATIONS = (0.05, 10.0, 0.0001, 0.001)
NOISE_SD = math.sqrt(0.001)

BLOW_UP = 1e9
"""A density of a million carrying capacities."""


class Parameters(Linked):
    scaled: bool = Field(True, description="hold total densities constant, by eq. 3")
    # The paper gives no attack rate. Up to d / (c K) = 0.005, the mean pair has no predator.
    a: float = Field(0.02, gt=0.005, le=1e6, description="attack rate")
    steps: int = Field(500, ge=2, le=MOST_STEPS, description="length of a run")
    burn_in: int = Field(0, ge=0, le=MOST_STEPS, description="steps before those that count")
    spread: float = Field(
        1.0, ge=0, le=1e6, description="factor on the standard deviations of r, K, c and d"
    )

    @property
    def dilution(self) -> float:
        """Eq. 3 multiplies K by this, and divides the attack rate by it."""
        return self.reach / self.n if self.scaled else 1.0

    @property
    def attack(self) -> float:
        return self.a / self.dilution


def draw_pairs(p: Parameters, streams: Streams) -> np.ndarray:
    """r, K, c and d, by replicate, coefficient and pair."""
    deviates = streams.normal("pairs", (p.n, len(MEANS)))
    return _diluted(p, MEANS + p.spread * np.array(DEVIATIONS) * deviates)


def _diluted(p: Parameters, pairs: np.ndarray) -> np.ndarray:
    return (pairs * (1, p.dilution, 1, 1)).swapaxes(1, 2)


def weighted_equilibrium(p: Parameters, pairs: np.ndarray) -> np.ndarray:
    """The X and Y at which both exponents of eq. 1 vanish."""
    r, K, c, d = pairs.swapaxes(0, 1)
    X = d / (c * p.attack)
    return np.stack([X, r * (1 - X / K) / p.attack], axis=1)


@kernel(inline=True)
def advance(
    density: LaneArray, noise: LaneArray, pairs: LaneArray, constants: tuple[float, float]
) -> None:
    """Eqs 1 and 2."""
    a, alpha = constants
    growth = noise  # Its space is reused.
    prey, predators = row_total(density, 0), row_total(density, 1)
    for j in range(density.shape[1]):
        r, K, c, d = pairs[0, j], pairs[1, j], pairs[2, j], pairs[3, j]
        X = (1 - alpha) * density[0, j] + alpha * prey
        Y = (1 - alpha) * density[1, j] + alpha * predators
        growth[0, j] = NOISE_SD * noise[0, j] + r * (1 - X / K) - a * Y
        # Eq. 1 prints +d; a death rate is subtracted.
        growth[1, j] = NOISE_SD * noise[1, j] + c * a * X - d
    for role in range(2):
        for j in range(density.shape[1]):
            density[role, j] *= exp(growth[role, j])


def run_pairs(p: Parameters, pairs: np.ndarray, streams: Streams, points: int) -> Run:
    mean_pair = _diluted(p, np.array([[MEANS]]))
    start = np.maximum(weighted_equilibrium(p, mean_pair), 0) / p.reach
    return iterate(
        advance,
        (p.attack, p.alpha),
        pairs,
        np.broadcast_to(start, (len(streams), len(ROLES), p.n)),
        streams,
        steps=p.steps,
        rho=p.rho,
        ceiling=BLOW_UP,
        keep_path=True,
        points=points,
        autocorrelation=p.autocorrelation,
        burn_in=p.burn_in,
    )


def simulate(p: Parameters, streams: Streams) -> Outputs:
    pairs = draw_pairs(p, streams)
    run = run_pairs(p, pairs, streams, points=1)
    start, end = run.path.swapaxes(0, 1)
    return {
        **moments(run),
        "rarest": (end / np.where(start > 0, start, np.nan)).min(axis=-1),
        "feasible": is_feasible(unweighted(p, weighted_equilibrium(p, pairs))),
        "status": np.where(run.bounded, Status.OK, Status.DIVERGED),
    }


def replay(p: Parameters, streams: Streams) -> dict[str, Detail]:
    pairs = draw_pairs(p, streams)
    equilibrium = unweighted(p, weighted_equilibrium(p, pairs))
    return history(p, ROLES, equilibrium, run_pairs(p, pairs, streams, PATH_POINTS)) | {
        name: Detail(values, ("subcommunity",), meaning)
        for (name, meaning), values in zip(COEFFICIENTS.items(), pairs[0], strict=True)
    }


MODEL = Model(
    name="predator_prey",
    summary="Variability of linked predator-prey pairs in a fluctuating environment",
    citation=CITATION,
    parameters=Parameters,
    outputs={
        **MOMENTS,
        "rarest": Output("last density of a role's rarest species, over its first", dims=BY_ROLE),
        "feasible": Output("the pairs have one equilibrium, and it is positive", "flag"),
    },
    simulate=simulate,
    cost=lambda p: 5e-9 * (p.n + 1) * (p.burn_in + p.steps),
    species=lambda p: len(ROLES) * p.n,
    labels=lambda p: {"role": ROLES},
    replay=replay,
)
