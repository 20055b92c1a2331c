"""Any method in SciPy's own stepper, with the compiled right-hand side or the user's function.

This serves functions that cannot be compiled, large systems, and options that CyRK lacks. The
loop over steps is ours, so that a solve that has turned to NaN ends at once.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.equations import Equations, Function
from ecosweep.solvers.events import EventFinder
from ecosweep.solvers.parts import NOT_FINITE, Ending, Part
from ecosweep.solvers.problem import Problem, least
from ecosweep.solvers.running.callback import Callback

_MOST_IDLE_STEPS = 1000


def right_hand_side(problem: Problem, callback: Callback | None) -> Callable[..., Any]:
    """Return f(t, y), which does not look past a jump at the end of the problem."""
    slopes, latest, sign = problem.slopes, problem.latest, problem.sign
    if callback:
        callback.limit_time(math.inf if latest is None else sign * latest)
        return callback.for_python(sign)
    function, args = slopes.function, slopes.args
    if latest is not None:
        earlier = min if sign > 0 else max
        plain = slopes._replace(columns=False)
        return lambda t, y: plain(earlier(t, latest), y)
    if not slopes.time_first:
        return lambda t, y: function(y, t, *args)
    return (lambda t, y: function(t, y, *args)) if args else function


def run(problem: Problem, equations: Equations | None, callback: Callback | None) -> Part:
    """It uses the user's own slopes without a `callback`, and events without `equations`."""
    solver, compiled = _solver(problem, callback), callback is not None
    output = _Output(problem, equations)
    ending, message, idle = Ending.ARRIVED, None, 0
    is_lsoda, ones = problem.method == "LSODA", np.ones(len(problem.y))
    while solver.status == "running":
        if not is_lsoda and _has_no_next_step(solver):
            ending, message = Ending.FAILED, NOT_FINITE
            break
        try:
            message = solver.step()
        except ValueError as error:
            if "infs or NaNs" not in str(error):  # From the LU decomposition of a Jacobian.
                raise
            ending, message = Ending.FAILED, NOT_FINITE
            break
        if solver.status == "failed":
            ending = Ending.FAILED
        elif is_lsoda and not math.isfinite(ones.dot(solver.y)):
            ending, message = Ending.FAILED, NOT_FINITE
        elif solver.t == solver.t_old:
            idle += 1
            ending = Ending.FAILED if idle > _MOST_IDLE_STEPS else ending
        elif output.add_step(solver):
            ending = Ending.EVENT
        elif len(output.steps) > problem.most_steps and solver.status == "running":
            ending = Ending.TOO_MANY_STEPS
        if ending:
            break
    part = output.part(compiled, ending)
    part.message, part.counts = message or "", (solver.nfev, int(solver.njev), int(solver.nlu))
    return part


def _has_no_next_step(solver: Any) -> bool:
    """SciPy would try a step of NaN or of infinite length for ever."""
    reach = solver.h_abs + abs(solver.t)
    return math.isnan(reach) or (math.isinf(reach) and math.isinf(solver.t_bound))


def _solver(problem: Problem, callback: Callback | None) -> Any:
    from scipy import integrate

    options = dict(problem.options)
    if callable(jac := options.get("jac")) and problem.slopes.args:
        options["jac"] = Function(jac, problem.slopes.args)
    if problem.method in ("BDF", "Radau"):  # SciPy's cannot take one for each variable.
        options["rtol"] = least(problem.rtol)
    return getattr(integrate, problem.method)(
        right_hand_side(problem, callback),
        problem.start,
        problem.y.copy(),
        problem.end,
        vectorized=problem.slopes.columns and not callback,
        **options,
    )


class _Output:
    """Collects what was asked for, step by step."""

    def __init__(self, problem: Problem, equations: Equations | None) -> None:
        self.problem, self.compiled_events = problem, equations is not None
        self.steps, self.state = [problem.start], problem.y
        self.rows: list[np.ndarray] = [problem.y] if problem.times is None else []
        self.interpolants: list[Any] = []
        self.sign, self.sampled = problem.sign, 0
        self.ascending = np.append(
            [] if problem.times is None else self.sign * problem.times, np.nan
        )
        self.due = self.ascending.item(0)
        self.finder = EventFinder(problem, equations) if problem.events else None
        if self.finder:
            self.g = self.finder.values(np.array(self.steps), problem.y[None])

    def add_step(self, solver: Any) -> bool:
        """Return whether a terminal event has ended the solve."""
        problem, t, y, terminal = self.problem, solver.t, solver.y, None
        solution = solver.dense_output() if problem.dense else None
        if self.finder:
            old, self.g = self.g, self.finder.values(np.array([t]), y[None])
            if self.compiled_events or not (old * self.g).min() > 0:
                solution = solution or solver.dense_output()
                ends, g = np.array([self.steps[-1], t]), np.concatenate([old, self.g])
                terminal = self.finder.search(ends, g, solution)
                t, y = terminal or (t, y)
        if problem.times is None:
            self.rows.append(y)
        elif self.due <= self.sign * t:
            solution = solution or solver.dense_output()
            reached = int(np.searchsorted(self.ascending, self.sign * t, "right"))
            self.rows.append(solution(problem.times[self.sampled : reached]).T)
            self.sampled, self.due = reached, self.ascending.item(reached)
        if problem.dense and (t != self.steps[-1] or not self.interpolants):
            self.interpolants.append(solution)
        self.steps.append(t)
        self.state = y
        return terminal is not None

    def part(self, compiled: bool, ending: Ending) -> Part:
        from scipy.integrate import OdeSolution

        problem, steps = self.problem, np.array(self.steps)
        t = steps if problem.times is None else problem.times[: self.sampled]
        y = np.vstack(self.rows) if self.rows else np.empty((0, len(problem.y)))
        part = Part(problem.method, compiled, ending, self.steps[-1], self.state, t, y, steps=steps)
        if self.interpolants:
            edges = steps[: len(self.interpolants) + 1]
            part.sol = OdeSolution(edges, self.interpolants, problem.method in ("BDF", "LSODA"))
        if self.finder:
            self.finder.add_to(part)
        return part
