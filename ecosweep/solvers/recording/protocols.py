"""What an operator, an index, an attribute or a loop means while a function is recorded.

Work on plain values is simply done, but only if it is known to have no side effect. A special
method that a user has written, such as `__getitem__`, is traced like any other function.
"""

import functools
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from types import FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

from ecosweep.solvers.recording import (
    arrays,
    functions,
    interpolation,
    kinds,
    products,
    reductions,
)
from ecosweep.solvers.recording.heap import root
from ecosweep.solvers.recording.kinds import NUMPY_FLOAT, OF_TYPE
from ecosweep.solvers.recording.objects import (
    SIMPLE,
    class_member,
    is_trusted,
    own_method,
    require_passive,
)
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.recording.traced import (
    NUMBERS,
    Choice,
    Places,
    Recording,
    Selection,
    StandIn,
    Text,
    Traced,
    kind_of,
)

_ARITHMETIC = {operator.add: "add", operator.sub: "sub", operator.mul: "mul"}
_ARITHMETIC |= {operator.truediv: "div"}
_REFLECTED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}
_INTEGER = {int}
_SEQUENCES = list, tuple
_ARRAYS = Traced, np.ndarray, np.generic
_PLAIN_MEMBERS = FunctionType, staticmethod, classmethod, MemberDescriptorType, GetSetDescriptorType
_PLAIN_LOOKUPS = object.__getattribute__, tuple.__getattribute__
_MOST_MEMBERS = 1000


@dataclass
class Method:
    """A method of NumPy's arrays, looked up on a stand-in."""

    owner: StandIn
    name: str


