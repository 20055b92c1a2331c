"""A list of pairs of species, with or without a number for each: a long table, or a graph."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ecosweep import limits
from ecosweep.errors import InputError, Place
from ecosweep.inputs import selection
from ecosweep.inputs.blank_names import fill_blank_names, is_name
from ecosweep.inputs.block import Block, cell_at, is_formula_error, is_number
from ecosweep.inputs.formats import GraphText
from ecosweep.inputs.graphs import read_edges
from ecosweep.inputs.input_limits import LIST_ROWS
from ecosweep.inputs.names import tidy
from ecosweep.inputs.not_species import find_not_species, is_footnote, named_by
from ecosweep.inputs.options import Options
from ecosweep.inputs.pair_columns import PairColumns, find_columns, find_titles
from ecosweep.inputs.pair_names import (
    check_both_columns,
    check_one_name_each,
    check_twins,
    warn_of_headings_and_totals,
    warn_of_split_species,
    warn_of_stray_line,
    zero_for_no_prey,
)
from ecosweep.inputs.pair_numbers import Pair, PairNumbers, place_of
from ecosweep.inputs.reading import food_left_out, lines_left_out, quoted, some
from ecosweep.inputs.table import Row, Table
from ecosweep.notices import counted

_SAMPLE = 100  # Rows enough to find the columns of a list that may be too long to hold.


@dataclass(frozen=True, eq=False)
class Pairs:
    """`values[i, j]` is the number of the pair whose first is `names[i]` and second `names[j]`."""

    values: np.ndarray
    names: tuple[str, ...]
    table: Table
    titles: tuple[str, ...]
    """Of the two columns of names, if they have any."""
    header: Row | None
    listed: int
    """How many pairs have a row."""
    gaps: dict[tuple[int, int], InputError]
    """For each pair whose number is missing, and so NaN, the error to raise if it is needed."""


def read_pairs(
    source: Table | GraphText,
    place: Place,
    titles: tuple[str, ...],
    options: Options,
    notes: list[str],
    consumer: int | None = None,
) -> Pairs:
    """Read the number of each pair: 0 if it has no row, and 1 if the list has no numbers.

    Args:
        source: The contents of the file.
        place: The file.
        titles: The columns to read. Without them, there must be only two or three.
        options: How to read them.
        notes: Receives a sentence on each thing that was left out or interpreted.
        consumer: For a web, 0 if the first of a pair eats and 1 if the second does.
    """
    declared: tuple[str, ...] = ()
    if isinstance(source, GraphText):
        table = Table("", place.source, "\t")
        found, declared = _graph_columns(source, place, titles, notes)
        rows = found.rows
    else:
        table = source
        _check_size(table, titles, options)
        found = find_columns(table, table.rows, titles)
        eater = None if consumer is None else found.columns[consumer]
        rows = fill_blank_names(table, found.rows, found.columns, eater, notes)
    notes += lines_left_out(found.ignored)
    mentioned = _species(table, rows, found.columns, declared)
    rows, selected_by = _selected(table, found, rows, options.select, notes)
    _note_unused_columns(found, selected_by, notes)

    names = _species(table, rows, found.columns, () if options.select else declared)
    kept = named_by("keep", options.keep, mentioned, place)
    if consumer is not None:
        odd = find_not_species(mentioned, options, place)
        odd |= zero_for_no_prey(mentioned, rows, found.columns[consumer], kept)
        names = _without(odd, names, rows, found.columns, consumer, notes)
    limits.SPECIES.check(len(names), place)
    index = {name: at for at, name in enumerate(names)}
    by_pair = _rows_by_pair(rows, found.columns, index, notes)
    if not by_pair:
        raise place.error("there is no pair of species here.")
    if consumer is None:
        check_both_columns(place, list(by_pair))
    if options.match != "exact":
        check_twins(place, names, list(by_pair), is_web=consumer is not None)
    if options.match != "exact" and consumer is not None:
        warn_of_split_species(place, list(by_pair))
    if consumer is not None:
        check_one_name_each(place, names, kept)
        warn_of_headings_and_totals(table, rows, names, list(by_pair), kept)
    if len(found.columns) == 2:
        warn_of_stray_line(table, by_pair)

    values, gaps = np.zeros((len(names), len(names))), {}
    numbers = PairNumbers(Block(table, [], [], []), found, options, is_web=consumer is not None)
    for (one, other), repeats in by_pair.items():
        at = index[one], index[other]
        if isinstance(value := numbers.of(one, other, repeats), InputError):
            values[at], gaps[at] = np.nan, value
        else:
            values[at] = value
    notes += numbers.notes(by_pair)
    named = tuple(found.titles[at] for at in found.columns[:2] if at < len(found.titles))
    return Pairs(values, tuple(names), table, named, found.header, len(by_pair), gaps)


def _graph_columns(
    file: GraphText, place: Place, wanted: tuple[str, ...], notes: list[str]
) -> tuple[PairColumns, tuple[str, ...]]:
    """Return the edges of a graph as rows on no line, and the names of all its nodes."""
    edges = read_edges(file, place, notes)
    if wanted:
        columns = find_titles(wanted, edges.titles, place)
    else:
        weights = [at for at, title in enumerate(edges.titles) if title.lower() == "weight"]
        weights += [at for at, title in enumerate(edges.titles) if title.lower() == "value"]
        columns = [0, 1, *weights[:1]]
        for cells in edges.rows if weights else ():
            cells[weights[0]] = cells[weights[0]] or "1"  # An edge without a weight is a link.
    rows = [Row(0, cells) for cells in edges.rows]
    return PairColumns(rows, columns, edges.titles, None, []), edges.species


def _check_size(table: Table, titles: tuple[str, ...], options: Options) -> None:
    """Refuse a list with too many rows or species, or a formula's error, before it is held."""
    most = limits.SPECIES.value
    height = table.height(10 * most)
    LIST_ROWS.check(height - 1, table.place())
    if height <= 10 * most:
        return
    found = find_columns(table, list(islice(table, _SAMPLE)), titles)
    conditions = selection.conditions(options.select)
    columns = find_titles(list(conditions), found.titles, table.place()) if found.titles else []
    tests = list(zip(columns, conditions.values(), strict=False))
    cells: set[str] = set()
    for row in table:
        new = {cell_at(row, at) for at in found.columns[:2]} - cells
        if any(map(is_formula_error, new)) and not is_footnote(row.cells[0]):
            _species(table, [row], found.columns, ())  # This raises the error.
        if new and all(
            any(selection.is_value(cell_at(row, at), value) for value in values)
            for at, values in tests
        ):
            cells |= new
            if len(cells) > 2 * most:  # Some may be titles, or differ only in their spaces.
                so_far = replace(limits.SPECIES, unit="or more species")
                so_far.check(len(set(map(tidy, cells))), table.place())


