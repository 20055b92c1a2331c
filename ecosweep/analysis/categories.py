"""Outputs that are text, as the share of replicates that give each value."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.blocks import PIECE
from ecosweep.analysis.dimensions import is_stopped
from ecosweep.analysis.summary import STATISTICS, describe, new_names, samples

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

OTHER = "(other)"
MOST = 100
"""Text with more values than this is hardly a category, and its rarest are counted together."""


def is_category(output: DataArray) -> bool:
    return output.dtype.kind in "UOT"


def categories(output: DataArray, most: int = MOST, budget: int = PIECE) -> list[str]:
    """In alphabetical order, so that a value keeps its place from sweep to sweep."""
    counts: Counter[str] = Counter()
    for _, rows in texts(output, budget):
        values, times = np.unique(rows[rows != ""], return_counts=True)
        counts.update(dict(zip(values.tolist(), times.tolist(), strict=True)))
    if len(counts) <= most:
        return sorted(counts)
    return [*sorted(name for name, _ in counts.most_common(most - 1) if name != OTHER), OTHER]


def texts(output: DataArray, budget: int) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
    """As `samples`. A `where` of the user's leaves NaN among the text, which is undefined too."""
    for box, rows in samples(output, budget * 8 // max(8, output.dtype.itemsize)):
        yield box, np.where(rows == rows, rows, "").astype(str) if rows.dtype == object else rows


def shares(
    rows: np.ndarray, name: str, among: Sequence[str], stopped: bool
) -> dict[str, np.ndarray]:
    """The `STATISTICS` of whether each replicate has this value. No text is undefined."""
    hits = rows == name
    if name == OTHER:
        hits |= ~np.isin(rows, among)
    return describe(np.where(rows == "", np.nan, hits), True, stopped)


def summarise_shares(output: DataArray, names: Sequence[str], dim: str) -> Dataset:
    """As `summarise`, with the dimension `dim` for the values."""
    from xarray import Dataset

    output = output.rename(new_names(output))
    dims = [dim, *(each for each in output.dims if each != "replicate")]
    shape = [len(names), *(output.sizes[each] for each in dims[1:])]
    whole = {statistic: np.empty(shape) for statistic in STATISTICS}
    for box, rows in texts(output, PIECE):
        for i, name in enumerate(names):
            for statistic, values in shares(rows, name, names, is_stopped(output)).items():
                index: tuple[Any, ...] = (i, *box, ...)
                part = whole[statistic][index]
                part[...] = values.reshape(part.shape)
    coords = {name: c.variable for name, c in output.coords.items() if "replicate" not in c.dims}
    return Dataset({s: (dims, whole[s]) for s in STATISTICS}, coords | {dim: list(names)})
