"""What cells of a cube measure, with its 95% interval."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.style import shown, symbol
from ecosweep.analysis.summary import student, summarise
from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging.cells import ROUNDING, along

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from xarray import DataArray


@dataclass(frozen=True)
class Estimate:
    """A number and its 95% interval.

    Arithmetic takes its operands as independent. It recovers their variances from their limits
    (Zou & Donner 2008), so a lopsided interval such as Wilson's stays so.
    """

    value: float
    low: float
    high: float
    exact: bool = False
    """Whether the limits allow for rounding alone, and so are not worth printing."""

    @classmethod
    def of(cls, number: Estimate | float) -> Estimate:
        """An estimate as it is, or a number as known exactly."""
        if isinstance(number, Estimate):
            return number
        return cls(float(number), float(number), float(number), exact=True)

    def __add__(self, other: Estimate | float) -> Estimate:
        a, b = self, Estimate.of(other)
        down = math.hypot(a.value - a.low, b.value - b.low)
        up = math.hypot(a.high - a.value, b.high - b.value)
        return Estimate(total := a.value + b.value, total - down, total + up, a.exact and b.exact)

    def __mul__(self, factor: float) -> Estimate:
        return self.through(lambda x: x * factor)

    def __neg__(self) -> Estimate:
        return self * -1

    def __sub__(self, other: Estimate | float) -> Estimate:
        return self + -other

    def __truediv__(self, other: Estimate) -> Estimate:
        """The ratio of two quantities whose intervals lie above zero."""
        if min(self.low, other.low) <= 0:
            raise NotSwept("the sweep has too few replicates to bound a ratio")
        return (self.log() - other.log()).exp()

    def log(self) -> Estimate:
        return self.through(math.log)

    def exp(self) -> Estimate:
        return self.through(math.exp)

    def through(self, monotonic: Callable[[float], float]) -> Estimate:
        low, high = sorted([monotonic(self.low), monotonic(self.high)])
        return Estimate(monotonic(self.value), low, high, self.exact)

    def __str__(self) -> str:
        """Three significant digits, or as many as tell the limits apart."""
        size, width = max(abs(self.low), abs(self.high)), self.high - self.low
        if self.exact or width <= ROUNDING * size:
            return f"{0 if self.low <= 0 <= self.high else self.value:.4g}"
        decimals = max(0, 2 - math.floor(math.log10(size)), -math.floor(math.log10(width)))
        value, low, high = (f"{x:.{decimals}f}" for x in (self.value, self.low, self.high))
        return f"{value} [{low}, {high}]"


@dataclass(frozen=True)
class Curve:
    """Estimates at rising values of one parameter."""

    name: str
    x: Sequence[float]
    y: Sequence[Estimate]

    def __post_init__(self) -> None:
        if len(self.x) < 2:
            raise NotSwept(f"the sweep has results at fewer than two values of {self.name}")

    def __neg__(self) -> Curve:
        return Curve(self.name, self.x, [-y for y in self.y])

    def point(self, index: int) -> str:
        """One point in words."""
        return f"{self.y[index]} at {symbol(self.name)} = {shown(self.x[index])}"

    def lowest(self) -> int:
        return int(np.argmin([y.value for y in self.y]))

    def highest(self) -> int:
        return (-self).lowest()

    def slope(self) -> Estimate:
        """The least-squares slope, as uncertain as the points are."""
        centred = np.asarray(self.x) - np.mean(self.x)
        weights = (centred / (centred @ centred)).tolist()
        return sum((y * w for y, w in zip(self.y, weights, strict=True)), Estimate.of(0))


def mean(output: DataArray) -> Estimate:
    """The mean over the replicates of one cell: a share, for a flag."""
    summary = summarise(along(output))
    numbers = [summary[name].item() for name in ("mean", "low", "high")]
    if not np.isfinite(numbers).all():
        raise NotSwept(f"the sweep has too few defined values of {output.name}")
    return Estimate(*numbers)


def curve(output: DataArray, x: str) -> Curve:
    """The `mean` against the parameter `x`, wherever enough values are defined."""
    summary = summarise(along(output, x))
    numbers = np.transpose([summary[name].to_numpy() for name in ("mean", "low", "high")])
    known = np.isfinite(numbers).all(axis=1)
    estimates = [Estimate(*row) for row in numbers[known].tolist()]
    return Curve(x, summary[x].to_numpy()[known].tolist(), estimates)


def exact_curve(output: DataArray, x: str, scale: float = 0) -> Curve:
    """A deterministic output against `x`, wherever it is defined.

    Only rounding is uncertain: that of its largest value, or of `scale` where it is a difference
    between numbers of that size.
    """
    line = along(output, x).isel(replicate=0, missing_dims="ignore").astype(float)
    line = line[np.isfinite(line.to_numpy())]
    slack = ROUNDING * float(np.abs(line.to_numpy()).max(initial=scale))
    estimates = [Estimate(y, y - slack, y + slack, exact=True) for y in line.to_numpy().tolist()]
    return Curve(x, line[x].to_numpy().tolist(), estimates)


def regression_slope(x: ArrayLike, y: ArrayLike) -> Estimate:
    """The least-squares slope of y on x over the pairs where both are defined."""
    pairs = np.array([np.ravel(x), np.ravel(y)], float)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    freedom = pairs.shape[1] - 2
    if freedom < 1 or np.ptp(pairs[0]) == 0:
        raise NotSwept("the sweep has too few distinct points for a regression")
    dx, dy = pairs - pairs.mean(axis=1, keepdims=True)
    slope = float(dx @ dy / (dx @ dx))
    reach = float(student(freedom) * np.sqrt(np.sum((dy - slope * dx) ** 2) / freedom / (dx @ dx)))
    return Estimate(slope, slope - reach, slope + reach)
