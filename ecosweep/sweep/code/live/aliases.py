"""Records which of the objects that a model reaches are one object, or are views of another.

Contents alone do not tell `B = A` from `B = A.copy()`, and a model that writes to `A` does.
"""

import collections
import gc
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ecosweep.sweep.code.live import memory, rebuilding

_MUTABLE = (list, dict, set, collections.deque, np.ndarray, *memory.BUFFERS)
_DICT_VIEWS: dict[type, Callable[[Any], object]] = {
    **{
        type(getattr(kind(), method)()): operator.methodcaller(method)
        for kind in (dict, collections.OrderedDict)
        for method in ("keys", "values", "items")
    },
    MappingProxyType: rebuilding.read_only,
}


class Slot(NamedTuple):
    """A place that refers to an object."""

    container: int
    """Its id."""
    key: str | int


NOWHERE = Slot(0, "")


def with_state_copied(reduced: tuple[Any, ...]) -> tuple[Any, ...]:
    """Copy an instance's state, so that its `__dict__` is met only where the user refers to it."""
    if len(reduced) in (3, 4, 5) and type(reduced[2]) is dict:
        return *reduced[:2], dict(reduced[2]), *reduced[3:]
    return reduced


class Aliases:
    def __init__(self, repeats: Iterable[object] = ()) -> None:
        """`repeats` are containers of ours that hold again what the model holds."""
        self._repeats = set(map(id, repeats))
        self.arrays: list[memory.Use] = []
        self._names: dict[int, dict[Slot | int, str]] = defaultdict(dict)
        """For each mutable object, its name in each of the places that refer to it."""
        self._objects: dict[int, object] = {}
        self._instances: dict[int, object] = {}
        """By the id of its `__dict__`."""
        self._states: dict[int, int] = {}
        """For each such instance, the id of its `__dict__`."""
        self._viewed: dict[int, int] = {}
        """For each view of a dictionary, the id of the dictionary."""

    def note(self, value: Any, slot: Slot, holder: object, is_own: bool) -> None:
        """Note one reference to a value. `holder` is the library's object that it lies in."""
        if id(value) not in self._objects:
            self._objects[id(value)] = value
            self._note_parts(value, str(slot.key), holder)
        mutable = is_own or isinstance(value, _MUTABLE) or hasattr(type(value), "iloc")
        is_detail = str(slot.key).startswith("__") or slot.container in self._repeats
        if mutable and not is_detail and not memory.is_pandas(holder):
            self._names[id(value)].setdefault(slot if holder is None else id(holder), str(slot.key))

    def _note_parts(self, value: Any, name: str, holder: object) -> None:
        if isinstance(value, np.ndarray | np.void):
            if holder is None and type(value) is not np.ndarray:
                holder = value
            self.arrays += [memory.Use(each, name, holder) for each in memory.parts(value)]
        elif isinstance(value, memory.BUFFERS):
            self.arrays.append(memory.Use(np.frombuffer(value, np.uint8), name, holder))
        elif type(value) in _DICT_VIEWS:
            self._viewed[id(value)] = id(gc.get_referents(value)[0])

    def note_state(self, instance: object, state: object) -> None:
        """Note the state that an instance pickles, which may be its very `__dict__`."""
        is_plain = type(state) is dict and not hasattr(instance, "__setstate__")
        if is_plain and state is getattr(instance, "__dict__", None):
            self._instances[id(state)] = instance
            self._states[id(instance)] = id(state)

    def described(self, digest_of: Callable[[object], str]) -> Iterator[object]:
        """Yield a description of each alias, which is the same after a restart."""
        for key, names in self._names.items():
            if len(names) > 1 or key in self._instances:
                yield digest_of(self._objects[key]), sorted(names.values())
        for view, viewed in self._viewed.items():
            if viewed in self._names:
                yield digest_of(self._objects[view]), sorted(self._names[viewed].values())

    def instance_with(self, attributes: object) -> object | None:
        """Return the instance whose `__dict__` this is, if the model also has it by a name."""
        return self._instances.get(id(attributes)) if id(attributes) in self._names else None

    def reduce(self, value: Any) -> tuple[Any, ...] | None:
        """Return how to pickle a value so that it stays an alias, or None if that needs no care."""
        if (viewed := self._viewed.get(id(value))) in self._names:
            return _DICT_VIEWS[type(value)], (self._objects[viewed],)
        if self._states.get(id(value)) in self._names:
            return with_state_copied(value.__reduce_ex__(4))
        return None
