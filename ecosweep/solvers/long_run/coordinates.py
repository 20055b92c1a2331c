"""The variables in which `attractor` integrates: logarithms for populations, and the rest as given.

A population is a positive variable whose slope is zero when it is zero. Its logarithm can fall as
far as it likes and come back, and the population never changes sign.
"""

import dataclasses

import numpy as np

from ecosweep.solvers.long_run.system import RightHandSide, System, scattered

RTOL = 1e-11
_LOG_ATOL = 1e-10
_ORDINARY = 1e-13
"""The absolute tolerance of a variable that may change sign, relative to its size."""
_DEEP = 1e-140
"""The same for one that cannot. Its reciprocal can be squared without overflow."""
BOUNDLESS = 1e50
"""A variable has diverged when it is this many times its first value, and at least this large."""


@dataclasses.dataclass(frozen=True)
class Coordinates:
    """How each variable y is held as a number z. All fields have an element for each variable."""

    logarithmic: np.ndarray
    """Whether z is log(y / reference). Otherwise z is y."""
    nonnegative: np.ndarray
    """Whether the variable seems unable to fall below zero."""
    reference: np.ndarray
    floor: np.ndarray
    """A rarer population has the per-capita growth rate that it would have at this density."""
    accurate_from: np.ndarray
    """The same, for a rate that rounding spoils at low density. The others do not feel this."""
    bound: np.ndarray
    atol: np.ndarray
    """The absolute tolerance of z."""

    @classmethod
    def choose(cls, system: System) -> "Coordinates":
        """Sort the variables by their slopes at zero, at a few times and states."""
        y0, n = system.y0, len(system.y0)
        present = np.where(y0 == 0, 0.37, y0)
        factors = np.exp(3 * scattered(2 * n).reshape(2, n) - 1.5)
        probes = list(
            zip(system.t_end * scattered(3), [present, *(present * factors)], strict=True)
        )
        at_zero = np.array([[system.slope_at_zero(t, y, i) for i in range(n)] for t, y in probes])
        logarithmic = (y0 > 0) & (at_zero == 0).any(axis=0) & ~(abs(at_zero) > 0).any(axis=0)
        sizes = np.where(y0 == 0, 1.0, np.maximum(abs(y0), 1e-200))
        deep = _DEEP * np.maximum(sizes, 1e-10)
        chosen = cls(
            logarithmic=logarithmic,
            nonnegative=(y0 >= 0) & ~(at_zero < 0).any(axis=0),
            reference=sizes,
            floor=deep,
            accurate_from=np.zeros(n),
            bound=BOUNDLESS * np.maximum(sizes, 1),
            atol=np.where(logarithmic, _LOG_ATOL, deep),
        )
        return chosen.with_sizes(abs(y0)).with_rounding_found(system, 0.0, present)

    def with_sizes(self, sizes: np.ndarray) -> "Coordinates":
        """Fit the tolerances of variables that may change sign to the sizes that they reach."""
        atol = np.where(self.nonnegative, self.atol, np.maximum(self.atol, _ORDINARY * sizes))
        return dataclasses.replace(self, atol=atol)

    def with_rounding_found(self, system: System, t: float, y: np.ndarray) -> "Coordinates":
        """Look for per-capita growth rates that are inaccurate at low density, near this state."""
        densities = self.accurate_from.copy()
        for i in np.flatnonzero(self.logarithmic).tolist():
            densities[i] = max(densities[i], system.least_accurate_density(t, y, i))
        return dataclasses.replace(self, accurate_from=densities)

    def loosened(self, sizes: np.ndarray, y0: np.ndarray) -> "Coordinates":
        """Give ordinary tolerances to all variables that are not in logarithms."""
        # A variable that starts at zero and holds only rounding errors has no size of its own.
        is_noise = (y0 == 0) & (sizes < 1e3 * _ORDINARY * sizes.max())
        ordinary = _ORDINARY * np.where(is_noise, sizes.max(), sizes)
        atol = np.where(self.logarithmic, self.atol, np.maximum(self.atol, ordinary))
        return dataclasses.replace(self, atol=atol)

    def without_logarithm(self, variable: int, size: float) -> "Coordinates":
        """Hold a variable that has reached zero as it is given, with an ordinary tolerance."""
        logarithmic, atol = self.logarithmic.copy(), self.atol.copy()
        logarithmic[variable], atol[variable] = False, _ORDINARY * size
        return dataclasses.replace(self, logarithmic=logarithmic, atol=atol)

    def encode(self, y: np.ndarray, log_y: np.ndarray) -> np.ndarray:
        """Return z for one state, given both as it is and in logarithms."""
        return np.where(self.logarithmic, log_y - np.log(self.reference), y)

    def decode(self, z: np.ndarray) -> np.ndarray:
        """Return y for one z, or for a column of z at each time."""
        is_zero = self.nonnegative & (z.T < 0) & (-1e4 * self.atol < z.T)
        plain = np.where(is_zero, 0.0, z.T)
        return np.where(self.logarithmic, self.reference * np.exp(z.T), plain).T

    def logarithms(self, z: np.ndarray) -> np.ndarray:
        """Return log |y|, which for a population is right even where y underflows."""
        return np.where(self.logarithmic, z.T + np.log(self.reference), np.log(abs(z.T))).T

    def right_hand_side(self, system: System, absent: np.ndarray | None = None) -> RightHandSide:
        """Return dz/dt as a function of t and z. The variables in `absent` are read as zero."""
        function = system.function
        logs = np.flatnonzero(self.logarithmic)
        plain = np.flatnonzero(self.nonnegative & ~self.logarithmic)
        zeros = np.flatnonzero([] if absent is None else absent)
        rounded = np.flatnonzero(self.logarithmic & (self.accurate_from > 0))
        reference, slack = self.reference[logs], 1e4 * self.atol[plain]
        lowest = np.log(self.floor[logs] / reference)
        highest = np.log(1e3 * self.bound[logs] / reference)
        accurate_from = self.accurate_from[rounded]

        def rhs(t: float, z: np.ndarray) -> np.ndarray:
            y = z.copy()
            if len(logs):
                y[logs] = reference * np.exp(np.minimum(np.maximum(z[logs], lowest), highest))
            if len(plain):  # A value that is negative only within the tolerance counts as zero.
                y[plain] = z[plain] + np.minimum(np.maximum(-z[plain], 0.0), slack)
            if len(zeros):
                y[zeros] = 0.0
            slopes = np.array(np.ravel(function(t, y.copy())), float)
            if len(logs):
                slopes[logs] = slopes[logs] / y[logs]
            if len(rounded):
                y[rounded] = np.maximum(y[rounded], accurate_from)
                slopes[rounded] = np.ravel(function(t, y.copy()))[rounded] / y[rounded]
            return slopes

        return rhs
