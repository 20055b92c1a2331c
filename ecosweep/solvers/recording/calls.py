"""What a call means while a function is recorded.

A function written in Python is traced. A library's function is recorded if its arguments are
traced. If they are plain it is simply called, but only if it is known to have no side effect.
"""

import bisect
import copy
import functools
import inspect
import itertools
import math
import operator
import re
from collections.abc import Callable, Iterator
from types import BuiltinFunctionType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from ecosweep.fingerprint.reach import is_local_code
from ecosweep.solvers.recording import (
    arrays,
    conditions,
    functions,
    in_python,
    interpolation,
    kinds,
    products,
    reductions,
    tangent,
)
from ecosweep.solvers.recording.objects import SIMPLE, is_trusted, own_method, require_passive
from ecosweep.solvers.recording.protocols import Method, Protocols
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.recording.traced import (
    NUMBERS,
    REFUSAL_CODE,
    Places,
    Selection,
    StandIn,
    Text,
    Traced,
)

_HARMLESS = {abs, bool, divmod, float, int, pow, range, round, slice, str}
_COLLECTING = {list, tuple, set, frozenset, sorted}
_OVER_ITERABLES = {zip, itertools.chain, itertools.product, itertools.zip_longest}
_OVER_ONE_ITERABLE = {enumerate, itertools.combinations, itertools.combinations_with_replacement}
_OVER_ONE_ITERABLE |= {itertools.permutations, itertools.islice, itertools.cycle}
_OVER_ONE_ITERABLE |= {itertools.pairwise}
_COUNTING = {itertools.count, itertools.repeat, np.ndindex}
_OVER_ITEMS = _COLLECTING | _OVER_ITERABLES | _OVER_ONE_ITERABLE | _COUNTING
_ASK_OF_A_TYPE = {callable, isinstance, type, np.isscalar, np.ndim, np.shape, np.size}
_ASK_OF_A_TYPE |= {np.iscomplexobj, np.isrealobj}
_OPERATORS = {operator.add, operator.sub, operator.mul, operator.truediv, operator.pow}
_COMMON = {id(function) for function in (range, np.zeros, np.ones, *_OVER_ITEMS, *_ASK_OF_A_TYPE)}
_LIBRARIES = re.compile(r"(numpy|math|scipy\.(special|linalg))\b")
_WITH_EFFECTS = re.compile(
    r"load|save|from[frb]|genfrom|set[_eb]|put|place|copyto|memmap|open|"
    r"rand|datetime|info|show|print|errstate|ndarray$|empty"
)
_READING = {"copy", "count", "get", "index", "items", "keys", "values"}
_CONTAINERS = dict, list, range, tuple, MappingProxyType
_CHANGING_AN_ARRAY = re.compile(r"__|byteswap|dump|partition|put|resize|set|sort|tofile")


