"""The block of numbers in a table, set apart from the titles, headers and notes around it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from ecosweep.inputs.names import tidy
from ecosweep.inputs.table import Row, Table
from ecosweep.inputs.text import parse_number

_MISSING = {"", "–", "—", ".", "?", "na", "n/a", "#n/a", "<na>", "nan", "none", "null"}
_FORMULA_ERROR = re.compile(r"#[A-ZÀ-Ü¡][A-ZÀ-Ü/0_. ]*[!?]|Err:\d{3}")
_GLANCE = 50  # Cells enough to tell a row of numbers from a row of words.


def is_number(cell: str) -> bool:
    return parse_number(cell, decimal_comma="," in cell) is not None


def is_word(cell: str) -> bool:
    return cell.casefold().lstrip("+-") not in _MISSING and not is_number(cell)


def is_gap(cell: str) -> bool:
    """Return whether a cell is blank, or says that it has no value. `+` and `?` say more."""
    return cell.casefold().lstrip("-") in _MISSING and cell != "?"


def is_formula_error(cell: str) -> bool:
    """Return whether a spreadsheet wrote an error such as `#DIV/0!` in a cell."""
    return _FORMULA_ERROR.fullmatch(cell) is not None


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def cell_at(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def reach(row: Row) -> int:
    """The number of cells in a row, up to the last that holds something."""
    return next(end for end in range(len(row.cells), 0, -1) if row.cells[end - 1])


@dataclass(frozen=True)
class Block:
    """The rows that hold numbers, and those above and below them, nearest first."""

    table: Table
    rows: list[Row]
    above: list[Row]
    below: list[Row]

    @classmethod
    def find(cls, table: Table) -> Self:
        rows = table.rows
        glances = [filled(row)[:_GLANCE] for row in rows]
        counts = [sum(map(is_number, cells)) for cells in glances]
        if not (most := max(counts, default=0)):
            raise table.place().error(
                "there are no numbers here." if rows else "the file is empty."
            )
        inside = [index for index, cells in enumerate(glances) if _holds_data(cells, most)]
        inside = inside or [counts.index(most)]
        start, stop = inside[0], inside[-1] + 1
        return cls(table, rows[start:stop], rows[:start][::-1], rows[stop:])

    @property
    def columns(self) -> range:
        """From the first column in use to the last."""
        start = min(row.cells.index(next(filter(None, row.cells))) for row in self.rows)
        return range(start, max(map(reach, self.rows)))

    def column(self, column: int) -> list[str]:
        return [cell_at(row, column) for row in self.rows]

    def is_worded(self, column: int) -> bool:
        """Whether a column holds words, and no number."""
        cells = self.column(column)
        return any(map(is_word, cells)) and not any(map(is_number, cells))

    def beheaded(self) -> Self:
        """The block with its first row taken for a header, although it holds numbers."""
        return replace(self, rows=self.rows[1:], above=[self.rows[0], *self.above])

    def joined(self, neighbours: Iterable[Row]) -> Self:
        """The block with some of the rows around it taken for rows of numbers after all."""
        taken = list(neighbours)
        return replace(
            self,
            rows=sorted(self.rows + taken),
            above=[row for row in self.above if row not in taken],
            below=[row for row in self.below if row not in taken],
        )

    def number(self, row: Row, column: int) -> float:
        cell, place = cell_at(row, column), self.table.place
        if (number := parse_number(cell, self.table.decimal_comma)) is not None:
            return number
        if is_formula_error(cell):
            raise place(row).error(
                f'"{cell}" in column {column + 1} is not a number, but the error of a formula in '
                "a spreadsheet. Correct the formula, or write the number that is meant."
            )
        if is_word(cell):
            grouped = is_number(re.sub(r"[.,'\s]", "", cell))
            hint = " Write it with no mark between the thousands." if grouped else ""
            raise place(row).error(f'"{cell}" in column {column + 1} is not a number.{hint}')
        state = (
            f'holds "{cell}"' if cell else "is blank" if column < len(row.cells) else "is missing"
        )
        raise place(row).error(
            f"column {column + 1} {state}, which is never taken for zero. Write 0 if that is meant."
        )

    def names(self, column: int) -> tuple[str, ...]:
        """The names of the rows, each of which must have its own."""
        lines: dict[str, int] = {}
        for row, name in zip(self.rows, map(tidy, self.column(column)), strict=True):
            if not name:
                raise self.table.place(row).error("this row has no name, but others have.")
            if lines.setdefault(name, row.line) != row.line:
                raise self.table.place(row).error(
                    f'"{name}" already names line {lines[name]}. '
                    "Each species has one row. For a list of pairs, name its `columns`."
                )
        return tuple(lines)


def _holds_data(cells: list[str], most: int) -> bool:
    """Whether a row is one of numbers, where the fullest has `most`. A title may hold a few too."""
    if cells[0].partition(" ")[0] == "#":
        return False
    words = sum(map(is_word, cells))
    values = len(cells) - words
    return not words or values >= most or values > max(words, most / 2)
