"""Delimited text as rows of cells, with the delimiter and the decimal mark found from the file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ecosweep import limits
from ecosweep.errors import Place
from ecosweep.inputs.input_limits import TABLE_CELLS
from ecosweep.inputs.text import SPACES, decode, parse_number, read_bytes

if TYPE_CHECKING:
    from _csv import Reader

# From the least likely to turn up inside a cell to the most. A space stands for any run of them.
_DELIMITERS = ("\t", ";", ",", " ")
_DECLARATION = re.compile(r'\s*+"?sep=(.)"?[,;\t ]*+$', re.IGNORECASE | re.MULTILINE)
_FILLED_LINE = re.compile(r'[^\s,;"].*')
_GROUPED = re.compile(r"\D?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2} [0-9]{3}([.,][0-9]+)?")
_EMPTY = " \t\n,;"
_WORD = re.compile(r"\S+")
_SAMPLE_LINES, _SAMPLE_WIDTH = 40, 2000
_BLOCK = 2**16
"""About how many characters are split into lines at a time."""


class Row(NamedTuple):
    """The cells of a row, without the spaces around them, and the line where it starts."""

    line: int
    cells: list[str]
    quoted: bool = False
    """Whether it starts with a quote, as a row does that R has named."""


def read_table(path: Path) -> "Table":
    return parse_table(read_bytes(path, limits.TABLE_BYTES), str(path))


def parse_table(data: bytes, source: str, of_names: bool = False) -> "Table":
    """Text or a workbook. A table `of_names` may have no numbers but those within its names."""
    if data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
        from ecosweep.inputs.workbook import sheet_text  # It imports openpyxl, which is slow.

        return Table(sheet_text(data, Place(source)), source, "\t")
    text = decode(data, Place(source))
    return Table(text, source, _commonest_delimiter(text) if of_names else None)


class Table:
    """A table that is split only when asked, so that one past a limit can be refused first."""

    def __init__(self, text: str, source: str, delimiter: str | None = None) -> None:
        self.source = source
        # A spreadsheet may save a million empty rows after the last one that holds something.
        if not text[-_BLOCK:].strip(_EMPTY):
            end = text.find("\n", len(text.rstrip(_EMPTY)))
            text = text[: end + 1] if end >= 0 else text
        if declared := _DECLARATION.match(text):  # Excel's `sep=;`
            self.delimiter = declared[1]
            self._text = "\n" * declared[0].count("\n") + text[declared.end() :]
        else:
            self.delimiter = delimiter or _detect_delimiter(text)
            self._text = text

    def place(self, row: Row | None = None) -> Place:
        return Place(self.source, row.line if row else None)

    def height(self, ceiling: int) -> int:
        """A quick count of the lines that hold something, or past `ceiling` of all lines."""
        filled = sum(1 for _ in islice(_FILLED_LINE.finditer(self._text), ceiling + 1))
        return filled if filled <= ceiling else self._text.rstrip("\n").count("\n") + 1

    def __iter__(self) -> Iterator[Row]:
        last = self._text.count("\n") + 2
        TABLE_CELLS.check(last - 2, self.place())
        quoted: list[bool] = []  # For each line of the row that is being read.

        def lines() -> Iterator[str]:
            for line in self._lines():
                quoted.append(line.startswith('"'))
                yield line
            yield ""  # It comes back as an empty row, unless a quote has swallowed it.

        reader, start = _reader(lines(), self.delimiter), 1
        try:
            for fields in reader:
                if reader.line_num == last > start:
                    raise csv.Error
                if any(cells := [field.strip(SPACES) for field in fields]):
                    yield Row(start, cells, quoted[0])
                start = reader.line_num + 1
                quoted.clear()
        except csv.Error:
            raise Place(self.source, start).error(
                "a quote opens here and never closes, or a cell is far too long."
            ) from None

    def _lines(self) -> Iterator[str]:
        """The lines, for as long as their cells are within the limit."""
        start = cells = 0
        while start <= len(self._text):
            end = self._text.find("\n", start + _BLOCK)
            block = self._text[start : end if end >= 0 else None]
            cells += self._count_cells(block)
            TABLE_CELLS.check(cells, self.place())
            yield from block.split("\n")
            start += len(block) + 1

    def _count_cells(self, text: str) -> int:
        if self.delimiter == " ":
            return sum(1 for _ in islice(_WORD.finditer(text), TABLE_CELLS.value + 1))
        return text.count(self.delimiter) + text.count("\n")

    @cached_property
    def rows(self) -> list[Row]:
        """Every row that is not empty."""
        if len(self._text) > TABLE_CELLS.value:
            TABLE_CELLS.check(self._count_cells(self._text), self.place())
        return list(self)

    def check_label(self, row: Row) -> None:
        """Refuse to take the first half of a number such as 0,5 or 1 250 for the name of a row."""
        spaced = " ".join(row.cells)
        if self.delimiter == " " and not row.quoted and _SPACED_THOUSANDS.fullmatch(spaced):
            below = [each.cells for each in self.rows if each.line >= row.line]
            if all(_SPACED_THOUSANDS.fullmatch(" ".join(cells)) for cells in below):
                raise self.place(row).error(
                    f'"{spaced}" has a cell with no header. If it is one number, write '
                    f"{''.join(row.cells)}. If the first cell names the row, give that column a "
                    "header."
                )
        if self.delimiter == "," and not row.quoted and parse_number(row.cells[0]) is not None:
            raise self.place(row).error(
                f'"{",".join(row.cells)}" has a cell with no header. If a comma here is a decimal '
                "mark, write a point. If the first cell names the row, give that column a header."
            )

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether numbers are written as 0,5."""
        first = next(self._numbers_with(","), None)
        # A spreadsheet uses semicolons where the comma is the decimal mark, and only there.
        foreign = "." if self.delimiter == ";" else ","
        found = next(self._numbers_with(foreign), None)
        if found and all(_GROUPED.fullmatch(cell) for _, cell in self._numbers_with(foreign)):
            row, cell = found
            raise self.place(row).error(
                f'"{cell}" may be a decimal or may group thousands. '
                f"Write {cell}0 or {cell.replace(foreign, '')}."
            )
        if first and (point := next(self._numbers_with("."), None)):
            raise self.place(first[0]).error(
                f'"{first[1]}" has a decimal comma, but "{point[1]}" on line {point[0].line} has '
                "a point. Use one decimal mark throughout, and none to group thousands."
            )
        return first is not None

    def _numbers_with(self, mark: str) -> Iterator[tuple[Row, str]]:
        for row in self.rows:
            for cell in row.cells:
                if mark in cell and parse_number(cell, decimal_comma=mark == ",") is not None:
                    yield row, cell


