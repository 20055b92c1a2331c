"""`attractor`: what a system of equations settles to."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.errors import InputError
from ecosweep.numerics import paths
from ecosweep.solvers.equations import Function, record, transcribe
from ecosweep.solvers.ivp import solve, solve_ivp
from ecosweep.solvers.orbits import Orbit
from ecosweep.solvers.problem import Event, Problem
from ecosweep.solvers.recording.tangent import derivative
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.running.evaluator import Evaluator

PEAKS = 50
_RTOL = 1e-10
_BOUNDLESS, _VAST = 1e50, 1e12
_MOST_STEPS, _GAVE_UP = 1e6, -2
_NEAR = 1e-3
"""The relative distance from a stable equilibrium within which a system is taken to reach it."""
_BLOCKS = 10


def attractor(
    fun: Callable[..., Any], y0: Any, t_end: float, args: Any = None, *, peaks_of: int = 0
) -> dict[str, Any]:
    """Follow dy/dt = fun(t, y) from time 0, and say what it does in the second half.

    `kind` is `equilibrium`, `cycle`, `chaos`, `diverged`, or `undecided` if `t_end` is too early
    to tell. `minimum`, `maximum`, `mean` and `cv` are by variable. `peaks` has the last 50 maxima
    of the variable `peaks_of`. `lambda_max` and `reactivity` belong to an equilibrium, and
    `period` to a cycle. `lyapunov` is the largest exponent. What does not apply is NaN.
    """
    y = np.array(y0, float, ndmin=1)
    if (
        np.ndim(t_end)
        or not 0 < t_end < math.inf
        or y.ndim != 1
        or not -len(y) <= peaks_of < len(y)
    ):
        raise InputError(
            "attractor needs a vector `y0`, a finite `t_end` above 0, and the number of a variable "
            f"as `peaks_of`. They are {y0!r}, {t_end!r} and {peaks_of!r}."
        )
    slopes = Function(fun, () if args is None else tuple(args))
    found: dict[str, Any] = {"kind": "diverged"}
    found |= {name: np.full(len(y), np.nan) for name in ("minimum", "maximum", "mean", "cv")}
    found |= {"peaks": np.full(PEAKS, np.nan)}
    found |= dict.fromkeys(("lambda_max", "reactivity", "period", "lyapunov"), np.nan)

    half, atol = t_end / 2, _tolerances(slopes, y)
    first = _follow(slopes, 0.0, half, y, atol, np.array([half]))
    second = first if first.status else _follow(slopes, half, t_end, first.y[:, -1], atol, None)
    if second.status:
        return found | {"kind": "undecided" if second.status == _GAVE_UP else "diverged"}
    orbit = Orbit(second.sol)
    if rest := _equilibrium(slopes, orbit, y):
        found["peaks"][0] = rest["mean"][peaks_of]
        return found | rest
    if orbit.growth() > 10 and abs(second.y[:, -1]).max() > _VAST * max(abs(y).max(), 1):
        return found

    period = orbit.period()
    exponent, error = _lyapunov(slopes, half, t_end, first.y[:, -1], atol)
    recurrent = orbit.growth() < 3 and len(orbit.crossings()) > 3
    chaotic = recurrent and exponent > 3 * error and exponent * half > 10
    found |= orbit.statistics(t_end - period if period else half)
    peaks = orbit.peaks(peaks_of)[1][-PEAKS:]
    found["peaks"][: len(peaks)] = peaks
    kind = "cycle" if period else "chaos" if chaotic else "undecided"
    return found | {"kind": kind, "period": period or np.nan, "lyapunov": exponent}


def _follow(
    slopes: Function, start: float, end: float, y: np.ndarray, atol: np.ndarray, times: Any
) -> Any:
    """Without `times`, it has an interpolant."""
    options, events = {"rtol": _RTOL, "atol": atol}, [Event(Function(_headroom), lives=1)]
    return solve(
        Problem(slopes, start, end, y, "RK45", times, times is None, events, options, _MOST_STEPS)
    )


def _headroom(t: float, y: np.ndarray) -> float:
    return _BOUNDLESS - np.max(abs(y))


def _tolerances(slopes: Function, y: np.ndarray) -> np.ndarray:
    """A population, which cannot grow from zero, is followed through the deepest trough."""
    atol = np.full(len(y), 1e-13 * (abs(y).max() or 1))
    for i in range(len(y)):
        with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError, ValueError):
            if np.ravel(slopes(0.0, np.where(np.arange(len(y)) == i, 0, y + 0.01)))[i] == 0:
                atol[i] *= 1e-50
    return atol


def _jacobian(slopes: Function, t: float, y: np.ndarray) -> np.ndarray:
    n = len(y)

    def along(t: float, both: np.ndarray) -> np.ndarray:
        return derivative(slopes, t, both[:n], both[n:])

    product: Callable[..., np.ndarray] = along
    with contextlib.suppress(Unrecordable):
        record(slopes, t, y)  # For its check.
        equations = transcribe(Function(along), 2 * n)
        product = Evaluator(equations.program, equations.data)
    return np.transpose([product(t, np.append(y, unit)) for unit in np.eye(n)])


def _equilibrium(slopes: Function, orbit: Orbit, start: np.ndarray) -> dict[str, Any] | None:
    """The stable one that the orbit is at, or is close to and approaching."""
    sizes = np.maximum(abs(orbit.values).max(axis=1), _NEAR * abs(start))
    t, sizes = orbit.times[-1], np.maximum(sizes, 1e-9 * (sizes.max() or 1))
    tenths = [orbit.between(k / 10, (k + 1) / 10) for k in range(10)]
    if (np.ptp(tenths[-1], axis=1) > 2 * _NEAR * sizes).any():
        return None
    y = tenths[-1][:, -1]
    with np.errstate(all="ignore"):
        for _ in range(3):  # Newton's method, by least squares as totals may be conserved.
            J, slope = _jacobian(slopes, t, y), np.ravel(slopes(t, y.copy()))
            if not np.isfinite(J).all():
                return None
            y = y - np.linalg.lstsq(J * sizes, slope, rcond=1e-11)[0] * sizes * (slope != 0)
        drift = abs(np.ravel(slopes(t, y.copy()))) * t / sizes
    away = np.array([(abs(part - y[:, None]) / sizes[:, None]).max() for part in tenths])
    closing = away[-1] <= 1e3 * _RTOL or (away[-1] <= _NEAR and away[-1] < 0.99 * away[-3])
    disturbed = (away[1:] > np.maximum(10 * away[:-1], _NEAR)).any()
    # A saddle is where a system lingers, unless the way out is by variables that never moved.
    moved = (orbit.values != start[:, None]).any(axis=1)
    escape = np.linalg.eigvals(J[np.ix_(moved, moved)]).real.max(initial=-np.inf)
    if not closing or disturbed or not drift.max() <= _NEAR or escape * t > 1e-3:
        return None
    rate = np.linalg.eigvals(J).real.max()
    y = np.where(abs(y) < 1e-12 * sizes, 0.0, y)
    return {
        "kind": "equilibrium",
        **{name: y.copy() for name in ("minimum", "maximum", "mean")},
        "cv": np.where(y == 0, np.nan, 0.0),
        "lambda_max": rate,
        "reactivity": np.linalg.eigvalsh(J + J.T)[-1] / 2,  # Neubert & Caswell 1997
        "lyapunov": rate,
    }


def _lyapunov(
    slopes: Function, start: float, end: float, y: np.ndarray, atol: np.ndarray
) -> tuple[float, float]:
    """The mean rate at which a small displacement grows, and the standard error of that mean."""
    n = len(y)

    def displaced(t: float, state: np.ndarray) -> np.ndarray:
        y, direction = state[:n], state[n:-1]
        change = derivative(slopes, t, y, direction)
        rate = direction @ change / (direction @ direction)
        return np.concatenate([np.ravel(slopes(t, y.copy())), change - rate * direction, [rate]])

    direction = np.sin(np.arange(1, n + 1)) * (y != 0)  # Absent species stay absent.
    state = np.concatenate([y, direction / (np.linalg.norm(direction) or 1), [0]])
    times = np.linspace(start, end, _BLOCKS + 2)[1:]  # It has a block in which to line up.
    atol = np.append(atol, np.full(n + 1, 1e-7))
    with paths.noted(False):
        solution = solve_ivp(displaced, (start, end), state, t_eval=times, rtol=1e-8, atol=atol)
    if solution.status:
        return np.nan, np.nan
    rates = np.diff(solution.y[-1]) / np.diff(times)
    return rates.mean(), rates.std(ddof=1) / math.sqrt(_BLOCKS)
