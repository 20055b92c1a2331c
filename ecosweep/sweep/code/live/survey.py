"""A digest of all that a value reaches, by content, which is the same after a restart.

It follows the steps by which the value will be pickled, so that nothing is sent unseen. A pickle's
own bytes will not do: they hold line numbers, the order of sets, and which strings are one object.
"""

import dataclasses
import enum
import hashlib
import re
import sys
import typing
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ecosweep.fingerprint.reach import PACKAGE, fingerprint
from ecosweep.inputs.given import is_a
from ecosweep.sweep.code.live import bytecode, rebuilding
from ecosweep.sweep.code.live.aliases import NOWHERE, Aliases, Slot, with_state_copied
from ecosweep.sweep.code.live.reducing import Aside, Reducer, is_own, public_name
from ecosweep.sweep.store.values import digest

_ATOMS = {type(None), bool, int, float, complex, str, bytes}
_TRANSPARENT = {*sys.stdlib_module_names, PACKAGE.name}
"""What objects from these packages refer to is the user's choice, and no library's detail."""
_LONGEST_NAME, _MOST_STRINGS = 1000, 10_000
_UPKEEP = re.compile(
    r"__(dict|weakref|doc|firstlineno|slotnames|signature|pydantic_(?!fields__)\w+)__|_abc_impl"
)
"""What Python and pydantic note on a class, as it is made or first used."""


class Unfit(Exception):
    """Something cannot be known by its content."""

    def __init__(self, value: Any, cause: BaseException) -> None:
        told = isinstance(cause, TypeError) and "pickle" not in str(cause) and len(str(cause)) < 60
        kind = type(value)
        self.what = str(cause) if told else f"a {kind.__module__}.{kind.__qualname__}"
        self.what = self.what.replace(" builtins.", " ")
        self.way: list[str] = []
        """The names that lead to it, innermost first."""


