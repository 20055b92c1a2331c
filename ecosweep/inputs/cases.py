"""A table of cases: a header of parameter names, then a row for each set of values."""

import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ecosweep import limits
from ecosweep.errors import Place
from ecosweep.inputs.block import filled, is_number
from ecosweep.inputs.table import Row, Table, read_table
from ecosweep.inputs.text import parse_number

_NAME = "case"
_LONG = 50_000
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|average):?")


class CaseRow(NamedTuple):
    """One case. Values are still text, under the header as written, with points for decimals."""

    line: int
    name: str | None
    values: dict[str, str]


def read_cases(
    path: Path,
    is_remark: Callable[[str], bool] = lambda _: False,
    check_title: Callable[[str, Place], None] = lambda *_: None,
) -> list[CaseRow]:
    """A column of remarks may have blanks.

    `check_title` sees the header of a long table early, as its rows take much time and memory.
    """
    table = read_table(path)
    height = table.height(limits.CELLS.value + 1) - 1
    limits.CELLS.check(height, table.place())
    if height > _LONG and len(head := list(islice(table, _LONG // 10))) == _LONG // 10:
        first, *rows = _without_title([row for row in head if not _is_fence(row)] or head)
        for title in _header(table, first, rows) if rows else ():
            if title not in ("", _NAME):
                check_title(title, table.place(first))
    if len(table.rows) < 2:
        raise table.place().error("a table of cases needs a header and at least one row below it.")
    first, *rows = _without_title([row for row in table.rows if not _is_fence(row)] or table.rows)
    if not rows:
        raise table.place(first).error("a table of cases needs a row below its header.")
    header = _header(table, first, rows)
    remarks = {title for title in header if is_remark(title)}
    cases = [_case(table, header, row, remarks) for row in rows]
    if len(cases) > 2 and _SUMMARY.fullmatch(cases[-1].name or ""):
        table.place(rows[-1]).warn(
            f'the last row, "{cases[-1].name}", is run as a case. If it sums up the others, '
            "remove it."
        )
    return cases


def _is_fence(row: Row) -> bool:
    """Whether a row is the start or the end of a code block, as pasted from Markdown."""
    return row.cells[0].startswith("```") and len(filled(row)) == 1


def _without_title(rows: list[Row]) -> list[Row]:
    """The rows from the header on, where it follows lines of a single cell."""
    for index, row in enumerate(rows[:-1]):
        if len(cells := filled(row)) > 1:
            return rows if any(map(is_number, cells)) else rows[index:]
    return rows


def _header(table: Table, first: Row, rows: list[Row]) -> dict[str, int]:
    """The position of each column in use."""
    titles = first.cells
    if all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in rows):
        table.check_label(rows[0])
        titles = ["", *titles]  # R's write.table gives the row names no title.
    header: dict[str, int] = {}
    for column, title in enumerate(titles):
        if not title:
            continue
        if (title := _NAME if title.casefold() == _NAME else title) in header:
            raise table.place(first).error(f'two columns are headed "{title}". Remove one.')
        header[title] = column
    if not titles[0] and any(row.cells[0] for row in rows):
        # Beside a column of names, R's row numbers are of no use.
        header.setdefault(_NAME, 0)
        header[""] = 0
    return header


def _case(table: Table, header: dict[str, int], row: Row, remarks: set[str]) -> CaseRow:
    place, columns = table.place(row), set(header.values())
    header = {t: at for t, at in header.items() if t not in remarks or any(row.cells[at : at + 1])}
    if max(header.values(), default=0) >= len(row.cells):
        raise place.error(f"the header has {max(columns) + 1} cells, this row {len(row.cells)}.")
    for column, cell in enumerate(row.cells):
        if cell and column not in columns:
            raise place.error(f'"{cell}" is in column {column + 1}, which has no header.')
    values = {title: row.cells[column] for title, column in header.items() if title}
    for title, cell in values.items():
        if not cell:
            raise place.error(f'the cell under "{title}" is blank. Every case needs a value there.')
    name = values.pop(_NAME, None)
    if table.decimal_comma:
        for title, cell in values.items():
            if parse_number(cell, decimal_comma=True) is not None:
                values[title] = cell.replace(",", ".")
    return CaseRow(row.line, name, values)
