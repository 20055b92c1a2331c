"""The stand-in for whatever depends on the time or the state. Arithmetic on it is recorded."""

import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ecosweep.solvers.recording.heap import Heap
from ecosweep.solvers.recording.tape import SLOT, STATE, TIME, Slots, Tape, Unrecordable, pack

NUMBERS = (int, float, np.integer, np.floating, np.bool_)
_NESTS, _TRUTHS = (list, tuple), (bool, np.bool_)
_LARGEST_PLAIN_POWER = 8


class Recording(Tape):
    """A tape as it is being written."""

    def __init__(self, n: int) -> None:
        super().__init__(n)
        self.heap = Heap()
        self.raises: Traced | None = None
        """Where the function would have raised an exception."""
        self.guards: list[int] = []
        """For each arm of each branch, the slot that holds 1 when a call takes that arm."""
        self._labels: dict[int, Any] = {}
        self._masks: dict[tuple[Any, ...], Slots] = {}

    def time(self) -> "Traced":
        return Traced(self, TIME)

    def state(self) -> "Traced":
        return Traced(self, np.arange(STATE, STATE + self.n, dtype=SLOT))

    def lift(self, value: Any) -> "Traced":
        """Any number, array or nest of lists."""
        if type(value) is Traced:
            return value
        if isinstance(value, NUMBERS):
            return Traced(self, self.number(float(value)), isinstance(value, _TRUTHS))
        if isinstance(value, _NESTS) and self.among(value):
            parts = [self.lift(part) for part in value]
            slots = np.array([part.slots for part in parts], SLOT)
            return Traced(self, slots, all(part.boolean for part in parts))
        if (promoted := self.heap.stand_in(value)) is not None:
            return Traced(self, promoted, value.dtype == bool)
        if hasattr(value, "axes"):
            self.insist_on_one_order(value, ndim=1)
        array = numeric(value)
        if not array.ndim:
            return self.lift(array[()])
        return Traced(self, self.array(array), array.dtype == bool)

    def insist_on_one_order(self, table: Any, ndim: int) -> None:
        """pandas lines up its operands by their labels, and a recording by position."""
        for labels in table.axes:
            numbered = labels.dtype.kind in "iuf" and list(labels) != list(range(len(labels)))
            first = self._labels.setdefault(len(labels), labels)
            if numbered or table.ndim > ndim or not first.equals(labels):
                raise Unrecordable("relies on the labels of a pandas object; use `.to_numpy()`")

    def changeable(self, array: np.ndarray) -> "Traced":
        """A plain array that the call has made, such as `np.zeros(n)`, to take traced values."""
        if self.heap.stand_in(array) is None:
            self.heap.promote(array, self.array)
        return self.lift(array)

    def among(self, values: Any) -> bool:
        """Whether anything in a list is traced, at any depth."""
        for value in values:
            if isinstance(value, StandIn) or (isinstance(value, _NESTS) and self.among(value)):
                return True
            if self.heap.promoted and self.heap.stand_in(value) is not None:
                return True
        return False

    def apply(self, name: str, *values: Any, boolean: bool = False) -> Any:
        """An operation of `operations`, element by element."""
        operands: list[Slots] = []
        shape: tuple[int, ...] = ()
        slots: Slots
        for value in values:
            if type(value) is float or type(value) is int:
                slots = self.number(value)
            elif type(value) is Selection:
                return value.apply(name, values, boolean)
            else:
                slots = (value if type(value) is Traced else self.lift(value)).slots
            if type(slots) is not int and slots.shape != shape:
                shape = np.broadcast(*operands, slots).shape if shape else slots.shape
            operands.append(slots)
        if boolean and shape:  # `x[x > 0] * y[x > 0]` must be seen to have one mask.
            pairs = zip(values, operands, strict=True)
            key = name, *((v,) if isinstance(v, NUMBERS) else pack(s) for v, s in pairs)
            if key not in self._masks:
                self._masks[key] = self.write(name, shape, operands)
            return Traced(self, self._masks[key].copy(), True)
        return Traced(self, self.write(name, shape, operands), boolean)

    def reduce(self, name: str, *operands: Slots) -> "Traced":
        """Along the last axis, which must not be empty."""
        self.afford((terms := np.broadcast(*operands)).size)
        shape = terms.shape[:-1]
        return Traced(self, self.write(f"reduce {name}", shape, operands))

    def raise_where(self, conditions: list["Traced"]) -> None:
        if conditions:
            here = functools.reduce(operator.and_, conditions)
            self.raises = here if self.raises is None else self.raises | here

    def where(self, condition: Any, a: Any, b: Any) -> Any:
        return self.apply("where", condition, a, b, boolean=is_boolean(a) and is_boolean(b))


