"""Runs one routine of a program from Python, at one point or at many."""

import functools
from typing import Any

import numpy as np
from llvmlite import ir

from ecosweep.numerics import machine
from ecosweep.numerics.emit import INTEGER, Memory
from ecosweep.solvers.running import routines
from ecosweep.solvers.running.outputs import ROUTINES
from ecosweep.solvers.running.program import Program
from ecosweep.solvers.running.routines import INTERPRETER


def _write_loop(module: ir.Module) -> None:
    with machine.entry(module, 9, 1) as (code, arguments):
        interpreter, routine, *addresses, count, stride, outputs = arguments
        slots, times, states, out = (Memory(code.builder, a.code, code.floats) for a in addresses)
        words = Memory(code.builder, routine.code, INTEGER)
        evaluate = routines.interpreted(code, interpreter, words, slots)
        for row in code.range(count):
            evaluate(times[row], states + row * stride, out + row * outputs)


_LOOP = machine.Compiled(_write_loop)


class Evaluator:
    """One of a program's routines, as a function of the time and the state."""

    def __init__(self, program: Program, data: np.ndarray, routine: str = "slopes") -> None:
        self.size = getattr(program.sizes, routine)
        """The number of values, which come before any flags among the routine's outputs."""
        self._outputs = len(program.routines[ROUTINES.index(routine)].outputs)
        self._program, time = program, program.sizes.data
        memory = np.zeros(program.slots + self._outputs)
        memory[:time], address = data, memory.ctypes.data
        self._time, self._out = memory[time:], memory[program.slots :][: self.size]
        self._state, self.terms = memory[time + 1 : time + 1 + program.n], memory[time + 1 :]
        """The state, and all that was worked out from it at the last call."""
        self._routine, self._slots = program.addresses[routine], address
        state, out = address + 8 * (time + 1), address + 8 * program.slots
        self._evaluate = functools.partial(
            INTERPRETER.function(4), self._routine, address, state, out
        )

    def __call__(self, t: float, y: Any) -> np.ndarray:
        self._time[0], self._state[:] = t, y
        self._evaluate()
        return self._out.copy()

    def table(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return a row of all the outputs for each time. `states` has a row for each, or is one."""
        times, states = np.ascontiguousarray(times, float), np.ascontiguousarray(states, float)
        out = np.empty((len(times), self._outputs))
        stride = self._program.n if states.ndim == 2 else 0
        arrays = (each.ctypes.data for each in (times, states, out))
        sizes = len(times), stride, self._outputs
        _LOOP(INTERPRETER.address, self._routine, self._slots, *arrays, *sizes)
        return out
