"""Writes a routine with no loops, for a system in each lane."""

from collections.abc import Callable, Sequence

import numpy as np

from ecosweep.numerics import emit, machine
from ecosweep.numerics.emit import Code, Memory, Value
from ecosweep.solvers.running.instructions import (
    BLOCK,
    Elementwise,
    Gather,
    Reduction,
    Routine,
    Single,
    SparseSum,
)
from ecosweep.solvers.running.loops import look_up
from ecosweep.solvers.running.operations import ARITY, OPERATIONS, cost

_LONG_FORMULA = 20
_MOST_INLINED = 300


def operations_for(code: Code, counts: Sequence[tuple[str, int]]) -> Callable[..., Value]:
    """Return a function that writes an operation, given how often each will be written.

    Long formulas become functions of their own where there are many.
    """
    module, floats = code.builder.module, code.floats
    heavy = sum(count * cost(name) for name, count in counts if cost(name) > _LONG_FORMULA)

    def operate(name: str, *operands: Value) -> Value:
        if heavy <= _MOST_INLINED or cost(name) <= _LONG_FORMULA:
            return OPERATIONS[name].write(*operands)
        own, kinds = f"operation.{name}.{code.width}", [floats] * ARITY.get(name, 1)
        if own not in module.globals:
            with machine.function(module, own, kinds, code.width, floats) as (inner, arguments):
                inner.builder.function.attributes.add("noinline")
                inner.builder.ret(OPERATIONS[name].write(*arguments).code)
        return emit.call(own, *operands)

    return operate


def write(
    code: Code, routine: Routine, time: int, t: Value, state: Memory, out: Memory, data: Memory
) -> None:
    named = [each for each in routine.instructions if isinstance(each, Single | Elementwise)]
    operate = operations_for(code, [(each.name, each.size) for each in named])
    known: dict[int, Value] = {time: t}
    copied: dict[int, int] = {}

    def read(slot: int) -> Value:
        slot = copied.get(slot, slot)
        if slot not in known:
            known[slot] = data[slot] if slot < time else state[slot - time - 1]
        return known[slot]

    def apply(name: str, slots: Sequence[int]) -> Value:
        if name == "lookup":
            return look_up(code, data, slots[0], read(slots[1]), own=True)
        return operate(name, *map(read, slots))

    for each in routine.instructions:
        if isinstance(each, Single):
            known[each.first] = apply(each.name, each.operands)
        elif isinstance(each, Gather):
            for i, slot in enumerate(each.sources.tolist()):
                copied[each.first + i] = copied.get(slot, slot)
        elif isinstance(each, SparseSum):
            combine = OPERATIONS["add" if each.factors == 1 else "fma"].write
            for i, terms in enumerate(np.split(each.sources, each.stops[:-1])):
                total = code.lanes(0.0)
                for slots in terms.tolist():
                    total = combine(*map(read, slots), total)
                known[each.first + i] = total
        else:
            elements = np.stack([view.slots() for view in each.operands], axis=-1)
            if isinstance(each, Elementwise):
                for i, slots in enumerate(elements.reshape(each.size, -1).tolist()):
                    known[each.first + i] = apply(each.name, slots)
            else:
                for i, row in enumerate(elements.reshape(each.size, *elements.shape[2:]).tolist()):
                    known[each.first + i] = _reduce(each, row, read)
    for i, slot in enumerate(routine.outputs):
        out[i] = read(slot)


def _reduce(reduction: Reduction, terms: list[list[int]], read: Callable[[int], Value]) -> Value:
    """Write one result, in the order that `Reduction.axis` describes."""
    name = reduction.name
    start = OPERATIONS["mul" if name == "fma" else "copy"].write
    count = BLOCK if reduction.axis == 2 else 1
    parts = [start(*map(read, slots)) for slots in terms[:count]]
    whole = len(terms) - len(terms) % count
    for k in range(count, len(terms)):
        part = k % count if k < whole else k - len(terms)
        parts[part] = OPERATIONS[name].write(*map(read, terms[k]), parts[part])
    combine = OPERATIONS["add" if name == "fma" else name].write
    while half := len(parts) // 2:
        parts = list(map(combine, parts[:half], parts[half:]))
    return parts[0]
