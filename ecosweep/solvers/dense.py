"""A solution at any time between its steps. Importing this module imports SciPy."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import OdeSolution

from ecosweep.numerics.runge_kutta import interpolate


class Interpolant(OdeSolution):
    """SciPy's `OdeSolution`, with the polynomials of all the steps in one array."""

    def __init__(
        self, edges: np.ndarray, lengths: np.ndarray, terms: np.ndarray, sign: int = 1
    ) -> None:
        """`edges` ascend, and are `sign` times the user's times.

        `terms` is indexed by step, term and variable: the first state, and then the terms that
        `interpolate` takes. A step that an event has cut short keeps its whole length.
        """
        self._edges, self._lengths, self._terms, self._sign = edges, lengths, terms, sign
        self.ts = sign * edges
        self.ts_sorted = self.ts[::sign]
        self.t_min, self.t_max = self.ts_sorted[0], self.ts_sorted[-1]
        self.n_segments, self.ascending = len(lengths), sign > 0
        self.side = "left" if self.ascending else "right"

    @classmethod
    def sampled(
        cls, edges: np.ndarray, solution: Callable[[np.ndarray], np.ndarray], degree: int
    ) -> "Interpolant":
        """Copy a solution that is a polynomial within each step, and gives a row for each time."""
        nodes, to_terms = _fitting(degree)
        lengths = np.diff(edges)
        times = np.minimum(edges[:-1, None] + lengths[:, None] * nodes, edges[-1])
        values = solution(times.ravel()).reshape(len(lengths), len(nodes), -1)
        terms = to_terms @ (values - values[:, :1])
        terms[:, 0] += values[:, 0]
        return cls(edges, lengths, terms)

    @classmethod
    def undefined(cls, start: float, end: float, n: int) -> "Interpolant":
        sign = 1 if end > start else -1
        return cls(sign * np.array([start, end]), np.ones(1), np.full((1, 2, n), np.nan), sign)

    def ending_at(self, end: float) -> "Interpolant":
        """Cut the last step short."""
        return Interpolant(np.append(self._edges[:-1], end), self._lengths, self._terms, self._sign)

    def with_time_negated(self) -> "Interpolant":
        return Interpolant(self._edges, self._lengths, self._terms, -self._sign)

    @property
    def interpolants(self) -> list["Interpolant"]:
        """One for each step."""
        edges, lengths, terms = self._edges, self._lengths, self._terms
        return [
            Interpolant(edges[i : i + 2], lengths[i : i + 1], terms[i : i + 1], self._sign)
            for i in range(self.n_segments)
        ]

    def __call__(self, t: Any) -> np.ndarray:
        t = self._sign * np.asarray(t, float)
        if t.ndim > 1:
            raise ValueError("`t` must be a float or a 1-D array.")
        step = np.searchsorted(self._edges[1:-1], t)
        share = (t - self._edges[step]) / self._lengths[step]
        if not t.ndim:  # The same polynomial, in fewer calls of NumPy.
            weights, share = [1.0], float(share)
            for k in range(self._terms.shape[1] - 1):
                weights.append(weights[-1] * (1 - share if k % 2 else share))
            return np.dot(weights, self._terms[step])
        y, *terms = self._terms.transpose(1, 2, 0)[:, :, step]
        return interpolate(y, terms, share)


@functools.cache
def _fitting(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Chebyshev's nodes in a step, and the matrix from values there to terms."""
    nodes = (1 + np.polynomial.chebyshev.chebpts1(degree + 1)) / 2
    first, *terms = np.eye(degree + 1)
    return nodes, np.linalg.inv(interpolate(first, terms, nodes[:, None]))


def join_solutions(solutions: list[Any]) -> OdeSolution | None:
    """Put them end to end. A part that took no step has None, or one of no length."""
    given = [each for each in solutions if each is not None]
    solutions = [each for each in given if each.t_min < each.t_max] or given[:1]
    if len(solutions) <= 1:
        return solutions[0] if solutions else None
    ts = np.concatenate([solutions[0].ts[:1], *(each.ts[1:] for each in solutions)])
    if not all(isinstance(each, Interpolant) for each in solutions):
        return OdeSolution(ts, [step for each in solutions for step in each.interpolants])
    most, sign = max(each._terms.shape[1] for each in solutions), solutions[0]._sign
    padded = [np.pad(s._terms, ((0, 0), (0, most - s._terms.shape[1]), (0, 0))) for s in solutions]
    lengths = np.concatenate([each._lengths for each in solutions])
    return Interpolant(sign * ts, lengths, np.concatenate(padded), sign)
