"""Takes a user's functions and modules apart, as Python's pickle would other objects.

Whatever is the user's own goes by value, as it is in memory, with only the globals that it names.
Whatever is a library's goes by name. Cloudpickle would send a local module by name, so that another
process would run whatever is on the disk by then.
"""

import contextlib
import functools
import importlib.util
import io
import marshal
import sys
import weakref
from collections.abc import Container, Iterable
from pathlib import Path
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ecosweep.fingerprint.reach import PACKAGE, is_local
from ecosweep.sweep.code.live import bytecode, memory, rebuilding
from ecosweep.sweep.code.live.bytecode import Chain
from ecosweep.sweep.code.live.set_order import sets_used_in_order

Reduced = tuple[Any, ...]
_SLOTS = ("__name__", "__defaults__", "__kwdefaults__", "__annotations__", "__dict__")
_LABELS = ("__qualname__", "__module__", "__doc__")
_PLACE = ("__file__", "__path__", "__package__")
_KEPT = ("__all__", "__getattr__", "__version__")
_FUNCTIONS = (FunctionType, BuiltinFunctionType)
_LRU = type(functools.cache(len))
_DISPATCHER: Any = functools.singledispatch(len)


class Aside(NamedTuple):
    """Is sent along, but is no part of the fingerprint."""

    value: Any


class _Part(NamedTuple):
    """Some names of a user's module."""

    module: ModuleType
    names: dict[str, Any]


class _Namespace:
    """The globals of functions that belong to no module, as those that `exec` has made."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.names = names


def is_own(name: object) -> bool:
    """Whether a module is the user's, and is written in Python."""
    if not isinstance(name, str) or (module := sys.modules.get(name)) is None:
        return False
    if name == "__main__" or name.partition(".")[0] == PACKAGE.name:
        return name == "__main__"
    if isinstance(file := vars(module).get("__file__"), str):
        return file.endswith(".py") and _is_local(file)
    if folders := list(vars(module).get("__path__", ())):
        return all(map(_is_local, folders))
    return "." not in name and name not in sys.stdlib_module_names and not module.__spec__


@functools.cache
def _is_local(path: str) -> bool:
    return is_local(Path(path))


def public_name(value: Any) -> tuple[str, str] | None:
    """The module and the name by which a function or a class is found, if it is."""
    with contextlib.suppress(AttributeError, KeyError, TypeError):
        owner, name = value.__module__, value.__qualname__
        if functools.reduce(getattr, name.split("."), sys.modules[owner]) is value:
            return owner, name
    return None


class Reducer:
    def __init__(self) -> None:
        self._namespaces: dict[int, _Namespace] = {}
        self._singletons: dict[str, dict[int, str]] = {}
        self.spaces: dict[int, tuple[dict[str, Any], int]] = {}
        """By its id, each selection of globals that was made, and the id of all those globals."""
        self.ordered_sets: set[str] = set()
        """The names of the global sets whose order a function uses."""

    def __call__(self, value: Any) -> Reduced | None:
        """None for whatever pickle and cloudpickle deal with well."""
        match value:
            case Aside(inner):
                return rebuilding.same, (inner,)
            case _Part(module, names):
                self.spaces[id(names)] = names, id(vars(module))
                return _module(module, names)
            case _Namespace(names=names):
                return rebuilding.namespace, (names.get("__name__", "__main__"),)
            case ModuleType():
                return self._whole(value) if is_own(value.__name__) else None
            case CodeType():  # Cloudpickle drops its file, by which it is known to be the user's.
                return marshal.loads, (marshal.dumps(value),)
            case CellType():
                return rebuilding.cell, (), _contents(value), None, None, rebuilding.put
            case type():
                return None
        if callable(value) and (name := public_name(value)) and not is_own(name[0]):
            return None if isinstance(value, _FUNCTIONS) else (rebuilding.attribute, name)
        if special := _of_functools(value) or _jitted(value) or _graph(value) or _container(value):
            return special
        if isinstance(value, FunctionType):
            return self._function(value)
        if singleton := self._singleton(value):
            return rebuilding.attribute, singleton
        if isinstance(value, io.IOBase) and not isinstance(value, io.StringIO | io.BytesIO):
            raise TypeError("an open file")
        return None

    def _function(self, function: FunctionType) -> Reduced:
        space, code = function.__globals__, function.__code__
        home: Any = sys.modules.get(space.get("__name__", ""))
        libraries: set[str] = set()
        names: dict[str, Any] = {}
        if home is None or vars(home) is not space:
            home = self._namespaces.setdefault(id(space), _Namespace(space))
        elif is_own(home.__name__):
            home = _Part(home, {})
        if not isinstance(home, ModuleType):
            used = bytecode.globals_used(code)
            if "globals" in used.keys() - space.keys():
                raise TypeError("a function that calls globals(), and so may use any name")
            if "__name__" in used and ("modules",) in used.get("sys", ()):
                raise TypeError("a function that uses sys.modules[__name__] to find names")
            names = {n: _narrowed(space[n], used[n], libraries) for n in used if n in space}
            self.spaces[id(names)] = names, id(space)
            self.ordered_sets |= sets_used_in_order(code, names)
        slots = {slot: getattr(function, slot) for slot in _SLOTS}
        labels = {label: Aside(getattr(function, label)) for label in _LABELS}
        imported = [sys.modules[name] for name in _imported(function) if is_own(name)]
        loaded = Aside([sys.modules[name] for name in sorted(libraries)])
        state = slots | labels, names, (imported, loaded)
        arguments = code, home, function.__closure__
        return rebuilding.function, arguments, state, None, None, rebuilding.fill

    def _whole(self, module: ModuleType) -> Reduced:
        if module.__name__ == "__main__":
            raise TypeError("the whole of __main__")
        names = {n: v for n, v in vars(module).items() if n[:2] != "__" or n in _KEPT}
        self.spaces[id(names)] = names, id(vars(module))
        return _module(module, names)

    def _singleton(self, value: Any) -> tuple[str, str] | None:
        """One such as NumPy's global generator, which each of SciPy's distributions holds."""
        owner = type(value).__module__
        if owner == "builtins" or is_own(owner) or owner not in sys.modules:
            return None
        if owner not in self._singletons:
            self._singletons[owner] = {id(v): n for n, v in vars(sys.modules[owner]).items()}
        name = self._singletons[owner].get(id(value))
        return (owner, name) if name else None


