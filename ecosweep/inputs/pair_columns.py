"""Finds the header of a list of pairs, and which of its columns hold the names and the number."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecosweep.errors import Place, suggest
from ecosweep.inputs.block import cell_at, filled, is_formula_error, is_number, is_word, reach
from ecosweep.inputs.names import is_counter, positions, tidy
from ecosweep.inputs.not_species import is_footnote
from ecosweep.inputs.table import Row, Table

CONSUMER = re.compile("pred|consum|eater", re.IGNORECASE)
RESOURCE = re.compile("prey|resource|food|eaten", re.IGNORECASE)
_ROLE = re.compile(r"(from|to|source|target|[vx][12]|(sp|species|node|taxon)\W?_?[12ab])$", re.I)
_PLAIN_TITLE = re.compile(r"(pred(ator)?|prey|consumer|resource)s?([\W_]*(name|id|taxon))?$", re.I)
_MOST_TITLE_LINES = 20


@dataclass(frozen=True)
class PairColumns:
    """The rows of a list of pairs, and where to find things in them."""

    rows: list[Row]
    columns: list[int]
    """The two of names, and that of the number if there is one."""
    titles: list[str]
    """Of all columns. The list is empty if there is no header."""
    header: Row | None
    ignored: list[Row]
    """Titles, comments and footnotes."""


def find_columns(table: Table, rows: list[Row], wanted: tuple[str, ...]) -> PairColumns:
    """Find the columns with the titles that are wanted, or else the only ones that there are."""
    body = _without_notes(rows)
    start = _first_row(body, wanted)
    if start is None:
        raise table.place().error("there is no pair of species here.")
    first, *rest = body[start:]
    titles = [tidy(cell) for cell in first.cells]
    if rest and all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in rest):
        titles.insert(0, "")  # R's write.table gives the row names no title.
    if wanted:
        columns, titled = find_titles(wanted, titles, table.place(first)), True
    else:
        columns, titled = _only_columns(table, first, rest, titles)
    if titled and not _names_species(first, rest):  # Joined files repeat their header.
        rest = [row for row in rest if row.cells != first.cells]
    used = {first.line, *(row.line for row in rest)}
    ignored = [row for row in rows if row.line not in used]
    if titled:
        return PairColumns(rest, columns, titles, first, ignored)
    return PairColumns([first, *rest], columns, [], None, ignored)


def find_titles(wanted: Sequence[str], titles: list[str], place: Place) -> list[int]:
    found = positions([tidy(title) for title in wanted], titles)
    for title, at in zip(wanted, found, strict=True):
        if at is None:
            hint = suggest(title, filter(None, titles))
            raise place.error(f'no column is titled "{title}". {hint}')
        if titles.count(titles[at]) > 1 or found.count(at) > 1:
            raise place.error(f'"{title}" comes twice.')
    return [at for at in found if at is not None]


def _without_notes(rows: list[Row]) -> list[Row]:
    """Drop comments, and the notes that stand alone on a line or after the last pair."""
    body = [
        row
        for row in rows
        if not row.cells[0].startswith(("# ", "% "))
        and not (reach(row) == 1 and is_footnote(row.cells[0], alone=True))
    ]
    while body and is_footnote(body[-1].cells[0]):
        body.pop()
    return body


def _first_row(rows: list[Row], wanted: tuple[str, ...]) -> int | None:
    """Find the header if it is plain to see, and otherwise the first row with two cells."""
    for at, row in enumerate(rows[:_MOST_TITLE_LINES]):
        if wanted and None not in positions([tidy(title) for title in wanted], row.cells):
            return at
        is_plain = not wanted and sum(map(_is_plain_title, row.cells[:10])) > 1
        if is_plain and not _names_species(row, rows):
            return at
    starts = (at for at, row in enumerate(rows) if len(filled(row)) > 1)
    return next((at for at in starts if not is_footnote(rows[at].cells[0])), None)


def _names_species(row: Row, rows: list[Row]) -> bool:
    """Return whether other rows use the words of this one, as in a web with a species "prey"."""
    words = set(filled(row))
    return any(other.cells != row.cells and not words.isdisjoint(other.cells) for other in rows)


def _is_plain_title(cell: str) -> bool:
    return bool(_PLAIN_TITLE.match(cell)) or cell.casefold() in ("from", "to", "source", "target")


def _only_columns(
    table: Table, first: Row, rest: list[Row], titles: list[str]
) -> tuple[list[int], bool]:
    """Return the two or three columns of a plain list, and whether its first row is a header."""
    used = sorted({at for row in [first, *rest] for at, cell in enumerate(row.cells) if cell})
    columns = sorted({*used, *(at for at, title in enumerate(titles) if title)})
    columns = [at for at in columns if at or titles[0] or any(row.cells[0] for row in rest)]
    if len(columns) == 3 and all(cell_at(row, columns[2]) == "{}" for row in [first, *rest]):
        columns.pop()  # networkx writes this for an edge without attributes.
    numbered = columns[0] == 0 and not titles[0]
    numbered = numbered and bool(columns[2:] or is_counter([row.cells[0] for row in rest]))
    columns = columns[1:] if numbered else columns
    last = [cell_at(row, columns[-1]) for row in rest]
    has_numbers = any(is_number(cell) or is_formula_error(cell) for cell in last)
    third_is_name = (any(map(is_word, last)) and not has_numbers) or _is_plain_title(
        cell_at(Row(first.line, titles), columns[-1])
    )
    if len(columns) > 3 or (len(columns) == 3 and third_is_name):
        raise table.place(first).error(
            f"there are {len(columns)} columns here. A list of pairs has one pair on each line: "
            'name the two columns to read, as in "columns: [predator, prey]". For a table of '
            "species by species, `consumers` is `rows` or `columns`."
        )
    if len(columns) < 2:
        raise table.place().error("there is no pair of species here.")
    if rest and sum(map(_is_fraction, (cell_at(row, columns[1]) for row in rest))) > len(rest) / 2:
        raise table.place(first).error(
            f"column {columns[1] + 1} holds numbers with decimals where the second species of each "
            "pair should be. Add that column, or name the `columns` to read if these are names."
        )
    _check_not_a_matrix(table, first, rest, titles)
    return columns, numbered or _is_header(table, first, rest, columns)


def _is_fraction(cell: str) -> bool:
    return re.fullmatch(r"-?0?[.,]\d+", cell) is not None


def _check_not_a_matrix(table: Table, first: Row, rest: list[Row], titles: list[str]) -> None:
    """Refuse a small table of species by species, whose numbers would pass for names."""
    labels = {tidy(row.cells[0]) for row in rest}
    numbers = {cell for row in rest for cell in row.cells[1:] if cell}
    if not (any(map(is_word, labels)) and all(map(is_word, filter(None, titles[1:])))):
        return
    is_binary = "0" in numbers and numbers <= {"0", "1"}
    if numbers and all(map(is_number, numbers)) and (is_binary or labels & set(titles[1:])):
        raise table.place(first).error(
            "this looks like a table of species by species, not a list of pairs. For that, "
            "`consumers` is `rows` or `columns`. If it is a list, name its `columns`."
        )


def _is_header(table: Table, first: Row, rest: list[Row], columns: list[int]) -> bool:
    """A header has titles over numbers, or two words that are in no pair."""
    cells = [tidy(cell_at(first, at)) for at in columns]
    if all(map(_is_plain_title, cells[:2])) and not _names_species(first, rest):
        return True
    later = {tidy(cell_at(row, at)) for row in rest for at in columns[:2]}
    if cells == ["0", "1", "2"][: len(cells)] and later and not any(map(is_number, later)):
        return True  # pandas numbers the columns that have no titles.
    if len(cells) == 3:
        return is_word(cells[2]) and not is_formula_error(cells[2])
    known = all(CONSUMER.search(c) or RESOURCE.search(c) or _ROLE.match(c) for c in cells)
    if not (rest or known) or later & set(cells) or any(map(is_number, cells)):
        return False
    if not known and any(map(is_word, later)):
        table.place(first).warn(
            f'"{cells[0]}" and "{cells[1]}" are taken for titles, as no other line has them. If '
            "they are, name them as `columns`. If they are species, add a line of titles."
        )
    return True
