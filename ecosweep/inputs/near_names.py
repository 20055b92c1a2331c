"""Finds two names that may be one species: misspelt, shortened, numbered or annotated."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ecosweep.inputs.names import sign_of, words_of
from ecosweep.inputs.text import parse_number

_SIMILAR = 0.85
_LONGEST = 300  # The characters of a name that are compared.
_ORDINAL = re.compile(r"\d+|\b(?:[ivx]+|[a-z])$")
_ROLES = {"pred", "predator", "prey", "consumer", "resource"}
_STAGES = re.compile(
    r"(egg|larva|larvae|fry|juvenile|juv|nymph|seed|fruit|root|leaves|litter|detritus|remain|"
    r"carcass|carcasse|carrion|feces|faeces|scale|parasite)s?"
)


class NearMatch(NamedTuple):
    one: str
    other: str
    likely: bool
    """False where two species often have such names, as "crab" and "hermit crab" do."""


def near_matches(ones: Iterable[str], others: Iterable[str]) -> Iterator[NearMatch]:
    """Yield the pairs of names, one from each list, that could be the same species."""
    by_key = defaultdict(list)
    for other in others:
        name = _Name.of(other)
        for key in name.keys:
            by_key[key].append(name)
    for one in map(_Name.of, ones):
        candidates = {name.text: name for key in one.keys for name in by_key[key]}
        for name in candidates.values():
            numbered_apart = one.numbers and name.numbers and one.numbers.isdisjoint(name.numbers)
            if numbered_apart or one.sign != name.sign:
                continue
            if (likely := _compare(*sorted((one.words, name.words), key=_length))) is not None:
                yield NearMatch(one.text, name.text, likely)


class _Name(NamedTuple):
    text: str
    words: list[str]
    numbers: set[str]
    sign: str
    keys: list[str]
    """The starts of its words, and its end. Only names that share one of these are compared."""

    @classmethod
    def of(cls, text: str) -> "_Name":
        words = _words(text)
        keys = [word[:1] if word[0].isdigit() else word[:2] for word in words]
        keys += [f"-{word[-4:]}" for word in words[-1:]]
        return cls(text, words, set(re.findall(r"\d+", " ".join(words))), sign_of(text), keys)


def _words(name: str) -> list[str]:
    if (number := parse_number(name)) is not None:
        return [repr(number)]  # So that 01 and 1.0 are found to be 1.
    words = words_of(name)
    return [word for word in words if word not in _ROLES] or words


def _length(words: list[str]) -> int:
    return sum(map(len, words))


def _compare(short: list[str], long: list[str]) -> bool | None:
    """Return True if two names are likely one species, False if they may be, and else None."""
    if short == long:
        return True
    text, longer = " ".join(short), " ".join(long)
    if short[0][0].isdigit() and len(short) == 1:  # "3" and "3 trout"
        return True if text == f"{long[0]}.0" else None
    if len(text) < 3:
        return None
    if f" {text} " in f" {longer} ":
        added = [word for word in long if word not in short]
        if any(map(_STAGES.fullmatch, added)):
            return False
        return long[: len(short)] == short or all(map(str.isdigit, added))
    if text == longer.strip("0123456789"):  # A footnote's number, or a repeated title.
        return True
    if _ORDINAL.findall(text) != _ORDINAL.findall(longer) and len(short[-1]) < 4:
        return None  # "Cricotopus I" and "Cricotopus II" are told apart on purpose.
    if re.findall(r"\d+", text) != re.findall(r"\d+", longer):
        return None
    if len(short) == len(long) > 1 and all(map(str.startswith, long, short)):
        return True  # "S. trutta" and "Salmo trutta"
    if len(short) == 1 < len(long) and _is_code(text, long):
        return True
    matcher = difflib.SequenceMatcher(None, text[:_LONGEST], longer[:_LONGEST])
    bounds = matcher.real_quick_ratio, matcher.quick_ratio, matcher.ratio  # The cheapest first.
    if all(bound() >= _SIMILAR for bound in bounds):
        return True
    if longer.startswith(text):  # Cut short, or as "grass" and "grasshopper".
        return len(text) >= 8 or longer[len(text) :] in ("s", "es")
    return None


def _is_code(code: str, words: list[str]) -> bool:
    """Return whether a code joins the starts of two words, as SALTRU does for Salmo trutta."""
    cuts = range(1, len(code) - 1)
    return any(words[0].startswith(code[:at]) and words[1].startswith(code[at:]) for at in cuts)
