"""Gaussian elimination with partial pivoting, a matrix to each lane, for use inside kernels.

factors = empty_factors(n)
rcond = factorise(factors, a)
substitute(factors, b)  # b now holds the solution, to be trusted where rcond > SINGULAR
"""

from typing import NamedTuple

from ecosweep.numerics.elementary import binary_scale
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray, empty, span
from ecosweep.numerics.lanes import Lanes, any_lane, fma, maximum, splat, where

SINGULAR = 1e-12
"""The reciprocal condition number below which fewer than four digits of a solution are sure."""
_PANEL = 4


class Factors(NamedTuple):
    """P diag(rows) A diag(columns) = L U. The diagonal of `lu` holds the reciprocal of U's."""

    lu: LaneArray
    pivots: LaneArray
    rows: LaneArray
    columns: LaneArray
    probe: LaneArray


@kernel
def empty_factors(n: int) -> Factors:
    return Factors(empty((n, n)), empty(n), empty(n), empty(n), empty(n))


@kernel
def factorise(factors: Factors, a: LaneArray) -> Lanes:
    """Factorise `a`, which is left as it is unless it is `factors.lu`, and estimate its `rcond`.

    Rows and columns are scaled first, so that a mere choice of units does not look singular. The
    estimate is 0 for a matrix that is exactly singular or not finite.
    """
    lu, n = factors.lu, len(a)
    norm = _equilibrate(factors, a)
    for first in range(0, n, _PANEL):
        # The last panel takes all that is left, if that is little.
        end = first + _PANEL if n - first >= 3 * _PANEL else n
        for k in range(first, end):
            factors.pivots[k] = _bring_up_pivot(lu, k)
            lu[k, k] = reciprocal = 1 / lu[k, k]
            for i in span(k + 1, n):
                lu[i, k] = multiplier = lu[i, k] * reciprocal
                for j in span(k + 1, end):
                    lu[i, j] = fma(-multiplier, lu[k, j], lu[i, j])
        if end == n:
            break
        _update_beyond_panel(lu, first)
    rcond = 1 / (norm * _inverse_norm(factors))
    return where(rcond > 0, rcond, 0)


@kernel(inline=True)
def _bring_up_pivot(lu: LaneArray, k: int) -> Lanes:
    n = len(lu)
    largest, pivot = abs(lu[k, k]), splat(k)
    for i in span(k + 1, n):
        pivot = where(abs(lu[i, k]) > largest, i, pivot)
        largest = maximum(largest, abs(lu[i, k]))
    for i in span(k + 1, n if any_lane(pivot != k) else 0):
        swap = pivot == i
        if any_lane(swap):
            for j in span(0, n):
                upper, lower = lu[k, j], lu[i, j]
                lu[k, j], lu[i, j] = where(swap, lower, upper), where(swap, upper, lower)
    return pivot


@kernel
def _update_beyond_panel(lu: LaneArray, k: int) -> None:
    """The four eliminations from column k in one pass, in their order: memory sets the pace."""
    n, end = len(lu), k + _PANEL
    for row in range(k, end - 1):
        for i in range(row + 1, end):
            for j in span(end, n):
                lu[i, j] = fma(-lu[i, row], lu[row, j], lu[i, j])
    u0, u1, u2, u3 = lu[k], lu[k + 1], lu[k + 2], lu[k + 3]
    for i in range(end, n, 3):
        # Past the last row, that one is done again from the same loads, to the same effect.
        x, y, z = lu[i], lu[min(i + 1, n - 1)], lu[min(i + 2, n - 1)]
        a, b, c = _four(x, k), _four(y, k), _four(z, k)
        for j in span(end, n):
            u = u0[j], u1[j], u2[j], u3[j]
            x[j], y[j], z[j] = _less(x[j], a, u), _less(y[j], b, u), _less(z[j], c, u)


@kernel(inline=True)
def _four(row: LaneArray, k: int) -> tuple[Lanes, ...]:
    return row[k], row[k + 1], row[k + 2], row[k + 3]


@kernel(inline=True)
def _less(x: Lanes, a: tuple[Lanes, ...], u: tuple[Lanes, ...]) -> Lanes:
    return fma(-a[3], u[3], fma(-a[2], u[2], fma(-a[1], u[1], fma(-a[0], u[0], x))))


@kernel
def substitute(factors: Factors, b: LaneArray) -> None:
    """Replace the vector `b` by the solution of A x = b."""
    lu, n = factors.lu, len(b)
    for i in range(n):
        b[i] *= factors.rows[i]
    for k in range(n):
        if any_lane(factors.pivots[k] != k):
            for i in range(k + 1, n):
                swap = factors.pivots[k] == i
                b[k], b[i] = where(swap, b[i], b[k]), where(swap, b[k], b[i])
    for k in span(0, n):
        known = b[k]
        for i in span(k + 1, n):
            b[i] = fma(-known, lu[i, k], b[i])
    for k in range(n - 1, -1, -1):
        known = b[k] * lu[k, k]
        for i in range(k):
            b[i] = fma(-known, lu[i, k], b[i])
        b[k] = known * factors.columns[k]


@kernel
def _equilibrate(factors: Factors, a: LaneArray) -> Lanes:
    """Copy `a` with the largest entry of each row and column near 1, and return the copy's norm."""
    lu, _, rows, columns, _ = factors
    n = len(a)
    for j in range(n):
        columns[j] = 0
    for i in range(n):
        largest = splat(0)
        for j in range(n):
            largest = maximum(largest, abs(a[i, j]))
        rows[i] = scale = binary_scale(largest)
        for j in range(n):
            columns[j] = maximum(columns[j], abs(a[i, j]) * scale)
    for j in range(n):
        columns[j] = binary_scale(columns[j])
    norm = splat(0)
    for i in range(n):
        total = splat(0)
        for j in range(n):
            lu[i, j] = entry = a[i, j] * rows[i] * columns[j]
            total += abs(entry)
        norm = maximum(norm, total)
    return norm


@kernel
def _inverse_norm(factors: Factors) -> Lanes:
    """Solve with signs on the right-hand side chosen to make the solution grow.

    Small pivots alone would miss many near-singular matrices (Cline et al. 1979, SIAM J. Numer.
    Anal. 16:368). A NaN anywhere in the factors reaches the result.
    """
    lu, x = factors.lu, factors.probe
    n = len(x)
    for i in range(n):
        total = splat(0)
        for j in range(i):
            total = fma(-lu[i, j], x[j], total)
        x[i] = total + where(total < 0, -1, 1)
    norm = splat(0)
    for i in range(n - 1, -1, -1):
        total = splat(0)
        for j in range(n - 1, i, -1):
            total = fma(-lu[i, j], x[j], total)
        x[i] = (total + where(total < 0, -abs(x[i]), abs(x[i]))) * lu[i, i]
        norm = maximum(abs(x[i]), norm)
    return norm
