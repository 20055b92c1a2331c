"""Decides what a blank beside a name means in a list of pairs.

It may repeat the name above, as in a list that names each predator once. Or it may leave the
species beside it alone, which then eats nothing or is eaten by nothing.
"""

from itertools import pairwise

from ecosweep.inputs.block import cell_at, is_number, is_word
from ecosweep.inputs.names import tidy
from ecosweep.inputs.not_species import kind_of
from ecosweep.inputs.table import Row, Table
from ecosweep.notices import counted

_DITTO = ('"', "''", "〃", "″", "”", "ditto", "idem")


def is_name(cell: str) -> bool:
    return is_word(cell) or is_number(cell)


def fill_blank_names(
    table: Table, rows: list[Row], columns: list[int], consumer: int | None, notes: list[str]
) -> list[Row]:
    """Return the rows with each name written out. `consumer` is the column of those that eat."""
    for column, other in (columns[:2], columns[1::-1]):
        cells = [cell_at(row, column) for row in rows]
        repeating = {at for at, cell in enumerate(cells) if cell.casefold() in _DITTO}
        gaps = [
            at
            for at, cell in enumerate(cells)
            if not is_name(cell) and is_name(cell_at(rows[at], other))
            if kind_of(cell_at(rows[at], other)) != "a sum"
        ]
        if gaps and _repeat_the_name_above(table, rows, gaps, column, other, columns[2:], consumer):
            repeating.update(at for at in gaps if not cells[at])
        if repeating:
            notes.append(
                f"Column {column + 1} has no name on {counted(len(repeating), 'line')}, from "
                f"line {rows[min(repeating)].line}. The name above is used there."
            )
            rows = _filled_down(rows, column, repeating)
    return rows


def _repeat_the_name_above(
    table: Table,
    rows: list[Row],
    gaps: list[int],
    column: int,
    other: int,
    number: list[int],
    consumer: int | None,
) -> bool:
    """Return whether the blanks in a column stand for the name above. Refuse if that is unclear."""
    cells = [tidy(cell_at(row, column)) for row in rows]
    # A list that names each species once starts with a name, and never has one twice running.
    names_once = is_name(cells[0]) and not any(is_name(a) and a == b for a, b in pairwise(cells))
    partnered = {
        tidy(cell_at(row, other)) for row, cell in zip(rows, cells, strict=True) if is_name(cell)
    }
    mentioned = partnered | set(cells)
    blanks = [at for at in gaps if not cells[at]]

    def has_number(at: int) -> bool:
        cell = cell_at(rows[at], number[0]) if number else ""
        return is_number(cell) and bool(cell.strip("0.,"))

    def partner(at: int) -> str:
        return tidy(cell_at(rows[at], other))

    def cannot_be_alone(at: int) -> bool:
        return has_number(at) or partner(at) in partnered

    if names_once and blanks and column < other:
        if column == consumer or any(map(cannot_be_alone, blanks)):
            return True
        # Alone, each would be a producer. Unless the list speaks for that, both readings hold.
        names = [cell for cell in cells if is_name(cell)]
        eaters = {partner(at) for at in range(len(rows))}
        is_plain = bool(number) or len(set(names)) < len(names) or eaters.issuperset(names)
        unclear = [] if is_plain else blanks
    elif column == consumer or consumer is None:
        # R and pandas write NA for the blanks of a list that names each predator once.
        unclear = [at for at in gaps if cannot_be_alone(at) and (names_once or not cells[at])]
        if names_once:
            doubtful = gaps if column < other else blanks
            unclear += [
                at for at in doubtful if consumer is not None and partner(at) not in mentioned
            ]
    else:
        unclear = [
            at for at in blanks if has_number(at) or (column < other and cannot_be_alone(at))
        ]
    if unclear:
        at = min(unclear)
        way_out = "remove the line" if cells[at] else "write NA"
        raise table.place(rows[at]).error(
            f'"{partner(at)}" has no name beside it in column {column + 1}. That may mean the '
            f"name above, or no partner. Fill in the name, or {way_out} if there is none."
        )
    return False


def _filled_down(rows: list[Row], column: int, repeating: set[int]) -> list[Row]:
    result, above = [], ""
    for at, row in enumerate(rows):
        if at in repeating:
            cells = row.cells + [""] * (column + 1 - len(row.cells))
            cells[column] = above
            row = row._replace(cells=cells)
        above = cell_at(row, column) or above
        result.append(row)
    return result
