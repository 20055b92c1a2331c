"""Keeps an array that an `if` has chosen in step with the two arrays that it was chosen from.

After `a = x if t < 5 else z`, the name `a` refers to a third array of slots. In Python it is `x`
or `z` itself. So a write to `a` is also made to `x` and `z`, each under its own condition, and a
write to either of those is carried over to `a`.
"""

import weakref
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ecosweep.solvers.recording.heap import Heap, root, same_view
from ecosweep.solvers.recording.tape import ZERO, Slots, Tape, Unrecordable

_MOST_UPDATES = 20_000


class _Source:
    """One of the two arrays of slots that an array was chosen from."""

    def __init__(self, view: np.ndarray) -> None:
        self.view, self.box = view, root(view)

    @cached_property
    def places(self) -> np.ndarray:
        """For each item, its position in the memory of the root."""
        return same_view(self.view, np.arange(self.box.size)).ravel()


@dataclass
class _Link:
    chosen: weakref.ref[np.ndarray]
    """The link ends when the function no longer refers to the chosen array."""
    guard: int
    """The slot that holds 1 when the first source is the one."""
    sources: tuple[_Source, _Source]


def _flat(box: np.ndarray) -> np.ndarray:
    return box.ravel("K")


class Aliases:
    def __init__(self, heap: Heap) -> None:
        self._heap = heap
        self._links: dict[int, _Link] = {}
        """By the id of the chosen array, the oldest first."""
        self._involved: set[int] = set()
        self._updates = 0

    def choose(self, tape: Tape, guard: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return slots that stand for `a` where the guard holds, and for `b` elsewhere."""
        chosen = tape.write("where", a.shape, [guard, a, b]).copy()
        sources = _Source(a), _Source(b)
        self._links.pop(id(chosen), None)
        self._links[id(chosen)] = _Link(weakref.ref(chosen), guard, sources)
        self._involved |= {id(chosen), id(sources[0].box), id(sources[1].box)}
        return chosen

    def involves(self, box: np.ndarray) -> bool:
        """Return whether a root was chosen by an `if`, or is the source of one that was."""
        if id(box) not in self._involved:
            return False
        for key, link in reversed(list(self._links.items())):
            if link.chosen() is None:
                del self._links[key]
        self._involved = set(self._links)
        for link in self._links.values():
            self._involved.update(id(source.box) for source in link.sources)
        return id(box) in self._involved

    def write(self, tape: Tape, view: np.ndarray, index: Any, slots: Slots) -> None:
        """Do `view[index] = slots`, and the same to every array that may share its memory."""
        box = root(view)
        self._heap.change_slots(box)
        if not (self._links and self.involves(box)):
            view[index] = slots
            return
        before = _flat(box).copy()
        view[index] = slots
        written = _flat(box) != before
        if not written.any():
            return
        changed = {id(box): written.copy()}
        if id(box) in self._links:
            places = np.flatnonzero(written)
            self._write_sources(tape, self._links[id(box)], places, _flat(box)[places], changed)
        for link in list(self._links.values()):
            if (chosen := link.chosen()) is not None:
                self._choose_again(tape, link, chosen, changed, written if chosen is box else None)

    def _write_sources(
        self,
        tape: Tape,
        link: _Link,
        places: np.ndarray,
        slots: np.ndarray,
        changed: dict[int, np.ndarray],
    ) -> None:
        """Pass a write down to the real arrays, which were not themselves chosen by an `if`."""
        pending: list[tuple[_Link, np.ndarray, int | None]] = [(link, places, None)]
        while pending:
            link, places, outer = pending.pop()
            self._count()
            guards = link.guard, tape.write_pair("eq", link.guard, ZERO)
            for guard, source in zip(guards, link.sources, strict=True):
                if not source.view.flags.writeable:
                    raise Unrecordable("changes an array that may be read-only")
                if outer is not None:
                    guard = tape.write_pair("mul", guard, outer)
                box, inner = source.box, source.places[places]
                if id(box) in self._links:
                    pending.append((self._links[id(box)], inner, guard))
                    continue
                self._heap.change_slots(box)
                old = _flat(box)[inner]
                _flat(box)[inner] = tape.write("where", inner.shape, [guard, slots, old])
                changed.setdefault(id(box), np.zeros(box.size, bool))[inner] = True

    def _choose_again(
        self,
        tape: Tape,
        link: _Link,
        chosen: np.ndarray,
        changed: dict[int, np.ndarray],
        written: np.ndarray | None,
    ) -> None:
        """Update the items of a chosen array whose sources have changed, but not those written."""
        stale = np.zeros(chosen.size, bool)
        for source in link.sources:
            if id(source.box) in changed:
                stale |= changed[id(source.box)][source.places]
        if written is not None:
            stale &= ~written
        if not stale.any():
            return
        self._count()
        a, b = (_flat(source.box)[source.places[stale]] for source in link.sources)
        self._heap.change_slots(chosen)
        _flat(chosen)[stale] = tape.write("where", a.shape, [link.guard, a, b])
        changed[id(chosen)] = stale if written is None else stale | written

    def _count(self) -> None:
        self._updates += 1
        if self._updates > _MOST_UPDATES:
            raise Unrecordable("changes arrays that too many `if`s have chosen")
