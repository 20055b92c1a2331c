"""A square matrix of interactions between named species, from a file."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from ecosweep import limits
from ecosweep.errors import InputError, Place
from ecosweep.inputs.block import Block, cell_at, is_gap, is_number
from ecosweep.inputs.formats import GraphText, open_source
from ecosweep.inputs.given import Given
from ecosweep.inputs.matrix_layout import Layout, find_layout, not_square
from ecosweep.inputs.not_species import find_not_species
from ecosweep.inputs.options import DEFAULTS, Options
from ecosweep.inputs.pairs import read_pairs
from ecosweep.inputs.reading import (
    digest_of,
    lines_left_out,
    quoted,
    spellings_matched,
    summarise,
)
from ecosweep.inputs.table import Row, Table
from ecosweep.inputs.text import read_bytes
from ecosweep.notices import counted

_MARGIN = 100  # Lines of titles and notes that a matrix may have around it.


@dataclass(frozen=True, eq=False)
class Matrix:
    """`values[i, j]` is in the row of `names[i]` and the column of `names[j]`. A gap is NaN."""

    values: np.ndarray
    names: tuple[str, ...]
    table: Table
    layout: Layout | None = None
    """None for a long table, which has no columns beside the matrix."""
    notes: tuple[str, ...] = ()
    """A sentence on each thing that was left out or interpreted."""
    gaps: dict[tuple[int, int], InputError] = field(default_factory=dict)
    """For a long table, the error to raise for each missing number that is needed."""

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

    def require(self, needed: np.ndarray | bool, hint: str = "") -> None:
        """Refuse the matrix if a number is missing where `needed` is true."""
        for row, column in np.argwhere(np.isnan(self.values) & needed)[:1]:
            try:
                if self.layout is None:
                    raise self.gaps[row, column]
                self.layout.block.number(self.layout.block.rows[row], self.layout.columns[column])
            except InputError as error:
                raise InputError(f"{error} {hint}".rstrip()) from None

    @cached_property
    def digest(self) -> str:
        """Stands for the numbers, however the file was saved."""
        return digest_of(self.values)

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values).any())

    def summary(self, used: str | None = None) -> str:
        """Say what was found and what was left out. `used` is a column beside it that is read."""
        unused = [title for title in self.extras if title != used]
        notes = [f"Columns that are not read: {quoted(unused, 12)}."] if unused else []
        notes += [f'The growth rates are in the column "{used}".'] if used else []
        return summarise(self.table.source, self._found, [*self._listing, *notes, *self.notes])

    @cached_property
    def _found(self) -> str:
        links = np.nan_to_num(self.values) != 0
        np.fill_diagonal(links, False)
        return (
            f"a matrix of {len(self.names):,} species, with "
            f"{counted(int(links.sum()), 'link')} (numbers off the diagonal that are not 0)"
        )

    @cached_property
    def _listing(self) -> list[str]:
        lines = [f"Species: {quoted(self.names)}."]
        if self.has_gaps:
            gaps = counted(int(np.isnan(self.values).sum()), "number")
            lines.append(f"Missing: {gaps}, which the members do not need.")
        return lines


def read_matrix(
    path: Path | Given,
    columns: tuple[str, ...] = (),
    options: Options = DEFAULTS,
    allow_gaps: bool = False,
) -> Matrix:
    """The matrix in a file as it is now. With `columns`, the file has a row for each pair.

    With `allow_gaps`, the caller must use `Matrix.require` on the numbers that it needs.
    Every call reads the bytes, since size and time stamp can miss an edit. Only parsing is saved.
    """
    matrix = _parse(read_bytes(path, limits.TABLE_BYTES), str(path), columns, options)
    limits.SPECIES.check(len(matrix.names), matrix.place())
    if matrix.has_gaps and not allow_gaps:
        matrix.require(True)
    return matrix


@lru_cache(maxsize=32)
def _parse(data: bytes, source: str, columns: tuple[str, ...], options: Options) -> Matrix:
    place, notes = Place(source), list[str]()
    contents = open_source(data, source, bool(columns), notes)
    if columns:
        pairs = read_pairs(contents, place, columns, options, notes)
        if unlisted := pairs.values.size - pairs.listed:
            notes.append(f"Taken as 0: {counted(unlisted, 'pair')} that the file does not list.")
        matrix = Matrix(pairs.values, pairs.names, pairs.table, None, tuple(notes), pairs.gaps)
    elif isinstance(contents, GraphText):
        raise place.error(
            f"this file is a {contents.format} graph. Say which way its edges act, as in "
            '"columns: [target, source, weight]" where the source acts on the target.'
        )
    else:
        matrix = _square_matrix(contents, notes)
    _check_names(matrix)
    matrix.values.flags.writeable = False
    return matrix


def _square_matrix(table: Table, notes: list[str]) -> Matrix:
    check_size(table, square=True)
    layout = find_layout(Block.find(table))
    block = layout.block
    values = np.array([[number_or_gap(block, r, at) for at in layout.columns] for r in block.rows])
    notes += layout_notes(layout, with_extras=False)
    return Matrix(values, layout.names, table, layout, tuple(notes))


def number_or_gap(block: Block, row: Row, column: int) -> float:
    """Return NaN for a blank or NA. A row that ends early is refused, as it may have slipped."""
    if column < len(row.cells) and is_gap(cell_at(row, column)):
        return np.nan
    return block.number(row, column)


def layout_notes(layout: Layout, with_extras: bool = True) -> list[str]:
    """Return a sentence on each thing that a square reading left out or interpreted."""
    outside = layout.block.above + layout.block.below
    notes = lines_left_out(row for row in outside if row is not layout.header)
    notes += spellings_matched(layout.names, layout.titles)
    if layout.by_position and len(layout.names) > 1:
        notes.append("Rows and columns are matched by their order, as they do not both have names.")
    if with_extras and layout.extras:
        notes.append(f"Columns that are not read: {quoted(layout.extras, 12)}.")
    return notes


def _check_names(matrix: Matrix) -> None:
    """Refuse sums that have both a row and a column, and warn of other names of no species."""
    for name, kind in find_not_species(matrix.names, DEFAULTS, matrix.place()).items():
        at = matrix.names.index(name)
        doubt = (
            f'"{name}" does not look like a species, but like {kind}. Remove its row and its '
            "column, or rename it if it is a species."
        )
        if kind == "a sum":
            raise matrix.place(at).error(doubt)
        matrix.place(at).warn(doubt)


def check_size(table: Table, square: bool) -> None:
    """Refuse a table with too many rows or columns from its first few rows alone."""
    most = limits.SPECIES.value
    height = table.height(most + _MARGIN)
    for row in islice(table, 10):
        if (width := len(row.cells) - row.cells.count("")) > most + _MARGIN:
            limits.SPECIES.check(width, table.place(row))
    if height <= most:
        return
    if not square and height > most + _MARGIN:
        limits.SPECIES.check(height - 1, table.place())
    counts = [sum(map(is_number, row.cells[: height + 1])) for row in islice(table, 10)]
    width = max(counts)
    height -= sum(2 * count <= width for count in counts)
    limits.SPECIES.check(min(height, width), table.place())
    if height > most + _MARGIN:
        raise not_square(table.place(), height, width)
