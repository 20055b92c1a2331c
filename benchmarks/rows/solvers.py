"""The solvers in one process: against heyoka, at their worst against SciPy, and compiling."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter
from typing import Any

import heyoka
import numpy as np
from scipy import integrate

import ecosweep
from benchmarks.commands import ROOT
from benchmarks.harness import Entrant, Gauge, Race
from benchmarks.peers.own_equations import chain_slopes
from ecosweep.solvers.company import Member, serve

STARTS = np.array([0.8, 0.2, 8]) * np.random.default_rng(0).uniform(0.95, 1.05, (512, 3))
CHECKED, END = 200.0, 2000.0


def in_lanes(members: list[Member]) -> tuple[np.ndarray, float]:
    """The time is that of the kernel, without the recording."""
    options = {"t_eval": [CHECKED], "args": (3.0,), "rtol": 1e-8, "atol": 1e-10}
    for member, start in zip(members, STARTS, strict=True):
        member.begin(partial(ecosweep.solve_ivp, chain_slopes, (0, END), start, **options))
    began = time.process_time()
    serve(members)
    seconds = time.process_time() - began
    for member in members:
        member.advance()
    return np.array([member.result.y[:, 0] for member in members]), seconds


def by_heyoka(tolerance: float) -> Callable[[], np.ndarray]:
    state, lanes = heyoka.make_vars("x", "y", "z"), heyoka.recommended_simd_size()
    equations = list(zip(state, chain_slopes(0, state, 3.0), strict=True))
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


def against_heyoka() -> Race:
    ours, exact = partial(in_lanes, [Member() for _ in STARTS]), by_heyoka(1e-15)()

    def error(found: np.ndarray) -> float:
        return np.median(abs(found - exact).max(axis=1))

    goal = error(ours()[0])
    tolerance = next(t for t in 10 ** -np.arange(6, 13, 0.25) if error(by_heyoka(t)()) <= goal)
    return Race(
        work=f"Hastings-Powell, the kernel alone, median error {goal:.0e}",
        ours=Entrant(ours, len(STARTS), itemgetter(1)),
        peer=Entrant(by_heyoka(tolerance), len(STARTS)),
        peer_name=f"heyoka batch, {tolerance:.0e}",
        required=1,
        aim=2,
    )


def robertson(t: float, y: np.ndarray) -> list[float]:
    a, b, c = y
    return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]


def van_der_pol(t: float, y: np.ndarray) -> list[float]:
    return [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]]


def sorting(t: float, y: np.ndarray) -> np.ndarray:
    return y * (1 - np.sort(y))


A = -np.eye(200) - np.random.default_rng(0).random((200, 200)) / 200
RATES = np.logspace(0, 5, 200)
WORST = {
    "Robertson's stiff kinetics": (robertson, 1e5, [1, 0, 0]),
    "van der Pol, mu=1000": (van_der_pol, 3000, [2, 0]),
    "200 species": (lambda t, x: x * (1 + A @ x), 100, np.full(200, 0.1)),
    "200 species, stiff": (lambda t, x: RATES * x * (1 + A @ x), 100, np.full(200, 0.1)),
    "unrecordable": (sorting, 20, [0.1, 0.2]),
}


def alone(solvers: Any, name: str, fun: Any, end: float, y0: Any) -> np.ndarray:
    options = {"rtol": 1e-7, "atol": 1e-10}
    if name == "odeint":
        return solvers.odeint(fun, y0, [0, end], tfirst=True, mxstep=10**6, **options)[-1]
    return solvers.solve_ivp(fun, (0, end), y0, "LSODA", **options).y[:, -1]


def races() -> Iterator[Race]:
    yield against_heyoka()
    for work, problem in WORST.items():
        for name in ("solve_ivp", "odeint"):
            yield Race(
                work=f"one call: {work}",
                ours=Entrant(partial(alone, ecosweep, name, *problem)),
                peer=Entrant(partial(alone, integrate, name, *problem)),
                peer_name=f"{name}, LSODA",
                check=partial(np.testing.assert_allclose, rtol=1e-4, atol=1e-8),
                required=1 / 1.3,
                repeats=25,
            )


COMPILING = """
import sys, time, numpy as np, ecosweep
from functools import partial
from ecosweep.numerics.machine import Compiled
from ecosweep.solvers.company import Member, serve

n, spent, compile = int(sys.argv[1]), [], Compiled._compile
def timed(self):
    began = time.perf_counter()
    code = compile(self)
    spent.append(time.perf_counter() - began)
    return code
Compiled._compile = timed
A = np.random.default_rng(0).normal(size=(n, n)) / n
slopes = lambda x, t: x * (1 + A @ x - x) + np.sin(t) / 9
members = [Member() for _ in range(64)]
for member in members:
    member.begin(partial(ecosweep.odeint, slopes, np.ones(n), [0, 1000]))
serve(members)
print(sum(spent))
"""


def gauges() -> Iterator[Gauge]:
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"ECOSWEEP_CACHE_DIR": cache, "PYTHONPATH": str(ROOT)}
        for work, n in (
            ("200 species, from an empty cache", 200),
            ("then 3 species", 3),
            ("then 20", 20),
            ("then 50", 50),
            ("50 again", 50),
        ):
            printed = subprocess.check_output(
                [sys.executable, "-c", COMPILING, str(n)], env=variables
            )
            yield Gauge(f"compiling: {work}", float(printed), "s", most=3)
