"""Reads the cells of an Excel workbook (.xlsx) in time and memory that depend on its values alone.

openpyxl's readers cannot do this. One makes an object for every cell of a merged range. The other
pads each row to its last column, and hides merged ranges and formulas that have no result.
"""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string, get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from ecosweep.errors import Place
from ecosweep.inputs.input_limits import TABLE_CELLS, WORKBOOK_BYTES, WORKBOOK_RATIO

Attributes = dict[str, str]

_TRUE = ("1", "true")
_LAST_ROW = 1_048_576
_DEEPEST = 100
_SMALL_PART = 2_000_000
"""A part of up to this many bytes is quick to read, however well it was compressed."""
_LONGEST_TEXT = 131_072
"""Four times what Excel allows in a cell."""


@dataclass
class Sheet:
    """The cells of a sheet that hold something, as text. Rows and columns count from 1."""

    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)
    """Ranges such as A2:A5."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    uncalculated: tuple[int, int] | None = None
    """The row and column of the first formula that was saved without its result."""


def cell_name(row: int, column: int) -> str:
    return f"{get_column_letter(column)}{row}"


class Workbook:
    """A damaged file can raise any exception, here or when a sheet is read."""

    def __init__(self, data: bytes, place: Place) -> None:
        self.place = place
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._unpacked = 0
        self._checked: set[str] = set()
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")["Relationship"]
        paths = {link["Id"]: _part_path(link["Target"]) for link in links}
        self._parts = {link["Type"].rpartition("/")[2]: paths[link["Id"]] for link in links}
        found = self._elements("xl/workbook.xml", "sheet", "workbookPr", "calcPr")
        self.visible: dict[str, str] = {}
        """The path of each visible sheet in the archive, by its title."""
        for sheet in found["sheet"]:
            link = next((value for key, value in sheet.items() if key.endswith(":id")), "")
            if link in paths and sheet.get("state", "visible") == "visible":
                self.visible[sheet["name"]] = paths[link]
        if len(set(self.visible.values())) < len(self.visible):
            raise ValueError("two sheets share their cells")
        self.has_hidden_sheets = len(self.visible) < len(found["sheet"])
        from_1904 = any(each.get("date1904") in _TRUE for each in found["workbookPr"])
        self.epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        # XlsxWriter saves 0 as the result of every formula, and asks Excel to calculate them.
        self.awaits_calculation = any(c.get("fullCalcOnLoad") in _TRUE for c in found["calcPr"])

    def sheet(self, title: str, whole: bool = True) -> Sheet:
        """Read a visible sheet. Unless `whole`, stop soon after its first value."""
        reader = _SheetReader(self)
        if whole:
            self._count_values(self.visible[title])
        for _ in self._parse(self.visible[title], reader.start, reader.end):
            if not whole and reader.sheet.rows:
                break
        return reader.sheet

    @cached_property
    def strings(self) -> list[str]:
        """The texts that cells refer to by number."""
        strings: list[str] = []
        pieces: list[str] = []

        def end(tag: str, parent: str, text: str) -> None:
            if tag == "t" and parent != "rPh":  # rPh holds a guide to pronunciation.
                pieces.append(text)
            elif tag == "si":
                strings.append(_joined(pieces).replace("x005F_", ""))
                pieces.clear()

        if "sharedStrings" in self._parts:
            for _ in self._parse(self._parts["sharedStrings"], end=end):
                TABLE_CELLS.check(len(strings) + len(pieces), self.place)
        return strings

    @cached_property
    def date_formats(self) -> dict[str, str]:
        """The number format of each style that shows a date or a time, by the style's number."""
        if "styles" not in self._parts:
            return {}
        found = self._elements(self._parts["styles"], "numFmts/numFmt", "cellXfs/xf")
        codes = BUILTIN_FORMATS | {
            int(each["numFmtId"]): each["formatCode"][:255] for each in found["numFmts/numFmt"]
        }
        dates = {number: code for number, code in codes.items() if is_date_format(code)}
        # These numbers stand for East Asian date formats, which openpyxl does not list.
        dates |= {n: "yyyy-mm-dd" for n in (*range(27, 37), *range(50, 59)) if n not in codes}
        numbers = (int(style.get("numFmtId", 0)) for style in found["cellXfs/xf"])
        return {str(style): dates[n] for style, n in enumerate(numbers) if n in dates}

    def _elements(self, path: str, *names: str) -> dict[str, list[Attributes]]:
        """The attributes of the elements with these names, given as `tag` or `parent/tag`."""
        found: dict[str, list[Attributes]] = {name: [] for name in names}

        def start(tag: str, parent: str, attributes: Attributes) -> None:
            for name in (tag, f"{parent}/{tag}"):
                if name in found:
                    found[name].append(attributes)

        for _ in self._parse(path, start):
            if sum(map(len, found.values())) > 100_000:  # Excel allows 65,490 styles.
                raise ValueError(f"{path} has too many entries")
        return found

    def _parse(
        self,
        path: str,
        start: Callable[[str, str, Attributes], None] = lambda *_: None,
        end: Callable[[str, str, str], None] = lambda *_: None,
    ) -> Iterator[None]:
        """Parse an XML part, and yield after each piece so that the caller can check or stop.

        `start` and `end` get an element's tag, its parent's tag, and its attributes or its text.
        """
        self._check_size(self._archive.getinfo(path))
        tags, text = [""], ""

        def opened(name: str, attributes: Attributes) -> None:
            nonlocal text
            text = ""
            tags.append(name.rpartition(":")[2])
            start(tags[-1], tags[-2], attributes)

        def closed(_: str) -> None:
            end(tags.pop(), tags[-1], text)

        def characters(more: str) -> None:
            nonlocal text
            if len(text) <= _LONGEST_TEXT:
                text += more

        def refuse_entities(*_: object) -> None:
            raise ValueError(f"{path} declares a document type")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, refuse_entities
        with self._archive.open(path) as part:
            while piece := part.read(2**16):
                parser.Parse(piece)
                if len(tags) > _DEEPEST or part.tell() - parser.CurrentByteIndex > _SMALL_PART:
                    raise ValueError(f"{path} has an element that is too long or too deep")
                yield
        parser.Parse(b"", True)

    def _count_values(self, path: str) -> None:
        """Refuse a sheet of too many values without parsing it, which is far slower."""
        self._check_size(self._archive.getinfo(path))
        values = 0
        with self._archive.open(path) as part:
            while piece := part.read(2**20):
                values += piece.count(b"</v>") + piece.count(b"</is>")
                TABLE_CELLS.check(values, self.place)

    def _check_size(self, part: zipfile.ZipInfo) -> None:
        """Check the declared size, past which `zipfile` reads nothing."""
        if part.filename in self._checked:
            return
        self._checked.add(part.filename)
        self._unpacked += part.file_size
        WORKBOOK_BYTES.check(self._unpacked, self.place)
        if self._unpacked > _SMALL_PART and part.file_size > _SMALL_PART / 100:
            WORKBOOK_RATIO.check(part.file_size / max(part.compress_size, 1), self.place)


