"""Python's, `math`'s, NumPy's and SciPy's functions, for traced arguments.

Each takes the tape first. They are known by name, so `math.exp` and `np.exp` share an entry.
"""

import functools
import math
import operator
import string
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecosweep.solvers.recording import interpolation
from ecosweep.solvers.recording.tape import SLOT, ZERO, Unrecordable
from ecosweep.solvers.recording.traced import (
    Places,
    Recording,
    Selection,
    StandIn,
    Traced,
    is_boolean,
    numeric,
)
from ecosweep.solvers.running.operations import FROM_C

Function = Callable[..., Any]
_NEUTRAL = {"add": 0.0, "mul": 1.0, "max": -math.inf, "min": math.inf}


def single(tape: Recording, value: Any) -> Traced:
    lifted = tape.lift(value)
    return lifted.over(np.asarray(lifted.slots).item())


def _primitive(name: str) -> Function:
    return lambda tape, *values: tape.apply(name, *values)


def _formula(formula: Function) -> Function:
    """Of arguments that have all been made traced."""
    return lambda tape, *values: formula(
        *(value if isinstance(value, StandIn) else tape.lift(value) for value in values)
    )


def _floor(x: StandIn) -> Any:
    return x.tape.apply("floor", x)


def _trunc(x: StandIn) -> Any:
    return x.tape.where(x < 0, -_floor(-x), _floor(x))


def _rint(x: StandIn) -> Any:
    up = _floor(x + 0.5)
    return x.tape.where(up - x == 0.5, 2 * _floor(up / 2), up)


def _round(tape: Recording, x: Any, decimals: int = 0) -> Any:
    return _rint(tape.lift(x) * 10.0**decimals) / 10.0**decimals


def _log(tape: Recording, x: Any, base: Any = None) -> Any:
    return tape.apply("log", x) if base is None else _log(tape, x) / _log(tape, base)


def _power(tape: Recording, x: Any, y: Any) -> Any:
    return (x if isinstance(x, StandIn) else tape.lift(x)) ** y


def _clip(tape: Recording, x: Any, a_min: Any = None, a_max: Any = None, **named: Any) -> Any:
    for name, bound in (("max", named.pop("min", a_min)), ("min", named.pop("max", a_max))):
        x = tape.apply("copy", x) if bound is None else tape.apply(name, x, bound)
    return x


