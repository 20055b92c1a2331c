"""What `solve_ivp` is asked, and what it answers."""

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
MESSAGES = {
    0: "The solver successfully reached the end of the integration interval.",
    1: "A termination event occurred.",
    -1: "Required step size is less than spacing between numbers.",
    -2: "The steps allowed have all been taken.",
}


class Result(dict[str, Any]):
    """The fields of SciPy's result, as attributes or as keys."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        from scipy.optimize import OptimizeResult

        return repr(OptimizeResult(self))


class Event(NamedTuple):
    function: Function
    direction: float = 0
    lives: float = math.inf
    """The number of the crossing that ends the integration."""

    def for_scipy(self) -> Any:
        def event(t: float, y: np.ndarray) -> Any:
            return self.function(t, y)

        vars(event).update(
            direction=self.direction, terminal=0 if self.lives == math.inf else self.lives
        )
        return event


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

    @property
    def sign(self) -> int:
        return 1 if self.end >= self.start else -1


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
        fine = is_fine(problem) and options.keys() <= _OPTIONS[method] and _in_order(problem)
    except (TypeError, ValueError, KeyError):
        return None
    if fine and least(options.get("rtol", 1.0)) < LEAST_RTOL:
        warnings.warn(
            f"At least one element of `rtol` is too small: it becomes {LEAST_RTOL}.", stacklevel=3
        )
        problem.options = options | {"rtol": np.maximum(options["rtol"], LEAST_RTOL)}
    return problem if fine else None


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
    state = y.ndim == 1 and len(y) > 0 and math.isfinite(y @ y)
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
