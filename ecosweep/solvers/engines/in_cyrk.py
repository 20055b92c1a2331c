"""LSODA, BDF and Radau in CyRK, which calls the compiled right-hand side directly.

CyRK runs to the end of a span in one call, and has an interpolant only if it gets there. So a run
that may end early is first given a limited number of steps. If it stops short, the ends of its
steps show how far to go, and the same steps are taken again to that point.
"""

import dataclasses
import functools
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ecosweep.solvers import parts
from ecosweep.solvers.engines import in_scipy
from ecosweep.solvers.engines.cyrk_library import Run, library
from ecosweep.solvers.equations import Equations
from ecosweep.solvers.events import EventFinder
from ecosweep.solvers.parts import NOT_FINITE, Counts, Ending, Part
from ecosweep.solvers.problem import Problem
from ecosweep.solvers.running.callback import Callback

MOST_VARIABLES = {"LSODA": 300, "BDF": 300, "Radau": 160}
"""Beyond these sizes SciPy is quicker on a dense Jacobian, as it has LAPACK's LU decomposition."""
_DEGREES = {"LSODA": 12, "BDF": 5, "Radau": 3}
"""Those of the methods' interpolants, at most."""
_OPTIONS = {"rtol", "atol", "first_step", "max_step"}
_FIRST_STEP_LIMIT = 2000
_MANY_STOPS = 4
_MOST_BYTES = 200e6
_LSODA_FAILED = "LSODA could not meet the tolerances with any step."


def suits(problem: Problem) -> bool:
    options = problem.options
    given = {name for name, value in options.items() if value is not None}
    long_first_step = (options.get("first_step") or 0) > abs(problem.end - problem.start) / 2
    if not given <= _OPTIONS or long_first_step or (problem.odeint and problem.odeint.rare):
        return False
    return len(problem.y) <= MOST_VARIABLES[problem.method] and library() is not None


def run(problem: Problem, equations: Equations, callback: Callback) -> Part:
    """Solve the problem, or a first part of it if the whole would take too much memory."""
    part = _Solver(parts.forwards(problem), equations, callback).solve()
    part.counts = functools.partial(_count, problem, equations, part.end * problem.sign)
    return part if problem.sign > 0 else part.with_time_negated()


def to_many_stops(
    problem: Problem, equations: Equations, callback: Callback | None, stops: deque[list[float]]
) -> Part | None:
    """Go from stop to stop with little work in Python, as daily data can have thousands of them.

    It removes the stops that it has passed, and leaves anything unusual to `run`.
    """
    plain = not (problem.dense or problem.events or problem.options.get("first_step"))
    if len(stops) < _MANY_STOPS or not plain or problem.sign < 0 or callback is None:
        return None
    solver = _Solver(problem, equations, callback)
    t, y, counts = problem.start, problem.y, []
    times = np.empty(0) if problem.times is None else problem.times
    ends, rows, sampled = [np.array([t])], [y[None]] if problem.times is None else [], 0
    due = np.searchsorted(times, [after for _, after in stops], "right").tolist()
    for reached in due[:-1]:
        callback.limit_time(stops[0][0])
        wanted, span = times[sampled:reached], (t, stops[0][1])
        run = solver.run_from(y, span, solver.most_steps, dense=bool(len(wanted)))
        if not (run.success and run.steps <= solver.mxstep and math.isfinite(run.y.sum())):
            break
        ends.append(run.t[1:])
        if problem.times is None:
            rows.append(run.y[1:])
        elif len(wanted):
            rows.append(run.rows_at(wanted))
        counts.append(functools.partial(_count_stretch, problem, equations, t, y, *stops[0]))
        t, y, sampled = stops.popleft()[1], run.y[-1], reached
    if not counts:
        return None
    steps, output = np.concatenate(ends), np.concatenate([np.empty((0, len(y))), *rows])
    output_times = steps if problem.times is None else times[:sampled]
    output[output_times == problem.start] = problem.y
    part = Part(problem.method, True, Ending.ARRIVED, t, y.copy(), output_times, output)
    part.steps = steps
    part.counts = parts.total_counts(counts)
    return part


def _count_stretch(
    problem: Problem, equations: Equations, start: float, y: np.ndarray, latest: float, end: float
) -> Counts:
    stretch = dataclasses.replace(problem, start=start, y=y, end=end, latest=latest, times=None)
    return _count(stretch, equations, end)


def _count(problem: Problem, equations: Equations, end: float) -> Counts:
    if end == problem.start:
        return 0, 0, 0
    again = problem if problem.may_end_early or end == problem.end else problem.until(end)
    return in_scipy.run(again, equations, Callback(equations.program, equations.data)).count()


