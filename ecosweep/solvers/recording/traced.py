"""The stand-in for whatever depends on the time or the state. Arithmetic on it is recorded."""

import operator
from collections.abc import Callable, Iterator
from types import TracebackType
from typing import Any

import numpy as np

from ecosweep.solvers.recording import arithmetic, kinds
from ecosweep.solvers.recording.aliases import Aliases
from ecosweep.solvers.recording.heap import Heap, root, same_view
from ecosweep.solvers.recording.kinds import NUMPY_BOOL, NUMPY_FLOAT, NUMPY_INT
from ecosweep.solvers.recording.tape import SLOT, STATE, TIME, ZERO, Slots, Tape, Unrecordable, pack

NUMBERS = (int, float, np.integer, np.floating, np.bool_)
VARYING_LENGTH = "makes an array whose length depends on the state"
_SLOT_TYPE = np.dtype(SLOT)
_NESTS = list, tuple
_BY_INDEX = "indexes by the time or the state"


class Recording(Tape):
    """A tape as it is being written."""

    def __init__(self, n: int) -> None:
        super().__init__(n)
        self.heap = Heap()
        self.aliases = Aliases(self.heap)
        self.raises: Traced | None = None
        """Where the function would have raised an exception."""
        self.guards: list[int] = []
        """For each arm of each branch, the slot that holds 1 when a call takes that arm."""
        self.promoted: dict[int, Slots] = {}
        """For each plain array that has been given traced values, the slots that replace it."""
        self.layout_known = True
        """Whether every array of slots is ordered in memory as NumPy would order its values."""
        self.labels: dict[int, Any] = {}
        """Those of the pandas objects that have met traced values, by their length."""
        self._stand_ins: dict[int, tuple[np.ndarray, Traced]] = {}
        self._masks: dict[tuple[Any, ...], Slots] = {}

    def time(self) -> "Traced":
        return Traced(self, TIME, kinds.TIME)

    def state(self) -> "Traced":
        return Traced(self, np.arange(STATE, STATE + self.n, dtype=SLOT))

    def lift(self, value: Any) -> "Traced":
        """Any number, array or nest of lists."""
        if type(value) is Traced:
            return value
        if kind := kinds.OF_TYPE.get(type(value)):
            return Traced(self, self.number(float(value)), kind)
        if isinstance(value, _NESTS) and self.among(value):
            parts = [part if type(part) is Traced else self.lift(part) for part in value]
            slots = np.array([part.slots for part in parts], SLOT)
            return Traced(self, slots, kinds.common({part.kind for part in parts}))
        if isinstance(value, NUMBERS):
            return Traced(self, self.number(float(value)), kind_of(value))
        if type(value) is Choice:
            return self._lift_choice(value)
        if type(stand_in := self.current(value)) is Traced:
            return stand_in
        if type(value) is not np.ndarray and hasattr(value, "axes"):
            self.insist_on_one_order(value, ndim=1)
        array = numeric(value)
        if not array.ndim:
            return Traced(self, self.number(float(array)), kind_of(array))
        if array.ndim > 1:
            self.note_layout(array)
        return Traced(self, self.array(array), kinds.of_dtype(array.dtype))

    def _lift_choice(self, choice: "Choice") -> "Traced":
        """Make one array of what the arms of a function return to the solver."""
        found, *others = (self.lift(value) for _, value in choice.alternatives)
        for (guard, _), other in zip(choice.alternatives[1:], others, strict=True):
            single = other.shape in ((), (1,)) and found.shape in ((), (1,))
            if other.shape != found.shape and not single:
                raise Unrecordable("returns values of different shapes from the arms of an `if`")
            found = self.where(Traced(self, guard, NUMPY_BOOL), other, found)
        return found

    def insist_on_one_order(self, table: Any, ndim: int) -> None:
        """pandas lines up its operands by their labels, and a recording by position."""
        for labels in table.axes:
            numbered = labels.dtype.kind in "iuf" and list(labels) != list(range(len(labels)))
            first = self.labels.setdefault(len(labels), labels)
            if numbered or table.ndim > ndim or not first.equals(labels):
                raise Unrecordable("relies on the labels of a pandas object; use `.to_numpy()`")

    def note_layout(self, operand: np.ndarray) -> None:
        """Notice a transposed operand. NumPy then transposes the result's memory, and we do not."""
        if not operand.flags.c_contiguous:
            axes = zip(operand.strides, operand.shape, strict=True)
            steps = [abs(stride) for stride, length in axes if stride and length > 1]
            if steps != sorted(steps, reverse=True):
                self.layout_known = False

    def current(self, value: Any) -> Any:
        """Return the stand-in for a plain array that has been given traced values, or the value."""
        if not self.promoted or not isinstance(value, np.ndarray):
            return value
        if id(value) in self._stand_ins:
            return self._stand_ins[id(value)][1]
        box = root(value)
        if id(box) not in self.promoted:
            return value
        if type(value) is not np.ndarray or value.dtype != box.dtype or not value.ndim:
            raise Unrecordable("keeps a special view of an array that holds the time or the state")
        slots = same_view(value, self.promoted[id(box)])
        slots.flags.writeable = value.flags.writeable
        stand_in = Traced(self, slots, kinds.of_dtype(value.dtype))
        self._stand_ins[id(value)] = value, stand_in
        return stand_in

    def changeable(self, array: np.ndarray) -> "Traced":
        """A plain array that the call has made, such as `np.zeros(n)`, to take traced values."""
        box = root(array)
        if id(box) not in self.promoted:
            self.heap.change(box)
            if box.dtype not in kinds.DTYPES.values():
                raise Unrecordable(f"puts the time or the state in an array of {array.dtype}")
            self.promoted[id(box)] = self.array(box.ravel("K")).copy()
        return self.current(array)

    def freeze(self, *values: Any) -> None:
        """Refuse any later change to these values, or to what they contain."""
        for value in map(self.current, values):
            if type(value) is Traced:
                self.heap.freeze(value.slots)
            elif isinstance(value, list | tuple | dict):
                self.heap.freeze(value)
                self.freeze(*(value.values() if isinstance(value, dict) else value))
            elif isinstance(value, np.ndarray):
                self.heap.freeze(value)

    def among(self, values: Any) -> bool:
        """Whether anything in a list is traced, at any depth."""
        for value in values:
            if type(value) is Traced:
                return True
            if type(value) is float or type(value) is int:
                continue
            if isinstance(value, StandIn) or (isinstance(value, _NESTS) and self.among(value)):
                return True
            if self.promoted and self.current(value) is not value:
                return True
        return False

    def apply(self, name: str, *values: Any, kind: int = NUMPY_FLOAT) -> Any:
        """An operation of `operations`, element by element."""
        operands: list[Slots] = []
        shape: tuple[int, ...] = ()
        slots: Slots
        for value in values:
            if type(value) is Traced:
                slots = value.slots
            elif type(value) is float or type(value) is int:
                slots = self.number(float(value))
            elif type(value) is Selection:
                return value.apply(name, values, kind)
            else:
                slots = self.lift(value).slots
            if type(slots) is not int:
                if slots.shape != shape:
                    shape = np.broadcast(*operands, slots).shape if shape else slots.shape
                if slots.ndim > 1:
                    self.note_layout(slots)
            operands.append(slots)
        if not shape and len(operands) == 2:
            return Traced(self, self.write_pair(name, *operands), kind)
        if kind == NUMPY_BOOL and shape:  # `x[x > 0] * y[x > 0]` must be seen to have one mask.
            pairs = zip(values, operands, strict=True)
            key = name, *((float(v),) if isinstance(v, NUMBERS) else pack(s) for v, s in pairs)
            if key not in self._masks:
                self._masks[key] = self.write(name, shape, operands)
            return Traced(self, self._masks[key].copy(), kind)
        return Traced(self, self.write(name, shape, operands), kind)

    def combine(self, name: str, a: Slots, b: Slots) -> "Traced":
        """Record arithmetic on floats. It is the commonest case of `apply`, made quick."""
        if type(a) is int:
            if type(b) is int:
                return Traced(self, self.write_pair(name, a, b))
            shape = b.shape
        elif type(b) is int or a.shape == b.shape:
            shape = a.shape
        else:
            shape = np.broadcast(a, b).shape
        if len(shape) > 1:
            for operand in (a, b):
                if type(operand) is not int:
                    self.note_layout(operand)
        return Traced(self, self.write(name, shape, (a, b)))

    def reduce(self, name: str, *operands: Slots, kind: int = NUMPY_FLOAT) -> "Traced":
        """Along the last axis, which must not be empty."""
        self.afford((terms := np.broadcast(*operands)).size)
        shape = terms.shape[:-1]
        if len(shape) > 1:
            for operand in operands:
                self.note_layout(operand)
        return Traced(self, self.write(f"reduce {name}", shape, operands), kind)

    def where(self, condition: Any, a: Any, b: Any) -> Any:
        """Record `np.where`."""
        a, b = self.operand(a), self.operand(b)
        return self.apply("where", condition, a, b, kind=kinds.common((kind_of(a), kind_of(b))))

    def operand(self, value: Any) -> Any:
        """Return a number or a stand-in as it is, and lift anything else."""
        return value if isinstance(value, _OPERANDS) else self.lift(value)

    def quietly(self) -> "_Quiet":
        """Return a context whose comparisons the solvers do not take for jumps."""
        return _Quiet(self)

    def within_branches(self, condition: int | None) -> int | None:
        """Return the slot that holds 1 when a call comes this way and the condition holds."""
        for branch in self.heap.branches:
            guard = branch.guard
            condition = guard if condition is None else self.write_pair("mul", condition, guard)
        return condition

    def note_arm(self, condition: int | None = None) -> None:
        """Add the way that a call has come, and one more condition, to the `guards`."""
        if (guard := self.within_branches(condition)) is not None:
            self.guards.append(guard)

    def raise_where(self, condition: Any = None) -> None:
        """Note that Python raises an error if it comes here, and any item of the condition holds.

        The solver then gets NaN, and asks the Python function.
        """
        if type(condition) is Selection:
            condition = condition.whole & condition.mask
        if condition is not None and condition.shape:
            if not condition.slots.size:
                return
            condition = self.reduce("max", condition.slots.ravel())
        here = self.within_branches(None if condition is None else condition.slots)
        if here is not None:
            if self.raises is not None:
                here = self.write_pair("max", self.raises.slots, here)
            self.raises = Traced(self, here, NUMPY_BOOL)

    def raise_unless_finite(self, value: Any) -> None:
        with self.quietly():
            difference = self.apply("sub", value, value)
            self.raise_where(self.apply("ne", difference, Traced(self, ZERO), kind=NUMPY_BOOL))

    def raise_outside(self, index: "Traced", length: int) -> "Traced":
        """Note where an index is out of bounds, and return it counted from the start."""
        if not kinds.is_only(index.kind, kinds.INTS):
            raise Unrecordable("indexes by a number that may be no integer")
        with self.quietly():
            self.raise_where((index < -length) | (index >= length))
            return self.apply("where", index < 0, self.apply("add", index, length), index)


