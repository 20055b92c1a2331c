"""A sheet of an Excel workbook, as the tab-separated text that would hold its values."""

import csv
import io
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from openpyxl.utils import get_column_letter, range_boundaries

from ecosweep import limits
from ecosweep.errors import InputError, Place
from ecosweep.inputs.input_limits import TABLE_CELLS
from ecosweep.inputs.text import parse_number
from ecosweep.inputs.xlsx import Sheet, Workbook, cell_name

_LINK_MARKS = ("x", "true", "false")


class _Merge(NamedTuple):
    """A merged range, with the value that it shows."""

    left: int
    top: int
    right: int
    bottom: int
    value: str


def sheet_text(data: bytes, place: Place) -> str:
    """The first visible sheet that holds something. Lines are numbered as its rows are."""
    try:
        sheet = _first_sheet(Workbook(data, place))
        merges = _merges(sheet)
    except (InputError, Warning):
        raise
    except Exception as error:
        raise place.error(f"this workbook cannot be read ({error}). Save it as CSV.") from None
    if sheet.uncalculated:
        raise Place(place.source, sheet.uncalculated[0]).error(
            f"the formula in cell {cell_name(*sheet.uncalculated)} was saved without its result. "
            "Open the workbook in a spreadsheet program, recalculate it and save it."
        )
    _fill_merged(sheet, merges, place)
    _warn_of_hidden(sheet, place)
    return _text(sheet, place)


def _first_sheet(book: Workbook) -> Sheet:
    titles = iter(book.visible)
    for title in titles:
        sheet = book.sheet(title)
        if not (sheet.rows or sheet.uncalculated):
            continue
        if other := next((t for t in titles if book.sheet(t, whole=False).rows), None):
            book.place.warn(
                f'the sheet "{title}" is read, and "{other}" is not. '
                "Put the one that you mean first, and hide the others."
            )
        return sheet
    if book.has_hidden_sheets:
        raise book.place.error("the visible sheets are empty. Unhide the sheet that you mean.")
    return Sheet()


def _merges(sheet: Sheet) -> list[_Merge]:
    merges = []
    for name in sheet.merged:
        left, top, right, bottom = range_boundaries(name)
        left, top = left or 1, top or 1  # A range may be whole rows or whole columns.
        if value := sheet.rows.get(top, {}).get(left):
            merges.append(_Merge(left, top, right or 2**14, bottom or 2**20, value))
    return merges


def _fill_merged(sheet: Sheet, merges: list[_Merge], place: Place) -> None:
    """Repeat the value of each merged range in the cells that it stands for.

    It goes down into each row that has a value of its own, as a predator beside its prey does.
    Only a number or a mark among the data also goes across. So a title, or the heading of a
    group of columns, stays one cell.
    """
    _clear_covered(sheet, merges, place)
    rows = sheet.rows
    numbers = sorted(rows)
    header = next((number for number in numbers if len(rows[number]) > 1), 0)
    # Several merged words in the first row make a header that is more than one row high.
    tall_header = sum(merge.top == header for merge in merges) > 1 and not any(
        map(_is_data, rows.get(header, {}).values())
    )
    alone = {number for number in numbers if len(rows[number]) == 1}
    filled = 0
    for merge in merges:
        if merge.top == header and tall_header:
            continue
        if merge.bottom < header and merge.left < merge.right and _is_data(merge.value):
            rows[merge.top].clear()  # A title such as 2021 would pass for a row of numbers.
            continue
        across = _is_data(merge.value) and merge.top > header and merge.top not in alone
        columns = range(merge.left, (merge.right if across else merge.left) + 1)
        inside = _rows_inside(merge, numbers)
        filled += len(inside) * len(columns)
        TABLE_CELLS.check(filled, Place(place.source, merge.top))
        for number in inside:
            rows[number].update(dict.fromkeys(columns, merge.value))
    sheet.rows = {number: row for number, row in rows.items() if row}


def _clear_covered(sheet: Sheet, merges: list[_Merge], place: Place) -> None:
    """Remove the values that some programs keep out of sight, under a merged range."""
    numbers, visited = sorted(sheet.rows), 0
    for merge in merges:
        for number in _rows_inside(merge, numbers):
            row, span = sheet.rows[number], range(merge.left, merge.right + 1)
            visited += max(min(len(row), len(span)), 1)
            TABLE_CELLS.check(visited, place)
            for column in [c for c in min(row, span, key=len) if c in row and c in span]:
                if (number, column) == (merge.top, merge.left):
                    continue
                if (covered := row.pop(column)) != merge.value:
                    raise Place(place.source, number).error(
                        f'cell {cell_name(number, column)} holds "{covered}", but is merged with '
                        f'{cell_name(merge.top, merge.left)}, which shows "{merge.value}". '
                        "Unmerge the cells."
                    )
    sheet.rows = {number: row for number, row in sheet.rows.items() if row}


def _rows_inside(merge: _Merge, numbers: list[int]) -> list[int]:
    return numbers[bisect_left(numbers, merge.top) : bisect_right(numbers, merge.bottom)]


def _is_data(value: str) -> bool:
    return value.casefold() in _LINK_MARKS or parse_number(value, "," in value) is not None


def _warn_of_hidden(sheet: Sheet, place: Place) -> None:
    """A filter hides rows too, and its user may expect them to be left out."""
    hidden = [f"row {number}" for number in sorted(sheet.hidden_rows & sheet.rows.keys())]
    if sheet.hidden_columns:
        used = sorted(set[int]().union(*sheet.rows.values()))
        for span in sheet.hidden_columns:
            inside = used[bisect_left(used, span.start) : bisect_left(used, span.stop)]
            hidden += [f"column {get_column_letter(column)}" for column in inside[:2]]
    if hidden:
        place.warn(
            f"hidden rows and columns, such as {hidden[0]}, are read like the others. "
            "To leave them out, delete them."
        )


def _text(sheet: Sheet, place: Place) -> str:
    if not (rows := sheet.rows):
        return ""
    widest = max(rows, key=lambda number: max(rows[number]))
    width = max(rows[widest])
    reach = Place(f"{place} (which has a value in cell {cell_name(widest, width)})")
    TABLE_CELLS.check(len(rows) * width, reach)
    limits.TABLE_BYTES.check(sum(sum(map(len, row.values())) for row in rows.values()), place)
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    last = 0
    for number in sorted(rows):
        text.write("\n" * (number - last - 1))
        row, last = rows.pop(number), number
        writer.writerow([row.get(column, "") for column in range(1, width + 1)])
    return text.getvalue()
