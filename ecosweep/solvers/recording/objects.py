"""Tells which objects Python can work on without running a user's code behind the tracer's back."""

import collections
import dataclasses
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.recording.traced import Selection, Text, Traced

_TRUSTED_PACKAGES = {"builtins", "numpy", "scipy", "pandas", "collections", "types", "typing"}
_TRUSTED_PACKAGES |= {"abc", "datetime", "decimal", "enum", "fractions", "functools", "numbers"}
_DEFINED_IN_PYTHON = 1 << 9
"""CPython's flag for a class that was made at run time."""

_HARMLESS_SPECIALS = {
    f"__{name}__"
    for name in (
        *("init", "new", "post_init", "init_subclass", "class", "dict", "weakref", "annotate_func"),
        *("repr", "str", "format", "setattr", "delattr", "setitem", "delitem", "replace"),
        *("getnewargs", "getstate", "setstate", "reduce", "reduce_ex", "copy", "deepcopy"),
    )
}
SIMPLE = {int, float, bool, str, type(None), type(...), range, np.float64, np.int64, np.bool_}
SIMPLE |= {Traced, Selection}
_CONTAINERS = list, tuple, set, frozenset, collections.deque
_FIELD_OF_A_TUPLE = type(vars(collections.namedtuple("Example", "field"))["field"])
_trusted: set[type] = {object, list, tuple, dict, np.ndarray, _FIELD_OF_A_TUPLE, *SIMPLE}


def is_trusted(kind: type) -> bool:
    """Return whether a class belongs to Python or to a numerical library."""
    if kind in _trusted:
        return True
    module = kind.__module__
    if module.partition(".")[0] not in _TRUSTED_PACKAGES:
        return False
    # A class from `exec` or `make_dataclass` can name one of those modules without being in it.
    listed = getattr(sys.modules.get(module), kind.__name__, None) is kind
    if listed or not kind.__flags__ & _DEFINED_IN_PYTHON or module.startswith(("scipy", "pandas")):
        _trusted.add(kind)
    return kind in _trusted


def class_member(classes: Iterable[type], name: str) -> tuple[Any, type | None]:
    """Return a member as it is written in the first class that has it, and that class."""
    for kind in classes:
        if name in kind.__dict__:
            return kind.__dict__[name], kind
    return None, None


def own_method(value: Any, name: str) -> Any:
    """Return a special method that does not come from a trusted class, or else None."""
    if type(value) in _trusted:
        return None
    method, owner = class_member(type(value).__mro__, name)
    return None if owner is None or is_trusted(owner) else method


def is_passive(value: Any) -> bool:
    """Return whether a library can do anything with a value, and run only trusted code."""
    kind = type(value)
    if kind in SIMPLE or kind is Text:
        return True
    if kind is np.ndarray:
        return value.dtype.kind != "O" or all(map(is_passive, value.flat))
    if kind is list or kind is tuple:
        return SIMPLE.issuperset(map(type, value)) or all(map(is_passive, value))
    if kind is slice:
        return is_passive((value.start, value.stop, value.step))
    if issubclass(kind, type):
        return is_trusted(value)
    if not is_trusted(kind) and _has_hooks(kind):
        return False
    if issubclass(kind, _CONTAINERS):
        return all(map(is_passive, value))
    if issubclass(kind, dict):
        return is_passive(list(value.items()))
    if dataclasses.is_dataclass(kind) and "__eq__" in kind.__dict__:
        return is_passive([getattr(value, field.name) for field in dataclasses.fields(value)])
    return not (callable(value) or hasattr(kind, "__next__"))


def require_passive(*values: Any) -> None:
    for value in values:
        if type(value) not in SIMPLE and not is_passive(value):
            raise Unrecordable(f"hands a {type(value).__name__} to code that is not compiled")


def _has_hooks(kind: type) -> bool:
    for each in kind.__mro__:
        if is_trusted(each):
            continue
        for name, member in each.__dict__.items():
            special = name.startswith("__") and name not in _HARMLESS_SPECIALS
            active = callable(member) or hasattr(type(member), "__get__")
            if special and active and not _is_generated(each, name, member):
                return True
    return False


def _is_generated(kind: type, name: str, member: Any) -> bool:
    """Return whether `dataclass` wrote a comparison or a hash."""
    if name not in ("__eq__", "__hash__") or not dataclasses.is_dataclass(kind):
        return False
    code = getattr(member, "__code__", None)
    return code is not None and "__create_fn__" in code.co_qualname
