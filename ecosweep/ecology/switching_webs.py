"""Pelletier's (2000) random webs of n prey and n predators, and their equilibria.

A system is kept as one matrix: b with a as one more column, above c with d as one more column.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep.contract import ModelParameters
from ecosweep.ecology.equilibrium import TOLERANCE, is_feasible
from ecosweep.numerics.elementary import moderate_exp
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray, empty, flat
from ecosweep.numerics.lanes import Lanes, fma, splat, where
from ecosweep.numerics.linalg import solve
from ecosweep.numerics.newton import find_roots
from ecosweep.numerics.rejection import next_positive
from ecosweep.numerics.streams import Streams, fill_normal, fill_uniform

LOG_SD = math.sqrt(math.log(2))
"""Of a lognormal variable whose coefficient of variation is 1."""

PERTURBATION = 0.1


class WebParameters(ModelParameters):
    n: int = Field(ge=1, le=20, description="species in each trophic level")
    C: float = Field(1.0, ge=0, le=1, description="probability that a predator eats a given prey")
    max_draws: int = Field(10**7, ge=1, le=10**12, description="draws before giving up")
    fixed_diet: bool = Field(False, description="whether each predator eats exactly C n prey")

    @model_validator(mode="after")
    def _diet_is_whole(self) -> Self:
        if self.fixed_diet and abs(self.C * self.n - max(self.diet, 1)) > 0.02:
            raise ValueError(f"a fixed_diet needs a whole number of prey, not {self.C * self.n:g}")
        return self

    @property
    def diet(self) -> int:
        """The prey of each predator, or 0 where chance decides."""
        return round(self.C * self.n) if self.fixed_diet else 0


class Webs(NamedTuple):
    """Those replicates of a block, `rows`, that have a system with a positive equilibrium."""

    rows: np.ndarray
    systems: np.ndarray
    start: np.ndarray
    """Prey and then predators, as multiples of their equilibrium."""
    draws: np.ndarray
    """Of every replicate."""

    def spread(self, values: np.ndarray, missing: float = np.nan) -> np.ndarray:
        """With a row for every replicate."""
        whole = np.full((len(self.draws), *values.shape[1:]), missing)
        whole[self.rows] = values
        return whole


def coefficients(systems: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """a, b, c and d."""
    n = systems.shape[2] - 1
    return systems[:, :n, n], systems[:, :n, :n], systems[:, n:, :n], systems[:, n:, n]


@kernel
def _draw(system: LaneArray, row: int, attempt: Lanes, settings: Any) -> None:
    """A system, or one half of it if all are linked."""
    rates, links, C, diet = settings
    n = system.shape[1] - 1
    fill_normal(system, rates, row, attempt)
    entries = flat(system)
    for k in range(len(entries)):
        entries[k] = moderate_exp(LOG_SD * entries[k] - LOG_SD**2 / 2)
    if C < 1:
        u = empty((n, n))
        fill_uniform(u, links, row, attempt)
        for j in range(n):
            unplaced = splat(diet)
            for i in range(n):
                # Any choice of a fixed diet is equally likely.
                linked = u[i, j] * (n - i) < unplaced if diet else u[i, j] < C
                unplaced -= where(linked, 1.0, 0.0)
                system[i, j] = where(linked, system[i, j], 0.0)
                system[n + j, i] = where(linked, system[n + j, i], 0.0)


def draw_webs(p: WebParameters, switching: bool, streams: Streams) -> Webs:
    """Redraw until the classic equilibrium is positive and, with switching, that one too."""
    n, count = p.n, len(streams)
    settings = streams.source("rates"), streams.source("links"), p.C, p.diet
    # At C = 1 the halves of eq. 2 share nothing, so redrawing each by itself is exact.
    parts = 2 if p.C == 1 else 1
    shape = 2 * n // parts, n + 1

    systems = np.full((count, 2 * n, n + 1), np.nan)
    draws, rows = np.zeros(count, np.int64), np.arange(count)
    if p.C == 0:  # Without a link, every draw would fail.
        draws[:], rows = p.max_draws, rows[:0]
    while rows.size:
        drawn = np.hstack(
            [next_positive(_draw, settings, shape, rows, draws, p.max_draws) for _ in range(parts)]
        )
        accepted = np.isfinite(equilibrium(drawn, switching)).all(axis=1)
        systems[rows[accepted]] = drawn[accepted]
        rows = rows[~accepted & (draws[rows] < p.max_draws)]

    rows = np.flatnonzero(np.isfinite(systems[:, 0, 0]))
    start = 1 + PERTURBATION * streams.normal("start", 2 * n)
    return Webs(rows, systems[rows], start[rows], draws)


def equilibrium(systems: np.ndarray, switching: bool) -> np.ndarray:
    """H* and then P*, with NaN among them unless all are positive."""
    a, b, c, d = coefficients(systems)
    H = _positive_solution(c, d)  # eq. 2
    if switching:
        # Eqs 4 and 5 misprint their indices; these follow from eq. 3.
        H = find_roots(_predators_at_rest, systems[:, a.shape[1] :], H)
        H[TOLERANCE * H.max(axis=1, keepdims=True) >= H] = np.nan
        b = b * preference(c * H[:, None]).mT
    return np.hstack([H, _positive_solution(b, a)])


def _positive_solution(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    solution = solve(matrices, vectors)
    return np.where(is_feasible(solution)[:, None], solution.x, np.nan)


def preference(meals: np.ndarray) -> np.ndarray:
    """w, given c_ij H_j."""
    return meals.shape[2] * meals / meals.sum(axis=2, keepdims=True)


@kernel(inline=True)
def sum_meals(c: LaneArray, i: int, H: LaneArray, n: int) -> tuple[Lanes, Lanes]:
    """The sum of c_ij H_j over the prey of predator i, and the sum of its squares."""
    total = squares = splat(0.0)
    for j in range(n):
        meal = c[i, j] * H[j]
        total, squares = total + meal, fma(meal, meal, squares)
    return total, squares


@kernel
def _predators_at_rest(f: LaneArray, jacobian: LaneArray, H: LaneArray, c: LaneArray) -> None:
    """Eq. 4, as each predator's births over its deaths less 1. The last column of `c` is d."""
    n = len(H)
    for i in range(n):
        total, squares = sum_meals(c, i, H, n)
        scale = n / (total * c[i, n])
        f[i] = scale * squares - 1
        for j in range(n):
            jacobian[i, j] = scale * c[i, j] * (2 * c[i, j] * H[j] - squares / total)


def cost_of_drawing(p: WebParameters, switching: bool) -> float:
    """Seconds, from a fit to the numbers of draws measured up to n = 6."""
    if p.C == 0:
        return 0
    classic = 0.055 * p.n**2 + 1.08 * p.n - 0.6
    log_draws = 0.18 * p.n**2 + 1.28 * p.n - 0.9 if switching else classic
    if p.C < 1:
        pairings = math.factorial(p.n) * p.C**p.n  # Each predator needs a prey of its own.
        log_draws = p.C * (log_draws + classic - 1.4) - math.log(min(1, pairings + 1e-300))
    return math.exp(min(log_draws, math.log(p.max_draws))) * (5e-8 + 5e-9 * p.n**2)
