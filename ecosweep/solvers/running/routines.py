"""Two ways to run a routine, which give the same bits.

The interpreter serves any program, one system at a time, with vectors along its arrays. A routine
that is unrolled is compiled for one program, and has a system in each lane.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from ecosweep.numerics import emit, machine
from ecosweep.numerics.emit import FLOAT, INTEGER, Code, Memory, Value, Variable, where
from ecosweep.solvers.running.operations import ARITY, NAMES, OPERATIONS, cost
from ecosweep.solvers.running.program import BLOCK, Routine

Call = Callable[[Value, Memory, Memory], None]
"""Writes a call of a routine, given the time, the state and a place for its outputs."""

_WORDS = 9
_MOST_INLINED = 300


def _look_up(code: Code, slots: Memory, table: Any, index: Value, own: bool) -> Value:
    """A table is its length and then its values. With `own`, each lane has its own."""
    width, floats = code.width if own else 1, slots.of(FLOAT)
    length = code.gathered(lambda lane: floats[table * width + lane * own])
    inside = (index >= 0) & (index < length)
    places = where(inside, index + 1, 0.0).whole()
    found = code.gathered(lambda lane: floats[(places[lane] + table) * width + lane * own])
    return where(inside, found, math.nan)


def interpret(module: ir.Module) -> None:
    """The entry takes the addresses of a routine, the slots, the state and the outputs."""
    with machine.entry(module, 4, 1) as (code, arguments):
        routine = Memory(code.builder, arguments[0].code, INTEGER)
        slots, state, out = (Memory(code.builder, each.code, FLOAT) for each in arguments[1:])
        time, n, runs, outputs = (routine[i] for i in range(4))
        for i in code.range(n):
            slots[time + 1 + i] = state[i]
        for number in code.range(runs):
            run = routine + (4 + _WORDS * number)
            for which in code.cases((run[2] > 1).number().whole(), (0, 1)):
                (_blocks if which else _single)(code, run, slots)
        for i in code.range(outputs):
            out[i] = slots[routine[4 + _WORDS * runs + i]]


def _single(code: Code, run: Memory, slots: Memory) -> None:
    lanes, first = slots.of(code.floats), run[1]
    operands = [lanes[run[3 + 2 * k]] for k in range(3)]
    for number in code.cases(run[0], range(len(NAMES))):
        lanes[first] = _operate(code, NAMES[number], operands, slots, run[3])


def _blocks(code: Code, run: Memory, slots: Memory) -> None:
    code = Code(code.builder, BLOCK)
    operation, first, count, *words = (run[i] for i in range(_WORDS))
    done = Variable(code.integer(0))

    def read(start: Value, stride: Value) -> Value:
        found = Variable(code.lanes(slots[start]))
        with code.when(stride == 1):
            found.set((slots + (start + done)).of(code.floats)[0])
        with code.when((stride > 1) | (stride < 0)):
            places = [where(done + i < count, done + i, 0) for i in range(BLOCK)]
            found.set(code.gathered(lambda i: slots[start + stride * places[i]]))
        return found

    # The inner loop of a matrix's product with a vector, without the tests for each block.
    column = (words[1] == 1) & (words[3] == 0) & (words[5] == 1)
    with code.when((operation == NAMES.index("fma")) & column):
        factor = code.lanes(slots[words[2]])
        for _ in code.repeat(lambda: done < count):
            a, c, out = (
                (slots + (at + done)).of(code.floats) for at in (words[0], words[4], first)
            )
            out[0] = emit.fma(a[0], factor, c[0])
            done.set(done + BLOCK)
    for _ in code.repeat(lambda: done < count):
        operands = [read(*words[2 * k : 2 * k + 2]) for k in range(3)]
        for number in code.cases(operation, range(len(NAMES))):
            result = _operate(code, NAMES[number], operands, slots, words[0])
            (slots + (first + done)).of(code.floats)[0] = result
        done.set(done + BLOCK)


def _operate(code: Code, name: str, operands: list[Value], slots: Memory, table: Value) -> Value:
    if name == "lookup":
        return _look_up(code, slots, table, operands[1], own=False)
    return OPERATIONS[name].write(*operands[: ARITY.get(name, 1)])


INTERPRETER = machine.Compiled(interpret)


def interpreted(code: Code, interpreter: Value, routine: Memory, slots: Memory) -> Call:
    kind = ir.FunctionType(ir.VoidType(), [INTEGER] * 4)

    def call(t: Value, state: Memory, out: Memory) -> None:
        slots[routine[0]] = t
        places = [code.builder.ptrtoint(m.pointer, INTEGER) for m in (routine, slots, state, out)]
        code.builder.call(code.builder.inttoptr(interpreter.code, kind.as_pointer()), places)

    return call


def unrolled(caller: Code, name: str, routine: Routine, time: int, data: Memory) -> Call:
    module, floats = caller.builder.module, caller.floats
    heavy = sum(run.count * cost(run.name) for run in routine.runs if cost(run.name) > 20)

    @functools.cache
    def write(operation: str) -> Callable[..., Value]:
        """Long formulas become functions of their own where there are many."""
        if heavy <= _MOST_INLINED or cost(operation) <= 20:
            return OPERATIONS[operation].write
        kinds, own = [floats] * ARITY.get(operation, 1), f"{name}.{operation}"
        with machine.function(module, own, kinds, caller.width, floats) as (inner, operands):
            inner.builder.function.attributes.add("noinline")
            inner.builder.ret(OPERATIONS[operation].write(*operands).code)
        return functools.partial(emit.call, own)

    kinds = [floats, *[floats.as_pointer()] * 3]
    with machine.function(module, name, kinds, caller.width) as (code, (t, *pointers)):
        state, out, constants = (Memory(code.builder, each.code, floats) for each in pointers)
        for each in pointers:
            each.code.add_attribute("noalias")
        known = {time: t}

        def read(slot: int) -> Value:
            if slot not in known:
                known[slot] = constants[slot] if slot < time else state[slot - time - 1]
            return known[slot]

        for run in routine.runs:
            for i in range(run.count):
                slots = [start + stride * i for start, stride in run.operands]
                if run.name == "lookup":
                    known[run.first + i] = _look_up(code, constants, slots[0], read(slots[1]), True)
                else:
                    known[run.first + i] = write(run.name)(*map(read, slots))
        for i, slot in enumerate(routine.outputs):
            out[i] = read(slot)

    def call(t: Value, state: Memory, out: Memory) -> None:
        caller.builder.call(
            module.globals[name], [t.code, state.pointer, out.pointer, data.pointer]
        )

    return call
