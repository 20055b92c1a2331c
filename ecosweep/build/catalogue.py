"""The models' declarations as text: for `ecosweep models`, and as the manual's page."""

import json
import typing
from pathlib import Path

from pydantic.fields import FieldInfo

from ecosweep import models
from ecosweep.errors import Place
from ecosweep.inputs.document import Scalar
from ecosweep.sweep.code.loading import LoadedModel, builtin, find_model
from ecosweep.sweep.store.layout import STATUS
from ecosweep.sweep.store.values import plain

Rows = list[tuple[str, ...]]
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_INTRODUCTION = """\
# Models

<!-- Written from the models' declarations by `make docs`. Edit those, not this page. -->

`ecosweep models NAME` prints the same. A `flag` is always true or false and a `count` a whole
number. A `real`, or a `proportion` (0 or 1), is NaN where it is undefined. Every model also has a
[`status`](results.md#status). The papers' pages give the equations.
"""


def list_models() -> str:
    return _aligned([(name, models.builtin(name).summary) for name in models.NAMES])


def describe_model(name: str) -> str:
    model = find_model(Scalar(Place("ecosweep models"), name), Path.cwd())
    heading = "\n".join(
        filter(None, [f"{model.title}: {model.declaration.summary}", model.declaration.citation])
    )
    status = (STATUS.name, "flags", STATUS.attributes["flag_meanings"].replace(" ", ", "))
    return "\n\n".join(
        [heading, _aligned(_parameters(model)), _aligned([*_outputs(model), status])]
    )


def manual_page() -> str:
    parts = [_INTRODUCTION]
    for model in map(builtin, models.NAMES):
        about = ". ".join(filter(None, [model.declaration.summary, model.declaration.citation]))
        parts += [f"## {model.title}\n", f"{about.rstrip('.')}.\n"]
        parts += [_markdown(_parameters(model)), _markdown(_outputs(model))]
    return "\n".join(parts)


def _parameters(model: LoadedModel) -> Rows:
    rows: Rows = [("parameter", "default", "values", "meaning")]
    for name, field in model.declaration.parameters.model_fields.items():
        default = plain(model.defaults.get(name, "(required)"), Path.cwd())
        text = default if isinstance(default, str) else json.dumps(default)
        rows.append((name, text, _allowed(field), field.description or ""))
    return rows


def _allowed(field: FieldInfo) -> str:
    if typing.get_origin(field.annotation) is typing.Literal:
        return ", ".join(map(str, typing.get_args(field.annotation)))
    kinds: dict[object, str] = {int: "whole", bool: "true, false", Path: "a file"}
    bounds = [
        f"{sign} {getattr(limit, bound):g}"
        for limit in field.metadata
        for bound, sign in _BOUNDS.items()
        if hasattr(limit, bound)
    ]
    return ", ".join(filter(None, [kinds.get(field.annotation), *bounds]))


def _outputs(model: LoadedModel) -> Rows:
    rows: Rows = [("output", "kind", "meaning")]
    for name, output in model.declaration.outputs.items():
        along = f" by {', '.join(output.dims)}" if output.dims else ""
        rows.append((name, output.kind + along, output.long_name))
    return rows


def _aligned(rows: Rows) -> str:
    widths = [min(max(map(len, column)), 24) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _markdown(rows: Rows) -> str:
    header, *body = rows
    table = [header, ("---",) * len(header), *((f"`{name}`", *rest) for name, *rest in body)]
    escaped = ([cell.replace("|", r"\|") for cell in row] for row in table)
    return "".join(f"| {' | '.join(row)} |\n" for row in escaped)
