"""Both arms of an `if` on the time or the state are recorded in turn, and their results merged.

A call has one path in hand and others that wait. That which is furthest behind in the code goes
on, so paths meet where their arms do, and a loop of n `if`s costs n and not 2**n. Paths that meet
in the middle of an expression, with unlike values, go on side by side until they can be merged.
"""

import math
from dataclasses import dataclass, field
from types import CellType
from typing import Any

import numpy as np

from ecosweep.solvers.recording import heap
from ecosweep.solvers.recording.merging import Merger
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.recording.traced import Recording

RETURNED = math.inf
_ALWAYS = -1
_MOST_WAITING, _MOST_SIDE_BY_SIDE = 3000, 32
_UNLIKE = "has an `if` on the time or the state whose arms give unlike things"


@dataclass(slots=True)
class Path:
    names: dict[str, Any]
    stack: list[Any] = field(default_factory=list)
    next: int = 0
    """The instruction that it has come to."""
    place: float = 0
    """The same, unless it waits for others to finish a round of a loop, or has returned."""
    guard: int = _ALWAYS
    """The slot that holds 1 when this path is taken, given that the function is called."""
    contents: dict[int, Any] = field(default_factory=dict)
    """Of the objects that it has changed."""


class Branches:
    def __init__(self, tape: Recording, path: Path, live: list[frozenset[str]]) -> None:
        """`live` holds, for each instruction, the variables that may still be read."""
        self.tape, self.path, self._live = tape, path, live
        self.waiting: list[Path] = []
        self.nearest = RETURNED
        """The place of the waiting path that is furthest behind."""
        self._before: heap.Changes = {}

    @property
    def guard(self) -> int:
        return self.path.guard

    def fork(self, condition: int, opposite: int, target: int, place: float) -> Path:
        """Copy the path in hand. The copy goes to `target` where the condition's slot holds 1."""
        tape, path = self.tape, self.path
        if not self.waiting:
            tape.heap.branches.append(self)
        elif len(self.waiting) > _MOST_WAITING:
            raise Unrecordable("has too many ways out of a loop")
        else:
            condition = tape.write_pair("mul", path.guard, condition)
            opposite = tape.write_pair("mul", path.guard, opposite)
        for guard in (condition, opposite):
            path.guard = guard
            tape.note_arm()
        copy = Path(dict(path.names), list(path.stack), target, place, condition, self._contents())
        self.waiting.append(copy)
        self.nearest = min(self.nearest, place)
        return copy

    def take_turns(self, dropped: bool = False) -> Path:
        """The path to go on with, after merging those that have met."""
        if not dropped:
            self.path.contents = self._contents()
            self.waiting.append(self.path)
        behind = min(path.place for path in self.waiting)
        path, *others = (path for path in self.waiting if path.place == behind)
        self.waiting = [path for path in self.waiting if path.place != behind]
        apart = [other for other in others if not self._join(path, other)]
        if len(apart) > _MOST_SIDE_BY_SIDE:
            raise Unrecordable(_UNLIKE)
        self.waiting += apart
        for key, (box, before) in self._before.items():
            if (now := path.contents.get(key, before)) is not heap.UNBORN:
                heap.refill(box, now)
        if self.waiting:
            self.nearest = min(other.place for other in self.waiting)
        else:
            self.tape.heap.branches.remove(self)
            self._before, path.contents, path.guard = {}, {}, _ALWAYS
            self.nearest = RETURNED
        self.path = path
        return path

    def note(self, box: Any, new: bool) -> None:
        if id(box) not in self._before:
            self._before[id(box)] = box, heap.UNBORN if new else heap.content(box)
        self.path.contents[id(box)] = None

    def _contents(self) -> dict[int, Any]:
        return {key: heap.content(self._before[key][0]) for key in self.path.contents}

    def _join(self, path: Path, other: Path) -> bool:
        """Merge another path into this one, and return whether that was possible."""
        merger, returned = Merger(self.tape, path.guard, other.guard), path.place == RETURNED
        if path.next != other.next or not (returned or merger.all_alike(path.stack, other.stack)):
            return False
        self._join_objects(merger, path, other)
        pairs = zip(path.stack, other.stack, strict=True)
        path.stack = [a if a is b else merger.choose(a, b) for a, b in pairs]
        names = path.names
        for name in names | other.names:
            a, b = names.get(name, heap.EMPTY), other.names.get(name, heap.EMPTY)
            if a is b:
                continue
            if name in self._live[path.next]:
                names[name] = merger.choose(a, b)
            else:
                names.pop(name, None)
        path.guard = self.tape.write_pair("max", path.guard, other.guard)
        return True

    def _join_objects(self, merger: Merger, path: Path, other: Path) -> None:
        """Give every object the content that is right for both paths, and for no third one.

        Arrays come first, since merging what refers to an object reads that object.
        """
        containers = []
        a: Any
        b: Any
        for key, (box, before) in self._before.items():
            a, b = path.contents.get(key, before), other.contents.get(key, before)
            if a is b:
                if a is not heap.UNBORN:
                    heap.refill(box, a)
            elif a is heap.UNBORN or b is heap.UNBORN:
                self._settle(path, box, b if a is heap.UNBORN else a)
            elif type(box) is np.ndarray:
                merged, differ = a.copy(), a != b
                if count := np.count_nonzero(differ):
                    operands = [path.guard, a[differ], b[differ]]
                    merged[differ] = self.tape.write("where", (int(count),), operands)
                self._settle(path, box, merged)
            else:
                containers.append((box, a, b))
                merger.unmerged.add(key)
        for box, a, b in sorted(containers, key=lambda each: type(each[0]) is CellType):
            if type(box) is CellType:
                merged = merger.choose(a, b)
            elif merger.alike(a, b, by_content=True):
                merged = merger.merge_items(path.guard, a, b)
            else:
                raise Unrecordable(_UNLIKE)
            self._settle(path, box, merged)
            merger.unmerged.remove(id(box))

    @staticmethod
    def _settle(path: Path, box: Any, content: Any) -> None:
        path.contents[id(box)] = content
        heap.refill(box, content)
