"""Reads a sweep file, and checks all of it against the model's declaration."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ecosweep import limits
from ecosweep.errors import Place
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Pairs, Scalar, as_document, read_document
from ecosweep.sweep.code.loading import LoadedModel, check_parameters, find_model
from ecosweep.sweep.spec import doubts, questions
from ecosweep.sweep.spec.cases import gather_cases
from ecosweep.sweep.spec.depends import read_depends
from ecosweep.sweep.spec.derived import link, read_expressions
from ecosweep.sweep.spec.parameters import Parameters
from ecosweep.sweep.spec.plot import read_plot
from ecosweep.sweep.spec.room import check_room
from ecosweep.sweep.spec.sample import draw_cases, read_sample
from ecosweep.sweep.spec.sweep import Resources, Sweep
from ecosweep.sweep.store.failures import Policy
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.store.values import digest

KEYS = (
    "model",
    "axes",
    "cases",
    "labels",
    "sample",
    "fixed",
    "derived",
    "replicates",
    "seed",
    "paired",
    "depends",
    "on_error",
    "timeout",
    "precision",
    "threshold",
    "sensitivity",
    "plot",
    "resources",
)


class Counts(BaseModel):
    replicates: int = Field(1, ge=1, description="replicates of each cell")
    seed: int = Field(0, ge=0, description="another seed gives independent draws")


class Handling(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    on_error: Literal["stop", "record"] = Field(
        "stop", description="whether a replicate that fails stops the run, or is listed"
    )
    timeout: float | None = Field(None, gt=0, description="seconds for one replicate")


_FIRST_POINTS = 1024
"""How many cases are checked, or points of a sample drawn, before the size of the sweep is."""


def read_sweep(source: Path | Mapping[str, Any], store: Store | None = None) -> Sweep:
    """A sweep from its file, or from a mapping of the same keys, which is named for its content.

    One that is past a limit, or too large for `store`, is refused before its axes are spelled out.
    """
    with contextlib.suppress(MemoryError):  # Leaving the block frees what was read.
        return _read_sweep(source, store)
    raise Place("sweep" if isinstance(source, Mapping) else str(source)).error(
        "there is not enough memory to read this sweep and its files. Use fewer cases or values, "
        "or allow more memory."
    )


def _read_sweep(source: Path | Mapping[str, Any], store: Store | None) -> Sweep:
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
    expressions, sample = read_expressions(node["derived"]), read_sample(node["sample"])
    if sample and not fields.is_blank(node["cases"]):
        raise node["sample"].place.error("sample makes the cases, so a sweep cannot have both.")
    read = {word for _, expression in expressions for word in expression.names}
    labels = fields.as_list(node["labels"])
    listed = gather_cases(
        node["cases"], folder, [*model.ref.parameters, *read], labels, model.takes_any
    )
    keys = [key for _, case in listed.named for key, _ in case.pairs]
    keys = [*_keys(node["axes"]), *_keys(node["fixed"]), *keys]
    keys += [key for key, _ in sample.over] if sample else []
    results = [key for key, _ in expressions]
    if model.takes_any:
        for name, place in (further := _further(model, keys + results)).items():
            doubts.about_further_name(name, model.ref.parameters, place)
        model = model.widened(sorted(further))
    titles = {str(key.value) for key in keys}
    needed = {title for title in titles if any(fields.find(word, [title]) for word in read)}
    used = [key for key in keys if str(key.value) in needed]
    reader = Parameters(model, folder, _further(model, used + results))
    indices = questions.read_sensitivity(node["sensitivity"], model, bool(sample))
    case_count = len(listed.named)
    if sample:
        first = sample._replace(count=min(sample.count, _FIRST_POINTS))
        listed = draw_cases(first, counts.seed, bool(indices), reader.is_whole)
        case_count = len(listed.named) // first.count * sample.count
        limits.CELLS.check(case_count, node["sample"].place)
    fixed = reader.assignments(node["fixed"], "fixed")
    cases = reader.cases(listed._replace(named=listed.named[:_FIRST_POINTS]))
    axes = reader.axes(node["axes"], fixed)
    cells = math.prod(axis.length for axis in axes.values()) * (case_count or 1)
    limits.CELLS.check(cells, node["axes"].place)
    if len(listed.named) > _FIRST_POINTS:
        cases = reader.cases(listed)
    written = zip(reader.claim(node["derived"], "derived").items(), expressions, strict=True)
    rules = {name: (expression, text.place) for (name, text), (_, expression) in written}
    reader.require(axes.keys() | fixed.keys() | rules.keys(), cases, node["model"].place)
    derived = link(rules, reader.declared.model_fields)
    derived.check_spelling(model.ref.parameters, reader.places)
    paired = frozenset(map(reader.name, fields.as_list(node["paired"])))
    sampled = [reader.name(key) for key, _ in sample.over] if sample else []
    if indices and (shared := paired & {*sampled, *derived.rules}):
        raise node["paired"].place.error(
            f"sensitivity needs independent draws in each case, so {min(shared)} cannot be paired."
        )
    dims = [*axes, *["case"] * bool(cases), *{n: 0 for c in cases.values() for n in c}, *rules]
    outline = {name: [reader.value(name, end) for end in axis.ends] for name, axis in axes.items()}
    precision = questions.read_precision(node["precision"], model)
    if precision and fields.is_blank(node["replicates"]):
        counts.replicates = questions.MOST_REPLICATES
    ends = Sweep(
        name="" if isinstance(source, Mapping) else source.stem,
        place=Place(document.place.source),
        folder=folder,
        model=reader.model,
        axes=outline,
        cases=cases,
        fixed=fixed,
        replicates=counts.replicates,
        seed=counts.seed,
        paired=paired,
        plot=read_plot(
            node["plot"],
            model.declaration.outputs,
            [*dims, *listed.remarks],
            [*reader.declared.model_fields],
        ),
        declared=reader.declared,
        derived=derived,
        sensitivity={"outputs": indices, "parameters": sampled} if indices else {},
        precision=precision,
        threshold=questions.read_threshold(node["threshold"], model, outline, reader.is_whole),
        resources=fields.read_fields(Resources, hints, folder),
        places=reader.places,
        depends=depends.files,
        remarks=listed.remarks,
        has_file=not isinstance(source, Mapping),
        policy=Policy(handling.on_error == "record", handling.timeout),
    )
    check_room(ends, cells, store)
    # A mistake in a short axis should not have to wait for a long one.
    spelled = {n: reader.values(n, axes[n]) for n in sorted(axes, key=lambda n: axes[n].length)}
    if sample and sample.count > _FIRST_POINTS:
        cases = reader.cases(draw_cases(sample, counts.seed, bool(indices), reader.is_whole))
    sweep = replace(ends, axes={name: spelled[name] for name in axes}, cases=cases)
    content = "" if sweep.name else f"{reader.model.declaration.name}_{digest(sweep.resolved)[:10]}"
    return replace(sweep, name=sweep.name or content)


def _keys(node: Node) -> list[Scalar]:
    return [key for key, _ in node.pairs] if isinstance(node, Pairs) else []


def _further(model: LoadedModel, keys: Iterable[Scalar]) -> dict[str, Place]:
    """The names among these that are no parameters of the model."""
    names: dict[str, Place] = {}
    for key in keys:
        name = fields.as_text(key, "a parameter")
        if name not in names and not fields.find(name, model.ref.parameters):
            if not name.isidentifier() or name.startswith("_"):
                raise key.error(f'"{name}" cannot be the name of a parameter.')
            if name in model.declaration.outputs:
                raise key.error(f'"{name}" is an output of {model.title}. Choose another name.')
            check_parameters(model.title, [name], key.place)
            names[name] = key.place
    return names
