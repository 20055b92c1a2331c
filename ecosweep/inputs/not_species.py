"""Tells the names of species from those of sums, flows and traits, and from footnotes."""

import re
from collections.abc import Iterable

from ecosweep.errors import Place, suggest
from ecosweep.inputs.names import positions, tidy, words_of
from ecosweep.inputs.options import Options

_OF = (
    r"(rows?|col(umn)?s?|diets?|prey( items| taxa)?|predators?|consumers?|resources?|links?|"
    r"species|taxa|flows?|all|percent|in|out)"
)
_KINDS = {
    "a sum": re.compile(
        rf"((grand|sub|1|{_OF}) ?)?(totals?|sums?)(( of)? {_OF})?|(mean|average)s?|"
        rf"(n|no|number|count) (of )?{_OF}|generality|vulnerability|(in |out )?degree|"
        r"summe|gesamt|somme|suma|totale|totaal|σ|(.* )?sub ?totals?( .*)?"
    ),
    "a flow": re.compile(
        r"(total )?((im|ex)ports?|(in|out)(put|flow)s?|respiration|dissipation|egestion|"
        r"throughput|catch(es)?|landings|(im|e)migration|unassimilated( food| consumption)?)|"
        r"(diet |imported )(imports?|diet|food)|(flows? )?to detritus|detritus (flows?|fate)"
    ),
    "a trait": re.compile(
        r"((mean|average|total|adult|max|log|log10|dry|wet) ?)*(bio ?mass(es)?|"
        r"(body ?)?(mass|size|length|weight)|abundance|density|production|consumption|"
        r"trophic ?(level|position|height)|standing (stock|crop)|(growth|metabolic) rate)"
        r"( (in )?(m?g|kg|t|[cm]?m))?|tl|ee|d13c|d15n|δ13c|δ15n|"
        r"sample size|((n|no|number) (of )?)?(stomachs|guts)( examined)?|"
        r"((species|node|taxon|group) )?id|year|omnivory( index)?"
    ),
    "a placeholder": re.compile(
        r"blank|nothing|no (prey|food|data)|((n|no|number|percent) (of )?)?empty( (stomach|gut)s?)?"
    ),
}
_TOTAL = re.compile(r"(?:totals?|sum)(?: of| for)? (.+)|(.+) (?:totals?|sum)")
_TRAIT_WORD = re.compile(
    r"\b((bio|body)?mass|weight|length|abundance|density|efficiency|index|ratio|rate|trophic|"
    r"production|consumption|breadth|diversity|richness|stomachs|mean|average)\b"
)
_NOTE = re.compile(
    r"(sources?|notes?|nb|legend|key|ref(erence)?s?|citation|table|units?|doi)\s*(:|\. )|"
    r"table S?\d|"
    r"(data|adapted|modified|taken|compiled) (from|by|are|were)\b|(https?://|©)|[#%] |"
    r"[*†‡§¹²³]+\s*(\S+\s+){2}|[*†‡§¹²³]+\s",
    re.IGNORECASE,
)


def kind_of(name: str) -> str | None:
    """Return "a sum", "a flow", "a trait" or "a placeholder" if a name is a usual word for one."""
    without_unit = re.sub(r"(?<=\w)\s*[(\[].*|\.\..*", "", name)
    words = " ".join(words_of(without_unit))
    if without_unit.upper() in ("P/B", "Q/B", "P/Q"):
        return "a trait"
    if name == "All":  # The margins of a table from pandas.
        return "a sum"
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(words)), None)


def has_word_of_sum(name: str) -> bool:
    """Return whether a name is such as "Total fish", which may also be a group that is eaten."""
    return _TOTAL.fullmatch(" ".join(words_of(name))) is not None


def has_word_of_trait(name: str) -> bool:
    return _TRAIT_WORD.search(" ".join(words_of(name))) is not None


def _totals_of_species(names: list[str]) -> list[str]:
    """Return names such as "trout Total" beside "trout", which a pivot table writes."""
    spellings = {name: " ".join(words_of(name)) for name in names}
    known = set(spellings.values())
    found = {name: _TOTAL.fullmatch(words) for name, words in spellings.items()}
    return [name for name, parts in found.items() if parts and (parts[1] or parts[2]) in known]


def is_footnote(text: str, alone: bool = False) -> bool:
    """Return whether a cell starts a note. One that is `alone` on its line may be any sentence."""
    if _NOTE.match(text):
        return True
    words = len(text.split())
    is_sentence = words > 6 or (words > 2 and re.search(r"[a-z]{4}\.$", text) is not None)
    return alone and (is_sentence or ": " in text or "=" in text or not words_of(text))


def find_not_species(names: Iterable[str], options: Options, place: Place) -> dict[str, str]:
    """Return the names to leave out, each with the reason."""
    names = [name for name in dict.fromkeys(names) if name]
    kept = named_by("keep", options.keep, names, place)
    reasons = {name: kind for name in names if name not in kept and (kind := kind_of(name))}
    reasons |= {name: "a sum" for name in _totals_of_species(names) if name not in kept}
    lengths = sorted(len(name) for name in names if name not in reasons and not name.isdigit())
    if lengths and 1 < lengths[len(lengths) // 2] <= 3:  # Among codes, TL or ALL is one more.
        reasons = {n: kind for n, kind in reasons.items() if len(n) > 3 or n.casefold() == "sum"}
    asked = named_by("leave_out", options.leave_out, names, place)
    return reasons | dict.fromkeys(asked, "as `leave_out` asks")


def named_by(option: str, wanted: Iterable[str], names: list[str], place: Place) -> list[str]:
    """Return every spelling in a file of the names that an option lists."""
    found = []
    for word in map(tidy, wanted):
        spellings = [name for name in names if positions([word], [name]) == [0]]
        if not spellings:
            raise place.error(
                f'`{option}` names "{word}", which is not here. {suggest(word, names[:50])}'
            )
        found += spellings
    return found
