"""A cube's tidy table: a row of statistics for each output and cell."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecosweep.analysis import failed_solves
from ecosweep.analysis.blocks import PIECE, blocks
from ecosweep.analysis.categories import categories, is_category, shares, texts
from ecosweep.analysis.dimensions import (
    cell_dims,
    is_stopped,
    names_along,
    output_names,
    own_dims,
)
from ecosweep.analysis.spreadsheet import distinct, field, fields, header, lines
from ecosweep.analysis.summary import (
    NOT_RUN,
    STATISTICS,
    count_run,
    count_statuses,
    described,
    wilson,
)

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

ROWS = 2**15
"""How many rows are held as text at once."""


class Keys:
    """The leading columns of a CSV file, which say where in the cube a row lies."""

    def __init__(self, cube: Dataset, dims: Sequence[str]) -> None:
        names = [name for dim in dims for name in names_along(cube, dim)]
        names += [str(name) for name, coordinate in cube.coords.items() if coordinate.ndim > 1]
        self.columns = {name: (cube[name].dims, cube[name].to_numpy()) for name in names}

    def of(self, box: Mapping[str, slice]) -> list[list[str]]:
        """Each column's fields over a box, in C order. Blank where the box lacks its dimension."""
        found = self._over(box, lambda labels: np.array(fields(labels), object))
        count, _ = _places(box)
        return [found[name].tolist() if name in found else [""] * count for name in self.columns]

    def within(self, box: Mapping[str, slice]) -> dict[str, np.ndarray]:
        """The values themselves, of the columns whose dimensions the box has."""
        return self._over(box, lambda labels: labels)

    def _over(self, box: Mapping[Any, slice], spell: Callable[..., Any]) -> dict[str, np.ndarray]:
        _, places = _places(box)
        found = {}
        for name, (dims, labels) in self.columns.items():
            if all(dim in box for dim in dims):
                part = labels[*(box[dim] for dim in dims)]
                found[name] = spell(part.ravel()).reshape(part.shape)[
                    *(places[str(d)] for d in dims)
                ]
        return found


def _places(box: Mapping[str, slice]) -> tuple[int, dict[str, np.ndarray]]:
    shape = [cut.stop - cut.start for cut in box.values()]
    return math.prod(shape), dict(zip(box, map(np.ravel, np.indices(shape)), strict=True))


class Rows(NamedTuple):
    """The statistics of one output over a box."""

    output: str
    box: dict[str, slice]
    statistics: Mapping[str, np.ndarray]


def write_table(cube: Dataset, path: Path, budget: int = PIECE) -> None:
    keys, columns = _keys(cube), _columns(cube)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header(list(keys.columns), reserved=("output", *columns)))
        for output, box, statistics in _marked_rows(cube, budget):
            names = [field(output)] * len(statistics["count"])
            numbers = [fields(statistics[statistic]) for statistic in columns]
            file.write(lines(zip(*keys.of(box), names, *numbers, strict=True)))


def as_frame(cube: Dataset) -> DataFrame:
    """The same table, with each column in its own type."""
    import pandas as pd

    keys, columns, parts = _keys(cube), _columns(cube), []
    titles = dict(
        zip(keys.columns, distinct(list(keys.columns), ("output", *columns)), strict=True)
    )
    for output, box, statistics in _marked_rows(cube, PIECE):
        where = {titles[name]: labels for name, labels in keys.within(box).items()}
        parts.append(pd.DataFrame(where | {"output": output, **statistics}))
    return pd.concat(parts, ignore_index=True)[[*titles.values(), "output", *columns]]


def _keys(cube: Dataset) -> Keys:
    own = (dim for name in output_names(cube) for dim in own_dims(cube[name]))
    return Keys(cube, [*cell_dims(cube), *dict.fromkeys(own)])


def _columns(cube: Dataset) -> tuple[str, ...]:
    return (*STATISTICS, *failed_solves.columns(cube))


def _marked_rows(cube: Dataset, budget: int) -> Iterator[Rows]:
    """If a solver failed in the sweep, each row also has the count of that for its cell."""
    if not failed_solves.columns(cube):
        yield from _rows(cube, budget)
        return
    counts, cells = failed_solves.count_by_cell(cube), cell_dims(cube)
    for output, box, statistics in _rows(cube, budget):
        size, places = _places(box)
        failed = np.broadcast_to(counts[*(box[dim].start + places[dim] for dim in cells)], size)
        yield Rows(output, box, {**statistics, failed_solves.COLUMN: failed})


def _rows(cube: Dataset, budget: int) -> Iterator[Rows]:
    """Each output's in turn, then those that count each status."""
    cells = cell_dims(cube)
    for name in output_names(cube):
        output, stopped = cube[name], is_stopped(cube[name])
        dims = [str(dim) for dim in output.dims if dim != "replicate"]
        if not is_category(output):
            for box, statistics in described(output, budget):
                yield Rows(name, dict(zip(dims, box, strict=True)), statistics)
            continue
        for value in (among := categories(output, budget=budget)):
            for box, values in texts(output, budget):
                where = dict(zip(dims, box, strict=True))
                yield Rows(f"{name}={value}", where, shares(values, value, among, stopped))
    run = count_run(cube, statuses := count_statuses(cube, budget))
    statuses.pop(NOT_RUN, None)
    for name, counts in statuses.items():
        for box in blocks(counts.shape, ROWS):
            statistics = _shares(np.ravel(counts[box]), np.ravel(run[box]))
            yield Rows(f"status_{name}", dict(zip(cells, box, strict=True)), statistics)


def _shares(count: np.ndarray, replicates: np.ndarray) -> dict[str, np.ndarray]:
    share, blank = count / replicates, np.full(len(count), np.nan)
    statistics = (count, share, *wilson(share, replicates), blank, blank)
    return dict(zip(STATISTICS, statistics, strict=True))
