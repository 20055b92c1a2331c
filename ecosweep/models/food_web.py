"""Bioenergetic dynamics on a food web (Yodzis & Innes 1992; Brose, Williams & Martinez 2006).

    dB_i/dt = r_i (1 - B_i) B_i - x_i B_i + x_i y B_i sum_j F_ij - sum_k x_k y B_k F_ki / e_i
    F_ij = w_ij B_j^h / (0.5^h (1 + c B_i) + sum_l w_il B_l^h)

A consumer shares its effort w equally among its prey, and outweighs them Z times on average, which
slows its metabolism x. The equations are solved for ln B, so that a species which falls to 1e-100
and recovers is followed as closely as a common one. Nothing is set to zero on the way.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep.contract import Detail, Model, ModelParameters, Output, Outputs, Status
from ecosweep.ecology import food_webs
from ecosweep.ecology.measured import Columns, Sheet, measured_web
from ecosweep.ecology.recovery import MATRIX, PATH
from ecosweep.inputs.web import Consumers
from ecosweep.numerics.streams import Streams
from ecosweep.solvers.company import abreast
from ecosweep.solvers.ivp import solve_ivp

METABOLISM = {"invertebrate": (0.314, 8.0), "vertebrate": (0.88, 4.0)}
"""The metabolic rate at a producer's body mass, a, and the most eaten per unit of it, y."""
HALF_SATURATION = 0.5
PLANT_EFFICIENCY, ANIMAL_EFFICIENCY = 0.45, 0.85
SAMPLES = 250
_TOLERANCE: dict[str, Any] = {"rtol": 1e-9, "atol": 1e-7}


class Parameters(ModelParameters):
    n: int = Field(20, ge=2, description="species of a random web")
    C: float = Field(0.15, gt=0, le=0.5, description="its links over n squared")
    structure: food_webs.Structure = Field("niche", description="how it is drawn")
    web: Sheet | None = Field(None, description="file of who eats whom, in place of a random web")
    consumers: Consumers | None = Field(None, description="where the file has those that eat")
    columns: Columns = Field((), description="in a long table, the titles of the pair's columns")
    Z: float = Field(10.0, ge=1e-6, le=1e12, description="body mass of a consumer over its prey's")
    h: float = Field(2.0, ge=1, le=10, description="Hill exponent: 1 is type II, 2 is type III")
    interference: float = Field(0.0, ge=0, le=1e6, description="c, among consumers of one species")
    metabolism: Literal["invertebrate", "vertebrate"] = Field(
        "invertebrate", description="of the consumers"
    )
    start: float | None = Field(
        None, gt=0, le=1e6, description="first biomass of all; by default uniform on 0.05 to 1"
    )
    t_end: float = Field(2000.0, gt=0, le=1e9, description="length of the run")
    threshold: float = Field(1e-6, ge=0, description="biomass above which a species persists")

    _names: tuple[str, ...] = ()
    _eats: np.ndarray

    @model_validator(mode="after")
    def _find_web(self) -> Self:
        random = ("n", "C", "structure")
        own = ("consumers", "columns") if self.web is None else random
        if unused := [k for k in own if getattr(self, k) != type(self).model_fields[k].default]:
            raise ValueError(f"{unused[0]} has no use {'with' if self.web else 'without'} web")
        if self.web is None:
            food_webs.check_viable(self.structure, self.n, self.C)
        else:
            self._names, self._eats, _ = measured_web(self.web, self.consumers, self.columns)
        return self


def draw_webs(p: Parameters, streams: Streams) -> tuple[np.ndarray, np.ndarray]:
    """Who eats whom in each replicate, and whether a viable web was found for it."""
    if p.web is None:
        return food_webs.draw_viable(streams, p.structure, p.n, p.C)
    return np.broadcast_to(p._eats, (len(streams), *p._eats.shape)), np.ones(len(streams), bool)


def per_capita_growth(
    t: float, log_B: np.ndarray, w: Any, r: Any, x: Any, e: Any, y: float, h: float, c: float
) -> np.ndarray:
    B = np.exp(log_B)
    exposure = B ** (h - 1)
    food = w @ (exposure * B)
    attack = x * y / (HALF_SATURATION**h * (1 + c * B) + food)
    return r * (1 - B) - x + attack * food - exposure * ((attack * B) @ w) / e


