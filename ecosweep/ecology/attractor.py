"""Which equilibrium a Lotka-Volterra system is heading for, and whether it is sure to get there.

Nothing here depends on the units of time or of any species' abundance.
"""

from typing import NamedTuple

import numpy as np

from ecosweep.ecology.lotka_volterra import growth
from ecosweep.numerics.elementary import exp, log
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray, empty, pack, store, unpack
from ecosweep.numerics.lanes import WIDTH, Mask, all_lanes, fma, maximum, splat, sqrt, where
from ecosweep.numerics.lu import SINGULAR, Factors, empty_factors, factorise, substitute

TIE = 1e-9
"""A growth rate counts as zero below this share of the terms that it is the sum of."""

CLOSE, CLOSE_IF_TIED = 1e-5, 1e-3
"""The relative distance within which a system has reached an equilibrium.

A tied species, absent there with a growth rate of zero, fades only as 1 / t.
"""

_EXCHANGES = 6


class State(NamedTuple):
    """Abundances `x`, and for each species what follows from them."""

    x: LaneArray
    rate: LaneArray
    """r + A x."""
    gross: LaneArray
    """|r| + |A| x."""
    influence: LaneArray
    """The largest share of any `gross` that one unit of this species' abundance accounts for."""


@kernel
def find_attractors(
    systems: np.ndarray,
    log_x: np.ndarray,
    equilibria: np.ndarray,
    proven: np.ndarray,
    reached: np.ndarray,
) -> None:
    """For each state, an uninvadable equilibrium nearby.

    It is `proven` if it is stable and attracts the state. It is `reached` if the state is `CLOSE`
    to it, which says nothing of its stability. If it is neither, it is of no use.
    """
    count, n = log_x.shape
    system, y, matrix, factors = empty((n, n + 1)), empty(n), empty((n, n)), empty_factors(n)
    now = State(empty(n), empty(n), empty(n), empty(n))
    end = State(empty(n), empty(n), empty(n), empty(n))
    support, weights = empty(n), empty(n)
    for first in range(0, count, WIDTH):
        pack(system, systems, first)
        pack(y, log_x, first)
        for i in range(n):
            now.x[i] = exp(y[i])
        _assess(now, system)
        for i in range(n):
            thrives = now.rate[i] > -now.gross[i] * now.influence[i] * now.x[i]
            support[i] = where(thrives, 1.0, 0.0)

        found = _exchange(end, support, system, matrix, factors)
        _balance(weights, end, system)
        store(proven, first, found & _attracts(end, now.x, y, weights, system, matrix))
        store(reached, first, found & _is_close(end, now.x))
        unpack(equilibria, first, end.x)


@kernel
def _assess(state: State, system: LaneArray) -> None:
    x, rate, gross, influence = state
    n = len(x)
    growth(rate, x, system)
    for j in range(n):
        influence[j] = 0.0
    for i in range(n):
        total = abs(system[i, n])
        for j in range(n):
            total = fma(abs(system[i, j]), abs(x[j]), total)
        gross[i] = total
        share = where(total > 0, 1 / total, 0.0)
        for j in range(n):
            influence[j] = maximum(influence[j], abs(system[i, j]) * share)


@kernel(inline=True)
def _is_excluded(end: State, i: int) -> Mask:
    return end.rate[i] < -TIE * end.gross[i]


@kernel
def _exchange(
    end: State, support: LaneArray, system: LaneArray, matrix: LaneArray, factors: Factors
) -> Mask:
    """Solve for the species in `support`, drop those not positive, add invaders, and repeat.

    This is block principal pivoting on the complementarity problem. Returns where it came to rest.
    """
    n = len(support)
    for _ in range(_EXCHANGES):
        for i in range(n):
            for j in range(n):
                matrix[i, j] = where(support[i] * support[j] > 0, -system[i, j], int(i == j))
            end.x[i] = where(support[i] > 0, system[i, n], 0.0)
        regular = factorise(factors, matrix) > SINGULAR
        substitute(factors, end.x)
        _assess(end, system)

        unchanged = splat(True)
        for i in range(n):
            # It is easier to stay than to enter, lest rounding pass a tied species to and fro.
            stays = end.x[i] * end.influence[i] > TIE / 10
            invades = end.rate[i] > TIE * end.gross[i]
            member = where(regular, where(support[i] > 0, stays, invades), support[i] > 0)
            unchanged &= ~(member ^ (support[i] > 0))
            support[i] = where(member, 1.0, 0.0)
        if all_lanes(unchanged):
            break
    return unchanged & regular