class Survey:
    def __init__(self, reducer: Reducer, repeats: Iterable[object] = ()) -> None:
        self.reducer = reducer
        self.strings: set[str] = set()
        self.codes: list[CodeType] = []
        self.packages: set[str] = set()
        self.definitions: list[Any] = []
        """The user's classes and functions."""
        self.classes: list[type] = []
        """The user's and the libraries'."""
        self.aliases = Aliases(repeats)
        self._holder: object = None
        """The outermost object of a library's that is being looked into."""
        self._known: dict[int, tuple[Any, str]] = {}
        self._depth = 0

    def of(self, value: Any, slot: Slot = NOWHERE) -> str:
        """Return a value's digest. `slot` tells one reference to it from another."""
        if type(value) in _ATOMS:
            if type(value) is str and len(value) < _LONGEST_NAME:
                self._note(value)
            return hex(value) if type(value) is int else ascii(value)
        owner = str(type(value).__module__)
        own = is_own(owner)
        mutable = own and not isinstance(value, type | enum.Enum | tuple)
        self.aliases.note(value, slot, self._holder, mutable)
        if id(value) not in self._known:
            holder = self._holder
            if own or isinstance(value, type | FunctionType):
                self._holder = None
            elif holder is None and owner.partition(".")[0] not in _TRANSPARENT:
                self._holder = value
            self._known[id(value)] = value, f"the container at depth {self._depth}"
            self._depth += 1
            try:
                self._known[id(value)] = value, digest(*self._parts(value))
            except Unfit:
                raise
            except Exception as error:
                raise Unfit(value, error) from None
            self._depth -= 1
            self._holder = holder
        return self._known[id(value)][1]

    def _note(self, text: str) -> None:
        """Text may name a file. Where there is a great deal, most of it is data."""
        if len(self.strings) < _MOST_STRINGS or "/" in text or "." in text[-8:]:
            self.strings.add(text)

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind in (list, tuple):
            items = [self.of(item, Slot(id(value), i)) for i, item in enumerate(value)]
            yield kind.__name__, items
        elif kind in (set, frozenset):
            yield kind.__name__, sorted(map(self.of, value))
        elif kind is dict:
            yield from self._entries(value)
        elif kind is np.ndarray:
            yield value.shape, str(value.dtype), self._contents(value)
        elif kind is Aside:
            yield None
        elif kind is CodeType:
            self.codes.append(value)
            yield self.of(bytecode.spelled(value))
        elif is_a(value, "DataFrame"):  # How it groups its columns in memory varies.
            columns = [value.iloc[:, i].array for i in range(value.shape[1])]
            yield self.of([kind, value.index, value.columns, value.attrs, *columns])
        elif isinstance(value, enum.Enum):
            yield self.of([kind, value.name, value.value])
        elif isinstance(value, typing.TypeVar):
            yield value.__name__
        else:
            yield from self._named_or_reduced(value)

    def _entries(self, entries: Mapping[Any, Any]) -> Iterator[str]:
        _, container = self.reducer.spaces.get(id(entries), (None, id(entries)))
        for key, item in entries.items():
            try:
                spelled = self.of(key)
                name = key if isinstance(key, str) else spelled
                yield spelled + self.of(item, Slot(container, name))
            except Unfit as unfit:
                unfit.way += [key] if isinstance(key, str) and key[:2] != "__" else []
                raise

    def _contents(self, array: np.ndarray) -> str:
        if array.dtype.hasobject or array.dtype.kind in "UT":
            return self.of(array.tolist())
        # Sums can round differently along rows and along columns.
        return hashlib.sha256(array.tobytes()).hexdigest() + "F" * np.isfortran(array)

    def _named_or_reduced(self, value: Any) -> Iterator[Any]:
        if isinstance(value, PurePath):
            self._note(str(value))
        name = (value.__name__, "") if isinstance(value, ModuleType) else None
        name = name or (public_name(value) if callable(value) else None)
        if isinstance(value, type):
            self.classes.append(value)
        if name and not is_own(name[0]):
            yield self._library(*name)
            return
        if name and name[1]:
            self.definitions.append(value)
        if isinstance(value, type):
            yield self._class(value)
            return
        reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
        reduced = self.reducer(value) or (reduce and reduce(value))
        if not reduced:
            reduced = value.__reduce_ex__(4)
            if isinstance(reduced, tuple) and len(reduced) in (3, 4, 5):
                self.aliases.note_state(value, reduced[2])
        if isinstance(reduced, str):
            if is_own(getattr(value, "__module__", None)):
                raise TypeError("a wrapper that hides the function inside it")
            yield reduced
        else:
            parts = with_state_copied(reduced)
            yield self.of([list(p) if isinstance(p, Iterator) else p for p in parts])

    def _library(self, module: str, name: str) -> tuple[str, ...]:
        """Other libraries are watched by their versions as the model runs."""
        package = module.partition(".")[0]
        self.packages.add(package)
        if package != PACKAGE.name or module == rebuilding.__name__:
            return module, name
        file = Path(str(sys.modules[module].__file__))
        return module, name, fingerprint(file, name.partition(".")[0] or "*")

    def _class(self, kind: type) -> str:
        if kind.__module__ == "builtins":  # As NoneType, which has no name there.
            return kind.__qualname__
        if kind not in self.definitions:
            self.definitions.append(kind)
        body = {n: v for n, v in sorted(vars(kind).items()) if not _UPKEEP.fullmatch(n)}
        if not body.get("__annotations__", True):  # Asking for them makes them.
            del body["__annotations__"]
        if decorators := vars(kind).get("__pydantic_decorators__"):
            groups = (getattr(decorators, each.name) for each in dataclasses.fields(decorators))
            body["__validators__"] = [{n: each.info for n, each in g.items()} for g in groups]
        return self.of([kind.__qualname__, type(kind), kind.__bases__, body])
