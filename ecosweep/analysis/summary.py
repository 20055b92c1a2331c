"""Statistics over replicates, with 95% intervals for the mean."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import moments
from ecosweep.analysis.blocks import PIECE, blocks
from ecosweep.analysis.dimensions import is_share, is_stopped, status_names, unused

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from xarray import DataArray, Dataset

STATISTICS = ("count", "mean", "low", "high", "sd", "median")
NO_RESULT = ("failed", "crashed", "timed_out")
NOT_RUN = "not_run"
UPPER_QUANTILE = 0.975
Z = NormalDist().inv_cdf(UPPER_QUANTILE)
STOPPED_TAIL = 0.02
"""Less than 0.025, since a cell stops sooner if by chance its share looks extreme."""

LONGEST_ROW = 2**22

Box = tuple[slice, ...]
Statistics = dict[str, np.ndarray]


def summarise(output: DataArray, budget: int = PIECE) -> Dataset:
    """The `STATISTICS` of an output over `replicate`, of which about `budget` values are held.

    NaN is undefined and is not counted. `low` and `high` bound the mean: by Wilson's interval for
    a flag or proportion, and by Student's otherwise. Coordinates take any `new_names`.
    """
    from xarray import Dataset

    output = output.rename(new_names(output))
    dims = [dim for dim in output.dims if dim != "replicate"]
    shape = [output.sizes[dim] for dim in dims]
    whole = {name: np.empty(shape, int if name == "count" else float) for name in STATISTICS}
    for box, statistics in described(output, budget):
        for name, values in statistics.items():
            whole[name][box] = values.reshape(whole[name][box].shape)
    coords = {name: c.variable for name, c in output.coords.items() if "replicate" not in c.dims}
    return Dataset({name: (dims, whole[name]) for name in STATISTICS}, coords, output.attrs)


def count_statuses(cube: Dataset, budget: int = PIECE) -> dict[str, np.ndarray]:
    """By the name of each status, how many replicates of each cell have it."""
    names = status_names(cube)
    counts = {code: np.zeros(cube["status"].shape[:-1], int) for code in names}
    for part in _stretches(cube["status"], budget):
        for box, values in samples(part, budget):
            for code, count in counts.items() if values.any() else ():
                count[box] += (values == code).sum(axis=1).reshape(count[box].shape)
            if 0 in counts and not values.any():
                counts[0][box] += values.shape[1]
    return {names[code]: count for code, count in counts.items()}


def count_run(cube: Dataset, statuses: Mapping[str, np.ndarray]) -> np.ndarray:
    """The replicates of each cell, from `count_statuses`. With `precision`, some stop early."""
    whole = np.full(cube["status"].shape[:-1], cube.sizes["replicate"])
    return whole - statuses.get(NOT_RUN, 0)


def failures_in_words(counts: Mapping[str, int], replicates: int) -> str:
    """A sentence on those that gave no result, from the counts by status. Empty if none did."""
    some = {name: counts[name] for name in NO_RESULT if counts.get(name)}
    if not some:
        return ""
    kinds = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in some.items())
    return (
        f"{sum(some.values()):,} of {replicates:,} replicates gave no result ({kinds}). "
        "Means leave them out."
    )


def new_names(data: DataArray | Dataset) -> dict[Hashable, str]:
    """A parameter or dimension that is named like a statistic gains an underscore: `sd_`."""
    taken = {*data.coords, *data.dims}
    return {name: unused(name, taken) for name in STATISTICS if name in taken}


def samples(output: DataArray, budget: int = PIECE) -> Iterator[tuple[Box, np.ndarray]]:
    """Boxes over the other dimensions, each with a row of all replicates per element."""
    dims = [dim for dim in output.dims if dim != "replicate"]
    replicates = output.sizes["replicate"]
    # The floor keeps the statistics of a piece small too, where replicates are few.
    for box in blocks([output.sizes[dim] for dim in dims], budget // max(replicates, 64)):
        piece = output.variable.isel(dict(zip(dims, box, strict=True))).to_numpy()
        yield box, np.moveaxis(piece, output.dims.index("replicate"), -1).reshape(-1, replicates)


def described(output: DataArray, budget: int = PIECE) -> Iterator[tuple[Box, Statistics]]:
    """The `STATISTICS` over boxes of the other dimensions, however many replicates there are."""
    share, stopped = is_share(output), is_stopped(output)
    if len(parts := _stretches(output, budget)) == 1:
        for box, rows in samples(output, budget):
            yield box, describe(rows, share, stopped)
        return
    dims = [dim for dim in output.dims if dim != "replicate"]
    for box in blocks([output.sizes[dim] for dim in dims], 1):
        read = partial(_row_in_stretches, parts, dict(zip(dims, box, strict=True)))
        found = _with_interval(moments.of_stretches(read), share and not stopped)
        if stopped and all(map(are_binary, read())):
            successes = np.round(np.nan_to_num(found["mean"]) * found["count"])
            found["low"], found["high"] = clopper_pearson(successes, found["count"])
        yield box, found


def _row_in_stretches(parts: list[DataArray], cell: Mapping[Any, slice]) -> Iterator[np.ndarray]:
    """Each is selected anew, since xarray keeps what a selection has read."""
    return (part.variable.isel(cell).to_numpy().reshape(1, -1) for part in parts)


def _stretches(output: DataArray, budget: int) -> list[DataArray]:
    """It is cut along `replicate` only if one row is more than memory should hold."""
    if (size := output.sizes["replicate"]) <= (most := max(budget, LONGEST_ROW)):
        return [output]
    return [output.isel(replicate=slice(start, start + most)) for start in range(0, size, most)]


def describe(rows: np.ndarray, share: bool, stopped: bool = False) -> dict[str, np.ndarray]:
    """The `STATISTICS` of each row. Rows are summed one by one, so none affects another."""
    return _describe_stopped(rows) if stopped else _describe(rows, share)


def _describe_stopped(rows: np.ndarray) -> dict[str, np.ndarray]:
    """Rows end early, and are read only as far as they go. One of zeros and ones gets an exact
    interval, since Wilson's covers a rare event as little as 84% of the time."""
    found = {name: np.empty(len(rows), int if name == "count" else float) for name in STATISTICS}
    lengths = rows.shape[1] - np.argmax((rows == rows)[:, ::-1], axis=1)
    lengths[np.isnan(rows[np.arange(len(rows)), lengths - 1])] = 1
    for length in np.unique(lengths):
        part = rows[(some := lengths == length), :length]
        described, binary = _describe(part, share=False), are_binary(part)
        exact = clopper_pearson(np.nansum(part[binary], axis=1), described["count"][binary])
        described["low"][binary], described["high"][binary] = exact
        for name, values in described.items():
            found[name][some] = values
    return found


