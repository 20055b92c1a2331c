"""Which cells of a table are the matrix: by name where rows and columns have names, else by place.

No row or column of numbers is passed over unnoticed. By place, the block must be square. By name,
each row must have its column, and each column left over a title.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ecosweep.errors import InputError, Place, suggest
from ecosweep.inputs.block import Block, cell_at, filled, is_number, is_word, reach
from ecosweep.inputs.names import counted, is_counter, positions, tidy
from ecosweep.inputs.table import Row


@dataclass(frozen=True)
class Layout:
    """Species i has the name `names[i]`, the row `block.rows[i]` and the column `columns[i]`."""

    block: Block
    names: tuple[str, ...]
    columns: Sequence[int]
    extras: dict[str, int] = field(default_factory=dict)
    """The other columns, by title."""
    rowless: tuple[str, ...] = ()
    """Those of them that hold numbers and are titled among the species, as if one had no row."""
    header: Row | None = None
    """The row that names or counts the columns."""
    titles: tuple[str, ...] = ()
    """How that row spells each species, where the rows have names too."""
    by_position: bool = False
    """Whether rows and columns were matched by their order, for lack of names on one side."""


def find_layout(block: Block) -> Layout:
    if _starts_with_numeric_header(block):
        block = block.beheaded()
    return _by_name(block) or _by_place(block)


def not_square(place: Place, rows: int, columns: int) -> InputError:
    return place.error(
        f"the numbers here form a table of {rows:,} by {columns:,}, so it is not an interaction "
        "matrix, which has one row and one column for each species. "
        + (
            "It may be a table of observations, to which a matrix has yet to be fitted."
            if rows > 2 * columns
            else "To keep other columns beside a matrix, name both its rows and its columns."
        )
    )


def _starts_with_numeric_header(block: Block) -> bool:
    """Whether the first row counts the columns, or repeats the numbers that name the rows."""
    first, *rest = block.rows
    if len(rest) < 2:
        return False
    start = block.columns.start
    corner, cells = cell_at(first, start), filled(first)
    labels = cells[1:] if is_word(corner) else cells
    if len(labels) == len(rest) and is_counter(labels):
        # `A,1,2` above `B,...` is a row. Above `1,...` it is a header.
        return not (is_word(corner) and is_word(cell_at(rest[0], start)))
    has_corner = not corner or is_word(corner) or reach(first) + 1 == reach(rest[0])
    names = {cell_at(row, start) for row in rest}
    whole = all(name.isdecimal() or is_word(name) for name in names)
    return has_corner and whole and len(names) == len(rest) and names <= set(labels)


def _by_name(block: Block) -> Layout | None:
    """The layout given by a row, above or below the block, that names the same species as it."""
    if not (candidates := list(_headers(block))):
        return None
    shared, column, header = max(candidates, key=lambda candidate: candidate[0])
    _check_agreement(block, column, [c[2] for c in candidates if c[:2] == (shared, column)])
    block = block.joined(_strays(block, header, column))
    titles = _aligned(header, block, column)
    names, place = block.names(column), block.table.place
    if repeated := [title for title, count in Counter(titles).items() if title and count > 1]:
        raise place(header).error(f'two columns are named "{repeated[0]}".')
    found = positions(names, titles)
    spare = [title for at, title in enumerate(titles) if title and at not in set(found)]
    for row, name, at in zip(block.rows, names, found, strict=True):
        if at is None:
            hint = suggest(name, spare) if spare else "Add the column or remove the row."
            raise place(row).error(f'"{name}" has no column on line {header.line}. {hint}')
    columns = [at for at in found if at is not None]
    labels = [at for at in range(min(columns)) if block.is_worded(at) and not any(titles[at:][:1])]
    extras = _extras(block, header, titles, {block.columns.start, column, *labels, *columns})
    if all(map(is_number, names)):  # They only tie columns to rows, if names stand beside them.
        names = _distinct(block, labels) or names
    if (first := block.columns.start) != column and cell_at(header, first) in spare:
        extras[titles[first]] = first
    rowless = [
        t for t, at in extras.items() if t in spare and any(map(is_number, block.column(at)))
    ]
    spelled = () if names != block.names(column) else tuple(titles[at] for at in columns)
    return Layout(block, names, columns, extras, tuple(rowless), header, spelled)


def _distinct(block: Block, labels: Iterable[int]) -> tuple[str, ...] | None:
    """The first of several columns of labels that gives each row its own."""
    for column in labels:
        if len({tidy(cell) for cell in block.column(column)} - {""}) == len(block.rows):
            return block.names(column)
    return None


def _headers(block: Block) -> Iterator[tuple[int, int, Row]]:
    """Each row outside the block that repeats most of a column: how much, the column, the row."""
    for column in block.columns:
        if column == block.columns.start or is_word(cell_at(block.rows[0], column)):
            names = block.column(column)
            for row in block.above + block.below:
                if len(names) == 1 and any(map(is_number, row.cells)):
                    continue
                shared = sum(at is not None for at in positions(names, row.cells))
                # Counters may start from 0 on one side and from 1 on the other.
                counters = is_counter(names) and is_counter(filled(row)[-len(names) :])
                if shared == len(names) or (2 * shared >= len(names) and not counters):
                    yield shared, column, row


def _check_agreement(block: Block, column: int, headers: list[Row]) -> None:
    """Names both above and below the block must come in one order."""
    names = set(block.column(column))
    first, *others = ([cell for cell in row.cells if cell in names] for row in headers)
    for row, order in zip(headers[1:], others, strict=True):
        if order != first:
            raise block.table.place(row).error(
                f"the columns are named in another order on line {headers[0].line}."
            )


def _aligned(header: Row, block: Block, column: int) -> list[str]:
    """The title over each column. R leaves out the corner, so its header starts a cell early."""
    titles = [tidy(cell.removeprefix("# ")) for cell in header.cells]
    if positions(block.column(column), [cell_at(header, column)]).count(0):
        titles.insert(0, "")
    titles[column : column + 1] = [""]
    return titles


def _strays(block: Block, header: Row, column: int) -> Iterator[Row]:
    """The rows of species that have too few numbers to have been counted in the block."""
    for row in block.above + block.below:
        name = cell_at(row, column)
        # Neither the header again, nor its corner alone on a line as pandas may write it.
        repeats = row.cells == header.cells or filled(row) == [cell_at(header, column)]
        if name and name in header.cells and not repeats:
            yield row


def _extras(block: Block, header: Row, titles: list[str], taken: set[int]) -> dict[str, int]:
    """The title of each other column, from the header or from a row of group titles above it."""
    width = len(block.rows[0].cells)
    groups = [row for row in block.above if len(row.cells) == width and row is not header]
    sources = [Row(header.line, titles), *(groups if block.table.delimiter != " " else [])]
    extras: dict[str, int] = {}
    for column in block.columns:
        if column in taken or not any(cells := block.column(column)):
            continue
        title = next(filter(None, (cell_at(row, column) for row in sources)), None)
        if title is None:
            row, cell = next(pair for pair in zip(block.rows, cells, strict=True) if pair[1])
            raise block.table.place(row).error(
                f'"{cell}" is in column {column + 1}, which has no name on line {header.line}. '
                "Give the header a cell for every column, that of the row names included."
            )
        if extras.setdefault(title, column) != column:
            raise block.table.place().error(f'two columns are named "{title}".')
    return extras


def _by_place(block: Block) -> Layout:
    """The layout of a matrix whose rows, or columns, or both, have no names."""
    # With no names to miss it by, a row that is nearly as full as the others is one of them.
    width = len(block.columns)
    block = block.joined(
        row
        for row in block.above[:1] + block.below[:1]
        if len(row.cells) >= width <= len(filled(row)) + 1
        if any(map(is_number, row.cells)) and not is_counter(filled(row)[-len(block.rows) :])
    )
    size, columns, place = len(block.rows), block.columns, block.table.place
    labels = block.column(columns.start)
    header = _header_above(block)
    # Two rows that start with 1 and 2 may well be data. Three that count on are suspect.
    numbered = is_counter(labels) and (size > 2 or (size == 2 < len(columns) and bool(header)))
    # Words in a square block's first column, among numbers, are mistyped numbers.
    worded = any(map(is_word, labels)) and not (
        len(columns) == size and any(map(is_number, labels))
    )
    names = None
    spare = columns[: max(len(columns) - size, 0)]
    words = [at for at in spare if block.is_worded(at)]
    if len(spare) > 1 and words and len(words) + is_counter(labels) >= len(spare):
        names, columns = _distinct(block, words) or block.names(words[-1]), columns[len(spare) :]
        header, numbered = header[-size:] if len(header) > size else header, False
    elif numbered or worded:
        names, columns = block.names(columns.start), columns[1:]
    if len(columns) != size:
        _check_even(block)
        raise not_square(place(), size, len(columns))
    # The corner stands over the rows' names, or over a column that was left blank for them.
    if len(header) == size + 1 and (names or reach(block.above[0]) == reach(block.rows[0])):
        header = header[1:]
    if len(header) != size or is_counter(header):
        counter = block.above[0] if len(header) == size else None
        names = counted(size) if numbered or not names else names
        return Layout(block, names, columns, header=counter, by_position=True)
    if names and not is_counter(names):
        raise place(block.above[0]).error(
            f'the columns ("{header[0]}", ...) are not named as the rows are ("{names[0]}", ...). '
            "Use the same names, or remove this line if the order is the same."
        )
    if repeated := [name for name, count in Counter(header).items() if count > 1]:
        raise place(block.above[0]).error(f'two columns are named "{repeated[0]}".')
    return Layout(block, tuple(header), columns, header=block.above[0], by_position=True)


def _header_above(block: Block) -> list[str]:
    """The cells of the row above the block, without the mark that NumPy puts before a header."""
    if not block.above:
        return []
    cells = [tidy(cell.removeprefix("# ")) for cell in filled(block.above[0]) if cell != "#"]
    return cells if len(cells) > 1 or len(block.rows) == 1 else []


def _check_even(block: Block) -> None:
    """Point at a row whose length is the odd one out, if that is why the block is not square."""
    [(usual, _)] = Counter(map(reach, block.rows)).most_common(1)
    for row in block.rows:
        if reach(row) != usual:
            raise block.table.place(row).error(
                f"this row ends at column {reach(row)}, but others end at column {usual}."
            )
