"""Plants that share one limiting nutrient (Loreau & Behera 1999).

Each species i has a depletion zone L_i, a biomass P_i and detritus D_i. Species meet only through
the regional pool R, with which their zones exchange nutrient. Nothing is random.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ecosweep.contract import Detail, Model, ModelParameters, Output, Outputs, Status

if TYPE_CHECKING:
    from ecosweep.numerics.streams import Streams

TOLERANCE = 1e-9
"""The least surplus of nutrient that counts as positive, relative to R0."""
RESOLUTION = 1e-13
"""The least resilience that rounding leaves meaningful, relative to the fastest rate."""

# Within these bounds nothing overflows, which would pass for the loss of a species.
Positive = Annotated[float, Field(ge=1e-30, le=1e30)]
Rate = Annotated[float, Field(ge=0, le=1e30)]
Difference = Annotated[float, Field(ge=-1e30, le=1e30)]


class Parameters(ModelParameters):
    n: int = Field(2, ge=1, description="plant species")
    a_mean: Positive = Field(description="mean uptake rate")
    a_diff: Difference = Field(0.0, description="first species' uptake rate minus the last's")
    b_mean: Positive = Field(description="mean mortality rate")
    b_diff: Difference = Field(0.0, description="first species' mortality rate minus the last's")
    perturb: Literal["a_diff", "a_mean", "b_diff", "b_mean"] = Field(
        "a_diff", description="what the perturbation changes"
    )
    delta: Difference = Field(0.1, description="perturbation, relative to the first species' trait")
    k: Positive = Field(0.8, description="rate of exchange between a zone and the pool")
    R0: Positive = Field(1.2, description="nutrient concentration of the inflow")
    q: Positive = Field(0.06, description="rate of flow through the ecosystem")
    l: Rate = Field(0.06, description="rate of recycling to the plant's own zone")
    r: Rate = Field(0.06, description="rate of recycling to the regional pool")
    sigma: Positive = Field(0.3, description="volume of one zone, relative to the pool")


OUTPUTS = {
    "resilience": Output("resilience"),
    "resilience_published": Output("resilience by eqs A1-A4"),
    "feasible": Output("every species persists", "flag"),
    "shift_R": Output("relative shift of the regional pool"),
    "shift_L": Output("relative shift of the depletion zones"),
    "shift_P": Output("relative shift of plant biomass"),
    "shift_E": Output("relative shift of productivity"),
    "shift_E_published": Output("relative shift of productivity by eq. 24"),
}


class Traits(NamedTuple):
    """Each species' uptake and mortality rates."""

    a: np.ndarray
    b: np.ndarray


class State(NamedTuple):
    R: float
    L: np.ndarray
    P: np.ndarray
    D: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray) -> State:
        return cls(x[0], *x[1:].reshape(3, -1))


def traits_before_and_after(p: Parameters) -> tuple[Traits, Traits]:
    """Traits are evenly spaced about their mean. A perturbation shifts or spreads one of them."""
    u = np.linspace(0.5, -0.5, p.n) if p.n > 1 else np.zeros(1)
    a, b = p.a_mean + u * p.a_diff, p.b_mean + u * p.b_diff
    change = p.delta * (2 * u if p.perturb.endswith("diff") else 1)
    if p.perturb.startswith("a"):
        return Traits(a, b), Traits(a + change * a[0], b)
    return Traits(a, b), Traits(a, b + change * b[0])


def equilibrium(p: Parameters, traits: Traits) -> State | None:
    """Eqs 7-13: the state in which all species persist, if there is one."""
    if min(traits.a.min(), traits.b.min()) <= TOLERANCE * min(p.a_mean, p.b_mean):
        return None
    L = traits.b / traits.a
    k_alpha = p.k * p.sigma / (p.r + p.q)
    # R - L_i with eq. 7 put in, as in eqs 19-20, so that no digits cancel when exchange is fast.
    surplus = p.R0 - L + k_alpha * (L - L[:, None]).sum(axis=1)
    if not surplus.min() > TOLERANCE * p.R0:
        return None
    D = p.k * surplus / (1 + p.n * k_alpha) / (p.r + p.q)
    R = (p.R0 + k_alpha * L.sum()) / (1 + p.n * k_alpha)
    return State(R, L, (p.l + p.r + p.q) * D / traits.b, D)


def jacobian(p: Parameters, traits: Traits, state: State) -> np.ndarray:
    """Of eqs 1-4, in the order R, every L, every P, every D."""
    a, b = traits
    L, P, D = 1 + np.arange(3 * p.n).reshape(3, p.n)
    J = np.zeros((1 + 3 * p.n, 1 + 3 * p.n))
    J[0, 0], J[0, L], J[0, D] = -p.q - p.n * p.k * p.sigma, p.k * p.sigma, p.r * p.sigma
    J[L, 0], J[L, L], J[L, P], J[L, D] = p.k, -p.k - a * state.P, -a * state.L, p.l
    J[P, L], J[P, P] = a * state.P, a * state.L - b
    J[D, P], J[D, D] = b, -(p.l + p.r + p.q)
    return J


