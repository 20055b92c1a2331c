"""The memory of a sweep in which a short solve is followed by one with a result of 160 MB."""

from collections.abc import Iterator

from benchmarks.harness import Gauge
from benchmarks.own_models import run_sweep

REPLICATES = 400
SOURCE = """
import numpy as np
from ecosweep import solve_ivp

def recovery(rng, n: int = 200):
    r = rng.uniform(0.5, 1, n)

    def rhs(t, x):
        return r * x * (1 - x)

    settled = solve_ivp(rhs, (0, 50), np.full(n, 0.1)).y[:, -1]
    path = solve_ivp(rhs, (0, 50), settled / 2, t_eval=np.linspace(0, 50, 100_000))
    return {"mean": path.y.mean()}
"""


def gauges() -> Iterator[Gauge]:
    usage = run_sweep(SOURCE, "recovery", {}, REPLICATES)
    yield Gauge(f"{REPLICATES} solves of 160 MB: largest process", usage.gigabytes, "GB", most=1)
