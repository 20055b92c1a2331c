"""Finds names in a list of pairs that would add a species by mistake."""

import re
from collections import Counter

from ecosweep.errors import Place
from ecosweep.inputs.names import bare
from ecosweep.inputs.near_names import near_matches
from ecosweep.inputs.pair_numbers import Pair
from ecosweep.inputs.reading import some
from ecosweep.inputs.table import Row, Table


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
        if not re.search(r"\d", name):
            place.warn(doubt)


def warn_of_split_species(place: Place, pairs: list[Pair]) -> None:
    """Warn of similar names, of which one only eats and the other is only eaten."""
    firsts, seconds = (dict.fromkeys(pair[side] for pair in pairs) for side in (0, 1))
    only_first = [name for name in firsts if name not in seconds]
    only_second = [name for name in seconds if name not in firsts]
    linked = set(pairs)
    doubts = [
        f'"{one}" and "{other}"'
        for one, other, likely in near_matches(only_first, only_second)
        if likely and (one, other) not in linked
    ]
    if doubts:
        place.warn(
            f"these are taken for two species, although one only eats and the other is only "
            f'eaten: {some(doubts, 3)}. Spell them alike, or set "match: exact" if they are two.'
        )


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
