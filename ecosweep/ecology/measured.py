"""A measured community, from a user's files: r and A of dx/dt = x (r + A x)."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    InstanceOf,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from ecosweep import limits
from ecosweep.contract import InputFile, ModelParameters, locate
from ecosweep.errors import InputError, suggest
from ecosweep.inputs.given import Given, Whole, as_sheet
from ecosweep.inputs.matrix import Matrix, read_matrix
from ecosweep.inputs.members import ALL, ALL_SUBSETS, all_subsets, find_members
from ecosweep.inputs.names import positions, tidy
from ecosweep.inputs.options import Options, Repeats
from ecosweep.inputs.reading import Reading
from ecosweep.inputs.selection import spell
from ecosweep.inputs.text import parse_number
from ecosweep.inputs.vector import read_vector
from ecosweep.numerics.streams import Streams

# Variances go with the square of r / A, which has to stay a floating-point number.
_SMALLEST, _LARGEST = 1e-40, 1e40


Rates = float | str | Path | SkipJsonSchema[InstanceOf[Given]]


def _sort_growth(value: Rates, info: ValidationInfo) -> Rates:
    """Text that names a file becomes a `Path`, so that the file's bytes count as the value."""
    if isinstance(value, float | Given):
        return value
    if isinstance(value, str) and (number := parse_number(value)) is not None:
        return number
    # Without a folder to start from, a column's title must not be mistaken for a file nearby.
    if isinstance(value, Path) or info.context or Path(value).is_absolute():
        if os.path.isfile(found := locate(Path(value), info)):
            return found
        if isinstance(value, Path):
            raise ValueError(f"there is no file {found}")
    return value


def _join(value: object) -> object:
    return "+".join(map(str, value)) if isinstance(value, list | tuple) else value


def _file_or_sheet(value: object, file: ValidatorFunctionWrapHandler) -> Path | Given:
    return sheet if isinstance(sheet := as_sheet(value), Given) else file(value)


def _square(value: object) -> object:
    if isinstance(value, np.ndarray | list | tuple) and len(set(np.shape(value))) > 1:
        raise ValueError("it should be square, and is {} by {}".format(*np.shape(value)))
    return value


Sheet = Annotated[InputFile, WrapValidator(_file_or_sheet), Whole]
"""A file or, from Python, an array or a DataFrame."""

SquareSheet = Annotated[Sheet, BeforeValidator(_square)]

Columns = tuple[str, ...]
"""The titles of the columns to read, in a table with a row for each pair."""

_VALUE = {"type": ["string", "number", "boolean"]}
_VALUES = {"anyOf": [_VALUE, {"type": "array", "items": _VALUE}]}
Select = Annotated[
    str,
    BeforeValidator(spell),
    WithJsonSchema({"type": ["object", "string"], "additionalProperties": _VALUES}),
]
"""The rows of a long table to read: a mapping from titles to values, or text as `year=2019`."""

SELECT = "in a long table, the rows to read, as {year: 2019}"
REPEATS = "what to do with a pair that has several numbers"

Growth = Annotated[Rates, BeforeValidator(as_sheet), AfterValidator(_sort_growth), Whole]
"""One rate for all species, the title of a column beside the matrix, a file or an array."""

Members = Annotated[str, BeforeValidator(_join)]
"""Names joined by `+`, which may be given as a list."""


class MeasuredMatrix(ModelParameters):
    """The parameters of a model that takes the interactions from a file."""

    matrix: SquareSheet = Field(description="file of interactions; column j acts on row i")
    columns: Columns = Field((), description="in a long table, the titles of i, j and the value")
    select: Select = Field("", description=SELECT)
    repeats: Repeats = Field("refuse", description=REPEATS)
    convention: Literal["effect", "competition"] = Field(
        description="whether the file holds A (effect) or -A (competition)"
    )
    transpose: bool = Field(False, description="whether row i acts on column j instead")
    members: Members = Field(ALL, description="species present")
    noise: float = Field(
        0.0, ge=0, le=1000, description="relative standard deviation of each interaction"
    )

    _matrix: Matrix
    _members: list[int]
    _A: np.ndarray

    @model_validator(mode="after")
    def _read_matrix(self) -> Self:
        self._matrix = measured_matrix(self.matrix, self.columns, self.select, self.repeats)
        self._members, spelling = find_members(self.members, self._matrix.names)
        if self._matrix.has_gaps:
            self._require_numbers()
        self._A = effects(self._matrix, self.convention, self.transpose)
        vars(self).update(members=spelling)  # One community is one cell, however it was spelt.
        return self

    def _require_numbers(self) -> None:
        """Refuse a missing number that the model needs: here, one among the members."""
        is_member = np.isin(np.arange(len(self._matrix.names)), self._members)
        hint = "To study other species without it, name them as `members`."
        self._matrix.require(np.outer(is_member, is_member), hint)

    def readings(self) -> list[Reading]:
        options = ("columns", "select", "repeats")
        return [Reading("matrix", options, self._matrix.digest, self._summary())]

    def _summary(self) -> str:
        return self._matrix.summary()

    def draw_interactions(self, streams: Streams) -> np.ndarray:
        """Among all species, so that pairing across `members` gives all subsets the same matrix."""
        A = self._A
        return np.ascontiguousarray(A * (1 + self.noise * streams.normal("noise", A.shape)))

    def among_members(self, A: np.ndarray) -> np.ndarray:
        return A.take(self._members, axis=1).take(self._members, axis=2)


