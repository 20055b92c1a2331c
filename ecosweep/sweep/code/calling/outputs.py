"""What a user's function may return, as named and labelled arrays."""

import dataclasses
import datetime
import enum
import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from pydantic import BaseModel

from ecosweep.contract import Outputs, Status
from ecosweep.errors import InputError
from ecosweep.inputs.given import is_a
from ecosweep.sweep.store.layout import RESERVED, STATUS, TEXT, Dim, Layout, Variable

Result = tuple[Layout, Outputs]
Labels = tuple[Any, ...] | None

_KINDS = {"b": "flag", "i": "count", "u": "count", "f": "real", "c": "complex"}
_NUMBERS = frozenset([bool, int, float, np.bool_, np.int64, np.float64])
_LARGEST_COUNT = 2**63 - 1
_OTHER_STATUS = 'If it is a solver\'s, call it something else, such as "solver_status".'


def read_outputs(result: Any, parameters: Collection[str], caveats: set[str]) -> Result:
    """As a block of one. Whatever may not mean what it seems is added to `caveats`."""
    if result is None or (isinstance(result, Mapping) and not result):
        raise InputError('it returned nothing. Return its outputs, as in {"cv": cv}.')
    fields = _fields(result)
    outputs = {"value": result} if fields is None else dict(fields)
    status = _status(outputs.pop("status"), caveats) if "status" in outputs else Status.OK
    taken = (RESERVED, parameters, outputs)
    read = _with_labels([_output(*each, taken) for each in _flattened(outputs)])
    arrays = {variable.name: array[np.newaxis] for variable, array in read}
    layout = (*(variable for variable, _ in read), STATUS)
    return layout, {**arrays, "status": np.array([status], np.int8)}


def has_status(result: Any) -> bool:
    """Return whether a function's result includes a status of its own."""
    return "status" in (_fields(result) or ())


class Numbers:
    """Gathers results that are the same few plain numbers each time, as most are.

    To read each by `read_outputs` would cost more than many a model does.
    """

    def __init__(self) -> None:
        self._form: tuple[Any, ...] | None = None
        self._layout: Layout = ()
        self.rows: list[tuple[Any, ...]] = []

    def expect(self, result: Any, layout: Layout) -> None:
        """More like this one, which was read as having this layout."""
        form, values = _form(result)
        plain = _NUMBERS.issuperset(map(type, values)) and len(layout) == len(values) + 1
        if plain and all(each.kind != "undefined" for each in layout) and _is_modest(values):
            self._form, self._layout = form, layout

    def take(self, result: Any) -> bool:
        form, values = _form(result)
        if taken := form == self._form and _is_modest(values):
            self.rows.append(values)
        return taken

    def release(self) -> Result:
        """Those taken since the last time."""
        columns = [*zip(*self.rows, strict=True), [Status.OK] * len(self.rows)]
        self.rows, pairs = [], zip(self._layout, columns, strict=True)
        return self._layout, {each.name: np.array(column, each.dtype) for each, column in pairs}