def numeric(value: Any) -> np.ndarray:
    if isinstance(value, StandIn):
        raise Unrecordable("makes an array whose length depends on the state")
    special = isinstance(value, np.ndarray) and type(value) is not np.ndarray
    if special or (array := np.asarray(value)).dtype.kind not in "fiub":
        kind = type(value).__name__ if special or array.dtype.kind != "c" else "complex number"
        raise Unrecordable(f"computes with a {kind}")
    return array


def is_boolean(value: Any) -> bool:
    if isinstance(value, StandIn):
        return value.boolean
    return isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_


def _binary(name: str, swapped: bool = False, boolean: bool = False) -> Callable[..., Any]:
    def operator(a: "StandIn", b: Any) -> Any:
        if a.boolean and name == "add" and is_boolean(b):
            raise Unrecordable("adds truth values, which Python and NumPy do differently")
        both = boolean or (a.boolean and name == "mul" and is_boolean(b))
        return a.tape.apply(name, *((b, a) if swapped else (a, b)), boolean=both)

    return operator


def _logical(name: str) -> Callable[..., Any]:
    def operator(a: "StandIn", b: Any = False) -> Any:
        if not (a.boolean and is_boolean(b)):
            raise Unrecordable("applies a bitwise operator to numbers")
        return a.tape.apply(name, a, b, boolean=True)

    return operator


def _refusal(reason: str) -> Callable[..., Any]:
    def refuse(*_: Any, **__: Any) -> Any:
        raise Unrecordable(reason)

    return refuse


