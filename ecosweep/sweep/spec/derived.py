"""The `derived` section: values that are worked out from a cell's others."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from ecosweep.errors import Place, suggest
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Scalar
from ecosweep.inputs.expression import CONSTANTS, Expression, Undefined, read_expression
from ecosweep.sweep.store.values import describe


class Rule(NamedTuple):
    expression: Expression
    sources: Mapping[str, str]
    """For each name in the expression but the constants, the value that it stands for."""
    place: Place


@dataclass(frozen=True)
class Derived:
    rules: Mapping[str, Rule] = field(default_factory=dict)
    """Each comes after those that it reads."""

    def __call__(self, values: Mapping[str, Any], names: Collection[str] = ()) -> dict[str, Any]:
        """The derived values of one cell: all, or as many as `names` need."""
        found: dict[str, Any] = {}
        wanted = self.behind(names) if names else self.rules
        for name, (expression, sources, place) in self.rules.items():
            if name in wanted:
                given = {word: found[s] if s in found else values[s] for word, s in sources.items()}
                try:
                    found[name] = fields.int_if_whole(expression(given))
                except Undefined as error:
                    where = f", where {describe(given)}" if given else ""
                    raise place.error(f"{name} = {expression.text} {error}{where}.") from None
        return found

    def check_spelling(self, parameters: Collection[str], given: Collection[str]) -> None:
        """A misspelt parameter would pass for a new coordinate, and the model keep its default."""
        read = {source for rule in self.rules.values() for source in rule.sources.values()}
        unset = [name for name in parameters if name not in given and name not in read]
        for name in self.rules.keys() - read - {*parameters}:
            if near := difflib.get_close_matches(name, unset, n=1, cutoff=0.75):
                raise self.rules[name].place.error(
                    f'"{name}" is no parameter, and nothing reads it. Did you mean "{near[0]}"? '
                    f"If not, set {near[0]} too."
                )

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they are derived from."""
        found = set(names)
        for name, rule in reversed(list(self.rules.items())):
            if name in found:
                found.update(rule.sources.values())
        return found


def read_expressions(node: Node) -> list[tuple[Scalar, Expression]]:
    expressions = []
    for key, value in fields.as_pairs(node, "derived"):
        if not isinstance(value, Scalar) or not isinstance(value.value, str | int | float):
            raise value.place.error(
                f"{key.value} must be an expression, such as K / sqrt(n * C), not "
                f"{fields.shown(value)}. Put quotes around one that has a comma."
            )
        expressions.append((key, read_expression(str(value.value), value.place)))
    return expressions


def link(expressions: Mapping[str, tuple[Expression, Place]], known: Collection[str]) -> Derived:
    """`known` are the names that have a value in every cell, the derived ones included."""
    rules = {}
    for name, (expression, place) in expressions.items():
        sources = {}
        for word in expression.names:
            if word in CONSTANTS and word not in known:
                continue
            if not (source := fields.find(word, known)):
                raise place.error(
                    f'{name} needs "{word}", which is not set. {suggest(word, known)}'
                )
            sources[word] = source
        rules[name] = Rule(expression, sources, place)
    try:
        order = TopologicalSorter({name: rule.sources.values() for name, rule in rules.items()})
        return Derived({name: rules[name] for name in order.static_order() if name in rules})
    except CycleError as error:
        circle = error.args[1][::-1]
        raise rules[circle[0]].place.error(f"{' needs '.join(circle)}: that is circular.") from None
