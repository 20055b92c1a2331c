"""Reads a sweep file, and checks all of it against the model's declaration."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from ecosweep import limits
from ecosweep.errors import InputError, Place
from ecosweep.inputs import fields
from ecosweep.inputs.document import Array, Items, Node, Pairs, Scalar, as_document, read_document
from ecosweep.sweep.code.live.parcel import pack
from ecosweep.sweep.code.loading import LoadedModel, check_parameters, find_model
from ecosweep.sweep.spec import doubts
from ecosweep.sweep.spec.cases import Cases, gather_cases
from ecosweep.sweep.spec.depends import read_depends
from ecosweep.sweep.spec.objects import as_given, is_kept_whole
from ecosweep.sweep.spec.ranges import read_range
from ecosweep.sweep.spec.room import check_room
from ecosweep.sweep.spec.sweep import Resources, Sweep
from ecosweep.sweep.store.failures import Policy
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.store.values import anchored, digest, plain

KEYS = (
    "model",
    "axes",
    "cases",
    "fixed",
    "replicates",
    "seed",
    "paired",
    "depends",
    "on_error",
    "timeout",
    "plot",
    "resources",
)
PLOT_KEYS = ("x", "y", "hue", "col", "row")


class Counts(BaseModel):
    replicates: int = Field(1, ge=1, description="replicates of each cell")
    seed: int = Field(0, ge=0, description="another seed gives independent draws")


class Handling(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    on_error: Literal["stop", "record"] = Field(
        "stop", description="whether a replicate that fails stops the run, or is listed"
    )
    timeout: float | None = Field(None, gt=0, description="seconds for one replicate")


def read_sweep(source: Path | Mapping[str, Any], store: Store | None = None) -> Sweep:
    """A sweep from its file, or from a mapping of the same keys, which is named for its content.

    One that is past a limit, or too large for `store`, is refused before its axes are spelled out.
    """
    if isinstance(source, Mapping):
        document, folder = as_document(source, Place("sweep")), Path.cwd()
    else:
        document, folder = read_document(source), source.absolute().parent
    top = fields.entries(document, KEYS, "a sweep")
    if "model" not in top:
        raise document.place.error('a sweep needs a model, such as "model: competition".')
    blank = Scalar(document.place, None)
    node = {key: top.get(key, blank) for key in KEYS}

    counts = fields.read_fields(Counts, {key: node[key] for key in Counts.model_fields}, folder)
    limits.REPLICATES.check(counts.replicates, node["replicates"].place)
    handling = fields.read_fields(Handling, {k: node[k] for k in Handling.model_fields}, folder)
    hints = fields.entries(node["resources"], Resources.model_fields, "resources")
    depends, model = read_depends(node["depends"], folder), find_model(node["model"], folder)
    model = replace(model, ref=model.ref._replace(variables=depends.variables))
    listed = gather_cases(node["cases"], folder, model.ref.parameters)
    if model.takes_any:
        model = _widened(model, [node["axes"], node["fixed"], *(case for _, case in listed.named)])
    reader = _Parameters(model, folder)
    fixed = reader.assignments(node["fixed"], "fixed")
    cases = reader.cases(listed)
    axes = reader.axes(node["axes"], fixed)
    cells = math.prod(axis.length for axis in axes.values()) * (len(cases) or 1)
    limits.CELLS.check(cells, node["axes"].place)
    reader.require(axes.keys() | fixed.keys(), cases, node["model"].place)
    ends = Sweep(
        name="" if isinstance(source, Mapping) else source.stem,
        place=Place(document.place.source),
        folder=folder,
        model=reader.model,
        axes={name: [reader.value(name, end) for end in axis.ends] for name, axis in axes.items()},
        cases=cases,
        fixed=fixed,
        replicates=counts.replicates,
        seed=counts.seed,
        paired=frozenset(map(reader.name, fields.as_list(node["paired"]))),
        plot=reader.plot(node["plot"], axes, cases),
        resources=fields.read_fields(Resources, hints, folder),
        places=reader.places,
        depends=depends.files,
        remarks=listed.remarks,
        policy=Policy(handling.on_error == "record", handling.timeout),
    )
    check_room(ends, cells, store)
    sweep = replace(ends, axes={name: reader.values(name, axis) for name, axis in axes.items()})
    content = "" if sweep.name else f"{reader.model.declaration.name}_{digest(sweep.resolved)[:10]}"
    return replace(sweep, name=sweep.name or content)


def _widened(model: LoadedModel, sections: Iterable[Node]) -> LoadedModel:
    """With a parameter for each other name that is set, since the function has `**kwargs`."""
    names: dict[str, None] = {}
    for key, _ in (entry for each in sections if isinstance(each, Pairs) for entry in each.pairs):
        name = fields.as_text(key, "a parameter")
        if name not in names and not fields.find(name, model.ref.parameters):
            if not name.isidentifier() or name.startswith("_"):
                raise key.error(f'"{name}" cannot be the name of a parameter.')
            check_parameters(model.title, [name], key.place)
            doubts.about_further_name(name, model.ref.parameters, key.place)
            names[name] = None
    return model.widened(sorted(names))


class _Axis(NamedTuple):
    """An axis as written, which can be measured before it is spelled out."""

    length: int
    ends: list[Node]
    """Of each range or keyword, along with the values that are listed."""
    items: Iterable[Node]


class _Parameters:
    """Reads the sections that set parameters, and sees to it that each is set in only one."""

    def __init__(self, model: LoadedModel, folder: Path) -> None:
        self.model = model
        self.declared = model.declaration.parameters
        self.folder = folder
        self.places: dict[str, Place] = {}
        self.sections: dict[str, str] = {}

    def name(self, key: Node) -> str:
        try:
            return fields.match(key, self.declared.model_fields, self.model.title, "parameter")
        except InputError as error:
            in_a_table = key.place.line and not key.place.source.endswith((".yaml", ".yml"))
            hint = ' If the column holds remarks, head it "note".' if in_a_table else ""
            raise InputError(f"{error}{hint}") from None

    def value(self, name: str, node: Node) -> Any:
        if isinstance(node, Array) and is_kept_whole(self.model, name, node):
            return pack(node.original, name, node.place)[0]
        value = anchored(fields.read_field(self.declared, name, node, self.folder), self.folder)
        if value is None and name not in self.model.defaults:
            raise node.place.error(f"{name} cannot be blank.")
        if self.model.code:
            doubts.about_value(self.declared, name, node, value)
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
        return {
            name: _ranged(each) if isinstance(each, Pairs) else self._listed(name, each, fixed)
            for name, each in self.claim(node, "axes").items()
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
        items, values = list(axis.items), {}
        for item in items:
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

    def plot(self, node: Node, axes: Mapping[str, Any], cases: Mapping[str, Any]) -> dict[str, Any]:
        outputs = self.model.declaration.outputs
        dims = [*axes, *(["case"] if cases else []), *{n: 0 for c in cases.values() for n in c}]
        dims += {dim: 0 for output in outputs.values() for dim in output.dims}
        plot: dict[str, Any] = {}
        for key, value in fields.entries(node, PLOT_KEYS, "plot").items():
            names, noun = (list(outputs), "output") if key == "y" else (dims, "dimension")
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


def _ranged(node: Node) -> _Axis:
    span = read_range(node)
    ends: list[Node] = [Scalar(node.place, float(end)) for end in (span.first, span.last)]
    return _Axis(span.count, ends, (Scalar(node.place, value) for value in span.values()))
