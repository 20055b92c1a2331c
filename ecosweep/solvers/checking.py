"""Compares compiled code with the Python function that it was traced from.

The tracer is meant to be exact, and this guards against its mistakes. Points are rows of the
program's own time followed by the state. A difference raises `Unrecordable`.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.running.evaluator import Evaluator

if TYPE_CHECKING:
    from ecosweep.solvers.equations import Equations, Function

_AGREEMENT = 1e-6
_NUDGE = 1e-9
_ROUNDING = 1e-14
_PROBING_STEPS = 30
_DIFFERS = "gives other values when it is compiled"


def check_slopes(equations: "Equations", slopes: "Function", points: np.ndarray) -> None:
    sign = equations.sign
    _check(
        equations.evaluator("slopes"),
        lambda t, y: sign * np.asarray(slopes(sign * t, y), float).ravel(),
        points,
    )


def check_beside(equations: "Equations", beside: Sequence["Function"], points: np.ndarray) -> None:
    """Check the events, or the noise of a stochastic equation."""

    def python(t: float, y: np.ndarray) -> np.ndarray:
        values = [np.array(each(equations.sign * t, y.copy()), float).ravel() for each in beside]
        return np.concatenate(values)

    _check(equations.evaluator("events"), python, points)


def _check(compiled: Evaluator, python: Callable[..., np.ndarray], points: np.ndarray) -> None:
    def holds_at(point: np.ndarray) -> bool:
        t, y = point[0], point[1:]
        try:
            theirs = python(t, y.copy())
        except Exception:  # Compiled code gives NaN in place of an error.
            return not np.isfinite(compiled(t, y)).all()
        return agrees(compiled, t, y, theirs)

    with np.errstate(all="ignore"):
        for point in np.atleast_2d(points):
            if not np.isfinite(point).all() or holds_at(point):
                continue
            # On a threshold, rounding alone can send the two down different branches.
            if not (holds_at(point * (1 - _NUDGE)) and holds_at(point * (1 + _NUDGE))):
                raise Unrecordable(_DIFFERS)


def agrees(compiled: Evaluator, t: float, y: np.ndarray, theirs: np.ndarray) -> bool:
    """Return whether the compiled values are `theirs`, up to rounding, element by element."""
    ours = compiled(t, y)
    if ours.tobytes() == theirs.tobytes():
        return True
    with np.errstate(all="ignore"):
        miss, allowed = abs(ours - theirs), _AGREEMENT * abs(theirs)
        if (miss < allowed).all():
            return True
        # Where large terms cancel, as at an equilibrium, their rounding is what is left.
        terms = abs(compiled.terms)
        allowed = allowed + _ROUNDING * terms[terms < np.inf].max()
        undefined = ~np.isfinite(ours) & ~np.isfinite(theirs)
        fine = undefined | ((miss <= allowed) & np.isfinite(theirs))
        if fine.all():
            return True
        shaken = compiled(t, y * (1 + _NUDGE * np.sin(np.arange(1, len(y) + 1))))
        return bool((fine | (miss <= 0.01 * abs(shaken - ours))).all())


def raise_as_python_would(
    equations: "Equations", slopes: "Function", t: float, end: float, y: np.ndarray
) -> None:
    """Take a few steps with the Python function from where a compiled solve has failed.

    Compiled code gives NaN where Python raises, and the user needs to see Python's own error.
    """
    from scipy.integrate import RK23

    compiled, sign = equations.evaluator(), equations.sign

    def both(t: float, y: np.ndarray) -> Any:
        if not np.isfinite(y).all():
            return np.full_like(y, np.nan)
        theirs = np.asarray(slopes(t, y.copy()), float).ravel()
        if np.isfinite(theirs).all() and np.isnan(compiled(sign * t, y)).any():
            check_slopes(equations, slopes, np.append(sign * t, y))
        return theirs

    with np.errstate(all="ignore"):
        solver = RK23(both, t, y, end)
        for _ in range(_PROBING_STEPS):
            if solver.status == "running" and np.isfinite(solver.h_abs):
                solver.step()
