"""A value given from Python that no sweep file could spell: a table, an array or a function."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecosweep.inputs.input_limits import TABLE_CELLS


@dataclass(frozen=True)
class Given:
    """Known by its content, as a file is."""

    kind: str
    digest: str
    content: bytes = field(compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.kind} {self.digest[:8]}".strip()


class Whole:
    """In an annotation: an array is to reach its validators as it is, and not as lists."""


DEFAULT = Given("default", "", b"")
"""Stands for leaving an argument out."""


def is_a(value: Any, kind: str) -> bool:
    """Without importing pandas or xarray, which whoever has such a value has done."""
    return any(
        base.__name__ == kind and base.__module__.startswith(("pandas", "xarray"))
        for base in type(value).__mro__
    )


def as_sheet(value: Any) -> Any:
    """A matrix or a vector as the CSV file that would hold it. Anything else stays as it is."""
    if is_a(value, "DataArray"):
        value = value.to_pandas()
    if not (isinstance(value, np.ndarray | list | tuple) or hasattr(value, "to_csv")):
        return value
    import pandas as pd

    if not 0 < np.ndim(value) < 3 or not np.size(value):
        raise ValueError("it should be a file, or numbers in one or two dimensions")
    if np.size(value) > TABLE_CELLS.value:
        raise ValueError(
            f"its {np.size(value):,} numbers are past the limit of {TABLE_CELLS.value:,}. "
            f"To raise the limit, set the environment variable {TABLE_CELLS.variable}"
        )
    table = pd.DataFrame(value)
    rows, columns = (not each.equals(pd.RangeIndex(len(each))) for each in table.axes)
    if np.ndim(value) == 1:
        text = table.to_csv(header=False, index=rows)
    else:
        if table.size > 1 and not (rows or columns):  # From 1, as in a file without names.
            table, rows = table.rename(index=lambda i: i + 1, columns=lambda i: i + 1), True
        text = table.to_csv(header=columns or table.columns[0] == 1, index=rows, na_rep="NaN")
    return Given(type(value).__name__, hashlib.sha256(text.encode()).hexdigest(), text.encode())
