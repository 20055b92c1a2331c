"""The machine code that runs any routine for one system, and the table of words that it reads.

A routine's table is the place of the time, the number of variables, and then its instructions.
An instruction is the number of its loop, its length in words, and what that loop needs.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from ecosweep.numerics import machine
from ecosweep.numerics.emit import FLOAT, Code, Memory, Value, Variable
from ecosweep.solvers.recording.tape import SLOT
from ecosweep.solvers.running import loops
from ecosweep.solvers.running.instructions import (
    BLOCK,
    TILES,
    Elementwise,
    Gather,
    Reduction,
    Routine,
    Single,
    SparseSum,
    width_of,
)
from ecosweep.solvers.running.loops import WORD, Words
from ecosweep.solvers.running.operations import ARITY, NAMES, OPERATIONS

_END = -1
_SINGLE_WORDS = 5
_NUMBER_OF = {name: number for number, name in enumerate(NAMES)}
_FEWEST_GATHERED = 16
"""Fewer outputs are copied one by one."""


class Loop(NamedTuple):
    """One of the interpreter's loops, and what it takes for granted."""

    kind: str
    name: str = ""
    strides: tuple[int, ...] = ()
    """Those of the operands along the vectors' axis. If there are none, it reads them."""
    tile: tuple[int, int] = (1, 1)
    shared: bool = False
    """Whether all the rows of a tile have the same second operand, as in a matrix product."""


_ARITHMETIC = ("add", "sub", "mul", "div")
_PAIRS = ((1, 1), (0, 1), (1, 0))
_SUMS = (("add", (1,)), ("fma", (1, 1)), ("fma", (0, 1)))
_OTHER_REDUCTIONS = ("mul", "max", "min")
_LOOPS = [
    Loop("singles"),
    Loop("gather"),
    Loop("sparse sum", "add"),
    Loop("sparse sum", "fma"),
    *(Loop("elementwise", name) for name in NAMES),
    *(Loop("elementwise", name, pair) for name in _ARITHMETIC for pair in _PAIRS),
    *(Loop("in order", name, pair, tile) for name, pair in _SUMS for tile in TILES),
    Loop("in order", "fma", (0, 1), (4, 1), shared=True),
    *(Loop("in parts", name, pair, (1, columns)) for name, pair in _SUMS for columns in (1, 4)),
    *(Loop(kind, name, (1,)) for kind in ("in order", "in parts") for name in _OTHER_REDUCTIONS),
]
_NUMBER_OF_LOOP = {loop: number for number, loop in enumerate(_LOOPS)}