class Caller(Protocols):
    def enter(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """Records the body of a function written in Python."""
        raise NotImplementedError

    def guarded_items(self, iterable: Any) -> Iterator[tuple[Any, Traced | None]]:
        """Yield each item, and the condition under which a generator yields it, if there is one."""
        raise NotImplementedError

    def search(self, iterable: Any, wanted: bool) -> Any:
        """Record `any` if an item that is true is wanted, and `all` if one that is false is."""
        raise NotImplementedError

    def call(self, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        kind = type(function)
        if kind is FunctionType and function.__code__ is REFUSAL_CODE:
            return function()
        if kind is FunctionType and is_local_code(function.__code__.co_filename):
            return self.enter(function, args, kwargs)
        if kind is Method:
            return self._method(function.owner, function.name, args, kwargs)
        if handler := _HANDLERS.get(id(function)):
            return handler(self, *args, **kwargs)
        if id(function) in functions.KNOWN:
            types = set(map(type, args))
            simple = Traced in types and types <= SIMPLE and not kwargs
            if simple and (len(args) == 1 or len(args) <= _place_of_out(function)):
                return self._recorded(function, functions.find(function), *args)
            return self._library(function, args, kwargs)
        if kind is np.ufunc or id(function) in _COMMON:
            return self._library(function, args, kwargs)
        if kind is MethodType and _is_local(function.__func__):
            return self.enter(function.__func__, (function.__self__, *args), kwargs)
        if kind.__name__ == "CPUDispatcher":
            return self.call(function.__wrapped__, *args, **kwargs)
        if kind.__name__ == "_lru_cache_wrapper":
            return self.cached(self.value_of(function.__wrapped__, *args, **kwargs))
        if type(method := own_method(function, "__call__")) is FunctionType:
            return self.enter(method, (function, *args), kwargs)
        module = _module(function)
        package = module.partition(".")[0]
        if package in ("random", "secrets") or module.startswith("numpy.random"):
            raise Unrecordable("draws random numbers")
        if function is tangent.derivative:
            return tangent.record(self.tape, functools.partial(self.call, args[0]), *args[1:])
        if kind is functools.partial:
            return self.call(function.func, *function.args, *args, **function.keywords | kwargs)
        if kind is BuiltinFunctionType and not isinstance(function.__self__, ModuleType | None):
            return self._method(function.__self__, function.__name__, args, kwargs)
        if package == "pandas":
            return self._pandas(function, args, kwargs)
        if package in ("numpy", "scipy") and (curve := interpolation.CURVES.get(kind.__name__)):
            require_passive(args, kwargs)
            if not self.tape.among([*args, *kwargs.values()]):
                return function(*args, **kwargs)
            return self._recorded(kind, curve, function, *args, **kwargs)
        if module.startswith("scipy.stats") and kind is MethodType:
            require_passive(args, kwargs)
            return conditions.normal_distribution(self.tape, function, *args, **kwargs)
        if kind is np.vectorize:
            return self._vectorized(function, *args, **kwargs)
        if issubclass(kind, type) and (made := _instance(function, args, kwargs)) is not None:
            return made
        if kind is FunctionType and functions.find_in_scipy(function):
            return self._library(function, args, kwargs)
        if package in ("builtins", "itertools") or _LIBRARIES.match(module):
            return self._library(function, args, kwargs)
        if kind is FunctionType:
            return self.enter(function, args, kwargs)
        if kind is MethodType:
            return self.call(function.__func__, function.__self__, *args, **kwargs)
        if type(kind.__call__) is FunctionType:
            return self.enter(kind.__call__, (function, *args), kwargs)
        raise _unknown(function)

    def _pandas(self, method: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        name = getattr(method, "__name__", "")
        if name == "dot" and not kwargs:
            return self.operate(operator.matmul, method.__self__, *args)
        if name not in ("get", "to_numpy"):
            raise _unknown(method)
        require_passive(args, kwargs)
        return method(*args, **kwargs)

    def _library(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        tape = self.tape
        if type(function).__hash__ is None:
            raise _unknown(function)
        if type(function) is np.ufunc:
            if function.__name__.endswith("(vectorized)"):
                raise _unknown(function)
        elif not isinstance(getattr(function, "__self__", None), ModuleType | None):
            raise _unknown(function)
        elif function in _OVER_ITEMS:
            return self._over_items(function, args, kwargs)
        if len(args) > 1 and len(args) > (place := _place_of_out(function)):
            if len(args) > place + 1:
                raise _unknown(function, " with arguments that are not compiled")
            args, kwargs = args[:-1], kwargs | {"out": args[-1]}
        if kwargs and (out := kwargs.pop("out", None)) is not None:
            return self._into(out, function, args, kwargs)
        if function in _ASK_OF_A_TYPE and not kwargs:
            return self._ask(function, *args)
        converts = function in _HARMLESS and len(args) == 1
        if converts and (method := own_method(args[0], f"__{function.__name__}__")):
            return self.value_of(method, args[0])
        require_passive(*args, *kwargs.values())
        if tape.promoted:
            args = tuple(map(tape.current, args))
            kwargs = {name: tape.current(value) for name, value in kwargs.items()}
        if tape.among(args) or tape.among(kwargs.values()):
            if recorded := functions.find(function):
                return self._recorded(function, recorded, *args, **kwargs)
            if function not in _HARMLESS:
                raise _unknown(function, " on the time or the state" if _is_pure(function) else "")
        elif not _is_pure(function) or _overwrites(function, args, kwargs):
            raise _unknown(function)
        return tape.heap.own_if_new([function(*args, **kwargs)])

    def _into(self, out: Any, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """Record a call that has the argument `out`."""
        chosen = kwargs.pop("where", True) if type(function) is np.ufunc else True
        result = self._library(function, args, kwargs)
        if chosen is not True:
            result = self.call(np.where, chosen, result, out)
        self.overwrite(out, result)
        return self.current(out)

    def _recorded(self, function: Any, ours: Any, /, *args: Any, **kwargs: Any) -> Any:
        try:
            return self.tape.heap.own_if_new([ours(self.tape, *args, **kwargs)])
        except TypeError:
            raise _unknown(function, " with arguments that are not compiled") from None

    def _ask(self, question: Any, value: Any, *more: Any) -> Any:
        """Answer a question about a value's type or shape, if each possible type agrees."""
        value = self.current(value)
        if question in (callable, isinstance, type):
            if type(value) is Text or (more and own_method(more[0], "__instancecheck__")):
                raise _unknown(question, " with arguments that are not compiled")
        else:
            require_passive(value, more)
            if isinstance(value, list | tuple) and question is not np.isscalar:
                value = self.tape.lift(value) if self.tape.among(value) else value
        if not isinstance(value, StandIn):
            return question(value, *more)
        value = self.tape.lift(value)
        examples = kinds.examples(value.kind)
        if value.shape:
            examples = [np.broadcast_to(example, value.shape) for example in examples]
        elif value.kind & kinds.ZERO_DIMENSIONAL:
            examples += [np.array(example) for example in examples]
        answers = {question(example, *more) for example in examples}
        if len(answers) > 1 or value.kind & kinds.SHORT_INT:
            raise Unrecordable("asks for a type that depends on the time or the state")
        return answers.pop()

    def _method(self, owner: Any, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if type(owner) is np.ndarray or isinstance(owner, StandIn):
            return self._array_method(self.current(owner), name, args, kwargs)
        if type(owner) is np.ufunc:
            return self._ufunc_method(owner, name, *args, **kwargs)
        if type(owner) is str and name == "format" and self.tape.among([*args, *kwargs.values()]):
            return Text()
        if type(owner) in (list, dict) and name not in _READING:
            self.tape.heap.change(owner)
        elif not isinstance(owner, _CONTAINERS if name in _READING else (*NUMBERS, str)):
            raise _unknown(getattr(owner, name))
        if name in ("extend", "join"):
            args = (list(self.iterable(*args)),)
        if name in ("count", "index", "remove", "sort"):
            require_passive(owner)
        if name in ("get", "setdefault", "insert", "pop"):
            require_passive(args[:1])
        elif name not in ("append", "extend"):
            require_passive(args, kwargs)
        return self.tape.heap.own_if_new([getattr(owner, name)(*args, **kwargs)])

    def _array_method(
        self, owner: Any, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> Any:
        if name == "fill" and not kwargs and not self._ask(np.ndim, *args):
            return self.store(owner, ..., *args)
        if name == "compress":  # Its function takes the array second.
            return self.call(np.compress, args[0], owner, *args[1:], **kwargs)
        function = getattr(np, name, None)
        if name == "dot" or "out" in kwargs or (function and len(args) >= _place_of_out(function)):
            return self.call(function, owner, *args, **kwargs)
        require_passive(owner, *args, *kwargs.values())
        if self.tape.among([owner, *args, *kwargs.values()]):
            if not (method := functions.find_method(name)):
                raise Unrecordable(f"calls .{name} on the time or the state")
            args = tuple(map(self.current, args))
            kwargs = {key: self.current(value) for key, value in kwargs.items()}
            owner = owner if type(owner) is Selection else self.tape.lift(owner)
            return self._recorded(getattr(np.ndarray, name), method, owner, *args, **kwargs)
        if name == "fill" or _CHANGING_AN_ARRAY.match(name):
            raise Unrecordable(f"calls .{name}")
        return self.tape.heap.own_if_new([getattr(owner, name)(*args, **kwargs)])

    def _ufunc_method(self, ufunc: np.ufunc, name: str, *args: Any) -> Any:
        require_passive(*args)
        if name == "at" and ufunc in (np.add, np.subtract):
            box, places, amounts = map(self.current, args)
            if len(box.shape) == 1:
                sums = products.sums_at(self.tape, places, amounts, len(box))
                return self.overwrite(box, self.call(ufunc, box, sums))
        if name == "outer":
            a, b = (self.call(np.asarray, each) for each in args)
            return self.call(ufunc, self.item(a, (..., *[None] * len(b.shape))), b)
        raise Unrecordable(f"calls {ufunc.__name__}.{name}")

    # Functions of iterables

    def _over_items(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """Call a function that collects or makes items."""
        if function in _COLLECTING:
            items = list(self.iterable(*args)) if args else []
            if function is not list and function is not tuple:
                require_passive(items, kwargs)
            return self.tape.heap.own_if_new([function(items, **kwargs)])
        if function in _OVER_ITERABLES:
            iterables = len(args)
        elif function in _OVER_ONE_ITERABLE:
            iterables = 1
        else:
            iterables = 0
        require_passive(*args[iterables:], *kwargs.values())
        return self.made(
            function(*map(self.iterable, args[:iterables]), *args[iterables:], **kwargs)
        )

    def _len(self, value: Any) -> Any:
        if type(value) is Places:
            value = Selection(value.mask, value.mask)
        if method := own_method(value, "__len__"):
            return self.value_of(method, value)
        value = self.current(value)
        return reductions.length(self.tape, value) if type(value) is Selection else len(value)

    def _iter(self, value: Any) -> Any:
        return self.made(iter(self.iterable(value)))

    def _next(self, iterator: Any, *default: Any) -> Any:
        if not hasattr(type(iterator), "__next__"):
            raise TypeError("next needs an iterator")
        item = next(self.iterable(iterator), *default)
        if not self.tape.heap.branches:  # Otherwise another arm could find it moved on.
            self.made(iterator)
        return self.current(item)

    def _reversed(self, value: Any) -> Any:
        if type(value) is np.ndarray:
            return self._iter(value[::-1])
        if not is_trusted(type(value)) and not isinstance(value, tuple):
            raise _unknown(reversed, f" on a {type(value).__name__}")
        return self.made(reversed(value))

    def _map(self, function: Any, *iterables: Any) -> Any:
        return self.enter(in_python.mapped, (function, self.call(zip, *iterables)), {})

    def _filter(self, function: Any, items: Any) -> Any:
        return self.enter(in_python.filtered, (function, self._iter(items)), {})

    def _dict(self, *args: Any, **kwargs: Any) -> Any:
        if args and type(args[0]) is not dict:
            if not is_trusted(type(args[0])) and not hasattr(type(args[0]), "__next__"):
                raise _unknown(dict, f" on a {type(args[0]).__name__}")
            if not hasattr(args[0], "keys"):
                pairs = [list(self.iterable(pair)) for pair in self.iterable(args[0])]
                require_passive([pair[:1] for pair in pairs])
                args = pairs, *args[1:]
        return self.tape.heap.own(dict(*args, **kwargs))

    def _sum(self, values: Any, /, start: Any = 0) -> Any:
        tape, values = self.tape, self.current(values)
        simple = type(start) is int or type(start) is float
        if simple and type(values) is np.ndarray and values.dtype.kind != "O":
            return tape.heap.own_if_new([sum(values, start)])
        if simple and (type(values) is Selection or (type(values) is Traced and len(values))):
            return reductions.python_sum(tape, values, start)
        numbers: list[Any] = []
        for item, guard in self.guarded_items(values):
            if guard is not None:
                item = reductions.zero_unless(tape, guard, item)
            if simple and arrays.is_number(item):
                numbers.append(item)
                continue
            if simple:
                start, numbers, simple = reductions.python_sum(tape, numbers, start), [], False
            start = self.operate(operator.add, start, item)
        return reductions.python_sum(tape, numbers, start) if numbers else start

    def _float_sum(self, values: Any) -> Any:
        items = list(self.iterable(values))
        if not all(map(arrays.is_number, items)):
            raise _unknown(math.fsum, " with arguments that are not compiled")
        if not self.tape.among(items):
            return math.fsum(items)
        return reductions.python_sum(self.tape, items, 0.0).as_kind(kinds.FLOAT)

    def _extreme(
        self, largest: bool, *values: Any, key: Any = None, default: Any = NotImplemented
    ) -> Any:
        items = list(values if values[1:] else self.iterable(*values))
        if not items and default is not NotImplemented:
            return default
        if key is not None or not all(map(arrays.is_number, items)):
            return self.enter(in_python.extreme, (items, largest, key), {})
        if self.tape.among(items):
            return reductions.python_extreme(self.tape, items, largest)
        return max(items) if largest else min(items)

    def _any_or_all(self, function: Any, values: Any) -> Any:
        values = self.current(values)
        flat = type(values) in (list, tuple) and all(map(arrays.is_number, values))
        vector = type(values) in (Traced, np.ndarray) and len(values.shape) == 1
        if flat or vector or type(values) is Selection:
            require_passive(values)
            if not self.tape.among([values]):
                return function(values)
            return self.call(getattr(np, function.__name__), values).as_kind(kinds.BOOL)
        return self.search(values, wanted=function is any)

    # Other functions that need the tracer itself

    def _has_attribute(self, owner: Any, name: str) -> bool:
        owner = self.current(owner)
        if isinstance(owner, StandIn):
            return self._ask(hasattr, owner, name)
        if is_trusted(type(owner)) and type(owner) is not ModuleType:
            return hasattr(owner, name)
        if inspect.getattr_static(owner, name, NotImplemented) is NotImplemented:
            if own_method(owner, "__getattr__") or own_method(owner, "__getattribute__"):
                raise Unrecordable(f"asks whether a {type(owner).__name__} has .{name}")
            if type(owner) is not ModuleType:
                return False
        self.attribute(owner, name)
        return True

    def _get_attribute(self, owner: Any, name: str, *default: Any) -> Any:
        if default and not self._has_attribute(owner, name):
            return default[0]
        return self.attribute(owner, name)

    def _copy(self, value: Any) -> Any:
        value = self.current(value)
        if type(value) in (list, dict):
            return self.tape.heap.own(value.copy())
        if type(value) is np.ndarray or (type(value) is Traced and value.shape):
            return self.call(np.copy, value)
        if type(value) is tuple or type(value) in (str, type(None)) or arrays.is_number(value):
            return value
        raise _unknown(copy.copy, f" on a {type(value).__name__}")

    def _deep_copy(self, value: Any) -> Any:
        copies: dict[int, Any] = {}

        def duplicate(each: Any) -> Any:
            each = self.current(each)
            if id(each) in copies:
                return copies[id(each)]
            if type(each) is dict:
                made = self.tape.heap.own({key: duplicate(item) for key, item in each.items()})
            elif type(each) is list:
                made = self.tape.heap.own([duplicate(item) for item in each])
            elif type(each) is tuple:
                made = tuple(map(duplicate, each))
            elif type(each) is np.ndarray and each.dtype.kind == "O":
                raise _unknown(copy.deepcopy, " on an array of objects")
            else:
                made = self._copy(each)
            copies[id(each)] = made
            return made

        return duplicate(value)

    def _vectorized(self, function: np.vectorize, *args: Any) -> Any:
        if function.otypes or function.signature or function.excluded:
            raise _unknown(np.vectorize, " with arguments that are not compiled")
        require_passive(*args)
        return conditions.vectorized(self.tape, functools.partial(self.call, function.pyfunc), args)

    def _piecewise(self, x: Any, masks: Any, pieces: list[Any]) -> Any:
        require_passive(x, masks, [piece for piece in pieces if not callable(piece)])
        pieces = [functools.partial(self.value_of, p) if callable(p) else p for p in pieces]
        return conditions.piecewise(self.tape, x, masks, pieces)

    def _fill_diagonal(self, array: Any, value: Any) -> None:
        array = self.current(array)
        if len(array.shape) != 2:
            raise _unknown(np.fill_diagonal, " with arguments that are not compiled")
        self.store(array, np.diag_indices(min(array.shape)), value)

    def _from_iterable(self, items: Any, dtype: Any) -> Any:
        items = list(self.iterable(items))
        if not all(map(arrays.is_number, items)):
            raise _unknown(np.fromiter, " with arguments that are not compiled")
        return self.call(np.array, items, dtype)


def _error_state(_: Caller, **actions: str) -> np.errstate:
    if not set(actions.values()) <= {"ignore", "warn"}:
        raise Unrecordable("asks NumPy to raise errors of arithmetic")
    return np.errstate()


def _instance(kind: type, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Make a named tuple, or a placeholder for an exception. Return None for any other class."""
    if issubclass(kind, Exception):
        return Text()
    generated = (getattr(kind.__new__, "__module__", None) or "").startswith("namedtuple_")
    if generated and type(kind) is type and kind.__init__ is object.__init__:  # type: ignore[misc]
        return kind(*args, **kwargs)
    return None


@functools.lru_cache(1024)
def _place_of_out(function: Any) -> float:
    """Return the position at which a function takes `out`, or infinity."""
    if type(function) is np.ufunc:
        return function.nin
    if function is np.dot or function is np.concatenate:
        return 2
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return math.inf
    if "out" not in parameters or parameters["out"].kind is inspect.Parameter.KEYWORD_ONLY:
        return math.inf
    return list(parameters).index("out")


def _overwrites(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """Return whether a library's function is told that it may change its argument."""
    if function is np.nan_to_num:
        return len(args) > 1 or "copy" in kwargs
    return any(name.startswith("overwrite") and value for name, value in kwargs.items())


def _is_local(function: Any) -> bool:
    return type(function) is FunctionType and is_local_code(function.__code__.co_filename)


def _module(function: Any) -> str:
    if type(function) is FunctionType:
        return function.__module__ or ""
    if type(function) is MethodType or type(function) is BuiltinFunctionType:
        owner = function.__self__
        if owner is not None and not issubclass(type(owner), ModuleType | type):
            return type(owner).__module__
    return getattr(function, "__module__", None) or type(function).__module__


@functools.lru_cache(1024)
def _is_pure(function: Any) -> bool:
    if function in _HARMLESS or type(function) is np.ufunc:
        return True
    if function in (bisect.bisect_left, bisect.bisect_right) or functions.find_in_scipy(function):
        return True
    if hasattr(function, "__objclass__"):
        return False
    name = getattr(function, "__name__", "")
    return bool(_LIBRARIES.match(_module(function))) and not _WITH_EFFECTS.match(name)


def _unknown(function: Any, how: str = "") -> Unrecordable:
    name = getattr(function, "__name__", type(function).__name__)
    return Unrecordable(f"calls {name}{how}")


def _traced(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda caller, *args, **kwargs: caller.enter(function, args, kwargs)


def _instead(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda caller, *args, **kwargs: caller.call(function, *args, **kwargs)


def _operator(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda caller, a, b: caller.operate(operation, a, b)


_SPECIAL: dict[Any, Callable[..., Any]] = {
    len: Caller._len,
    iter: Caller._iter,
    next: Caller._next,
    reversed: Caller._reversed,
    map: Caller._map,
    filter: Caller._filter,
    dict: Caller._dict,
    sum: Caller._sum,
    max: lambda caller, *args, **kwargs: caller._extreme(True, *args, **kwargs),
    min: lambda caller, *args, **kwargs: caller._extreme(False, *args, **kwargs),
    any: lambda caller, values: caller._any_or_all(any, values),
    all: lambda caller, values: caller._any_or_all(all, values),
    hasattr: Caller._has_attribute,
    getattr: Caller._get_attribute,
    copy.copy: Caller._copy,
    copy.deepcopy: Caller._deep_copy,
    math.fsum: Caller._float_sum,
    math.prod: _traced(in_python.product),
    functools.reduce: _traced(in_python.reduce),
    np.piecewise: Caller._piecewise,
    np.fill_diagonal: Caller._fill_diagonal,
    np.fromiter: Caller._from_iterable,
    np.errstate: _error_state,
    # What an empty array holds differs from call to call, and a recording must not.
    np.empty: _instead(np.zeros),
    np.empty_like: _instead(np.zeros_like),
    **{operation: _operator(operation) for operation in _OPERATORS},
}
_HANDLERS = {id(function): handler for function, handler in _SPECIAL.items()}
"""By id, since hashing a user's object could run its code."""
