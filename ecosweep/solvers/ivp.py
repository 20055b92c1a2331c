"""`solve_ivp`: the compiled way where that is sure to be right, and SciPy's where it is not."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.errors import InputError
from ecosweep.numerics import paths
from ecosweep.solvers import company, extinction, fallback
from ecosweep.solvers.dense import Interpolant
from ecosweep.solvers.equations import Equations, confirm, record, say_why
from ecosweep.solvers.problem import EXPLICIT, MESSAGES, Problem, Result, least, usual
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.running.job import PIECE, Job, Keep, Settings, Status

_TIGHT = 1e-6
"""From this `rtol` down, the method of order 8 is the quicker."""
_REASONS: dict[int, str] = {
    Status.CROWDED: "turns or switches in time over a million times, too often to stop at each",
    Status.MISTAKEN: "gives other values when it is compiled",
    Status.REWRITTEN: "keeps changing the state that it is given",
}
_STATUSES: dict[int, int] = {
    Status.ARRIVED: 0,
    Status.EVENT: 1,
    Status.STALLED: -1,
    Status.EXHAUSTED: -2,
}


def solve_ivp(
    fun: Callable[..., Any],
    t_span: Any,
    y0: Any,
    method: Any = "RK45",
    t_eval: Any = None,
    dense_output: bool = False,
    events: Any = None,
    vectorized: bool = False,
    args: Any = None,
    *,
    extinct_below: Any = None,
    **options: Any,
) -> Any:
    """Solve dy/dt = fun(t, y), with the arguments and the result of `scipy.integrate.solve_ivp`.

    `fun` is compiled if it can be. A variable that is at or falls to `extinct_below` becomes 0
    and stays so; give one level for all, or one for each with `-np.inf` for those exempt.
    """
    given = fun, t_span, y0, method, t_eval, dense_output, events, vectorized, args
    if problem := usual(*given, options):
        if extinct_below is None:
            return solve(problem)
        return extinction.follow(problem, extinct_below, solve)
    from scipy import integrate

    result = integrate.solve_ivp(*given, **options)  # It may have an error of its own to raise.
    if extinct_below is not None and len(set(t_span)) > 1:
        raise InputError(
            "`extinct_below` needs real variables, one of SciPy's own methods, and only the "
            "options of that method."
        )
    return result


def solve(problem: Problem) -> Any:
    result = _solve(problem)
    paths.note(lambda: path_of(problem, result.t, result.y))
    return result


def path_of(problem: Problem, t: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Finely sampled, if the function can be run again without side effects. No step changes."""
    try:
        record_problem(problem)
    except Unrecordable:
        return t, y
    again = _solve(dataclasses.replace(problem, times=None, dense=True))
    if len(again.t) < 2:
        return t, y
    t = np.interp(np.arange(4 * len(again.t) - 3) / 4, np.arange(len(again.t)), again.t)
    return t, again.sol(t)


def _solve(problem: Problem) -> Any:
    try:
        equations = record_problem(problem)
    except Unrecordable as refusal:
        result = fallback.in_scipy(problem)
        say_why(refusal)
        return result
    keep = Keep.PIECES if problem.dense else Keep.STEPS if problem.times is None else Keep.SAMPLES
    as_asked = "RK45" if problem.method in ("RK23", "RK45") else "DOP853"
    tight = least(problem.options.get("rtol", 1e-3)) <= _TIGHT
    job = run(problem, equations, "DOP853" if tight else as_asked, keep)
    if job.status == Status.STALLED and job.method != as_asked:
        job = run(problem, equations, as_asked, keep)
    if job.status == Status.STIFF:
        return fallback.stiffly(problem, equations)
    implicit_might = job.status == Status.STALLED and problem.method not in EXPLICIT
    if job.status not in _STATUSES or implicit_might:
        return fallback.in_scipy(problem)
    return _result(problem, job)


def record_problem(problem: Problem) -> Equations:
    return record(
        problem.slopes,
        problem.start,
        problem.y,
        beside=[event.function for event in problem.events or ()],
        backwards=problem.sign < 0,
        rewriting=problem.method != "LSODA",
    )


def run(problem: Problem, equations: Equations, method: str, keep: Keep) -> Job:
    sign, options, events = problem.sign, problem.options, problem.events or ()
    rtol, atol = options.get("rtol", 1e-3), options.get("atol", 1e-6)
    if problem.method == "Radau":  # It does far better than it is asked.
        rtol, atol = np.multiply(rtol, 0.03), np.multiply(atol, 0.03)
    settings = Settings(
        method,
        sign * problem.start,
        sign * problem.end,
        rtol,
        atol,
        options.get("first_step") or 0.0,
        options.get("max_step", math.inf),
        np.empty(0) if problem.times is None else sign * problem.times,
        keep,
        tuple(event.direction for event in events),
        tuple(event.lives for event in events),
        problem.most_steps,
        # Once or twice is an extinction. BDF keeps such a change only in part.
        0 if problem.method == "BDF" else 2 * len(problem.y),
    )
    company.complete(job := Job(equations.program, equations.data, equations.start, settings))
    if job.status == Status.ARRIVED and math.isfinite(problem.end):
        # At a time that is no round number, where a switch could fall either way.
        t = problem.start + (problem.end - problem.start) * 2**-0.5
        try:
            confirm(equations, problem.slopes, t, job.state, sign)
        except Unrecordable:
            job.status = Status.MISTAKEN
    if reason := _REASONS.get(job.status):
        say_why(problem.slopes.refusal(Unrecordable(reason)))
    return job


def _result(problem: Problem, job: Job) -> Result:
    log, sign, status = job.log, problem.sign, _STATUSES[job.status]
    if problem.times is None:
        t, y = job.steps(sign * problem.start, problem.y)
        t *= sign
    else:
        y = job.samples.copy()
        t = problem.times[: len(y)]
    sol = t_events = y_events = None
    if problem.dense:
        edges = sign * job.steps(sign * problem.start, problem.y)[0]
        sol = Interpolant(edges, sign, log[log[:, 0] == PIECE], job.method)
    if problem.events is not None:
        found = [log[log[:, 0] == number] for number in range(len(problem.events))]
        t_events = [sign * rows[:, 1] for rows in found]
        y_events = [rows[:, 2:] if len(rows) else np.empty(0) for rows in found]
    return Result(
        message=MESSAGES[status],
        success=status >= 0,
        status=status,
        t=t if len(t) else [],
        y=y.T if len(t) else [],
        sol=sol,
        t_events=t_events,
        y_events=y_events,
        nfev=job.evaluations,
        njev=0,
        nlu=0,
    )
