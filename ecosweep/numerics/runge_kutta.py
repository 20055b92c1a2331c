"""Writes the step of one of Dormand and Prince's explicit methods, in vector lanes.

The methods, their error estimates and their interpolants are those of Hairer, Nørsett & Wanner
(1993), Solving Ordinary Differential Equations I. The coefficients are read from SciPy.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecosweep.numerics.emit import Code, Memory, Value, Variable, fma, sqrt, where


class Tableau(NamedTuple):
    stages: int
    """The slope after these is that at the step's end. Any later ones serve the interpolant."""
    rows: np.ndarray
    nodes: np.ndarray
    errors: Sequence[np.ndarray]
    dense: np.ndarray


def tableau(name: str) -> Tableau:
    from scipy.integrate import DOP853, RK45

    method = {"DOP853": DOP853, "RK45": RK45}[name]
    stages, extra = method.n_stages, getattr(method, "A_EXTRA", ())
    rows = np.zeros((stages + 1 + len(extra),) * 2)
    for row, weights in zip(rows, [*method.A, method.B, *extra], strict=True):
        row[: len(weights)] = weights
    nodes = np.array([*method.C, 1, *getattr(method, "C_EXTRA", ())])
    if method is RK45:
        return Tableau(stages, rows, nodes, [RK45.E], RK45.P[:, 3:].T)
    return Tableau(stages, rows, nodes, [DOP853.E5, DOP853.E3], DOP853.D)


class Step(NamedTuple):
    """From `y`, over the time `h`. Slope number s of variable i is `slopes[s * n + i]`."""

    code: Code
    method: Tableau
    n: Any
    y: Memory
    h: Value
    slopes: Memory

    def advance(self, stage: int, x: Memory) -> None:
        """The state at which a stage's slope is to be taken."""
        weights = {s: self.h * a for s, a in enumerate(self.method.rows[stage]) if a}
        for i in self.code.range(self.n):
            total = self.y[i]
            for earlier, weight in weights.items():
                total = fma(weight, self.slopes[earlier * self.n + i], total)
            x[i] = total

    def propose(self, end: Memory) -> None:
        for i in self.code.range(self.n):
            end[i] = fma(self.h, self._weigh(self.method.rows[self.method.stages], i), self.y[i])

    def error(self, weight: Callable[[Any], Any]) -> Value:
        """The root mean square of the variables' errors, each times its weight."""
        sums = [Variable(self.h.like(0)) for _ in self.method.errors]
        for i in self.code.range(self.n):
            scale = weight(i)
            for total, weights in zip(sums, self.method.errors, strict=True):
                error = self.h * self._weigh(weights, i) * scale
                total.set(fma(error, error, total))
        n = self.code.counted(self.n)
        size = sqrt(n * (fma(0.01, sums[1], sums[0]) if sums[1:] else sums[0]))
        return where(size == 0, 0.0, where(size < math.inf, sums[0] / size, math.inf))

    def fit(self, end: Memory, terms: Memory) -> None:
        """The terms that `interpolate` takes: three of Hermite's cubic, and then the method's."""
        n, h = self.n, self.h
        for i in self.code.range(n):
            rise = end[i] - self.y[i]
            first, last = self.slopes[i], self.slopes[self.method.stages * n + i]
            cubic = [rise, h * first - rise, 2 * rise - h * (first + last)]
            higher = [h * self._weigh(weights, i) for weights in self.method.dense]
            for k, term in enumerate(cubic + higher):
                terms[k * n + i] = term

    def highest(self, i: Any) -> Value:
        """The last of those terms."""
        return self.h * self._weigh(self.method.dense[-1], i)

    def _weigh(self, weights: np.ndarray, i: Any) -> Value:
        total = self.h.like(0)
        for stage in np.flatnonzero(weights).tolist():
            total = fma(weights[stage], self.slopes[stage * self.n + i], total)
        return total


def interpolate(y: Any, terms: Sequence[Any], share: Any) -> Any:
    """The state at a share of the way through a step. It takes arrays as well as `Value`s."""
    total, rest = terms[-1], 1 - share
    for k in reversed(range(len(terms) - 1)):
        total = terms[k] + total * (share if k % 2 else rest)
    return y + total * share
