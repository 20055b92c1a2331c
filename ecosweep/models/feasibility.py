"""The size of the feasibility domain of dx/dt = x (r + A x) (Grilli et al. 2017).

`omega` is the share of all directions of r for which the equilibrium -A^-1 r is positive. With r
standard normal, that equilibrium is normal with covariance (A'A)^-1, so omega is the chance of its
positive orthant. It is the plain share: others report its n-th root, or 2^n times it.

Each replicate is one unbiased estimate, by Genz's method on a lattice with a random shift.
"""

from collections.abc import Mapping

import numpy as np

from ecosweep.contract import Detail, Model, Output, Outputs, Status
from ecosweep.ecology.measured import MeasuredMatrix, expand_subsets
from ecosweep.ecology.recovery import MATRIX
from ecosweep.numerics.streams import Streams

_WORST_CONDITION = 1e7
"""Its square, which is that of the covariance, leaves two digits."""


class Parameters(MeasuredMatrix):
    pass


def correlation(A: np.ndarray) -> np.ndarray:
    """Of the abundances, which is all that their signs depend on. NaN if A is singular."""
    A = A / np.fmax(np.linalg.norm(A, axis=0), 1e-300)  # The units of a species do not matter.
    if not np.linalg.cond(A) < _WORST_CONDITION:
        return np.full_like(A, np.nan)
    response = np.linalg.inv(A)
    response /= np.linalg.norm(response, axis=1, keepdims=True)
    return response @ response.T


def orthant(correlation: np.ndarray, seed: int) -> float:
    from scipy.stats import multivariate_normal

    if np.isnan(correlation).any():
        return np.nan
    if len(correlation) < 3:
        return 0.25 + np.arcsin(min(correlation[0, -1], 1)) / (2 * np.pi)
    # So loose a tolerance allows one round of points. To stop on their spread would add a bias.
    zero, rng = np.zeros(len(correlation)), np.random.default_rng(seed)
    return multivariate_normal.cdf(zero, zero, correlation, True, abseps=0.5, rng=rng)


def simulate(p: Parameters, streams: Streams) -> Outputs:
    matrices = p.among_members(p.draw_interactions(streams))
    seeds = (streams.uniform("shift") * 2**53).astype(np.int64)
    omega = np.array(list(map(orthant, map(correlation, matrices), seeds)))
    return {"omega": omega, "status": np.where(np.isnan(omega), Status.SINGULAR, Status.OK)}


def replay(p: Parameters, streams: Streams) -> Mapping[str, Detail]:
    [A] = p.among_members(p.draw_interactions(streams))
    names = [p._matrix.names[member] for member in p._members]
    return {dim: Detail(names, (dim,), dim) for dim in MATRIX} | {
        "interactions": Detail(A, MATRIX, "effect of the partner on per-capita growth"),
        "correlation": Detail(correlation(A), MATRIX, "correlation of abundances over all r"),
    }


MODEL = Model(
    name="feasibility",
    summary="The share of growth rates for which the species of a measured matrix can coexist",
    citation="Grilli et al. 2017, Nat. Commun. 8:14389",
    parameters=Parameters,
    outputs={"omega": Output("share of directions of r that are feasible")},
    simulate=simulate,
    cost=lambda p: 1e-4 + 1e-4 * len(p._members) ** 2,
    species=lambda p: len(p._matrix.names),
    replay=replay,
    expand=expand_subsets,
)
