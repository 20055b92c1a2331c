"""Tells whether one replicate has changed anything that another could read.

A model may rightly set a global, or seed NumPy's own generator, at the start of each replicate.
Its replicates then cannot take turns, as each would go on with another's setting. Nor can
they if the model keeps state where it cannot be watched, as in a compiled library.
"""

import array
import ctypes
import gc
import os
import pickle
import random
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from importlib.machinery import EXTENSION_SUFFIXES
from types import CellType, CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ecosweep.sweep.code.watching.hooks import is_users

Look = Callable[[], Any]

_MODEL = "the model"
_INERT = int, float, complex, str, bytes, type(None), np.generic, CodeType, FrameType
_PICKLED = "pandas", "xarray", "scipy", "networkx", "random"
_PASSED_OVER = "logging", "_io", "numba", "typing", "ecosweep", "importlib", "re"
_OPAQUE_OBJECTS = "numba.typed", "numba.experimental", "ctypes", "_ctypes", "cffi", "_cffi_backend"
"""The modules of objects whose content lives in compiled code."""
_STATEFUL_STANDARD_MODULES = {"ctypes", "decimal", "locale", "mmap", "signal", "socket", "sqlite3"}
_FAMILIAR_LIBRARIES = {
    *("numpy", "scipy", "pandas", "xarray", "networkx", "numba", "sympy", "sklearn", "statsmodels"),
    *("matplotlib", "seaborn", "tqdm", "yaml", "pyarrow", "cloudpickle", "typing_extensions"),
    *("ecosweep", "pydantic", "pydantic_core", "annotated_types"),
}
"""In ordinary use, these keep no state that bears on a value, other than what is watched here."""


class SharedState:
    def __init__(self, simulate: object, writes: Look, packages: Iterable[str]) -> None:
        """It covers the user's modules, and all that can be reached from them and the model.

        `packages` are those that the model's code imports.
        """
        self.hidden = next(filter(_may_hide_state, sorted(packages)), None)
        """The name of something that the model uses and that cannot be watched, if there is any."""
        self._looks: list[tuple[str, Look]] = [
            ("a file", writes),
            ("the warning filters", lambda: (id(warnings.filters), len(warnings.filters))),
            ("sys.stdout", lambda: (id(sys.stdout), id(sys.stderr))),
            ("what is imported", sys.modules.__len__),
            ("the current folder", os.getcwd),
            ("the environment", os.environ._data.copy),  # type: ignore[attr-defined]
            ("the generator of np.random", _legacy_generator()),
        ]
        seen: dict[int, Any] = {}
        modules = [each for each in list(sys.modules.values()) if _is_users(each)]
        todo = deque((_MODEL, root) for root in [*modules, simulate])
        while todo:
            name, value = todo.popleft()
            if not isinstance(value, _INERT) and id(value) not in seen:
                seen[id(value)] = value
                if _is_opaque(value):
                    self.hidden = self.hidden or ("compiled code" if name == _MODEL else name)
                    continue
                look, parts = _examine(value)
                self._looks += [(name, look)] if look else []
                if type(value) is dict and name == _MODEL:
                    todo += ((f"`{k}`", v) for k, v in value.items() if not str(k).startswith("__"))
                else:
                    todo += ((name, part) for part in parts)
        self._before = [look() for _, look in self._looks]

    def change(self) -> str | None:
        """The name of what has changed, if anything has."""
        for (name, look), before in zip(self._looks, self._before, strict=True):
            now = look()
            try:
                if now == before:
                    continue
            except (ValueError, TypeError):  # One array has taken another's place.
                pass
            if type(now) is dict and name == _MODEL:
                return next((f"`{key}`" for key in now if now[key] is not before.get(key)), name)
            return name
        return None


def _may_hide_state(package: str) -> bool:
    """One that has not been imported yet is judged once it is, since that counts as a change."""
    if package not in sys.modules or package in _FAMILIAR_LIBRARIES:
        return False
    if package in sys.stdlib_module_names:
        return package in _STATEFUL_STANDARD_MODULES
    file = vars(sys.modules[package]).get("__file__")
    return file is not None and not _is_users(sys.modules[package])


def _is_opaque(value: Any) -> bool:
    if isinstance(value, ModuleType):
        file = vars(value).get("__file__") or ""
        return _is_users(value) and file.endswith(tuple(EXTENSION_SUFFIXES))
    if isinstance(value, type):
        return False
    module = type(value).__module__
    if module.startswith("numba.") and hasattr(value, "py_func"):
        return "seed" in value.py_func.__code__.co_names  # Numba has a generator of its own.
    return module.startswith(_OPAQUE_OBJECTS)


def _legacy_generator() -> Look:
    bits = np.random.get_bit_generator()  # type: ignore[attr-defined]
    if type(bits) is not np.random.MT19937:
        return lambda: repr(bits.state)
    address = bits.ctypes.state_address
    return lambda: ctypes.string_at(address, 625 * 4) if bits else None


def _examine(value: Any) -> tuple[Look | None, Iterable[Any]]:
    """A function for its present content, one level deep, and what else it leads to."""
    package = type(value).__module__.partition(".")[0]
    if isinstance(value, ModuleType):
        if value is random:
            return random.getstate, ()
        return None, [vars(value)] * _is_users(value)
    if isinstance(value, type):
        if value.__module__ in sys.modules and not _is_users(sys.modules[value.__module__]):
            return None, ()
        return vars(value).copy, [*vars(value).values(), *value.__bases__]
    if isinstance(value, FunctionType):
        if not is_users(value.__code__.co_filename):
            return None, value.__closure__ or ()
        parts = value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value)
        return None, [*parts, value.__globals__, *[random] * ("random" in value.__code__.co_names)]
    if isinstance(value, np.ndarray):
        return value.tobytes, value.flat if value.dtype.hasobject else ()
    if isinstance(value, dict):
        return lambda: dict(value), value.values()
    if isinstance(value, list | set | deque | bytearray):
        return lambda: list(value), value
    if isinstance(value, array.array):
        return value.tobytes, ()
    if isinstance(value, threading.local):
        return None, [vars(value), type(value)]
    if isinstance(value, ContextVar):  # Each replicate has its own, but they begin with one value.
        return None, [value.get(None), *gc.get_referents(value)]
    if package in _PICKLED or type(value).__module__.startswith("numpy.random"):
        return lambda: _pickled(value), ()
    if package == "_thread":
        return getattr(value, "locked", None), ()
    if package in _PASSED_OVER or (package == "builtins" and not gc.is_tracked(value)):
        return None, ()
    getattr(value, "__dict__", None)  # Python makes it only when asked.
    slotted = isinstance(value, CellType) or hasattr(type(value), "__slots__")
    if (slotted and not isinstance(value, tuple | os.PathLike)) or hasattr(value, "cache_info"):
        return lambda: gc.get_referents(value), gc.get_referents(value)
    return None, gc.get_referents(value)


def _pickled(value: Any) -> bytes:
    try:
        return pickle.dumps(value)
    except Exception:
        return b""


def _is_users(module: Any) -> bool:
    space = getattr(module, "__dict__", {})
    return space.get("__name__") == "__main__" or is_users(space.get("__file__") or "<frozen")
