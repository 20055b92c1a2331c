"""`attractor`: what a system of equations settles to."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.errors import InputError
from ecosweep.numerics import paths, solve_log
from ecosweep.solvers import reporting
from ecosweep.solvers.equations import Function
from ecosweep.solvers.long_run import troughs
from ecosweep.solvers.long_run.coordinates import RTOL
from ecosweep.solvers.long_run.equilibrium import Equilibrium, find_equilibrium
from ecosweep.solvers.long_run.jacobian import largest_real_parts
from ecosweep.solvers.long_run.lyapunov import BLOCKS, largest_exponent
from ecosweep.solvers.long_run.orbits import Orbit
from ecosweep.solvers.long_run.system import System
from ecosweep.solvers.long_run.trajectory import Trajectory

PEAKS = 50
_VAST = 1e12
"""A variable that has grown by this factor, and still grows, is followed further."""
_FURTHER_HALVES = 20
_E_FOLDINGS = 10
"""A displacement must grow by so many for its exponent to count as positive."""


def attractor(
    fun: Callable[..., Any], y0: Any, t_end: float, args: Any = None, *, peaks_of: int = 0
) -> dict[str, Any]:
    """Follow dy/dt = fun(t, y) from time 0, and say what it does in the second half.

    `kind` is `equilibrium`, `cycle`, `chaos`, `diverged`, or `undecided` if `t_end` is too early
    to tell or the motion is none of these. `minimum`, `maximum`, `mean` and `cv` are by variable.
    `peaks` has the last 50 maxima of the variable `peaks_of`. `lambda_max` and `reactivity` belong
    to an equilibrium, and `period` to a cycle. `lyapunov` is the largest exponent. What does not
    apply, or cannot be found reliably, is NaN.

    Populations are followed in logarithms, so they pass through troughs of any depth. The verdict
    does not depend on the units of the variables.
    """
    y = np.array(y0, float, ndmin=1)
    if (
        np.ndim(t_end)
        or not 0 < t_end < math.inf
        or y.ndim != 1
        or not np.isfinite(y).all()
        or not -len(y) <= peaks_of < len(y)
    ):
        raise InputError(
            "attractor needs a finite vector `y0`, a finite `t_end` above 0, and the number of a "
            f"variable as `peaks_of`. They are {y0!r}, {t_end!r} and {peaks_of!r}."
        )
    found: dict[str, Any] = {"kind": "undecided"}
    found |= {name: np.full(len(y), np.nan) for name in ("minimum", "maximum", "mean", "cv")}
    found |= {"peaks": np.full(PEAKS, np.nan)}
    found |= dict.fromkeys(("lambda_max", "reactivity", "period", "lyapunov"), np.nan)

    with np.errstate(all="ignore"), paths.noted(False):
        function = Function(fun, () if args is None else tuple(args))
        trajectory = Trajectory(System(function, y, float(t_end)))
        found |= _judge(trajectory, peaks_of)
    paths.note(lambda: _path(trajectory))
    method = ", then ".join(trajectory.methods_run)
    solve = solve_log.Solve(method or "DOP853", (("rtol", RTOL),), trajectory.system.compiled)
    if trajectory.t < t_end and found["kind"] != "diverged":
        message = (
            f"The path could not be followed past t={trajectory.t:.6g}. The right-hand side may be "
            "NaN there, or have a pole, or a switch that the path slides along."
        )
        solve = solve._replace(failure="not_converged", message=message)
    reporting.report("attractor", solve)
    return found


def _judge(trajectory: Trajectory, peaks_of: int) -> dict[str, Any]:
    """Follow the trajectory, and return those of the results that can be found."""
    system, t_end = trajectory.system, trajectory.system.t_end
    outcome = trajectory.advance(t_end / 2)
    if outcome == "arrived":
        outcome = trajectory.advance(t_end, dense=True)
    if outcome == "gave up" or not troughs.were_followed(trajectory):
        return {}
    if outcome == "diverged":
        return {"kind": "diverged"}

    orbit = Orbit(trajectory)
    equilibrium = find_equilibrium(system, orbit)
    found = _at_equilibrium(trajectory, orbit, equilibrium) if equilibrium else None
    if found:
        return found | {"peaks": _padded(found["mean"][[peaks_of]])}
    if _grows_without_bound(trajectory, orbit):
        return {"kind": "diverged"}

    crossings = orbit.crossings()
    period = orbit.period(crossings)
    found = (
        _on_cycle(trajectory, orbit, period) if period else _aperiodic(trajectory, orbit, crossings)
    )
    if found is None:
        return {}
    found |= orbit.statistics(t_end - found.get("period", t_end / 2))
    return found | {"peaks": _padded(orbit.peaks(peaks_of)[1][-PEAKS:])}


def _at_equilibrium(
    trajectory: Trajectory, orbit: Orbit, equilibrium: Equilibrium
) -> dict[str, Any] | None:
    """Return the results for an equilibrium, or None if forcing makes it unstable."""
    y, matrix = equilibrium
    found: dict[str, Any] = {"kind": "equilibrium", "cv": np.where(y == 0, np.nan, 0.0)}
    found |= {name: y.copy() for name in ("minimum", "maximum", "mean")}
    if matrix is None:
        edges = np.linspace(orbit.times[0], orbit.times[-1], BLOCKS + 1)
        exponent = largest_exponent(trajectory, orbit, edges)
        if exponent.may_recover or exponent.mean * np.ptp(edges) > 1:
            return None
        return found | {"lyapunov": exponent.mean}
    found["lambda_max"] = found["lyapunov"] = largest_real_parts(matrix).max()
    if not np.isnan(matrix).any():
        # Neubert & Caswell 1997
        found["reactivity"] = np.linalg.eigvalsh(matrix + matrix.T)[-1] / 2
    return found


def _on_cycle(trajectory: Trajectory, orbit: Orbit, period: float) -> dict[str, Any] | None:
    """Return the results for an orbit that repeats, or None if the orbit itself is in doubt."""
    system, times = trajectory.system, orbit.sample_times(0)
    before, now = orbit.logs_at(orbit.times[-1] - np.array([period, 0])).T
    if (now > before)[orbit.fading & orbit.populations].any():
        return {}  # A population that seemed to be dying out has begun to recover.
    forced = any(system.is_forced(times, y, 0) for y in orbit.at(times[[0, len(times) // 2]]).T)
    periods = int((orbit.times[-1] - orbit.times[0]) / period)
    if not forced:
        periods = min(periods, 2 * BLOCKS)
    blocks = min(periods, BLOCKS)
    edges = orbit.times[-1] - period * (periods // blocks) * np.arange(blocks, -1, -1)
    exponent = largest_exponent(trajectory, orbit, edges)
    if exponent.may_recover:
        return None
    e_foldings = exponent.mean * np.ptp(edges)
    if e_foldings > _E_FOLDINGS:
        return {"lyapunov": exponent.mean}
    # Without forcing, a displacement along the cycle neither grows nor shrinks.
    neutral = not forced and not e_foldings < -_E_FOLDINGS
    return {"kind": "cycle", "period": period, "lyapunov": 0.0 if neutral else exponent.mean}


def _aperiodic(
    trajectory: Trajectory, orbit: Orbit, crossings: np.ndarray
) -> dict[str, Any] | None:
    """Return the same for an orbit that does not repeat, which may be chaotic."""
    edges = np.linspace(orbit.times[0], orbit.times[-1], BLOCKS + 1)
    exponent = largest_exponent(trajectory, orbit, edges)
    if exponent.may_recover:
        return None
    recurrent = (orbit.growth[~orbit.fading] < 3).all() and len(crossings) > 3
    positive = exponent.mean > max(3 * exponent.error, _E_FOLDINGS / np.ptp(edges))
    # Chaos can be a transient, which ends on a cycle or an equilibrium.
    if (
        recurrent
        and positive
        and exponent.latest > 0.2 * exponent.mean
        and crossings[-1] > edges[-2]
    ):
        return {"kind": "chaos", "lyapunov": exponent.mean}
    return {"lyapunov": exponent.mean}


def _grows_without_bound(trajectory: Trajectory, orbit: Orbit) -> bool:
    """Say whether vast growth goes on, or may be that of a population which began very rare."""
    system = trajectory.system
    first_sizes = abs(system.y0)
    for piece in trajectory.pieces[:1]:
        early = abs(piece.coordinates.decode(piece.z[:, piece.t <= system.t_end / 20]))
        first_sizes = np.where(system.y0 == 0, early.max(axis=1), first_sizes)
    if not ((orbit.growth > 10) & (orbit.largest > _VAST * first_sizes)).any():
        return False
    further = trajectory.copy()
    for _ in range(_FURTHER_HALVES):
        # The same times are used again, because the function may not be defined at later ones.
        further.t, before = system.t_end / 2, further.largest
        outcome = further.advance(system.t_end)
        if outcome != "arrived" or not (further.largest > 10 * before).any():
            return outcome == "diverged"
    return False


def _padded(peaks: np.ndarray) -> np.ndarray:
    return np.append(peaks, np.full(PEAKS - len(peaks), np.nan))


def _path(trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """Return the time and the state at each step."""
    times, states = [np.zeros(1)], [trajectory.system.y0[:, None]]
    for piece in trajectory.pieces:
        times.append(piece.t[1:])
        with np.errstate(all="ignore"):
            states.append(piece.coordinates.decode(piece.z[:, 1:]))
    return np.concatenate(times), np.hstack(states)
