"""Finds the times at which a program's marks change."""

import math

import numpy as np
from llvmlite import ir

from ecosweep.numerics import machine
from ecosweep.numerics.emit import INTEGER, Memory, Value, Variable, minimum, where
from ecosweep.solvers.running import routines
from ecosweep.solvers.running.program import Program
from ecosweep.solvers.running.routines import INTERPRETER

_HALVINGS = 70
_LEAST_PROBES = 64
"""A mark that changes and changes back is missed only if it does so within one of these."""


def _write(module: ir.Module) -> None:
    """The control block holds the time, the end, the next stride, the longest one and a count."""
    with machine.entry(module, 8, 1) as (code, arguments):
        interpreter, routine, *addresses, size, most = arguments
        slots, control, work, out = (Memory(code.builder, a.code, code.floats) for a in addresses)
        words = Memory(code.builder, routine.code, INTEGER)
        marks = routines.interpreted(code, interpreter, words, slots)
        first, other, state = work, work + size, work + 2 * size
        t, stride, count = Variable(control[0]), Variable(control[2]), Variable(code.integer(0))

        def changed(when: Value) -> Value:
            marks(when, state, other)
            found = Variable((when != when).like(False))
            for i in code.range(size):
                found.set(found | (abs(first[i] - other[i]) > 0))
            return found

        for _ in code.repeat(lambda: (t < control[1]) & (code.counted(count) < code.counted(most))):
            marks(t, state, first)
            before, after = Variable(t), Variable(minimum(t + stride, control[1]))
            stride.set(minimum(2 * stride, control[3]))
            with code.when(changed(after)):
                halvings = Variable(code.lanes(0))

                def is_open(a: Value = before, b: Value = after, done: Value = halvings) -> Value:
                    middle = 0.5 * a + 0.5 * b
                    return (a < middle) & (middle < b) & (done < _HALVINGS)

                for _ in code.repeat(is_open):
                    middle = 0.5 * before + 0.5 * after
                    passed = changed(middle)
                    before.set(where(passed, before, middle))
                    after.set(where(passed, middle, after))
                    halvings.set(halvings + 1)
                out[2 * count], out[2 * count + 1] = before, after
                count.set(count + 1)
                stride.set(minimum(stride, 4 * (after - t) + 1e-9 * abs(after)))
            t.set(after)
        control[0], control[2], control[4] = t, stride, code.counted(count)


_SCAN = machine.Compiled(_write)


class MarkScan:
    """Goes forwards in the program's own time, and can be continued."""

    def __init__(self, program: Program, data: np.ndarray, start: float, end: float) -> None:
        self._program, self._slots = program, np.zeros(program.slots)
        self._slots[: len(data)] = data
        self._work = np.zeros(2 * program.sizes.marks + program.n)
        # A stride that moves the time on, even where the span is a few floats.
        longest = max((end - start) / _LEAST_PROBES, 4 * math.ulp(max(abs(start), abs(end))))
        stride = longest if longest < math.inf else max(1.0, abs(start))
        self._control = np.array([start, end, stride, longest, 0])

    @property
    def reached(self) -> float:
        return self._control.item(0)

    def find(self, most: int) -> np.ndarray:
        """Return a row for each of the next changes: the two neighbouring times around it."""
        program, out = self._program, np.empty((most, 2))
        arrays = (each.ctypes.data for each in (self._slots, self._control, self._work, out))
        _SCAN(INTERPRETER.address, program.addresses["marks"], *arrays, program.sizes.marks, most)
        return out[: int(self._control.item(4))]
