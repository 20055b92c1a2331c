"""Each way of running a program's slopes, as a function for Python to call."""

import numpy as np

from ecosweep.numerics import machine
from ecosweep.numerics.emit import Memory
from ecosweep.solvers.running import specialising, unrolling
from ecosweep.solvers.running.routines import INTERPRETER


def _write(module, writer, width, routine, time):
    with machine.entry(module, 3, width) as (code, arguments):
        point, out, data = (Memory(code.builder, each.code, code.floats) for each in arguments)
        writer(code, routine, time, point[0], point + 1, out, data)


class _Uncached(machine.Compiled):
    _entry = None


def _compiled(writer, width, equations):
    routine, time = equations.program.routines[0], equations.program.sizes.data
    kernel = _Uncached(_write, writer, width, routine, time)

    def evaluate(t, y):
        point, data = (np.repeat(each, width) for each in (np.r_[t, y], equations.data))
        out = np.full((len(routine.outputs) + 8, width), 7.0)
        kernel(point.ctypes.data, out.ctypes.data, data.ctypes.data)
        assert (out[-8:] == 7).all()
        return out[: equations.program.sizes.slopes, -1]

    return evaluate


def unrolled(equations):
    return _compiled(unrolling.write, 2, equations)


def specialised(equations):
    return _compiled(specialising.write, 1, equations)


def interpreted(equations):
    """It starts from slots full of NaN, and checks that nothing is written past an end."""
    program = equations.program

    def evaluate(t, y):
        slots = np.r_[equations.data, t, np.full(program.slots - len(equations.data) - 1, np.nan)]
        slots, out = np.r_[slots, [7.0] * 8], np.full(len(program.routines[0].outputs) + 8, 7.0)
        arrays = slots, np.ascontiguousarray(y), out
        INTERPRETER(program.addresses["slopes"], *(each.ctypes.data for each in arrays))
        assert (slots[-8:] == 7).all()
        assert (out[-8:] == 7).all()
        assert slots[: len(equations.data)].tobytes() == equations.data.tobytes()
        return out[: program.sizes.slopes]

    return evaluate
