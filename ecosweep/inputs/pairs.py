"""A long table: a row for each pair of species, with or without a number for the pair."""

import re

import numpy as np

from ecosweep import limits
from ecosweep.errors import suggest
from ecosweep.inputs.block import Block, cell_at, filled, is_number, is_word, reach
from ecosweep.inputs.names import is_counter, loosely, positions, tidy
from ecosweep.inputs.table import Row, Table

CONSUMER = re.compile("pred|consum|eater", re.IGNORECASE)
RESOURCE = re.compile("prey|resource|food|eaten", re.IGNORECASE)
_ROLE = re.compile(r"(from|to|source|target|[vx][12]|(sp|species|node|taxon)\W?_?[12ab])$", re.I)


def read_pairs(table: Table, titles: tuple[str, ...] = ()) -> tuple[np.ndarray, tuple[str, ...]]:
    """The number of each pair at [first, second], and the species in the order of their mention.

    A pair with no row has 0, and one in a table with no numbers 1. A species may stand alone.
    """
    rows, columns = find_columns(table, titles)
    block, index = Block(table, rows, [], []), dict[str, int]()
    found: dict[tuple[int, ...], tuple[float, int]] = {}
    for row in rows:
        names = [tidy(cell_at(row, at)) for at in columns[:2]]
        pair = tuple(index.setdefault(name, len(index)) for name in names if _is_name(name))
        if len(pair) < 2:
            continue
        value = block.number(row, columns[2]) if columns[2:] else 1.0
        if (earlier := found.setdefault(pair, (value, row.line)))[0] != value:
            raise table.place(row).error(
                f'"{names[0]}" and "{names[1]}" have another number on line {earlier[1]}.'
            )
    if not found:
        raise table.place().error("there is no pair of species here.")
    limits.SPECIES.check(len(index), table.place())
    values = np.zeros((len(index), len(index)))
    for pair, (value, _) in found.items():
        values[pair] = value
    _warn_of_twins(table, index)
    return values, tuple(index)


def find_columns(table: Table, titles: tuple[str, ...]) -> tuple[list[Row], list[int]]:
    """The rows below the header, and the columns with these titles, or else the only ones."""
    rows = [row for row in table.rows if not row.cells[0].startswith("# ")]
    start = next((at for at, row in enumerate(rows) if len(filled(row)) > 1), None)
    if start is None:
        raise table.place().error("there is no pair of species here.")
    first, *rest = rows[start:]
    header = [tidy(cell) for cell in first.cells]
    if rest and all(len(row.cells) == len(header) + 1 and row.cells[-1] for row in rest):
        header.insert(0, "")  # R's write.table gives the row names no title.
    if titles:
        found = positions([tidy(title) for title in titles], header)
        for title, at in zip(titles, found, strict=True):
            if at is None or header.count(header[at]) > 1 or found.count(at) > 1:
                cause = f'no column is titled "{title}". {suggest(title, filter(None, header))}'
                raise table.place(first).error(cause if at is None else f'"{title}" comes twice.')
        return rest, [at for at in found if at is not None]

    width = max(map(reach, rows[start:]))
    columns = [at for at in range(width) if any(cell_at(row, at) for row in rows[start:])]
    numbered = not header[0] and (columns[2:] or is_counter([row.cells[0] for row in rest]))
    columns = [at for at in columns if at or not numbered]
    weights = [cell_at(row, columns[-1]) for row in rest]
    if len(columns) > 3 or (len(columns) == 3 and any(map(is_word, weights))):
        raise table.place(first).error(
            f"there are {len(columns)} columns here. For a list of pairs, name the two to read, "
            'as in "columns: [predator, prey]". For a table of species by species, `consumers` '
            "is `rows` or `columns`."
        )
    titled = numbered or _is_header(table, first, rest, columns)
    return rest if titled else [first, *rest], columns


def _is_header(table: Table, first: Row, rest: list[Row], columns: list[int]) -> bool:
    """A header has titles over numbers, or two words that are in no pair."""
    cells = [tidy(cell_at(first, at)) for at in columns]
    if len(cells) == 3:
        return is_word(cells[2])
    later = {tidy(cell_at(row, at)) for row in rest for at in columns}
    known = all(CONSUMER.search(c) or RESOURCE.search(c) or _ROLE.match(c) for c in cells)
    if not (rest or known) or later & set(cells) or any(map(is_number, cells)):
        return False
    if not known and any(map(is_word, later)):
        table.place(first).warn(
            f'"{cells[0]}" and "{cells[1]}" are taken for titles, as no other line has them. If '
            "they are, name them as `columns`. If they are species, add a line of titles."
        )
    return True


def _is_name(cell: str) -> bool:
    return is_word(cell) or is_number(cell)


def _warn_of_twins(table: Table, names: dict[str, int]) -> None:
    spelt: dict[str, str] = {}
    for name in names:
        if len(name) > 2 and (other := spelt.setdefault(loosely(name).strip("."), name)) != name:
            table.place().warn(f'"{other}" and "{name}" are taken for two species.')