class _Quiet:
    def __init__(self, tape: Tape) -> None:
        self._tape, self._first = tape, tape.size

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type | None, error: object, trace: TracebackType | None) -> None:
        self._tape.quiet.append(range(self._first, self._tape.size))


def numeric(value: Any) -> np.ndarray:
    if isinstance(value, StandIn):
        raise Unrecordable(VARYING_LENGTH)
    special = isinstance(value, np.ndarray) and type(value) is not np.ndarray
    if special or (array := np.asarray(value)).dtype.kind not in "fiub":
        kind = type(value).__name__ if special or array.dtype.kind != "c" else "complex number"
        raise Unrecordable(f"computes with a {kind}")
    return array


def kind_of(value: Any) -> int:
    """Return the kind of a stand-in, a number or an array."""
    if isinstance(value, StandIn):
        return value.kind
    if kind := kinds.OF_TYPE.get(type(value)):
        return kind
    if isinstance(value, np.ndarray) and not value.ndim:
        return kinds.of_dtype(value.dtype) | kinds.ZERO_DIMENSIONAL
    if isinstance(value, np.ndarray | np.generic):
        return kinds.of_dtype(value.dtype)
    return kinds.FLOAT if isinstance(value, float) else kinds.INT


def _operator(operation: Callable[..., Any], swapped: bool = False) -> Callable[..., Any]:
    record = arithmetic.BINARY[operation]

    def method(a: Any, b: Any) -> Any:
        tape = a.tape
        if type(b) is not Traced and type(b) is not float:
            b = tape.operand(b)
        if swapped:
            a, b = b, a
        left, right = kind_of(a), kind_of(b)
        return record(tape, a, b, kinds.result(operation, left, right), left, right)

    return method


