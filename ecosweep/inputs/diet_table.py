"""Reads a web from a table of species by species, and matches its rows to its columns."""

import numpy as np

from ecosweep import limits
from ecosweep.inputs.block import (
    Block,
    cell_at,
    is_formula_error,
    is_gap,
    is_number,
    is_word,
    reach,
)
from ecosweep.inputs.diet_checks import check_for_sums_and_traits
from ecosweep.inputs.diet_layout import MARKS, DietLayout
from ecosweep.inputs.diet_names import check_repeated_species
from ecosweep.inputs.names import is_counter, positions, tidy
from ecosweep.inputs.near_names import near_matches
from ecosweep.inputs.not_species import find_not_species, kind_of, named_by
from ecosweep.inputs.options import Options
from ecosweep.inputs.pair_numbers import negative_link
from ecosweep.inputs.reading import (
    food_left_out,
    lines_left_out,
    quoted,
    some,
    spellings_matched,
)
from ecosweep.inputs.table import Row
from ecosweep.inputs.text import parse_number
from ecosweep.notices import counted

_WAYS_OUT = 'Spell them alike, or set "match: exact" if they are different species.'
_BY_POSITION = 'If rows and columns list the same species in the same order, set "match: position".'


def read_diet_table(
    layout: DietLayout, rows_eat: bool, options: Options, notes: list[str]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the numbers in a square array, with the rows as rows, and the names of the species."""
    place = layout.table.place()
    limits.SPECIES.check(max(len(layout.down), len(layout.across)), place)
    kept = named_by("keep", options.keep, [*layout.down, *layout.across], place)
    whole, layout = layout, _without_other_things(layout, options, notes)
    values = _numbers(layout, notes)
    notes += food_left_out(_fed_only_by_others(whole, layout, values, rows_eat))
    found = _matched(layout, values, rows_eat, options, notes)
    row_of = {column: row for row, column in enumerate(found) if column is not None}
    down = layout.across if _only_columns_are_named(layout, found) else layout.down
    across = [down[row_of[at]] if at in row_of else name for at, name in enumerate(layout.across)]
    if options.match == "names":
        check_repeated_species(place, down, across, kept)
    diets_are_whole = not _food_left_out(whole, layout, rows_eat)
    check_for_sums_and_traits(place, values, down, across, rows_eat, kept, diets_are_whole)

    # A line with only a name adds nothing, and may be the heading of a group.
    blank = [at for at, row in enumerate(layout.rows) if reach(row) == 1 < len(down)]
    notes += lines_left_out(layout.rows[at] for at in blank if found[at] is None)
    rows = sorted(set(range(len(down))) - set(blank) if layout.columns[0] else range(len(down)))
    names = tuple(dict.fromkeys([*(down[at] for at in rows), *across]))
    limits.SPECIES.check(len(names), place)
    index = {name: at for at, name in enumerate(names)}
    links = np.zeros((len(names), len(names)))
    links[: len(rows), [index[name] for name in across]] = values[rows]
    eaters, eaten = (down, set(across)) if rows_eat else (across, set(down))
    if unlisted := [name for name in eaters if name not in eaten and name in index]:
        side = "column" if rows_eat else "row"
        notes.append(f"Consumers that have no {side}, so nothing eats them: {quoted(unlisted)}.")
    return links, names


def _without_other_things(layout: DietLayout, options: Options, notes: list[str]) -> DietLayout:
    """Leave out the rows and columns of sums, flows and traits, and those that the user names."""
    labels = [
        [name, *(tidy(cell_at(row, at)) for at in layout.other_labels if not is_word(name))]
        for name, row in zip(layout.down, layout.rows, strict=True)
    ]
    every = [label for each in labels for label in each] + layout.across
    odd = find_not_species(every, options, layout.table.place())
    row_names = [next((label for label in each if label in odd), None) for each in labels]
    numbers = {name for name, odd_name in zip(layout.down, row_names, strict=True) if odd_name}
    described = [f'the row "{name}" ({odd[name]})' for name in row_names if name]
    described += [f'the column "{name}" ({odd[name]})' for name in layout.across if name in odd]
    if described:
        notes.append(f"Left out: {some(described, 12)}.")
    columns = [
        at for at, name in enumerate(layout.across) if name not in odd and name not in numbers
    ]
    layout = layout.with_rows([at for at, name in enumerate(row_names) if not name])
    if not (layout.rows and columns):
        raise layout.table.place().error("no row or no column here is that of a species.")
    return layout.with_columns(columns)


def _food_left_out(whole: DietLayout, layout: DietLayout, rows_eat: bool) -> set[str]:
    """Return the names that were left out on the side of the resources."""
    before, after = (whole.across, layout.across) if rows_eat else (whole.down, layout.down)
    return {name for name in set(before) - set(after) if kind_of(name) in (None, "a flow")}


def _fed_only_by_others(
    whole: DietLayout, layout: DietLayout, values: np.ndarray, rows_eat: bool
) -> list[str]:
    """Return the species that have no food but in the rows or columns that were left out."""

    def is_link(row: Row, column: int) -> bool:
        return bool(parse_number(cell_at(row, column).replace(",", ".")))

    food = _food_left_out(whole, layout, rows_eat)
    if rows_eat:
        named = zip(whole.columns, whole.across, strict=True)
        columns = [at for at, name in named if name in food]
        names, fed = layout.down, [any(is_link(r, at) for at in columns) for r in layout.rows]
    else:
        labelled = zip(whole.rows, whole.down, strict=True)
        rows = [row for row, name in labelled if name in food]
        names, fed = layout.across, [any(is_link(r, at) for r in rows) for at in layout.columns]
    hungry = np.array(fed) & ~values.any(axis=1 if rows_eat else 0)
    return [names[at] for at in np.flatnonzero(hungry)]


def _numbers(layout: DietLayout, notes: list[str]) -> np.ndarray:
    block, known = Block(layout.table, layout.rows, [], []), dict[str, float]()
    values = np.zeros((len(layout.rows), len(layout.columns)))
    for at, row in enumerate(layout.rows):
        cells = [cell_at(row, column) for column in layout.columns]
        for cell, column, name in zip(cells, layout.columns, layout.across, strict=True):
            if cell in known:
                continue
            if cell.casefold() in MARKS:
                known[cell] = MARKS[cell.casefold()]
            elif is_gap(cell):
                known[cell] = np.nan
            elif cell in "+?":
                raise block.table.place(row).error(
                    f'"{cell}" in column {column + 1} may or may not be a link. Write 1 or 0.'
                )
            elif is_word(cell) and not is_formula_error(cell) and not cell[-1].isdigit():
                raise block.table.place(row).error(
                    f'"{cell}" in column {column + 1} is not a number. Write a plain number, or 1 '
                    f'for a link and 0 for none. If "{name}" is not a species, name it under '
                    "`leave_out`."
                )
            else:
                known[cell] = block.number(row, column)
            if known[cell] < 0:
                raise negative_link(block.table.place(row), layout.down[at], name)
        values[at] = [known[cell] for cell in cells]
    if gaps := int(np.isnan(values).sum()):
        marks = quoted(cell for cell, number in known.items() if np.isnan(number))
        notes.append(f"Read as no link: {counted(gaps, 'cell')} with {marks}.")
    return np.nan_to_num(values)


def _only_columns_are_named(layout: DietLayout, found: list[int | None]) -> bool:
    in_order = found == list(range(len(layout.across)))
    return in_order and is_counter(layout.down) and not any(map(is_number, layout.across))


def _matched(
    layout: DietLayout, values: np.ndarray, rows_eat: bool, options: Options, notes: list[str]
) -> list[int | None]:
    """Return the column of each row's species, or None if it has none."""
    down, across = layout.down, layout.across
    if options.match == "exact":
        columns = {name: at for at, name in enumerate(across)}
        return [columns.get(name) for name in down]
    square = len(down) == len(across)
    found = positions(down, across)
    numbered = [is_counter(down), is_counter(across)]
    if options.match == "position":
        _check_order(layout, found)
    elif None in found and square and (all(numbered) or (any(numbered) and _kinds_differ(layout))):
        notes.append("Rows and columns are matched by their order, as one side is only numbered.")
        return list(range(len(down)))
    else:
        if None in found and len(across) > len(found) - found.count(None):
            _check_unmatched(layout, found, values, rows_eat)
        pairs = [(name, across[at]) for name, at in zip(down, found, strict=True) if at is not None]
        notes += spellings_matched([row for row, _ in pairs], [column for _, column in pairs])
        return found
    notes += spellings_matched(down, across)
    return list(range(len(down)))


def _kinds_differ(layout: DietLayout) -> bool:
    """Return whether one side has names, and the other nothing but numbers or V1, V2, V3."""
    down, across = (
        is_counter(names) or all(map(is_number, names)) for names in (layout.down, layout.across)
    )
    return down != across


def _check_order(layout: DietLayout, found: list[int | None]) -> None:
    """Refuse `match: position` where the names show that it is wrong."""
    place, down = layout.table.place(), layout.down
    if len(down) != len(layout.across):
        raise place.error(
            f'"match: position" needs as many rows as columns, but there are {len(down):,} and '
            f"{len(layout.across):,}. Name any that are not species under `leave_out`."
        )
    for row, column in enumerate(found):
        if column not in (None, row) and not is_counter(down):
            raise place.error(
                f'"match: position" needs rows and columns in one order, but "{down[row]}" is '
                f"species {row + 1} of the rows and {column + 1} of the columns. Reorder them."
            )


def _check_unmatched(
    layout: DietLayout, found: list[int | None], values: np.ndarray, rows_eat: bool
) -> None:
    """Refuse a row and a column that have different names, but may be one species."""
    down, across, place = layout.down, layout.across, layout.table.place()
    taken = set(found)
    rows = {name: at for at, name in enumerate(down) if found[at] is None}
    columns = {name: at for at, name in enumerate(across) if at not in taken}
    shared = len(down) - len(rows)
    aligned = len(down) == len(across) and all(at in (None, i) for i, at in enumerate(found))
    ways_out = f"{_WAYS_OUT} {_BY_POSITION}" if aligned else _WAYS_OUT
    if not aligned:
        limits.SPECIES.check(len(rows) + len(columns) + shared, place)

    if not shared and _kinds_differ(layout):
        raise place.error(
            f'the rows ("{down[0]}", ...) and the columns ("{across[0]}", ...) cannot be matched, '
            "as one side has numbers and the other names. Use the same names, or add a column "
            'with the number of each row. If no species is on both sides, set "match: exact".'
        )
    doubts = []
    for row, column, likely in near_matches(rows, columns):
        # If one eats the other they are probably two species, such as "oak" and "oak aphid".
        if likely and not values[rows[row], columns[column]]:
            raise layout.table.place(layout.rows[rows[row]]).error(
                f'the row "{row}" and the column "{column}" may be one species. {ways_out}'
            )
        doubts.append(f'the row "{row}" and the column "{column}"')
    # A table of diets lists only consumers on one side. A square matrix has producers there too.
    has_empty_diet = not values.any(axis=1 if rows_eat else 0).all()
    if aligned and has_empty_diet:
        row, at = next(iter(rows.items()))
        raise layout.table.place(layout.rows[at]).error(
            f'the table is square, but the row "{row}" and the column "{across[at]}" in the same '
            f"position have different names ({len(rows):,} of {len(down):,} do). {ways_out}"
        )
    if doubts:
        place.warn(f"these are taken for two species: {some(doubts, 3)}. {_WAYS_OUT}")
    elif not shared:
        place.warn(
            "no name is both a row and a column, so the web has only two trophic levels. If that "
            'is meant, set "match: exact". Otherwise spell each species alike on both sides.'
        )