def _nan_to_num(
    tape: Recording, x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    x, most = tape.lift(x), np.finfo(float).max
    x = tape.where(x == math.inf, most if posinf is None else posinf, tape.where(x != x, nan, x))
    return tape.where(x == -math.inf, -most if neginf is None else neginf, x)


def _extreme(beats: Function) -> Function:
    """Python's `max` and `min` keep the first unless another beats it, even where one is NaN."""

    def extreme(tape: Recording, *values: Any) -> Any:
        each = (single(tape, value) for value in (values if values[1:] else values[0]))
        return functools.reduce(lambda a, b: tape.where(beats(b, a), b, a), each)

    return extreme


def _sum(tape: Recording, values: Any, start: Any = 0) -> Any:
    return _fold("add")(tape, values, 0) + start


def _fold(name: str) -> Function:
    def fold(tape: Recording, x: Any, axis: Any = None, keepdims: bool = False) -> Traced:
        if type(x) is Selection:
            x, axis = tape.where(x.mask, x.whole, _NEUTRAL[name]), None
        slots = np.asarray(tape.lift(x).slots)
        axes = np.arange(slots.ndim) if axis is None else np.atleast_1d(axis) % slots.ndim
        rows = np.moveaxis(slots, axes, range(-len(axes), 0)) if axis is not None else slots
        kept = rows.shape[: slots.ndim - len(axes)]
        if slots.size:
            result = tape.reduce(name, rows.reshape(*kept, -1))
        else:
            result = tape.lift(np.full(kept, _NEUTRAL[name]))
        return result.over(np.expand_dims(result.slots, tuple(axes))) if keepdims else result

    return fold


def _mean(tape: Recording, x: Any, axis: Any = None, keepdims: bool = False) -> Any:
    total = _fold("add")(tape, x, axis, keepdims)
    if type(x) is Selection:
        return total / _fold("add")(tape, x.mask)
    return total / (np.size(tape.lift(x).slots) // np.size(total.slots))


def _average(tape: Recording, x: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(tape, x, axis)
    if len(tape.lift(x).shape) != 1:
        raise Unrecordable("takes a weighted average of a matrix")
    return matmul(tape, x, weights) / _fold("add")(tape, weights)


def _convolve(tape: Recording, a: Any, v: Any, mode: str = "full") -> Any:
    long, short = sorted((tape.lift(a).slots, tape.lift(v).slots), key=len, reverse=True)
    windows = sliding_window_view(np.pad(long, len(short) - 1), len(short))
    first = {"full": 0, "same": (len(short) - 1) // 2, "valid": len(short) - 1}[mode]
    count = len(long) if mode == "same" else len(windows) - 2 * first
    return tape.reduce("fma", windows[first : first + count], short[::-1])


def _where(tape: Recording, condition: Any, *choices: Any) -> Any:
    if choices:
        return tape.where(condition, *choices)
    if len(tape.lift(condition).shape) != 1:
        raise Unrecordable("makes an array whose length depends on the state")
    return (Places(tape.lift(condition) != 0),)


def density(tape: Recording, method: Any, x: Any, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    """Of `scipy.stats`, only the normal distribution's."""
    if method.__name__ == "rvs":
        raise Unrecordable("draws random numbers")
    if (getattr(method.__self__, "name", ""), method.__name__) != ("norm", "pdf"):
        raise Unrecordable(f"calls {method.__name__} of scipy.stats")
    z = (tape.lift(x) - loc) / scale
    return tape.apply("exp", -0.5 * z * z) / scale / math.sqrt(2 * math.pi)


def _var(tape: Recording, x: Any) -> Any:
    return _mean(tape, (tape.lift(x) - _mean(tape, x)) ** 2)


def _any(tape: Recording, x: Any, axis: Any = None) -> Any:
    return _fold("max")(tape, tape.apply("ne", x, 0), axis) > 0


def _all(tape: Recording, x: Any, axis: Any = None) -> Any:
    return ~_any(tape, tape.apply("eq", x, 0), axis)


def _running(operation: Function) -> Function:
    def running(tape: Recording, x: Any) -> Traced:
        totals: list[Any] = []
        for value in Traced(tape, np.ravel(tape.lift(x).slots)):
            totals.append(operation(totals[-1], value) if totals else value)
        return Traced(tape, np.array([total.slots for total in totals], SLOT))

    return running


def _diff(tape: Recording, x: Any, n: int = 1, axis: int = -1) -> Any:
    x = tape.lift(x)
    for _ in range(n):
        x = x.over(np.delete(x.slots, 0, axis)) - x.over(np.delete(x.slots, -1, axis))
    return x


def _norm(tape: Recording, x: Any, ord: Any = None) -> Any:
    x = tape.lift(x)
    if ord is not None and len(x.shape) != 1:
        raise Unrecordable("takes a norm of a matrix")
    if ord == math.inf:
        return _fold("max")(tape, abs(x))
    return _fold("add")(tape, abs(x) ** (ord or 2)) ** (1 / (ord or 2))


def matmul(tape: Recording, a: Any, b: Any) -> Any:
    if is_boolean(a) and is_boolean(b):
        return matmul(tape, a * 1.0, b) > 0
    if hasattr(b, "tocoo") and len(tape.lift(a).shape) == 1:
        a, b = b.T, a
    if hasattr(a, "tocoo") and len(tape.lift(b).shape) == 1:
        links = a.tocoo()
        return bincount(tape, links.row, tape.lift(b)[links.col] * links.data, links.shape[0])
    for table in (each for each in (a, b) if hasattr(each, "axes")):
        tape.insist_on_one_order(table, ndim=2)
    a, b = (each if isinstance(each, StandIn | list | tuple) else numeric(each) for each in (a, b))
    if isinstance(a, Selection):
        return _fold("add")(tape, a * b)
    # Data are laid out so that each term of all the sums is one run of slots.
    plain = type(a) is np.ndarray and not tape.among([a])
    left, right = (tape.lift(a.T).slots.T if plain else tape.lift(a).slots), tape.lift(b).slots
    if not (np.ndim(left) and np.ndim(right)):
        return Traced(tape, left) * Traced(tape, right)
    if left.shape[-1] != right.shape[0] or right.ndim > 2:
        raise ValueError(f"shapes {left.shape} and {right.shape} do not fit a product")
    if right.ndim == 2:
        left, right = left[..., None, :], right.T
    if not left.shape[-1]:
        return tape.lift(np.zeros(np.broadcast_shapes(left.shape, right.shape)[:-1]))
    return tape.reduce("fma", left, right)


def _outer(tape: Recording, a: Any, b: Any) -> Any:
    a, b = (np.ravel(tape.lift(x).slots) for x in (a, b))
    return Traced(tape, a[:, None]) * Traced(tape, b)


def _einsum(tape: Recording, subscripts: str, *arrays: Any, optimize: Any = None) -> Any:
    given, arrow, kept = subscripts.replace(" ", "").partition("->")
    letters = [letter for letter in string.ascii_letters if letter in given]
    if not arrow:
        kept = "".join(sorted(letter for letter in letters if given.count(letter) == 1))
    order = [*kept, *(letter for letter in letters if letter not in kept)]
    factors = []
    for own, array in zip(given.split(","), arrays, strict=True):
        wanted = "".join(letter for letter in order if letter in own)
        slots = np.einsum(f"{own}->{wanted}", tape.lift(array).slots)
        absent = tuple(i for i, letter in enumerate(order) if letter not in own)
        factors.append(Traced(tape, np.expand_dims(slots, absent)))
    product = functools.reduce(operator.mul, factors)
    return _fold("add")(tape, product, np.arange(len(kept), len(order)))


def bincount(tape: Recording, x: Any, weights: Any, minlength: int = 0) -> Traced:
    places = numeric(x)
    order, counts = np.argsort(places, kind="stable"), np.bincount(places, minlength=minlength)
    tape.afford(len(counts) * counts.max(initial=0))
    rows = np.full((len(counts), max(counts.max(initial=0), 1)), ZERO, SLOT)
    slots = np.broadcast_to(tape.lift(weights).slots, places.shape)
    rows[np.arange(rows.shape[1]) < counts[:, None]] = slots[order]
    return tape.reduce("add", rows)


def _select(tape: Recording, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = tape.where(condition, choice, default)
    return default


def _as_type(tape: Recording, x: Any, dtype: Any = None, copy: bool | None = True) -> Any:
    x = x if isinstance(x, StandIn) else tape.lift(x)
    kind = (bool if x.boolean else float) if dtype is None else np.dtype(dtype)
    if kind == np.bool_ and not x.boolean:
        return x != 0
    if np.issubdtype(kind, np.integer):
        return _trunc(x)
    if kind not in (np.float64, np.bool_, float, bool):
        raise Unrecordable(f"computes in {kind}")
    if type(x) is Selection:
        return x * 1.0
    boolean = x.boolean and np.issubdtype(kind, np.bool_)
    return Traced(tape, np.array(x.slots, SLOT, copy=copy or None), boolean)


def _like(fill: float | None) -> Function:
    def like(tape: Recording, x: Any, *more: Any, dtype: Any = None) -> Any:
        value, *rest = more if fill is None else (fill, *more)
        kind = [*rest, dtype][0] or (bool if is_boolean(x) else float)
        return _full(tape, tape.lift(x).shape, value, kind)

    return like


def _full(tape: Recording, shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    if not tape.among([fill_value]):
        return np.full(shape, fill_value, dtype)
    return Traced(tape, np.full(shape, tape.lift(fill_value).slots, SLOT))


def _rearrangement(function: Function, *data: int) -> Function:
    """NumPy moves the slots of the arguments at these positions. It fills gaps with `ZERO`."""

    def rearrange(tape: Recording, *args: Any, **kwargs: Any) -> Any:
        given, lifted = list(args), []
        for i in data:
            parts = [tape.lift(part) for part in (args[i] if joins else [args[i]])]
            slots = [np.asarray(part.slots, SLOT) for part in parts]
            given[i] = slots if joins else slots[0]
            lifted += parts
        result, boolean = function(*given, **kwargs), all(part.boolean for part in lifted)
        if isinstance(result, list | tuple):
            return [Traced(tape, part, boolean) for part in result]
        return Traced(tape, result.astype(SLOT, copy=False), boolean)

    joins = function.__name__.endswith(("concatenate", "stack"))
    return rearrange


def _pad(tape: Recording, x: Any, pad_width: Any, mode: str = "constant") -> Traced:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise Unrecordable(f'pads by "{mode}"')
    return _rearrangement(np.pad, 0)(tape, x, pad_width, mode)


_REARRANGING = """array_split atleast_1d atleast_2d broadcast_to column_stack concatenate delete
diag diagonal expand_dims flip hstack moveaxis ravel repeat reshape roll split squeeze stack
swapaxes take tile transpose tril triu vstack"""
_OPERATORS = {
    **{"add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv", "remainder": "mod"},
    **{"floor_divide": "floordiv", "negative": "neg", "absolute": "abs", "fabs": "abs"},
    **{"less": "lt", "less_equal": "le", "greater": "gt", "greater_equal": "ge", "equal": "eq"},
    **{"not_equal": "ne", "invert": "invert"},
}
_BY_NAME: dict[str, Function] = {
    **{name: _primitive(name) for name in (*FROM_C, "exp", "sqrt", "sin", "cos", "floor")},
    **{f"arc{name[1:]}": _primitive(name) for name in FROM_C if name.startswith("a")},
    **{name: _formula(getattr(operator, symbol)) for name, symbol in _OPERATORS.items()},
    **{name: _rearrangement(getattr(np, name), 0) for name in _REARRANGING.split()},
    **dict.fromkeys(("pow", "power", "float_power"), _power),
    **dict.fromkeys(("matmul", "dot"), matmul),
    **dict.fromkeys(("round", "around"), _round),
    **dict.fromkeys(("sum", "fsum"), _fold("add")),
    **dict.fromkeys(("max", "amax"), _fold("max")),
    **dict.fromkeys(("min", "amin"), _fold("min")),
    "mean": _mean,
    "average": _average,
    "convolve": _convolve,
    "nonzero": _where,
    "flatnonzero": lambda tape, x: _where(tape, x)[0],
    **dict.fromkeys(("array", "copy", "astype"), _as_type),
    **dict.fromkeys(("asarray", "asanyarray"), functools.partial(_as_type, copy=None)),
    **dict.fromkeys(("zeros_like", "empty_like"), _like(0.0)),
    "ones_like": _like(1.0),
    "full_like": _like(None),
    "full": _full,
    "float64": lambda tape, x: _as_type(tape, x, float),
    "append": _rearrangement(np.append, 0, 1),
    "insert": _rearrangement(np.insert, 0, 2),
    "pad": _pad,
    "maximum": _primitive("max"),
    "minimum": _primitive("min"),
    "fmax": _formula(lambda a, b: a.tape.where((b > a) | (a != a), b, a)),
    "fmin": _formula(lambda a, b: a.tape.where((b < a) | (a != a), b, a)),
    "clip": _clip,
    "where": _where,
    "select": _select,
    "log": _log,
    "log2": functools.partial(_log, base=2),
    "log10": functools.partial(_log, base=10),
    "exp2": _formula(lambda x: 2**x),
    "expit": _formula(lambda x: 1 / (1 + x.tape.apply("exp", -x))),
    "logit": _formula(lambda x: x.tape.apply("log", x / (1 - x))),
    "square": _formula(lambda x: x * x),
    "reciprocal": _formula(lambda x: 1 / x),
    "hypot": _formula(lambda a, b: (a * a + b * b) ** 0.5),
    "radians": _formula(lambda x: x * (math.pi / 180)),
    "deg2rad": _formula(lambda x: x * (math.pi / 180)),
    "ceil": _formula(lambda x: -_floor(-x)),
    "trunc": _formula(_trunc),
    "rint": _formula(_rint),
    "fmod": _formula(lambda a, b: a - _trunc(a / b) * b),
    "sign": _formula(lambda x: x.tape.where(x > 0, 1, x.tape.where(x < 0, -1, x))),
    "heaviside": _formula(lambda x, at: x.tape.where(x == 0, at, (x > 0) * 1.0)),
    "isnan": _formula(lambda x: x != x),
    "isinf": _formula(lambda x: abs(x) == math.inf),
    "isfinite": _formula(lambda x: abs(x) < math.inf),
    "nan_to_num": _nan_to_num,
    "logical_and": _formula(lambda a, b: (a != 0) & (b != 0)),
    "logical_or": _formula(lambda a, b: (a != 0) | (b != 0)),
    "logical_not": _formula(lambda x: x == 0),
    "any": _any,
    "all": _all,
    "count_nonzero": lambda tape, x: _fold("add")(tape, tape.apply("ne", x, 0)),
    "prod": _fold("mul"),
    "var": _var,
    "std": lambda tape, x: _var(tape, x) ** 0.5,
    "cumsum": _running(operator.add),
    "cumprod": _running(operator.mul),
    "diff": _diff,
    "norm": _norm,
    "trace": lambda tape, x: _fold("add")(tape, x.over(np.diagonal(x.slots))),
    "inner": lambda tape, a, b: _einsum(tape, "i,i", a, b),
    "outer": _outer,
    "einsum": _einsum,
    "bincount": bincount,
    "interp": interpolation.interp,
    "searchsorted": interpolation.searchsorted,
}
_BUILT_IN: dict[Any, Function] = {
    max: _extreme(operator.gt),
    min: _extreme(operator.lt),
    sum: _sum,
    float: lambda tape, x: Traced(tape, single(tape, x).slots),
    int: lambda tape, x: _trunc(single(tape, x)),
    bool: lambda tape, x: single(tape, x) != 0,
    divmod: _formula(lambda a, b: (a // b, a % b)),
    **{function: _BY_NAME[function.__name__] for function in (all, any, pow, round)},
}
_METHODS: dict[str, Function] = {
    "flatten": lambda tape, x, *order: x.over(np.ravel(x.slots, *order).copy()),
    "reshape": lambda tape, x, *shape, **order: x.over(
        np.asarray(x.slots).reshape(*shape, **order)
    ),
    "tolist": lambda tape, x: [_METHODS["tolist"](tape, row) for row in x] if x.shape else x,
    "item": single,
}
ATTRIBUTES: dict[str, Callable[[Traced], Any]] = {
    "shape": lambda x: x.shape,
    "ndim": lambda x: len(x.shape),
    "size": lambda x: math.prod(x.shape),
    "dtype": lambda x: np.dtype(bool if x.boolean else float),
    "T": lambda x: x.over(np.transpose(x.slots)),
    "real": lambda x: x,
}


def find(function: Any) -> Function | None:
    module = getattr(function, "__module__", None)
    if module == "builtins":
        return _BUILT_IN.get(function)
    known = type(function) is np.ufunc or module in ("numpy", "numpy.linalg", "math")
    return _BY_NAME.get(function.__name__) if known and function is not math.remainder else None


def find_method(name: str) -> Function | None:
    return _METHODS.get(name) or (_BY_NAME.get(name) if hasattr(np.ndarray, name) else None)
