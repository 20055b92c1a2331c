"""Each kind of stability of one Lotka-Volterra community, dx = x (r + A x) dt + sigma x dW.

All are properties of a stable equilibrium, and NaN where there is none.
"""

import numpy as np

from ecosweep.contract import Output, Status
from ecosweep.ecology import equilibrium
from ecosweep.ecology.end_states import end_state
from ecosweep.ecology.equilibrium import Equilibrium, jacobian
from ecosweep.numerics.linalg import largest_symmetric_eigenvalue, solve
from ecosweep.numerics.lyapunov import solve_lyapunov

OUTPUTS = equilibrium.OUTPUTS | {
    "reactivity": Output("reactivity"),
    "cv_total": Output("coefficient of variation of total biomass"),
    "cv_species": Output("summed standard deviations of species over total biomass"),
    "synchrony": Output("synchrony"),
    "press_shift": Output("mean elasticity of total biomass to a growth rate"),
    "removal_ratio": Output("total biomass after over before removing the first species"),
    "species_lost": Output("other species lost after removing the first"),
}


def stability_metrics(state: Equilibrium, sigma: float, rho: float) -> dict[str, np.ndarray]:
    """All of `OUTPUTS`, and the status.

    Where the community left by the removal finds no rest, the status says why. Only the two
    outputs of the removal are then undefined.
    """
    return calm_metrics(state) | noise_metrics(state, sigma, rho)


def calm_metrics(state: Equilibrium) -> dict[str, np.ndarray]:
    """Those that do not depend on the noise."""
    return state.outputs() | response_metrics(state) | removal_metrics(state)


def response_metrics(state: Equilibrium) -> dict[str, np.ndarray]:
    """To a small pulse, and to a small press."""
    r, A, x = (array[state.stable] for array in (state.r, state.A, state.abundance))
    J = jacobian(A, x)
    # As x = -A^-1 r, total biomass changes with r_j by minus the sum of column j of A^-1.
    elasticity = solve(A.mT, -1).x * r / x.sum(axis=1)[:, None]
    return _scatter(
        state.stable,
        reactivity=largest_symmetric_eigenvalue(J + J.mT) / 2,  # Neubert & Caswell 1997
        press_shift=abs(elasticity).mean(axis=1),
    )


def noise_metrics(state: Equilibrium, sigma: float, rho: float) -> dict[str, np.ndarray]:
    """The variability under weak noise, which has correlation `rho` between any two species."""
    J, x = state.A[state.stable], state.abundance[state.stable]
    J *= x[:, :, None]
    # Standard deviations are proportional to sigma, so synchrony has a value even at sigma = 0.
    noise = np.einsum("ri,rj->rij", x, x)
    noise *= np.where(np.eye(x.shape[1]), 1, rho)
    covariance, biomass = solve_lyapunov(J, noise), x.sum(axis=1)
    sd_total = np.sqrt(np.maximum(covariance.reshape(len(x), x.shape[1] ** 2).sum(axis=1), 0))
    sd_species = np.sqrt(np.maximum(np.einsum("rii->ri", covariance), 0)).sum(axis=1)
    return _scatter(
        state.stable,
        cv_total=sigma * sd_total / biomass,
        cv_species=sigma * sd_species / biomass,
        synchrony=(sd_total / sd_species) ** 2,  # Loreau & de Mazancourt 2008
    )


def removal_metrics(state: Equilibrium) -> dict[str, np.ndarray]:
    """Take the first species from the equilibrium, and follow the others to their end state."""
    r, A, x = (array[state.stable] for array in (state.r, state.A, state.abundance))
    after, outcome = x[:, 1:], np.zeros(len(x), np.int8)
    if after.size:
        after, outcome = end_state(r[:, 1:], A[:, 1:, 1:], after)
    status = state.status.copy()
    status[state.stable] = outcome
    return {"status": status} | _scatter(
        state.stable,
        removal_ratio=after.sum(axis=1) / x.sum(axis=1),
        species_lost=np.where(outcome == Status.OK, (after == 0).sum(axis=1), np.nan),
    )


def _scatter(defined: np.ndarray, **values: np.ndarray) -> dict[str, np.ndarray]:
    """Give each value a row for every replicate, with NaN in those that it does not cover."""
    table = np.full((len(values), len(defined)), np.nan)
    table[:, defined] = list(values.values())
    return dict(zip(values, table, strict=True))