def measured_matrix(
    source: Path | Given, columns: Columns, select: str, repeats: Repeats
) -> Matrix:
    """Return the matrix in a file, with NaN where a number is missing."""
    if not columns and (select or repeats != "refuse"):
        raise ValueError(
            f"{'select' if select else 'repeats'} is for a list of pairs, so it needs columns too"
        )
    if columns and len(columns) != 3:
        raise ValueError("columns needs three titles: the species affected, its partner, the value")
    return read_matrix(source, tuple(columns), Options(select, repeats), allow_gaps=True)


def expand_subsets(name: str, value: Any, fixed: Mapping[str, Any]) -> list[str] | None:
    if name != "members" or str(value).strip().casefold() != ALL_SUBSETS:
        return None
    if "matrix" not in fixed:
        raise ValueError(f"{ALL_SUBSETS} needs one matrix, set under fixed")
    how = fixed.get("columns", ()), fixed.get("select", ""), fixed.get("repeats", "refuse")
    try:
        matrix = measured_matrix(fixed["matrix"], *how)
    except InputError as error:
        if "`select`" not in str(error) or "select" in fixed:
            raise
        raise InputError(f"{error} With {ALL_SUBSETS}, set either under fixed.") from None
    limits.CELLS.check(2 ** len(matrix.names) - 1, matrix.place())
    return all_subsets(matrix.names)


def growth_rates(matrix: Matrix, growth: Rates) -> tuple[np.ndarray, str | None]:
    """r, and the title of the column that it comes from, if it does."""
    title, titles = None, matrix.extras
    if isinstance(growth, Path | Given):
        if isinstance(growth, Path) and growth.name in titles:
            raise ValueError(f'growth "{growth.name}" is both a column and a file. Rename one')
        r = read_vector(growth, matrix.names)
    elif isinstance(growth, str):
        if (at := positions([tidy(growth)], titles)[0]) is None:
            raise ValueError(
                f'growth "{growth}" is not a number, a file, or a column beside the matrix. '
                + (suggest(growth, titles) if titles else "The matrix has no such columns")
            )
        r = matrix.extra(title := titles[at])
    else:
        r = np.full(len(matrix.names), float(growth))
    _check_units(r, "growth")
    _warn_of_rowless(matrix, title)
    return r, title


def effects(matrix: Matrix, convention: str, transpose: bool) -> np.ndarray:
    """A, whose entry i, j is the effect of species j on the per-capita growth of i."""
    A = matrix.values.T if transpose else matrix.values
    A = A if convention == "effect" else 0 - A
    measured_diagonal = A.diagonal()[~np.isnan(A.diagonal())]
    A = np.nan_to_num(A) if matrix.has_gaps else A  # No result depends on the missing numbers.
    _check_units(A, "matrix")
    if (boosted := np.flatnonzero(A.diagonal() > 0)).size:
        first, other = boosted[0], "competition" if convention == "effect" else "effect"
        matrix.place(first).warn(
            f'with "convention: {convention}", the diagonal makes {boosted.size} of {len(A)} '
            f'species speed up their own growth, as "{matrix.names[first]}" does here. '
            + (
                "Check the sign."
                if (A.diagonal() < 0).any()
                else f'Did you mean "convention: {other}"?'
            ),
        )
    elif len(A) > 1 and not measured_diagonal.any():
        matrix.place().warn("the diagonal is zero, so no species limits itself. Is it left out?")
    if len(A) > 1 and set(matrix.values.flat) == {0, 1} and (np.diag(A.diagonal()) != A).any():
        matrix.place().warn(
            "every number is 0 or 1, as in a table of who eats whom. The model `food_web` takes "
            "such a table; this one takes the strengths and signs of interactions."
        )
    return A


def _check_units(values: np.ndarray, name: str) -> None:
    if (largest := abs(values).max()) and not _SMALLEST <= largest <= _LARGEST:
        raise ValueError(
            f"the size of the numbers in {name} is {largest:g}. Choose units that bring it "
            f"between {_SMALLEST:g} and {_LARGEST:g}"
        )


def _warn_of_rowless(matrix: Matrix, used: str | None) -> None:
    for title in matrix.layout.rowless if matrix.layout else ():
        if title != used:
            matrix.place().warn(
                f'the column "{title}" has no row, and is left out. If it is a species, add its '
                f'row; if it holds growth rates, set "growth: {title}". To keep it unused, move '
                "its title to a line above the names.",
            )
