"""The keys that ask something of an output: `precision`, `threshold` and `sensitivity`."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Pairs
from ecosweep.sweep.code.loading import LoadedModel

THRESHOLD_KEYS = ("of", "along", "level", "within")
FIRST_REPLICATES = 100
MOST_REPLICATES = 100_000
"""What `replicates` is with `precision`, unless it is set."""


class Width(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    precision: float = Field(gt=0, description="half-width of the 95% interval")


class Crossing(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    level: float | None = Field(None, description="by default 0.5 for a flag, and otherwise 0")
    within: float | None = Field(
        None, gt=0, description="the widest interval; by default a hundredth of the axis"
    )


class Threshold(NamedTuple):
    of: str
    along: str
    level: float | None
    within: float
    whole: bool
    """Whether the axis takes whole numbers only."""

    @property
    def as_written(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in THRESHOLD_KEYS if getattr(self, key) is not None}


def read_precision(node: Node, model: LoadedModel) -> dict[str, float]:
    if not (isinstance(node, Pairs) or fields.is_blank(node)):
        raise node.place.error("precision needs the name of an output, as in {stable: 0.01}.")
    return {
        _output(key, model): fields.read_field(Width, "precision", value, Path())
        for key, value in fields.as_pairs(node, "precision")
    }


def read_threshold(
    node: Node,
    model: LoadedModel,
    ends: Mapping[str, list[Any]],
    is_whole: Callable[[Node], bool],
) -> Threshold | None:
    """`ends` has, for each axis, its listed values and the ends of its ranges."""
    if fields.is_blank(node):
        return None
    keys = fields.entries(node, THRESHOLD_KEYS, "threshold")
    if "of" not in keys or "along" not in keys:
        raise node.place.error(
            "threshold needs an output and an axis, as in {of: stable, along: sigma}."
        )
    of, along = _output(keys["of"], model, single=True), keys.pop("along")
    values = ends[name := fields.match(along, ends, "this sweep", "axis")]
    if len(set(map(repr, values))) < 2 or not all(map(_is_finite_number, values)):
        raise along.place.error(f"a threshold needs two or more finite numbers along {name}.")
    given = {key: keys[key] for key in Crossing.model_fields if key in keys}
    crossing, span = fields.read_fields(Crossing, given, Path()), max(values) - min(values)
    within = crossing.within or float(f"{span / 100:.12g}")
    return Threshold(of, name, crossing.level, within, is_whole(along))


def read_sensitivity(node: Node, model: LoadedModel, sampled: bool) -> list[str]:
    if (listed := fields.as_list(node)) and not sampled:
        raise node.place.error("sensitivity needs a sample of the parameters to be compared.")
    return list(dict.fromkeys(_output(item, model, single=True) for item in listed))


def _output(node: Node, model: LoadedModel, single: bool = False) -> str:
    if not (outputs := model.declaration.outputs):  # A function's are known once it has run.
        return fields.as_text(node, "an output")
    names = [name for name, output in outputs.items() if not (single and output.dims)]
    return fields.match(node, names, model.title, "single " * single + "output")


def _is_finite_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
