"""`extinct_below`: the integration ends at each extinction, and goes on without that variable."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.errors import InputError
from ecosweep.solvers import parts
from ecosweep.solvers.equations import Function, say_once
from ecosweep.solvers.parts import Ending, Part
from ecosweep.solvers.problem import Event, Problem


def levels_of(extinct_below: Any, n: int) -> np.ndarray:
    """Return a level for each variable, which is -inf for those that are exempt."""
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


def follow(problem: Problem, solve: Callable[[Problem], Part]) -> Part:
    levels = problem.extinct_below
    assert levels is not None
    # The error that is allowed must not itself take a variable below its level.
    atol = np.where(levels > 0, np.minimum(problem.atol, problem.rtol * levels), problem.atol)
    options = {name: value for name, value in problem.options.items() if name != "jac"}
    alive = started_alive = problem.y > levels
    rest = dataclasses.replace(
        problem, y=np.where(alive, problem.y, 0.0), options=options | {"atol": atol}
    )
    done, first = [], rest.y
    while True:
        done.append(part := solve(_among(rest, alive, levels)))
        fell, _ = part.t_events.pop(), part.y_events.pop()
        if not len(fell):
            break
        # The first to fall is found to within rounding, and others may fall with it.
        gaps = np.where(alive, part.state - levels, np.inf)
        alive = alive & (gaps > max(gaps.min(), 0))
        rest = _remove_the_dead(rest, part, alive)
        if any(event.lives <= 0 for event in rest.events or ()):
            break
        if rest.start == rest.end:
            part.ending = Ending.ARRIVED
            break
    if not started_alive.all():
        for t, y in ((problem.start, first), (part.end, part.state)):
            warn_if_held_at_zero(problem.slopes, t, y, ~started_alive)
    return parts.join(problem, done)


def warn_if_held_at_zero(slopes: Function, t: float, y: np.ndarray, absent: np.ndarray) -> None:
    """Warn of a variable that was `absent` from the start, although it has an inflow."""
    with np.errstate(all="ignore"):
        held = np.flatnonzero(absent & (np.ravel(slopes(t, y.copy())) > 0))
    if len(held):
        text = (
            f"variable {held[0]} starts at or below `extinct_below`, so it stays 0 although its "
            "equation would make it grow. To exempt it, give a level for each variable, with "
            "-np.inf for this one."
        )
        say_once(slopes.place, "held at zero", text)


def _among(problem: Problem, alive: np.ndarray, levels: np.ndarray) -> Problem:
    slopes, floors = problem.slopes, np.where(alive, levels, -np.inf)

    def living(t: float, y: np.ndarray) -> np.ndarray:
        return np.where(alive, np.ravel(slopes(t, y * alive)), 0.0)

    def margin(t: float, y: np.ndarray) -> float:
        return np.min(y - floors)

    vars(living)["__wrapped__"] = slopes.function
    events = [*(problem.events or ()), Event(Function(margin), direction=-1, lives=1)]
    return dataclasses.replace(problem, slopes=Function(living), events=events)


def _remove_the_dead(problem: Problem, part: Part, alive: np.ndarray) -> Problem:
    """Set them to 0 at the end of a part, and return the rest of the problem.

    That drop may itself be one of the user's events.
    """
    before, part.state = part.state, np.where(alive, part.state, 0.0)
    if len(part.t) and part.t[-1] == part.end:
        part.y[-1] = part.state
    events = list(problem.events or ())
    for number, event in enumerate(events):
        old, new = (event.function(part.end, y.copy()) for y in (before, part.state))
        if (old < 0 <= new and event.direction >= 0) or (old > 0 >= new and event.direction <= 0):
            part.t_events[number] = np.append(part.t_events[number], part.end)
            part.y_events[number] = np.vstack([part.y_events[number], part.state])
        if old != 0 and new == 0:
            events[number] = event._replace(function=_past_zero(event.function, old))
    return parts.remainder(dataclasses.replace(problem, events=events), part)


def _past_zero(function: Function, before: float) -> Function:
    """An event such as `y[0]` stays zero once that species is dead, but has happened only once."""
    beyond = -1e-300 if before > 0 else 1e-300

    def event(t: float, y: np.ndarray) -> Any:
        value = function(t, y)
        return np.where(value == 0, beyond, value)

    return Function(event)
