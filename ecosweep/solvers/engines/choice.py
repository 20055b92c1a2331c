"""Chooses who takes the steps of a traced problem. The choice depends on that problem alone."""

import dataclasses
from collections import deque
from collections.abc import Callable

import numpy as np

from ecosweep.solvers import parts
from ecosweep.solvers.engines import in_cyrk, in_odeint, in_scipy, kernel
from ecosweep.solvers.equations import Equations, advise
from ecosweep.solvers.parts import Ending, Part
from ecosweep.solvers.problem import EXPLICIT, Problem
from ecosweep.solvers.running.callback import Callback
from ecosweep.solvers.running.program import Program

# Nanoseconds for each evaluation, roughly.
_CALL_FROM_PYTHON, _SCIPYS_STEPPER = 1500, 4000
_RARE_SPECIES_ATOL = 1e-100


def run(problem: Problem, equations: Equations, stops: np.ndarray) -> Part:
    """Solve the problem so that a step ends at each stop. Stops are in the program's time."""
    program = equations.program
    if problem.method not in EXPLICIT or program.interpreted > program.in_python + _SCIPYS_STEPPER:
        return _from_stop_to_stop(problem, equations, stops)
    part = kernel.run(problem, equations, stops)
    if part.ending == Ending.STIFF and not problem.stop_if_stiff:
        rest, stops = parts.remainder(problem, part), stops[stops[:, 1] > problem.sign * part.end]
        return parts.join(problem, [part, _hand_over(rest, equations, stops)])
    return part


def _engine(problem: Problem, program: Program) -> tuple[Callable[..., Part], bool]:
    """Return who takes the steps, and whether with the compiled slopes or the user's function."""
    quicker_in_c = program.interpreted < program.in_python + _SCIPYS_STEPPER
    if problem.method not in EXPLICIT and quicker_in_c and in_cyrk.suits(problem):
        return in_cyrk.run, True
    compiled = program.interpreted + _CALL_FROM_PYTHON < program.in_python
    return in_odeint.run if problem.odeint else in_scipy.run, compiled


def _from_stop_to_stop(problem: Problem, equations: Equations, stops: np.ndarray) -> Part:
    """CyRK and SciPy are started afresh after each stop."""
    engine, compiled = _engine(problem, equations.program)
    callback = Callback(equations.program, equations.data) if compiled else None
    ahead = deque((problem.sign * stops).tolist())
    done, rest = [], problem
    while True:
        if engine is in_cyrk.run and (
            quick := in_cyrk.to_many_stops(rest, equations, callback, ahead)
        ):
            done.append(quick)
            rest = parts.remainder(rest, quick)
        stretch = rest.until(ahead[0][1], latest=ahead[0][0]) if ahead else rest
        done.append(part := engine(stretch, equations, callback))
        if part.ending != Ending.ARRIVED or part.end == problem.end:
            break
        rest = parts.remainder(rest, part)
        if part.end == stretch.end:
            ahead.popleft()
        elif part.steps is not None:  # CyRK has stopped short, to save memory.
            rest.most_steps = max(rest.most_steps - len(part.steps), 1)
    part = parts.join(problem, done)
    if callback and equations.program.sizes.slope_flags:
        points = callback.branch_points
        part.slope_points = list(points[points[:, 0] <= problem.sign * part.end])
    return part


def _hand_over(problem: Problem, equations: Equations, stops: np.ndarray) -> Part:
    """Go on with LSODA, or with the explicit method after all if that fails.

    An implicit method damps whatever is below `atol`, and so could keep a rare species from
    invading. Populations, which cannot grow from zero, are therefore held to `rtol` alone.
    """
    y, t = problem.y, problem.sign * problem.start
    slopes = equations.evaluator()
    absent = (np.where(np.arange(len(y)) == i, 0.0, y) for i in range(len(y)))
    population = np.array([slopes(t, state)[i] == 0 for i, state in enumerate(absent)]) & (y != 0)
    atol = np.where(population, np.minimum(problem.atol, _RARE_SPECIES_ATOL), problem.atol)
    stiff = dataclasses.replace(
        problem,
        method="LSODA",
        options=problem.options | {"atol": atol},
        most_steps=min(problem.most_steps, kernel.STEPS_BEFORE_HANDING_OVER),
    )
    part = _from_stop_to_stop(stiff, equations, stops)
    if part.ending < 0:
        return kernel.run(problem, equations, stops, patient=True)
    text = (
        f"{problem.method} took a million steps on these stiff equations, so LSODA did the rest, "
        "with an `atol` small enough to keep rare species. Name a stiff method to save the time."
    )
    advise(problem.slopes, "handed over", text)
    return part
