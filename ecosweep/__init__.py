"""Distributed parameter sweeps for theoretical ecology."""

from typing import TYPE_CHECKING, Any

from ecosweep.api import plot, run, summary
from ecosweep.errors import EcosweepError, InputError, InputWarning
from ecosweep.log_routing import route_notices

if TYPE_CHECKING:
    from ecosweep.solvers import attractor, odeint, solve_ivp, solve_sde

__all__ = [
    "EcosweepError",
    "InputError",
    "InputWarning",
    "attractor",
    "odeint",
    "plot",
    "run",
    "solve_ivp",
    "solve_sde",
    "summary",
]

route_notices()


def __getattr__(name: str) -> Any:
    """The solvers are imported on first use, as a command that solves nothing should not wait."""
    if name not in __all__:
        raise AttributeError(f"module 'ecosweep' has no attribute {name!r}")
    from ecosweep import solvers

    globals()[name] = getattr(solvers, name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
