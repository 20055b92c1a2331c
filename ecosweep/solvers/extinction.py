"""`extinct_below`: the integration ends at each extinction, and goes on without that variable."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.errors import InputError
from ecosweep.solvers.equations import Function
from ecosweep.solvers.problem import MESSAGES, Event, Problem, Result


def follow(problem: Problem, extinct_below: Any, solve: Callable[[Problem], Any]) -> Result:
    levels = _levels(extinct_below, len(problem.y))
    # Or the error allowed could itself take a variable below its level.
    rtol, atol = problem.options.get("rtol", 1e-3), problem.options.get("atol", 1e-6)
    options = problem.options | {
        "atol": np.where(levels > 0, np.minimum(atol, rtol * levels), atol)
    }
    options.pop("jac", None)
    rest, alive = dataclasses.replace(problem, options=options), problem.y > levels
    results = []
    while True:
        results.append(result := solve(_among(rest, alive, levels)))
        result.y = np.reshape(result.y, (len(alive), -1)) * alive[:, None]
        (*theirs, fell), states = result.t_events, result.y_events[-1]
        if not len(fell):
            return _joined(problem, results, result.status, result.message)
        gaps = np.where(alive, states[0] - levels, np.inf)
        alive = gaps > max(gaps.min(), 0)
        if rest.times is None:
            result.y[:, -1] *= alive
        rest = dataclasses.replace(
            rest,
            start=fell[0],
            y=states[0],
            times=None if rest.times is None else rest.times[len(result.t) :],
            events=[
                event._replace(lives=event.lives - len(times))
                for event, times in zip(rest.events or (), theirs, strict=True)
            ],
            options={name: options[name] for name in options.keys() - {"first_step"}},
        )
        if any(event.lives <= 0 for event in rest.events or ()):
            return _joined(problem, results, 1, MESSAGES[1])
        if rest.start == rest.end:
            return _joined(problem, results, 0, MESSAGES[0])


def _levels(extinct_below: Any, n: int) -> np.ndarray:
    try:
        levels = np.broadcast_to(np.asarray(extinct_below, float), n)
    except (TypeError, ValueError):
        levels = np.array([np.nan])
    if not (((levels >= 0) & (levels < np.inf)) | (levels == -np.inf)).all():
        raise InputError(
            f"`extinct_below` must be a number from 0 up, or {n} of them with -inf for a variable "
            f"that is exempt, not {extinct_below!r}."
        )
    return levels


def _among(problem: Problem, alive: np.ndarray, levels: np.ndarray) -> Problem:
    slopes, floors = problem.slopes, np.where(alive, levels, -np.inf)

    def living(t: float, y: np.ndarray) -> np.ndarray:
        return np.where(alive, np.ravel(slopes(t, y * alive)), 0.0)

    def margin(t: float, y: np.ndarray) -> float:
        return np.min(y - floors)

    events = [*(problem.events or ()), Event(Function(margin), direction=-1, lives=1)]
    return dataclasses.replace(problem, slopes=Function(living), y=problem.y * alive, events=events)


def _joined(problem: Problem, results: list[Any], status: int, message: str) -> Result:
    repeated = problem.times is None  # Each part begins with the last one's end.
    joined = Result(
        results[-1], status=status, message=message, sol=None, t_events=None, y_events=None
    )
    joined.t = np.concatenate([each.t[repeated and i > 0 :] for i, each in enumerate(results)])
    joined.y = np.hstack([each.y[:, repeated and i > 0 :] for i, each in enumerate(results)])
    for name in ("nfev", "njev", "nlu"):
        joined[name] = sum(each[name] for each in results)
    if problem.events is not None:
        for name in ("t_events", "y_events"):
            joined[name] = [
                np.array([found for each in results for found in each[name][number]])
                for number in range(len(problem.events))
            ]
    if problem.dense:
        from scipy.integrate import OdeSolution

        parts = [each.sol for each in results if each.sol.t_min < each.sol.t_max]
        joined.sol = OdeSolution([problem.start, *(part.ts[-1] for part in parts)], parts)
    return joined