def _describe(rows: np.ndarray, share: bool) -> Statistics:
    return _with_interval(moments.of_rows(rows), share)


def _with_interval(found: moments.Moments, share: bool) -> Statistics:
    count, mean, sd, lower, upper = found
    with np.errstate(all="ignore"):
        if share:
            low, high = wilson(mean, count)
        else:
            reach = student(count - 1) * sd / np.sqrt(count)
            low, high = mean - reach, mean + reach
        median = np.where(lower == upper, lower, lower / 2 + upper / 2)
    return dict(zip(STATISTICS, (count, mean, low, high, sd, median), strict=True))


def wilson(share: np.ndarray, count: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Wilson's (1927) score interval, which keeps a width at shares of 0 and 1."""
    centre = share * count + Z**2 / 2
    reach = Z * np.sqrt(count * share * (1 - share) + Z**2 / 4)
    low, high = (centre - reach) / (count + Z**2), (centre + reach) / (count + Z**2)
    return np.where(share == 0, 0.0, low), np.where(share == 1, 1.0, high)


def clopper_pearson(
    successes: np.ndarray, count: np.ndarray, tail: float = STOPPED_TAIL
) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's (1934) interval. The chance that an end is wrong is under `tail`."""
    from scipy.special import betaincinv

    failures, known = count - successes, np.where(count > 0, 0.0, np.nan)
    low = np.where(successes > 0, betaincinv(successes, failures + 1, tail), known)
    high = np.where(failures > 0, betaincinv(successes + 1, failures, 1 - tail), known + 1)
    return low, high


def are_binary(rows: np.ndarray) -> np.ndarray:
    return ((rows == 0) | (rows == 1) | np.isnan(rows)).all(axis=1)


def skewness(rows: np.ndarray) -> np.ndarray:
    """Of the defined values of each row. Zero where they are all equal."""
    defined = rows == rows
    with np.errstate(all="ignore"):
        count = defined.sum(axis=1)
        mean = np.where(defined, rows, 0).sum(axis=1) / count
        deviations = np.where(defined, rows - mean[:, None], 0)
        deviations /= abs(deviations).max(axis=1, keepdims=True)
        squares = deviations * deviations
        skew = (squares * deviations).sum(axis=1) * np.sqrt(count) / squares.sum(axis=1) ** 1.5
    return np.nan_to_num(skew)


def student(freedom: ArrayLike, quantile: float = UPPER_QUANTILE) -> np.ndarray:
    """How many standard errors an interval reaches. NaN without a degree of freedom."""
    from scipy.special import stdtrit

    distinct, place = np.unique(freedom, return_inverse=True)
    return stdtrit(distinct, quantile)[place].reshape(np.shape(freedom))
