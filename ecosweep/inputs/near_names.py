"""Finds two names that may be one species: misspelt, shortened, numbered or annotated."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ecosweep.inputs.names import sign_of, words_of
from ecosweep.inputs.text import parse_number

_SIMILAR = 0.85
_LONGEST = 60  # The characters of a name that are compared.
_MOST_WORDS = 20
_MOST_COMPARISONS = 30_000
_PREFIX = re.compile(r"\b(micro|macro|meso|mega|meio|nano|pico|endo|ecto|exo|epi|hypo|hyper)")
_RANK = re.compile(r"(idae|inae|ini|oidea)\b")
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
    """Yield the pairs of names, one from each list, that could be the same species.

    Where that would take too many comparisons, the commonest parts of names are not searched for.
    """
    by_key = defaultdict(list)
    for name in map(_Name.of, others):
        for key in name.keys:
            by_key[key].append(name)
    names = list(map(_Name.of, ones))
    uses = Counter(key for name in names for key in name.keys)
    comparisons = 0
    for cost, key in sorted((count * len(by_key[key]), key) for key, count in uses.items()):
        comparisons += cost
        if comparisons > _MOST_COMPARISONS:
            by_key[key] = []
    for one in names:
        candidates = {name.text: name for key in one.keys for name in by_key[key]}
        for name in candidates.values():
            numbered_apart = one.numbers and name.numbers and one.numbers.isdisjoint(name.numbers)
            if numbered_apart or one.sign != name.sign:
                continue
            if (likely := _compare(*sorted((one.words, name.words), key=_length))) is not None:
                yield NearMatch(one.text, name.text, likely)


def misspellings(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield names that differ by one letter inside a long word, or in the order of their words."""
    seen: dict[tuple[str, ...], tuple[str, str]] = {}
    for name in names:
        words = words_of(name)
        text = " ".join(words)
        if len(text) > _LONGEST or not any(len(word) > 4 and word.isalpha() for word in words):
            continue
        keys: list[tuple[str, ...]] = [(text,)]
        if all(len(word) > 2 and word.isalpha() for word in words):
            keys.append(("in any order", *sorted(map(_singular, words))))
        for word in re.finditer(r"\b[^\W\d]{6,}\b", text) if len(text) > 7 else ():
            for at in range(word.start() + 1, word.end() - 1):
                before, after = text[:at], text[at + 1 :]
                swapped = "".join(sorted(text[at : at + 2]))
                keys += [(before + after,), (before, after), (before, swapped, after[1:])]
        for other, spelling in dict.fromkeys(seen[key] for key in keys if key in seen):
            if _is_one_slip(spelling, text) and not _differ_on_purpose(spelling, text):
                yield other, name
                break
        seen.update(dict.fromkeys(keys, (name, text)))


def _is_one_slip(one: str, other: str) -> bool:
    """Rule out texts that share a key only because each has lost a different letter."""
    if len(one) != len(other):
        return True
    return one != other and (sorted(one) == sorted(other) or sum(map(str.__ne__, one, other)) == 1)


def _differ_on_purpose(one: str, other: str) -> bool:
    """Return whether names differ as microplankton and macroplankton do, or in their rank."""
    return any(
        part.findall(one) != part.findall(other)
        and part.sub("", one) == part.sub("", other)
        and bool(part.search(one) and part.search(other))
        for part in (_PREFIX, _RANK)
    )


def _singular(word: str) -> str:
    return re.sub(r"(?<=\w{3})(s|(?<=a)e)$", "", re.sub(r"ies$", "y", word))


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
        keys += [f"+{word[:5]}" for word in words] + [" ".join(sorted(words))]
        keys = list(dict.fromkeys(keys)) if len(words) <= _MOST_WORDS else []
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
    is_worded = not any(word.isdigit() for word in short)
    if is_worded and sorted(map(_singular, short)) == sorted(map(_singular, long)):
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
    unnamed = [words[1:] in (["sp"], ["spp"]) for words in (short, long)]
    if len(short) == len(long) == 2 and short[0] == long[0] and sum(unnamed) == 1:
        return False  # "Cottus sp." and "Cottus gobio"
    if _differ_on_purpose(text, longer):
        return None
    if _ORDINAL.findall(text) != _ORDINAL.findall(longer) and len(short[-1]) < 4:
        return None  # "Cricotopus I" and "Cricotopus II" are told apart on purpose.
    if re.findall(r"\d+", text) != re.findall(r"\d+", longer):
        return None
    if len(short) == len(long) > 1 and all(map(str.startswith, long, short)):
        return True  # "S. trutta" and "Salmo trutta"
    if len(short) == 1 < len(long) and re.fullmatch(rf"{re.escape(text)}(l?ine|ic|y)", long[0]):
        return None  # "coral" and "coralline algae"
    if len(short) == 1 < len(long) and _is_code(text, long):
        return True
    # Long words that both names have should not hide that the rest is quite different.
    rests = [" ".join(w for w in a if w not in b) for a, b in ((short, long), (long, short))]
    if _is_similar(rests[0], rests[1], 0.6) and _is_similar(text, longer, _SIMILAR):
        return True
    if longer.startswith(text):  # Cut short, or as "grass" and "grasshopper".
        return len(text) >= 8 or longer[len(text) :] in ("s", "es")
    return None


def _is_similar(one: str, other: str, least: float) -> bool:
    matcher = difflib.SequenceMatcher(None, one[:_LONGEST], other[:_LONGEST])
    bounds = matcher.real_quick_ratio, matcher.quick_ratio, matcher.ratio  # The cheapest first.
    return all(bound() >= least for bound in bounds)


def _is_code(code: str, words: list[str]) -> bool:
    """Return whether a code joins the starts of two words, as SALTRU does for Salmo trutta."""
    cuts = range(1, len(code) - 1)
    return any(words[0].startswith(code[:at]) and words[1].startswith(code[at:]) for at in cuts)
