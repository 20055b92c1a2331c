"""What a user's function may return, as named and labelled arrays."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ecosweep.contract import Outputs, Status
from ecosweep.errors import InputError
from ecosweep.sweep.store.layout import RESERVED, STATUS, Dim, Layout, Variable

Result = tuple[Layout, Outputs]
Labels = tuple[Any, ...] | None

_KINDS = {"b": "flag", "i": "count", "u": "count", "f": "real"}
_LARGEST_COUNT = 2**63 - 1
_OTHER_STATUS = 'If it is a solver\'s, call it something else, such as "solver_status".'


def read_outputs(result: Any, parameters: Collection[str], caveats: set[str]) -> Result:
    """As a block of one. Whatever may not mean what it seems is added to `caveats`."""
    if result is None or (isinstance(result, Mapping) and not result):
        raise InputError('it returned nothing. Return its outputs, as in {"cv": cv}.')
    if hasattr(result, "_asdict"):
        result = result._asdict()
    outputs = dict(result) if isinstance(result, Mapping) else {"value": result}
    status = _status(outputs.pop("status"), caveats) if "status" in outputs else Status.OK
    taken = (RESERVED, parameters, outputs)
    read = [_output(name, value, taken) for name, value in outputs.items()]
    arrays = {variable.name: array[np.newaxis] for variable, array in read}
    layout = (*(variable for variable, _ in read), STATUS)
    return layout, {**arrays, "status": np.array([status], np.int8)}


def _status(value: Any, caveats: set[str]) -> Status:
    try:
        if isinstance(value, bool | np.bool_):  # True would pass for 1, `singular`.
            raise TypeError
        status = Status[value.upper()] if isinstance(value, str) else Status(value)
    except (KeyError, TypeError, ValueError):
        known = ", ".join(status.name.lower() for status in Status)
        raise InputError(
            f'its "status" is {value!r}, and must be one of {known}. {_OTHER_STATUS}'
        ) from None
    if status and not isinstance(value, str | Status):
        name = status.name.lower()
        caveats.add(
            f'returns the "status" {status.value}, which is stored as {name}. In SciPy that number '
            f'may mean success. {_OTHER_STATUS} To mean {name}, return "{name}".'
        )
    return status


def _output(name: Any, value: Any, taken: Sequence[Collection[str]]) -> tuple[Variable, np.ndarray]:
    if not isinstance(name, str):
        raise InputError(f"the name of an output must be text, not {name!r}.")
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return Variable(name, "undefined", (), name), np.array(np.nan)
    if isinstance(value, float):
        return Variable(name, "real", (), name), np.array(value)
    given, value = _named(value)
    names, labels, value = _labelled(name, value, taken)
    array = _numbers(name, value)
    names = given or names or [_unnamed(name, axis, array.ndim) for axis in range(array.ndim)]
    if len(set(names)) != array.ndim or len(names) != array.ndim:
        raise InputError(f'its output "{name}" has {array.ndim} dimensions, but names {names}.')
    dims = tuple(map(Dim, names, array.shape, labels or [None] * array.ndim))
    return Variable(name, _KINDS[array.dtype.kind], dims, name), array


def _numbers(name: str, value: Any) -> np.ndarray:
    try:
        array = np.array(value)
    except ValueError:
        raise InputError(f'the rows of its output "{name}" differ in length.') from None
    whole = array.dtype == object and all(type(item) is int for item in array.flat)
    if whole or (array.dtype.kind == "u" and (array > _LARGEST_COUNT).any()):
        if any(item.bit_length() > 1023 or float(item) != item for item in array.ravel().tolist()):
            raise InputError(
                f'its output "{name}" is a whole number too large to store exactly. '
                "Return it as a float, or return its logarithm."
            )
        array = array.astype(float)
    if array.dtype.kind not in _KINDS:
        raise InputError(f'its output "{name}" is {value!r:.60}, not a real number, flag or array.')
    return np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else array


def _unnamed(output: str, axis: int, count: int) -> str:
    return f"{output}_index{axis if count > 1 else ''}"


def _named(value: Any) -> tuple[list[str], Any]:
    """The two parts of a `(names, array)` pair."""
    if isinstance(value, tuple) and len(value) == 2:
        names = [value[0]] if isinstance(value[0], str) else value[0]
        if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
            return list(names), value[1]
    return [], value


def _labelled(
    output: str, value: Any, taken: Sequence[Collection[str]]
) -> tuple[list[str], list[Labels], Any]:
    """The names and labels of the dimensions that come with an array, and its bare values."""
    if isinstance(value, list | tuple) and value and all(_is(row, "Series") for row in value):
        import pandas as pd

        value = pd.DataFrame([row.rename(place) for place, row in enumerate(value)])
    if _is(value, "Series"):
        value = value.to_xarray()
    if _is(value, "DataArray"):
        labels = [_labels(value.indexes[d]) if d in value.indexes else None for d in value.dims]
        return list(value.dims), labels, value.values
    if not _is(value, "DataFrame"):
        return [], [], value
    names = [_unnamed(output, axis, 2) for axis in range(2)]
    for axis, title in enumerate(index.name for index in value.axes):
        if isinstance(title, str) and not any(title in each for each in (*taken, names)):
            names[axis] = title
    values = value.to_numpy()
    # Flags beside numbers, and types that can be missing, come out as objects.
    if values.dtype == object and all(d.kind in _KINDS or not value.size for d in value.dtypes):
        values = value.to_numpy(float, na_value=np.nan)
    return names, [_labels(index) if index.is_unique else None for index in value.axes], values


def _is(value: Any, kind: str) -> bool:
    """Without importing pandas or xarray, which a model that returns one has done."""
    return any(
        base.__name__ == kind and base.__module__.startswith(("pandas", "xarray"))
        for base in type(value).__mro__
    )


def _labels(index: Any) -> tuple[Any, ...]:
    def label(value: Any) -> Any:
        if isinstance(value, tuple):
            return ", ".join(map(str, value))
        return value if isinstance(value, int | float | str) and value == value else str(value)

    return tuple(map(label, index.tolist()))
