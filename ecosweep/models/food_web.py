"""Bioenergetic dynamics on a food web (Yodzis & Innes 1992; Brose, Williams & Martinez 2006).

    dB_i/dt = r_i (1 - B_i) B_i - x_i B_i + x_i y B_i sum_j F_ij - sum_k x_k y B_k F_ki / e_i
    F_ij = w_ij B_j^h / (0.5^h (1 + c B_i) + sum_l w_il B_l^h)

A consumer shares its effort w equally among its prey, and outweighs them Z times on average, which
slows its metabolism x. The equations are solved for ln B, so that a species which falls to 1e-100
and recovers is followed as closely as a common one. Nothing is set to zero on the way, unless
`extinction` is `immediate`.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ecosweep.checked_model import CheckedModel, Concern
from ecosweep.contract import Detail, Output, Outputs, Status
from ecosweep.ecology import food_webs, viable_webs
from ecosweep.ecology.measured_web import MeasuredWeb
from ecosweep.ecology.recovery import MATRIX, PATH
from ecosweep.numerics.streams import Streams
from ecosweep.solvers.company import abreast
from ecosweep.solvers.ivp import solve_ivp

METABOLISM = {"invertebrate": (0.314, 8.0), "vertebrate": (0.88, 4.0)}
"""The metabolic rate at a producer's body mass, a, and the most eaten per unit of it, y."""
HALF_SATURATION = 0.5
PLANT_EFFICIENCY, ANIMAL_EFFICIENCY = 0.45, 0.85
SAMPLES = 250
_TOLERANCE: dict[str, Any] = {"rtol": 1e-9, "atol": 1e-7}
LONGEST_RUN = 1e9
MOST_TOO_SLOW = 0.05
"""The run warns if a larger share of the consumers could not starve before it ends."""
MOST_CONNECTANCE_ERROR = 0.1
"""It also warns if the webs' mean connectance differs from C by a larger share of C."""


class Parameters(MeasuredWeb):
    n: int = Field(20, ge=2, description="species of a random web")
    C: float = Field(0.15, gt=0, le=0.5, description="its links over n squared")
    structure: food_webs.Structure = Field("niche", description="how it is drawn")
    Z: float = Field(10.0, ge=1e-6, le=1e12, description="body mass of a consumer over its prey's")
    h: float = Field(2.0, ge=1, le=10, description="Hill exponent: 1 is type II, 2 is type III")
    interference: float = Field(0.0, ge=0, le=1e6, description="c, among consumers of one species")
    metabolism: Literal["invertebrate", "vertebrate"] = Field(
        "invertebrate", description="of the consumers"
    )
    start: float | None = Field(
        None, gt=0, le=1e6, description="first biomass of all; by default uniform on 0.05 to 1"
    )
    t_end: float = Field(2000.0, gt=0, le=LONGEST_RUN, description="length of the run")
    threshold: float = Field(1e-6, ge=0, description="biomass above which a species persists")
    extinction: Literal["at_end", "immediate"] = Field(
        "at_end", description="when a species below the threshold is lost"
    )
    C_tolerance: float | None = Field(
        None,
        ge=0,
        le=1,
        description="how far a web's connectance may be from C, as a share of C; "
        "by default, within 0.01",
    )
    identical: Literal["keep", "replace"] = Field(
        "keep", description="what to do with species that have the same prey and predators"
    )

    _names: tuple[str, ...] = ()
    _eats: np.ndarray

    @model_validator(mode="after")
    def _find_web(self) -> Self:
        random = ("n", "C", "structure", "C_tolerance", "identical")
        changed = [k for k in random if getattr(self, k) != type(self).model_fields[k].default]
        if changed and self._web:
            raise ValueError(f"{changed[0]} has no use with web")
        if self._web is None:
            viable_webs.link_range(self.structure, self.n, self.C, self.C_tolerance)
        else:
            self._names, self._eats = self._web.names, self._web.eats
        return self


