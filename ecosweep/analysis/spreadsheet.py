"""CSV that R, pandas and spreadsheets all read as it was meant."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ecosweep.analysis.dimensions import unused

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r"""[,;"\t\r\n]""")


def defuse(text: str) -> str:
    """Text that no spreadsheet takes for a formula: an apostrophe goes first where one would."""
    formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if formula and not _NUMBER.fullmatch(text) else text


def field(text: str) -> str:
    """Text as one field of a line."""
    text = defuse(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def fields(values: np.ndarray) -> list[str]:
    """An array's values in C order. Integers stay integers, floats round-trip, NaN is blank."""
    items = spelled(values)
    if values.dtype.kind == "b":
        return ["TRUE" if item else "FALSE" for item in items]
    if values.dtype.kind in "iuf":
        return [repr(item) if item == item else "" for item in items]
    return [field(str(item)) for item in items]


def lines(rows: Iterable[Iterable[str]]) -> str:
    """Rows of finished fields as text."""
    return "".join([",".join(row) + "\n" for row in rows])


def header(names: Sequence[str], reserved: Sequence[str] = ()) -> str:
    """The line of `names`, then `reserved`."""
    return lines([map(field, [*distinct(names, reserved), *reserved])])


def distinct(names: Sequence[str], reserved: Sequence[str]) -> list[str]:
    """A name that is taken gains an underscore."""
    taken, found = set(reserved), []
    for name in names:
        found.append(unused(name, taken))
        taken.add(found[-1])
    return found


def spelled(values: np.ndarray) -> list[Any]:
    """In C order, with dates as R and pandas read them: with a time only if some have one."""
    if values.dtype.kind != "M":
        return values.ravel().tolist()
    unit = next((u for u in ("D", "s") if (values.astype(f"M8[{u}]") == values).all()), "us")
    return [text.replace("T", " ") for text in values.astype(f"M8[{unit}]").astype(str).flat]
