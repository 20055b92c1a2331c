"""A solution at any time between its steps."""

from typing import Any

import numpy as np

from ecosweep.numerics.runge_kutta import interpolate
from ecosweep.solvers.running.job import TERMS


class Interpolant:
    """Called with a time or an array of them, as SciPy's `OdeSolution` is."""

    def __init__(self, ts: np.ndarray, sign: int, pieces: np.ndarray, method: str) -> None:
        """`pieces` are the rows of that name in a job's log."""
        self.ts, self.t_min, self.t_max = ts, ts.min(), ts.max()
        self.n_segments, self.ascending, self._sign = len(ts) - 1, sign > 0, sign
        self._method, self._pieces = method, pieces
        rows = pieces.reshape(-1, 1 + TERMS[method], pieces.shape[1])
        self._starts, self._lengths = rows[:, 0, 1].copy(), rows[:, 1, 1].copy()
        self._terms = rows[:, :, 2:].transpose(1, 2, 0)

    @property
    def interpolants(self) -> list["Interpolant"]:
        """One for each step."""
        steps = enumerate(np.split(self._pieces, self.n_segments))
        return [
            Interpolant(self.ts[i : i + 2], self._sign, rows, self._method) for i, rows in steps
        ]

    def __call__(self, t: Any) -> np.ndarray:
        t = self._sign * np.asarray(t, float)
        if t.ndim > 1:
            raise ValueError("`t` must be a float or a 1-D array.")
        piece = np.maximum(np.searchsorted(self._starts, t) - 1, 0)
        y, *terms = self._terms[:, :, piece]
        return interpolate(y, terms, (t - self._starts[piece]) / self._lengths[piece])
