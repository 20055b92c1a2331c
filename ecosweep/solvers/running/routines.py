"""The ways to run a routine, which all give the same bits.

The interpreter serves any program, one system at a time, with vectors along its arrays. A routine
that is compiled for one program either is unrolled, with a system in each lane, or serves one
system with loops whose lengths are known.
"""

from collections.abc import Callable

from llvmlite import ir

from ecosweep.numerics import machine
from ecosweep.numerics.emit import INTEGER, Code, Memory, Value
from ecosweep.solvers.running import estimates, specialising, unrolling
from ecosweep.solvers.running.instructions import Routine
from ecosweep.solvers.running.interpreter import interpret
from ecosweep.solvers.running.loops import WORD, Words

Call = Callable[[Value, Memory, Memory], None]
"""Writes a call of a routine, given the time, the state and a place for its outputs."""

INTERPRETER = machine.Compiled(interpret)


def interpreted(code: Code, interpreter: Value, routine: Memory, slots: Memory) -> Call:
    kind = ir.FunctionType(ir.VoidType(), [INTEGER] * 4)

    def call(t: Value, state: Memory, out: Memory) -> None:
        slots[Words(routine.of(WORD)).at(0)] = t
        places = [code.builder.ptrtoint(m.pointer, INTEGER) for m in (routine, slots, state, out)]
        code.builder.call(code.builder.inttoptr(interpreter.code, kind.as_pointer()), places)

    return call


def unrolled(caller: Code, name: str, routine: Routine, time: int, data: Memory) -> Call:
    """Write a function for one routine. For one lane, it keeps its loops if they are quicker."""
    module, floats = caller.builder.module, caller.floats
    kinds = [floats, *[floats.as_pointer()] * 3]
    with machine.function(module, name, kinds, caller.width) as (code, (t, *pointers)):
        state, out, constants = (Memory(code.builder, each.code, floats) for each in pointers)
        for each in pointers:
            each.code.add_attribute("noalias")
        if caller.width == 1 and estimates.keeps_loops(routine):
            code.builder.function.attributes.add("noinline")
            specialising.write(code, routine, time, t, state, out, constants)
        else:
            unrolling.write(code, routine, time, t, state, out, constants)

    def call(t: Value, state: Memory, out: Memory) -> None:
        caller.builder.call(
            module.globals[name], [t.code, state.pointer, out.pointer, data.pointer]
        )

    return call