def refusal(reason: str) -> Callable[..., Any]:
    """Return a method that refuses the function that calls it."""

    def refuse(*_: Any, **__: Any) -> Any:
        raise Unrecordable(reason)

    return refuse


REFUSAL_CODE = refusal("").__code__
"""Every method from `refusal` has this code. The tracer runs it and does not trace it."""


class StandIn:
    """The operators."""

    __slots__ = ()
    __array_ufunc__ = None
    tape: Recording
    kind: int

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, True)
    __floordiv__, __rfloordiv__ = _operator(operator.floordiv), _operator(operator.floordiv, True)
    __mod__, __rmod__ = _operator(operator.mod), _operator(operator.mod, True)
    __pow__, __rpow__ = _operator(operator.pow), _operator(operator.pow, True)
    __lt__, __gt__ = _operator(operator.lt), _operator(operator.lt, True)
    __le__, __ge__ = _operator(operator.le), _operator(operator.le, True)
    __eq__, __ne__ = _operator(operator.eq), _operator(operator.ne)
    __and__ = __rand__ = _operator(operator.and_)
    __or__ = __ror__ = _operator(operator.or_)
    __xor__ = __rxor__ = _operator(operator.xor)

    __bool__ = refusal("lets a library branch on the time or the state")
    __float__ = __array__ = refusal("passes the time or the state to a library")
    __index__ = refusal("counts or slices by the time or the state")
    __repr__ = __format__ = refusal("makes text of the time or the state")
    __hash__ = refusal("uses the time or the state as a key")

    @property
    def boolean(self) -> bool:
        return kinds.is_only(self.kind, kinds.BOOLS)

    def as_kind(self, kind: int) -> Any:
        """Return a stand-in for the same values, which shares its slots with this one."""
        raise NotImplementedError

    def __neg__(self) -> Any:
        return self.tape.apply("neg", self, kind=kinds.result(operator.neg, self.kind))

    def __pos__(self) -> Any:
        return self.tape.apply("copy", self, kind=kinds.result(operator.pos, self.kind))

    def __abs__(self) -> Any:
        return self.tape.apply("abs", self, kind=kinds.result(abs, self.kind))

    def __invert__(self) -> Any:
        if not self.boolean:
            raise Unrecordable("applies a bitwise operator to numbers")
        return self.tape.apply("eq", self, 0, kind=NUMPY_BOOL)

    def cast(self, kind: int) -> Any:
        """Return the values as an array of this kind would hold them. The slots may be shared."""
        if kinds.fits(self.kind, kind):
            return self.as_kind(kind)
        if kind == NUMPY_BOOL:
            return self.tape.apply("ne", self, 0, kind=kind)
        if kind != NUMPY_INT:
            raise Unrecordable("stores a number in an array whose type depends on an `if`")
        arithmetic.raise_on_overflow(self.tape, self)
        return arithmetic.truncate(self.tape, self, kind)


