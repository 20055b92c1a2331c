"""`odeint`, on the same kernels as `solve_ivp`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.numerics import paths
from ecosweep.solvers import fallback, ivp
from ecosweep.solvers.equations import Function, say_why
from ecosweep.solvers.problem import LEAST_RTOL, Problem, is_fine, least
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.running.job import Job, Keep, Status

_TOLERANCE = 1.49012e-8
_PATIENCE = 100_000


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

    `func` is compiled if it can be. The arguments that tune LSODA count only for a stiff system.
    """

    def in_scipy(function: Callable[..., Any]) -> Any:
        from scipy import integrate

        tuning = tcrit, h0, hmax, hmin, ixpr, mxstep, mxhnil, mxordn, mxords, printmessg, tfirst
        return integrate.odeint(
            function, y0, t, args, Dfun, col_deriv, full_output, ml, mu, rtol, atol, *tuning
        )

    options = {
        "rtol": _TOLERANCE if rtol is None else rtol,
        "atol": _TOLERANCE if atol is None else atol,
        "first_step": abs(h0) or None,
        "max_step": hmax or math.inf,
    }
    problem = _usual(Function(func, args, bool(tfirst)), y0, t, options)
    if (
        problem is None
        or printmessg
        or tcrit is not None
        or (Dfun and not _fits(problem, Dfun, ml, mu))
    ):
        return in_scipy(func)
    # Where LSODA would have given up long ago, as on a switch that chatters, it is let do so.
    problem.most_steps = max(len(t) * (mxstep or 500), _PATIENCE)
    result = _solve(problem, in_scipy, full_output)
    paths.note(
        lambda: ivp.path_of(problem, np.asarray(t), (result[0] if full_output else result).T)
    )
    return result


def _solve(problem: Problem, in_scipy: Callable[..., Any], full_output: bool) -> Any:
    func, tfirst = problem.slopes.function, problem.slopes.time_first
    try:
        equations = ivp.record_problem(problem)
    except Unrecordable as refusal:
        result = in_scipy(func)
        say_why(refusal)
        return result
    job = ivp.run(problem, equations, "DOP853", Keep.STEPS if full_output else Keep.SAMPLES)
    if job.status == Status.ARRIVED:
        y = job.samples.copy()
        y[0] = problem.y
        return (y, _report(problem, job)) if full_output else y
    compiled = fallback.with_compiled(problem, equations).slopes.function
    if job.status != Status.STIFF or compiled is func:
        return in_scipy(func)
    return in_scipy(
        (lambda t, y, *_: compiled(t, y)) if tfirst else lambda y, t, *_: compiled(t, y)
    )


def _usual(slopes: Function, y0: Any, t: Any, options: dict[str, Any]) -> Problem | None:
    """None for arguments that are wrong or rare: SciPy is left to deal with those."""
    try:
        y, times = (np.asarray(each).astype(float, casting="same_kind") for each in (y0, t))
        start, end, y = times.item(0), times.item(-1), y if y.ndim else y[None]
        problem = Problem(slopes, start, end, y, "LSODA", times, False, None, options)
        ordered = (times[1:] >= times[:-1] if end > start else times[1:] <= times[:-1]).all()
        usual = ordered and times.ndim == 1 and type(slopes.args) is tuple and is_fine(problem)
    except (TypeError, ValueError, IndexError):
        return None
    return problem if usual and least(options["rtol"]) >= LEAST_RTOL else None


def _fits(problem: Problem, jacobian: Callable[..., Any], ml: Any, mu: Any) -> bool:
    """A mistake in it would otherwise stay hidden until some replicate is stiff."""
    n, bands = len(problem.y), (ml or 0) + (mu or 0) + 1
    try:
        found = problem.slopes._replace(function=jacobian)(problem.start, problem.y.copy())
        return np.asarray(found, float).size == n * (n if ml is None and mu is None else bands)
    except Exception:
        return False


def _report(problem: Problem, job: Job) -> dict[str, Any]:
    """As for a run that never had to turn stiff. Evaluations are shared out over the steps."""
    assert problem.times is not None
    ends, sign = job.log[:, 1], problem.sign
    last = np.searchsorted(ends, sign * problem.times[1:])
    steps = (last + 1).astype(np.int32)
    return {
        "hu": sign * np.diff(ends, prepend=sign * problem.start)[last],
        "tcur": sign * ends[last],
        "tolsf": np.zeros(len(last)),
        "tsw": np.zeros(len(last)),
        "nst": steps,
        "nfe": (steps * (job.evaluations / len(ends))).round().astype(np.int32),
        "nje": np.zeros_like(steps),
        "nqu": np.full_like(steps, 8),
        "imxer": -1,
        "lenrw": len(job.array),
        "leniw": 0,
        "mused": np.ones_like(steps),
        "message": "Integration successful.",
    }
