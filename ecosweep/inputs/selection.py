"""The option `select`, which chooses rows of a long table by the values in some of its columns.

As a parameter it is text, such as `year=2019 & plot=A|B`, so that it can label an axis and fit
in one cell of a table of cases. A mapping is turned into that text.
"""

import json
import re
from collections.abc import Mapping, Sequence

from ecosweep.inputs.block import cell_at
from ecosweep.inputs.names import tidy
from ecosweep.inputs.reading import quoted
from ecosweep.inputs.table import Row, Table
from ecosweep.inputs.text import parse_number

_WORD = r'\s*(?:"(?:[^"\\]|\\.)*"\s*|[^=&|"\s][^=&|"]*)'
_CONDITION = re.compile(rf"({_WORD})==?({_WORD}(?:\|{_WORD})*)(?:&|\Z)")
_FORM = 'it should give a value for each column, as in {year: 2019} or "year=2019 & plot=A|B"'


def spell(selection: object) -> str:
    """Return the one spelling of a selection. Raise `ValueError` if it is none."""
    if selection is None or isinstance(selection, str):
        selection = conditions(selection or "")
    if not isinstance(selection, Mapping):
        raise ValueError(_FORM)
    parts = []
    for title, wanted in selection.items():
        values = wanted if isinstance(wanted, list | tuple) else [wanted]
        if not values or any(v is None or isinstance(v, Mapping | list) for v in values):
            raise ValueError(_FORM)
        parts.append(f"{_written(title)}={'|'.join(map(_written, values))}")
    return " & ".join(parts)


def conditions(text: str) -> dict[str, list[str]]:
    """Return the values that a selection allows in each column."""
    found: dict[str, list[str]] = {}
    text, start = text.strip(), 0
    while start < len(text):
        condition = _CONDITION.match(text, start)
        if not condition:
            raise ValueError(_FORM)
        if (title := _read(condition[1])) in found:
            raise ValueError(f'it names "{title}" twice. For either of two values, write A|B')
        found[title] = [_read(word) for word in re.findall(_WORD, condition[2])]
        start = condition.end()
    return found


def _written(value: object) -> str:
    text = tidy(str(value))
    return json.dumps(text, ensure_ascii=False) if re.search(r'[=&|"]|^$', text) else text


def _read(word: str) -> str:
    word = word.strip()
    return json.loads(word) if word.startswith('"') else word


def is_value(cell: str, wanted: str) -> bool:
    """Return whether a cell has a value, in any letter case, or as the same number."""
    if tidy(cell).casefold() == wanted.casefold():
        return True
    number = parse_number(wanted)
    return number is not None and number == parse_number(cell, decimal_comma="," in cell)


def rows_with(
    table: Table, rows: list[Row], title: str, column: int, values: Sequence[str]
) -> list[Row]:
    """Return the rows that have one of these values in a column."""
    present = dict.fromkeys(cell_at(row, column) for row in rows)
    if "" in present and "" not in values:
        blank = next(row for row in rows if not cell_at(row, column))
        raise table.place(blank).error(
            f'"{title}" is blank here, so `select` cannot tell whether this row is meant. '
            "Fill it in, with NA if it has no value."
        )
    chosen = set()
    for value in values:
        cells = [cell for cell in present if is_value(cell, value)]
        if not cells:
            raise table.place().error(
                f'`select` finds no row whose "{title}" is "{value}". '
                f"Choose from: {quoted(present, 12)}."
            )
        if len(set(map(tidy, cells))) > 1:
            raise table.place().error(
                f'"{title}" has the values {quoted(cells)}, which `select` cannot tell apart. '
                "Spell them alike if they are the same, and otherwise rename one."
            )
        chosen.update(cells)
    return [row for row in rows if cell_at(row, column) in chosen]
