"""What a solver is asked to do."""

import bisect
import dataclasses
import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ecosweep.solvers.equations import Function

EXPLICIT = ("RK23", "RK45", "DOP853")
_COMMON = {"rtol", "atol", "first_step", "max_step"}
_OPTIONS = {
    **dict.fromkeys(EXPLICIT, _COMMON),
    **dict.fromkeys(("Radau", "BDF"), _COMMON | {"jac", "jac_sparsity"}),
    "LSODA": _COMMON | {"jac", "min_step", "lband", "uband"},
}
LEAST_RTOL = 100 * np.finfo(float).eps


class Event(NamedTuple):
    function: Function
    direction: float = 0
    lives: float = math.inf
    """The number of the crossing that ends the integration."""


class OdeintOptions(NamedTuple):
    """The arguments of `odeint` that `solve_ivp` has no counterpart for."""

    mxstep: int
    """The steps allowed between two output times, or 0 if the user has set no limit."""
    rare: dict[str, Any]
    """Those that only SciPy's own `odeint` can honour, by name."""


@dataclasses.dataclass(slots=True)
class Problem:
    slopes: Function
    start: float
    end: float
    y: np.ndarray
    method: str
    times: np.ndarray | None
    dense: bool
    events: list[Event] | None
    options: dict[str, Any]
    most_steps: float = math.inf
    stop_if_stiff: bool = False
    """Whether an explicit method should end early once the problem has proved stiff."""
    extinct_below: np.ndarray | None = None
    odeint: OdeintOptions | None = None
    needs_steps: bool = False
    """Whether the times of the steps are needed even where `times` is given."""
    latest: float | None = None
    """If the right-hand side jumps at the end, the last time before that jump."""

    @property
    def sign(self) -> int:
        return 1 if self.end >= self.start else -1

    @property
    def rtol(self) -> Any:
        return self.options.get("rtol", 1e-3)

    @property
    def atol(self) -> Any:
        return self.options.get("atol", 1e-6)

    @property
    def may_end_early(self) -> bool:
        """Whether it has a terminal event, so that `end` may be far beyond the real end."""
        terminal = any(event.lives < math.inf for event in self.events or ())
        return terminal or math.isinf(self.end)

    def until(self, end: float, latest: float | None = None) -> "Problem":
        """Return the first part of this problem."""
        times, options = self.times, self.options
        if times is not None:
            sign = self.sign
            times = times[: bisect.bisect_right(times, sign * end, key=lambda t: sign * t)]
        if (options.get("first_step") or 0) > abs(end - self.start):
            options = options | {"first_step": abs(end - self.start)}
        return dataclasses.replace(self, end=end, latest=latest, times=times, options=options)


def usual(
    fun: Any,
    t_span: Any,
    y0: Any,
    method: Any,
    t_eval: Any,
    dense_output: Any,
    events: Any,
    vectorized: Any,
    args: Any,
    options: dict[str, Any],
) -> Problem | None:
    """None for arguments that are wrong or rare: SciPy is left to deal with those."""
    try:
        (start, end), args = map(float, t_span), () if args is None else tuple(args)
        y, method = np.asarray(y0), _name(method)
        times = None if t_eval is None else np.array(t_eval, float)
        listed = None if events is None else [events] if callable(events) else list(events)
        problem = Problem(
            Function(fun, args, columns=bool(vectorized)),
            start,
            end,
            y.astype(float, casting="same_kind"),
            method,
            times,
            bool(dense_output),
            listed and [_event(each, args) for each in listed],
            options,
        )
        unused = options.keys() - _OPTIONS[method]
        fine = is_fine(problem) and _in_order(problem)
    except (TypeError, ValueError, KeyError):
        return None
    if not fine:
        return None
    if unused:
        names = ", ".join(f"`{name}`" for name in sorted(unused))
        # It begins as SciPy's warning does, so that a filter for that one still applies.
        text = f"The following arguments have no effect for a chosen solver, {method}: {names}."
        warnings.warn(text, stacklevel=3)
        problem.options = {name: options[name] for name in options.keys() - unused}
    if least(problem.rtol) < LEAST_RTOL:
        warnings.warn(
            f"At least one element of `rtol` is too small: it becomes {LEAST_RTOL}.", stacklevel=3
        )
        problem.options = problem.options | {"rtol": np.maximum(problem.rtol, LEAST_RTOL)}
    return problem


def least(tolerance: Any) -> float:
    return tolerance if type(tolerance) is float else np.min(tolerance)


def is_fine(problem: Problem) -> bool:
    y, options, length = problem.y, problem.options, abs(problem.end - problem.start)
    for name in ("rtol", "atol"):
        tolerance = options.get(name, 0.0)
        if not (type(tolerance) is float and tolerance >= 0):
            tolerance = np.asarray(tolerance, float)
            if tolerance.shape not in ((), y.shape) or not (tolerance >= 0).all():
                return False
    first = options.get("first_step")
    steps = options.get("max_step", 1) > 0 and (first is None or 0 < first <= length)
    state = y.ndim == 1 and len(y) > 0 and np.isfinite(y).all()
    return bool(steps and state and length > 0 and math.isfinite(problem.start))


def _in_order(problem: Problem) -> bool:
    if problem.times is None:
        return True
    sign = problem.sign
    times = problem.times if sign > 0 else -problem.times
    if times.ndim != 1 or not len(times):
        return False
    inside = sign * problem.start <= times[0] and times[-1] <= sign * problem.end
    return bool(inside and (times[1:] > times[:-1]).all())


def _name(method: Any) -> str:
    return method.__name__ if getattr(method, "__module__", "").startswith("scipy.") else method


def _event(function: Any, args: tuple[Any, ...]) -> Event:
    terminal = getattr(function, "terminal", None) or 0
    if terminal < 0 or terminal != int(terminal):
        raise ValueError(terminal)
    direction = float(getattr(function, "direction", 0))
    return Event(Function(function, args), direction, int(terminal) or math.inf)
