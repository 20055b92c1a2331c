"""A measured community: r and A of dx/dt = x (r + A x), from the files that a user names."""

import os
import warnings
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    InstanceOf,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic.json_schema import SkipJsonSchema

from ecosweep.contract import InputFile, locate
from ecosweep.errors import InputWarning, Place, suggest
from ecosweep.inputs.given import Given, Whole, as_sheet
from ecosweep.inputs.matrix import Matrix
from ecosweep.inputs.names import positions, tidy
from ecosweep.inputs.text import parse_number
from ecosweep.inputs.vector import read_vector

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
    if isinstance(value, np.ndarray | list | tuple) and len(set(np.shape(value))) > 1:
        raise ValueError("it should be square, and is {} by {}".format(*np.shape(value)))
    return sheet if isinstance(sheet := as_sheet(value), Given) else file(value)


Sheet = Annotated[InputFile, WrapValidator(_file_or_sheet), Whole]
"""A file or, from Python, an array or a DataFrame."""

Growth = Annotated[Rates, BeforeValidator(as_sheet), AfterValidator(_sort_growth), Whole]
"""One rate for all species, the title of a column beside the matrix, a file or an array."""

Members = Annotated[str, BeforeValidator(_join)]
"""Names joined by `+`, which may be given as a list."""


def growth_rates(matrix: Matrix, growth: Rates) -> tuple[np.ndarray, str | None]:
    """r, and the title of the column that it comes from, if it does."""
    title, titles = None, list(matrix.layout.extras)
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
    _check_units(A, "matrix")
    if (boosted := np.flatnonzero(A.diagonal() > 0)).size:
        first, other = boosted[0], "competition" if convention == "effect" else "effect"
        _warn(
            matrix.place(matrix.layout.block.rows[first]),
            f'with "convention: {convention}", the diagonal makes {boosted.size} of {len(A)} '
            f'species speed up their own growth, as "{matrix.names[first]}" does here. '
            + (
                "Check the sign."
                if (A.diagonal() < 0).any()
                else f'Did you mean "convention: {other}"?'
            ),
        )
    return A


def _check_units(values: np.ndarray, name: str) -> None:
    if (largest := abs(values).max()) and not _SMALLEST <= largest <= _LARGEST:
        raise ValueError(
            f"the size of the numbers in {name} is {largest:g}. Choose units that bring it "
            f"between {_SMALLEST:g} and {_LARGEST:g}"
        )


def _warn_of_rowless(matrix: Matrix, used: str | None) -> None:
    for title in matrix.layout.rowless:
        if title != used:
            _warn(
                matrix.place(),
                f'the column "{title}" has no row, and is left out. If it is a species, add its '
                f'row; if it holds growth rates, set "growth: {title}". To keep it unused, move '
                "its title to a line above the names.",
            )


def _warn(place: Place, doubt: str) -> None:
    warnings.warn(f"{place}: {doubt}", InputWarning, stacklevel=1)
