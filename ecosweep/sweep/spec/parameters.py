"""Reads the sections of a sweep file that set values, each against its declaration."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import create_model

from ecosweep import limits
from ecosweep.errors import InputError, Place
from ecosweep.inputs import fields
from ecosweep.inputs.document import Array, Items, Node, Pairs, Scalar
from ecosweep.sweep.code.live.parcel import pack
from ecosweep.sweep.code.loading import LoadedModel
from ecosweep.sweep.spec import doubts
from ecosweep.sweep.spec.cases import Cases
from ecosweep.sweep.spec.objects import as_given, is_kept_whole
from ecosweep.sweep.spec.ranges import read_range
from ecosweep.sweep.store.values import anchored, plain


class _Axis(NamedTuple):
    """An axis as written, which can be measured before it is spelled out."""

    length: int
    ends: list[Node]
    """Of each range or keyword, along with the values that are listed."""
    items: Iterable[Node]


class Parameters:
    """It sees to it that each name is set in only one section."""

    def __init__(self, model: LoadedModel, folder: Path, free: Iterable[str]) -> None:
        """`free` are the names of numbers that only `derived` reads or sets."""
        self.model = model
        self.declared = model.declaration.parameters
        if numbers := dict.fromkeys(free, (int | float | bool, ...)):
            self.declared = create_model("Values", __base__=self.declared, **numbers)  # type: ignore[call-overload]
        self.folder = folder
        self.places: dict[str, Place] = {}
        self.sections: dict[str, str] = {}

    def name(self, key: Node) -> str:
        try:
            return fields.match(key, self.declared.model_fields, self.model.title, "parameter")
        except InputError as error:
            in_a_table = key.place.line and not key.place.source.endswith((".yaml", ".yml"))
            hint = (
                ' To keep the column, head it "note" or list it under labels.' if in_a_table else ""
            )
            raise InputError(f"{error}{hint}") from None

    def value(self, name: str, node: Node) -> Any:
        if isinstance(node, Array) and is_kept_whole(self.model, name, node):
            return pack(node.original, name, node.place)[0]
        value = anchored(fields.read_field(self.declared, name, node, self.folder), self.folder)
        if value is None and name not in self.model.defaults:
            raise node.place.error(f"{name} cannot be blank.")
        if self.model.code:
            doubts.about_value(self.declared, name, node, value)
        if isinstance(node, Items) and isinstance(value, list | tuple | np.ndarray):
            doubts.about_commas(name, node, value)
        if isinstance(value, float) and math.isnan(value):
            raise node.place.error(f"{name} cannot be NaN.")
        return as_given(self.model, name, node, value)

    def claim(self, node: Node, section: str) -> dict[str, Node]:
        claimed: dict[str, Node] = {}
        for key, value in fields.as_pairs(node, section):
            name = self.name(key)
            if name in claimed or self.sections.setdefault(name, section) != section:
                other = f"under {self.sections[name]} at {self.places[name]}"
                raise key.error(f'"{name}" is set twice: here under {section}, and {other}.')
            self.places[name] = key.place
            claimed[name] = value
        return claimed

    def is_whole(self, key: Node) -> bool:
        return self.declared.model_fields[self.name(key)].annotation in (int, int | None)

    def assignments(self, node: Node, section: str) -> dict[str, Any]:
        return {name: self.value(name, value) for name, value in self.claim(node, section).items()}

    def cases(self, listed: Cases) -> dict[str, dict[str, Any]]:
        cases: dict[str, dict[str, Any]] = {}
        columns: dict[str, list[tuple[Node, Any]]] = defaultdict(list)
        for key, case in listed.named:
            if (name := str(key.value)) in cases:
                raise key.error(f'there are two cases called "{name}".')
            nodes = self.claim(case, "cases")
            cases[name] = {each: self.value(each, written) for each, written in nodes.items()}
            for each, written in nodes.items():
                columns[each].append((written, cases[name][each]))
        for name, column in columns.items():
            doubts.about_text_among_numbers(self.declared, name, column)
        return cases

    def axes(self, node: Node, fixed: Mapping[str, Any]) -> dict[str, _Axis]:
        written = self.claim(node, "axes")
        listed = math.prod(each.length for each in written.values() if isinstance(each, Items))
        limits.CELLS.check(listed, node.place)  # Before the values of a long list are looked at.
        return {
            name: _ranged(each) if isinstance(each, Pairs) else self._listed(name, each, fixed)
            for name, each in written.items()
        }

    def _listed(self, name: str, node: Node, fixed: Mapping[str, Any]) -> _Axis:
        """A list, in which the model may know keywords."""
        if not (written := fields.as_list(node)):
            raise node.place.error(f"the axis {name} has no values.")
        expand = self.model.declaration.expand
        parts = []
        for item in written:
            try:
                values = expand and isinstance(item, Scalar) and expand(name, item.value, fixed)
            except ValueError as error:
                raise item.place.error(f"{str(error).rstrip('.')}.") from None
            if values:
                items = map(partial(Scalar, item.place), values)
                parts.append(_Axis(len(values), [Scalar(item.place, values[-1])], items))
            else:
                parts.append(_Axis(1, [item], [item]))
        lengths, ends, spelled = zip(*parts, strict=True)
        return _Axis(sum(lengths), [*chain(*ends)], chain(*spelled))

    def values(self, name: str, axis: _Axis) -> list[Any]:
        items, values = [], {}
        for item in axis.items:
            items.append(item)
            value = self.value(name, item)
            if (label := repr(plain(value))) in values:
                raise item.error(f"the axis {name} has the value {label} twice.")
            values[label] = value
        doubts.about_axis(self.declared, name, items, list(values.values()))
        column = list(zip(items, values.values(), strict=True))
        doubts.about_text_among_numbers(self.declared, name, column)
        return list(values.values())

    def require(self, given: set[str], cases: Mapping[str, Any], place: Place) -> None:
        for name in self.declared.model_fields:
            if name in given or name in self.model.defaults:
                continue
            if name not in self.places:
                raise place.error(f'{self.model.title} needs "{name}", under axes or fixed.')
            if lacking := [case for case, values in cases.items() if name not in values]:
                raise self.places[name].error(f'the case "{lacking[0]}" needs "{name}" too.')


def _ranged(node: Node) -> _Axis:
    span = read_range(node)
    ends: list[Node] = [Scalar(node.place, float(end)) for end in (span.first, span.last)]
    return _Axis(span.count, ends, (Scalar(node.place, value) for value in span.values()))
