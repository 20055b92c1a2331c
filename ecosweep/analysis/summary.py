"""Statistics over replicates, with 95% intervals for the mean."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import intervals, moments, support
from ecosweep.analysis.blocks import PIECE, blocks
from ecosweep.analysis.dimensions import is_share, is_stopped, status_names, unused
from ecosweep.analysis.moments import Moments
from ecosweep.analysis.support import Support

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

STATISTICS = ("count", "mean", "low", "high", "sd", "median")
NO_RESULT = ("failed", "crashed", "timed_out")
NOT_RUN = "not_run"
LONGEST_ROW = 2**22

Box = tuple[slice, ...]
Statistics = dict[str, np.ndarray]
Check = Callable[[Box, Moments, Support], None]


def summarise(output: DataArray, budget: int = PIECE, check: Check | None = None) -> Dataset:
    """The `STATISTICS` of an output over `replicate`, of which about `budget` values are held.

    NaN is undefined and is not counted. `low` and `high` are the 95% interval of the mean.
    Coordinates take any `new_names`.
    """
    from xarray import Dataset

    output = output.rename(new_names(output))
    dims = [dim for dim in output.dims if dim != "replicate"]
    shape = [output.sizes[dim] for dim in dims]
    whole = {name: np.empty(shape, int if name == "count" else float) for name in STATISTICS}
    for box, statistics in described(output, budget, check):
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


def support_of(output: DataArray, budget: int = PIECE) -> Support:
    """Return what values an output takes, judged from all its cells."""
    if is_share(output):
        return support.FLAG
    parts = _stretches(output, budget)
    return support.of_output(rows for part in parts for _, rows in samples(part, budget))


def measured(output: DataArray, budget: int = PIECE) -> Iterator[tuple[Box, Moments]]:
    """Yield the moments over boxes of the other dimensions, however many replicates there are."""
    if len(parts := _stretches(output, budget)) == 1:
        for box, rows in samples(output, budget):
            yield box, moments_of(rows, is_stopped(output))
        return
    dims = [dim for dim in output.dims if dim != "replicate"]
    for box in blocks([output.sizes[dim] for dim in dims], 1):
        read = partial(_row_in_stretches, parts, dict(zip(dims, box, strict=True)))
        yield box, moments.of_stretches(read)


def described(
    output: DataArray, budget: int = PIECE, check: Check | None = None
) -> Iterator[tuple[Box, Statistics]]:
    """Yield the `STATISTICS` over boxes of the other dimensions, and show each box to `check`."""
    values = support_of(output, budget)
    for box, found in measured(output, budget):
        if check:
            check(box, found, values)
        yield box, _with_interval(found, values, is_stopped(output))


def _row_in_stretches(parts: list[DataArray], cell: Mapping[Any, slice]) -> Iterator[np.ndarray]:
    """Each is selected anew, since xarray keeps what a selection has read."""
    return (part.variable.isel(cell).to_numpy().reshape(1, -1) for part in parts)


def _stretches(output: DataArray, budget: int) -> list[DataArray]:
    """It is cut along `replicate` only if one row is more than memory should hold."""
    if (size := output.sizes["replicate"]) <= (most := max(budget, LONGEST_ROW)):
        return [output]
    return [output.isel(replicate=slice(start, start + most)) for start in range(0, size, most)]


def describe(rows: np.ndarray, share: bool, stopped: bool = False) -> Statistics:
    """Return the `STATISTICS` of each row by itself. `share` says that the values are flags."""
    values = support.FLAG if share else support.of_each_row(rows)
    return _with_interval(moments_of(rows, stopped), values, stopped)


def moments_of(rows: np.ndarray, stopped: bool) -> Moments:
    """Return the moments of each row. Those that `precision` has `stopped` end early in NaN."""
    if not stopped or not len(rows):
        return moments.of_rows(rows)
    lengths = rows.shape[1] - np.argmax((rows == rows)[:, ::-1], axis=1)
    lengths[np.isnan(rows[np.arange(len(rows)), lengths - 1])] = 1
    found = Moments(np.empty(len(rows), int), *np.empty((len(Moments._fields) - 1, len(rows))))
    for length in np.unique(lengths):
        some = lengths == length
        for whole, part in zip(found, moments.of_rows(rows[some, :length]), strict=True):
            whole[some] = part
    return found


def _with_interval(found: Moments, values: Support, stopped: bool) -> Statistics:
    low, high = intervals.of_mean(found, values, stopped)
    with np.errstate(all="ignore"):
        lower, upper = found.lower, found.upper
        median = np.where(lower == upper, lower, lower / 2 + upper / 2)
    numbers = found.defined, found.mean, low, high, found.sd, median
    return dict(zip(STATISTICS, numbers, strict=True))