def _species(
    table: Table, rows: list[Row], columns: list[int], declared: Sequence[str]
) -> list[str]:
    """Return the names in the order of their first mention."""
    cells = dict.fromkeys(cell_at(row, at) for row in rows for at in columns[:2])
    for cell in filter(is_formula_error, cells):
        raise place_of(table, next(row for row in rows if cell in row.cells)).error(
            f'"{cell}" is not a name, but the error of a formula in a spreadsheet. Correct it.'
        )
    return list(dict.fromkeys([*declared, *map(tidy, filter(is_name, cells))]))


def _selected(
    table: Table, found: PairColumns, rows: list[Row], select: str, notes: list[str]
) -> tuple[list[Row], list[int]]:
    """Return the rows that `select` chooses, and the columns that it looks at."""
    if not (conditions := selection.conditions(select)):
        return rows, []
    if not found.titles:
        raise table.place().error("`select` needs a header that gives each column a title.")
    columns = find_titles(list(conditions), found.titles, table.place(found.header))
    chosen = rows
    for column, values in zip(columns, conditions.values(), strict=True):
        chosen = selection.rows_with(table, chosen, found.titles[column], column, values)
    notes.append(f"Selected {len(chosen):,} of {counted(len(rows), 'row')}: {select}.")
    return chosen, columns


def _note_unused_columns(found: PairColumns, selected_by: list[int], notes: list[str]) -> None:
    used = {*found.columns, *selected_by}
    if unused := [title for at, title in enumerate(found.titles) if title and at not in used]:
        notes.append(f"Columns that are not read: {quoted(unused, 12)}.")


def _without(
    odd: dict[str, str],
    names: list[str],
    rows: list[Row],
    columns: list[int],
    consumer: int,
    notes: list[str],
) -> list[str]:
    """Leave out the names of sums, flows and traits, and the numbers that stand beside them."""
    if not (reasons := [f'"{name}" ({odd[name]})' for name in names if name in odd]):
        return names
    notes.append(f"Left out, with their links: {some(reasons, 12)}.")
    sides = columns[consumer], columns[1 - consumer]
    pairs = [[tidy(cell_at(row, at)) for at in sides] for row in rows]
    others = [pair for pair in pairs if odd.keys().isdisjoint(pair)]
    beside = {name for pair in pairs for name in pair} - {name for pair in others for name in pair}
    names = [name for name in names if name not in odd and not (name in beside and is_number(name))]
    hungry = {eater for eater, food in pairs if food in odd} - {eater for eater, _ in others}
    notes += food_left_out([name for name in names if name in hungry])
    return names


def _rows_by_pair(
    rows: list[Row], columns: list[int], index: dict[str, int], notes: list[str]
) -> dict[Pair, list[Row]]:
    by_pair, alone = defaultdict(list), []
    for row in rows:
        one, other = (tidy(cell_at(row, at)) for at in columns[:2])
        if one in index and other in index:
            by_pair[one, other].append(row)
        elif not (is_name(one) and is_name(other)):
            alone.append(str(row.line))
    if alone:
        notes.append(f"These lines name no pair, and give no link: {some(alone)}.")
    return by_pair
