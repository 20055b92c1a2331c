"""`solve_sde`: Itô's equation dy = drift dt + noise dW, by steps of Euler and Maruyama."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.errors import InputError
from ecosweep.numerics import paths
from ecosweep.solvers import company
from ecosweep.solvers.equations import Equations, Function, record, say_why
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.running.euler import OWN, SHARED, SLIVER
from ecosweep.solvers.running.job import Job, Keep, Settings


def solve_sde(
    drift: Callable[..., Any],
    noise: Callable[..., Any],
    t_span: Any,
    y0: Any,
    rng: np.random.Generator,
    dt: float,
    t_eval: Any = None,
    args: Any = None,
) -> Any:
    """Follow dy = drift(t, y) dt + noise(t, y) dW in Itô's sense, in steps of `dt`.

    `noise` gives a vector for a noise of each variable's own, or a matrix with a column for each
    of several shared ones. The draws follow from `rng`. The result has `t` and `y` as that of
    `solve_ivp` has: every step, or the times of `t_eval`, which do not change the path.
    """
    y, settings = _checked(t_span, y0, rng, dt, t_eval)
    slopes, sizes = (Function(each, () if args is None else tuple(args)) for each in (drift, noise))
    try:
        equations = record(slopes, settings.start, y, beside=[sizes], spread=True)
    except Unrecordable as refusal:
        t, path, last = _in_python(slopes, sizes, y, settings, rng)
        say_why(refusal, "Python")
        paths.note(lambda: (t, path.T))
    else:
        (shape,) = equations.shapes
        _check_shapes(len(y), y.shape, shape)
        key, salt = rng.integers(2**52, size=2).tolist()
        settings = settings._replace(method=SHARED if shape[1:] else OWN, key=key, salt=salt)
        t, path, last = _compiled(equations, y, settings)
        paths.note(lambda: _finely(equations, y, settings))
    finite = bool(np.isfinite(last).all())
    message = "The solver reached the end." if finite else "The solution is no longer finite."
    from scipy.optimize import OptimizeResult

    return OptimizeResult(message=message, success=finite, status=finite - 1, t=t, y=path.T)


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
    return y, Settings(OWN, start, end, 0.0, 0.0, dt, times=times, keep=keep)


def _check_shapes(n: int, drift: tuple[int, ...], noise: tuple[int, ...]) -> None:
    if drift not in ((), (n,)) or noise[:1] not in ((), (n,)) or len(noise) > 2 or 0 in noise:
        raise InputError(
            f"For {n} variables, `drift` must give a vector of {n}, and `noise` that or a matrix "
            f"of {n} rows. Their shapes are {drift} and {noise}."
        )


def _compiled(equations: Equations, y: np.ndarray, settings: Settings) -> tuple[np.ndarray, ...]:
    company.complete(job := Job(equations.program, equations.data, y, settings))
    if settings.keep == Keep.SAMPLES:
        return settings.times, job.samples.copy(), job.state
    return *job.steps(settings.start, y), job.state


def _finely(equations: Equations, y: np.ndarray, s: Settings) -> tuple[np.ndarray, np.ndarray]:
    times = np.linspace(s.start, s.end, 5001)
    return times, _compiled(equations, y, s._replace(times=times, keep=Keep.SAMPLES))[1].T


def _in_python(
    drift: Function, noise: Function, y: np.ndarray, s: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    steps = max(1, math.ceil((s.end - s.start) / s.first_step - SLIVER))
    times = np.append(s.start + s.first_step * np.arange(steps), s.end)
    path = np.empty((steps + 1, len(y)))
    path[0] = y
    for k, (t, h) in enumerate(zip(times.tolist(), np.diff(times).tolist(), strict=False)):
        slope, sizes = np.asarray(drift(t, y.copy())), np.asarray(noise(t, y.copy()))
        if not k:
            _check_shapes(len(y), slope.shape, sizes.shape)
            draws = (
                rng.standard_normal((steps, *(sizes.shape[1:] or y.shape)))
                * np.diff(times)[:, None] ** 0.5
            )
        y = path[k + 1] = (
            y + slope * h + (sizes @ draws[k] if sizes.ndim == 2 else sizes * draws[k])
        )
    if s.keep == Keep.SAMPLES:
        return s.times, np.transpose([np.interp(s.times, times, series) for series in path.T]), y
    return times, path, y
