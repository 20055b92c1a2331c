"""Finds a species that has two rows or two columns of a web, under different names."""

import re
from collections.abc import Collection, Sequence

from ecosweep.errors import Place
from ecosweep.inputs.near_names import misspellings
from ecosweep.inputs.reading import some

_STATISTIC = r"s\.?[de]\.?|sem|std|stdev|ci|cv|var|variance|error|min|max|lower|upper"
_SECOND_COLUMN = re.compile(
    rf"(.+?)(?:(?<!\bsp)(?<!\d)\.+\d|[\W_]+(?:{_STATISTIC})\W*)|(?:{_STATISTIC})[\W_]+(.+?)\W*",
    re.IGNORECASE,
)


def check_repeated_species(
    place: Place, down: Sequence[str], across: Sequence[str], kept: Collection[str]
) -> None:
    """Refuse "trout SD" or "trout.1" beside "trout", and warn of a name that is there misspelt."""
    for side, names, opposite in (("row", down, set(across)), ("column", across, set(down))):
        known = {*names, *opposite}
        for name in names:
            parts = _SECOND_COLUMN.fullmatch(name[:200])
            species = parts and (parts[1] or parts[2])
            if species in known and name not in opposite and name not in kept:
                raise place.error(
                    f'the {side} "{name}" looks like more numbers for "{species}", not like a '
                    "species. Remove it or name it under `leave_out`, or under `keep` if it is one."
                )
        doubts = [
            f'"{one}" and "{other}"'
            for one, other in misspellings(name for name in names if name not in kept)
            if not {one, other} <= opposite
        ]
        if doubts:
            place.warn(
                f"the {side}s {some(doubts, 3)} are taken for two species. Join them, or set "
                '"match: exact" if they are two.'
            )
