"""What a parcel calls as it is unpacked, in a process that runs nothing but that model."""

import builtins
import functools
import importlib
import sys
import weakref
from collections.abc import Mapping, Sequence
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

_modules: dict[str, ModuleType] = {}
_kept: list[object] = []
"""Objects to which the model has only weak references."""


def stands_in(name: str) -> bool:
    return name in _modules


def same(value: Any) -> Any:
    return value


def module(name: str, place: Mapping[str, Any]) -> ModuleType:
    """An empty stand-in for one of the user's. Under its name, a forked child finds it too."""
    if name not in _modules:
        _modules[name] = sys.modules[name] = ModuleType(name)
        vars(_modules[name]).update(place, __builtins__=builtins)
    return _modules[name]


def update(target: object, names: Mapping[str, Any]) -> None:
    vars(target).update(names)


def namespace(name: str) -> dict[str, Any]:
    return {"__name__": name, "__builtins__": builtins}


def attribute(owner: str, name: str) -> Any:
    return functools.reduce(getattr, name.split("."), importlib.import_module(owner))


def function(code: CodeType, home: Any, cells: tuple[CellType, ...] | None) -> FunctionType:
    return FunctionType(code, vars(home) if isinstance(home, ModuleType) else home, closure=cells)


def fill(target: FunctionType, state: tuple[Mapping[str, Any], Mapping[str, Any], Any]) -> None:
    attributes, names, _ = state
    target.__globals__.update(names)
    for name, value in attributes.items():
        setattr(target, name, value)


def cell() -> CellType:
    return CellType()


def put(target: CellType, contents: Sequence[Any]) -> None:
    for value in contents:
        target.cell_contents = value


def cached(wrapped: Any, settings: Mapping[str, Any]) -> Any:
    return functools.lru_cache(**settings)(wrapped)


def register(dispatcher: Any, state: tuple[Mapping[type, Any], Mapping[str, Any]]) -> None:
    """Give a `singledispatch` function its implementations and its attributes."""
    implementations, attributes = state
    for kind, implementation in implementations.items():
        dispatcher.register(kind, implementation)
    update(dispatcher, attributes)


def weak_set(kind: type[weakref.WeakSet], members: Sequence[object]) -> weakref.WeakSet:
    _kept.extend(members)
    return kind(members)


def read_only(entries: Mapping[Any, Any]) -> Mapping[Any, Any]:
    return MappingProxyType(entries)


def view(
    memory: Any,
    dtype: np.dtype,
    offset: int,
    shape: tuple[int, ...],
    strides: tuple[int, ...],
    writeable: bool,
) -> np.ndarray:
    """Return an array that lies in memory which others share."""
    values = np.ndarray(shape, dtype, memory, offset, strides)
    values.flags.writeable = writeable
    return values


def finish_classes(
    hooks: Sequence[tuple[type, Mapping[str, Any]]], families: Sequence[tuple[type, list[type]]]
) -> None:
    """Set the methods that were held back, and list each class's subclasses in their old order."""
    for kind, methods in hooks:
        for name, method in methods.items():
            setattr(kind, name, method)
    _kept.extend(families)

    def misplaced() -> list[type]:
        for kind, subclasses in families:
            listed: list[type] = type.__subclasses__(kind)
            if [each for each in listed if each in subclasses] != subclasses:
                return subclasses
        return []

    # Setting a class's bases moves it to the end of their lists. With two bases, both change.
    for _ in range(len(families) ** 2):
        for each in misplaced():
            each.__bases__ = each.__bases__
    if misplaced():
        raise TypeError("the order of __subclasses__() cannot be kept. List the classes by name.")


def compiled(decorator: str, source: Any, signatures: list[Any], options: Mapping[str, Any]) -> Any:
    import numba

    return getattr(numba, decorator)(*[signatures] * bool(signatures), **options)(source)
