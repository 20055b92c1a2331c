"""Solves one problem: compiled where that is seen to be right, and in Python where it is not."""

import dataclasses
import math

import numpy as np

from ecosweep.numerics import paths
from ecosweep.solvers import checking, extinction, parts, pulses
from ecosweep.solvers.engines import in_odeint, in_scipy
from ecosweep.solvers.equations import Equations, record, say_why
from ecosweep.solvers.parts import NOT_FINITE, Ending, Part
from ecosweep.solvers.problem import EXPLICIT, Problem
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.reporting import kind_of_failure


def solve(problem: Problem) -> Part:
    part = _with_extinctions(problem)
    paths.note(lambda: _path(problem, part))
    return part


def _with_extinctions(problem: Problem) -> Part:
    if problem.extinct_below is None:
        return _compiled_or_not(problem)
    return extinction.follow(problem, _compiled_or_not)


def _compiled_or_not(problem: Problem) -> Part:
    try:
        equations = record(
            problem.slopes,
            problem.start,
            problem.y,
            beside=[event.function for event in problem.events or ()],
            backwards=problem.sign < 0,
            rewriting=True,
        )
        if not np.isfinite(equations.first_slope).all():
            return parts.failed_at_start(problem)
        rewritten = equations.program.sizes.rewritten
        part = pulses.solve(
            dataclasses.replace(problem, y=equations.start) if rewritten else problem, equations
        )
        _check(problem, equations, part)
    except Unrecordable as refusal:
        reason = problem.slopes.refusal(refusal)
    else:
        return part
    # Outside the handler, so that an error of the user's own is not chained to ours.
    part = (in_odeint if problem.odeint else in_scipy).run(problem, None, None)
    say_why(reason)
    return part


def _check(problem: Problem, equations: Equations, part: Part) -> None:
    """Compare with Python on each branch taken, and at the end: zeros at first can hide a term."""
    last = np.concatenate([[problem.sign * part.end], part.state])
    checking.check_slopes(equations, problem.slopes, np.array([*part.slope_points, last]))
    if problem.events:
        functions = [event.function for event in problem.events]
        checking.check_beside(equations, functions, np.array([*part.event_points, last]))
    gave_up = part.ending == Ending.TOO_MANY_STEPS and problem.odeint and not problem.odeint.mxstep
    if (gave_up or part.ending == Ending.FAILED) and part.end != problem.end:
        blown_up = kind_of_failure(problem.y, part.state) == "diverged"
        if not blown_up and (part.message == NOT_FINITE or problem.method not in EXPLICIT):
            checking.raise_as_python_would(
                equations, problem.slopes, part.end, problem.end, part.state
            )


def _path(problem: Problem, part: Part) -> tuple[np.ndarray, np.ndarray]:
    """Sample the solution finely, if the function can be run again without side effects."""
    if not part.compiled:
        return part.t, part.y.T
    steps = math.inf if problem.odeint and part.ending >= 0 else problem.most_steps
    again = _with_extinctions(
        dataclasses.replace(problem, times=None, dense=True, odeint=None, most_steps=steps)
    )
    if again.sol is None:
        return part.t, part.y.T
    t = np.interp(np.arange(4 * len(again.t) - 3) / 4, np.arange(len(again.t)), again.t)
    return t, again.sol(t)
