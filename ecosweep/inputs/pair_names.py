"""Finds names in a list of pairs that would add a species by mistake."""

import re
from collections import Counter
from itertools import pairwise

from ecosweep.errors import Place
from ecosweep.inputs.blank_names import is_name
from ecosweep.inputs.block import cell_at, filled, is_number
from ecosweep.inputs.names import bare, tidy, words_of
from ecosweep.inputs.near_names import misspellings, near_matches
from ecosweep.inputs.not_species import has_word_of_sum
from ecosweep.inputs.pair_numbers import Pair
from ecosweep.inputs.reading import quoted, some
from ecosweep.inputs.table import Row, Table

_QUALIFIER = re.compile(
    r"(adult|juv|juvenile|larva[el]?|egg|fry|young|immature|mature|small|medium|large|other|"
    r"male|female|benthic|pelagic|demersal|dead|live|unid|unidentified)s?\.?",
    re.IGNORECASE,
)


def check_twins(place: Place, names: list[str], pairs: list[Pair], is_web: bool) -> None:
    """Refuse two spellings that split a species into a consumer and a resource. Warn of others."""
    sides = [{pair[side] for pair in pairs} for side in (0, 1)]
    spelt: dict[str, str] = {}
    for name in names:
        key = bare(name)
        key = key.removesuffix("s") if len(key) > 3 else key
        if len(name) <= 2 or (other := spelt.setdefault(key, name)) == name:
            continue
        if is_web and not any({name, other} <= side for side in sides):
            raise place.error(
                f'"{other}" and "{name}" may be one species, spelled one way where it eats and '
                'another where it is eaten. Spell them alike, or set "match: exact" if they are '
                "two."
            )
        place.warn(f'"{other}" and "{name}" are taken for two species.')


def check_one_name_each(place: Place, names: list[str], kept: list[str]) -> None:
    """Refuse a cell that lists several prey, which would become a species of its own."""
    known = set(names)
    for name in names:
        parts = re.split(r"\s*[,;|]\s*(?:and )?", name)
        if len(parts) < 2 or name in kept:
            continue
        doubt = (
            f'"{name}" looks like several species in one cell. Give each pair a line of its own, '
            "or list the name under `keep` if it is one species."
        )
        if sum(part in known for part in parts) > 1:
            raise place.error(doubt)
        if not re.search(r"\d", name) and not all(map(_QUALIFIER.fullmatch, parts[1:])):
            place.warn(doubt)


def warn_of_split_species(place: Place, pairs: list[Pair]) -> None:
    """Warn of similar names, of which one only eats and the other is only eaten, or misspelt."""
    firsts, seconds = (dict.fromkeys(pair[side] for pair in pairs) for side in (0, 1))
    only_first = [name for name in firsts if name not in seconds]
    only_second = [name for name in seconds if name not in firsts]
    linked = set(pairs)
    doubts = [
        f'"{one}" and "{other}"'
        for one, other, likely in near_matches(only_first, only_second)
        if likely and (one, other) not in linked
    ]
    alike = [
        f'"{one}" and "{other}"'
        for one, other in misspellings(firsts | seconds)
        if linked.isdisjoint([(one, other), (other, one)])
    ]
    if doubts or alike:
        although = ", although one only eats and the other is only eaten" if doubts else ""
        place.warn(
            f"these are taken for two species{although}: {some(doubts or alike, 3)}. Spell them "
            'alike, or set "match: exact" if they are two.'
        )


def zero_for_no_prey(
    names: list[str], rows: list[Row], eater: int, kept: list[str]
) -> dict[str, str]:
    """Return 0 as a name to leave out, if it eats nothing and all the other names are words."""
    if [name for name in names if is_number(name)] != ["0"] or "0" in kept:
        return {}
    return {} if any(cell_at(row, eater) == "0" for row in rows) else {"0": "a placeholder"}


def warn_of_headings_and_totals(
    table: Table, rows: list[Row], names: list[str], pairs: list[Pair], kept: list[str]
) -> None:
    """Warn of a name that stands alone above some pairs and is in none, and of "Total fish"."""
    unlinked = set(names) - {name for pair in pairs for name in pair} - set(kept)
    headings = [
        row
        for row, below in pairwise(rows if unlinked else [])
        if len(filled(row)) == 1 < len(filled(below)) and tidy(row.cells[0]) in unlinked
        if all(map(is_name, below.cells[:2]))
    ]
    way_out = "Name them under `leave_out`, or under `keep` if they are species."
    if headings:
        table.place(headings[0]).warn(
            "these may be headings, but are taken for producers without links: "
            f"{quoted(dict.fromkeys(tidy(row.cells[0]) for row in headings))}. {way_out}"
        )
    if totals := [name for name in names if name not in kept and has_word_of_sum(name)]:
        table.place().warn(
            f"these may be sums, but are taken for species: {quoted(totals)}. {way_out}"
        )


def check_both_columns(place: Place, pairs: list[Pair]) -> None:
    """Check that the two columns of a long matrix name the same species."""
    firsts, seconds = (dict.fromkeys(pair[side] for pair in pairs) for side in (0, 1))
    lone = [name for name in firsts | seconds if (name in firsts) != (name in seconds)]
    for name in lone:
        if words_of(name) in (["intercept"], ["x", "intercept"], ["const"]):
            raise place.error(
                f'"{name}" is a term of a regression, not a species. Remove its rows, and give '
                "them as `growth` if they are the growth rates."
            )
    way_out = (
        "Spell each species alike in both. If the names are right, add a row for the effect of "
        "each species on itself."
    )
    if firsts.keys().isdisjoint(seconds):
        doubt = (
            f"no name is in both columns: one has {quoted(firsts, 3)}, and the other "
            f"{quoted(seconds, 3)}. {way_out}"
        )
        if len(firsts) == len(seconds) > 1 and len(pairs) > len(firsts):
            raise place.error(doubt)
        if len(pairs) > 1:
            place.warn(doubt)
    elif lone and any(one == other for one, other in pairs):
        place.warn(f"these are in only one of the two columns: {quoted(lone)}. {way_out}")


def warn_of_stray_line(table: Table, by_pair: dict[Pair, list[Row]]) -> None:
    """Warn of a first or last pair that is linked to nothing else: it may be a title or a note."""
    pairs = list(by_pair)
    counts = Counter(name for pair in pairs for name in pair)
    for pair in (pairs[0], pairs[-1]) if len(counts) < 2 * len(pairs) else ():
        row = by_pair[pair][0]
        if row.line and all(counts[name] == 1 for name in pair) and " " in "".join(pair):
            table.place(row).warn(
                f'"{pair[0]}" and "{pair[1]}" are taken for species, although no other line has '
                'them. If this line is a title or a note, start it with "# ".'
            )