def _form(result: Any) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Its names and types, and its values."""
    if type(result) is not dict:
        return (type(result),), (result,)
    values = (*result.values(),)
    return (*result, *map(type, values)), values


def _is_modest(numbers: tuple[Any, ...]) -> bool:
    """None is NaN, or too large for a count."""
    try:
        return math.hypot(*numbers) < 2.0**62
    except OverflowError:
        return False


def _fields(value: Any) -> Mapping[Any, Any] | None:
    """Of a record of any kind."""
    if isinstance(value, float | int | np.ndarray):
        return None
    if hasattr(type(value), "_asdict"):
        return value._asdict()
    if dataclasses.is_dataclass(type(value)):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, SimpleNamespace | BaseModel):
        return vars(value)
    return value if isinstance(value, Mapping) else None


def _flattened(outputs: Mapping[Any, Any], outer: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in outputs.items():
        if not (outer or isinstance(key, str)):
            raise InputError(f"the name of an output must be text, not {key!r}.")
        # A named tuple of numbers has always been an array here.
        if isinstance(value, tuple) or (inner := _fields(value)) is None:
            yield f"{outer}{key}", value
        else:
            yield from _flattened(inner, f"{outer}{key}_")


def _with_labels(read: list[tuple[Variable, np.ndarray]]) -> list[tuple[Variable, np.ndarray]]:
    """An output that is named for its only dimension gives the labels of that."""
    given = {v.name: array for v, array in read if len(v.dims) == 1 and v.dims[0].name == v.name}
    if not given:
        return read

    def labelled(output: str, dim: Dim) -> Dim:
        if dim.name in given and dim.size != len(given[dim.name]):
            sizes = f"{dim.size} values for {len(given[dim.name])} labels"
            raise InputError(f'its output "{output}" has {sizes} along "{dim.name}".')
        return dim._replace(labels=_labels(given[dim.name])) if dim.name in given else dim

    others = [(v, array) for v, array in read if v.name not in given]
    if unused := given.keys() - {dim.name for v, _ in others for dim in v.dims}:
        name = min(unused)
        raise InputError(f'no output runs along "{name}". Name it, as in "size": ("{name}", size).')
    return [(v._replace(dims=tuple(labelled(v.name, d) for d in v.dims)), a) for v, a in others]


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


def _output(name: str, value: Any, taken: Sequence[Collection[str]]) -> tuple[Variable, np.ndarray]:
    if _is_missing(value):
        return Variable(name, "undefined", (), name), np.array(np.nan)
    if isinstance(value, float):
        return Variable(name, "real", (), name), np.array(value)
    given, value = _named(value)
    names, labels, value = _labelled(name, value, taken)
    array = _array(name, value)
    names = given or names or [_unnamed(name, axis, array.ndim) for axis in range(array.ndim)]
    if len(set(names)) != array.ndim or len(names) != array.ndim:
        raise InputError(f'its output "{name}" has {array.ndim} dimensions, but names {names}.')
    dims = tuple(map(Dim, names, array.shape, labels or [None] * array.ndim))
    if array.dtype.kind == "U":  # In few widths, so that replicates seldom differ in layout.
        width = max(16, 2 ** math.ceil(math.log2(max(1, array.itemsize // 4))))
        return Variable(name, f"{TEXT}{width}", dims, name), array.astype(f"<U{width}")
    return Variable(name, _KINDS[array.dtype.kind], dims, name), array


def _is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def _as_text(value: Any) -> str | None:
    """A category: text, a member of an enumeration, or a date. None for anything else."""
    if isinstance(value, enum.Enum):
        return value.value if isinstance(value.value, str) else value.name
    if _is_missing(value):
        return ""
    if isinstance(value, datetime.date | np.datetime64):
        return _date(value)
    return value if isinstance(value, str) else None


def _date(value: Any) -> str:
    """In the form that cubes turn back into dates. One with a time zone is given in UTC."""
    import pandas as pd

    stamp = value.to_timestamp() if is_a(value, "Period") else pd.Timestamp(value)
    return (stamp.tz_convert(None) if stamp.tz else stamp).isoformat()


def _unmasked(value: Any) -> Any:
    """Return a value with NaN, or no text, in place of whatever is masked at any depth.

    NumPy would drop the masks of arrays within a list, and keep the numbers under them.
    """
    if isinstance(value, np.ma.MaskedArray):
        if value.dtype.kind in "biufc":
            return np.ma.filled(value * 1.0, np.nan)
        return np.where(np.ma.getmaskarray(value), np.array(None), value.data).tolist()
    if isinstance(value, np.ndarray):
        return _unmasked(value.tolist()) if value.dtype == object and value.size else value
    if isinstance(value, list | tuple | deque) and not _NUMBERS.issuperset(map(type, value)):
        return [_unmasked(item) for item in value]
    return value


def _array(name: str, value: Any) -> np.ndarray:
    value = _unmasked(value)
    try:
        array = np.array(value)
    except ValueError:
        raise InputError(f'the rows of its output "{name}" differ in length.') from None
    if array.dtype.kind in "UOMT":
        # NumPy would quietly make text of the numbers in a list that has some text.
        items = array if array.dtype.kind == "M" else np.array(value, object)
        texts = [_as_text(item) for item in items.flat]
        if None not in texts and (any(texts) or array.dtype.kind != "O"):
            return np.array(texts, str).reshape(array.shape)
        if any(texts):
            raise InputError(f'its output "{name}" mixes text and numbers. Return them apart.')
    whole = array.dtype == object and all(type(item) is int for item in array.flat)
    if whole or (array.dtype.kind == "u" and (array > _LARGEST_COUNT).any()):
        if any(item.bit_length() > 1023 or float(item) != item for item in array.ravel().tolist()):
            raise InputError(
                f'its output "{name}" is a whole number too large to store exactly. '
                "Return it as a float, or return its logarithm."
            )
        array = array.astype(float)
    if array.dtype.kind not in _KINDS:
        raise InputError(
            f'its output "{name}" is {value!r:.60}, not a number, flag, text or array.'
        )
    return array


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
    if isinstance(value, list | tuple) and value and all(is_a(row, "Series") for row in value):
        import pandas as pd

        value = pd.DataFrame([row.rename(place) for place, row in enumerate(value)])
    if is_a(value, "Series") and value.index.nlevels == 1:
        title = value.index.name
        dim = title if isinstance(title, str) else "index"
        return [dim], [_labels(value.index)], _values(value.to_frame())[:, 0]
    if is_a(value, "Series"):
        value = value.to_xarray()
    if is_a(value, "DataArray"):
        labels = [_labels(value.indexes[d]) if d in value.indexes else None for d in value.dims]
        return list(value.dims), labels, value.values
    if not is_a(value, "DataFrame"):
        return [], [], value
    names = [_unnamed(output, axis, 2) for axis in range(2)]
    for axis, title in enumerate(index.name for index in value.axes):
        if isinstance(title, str) and not any(title in each for each in (*taken, names)):
            names[axis] = title
    return names, [_labels(i) if i.is_unique else None for i in value.axes], _values(value)


def _values(table: Any) -> np.ndarray:
    """Flags beside numbers, and types that can be missing, would come out as objects."""
    values = table.to_numpy()
    if values.dtype == object and all(d.kind in "biuf" or not table.size for d in table.dtypes):
        return table.to_numpy(float, na_value=np.nan)
    return values


def _labels(index: Any) -> tuple[Any, ...]:
    def label(value: Any) -> Any:
        if isinstance(value, tuple):
            return ", ".join(map(str, value))
        if (isinstance(value, datetime.date) or is_a(value, "Period")) and not _is_missing(value):
            return _date(value)
        return value if isinstance(value, int | float | str) and value == value else str(value)

    return tuple(map(label, index.tolist()))
