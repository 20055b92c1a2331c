"""The names of species: telling them from counters, and finding them again in another list."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

# As typed, "(n=12)", and as R writes that in a header, "..n.12."
_SAMPLE_SIZE = re.compile(r"\s*[(\[]\s*n\s*=.*$|[\s,_]+n\s*=\s*\d+$|\.\.n\.+\d+\.$", re.IGNORECASE)
_FOOTNOTE_MARK = re.compile(r"\s*([¹²³⁰⁴-⁹ᵃ-ᶻ*†‡§¶]+|\[\w{1,2}\])$")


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
    "E. coli" into "E..coli" in a header, and then sample sizes and footnote marks. Such a match
    counts only if it is the one candidate on both sides.
    """
    exact = {label: position for position, label in enumerate(among) if label}
    found = [exact.get(name) for name in names]
    for simplify in (loosely, bare):
        if None not in found:
            break
        taken = {among[position] for position in found if position is not None}
        wanted, offered = defaultdict(list), defaultdict(list)
        for index, name in enumerate(names):
            if name and found[index] is None:
                wanted[simplify(name)].append(index)
        for position, label in enumerate(among):
            if label and label not in taken:
                offered[simplify(label)].append(position)
        for key, (index, *rivals) in wanted.items():
            if key and not rivals and len(offered[key]) == 1:
                found[index] = offered[key][0]
    return found


def loosely(name: str) -> str:
    name = re.sub(r"[\W_]+", ".", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"^[xv](?=[0-9])", "", name)


def words_of(name: str) -> list[str]:
    """Split a name into lower-case words, without accents, a sample size or a footnote mark."""
    name = _FOOTNOTE_MARK.sub("", _SAMPLE_SIZE.sub("", name))
    letters = unicodedata.normalize("NFKD", name)
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return loosely(unaccented).replace(".", " ").split()


def bare(name: str) -> str:
    """Reduce a name to what is left without its spacing, case, sample size and footnote mark."""
    if not any(letter.isalpha() for letter in name):
        return name  # The numbers -1 and 1 differ only in punctuation.
    words = " ".join(words_of(re.sub(r"^X\.(?=\w)", "", name)))
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", words) + sign_of(name)


def sign_of(name: str) -> str:
    """Return the last character of a name such as CD4+, which sets it apart from CD4."""
    return name[-1] if name.endswith(("+", "-", "′")) else ""
