"""Linked subcommunities of any structure, as a linear process (Ives, Klug & Gross 2000, eqs 4-7).

    W(t + 1) = A + (I + B) W(t) + E(t)

What a MAR(1) fit calls B is I + B here.

Each subcommunity draws its own interactions about the module's. By default nothing is redrawn.
`feasible` only says whether all mean densities are positive, and being linear, a run may pass below
zero. It starts at those means, and all its steps count. A process that is not `stationary` has no
moments: it is `singular` if it has no single equilibrium, and `diverged` otherwise.
"""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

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
from ecosweep.numerics.discrete_lyapunov import stationary_covariance
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray
from ecosweep.numerics.lanes import fma
from ecosweep.numerics.linalg import solve
from ecosweep.numerics.noisy_map import Run, iterate, row_total
from ecosweep.numerics.streams import Streams

# The caption of Fig. 5, which prints b12 for b13 and drops the minus sign of b33.
FOOD_WEB = ((-0.8, -0.6, -0.3), (0.4, 0.0, -0.7), (0.2, 0.4, -0.7))
ROLES = ("prey", "specialist", "generalist")
NOISE_VARIANCE = 0.02
"""As a share of the squared mean density. The caption calls it a standard deviation."""

BLOW_UP = 1e100
MOST_REDRAWS = 100
_ENTRIES_AT_ONCE = 2**15  # Matrices are multiplied fastest while they stay in the cache.


class Parameters(Linked):
    B: tuple[tuple[float, ...], ...] = Field(
        FOOD_WEB,
        description="the module's interactions: column k acts on row i. "
        "This is the B of a MAR(1) fit minus the identity",
    )
    A: tuple[float, ...] = Field((100.0, 10.0, 1.0), description="the module's constant inputs")
    roles: tuple[str, ...] = Field(
        (), description="names of the module's species: by default Fig. 5's if three, else numbers"
    )
    spread: float = Field(
        0.02, ge=0, le=1e6, description="standard deviation of each non-zero entry of B"
    )
    steps: int = Field(2000, ge=2, le=MOST_STEPS, description="length of a run")
    scaled: bool = Field(True, description="divide the inputs and the noise by n, as in eq. 6")
    diluted: bool = Field(True, description="hold each net interaction constant, as in eq. 7")
    relative: bool = Field(False, description="take `spread` as a share of each entry of B")
    redraw: bool = Field(
        False,
        description=f"draw a module again, up to {MOST_REDRAWS} times, until it is stationary on "
        "its own",
    )

    @model_validator(mode="after")
    def _describes_one_module(self) -> Self:
        s = len(self.B)
        if not s or any(len(row) != s for row in self.B):
            raise ValueError("B must be a square matrix, written as a list of rows")
        if len(self.A) != s:
            raise ValueError(f"A needs an entry for each of B's {s} rows, and has {len(self.A)}")
        if self.roles and not len(self.roles) == len(set(self.roles)) == s:
            raise ValueError(f"roles needs a different name for each of B's {s} rows")
        if not all(x == 0 or 1e-30 <= abs(x) <= 1e30 for row in (self.A, *self.B) for x in row):
            raise ValueError("each entry of A and B must be 0, or between 1e-30 and 1e30 in size")
        return self

    @property
    def s(self) -> int:
        return len(self.B)

    @property
    def share(self) -> int:
        """What eq. 6 divides by."""
        return self.n if self.scaled else 1

    @property
    def dilution(self) -> float:
        """What eq. 7 divides by."""
        return self.reach if self.diluted else 1.0

    @property
    def role_names(self) -> tuple[str, ...]:
        numbered = tuple(f"role {i + 1}" for i in range(self.s))
        return self.roles or (ROLES if self.s == len(ROLES) else numbered)


def draw_modules(p: Parameters, streams: Streams) -> np.ndarray:
    """The matrices of eq. 4, by replicate and subcommunity."""
    B = np.array(p.B)
    sd = p.spread * (np.abs(B) if p.relative else B != 0)

    def draw(name: str) -> np.ndarray:
        return (B + sd * streams.normal(name, (p.n, p.s, p.s))).reshape(-1, p.s, p.s)

    modules = draw("modules")
    rejected = np.arange(len(modules))
    for attempt in range(MOST_REDRAWS if p.redraw else 0):
        covariance = stationary_covariance(np.eye(p.s) + modules[rejected], np.eye(p.s))
        rejected = rejected[np.isnan(covariance[:, 0, 0])]
        if not rejected.size:
            break
        modules[rejected] = draw(f"modules, redraw {attempt}")[rejected]
    return modules.reshape(-1, p.n, p.s, p.s)


def module_means(p: Parameters, modules: np.ndarray) -> np.ndarray:
    """The solution of A + B x = 0 for each module on its own; NaN if B is nearly singular."""
    return solve(-modules.reshape(-1, p.s, p.s), np.array(p.A)).x.reshape(modules.shape[:-1])


def mean_densities(p: Parameters, modules: np.ndarray) -> np.ndarray:
    """The equilibrium of eq. 5, by replicate, role and subcommunity."""
    return unweighted(p, module_means(p, modules).swapaxes(1, 2) * (p.dilution / p.share))


def noise_sd(p: Parameters) -> np.ndarray:
    """By role: in proportion to the density of a species among n mean modules."""
    alone = np.abs(module_means(p, np.array([p.B]))[0])
    return math.sqrt(NOISE_VARIANCE) * alone / p.share * (p.dilution / p.reach)


