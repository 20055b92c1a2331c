"""Matrices whose feasibility domain is known, from a closed form or an integral in one dimension.

Each function returns -A, as for `convention: competition`, and omega. None uses ecosweep.
"""

import math

import numpy as np
from scipy import linalg, optimize, special

Known = tuple[np.ndarray, float]


def equal_interactions(n: int, alpha: float) -> Known:
    """Return the matrix with 1 on the diagonal and alpha elsewhere, and its omega."""
    matrix = alpha + (1 - alpha) * np.eye(n)
    # A'A is a multiple of I + c 11', and its inverse is a multiple of I - c 11' / (1 + n c).
    c = (2 * alpha * (1 - alpha) + n * alpha**2) / (1 - alpha) ** 2
    if c >= 0:
        return matrix, one_factor_precision(np.full(n, math.sqrt(c)))[1]
    loading = math.sqrt(-c) * (1 - alpha) / abs(1 + (n - 1) * alpha)
    return matrix, one_factor_covariance(np.full(n, loading))[1]


def one_factor_covariance(loading: np.ndarray) -> Known:
    """The abundances are loading * f + e, so they are independent once the normal f is given."""
    matrix = _power_of_rank_one_update(loading, -0.5)
    # The grid is finest near 0, where large loadings make the integrand steep.
    steps = np.linspace(-16, 16, 8001)
    f, width = 2e-6 * np.sinh(steps), 2e-6 * np.cosh(steps)
    density = np.exp(special.log_ndtr(np.outer(f, loading)).sum(axis=1) - f**2 / 2)
    return matrix, float(np.trapezoid(density * width, steps)) / math.sqrt(2 * np.pi)


def one_factor_precision(v: np.ndarray) -> Known:
    """Here A'A = I + v v'.

    exp(-(v'x)^2 / 2) is the mean of exp(i w v'x) over a normal w, which separates the species. The
    path of w is moved through the saddle point, where the integrand does not oscillate.
    """

    def log_integrand(w: np.ndarray) -> np.ndarray:
        halves = special.erfcx(-1j * np.outer(w, v) / math.sqrt(2)) / 2
        return np.log(halves).sum(axis=1) - w**2 / 2

    reach = math.sqrt(len(v)) + 1 if (v >= 0).all() else 20 / abs(v).max()
    saddle = optimize.minimize_scalar(
        lambda height: log_integrand(np.array([1j * height]))[0].real,
        bounds=(0 if (v >= 0).all() else -reach, reach),
    ).x
    along = np.linspace(-10, 10, 8001)
    integral = np.trapezoid(np.exp(log_integrand(along + 1j * saddle)).real, along)
    return _power_of_rank_one_update(v, 0.5), math.sqrt((1 + v @ v) / (2 * np.pi)) * float(integral)


def _power_of_rank_one_update(v: np.ndarray, power: float) -> np.ndarray:
    """Return (I + v v') to this power."""
    return np.eye(len(v)) + ((1 + v @ v) ** power - 1) * np.outer(v, v) / (v @ v)


def three_species(matrix: np.ndarray) -> Known:
    """The columns span a spherical triangle, whose area follows from Girard's theorem."""
    normals = np.linalg.inv(matrix)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    angles = np.arccos(-(normals @ normals.T)[np.triu_indices(3, 1)])
    return matrix, float(angles.sum() - np.pi) / (4 * np.pi)


def chain_of_facilitation(n: int) -> Known:
    """Each species helps the next. The abundances are a random walk, which must stay positive."""
    return np.eye(n) - np.eye(n, k=-1), math.comb(2 * n, n) / 4**n


def hierarchy(n: int) -> Known:
    """Each species harms all later ones. Then r must be positive, and in rising order."""
    return 2 * np.tri(n), 1 / (2**n * math.factorial(n))


def separate_groups(*groups: Known) -> Known:
    """Groups that do not interact are feasible independently."""
    matrices, omegas = zip(*groups, strict=True)
    return linalg.block_diag(*matrices), math.prod(omegas)
