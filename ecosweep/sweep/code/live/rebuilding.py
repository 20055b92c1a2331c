"""What a parcel calls as it is unpacked, in a process that runs nothing but that model."""

import builtins
import functools
import importlib
import sys
from collections.abc import Mapping, Sequence
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

_modules: dict[str, ModuleType] = {}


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


def update(target: ModuleType, names: Mapping[str, Any]) -> None:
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


def compiled(decorator: str, source: Any, signatures: list[Any], options: Mapping[str, Any]) -> Any:
    import numba

    return getattr(numba, decorator)(*[signatures] * bool(signatures), **options)(source)
