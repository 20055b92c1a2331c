"""Values in a sweep file that fit their types, but may not do what was meant."""

import difflib
import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecosweep.contract import ModelParameters
from ecosweep.errors import Place
from ecosweep.inputs.document import Array, Items, Node, Scalar
from ecosweep.inputs.text import to_ascii
from ecosweep.sweep.code.signature import leaves_numbers_open, leaves_type_open

_MISSING = re.compile(r"(?i)n\.?/?[ad]\.?|nan|null|missing|error|tbd")
_NAME = re.compile(r"-?[^\W\d][\w.()/+-]*( [^\W\d]+)*")
_IN_CURLY_QUOTES = re.compile("[“”„«][^“”]*[“”»]|[‘’‚][^‘’]*[‘’]")
_FORMATTED_NUMBER = re.compile(
    r"[-+]?[\d.,]*\d ?[%‰]|[-+]?[$€£] ?[\d.,]+|[-+]?\d+,\d+[eE][-+]?\d+|\([\d.]+\)|[\d.]+-|"
    r"[-+]?\d{1,3}(['’\xa0\u2009\u202f]\d{3})+([.,]\d+)?|-\d*,\d+|\d+/\d+|"
    r"[-+]?[\d.]+ ?[x×*] ?10(\^|\*\*)[-+]?\d+|10(\^|\*\*)[-+]?\d+|\d{1,2}-[A-Z][a-z]{2}"
)
"""As a spreadsheet or a paper shows one. The last form is 1.5 or 1/2, turned into a date."""


def about_value(declared: type[ModelParameters], name: str, node: Node, value: Any) -> None:
    """For a user's own model, whose annotations may say too little."""
    pointed = isinstance(node, Scalar) and isinstance(node.value, str) and "." in node.value
    if pointed and type(value) is int and declared.model_fields[name].annotation is Any:
        _warn_of_integer(node.place, name, value)
    if not isinstance(node, Scalar) or not isinstance(value, str):
        return
    if node.quoted or node.place.line is None:  # It is text on purpose.
        return
    if _IN_CURLY_QUOTES.fullmatch(value):
        node.place.warn(
            f'the curly quotes in {value} are part of the value of {name}. Write "{value[1:-1]}".'
        )
    elif leaves_type_open(declared, name) and _FORMATTED_NUMBER.fullmatch(to_ascii(value)):
        node.place.warn(
            f'{name} arrives as the text "{value}". Write a plain number, such as 0.05 or 1e-3, '
            f"or if text is meant, annotate it `{name}: str`."
        )


def about_axis(
    declared: type[ModelParameters], name: str, items: list[Node], values: list[Any]
) -> None:
    place, kinds = items[0].place, set(map(type, values))
    if {int, float} <= kinds and leaves_numbers_open(declared, name):
        _warn_of_integer(place, name, next(value for value in values if type(value) is int))
    untyped = leaves_numbers_open(declared, name) or leaves_type_open(declared, name)
    _warn_of_commas(name, items, untyped or float in kinds)


def about_commas(name: str, node: Items, value: Sequence[Any] | np.ndarray) -> None:
    """For a parameter that is a list."""
    if node.place.line is not None and not isinstance(node, Array):
        _warn_of_commas(name, node.items, any(isinstance(item, float) for item in value))


def _warn_of_commas(name: str, items: list[Node], may_be_fraction: bool) -> None:
    """Warn of `[0,25]`, `[0,5, 1,5]`, `[1,000]` and `[500, 1,500]`, but not `[0,1]` or `[1,2]`."""
    split = [item for item in items if isinstance(item, Scalar) and item.comma]
    # Elsewhere in this list, commas have a space after them.
    uneven = len(items) > 2
    for text, halves in itertools.groupby(split, key=lambda item: item.comma):
        whole, fraction = text.split(",")
        thousands = re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)
        padded = len(fraction) > 1 and fraction.startswith("0")
        decimal = may_be_fraction and (uneven or (whole == "0" and fraction != "1"))
        if padded or decimal or (thousands and uneven):
            meant = f"{whole}.{fraction}"
            if thousands:
                meant = f"{whole}{fraction} or {meant}" if may_be_fraction else whole + fraction
            next(halves).place.warn(
                f'"{text}" is read as two values of {name}. For one, write {meant}; to mean two, '
                "put a space after the comma."
            )
            return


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
