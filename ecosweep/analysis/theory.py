"""An expression of a cube's coordinates, which has values between the cells too."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ecosweep.analysis.choices import THEORY_DASHES, TOO_MANY_THEORIES
from ecosweep.analysis.style import symbol
from ecosweep.errors import InputError, Place, suggest
from ecosweep.inputs.expression import CONSTANTS, Expression, Undefined, read_expression
from ecosweep.inputs.fields import find

if TYPE_CHECKING:
    from xarray import Dataset

_PLACE = Place("plot: theory")


@dataclass(frozen=True)
class Formula:
    """An expression, with its names found in a cube."""

    expression: Expression
    names: Mapping[str, str]
    """The cube's name for each one that it spells."""
    derived: Mapping[str, Formula]
    """How those that are derived follow from others."""
    origin: Callable[[str], Formula | None]
    """The same for any name in the cube."""

    @property
    def text(self) -> str:
        return re.sub(r"\w+", lambda word: symbol(word[0]), self.expression.text)

    @functools.cached_property
    def sources(self) -> frozenset[str]:
        """All that it depends on, at any remove."""
        return frozenset(self.names.values()).union(*(f.sources for f in self.derived.values()))

    def needs(self, moved: Collection[str]) -> list[str]:
        """The values to be read from the cube, while those that are `moved` take new ones."""
        needed = set()
        steps = self._steps(moved)
        for formula in (self, *steps.values()):
            needed |= set(formula.names.values())
        return sorted(needed - {*moved, *steps})

    def at(self, held: Mapping[str, Any], moved: Mapping[str, float]) -> float:
        """Its value, with derived ones worked out anew. NaN where it has none."""
        values = {**held, **moved}
        for name, formula in self._steps(moved).items():
            values[name] = formula._of(values)
        return self._of(values)

    def _steps(self, moved: Collection[str], done: dict | None = None) -> dict[str, Formula]:
        """The derived values that move too, each after those that it reads."""
        done = {} if done is None else done
        for name, formula in self.derived.items():
            if name not in moved and name not in done and not formula.sources.isdisjoint(moved):
                formula._steps(moved, done)
                done[name] = formula
        return done

    def _of(self, values: Mapping[str, Any]) -> float:
        given = {word: values[name] for word, name in self.names.items()}
        if any(value != value for value in given.values()):
            return math.nan
        try:
            return float(self.expression(given))
        except Undefined:
            return math.nan


def read_theories(
    texts: str | Sequence[str] | None, cube: Dataset, known: Mapping[str, str]
) -> list[Formula]:
    """`known` has the names that may be used, and what the cube calls each."""
    texts = [] if texts is None else texts if isinstance(texts, list | tuple) else [str(texts)]
    if len(texts) > len(THEORY_DASHES):
        raise InputError(f"plot: {TOO_MANY_THEORIES}")
    derived: dict[str, Formula | None] = {}

    def read(text: str) -> Formula:
        expression, names = read_expression(text, _PLACE), {}
        for word in expression.names:
            if word in CONSTANTS and word not in known:
                continue
            if (name := find(word, known)) is None:
                raise _PLACE.error(f'this sweep has no "{word}". {suggest(word, known)}')
            names[word] = known[name]
        parts = {name: part for name in names.values() if (part := origin(name))}
        return Formula(expression, names, parts, origin)

    def origin(name: str) -> Formula | None:
        if name not in derived:
            derived[name] = None
            if text := cube[name].attrs.get("expression"):
                # A selection from a cube may have dropped what it was derived from.
                with contextlib.suppress(InputError):
                    derived[name] = read(text)
        return derived[name]

    return [read(str(text)) for text in texts]
