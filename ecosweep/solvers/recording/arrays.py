"""Makes, converts and rearranges traced arrays, as NumPy does."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.recording import kinds
from ecosweep.solvers.recording.heap import root
from ecosweep.solvers.recording.kinds import NUMPY_FLOAT, ZERO_DIMENSIONAL
from ecosweep.solvers.recording.tape import SLOT, ZERO, Unrecordable
from ecosweep.solvers.recording.traced import (
    Recording,
    Selection,
    StandIn,
    Traced,
)

Function = Callable[..., Any]


def single(tape: Recording, value: Any) -> Traced:
    lifted = tape.lift(value)
    return lifted.over(lifted.slots.item()) if lifted.shape else lifted


def is_number(value: Any) -> bool:
    """Return whether a value is one number, traced or plain."""
    if type(value) is Traced:
        return type(value.slots) is int
    return type(value) in kinds.OF_TYPE or isinstance(value, np.integer | np.floating)


def in_numpy(tape: Recording, value: Any) -> Any:
    """Return a stand-in that follows NumPy's rules, whatever the type of the value."""
    lifted = value if isinstance(value, StandIn) else tape.lift(value)
    kind = kinds.in_numpy(lifted.kind)
    return lifted if lifted.kind == kind else lifted.as_kind(kind)


def as_floats(tape: Recording, value: Any) -> Any:
    return in_numpy(tape, value).as_kind(NUMPY_FLOAT)


def zero_dimensional(value: Any) -> Any:
    """Mark a single number as an array of no dimensions."""
    if type(value) is Traced and not value.shape:
        return value.as_kind(value.kind | ZERO_DIMENSIONAL)
    return value


def as_type(tape: Recording, x: Any, dtype: Any = None, *, copy: bool | None = True) -> Any:
    given = x if isinstance(x, StandIn) else tape.lift(x)
    kind = kinds.in_numpy(given.kind) if dtype is None else kinds.of_requested(dtype)
    if not copy and given is x and given.kind == kind:
        return zero_dimensional(x)
    converted = given.as_kind(kind) if dtype is None else given.cast(kind)
    if type(converted) is Selection:
        return tape.apply("copy", converted, kind=kind)
    result = Traced(tape, np.array(converted.slots, SLOT), kind)
    if not copy and given is x and given.kind & kind:  # Whether NumPy copies depends on an `if`.
        tape.freeze(x, result)
    return zero_dimensional(result)


def as_array(tape: Recording, x: Any, dtype: Any = None) -> Any:
    return as_type(tape, x, dtype, copy=None)


def astype(tape: Recording, x: Any, dtype: Any, *, copy: bool = True) -> Any:
    return as_type(tape, x, np.dtype(dtype), copy=copy)


def contiguous(tape: Recording, x: Any, dtype: Any = None) -> Traced:
    x = tape.lift(as_array(tape, x, dtype))
    if not (x.shape and x.slots.flags.c_contiguous and tape.layout_known):
        raise TypeError
    return x


def scalar_type(dtype: type) -> Function:
    def convert(tape: Recording, x: Any) -> Any:
        result = as_array(tape, x, dtype)
        return result.as_kind(kinds.in_numpy(result.kind)) if is_number(result) else result

    return convert


def _filled(tape: Recording, shape: Any, fill_value: Any, kind: int) -> Any:
    if kind in kinds.DTYPES and not tape.among([fill_value]):
        return np.full(shape, fill_value, kinds.DTYPES[kind])
    if type(fill_value) is int and fill_value in (0, 1) and not kind & kinds.SHORT_INT:
        fill_value = bool(fill_value)
    slots = np.full(shape, tape.lift(fill_value).cast(kind).slots, SLOT)
    return zero_dimensional(Traced(tape, slots, kind))