class _SheetReader:
    """Builds a `Sheet` from the elements of its XML."""

    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.sheet = Sheet()
        self.row = self.column = 0
        self.cell: Attributes = {}
        self.saved = ""
        self.is_formula = False
        self.entries = 0
        self.most_entries = TABLE_CELLS.value

    def start(self, tag: str, parent: str, attributes: Attributes) -> None:
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self.column = column_index_from_string(letters) if letters else self.column + 1
            self.cell, self.saved, self.is_formula = attributes, "", False
        elif tag == "f":
            self.is_formula = True
        elif tag == "row":
            self.row, self.column = int(float(attributes.get("r", self.row + 1))), 0
            if not 0 < self.row <= _LAST_ROW:
                raise ValueError(f"a sheet has no row {self.row}")
            if attributes.get("hidden") in _TRUE:
                self.sheet.hidden_rows.add(self.row)
        elif tag == "col" and attributes.get("hidden") in _TRUE:
            columns = range(int(attributes["min"]), int(attributes["max"]) + 1)
            self.sheet.hidden_columns.append(columns)
            self._count()
        elif tag == "mergeCell":
            self.sheet.merged.append(attributes["ref"])
            self._count()

    def end(self, tag: str, parent: str, text: str) -> None:
        if tag == "v" or (tag == "t" and parent != "rPh"):
            if len(self.saved) <= _LONGEST_TEXT:
                self.saved += text
        elif tag == "c":
            saved, kind = self.saved, self.cell.get("t", "n")
            placeholder = saved == "0" and self.book.awaits_calculation
            if self.is_formula and (placeholder or not (saved or kind == "str")):
                self.sheet.uncalculated = self.sheet.uncalculated or (self.row, self.column)
            if saved and (value := self._value(saved, kind)):
                self.sheet.rows.setdefault(self.row, {})[self.column] = value
                self._count()

    def _value(self, saved: str, kind: str) -> str:
        if kind == "s":
            return self.book.strings[int(saved)]
        if kind == "b":
            return str(saved in _TRUE)
        if kind != "n":
            return _joined([saved])
        number = int(saved) if saved.lstrip("-").isdecimal() else float(saved)
        if code := self.book.date_formats.get(self.cell.get("s", "0")):
            try:
                return str(from_excel(number, self.book.epoch, is_timedelta_format(code)))
            except (OverflowError, ValueError):
                return "#VALUE!"
        return str(number)

    def _count(self) -> None:
        self.entries += 1
        if self.entries > self.most_entries:
            TABLE_CELLS.check(self.entries, self.book.place)


def _joined(pieces: list[str]) -> str:
    """The text of a cell on one line, with single spaces."""
    if sum(map(len, pieces)) > _LONGEST_TEXT:
        raise ValueError(f"a cell has over {_LONGEST_TEXT:,} characters")
    # Excel spells a carriage return and the Ctrl-Z that ends a DOS file in this way.
    return " ".join("".join(pieces).replace("_x000D_", " ").replace("_x001A_", "").split())


def _part_path(target: str) -> str:
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")
