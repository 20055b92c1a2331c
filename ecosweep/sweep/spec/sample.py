"""The `sample` section: cases at scrambled Sobol points (Sobol 1967; Owen 1998).

For `sensitivity` they are laid out as in Saltelli et al. (2010): the sample A, a second one B, and
for each parameter A again with that parameter taken from B.
"""

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, create_model

from ecosweep import limits
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Pairs, Scalar
from ecosweep.sweep.spec.cases import Cases

KEYS = ("count", "over")
FEWEST_FOR_INDICES = 16


class Count(BaseModel):
    count: int = Field(ge=1, description="points; a power of two covers the space best")


# "from" is a keyword, so this declaration cannot be written as a class.
Bounds: type[BaseModel] = create_model(  # type: ignore[call-overload]
    "Bounds",
    __config__=ConfigDict(extra="forbid", allow_inf_nan=False),
    **{"from": (float, Field(description="the least value"))},
    to=(float, Field(description="the greatest value")),
    log=(bool, Field(False, description="spread the values evenly over their logarithm")),
)


class Sample(NamedTuple):
    count: int  # type: ignore[assignment]
    over: list[tuple[Scalar, Node]]


def read_sample(node: Node) -> Sample | None:
    if fields.is_blank(node):
        return None
    keys = fields.entries(node, KEYS, "sample")
    over = fields.as_pairs(keys["over"], "over") if "over" in keys else []
    if not over or "count" not in keys:
        raise node.place.error(
            "sample needs a count, and parameters under over, as in "
            "{count: 256, over: {gamma: {from: 0.1, to: 0.5}}}."
        )
    return Sample(fields.read_field(Count, "count", keys["count"], Path()), over)


def draw_cases(sample: Sample, seed: int, crossed: bool, is_whole: Callable[[Node], bool]) -> Cases:
    """A larger count begins with the same points, and so does the sample A."""
    from scipy.stats import qmc

    count, d, place = sample.count, len(sample.over), sample.over[0][0].place
    limits.CELLS.check(count * (d + 2 if crossed else 1), place)
    if crossed and count < FEWEST_FOR_INDICES:
        raise place.error(f"sensitivity needs a sample of {FEWEST_FOR_INDICES} or more.")
    with warnings.catch_warnings(action="ignore"):  # That the count is no power of two.
        shares = qmc.Sobol(2 * d, seed=np.random.default_rng(seed)).random(count).T.tolist()
    a, b = (
        [
            _column(key, node, shares[first + i], is_whole(key))
            for i, (key, node) in enumerate(sample.over)
        ]
        for first in (0, d)
    )
    blocks = {"": a}
    if crossed:
        blocks["B"] = b
        for i, (key, _) in enumerate(sample.over):
            blocks[f"{key.value}:"] = [*a[:i], b[i], *a[i + 1 :]]
    keys = [key for key, _ in sample.over]
    named = [
        (Scalar(place, f"{prefix}{number}"), Pairs(place, list(zip(keys, row, strict=True))))
        for prefix, columns in blocks.items()
        for number, row in enumerate(zip(*columns, strict=True), start=1)
    ]
    return Cases(named, {})


def _column(key: Scalar, node: Node, shares: list[float], whole: bool) -> list[Node]:
    """A list is one of equally likely values."""
    if not isinstance(node, Pairs):
        if len(choices := fields.as_list(node)) < 2:
            raise node.place.error(f"{key.value} needs {{from: , to: }}, or a list to choose from.")
        return [choices[int(share * len(choices))] for share in shares]
    keys = fields.entries(node, Bounds.model_fields, "a sampled range")
    bounds: dict[str, Any] = vars(fields.read_fields(Bounds, keys, Path()))
    low, high = bounds.get("from", math.nan), bounds.get("to", math.nan)
    if not low < high or (bounds["log"] and low <= 0):
        raise node.place.error(f'{key.value} needs "from" below "to", and with "log" above zero.')
    if whole:
        low, high = math.ceil(low), math.floor(high) + 1
    if bounds["log"]:
        values = [low * (high / low) ** share for share in shares]
    else:
        values = [low + (high - low) * share for share in shares]
    # Twelve digits hide the last bits of the power, which differ between platforms.
    return [Scalar(node.place, math.floor(v) if whole else float(f"{v:.12g}")) for v in values]