def full(tape: Recording, shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    if dtype is not None:
        return _filled(tape, shape, fill_value, kinds.of_requested(dtype))
    fill = tape.lift(fill_value)
    return zero_dimensional(fill.over(np.full(shape, fill.slots, SLOT)))


def full_like(tape: Recording, x: Any, fill_value: Any, dtype: Any = None) -> Any:
    x = tape.lift(x)
    if len(x.shape) > 1:
        tape.note_layout(x.slots)
    kind = kinds.in_numpy(x.kind) if dtype is None else kinds.of_requested(dtype)
    return _filled(tape, x.shape, fill_value, kind)


def real(tape: Recording, x: Any) -> Any:
    return x if isinstance(x, StandIn) else tape.lift(x)


def imaginary(tape: Recording, x: Any) -> Traced:
    x = tape.lift(x)
    if x.kind & kinds.BOOLS:
        raise TypeError
    return Traced(tape, np.broadcast_to(SLOT(ZERO), x.shape), x.kind)


def _view_or_copy(tape: Recording, x: Traced, slots: np.ndarray) -> Traced:
    """Return a reshaped array. Whether it is a view depends on the order of NumPy's memory."""
    result = zero_dimensional(x.over(slots))
    if x.shape and not tape.layout_known:
        result = result.over(np.array(slots)) if result.shape else result
        tape.freeze(x, result)
    elif x.shape and not slots.ndim:
        tape.freeze(x)
    return result


def _check_order(order: str) -> None:
    if order not in ("C", "F"):
        raise TypeError


def reshape(tape: Recording, x: Any, shape: Any, order: str = "C") -> Traced:
    _check_order(order)
    x = tape.lift(x)
    slots = np.asarray(x.slots, SLOT).reshape(shape, order=order)  # type: ignore[call-overload]
    if len(x.shape) == 1 and slots.ndim:  # This is a view however the vector lies in memory.
        return x.over(slots)
    return _view_or_copy(tape, x, slots)


def ravel(tape: Recording, x: Any, order: str = "C") -> Traced:
    _check_order(order)
    x = tape.lift(x)
    return _view_or_copy(tape, x, np.asarray(x.slots, SLOT).ravel(order))  # type: ignore[arg-type]


def flatten(tape: Recording, x: Any, order: str = "C") -> Traced:
    _check_order(order)
    x = tape.lift(x)
    return x.over(np.asarray(x.slots, SLOT).flatten(order))  # type: ignore[arg-type]


def rearrangement(function: Function, *data: int) -> Function:
    """NumPy moves the slots of the arguments at these positions. It fills gaps with `ZERO`."""

    def rearrange(tape: Recording, *args: Any, **kwargs: Any) -> Any:
        if kwargs.keys() & {"dtype", "casting"} or (of_many and len(args) > 1):
            raise TypeError
        given, lifted = list(args), []
        for i in data:
            parts = [tape.lift(part) for part in (args[i] if joins else [args[i]])]
            slots = [np.asarray(part.slots, SLOT) for part in parts]
            given[i] = slots if joins else slots[0]
            lifted += parts
        result, kind = function(*given, **kwargs), kinds.common({part.kind for part in lifted})
        if isinstance(result, list | tuple):
            return [Traced(tape, part, kind) for part in result]
        if result is lifted[0].slots:
            return lifted[0]
        if not result.ndim and lifted[0].shape and result.base is not None:
            tape.heap.freeze(root(result))
        return zero_dimensional(Traced(tape, result, kind))

    joins = function.__name__.endswith(("concatenate", "stack"))
    of_many = function.__name__.startswith("atleast")
    return rearrange


def insert(tape: Recording, x: Any, places: Any, values: Any, axis: Any = None) -> Traced:
    x = in_numpy(tape, x)
    return rearrangement(np.insert, 0, 2)(tape, x, places, tape.lift(values).cast(x.kind), axis)


def pad(tape: Recording, x: Any, pad_width: Any, mode: str = "constant") -> Traced:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise Unrecordable(f'pads by "{mode}"')
    return rearrangement(np.pad, 0)(tape, x, pad_width, mode)


def to_list(tape: Recording, x: Any) -> Any:
    x = tape.lift(x)
    if not x.shape:
        return x.as_kind(kinds.in_python(x.kind))
    return tape.heap.own([to_list(tape, row) for row in x])


def copy_method(tape: Recording, x: Any) -> Any:
    if type(x) is Selection:
        return tape.apply("copy", x, kind=x.kind)
    return x.over(x.slots.copy()) if x.shape else x


def reshape_method(tape: Recording, x: Any, *shape: Any, order: str = "C") -> Traced:
    return reshape(tape, x, shape[0] if len(shape) == 1 else shape, order)


def dtype_of(x: Traced) -> np.dtype:
    if (kind := kinds.in_numpy(x.kind)) not in kinds.DTYPES:
        raise Unrecordable("asks for a type that depends on the time or the state")
    return kinds.DTYPES[kind]
