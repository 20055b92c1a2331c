"""What `ecosweep replay` shows of a Lotka-Volterra system, dx/dt = x (r + A x)."""

import numpy as np

from ecosweep.contract import Detail
from ecosweep.ecology.equilibrium import Equilibrium, jacobian
from ecosweep.ecology.lotka_volterra import trajectory
from ecosweep.numerics.linalg import solve
from ecosweep.numerics.streams import Streams

MATRIX = ("species", "partner")
PATH = ("time", "species")


def recovery(equilibrium: Equilibrium, streams: Streams) -> dict[str, Detail]:
    """The matrices of a block of one, and its course from up to 50% off its equilibrium.

    Without a feasible equilibrium it starts about where interactions are as strong as growth.
    """
    r, A, x = equilibrium.r, equilibrium.A, equilibrium.abundance
    rate = abs(r).max() or 1.0
    if equilibrium.feasible[0]:
        # Five return times, unless that is all but forever.
        duration = 5 / max(abs(equilibrium.lambda_max[0]), rate / 200)
    else:
        duration, x = 100 / rate, np.full_like(x, rate / (abs(A).sum(axis=2).max() or 1.0))
    times = np.linspace(0, duration, 401)
    start = x * (0.5 + streams.uniform("start", x.shape[1]))
    return {
        "interactions": Detail(A[0], MATRIX, "effect of the partner on per-capita growth"),
        "equilibrium": Detail(solve(A, -r).x[0], ("species",), "equilibrium abundance"),
        "jacobian": Detail(jacobian(A, equilibrium.abundance)[0], MATRIX, "community matrix"),
        "time": Detail(times, ("time",), "time"),
        "trajectory": Detail(trajectory(r, A, start, times)[0], PATH, "abundance"),
    }


def recovery_and_removal(equilibrium: Equilibrium, streams: Streams) -> dict[str, Detail]:
    """As `recovery`, and for a stable equilibrium its course once the first species is gone."""
    details = recovery(equilibrium, streams)
    if equilibrium.stable[0]:
        start = equilibrium.abundance.copy()
        start[:, 0] = 0
        path = trajectory(equilibrium.r, equilibrium.A, start, details["time"].values)[0]
        details["removal"] = Detail(path, PATH, "abundance after removing the first species")
    return details
