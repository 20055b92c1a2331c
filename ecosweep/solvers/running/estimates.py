"""Estimates how many nanoseconds one evaluation takes, in each way of running a routine.

The figures were measured once, on a Zen 3 core with AVX2. They are never taken from a clock,
because they choose the order of some sums, and between compiled code and SciPy.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecosweep.solvers.recording.tape import Script, shape_of
from ecosweep.solvers.running.instructions import (
    BLOCK,
    Elementwise,
    Gather,
    Instruction,
    Reduction,
    Routine,
    Single,
    SparseSum,
    distinct,
    width_of,
)
from ecosweep.solvers.running.operations import cost

GATHERED = 0.3
"""For each element that is copied from a place of its own."""

_ARITHMETIC = 0.045
"""For each element of a vector, and each unit of an operation's `cost`."""

_FIRST_CACHE, _SECOND_CACHE = 4_000, 60_000
"""How many numbers they hold."""


def interpreted(routine: Routine) -> float:
    total = 12 + _in_and_out(routine)
    for each in routine.instructions:
        if isinstance(each, Single):
            total += 2.5 + 0.1 * cost(each.name)
        elif isinstance(each, Elementwise):
            rows, width = each.size // each.shape[2], width_of(each.name)
            elements = rows * math.ceil(each.shape[2] / width) * width
            pace = max(2 * _reading(each.size), _ARITHMETIC * cost(each.name))
            total += 7 + 0.7 * rows + elements * pace
        else:
            total += 7 + _in_bulk(each)
    return total


def with_loops(routine: Routine) -> float:
    """Estimate the code that `specialising` writes, in which most arrays are never stored."""
    total = 4 + _in_and_out(routine)
    for each in routine.instructions:
        if isinstance(each, Single):
            total += 0.2 * cost(each.name) ** 0.8
        elif isinstance(each, Elementwise):
            total += 1 + each.size * max(0.5 * _reading(each.size), _ARITHMETIC * cost(each.name))
        else:
            total += 2 + _in_bulk(each)
    return total


def unrolled(routine: Routine, width: int) -> float:
    """Estimate the code that `unrolling` writes, for all its lanes together."""
    work = float(routine.variables + len(routine.outputs))
    for each in routine.instructions:
        weight = cost(each.name) if isinstance(each, Single | Elementwise) else 1
        work += _length_of(each) * (3 + weight) / 4
    # Long code runs short of registers, and no longer fits the processor's cache of instructions.
    pace = 0.16 if work < 250 else 0.35
    return 2 + work * pace * (1 if width == 1 else 0.4 * width)


def keeps_loops(routine: Routine) -> bool:
    """Say whether code for one system is better with loops than unrolled."""
    if all(isinstance(each, Single | Gather) for each in routine.instructions):
        return len(routine.outputs) > 10 * len(routine.instructions) + 100
    return with_loops(routine) < unrolled(routine, 1)


def length(routine: Routine) -> int:
    """Return how many operations a routine has when it is unrolled."""
    return sum(map(_length_of, routine.instructions))


def _length_of(instruction: Instruction) -> int:
    if isinstance(instruction, Single):
        return 1
    if isinstance(instruction, Elementwise | Reduction):
        return math.prod(instruction.shape)
    return len(instruction.sources) if isinstance(instruction, SparseSum) else 0


def reduction(instruction: Reduction) -> float:
    rows, columns, terms = instruction.shape
    down, along = instruction.tile
    largest = max(math.prod(distinct(view).shape) for view in instruction.operands)
    if instruction.axis == 2:
        tiles, rounds = rows * math.ceil(columns / along), math.ceil(terms / BLOCK)
        finishing = 2.0 * along
    else:
        tiles, rounds = math.ceil(rows / down) * math.ceil(columns / (along * BLOCK)), terms
        finishing = 3.0
    # A round waits for the one before it, however few vectors it has.
    arithmetic = tiles * (finishing + rounds * max(1.2, 0.45 * down * along))
    return max(arithmetic, largest * _reading(largest))


def _in_bulk(instruction: Reduction | Gather | SparseSum) -> float:
    if isinstance(instruction, Reduction):
        return reduction(instruction)
    if isinstance(instruction, Gather):
        return GATHERED * instruction.size
    return instruction.size + 0.65 * len(instruction.sources)


def _in_and_out(routine: Routine) -> float:
    return 0.1 * routine.variables + 0.15 * len(routine.outputs)


def _reading(size: int) -> float:
    """Return the time to read one number of an array of this size."""
    if size <= _FIRST_CACHE / 2:
        return 0.07
    return 0.12 if size <= _SECOND_CACHE else 0.16


def in_python(script: Script) -> float:
    """Estimate the user's own function. Work that leaves no entry, as on parameters, is missed."""
    total = 1000.0
    for entry in script.entries:
        name, shape = entry[0], entry[2]
        if name.startswith("reduce"):
            total += _reduction_in_numpy(name, entry[3:])
        elif not shape:
            total += 90
        elif name != "data":
            total += _elementwise_in_numpy(name, shape, entry[3:])
    return total


def _elementwise_in_numpy(name: str, shape: tuple[int, ...], operands: Sequence[Any]) -> float:
    size, shapes = math.prod(shape), [each[0] for each in operands if not isinstance(each, int)]
    total = 450 + size * max(2.5 * _reading(size), 2 * _ARITHMETIC * min(cost(name), 100))
    if any(each != shape for each in shapes):
        total += 700 + 0.4 * size
    return total


def _reduction_in_numpy(name: str, operands: Sequence[Any]) -> float:
    shapes = list(map(shape_of, operands))
    whole = np.broadcast_shapes(*shapes)
    if name != "reduce fma":
        return 1500 + 12 * math.prod(whole[:-1]) + 0.2 * math.prod(whole)
    largest = max(map(math.prod, shapes))
    return 700 + max(0.05 * math.prod(whole), 0.9 * largest * _reading(largest))
