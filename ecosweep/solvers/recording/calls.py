"""What a call, an operator, an index or an attribute means while a function is recorded.

Work on plain values is simply done, but only if it is known to have no side effect.
"""

import functools
import operator
import re
from dataclasses import dataclass
from operator import add, mul, sub, truediv
from types import BuiltinFunctionType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from ecosweep.fingerprint.reach import is_local_code
from ecosweep.solvers.recording import functions, interpolation, tangent
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.recording.traced import NUMBERS, Places, Recording, Selection, StandIn, Traced

_HARMLESS = {abs, all, any, bool, dict, divmod, float, int, len, list, max, min, pow, range, round}
_HARMLESS |= {frozenset, set, slice, sorted, str, sum, tuple}
_MAKE_ITERATORS = {enumerate, reversed, zip}
_ASK_OF_A_TYPE = {callable, hasattr, isinstance, type, np.isscalar, np.ndim, np.shape, np.size}
_LIBRARIES = re.compile(r"(numpy|math|scipy\.(special|linalg))\b")
_WITH_EFFECTS = re.compile(r"load|save|from[fr]|genfrom|set[_eb]|put|place|copyto|memmap|open")
_READING = {"copy", "count", "get", "index", "items", "keys", "values"}
_CONTAINERS = dict, list, range, tuple, MappingProxyType
_CHANGING_AN_ARRAY = re.compile(r"byteswap|dump|partition|put|resize|set|sort|tofile")
_PLAIN = {int, float, np.float64}
_ARITHMETIC = {add: "add", sub: "sub", mul: "mul", truediv: "div"}


def _is_number(x: Any) -> bool:
    return type(x.slots) is int and not x.boolean if type(x) is Traced else type(x) in _PLAIN