def community_matrix(p: Parameters, modules: np.ndarray) -> np.ndarray:
    """B of eq. 7."""
    blocks = modules[:, :, :, None, :] * (p.weights / p.dilution)[:, None, :, None]
    return blocks.reshape(len(modules), p.n * p.s, p.n * p.s)


def driven_covariance(transitions: np.ndarray, noise: np.ndarray, kept: float) -> np.ndarray:
    """Noise that keeps a share of its last value is a part of the state."""
    if not kept:
        return stationary_covariance(transitions, noise)
    size = len(noise)
    joint = np.tile(np.kron([[0, 1], [0, kept]], np.eye(size)), (len(transitions), 1, 1))
    joint[:, :size, :size] = transitions
    return stationary_covariance(joint, np.kron([[0, 0], [0, 1 - kept**2]], noise))[:, :size, :size]


def exact_variances(p: Parameters, modules: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """V_com and V_sp of the stationary distribution, each by replicate and role."""
    noise = np.kron((1 - p.rho) * np.eye(p.n) + p.rho, np.diag(sd**2))
    variances = np.empty((2, len(modules), p.s))
    batch = math.ceil(_ENTRIES_AT_ONCE / noise.size)
    for first in range(0, len(modules), batch):
        rows = slice(first, first + batch)
        transitions = np.eye(len(noise)) + community_matrix(p, modules[rows])
        covariance = driven_covariance(transitions, noise, p.autocorrelation)
        within_roles = np.einsum("rjihi->rijh", covariance.reshape(-1, p.n, p.s, p.n, p.s))
        own = within_roles.diagonal(axis1=2, axis2=3)
        variances[0, rows] = within_roles.reshape(-1, p.s, p.n**2).cumsum(axis=-1)[..., -1]
        variances[1, rows] = own.cumsum(axis=-1)[..., -1]
    return np.maximum(variances, 0)  # Covariances that cancel leave rounding of either sign.


@kernel(inline=True)
def advance(
    density: LaneArray,
    noise: LaneArray,
    B: LaneArray,
    constants: tuple[np.ndarray, np.ndarray, float],
) -> None:
    """Eq. 5. `B[i * s + k, j]` is the effect of role k on role i in subcommunity j."""
    A, sd, alpha = constants
    s, n = density.shape
    change = noise  # Its space is reused.
    for i in range(s):
        for j in range(n):
            change[i, j] = fma(sd[i], noise[i, j], A[i])
    for k in range(s):
        shared = alpha * row_total(density, k)
        for j in range(n):
            weighted = fma(1 - alpha, density[k, j], shared)
            for i in range(s):
                change[i, j] = fma(B[i * s + k, j], weighted, change[i, j])
    for i in range(s):
        for j in range(n):
            density[i, j] += change[i, j]


def run_modules(
    p: Parameters, modules: np.ndarray, start: np.ndarray, streams: Streams, keep_path: bool = False
) -> Run:
    return iterate(
        advance,
        (np.array(p.A) / p.share, noise_sd(p), p.alpha),  # Eq. 6.
        modules.reshape(len(modules), p.n, p.s**2).swapaxes(1, 2) / p.dilution,  # Eq. 7.
        start,
        streams,
        steps=p.steps,
        rho=p.rho,
        ceiling=BLOW_UP,
        keep_path=keep_path,
        autocorrelation=p.autocorrelation,
    )


def simulate(p: Parameters, streams: Streams) -> Outputs:
    modules = draw_modules(p, streams)
    means, sd = mean_densities(p, modules), noise_sd(p)
    singular = np.isnan(means).any(axis=(1, 2)) | np.isnan(sd).any()
    exact = np.full((2, len(streams), p.s), np.nan)
    exact[:, ~singular] = exact_variances(p, modules[~singular], sd)
    stationary = np.isfinite(exact).all(axis=(0, 2))
    run = run_modules(p, modules, np.where(stationary[:, None, None], means, np.nan), streams)
    least = means.min(axis=-1)
    return {
        **moments(run),
        "v_com_exact": exact[0],
        "v_sp_exact": exact[1],
        "disparity": means.max(axis=-1) / np.where(least > 0, least, np.nan),
        "feasible": is_feasible(means) & ~singular,
        "stationary": stationary,
        "status": np.select([singular, run.bounded], [Status.SINGULAR, Status.OK], Status.DIVERGED),
    }


def replay(p: Parameters, streams: Streams) -> dict[str, Detail]:
    modules = draw_modules(p, streams)
    means = mean_densities(p, modules)
    run = run_modules(p, modules, means, streams, keep_path=True)
    matrix = Detail(community_matrix(p, modules)[0], ("species", "partner"), "interactions, B")
    return history(p, p.role_names, means, run) | {"interactions": matrix}


def cost(p: Parameters) -> float:
    species = p.n * p.s
    return 2e-9 * (species + 3) * p.steps + 2e-9 * (species * (2 if p.autocorrelation else 1)) ** 3


MODEL = Model(
    name="autoregressive",
    summary="Variability of linked subcommunities of any structure, simulated and exact",
    citation=CITATION,
    parameters=Parameters,
    outputs={
        **MOMENTS,
        "v_com_exact": Output("stationary variance of a role's combined density", dims=BY_ROLE),
        "v_sp_exact": Output("sum of the stationary variances of a role's species", dims=BY_ROLE),
        "disparity": Output("a role's greatest mean density over its least", dims=BY_ROLE),
        "feasible": Output("every mean density is positive", "flag"),
        "stationary": Output("stationary", "flag"),
    },
    simulate=simulate,
    cost=cost,
    species=lambda p: p.n * p.s,
    labels=lambda p: {"role": p.role_names},
    replay=replay,
)
