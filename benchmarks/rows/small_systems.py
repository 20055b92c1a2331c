"""The cost of each added replicate of a small system in a sweep, against SciPy's same method."""

from collections.abc import Iterator

from benchmarks.harness import Race
from benchmarks.own_models import sweep_race

REQUIRED = {"RK45": 100, "DOP853": 100, "BDF": 100, "Radau": 100, "LSODA": 15, "odeint": 8}


def races() -> Iterator[Race]:
    for method, required in REQUIRED.items():
        yield sweep_race("Hastings-Powell to t=2000, at 1e-8", "chain", method, 1e-4, required)
