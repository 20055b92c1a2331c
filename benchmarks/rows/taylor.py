"""Our DOP853 kernel alone, against heyoka's Taylor method in batch mode at the same error."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter
from unittest import mock

import heyoka
import numpy as np

import ecosweep
from benchmarks.harness import Entrant, Race
from benchmarks.peers.own_equations import chain_rhs
from ecosweep.solvers.company import abreast
from ecosweep.solvers.running import kernels
from ecosweep.solvers.running.job import Job

STARTS = np.array([0.8, 0.2, 8]) * np.random.default_rng(0).uniform(0.95, 1.05, (512, 3))
CHECKED, END = 200.0, 2000.0


def in_a_batch() -> tuple[np.ndarray, float]:
    """Return the states at the time that is checked, and the seconds spent in the kernel."""
    complete, seconds = kernels.complete, []

    def timed(jobs: list[Job]) -> None:
        began = time.process_time()
        complete(jobs)
        seconds.append(time.process_time() - began)

    options = {"method": "DOP853", "t_eval": [CHECKED], "args": (3.0,), "rtol": 1e-8, "atol": 1e-10}
    solve = partial(ecosweep.solve_ivp, chain_rhs, (0, END), **options)
    with mock.patch.object(kernels, "complete", timed):
        results = abreast(partial(solve, start) for start in STARTS)
    return np.array([result.y[:, 0] for result in results]), sum(seconds)


def by_heyoka(tolerance: float) -> Callable[[], np.ndarray]:
    state, lanes = heyoka.make_vars("x", "y", "z"), heyoka.recommended_simd_size()
    equations = list(zip(state, chain_rhs(0, state, 3.0), strict=True))
    stepper = heyoka.taylor_adaptive_batch(
        equations, np.ones((3, lanes)), tol=tolerance, fast_math=True
    )

    def run() -> np.ndarray:
        found = np.empty_like(STARTS)
        for first in range(0, len(STARTS), lanes):
            stepper.set_time(0.0)
            stepper.state[:] = STARTS[first : first + lanes].T
            stepper.propagate_until(CHECKED)
            found[first : first + lanes] = stepper.state.T
            stepper.propagate_until(END)
        return found

    return run


def races() -> Iterator[Race]:
    exact = by_heyoka(1e-15)()

    def error(found: np.ndarray) -> float:
        return np.median(abs(found - exact).max(axis=1))

    goal = error(in_a_batch()[0])
    tolerance = next(t for t in 10 ** -np.arange(6, 13, 0.25) if error(by_heyoka(t)()) <= goal)
    yield Race(
        work=f"Hastings-Powell, the kernel alone, median error {goal:.0e}",
        ours=Entrant(in_a_batch, len(STARTS), itemgetter(1)),
        peer=Entrant(by_heyoka(tolerance), len(STARTS)),
        peer_name=f"heyoka batch, {tolerance:.0e}",
        required=1,
        aim=2,
    )