def encode(routine: Routine, time: int) -> np.ndarray:
    """Return the routine's table. It has an even number of words."""
    parts: list[Any] = [[time, routine.variables]]

    def add(loop: Loop, *words: Any) -> None:
        parts.append([_NUMBER_OF_LOOP[loop], 2 + sum(map(len, words))])
        parts.extend(words)

    for kind, group in itertools.groupby(routine.instructions, type):
        if kind is Single:
            words = _single_words(group)  # type: ignore[arg-type]
            add(Loop("singles"), [len(words) // _SINGLE_WORDS], words)
            continue
        for each in group:
            if isinstance(each, Gather):
                add(Loop("gather"), [each.first], *_gather_words(each))
            elif isinstance(each, SparseSum):
                loop = Loop("sparse sum", "add" if each.factors == 1 else "fma")
                add(loop, [each.first, each.size], each.stops, each.sources.ravel())
            elif isinstance(each, Elementwise | Reduction):
                views = [(view.start, *view.strides) for view in each.operands]
                add(_loop_for(each), [each.first, *each.shape, *itertools.chain(*views)])

    outputs = routine.outputs
    if len(outputs) < _FEWEST_GATHERED:
        parts.append([_END, len(outputs), *outputs, 0, 0])
    else:
        parts += [[_END, 0], *_gather_words(Gather(0, np.array(outputs, SLOT).tobytes()))]
    parts.append([0] * (sum(map(len, parts)) % 2))
    return np.concatenate([np.asarray(part, SLOT) for part in parts])


def _single_words(singles: Iterable[Single]) -> list[int]:
    words: list[int] = []
    for name, first, operands in singles:
        words += (_NUMBER_OF[name], first, *operands, 0, 0)[:_SINGLE_WORDS]
    return words


def _gather_words(gather: Gather) -> list[Any]:
    consecutive, scattered = gather.groups()
    return [[len(consecutive), len(scattered)], consecutive.ravel(), scattered.ravel()]


def _loop_for(instruction: Elementwise | Reduction) -> Loop:
    name, operands = instruction.name, instruction.operands
    if isinstance(instruction, Elementwise):
        loop = Loop("elementwise", name, tuple(view.strides[2] for view in operands))
        return loop if loop in _NUMBER_OF_LOOP else Loop("elementwise", name)
    # The last stride is 0 only along an axis of length 1, where it does not matter.
    strides = (*(view.strides[instruction.axis] for view in operands[:-1]), 1)
    tile = instruction.tile
    if instruction.axis == 2:
        return Loop("in parts", name, strides, tile)
    shared = strides == (0, 1) and tile == (4, 1) and not operands[1].strides[0]
    return Loop("in order", name, strides, tile, shared)


def interpret(module: ir.Module) -> None:
    """The entry takes the addresses of a routine's table, the slots, the state and the outputs."""
    functions = [_write_loop(module, number, loop) for number, loop in enumerate(_LOOPS)]
    with machine.entry(module, 4, 1) as (code, arguments):
        builder = code.builder
        routine = Words(Memory(builder, arguments[0].code, WORD))
        slots, state, out = (Memory(builder, each.code, FLOAT) for each in arguments[1:])
        loops.copy(code, slots + (routine.at(0) + 1), state, routine.at(1))

        done = Variable(code.integer(2))
        for _ in code.repeat(lambda: routine.at(done) != _END):
            words = routine.after(done)
            for number in code.cases(words.at(0), range(len(_LOOPS))):
                builder.call(functions[number], [words.after(2).memory.pointer, slots.pointer])
            done.set(done + words.at(1))

        count = routine.at(done + 1)
        for i in code.range(count):
            out[i] = slots[routine.at(done + 2 + i)]
        _gather(code, out, routine.after(done + 2 + count), slots)


def _write_loop(module: ir.Module, number: int, loop: Loop) -> Any:
    name, kinds = f"loop{number}", [WORD.as_pointer(), FLOAT.as_pointer()]
    with machine.function(module, name, kinds, BLOCK) as (code, arguments):
        code.builder.function.attributes.add("noinline")
        for each in arguments:
            each.code.add_attribute("noalias")
        words = Words(Memory(code.builder, arguments[0].code, WORD))
        slots = Memory(code.builder, arguments[1].code, FLOAT)
        if loop.kind == "singles":
            _singles(Code(code.builder, 1), words, slots)
        elif loop.kind == "gather":
            _gather(code, slots + words.at(0), words.after(1), slots)
        elif loop.kind == "sparse sum":
            factors = [slots] if loop.name == "add" else [slots, slots]
            loops.sparse_sum(code, slots + words.at(0), words.after(2), words.at(1), factors)
        else:
            _strided(code, loop, words, slots)
    return module.globals[name]


def _singles(code: Code, words: Words, slots: Memory) -> None:
    lanes = slots.of(code.floats)
    for i in code.range(words.at(0)):
        single = words.after(1 + _SINGLE_WORDS * i)
        for number in code.cases(single.at(0), range(len(NAMES))):
            name = NAMES[number]
            operands = [lanes[single.at(2 + k)] for k in range(ARITY.get(name, 1))]
            if name == "lookup":
                lanes[single.at(1)] = loops.look_up(code, slots, single.at(2), operands[1])
            else:
                lanes[single.at(1)] = OPERATIONS[name].write(*operands)


def _gather(code: Code, out: Memory, words: Words, slots: Memory) -> None:
    loops.gather(code, out, words.after(2), (words.at(0), words.at(1)), slots.__add__)


def _strided(code: Code, loop: Loop, words: Words, slots: Memory) -> None:
    out, shape = slots + words.at(0), [words.at(1 + axis) for axis in range(3)]
    axis = 1 if loop.kind == "in order" else 2
    starts, operands = [], []
    for k in range(len(loop.strides) or ARITY.get(loop.name, 1)):
        start, *strides = (words.at(4 + 4 * k + i) for i in range(4))
        known: list[loops.Index] = list(strides)
        if loop.strides:
            known[axis] = loop.strides[k]
        if loop.shared and k == 1:
            known[0] = 0
        starts.append(start)
        operands.append(loops.reader(slots + start, known, axis))

    def value(code: Code, index: Sequence[loops.Index]) -> Value:
        if loop.name == "lookup":
            return loops.look_up(code, slots, starts[0], operands[1](code, index))
        return OPERATIONS[loop.name].write(*(read(code, index) for read in operands))

    if loop.kind == "in order":
        loops.reduce_in_order(code, loop.name, out, shape, operands, loop.tile)
    elif loop.kind == "in parts":
        loops.reduce_in_parts(code, loop.name, out, shape, operands, loop.tile[1])
    else:
        loops.elementwise(Code(code.builder, width_of(loop.name)), out, shape, value)
    # What was written past the end must not be taken for a term, when rounding is judged by size.
    size = shape[0] * shape[1] * (shape[2] if loop.kind == "elementwise" else 1)
    (out + size).of(code.floats)[0] = 0.0
