"""Writes a routine as loops of known lengths and strides, for one system at a time."""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir

from ecosweep.numerics.emit import FLOAT, Code, Memory, Value, where
from ecosweep.solvers.recording.tape import SLOT, Strided
from ecosweep.solvers.running import loops
from ecosweep.solvers.running.fusion import Formula, Fused, Fusion
from ecosweep.solvers.running.instructions import (
    BLOCK,
    GROUP,
    Elementwise,
    Gather,
    Routine,
    Single,
    SparseSum,
    width_of,
)
from ecosweep.solvers.running.loops import WORD, Index, Read, Words
from ecosweep.solvers.running.operations import OPERATIONS
from ecosweep.solvers.running.unrolling import operations_for

_MOST_WITHOUT_TABLE = 128
"""A gather of so few elements is written out in full."""


def write(
    code: Code, routine: Routine, time: int, t: Value, state: Memory, out: Memory, data: Memory
) -> None:
    fusion = Fusion(routine, time)
    writer = _Writer(code, fusion, time, data.of(FLOAT))
    writer.at(time)[0] = t[0]
    block, read = Code(code.builder, BLOCK), loops.reader(state.of(FLOAT), (0, 0, 1), 2)
    if routine.variables:
        loops.elementwise(block, writer.at(time + 1), (1, 1, routine.variables), read)
    singles = [(each.name, 1) for each in routine.instructions if isinstance(each, Single)]
    operate = operations_for(code, singles)
    known: dict[int, Value] = {}

    def number(place: int) -> Value:
        if place not in known:
            known[place] = writer.at(place).of(code.floats)[0]
        return known[place]

    for step in fusion.steps:
        if isinstance(step, Single):
            operands = list(map(number, step.operands))
            if step.name == "lookup":
                result = loops.look_up(code, data, step.operands[0], operands[1])
            else:
                result = operate(step.name, *operands)
            known[step.first] = result
            if fusion.read_as_array[step.first]:
                writer.at(step.first).of(code.floats)[0] = result
        elif isinstance(step, Gather):
            writer.gather(writer.at(step.first), step.sources)
        elif isinstance(step, SparseSum):
            writer.sparse_sum(step)
        else:
            writer.strided(step)
    writer.gather(out.of(FLOAT), np.array(routine.outputs, SLOT))


class _Writer:
    """The data stay where they are. The time, the state and the results are kept on the stack."""

    def __init__(self, code: Code, fusion: Fusion, time: int, data: Memory) -> None:
        self._code, self._fusion, self._time, self._data = code, fusion, time, data
        stack = code.builder.alloca(ir.ArrayType(FLOAT, fusion.room))
        stack.align = 64
        self._stack = Memory(code.builder, stack, FLOAT)

    def at(self, place: int) -> Memory:
        if place < self._time:
            return self._data + place
        return self._stack + self._fusion.offsets.item(place - self._time)

    def strided(self, step: Fused) -> None:
        instruction, builder = step.instruction, self._code.builder
        out, shape = self.at(instruction.first), instruction.shape
        if isinstance(instruction, Elementwise):
            formula = Formula(instruction.name, step.operands)
            code = Code(builder, width_of(instruction.name))
            loops.elementwise(code, out, shape, self._reader(formula, 2))
            return
        name, tile = instruction.name, instruction.tile
        operands = [self._reader(each, instruction.axis) for each in step.operands]
        if instruction.axis == 1:
            code = Code(builder, min(BLOCK, shape[1]))
            loops.reduce_in_order(code, name, out, shape, operands, tile)
        else:
            loops.reduce_in_parts(Code(builder, BLOCK), name, out, shape, operands, tile[1])

    def _reader(self, operand: Formula | Strided, axis: int) -> Read:
        if isinstance(operand, Strided):
            return loops.reader(self.at(operand.start), operand.strides, axis)
        operands = [self._reader(each, axis) for each in operand.operands]

        def read(code: Code, index: Sequence[Index]) -> Value:
            values = [each(code, index) for each in operands]
            if operand.name == "lookup":
                table = operand.operands[0]
                assert isinstance(table, Strided)
                return loops.look_up(code, self._data, table.start, values[1])
            return OPERATIONS[operand.name].write(*values)

        return read

    def gather(self, out: Memory, sources: np.ndarray) -> None:
        code = Code(self._code.builder, GROUP)
        if len(sources) < GROUP:
            for i, place in enumerate(sources.tolist()):
                out[i] = self.at(place)[0]
            return
        # The data and the stack are told apart by sign, and no group runs from one to the other.
        in_data = sources < self._time
        offsets = self._fusion.offsets[np.maximum(sources - self._time, 0)]
        signed = np.where(in_data, sources - self._time - 1, offsets).astype(SLOT)
        consecutive, scattered = Gather(0, signed.tobytes()).groups()
        data = self._data + (self._time + 1)

        def at(offset: Index) -> Memory:
            if isinstance(offset, int):
                return (data if offset < 0 else self._stack) + offset
            if not in_data.any():
                return self._stack + offset
            bases = [Value(code.builder, each.pointer) for each in (data, self._stack)]
            return Memory(code.builder, where(offset < 0, *bases).code, FLOAT) + offset

        if len(sources) > _MOST_WITHOUT_TABLE:
            table = self._table(consecutive.ravel(), scattered.ravel())
            loops.gather(code, out, table, (len(consecutive), len(scattered)), at)
            return
        for position, first in consecutive.tolist():
            (out + position).of(code.floats)[0] = at(first).of(code.floats)[0]
        for position, *group in scattered.tolist():
            values = [at(offset)[0] for offset in group]
            (out + position).of(code.floats)[0] = code.gathered(values.__getitem__)

    def sparse_sum(self, step: SparseSum) -> None:
        sources, factors = step.sources.copy(), []
        for column in sources.T:
            if column[0] < self._time:
                factors.append(self._data)
            else:
                factors.append(self._stack)
                column[:] = self._fusion.offsets[column - self._time]
        table = self._table(step.stops, sources.ravel())
        loops.sparse_sum(self._code, self.at(step.first), table, step.size, factors)

    def _table(self, *parts: np.ndarray) -> Words:
        builder = self._code.builder
        content = bytearray(np.concatenate(parts, dtype=SLOT).tobytes())
        kind = ir.ArrayType(ir.IntType(8), len(content))
        table = ir.GlobalVariable(builder.module, kind, builder.module.get_unique_name("table"))
        table.initializer, table.global_constant = kind(content), True
        table.linkage, table.align = "private", 4
        return Words(Memory(builder, table, WORD))