class Protocols:
    def __init__(self, tape: Recording) -> None:
        self.tape, self.current = tape, tape.current
        self._iterators: dict[int, Any] = {}
        """Those that the call has made and not yet used."""

    def call(self, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Record a call. The result may be a `Choice`."""
        raise NotImplementedError

    def value_of(self, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Record a call whose result must be one value."""
        result = self.call(function, *args, **kwargs)
        if type(result) is Choice or result is NotImplemented:
            raise Unrecordable(f"calls {function.__name__}, which gives no single kind of value")
        return result

    def truth(self, value: Any) -> Any:
        value = self.current(value)
        if isinstance(value, StandIn):
            value = arrays.single(self.tape, value)
            return value if value.boolean else value != 0
        if method := own_method(value, "__bool__") or own_method(value, "__len__"):
            return self.truth(self.value_of(method, value))
        return bool(value)

    # Iteration

    def made(self, iterator: Any) -> Any:
        """Allow one loop over an iterator that the call has made."""
        self._iterators[id(iterator)] = iterator
        return iterator

    def iterable(self, value: Any) -> Any:
        """Return something that Python can loop over in the place of a value."""
        kind = type(value)
        if kind is Traced or kind is range or kind is list or kind is tuple:
            return value
        if kind is np.ndarray:
            if self.tape.heap.may_change(value):
                return self._rows(value)
            return self.current(value)
        if self._iterators.pop(id(value), None) is not None:
            return value
        if hasattr(kind, "__next__"):
            raise Unrecordable("uses an iterator twice, or one that outlives the call")
        if method := own_method(value, "__iter__"):
            return self.iterable(self.value_of(method, value))
        if own_method(value, "__getitem__") and not issubclass(kind, dict | list | tuple):
            raise Unrecordable(f"loops over a {kind.__name__}")
        return self.current(value)

    def _rows(self, array: np.ndarray) -> Iterator[Any]:
        """Read each item only when it is needed, since the loop may write traced values to it."""
        for i in range(len(array)):
            yield self.current(array)[i]

    # Operators

    def operate(self, operation: Any, a: Any, b: Any) -> Any:
        tape = self.tape
        if type(a) is Traced:
            if a.kind == NUMPY_FLOAT and (name := _ARITHMETIC.get(operation)):
                # With one of NumPy's floats, arithmetic gives another and raises no error.
                if type(b) is Traced:
                    return tape.combine(name, a.slots, b.slots)
                if type(b) in OF_TYPE:
                    return tape.combine(name, a.slots, tape.number(float(b)))
                if type(b) is np.ndarray and b.dtype.kind == "f":
                    return tape.combine(name, a.slots, tape.lift(b).slots)
        elif type(b) is Traced:
            if b.kind == NUMPY_FLOAT and (name := _ARITHMETIC.get(operation)):
                if type(a) in OF_TYPE:
                    return tape.combine(name, tape.number(float(a)), b.slots)
                if type(a) is np.ndarray and a.dtype.kind == "f":
                    return tape.combine(name, tape.lift(a).slots, b.slots)
        elif type(a) in OF_TYPE and type(b) in OF_TYPE:
            return operation(a, b)
        return self._operate_by_type(operation, a, b)

    def _operate_by_type(self, operation: Any, a: Any, b: Any) -> Any:
        tape = self.tape
        if type(a) not in SIMPLE or type(b) not in SIMPLE:
            return self._operate_on_objects(operation, tape.current(a), tape.current(b))
        if type(a) is str and isinstance(b, StandIn) and operation is operator.mod:
            return Text()
        if operation is operator.matmul:
            return products.matmul(tape, a, b)
        if isinstance(a, np.generic) and isinstance(b, StandIn):
            a = tape.lift(a)
        return operation(a, b)

    def _operate_on_objects(self, operation: Any, a: Any, b: Any) -> Any:
        tape = self.tape
        if not (is_trusted(type(a)) and is_trusted(type(b))) and (
            method := self._own_operator(operation, a, b)
        ):
            return self.value_of(*method)
        joined = operation in (operator.add, operator.mul) and type(a) in _SEQUENCES
        if not (joined and type(b) in (int, type(a))):
            require_passive(a, b)
        if isinstance(a, StandIn) or isinstance(b, StandIn):
            if operation is operator.matmul:
                return products.matmul(tape, a, b)
            for number, other in ((a, b), (b, a)):
                single = type(number) is Traced and not number.shape
                if (
                    single
                    and isinstance(other, _SEQUENCES)
                    and not _converts_lists(operation, number)
                ):
                    raise Unrecordable("applies an operator to a list and a single number")
            return operation(tape.operand(a), tape.operand(b))
        if type(a) is str and tape.among([b]) and operation is operator.mod:
            return Text()
        if type(a) in _SEQUENCES or type(b) in _SEQUENCES:
            plain = isinstance(a, _SEQUENCES + NUMBERS) and isinstance(b, _SEQUENCES + NUMBERS)
            if not plain and tape.among([a, b]):
                return self.operate(operation, tape.lift(a), tape.lift(b))
        return tape.heap.own_if_new([operation(a, b)])

    @staticmethod
    def _own_operator(operation: Any, a: Any, b: Any) -> tuple[Any, Any, Any] | None:
        """Return the user's method that Python would call first, and its arguments."""
        name = operation.__name__.strip("_")
        if method := own_method(a, f"__{name}__"):
            if type(b) is not type(a) and issubclass(type(b), type(a)):
                raise Unrecordable(f"applies an operator to a {type(b).__name__}")
            return method, a, b
        if type(a) is int or type(a) is float:
            reflected = _REFLECTED.get(name, f"r{name}")
            if method := own_method(b, f"__{reflected}__"):
                return method, b, a
        return None

    def negate(self, operation: Any, value: Any) -> Any:
        """Record `-`, `+` or `~` of one value."""
        value = self.current(value)
        if type(value) is Traced:
            if operation is operator.invert and value.kind & kinds.PYTHON:
                raise Unrecordable("applies `~` to one truth value, which may give -1 or -2")
            return operation(value)
        if method := own_method(value, f"__{operation.__name__}__"):
            return self.value_of(method, value)
        require_passive(value)
        return self.tape.heap.own_if_new([operation(value)])

    def update(self, operation: Any, in_place: Any, a: Any, b: Any) -> Any:
        """`a += b` and its kin."""
        kind = type(a)
        if kind is Traced and type(a.slots) is int:
            if a.kind & kinds.ZERO_DIMENSIONAL:
                raise Unrecordable("changes an array of no dimensions")
        elif kind is Traced or kind is np.ndarray:
            self.overwrite(a, self.operate(operation, a, b))
            return self.current(a)
        elif kind is Selection:
            self.overwrite(a.whole, a.align(self.operate(operation, a, b)))
            return a
        elif kind is list and isinstance(b, StandIn | np.ndarray | np.generic):
            pass  # NumPy's operators come before a list's own, so this makes a new array.
        elif kind not in OF_TYPE and hasattr(kind, f"__{in_place.__name__}__"):
            self.tape.heap.change(a)
            if kind is list and operation is operator.add:
                return in_place(a, self.iterable(b))
            require_passive(b)
            return in_place(a, b)
        return self.operate(operation, a, b)

    def overwrite(self, array: Any, result: Any) -> None:
        """Store the result of an operation in place, under NumPy's rules for `out`."""
        array = self.current(array)
        if type(array) not in (Traced, np.ndarray) or not isinstance(result, _ARRAYS):
            raise Unrecordable("changes something in place that is no plain array")
        if len(result.shape) > len(array.shape):
            raise ValueError("the result does not fit the shape of the array")
        if type(array) is np.ndarray and not isinstance(result, Traced):
            fits = np.can_cast(result.dtype, array.dtype, "same_kind")
        else:
            fits = kinds.fits(kind_of(result), kind_of(array))
        if not fits:
            raise TypeError("the result does not fit the type of the array")
        self.store(array, ..., result)

    def contains(self, box: Any, item: Any) -> Any:
        if method := own_method(box, "__contains__"):
            return self.truth(self.value_of(method, box, item))
        if type(item) is Traced and not item.shape and _is_few_numbers(box):
            equal = item == np.array(list(box), float)
            return self.tape.reduce("max", equal.slots, kind=kinds.BOOL)
        require_passive(item)
        if not isinstance(box, dict | range):
            require_passive(box)
        return self.current(item) in self.current(box)

    def identical(self, a: Any, b: Any) -> bool:
        """Record `a is b`, unless the answer could depend on the time or the state."""
        a, b = self.current(a), self.current(b)
        if a is b or a is None or b is None:
            return a is b
        for one, other in ((a, b), (b, a)):
            if isinstance(one, StandIn) and isinstance(other, bool | np.bool_):
                raise Unrecordable("asks whether a comparison `is` True or False")
            unknown = isinstance(one, StandIn) or self.tape.heap.is_frozen(one)
            if unknown and isinstance(other, (StandIn, np.ndarray, list, dict, *NUMBERS)):
                raise Unrecordable("asks whether one number or array `is` another")
        return False

    # Items

    def item(self, box: Any, index: Any) -> Any:
        kind, tape = type(box), self.tape
        if kind is Traced:
            if type(index) is int:
                return Traced(tape, box.slots[index], box.kind)
            return box[self._index(index)]
        if kind is np.ndarray:
            if tape.promoted and type(box := tape.current(box)) is Traced:
                return self.item(box, index)
        elif kind is not list and kind is not tuple and kind is not dict:
            if method := own_method(box, "__getitem__"):
                return self.value_of(method, box, index)
            self._require_plain_lookup(box, index)
        if type(index) is int or type(index) is str:
            return tape.current(box[index]) if tape.promoted else box[index]
        if kind is np.ndarray and type(index) is tuple and _INTEGER.issuperset(map(type, index)):
            return box[index] if box.dtype.kind != "O" else tape.current(box[index])
        if kind is type(np.r_) and tape.among([index]):
            parts = index if type(index) is tuple else [index]
            return self.call(np.concatenate, [self.call(np.atleast_1d, part) for part in parts])
        index = self._index(index)
        if kind is np.ndarray and _picks_a_row(index):
            box, index = box[(slice(None), *index[1:])], index[0]
        if type(index) is Traced:
            if not index.shape and _is_iloc_of_numbers(box):
                box, kind = box.obj.to_numpy(), np.ndarray
            if kind is not np.ndarray and (kind not in _SEQUENCES or index.shape):
                raise Unrecordable(f"indexes a {kind.__name__} by the time or the state")
            if index.boolean and index.shape:
                return tape.lift(box)[index]
            require_passive(box)
            return interpolation.item_at(tape, box, index)
        return tape.current(tape.heap.own_if_new([box[index]]))

    def _require_plain_lookup(self, box: Any, index: Any) -> None:
        if isinstance(box, type):
            require_passive(box)
        elif hasattr(type(box), "__missing__"):
            require_passive(index)
            if own_method(box, "__contains__") or index not in box:
                raise Unrecordable(f"looks up a missing key in a {type(box).__name__}")
        elif isinstance(box, np.ndarray):
            self.current(box)
        elif type(box) is np.flatiter and self.tape.among([box.base]):
            raise Unrecordable("takes .flat of the time or the state")

    def _index(self, index: Any) -> Any:
        """Return an index with the stand-ins for its arrays, and the mask for `np.where(mask)`."""
        if type(index) is tuple:
            if SIMPLE.issuperset(map(type, index)):
                return index
            if len(index) == 1 and type(index[0]) is Places:
                return index[0].mask
            index = tuple(map(self._index, index)) if Places not in map(type, index) else index
        elif type(index) is Places:
            return index.mask
        elif type(index) is list and self.tape.among(index):
            raise Unrecordable("indexes by the time or the state")
        require_passive(index)
        return self.current(index)

    def store(self, box: Any, index: Any, value: Any) -> None:
        tape = self.tape
        if type(index) is not int:
            index = self._index(index)
        if type(box) is np.ndarray or type(box) is Traced:
            if type(value) not in SIMPLE:
                require_passive(value)
            if type(box) is np.ndarray and (tape.heap.branches or tape.among([value, box, index])):
                box = tape.changeable(box)
        elif type(box) is list and type(index) is slice:
            value = self.iterable(value)
        if type(box) is not Traced:
            tape.heap.change(box)
        box[index] = value

    # Attributes

    def attribute(self, owner: Any, name: str) -> Any:
        """Record `owner.name`. The result may be a `Choice`."""
        kind = type(owner)
        if kind is ModuleType:
            if name not in owner.__dict__ and not owner.__name__.startswith(("numpy", "scipy")):
                raise Unrecordable(f"takes {name} from a module that does not hold it")
            return getattr(owner, name)
        if kind is np.ndarray:
            owner = self.current(owner)
        if type(owner) is Traced or kind is Selection:
            return self._attribute_of_stand_in(owner, name)
        if kind is super:
            classes = owner.__self_class__.__mro__
            later = classes[classes.index(owner.__thisclass__) + 1 :]
            return self._member(owner, name, *class_member(later, name), owner.__self__)
        if issubclass(kind, type):
            member, source = class_member(owner.__mro__, name)
            if not is_trusted(kind) or (source and _own_getter(member)):
                raise Unrecordable(f"takes .{name} of a class that computes it")
            return getattr(owner, name)
        if is_trusted(kind):
            if isinstance(owner, np.ndarray):
                self.current(owner)
            return getattr(owner, name)
        return self._attribute_of_instance(owner, name)

    def _attribute_of_stand_in(self, owner: StandIn, name: str) -> Any:
        if owner.kind & kinds.PYTHON and name not in ("real", "imag"):
            raise Unrecordable(f"takes .{name} of what may be a plain number")
        if type(owner) is Selection and name == "size":
            return reductions.length(self.tape, owner)
        if name in functions.ATTRIBUTES:
            return functions.ATTRIBUTES[name](self.tape.lift(owner))
        if not callable(getattr(np.ndarray, name, None)):
            raise Unrecordable(f"takes .{name} of the time or the state")
        return Method(owner, name)

    def _attribute_of_instance(self, owner: Any, name: str) -> Any:
        kind = type(owner)
        if kind.__getattribute__ not in _PLAIN_LOOKUPS and own_method(owner, "__getattribute__"):
            raise Unrecordable(f"takes .{name} of a class that defines __getattribute__")
        member, source = class_member(kind.__mro__, name)
        if source is None or not hasattr(type(member), "__set__"):
            variables = object.__getattribute__(owner, "__dict__") if kind.__dictoffset__ else {}
            if name in variables:
                return variables[name]
        if source is None and (fallback := own_method(owner, "__getattr__")):
            if fallback in (dict.__getitem__, dict.get):
                return fallback(owner, name)
            return self.call(fallback, owner, name)
        if type(member) is MemberDescriptorType:
            return member.__get__(owner)
        return self._member(owner, name, member, source, owner)

    def _member(self, owner: Any, name: str, member: Any, source: Any, instance: Any) -> Any:
        """Return what an instance gets for a member of its class."""
        if source is None or is_trusted(source) or isinstance(member, _PLAIN_MEMBERS):
            return getattr(owner, name)
        if type(member) is property:
            return self.call(member.fget, instance)
        if type(member) is functools.cached_property:
            return self.cached(self.value_of(member.func, instance))
        if getter := _own_getter(member):
            return self.call(getter, member, instance, type(instance))
        return getattr(owner, name)

    def cached(self, value: Any) -> Any:
        """Return a result that Python would keep for later calls, and refuse changes to it."""
        self.tape.freeze(value)
        return value

    def set_attribute(self, owner: Any, name: str, value: Any) -> None:
        """Record `array.shape = value`, the only attribute that may be set."""
        tape, owner = self.tape, self.current(owner)
        if name != "shape" or type(owner) not in (Traced, np.ndarray) or not owner.shape:
            raise Unrecordable("changes an attribute")
        require_passive(value)
        if tape.heap.branches:
            raise Unrecordable("sets the shape of an array in one arm of an `if`")
        if type(owner) is np.ndarray:
            tape.heap.change(owner)
            owner.shape = value
            return
        box = root(owner.slots)
        reshaped = owner.slots.reshape(value)
        shared = tape.aliases.involves(box) or tape.heap.is_frozen(box)
        if shared or root(reshaped) is not box or not reshaped.ndim:
            raise Unrecordable("sets the shape of an array that may be shared")
        if not tape.layout_known and owner.slots.ndim > 1:
            raise Unrecordable("sets the shape of an array that may be transposed")
        owner.slots = reshaped


def _converts_lists(operation: Any, number: Traced) -> bool:
    """Return whether an operator surely makes an array of a list that meets this number.

    NumPy's numbers do so and Python's do not. With either, `*` tries to repeat the list.
    """
    of_numpy = kinds.NUMPY_BOOL | kinds.NUMPY_INT | NUMPY_FLOAT
    return operation is not operator.mul and kinds.is_only(number.kind, of_numpy)


def _is_iloc_of_numbers(box: Any) -> bool:
    """Return whether this is `.iloc` of a pandas Series that has one of NumPy's types."""
    if type(box).__name__ != "_iLocIndexer" or not is_trusted(type(box.obj)):
        return False
    return box.obj.ndim == 1 and isinstance(box.obj.dtype, np.dtype)


def _is_few_numbers(box: Any) -> bool:
    if type(box) not in (list, tuple, range, frozenset) or not 0 < len(box) <= _MOST_MEMBERS:
        return False
    return all(type(each) in OF_TYPE for each in box)


def _picks_a_row(index: Any) -> bool:
    """Return whether an index is a traced number followed by plain numbers and slices."""
    if type(index) is not tuple or not index or type(index[0]) is not Traced:
        return False
    return not index[0].shape and all(type(each) in (int, slice) for each in index[1:])


def _own_getter(member: Any) -> Any:
    """Return a descriptor's `__get__`, unless it is trusted or only binds a Numba function."""
    return None if type(member).__name__ == "CPUDispatcher" else own_method(member, "__get__")
