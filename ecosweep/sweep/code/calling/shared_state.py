"""Tells whether one replicate has changed anything that another could read.

A model may rightly set a global, or seed NumPy's own generator, at the start of each replicate.
Its replicates then cannot take turns, as each would go on with another's setting.
"""

import ctypes
import gc
import os
import pickle
import random
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from types import CellType, CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ecosweep.sweep.code.watching.hooks import is_users

Look = Callable[[], Any]

_MODEL = "the model"
_INERT = int, float, complex, str, bytes, type(None), np.generic, CodeType, FrameType
_PICKLED = "pandas", "xarray", "scipy", "networkx", "random"
_PASSED_OVER = "logging", "_io", "numba", "typing", "ecosweep", "importlib", "re"


class SharedState:
    def __init__(self, simulate: object, writes: Look) -> None:
        """It covers the user's modules, and all that can be reached from them and the model."""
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
