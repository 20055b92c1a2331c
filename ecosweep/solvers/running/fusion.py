"""Joins elementwise instructions to their only reader, so that their results are never stored.

This changes no arithmetic. It also lays out the results that are stored, with no gaps.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ecosweep.solvers.recording.tape import SLOT, Strided
from ecosweep.solvers.running.instructions import (
    BLOCK,
    Elementwise,
    Gather,
    Reduction,
    Routine,
    Shape,
    Single,
    SparseSum,
    contiguous,
    distinct,
    through,
)
from ecosweep.solvers.running.operations import cost

_MOST_FUSED = 100
"""The greatest cost of a formula that joins its reader. A reduction writes it several times."""


class Formula(NamedTuple):
    """An operation whose operands all have the shape of the loop that reads it."""

    name: str
    operands: tuple["Formula | Strided", ...]


class Fused(NamedTuple):
    """An instruction, and the operands that replace its own."""

    instruction: Elementwise | Reduction
    operands: tuple[Formula | Strided, ...]


Step = Single | Gather | SparseSum | Fused


class Fusion:
    """The steps of a routine, and where each place from the time on is kept."""

    def __init__(self, routine: Routine, time: int) -> None:
        ends = (each.first + each.size for each in routine.instructions)
        places = max(time + 1 + routine.variables, max(ends, default=0))
        self._reads = _count_reads_of_arrays(routine, places)
        self.read_as_array = self._reads > 0
        """For each place, whether anything but a `Single` reads it."""
        for each in routine.instructions:
            if isinstance(each, Single):
                for place in each.operands:
                    self._reads[place] += 1
        self._steps: dict[int, Step] = {}
        for each in routine.instructions:
            if isinstance(each, Elementwise | Reduction):
                self._steps[each.first] = self._fuse(each)
            else:
                self._steps[each.first] = each
        self.steps = list(self._steps.values())

        stored = np.zeros(places, bool)
        stored[time : time + 1 + routine.variables] = True
        for step in self.steps:
            written = step.instruction if isinstance(step, Fused) else step
            stored[written.first : written.first + written.size] = True
            for view in views_of(step.operands) if isinstance(step, Fused) else ():
                # A view may take in several arrays, and its strides must stay as they are.
                low, high = view.bounds()
                stored[low : high + 1] = True
        self.offsets = np.cumsum(stored[time:], dtype=SLOT) - 1
        self.room = self.offsets.item(-1) + 1
        """How many numbers are stored."""

    def _fuse(self, instruction: Elementwise | Reduction) -> Fused:
        if isinstance(instruction, Elementwise) and instruction.shape[:2] == (1, 1):
            # A flat loop takes on the rows of an operand that needs them, unless they are short.
            for source in filter(None, map(self._source, instruction.operands)):
                shape = source.instruction.shape
                if shape[:2] != (1, 1) and shape[2] >= BLOCK:
                    instruction = _in_rows(instruction, shape)
                    break
        operands: dict[Strided, Formula | Strided] = {}
        for view in dict.fromkeys(instruction.operands):
            operands[view] = self._take(view) or view
        return Fused(instruction, tuple(operands[view] for view in instruction.operands))

    def _source(self, view: Strided) -> Fused | None:
        """Return the elementwise step that is read by this view alone, if it is short enough."""
        step = self._steps.get(view.start)
        if not isinstance(step, Fused) or not isinstance(step.instruction, Elementwise):
            return None
        name, first, size = step.instruction.name, view.start, step.instruction.size
        if size != math.prod(view.shape) or self._reads[first : first + size].max() > 1:
            return None
        return step if cost_of(Formula(name, step.operands)) <= _MOST_FUSED else None

    def _take(self, view: Strided) -> Formula | None:
        """Remove the step that computes a view and return its formula, if that can be done."""
        source = self._source(view)
        if source is None:
            return None
        formula = Formula(source.instruction.name, source.operands)
        own = list(views_of(formula.operands))
        moved = through(view, contiguous(source.instruction.shape, view.start), own)
        if moved is None:
            return None
        del self._steps[view.start]
        return _with_views(formula, dict(zip(own, moved, strict=True)))


def views_of(operands: Iterable[Formula | Strided]) -> Iterator[Strided]:
    for operand in operands:
        if isinstance(operand, Strided):
            yield operand
        else:
            yield from views_of(operand.operands)


def cost_of(operand: Formula | Strided) -> float:
    if isinstance(operand, Strided):
        return 0.0
    return cost(operand.name) + sum(map(cost_of, operand.operands))


def _with_views(formula: Formula, views: dict[Strided, Strided]) -> Formula:
    operands = (
        views[each] if isinstance(each, Strided) else _with_views(each, views)
        for each in formula.operands
    )
    return Formula(formula.name, tuple(operands))


def _in_rows(flat: Elementwise, shape: Shape) -> Elementwise:
    operands = (
        contiguous(shape, view.start) if view.strides[2] else view._replace(shape=shape)
        for view in flat.operands
    )
    return flat._replace(shape=shape, operands=tuple(operands))


def _count_reads_of_arrays(routine: Routine, places: int) -> np.ndarray:
    """Return for each place how many views and tables read it. The outputs are one table."""
    reads = np.zeros(places, np.int32)
    reads[routine.outputs] = 1
    for each in routine.instructions:
        if isinstance(each, Gather | SparseSum):
            reads[each.sources] += 1
        elif not isinstance(each, Single):
            for view in set(each.operands):
                distinct(view).within(reads)[...] += 1
    return reads
