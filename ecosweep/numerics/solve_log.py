"""A record of the calls of the solvers, from which a sweep learns what ran and what failed."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, NamedTuple

FailureKind = Literal["diverged", "not_converged"]


class Solve(NamedTuple):
    """One call of `solve_ivp`, `odeint`, `solve_sde` or `attractor`."""

    method: str
    """Such as `RK45`, `odeint`, `Euler-Maruyama`, or `RK45, then LSODA`."""
    tolerances: tuple[tuple[str, float], ...]
    """`rtol` and `atol`, or `dt`, by name. Of an array, this has the smallest element."""
    compiled: bool
    """Whether the right-hand side ran as compiled code."""
    failure: FailureKind | None = None
    message: str = ""
    """Why it failed, as a sentence."""


@dataclass
class JobCount:
    count: int = 0


kernel_jobs = JobCount()
"""How many integrations this process has given to the kernels that can do many at once."""

_solves: ContextVar[list[Solve] | None] = ContextVar("solves", default=None)
_for_other_threads: list[list[Solve]] = []


@contextlib.contextmanager
def collecting(other_threads: bool = False) -> Iterator[list[Solve]]:
    """Collect the solves that are reported inside this block, in the current context.

    With `other_threads`, also collect those of any thread that has no collection of its own.
    """
    solves: list[Solve] = []
    token = _solves.set(solves)
    if other_threads:
        _for_other_threads.append(solves)
    try:
        yield solves
    finally:
        if other_threads:
            _for_other_threads.pop()
        _solves.reset(token)


def report(solve: Solve) -> bool:
    """Add a solve to the current collection. Return False if nobody is collecting."""
    solves = _solves.get()
    if solves is None and _for_other_threads:
        solves = _for_other_threads[-1]
    if solves is None:
        return False
    solves.append(solve)
    return True
