"""A model that looks over its own results, and has the run warn of those that could mislead.

This is not a field of `Model`, because the source of that class is part of every model's
fingerprint: to edit it would recompute all stored values.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ecosweep.contract import Model, Outputs


class Concern(NamedTuple):
    """What is doubtful about the results of one cell."""

    text: str
    """Whole sentences, which give the cause and the way out."""
    severity: float
    """Of the cells that fail one check, the warning describes that with the greatest."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CheckedModel(Model):
    """A model in block form, with checks that run whenever a cube is assembled."""

    checks: Sequence[Callable[[Any, Outputs], Concern | None]]
    """Each is given a cell's parameters, without their private attributes, and the cell's scalar
    outputs and `status`, with an entry for each replicate that gave a result."""
