"""Finds the names and the cells of a web that is written as a table, which need not be square."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from ecosweep.errors import InputError
from ecosweep.inputs.block import (
    Block,
    cell_at,
    filled,
    is_formula_error,
    is_number,
    is_word,
    reach,
)
from ecosweep.inputs.matrix import check_size, layout_notes, number_or_gap
from ecosweep.inputs.matrix_layout import Layout, find_layout
from ecosweep.inputs.names import is_counter, positions, tidy
from ecosweep.inputs.not_species import is_footnote
from ecosweep.inputs.reading import lines_left_out, quoted
from ecosweep.inputs.table import Row, Table

MARKS = {"": 0.0, "false": 0.0, "x": 1.0, "true": 1.0}
"""What a cell may hold in place of a number."""
_MARKED_LINK = re.compile(
    r"\W*(\d[\d\W]*+([a-z]{1,2}\b[\d\W]*+)*|(x+|[ytfn]|yes|no|tr|trace|present|absent)\W*)|\W+",
    re.IGNORECASE,
)
_REMARKS = re.compile(r"note|comment|remark|ref|source|citation|author|status|habitat|type", re.I)


@dataclass(frozen=True)
class DietLayout:
    """The row `rows[i]` is named `down[i]`, and the column `columns[j]` is named `across[j]`."""

    table: Table
    rows: list[Row]
    down: list[str]
    columns: list[int]
    across: list[str]
    header: Row | None = None
    corner: str = ""
    """The title over the names of the rows."""
    other_labels: tuple[int, ...] = ()
    """Further columns that name the rows, such as one of words beside one of numbers."""

    def with_rows(self, kept: list[int]) -> "DietLayout":
        rows, down = [self.rows[at] for at in kept], [self.down[at] for at in kept]
        return replace(self, rows=rows, down=down)

    def with_columns(self, kept: list[int]) -> "DietLayout":
        columns, across = [self.columns[at] for at in kept], [self.across[at] for at in kept]
        return replace(self, columns=columns, across=across)


def find_diet_layout(table: Table, notes: list[str], as_written: bool) -> DietLayout:
    """Read a table as a square matrix where it is plainly one, and otherwise by its names.

    With `as_written`, the names are preferred, and no row is matched to a column here.
    """
    check_size(table, square=False)
    try:
        layout = find_layout(Block.find(table))
        for row in layout.block.rows:
            for cell, column in {cell_at(row, at): at for at in layout.columns}.items():
                if not is_number(cell):
                    number_or_gap(layout.block, row, column)
    except InputError:
        if named := _by_names(table, notes):
            return named
        if table.rows and not any(is_number(cell) for row in table.rows for cell in row.cells):
            raise table.place().error(
                "there are no numbers here. For a list of pairs, `consumers` is first or second."
            ) from None
        raise
    block = layout.block
    has_gaps = any(not is_number(cell) for cell in _distinct_cells(layout))
    if (as_written or has_gaps or _leaves_out_links(layout)) and (named := _by_names(table, notes)):
        return named
    if has_gaps and layout.by_position:  # Without names, a gap may be a row that has slipped.
        for row in block.rows:
            for column in layout.columns:
                block.number(row, column)
    for title in layout.rowless:
        table.place().warn(f'the column "{title}" has no row, and is left out.')
    notes += layout_notes(layout)
    names = list(layout.names)
    corner = cell_at(layout.header, 0) if layout.header and layout.columns[0] else ""
    return DietLayout(table, block.rows, names, list(layout.columns), names, layout.header, corner)


def _distinct_cells(layout: Layout) -> set[str]:
    return {cell_at(row, at) for row in layout.block.rows for at in layout.columns}


def _leaves_out_links(layout: Layout) -> bool:
    """Return whether the square reading passes over a column, a row or a header that matters."""
    block, header = layout.block, layout.header
    titles = set(map(tidy, header.cells)) if header else set()
    for title, column in layout.extras.items():
        cells = block.column(column)
        if title in layout.rowless or (title in titles and _may_hold_links(cells)):
            return True
    width = max(map(reach, block.rows))
    for row in block.above + block.below:
        if row is header or is_footnote(row.cells[0]):
            continue
        cells = [cell for cell in row.cells[layout.columns[0] :] if cell]
        if row > (header or block.rows[0]) and row.cells[0] and _may_hold_links(cells):
            return True
        if not header and len(cells) > 1 and reach(row) >= width - 1:
            return True
    return False


def _is_link(cell: str) -> bool:
    """Return whether a cell that is not blank could say whether there is a link."""
    return cell.casefold() in MARKS or is_number(cell) or is_formula_error(cell) or cell in "+?"


def _holds_links(cells: list[str]) -> bool:
    return any(map(_is_link, set(cells) - {""}))


def _holds_marked_links(cells: list[str]) -> bool:
    """Return whether all the words among some cells are such as "0.7*", "33%", "(x)" or "Y"."""
    words = [cell for cell in set(cells) if is_word(cell)]
    return bool(words) and all(_MARKED_LINK.fullmatch(word[:50]) for word in words)


def _may_hold_links(cells: list[str]) -> bool:
    return _holds_links(cells) or _holds_marked_links(cells)


def _by_names(table: Table, notes: list[str]) -> DietLayout | None:
    """Return None unless both the rows and the columns have names."""
    rows = [row for row in table.rows if not row.cells[0].startswith("# ")]
    header = _header([row for row in rows if reach(row) > 1])
    if header is None:
        return None
    body = _body(rows, header)
    block = Block(table, [row for row in body if reach(row) > 1], [], [])
    if not block.rows:
        return None
    short = all(len(row.cells) == len(header.cells) + 1 for row in block.rows)  # As R writes it.
    titles = [tidy(cell) for cell in [""] * short + header.cells]
    start, stop = block.columns.start, max(len(titles), block.columns.stop)
    titles += [""] * (stop - len(titles))
    if is_number(titles[0]):
        return None
    cells = {at: block.column(at) for at in range(start, stop)}
    words = [
        at for at in cells if any(map(is_word, set(cells[at]))) and not _holds_links(cells[at])
    ]
    # Numbers in the first column name the rows, unless words do and the numbers are links.
    first_is_links = words and titles[start] and not _counts_rows(cells[start])
    labels = words if first_is_links else list(dict.fromkeys([start, *words]))
    second = start + 1  # R numbers the rows, also beside a column of numbers that name them.
    if second in cells and not titles[start] and is_word(titles[second]):
        is_numbered = is_counter(cells[start]) and all(map(is_number, titles[second + 1 :]))
        labels += [second] if is_numbered and _counts_rows(cells[second]) else []
    columns = [at for at in cells if at not in labels and (titles[at] or any(cells[at]))]
    across = [titles[at] for at in columns]

    def merit(at: int) -> tuple[bool, int, int, bool]:
        shared = sum(found is not None for found in positions(cells[at], across))
        beside_counter = at == second and at not in words
        return beside_counter, shared, len(set(cells[at])), at in words

    label = max(labels, key=merit)
    for at in words:  # These are read as links, so that the first odd cell is refused.
        is_among_links = at > label or (at != label == stop - 1 and at > start)
        is_titled = titles[at] and not _REMARKS.match(titles[at])
        if is_among_links and is_titled and _holds_marked_links(cells[at]):
            columns = sorted([*columns, at])
    across = [titles[at] for at in columns]
    if not any(across) or not _are_names(across, cells[label]):
        return None
    for at in labels:  # A species' column with nothing but words in it is no column of labels.
        if at > label and titles[at] and titles[at] in map(tidy, cells[label]):
            columns = sorted({*columns, at})
    across = [titles[at] for at in columns]
    _check_no_cell_is_lost(block, titles)
    _check_titles(table, header, columns, across)
    block.names(label)
    if (
        label == 0 and table.delimiter != " "
    ):  # A row with nothing but a name may be a species, whose cells are all blank.
        block = replace(block, rows=body)
    used = {header.line, *(row.line for row in block.rows)}
    notes += lines_left_out(row for row in table.rows if row.line not in used)
    others = tuple(at for at in labels if at != label and at not in columns)
    if text := [titles[at] for at in others if titles[at]]:
        notes.append(f"Columns of labels that are not read: {quoted(text)}.")
    for at in others:  # Labels stand before the links, or have a word for every row.
        is_sparse = at > columns[0] and not all(map(is_word, cells[at]))
        if is_sparse and titles[at] and not _REMARKS.search(titles[at]):
            table.place(header).warn(
                f'the column "{titles[at]}" holds words and no number, so it is left out. If it '
                "is a species, write its links as numbers. Otherwise remove it."
            )
    down = [tidy(cell) for cell in block.column(label)]
    return DietLayout(table, block.rows, down, columns, across, header, titles[label], others)


def _body(rows: list[Row], header: Row) -> list[Row]:
    """Return the rows that may be those of species: under the header, unless it is at the foot."""
    titled = {tidy(cell) for cell in header.cells}
    named = [
        row
        for row in rows
        if row.cells != header.cells
        if tidy(row.cells[0]) in titled or not is_footnote(row.cells[0], alone=reach(row) == 1)
    ]
    body = [row for row in named if row.line > header.line]
    if not any(reach(row) > 1 for row in body):
        return named
    if not body[0].cells[0] and not _holds_links(filled(body[0])) and body[-1].cells[0]:
        del body[0]  # Guilds or units, under the names.
    return body


def _counts_rows(cells: list[str]) -> bool:
    """Return whether a column of numbers could name the rows: they are whole, and differ."""
    numbers = [cell for cell in cells if cell]
    return len(set(numbers)) == len(numbers) > len(cells) / 2 and all(map(_is_whole, numbers))


def _check_no_cell_is_lost(block: Block, titles: list[str]) -> None:
    """Refuse a short row where spaces are the delimiter, as a blank between spaces is lost."""
    for row in block.rows if block.table.delimiter == " " else ():
        if len(row.cells) < len(titles):
            raise block.table.place(row).error(
                f"this row has {len(row.cells)} cells, but the header has {len(titles)}. With "
                "spaces between the cells, a blank cannot be seen. Write 0 for no link, and quote "
                "names that hold spaces, or save the table as CSV."
            )


def _header(rows: list[Row]) -> Row | None:
    """Among the titles at the top, return the last of those that name the most rows."""
    if len(rows) < 2:
        return None
    if _holds_links(filled(rows[0])[1:]) and _are_titles(filled(rows[-1])[1:]):
        at_foot = set(rows[-1].cells) & {row.cells[0] for row in rows[:-1]} - {""}
        if at_foot and not any(_may_be_header(*pair) for pair in pairwise(rows)):
            return rows[-1]
    count = 1
    while count < min(len(rows) - 1, 20) and _may_be_header(rows[count], rows[count + 1]):
        count += 1
    names = [tidy(filled(row)[0]) for row in rows[count:]]

    def shared(row: Row) -> int:
        return sum(at is not None for at in positions(names, row.cells))

    return max(reversed(rows[:count]), key=shared)


def _are_titles(cells: list[str]) -> bool:
    return bool(cells) and all(map(is_word, cells)) and not _may_hold_links(cells)


def _may_be_header(row: Row, below: Row) -> bool:
    if _are_titles(filled(row)[1:]):
        return True
    # Numbers under a blank corner count the columns, unless they only repeat, as links do.
    counting = len(filled(row)) == len(set(filled(row))) > 1
    return counting and not row.cells[0] and bool(below.cells[0])


def _are_names(across: list[str], down: list[str]) -> bool:
    """Return False if what would name the columns, or the rows, is only more numbers."""
    for labels in (across, down):
        if not any(is_word(label) and label.casefold() not in MARKS for label in labels):
            numbers = [label for label in labels if label]
            if len(set(numbers)) < len(numbers) or not all(map(is_number, numbers)):
                return False
            if not is_counter(numbers) and not all(map(_is_whole, numbers)):
                return False
    return True


def _is_whole(number: str) -> bool:
    return number.removesuffix(".0").isdecimal()


def _check_titles(table: Table, header: Row, columns: list[int], across: list[str]) -> None:
    if "" in across:
        raise table.place(header).error(
            f"column {columns[across.index('')] + 1} has no name on this line, although it holds "
            "links. Give it the name of its species, or remove it."
        )
    if repeated := [name for name, count in Counter(across).items() if count > 1]:
        raise table.place(header).error(f'two columns are named "{repeated[0]}".')
