"""A cube's tidy table: a row of statistics for each output and cell."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecosweep.analysis import cautions, failed_solves
from ecosweep.analysis.blocks import PIECE, blocks
from ecosweep.analysis.categories import categories, is_category, shares, texts
from ecosweep.analysis.cautions import Caution
from ecosweep.analysis.dimensions import (
    cell_dims,
    is_stopped,
    names_along,
    output_names,
    own_dims,
)
from ecosweep.analysis.intervals import binomial
from ecosweep.analysis.spreadsheet import distinct, field, fields, header, lines
from ecosweep.analysis.summary import (
    NOT_RUN,
    STATISTICS,
    count_run,
    count_statuses,
    described,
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


class _Table:
    """Gives the rows of a cube. Once all have been given, it knows whether any need a caution."""

    def __init__(self, cube: Dataset, budget: int) -> None:
        self.cube, self.budget = cube, budget
        own = (dim for name in output_names(cube) for dim in own_dims(cube[name]))
        self.keys = Keys(cube, [*cell_dims(cube), *dict.fromkeys(own)])
        self.columns = (*STATISTICS, *failed_solves.columns(cube))
        numbers = (name for name in output_names(cube) if not is_category(cube[name]))
        self._checks = {name: cautions.OutputCheck(cube, name) for name in numbers}

    def cautions(self) -> list[Caution]:
        checks = self._checks.items()
        return [Caution(name, text) for name, check in checks for text in check.warnings()]

    def reasons(self, rows: Rows) -> np.ndarray:
        if rows.output in self._checks:
            return self._checks[rows.output].reasons(tuple(rows.box.values()))
        return np.full(len(rows.statistics["count"]), "", object)

    def rows(self) -> Iterator[Rows]:
        """If a solver failed in the sweep, each row also has the count of that for its cell."""
        if not failed_solves.columns(self.cube):
            yield from self._unmarked_rows()
            return
        counts, cells = failed_solves.count_by_cell(self.cube), cell_dims(self.cube)
        for output, box, statistics in self._unmarked_rows():
            size, places = _places(box)
            failed = np.broadcast_to(counts[*(box[d].start + places[d] for d in cells)], size)
            yield Rows(output, box, {**statistics, failed_solves.COLUMN: failed})

    def _unmarked_rows(self) -> Iterator[Rows]:
        """Each output's in turn, then those that count each status."""
        cube, budget, cells = self.cube, self.budget, cell_dims(self.cube)
        for name in output_names(cube):
            output, stopped = cube[name], is_stopped(cube[name])
            dims = [str(dim) for dim in output.dims if dim != "replicate"]
            if not is_category(output):
                for box, statistics in described(output, budget, self._checks[name]):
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


def write_table(cube: Dataset, path: Path, budget: int = PIECE) -> list[Caution]:
    """Write the table as CSV, and return the warnings about it."""
    table = _Table(cube, budget)
    _write(table, path, with_cautions=False)
    if found := table.cautions():  # This is known only at the end, and is seldom so.
        _write(table, path, with_cautions=True)
    return found


def _write(table: _Table, path: Path, with_cautions: bool) -> None:
    last = [cautions.COLUMN] if with_cautions else []
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header(list(table.keys.columns), reserved=("output", *table.columns, *last)))
        for rows in table.rows():
            columns = [[field(rows.output)] * len(rows.statistics["count"])]
            columns += [fields(rows.statistics[name]) for name in table.columns]
            if with_cautions:
                columns.append(table.reasons(rows).tolist())
            file.write(lines(zip(*table.keys.of(rows.box), *columns, strict=True)))


def as_frame(cube: Dataset) -> tuple[DataFrame, list[Caution]]:
    """Return the same table, with each column in its own type, and the warnings about it."""
    import pandas as pd

    table = _Table(cube, PIECE)
    every, found, parts = list(table.rows()), table.cautions(), []
    columns = ["output", *table.columns, *([cautions.COLUMN] if found else [])]
    titles = dict(zip(table.keys.columns, distinct([*table.keys.columns], columns), strict=True))
    for rows in every:
        part = {titles[name]: labels for name, labels in table.keys.within(rows.box).items()}
        if found:
            part[cautions.COLUMN] = table.reasons(rows)
        parts.append(pd.DataFrame(part | {"output": rows.output, **rows.statistics}))
    return pd.concat(parts, ignore_index=True)[[*titles.values(), *columns]], found


def _shares(count: np.ndarray, replicates: np.ndarray) -> dict[str, np.ndarray]:
    share, blank = count / replicates, np.full(len(count), np.nan)
    statistics = (count, share, *binomial(count, replicates), blank, blank)
    return dict(zip(STATISTICS, statistics, strict=True))
