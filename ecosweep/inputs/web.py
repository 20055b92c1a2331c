"""Who eats whom, from a list of pairs, a graph file or a table that need not be square."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ecosweep import limits
from ecosweep.errors import Place
from ecosweep.inputs.diet_layout import find_diet_layout
from ecosweep.inputs.diet_table import read_diet_table
from ecosweep.inputs.formats import GraphText, open_source
from ecosweep.inputs.given import Given
from ecosweep.inputs.names import positions
from ecosweep.inputs.options import DEFAULTS, Consumers, Options
from ecosweep.inputs.pair_columns import CONSUMER, RESOURCE
from ecosweep.inputs.pairs import read_pairs
from ecosweep.inputs.reading import digest_of, quoted, summarise
from ecosweep.inputs.table import Table
from ecosweep.inputs.text import read_bytes
from ecosweep.notices import counted

_DETRITUS = re.compile(r"(?i)([\w-]+ ){0,2}(detritus|[pd]o[mc]|carrion|discards)")


@dataclass(frozen=True, eq=False)
class Web:
    """A food web that was read from a file."""

    names: tuple[str, ...]
    """The species, in the order of the file."""
    eats: np.ndarray
    """`eats[i, j]` is true if `names[i]` eats `names[j]`."""
    place: Place
    summary: str
    """What was found, and what was left out."""
    rank: np.ndarray
    """The position of each species in the alphabet, which does not depend on the file's order."""
    digest: str
    """Stands for the links, in whatever form and order they were written."""
    direction_is_titled: bool
    """Whether a title in the file confirms which species are the consumers."""


@dataclass(frozen=True)
class _Links:
    """The numbers as the file has them: rows or first species along the first axis."""

    values: np.ndarray
    names: tuple[str, ...]
    direction: str
    is_titled: bool


def read_web(
    path: Path | Given,
    consumers: Consumers,
    columns: tuple[str, ...] = (),
    options: Options = DEFAULTS,
) -> Web:
    """The web in a file as it is now. Any number above 0 is a link."""
    return _parse(read_bytes(path, limits.TABLE_BYTES), str(path), consumers, columns, options)


@lru_cache(maxsize=32)
def _parse(
    data: bytes, source: str, consumers: Consumers, columns: tuple[str, ...], options: Options
) -> Web:
    place, notes = Place(source), list[str]()
    listed = consumers in ("first", "second")
    contents = open_source(data, source, listed, notes)
    if listed:
        links = _from_pairs(contents, place, consumers == "first", columns, options, notes)
    elif isinstance(contents, GraphText):
        raise place.error(
            f'this file is a {contents.format} graph. Set "consumers: first" if the source of an '
            'edge eats its target, or "consumers: second" if edges lead from prey to predator.'
        )
    else:
        links = _from_table(contents, consumers == "rows", options, notes)
    values = links.values if consumers in ("rows", "first") else links.values.T
    eats = np.array(values, order="C") > 0
    eats.flags.writeable = False
    _warn_of_eating_detritus(place, links.names, eats, options)
    order = sorted(range(len(eats)), key=links.names.__getitem__)
    return Web(
        links.names,
        eats,
        place,
        _summary(source, links, eats, notes),
        np.argsort(order),
        digest_of(eats[np.ix_(order, order)]),
        links.is_titled,
    )


def _from_pairs(
    contents: Table | GraphText,
    place: Place,
    first_eats: bool,
    columns: tuple[str, ...],
    options: Options,
    notes: list[str],
) -> _Links:
    side = 0 if first_eats else 1
    pairs = read_pairs(contents, place, columns, options, notes, consumer=side)
    title = pairs.titles[side] if len(pairs.titles) == 2 else ""
    if isinstance(contents, GraphText):
        direction = f'the "{title}" of each {contents.format} edge'
    else:
        direction = f'the column "{title}"' if title else f"the {('first', 'second')[side]} column"
    if _names_role(title, RESOURCE):
        pairs.table.place(pairs.header).warn(f'`consumers` points to the column "{title}".')
    return _Links(pairs.values, pairs.names, direction, _names_role(title, CONSUMER))


def _from_table(table: Table, rows_eat: bool, options: Options, notes: list[str]) -> _Links:
    layout = find_diet_layout(table, notes, as_written=options.match != "names")
    values, names = read_diet_table(layout, rows_eat, options, notes)
    # A corner such as "prey \ predator" names the rows first.
    title = re.split(r"[\\/]", layout.corner)[0] if len(layout.corner.split()) < 4 else ""
    title = "" if "web" in title.casefold() else title
    of_rows, of_columns = (CONSUMER, RESOURCE) if rows_eat else (RESOURCE, CONSUMER)
    side = "rows" if rows_eat else "columns"
    if _names_role(title, of_columns):
        table.place(layout.header).warn(
            f'the rows are titled "{layout.corner}", but `consumers` is {side}.'
        )
    return _Links(values, names, f"the {side}", _names_role(title, of_rows))


def _warn_of_eating_detritus(
    place: Place, names: tuple[str, ...], eats: np.ndarray, options: Options
) -> None:
    """Networks of flows send dead matter to detritus, which a food web would take for feeding."""
    for name, diet in zip(names, eats, strict=True):
        if _DETRITUS.fullmatch(name) and diet.any() and positions([name], options.keep) == [None]:
            place.warn(
                f'"{name}" is read as a consumer of {diet.sum():,} species. Check `consumers`. If '
                "these links are flows of dead matter, remove them; if it does feed, name it "
                "under `keep`."
            )


def _names_role(title: str, role: re.Pattern[str]) -> bool:
    """Return whether a title has the word for one role, and not that for the other."""
    return [each for each in (CONSUMER, RESOURCE) if each.search(title)] == [role]


def _summary(source: str, links: _Links, eats: np.ndarray, notes: list[str]) -> str:
    names = np.array(links.names, dtype=object)
    is_producer = ~eats.any(axis=1)
    found = (
        f"{len(names):,} species, {counted(int(eats.sum()), 'link')} and "
        f"{counted(int(is_producer.sum()), 'producer')}, with the consumers in {links.direction}"
    )
    groups = {
        "Producers": is_producer,
        "Species without any link, which count as producers": is_producer & ~eats.any(axis=0),
        "Cannibals": eats.diagonal(),
    }
    lines = [f"{title}: {quoted(names[among])}." for title, among in groups.items() if among.any()]
    return summarise(source, found, [*lines, *notes])
