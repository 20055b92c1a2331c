"""Text and numbers, however an editor or a spreadsheet saved them."""

import codecs
import math
import re
import stat
from pathlib import Path

from ecosweep import disk, open_files
from ecosweep.errors import Place
from ecosweep.inputs.given import Given
from ecosweep.inputs.input_limits import TABLE_CELLS
from ecosweep.limits import Limit

SPACES = " \t\n\v\f\xa0\u2002\u2003\u2007\u2009\u200a\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
"""What shows as a space, or not at all."""

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY = {
    b"PK\x03\x04": "a zip archive, or a document such as an .ods or .xlsx workbook",
    b"\xd0\xcf\x11\xe0": "an old Excel or Word document (.xls, .doc), or one with a password",
    b"\x1f\x8b": "compressed (.gz, .rds, .RData)",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_PADDING = ' \t\r\n,;"\0\x1a'
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")
# In a Western code page, other scripts show as runs of accents, and UTF-8 as pairs such as Ã©.
# Japanese in Shift-JIS shows as pairs that each start with a rare mark.
_GARBLED = re.compile(
    "[\xa1-\xff]{4,}|[ÂÃ][\xa0-\xbf]|[ƒˆ˜]|"
    "(?<![A-Za-z])[Œ-ž–-™](?:[\xa1-\xff]|[^ -?][Œ-ž‘-™][^\n -?])"
)
_TO_ASCII = {ord(dash): "-" for dash in "\u2010\u2011\u2012\u2013\u2212\ufe63"} | {
    full_width: chr(full_width - 0xFEE0) for full_width in range(0xFF01, 0xFF5F)
}
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


def read_text(path: Path, limit: Limit) -> str:
    """The text of a file, with `\\n` for every kind of line end."""
    return decode(read_bytes(path, limit), Place(str(path)))


def read_bytes(path: Path | Given, limit: Limit) -> bytes:
    """The bytes of an ordinary file that is within the limit."""
    if isinstance(path, Given):
        return path.content
    place = Place(str(path))
    try:
        found = disk.patiently(path.stat, path)
        if not stat.S_ISREG(found.st_mode):
            kind = "a folder" if stat.S_ISDIR(found.st_mode) else "a pipe or a device"
            raise place.error(f"this is {kind}, not a file.")
        limit.check(found.st_size, place)
        return disk.patiently(lambda: open_files.read_whole(path), path)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise place.error("there is no such file.") from None
    except OSError as error:
        raise place.error(f"the file cannot be read: {error.strerror}.") from None


def decode(data: bytes, place: Place) -> str:
    """Unicode in any of its encodings, or failing that the Western Windows code page."""
    for signature, kind in _BINARY.items():
        if data.startswith(signature):
            raise place.error(f"this file is {kind}. Save it as plain text (a table as CSV).")
    if len(data) > 10**7:  # Decoding it may take eight times its size in memory.
        TABLE_CELLS.check(data.count(b"\n"), place)
    for encoding in _encodings(data):
        if encoding == "utf-8":  # As text, a copy can take four times the memory.
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
        try:
            text = _without_end_mark(data.decode(encoding).lstrip("\ufeff"))
        except UnicodeDecodeError:
            continue
        control = _CONTROL.search(text, endpos=100_000)
        if (position := control.start() if control else text.find("\0")) < 0:
            for end in _LINE_ENDS:
                text = text.replace(end, "\n")
            if encoding == "cp1252":
                _warn_if_garbled(text, place)
            return text
        if encoding == "utf-8" and _is_mostly_text(text):
            raise place._replace(line=text.count("\n", 0, position) + 1).error(
                f"this line holds a control character ({ord(text[position]):#04x}), which is not "
                "text. Remove it."
            )
    raise place.error("this file is not text in a known encoding. Save it as plain UTF-8 text.")


def _without_end_mark(text: str) -> str:
    """DOS ended a file with Ctrl-Z, and `copy` still does. A spreadsheet saves it as a row."""
    mark = text.find("\x1a", max(len(text) - 100_000, 0))
    if mark < 0 or text[mark:].strip(_PADDING):
        return text
    return text[: mark - 1] if text.endswith(('\n"', '\r"'), 0, mark) else text[:mark]


def _is_mostly_text(text: str) -> bool:
    head = text[:4096]
    return 10 * len(_CONTROL.findall(head)) < len(head)


def _encodings(data: bytes) -> list[str]:
    """The encodings to try, in order."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    head = data[:4096]
    if 0 not in head:
        return ["utf-8", "cp1252"]
    # Without a mark, the wide encodings show by the zero bytes in their ASCII characters.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if even + odd < len(head) / 4:
        return ["utf-8"]
    return ["utf-32-le", "utf-32-be", "utf-16-le" if odd > even else "utf-16-be"]


def _warn_if_garbled(text: str, place: Place) -> None:
    if found := _GARBLED.search(text, endpos=5_000_000):
        line = text.count("\n", 0, found.start()) + 1
        place._replace(line=line).warn(
            f'"{found[0]}" may be garbled, as the file does not say its encoding and was read as '
            "Western European. Save it as UTF-8."
        )


def to_ascii(text: str) -> str:
    """Text with plain minus signs for dashes, and plain characters for full-width ones."""
    return text if text.isascii() else text.translate(_TO_ASCII)


def parse_number(text: str, decimal_comma: bool = False) -> float | None:
    """The finite number that `text` spells, or None.

    Only one decimal mark is accepted, since the other may group thousands.
    """
    text = text.strip(SPACES)
    text = to_ascii(text)
    if decimal_comma:
        if "." in text or text.endswith(","):
            return None
        text = text.replace(",", ".")
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    return None
