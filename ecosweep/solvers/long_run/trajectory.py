"""Follows a system for a long time, with the method and the coordinates that it needs."""

import copy
import dataclasses
import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from ecosweep.solvers import ivp
from ecosweep.solvers.equations import Function
from ecosweep.solvers.long_run.coordinates import RTOL, Coordinates
from ecosweep.solvers.long_run.system import RightHandSide, System, scattered
from ecosweep.solvers.parts import Ending
from ecosweep.solvers.problem import Event, Problem

Outcome = Literal["arrived", "diverged", "gave up"]

_MOST_STEPS = 1_000_000
"""For each half of the run."""
_STEPS_AT_ONCE, _STEPS_AT_ONCE_IN_PYTHON, _FIRST_STEPS = 20_000, 1000, 200
_STIFF_STEP = 2.0
"""In units of the fastest time scale. DOP853 is stable up to 6, and accurate up to far less."""
_HOPELESS = 100
"""A run is given up early if, at its present pace, it would need this many times its steps."""


class Piece(NamedTuple):
    """The result of one solve, with a column of `z` for each time."""

    coordinates: Coordinates
    t: np.ndarray
    z: np.ndarray
    interpolant: Callable[[np.ndarray], np.ndarray] | None


class Trajectory:
    """A solution that is extended piece by piece. `t` and `z` are where it has got to."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.coordinates = Coordinates.choose(system)
        self.t = 0.0
        self.z = self.coordinates.encode(system.y0, np.log(abs(system.y0)))
        self.pieces: list[Piece] = []
        self.largest = abs(system.y0)
        """The greatest absolute value of each variable so far."""
        self.extinct = np.zeros(len(self.z), bool)
        """Whether each variable is a population that has reached zero in a finite time."""
        self.method = "DOP853"
        self.methods_run: list[str] = []
        self.max_step = system.t_end / 200
        if not system.compiled and system.is_forced(system.t_end * scattered(500), system.y0, 0):
            self.max_step = system.t_end / 2000  # Only compiled code ends its steps at pulses.
        self._loosened = False

    @property
    def y(self) -> np.ndarray:
        return self.coordinates.decode(self.z)

    def copy(self) -> "Trajectory":
        """Return a trajectory that can be extended without changing this one."""
        other = copy.copy(self)
        other.z, other.extinct = self.z.copy(), self.extinct.copy()
        other.pieces = list(self.pieces)
        return other

    def advance(self, end: float, dense: bool = False) -> Outcome:
        """Go on until `end`. With `dense`, the new pieces have interpolants."""
        steps_left = _MOST_STEPS
        while self.t < end and steps_left > 0:
            # A short first piece finds the sizes of the variables that start at zero.
            lacks_size = ((self.largest == 0) & ~self.coordinates.nonnegative).any()
            steps = _STEPS_AT_ONCE if self.system.compiled else _STEPS_AT_ONCE_IN_PYTHON
            if lacks_size and not self.pieces:
                steps = _FIRST_STEPS
            start, result = self.t, self._solve(end, dense, steps)
            self._accept(result)
            steps_left -= (
                max(len(result.t), 100) if result.status != Ending.TOO_MANY_STEPS else steps
            )
            if result.status == Ending.EVENT:
                return "diverged"
            ran_out = result.status == Ending.TOO_MANY_STEPS and steps != _FIRST_STEPS
            far_to_go = end - self.t > 5 * (self.t - start)
            if result.status == Ending.STIFF or (
                ran_out and far_to_go and self._needs_stiff_method()
            ):
                self.method = "LSODA"
                continue
            crawls = ran_out and (self.t - start) / steps * steps_left * _HOPELESS < end - self.t
            if result.status == Ending.FAILED or crawls:
                if self._blows_up():
                    return "diverged"
                if not self._try_another_way():
                    return "gave up"
        return "arrived" if self.t >= end else "gave up"

    def solve(self, rhs: RightHandSide, start: float, end: float, z: np.ndarray, **how: Any) -> Any:
        """Solve some equations by the present method. `how` has other fields of `Problem`."""
        vars(rhs)["__wrapped__"] = self.system.function.function  # Notices then name the user's.
        options = how.pop("options") | {"max_step": self.max_step}
        fields: dict[str, Any] = {
            "method": self.method,
            "times": None,
            "dense": False,
            "events": None,
        } | how
        problem = Problem(
            Function(rhs), start, end, z, options=options, stop_if_stiff=True, **fields
        )
        result = ivp.solve(problem)
        if result.status == Ending.STIFF and problem.times is not None:
            result = ivp.solve(dataclasses.replace(problem, method="LSODA"))
        return result

    def _solve(self, end: float, dense: bool, steps: int) -> Any:
        coordinates = self.coordinates
        log_bound = np.log(coordinates.bound / coordinates.reference)
        upper = np.where(coordinates.logarithmic, log_bound, coordinates.bound)
        lower = np.where(coordinates.logarithmic, -np.inf, -coordinates.bound)

        def margin(t: float, z: np.ndarray) -> float:
            return np.min(np.minimum(upper - z, z - lower))

        # The linear algebra of a stiff method could introduce an absent species by rounding.
        absent = (self.z == 0) & ~coordinates.logarithmic & (self.method != "DOP853")
        absent &= self.system.slopes(self.t, self.y) == 0
        while True:
            try:
                result = self.solve(
                    coordinates.right_hand_side(self.system, absent),
                    self.t,
                    end,
                    self.z,
                    dense=dense,
                    events=[Event(Function(margin), lives=1)],
                    options={"rtol": RTOL, "atol": coordinates.atol},
                    most_steps=steps,
                )
            except Exception:
                # A long step that will be rejected can try a state that the function refuses.
                if self.max_step < self.system.t_end / 50_000:
                    raise
                self.max_step /= 20
                continue
            arrivals = absent & (abs(result.y) > 0).any(axis=1)
            if not arrivals.any():
                return result
            absent &= ~arrivals

    def _accept(self, result: Any) -> None:
        if self.method not in self.methods_run:
            self.methods_run.append(self.method)
        if not result.compiled:
            self.system.use_python()
        # LSODA can take steps that do not move the time on, and steps to NaN.
        finite = np.logical_and.accumulate(np.isfinite(result.y).all(axis=0))
        kept = finite & (np.diff(result.t, prepend=-math.inf) > 0)
        if not finite.all():
            result.status = Ending.FAILED
        if kept.sum() < 2:
            return
        piece = Piece(self.coordinates, result.t[kept], result.y[:, kept], result.sol)
        self.pieces.append(piece)
        self.t, self.z = piece.t[-1], piece.z[:, -1].copy()
        sizes = abs(self.coordinates.decode(piece.z)).max(axis=1)
        self.largest = np.maximum(self.largest, sizes)
        self.coordinates = self.coordinates.with_sizes(self.largest)
        y = self.y
        zeroed = self.coordinates.logarithmic & (y > 0) & (self.system.rewritten(self.t, y) == 0)
        for i in np.flatnonzero(zeroed).tolist():
            self.coordinates = self.coordinates.without_logarithm(i, self.largest[i])
            self.z[i], self.extinct[i] = 0.0, True

    def _needs_stiff_method(self) -> bool:
        """Say whether stability limits the steps. SciPy's stepper does not tell us this itself."""
        if self.method != "DOP853" or not self.pieces:
            return False
        rhs = self.coordinates.right_hand_side(self.system)
        scales = np.where(self.coordinates.logarithmic, 1.0, abs(self.z))
        slopes, direction, rate = rhs(self.t, self.z), scattered(len(self.z)), 0.0
        for _ in range(8):  # The power method finds the fastest rate.
            direction /= np.linalg.norm(direction)
            change = rhs(self.t, self.z + 1e-7 * scales * direction) - slopes
            direction = change / np.where(scales == 0, np.inf, 1e-7 * scales)
            rate = float(np.linalg.norm(direction))
            if not 0 < rate < math.inf:
                return False
        return rate * np.median(np.diff(self.pieces[-1].t[-100:])) > _STIFF_STEP

    def _instant_rates(self) -> np.ndarray:
        """Return each variable's relative rate of change, per billionth of the time so far."""
        y = np.where(
            self.coordinates.logarithmic, np.maximum(self.y, self.coordinates.floor), self.y
        )
        return self.system.slopes(self.t, y) / y * 1e-9 * self.t

    def _blows_up(self) -> bool:
        """Say whether a variable is on its way to infinity at this very time."""
        y = self.y
        growing = (self._instant_rates() > 1) & (abs(y) >= self.largest) & (y != 0)
        if not growing.any():
            return False
        # At a pole of the function, the slope is infinite but the variable is not.
        slopes = self.system.slopes(self.t, y)
        further = self.system.slopes(self.t, np.where(growing, 2 * y, y))
        return not (further / slopes < 1)[growing].all()

    def _try_another_way(self) -> bool:
        """Change whatever may have stopped the solver. Return False if nothing is left to try."""
        system, coordinates, y = self.system, self.coordinates, self.y
        just_after = min(self.t + 1e-9 * system.t_end, system.t_end)
        vanishing = self._instant_rates() < -1
        for i in np.flatnonzero(coordinates.logarithmic).tolist():
            stays_zero = not abs(system.slope_at_zero(just_after, y, i)) > 0
            if vanishing[i] or not stays_zero:
                # It dies out in a finite time, or else it is no population after all.
                self.coordinates = self.coordinates.without_logarithm(i, self.largest[i])
                self.z[i] = 0.0 if stays_zero else y[i]
                self.extinct[i] = stays_zero
        if self.coordinates is not coordinates:
            return True
        if not self._loosened:
            self._loosened = True
            self.coordinates = coordinates.loosened(self.largest, system.y0).with_rounding_found(
                system, self.t, np.maximum(y, np.where(coordinates.logarithmic, 1e-100, -np.inf))
            )
            return True
        if self.method == "LSODA":
            self.method = "Radau"
            return True
        return False
