"""Values in a sweep file that fit their types, but may not do what was meant."""

import difflib
import itertools
import re
from collections.abc import Sequence
from typing import Any

from ecosweep.contract import ModelParameters
from ecosweep.errors import Place
from ecosweep.inputs.document import Node, Scalar
from ecosweep.sweep.code.signature import leaves_numbers_open, leaves_type_open

_MISSING = re.compile(r"(?i)n\.?/?[ad]\.?|nan|null|missing|error|tbd")
_NAME = re.compile(r"-?[^\W\d][\w.()/+-]*( [^\W\d]+)*")


def about_value(declared: type[ModelParameters], name: str, node: Node, value: Any) -> None:
    """For a user's own model, whose annotations may say too little."""
    pointed = isinstance(node, Scalar) and isinstance(node.value, str) and "." in node.value
    if pointed and type(value) is int and declared.model_fields[name].annotation is Any:
        _warn_of_integer(node.place, name, value)


def about_axis(
    declared: type[ModelParameters], name: str, items: list[Node], values: list[Any]
) -> None:
    place, kinds = items[0].place, set(map(type, values))
    if {int, float} <= kinds and leaves_numbers_open(declared, name):
        _warn_of_integer(place, name, next(value for value in values if type(value) is int))
    # `[0,25]` and `[0,5, 1,5]` look like decimal commas. `[0,1]` and `[1,2,3]` are usual.
    commas = (item.comma for item in items if isinstance(item, Scalar) and item.comma)
    pairs = [text for text, _ in itertools.groupby(commas)] if float in kinds else []
    if len(pairs) > 1 or (pairs and pairs[0].startswith("0,") and pairs[0] != "0,1"):
        place.warn(
            f'"{pairs[0]}" is read as two values of {name}. For one, write '
            f"{pairs[0].replace(',', '.')}; to mean two, put a space after the comma.",
        )


def about_text_among_numbers(
    declared: type[ModelParameters], name: str, column: list[tuple[Node, Any]]
) -> None:
    """Where no type says otherwise, a name such as `auto` may be meant, and other text is not."""
    numbers = any(type(value) in (int, float) for _, value in column)
    if not numbers or not leaves_type_open(declared, name):
        return
    for node, value in column:
        if isinstance(value, str) and not (isinstance(node, Scalar) and node.quoted):
            cause = f'{name} is a number elsewhere, and here the text "{value}".'
            way_out = f"If that is meant, annotate it `{name}: float | str`."
            if _MISSING.fullmatch(value) or not _NAME.fullmatch(value):
                raise node.place.error(f"{cause} {way_out}")
            node.place.warn(f"{cause} {way_out}")


def about_further_name(name: str, declared: Sequence[str], place: Place) -> None:
    """`**kwargs` would swallow a misspelling."""
    if near := difflib.get_close_matches(name, declared, n=1, cutoff=0.75):
        place.warn(f'"{name}" goes to **kwargs. Did you mean "{near[0]}"?')


def _warn_of_integer(place: Place, name: str, value: int) -> None:
    cause = f"{name}={value} arrives as an int, and an array made from it would drop fractions."
    place.warn(f"{cause} Annotate it `{name}: float`.")
