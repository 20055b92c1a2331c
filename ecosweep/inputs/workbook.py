"""A sheet of an Excel workbook, as the tab-separated text that would hold its values."""

import csv
import io
import warnings
import zipfile
from typing import Any

from ecosweep import limits
from ecosweep.errors import InputError, Place


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def sheet_text(data: bytes, place: Place) -> str:
    """The first visible sheet that holds something. Lines are numbered as its rows are."""
    import openpyxl

    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        # Its markup takes about ten times the room of the values.
        limits.TABLE_BYTES.check(sum(member.file_size for member in members) / 10, place)
        with warnings.catch_warnings(action="ignore"):  # Of styles that it does not know.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            texts = {sheet.title: text for sheet in visible if (text := _text(sheet)).strip()}
    except InputError:
        raise
    except Exception as error:
        raise place.error(f"this workbook cannot be read ({error}). Save it as CSV.") from None
    if len(texts) > 1:
        first, second, *_ = texts
        place.warn(
            f'the sheet "{first}" is read, and "{second}" is not. '
            "Put the one that you mean first, and hide the others."
        )
    return next(iter(texts.values()), "")


def _text(sheet: Any) -> str:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
    rows = [
        ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        for row in sheet.iter_rows(values_only=True)
    ]
    width = max(map(len, rows), default=0)
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()
