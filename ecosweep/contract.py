"""What a model declares, and what its `simulate` promises.

One declaration feeds validation, planning, `ecosweep models`, a cube's attributes and the docs.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

if TYPE_CHECKING:
    from ecosweep.numerics.streams import Streams

Outputs = Mapping[str, np.ndarray]
Label = str | int | float


class Status(IntEnum):
    """How a replicate ended."""

    OK = 0
    SINGULAR = 1
    NO_DRAW = 2
    DIVERGED = 3
    NOT_CONVERGED = 4


class ModelParameters(BaseModel):
    """The parameters of one cell: numbers, flags, text, input files, or tuples of those.

    A rule that ties several together is a `model_validator` that raises `ValueError`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def check_correlation(rho: float, count: int, things: str = "species") -> None:
    """That so many variables can all have this correlation with one another."""
    if (count - 1) * rho < -1:
        raise ValueError(f"among {count} {things}, rho cannot be below -1/{count - 1}")


def locate(path: Path, info: ValidationInfo) -> Path:
    """A path as written in a sweep file, made absolute from that file's folder."""
    folder = (info.context or {}).get("folder", Path())
    # Path.expanduser raises on a name such as Excel's ~$book.csv.
    return (folder / os.path.expanduser(path)).absolute()


def _existing(path: Path, info: ValidationInfo) -> Path:
    if not (found := locate(path, info)).is_file():
        raise ValueError(f"there is no file {found}")
    return found


InputFile = Annotated[Path, AfterValidator(_existing)]
"""A file that a model reads. The bytes of any `Path` among the parameters count as its value."""


@dataclass(frozen=True)
class Output:
    """One result of a replicate.

    A `flag` is always true or false and a `count` always a whole number. Whatever can be undefined
    is a float, NaN when undefined: a `proportion` if it is otherwise 0 or 1, else a `real`.
    """

    long_name: str
    kind: Literal["real", "flag", "count", "proportion"] = "real"
    dims: tuple[str, ...] = ()


class Detail(NamedTuple):
    """An array of a replayed replicate. One named after its only dimension labels it."""

    values: Any
    dims: tuple[str, ...]
    long_name: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """A model in block form. Each function takes the parameters of one cell first."""

    name: str
    summary: str
    citation: str = ""
    parameters: type[ModelParameters]
    outputs: Mapping[str, Output]
    """All but `status`, which every model has. The first is what the default picture shows."""

    simulate: Callable[[Any, Streams], Outputs]
    """An array per output, and `status` unless all is well, with a row for each stream.

    A row depends on the parameters and its own stream alone: never on its neighbours, its place
    in the block or the size of the block.
    """

    cost: Callable[[Any], float] | None = None
    """Rough seconds per replicate on one core. It sizes the chunks."""

    species: Callable[[Any], int] | None = None
    """The size of the system. It bounds the size of a block, and has a limit."""

    labels: Callable[[Any], Mapping[str, Sequence[Label]]] | None = None
    """The labels along each dimension that the outputs name."""

    replay: Callable[[Any, Streams], Mapping[str, Detail]] | None = None
    """The inner workings of a block of one: matrices, equilibrium, and a path along `time`."""

    expand: Callable[[str, Any, Mapping[str, Any]], Sequence[Any] | None] | None = None
    """The values that a keyword on an axis stands for, or None where the value is no keyword.

    It is given the parameter's name, the value, and the sweep's validated fixed parameters.
    """
