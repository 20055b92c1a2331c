"""Warnings of values in a sweep file that are valid, but may not do what was meant."""

import itertools
import os
import warnings
from pathlib import Path
from typing import Any

from ecosweep.contract import ModelParameters
from ecosweep.errors import InputWarning, Place
from ecosweep.inputs.document import Node, Scalar
from ecosweep.sweep.code.signature import leaves_numbers_open


def about_value(
    declared: type[ModelParameters], name: str, node: Node, value: Any, folder: Path
) -> None:
    """For a user's own model, whose annotations may say too little."""
    if isinstance(value, str) and any(os.path.isfile(base / value) for base in (folder, Path())):
        cause = f"{name} names a file, whose edits are noticed only if it is annotated `: Path`."
        _warn(node.place, cause)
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
        _warn(
            place,
            f'"{pairs[0]}" is read as two values of {name}. For one, write '
            f"{pairs[0].replace(',', '.')}; to mean two, put a space after the comma.",
        )


def _warn_of_integer(place: Place, name: str, value: int) -> None:
    cause = f"{name}={value} arrives as an int, and an array made from it would drop fractions."
    _warn(place, f"{cause} Annotate it `{name}: float`.")


def _warn(place: Place, cause: str) -> None:
    warnings.warn(f"{place}: {cause}", InputWarning, stacklevel=1)
