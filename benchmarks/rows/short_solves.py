"""Sweeps of shorter solves, where tracing takes much of the time. No ratio is required."""

from collections.abc import Iterator

from benchmarks.harness import Race
from benchmarks.own_models import sweep_race


def races() -> Iterator[Race]:
    work = "Rosenzweig-MacArthur to t=200, default tolerance"
    for method in ("RK45", "DOP853", "BDF", "Radau", "LSODA", "odeint"):
        yield sweep_race(work, "predation", method, 1e-2, None)
    yield sweep_race("food web of 20 to t=2000, at 1e-8", "web", "RK45", 1e-4, None)
