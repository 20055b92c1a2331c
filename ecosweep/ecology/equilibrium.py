"""Feasibility and local stability of Lotka-Volterra systems, dx/dt = x (r + A x).

Exact ties are common where interactions take few values, and rounding would settle them at random.
So an abundance must exceed `TOLERANCE` times the largest, and the largest real part of an
eigenvalue must lie below minus `TOLERANCE` times the largest modulus.
"""

from typing import NamedTuple

import numpy as np

from ecosweep.contract import Output, Status
from ecosweep.numerics.linalg import Solution, Spectrum, eigenvalues, row_max, solve

TOLERANCE = 1e-9

OUTPUTS = {
    "feasible": Output("feasible", "flag"),
    "stable": Output("feasible and stable", "flag"),
    "lambda_max": Output("largest real part of an eigenvalue"),
    "biomass": Output("total biomass"),
}


class Equilibrium(NamedTuple):
    """The state at which all species coexist. Each field has a row for each replicate."""

    r: np.ndarray
    A: np.ndarray
    abundance: np.ndarray
    """NaN where it is not feasible, and so is `lambda_max`."""
    feasible: np.ndarray
    stable: np.ndarray
    lambda_max: np.ndarray
    status: np.ndarray

    def outputs(self) -> dict[str, np.ndarray]:
        """Those of `OUTPUTS`, and the status."""
        return {
            "feasible": self.feasible,
            "stable": self.stable,
            "lambda_max": self.lambda_max,
            "biomass": self.abundance.sum(axis=1),
            "status": self.status,
        }


def find_equilibrium(r: np.ndarray | float, A: np.ndarray) -> Equilibrium:
    """`A` has a matrix for each replicate; `r` is a number, a vector, or a vector for each."""
    rates = np.full(A.shape[:2], r, dtype=float)
    solution = solve(A, -rates)
    feasible = is_feasible(solution)
    abundance = np.where(feasible[:, None], solution.x, np.nan)

    spectrum = eigenvalues(A, rows=abundance)  # Those of the `jacobian`.
    stable, lambda_max = is_stable(spectrum), spectrum.abscissa

    status = np.zeros(len(A), np.int8)
    status[solution.singular] = Status.SINGULAR.value
    status[feasible & np.isnan(lambda_max)] = Status.NOT_CONVERGED.value
    return Equilibrium(rates, A, abundance, feasible, stable, lambda_max, status)


def jacobian(A: np.ndarray, abundance: np.ndarray) -> np.ndarray:
    """The community matrix, diag(x) A."""
    return abundance[..., None] * A


def is_feasible(solution: Solution) -> np.ndarray:
    """Whether every abundance is positive by more than the tolerance and its own rounding error."""
    smallest, largest = -row_max(-solution.x), row_max(solution.x)
    return (smallest - TOLERANCE * largest) * solution.rcond > 2.0**-52 * largest


def is_stable(spectrum: Spectrum) -> np.ndarray:
    return spectrum.abscissa < -TOLERANCE * spectrum.radius
