"""Race a solver against SciPy's in one process, with the same method and the same arguments.

The time includes tracing the function at each call. It leaves out compiling, which happens once.
"""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from scipy import integrate

import ecosweep
from benchmarks.harness import Entrant, Race

NO_SLOWER = 0.9
"""The ratio that every problem must reach."""
IMPLICIT = ("LSODA", "BDF", "Radau", "odeint")

Work = Callable[[ModuleType, str], np.ndarray]
"""Is given the module that has the solvers, and a method. It returns the values to compare."""


def final_state(
    solvers: ModuleType, method: str, fun: Callable[..., Any], y0: Any, end: float, **options: Any
) -> np.ndarray:
    if method == "odeint":
        return solvers.odeint(fun, y0, [0, end], tfirst=True, mxstep=10**6, **options)[-1]
    found = solvers.solve_ivp(fun, (0, end), y0, method, **options)
    assert found.success, found.message
    return found.y[:, -1]


def race(name: str, work: Work, method: str, required: float = NO_SLOWER, repeats: int = 5) -> Race:
    """The two must agree to ten times the loosest tolerances in use, which are SciPy's defaults."""
    return Race(
        work=name,
        ours=Entrant(partial(work, ecosweep, method)),
        peer=Entrant(partial(work, integrate, method)),
        peer_name=f"SciPy, {method}",
        check=partial(np.testing.assert_allclose, rtol=1e-2, atol=1e-5, equal_nan=False),
        required=required,
        repeats=repeats,
    )