_OPERANDS = StandIn, *NUMBERS


class Traced(StandIn):
    """A number or an array. A truth value is held as 0 or 1."""

    __slots__ = ("kind", "slots", "tape")

    def __init__(self, tape: Recording, slots: Slots, kind: int = NUMPY_FLOAT) -> None:
        self.tape, self.kind = tape, kind
        if type(slots) is not int:
            if not slots.ndim:
                slots = int(slots)
            elif slots.dtype is not _SLOT_TYPE:
                slots = slots.astype(SLOT, copy=False)
        self.slots: Slots = slots

    @property
    def shape(self) -> tuple[int, ...]:
        return () if type(self.slots) is int else self.slots.shape

    def over(self, slots: Slots) -> "Traced":
        return Traced(self.tape, slots, kinds.in_numpy(self.kind))

    def as_kind(self, kind: int) -> "Traced":
        return Traced(self.tape, self.slots, kind)

    def __len__(self) -> int:
        return len(self.slots)

    def __iter__(self) -> Iterator["Traced"]:
        tape, slots, kind = self.tape, self.slots, self.kind
        read = slots.item if slots.ndim == 1 else slots.__getitem__
        return (Traced(tape, read(i), kind) for i in range(len(slots)))

    def __getitem__(self, index: Any) -> Any:
        tape = self.tape
        if type(index) is int or (type(index) is slice and self.shape):
            return Traced(tape, self.slots[index], self.kind)
        if type(index) is Traced:
            if index.boolean and index.shape == self.shape != ():
                return Selection(self.over(self.slots.copy()), index.over(index.slots.copy()))
            chosen = tape.apply("where", self._is_at(index), self, 0)
            return tape.reduce("add", chosen.slots, kind=self.kind)
        if tape.among([index]):
            raise Unrecordable(_BY_INDEX)
        if not self.shape and self.kind & kinds.PYTHON:
            raise Unrecordable("indexes a single number")
        slots = np.asarray(self.slots)[index]
        if isinstance(slots, np.ndarray) and not slots.ndim:
            raise Unrecordable("takes a view of no dimensions")
        return self.over(slots)

    def __setitem__(self, index: Any, value: Any) -> None:
        tape = self.tape
        if not self.shape:
            raise Unrecordable("changes an array of no dimensions")
        if type(index) is Traced:
            masked = index.boolean and index.shape == self.shape
            mask = index if masked else self._is_at(index)
            if not masked and type(value) is Selection:
                raise Unrecordable(VARYING_LENGTH)
            value = tape.lift(Selection(self, mask).align(value))
            index, value = ..., tape.apply("where", mask, value, self, kind=value.kind)
        elif type(index) is not int and tape.among([index]):
            raise Unrecordable(_BY_INDEX)
        value = tape.lift(value)
        if self.kind != NUMPY_FLOAT:
            value = value.cast(self.kind)
        tape.aliases.write(tape, self.slots, index, value.slots)

    def _is_at(self, index: "Traced") -> "Traced":
        """Return the mask that is true at a traced position of a vector."""
        if index.shape or len(self.shape) != 1 or index.boolean:
            raise Unrecordable(_BY_INDEX)
        place = self.tape.raise_outside(index, len(self))
        with self.tape.quietly():
            return place == np.arange(len(self))


