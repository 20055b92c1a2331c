"""A square matrix of interactions between named species, from a file."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from ecosweep import limits
from ecosweep.errors import Place
from ecosweep.inputs.block import Block, is_number
from ecosweep.inputs.given import Given
from ecosweep.inputs.matrix_layout import Layout, find_layout, not_square
from ecosweep.inputs.pairs import read_pairs
from ecosweep.inputs.table import Table, parse_table
from ecosweep.inputs.text import read_bytes

_MARGIN = 100  # Lines of titles and notes that a matrix may have around it.


@dataclass(frozen=True, eq=False)
class Matrix:
    """`values[i, j]` is in the row of `names[i]` and the column of `names[j]`."""

    values: np.ndarray
    names: tuple[str, ...]
    table: Table
    layout: Layout | None = None
    """None for a long table, which has no columns beside the matrix."""

    def place(self, species: int | None = None) -> Place:
        rows = self.layout.block.rows if self.layout else None
        return self.table.place(rows[species] if rows and species is not None else None)

    @property
    def extras(self) -> list[str]:
        """The titles of the columns beside the matrix, which may hold anything until asked for."""
        return list(self.layout.extras) if self.layout else []

    def extra(self, title: str) -> np.ndarray:
        assert self.layout
        block, column = self.layout.block, self.layout.extras[title]
        return np.array([block.number(row, column) for row in block.rows])


def read_matrix(path: Path | Given, columns: tuple[str, ...] = ()) -> Matrix:
    """The matrix in a file as it is now. With `columns`, the file has a row for each pair.

    Every call reads the bytes, since size and time stamp can miss an edit. Only parsing is saved.
    """
    matrix = _parse(read_bytes(path, limits.TABLE_BYTES), str(path), columns)
    limits.SPECIES.check(len(matrix.names), matrix.place())
    return matrix


@lru_cache(maxsize=32)
def _parse(data: bytes, source: str, columns: tuple[str, ...]) -> Matrix:
    table = parse_table(data, source, of_names=bool(columns))
    matrix = Matrix(*read_pairs(table, columns), table) if columns else square_matrix(table)
    matrix.values.flags.writeable = False
    return matrix


def square_matrix(table: Table) -> Matrix:
    _check_size(table)
    layout = find_layout(Block.find(table))
    number = layout.block.number
    values = np.array([[number(row, at) for at in layout.columns] for row in layout.block.rows])
    return Matrix(values, layout.names, table, layout)


def _check_size(table: Table) -> None:
    """Refuse a table with too many rows from its first few alone."""
    most = limits.SPECIES.value
    if (height := table.height(most + _MARGIN)) <= most:
        return
    counts = [sum(map(is_number, row.cells[: height + 1])) for row in islice(table, 10)]
    width = max(counts)
    height -= sum(2 * count <= width for count in counts)
    limits.SPECIES.check(min(height, width), table.place())
    if height > most + _MARGIN:
        raise not_square(table.place(), height, width)