def _reader(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip(SPACES) for line in lines)
    return csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _detect_delimiter(text: str) -> str:
    """The delimiter that sets the most numbers apart; where there are none, the most lines.

    `csv.Sniffer` looks for a regular count instead, which titles and decimal commas mislead.
    """
    numbers, lines = Counter[str](), Counter[str]()
    for found in islice(_FILLED_LINE.finditer(text), _SAMPLE_LINES):
        start = text.rfind("\n", 0, found.start()) + 1
        line = text[start : min(found.end(), start + _SAMPLE_WIDTH)]
        splits = _plausible_splits(line)
        lines.update(islice(splits, 1))
        numbers.update(dict(islice(((d, count) for d, count in splits.items() if count), 1)))
    return max(_DELIMITERS, key=(numbers or lines or Counter(",")).__getitem__)


def _commonest_delimiter(text: str) -> str:
    """The first that is on most lines."""
    found = islice(_FILLED_LINE.finditer(text), _SAMPLE_LINES)
    # From the start of each line, since the delimiter after a blank first cell counts too.
    spans = [(text.rfind("\n", 0, each.start()) + 1, each.end()) for each in found]
    lines = [text[start : min(end, start + _BLOCK)] for start, end in spans]
    return next((d for d in _DELIMITERS if 2 * sum(d in line for line in lines) >= len(lines)), ",")


def _plausible_splits(line: str) -> dict[str, int]:
    """Each delimiter that splits a line cleanly, and how many numbers come of it."""
    splits = {}
    for delimiter in _DELIMITERS:
        cells = [
            cell for field in next(_reader([line], delimiter)) if (cell := field.strip(SPACES))
        ]
        if len(cells) > 1 and not any(cell[0] in ",;" or cell[-1] in ",;" for cell in cells[:-1]):
            splits[delimiter] = sum(
                parse_number(cell, decimal_comma="," in cell) is not None for cell in cells
            )
    if splits.get(" ", 0) > 1:  # As in `0,5 0,25`: the commas are inside the numbers.
        splits.pop(",", None)
    return splits
