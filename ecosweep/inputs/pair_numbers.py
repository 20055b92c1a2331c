"""Reads the number of each pair in a list, where a pair may have several rows."""

import math
from dataclasses import dataclass

from ecosweep.errors import InputError, Place
from ecosweep.inputs.block import Block, cell_at, is_gap, is_number
from ecosweep.inputs.options import Options
from ecosweep.inputs.pair_columns import PairColumns
from ecosweep.inputs.table import Row, Table
from ecosweep.notices import counted

Pair = tuple[str, str]


def place_of(table: Table, row: Row) -> Place:
    """Return the place of a row. The edge of a graph is a row on line 0, which stands for none."""
    return table.place(row if row.line else None)


@dataclass
class PairNumbers:
    """Reads the one number of a pair from its rows."""

    block: Block
    found: PairColumns
    options: Options
    is_web: bool
    skipped: int = 0
    """How many missing numbers were left out of means."""

    def of(self, one: str, other: str, rows: list[Row]) -> float | InputError:
        """Return the number. If it is missing from a matrix, return the error that says so."""
        if len(self.found.columns) < 3:
            return 1.0
        column, table = self.found.columns[2], self.block.table
        measured = [row for row in rows if not is_gap(cell_at(row, column))]
        if not measured or (len(measured) < len(rows) and self.options.repeats != "mean"):
            row = next(row for row in rows if is_gap(cell_at(row, column)))
            error = self._missing(one, other, row)
            if self.is_web:
                raise error
            return error
        self.skipped += len(rows) - len(measured)
        numbers = [self._number(one, other, row) for row in measured]
        for row, number in zip(measured, numbers, strict=True):
            if self.is_web and number < 0:
                raise negative_link(place_of(table, row), one, other)
            if number != numbers[0] and self.options.repeats != "mean":
                raise self._repeated(one, other, measured[0], row)
        if len(set(numbers)) == 1:
            return numbers[0]
        return math.fsum(number / len(numbers) for number in numbers)

    def _number(self, one: str, other: str, row: Row) -> float:
        column = self.found.columns[2]
        if row.line == 0 and not is_number(cell := row.cells[column]):
            raise self.block.table.place().error(
                f'the edge of "{one}" and "{other}" has "{cell}", which is not a number.'
            )
        return self.block.number(row, column)

    def _missing(self, one: str, other: str, row: Row) -> InputError:
        way_out = "Write 0 if that is meant."
        if self.is_web:
            way_out += " To take every pair for a link, give `columns` only the two of names."
        return place_of(self.block.table, row).error(
            f'the number of "{one}" and "{other}" is missing, which is never taken for zero. '
            + way_out
        )

    def _repeated(self, one: str, other: str, earlier: Row, row: Row) -> InputError:
        example = "year: 2019"
        for at, title in enumerate(self.found.titles):
            differs = cell_at(earlier, at) != cell_at(row, at)
            if title and differs and at not in self.found.columns:
                example = f"{title}: {cell_at(row, at)}"
                break
        where = f"on line {earlier.line}" if earlier.line else "on another edge"
        return place_of(self.block.table, row).error(
            f'"{one}" and "{other}" have another number {where}. Choose rows with `select`, as in '
            f'"select: {{{example}}}", or average them with "repeats: mean".'
        )

    def notes(self, by_pair: dict[Pair, list[Row]]) -> list[str]:
        notes = []
        if repeated := sum(len(rows) > 1 for rows in by_pair.values()):
            averaged = self.options.repeats == "mean" and len(self.found.columns) > 2
            how = "has the mean of its rows" if averaged else "counts once"
            notes.append(f"Listed more than once: {counted(repeated, 'pair')}. Each {how}.")
        if self.skipped:
            notes.append(f"Left out of those means: {counted(self.skipped, 'missing number')}.")
        return notes


def negative_link(place: Place, one: str, other: str) -> InputError:
    return place.error(
        f'the number for "{one}" and "{other}" is negative, so it does not say who eats whom. '
        "Correct it, or give a matrix of effects to the model `glv`."
    )