class Caller:
    def __init__(self, tape: Recording) -> None:
        self.tape = tape
        self._iterators: dict[int, Any] = {}
        """Those that the call has made. Each may be used once."""

    def enter(self, function: FunctionType, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """Records the body of a function written in Python."""
        raise NotImplementedError

    def current(self, value: Any) -> Any:
        """The stand-in for a plain array, if that has been given traced values."""
        promoted = type(value) is np.ndarray and self.tape.heap.stand_in(value) is not None
        return self.tape.lift(value) if promoted else value

    def truth(self, value: Any) -> Any:
        if not isinstance(value, StandIn):
            return bool(value)
        value = functions.single(self.tape, value)
        return value if value.boolean else value != 0

    def iterable(self, value: Any) -> Any:
        if hasattr(value, "__next__") and self._iterators.pop(id(value), None) is None:
            raise Unrecordable("uses up an iterator that outlives the call")
        return self.current(value)

    def operate(self, operation: Any, a: Any, b: Any) -> Any:
        if type(a) in _PLAIN and type(b) in _PLAIN:
            return operation(a, b)
        if (name := _ARITHMETIC.get(operation)) and _is_number(a) and _is_number(b):
            tape = self.tape
            left = a.slots if type(a) is Traced else tape.number(a)
            right = b.slots if type(b) is Traced else tape.number(b)
            return Traced(tape, tape.write_pair(name, left, right))
        if isinstance(a, StandIn) or isinstance(b, StandIn):
            if operation is operator.matmul:
                return functions.matmul(self.tape, a, b)
            if not (isinstance(a, StandIn) or type(a) is float or type(a) is int):
                a = self.tape.lift(a)
            return operation(a, b)
        if type(a) is np.ndarray and type(b) in (list, tuple) and self.tape.among(b):
            return self.operate(operation, a, self.tape.lift(b))
        if type(b) is np.ndarray and type(a) in (list, tuple) and self.tape.among(a):
            return self.operate(operation, self.tape.lift(a), b)
        return self.tape.heap.own_if_new([operation(a, b)])

    def update(self, operation: Any, in_place: Any, a: Any, b: Any) -> Any:
        """`a += b` and its kin."""
        if type(a) is np.ndarray or (type(a) is Traced and a.shape):
            self.store(a, ..., self.operate(operation, self.current(a), b))
            return self.current(a)
        if not _is_number(a) and hasattr(a, f"__{in_place.__name__}__"):
            self.tape.heap.change(a)
            return in_place(a, self.iterable(b))
        return self.operate(operation, a, b)

    def item(self, box: Any, index: Any) -> Any:
        if type(index) is int:
            return self.current(box[index])
        index = _mask_for(index)
        if type(box) is not Traced and type(index) is Traced:
            if not isinstance(box, np.ndarray | list | tuple):
                raise Unrecordable(f"indexes a {type(box).__name__} by the time or the state")
            if not index.boolean:
                return interpolation.look_up(self.tape, box, index)
            box = self.tape.lift(box)
        if type(box) is type(np.r_) and self.tape.among([index]):
            parts = index if type(index) is tuple else [index]
            return self.call(np.hstack, list(parts))
        return self.current(self.tape.heap.own_if_new([box[index]]))

    def store(self, box: Any, index: Any, value: Any) -> None:
        heap, index = self.tape.heap, _mask_for(index)
        if type(box) is np.ndarray and (heap.listeners or self.tape.among([box, index, value])):
            box = self.tape.changeable(box)
        if type(box) is not Traced:
            heap.change(box)
        box[index] = value

    def attribute(self, owner: Any, name: str) -> Any:
        if type(owner) is ModuleType:
            return getattr(owner, name)
        if isinstance(owner, StandIn):
            if name in functions.ATTRIBUTES:
                return functions.ATTRIBUTES[name](self.tape.lift(owner))
            if not callable(getattr(np.ndarray, name, None)):
                raise Unrecordable(f"takes .{name} of the time or the state")
            return _Method(owner, name)
        found = getattr(type(owner), name, None)
        if type(found) is property and not _module(found.fget).startswith(("pandas", "scipy")):
            return self.call(found.fget, owner)
        return getattr(owner, name)

    def call(self, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        kind, module = type(function), _module(function)
        package = module.partition(".")[0]
        if kind is FunctionType and is_local_code(function.__code__.co_filename):
            return self.enter(function, args, kwargs)
        if package in ("random", "secrets") or module.startswith("numpy.random"):
            raise Unrecordable("draws random numbers")
        if function is tangent.derivative:
            return tangent.record(self.tape, functools.partial(self.call, args[0]), *args[1:])
        if kind is functools.partial:
            return self.call(function.func, *function.args, *args, **function.keywords | kwargs)
        if kind is _Method:
            return self._method(function.owner, function.name, args, kwargs)
        if kind is BuiltinFunctionType and not isinstance(function.__self__, ModuleType | None):
            return self._method(function.__self__, function.__name__, args, kwargs)
        if package == "pandas":
            return self._pandas(function, args, kwargs)
        if package == "scipy" and (curve := interpolation.CURVES.get(kind.__name__)):
            if not self.tape.among(args):
                return function(*args, **kwargs)
            return self._recorded(kind, curve, function, *args, **kwargs)
        if module.startswith("scipy.stats") and kind is MethodType:
            return functions.density(self.tape, function, *args, **kwargs)
        if kind is np.vectorize:
            return self.call(function.pyfunc, *(functions.single(self.tape, x) for x in args))
        if kind is np.ufunc or package == "builtins" or _LIBRARIES.match(module):
            return self._library(function, args, kwargs)
        if kind is FunctionType:
            return self.enter(function, args, kwargs)
        if kind is MethodType:
            return self.call(function.__func__, function.__self__, *args, **kwargs)
        if kind.__name__ in ("CPUDispatcher", "_lru_cache_wrapper"):
            return self.call(function.__wrapped__, *args, **kwargs)
        if type(kind.__call__) is FunctionType:
            return self.enter(kind.__call__, (function, *args), kwargs)
        if kind is type and (hasattr(function, "_make") or issubclass(function, Exception)):
            return function(*args, **kwargs)
        raise _unknown(function)

    def _pandas(self, method: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if method.__name__ == "dot":
            return self.operate(operator.matmul, method.__self__, *args)
        if method.__name__ not in ("get", "to_numpy"):
            raise _unknown(method)
        return method(*args, **kwargs)

    def _library(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if type(function) is np.ufunc and len(args) > function.nin:
            args, kwargs = args[:-1], kwargs | {"out": args[-1]}
        if (out := kwargs.pop("out", None)) is not None:
            chosen = kwargs.pop("where", True)
            result = self._library(function, args, kwargs)
            self.store(out, ..., self.call(np.where, chosen, result, self.current(out)))
            return self.current(out)
        if function is map:
            rows = zip(*map(self.iterable, args[1:]), strict=False)
            return [self.call(args[0], *row) for row in rows]
        if function is getattr and hasattr(*args[:2]):
            return self.attribute(*args[:2])
        if function is np.piecewise and self.tape.among(args):
            x, conditions, pieces = args
            values = [self.call(each, x) if callable(each) else each for each in pieces]
            found = values[len(conditions) :] or [0.0]
            for condition, value in zip(conditions, values, strict=False):
                found = [self.call(np.where, condition, value, *found)]
            return found[0]
        if function is np.fill_diagonal:
            return self.store(args[0], np.diag_indices(min(args[0].shape)), args[1])
        if function in _ASK_OF_A_TYPE:
            return _ask(function, *args)
        args = tuple(map(self.iterable, args))
        values = [*args, *kwargs.values()]
        if self.tape.among(values) and (recorded := functions.find(function)):
            return self._recorded(function, recorded, *args, **kwargs)
        if function in _MAKE_ITERATORS:
            made = function(*args, **kwargs)
            self._iterators[id(made)] = made
            return made
        if not _is_pure(function) or any(type(value) is FunctionType for value in values):
            raise _unknown(function)
        if function not in _HARMLESS and type(function) is not type and self.tape.among(values):
            raise _unknown(function, " on the time or the state")
        return self.tape.heap.own_if_new([function(*args, **kwargs)])

    def _recorded(self, function: Any, ours: Any, /, *args: Any, **kwargs: Any) -> Any:
        try:
            return self.tape.heap.own_if_new([ours(self.tape, *args, **kwargs)])
        except TypeError:
            raise _unknown(function, " with arguments that are not compiled") from None

    def _method(self, owner: Any, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if type(owner) is np.ndarray or isinstance(owner, StandIn):
            if name == "fill":
                return self.store(owner, ..., *args)
            if name == "dot" or "out" in kwargs:
                return self.call(getattr(np, name), owner, *args, **kwargs)
            if self.tape.among([owner, *args]):
                if not (method := functions.find_method(name)):
                    raise Unrecordable(f"calls .{name} on the time or the state")
                owner = owner if type(owner) is Selection else self.tape.lift(owner)
                return self._recorded(getattr(np.ndarray, name), method, owner, *args, **kwargs)
            if _CHANGING_AN_ARRAY.match(name):
                raise Unrecordable(f"calls .{name}")
        elif type(owner) is np.ufunc:
            if name == "at" and owner in (np.add, np.subtract):
                box, places, amounts = args
                sums = functions.bincount(self.tape, places, amounts, len(box))
                return self.store(box, ..., self.call(owner, box, sums))
            if name != "outer":
                raise Unrecordable(f"calls {owner.__name__}.{name}")
            return self.call(owner, self.item(args[0], (..., None)), args[1])
        elif type(owner) in (list, dict) and name not in _READING and "key" not in kwargs:
            self.tape.heap.change(owner)
        elif not isinstance(owner, _CONTAINERS if name in _READING else (*NUMBERS, str)):
            raise _unknown(getattr(owner, name))
        return self.tape.heap.own_if_new(
            [getattr(owner, name)(*map(self.iterable, args), **kwargs)]
        )


@dataclass
class _Method:
    owner: StandIn
    name: str


def _ask(question: Any, value: Any, *more: Any) -> Any:
    if type(value) is not Traced:
        return question(value, *more)
    answer = question(np.zeros(value.shape)[()], *more)
    if question in (isinstance, type) and not value.shape and answer != question(1, *more):
        raise Unrecordable("asks whether the time or the state is an int or a float")
    return answer


def _mask_for(index: Any) -> Any:
    first = index[0] if type(index) is tuple and len(index) == 1 else index
    return first.mask if type(first) is Places else index


def _module(function: Any) -> str:
    if type(function) is FunctionType:
        return function.__module__ or ""
    owner = getattr(function, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType) and not isinstance(owner, type):
        function = type(owner)
    return getattr(function, "__module__", None) or type(function).__module__


def _is_pure(function: Any) -> bool:
    if function in _HARMLESS or function is getattr or type(function) is np.ufunc:
        return True
    if isinstance(function, type) and issubclass(function, Exception):
        return True
    name = getattr(function, "__name__", "")
    return bool(_LIBRARIES.match(_module(function))) and not _WITH_EFFECTS.match(name)


def _unknown(function: Any, how: str = "") -> Unrecordable:
    name = getattr(function, "__name__", type(function).__name__)
    return Unrecordable(f"calls {name}{how}")
