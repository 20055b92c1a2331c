"""What cells of a cube measure, with its 95% interval."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.intervals import Z, binomial, student
from ecosweep.analysis.style import shown, symbol
from ecosweep.analysis.summary import summarise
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

    @property
    def score(self) -> float:
        """How many standard errors it lies above zero."""
        reach = self.value - self.low if self.value > 0 else self.high - self.value
        if reach <= 0:
            return math.copysign(math.inf, self.value) if self.value else 0.0
        return Z * self.value / reach

    @property
    def brief(self) -> str:
        """The value alone."""
        return f"{self.value:g}" if self.value in (0, 1) else str(self).partition(" ")[0]

    def __str__(self) -> str:
        """With as many digits as tell the value from both limits."""
        size, width = max(abs(self.low), abs(self.high)), self.high - self.low
        if self.exact or width <= ROUNDING * size:
            return f"{0 if self.low <= 0 <= self.high else self.value:.4g}"
        gaps = (self.value - self.low, self.high - self.value)
        finest = min(size / 10, *(gap for gap in gaps if gap > width / 1e3))
        decimals = max(0, -math.floor(math.log10(finest)))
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

    def through(self, monotonic: Callable[[float], float]) -> Curve:
        return Curve(self.name, self.x, [y.through(monotonic) for y in self.y])

    def place(self, index: int) -> str:
        return f"{symbol(self.name)} = {shown(self.x[index])}"

    def point(self, index: int) -> str:
        return f"{self.y[index]} at {self.place(index)}"

    def lowest(self) -> int:
        return int(np.argmin([y.value for y in self.y]))

    def highest(self) -> int:
        return (-self).lowest()


def mean(output: DataArray) -> Estimate:
    """The mean over the replicates of one cell: a share, for a flag."""
    summary = summarise(along(output))
    numbers = [summary[name].item() for name in ("mean", "low", "high")]
    if not np.isfinite(numbers).all():
        raise NotSwept(f"the sweep has too few defined values of {output.name}")
    return Estimate(*numbers)


def share(hits: int, trials: int) -> Estimate:
    if not trials:
        raise NotSwept("the sweep has none of the systems that the claim is about")
    low, high = binomial(hits, trials)
    return Estimate(hits / trials, float(low), float(high))


def curve(output: DataArray, x: str) -> Curve:
    """The `mean` against the parameter `x`, wherever enough values are defined."""
    summary = summarise(along(output, x))
    numbers = np.transpose([summary[name].to_numpy() for name in ("mean", "low", "high")])
    known = np.isfinite(numbers).all(axis=1)
    estimates = [Estimate(*row) for row in numbers[known].tolist()]
    return Curve(x, summary[x].to_numpy()[known].tolist(), estimates)


def median_curve(output: DataArray, x: str, fewest: int = 10) -> Curve:
    """The median against `x`, wherever `fewest` values are defined.

    Its interval runs between two of the sorted values, and so assumes no distribution.
    """
    from scipy.stats import quantile_test

    line, points = along(output, x), {}
    for place, row in zip(line[x].to_numpy().tolist(), line.to_numpy(), strict=True):
        if len(values := row[np.isfinite(row)]) >= fewest:
            low, high = quantile_test(values).confidence_interval()
            points[place] = Estimate(float(np.median(values)), float(low), float(high))
    return Curve(x, list(points), list(points.values()))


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


def correlation(x: ArrayLike, y: ArrayLike) -> Estimate:
    """Pearson's, with Fisher's interval, over independent pairs."""
    if np.size(x) < 4 or not (np.ptp(x) and np.ptp(y)):
        raise NotSwept("the sweep has too few distinct points for a correlation")
    z, reach = _fisher(x, y), Z / math.sqrt(np.size(x) - 3)
    return Estimate(z, z - reach, z + reach).through(math.tanh)


def critical_correlation(pairs: int) -> float:
    """The least that is significant at 5%, and with it the slope of a regression."""
    t = float(student(pairs - 2))
    return t / math.sqrt(t**2 + pairs - 2)


def correlation_across(x: Sequence[ArrayLike], y: Sequence[ArrayLike]) -> Estimate:
    """Over the pairs of all groups, which stand for other groups that might have been chosen.

    So the interval is a jackknife's, which leaves out a whole group at a time.
    """
    return jackknife(_fisher, x, y).through(math.tanh)


def jackknife(statistic: Callable[..., float], *columns: Sequence[ArrayLike]) -> Estimate:
    """A statistic of whole columns, each given in the same independent groups.

    Its interval comes from leaving out one group at a time.
    """
    count, value = len(columns[0]), statistic(*map(np.hstack, columns))
    others = [statistic(*(np.hstack([*c[:i], *c[i + 1 :]]) for c in columns)) for i in range(count)]
    reach = float(student(count - 1) * np.sqrt((count - 1) * np.var(others)))
    return Estimate(value, value - reach, value + reach)


def _fisher(x: ArrayLike, y: ArrayLike) -> float:
    return math.atanh(np.corrcoef(np.array([x, y]))[0, 1] * (1 - ROUNDING))