def draw_webs(p: Parameters, streams: Streams) -> tuple[np.ndarray, np.ndarray]:
    """Who eats whom in each replicate, and whether a viable web was found for it."""
    if p.web is not None:
        return np.broadcast_to(p._eats, (len(streams), *p._eats.shape)), np.ones(len(streams), bool)
    if p.C_tolerance is None and p.identical == "keep":
        return food_webs.draw_viable(streams, p.structure, p.n, p.C)
    webs, found = np.zeros((len(streams), p.n, p.n), bool), np.zeros(len(streams), bool)
    for row, seed in enumerate((streams.uniform("web seed") * 2**53).astype(np.int64)):
        rng = np.random.default_rng(seed)
        eats = viable_webs.draw(rng, p.structure, p.n, p.C, p.C_tolerance, p.identical == "replace")
        if eats is not None:
            webs[row], found[row] = eats, True
    return webs, found


def metabolic_rate(p: Parameters, level: np.ndarray) -> np.ndarray:
    """Return x for consumers at these trophic levels."""
    return METABOLISM[p.metabolism][0] * p.Z ** (-(level - 1) / 4)


def draw_start(p: Parameters, streams: Streams, n: int) -> np.ndarray:
    drawn = 0.05 + 0.95 * streams.uniform("start", n)
    if p._web:  # Each species keeps its start if the file lists them in another order.
        drawn = drawn[:, p._web.rank]
    return drawn if p.start is None else np.full_like(drawn, p.start)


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
    producer = food_webs.producers(eats)
    x = np.where(producer, 0, metabolic_rate(p, food_webs.levels(eats)))
    e = np.where(producer, PLANT_EFFICIENCY, ANIMAL_EFFICIENCY)
    start = draw_start(p, streams, eats.shape[1])
    solve = solve_with_removal if p.extinction == "immediate" and p.threshold else solve_whole
    webs = zip(start, food_webs.diet_shares(eats), producer * 1.0, x, e, strict=True)
    return np.array(abreast(partial(solve, p, times, *web) for web in webs))


def solve_whole(
    p: Parameters, times: np.ndarray, start: np.ndarray, *rates: np.ndarray
) -> np.ndarray:
    """Return B by species and time, for one web whose `rates` are w, r, x and e."""
    args = *rates, METABOLISM[p.metabolism][1], p.h, p.interference
    span, first = (0, p.t_end), np.log(start)
    run = solve_ivp(per_capita_growth, span, first, "DOP853", times, args=args, **_TOLERANCE)
    return np.exp(run.y) if run.success else np.full((len(start), len(times)), np.nan)


def solve_with_removal(
    p: Parameters, times: np.ndarray, start: np.ndarray, *rates: np.ndarray
) -> np.ndarray:
    """As `solve_whole`, but a species is removed for good when it falls to the threshold."""
    w, r, x, e = rates
    t, log_B, alive = 0.0, np.log(start), start > p.threshold
    floor = np.where(alive, math.log(p.threshold), -np.inf)

    def margin(t: float, log_B: np.ndarray, *args: object) -> float:
        return np.min(log_B - floor)

    vars(margin).update(terminal=True, direction=-1)
    B, done = np.zeros((len(start), len(times))), 0
    while alive.any() and done < len(times):
        # A removed species has no links and no rates, so it affects nobody and its ln B stays put.
        living = w * np.outer(alive, alive), r * alive, x * alive, e
        args = *living, METABOLISM[p.metabolism][1], p.h, p.interference
        options = {"events": margin, "args": args, **_TOLERANCE}
        run = solve_ivp(per_capita_growth, (t, p.t_end), log_B, "DOP853", times[done:], **options)
        if not run.success:
            return np.full_like(B, np.nan)
        if reached := len(run.t):
            B[alive, done : done + reached] = np.exp(run.y[alive])
            done += reached
        if len(run.t_events[0]):
            t, log_B = run.t_events[0][0], run.y_events[0][0]
            # The first to fall is found to within rounding, and others may fall with it.
            gaps = log_B - floor
            alive = alive & (gaps > max(gaps.min(), 0) + 1e-9)
            floor = np.where(alive, floor, -np.inf)
    return B


def share_too_slow(p: Parameters, streams: Streams, eats: np.ndarray) -> np.ndarray:
    """Return the share of consumers that would end above the threshold with no food at all."""
    consumer = ~food_webs.producers(eats)
    decline = metabolic_rate(p, food_webs.levels(eats)) * p.t_end
    log_threshold = math.log(p.threshold) if p.threshold else -np.inf
    too_slow = np.log(draw_start(p, streams, eats.shape[1])) - decline > log_threshold
    return (consumer & too_slow).sum(axis=1) / np.maximum(consumer.sum(axis=1), 1)