def resilience(J: np.ndarray) -> float:
    """The rate of the slowest return to equilibrium. NaN where rounding would decide it."""
    rate = -np.linalg.eigvals(J).real.max()
    return rate if abs(rate) > RESOLUTION * abs(J).max() else np.nan


def shifts(old: State, new: State, before: Traits, after: Traits) -> dict[str, float]:
    """Eqs 21-24: how far the perturbation moves the equilibrium."""
    return {
        "shift_R": new.R / old.R - 1,
        "shift_L": new.L.sum() / old.L.sum() - 1,
        "shift_P": new.P.sum() / old.P.sum() - 1,
        "shift_E": (after.a * new.L) @ new.P / ((before.a * old.L) @ old.P) - 1,  # Eq. 14.
        # Eq. 24 leaves out the uptake rates of eq. 14, and the product of the two changes.
        "shift_E_published": ((new.L - old.L) @ old.P + (new.P - old.P) @ old.L) / (old.L @ old.P),
    }


def measure(p: Parameters) -> dict[str, float]:
    """The outputs that are defined."""
    before, after = traits_before_and_after(p)
    if (old := equilibrium(p, before)) is None:
        return {}
    J = jacobian(p, before, old)
    # Eqs A2 and A4 multiply all rows but the pool's by sigma, which slows those compartments.
    published = np.vstack([J[:1], p.sigma * J[1:]])
    rates = {"resilience": resilience(J), "resilience_published": resilience(published)}
    if np.isnan(list(rates.values())).any():
        return {"status": Status.SINGULAR}
    new = equilibrium(p, after)
    return {"feasible": True} | rates | (shifts(old, new, before, after) if new else {})


def simulate(p: Parameters, streams: Streams) -> Outputs:
    undefined = dict.fromkeys(OUTPUTS, np.nan) | {"feasible": False, "status": Status.OK}
    values = undefined | measure(p)
    return {name: np.full(len(streams), value) for name, value in values.items()}


def growth(p: Parameters, traits: Traits, state: State) -> np.ndarray:
    """Eqs 1-4."""
    R, L, P, D = state
    inflow, uptake, death = p.k * (R - L), traits.a * L * P, traits.b * P
    pool = p.q * (p.R0 - R) + p.sigma * (p.r * D - inflow).sum()
    return np.hstack(
        [pool, inflow - uptake + p.l * D, uptake - death, death - (p.l + p.r + p.q) * D]
    )


def replay(p: Parameters, streams: Streams) -> dict[str, Detail]:
    """The traits and, if it is feasible, the equilibrium and its response to the perturbation."""
    before, after = traits_before_and_after(p)
    details = {
        "species": Detail(np.arange(1, p.n + 1), ("species",), "plant species"),
        "uptake": Detail(before.a, ("species",), "uptake rate"),
        "mortality": Detail(before.b, ("species",), "mortality rate"),
    }
    if not simulate(p, streams)["feasible"][0] or (start := equilibrium(p, before)) is None:
        return details
    J = jacobian(p, before, start)
    names = ["R", *(f"{kind}{i + 1}" for kind in "LPD" for i in range(p.n))]
    details |= {
        "compartment": Detail(names, ("compartment",), "compartment"),
        "source": Detail(names, ("source",), "compartment that acts"),
        "equilibrium": Detail(np.hstack(start), ("compartment",), "nutrient at equilibrium"),
        "jacobian": Detail(J, ("compartment", "source"), "Jacobian"),
    }
    if (end := equilibrium(p, after)) is not None:
        slowest = np.fmin(resilience(J), resilience(jacobian(p, after, end)))
        time = np.linspace(0, 10 / abs(slowest), 401)
        path = respond(p, after, start, time)
        details["time"] = Detail(time[: len(path)], ("time",), "time since the perturbation")
        details["trajectory"] = Detail(path, ("time", "compartment"), "nutrient")
    return details


def respond(p: Parameters, traits: Traits, start: State, time: np.ndarray) -> np.ndarray:
    """The states that follow `start` under the perturbed traits, as far as they can be found."""
    from scipy.integrate import odeint

    x = np.hstack(start)
    # LSODA, since the rates span several decades. Its limit on steps bounds the work.
    path, report = odeint(
        lambda x, _: growth(p, traits, State.of(x)),
        x,
        time,
        Dfun=lambda x, _: jacobian(p, traits, State.of(x)),
        rtol=1e-9,
        atol=1e-12 * x,
        mxstep=5000,
        full_output=True,
    )
    reached = 1 + np.logical_and.accumulate(report["tcur"] >= time[1:]).sum()
    return path[:reached]


MODEL = Model(
    name="nutrient",
    summary="Resilience and resistance of plants that share one limiting nutrient",
    citation="Loreau & Behera 1999",
    parameters=Parameters,
    outputs=OUTPUTS,
    simulate=simulate,
    cost=lambda p: 2e-4 + 5e-6 * p.n**2 + 4e-8 * p.n**3,
    species=lambda p: p.n,
    replay=replay,
)
