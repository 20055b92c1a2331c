"""`odeint`, with the arguments, the method and the result of SciPy's."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.numerics import solve_log
from ecosweep.numerics.solve_log import Solve
from ecosweep.solvers import reporting, solving
from ecosweep.solvers.engines.in_odeint import SUCCESS, good_rows
from ecosweep.solvers.equations import Function
from ecosweep.solvers.parts import MESSAGES, NOT_FINITE, Part
from ecosweep.solvers.problem import LEAST_RTOL, OdeintOptions, Problem, is_fine, least

_TOLERANCE = 1.49012e-8
_STEPS_FOR_EACH_TIME, _LEAST_STEPS = 500, 100_000
_RARE_DEFAULTS = {
    **dict.fromkeys(("Dfun", "ml", "mu", "tcrit")),
    **dict.fromkeys(("col_deriv", "full_output", "hmin", "ixpr", "mxhnil"), 0),
    "mxordn": 12,
    "mxords": 5,
}


def odeint(
    func: Callable[..., Any],
    y0: Any,
    t: Any,
    args: tuple[Any, ...] = (),
    Dfun: Any = None,
    col_deriv: Any = 0,
    full_output: Any = 0,
    ml: int | None = None,
    mu: int | None = None,
    rtol: Any = None,
    atol: Any = None,
    tcrit: Any = None,
    h0: float = 0.0,
    hmax: float = 0.0,
    hmin: float = 0.0,
    ixpr: Any = 0,
    mxstep: int = 0,
    mxhnil: int = 0,
    mxordn: int = 12,
    mxords: int = 5,
    printmessg: Any = 0,
    tfirst: bool = False,
) -> Any:
    """Solve dy/dt = func(y, t), with the arguments and the result of `scipy.integrate.odeint`.

    It runs LSODA, with SciPy's steps, and compiles `func` if it can. If the solve fails, it warns,
    and the result is NaN from there on. Unless you give `mxstep`, it allows at least 100,000 steps.
    """
    given = Dfun, ml, mu, tcrit, col_deriv, full_output, hmin, ixpr, mxhnil, mxordn, mxords
    rare = {
        name: value
        for (name, default), value in zip(_RARE_DEFAULTS.items(), given, strict=True)
        if (value is not None if default is None else value != default)
    }
    options = {
        "rtol": _TOLERANCE if rtol is None else rtol,
        "atol": _TOLERANCE if atol is None else atol,
        "max_step": hmax or math.inf,
        **({"first_step": abs(h0)} if h0 else {}),
    }
    problem = _usual(Function(func, args, bool(tfirst)), y0, t, options)
    if problem is None or mxstep < 0:
        tuning = {"rtol": rtol, "atol": atol, "h0": h0, "hmax": hmax, "mxstep": mxstep}
        y, info, solve = _unusual(func, y0, t, args, rare | tuning | {"tfirst": tfirst})
    else:
        problem.odeint = OdeintOptions(int(mxstep), rare)
        problem.most_steps = max(len(t) * (mxstep or _STEPS_FOR_EACH_TIME), _LEAST_STEPS)
        y, info, solve = _results(problem, solving.solve(problem), np.asarray(t, float))
    tolerances = reporting.tolerances(options["rtol"], options["atol"])
    in_a_sweep = solve_log.report(solve._replace(tolerances=tolerances))
    if solve.failure or printmessg:
        from scipy.integrate import ODEintWarning

        text = f"{solve.message} The result is NaN from there on." if solve.failure else SUCCESS
        if solve.failure and in_a_sweep:  # Python shows one text once, and the sweep says the rest.
            text = "odeint failed, and its result is NaN from there on."
        warnings.warn(text, ODEintWarning, stacklevel=2)
    return (y, info) if full_output else y


def _usual(slopes: Function, y0: Any, t: Any, options: dict[str, Any]) -> Problem | None:
    """Return None for arguments that are wrong or rare: SciPy is left to deal with those."""
    try:
        y, times = (np.asarray(each).astype(float, casting="same_kind") for each in (y0, t))
        start, end, y = times.item(0), times.item(-1), y if y.ndim else y[None]
        gaps = times[1:] - times[:-1] if end > start else times[:-1] - times[1:]
        if times.ndim != 1 or not gaps.min() >= 0 or type(slopes.args) is not tuple:
            return None
        distinct = times if gaps.all() else times[np.append(True, gaps > 0)]
        problem = Problem(slopes, start, end, y, "LSODA", distinct, False, None, options)
        return problem if is_fine(problem) and least(problem.rtol) >= LEAST_RTOL else None
    except (TypeError, ValueError, IndexError):
        return None


def _results(problem: Problem, part: Part, t: np.ndarray) -> tuple[np.ndarray, Any, Solve]:
    assert problem.times is not None
    y, solve = part.y, Solve("odeint", (), part.compiled)
    if part.ending < 0:
        y = np.vstack([y, np.full((len(problem.times) - len(y), y.shape[1]), np.nan)])
        solve = _failed(
            solve, problem.y, part.end, part.state, part.message or MESSAGES[part.ending]
        )
    y[0] = problem.y
    full_output = problem.odeint and problem.odeint.rare.get("full_output")
    if len(y) == len(t) and not full_output:
        return y, None, solve
    rows = np.cumsum(np.append(0, np.diff(t) != 0))  # Times may be repeated.
    return y[rows], _report(part, np.maximum(rows[1:] - 1, 0)), solve


def _report(part: Part, entries: np.ndarray) -> dict[str, Any]:
    """Return SciPy's report with an entry for each interval. Those after a failure are 0."""
    reals, counts = ("hu", "tcur", "tolsf", "tsw"), ("nst", "nfe", "nje", "nqu", "mused")
    blank = dict.fromkeys(reals, np.empty(0)) | dict.fromkeys(counts, np.empty(0, np.int32))
    info = dict(part.info or {**blank, "imxer": -1, "lenrw": 0, "leniw": 0})
    for name in blank:
        info[name] = np.pad(info[name], (0, len(entries)))[entries]
    return info | {"message": part.message or SUCCESS}


def _unusual(
    func: Callable[..., Any], y0: Any, t: Any, args: Any, keywords: dict[str, Any]
) -> tuple[np.ndarray, Any, Solve]:
    """Leave the call to SciPy, which may have an error of its own to raise."""
    from scipy import integrate

    solve = Solve("odeint", (), False)
    if not np.size(t):  # SciPy cannot give a report of no times.
        return integrate.odeint(func, y0, t, args, **keywords), None, solve
    with warnings.catch_warnings(action="ignore", category=integrate.ODEintWarning):
        y, info = integrate.odeint(func, y0, t, args, **keywords | {"full_output": True})
    times = np.asarray(t, float)
    good = good_rows(times, y, info)
    if good < len(times):
        y[good:] = np.nan
        message = NOT_FINITE if info["message"] == SUCCESS else info["message"]
        solve = _failed(solve, y[0], times[good - 1], y[good - 1], message)
    return y, info, solve


def _failed(solve: Solve, first: np.ndarray, t: float, last: np.ndarray, why: str) -> Solve:
    failure = reporting.kind_of_failure(first, last)
    return solve._replace(failure=failure, message=f"odeint stopped at t={t:.6g}. {why}")