def simulate(p: Parameters, streams: Streams) -> Outputs:
    eats, found = draw_webs(p, streams)
    B = follow(p, streams, eats, np.linspace(p.t_end / 2, p.t_end, SAMPLES))
    total, last = B.sum(axis=1), B[..., -1]
    solved = np.isfinite(total).all(axis=1)
    with np.errstate(invalid="ignore"):  # The total is 0 once every species has been removed.
        cv_total = total.std(axis=1) / total.mean(axis=1)
        cv_species = B.std(axis=2).sum(axis=1) / total.mean(axis=1)
    outputs = {
        "persistence": np.where(solved, (last > p.threshold).mean(axis=1), np.nan),
        "biomass": total.mean(axis=1),
        "cv_total": cv_total,
        "cv_species": cv_species,
        "species": np.full(len(B), B.shape[1]),
        "links": eats.sum(axis=(1, 2)),
        "basal": food_webs.producers(eats).sum(axis=1),
        "max_level": food_webs.levels(eats).max(axis=1),
        "too_slow": share_too_slow(p, streams, eats),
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


def check_starvation(p: Parameters, outputs: Outputs) -> Concern | None:
    drawn = outputs["status"] != Status.NO_DRAW
    if not drawn.any() or (share := outputs["too_slow"][drawn].mean()) <= MOST_TOO_SLOW:
        return None
    cause = (
        f"{share:.0%} of the consumers could not starve to the threshold ({p.threshold:g}) by "
        f"t_end={p.t_end:g} even with no food, so `persistence` may count species that are dying."
    )
    if not p.threshold:
        return Concern(f"{cause} Set a threshold above 0.", np.inf)
    # No consumer is below level 2, and the slowest is at one end of the range of levels.
    slowest = metabolic_rate(p, np.array([2, outputs["max_level"][drawn].max()])).min()
    start = p.start or 1.0
    needed = math.log(start / p.threshold) / max(slowest, 1e-300)
    ways = [f"t_end={_rounded_up(needed):g}"] if needed <= LONGEST_RUN else []
    if (left := start * math.exp(-slowest * p.t_end)) < start / 100:
        ways.append(f"threshold={_rounded_up(left):g}")
    if ways:
        return Concern(f"{cause} Those of these webs could with {' or '.join(ways)}.", needed)
    return Concern(
        f"{cause} The slowest would need a time of {needed:.2g}, which is more than t_end can be. "
        "Lower Z, or raise t_end until the output `too_slow` is small.",
        needed,
    )


def _rounded_up(value: float) -> float:
    """Round a positive number up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit


def check_connectance(p: Parameters, outputs: Outputs) -> Concern | None:
    links = outputs["links"][outputs["status"] != Status.NO_DRAW]
    if p.web is not None or not links.size:
        return None
    realised = links.mean() / p.n**2
    error = abs(realised / p.C - 1)
    if error <= MOST_CONNECTANCE_ERROR + 1e-12:
        return None
    return Concern(
        f"The webs have a mean connectance of {realised:.3g}, which is {error:.0%} "
        f"{'above' if realised > p.C else 'below'} C={p.C:g}. To hold each within 3% of C, set "
        f"`C_tolerance: 0.03`. A web in one piece needs a C of at least {(p.n - 1) / p.n**2:.3g}.",
        error,
    )


def check_draws(p: Parameters, outputs: Outputs) -> Concern | None:
    if not (failed := outputs["status"] == Status.NO_DRAW).any():
        return None
    return Concern(
        f"No viable web was found for {failed.sum():,} of {failed.size:,} replicates. They have "
        "the status no_draw, and means leave them out. Sparse webs are seldom in one piece, so "
        "raise C, or allow more with C_tolerance.",
        failed.mean(),
    )


def size(p: Parameters) -> int:
    return len(p._names) or p.n


MODEL = CheckedModel(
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
        "too_slow": Output("share of consumers too slow to starve by the end"),
        "abundance": Output("biomass at the end", dims=("species",)),
    },
    simulate=simulate,
    cost=lambda p: 2e-4 + 1e-9 * p.t_end * size(p) ** 2,
    species=size,
    labels=lambda p: {"species": p._names},
    replay=replay,
    checks=(check_starvation, check_connectance, check_draws),
)
