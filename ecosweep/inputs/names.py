"""The names of species: telling them from counters, and finding them again in another list."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence


def tidy(name: str) -> str:
    """A name as it would be typed: with plain single spaces, and accents in their usual form."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def counted(size: int) -> tuple[str, ...]:
    """What species are called in a file that does not name them."""
    return tuple(str(number) for number in range(1, size + 1))


def is_counter(labels: Sequence[str]) -> bool:
    """Whether labels only count, as R and pandas do unasked: 1 2 3, 0 1 2, V1 V2 V3, X1 X2 X3."""
    keys = tuple(loosely(label) for label in labels)
    return bool(keys) and keys in (counted(len(keys)), ("0", *counted(len(keys) - 1)))


def positions(names: Sequence[str], among: Sequence[str]) -> list[int | None]:
    """Where each name is in another list, or None.

    The exact spelling wins. Failing that, letter case and punctuation may differ, as R turns
    "E. coli" into "E..coli" in a header, provided that this leaves only one candidate.
    """
    exact = {label: position for position, label in enumerate(among) if label}
    wanted = set(names)
    loose = defaultdict(list)
    for position, label in enumerate(among):
        if label and label not in wanted:
            loose[loosely(label)].append(position)
    found = []
    for name in names:
        candidates = [exact[name]] if name in exact else loose.pop(loosely(name), [])
        found.append(candidates[0] if len(candidates) == 1 else None)
    return found


def loosely(name: str) -> str:
    name = re.sub(r"[\W_]+", ".", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"^[xv](?=[0-9])", "", name)
