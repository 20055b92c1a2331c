"""Plant biomass after a herbivore is removed (King & Pimm 1983).

    dX_i/dt = X_i (b_i + sum_j a_ij X_j)        (eq. 1)

The last species is a herbivore that eats all the others, of which some pairs compete. Webs are
drawn until one is feasible and stable. Then the herbivore goes, and the plants settle anew.
"""

import itertools
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep.contract import Detail, Model, ModelParameters, Output, Outputs, Status
from ecosweep.ecology.end_states import EndState, end_state
from ecosweep.ecology.equilibrium import find_equilibrium, jacobian
from ecosweep.ecology.lotka_volterra import trajectory
from ecosweep.ecology.recovery import MATRIX, PATH
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray, empty
from ecosweep.numerics.lanes import Lanes, splat, where
from ecosweep.numerics.rejection import next_positive
from ecosweep.numerics.streams import Streams, fill_uniform

Size = Annotated[float, Field(ge=0, le=1e6)]
Positive = Annotated[float, Field(ge=1e-6, le=1e6)]

INTERVALS = ("limitation", "grazing", "benefit", "competition")


class Parameters(ModelParameters):
    n: int = Field(ge=2, le=100, description="species, the herbivore included")
    links: int = Field(0, ge=0, description="competing pairs of plants, placed anew in each draw")
    arrangement: str = Field("", description='fixed competing pairs instead, such as "1-2 2-3"')
    growth: Positive = Field(1.0, description="growth rate of a plant, b_i")
    death: Positive = Field(0.2, description="death rate of the herbivore, -b_n")
    limitation_min: Positive = Field(0.001, description="least self-limitation of a plant, -a_ii")
    limitation_max: Positive = Field(1.0, description="greatest self-limitation of a plant")
    grazing_min: Size = Field(0.001, description="least harm of the herbivore to a plant, -a_in")
    grazing_max: Size = Field(1.0, description="greatest harm of the herbivore to a plant")
    benefit_min: Size = Field(0.001, description="least benefit of a plant to the herbivore, a_ni")
    benefit_max: Size = Field(0.1, description="greatest benefit of a plant to the herbivore")
    competition_min: Size = Field(0.0, description="least harm of a plant to its competitor, -a_ij")
    competition_max: Size = Field(0.5, description="greatest harm of a plant to its competitor")
    max_draws: int = Field(100_000, ge=1, le=10**9, description="webs to draw before giving up")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.links and self.arrangement.strip():
            raise ValueError("give either links or an arrangement, not both")
        if self.links > (most := (self.n - 1) * (self.n - 2) // 2):
            raise ValueError(f"links is {self.links}, but n = {self.n} allows at most {most}")
        read_pairs(self.arrangement, self.n - 1)
        for name in INTERVALS:
            if np.subtract(*self.interval(name)) > 0:
                raise ValueError(f"{name}_min is above {name}_max")
        return self

    def interval(self, name: str) -> tuple[float, float]:
        return getattr(self, f"{name}_min"), getattr(self, f"{name}_max")


def read_pairs(arrangement: str, plants: int) -> list[tuple[int, int]]:
    """The pairs in a text such as "1-2 2-3", in order and counted from 0."""
    pairs = []
    for word in arrangement.replace(",", " ").split():
        found = re.fullmatch(r"([0-9]{1,6})-([0-9]{1,6})", word)
        i, j = sorted(map(int, found.groups())) if found else (0, 0)
        if not 1 <= i < j <= plants:
            raise ValueError(
                f'"{word}" in arrangement is not a pair, such as 1-2, of plants 1 to {plants}'
            )
        if (i - 1, j - 1) in pairs:
            raise ValueError(f"arrangement has the pair {word} twice")
        pairs.append((i - 1, j - 1))
    return sorted(pairs)


@kernel(inline=True)
def _within(interval: tuple[float, float], uniform: Lanes) -> Lanes:
    return interval[0] + (interval[1] - interval[0]) * uniform


@kernel
def _draw(web: LaneArray, row: int, attempt: Lanes, settings: Any) -> None:
    """-A, with b as one more column. Eq. 2 misprints a sign: an equilibrium has b + A X = 0."""
    sources, (growth, death), (limitation, grazing, benefit, competition), pairs, links = settings
    n = len(web)
    herbivore = n - 1
    for i in range(n):
        for j in range(n):
            web[i, j] = 0.0
        web[i, n] = -death if i == herbivore else growth

    u = empty((n - 1, 3))
    fill_uniform(u, sources[0], row, attempt)
    for i in range(n - 1):
        web[i, i] = _within(limitation, u[i, 0])
        web[i, herbivore] = _within(grazing, u[i, 1])
        web[herbivore, i] = -_within(benefit, u[i, 2])

    u = empty((len(pairs), 3))
    fill_uniform(u, sources[1], row, attempt)
    unplaced = splat(links)
    for k in range(len(pairs)):
        linked = u[k, 0] * (len(pairs) - k) < unplaced  # Any choice of pairs is equally likely.
        unplaced -= where(linked, 1.0, 0.0)
        i, j = pairs[k, 0], pairs[k, 1]
        web[i, j] = where(linked, _within(competition, u[k, 1]), 0.0)
        web[j, i] = where(linked, _within(competition, u[k, 2]), 0.0)


def draw_webs(p: Parameters, streams: Streams) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each replicate's first feasible and stable A, its biomasses, and the draws that it took."""
    if p.links:
        pairs, links = list(itertools.combinations(range(p.n - 1), 2)), p.links
    else:
        links = len(pairs := read_pairs(p.arrangement, p.n - 1))
    settings = (
        (streams.source("plants"), streams.source("competition")),
        (p.growth, p.death),
        tuple(p.interval(name) for name in INTERVALS),
        np.array(pairs, np.intp).reshape(-1, 2),
        links,
    )
    A, X = np.full((len(streams), p.n, p.n), np.nan), np.full((len(streams), p.n), np.nan)
    draws, rows = np.zeros(len(streams), np.int64), np.arange(len(streams))
    while rows.size:
        webs = next_positive(_draw, settings, (p.n, p.n + 1), rows, draws, p.max_draws)
        web = find_equilibrium(webs[:, :, -1], -webs[:, :, :-1])  # eq. 3: m_ij = a_ij X_i
        A[rows[web.stable]], X[rows[web.stable]] = web.A[web.stable], web.abundance[web.stable]
        rows = rows[~web.stable & (draws[rows] < p.max_draws)]
    return A, X, draws


def remove_herbivore(p: Parameters, A: np.ndarray, X: np.ndarray) -> EndState:
    """Where the plants end, for the replicates that have a web."""
    drawn = np.isfinite(X[:, 0])
    plants, status = np.full_like(X[:, :-1], np.nan), np.full(len(X), Status.NO_DRAW, np.int8)
    plants[drawn], status[drawn] = end_state(p.growth, A[drawn, :-1, :-1], X[drawn, :-1])
    return EndState(plants, status)


def diversity(biomass: np.ndarray) -> np.ndarray:
    """Shannon's H in base 10. The paper prints it without its minus sign."""
    shares = biomass / biomass.sum(axis=1, keepdims=True)
    return (shares * np.log10(1 / np.where(shares > 0, shares, 1))).sum(axis=1)


def simulate(p: Parameters, streams: Streams) -> Outputs:
    A, X, draws = draw_webs(p, streams)
    grazed = X[:, :-1]
    ungrazed, status = remove_herbivore(p, A, X)
    return {
        "biomass_ratio": ungrazed.sum(axis=1) / grazed.sum(axis=1),
        "diversity_with": diversity(grazed),
        "diversity_without": diversity(ungrazed),
        "plants_lost": np.where(status == Status.OK, (ungrazed == 0).sum(axis=1), np.nan),
        "draws": draws,
        "status": status,
    }


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    A, X, _ = draw_webs(p, streams)
    end = np.append(remove_herbivore(p, A, X).abundance, 0)
    b = np.append(np.full(p.n - 1, p.growth), -p.death)
    # The slowest plant to settle or fade sets the span.
    at_end = np.nan_to_num(jacobian(A[0], end) + np.diag(b + A[0] @ end))
    rates = np.linalg.eigvals(at_end[:-1, :-1])
    times = np.linspace(0, 10 / max(abs(rates.real).min(), p.growth / 100), 401)
    path = trajectory(b, A, X * (np.arange(p.n) < p.n - 1), times)
    names = [*(f"plant {i}" for i in range(1, p.n)), "herbivore"]
    return {
        "species": Detail(names, ("species",), "species"),
        "partner": Detail(names, ("partner",), "partner"),
        "interactions": Detail(A[0], MATRIX, "effect of the partner on per-capita growth"),
        "equilibrium": Detail(X[0], ("species",), "biomass with the herbivore"),
        "jacobian": Detail(jacobian(A, X)[0], MATRIX, "community matrix with the herbivore"),
        "end_state": Detail(end, ("species",), "biomass without the herbivore"),
        "time": Detail(times, ("time",), "time since the herbivore's removal"),
        "trajectory": Detail(path[0], PATH, "biomass"),
    }


def cost(p: Parameters) -> float:
    links = p.links or len(read_pairs(p.arrangement, p.n - 1))
    draws = 1.65**p.n * 1.28 ** min(links, 100)
    return 2e-6 + min(draws, p.max_draws) * (4e-9 * p.n**2 + 5e-11 * p.n**3)


MODEL = Model(
    name="grazing",
    summary="The change in plant biomass when a herbivore is removed",
    citation="King & Pimm 1983, The American Naturalist 122:229-239",
    parameters=Parameters,
    outputs={
        "biomass_ratio": Output("plant biomass without the herbivore over that with it"),
        "diversity_with": Output("plant diversity H with the herbivore"),
        "diversity_without": Output("plant diversity H without the herbivore"),
        "plants_lost": Output("plants lost after the herbivore's removal"),
        "draws": Output("webs drawn", "count"),
    },
    simulate=simulate,
    cost=cost,
    species=lambda p: p.n,
    replay=replay,
)
