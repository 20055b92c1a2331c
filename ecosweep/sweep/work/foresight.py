"""What a function's first replicate shows to be wrong with its sweep, before the rest are run."""

import fnmatch
from collections.abc import Sequence
from typing import NamedTuple

from ecosweep.analysis.choices import ROLES, as_names
from ecosweep.errors import Place, suggest
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.layout import STATUS, Layout, own_dims


class Hope(NamedTuple):
    """A name in a sweep that only the function's outputs can bear out."""

    place: Place
    key: str
    role: str
    """In a plot: `y` wherever it must be an output."""
    name: str
    swept: tuple[str, ...]


def hopes(sweep: Sweep) -> list[Hope]:
    """Not those that the code spells out as text, since it may return them only now and then."""
    if sweep.model.declaration.outputs or sweep.model.source is None:
        return []
    source = sweep.model.source
    swept = (*sweep.sizes, *sweep.by_case, *sweep.derived.rules, *sweep.remarks)
    patterns = [text for text in source.strings if "*" in text and text.strip("*_")]
    named = [(f"plot: {role}", role, names) for role, names in sweep.plot.items() if role in ROLES]
    named += [("precision", "y", [*sweep.precision])]
    named += [("sensitivity", "y", sweep.sensitivity.get("outputs", []))]
    named += [("threshold", "y", sweep.threshold.of)] if sweep.threshold else []
    return [
        Hope(sweep.place, key, role, name, swept)
        for key, role, names in named
        for name in as_names(names)
        if (role == "y" or name not in swept) and name not in source.keys
        if not any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)
    ]


def insist_on(hoped: Sequence[Hope], found: Layout) -> None:
    outputs = [part.name for each in found if each != STATUS for part in each.parts]
    undefined = tuple(each.name for each in found if each.kind == "undefined")
    for place, key, role, name, swept in hoped if outputs else ():
        known = outputs if role == "y" else [*swept, *own_dims(found), *outputs * (role == "x")]
        if name not in known and not name.startswith(tuple(f"{each}_" for each in undefined)):
            cause = f'there is no {"output" if role == "y" else "dimension"} "{name}"'
            way_out = " If only some replicates have it, return None for it in the others."
            raise place.error(f"{key}: {cause}. {suggest(name, known)}{way_out * (role == 'y')}")