class Selection(StandIn):
    """`whole[mask]`, for a mask that depends on the state. All of `whole` is computed."""

    __slots__ = ("kind", "mask", "tape", "whole")

    def __init__(self, whole: Traced, mask: Traced) -> None:
        self.whole, self.mask, self.tape, self.kind = whole, mask, whole.tape, whole.kind

    def as_kind(self, kind: int) -> "Selection":
        return Selection(self.whole.as_kind(kind), self.mask)

    def align(self, value: Any) -> Any:
        """A number, or what the same mask selects of another array."""
        if type(value) is Selection and np.array_equal(value.mask.slots, self.mask.slots):
            return value.whole
        if isinstance(value, NUMBERS):
            return value
        if type(value) is Selection or self.tape.lift(value).shape:
            raise Unrecordable(VARYING_LENGTH)
        return value

    def apply(self, name: str, values: tuple[Any, ...], kind: int) -> "Selection":
        return Selection(self.tape.apply(name, *map(self.align, values), kind=kind), self.mask)


class Places:
    """`np.where(mask)[0]`. It serves as an index, where it stands for the mask."""

    def __init__(self, mask: Traced) -> None:
        self.mask = mask

    __bool__ = __len__ = __iter__ = __array__ = __eq__ = __getattr__ = refusal(VARYING_LENGTH)


class Text:
    """A string that shows the time or the state. It can be the message of an error, and no more."""

    __hash__ = refusal("uses the time or the state as a key")
    __bool__ = __eq__ = __ne__ = __repr__ = __getattr__ = refusal(
        "makes text of the time or the state"
    )


class Choice:
    """What the arms of an `if` left in one place, if no single stand-in can represent it.

    An example is a number from one arm and an array from the other. Code that reads a choice is
    traced once for each alternative.
    """

    def __init__(self, alternatives: list[tuple[int, Any]]) -> None:
        self.alternatives = alternatives
        """Each is the slot of a guard, and the value where that guard holds."""

    __bool__ = __eq__ = __array__ = refusal(
        "has an `if` on the time or the state whose arms give unlike things"
    )
