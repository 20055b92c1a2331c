"""Reads a sweep's `plot`, and checks as much of it as can be known before the sweep has run."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ecosweep.analysis.choices import KINDS, ROLES, THEORY_DASHES, TOO_MANY_THEORIES
from ecosweep.contract import Output
from ecosweep.errors import suggest
from ecosweep.inputs import fields
from ecosweep.inputs.document import Items, Node, Scalar
from ecosweep.inputs.expression import CONSTANTS, read_expression

PLOT_KEYS = (*ROLES, "kind", "theory", "geometric")


def read_plot(
    node: Node, outputs: Mapping[str, Output], dims: Iterable[str], values: Iterable[str]
) -> dict[str, Any]:
    """The keys that are set, as text and lists of text.

    Args:
        node: The value of `plot`.
        outputs: What the model declares, which for a plain function is nothing.
        dims: The names that can take a role, besides the outputs' own dimensions.
        values: The names that `theory` may use, besides those that have a role.
    """
    given = fields.entries(node, PLOT_KEYS, "plot")
    own = [dim for output in outputs.values() for dim in output.dims]
    swept = list(dict.fromkeys([*dims, *own]))
    plot = _roles({key: each for key, each in given.items() if key in ROLES}, outputs, swept)
    if "kind" in given and not fields.is_blank(given["kind"]):
        plot["kind"] = fields.match(given["kind"], KINDS, "plot", "kind")
    if "theory" in given:
        placed = [name for role, name in plot.items() if role in ROLES and role != "y"]
        known = list(dict.fromkeys([*values, *own, *placed]))
        if texts := [_theory(item, known) for item in fields.as_list(given["theory"])]:
            plot["theory"] = texts if isinstance(given["theory"], Items) else texts[0]
        if len(texts) > len(THEORY_DASHES):
            raise given["theory"].place.error(TOO_MANY_THEORIES)
    if "geometric" in given and (names := _roles({"y": given["geometric"]}, outputs, swept)):
        plot["geometric"] = names["y"]
    x = plot.get("x")
    if plot.get("kind") in ("line", "map") and x in outputs and x not in swept:
        raise given["kind"].place.error(
            f'a {plot["kind"]} cannot have the output "{x}" as x. Use "kind: points".'
        )
    return plot


def _roles(
    given: Mapping[str, Node], outputs: Collection[str], dims: Collection[str]
) -> dict[str, Any]:
    plot: dict[str, Any] = {}
    for key, value in given.items():
        names, noun = (outputs, "output") if key == "y" else (dims, "dimension")
        if key == "x" and not fields.find(fields.as_text(value, key), dims):
            names = [*dims, *outputs]
        chosen = [
            fields.match(item, names, "this sweep", noun)
            if outputs
            # What a function returns is known only once it has run.
            else fields.find(word := fields.as_text(item, key), names) or word
            for item in (fields.as_list(value) if key == "y" else [value])
        ]
        if key != "y" and chosen[0] in (plot[other] for other in plot if other != "y"):
            raise value.place.error(f'the plot uses "{chosen[0]}" twice.')
        if chosen:
            plot[key] = chosen if isinstance(value, Items) else chosen[0]
    return plot


def _theory(node: Node, known: Collection[str]) -> str:
    if not isinstance(node, Scalar) or fields.is_blank(node):
        raise node.place.error(
            f"theory must be an expression, such as 1 / sqrt(n), not {fields.shown(node)}. "
            "In a [list] or {mapping}, put quotes around one that has a comma."
        )
    expression = read_expression(str(node.value), node.place)
    for name in expression.names:
        if name not in known and name not in CONSTANTS and not fields.find(name, known):
            raise node.place.error(f'theory: this sweep has no "{name}". {suggest(name, known)}')
    return expression.text
