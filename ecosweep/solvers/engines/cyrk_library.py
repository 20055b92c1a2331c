"""Calls CyRK's solvers through the C functions that it exports for Numba."""

import ctypes
import functools
from typing import Any

import numpy as np

from ecosweep import cache

_METHODS = {"BDF": 6, "LSODA": 7, "Radau": 8}
_EXPECTED_STEPS, _NO_LIMIT_IN_MB = 256, 10**6
_SHORT = 50
_NO_TIMES = np.empty(0)


@functools.cache
def library() -> Any:
    """Import CyRK, which takes a second. Return None where it is missing or cannot run."""
    try:
        with cache.off_the_clock():
            from CyRK.nb import numba_solver
    except (ImportError, RuntimeError):
        return None
    return numba_solver


class Run:
    """One integration, forwards in time. CyRK owns its memory for as long as this is kept."""

    def __init__(
        self,
        method: str,
        function: int,
        arguments: np.ndarray,
        span: tuple[float, float],
        y: np.ndarray,
        *,
        rtol: np.ndarray,
        atol: np.ndarray,
        first_step: float,
        max_step: float,
        most_steps: int,
        times: np.ndarray = _NO_TIMES,
        dense: bool = False,
    ) -> None:
        """A `first_step` of 0 is chosen by the method. CyRK refuses one of over half the span."""
        cyrk, self._n = library(), len(y)
        y, times = np.ascontiguousarray(y), np.ascontiguousarray(times)
        self._pointer = pointer = cyrk.c_numba_cysolve_ivp(
            function,
            *span,
            *(y.ctypes.data, len(y)),
            *(_METHODS[method], _EXPECTED_STEPS, 0),
            *(arguments.ctypes.data, arguments.nbytes),
            *(most_steps, _NO_LIMIT_IN_MB, dense),
            *(times.ctypes.data, len(times)),
            *(None, None, 0),  # No function to call first, and no events.
            *(rtol.ctypes.data, len(rtol), atol.ctypes.data, len(atol)),
            *(max_step, first_step, True),
        )
        self._free = cyrk.c_free
        self.success: bool = cyrk.c_get_success(pointer)
        self.steps: int = cyrk.c_get_steps(pointer)
        self.out_of_steps = (
            cyrk.c_get_status(pointer) == cyrk.CyrkErrorCodes.MAX_STEPS_USER_EXCEEDED
        )
        size = cyrk.c_get_size(pointer)
        self.t = _copied(cyrk.c_get_t_ptr(pointer), size)
        self.y = _copied(cyrk.c_get_y_ptr(pointer), size * len(y)).reshape(size, len(y))
        """The samples if `times` were given, and else the start and the steps."""

    @property
    def state(self) -> np.ndarray:
        """The last state of a run that has succeeded."""
        return _copied(library().c_get_y_now(self._pointer), self._n)

    def __del__(self) -> None:
        if hasattr(self, "_free"):
            self._free(self._pointer)

    def rows_at(self, times: np.ndarray) -> np.ndarray:
        """Return a row for each time within the span of a dense run that has succeeded."""
        times, out = np.ascontiguousarray(times, float), np.full((len(times), self._n), np.nan)
        library().c_call_vec(self._pointer, times.ctypes.data, len(times), out.ctypes.data)
        return out

    def __call__(self, t: Any) -> np.ndarray:
        """Return the state at a time, or a column for each of several, as SciPy does."""
        return self.rows_at(t).T if np.ndim(t) else self.rows_at(np.array([t]))[0]


def _copied(pointer: Any, size: int) -> np.ndarray:
    if size < _SHORT:
        return np.array(pointer[:size], float)
    out = np.empty(size)
    ctypes.memmove(out.ctypes.data, pointer, out.nbytes)
    return out