def _module(module: ModuleType, names: dict[str, Any]) -> Reduced:
    place = {name: vars(module)[name] for name in _PLACE if name in vars(module)}
    place |= {"__path__": list(place["__path__"])} if "__path__" in place else {}
    return rebuilding.module, (module.__name__, Aside(place)), names, None, None, rebuilding.update


def _contents(cell: CellType) -> list[Any]:
    try:
        return [cell.cell_contents]
    except ValueError:
        return []


def _narrowed(value: Any, chains: Iterable[Chain], libraries: set[str]) -> Any:
    """Of a user's module, only the attributes that are used. `libraries` gains those submodules,
    as `scipy.stats`, that importing the package alone may not load."""
    if not isinstance(value, ModuleType):
        return value
    heads = {chain[0] if chain else "" for chain in chains}
    inner = {
        head: _narrowed(vars(value)[head], [c[1:] for c in chains if c[:1] == (head,)], libraries)
        for head in sorted(heads & vars(value).keys())
    }
    if not is_own(value.__name__):
        libraries.update({value.__name__} & sys.modules.keys())
        return value
    whole = heads & {"", "__dict__"} or "__getattr__" in vars(value)
    return value if whole else _Part(value, inner)


def _imported(function: FunctionType) -> Iterable[str]:
    """With the packages above them."""
    for name in bytecode.imports(function.__code__):
        with contextlib.suppress(ImportError):
            parts = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
            yield from (parts.rsplit(".", up)[0] for up in range(parts.count(".") + 1))


def _of_functools(value: Any) -> Reduced | None:
    """Reduce a wrapper to what it was made from, without its locks and its caches."""
    if isinstance(value, _LRU):
        made = rebuilding.cached, (value.__wrapped__, value.cache_parameters())
        added = _added_to(value, {*getattr(value.__wrapped__, "__dict__", ()), "cache_parameters"})
        return (*made, added) if added else made
    if isinstance(value, FunctionType) and value.__code__ is _DISPATCHER.__code__:
        attributes = vars(value)
        state = dict(attributes["registry"]), _added_to(value, vars(_DISPATCHER))
        arguments = (attributes["__wrapped__"],)
        return functools.singledispatch, arguments, state, None, None, rebuilding.register
    if isinstance(value, functools.cached_property | functools.singledispatchmethod):
        return type(value), (value.func,), _added_to(value, {"lock", "_method_cache"})
    return None


def _added_to(wrapper: object, usual: Container[str]) -> dict[str, Any]:
    return {n: v for n, v in vars(wrapper).items() if n[:2] != "__" and n not in usual}


def _graph(value: Any) -> Reduced | None:
    """Leave out what a networkx graph caches when its `edges` or the like are first looked at."""
    if not isinstance(value, getattr(sys.modules.get("networkx"), "Graph", ())):
        return None

    def is_cached(name: str) -> bool:
        found = getattr(type(value), name, None)
        return isinstance(found, functools.cached_property) and not is_own(found.func.__module__)

    reduced: Any = value.__reduce_ex__(4)
    make, arguments, state, *rest = reduced
    if not isinstance(state, dict):
        return None
    kept = {name: part for name, part in state.items() if not is_cached(name)}
    if "__networkx_cache__" in kept:
        kept["__networkx_cache__"] = {}
    return make, arguments, kept, *rest


def _container(value: Any) -> Reduced | None:
    """Reduce a container of which pickle would silently lose a part."""
    kind = type(value)
    if isinstance(value, weakref.WeakSet):
        return rebuilding.weak_set, (kind, list(value))
    if isinstance(value, memoryview) and not value.readonly:
        raise TypeError("a memoryview")
    is_users_array = isinstance(value, np.ndarray) and is_own(kind.__module__)
    if is_users_array and kind.__reduce__ is np.ndarray.__reduce__:
        return memory.reduce_subclass(value)
    return None


def _jitted(value: Any) -> Reduced | None:
    """Numba's own pickles differ each time, and hide the function inside them."""
    kind = type(value)
    if not kind.__module__.startswith("numba."):
        return None
    if kind.__name__ == "CPUDispatcher":
        fixed = [] if value._can_compile else value.nopython_signatures
        options = {**value.targetoptions, "locals": dict(value.locals)}
        return rebuilding.compiled, ("jit", value.py_func, fixed, options)
    if kind.__name__ == "DUFunc":
        fixed = [each.signature for each in value._dispatcher.overloads.values() if value._frozen]
        options = {**value._dispatcher.targetoptions, "identity": value.identity}
        source = value._dispatcher.py_func
        return rebuilding.compiled, ("vectorize", source, fixed, options)
    return None
