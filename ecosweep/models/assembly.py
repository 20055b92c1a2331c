"""Who survives from a random pool of species (Bunin 2017; Serván et al. 2018).

    dN_i/dt = N_i (r_i - N_i - sum_{j != i} a_ij N_j)

All species start together, each uniform on (0, 1). Weak interactions allow only one end state.
Strong ones may allow several, and then it is the one that the dynamics reach; or none at all.
"""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from ecosweep.contract import Detail, Model, ModelParameters, Output, Outputs, Status
from ecosweep.ecology.end_states import end_state
from ecosweep.ecology.lotka_volterra import trajectory
from ecosweep.ecology.recovery import MATRIX, PATH
from ecosweep.ecology.webs import set_diagonal
from ecosweep.numerics.linalg import eigenvalues
from ecosweep.numerics.streams import Streams


class Parameters(ModelParameters):
    n: int = Field(ge=1, description="species in the pool")
    mu: float = Field(0.0, ge=-1e6, le=1e6, description="n times the mean of a_ij")
    sigma: float = Field(0.5, ge=0, le=1e6, description="sqrt(n) times the spread of a_ij")
    reciprocity: float = Field(0.0, ge=-1, le=1, description="correlation of a_ij and a_ji")
    growth_mean: float = Field(1.0, ge=-1e6, le=1e6, description="mean of r")
    growth_sd: float = Field(0.0, ge=0, le=1e6, description="standard deviation of r")


def draw_pool(p: Parameters, streams: Streams) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """r, A = -(I + a), and the abundances at the start."""
    z = streams.normal_square("interactions", p.n)
    if p.reciprocity:
        alike, opposed = np.sqrt(1 + p.reciprocity), np.sqrt(1 - p.reciprocity)
        z = (alike + opposed) / 2 * z + (alike - opposed) / 2 * z.mT
    A = -p.mu / p.n - p.sigma / np.sqrt(p.n) * z
    set_diagonal(A, -1)
    r = p.growth_mean + p.growth_sd * streams.normal("growth", p.n)
    return r, A, streams.uniform("start", p.n)


def lambda_max(A: np.ndarray, abundance: np.ndarray) -> np.ndarray:
    """Of the survivors alone: each lost species' row gives an eigenvalue of exactly 0, left out."""
    real = np.sort(eigenvalues(A, rows=abundance).real)
    survivors = (abundance > 0).sum(axis=1)
    return np.where(survivors > 0, real[np.arange(len(A)), survivors - 1], np.nan)


def simulate(p: Parameters, streams: Streams) -> Outputs:
    r, A, start = draw_pool(p, streams)
    abundance, status = end_state(r, A, start)
    settles = status == Status.OK
    survivors = np.where(settles, (abundance > 0).sum(axis=1), np.nan)
    return {
        "surviving": survivors / p.n,
        "survivors": survivors,
        "biomass": abundance.sum(axis=1),
        "lambda_max": lambda_max(A, abundance),
        "settles": settles,
        "status": status,
    }


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    """The pool, and its course for five return times of the end state, within reason."""
    r, A, start = draw_pool(p, streams)
    abundance, _ = end_state(r, A, start)
    fading = (r[0] + A[0] @ abundance[0])[abundance[0] == 0]
    slowest = -np.fmax.reduce([*lambda_max(A, abundance), *fading])
    times = np.linspace(0, 5 / np.fmax(slowest, (abs(r).max() or 1.0) / 200), 401)
    return {
        "interactions": Detail(A[0], MATRIX, "effect of the partner on per-capita growth"),
        "growth": Detail(r[0], ("species",), "growth rate"),
        "abundance": Detail(abundance[0], ("species",), "abundance in the end state"),
        "time": Detail(times, ("time",), "time"),
        "trajectory": Detail(trajectory(r, A, start, times)[0], PATH, "abundance"),
    }


def cost(p: Parameters) -> float:
    """Past this sigma the end state may not be unique, and has to be found by integrating."""
    unique = p.sigma**2 * 2 * (1 + p.reciprocity) < 0.9
    return 2e-6 + 4e-10 * p.n**3 + (2e-8 if unique else 2e-6) * p.n**2


MODEL = Model(
    name="assembly",
    summary="Who survives from a random pool of species",
    citation="Bunin 2017, Phys. Rev. E 95:042414; Serván et al. 2018, Nat. Ecol. Evol. 2:1237-1242",
    parameters=Parameters,
    outputs={
        "surviving": Output("share of the pool that survives"),
        "survivors": Output("surviving species"),
        "biomass": Output("total biomass"),
        "lambda_max": Output("largest real part of an eigenvalue of the survivors"),
        "settles": Output("comes to rest", "flag"),
    },
    simulate=simulate,
    cost=cost,
    species=lambda p: p.n,
    replay=replay,
)
