"""The cost of each added replicate of a small system in a sweep, against SciPy's same method."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Race
from benchmarks.own_models import in_a_loop, in_a_sweep, our_model, states, their_model

REQUIRED = {"RK45": 100, "DOP853": 100, "BDF": 100, "Radau": 100, "LSODA": 15, "odeint": 8}


def race(work: str, name: str, method: str, agreement: float, required: float | None) -> Race:
    ours, theirs = our_model(name, method=method), their_model(name, method=method)
    np.testing.assert_allclose(states(ours, 2), states(theirs, 2), rtol=agreement, atol=1e-8)
    return Race(
        work=work,
        ours=in_a_sweep(name, method=method),
        peer=in_a_loop(name, method=method),
        peer_name=f"SciPy, {method}",
        required=required,
        repeats=1,
    )


def races() -> Iterator[Race]:
    for method, required in REQUIRED.items():
        yield race("Hastings-Powell to t=2000, at 1e-8", "chain", method, 1e-4, required)
    for method in REQUIRED:
        yield race(
            "Rosenzweig-MacArthur to t=200, default tolerance", "predation", method, 1e-2, None
        )
    yield race("food web of 20 to t=2000, at 1e-8", "web", "RK45", 1e-4, None)
