"""SciPy's own `odeint`, with the compiled right-hand side or the user's function."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.engines import in_scipy
from ecosweep.solvers.equations import Equations
from ecosweep.solvers.parts import NOT_FINITE, Ending, Part
from ecosweep.solvers.problem import Problem
from ecosweep.solvers.running.callback import Callback

SUCCESS = "Integration successful."
_SAME_TIME = 1000


def run(problem: Problem, equations: Equations | None, callback: Callback | None) -> Part:
    """The part's `info` has an entry for each sample after the start, and one for the end."""
    from scipy import integrate

    assert problem.odeint is not None
    assert problem.times is not None
    slopes, options, rare = problem.slopes, problem.options, dict(problem.odeint.rare)
    starts_with_a_sample = int(len(problem.times) > 0 and problem.times[0] == problem.start)
    times = np.concatenate([[problem.start], problem.times[starts_with_a_sample:], [problem.end]])
    # After a stop, LSODA refuses a first output time that is only a few floats away.
    at_start = abs(times[1:-1] - problem.start) < _SAME_TIME * math.ulp(problem.start)
    times[1:-1][at_start] = problem.start
    function, args, time_first = slopes.function, slopes.args, slopes.time_first
    steps = [problem.start]
    if equations:
        function, args, time_first = in_scipy.right_hand_side(problem, callback), (), True
        if jacobian := rare.get("Dfun"):
            rare["Dfun"] = slopes._replace(function=jacobian)
        if problem.needs_steps:
            function = _noting_times(function, steps, problem.sign)
        if equations.program.sizes.marks:  # Past the end, there may be a jump or no data.
            critical = np.ravel(rare.get("tcrit", []))
            inside = (critical - problem.start) * (critical - problem.end) < 0
            rare["tcrit"] = np.append(critical[inside], problem.end)
    with warnings.catch_warnings(action="ignore", category=integrate.ODEintWarning):
        y, info = integrate.odeint(
            function,
            problem.y,
            times,
            args,
            rtol=problem.rtol,
            atol=problem.atol,
            h0=problem.sign * options.get("first_step", 0.0),
            hmax=0.0 if math.isinf(options["max_step"]) else options["max_step"],
            mxstep=problem.odeint.mxstep or int(min(problem.most_steps, 2**31 - 1)),
            tfirst=time_first,
            **rare | {"full_output": True},
        )
    reports = [values for values in info.values() if isinstance(values, np.ndarray)]
    for values in reports:
        values[:-1][at_start] = 0
    info["tcur"][:-1][at_start] = problem.start
    good = good_rows(times, y, info)
    end, state = times[good - 1], y[good - 1].copy()
    rows = y[1 - starts_with_a_sample : min(good, len(times) - 1)]
    part = Part(
        "LSODA", bool(callback), Ending.ARRIVED, end, state, problem.times[: len(rows)], rows
    )
    part.steps, part.info = np.array(steps), info
    if good < len(times):
        part.ending = Ending.FAILED
        part.message = NOT_FINITE if info["message"] == SUCCESS else info["message"]
        if info["message"] != SUCCESS and np.isfinite(y[good]).all():
            part.end, part.state = info["tcur"][good - 1], y[good].copy()
        else:
            _locate_failure(problem, part, times[good], callback)
        for values in reports:
            values[good:] = 0
    return part


def _locate_failure(problem: Problem, part: Part, end: float, callback: Callback | None) -> None:
    """`odeint` tells only the interval in which it turned to NaN, so step through that again."""
    options = {name: problem.options[name] for name in ("rtol", "atol", "max_step")}
    interval = Problem(
        problem.slopes, part.end, end, part.state, "LSODA", np.empty(0), False, None, options
    )
    interval.most_steps, interval.latest = problem.most_steps, problem.latest
    with warnings.catch_warnings(action="ignore"):
        again = in_scipy.run(interval, None, callback)
    if again.ending < 0:
        part.end, part.state = again.end, again.state


def good_rows(times: np.ndarray, y: np.ndarray, info: dict[str, Any]) -> int:
    """Return how many rows of `odeint`'s result come before a failure. The rest are leftovers."""
    bad = ~np.isfinite(y).all(axis=1)
    if info["message"] != SUCCESS and (times != times[0]).any():
        sign, slack = np.sign(times[-1] - times[0]), 1e-12 * abs(times[1:])
        with np.errstate(all="ignore"):
            short = ~(sign * (times[1:] - info["tcur"]) <= slack) & (times[1:] != times[0])
        bad[1:] |= short if short.any() else times[1:] != times[0]
    return max(int(bad.argmax()), 1) if bad.any() else len(times)


def _noting_times(function: Callable[..., Any], steps: list[float], sign: int) -> Any:
    """LSODA takes the slopes at the end of each step, and goes back if it rejects the step."""

    def noting(t: float, y: np.ndarray) -> np.ndarray:
        while len(steps) > 1 and sign * steps[-1] >= sign * t:
            steps.pop()
        steps.append(t)
        return function(t, y)

    return noting
