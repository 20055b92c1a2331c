"""Who eats whom, from a list of pairs or from a table that need not be square."""

import difflib
import re
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ecosweep import limits
from ecosweep.errors import InputError, Place
from ecosweep.inputs.block import Block, cell_at, filled, is_number, is_word, reach
from ecosweep.inputs.given import Given
from ecosweep.inputs.matrix import square_matrix
from ecosweep.inputs.names import positions, tidy
from ecosweep.inputs.pairs import CONSUMER, RESOURCE, find_columns, read_pairs
from ecosweep.inputs.table import Row, Table, parse_table
from ecosweep.inputs.text import read_bytes

Consumers = Literal["rows", "columns", "first", "second"]
Links = tuple[np.ndarray, tuple[str, ...]]

_MARKS = {"": 0.0, "false": 0.0, "x": 1.0, "true": 1.0}
_SUMS = ("total", "totals", "sum")


class Web(NamedTuple):
    """`eats[i, j]` is true if `names[i]` eats `names[j]`."""

    names: tuple[str, ...]
    eats: np.ndarray
    place: Place


def read_web(path: Path | Given, consumers: Consumers, columns: tuple[str, ...] = ()) -> Web:
    """The web in a file as it is now. Any number above 0 is a link."""
    return _parse(read_bytes(path, limits.TABLE_BYTES), str(path), consumers, columns)


@lru_cache(maxsize=32)
def _parse(data: bytes, source: str, consumers: Consumers, columns: tuple[str, ...]) -> Web:
    listed = consumers in ("first", "second")
    table = parse_table(data, source, of_names=listed)
    values, names = read_pairs(table, columns) if listed else _tabled(table)
    limits.SPECIES.check(len(names), table.place())
    if listed:
        _check_titles(table, columns, consumers == "first")
    if (values < 0).any():
        one, other = (names[at] for at in np.argwhere(values < 0)[0])
        raise table.place().error(
            f'the number for "{one}" and "{other}" is negative, so it does not say who eats whom. '
            "The model `glv` takes a matrix of effects."
        )
    eats = np.array(values if consumers in ("rows", "first") else values.T, order="C") > 0
    eats.flags.writeable = False
    return Web(names, eats, table.place())


def _check_titles(table: Table, columns: tuple[str, ...], first: bool) -> None:
    rows, _ = find_columns(table, columns)
    if above := [row for row in table.rows if row.line < rows[0].line]:
        title = (columns or filled(above[-1]) * 2)[0 if first else 1]
        if RESOURCE.search(title) and not CONSUMER.search(title):
            table.place(above[-1]).warn(f'`consumers` points to the column "{title}".')


def _tabled(table: Table) -> Links:
    """As a matrix where it is one. Otherwise its species are those of the rows and the columns."""
    try:
        matrix = square_matrix(table)
    except InputError:
        if crossed := _crossed(table):
            return crossed
        if table.rows and not any(is_number(cell) for row in table.rows for cell in row.cells):
            raise table.place().error(
                "there are no numbers here. For a list of pairs, `consumers` is first or second."
            ) from None
        raise
    assert matrix.layout
    return (matrix.layout.rowless and _crossed(table)) or (matrix.values, matrix.names)


def _crossed(table: Table) -> Links | None:
    """None unless both rows and columns have names."""
    rows = [row for row in table.rows if not row.cells[0].startswith("# ") and reach(row) > 1]
    while len(rows) > 2 and not any(map(_is_link, filled(rows[1])[1:])) and filled(rows[1])[1:]:
        del rows[0]  # Titles of groups, above the names.
    if len(rows) < 2:
        return None
    header, block = rows[0], Block(table, rows[1:], [], [])
    short = all(len(row.cells) == len(header.cells) + 1 for row in block.rows)  # As R writes it.
    titles = [tidy(cell) for cell in [""] * short + header.cells]
    if is_number(titles[0]):
        return None
    start = block.columns.start
    words = [at for at in block.columns if not any(map(_is_link, filter(None, block.column(at))))]
    labels = [start, *(at for at in words if any(block.column(at)))]
    columns = [at for at in range(start, max(len(titles), block.columns.stop)) if at not in labels]
    columns = [at for at in columns if any(titles[at:][:1]) or any(block.column(at))]
    if not columns or any(not any(titles[at:][:1]) for at in columns):
        return None
    across = [titles[at] for at in columns]

    def merit(at: int) -> tuple[int, int, bool]:
        cells = block.column(at)
        shared = sum(found is not None for found in positions(cells, across))
        return shared, len(set(cells)), at in words

    down = block.names(max(labels, key=merit))
    values = np.array([[_link(block, row, at) for at in columns] for row in block.rows])
    _check_species(table.place(header), down, across, values)
    # R may have changed a name in the header, so the row's spelling stands.
    known = {at: name for name, at in zip(down, positions(down, across), strict=True)}
    across = [known.get(at, name) for at, name in enumerate(across)]
    names = tuple(dict.fromkeys([*down, *across]))
    limits.SPECIES.check(len(names), table.place())
    links = np.zeros((len(names), len(names)))
    links[: len(down), [names.index(name) for name in across]] = values
    _warn_of_misspelling(table.place(), set(down) - set(across), set(across) - set(down))
    return links, names


def _is_link(cell: str) -> bool:
    return cell.casefold() in _MARKS or not is_word(cell)


def _link(block: Block, row: Row, column: int) -> float:
    mark = _MARKS.get(cell_at(row, column).casefold())
    return block.number(row, column) if mark is None else mark


def _check_species(
    place: Place, down: tuple[str, ...], across: list[str], values: np.ndarray
) -> None:
    """Every row and column is taken for a species, so sums and traits must not pass for one."""
    if repeated := [name for name in across if across.count(name) > 1]:
        raise place.error(f'two columns are named "{repeated[0]}".')
    odd = [name for name in (*down, *across) if name.casefold() in _SUMS]
    binary = np.isin(values, (0, 1)).all(axis=0)
    if binary.mean() >= 0.5:
        traits = ~binary & (values != 0).all(axis=0)
        odd += [across[at] for at in np.flatnonzero(traits) if across[at] not in down]
    if odd:
        raise place.error(f'"{odd[0]}" does not look like a species. Remove it from the table.')


def _warn_of_misspelling(place: Place, rows_only: set[str], columns_only: set[str]) -> None:
    worded = sorted(name for name in columns_only if not re.search(r"\d|\b\w$", name))
    for name in sorted(rows_only) if len(rows_only) + len(columns_only) <= 10 else ():
        if near := difflib.get_close_matches(name, worded, n=1, cutoff=0.85):
            place.warn(f'the row "{name}" and the column "{near[0]}" are taken for two species.')
