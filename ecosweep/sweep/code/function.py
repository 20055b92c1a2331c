"""A user's plain function as a model: how it is called, and what may come back."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecosweep.contract import Model, ModelParameters, Outputs, Status
from ecosweep.errors import InputError, Place
from ecosweep.sweep.code.signature import declare
from ecosweep.sweep.store.layout import STATUS, Dim, Layout, Variable
from ecosweep.sweep.store.values import plain

_KINDS = {"b": "flag", "i": "count", "u": "count", "f": "real"}


@dataclass(frozen=True, kw_only=True, eq=False)
class FunctionModel(Model):
    """A model whose `simulate` takes one replicate's generator, and declares no outputs."""

    simulate: Callable[[Any, Any], Any]


def as_model(function: Callable[..., Any], name: str, place: Place) -> FunctionModel:
    def simulate(p: ModelParameters, rng: np.random.Generator) -> Any:
        # A list that one replicate changes must reach the next one as it was.
        values = {
            key: copy.deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value
            for key, value in vars(p).items()
        }
        return function(rng, **values)

    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    return FunctionModel(
        name=name,
        summary=summary,
        parameters=declare(function, name, place),
        outputs={},
        simulate=simulate,
    )


def call(model: Model, p: Any, stream: str, block: range) -> tuple[Layout, Outputs]:
    """One replicate, as a block of one."""
    assert isinstance(model, FunctionModel)
    seeds = np.random.SeedSequence(int(stream, 16), spawn_key=(block.start,))
    result = model.simulate(p, np.random.Generator(np.random.Philox(seeds)))
    if result is None or (isinstance(result, Mapping) and not result):
        raise InputError('it returned nothing. Return its outputs, as in {"cv": cv}.')
    if hasattr(result, "_asdict"):
        result = result._asdict()
    outputs = dict(result) if isinstance(result, Mapping) else {"value": result}
    status = _status(outputs.pop("status", Status.OK))
    read = [_output(name, value) for name, value in outputs.items()]
    arrays = {variable.name: array[np.newaxis] for variable, array in read}
    layout = (*(variable for variable, _ in read), STATUS)
    return layout, {**arrays, "status": np.array([status], np.int8)}


def _status(value: Any) -> Status:
    try:
        if isinstance(value, bool | np.bool_):  # True would pass for 1, `singular`.
            raise TypeError
        return Status[value.upper()] if isinstance(value, str) else Status(value)
    except (KeyError, TypeError, ValueError):
        known = ", ".join(status.name.lower() for status in Status)
        raise InputError(f'its "status" is {value!r}, and must be one of {known}.') from None


def _output(name: Any, value: Any) -> tuple[Variable, np.ndarray]:
    if not isinstance(name, str):
        raise InputError(f"the name of an output must be text, not {name!r}.")
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return Variable(name, "undefined", (), name), np.array(np.nan)
    names, labels, value = _dimensions(value)
    try:
        array = np.array(value)
    except ValueError:
        raise InputError(f'the rows of its output "{name}" differ in length.') from None
    if array.dtype.kind not in _KINDS:
        raise InputError(f'its output "{name}" is {value!r:.60}, not a real number, flag or array.')
    if np.ma.isMaskedArray(value):
        array = np.ma.filled(value.astype(float), np.nan)
    if names is None:
        names = [f"{name}_index{axis if array.ndim > 1 else ''}" for axis in range(array.ndim)]
    if len(set(names)) != array.ndim or len(names) != array.ndim:
        raise InputError(f'its output "{name}" has {array.ndim} dimensions, but names {names}.')
    dims = tuple(Dim(n, size, labels.get(n)) for n, size in zip(names, array.shape, strict=True))
    return Variable(name, _KINDS[array.dtype.kind], dims, name), array


def _dimensions(value: Any) -> tuple[list[str] | None, dict[str, tuple[Any, ...]], Any]:
    """The names and labels that come with an array: a `(names, array)` pair, or a DataArray."""
    if type(value).__name__ == "Series":
        value = value.to_xarray()
    if type(value).__name__ == "DataArray":
        labels = {dim: tuple(plain(index.tolist())) for dim, index in value.indexes.items()}
        return list(value.dims), labels, value.values
    if isinstance(value, tuple) and len(value) == 2:
        names = [value[0]] if isinstance(value[0], str) else value[0]
        if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
            return list(names), {}, value[1]
    return None, {}, value
