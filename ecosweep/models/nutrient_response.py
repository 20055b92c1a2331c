"""The course of Loreau and Behera's (1999) nutrient cycle after a lasting change of a trait.

It starts at the old equilibrium, and follows eqs 1-4 to the new one. Eq. 18 is the same course to
first order about the new equilibrium. Nothing is random.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from ecosweep.contract import Model, Output, Outputs, Status
from ecosweep.ecology.sampling import sample_times
from ecosweep.models import nutrient
from ecosweep.models.nutrient import State

if TYPE_CHECKING:
    from ecosweep.numerics.streams import Streams

SHIFTS = ("shift_R", "shift_L", "shift_P", "shift_E")
OUTPUTS = {
    **{name: Output(nutrient.OUTPUTS[name].long_name, dims=("time",)) for name in SHIFTS},
    "linear_P": Output("relative shift of plant biomass by eq. 18", dims=("time",)),
    "final_P": Output("relative shift of plant biomass in the end"),
    "final_E": Output("relative shift of productivity in the end"),
    "resilience": Output("resilience of the new equilibrium"),
}


class Parameters(nutrient.Parameters):
    t_end: float = Field(2000.0, ge=1e-6, le=1e12, description="length of the course")
    samples: int = Field(401, ge=2, le=100_001, description="times recorded, from 0 to t_end")


def linear_course(J: np.ndarray, start: State, end: State, time: np.ndarray) -> np.ndarray:
    """Eq. 18. It prints exp(-mu t), but its mu are the eigenvalues, which are negative."""
    from scipy.linalg import expm

    return np.hstack(end) + expm(time[:, None, None] * J) @ (np.hstack(start) - np.hstack(end))


def measure(p: Parameters) -> dict[str, np.ndarray | float]:
    """The outputs, provided that all species persist at both equilibria."""
    before, after = nutrient.traits_before_and_after(p)
    start, end = nutrient.equilibrium(p, before), nutrient.equilibrium(p, after)
    if start is None or end is None:
        return {}
    time, J = np.array(sample_times(p.t_end, p.samples)), nutrient.jacobian(p, after, end)
    if len(path := nutrient.respond(p, after, start, time)) < len(time):
        return {"status": Status.NOT_CONVERGED}

    def shifts(path: np.ndarray) -> dict[str, np.ndarray]:
        steps = [nutrient.shifts(start, State.of(x), before, after) for x in path]
        return {name: np.array([step[name] for step in steps]) for name in SHIFTS}

    final = nutrient.shifts(start, end, before, after)
    return {
        **shifts(path),
        "linear_P": shifts(linear_course(J, start, end, time))["shift_P"],
        "final_P": final["shift_P"],
        "final_E": final["shift_E"],
        "resilience": nutrient.resilience(J),
    }


def simulate(p: Parameters, streams: Streams) -> Outputs:
    values = {"status": Status.OK} | measure(p)
    shapes = {name: [p.samples] * len(output.dims) for name, output in OUTPUTS.items()}
    shapes["status"] = []
    return {
        name: np.full((len(streams), *shape), values.get(name, np.nan))
        for name, shape in shapes.items()
    }


MODEL = Model(
    name="nutrient_response",
    summary="A nutrient cycle over time, after a lasting change of a trait",
    citation=nutrient.MODEL.citation,
    parameters=Parameters,
    outputs=OUTPUTS,
    simulate=simulate,
    cost=lambda p: 0.02 + 1e-4 * p.samples + 1e-7 * p.samples * p.n**3,
    species=lambda p: p.n,
    labels=lambda p: {"time": sample_times(p.t_end, p.samples)},
    replay=nutrient.replay,
)