@kernel
def _is_close(end: State, x: LaneArray) -> Mask:
    """Whether the survivors are near their abundances, and the others too rare to matter."""
    distance, reach = splat(0.0), splat(CLOSE)
    for i in range(len(x)):
        survives = end.x[i] > 0
        gap = where(survives, abs(x[i] / end.x[i] - 1), x[i] * end.influence[i])
        distance = maximum(distance, gap)
        reach = where(survives | _is_excluded(end, i), reach, CLOSE_IF_TIED)
    return distance < reach


@kernel
def _balance(d: LaneArray, end: State, system: LaneArray) -> None:
    """Weights that bring d_i |a_ij| near d_j |a_ji|, so that `_attracts` is likely to succeed.

    Any positive weights are valid. These come from a few sweeps of Osborne's (1960) balancing.
    """
    n = len(d)
    inverse_limitation, inverse = empty(n), empty(n)
    for i in range(n):
        d[i] = where(system[i, i] < 0, -system[i, i], end.influence[i] * end.gross[i])
        d[i] = where(d[i] > 0, d[i], 1.0)
        inverse[i] = 1 / d[i]
        inverse_limitation[i] = where(end.x[i] > 0, inverse[i], 0.0)
    for _ in range(3):
        for i in range(n):
            damping = 0.01 * abs(system[i, i])
            given, received = damping * d[i], damping * inverse[i]
            for j in range(n):
                if j != i:
                    given = fma(system[j, i] * system[j, i], d[j] * inverse_limitation[j], given)
                    received = fma(
                        system[i, j] * system[i, j], inverse[j] * inverse_limitation[j], received
                    )
            d[i] = where((given > 0) & (received > 0), sqrt(given / received), d[i])
            inverse[i] = 1 / d[i]


@kernel
def _attracts(
    end: State, x: LaneArray, y: LaneArray, d: LaneArray, system: LaneArray, M: LaneArray
) -> Mask:
    """Whether Volterra's function is sure to fall from the state x, whose logarithm is y, to zero.

    With z = x - x* and g the rates at x*, V = sum d_i (z_i - x*_i ln(x_i / x*_i)) changes at
    z' D A z + sum d_k g_k x_k, the sum being over the excluded species. While V falls, each of
    those has x_k <= V / d_k, so that dV/dt <= -z' M z with M = -sym(D A) + diag(d_k^2 |g_k| / V).
    It is enough that M be positive definite. Without its second term, that is Goh's (1977)
    condition for global stability, which holds from the start and for tied species too.
    """
    n = len(x)
    V = splat(0.0)
    for i in range(n):
        # The small constant outweighs the rounding error.
        survivor = x[i] - end.x[i] * (1 - 1e-12 + y[i] - log(end.x[i]))
        V += d[i] * where(end.x[i] > 0, survivor, x[i])
    for i in range(n):
        for j in range(i):
            M[i, j] = -0.5 * (d[i] * system[i, j] + d[j] * system[j, i])
        excluded = _is_excluded(end, i)
        M[i, i] = d[i] * (where(excluded, -d[i] * end.rate[i] / V, 0.0) - system[i, i])
    return _is_positive_definite(M)


@kernel
def _is_positive_definite(M: LaneArray) -> Mask:
    """By elimination, which overwrites the lower triangle, with a margin against rounding."""
    n = len(M)
    definite = splat(True)
    for k in range(n):
        M[k, k] *= 1 - TIE
    for k in range(n):
        definite &= M[k, k] > 0
        reciprocal = 1 / M[k, k]
        for i in range(k + 1, n):
            multiplier = M[i, k] * reciprocal
            for j in range(k + 1, i + 1):
                M[i, j] = fma(-multiplier, M[j, k], M[i, j])
    return definite
