"""A JSON schema of sweep files, made from the declarations, for completion in editors.

It describes the plain spelling of each key. The reader also takes others, and has the last word.
"""

from typing import Any

from pydantic import BaseModel

from ecosweep import models
from ecosweep.inputs.greek import GREEK
from ecosweep.sweep.spec.plot import KINDS, PLOT_KEYS
from ecosweep.sweep.spec.questions import Crossing, Width
from ecosweep.sweep.spec.ranges import RangeKeys
from ecosweep.sweep.spec.sample import Bounds, Count
from ecosweep.sweep.spec.sweep import Resources
from ecosweep.sweep.spec.sweep_file import Counts, Handling

Schema = dict[str, Any]
_TEXT = {"type": "string"}


def sweep_schema() -> Schema:
    own = {**_TEXT, "pattern": r"\.py:\w+$", "description": "your own, as my_models.py:function"}
    builtin = [{"const": n, "description": models.builtin(n).summary} for n in models.NAMES]
    spread = {"anyOf": [_only(_fields(Bounds)), {"type": "array"}]}
    lists = dict.fromkeys(("y", "theory", "geometric"), _one_or_more(_TEXT))
    keys = {
        "model": {"anyOf": [*builtin, own]},
        "axes": {"type": "object", "description": "each becomes a dimension, in this order"},
        "cases": {"type": ["object", "string"], "description": "named parameter sets, or a CSV"},
        "labels": {**_one_or_more(_TEXT), "description": "columns of the cases to keep as labels"},
        "sample": _only({**_fields(Count), "over": {"additionalProperties": spread}}),
        "fixed": {"type": "object", "description": "the rest take the model's defaults"},
        "derived": {
            "additionalProperties": {"type": ["string", "number"]},
            "description": "values worked out from others, as sigma: K / sqrt(n * C)",
        },
        **_fields(Counts),
        "paired": {"description": "parameters across which a replicate reuses its draws"},
        "depends": {
            **_one_or_more(_TEXT),
            "description": "files, folders or $VARIABLES that count",
        },
        **_fields(Handling),
        "precision": {
            "additionalProperties": _fields(Width)["precision"],
            "description": "replicates double until these means are known well, as stable: 0.01",
        },
        "threshold": {
            **_only({"of": _TEXT, "along": _TEXT, **_fields(Crossing)}),
            "required": ["of", "along"],
            "description": "where the mean of an output crosses a level, along an axis",
        },
        "sensitivity": {**_one_or_more(_TEXT), "description": "outputs to find Sobol indices of"},
        "plot": _only(dict.fromkeys(PLOT_KEYS, _TEXT) | lists | {"kind": {"enum": list(KINDS)}}),
        "resources": _only(_fields(Resources)),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "ecosweep sweep file",
        **_only(keys),
        "required": ["model"],
        "allOf": [_for_model(name) for name in models.NAMES],
        "definitions": {
            "range": {**_only(_fields(RangeKeys)), "required": ["from", "to"]},
            **{
                f"{name}.{parameter}": schema
                for name in models.NAMES
                for parameter, schema in _fields(models.builtin(name).parameters).items()
            },
        },
    }


def _for_model(name: str) -> Schema:
    model = models.builtin(name)
    values = {p: {"$ref": f"#/definitions/{name}.{p}"} for p in model.parameters.model_fields}
    values |= {letter: values[spelled] for spelled, letter in GREEK.items() if spelled in values}
    span = {"$ref": "#/definitions/range"}
    keys = {
        "axes": _only({p: {"anyOf": [*_one_or_more(v)["anyOf"], span]} for p, v in values.items()}),
        "cases": {"additionalProperties": _only(values)},
        "fixed": _only(values),
        "paired": _one_or_more({"enum": list(values)}),
        "plot": {"properties": {"y": _one_or_more({"enum": list(model.outputs)})}},
    }
    # With these, a sweep may set names that are not the model's.
    plain = {"not": {"anyOf": [{"required": ["derived"]}, {"required": ["labels"]}]}}
    return {"if": {"properties": {"model": {"const": name}}, **plain}, "then": {"properties": keys}}


def _fields(declaration: type[BaseModel]) -> Schema:
    fields = declaration.model_json_schema()["properties"]
    return {name: {k: v for k, v in each.items() if k != "title"} for name, each in fields.items()}


def _only(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _one_or_more(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "array", "items": schema}]}
