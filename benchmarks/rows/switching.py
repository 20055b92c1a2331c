"""Integrating `switching` at n = 4 to t = 100, per system on one core.

Ours runs at its tolerance of 1e-7. Each peer gets the loosest tolerance, of four to a decade, at
which its median error is no more than ours. None stops at an extinction: all do the same work.
"""

from collections.abc import Callable, Iterator
from functools import partial

import heyoka
import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.harness import Entrant, Race
from ecosweep.ecology.switching_webs import coefficients, draw_webs
from ecosweep.models import switching
from ecosweep.numerics.ode import integrate
from ecosweep.numerics.streams import Streams

N, T_END = 4, 100.0

Peer = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
"""Takes systems, starts and a tolerance to abundances at the end."""


def by_ecosweep(systems: np.ndarray, start: np.ndarray) -> np.ndarray:
    limits = {"tolerance": switching.TOLERANCE, "max_steps": switching.MAX_STEPS}
    return np.exp(integrate(switching.growth, systems, np.log(start), [T_END], **limits).last)


def by_scipy(systems: np.ndarray, start: np.ndarray, tolerance: float) -> np.ndarray:
    def rates(_, x, a, losses, c, gains, d):
        H, P = x[:N], x[N:]
        food = c @ H
        return x * np.concatenate([a - H * (losses @ (P / food)), gains @ (H * H) / food - d])

    ends = []
    for a, b, c, d, x in zip(*coefficients(systems), start, strict=True):
        constants = a, N * b * c.T, c, N * c * c, d
        path = solve_ivp(rates, (0, T_END), x, "DOP853", args=constants, rtol=tolerance, atol=0)
        ends.append(path.y[:, -1])
    return np.array(ends)


def heyoka_peer(lanes: int) -> Peer:
    """Taylor's method in batch mode, compiled once for each tolerance and outside the timing."""
    x = heyoka.make_vars(*(f"x{i}" for i in range(2 * N)))
    H, P = x[:N], x[N:]
    row = [[heyoka.par[i * (N + 1) + j] for j in range(N + 1)] for i in range(2 * N)]
    meals = [[row[N + j][i] * H[i] for i in range(N)] for j in range(N)]
    share = [P[j] / heyoka.sum(meals[j]) for j in range(N)]
    # The prey's rows hold n b_ij c_ji, which is multiplied out beforehand.
    prey = [
        H[i] * row[i][N] - H[i] ** 2 * heyoka.sum([row[i][j] * share[j] for j in range(N)])
        for i in range(N)
    ]
    predators = [
        N * share[j] * heyoka.sum([meal**2 for meal in meals[j]]) - row[N + j][N] * P[j]
        for j in range(N)
    ]
    equations, compiled = list(zip(x, prey + predators, strict=True)), {}

    def run(systems: np.ndarray, start: np.ndarray, tolerance: float) -> np.ndarray:
        if tolerance not in compiled:
            state = np.ones((2 * N, lanes))
            compiled[tolerance] = heyoka.taylor_adaptive_batch(
                equations, state, tol=tolerance, fast_math=True
            )
        stepper, ends = compiled[tolerance], np.empty_like(start)
        _, b, c, _ = coefficients(systems := systems.copy())
        b *= N * c.mT
        for first in range(0, len(start), lanes):
            batch = slice(first, first + lanes)
            stepper.set_time(0.0)
            stepper.state[:], stepper.pars[:] = start[batch].T, systems[batch].reshape(lanes, -1).T
            stepper.propagate_until(T_END)
            ends[batch] = stepper.state.T
        return ends

    return run


def races() -> Iterator[Race]:
    webs = draw_webs(switching.Parameters(n=N), True, Streams(1, 0, 1024))
    systems, start = switching.normalised(webs.systems, True), webs.start
    taylor = heyoka_peer(heyoka.recommended_simd_size())
    exact = taylor(systems, start, 1e-15)

    def error(ends: np.ndarray) -> float:
        return np.median(abs(ends / exact[: len(ends)] - 1).max(axis=1))

    def race(name: str, peer: Peer, count: int, **ratios: float) -> Race:
        run = partial(peer, systems[:count], start[:count])
        ours = error(by_ecosweep(systems[:count], start[:count]))
        tolerance = next(t for t in 10 ** -np.arange(4, 10, 0.25) if error(run(t)) <= ours)

        def check(ours: np.ndarray, theirs: np.ndarray) -> None:
            assert max(error(ours), error(theirs)) < 1e-6

        return Race(
            work=f"switching, n={N}, to t={T_END:g}, median error {ours:.0e}",
            ours=Entrant(lambda: by_ecosweep(systems, start), len(start)),
            peer=Entrant(lambda: run(tolerance), count),
            peer_name=f"{name}, {tolerance:.0e}",
            check=check,
            **ratios,
        )

    yield race("heyoka batch", taylor, len(start), required=1, aim=2)
    yield race("solve_ivp", by_scipy, 48, required=300, aim=700)