class StandIn:
    """The operators."""

    __slots__ = ()
    __array_ufunc__ = None
    tape: Recording
    boolean: bool

    __add__, __radd__ = _binary("add"), _binary("add", True)
    __sub__, __rsub__ = _binary("sub"), _binary("sub", True)
    __mul__, __rmul__ = _binary("mul"), _binary("mul", True)
    __truediv__, __rtruediv__ = _binary("div"), _binary("div", True)
    __lt__, __gt__ = _binary("lt", False, True), _binary("lt", True, True)
    __le__, __ge__ = _binary("le", False, True), _binary("le", True, True)
    __eq__, __ne__ = _binary("eq", False, True), _binary("ne", False, True)
    __and__ = __rand__ = _logical("mul")
    __or__ = __ror__ = _logical("max")
    __xor__ = __rxor__ = _logical("ne")
    __invert__ = _logical("eq")
    __rpow__ = _binary("pow", True)

    __bool__ = _refusal("lets a library branch on the time or the state")
    __float__ = __array__ = _refusal("passes the time or the state to a library")
    __index__ = _refusal("counts or slices by the time or the state")
    __repr__ = __format__ = _refusal("makes text of the time or the state")
    __hash__ = _refusal("uses the time or the state as a key")

    def __neg__(self) -> Any:
        return self.tape.apply("neg", self)

    def __pos__(self) -> Any:
        return self * 1

    def __abs__(self) -> Any:
        return self.tape.apply("abs", self)

    def __floordiv__(self, other: Any) -> Any:
        return self.tape.apply("floor", self / other)

    def __rfloordiv__(self, other: Any) -> Any:
        return self.tape.apply("floor", other / self)

    def __mod__(self, other: Any) -> Any:
        if isinstance(other, float) and abs(other) == np.inf:
            raise Unrecordable("takes a remainder by infinity")
        return self - (self // other) * other

    def __rmod__(self, other: Any) -> Any:
        return other - (other // self) * self

    def __pow__(self, power: Any) -> Any:
        plain = isinstance(power, NUMBERS) and abs(float(power)) <= _LARGEST_PLAIN_POWER
        if not plain or power % 0.5 or not power:
            return self.tape.apply("pow", self, power)
        if power < 0:
            return 1 / self**-power
        if power % 1:
            root = self.tape.apply("sqrt", self)
            return root if power == 0.5 else root * self ** (power - 0.5)
        if power == 1:
            return self.tape.apply("copy", self)
        half = self if power < 4 else self ** (power // 2)
        return half * half * self if power % 2 else half * half


class Traced(StandIn):
    """A number or an array. A truth value is held as 0 or 1."""

    __slots__ = ("boolean", "slots", "tape")

    def __init__(self, tape: Recording, slots: Slots, boolean: bool = False) -> None:
        self.tape, self.boolean = tape, boolean
        self.slots: Slots = slots if type(slots) is int or slots.ndim else int(slots)

    @property
    def shape(self) -> tuple[int, ...]:
        return () if type(self.slots) is int else self.slots.shape

    def over(self, slots: Slots) -> "Traced":
        return Traced(self.tape, slots, self.boolean)

    def __len__(self) -> int:
        return len(self.slots)

    def __iter__(self) -> Iterator["Traced"]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        if type(index) is int:
            return Traced(self.tape, self.slots[index], self.boolean)
        if type(index) is Traced and index.boolean and index.shape == self.shape:
            return Selection(self.over(self.slots.copy()), index.over(index.slots.copy()))
        if self.tape.among([index]):
            raise Unrecordable("indexes by the time or the state")
        return Traced(self.tape, np.asarray(self.slots)[index], self.boolean)

    def __setitem__(self, index: Any, value: Any) -> None:
        if type(index) is Traced and index.boolean and index.shape == self.shape:
            whole = Selection(self, index).align(value)
            index, value = ..., self.tape.where(index, whole, self)
        elif type(index) is not int and self.tape.among([index]):
            raise Unrecordable("indexes by the time or the state")
        if self.boolean and not is_boolean(value):
            value = value != 0
        slots = self.tape.lift(value).slots
        self.tape.heap.change_slots(self.slots, self.tape.number)
        self.slots[index] = slots


class Selection(StandIn):
    """`whole[mask]`, for a mask that depends on the state. All of `whole` is computed."""

    __slots__ = ("boolean", "mask", "tape", "whole")

    def __init__(self, whole: Traced, mask: Traced) -> None:
        self.whole, self.mask, self.tape, self.boolean = whole, mask, whole.tape, whole.boolean

    def align(self, value: Any) -> Any:
        """A number, or what the same mask selects of another array."""
        if type(value) is Selection and np.array_equal(value.mask.slots, self.mask.slots):
            return value.whole
        if type(value) is Selection or self.tape.lift(value).shape:
            raise Unrecordable("makes an array whose length depends on the state")
        return value

    def apply(self, name: str, values: tuple[Any, ...], boolean: bool) -> "Selection":
        return Selection(
            self.tape.apply(name, *map(self.align, values), boolean=boolean), self.mask
        )


class Places:
    """`np.where(mask)[0]`. It serves as an index, where it stands for the mask."""

    def __init__(self, mask: Traced) -> None:
        self.mask = mask

    __bool__ = __len__ = __iter__ = __array__ = __eq__ = __getattr__ = _refusal(
        "makes an array whose length depends on the state"
    )
