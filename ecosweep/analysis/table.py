"""A cube's tidy table: a row of statistics for each output and cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.blocks import PIECE, blocks
from ecosweep.analysis.dimensions import (
    cell_dims,
    is_share,
    names_along,
    output_names,
    own_dims,
)
from ecosweep.analysis.spreadsheet import field, fields, header, lines
from ecosweep.analysis.summary import STATISTICS, Box, count_statuses, describe, samples, wilson

if TYPE_CHECKING:
    from xarray import Dataset

ROWS = 2**15
"""How many rows are held as text at once."""


class Keys:
    """The leading columns of a CSV file, which say where in the cube a row lies."""

    def __init__(self, cube: Dataset, dims: Sequence[str]) -> None:
        self.columns = {
            name: (dim, cube[name].to_numpy()) for dim in dims for name in names_along(cube, dim)
        }

    def of(self, box: Mapping[str, slice]) -> list[list[str]]:
        """Each column's fields over a box, in C order. Blank where the box lacks its dimension."""
        shape = [cut.stop - cut.start for cut in box.values()]
        places = dict(zip(box, np.indices(shape), strict=True))
        return [
            np.array(fields(labels[box[dim]]), object)[places[dim].ravel()].tolist()
            if dim in box
            else [""] * int(np.prod(shape))
            for dim, labels in self.columns.values()
        ]


def write_table(cube: Dataset, path: Path, budget: int = PIECE) -> None:
    """Writes each output's rows in turn, then those that count each status."""
    cells = cell_dims(cube)
    own = {name: own_dims(cube[name]) for name in output_names(cube)}
    keys = Keys(cube, [*cells, *dict.fromkeys(dim for dims in own.values() for dim in dims)])

    def rows(name: str, dims: list[str], box: Box, statistics: Mapping[str, np.ndarray]) -> str:
        names = [field(name)] * len(statistics["count"])
        numbers = [fields(statistics[statistic]) for statistic in STATISTICS]
        return lines(zip(*keys.of(dict(zip(dims, box, strict=True))), names, *numbers, strict=True))

    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header(list(keys.columns), reserved=("output", *STATISTICS)))
        for name, dims in own.items():
            for box, values in samples(cube[name], budget):
                file.write(rows(name, cells + dims, box, describe(values, is_share(cube[name]))))
        for name, counts in count_statuses(cube, budget).items():
            for box in blocks(counts.shape, ROWS):
                shares = _shares(np.ravel(counts[box]), cube.sizes["replicate"])
                file.write(rows(f"status_{name}", cells, box, shares))


def _shares(count: np.ndarray, replicates: int) -> dict[str, np.ndarray]:
    share, blank = count / replicates, np.full(len(count), np.nan)
    statistics = (count, share, *wilson(share, replicates), blank, blank)
    return dict(zip(STATISTICS, statistics, strict=True))
