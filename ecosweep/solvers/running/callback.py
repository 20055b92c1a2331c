"""A program's slopes as a C function, which CyRK calls directly and SciPy through Python."""

import contextlib
import ctypes
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir

from ecosweep.numerics import machine
from ecosweep.numerics.emit import FLOAT, INTEGER, Memory, minimum
from ecosweep.solvers.running import kernels, routines
from ecosweep.solvers.running.branch_log import note_outcomes
from ecosweep.solvers.running.lanes import Special
from ecosweep.solvers.running.outputs import Sizes
from ecosweep.solvers.running.program import Program
from ecosweep.solvers.running.routines import INTERPRETER

# The header of the workspace. Those from _LATEST on are times, and the others integers.
_TABLE, _INTERPRETER, _SLOTS, _EVALUATIONS, _POINTS, _LATEST, _WANTED, _PREVIOUS, _HEADER = range(9)
_NAME = "callback"
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_double, *[ctypes.c_int64] * 2)


def write(module: ir.Module, name: str, width: int, special: Special) -> None:
    """Write `f(slopes, t, y, arguments)`. The arguments begin with the address of a workspace.

    That holds the header, the outcomes seen, the routine's outputs, and the points at which a new
    branch was taken.
    """
    kinds = [INTEGER, FLOAT, INTEGER, INTEGER]
    with machine.function(module, machine.ENTRY, kinds, width) as (code, arguments):
        builder, floats = code.builder, code.floats
        slopes, y = (Memory(builder, arguments[i].code, floats) for i in (0, 2))
        header = Memory(builder, Memory(builder, arguments[3].code, INTEGER)[0].code, INTEGER)
        slots = Memory(builder, header[_SLOTS].code, floats)
        if special:
            sizes = special[0]
            evaluate = routines.unrolled(code, "slopes", special[1][0], sizes.data, slots)
        else:
            table, fields = Memory(builder, header[_TABLE].code, INTEGER), len(Sizes._fields)
            sizes = Sizes(*(table[i] for i in range(fields)))
            evaluate = routines.interpreted(
                code, header[_INTERPRETER], table + table[fields], slots
            )
        n, flags = sizes.slopes, sizes.slope_flags
        seen = header.of(floats) + _HEADER
        out = seen + flags
        points = out + (n + flags + sizes.rewritten)

        times = header.of(floats)
        t = minimum(code.lanes(arguments[1]), times[_LATEST])
        with code.when((times[_PREVIOUS] >= times[_WANTED]) & (t > times[_PREVIOUS])):
            for i in code.range(n):
                slopes[i] = math.nan
            builder.ret_void()
        times[_PREVIOUS] = t
        header[_EVALUATIONS] = header[_EVALUATIONS] + 1
        if special and not flags and not sizes.rewritten:
            evaluate(t, y, slopes)
            return
        evaluate(t, y, out)
        with code.when(note_outcomes(code, t.like(0) == 0, out + n, seen, flags)):
            point = points + header[_POINTS] * (n + 1)
            point[0] = t
            for i in code.range(n):
                point[1 + i] = y[i]
            header[_POINTS] = header[_POINTS] + 1
        for i in code.range(n):
            slopes[i] = out[i]
        for i in code.range(sizes.rewritten):
            y[i] = out[n + flags + i]


class Callback:
    """The slopes of one solve, in the program's own time, with a note of the branches taken."""

    def __init__(self, program: Program, data: np.ndarray) -> None:
        self._program, sizes = program, program.sizes
        n, flags = program.n, sizes.slope_flags
        self._slots = np.zeros(program.slots)
        self._slots[: len(data)] = data
        self._first_point = _HEADER + n + 2 * flags + sizes.rewritten
        self._space = np.empty(self._first_point + 2 * flags * (n + 1))
        self._space[: self._first_point] = 0
        self._header = self._space[:_LATEST].view(np.int64)
        self._header[:_EVALUATIONS] = program.address, INTERPRETER.address, self._slots.ctypes.data
        self._space[_LATEST:_PREVIOUS] = math.inf
        self.arguments = np.array([self._space.ctypes.data])
        self._charged = 0

    def limit_time(self, latest: float) -> None:
        """Take the slopes for any later time at this one, so that a jump there is not felt."""
        self._space[_LATEST] = latest

    @contextlib.contextmanager
    def giving_up_after(self, wanted: float) -> Iterator[None]:
        """Give NaN once LSODA has accepted a step that reaches this time, so that it soon ends.

        It has done so if it asks for a later time than before, as a rejection takes it back.
        """
        self._space[_WANTED], self._space[_PREVIOUS] = wanted, -math.inf
        try:
            yield
        finally:
            self._space[_WANTED] = math.inf

    def address(self) -> int:
        """Return that of the best function so far. Ask again after much work."""
        program = self._program
        program.spent[_NAME, 1] += (self.evaluations - self._charged) * program.interpreted
        self._charged = self.evaluations
        own = kernels.own_kernel(program, write, _NAME, program.best_width(1))
        return (own or kernels.for_any(write, _NAME, 1, None)).address

    def for_python(self, sign: int) -> Any:
        """Return `f(t, y)`, where the program's own time is `sign` times t."""
        state, slopes = np.empty((2, self._program.n))
        call, out = _SIGNATURE(self.address()), slopes.ctypes.data
        places = state.ctypes.data, self.arguments.ctypes.data
        rewrites, result = self._program.sizes.rewritten, slopes.copy
        if sign < 0:
            result = functools.partial(np.negative, slopes)

        def function(t: float, y: np.ndarray) -> np.ndarray:
            state[:] = y
            call(out, sign * t, *places)
            if rewrites:
                y[:] = state
            return result()

        return function

    @property
    def evaluations(self) -> int:
        return self._header.item(_EVALUATIONS)

    @property
    def branch_points(self) -> np.ndarray:
        """A row for each point at which a new branch was taken: the time, and then the state."""
        width = self._program.n + 1
        points = self._space[self._first_point :][: self._header.item(_POINTS) * width]
        return points.reshape(-1, width)
