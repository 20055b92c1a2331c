"""A YAML file, or the same thing given in Python, as a tree that remembers where it was written.

Scalars stay text until the type they should have is known (see `fields`). That is how `1e-3` is
a number, `NO` a name and `01:00:00` a walltime, whatever YAML would make of them.
"""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from ecosweep import limits
from ecosweep.errors import InputError, Place
from ecosweep.inputs.given import is_a
from ecosweep.inputs.input_limits import PYTHON_VALUES
from ecosweep.inputs.text import read_text

_DECIMAL_COMMA = re.compile(r"(?<![\d.,])\d+,\d+(?![\d.]|,\d)")
_INDENT = re.compile("^[ \u2000-\u200a\u202f\u3000]+", re.MULTILINE)
_CHARACTERS_IN_A_VALUE = 50
"""Longer text counts as several values, since aliases can multiply it too."""


@dataclass(frozen=True)
class _Written:
    place: Place

    def error(self, cause: str) -> InputError:
        return self.place.error(cause)


@dataclass(frozen=True)
class Scalar(_Written):
    value: Any
    """Text, if it comes from a file."""
    quoted: bool = False
    comma: str = ""
    """The surrounding text, such as `0,5`, where a comma may have been meant as a decimal mark."""

    def error(self, cause: str) -> InputError:
        if self.comma:
            meant = self.comma.replace(",", ".")
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", self.comma):
                cause += f" For thousands, write {self.comma.replace(',', '')}."
            cause += f' If "{self.comma}" has a decimal comma, write {meant}: commas part values.'
        return self.place.error(cause)


@dataclass(frozen=True)
class Items(_Written):
    items: list[Node]

    @property
    def length(self) -> int:
        return len(self.items)


class _Range(Items):
    """A `range` from Python, whose items are made only if they are asked for."""

    original: range

    def __init__(self, place: Place, original: range) -> None:
        vars(self).update(place=place, original=original)

    @functools.cached_property
    def items(self) -> list[Node]:  # type: ignore[override]
        return [Scalar(self.place, item) for item in self.original]

    @property
    def length(self) -> int:
        return len(self.original)


class Array(Items):
    """An array or a Series from Python, whose items are made only if they are asked for."""

    original: Any

    def __init__(self, place: Place, original: Any) -> None:
        vars(self).update(place=place, original=original)

    @functools.cached_property
    def items(self) -> list[Node]:  # type: ignore[override]
        PYTHON_VALUES.check(np.size(self.original), self.place)
        return [as_document(item, self.place) for item in self.rows]

    @property
    def length(self) -> int:
        return len(self.original)

    @property
    def rows(self) -> list[Any]:
        values = self.original
        if not isinstance(values, np.ndarray):
            return values.tolist()
        values = values.astype("M8[us]") if values.dtype.kind == "M" else values
        return list(values) if values.ndim > 1 and type(values) is np.ndarray else values.tolist()


@dataclass(frozen=True)
class Pairs(_Written):
    pairs: list[tuple[Scalar, Node]]


Node = Scalar | Items | Pairs


def read_document(path: Path) -> Node:
    return parse_document(read_text(path, limits.YAML_BYTES), str(path))


def parse_document(text: str, source: str) -> Node:
    # Word processors and web pages put no-break spaces where YAML needs plain ones.
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    text = _INDENT.sub(lambda indent: " " * len(indent[0]), text)
    try:
        return _Builder(source, text).document()
    except MarkedYAMLError as error:
        raise _syntax_error(source, text, error) from None
    except ReaderError as error:
        place = Place(source, text.count("\n", 0, error.position) + 1)
        raise place.error(f"this line holds a control character ({error.character:#x}).") from None
    except (ValueError, OverflowError, AssertionError) as error:  # a bad escape or %YAML directive
        raise Place(source).error(f"this is not valid YAML: {error}.") from None


def as_document(value: Any, place: Place) -> Node:
    """The tree of a Python value. Arrays and ranges are lists, and places name the keys."""
    if isinstance(value, dict | list | tuple):
        _count_values(value, place, 0, {})
    return _tree(value, place, 0)


def _count_values(value: Any, place: Place, depth: int, known: dict[int, int]) -> int:
    """Count and limit the values in nested lists, which may hold one list many times over."""
    if id(value) not in known:
        limits.YAML_DEPTH.check(depth, place)
        count = len(value)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, dict | list | tuple):
                inner = Place(f"{place.source}[{key!r}]") if isinstance(value, dict) else place
                count += _count_values(item, inner, depth + 1, known)
        PYTHON_VALUES.check(count, place)
        known[id(value)] = count
    return known[id(value)]


