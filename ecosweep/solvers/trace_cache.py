"""Keeps recent traces, so that a chain of solves with the same parameters is traced only once.

A trace is reused only if all that its functions could read is the same, byte for byte. That can
be known for plain functions, numbers, text, containers and numeric arrays. A function that can
reach anything else is traced on every call.
"""

import dis
import functools
import pickle
import sys
import threading
from collections.abc import Callable
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, Generic, TypeVar

import numpy as np

Trace = TypeVar("Trace")

_LIBRARIES = ("builtins", "math", "numpy", "scipy")
_LARGEST_KEY = 1_000_000
_MOST_BYTES = 30e6


class TraceCache(Generic[Trace]):
    def __init__(self, size_of: Callable[[Trace], int]) -> None:
        self._entries: dict[bytes, tuple[Trace, int, list[Any]]] = {}
        self._size_of, self._bytes, self._lock = size_of, 0, threading.Lock()

    def get(self, inputs: Any, trace: Callable[[], Trace]) -> Trace:
        """Return what `trace` gives, which must depend only on what `inputs` leads to."""
        snapshot = _Snapshot()
        try:
            _Pickler(snapshot).dump(inputs)
        except (_Unknowable, RecursionError, ValueError, pickle.PicklingError):
            key = None
        else:
            key = bytes(snapshot.content)
        if key is None:
            return trace()
        if entry := self._entries.get(key):
            return entry[0]
        found = trace()
        with self._lock:
            size = len(key) + self._size_of(found)
            self._entries[key], self._bytes = (found, size, snapshot.kept), self._bytes + size
            while self._bytes > _MOST_BYTES and self._entries:
                self._bytes -= self._entries.pop(next(iter(self._entries)))[1]
        return found


class _Unknowable(Exception):
    """The functions can reach something whose state cannot be told, or that is too large."""


class _Snapshot:
    def __init__(self) -> None:
        self.content = bytearray()
        self.kept: list[Any] = []
        """The objects that the content names by their ids, which must not be used again."""

    def write(self, data: Any) -> None:
        self.content += memoryview(data)
        if len(self.content) > _LARGEST_KEY:
            raise _Unknowable


class _Pickler(pickle.Pickler):
    """Pickle deals with numbers, text and containers. Its output is compared, and never loaded."""

    def __init__(self, snapshot: _Snapshot) -> None:
        super().__init__(snapshot, protocol=5)
        self._kept = snapshot.kept
        self._functions: dict[int, int] = {}

    def reducer_override(self, value: Any) -> Any:
        if value is slice:
            return NotImplemented
        # Any class that pickle can name will serve to hold the description.
        return slice, (self._describe(value),)

    def _describe(self, value: Any) -> Any:
        kind = type(value)
        if kind is np.ndarray or isinstance(value, np.generic):
            if value.dtype.kind not in "fiub" or value.nbytes > _LARGEST_KEY:
                raise _Unknowable
            return kind is np.ndarray, value.dtype.str, value.shape, value.strides, value.tobytes()
        if kind is range or kind is slice:
            return kind is range, value.start, value.stop, value.step
        if kind is functools.partial:
            return "partial", value.func, value.args, value.keywords
        if _is_from_a_library(value):
            self._kept.append(value)
            return id(value)
        if kind is not FunctionType:
            raise _Unknowable
        if id(value) in self._functions:  # It calls itself.
            return "function", self._functions[id(value)]
        self._functions[id(value)] = len(self._functions)
        code, space = value.__code__, value.__globals__
        names = _global_names(code)
        if names is None:
            raise _Unknowable
        self._kept.append(code)
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        read = {name: space[name] for name in names if name in space}
        return id(code), value.__defaults__, value.__kwdefaults__, vars(value), cells, read


def _is_from_a_library(value: Any) -> bool:
    """Return whether it is a module of theirs, or a function or class that has its name in one."""
    if type(value) is ModuleType:
        return value.__name__.partition(".")[0] in _LIBRARIES[1:]
    if type(value) is np.ufunc:
        return True
    if not isinstance(value, FunctionType | BuiltinFunctionType | type | type(np.sum)):
        return False
    module = getattr(value, "__module__", None) or ""
    named = getattr(sys.modules.get(module), value.__name__, None) is value
    return named and module.partition(".")[0] in _LIBRARIES


@functools.lru_cache(256)
def _global_names(code: CodeType) -> tuple[str, ...] | None:
    """Return None if the code can read a module in another way."""
    if {"__globals__", "globals", "eval", "vars"}.intersection(code.co_names):
        return None
    names = []
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("IMPORT_NAME", "LOAD_NAME"):
            return None
        if instruction.opname == "LOAD_GLOBAL":
            names.append(instruction.argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = _global_names(constant)
            if inner is None:
                return None
            names += inner
    return tuple(dict.fromkeys(names))
