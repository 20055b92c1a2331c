"""Makes one value of the values that two arms of an `if` have left in the same place."""

from typing import Any

import numpy as np

from ecosweep.solvers.recording import kinds
from ecosweep.solvers.recording.heap import root
from ecosweep.solvers.recording.traced import NUMBERS, Choice, Recording, Traced, kind_of

_MOST_ALTERNATIVES = 8


class Undecided:
    """A variable that the arms of `if`s have left with too many unlike values."""


class Merger:
    """Merges the values of two paths. Each path has a guard: a slot that is 1 when it is taken.

    Two different lists or dictionaries normally stay apart, in a `Choice`, so that either can
    still be changed. With `by_content` they are merged item by item, and all three are frozen.
    """

    def __init__(self, tape: Recording, guard: int, other_guard: int) -> None:
        self.tape, self.guard, self.other_guard = tape, guard, other_guard
        self.unmerged: set[int] = set()
        """The ids of lists and dictionaries that do not yet hold the content of both paths."""

    def choose(self, a: Any, b: Any) -> Any:
        """Return one value for a variable, which is a `Choice` if it has to be."""
        if a is Undecided or b is Undecided:
            return Undecided
        if type(a) is not Choice and type(b) is not Choice and self.alike(a, b):
            return self.merge(self.guard, a, b)
        found = [*self._alternatives(self.guard, a), *self._alternatives(self.other_guard, b)]
        found = self._grouped(found, by_content=False)
        if len(found) > _MOST_ALTERNATIVES:
            found = self._grouped(found, by_content=True)
        if len(found) > _MOST_ALTERNATIVES:
            return Undecided
        return found[0][1] if len(found) == 1 else Choice(found)

    def _alternatives(self, guard: int, value: Any) -> list[tuple[int, Any]]:
        if type(value) is not Choice:
            return [(guard, value)]
        return [(self.tape.write_pair("mul", guard, own), x) for own, x in value.alternatives]

    def _grouped(self, found: list[tuple[int, Any]], by_content: bool) -> list[tuple[int, Any]]:
        groups: list[tuple[int, Any]] = []
        for guard, value in found:
            for i, (other_guard, other) in enumerate(groups):
                if self.alike(value, other, by_content):
                    either = self.tape.write_pair("max", guard, other_guard)
                    groups[i] = either, self.merge(guard, value, other)
                    break
            else:
                groups.append((guard, value))
        return groups

    def alike(self, a: Any, b: Any, by_content: bool = False) -> bool:
        """Return whether `merge` can make one value of the two."""
        if a is b or (_is_number(a) and _is_number(b)):
            return True
        if _is_array(a) and _is_array(b):
            a, b = self.tape.current(a), self.tape.current(b)
            if not by_content and any(_may_index(x) for x in (a, b)):
                return False
            return a.shape == b.shape and kind_of(a) == kind_of(b)
        if type(a) is not type(b):
            return False
        if type(a) is str:
            return a == b
        if type(a) is list or type(a) is dict:
            if not by_content or id(a) in self.unmerged or id(b) in self.unmerged:
                return False
        elif type(a) is not tuple:
            return False
        if type(a) is dict:
            return list(a) == list(b) and self.all_alike(a.values(), b.values(), by_content)
        return self.all_alike(a, b, by_content)

    def all_alike(self, a: Any, b: Any, by_content: bool = False) -> bool:
        if len(a) != len(b):
            return False
        return all(x is y or self.alike(x, y, by_content) for x, y in zip(a, b, strict=True))

    def merge(self, guard: int, a: Any, b: Any) -> Any:
        """Return what is `a` where the guard holds and `b` elsewhere. The two must be alike."""
        if a is b or type(a) is str:
            return a
        if _is_number(a):
            return self._merge_numbers(guard, a, b)
        if _is_array(a):
            sides = self._source(a), self._source(b)
            slots = self.tape.aliases.choose(self.tape, guard, sides[0].slots, sides[1].slots)
            return Traced(self.tape, slots, sides[0].kind)
        merged = self.merge_items(guard, a, b)
        if type(merged) is not tuple:
            self.tape.heap.freeze(merged, a, b)
        return merged

    def merge_items(self, guard: int, a: Any, b: Any) -> Any:
        if type(a) is dict:
            return {key: self.merge(guard, a[key], b[key]) for key in a}
        return type(a)([self.merge(guard, x, y) for x, y in zip(a, b, strict=True)])

    def _merge_numbers(self, guard: int, a: Any, b: Any) -> Any:
        tape = self.tape
        if type(a) is type(b) and isinstance(a, NUMBERS) and a == b:
            return a
        for number in (a, b):
            if type(number) is np.ndarray:
                tape.heap.freeze(number)
        a, b = tape.lift(a), tape.lift(b)
        slots = (
            a.slots if a.slots == b.slots else tape.write("where", (), [guard, a.slots, b.slots])
        )
        return Traced(tape, slots, a.kind | b.kind)

    def _source(self, array: Any) -> Traced:
        """Return slots for an array that see later writes to it, or that refuse them."""
        tape = self.tape
        source = tape.current(array)
        if type(source) is np.ndarray:
            if tape.heap.may_change(source) and root(source).dtype in kinds.DTYPES.values():
                source = tape.changeable(source)
            else:
                source = tape.lift(source)
                tape.heap.freeze(array, source.slots)
        if not (source.slots if type(array) is Traced else array).flags.c_contiguous:
            tape.layout_known = False
        return source


def _is_number(value: Any) -> bool:
    if type(value) is Traced:
        return type(value.slots) is int
    if type(value) is np.ndarray:
        return not value.ndim and value.dtype.kind in "fiub"
    return type(value) in kinds.OF_TYPE or isinstance(value, np.integer | np.floating)


def _is_array(value: Any) -> bool:
    if type(value) is Traced:
        return type(value.slots) is not int
    return type(value) is np.ndarray and value.ndim > 0 and value.dtype.kind in "fiub"


def _may_index(array: Any) -> bool:
    """Return whether an array is plain and could serve as an index, which it must then stay."""
    return type(array) is np.ndarray and array.dtype.kind != "f"