def _tree(value: Any, place: Place, depth: int) -> Node:
    limits.YAML_DEPTH.check(depth, place)
    if isinstance(value, Mapping) and not is_a(value, "Dataset"):
        inner = {key: Place(f"{place.source}[{key!r}]") for key in value}
        pairs = [(Scalar(inner[k], k), _tree(value[k], inner[k], depth + 1)) for k in value]
        return Pairs(place, pairs)
    if isinstance(value, range):
        limits.CELLS.check(-((value.start - value.stop) // value.step), place)  # `len` overflows.
        return _Range(place, value)
    if hasattr(type(value), "tolist") and np.ndim(value):
        return Array(place, value)
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]")
    value = value.tolist() if hasattr(type(value), "tolist") else value
    if isinstance(value, list | tuple):
        return Items(place, [_tree(item, place, depth + 1) for item in value])
    return Scalar(place, os.fspath(value) if isinstance(value, os.PathLike) else value)


class _Builder:
    """Builds from the parser's events, so that a limit stops it before anything is expanded."""

    def __init__(self, source: str, text: str) -> None:
        self.source = source
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.values = 0
        self.deepest = 0
        self.commas = {
            index: found.group()
            for found in _DECIMAL_COMMA.finditer(text)
            for index in (found.start(), text.index(",", found.start()) + 1)
        }

    def document(self) -> Node:
        nodes = [self.node(e, 0) for e in self.events if isinstance(e, events.NodeEvent)]
        nodes = [node for node in nodes if not (isinstance(node, Scalar) and node.value == "")]
        if len(nodes) > 1:
            raise nodes[1].place.error('"---" starts a second document. Give each its own file.')
        return nodes[0] if nodes else Pairs(Place(self.source, 1), [])

    def node(self, event: Any, depth: int) -> Node:
        place = Place(self.source, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise place.error(f'"*{event.anchor}" refers to no complete anchor above it.')
            node, values, height = self.anchors[event.anchor]
            self.count(values, depth + height, place)
            return node
        before, deepest, self.deepest = self.values, self.deepest, depth
        self.count(1, depth, place)
        if isinstance(event, events.ScalarEvent):
            comma = self.commas.get(event.start_mark.index + event.value.startswith("-"), "")
            quoted = bool(event.style) or event.tag == "tag:yaml.org,2002:str"
            node = Scalar(place, event.value, quoted, comma)
            if len(event.value) >= _CHARACTERS_IN_A_VALUE:
                self.count(len(event.value) // _CHARACTERS_IN_A_VALUE, depth, place)
        elif isinstance(event, events.SequenceStartEvent):
            node = Items(place, list(self.children(depth)))
        else:
            children = self.children(depth)
            node = Pairs(place, _pairs(zip(children, children, strict=True)))
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - before, self.deepest - depth
        self.deepest = max(self.deepest, deepest)
        return node

    def children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self.events), events.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def count(self, values: int, depth: int, place: Place) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        limits.YAML_VALUES.check(self.values, place)
        limits.YAML_DEPTH.check(depth, place)


def _pairs(written: Iterable[tuple[Node, Node]]) -> list[tuple[Scalar, Node]]:
    """A mapping's own entries, after those that it takes from others with `<<`."""
    own: dict[str, tuple[Scalar, Node]] = {}
    merged: dict[str, tuple[Scalar, Node]] = {}
    for key, value in written:
        if not isinstance(key, Scalar):
            raise key.place.error("a key must be a name, not a list or a mapping.")
        if key.value in own:
            first = own[key.value][0].place.line
            raise key.error(f'"{key.value}" is set twice: here and on line {first}.')
        if key.value != "<<":
            own[key.value] = key, value
            continue
        for other in value.items if isinstance(value, Items) else [value]:
            if not isinstance(other, Pairs):
                raise key.error('"<<" can only merge mappings.')
            for pair in other.pairs:
                merged.setdefault(pair[0].value, pair)
    return list((merged | own).values())


def _syntax_error(source: str, text: str, error: MarkedYAMLError) -> InputError:
    lines = text.split("\n")
    number = min(error.problem_mark.line + 1, len(lines))
    if "\t" in lines[number - 1]:
        return Place(source, number).error("this line has a tab, and YAML needs spaces instead.")
    if lines[number - 1].lstrip().startswith("```"):
        return Place(source, number).error("this line is a Markdown fence, not YAML. Remove it.")
    cause = f"this is not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        cause += f", {error.context} that starts on line {error.context_mark.line + 1}"
    return Place(source, number).error(
        f"{cause}. Check the indentation, the brackets, and that a space follows each colon."
    )
