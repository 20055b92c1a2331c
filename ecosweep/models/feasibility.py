"""The size of the feasibility domain of dx/dt = x (r + A x) (Grilli et al. 2017).

`omega` is the share of all directions of r for which the equilibrium -A^-1 r is positive. With r
standard normal, that equilibrium is normal with covariance (A'A)^-1, so omega is the chance of its
positive orthant. It is the plain share: others report its n-th root, or 2^n times it.

Each replicate is one unbiased estimate, by importance sampling (see `ecology.orthant`).
"""

import math
import sys
from collections.abc import Mapping, Sequence

import numpy as np

from ecosweep.checked_model import CheckedModel, Concern
from ecosweep.contract import Detail, Output, Outputs, Status
from ecosweep.ecology import orthant
from ecosweep.ecology.measured import MeasuredMatrix, expand_subsets
from ecosweep.ecology.recovery import MATRIX
from ecosweep.numerics.streams import Streams

_WORST_CONDITION = 1e10
"""The inverse of a matrix with this condition number still has about six digits."""


class Parameters(MeasuredMatrix):
    pass


def in_own_units(A: np.ndarray) -> np.ndarray | None:
    """Return A with columns of length 1, which leaves omega alone, or None if A is singular."""
    A = A / np.fmax(abs(A).max(axis=0), sys.float_info.min)  # So that squares cannot underflow.
    A = A / np.fmax(np.linalg.norm(A, axis=0), 1)
    return A if np.linalg.cond(A) < _WORST_CONDITION else None


def correlation(A: np.ndarray) -> np.ndarray:
    """Of the abundances, which is all that their signs depend on. NaN if A is singular."""
    if (scaled := in_own_units(A)) is None:
        return np.full_like(A, np.nan)
    response = np.linalg.inv(scaled)
    response /= np.linalg.norm(response, axis=1, keepdims=True)
    return response @ response.T


def estimates(A: np.ndarray, seeds: Sequence[int]) -> list[tuple[float, Status]]:
    """Return the base-2 logarithm of an estimate of omega, and its status, for each seed."""
    n = len(A)
    if (scaled := in_own_units(A)) is None:
        return [(np.nan, Status.SINGULAR)] * len(seeds)
    if (np.count_nonzero(scaled, axis=1) == 1).all():  # The species are independent.
        return [(-n, Status.OK)] * len(seeds)
    if n == 2:  # The feasible r lie in the angle between the two columns of -A.
        angle = math.atan2(abs(np.linalg.det(scaled)), scaled[:, 0] @ scaled[:, 1])
        return [(math.log2(angle / (2 * np.pi)), Status.OK)] * len(seeds)
    if (sampler := orthant.make_sampler(-np.linalg.inv(scaled))) is None:
        return [(np.nan, Status.NOT_CONVERGED)] * len(seeds)
    logs = [orthant.log_probability(sampler, np.random.default_rng(seed)) for seed in seeds]
    return [(x / math.log(2), Status.NOT_CONVERGED if np.isnan(x) else Status.OK) for x in logs]


def simulate(p: Parameters, streams: Streams) -> Outputs:
    matrices = p.among_members(p.draw_interactions(streams))
    seeds = (streams.uniform("shift") * 2**53).astype(np.int64).tolist()
    if p.noise:
        found = [estimates(A, [seed])[0] for A, seed in zip(matrices, seeds, strict=True)]
    else:
        found = estimates(matrices[0], seeds)
    return {
        "omega": np.array([2.0**log2 for log2, _ in found]),
        "log10_omega": np.array([log2 * math.log10(2) for log2, _ in found]),
        "status": np.array([status for _, status in found]),
    }


def check_convergence(p: Parameters, outputs: Outputs) -> Concern | None:
    if not (failed := outputs["status"] == Status.NOT_CONVERGED).any():
        return None
    return Concern(
        f"The estimate of omega has not converged in {failed.sum():,} of {failed.size:,} "
        "replicates. They have the status not_converged and the value NaN, and means leave them "
        "out. This happens with many strongly interacting species, or rows of very unequal size. "
        "Check the matrix, or choose fewer `members`.",
        failed.mean(),
    )


def check_singularity(p: Parameters, outputs: Outputs) -> Concern | None:
    if not (failed := outputs["status"] == Status.SINGULAR).any():
        return None
    return Concern(
        f"The matrix is singular, or too nearly so to invert, in {failed.sum():,} of "
        f"{failed.size:,} replicates. They have the status singular and the value NaN, and means "
        "leave them out.",
        failed.mean(),
    )


def check_underflow(p: Parameters, outputs: Outputs) -> Concern | None:
    if not (outputs["omega"] < sys.float_info.min).any():
        return None
    smallest = np.nanmin(outputs["log10_omega"])
    return Concern(
        f"omega is as small as 1e{smallest:.0f}. Below 1e-308 it loses digits and then becomes 0, "
        "so use the output log10_omega.",
        -smallest,
    )


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    [A] = p.among_members(p.draw_interactions(streams))
    names = [p._matrix.names[member] for member in p._members]
    return {dim: Detail(names, (dim,), dim) for dim in MATRIX} | {
        "interactions": Detail(A, MATRIX, "effect of the partner on per-capita growth"),
        "correlation": Detail(correlation(A), MATRIX, "correlation of abundances over all r"),
    }


MODEL = CheckedModel(
    name="feasibility",
    summary="The share of growth rates for which the species of a measured matrix can coexist",
    citation="Grilli et al. 2017, Nat. Commun. 8:14389",
    parameters=Parameters,
    outputs={
        "omega": Output("share of directions of r that are feasible"),
        "log10_omega": Output("logarithm to base 10 of the feasible share"),
    },
    simulate=simulate,
    cost=lambda p: 1e-4 + 2e-4 * len(p._members) ** 2,
    species=lambda p: len(p._matrix.names),
    replay=replay,
    expand=expand_subsets,
    checks=(check_convergence, check_singularity, check_underflow),
)
