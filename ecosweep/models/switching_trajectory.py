"""The course of one of Pelletier's (2000) webs, with and without predator switching (Fig. 1).

The web is drawn as for `switching`, so both variants have a positive equilibrium. Each variant
starts at the same multiples of its own equilibrium, and is followed to its first extinction.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field

from ecosweep.contract import Detail, Label, Model, Output, Outputs, Status
from ecosweep.ecology.recovery import PATH
from ecosweep.ecology.sampling import sample_times
from ecosweep.ecology.switching_webs import draw_webs
from ecosweep.models import switching
from ecosweep.numerics.streams import Streams

VARIANTS = {"without": False, "with": True}


class Parameters(switching.Trial):
    samples: int = Field(1001, ge=2, le=100_001, description="times recorded, from 0 to t_end")


def times(p: Parameters) -> np.ndarray:
    return np.array(sample_times(p.t_end, p.samples))


def simulate(p: Parameters, streams: Streams) -> Outputs:
    webs = draw_webs(p, True, streams)
    outputs, statuses = {"draws": webs.draws}, []
    for name, switches in VARIANTS.items():
        scaled = switching.normalised(webs.systems, switches)
        solution = switching.follow(p, switches, scaled, webs.start, times(p))
        persists, status = switching.verdict(solution.outcome)
        outputs[f"abundance_{name}"] = webs.spread(np.exp(solution.path))
        outputs[f"persists_{name}"] = webs.spread(persists)
        statuses.append(status)
    return {**outputs, "status": webs.spread(np.maximum(*statuses), Status.NO_DRAW)}


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    webs = draw_webs(p, True, streams)
    classic = switching.details(p, False, webs, times(p))
    return switching.details(p, True, webs, times(p)) | {
        f"classic_{name}": classic[name] for name in ("equilibrium", "jacobian", "trajectory")
    }


def labels(p: Parameters) -> Mapping[str, Sequence[Label]]:
    return {"time": times(p).tolist(), "species": switching.species_names(p.n)}


MODEL = Model(
    name="switching_trajectory",
    summary="One predator-prey web over time, with and without predator switching",
    citation=switching.MODEL.citation,
    parameters=Parameters,
    outputs={
        "abundance_with": Output("abundance over equilibrium, with switching", dims=PATH),
        "abundance_without": Output("abundance over equilibrium, without switching", dims=PATH),
        "persists_with": Output("no species dies out with switching", "proportion"),
        "persists_without": Output("no species dies out without switching", "proportion"),
        "draws": switching.DRAWS,
    },
    simulate=simulate,
    cost=lambda p: switching.cost(p, True) + 2e-7 * p.n * p.samples,
    species=lambda p: 2 * p.n,
    labels=labels,
    replay=replay,
)
