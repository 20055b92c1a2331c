"""Both arms of an `if` on the time or the state are recorded in turn, and their results merged.

A call has one path in hand and others that wait. That which is furthest behind in the code goes
on, so paths meet where their arms do, and a loop of n `if`s costs n and not 2**n.
"""

import functools
import math
import operator
from dataclasses import dataclass, field
from types import CellType
from typing import Any

import numpy as np

from ecosweep.solvers.recording import heap
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.recording.traced import NUMBERS, Recording, Traced

RETURNED = math.inf
_NESTING = np.ndarray, list, dict, CellType
_UNLIKE = "has an `if` on the time or the state whose arms give unlike things"


class Undecided:
    """A variable that the arms of an `if` left with values that cannot be merged."""


@dataclass(slots=True)
class Path:
    names: dict[str, Any]
    stack: list[Any] = field(default_factory=list)
    next: int = 0
    """The instruction that it has come to."""
    place: float = 0
    """The same, unless it waits for others to finish a round of a loop, or has returned."""
    guard: Traced | None = None
    """When it is the one taken. None stands for always."""
    contents: dict[int, Any] = field(default_factory=dict)
    """Of the objects that it has changed."""


class Branches:
    def __init__(self, tape: Recording, path: Path) -> None:
        self.tape, self.path = tape, path
        self.waiting: list[Path] = []
        self._before: heap.Changes = {}

    def fork(self, condition: Traced, target: int, place: float, outer: list[Traced]) -> Path:
        """Copy the path in hand. The copy goes to `target` where the condition holds.

        `outer` holds the guards of the calls that led to this one.
        """
        path, guard = self.path, self.path.guard
        if not self.waiting:
            self.tape.heap.listeners.append(self._note)
        taken, other = (c if guard is None else guard & c for c in (condition, ~condition))
        for arm in (taken, other):
            self.tape.guards.append(functools.reduce(operator.and_, outer, arm).slots)
        copy = Path(dict(path.names), list(path.stack), target, place, taken, self._contents())
        path.guard = other
        self.waiting.append(copy)
        return copy

    def take_turns(self, dropped: bool = False) -> Path:
        """The path to go on with, after merging those that have met."""
        if not dropped:
            if all(self.path.place < other.place for other in self.waiting):
                return self.path
            self.path.contents = self._contents()
            self.waiting.append(self.path)
        behind = min(path.place for path in self.waiting)
        path, *others = (path for path in self.waiting if path.place == behind)
        self.waiting = [path for path in self.waiting if path.place != behind]
        for other in others:
            self._join(path, other)
        for key, (box, before) in self._before.items():
            if (now := path.contents.get(key, before)) is not heap.UNBORN:
                heap.refill(box, now)
        if not self.waiting:
            self.tape.heap.listeners.remove(self._note)
            self._before, path.contents, path.guard = {}, {}, None
        self.path = path
        return path

    def _note(self, box: Any, new: bool) -> None:
        if id(box) not in self._before:
            self._before[id(box)] = box, heap.UNBORN if new else heap.content(box)
        self.path.contents[id(box)] = None

    def _contents(self) -> dict[int, Any]:
        return {key: heap.content(self._before[key][0]) for key in self.path.contents}

    def _join(self, path: Path, other: Path) -> None:
        guard = path.guard
        assert guard is not None
        # Inner things first, as merging what refers to them reads them.
        changed = (self._before[key] for key in path.contents | other.contents)
        a: Any
        b: Any
        for box, before in sorted(changed, key=lambda each: _NESTING.index(type(each[0]))):
            a, b = (each.contents.get(id(box), before) for each in (path, other))
            if a is heap.UNBORN or b is heap.UNBORN:
                merged = b if a is heap.UNBORN else a
            elif type(box) is np.ndarray:
                merged, differ = a.copy(), a != b
                sides = Traced(self.tape, a[differ]), Traced(self.tape, b[differ])
                merged[differ] = self.tape.where(guard, *sides).slots
            else:
                merged = self._merge(guard, a, b)
            path.contents[id(box)] = merged
            heap.refill(box, merged)
        pairs = zip(path.stack, other.stack, strict=True)
        path.stack = [self._merge(guard, a, b) for a, b in pairs]
        for name, b in other.names.items():
            try:
                path.names[name] = self._merge(guard, path.names.get(name, b), b)
            except Unrecordable:
                path.names[name] = Undecided
        path.guard = guard | other.guard

    def _merge(self, guard: Traced, a: Any, b: Any) -> Any:
        if a is b or b is heap.EMPTY:
            return a
        if a is heap.EMPTY or (isinstance(a, (*NUMBERS, str)) and type(a) is type(b) and a == b):
            return b
        merged: Any = None
        if type(a) is type(b) is dict and a.keys() == b.keys():
            merged = {key: self._merge(guard, a[key], b[key]) for key in a}
        elif type(a) is type(b) and type(a) in (list, tuple) and len(a) == len(b):
            merged = type(a)(self._merge(guard, *pair) for pair in zip(a, b, strict=True))
        elif all(isinstance(each, (*NUMBERS, Traced, np.ndarray, list, tuple)) for each in (a, b)):
            return self._merge_numbers(guard, a, b)
        if merged is None:
            raise Unrecordable(_UNLIKE)
        self.tape.heap.freeze(merged, a, b)
        return merged

    def _merge_numbers(self, guard: Traced, a: Any, b: Any) -> Traced:
        tape, sides = self.tape, [self.tape.lift(a), self.tape.lift(b)]
        if sides[0].shape != sides[1].shape:
            raise Unrecordable(_UNLIKE)
        if sides[0].shape and _one_view(sides[0].slots, sides[1].slots):
            return sides[0]
        merged = tape.where(guard, *sides)
        for source in (a, b) if merged.shape else ():
            if type(source) is np.ndarray and tape.heap.may_change(source):
                source = tape.changeable(source)
            if type(source) is Traced:
                tape.heap.twin(merged.slots, source.slots)
            else:
                tape.heap.freeze(heap.root(merged.slots), source)
        return merged


def _one_view(a: np.ndarray, b: np.ndarray) -> bool:
    return heap.root(a) is heap.root(b) and a.__array_interface__ == b.__array_interface__
