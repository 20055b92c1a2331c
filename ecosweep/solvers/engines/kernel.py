"""RK23, RK45 and DOP853 in our own kernel, in which the replicates of a sweep run as a batch."""

import math

import numpy as np

from ecosweep.solvers import company
from ecosweep.solvers.equations import Equations, advise
from ecosweep.solvers.parts import NOT_FINITE, Ending, Part, forwards
from ecosweep.solvers.problem import Problem
from ecosweep.solvers.running.job import (
    PIECE,
    STAGES,
    TERMS,
    Job,
    Keep,
    Settings,
    Status,
)

STEPS_BEFORE_HANDING_OVER = 1_000_000
_STEPS_BETWEEN_LOOKS, _FEWER_STEPS_BETWEEN_LOOKS = 10_000, 2_000
_MANY_STEPS_LEFT = 50_000
_ENDINGS: dict[int, Ending] = {
    Status.ARRIVED: Ending.ARRIVED,
    Status.EVENT: Ending.EVENT,
    Status.STALLED: Ending.FAILED,
    Status.UNDEFINED: Ending.FAILED,
}


def run(problem: Problem, equations: Equations, stops: np.ndarray, patient: bool = False) -> Part:
    """Unless it is `patient`, it ends as `STIFF` after a million steps on a stiff problem."""
    ahead, events = forwards(problem), problem.events or ()
    between_looks = _FEWER_STEPS_BETWEEN_LOOKS if problem.stop_if_stiff else _STEPS_BETWEEN_LOOKS
    settings = Settings(
        problem.method,
        ahead.start,
        ahead.end,
        problem.rtol,
        problem.atol,
        problem.options.get("first_step") or 0.0,
        problem.options.get("max_step", math.inf),
        np.empty(0) if ahead.times is None else ahead.times,
        _kept(problem),
        tuple(event.direction for event in events),
        tuple(event.lives for event in events),
        min(between_looks, problem.most_steps),
        stops,
    )
    job = Job(equations.program, equations.data, problem.y, settings)
    t, stiff_steps, ending = ahead.start, 0.0, None
    while ending is None:
        company.complete(job)
        now, ending = job.header, _ENDINGS.get(job.status)
        if ending is None and now.steps >= problem.most_steps:
            ending = Ending.TOO_MANY_STEPS
        if ending is None and now.stiff_steps - stiff_steps > between_looks / 2:
            far_to_go = (now.end - now.t) * between_looks > (now.t - t) * _MANY_STEPS_LEFT
            too_long = now.steps >= STEPS_BEFORE_HANDING_OVER and not patient
            if too_long or (problem.stop_if_stiff and far_to_go):
                ending = Ending.STIFF
            elif far_to_go:
                _hint(problem)
        if ending is None:
            t, stiff_steps = now.t, now.stiff_steps
            job.resume(min(now.steps + between_looks, problem.most_steps))
    part = _part(ahead, job, ending)
    return part if problem.sign > 0 else part.with_time_negated()


def _hint(problem: Problem) -> None:
    text = (
        f"these equations are stiff, so {problem.method} needs very many steps. "
        'method="LSODA" or "Radau" is likely to be much faster, with an `atol` below the rarest '
        "abundance that matters."
    )
    advise(problem.slopes, "stiff", text)


def _kept(problem: Problem) -> Keep:
    if problem.dense:
        return Keep.PIECES
    if problem.times is None:
        return Keep.STEPS
    return Keep.TIMES if problem.needs_steps else Keep.SAMPLES


def _part(problem: Problem, job: Job, ending: Ending) -> Part:
    header, log, kept = job.header, job.log, _kept(problem)
    evaluations = int(header.tries * STAGES[job.method] + header.extra_evaluations)
    steps = None
    if kept >= Keep.STEPS:
        steps, states = job.steps(problem.start, problem.y)
    elif kept == Keep.TIMES:
        steps = np.append(problem.start, job.step_ends)
    if problem.times is None:
        assert steps is not None
        t, y = steps, states
    else:
        y = job.samples.copy()
        t = problem.times[: len(y)]
    part = Part(job.method, True, ending, header.t, job.state.copy(), t, y, steps=steps)
    part.counts = evaluations, 0, 0
    if job.status == Status.UNDEFINED:
        part.message = NOT_FINITE
    tags = log[:, 0]
    part.slope_points, part.event_points = job.branch_points()
    for number in range(len(problem.events or ())):
        rows = log[tags == number]
        part.t_events.append(rows[:, 1].copy())
        part.y_events.append(rows[:, 2:].copy())
    if problem.dense and header.steps:
        from ecosweep.solvers.dense import Interpolant

        assert steps is not None
        pieces = log[tags == PIECE].reshape(-1, 1 + TERMS[job.method], log.shape[1])
        part.sol = Interpolant(steps, pieces[:, 1, 1].copy(), pieces[:, :, 2:])
    return part
