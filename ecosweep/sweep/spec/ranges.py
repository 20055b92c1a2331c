"""Inclusive ranges of axis values, worked out in decimal so that 0.1 + 0.2 is 0.3."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, create_model

from ecosweep.inputs.document import Node
from ecosweep.inputs.fields import entries, read_fields

# "from" is a keyword, so this declaration cannot be written as a class.
RangeKeys: type[BaseModel] = create_model(  # type: ignore[call-overload]
    "Range",
    __config__=ConfigDict(extra="forbid", allow_inf_nan=False),
    **{"from": (float, Field(description="the first value"))},
    to=(float, Field(description="the last value")),
    step=(float | None, Field(None, description="the distance between values")),
    count=(int | None, Field(None, ge=1, description="the number of values")),
    log=(bool, Field(False, description="space `count` values by equal ratios")),
)


@dataclass(frozen=True)
class Range:
    """Values that can be counted before they are made."""

    first: Fraction
    last: Fraction
    count: int
    log: bool

    def values(self) -> Iterator[float]:
        yield float(self.first)
        for share in (Fraction(i, self.count - 1) for i in range(1, self.count - 1)):
            if self.log:
                low, high = math.log10(self.first), math.log10(self.last)
                # Twelve digits hide the last bits of the power, which differ between platforms.
                yield float(f"{10 ** (low + (high - low) * share):.12g}")
            else:
                yield float(self.first + (self.last - self.first) * share)
        if self.count > 1:
            yield float(self.last)


def read_range(node: Node) -> Range:
    keys = vars(read_fields(RangeKeys, entries(node, RangeKeys.model_fields, "a range"), Path()))
    step, count, log = keys["step"], keys["count"], keys["log"]
    if "from" not in keys or "to" not in keys or (step is None) == (count is None):
        raise node.place.error('a range needs "from", "to", and either "step" or "count".')
    first, last = Fraction(repr(keys["from"])), Fraction(repr(keys["to"]))
    if log and (count is None or min(first, last) <= 0):
        raise node.place.error('a range with "log" needs a "count", and both ends above zero.')
    if count == 1 and first != last:
        raise node.place.error('a range needs a "count" of 2 or more to reach both its ends.')
    if count is None:
        stride = Fraction(repr(step))
        if stride == 0 or (last - first) / stride < 0:
            ends = f"from {keys['from']:g} to {keys['to']:g}"
            raise node.place.error(f"a step of {step:g} never leads {ends}.")
        # A step such as 1/3 cannot be written exactly, and should still arrive.
        steps = (last - first) / stride
        if abs(steps - round(steps)) > Fraction(1, 10**9):
            last = first + math.floor(steps) * stride
        count = round((last - first) / stride) + 1
    return Range(first, last, count, log)
