"""Tells a sweep what each call of a solver did, and warns of a failure outside a sweep."""

import warnings
from typing import Any

import numpy as np

from ecosweep.numerics import solve_log
from ecosweep.numerics.solve_log import FailureKind, Solve
from ecosweep.solvers.problem import least

_BLOWN_UP = 1e4


def tolerances(rtol: Any, atol: Any) -> tuple[tuple[str, float], ...]:
    return ("rtol", float(least(rtol))), ("atol", float(least(atol)))


def kind_of_failure(first: np.ndarray, last: np.ndarray) -> FailureKind:
    """A failed solve has diverged if its last finite state is far larger than its first."""
    grown = abs(last).max() > _BLOWN_UP * max(abs(first).max(), 1)
    return "diverged" if grown else "not_converged"


def report(solver: str, solve: Solve) -> None:
    """Call this from the public function named `solver`, so that a warning names its caller."""
    if not solve_log.report(solve) and solve.failure:
        warnings.warn(f"{solver} failed. {solve.message}", RuntimeWarning, stacklevel=3)
