"""Predators and prey, with and without predator switching (Pelletier 2000).

    dH_i/dt = H_i (a_i - sum_j b_ij w_ji P_j)
    dP_i/dt = P_i (sum_j c_ij w_ij H_j - d_i)

In the classic model w is 1 (eq. 1). With switching, predator i's preference for prey j is
w_ij = n c_ij H_j / sum_k c_ik H_k (eq. 3). A web starts near its equilibrium, and persists if no
species falls below a threshold. How webs are drawn is in `switching_webs`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from ecosweep.contract import Detail, Model, Output, Outputs, Status
from ecosweep.ecology import lotka_volterra
from ecosweep.ecology.equilibrium import OUTPUTS
from ecosweep.ecology.recovery import MATRIX, PATH
from ecosweep.ecology.switching_webs import (
    WebParameters,
    Webs,
    coefficients,
    cost_of_drawing,
    draw_webs,
    equilibrium,
    preference,
    sum_meals,
)
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray
from ecosweep.numerics.lanes import fma
from ecosweep.numerics.linalg import eigenvalues
from ecosweep.numerics.ode import Outcome, Solution, integrate
from ecosweep.numerics.streams import Streams

TOLERANCE = 1e-7
MAX_STEPS = 10**6

DRAWS = Output("draws, of half a system each at C = 1", "count")


class Trial(WebParameters):
    t_end: float = Field(100.0, ge=1e-6, le=1e12, description="length of the integration")
    threshold: float = Field(
        1e-4, gt=0, lt=1, description="share of its equilibrium below which a species is extinct"
    )


class Parameters(Trial):
    switching: bool = Field(True, description="whether predators switch to the commoner prey")


@kernel(inline=True)
def growth(out: LaneArray, x: LaneArray, system: LaneArray) -> None:
    """The per-capita rates of eq. 3."""
    n = len(x) // 2
    for i in range(n):
        out[i] = system[i, n]
    for j in range(n):
        predator = n + j
        total, squares = sum_meals(system, predator, x, n)
        share = n / total
        out[predator] = share * squares - system[predator, n]
        for i in range(n):
            out[i] = fma(system[i, j] * system[predator, i] * x[i], -share * x[predator], out[i])


def normalised(systems: np.ndarray, switching: bool) -> np.ndarray:
    """The same systems for abundances that are multiples of their equilibrium."""
    H, P = np.hsplit(equilibrium(systems, switching), 2)
    _, b, c, _ = coefficients(scaled := systems.copy())
    b *= P[:, None]
    c *= H[:, None]
    return scaled


def jacobian(scaled: np.ndarray, switching: bool) -> np.ndarray:
    """Of normalised systems at their equilibrium. Without switching it is their matrix A too."""
    a, b, c, d = coefficients(scaled)
    n, zero = a.shape[1], np.zeros_like(b)
    if not switching:
        return np.block([[zero, -b], [c, zero]])
    w = preference(c)
    losses = b * w.mT
    among_prey = losses @ w / n - a[:, :, None] * np.eye(n)
    return np.block([[among_prey, -losses], [w * (2 * c - d[:, :, None] / n), zero]])


def follow(
    p: Trial, switching: bool, scaled: np.ndarray, start: np.ndarray, times: Any
) -> Solution:
    """Integrate normalised systems until the last of the times, or the first extinction."""
    rates = growth
    if not switching:
        a, _, _, d = coefficients(scaled)
        rates = lotka_volterra.growth
        scaled = lotka_volterra.as_systems(np.hstack([a, -d]), jacobian(scaled, False))
    floor = math.log(p.threshold)
    return integrate(
        rates, scaled, np.log(start), times, tolerance=TOLERANCE, max_steps=MAX_STEPS, floor=floor
    )


def verdict(outcome: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each system persists, and its status."""
    status = np.select(
        [outcome == Outcome.BLEW_UP, outcome == Outcome.OUT_OF_STEPS],
        [Status.DIVERGED, Status.NOT_CONVERGED],
    )
    return np.where(status == Status.OK, outcome == Outcome.ARRIVED, np.nan), status


def simulate(p: Parameters, streams: Streams) -> Outputs:
    webs = draw_webs(p, p.switching, streams)
    scaled = normalised(webs.systems, p.switching)
    persists, status = verdict(follow(p, p.switching, scaled, webs.start, [p.t_end]).outcome)
    return {
        "persists": webs.spread(persists),
        "lambda_max": webs.spread(eigenvalues(jacobian(scaled, p.switching)).abscissa),
        "connectance": webs.spread((coefficients(webs.systems)[1] > 0).mean(axis=(1, 2))),
        "draws": webs.draws,
        "status": webs.spread(status, Status.NO_DRAW),
    }


def species_names(n: int) -> list[str]:
    return [f"{level} {i}" for level in ("prey", "predator") for i in range(1, n + 1)]


def details(p: Trial, switching: bool, webs: Webs, times: np.ndarray) -> dict[str, Detail]:
    """What a replay shows of a block of one."""
    a, _, _, d = coefficients(webs.systems)
    scaled = normalised(webs.systems, switching)
    x = equilibrium(webs.systems, switching)
    path = np.exp(follow(p, switching, scaled, webs.start, times).path)
    arrays = {
        "growth": (np.hstack([a, -d]), ("species",), "growth rate a, or death rate -d"),
        "interactions": (jacobian(webs.systems, False), MATRIX, "coefficient -b or c"),
        "equilibrium": (x, ("species",), "equilibrium abundance"),
        "jacobian": (jacobian(scaled, switching), MATRIX, "Jacobian in relative abundance"),
        "trajectory": (path * x[:, None], PATH, "abundance, until the first extinction"),
    }
    shown = {
        "species": Detail(species_names(p.n), ("species",), "species"),
        "partner": Detail(species_names(p.n), ("partner",), "partner"),
        "time": Detail(times, ("time",), "time"),
    }
    for name, (values, dims, long_name) in arrays.items():
        shown[name] = Detail(webs.spread(values)[0], dims, long_name)
    return shown


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    webs = draw_webs(p, p.switching, streams)
    return details(p, p.switching, webs, np.linspace(0, p.t_end, 2001))


def cost(p: Trial, switching: bool) -> float:
    return cost_of_drawing(p, switching) + min(p.t_end, MAX_STEPS) * 5e-8 * p.n


MODEL = Model(
    name="switching",
    summary="Persistence of predators and prey, with and without predator switching",
    citation="Pelletier 2000, Mathematical Biosciences 163:91-96",
    parameters=Parameters,
    outputs={
        "persists": Output("no species dies out", "proportion"),
        "lambda_max": OUTPUTS["lambda_max"],
        "connectance": Output("share of predator-prey pairs that are linked"),
        "draws": DRAWS,
    },
    simulate=simulate,
    cost=lambda p: cost(p, p.switching),
    species=lambda p: 2 * p.n,
    replay=replay,
)