def follow(p: Parameters, streams: Streams, eats: np.ndarray, times: np.ndarray) -> np.ndarray:
    """B by replicate, species and time. NaN where the solver fails."""
    a, y = METABOLISM[p.metabolism]
    producer = food_webs.producers(eats)
    x = np.where(producer, 0, a * p.Z ** (-(food_webs.levels(eats) - 1) / 4))
    e = np.where(producer, PLANT_EFFICIENCY, ANIMAL_EFFICIENCY)
    drawn = 0.05 + 0.95 * streams.uniform("start", eats.shape[1])
    start = drawn if p.start is None else np.full_like(drawn, p.start)

    def solve(start: np.ndarray, *rates: np.ndarray) -> np.ndarray:
        args = *rates, y, p.h, p.interference
        span, first = (0, p.t_end), np.log(start)
        run = solve_ivp(per_capita_growth, span, first, "DOP853", times, args=args, **_TOLERANCE)
        return np.exp(run.y) if run.success else np.full((len(start), len(times)), np.nan)

    webs = zip(start, food_webs.diet_shares(eats), producer * 1.0, x, e, strict=True)
    return np.array(abreast(partial(solve, *web) for web in webs))


def simulate(p: Parameters, streams: Streams) -> Outputs:
    eats, found = draw_webs(p, streams)
    B = follow(p, streams, eats, np.linspace(p.t_end / 2, p.t_end, SAMPLES))
    total, last = B.sum(axis=1), B[..., -1]
    solved = np.isfinite(total).all(axis=1)
    outputs = {
        "persistence": np.where(solved, (last > p.threshold).mean(axis=1), np.nan),
        "biomass": total.mean(axis=1),
        "cv_total": total.std(axis=1) / total.mean(axis=1),
        "cv_species": B.std(axis=2).sum(axis=1) / total.mean(axis=1),
        "species": np.full(len(B), B.shape[1]),
        "links": eats.sum(axis=(1, 2)),
        "basal": food_webs.producers(eats).sum(axis=1),
        "max_level": food_webs.levels(eats).max(axis=1),
    }
    return {name: np.where(found, values, np.nan) for name, values in outputs.items()} | {
        "abundance": last[:, : len(p._names)],
        "status": np.select([~found, ~solved], [Status.NO_DRAW, Status.NOT_CONVERGED], Status.OK),
    }


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    eats, found = draw_webs(p, streams)
    if not found[0]:
        return {}
    times = np.linspace(0, p.t_end, 2001)
    B = follow(p, streams, eats, times)[0]
    names = {dim: Detail(list(p._names), (dim,), dim) for dim in MATRIX if p._names}
    return names | {
        "interactions": Detail(eats[0] * 1.0, MATRIX, "whether the species eats its partner"),
        "level": Detail(food_webs.levels(eats[0]), ("species",), "trophic level"),
        "abundance": Detail(B[:, -1], ("species",), "biomass at the end"),
        "time": Detail(times, ("time",), "time"),
        "trajectory": Detail(B.T, PATH, "biomass"),
    }


def size(p: Parameters) -> int:
    return len(p._names) or p.n


MODEL = Model(
    name="food_web",
    summary="Bioenergetic dynamics on a random or a measured food web",
    citation="Yodzis & Innes 1992, Am. Nat. 139:1151-1175; "
    "Brose, Williams & Martinez 2006, Ecol. Lett. 9:1228-1236",
    parameters=Parameters,
    outputs={
        "persistence": Output("share of species that persist"),
        "biomass": Output("mean total biomass"),
        "cv_total": Output("coefficient of variation of total biomass"),
        "cv_species": Output("that of the species, weighted by their biomass"),
        "species": Output("species"),
        "links": Output("links"),
        "basal": Output("producers"),
        "max_level": Output("highest trophic level"),
        "abundance": Output("biomass at the end", dims=("species",)),
    },
    simulate=simulate,
    cost=lambda p: 2e-4 + 1e-9 * p.t_end * size(p) ** 2,
    species=size,
    labels=lambda p: {"species": p._names},
    replay=replay,
)
