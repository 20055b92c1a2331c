"""The count, moments, range and middle values of samples, in which NaN is undefined."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np


class Moments(NamedTuple):
    """Each has an entry for each sample."""

    defined: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    """The two values in the middle, which are one if their number is odd."""
    least: np.ndarray
    most: np.ndarray
    skew: np.ndarray
    """The adjusted sample skewness, which is zero for equal values and for fewer than three."""

    def select(self, rows: np.ndarray) -> Moments:
        return Moments(*(each[rows] for each in self))


def of_rows(rows: np.ndarray) -> Moments:
    """Rows are summed one by one, so none affects another."""
    if rows.dtype == bool:
        return _of_flags(np.count_nonzero(rows, axis=1), rows.shape[1])
    values = np.array(rows, dtype=float, order="C")
    values.sort(axis=1)  # NaN goes last.
    undefined = np.isnan(values)
    count = values.shape[1] - np.count_nonzero(undefined, axis=1)
    least, lower, upper, most = (
        values[np.arange(len(values)), rank]
        for rank in (0, (count - 1) // 2, count // 2, count - 1)
    )
    with np.errstate(all="ignore"):
        # Scaling by a power of two is exact, and keeps squares from overflow and underflow.
        exponent = np.frexp(np.maximum(abs(least), abs(most)))[1]
        scale = np.ldexp(1.0, np.clip(exponent, -1000, 1000))
        values *= 1 / scale[:, None]
        values[undefined] = 0
        mean = np.where(least == most, least, values.sum(axis=1) / count * scale)
        values -= (mean / scale)[:, None]
        values[undefined] = 0
        powers = np.square(values)
        spread = np.where(count > 1, np.sqrt(powers.sum(axis=1) / (count - 1)), np.nan)
        cubes = np.multiply(powers, values, out=powers).sum(axis=1) / spread**3
    return Moments(count, mean, spread * scale, lower, upper, least, most, _skew(cubes, count))


def _skew(cubes: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Return the skewness from the sum of the cubed deviations, in standard deviations."""
    with np.errstate(all="ignore"):
        skew = cubes * count / (count - 1) / (count - 2)
    return np.where(np.isfinite(skew), skew, 0)


def _of_flags(hits: np.ndarray, size: int) -> Moments:
    count, misses = np.full(len(hits), size), size - hits
    with np.errstate(invalid="ignore"):
        sd = np.sqrt(hits / size * misses / (count - 1))
        cubes = hits / size * misses * (misses - hits) / size / sd**3
    middle = 1.0 * (misses <= (size - 1) // 2), 1.0 * (misses <= size // 2)
    extremes = 1.0 * (misses == 0), 1.0 * (hits > 0)
    return Moments(count, hits / size, sd, *middle, *extremes, _skew(cubes, count))


def of_stretches(read: Callable[[], Iterator[np.ndarray]]) -> Moments:
    """Of one sample that comes as rows of one, which are read twice and never held together."""
    whole = Moments(*map(np.concatenate, zip(*map(of_rows, read()), strict=True)))
    count, mean, sd, lower, upper, least, most, skew = whole.select(whole.defined > 0)
    if not (total := count.sum()):
        return Moments(*(each[:1] for each in whole))
    with np.errstate(all="ignore"):
        centre = mean[0] if (mean == mean[0]).all() else (count / total * mean).sum()
        within = np.where(count > 1, sd, 0) * np.sqrt((count - 1) / (total - 1))
        spread = np.hypot.reduce([*within, *(mean - centre) * np.sqrt(count / (total - 1))])
        shift, relative = (mean - centre) / spread, np.where(count > 1, sd, 0) / spread
        own_cubes = skew * relative**3 * (count - 1) * (count - 2) / count
        cubes = (own_cubes + 3 * shift * relative**2 * (count - 1) + count * shift**3).sum()

    # The middle of the whole lies among the middles of its parts, and few values do.
    low, high, below, near = lower.min(), upper.max(), 0, []
    for row in read():
        below += int(np.count_nonzero(row < low))
        near.append(np.unique(row[(low <= row) & (row <= high)], return_counts=True))
    values, repeats = map(np.concatenate, zip(*near, strict=True))
    order = np.argsort(values)
    ranks = np.searchsorted(
        below + repeats[order].cumsum(), [(total - 1) // 2, total // 2], "right"
    )
    middle = values[order][ranks].astype(float)
    shape = least.min(), most.max(), _skew(cubes, total)
    return Moments(*map(np.atleast_1d, (total, centre, spread, *middle, *shape)))