class _Steps(NamedTuple):
    t: np.ndarray
    y: np.ndarray
    ending: Ending
    message: str


class _Solver:
    def __init__(self, problem: Problem, equations: Equations, callback: Callback) -> None:
        self.problem, self.equations, self.callback = problem, equations, callback
        callback.limit_time(math.inf if problem.latest is None else problem.latest)
        self.rtol, self.atol = (np.array(x, float, ndmin=1) for x in (problem.rtol, problem.atol))
        self.slope = equations.evaluator()(problem.start, problem.y)
        self.first_step = problem.options.get("first_step") or 0.0
        self.mxstep = (problem.odeint and problem.odeint.mxstep) or math.inf
        self.dense = bool(problem.dense or problem.events or problem.times is not None)
        step_bytes = 200 + 8 * len(problem.y) * (2 + _DEGREES[problem.method])
        self.most_steps = int(min(_MOST_BYTES / step_bytes, problem.most_steps))
        self.most_unkept_steps = int(min(10 * self.most_steps, problem.most_steps))
        self.max_step = problem.options.get("max_step", math.inf)

    def solve(self) -> Part:
        problem = self.problem
        if not np.isfinite(self.slope).all():
            return parts.failed_at_start(problem)
        if problem.method == "LSODA" and not self.first_step:
            self.first_step = self._first_step_of_lsoda()
        part = None
        if problem.times is not None and len(problem.times):
            # If time has switches, a pulse at the end could fall within a step past the end.
            if problem.odeint and not self.equations.program.sizes.marks:
                part = self._past_the_end(problem.times)
            elif not (problem.dense or problem.events or problem.needs_steps):
                part = self._samples_alone(problem.times)
        return part or self._from_steps()

    def _samples_alone(self, times: np.ndarray) -> Part | None:
        """Let CyRK take the samples. This is the quickest way, where nothing goes wrong."""
        problem = self.problem
        run = self._run(problem.end, self.most_unkept_steps, times=times)
        y = run.y[: len(times)]
        whole = run.success and len(y) == len(times) and run.steps <= self.mxstep
        if whole and math.isfinite(y.sum() + run.state.sum()):
            return Part(problem.method, True, Ending.ARRIVED, problem.end, run.state, times, y)
        return None

    def _past_the_end(self, times: np.ndarray) -> Part | None:
        """Step over the last time and interpolate, as `odeint` does, unless that fails."""
        problem = self.problem
        horizon = problem.end + min(100 * (problem.end - problem.start), 2 * self.max_step)
        with self.callback.giving_up_after(problem.end):
            run = self._run(horizon, self.most_unkept_steps, times=times)
        y = run.y[: len(times)]
        if len(y) < len(times) or not math.isfinite(y.sum()):
            return None
        if run.steps > self.mxstep:
            with self.callback.giving_up_after(problem.end):
                t = self._good_steps(self._run(horizon, run.steps)).t
            if t[-1] < problem.end:
                return None
        return Part("LSODA", True, Ending.ARRIVED, problem.end, y[-1].copy(), times, y)

    def _first_step_of_lsoda(self) -> float:
        """Return LSODA's own choice (Hindmarsh 1983), which depends on the first time wanted.

        That is the first output time for `odeint`, and the end for `solve_ivp`.
        """
        problem, wanted = self.problem, self.problem.end
        if problem.odeint and problem.times is not None:
            wanted = next((t for t in problem.times[:2].tolist() if t > problem.start), wanted)
        tolerance, reach = min(max(self.rtol.tolist()), 1e-3), max(abs(problem.start), abs(wanted))
        with np.errstate(all="ignore"):
            weights = 1 / (self.rtol * abs(problem.y) + self.atol)
            pace = (abs(self.slope) * weights).max()
            step = 1 / np.sqrt(1 / (tolerance * reach * reach) + tolerance * pace * pace)
        step = min(step, wanted - problem.start)
        return step if 0 < step < math.inf else 0.0

    def _run(self, end: float, most_steps: int, **output: Any) -> Run:
        return self.run_from(self.problem.y, (self.problem.start, end), most_steps, **output)

    def run_from(
        self, y: np.ndarray, span: tuple[float, float], most_steps: int, **output: Any
    ) -> Run:
        return Run(
            self.problem.method,
            self.callback.address(),
            self.callback.arguments,
            span,
            y,
            rtol=self.rtol,
            atol=self.atol,
            first_step=self.first_step if self.first_step <= (span[1] - span[0]) / 2 else 0.0,
            max_step=self.max_step,
            most_steps=most_steps,
            **output,
        )

    def _from_steps(self) -> Part:
        problem = self.problem
        finder = EventFinder(problem, self.equations) if problem.events else None
        limit = self.most_steps
        if problem.may_end_early:
            limit = min(limit, _FIRST_STEP_LIMIT)
        run, steps = self._far_enough(limit, finder)
        t, y, ending, message = steps
        if self.dense and not run.success:
            run, t, y = self._again(run, t, y)
        last = (t, y) if ending == Ending.ARRIVED else (steps.t, steps.y)
        if ending == Ending.ARRIVED and len(t) == 1:
            ending = Ending.FAILED
        part = Part(problem.method, True, ending, last[0][-1], last[1][-1].copy(), *last)
        part.message, part.steps = message, part.t
        if self.dense:
            self._interpolate(part, run, t, y, finder)
        return part

    def _far_enough(self, limit: int, finder: EventFinder | None) -> tuple[Run, _Steps]:
        """Run to the end, a terminal event, a failure, or the most steps that fit in memory."""
        run = self._run(self.problem.end, limit, dense=self.dense)
        steps = self._good_steps(run)
        terminal = finder.first_terminal_step(finder.values(steps.t, steps.y)) if finder else None
        if terminal is not None:
            # One step more, since the last step of a second run is not quite that of the first.
            return run, _Steps(steps.t[: terminal + 3], steps.y[: terminal + 3], Ending.ARRIVED, "")
        if steps.ending == Ending.TOO_MANY_STEPS and not steps.message:
            if limit < self.most_steps:
                return self._far_enough(min(8 * limit, self.most_steps), finder)
            if limit < self.problem.most_steps:  # The caller goes on from here.
                return run, steps._replace(ending=Ending.ARRIVED)
        return run, steps

    def _good_steps(self, run: Run) -> _Steps:
        """Return the start and the steps up to any failure, and how and why they end."""
        problem, t, y = self.problem, run.t, run.y
        ending, message = Ending.ARRIVED, ""
        if run.out_of_steps:
            ending = Ending.TOO_MANY_STEPS
        elif not run.success:
            ending, message = Ending.FAILED, _LSODA_FAILED if problem.method == "LSODA" else ""
        if not len(t):
            return _Steps(np.array([problem.start]), problem.y[None], Ending.FAILED, message)
        if not (finite := np.isfinite(y).all(axis=1) & ~np.isnan(t)).all():
            good = max(int(finite.argmin()), 1)
            t, y, ending, message = t[:good], y[:good], Ending.FAILED, NOT_FINITE
        if len(t) > self.mxstep and problem.times is not None:
            # The steps that have been taken by each output time, and after the last one reached.
            taken = np.append(0, np.minimum(np.searchsorted(t, problem.times), len(t) - 1))
            if len(over := np.flatnonzero(np.diff(taken) > self.mxstep)):
                good = taken[over[0]] + int(self.mxstep) + 1
                message = f"`mxstep` allows only {self.mxstep} steps between two output times."
                t, y, ending = t[:good], y[:good], Ending.TOO_MANY_STEPS
        y[0] = problem.y
        moved = np.append(True, t[1:] > t[:-1])
        if not moved.all():
            t, y = t[moved], y[moved]
        return _Steps(t, y, ending, message)

    def _again(self, run: Run, t: np.ndarray, y: np.ndarray) -> tuple[Run, np.ndarray, np.ndarray]:
        """Take those steps again so as to have an interpolant, or fewer if that fails too."""
        fewer = 0
        while fewer < len(t) - 1:
            again = self._run(t[-1 - fewer], 2 * run.steps + 100, dense=True)
            if again.success:
                return again, *self._good_steps(again)[:2]
            fewer = 8 * fewer + 1
        return run, t[:1], y[:1]

    def _interpolate(
        self, part: Part, run: Run, t: np.ndarray, y: np.ndarray, finder: EventFinder | None
    ) -> None:
        """Add the events, the samples and the dense output that the steps `t` and `y` give."""
        problem, edges = self.problem, t
        if finder:
            if terminal := len(t) > 1 and finder.search(t, finder.values(t, y), run):
                part.ending, part.message, (part.end, part.state) = Ending.EVENT, "", terminal
                count = max(int(np.searchsorted(t, part.end)), 1)
                part.t = part.steps = edges = np.append(t[:count], part.end)
                part.y = np.vstack([y[:count], part.state])
            finder.add_to(part)
        if problem.times is not None:
            part.t = problem.times[: np.searchsorted(problem.times, edges[-1], "right")]
            part.y = run.rows_at(part.t)
            part.y[part.t == problem.start] = problem.y
        if problem.dense and len(t) > 1:
            from ecosweep.solvers.dense import Interpolant

            whole = Interpolant.sampled(t[: len(edges)], run.rows_at, _DEGREES[problem.method])
            part.sol = whole.ending_at(edges[-1])
