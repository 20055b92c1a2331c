"""Read a food web or an interaction matrix for your own code, as the built-in models do."""

import functools
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, TypeVar

from pydantic import ValidationError

from ecosweep.contract import ModelParameters
from ecosweep.ecology.measured import Columns, Select, SquareSheet, measured_matrix
from ecosweep.ecology.measured_web import MeasuredWeb
from ecosweep.errors import Place
from ecosweep.inputs.fields import explain
from ecosweep.inputs.matrix import Matrix
from ecosweep.inputs.options import Consumers, Match, Repeats
from ecosweep.inputs.web import Web
from ecosweep.notices import logger

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

__all__ = ["read_matrix", "read_web"]

Checked = TypeVar("Checked", bound=ModelParameters)


class _MatrixArguments(ModelParameters):
    source: SquareSheet
    columns: Columns
    select: Select
    repeats: Repeats


def read_web(
    source: "str | PathLike[str] | DataFrame | ArrayLike",
    consumers: Consumers,
    *,
    columns: Sequence[str] = (),
    select: str | Mapping[str, object] = "",
    repeats: Repeats = "refuse",
    match: Match = "names",
    leave_out: Sequence[str] = (),
    keep: Sequence[str] = (),
) -> Web:
    """Read who eats whom, and say what was found the first time that it is read.

    Args:
        source: A table, a list of pairs, a GML, GraphML or Pajek file, a DataFrame or an array.
        consumers: Where those that eat are: the "rows" or "columns" of a table, or the "first"
            or "second" of each pair. The source of an edge is its first.
        columns: In a long table, the titles of the two columns of names, and perhaps of a number.
        select: In a long table, the rows to read, as `{"year": 2019, "plot": ["A", "B"]}`.
        repeats: "mean" averages the numbers of a pair that is listed several times.
        match: "position" if row i and column i are one species whatever their names, or "exact"
            if names that differ at all are different species.
        leave_out: Names in the file that are not species.
        keep: Names that are species, although they look like a sum, a flow or a trait.

    Returns:
        The web. It has `names`, `eats[i, j]`, which is true if i eats j, and a `summary`.

    Raises:
        InputError: The file is faulty, or can be read in two ways.
    """
    arguments = _checked(
        MeasuredWeb,
        "read_web",
        web=source,
        consumers=consumers,
        columns=columns,
        select=select,
        repeats=repeats,
        match=match,
        leave_out=[leave_out] if isinstance(leave_out, str) else leave_out,
        keep=[keep] if isinstance(keep, str) else keep,
    )
    if arguments._web is None:
        raise Place("read_web").error("it needs a file, a DataFrame or an array.")
    _say(arguments._web.summary, arguments._web.digest)
    return arguments._web


def read_matrix(
    source: "str | PathLike[str] | DataFrame | ArrayLike",
    *,
    columns: Sequence[str] = (),
    select: str | Mapping[str, object] = "",
    repeats: Repeats = "refuse",
) -> Matrix:
    """Read a square matrix, and say what was found the first time that it is read.

    Args:
        source: A table, a list of pairs, a GML, GraphML or Pajek file, a DataFrame or an array.
        columns: In a long table, the titles of the row's species, the column's, and the number.
        select: In a long table, the rows to read, as `{"year": 2019, "plot": ["A", "B"]}`.
        repeats: "mean" averages the numbers of a pair that is listed several times.

    Returns:
        The matrix. It has `names` and `values`, and `extra(title)` gives a column beside it.

    Raises:
        InputError: The file is faulty, lacks a number, or can be read in two ways.
    """
    given = _checked(
        _MatrixArguments,
        "read_matrix",
        source=source,
        columns=columns,
        select=select,
        repeats=repeats,
    )
    try:
        matrix = measured_matrix(given.source, given.columns, given.select, given.repeats)
    except ValueError as error:
        raise Place("read_matrix").error(f"{error}.") from None
    matrix.require(True)
    _say(matrix.summary(), matrix.digest)
    return matrix


def _checked(declaration: type[Checked], function: str, **arguments: object) -> Checked:
    try:
        return declaration.model_validate(arguments)
    except ValidationError as error:
        name = "".join(f"{part}: " for part in error.errors()[0]["loc"][:1])
        raise Place(function).error(f"{name}{explain(error)}.") from None


@functools.cache
def _say(summary: str, digest: str) -> None:
    """Log each reading once, since a model may read its file in every replicate."""
    logger.info(summary)
