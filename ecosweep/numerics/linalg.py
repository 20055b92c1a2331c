"""Linear systems and eigenvalues for a block of matrices, which are along the first axis.

Small matrices go through the vector lanes, and large ones to LAPACK. The choice rests on their size
alone, so a matrix gets the same answer, bit for bit, in any block.
"""

import contextlib
import functools
from typing import NamedTuple

import numpy as np

from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import empty, pack, put_lane, store, take_lane, unpack
from ecosweep.numerics.lanes import WIDTH, where
from ecosweep.numerics.lu import SINGULAR, empty_factors, factorise, substitute
from ecosweep.numerics.qr import eigen_workspace, find_eigenvalues

# The largest sizes at which the lanes are clearly faster than LAPACK.
SOLVE_IN_LANES = 120
EIGENVALUES_IN_LANES = 250
SYMMETRIC_IN_LANES = 48

_WELL_CONDITIONED = 1e-6


class Solution(NamedTuple):
    x: np.ndarray
    """NaN where the matrix is `singular`."""

    rcond: np.ndarray
    """An estimate of the reciprocal condition number; 0 for a matrix that is not finite."""

    @property
    def singular(self) -> np.ndarray:
        """Singular, or so near it that a solution would be mostly rounding error."""
        return self.rcond <= SINGULAR


class Spectrum(NamedTuple):
    """A row of eigenvalues, in no order, for each matrix. NaN where it has none to be found."""

    real: np.ndarray
    imag: np.ndarray

    @property
    def abscissa(self) -> np.ndarray:
        """The largest real part."""
        return row_max(self.real)

    @property
    def radius(self) -> np.ndarray:
        """The largest modulus."""
        return _largest_modulus(self.real, self.imag)


def as_block(array: np.ndarray) -> np.ndarray:
    """The one kind of array that the kernels are compiled for; a copy only if need be."""
    block = np.ascontiguousarray(array, dtype=float)
    return block if block.flags.writeable else block.copy()


def solve(a: np.ndarray, b: np.ndarray | float) -> Solution:
    """Solve a[r] x[r] = b[r] for each r. One vector or number `b` serves them all."""
    x, rcond = np.empty(a.shape[:2]), np.empty(len(a))
    x[...] = b
    if a.shape[1] <= SOLVE_IN_LANES:
        _solve(as_block(a), x, rcond)
    else:
        for r, matrix in enumerate(as_block(a)):
            x[r], rcond[r] = _solve_by_lapack(matrix, x[r])
    return Solution(x, rcond)


def eigenvalues(a: np.ndarray, rows: np.ndarray | None = None) -> Spectrum:
    """Of each a[r] or, given `rows`, of diag(rows[r]) a[r], which costs nothing where it is NaN.

    Whatever fails to converge in the lanes goes to LAPACK.
    """
    scales = np.ones(a.shape[:2]) if rows is None else as_block(rows)
    real, imag = np.full((2, *scales.shape), np.nan)
    pending = (~np.isnan(scales[:, 0])).nonzero()[0]
    if a.shape[1] <= EIGENVALUES_IN_LANES:
        pending = pending[: _eigenvalues(as_block(a), scales, real, imag, pending)]
    for r in pending:
        with contextlib.suppress(np.linalg.LinAlgError):
            values = np.linalg.eigvals(scales[r, :, None] * a[r])
            real[r], imag[r] = values.real, values.imag
    return Spectrum(real, imag)


def largest_symmetric_eigenvalue(a: np.ndarray) -> np.ndarray:
    """Of each symmetric matrix; NaN for one that is not finite."""
    if a.shape[1] <= SYMMETRIC_IN_LANES:
        return eigenvalues(a).abscissa
    largest, finite = np.full(len(a), np.nan), np.isfinite(a).all(axis=(1, 2))
    largest[finite] = np.linalg.eigvalsh(a[finite])[:, -1]
    return largest


@kernel
def row_max(x: np.ndarray) -> np.ndarray:
    """`x.max(axis=1)`, which NumPy does slowly for short rows."""
    largest = np.empty(len(x))
    for r in range(len(x)):
        best = x[r, 0]
        for i in range(1, x.shape[1]):
            best = np.maximum(best, x[r, i])
        largest[r] = best
    return largest


@kernel
def _largest_modulus(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    largest = np.empty(len(real))
    for r in range(len(real)):
        best = 0.0
        for i in range(real.shape[1]):
            x, y = real[r, i], imag[r, i]
            if not abs(x) + abs(y) <= best:
                best = np.maximum(best, np.hypot(x, y) if y else abs(x))
        largest[r] = best
    return largest


@kernel
def _solve(a: np.ndarray, x: np.ndarray, rcond: np.ndarray) -> None:
    count, n = x.shape
    vector, factors = empty(n), empty_factors(n)
    for first in range(0, count, WIDTH):
        pack(factors.lu, a, first)
        pack(vector, x, first)
        estimate = factorise(factors, factors.lu)
        substitute(factors, vector)
        for i in range(n):
            vector[i] = where(estimate > SINGULAR, vector[i], np.nan)
        unpack(x, first, vector)
        store(rcond, first, estimate)


@kernel
def _eigenvalues(
    a: np.ndarray, rows: np.ndarray, real: np.ndarray, imag: np.ndarray, pending: np.ndarray
) -> int:
    """Do the `pending` matrices. Those that fail are moved to its front, and counted."""
    n, failures = a.shape[1], 0
    matrix, x, y, workspace = empty((n, n)), empty(n), empty(n), eigen_workspace(n)
    for first in range(0, len(pending), WIDTH):
        for lane in range(WIDTH):
            r = pending[min(first + lane, len(pending) - 1)]
            put_lane(matrix, lane, a[r])
            put_lane(x, lane, rows[r])
        for i in range(n):
            for j in range(n):
                matrix[i, j] *= x[i]
        converged = find_eigenvalues(x, y, matrix, workspace)
        for lane in range(min(WIDTH, len(pending) - first)):
            r = pending[failures] = pending[first + lane]
            failures += not converged[lane]
            take_lane(real[r], x, lane)
            take_lane(imag[r], y, lane)
    return failures


def _solve_by_lapack(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray | float, float]:
    """A few random right-hand sides show cheaply that most matrices are well conditioned.

    Only the others need the expert driver (Kenney, Laub & Reese 1998).
    """
    from scipy.linalg import lapack

    if not np.isfinite(norm := np.sqrt(np.vdot(a, a))) and not np.isfinite(a).all():
        return np.nan, 0.0
    lu, pivots, _ = lapack.dgetrf(a.T)
    x, _ = lapack.dgetrs(lu, pivots, np.vstack([b, _probes(len(b))]).T, trans=1)
    with np.errstate(all="ignore"):
        rcond = 1 / (norm * abs(x[:, 1:]).max())
    if rcond > _WELL_CONDITIONED:
        return x[:, 0], rcond
    *_, x, rcond, _, _, _ = lapack.dgesvx(a, b[:, None].copy())
    return x[:, 0] if rcond > SINGULAR else np.nan, rcond


@functools.cache
def _probes(n: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((3, n))
