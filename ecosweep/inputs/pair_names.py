"""Finds names in a list of pairs that would add a species by mistake."""

import re

from ecosweep.errors import Place
from ecosweep.inputs.names import bare
from ecosweep.inputs.pair_numbers import Pair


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
