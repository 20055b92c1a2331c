"""Finds our version of a function of Python, NumPy or SciPy, for traced arguments.

Ours takes the tape first, and then only those of the arguments that it follows exactly. Any other
argument raises TypeError, which makes the user's function unrecordable.
"""

import bisect
import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.recording import (
    arrays,
    conditions,
    elementwise,
    interpolation,
    products,
    reductions,
)
from ecosweep.solvers.recording.traced import Traced

Function = Callable[..., Any]
_REARRANGING = """array_split atleast_1d atleast_2d broadcast_to column_stack concatenate delete
diag diagonal expand_dims flip hstack moveaxis repeat roll split squeeze stack swapaxes take tile
transpose tril triu vstack"""
_BY_NAME: dict[str, Function] = {
    **{name: arrays.rearrangement(getattr(np, name), 0) for name in _REARRANGING.split()},
    **dict.fromkeys(("round", "around"), elementwise.numpy_round),
    **dict.fromkeys(("max", "amax"), reductions.reduction("max")),
    **dict.fromkeys(("min", "amin"), reductions.reduction("min")),
    **dict.fromkeys(("asarray", "asanyarray"), arrays.as_array),
    "array": arrays.as_type,
    "astype": arrays.astype,
    "ascontiguousarray": arrays.contiguous,
    "copy": lambda tape, x: arrays.as_type(tape, x),
    "float64": arrays.scalar_type(np.float64),
    "int64": arrays.scalar_type(np.int64),
    "real": arrays.real,
    "imag": arrays.imaginary,
    "zeros_like": lambda tape, x, dtype=None: arrays.full_like(tape, x, 0, dtype),
    "ones_like": lambda tape, x, dtype=None: arrays.full_like(tape, x, 1, dtype),
    "full_like": arrays.full_like,
    "full": arrays.full,
    "reshape": arrays.reshape,
    "ravel": arrays.ravel,
    "append": arrays.rearrangement(np.append, 0, 1),
    "insert": arrays.insert,
    "pad": arrays.pad,
    "clip": conditions.clip,
    "where": conditions.where,
    "nonzero": lambda tape, x: conditions.where(tape, x),
    "flatnonzero": lambda tape, x: conditions.where(tape, x)[0],
    "select": conditions.select,
    "nan_to_num": conditions.nan_to_num,
    "isclose": conditions.is_close,
    "any": reductions.any_true,
    "all": reductions.all_true,
    "count_nonzero": reductions.count_nonzero,
    "argmax": reductions.extreme_place(largest=True),
    "argmin": reductions.extreme_place(largest=False),
    "sum": reductions.numpy_sum,
    "prod": reductions.reduction("mul"),
    "mean": reductions.mean,
    "average": reductions.average,
    "var": reductions.variance,
    "std": lambda tape, x: reductions.variance(tape, x) ** 0.5,
    "cumsum": reductions.accumulation(operator.add),
    "cumprod": reductions.accumulation(operator.mul),
    "diff": reductions.diff,
    "gradient": reductions.gradient,
    "trapezoid": reductions.trapezoid,
    "trace": reductions.trace,
    "dot": products.dot,
    "inner": products.inner,
    "outer": products.outer,
    "einsum": products.einsum,
    "convolve": products.convolve,
    "bincount": products.bincount,
    "polyval": products.polyval,
    "interp": interpolation.interp,
    "searchsorted": interpolation.searchsorted,
    "digitize": interpolation.digitize,
}
_OTHERS: dict[Any, Function] = {
    **elementwise.BUILT_IN,
    np.matmul: products.matmul,
    np.linalg.norm: reductions.norm,
    bisect.bisect_left: interpolation.bisection("left"),
    bisect.bisect_right: interpolation.bisection("right"),
}
_IN_SCIPY: dict[str, tuple[str, Function]] = {
    "softmax": ("scipy.special", reductions.softmax),
    "splev": ("scipy.interpolate", interpolation.splev),
    "trapezoid": ("scipy.integrate", reductions.trapezoid),
}
"""Each has the name of its module, which is slow to import and so is left to the user."""
_METHODS: dict[str, Function] = {
    "copy": arrays.copy_method,
    "flatten": arrays.flatten,
    "reshape": arrays.reshape_method,
    "tolist": arrays.to_list,
    "item": lambda tape, x: arrays.to_list(tape, arrays.single(tape, x)),
}
ATTRIBUTES: dict[str, Callable[[Traced], Any]] = {
    "shape": lambda x: x.shape,
    "ndim": lambda x: len(x.shape),
    "size": lambda x: math.prod(x.shape),
    "dtype": arrays.dtype_of,
    "T": lambda x: x.over(x.slots.T) if x.shape else x,
    "real": lambda x: x,
    "imag": lambda x: arrays.imaginary(x.tape, x),
}


def find(function: Any) -> Function | None:
    if function in _OTHERS:
        return _OTHERS[function]
    name = getattr(function, "__name__", "")
    if name in _BY_NAME and function is getattr(np, name, None):
        return _BY_NAME[name]
    if name in _IN_SCIPY:
        return find_in_scipy(function)
    return elementwise.find(function) if name else None


def find_in_scipy(function: Any) -> Function | None:
    name = getattr(function, "__name__", "")
    if name not in _IN_SCIPY:
        return None
    module, ours = _IN_SCIPY[name]
    return ours if getattr(sys.modules.get(module), name, None) is function else None


_NAMED = [getattr(np, name, None) for name in (*_BY_NAME, *elementwise.FORMULAS)]
_NAMED += [getattr(math, name, None) for name in elementwise.FORMULAS]
KNOWN = {id(function) for function in (*_NAMED, *_OTHERS) if function and find(function)}
"""The ids of the functions of NumPy and Python that `find` knows."""


def find_method(name: str) -> Function | None:
    return _METHODS.get(name) or (_BY_NAME.get(name) if hasattr(np.ndarray, name) else None)
