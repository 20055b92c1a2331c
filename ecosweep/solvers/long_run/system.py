"""A user's right-hand side, as `attractor` examines it at states of its own choosing."""

import contextlib
import functools
from collections.abc import Callable

import numpy as np

from ecosweep.errors import InputError
from ecosweep.solvers.equations import Function, record, say_why, transcribe
from ecosweep.solvers.recording import tangent
from ecosweep.solvers.recording.tape import Unrecordable

RightHandSide = Callable[..., np.ndarray]

_NOISY, _QUIET = 1e-9, 1e-11
"""Rounding errors in a per-capita growth rate, relative to that rate."""


class System:
    """The equations dy/dt = function(t, y), which start at `y0` and run until `t_end`."""

    def __init__(self, function: Function, y0: np.ndarray, t_end: float) -> None:
        self.function, self.y0, self.t_end = function, y0, t_end
        self.compiled = True
        self.has_switch = True
        """Whether the slopes may jump as the state changes."""
        self.reads_time = True
        """Whether the slopes may depend on the time."""
        self._evaluate: RightHandSide | Function = function
        try:
            record(function, 0.0, y0)
        except Unrecordable as refusal:
            self.compiled = False
            self._check_length()
            say_why(refusal)
        else:
            equations = transcribe(function, len(y0))
            self._evaluate = equations.evaluator()
            self.has_switch = tangent.has_switch(equations.script)
            self.reads_time = tangent.reads_time(equations.script)

    def use_python(self) -> None:
        """Stop relying on compiled code, which a solve may have found to be wrong."""
        self.compiled, self._evaluate = False, self.function
        self.has_switch = self.reads_time = True

    def _check_length(self) -> None:
        length = np.size(self.function(0.0, self.y0.copy()))
        if length != len(self.y0):
            raise InputError(
                f"attractor needs a slope for each of the {len(self.y0)} variables in `y0`, but "
                f"`fun` returns {length}."
            )

    def slopes(self, t: float, y: np.ndarray) -> np.ndarray:
        """Return dy/dt, or NaN if the function raises: the solution may never reach this state."""
        try:
            return np.array(self._evaluate(t, y.copy()), float).ravel()
        except Exception:
            return np.full(len(y), np.nan)

    def rewritten(self, t: float, y: np.ndarray) -> np.ndarray:
        """Return the state as the function leaves it, after a line such as `y[y < 1e-6] = 0`."""
        changed = y.copy()
        with contextlib.suppress(Exception):
            self.function(t, changed)
        return changed

    def slopes_with(self, t: float, y: np.ndarray, variable: int, value: float) -> np.ndarray:
        """Return dy/dt after one variable has been given another value."""
        changed = y.copy()
        changed[variable] = value
        return self.slopes(t, changed)

    def slope_at_zero(self, t: float, y: np.ndarray, variable: int) -> float:
        """Return a variable's slope when it is zero, or its limit there, as for y log y."""
        slope = self.slopes_with(t, y, variable, 0.0)[variable]
        if np.isnan(slope) and abs(self.slopes_with(t, y, variable, 1e-200)[variable]) < 1e-150:
            return 0.0
        return slope

    def least_accurate_density(self, t: float, y: np.ndarray, variable: int) -> float:
        """Return the density below which rounding spoils a per-capita growth rate, or else 0.

        Ivlev's response, 1 - exp(-y), is an example: it loses a digit for each decade of y.
        """

        offsets, residuals = _cubic_residuals()

        def noise(density: float) -> float:
            densities = density * (1 + 1e-3 * offsets)
            slopes = [self.slopes_with(t, y, variable, each)[variable] for each in densities]
            rates = slopes / densities
            return abs(residuals @ rates).max() / (abs(rates).max() + 1e3 / self.t_end)

        top = 1e-3 * max(abs(y).max(), 1)
        density = np.pi * 1e-30
        while density < top and not noise(density) > _NOISY:
            density *= 1e3
        while density < top:
            density *= 10
            if noise(density) < _QUIET and noise(1.7 * density) < _QUIET:
                return density
        return 0.0

    def is_forced(self, times: np.ndarray, y: np.ndarray, tolerance: np.ndarray | float) -> bool:
        """Say whether the slopes at one state differ between some times."""
        if not self.reads_time:
            return False
        first = self.slopes(times[0], y)
        return any((abs(self.slopes(t, y) - first) > tolerance).any() for t in times[1:])


def compiled_derivative(function: RightHandSide | Function, n: int) -> RightHandSide | None:
    """Compile the Jacobian times a direction, as a function of the state and the direction joined.

    Return None if that is not possible.
    """

    def product(t: float, both: np.ndarray) -> np.ndarray:
        return tangent.derivative(function, t, both[:n], both[n:])

    try:
        equations = transcribe(Function(product), 2 * n)
    except Exception:
        return None
    return equations.evaluator()


@functools.cache
def _cubic_residuals() -> tuple[np.ndarray, np.ndarray]:
    """Return uneven points, and the matrix that gives what a cubic misses of values at them."""
    points = np.sqrt([0, 1, 2, 3, 5, 7, 11])
    powers = np.vander(points, 4)
    return points, np.eye(len(points)) - powers @ np.linalg.pinv(powers)


def scattered(count: int) -> np.ndarray:
    """Return numbers that cover the range from 0 to 1 evenly, but not periodically."""
    return np.arange(1, count + 1) * (np.sqrt(5) - 1) / 2 % 1
