"""`solve_sde`: Itô's equation dy = drift dt + noise dW, by steps of Euler and Maruyama."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ecosweep.errors import InputError
from ecosweep.numerics import paths
from ecosweep.numerics.solve_log import Solve
from ecosweep.solvers import checking, company, extinction, reporting
from ecosweep.solvers.engines import euler_in_numpy
from ecosweep.solvers.equations import Equations, Function, record, say_why
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.running.euler import OWN, SHARED
from ecosweep.solvers.running.job import Job, Keep, Settings

_METHOD = "Euler-Maruyama"


class _Walk(NamedTuple):
    """The steps or the samples, with a row of `y` for each, as far as the path was finite."""

    t: np.ndarray
    y: np.ndarray
    end: float
    state: np.ndarray
    """The last time at which it was finite, and the state at that time."""


def solve_sde(
    drift: Callable[..., Any],
    noise: Callable[..., Any],
    t_span: Any,
    y0: Any,
    rng: np.random.Generator,
    dt: float,
    t_eval: Any = None,
    args: Any = None,
    *,
    extinct_below: Any = None,
) -> Any:
    """Follow dy = drift(t, y) dt + noise(t, y) dW in Itô's sense, in steps of `dt`.

    `noise` gives a vector for a noise of each variable's own, or a matrix with a column for each
    of several shared ones. The draws follow from `rng`, and are the same whether or not the
    functions are compiled. The result has `t` and `y` as that of `solve_ivp` has: every step, or
    the times of `t_eval`, which do not change the path. If the path turns NaN or infinite,
    `success` is False and `y` is NaN from there on.

    A variable that is at or falls to `extinct_below` becomes 0 and stays so. Give one level for
    all, or one for each with `-np.inf` for those that are exempt.
    """
    from scipy.optimize import OptimizeResult

    y, settings = _checked(t_span, y0, rng, dt, t_eval)
    levels = extinction.levels_of(-np.inf if extinct_below is None else extinct_below, len(y))
    slopes, sizes = (Function(each, () if args is None else tuple(args)) for each in (drift, noise))
    key, salt = rng.integers(2**52, size=2).tolist()
    settings = settings._replace(key=key, salt=salt)
    absent = y <= levels
    y[absent] = 0

    with np.errstate(all="ignore"):
        walk, compiled = _compiled_or_not(slopes, sizes, y, levels, settings)
    if absent.any():
        for t, state in ((settings.start, y), (walk.end, walk.state)):
            extinction.warn_if_held_at_zero(slopes, t, state, absent)
    times, path = _padded(walk, y, levels, settings)

    solve, message = Solve(_METHOD, (("dt", float(dt)),), compiled), "The solver reached the end."
    success = walk.end == settings.end
    if not success:
        message = _why_it_failed(y, walk)
        solve = solve._replace(failure=reporting.kind_of_failure(y, walk.state), message=message)
    reporting.report("solve_sde", solve)
    status = 0 if success else -1
    return OptimizeResult(message=message, success=success, status=status, t=times, y=path.T)


def _checked(t_span: Any, y0: Any, rng: Any, dt: float, t_eval: Any) -> tuple[np.ndarray, Settings]:
    (start, end), y = map(float, t_span), np.array(y0, float, ndmin=1)
    times = np.array([] if t_eval is None else t_eval, float, ndmin=1)
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"solve_sde needs a generator as `rng`, such as the model's, not {rng!r}.")
    if not -math.inf < start < end < math.inf:
        raise InputError(f"solve_sde runs forwards for a finite time, and `t_span` is {t_span!r}.")
    if not 4 * math.ulp(max(-start, end)) < dt < math.inf:
        raise InputError(f"solve_sde needs a step `dt` that moves the time on, not {dt!r}.")
    if y.ndim != 1 or not y.size or not math.isfinite(y.sum()):
        raise InputError("solve_sde needs a `y0` that is a vector of finite numbers.")
    ascending = times.ndim == 1 and (times[1:] >= times[:-1]).all()
    if len(times) and not (ascending and start <= times[0] and times[-1] <= end):
        raise InputError("solve_sde needs times in `t_eval` that ascend within `t_span`.")
    keep = Keep.STEPS if t_eval is None else Keep.SAMPLES
    return y, Settings(OWN, start, end, 0.0, 0.0, float(dt), times=times, keep=keep)


def _compiled_or_not(
    drift: Function, noise: Function, y: np.ndarray, levels: np.ndarray, settings: Settings
) -> tuple[_Walk, bool]:
    """Return the path, and whether it came from compiled code."""
    try:
        equations = record(drift, settings.start, y, beside=[noise], spread=True)
        euler_in_numpy.check_shapes(len(y), y.shape, equations.shapes[0])
        job = _run(equations, y, levels, settings)
        _check(equations, drift, noise, job)
    except Unrecordable as refusal:
        reason = drift.refusal(refusal)
    else:
        walk = _walk_of(job, y, settings)
        if walk.end != settings.end:  # Compiled code gives NaN where Python raises.
            drift(walk.end, walk.state.copy())
            noise(walk.end, walk.state.copy())
        paths.note(lambda: _finely(equations, y, levels, settings))
        return walk, True
    # Outside the handler, so that an error of the user's own is not chained to ours.
    walk = _in_python(drift, noise, y, levels, settings)
    say_why(reason, "Python")
    paths.note(lambda: (walk.t, walk.y.T))
    return walk, False


def _run(equations: Equations, y: np.ndarray, levels: np.ndarray, settings: Settings) -> Job:
    method = SHARED if equations.shapes[0][1:] else OWN
    job = Job(equations.program, equations.data, y, settings._replace(method=method, atol=levels))
    company.complete(job)
    return job


def _check(equations: Equations, drift: Function, noise: Function, job: Job) -> None:
    """Compare with Python on each branch taken, and at the end: zeros at first can hide a term."""
    drift_points, noise_points = job.branch_points()
    last = np.append(job.header.t, job.state)
    checking.check_slopes(equations, drift, np.array([*drift_points, last]))
    try:
        checking.check_beside(equations, [noise], np.array([*noise_points, last]))
    except Unrecordable as refusal:
        raise noise.refusal(refusal) from None


def _walk_of(job: Job, y: np.ndarray, settings: Settings) -> _Walk:
    if settings.keep == Keep.SAMPLES:
        path = job.samples.copy()
        times = settings.times[: len(path)]
    else:
        times, path = job.steps(settings.start, y)
    return _Walk(times, path, job.header.t, job.state.copy())


def _finely(
    equations: Equations, y: np.ndarray, levels: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    times = np.linspace(settings.start, settings.end, 5001)
    settings = settings._replace(times=times, keep=Keep.SAMPLES)
    walk = _walk_of(_run(equations, y, levels, settings), y, settings)
    return walk.t, walk.y.T


def _in_python(
    drift: Function, noise: Function, y: np.ndarray, levels: np.ndarray, settings: Settings
) -> _Walk:
    all_times, all_rows, sampled = [], [], 0
    for times, rows in euler_in_numpy.blocks(drift, noise, y, levels, settings):
        if settings.keep == Keep.SAMPLES:
            due = settings.times[sampled : np.searchsorted(settings.times, times[-1], "right")]
            sampled += len(due)
            all_times.append(due)
            all_rows.append(np.transpose([np.interp(due, times, series) for series in rows.T]))
        else:
            repeated = 1 if all_times else 0
            all_times.append(times[repeated:])
            all_rows.append(rows[repeated:])
    return _Walk(np.concatenate(all_times), np.vstack(all_rows), float(times[-1]), rows[-1])


def _padded(
    walk: _Walk, y: np.ndarray, levels: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Return all the times that were asked for, and the states, which are NaN after a failure."""
    times, path = walk.t, walk.y
    if walk.end != settings.end:
        times = settings.times
        if settings.keep == Keep.STEPS:
            most = math.ceil((settings.end - settings.start) / settings.first_step) + 1
            times = euler_in_numpy.step_times(settings, 0, most)
        path = np.vstack([path, np.full((len(times) - len(path), len(y)), np.nan)])
        path[times == settings.start] = y
    if settings.keep == Keep.SAMPLES:
        path[path <= levels] = 0  # A sample can fall within the step of an extinction.
    return times, path


def _why_it_failed(y0: np.ndarray, walk: _Walk) -> str:
    message = f"The path turned NaN or infinite after t={walk.end:.6g}."
    negative = np.flatnonzero((walk.state < 0) & (y0 >= 0))
    if len(negative):
        message += (
            f" Variable {negative[0]} had become negative. If it is a population, give "
            "`extinct_below`, such as `extinct_below=0`, so that it stops at 0."
        )
    return message
