"""The outcome of one stretch of a solve, and how such stretches are put together.

A solve is cut into parts at a jump in time, at an extinction, or where the method changes.
"""

import dataclasses
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from ecosweep.solvers.problem import Problem

Counts = tuple[int, int, int]
"""The evaluations of the right-hand side, those of the Jacobian, and the LU decompositions."""


class Ending(IntEnum):
    """The values are those of SciPy's `status`, and two more."""

    ARRIVED = 0
    EVENT = 1
    FAILED = -1
    TOO_MANY_STEPS = -2
    STIFF = -3


MESSAGES = {
    Ending.ARRIVED: "The solver successfully reached the end of the integration interval.",
    Ending.EVENT: "A termination event occurred.",
    Ending.FAILED: "Required step size is less than spacing between numbers.",
    Ending.TOO_MANY_STEPS: "The steps allowed have all been taken.",
    Ending.STIFF: "The problem is stiff.",
}
NOT_FINITE = "The right-hand side is NaN or infinite."


@dataclasses.dataclass(slots=True)
class Part:
    method: str
    compiled: bool
    ending: Ending
    end: float
    state: np.ndarray
    """The last time and state that were reached."""
    t: np.ndarray
    y: np.ndarray
    """The samples, or else the start and the steps, with a row of `y` for each time."""
    counts: Counts | Callable[[], Counts] = (0, 0, 0)
    message: str = ""
    """If it is not the usual one for the ending."""
    sol: Any = None
    t_events: list[np.ndarray] = dataclasses.field(default_factory=list)
    y_events: list[np.ndarray] = dataclasses.field(default_factory=list)
    steps: np.ndarray | None = None
    """The start and the ends of the steps, if the problem needs them."""
    slope_points: list[np.ndarray] = dataclasses.field(default_factory=list)
    event_points: list[np.ndarray] = dataclasses.field(default_factory=list)
    """Where compiled code took a new branch, as `checking` takes them."""
    info: dict[str, Any] | None = None
    """The report of SciPy's `odeint`."""

    def with_time_negated(self) -> "Part":
        return dataclasses.replace(
            self,
            end=-self.end,
            t=-self.t,
            sol=self.sol and self.sol.with_time_negated(),
            t_events=[-times for times in self.t_events],
            steps=None if self.steps is None else -self.steps,
        )

    def count(self) -> Counts:
        return self.counts() if callable(self.counts) else self.counts


def forwards(problem: Problem) -> Problem:
    """Return the problem in the time of its compiled program, which always increases."""
    if problem.sign > 0:
        return problem
    return dataclasses.replace(
        problem,
        start=-problem.start,
        end=-problem.end,
        times=None if problem.times is None else -problem.times,
        latest=None if problem.latest is None else -problem.latest,
    )


def failed_at_start(problem: Problem) -> Part:
    """Return the outcome of a compiled solve whose first slopes are not finite."""
    start, times, n = problem.start, problem.times, len(problem.y)
    t = np.array([start]) if times is None else times[times == start]
    return Part(
        problem.method,
        True,
        Ending.FAILED,
        start,
        problem.y,
        t,
        np.tile(problem.y, (len(t), 1)),
        message=NOT_FINITE,
        t_events=[np.empty(0) for _ in problem.events or ()],
        y_events=[np.empty((0, n)) for _ in problem.events or ()],
        steps=np.array([start]),
    )


def remainder(problem: Problem, part: Part) -> Problem:
    """Return what is left of a problem after its first part."""
    pairs = zip(problem.events or (), part.t_events, strict=False)
    events = [event._replace(lives=event.lives - len(times)) for event, times in pairs]
    return dataclasses.replace(
        problem,
        start=part.end,
        y=part.state,
        times=None if problem.times is None else problem.times[len(part.t) :],
        events=None if problem.events is None else events,
        options={name: value for name, value in problem.options.items() if name != "first_step"},
    )


def join(problem: Problem, parts: list[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    t, y = np.concatenate([p.t for p in parts]), np.concatenate([p.y for p in parts])
    if problem.times is None:  # A part begins where the last one ended, perhaps in a new state.
        distinct = np.append(t[:-1] != t[1:], True)
        t, y = t[distinct], y[distinct]
    joined = dataclasses.replace(
        parts[-1],
        method=", then ".join(dict.fromkeys(m for p in parts for m in p.method.split(", then "))),
        compiled=all(p.compiled for p in parts),
        t=t,
        y=y,
        counts=total_counts([p.counts for p in parts]),
        t_events=[],
        y_events=[],
        slope_points=[points for p in parts for points in p.slope_points],
        event_points=[points for p in parts for points in p.event_points],
    )
    for number in range(len(problem.events or ())):
        times = np.concatenate([p.t_events[number] for p in parts])
        states = np.concatenate([p.y_events[number] for p in parts])
        # An event that is zero just where two parts meet is found by both.
        distinct = np.append(True, times[1:] != times[:-1])[: len(times)]
        joined.t_events.append(times[distinct])
        joined.y_events.append(states[distinct])
    if problem.needs_steps:
        joined.steps = np.concatenate([p.steps for p in parts if p.steps is not None])
    if problem.dense:
        from ecosweep.solvers.dense import join_solutions

        joined.sol = join_solutions([p.sol for p in parts])
    if reports := [p.info for p in parts if p.info]:
        joined.info = _joined_report(reports)
    return joined


def total_counts(counts: Sequence[Counts | Callable[[], Counts]]) -> Counts | Callable[[], Counts]:
    """Add counts up. If any is still to be found, return a function that gives the sum."""

    def total() -> Counts:
        nfev, njev, nlu = zip(*(each() if callable(each) else each for each in counts), strict=True)
        return sum(nfev), sum(njev), sum(nlu)

    return total if any(map(callable, counts)) else total()


def _joined_report(reports: list[dict[str, Any]]) -> dict[str, Any]:
    """Join those of `odeint`. Each has a last entry for the end of its part, which is no sample."""
    joined = dict(reports[-1])
    for name, values in joined.items():
        if isinstance(values, np.ndarray):
            series = [report[name] for report in reports]
            if name in ("nst", "nfe", "nje"):
                before = np.cumsum([0, *(each[-1] for each in series[:-1])], dtype=values.dtype)
                series = [each + offset for each, offset in zip(series, before, strict=True)]
            joined[name] = np.concatenate([*(each[:-1] for each in series), series[-1][-1:]])
    return joined
