"""Writes the loops of the instructions on arrays, for one system at a time.

Lengths and strides are ints in code for one program, and `Value`s in the interpreter.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from llvmlite import ir

from ecosweep.numerics.emit import INTEGER, Code, Memory, Value, Variable, where
from ecosweep.solvers.running.instructions import BLOCK, GROUP, NEUTRAL
from ecosweep.solvers.running.operations import OPERATIONS

WORD = ir.IntType(32)
"""The type of the items in tables."""

Index = Any
"""An int or a `Value`."""

Read = Callable[[Code, Sequence[Index]], Value]
"""Gives the vector of an operand that begins at an index, with as many lanes as the code."""


class Words(NamedTuple):
    """A table of `WORD`s, which are read as ordinary integers."""

    memory: Memory

    def at(self, index: Index) -> Value:
        word = self.memory[index]
        return Value(word.builder, word.builder.sext(word.code, INTEGER))

    def after(self, count: Index) -> "Words":
        return Words(self.memory + count)


def reader(memory: Memory, strides: Sequence[Index], axis: int) -> Read:
    """Return the reader of an operand whose stride along the vectors' axis is 0 or 1."""

    def read(code: Code, index: Sequence[Index]) -> Value:
        here = memory
        for i, stride in zip(index, strides, strict=True):
            here = here + i * stride
        stride = strides[axis]
        if isinstance(stride, Value):
            return where(stride == 0, code.lanes(here[0]), here.of(code.floats)[0])
        return here.of(code.floats)[0] if stride else code.lanes(here[0])

    return read


def _count(code: Code, length: Index, step: int = 1) -> Iterator[Index]:
    """Write a loop from 0 in steps, up to a length that is at least 1."""
    if isinstance(length, int) and length <= step:
        yield 0
        return
    builder, index = code.builder, Variable(code.integer(0))
    body, after = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    yield index + 0
    index.set(index + step)
    builder.cbranch((index < length).code, body, after)
    builder.position_at_end(after)


def _at_most(index: Index, limit: Index) -> Index:
    if isinstance(index, int) and isinstance(limit, int):
        return min(index, limit)
    return where(index < limit, index, limit)


def elementwise(code: Code, out: Memory, shape: Sequence[Index], value: Read) -> None:
    """Store values in C order. If the length of a row is a `Value`, this may pass the end."""
    planes, rows, columns = shape
    rest = columns % code.width if isinstance(columns, int) else 0
    for i in _count(code, planes):
        for j in _count(code, rows):
            row = out + (i * rows + j) * columns
            if not rest or columns > rest:
                for k in _count(code, columns - rest, code.width):
                    (row + k).of(code.floats)[0] = value(code, (i, j, k))
            if rest:
                last, k = Code(code.builder, rest), columns - rest
                (row + k).of(last.floats)[0] = value(last, (i, j, k))


def copy(code: Code, out: Memory, source: Memory, count: Value) -> None:
    """Copy numbers without passing the end of either array."""
    vector = Code(code.builder, GROUP).floats
    whole = count & -GROUP
    for i in code.range(whole / GROUP):
        out.of(vector)[i] = source.of(vector)[i]
    for i in code.range(count - whole):
        out[whole + i] = source[whole + i]


def reduce_in_order(
    code: Code,
    name: str,
    out: Memory,
    shape: Sequence[Index],
    operands: Sequence[Read],
    tile: tuple[int, int],
) -> None:
    """Write a `Reduction` whose vectors lie along the columns.

    A tile that would pass an edge is moved back, and computes some results again. Only a row that
    is shorter than the code's vectors is written past its end, and the next row is written later.
    """
    rows, columns, terms = shape
    width, combine = code.width, OPERATIONS[name].write
    last = columns - _at_most(columns, width)
    for i in _count(code, rows, tile[0]):
        for j in _count(code, columns, tile[1] * width):
            down = [_at_most(i + r, rows - 1) for r in range(tile[0])]
            along = [_at_most(j + b * width, last) for b in range(tile[1])]
            corners = [(row, column) for row in down for column in along]
            totals = [Variable(code.lanes(NEUTRAL[name])) for _ in corners]
            for k in _count(code, terms):
                for total, corner in zip(totals, corners, strict=True):
                    total.set(combine(*(read(code, (*corner, k)) for read in operands), total))
            for total, (row, column) in zip(totals, corners, strict=True):
                (out + (row * columns + column)).of(code.floats)[0] = total


def reduce_in_parts(
    code: Code, name: str, out: Memory, shape: Sequence[Index], operands: Sequence[Read], tile: int
) -> None:
    """Write a `Reduction` whose vectors lie along the terms, for `tile` results at once."""
    rows, columns, terms = shape
    combine = OPERATIONS[name].write
    whole = terms & -BLOCK
    lanes = Value(code.builder, code.floats([float(lane) for lane in range(BLOCK)]))
    unused = lanes >= code.counted(BLOCK - (terms - whole))
    for i in _count(code, rows):
        for j in _count(code, columns, tile):
            along = [_at_most(j + c, columns - 1) for c in range(tile)]
            totals = [Variable(code.lanes(NEUTRAL[name])) for _ in along]
            for k in _count(code, whole, BLOCK):
                for total, column in zip(totals, along, strict=True):
                    total.set(combine(*(read(code, (i, column, k)) for read in operands), total))
            with code.when(whole != terms):
                for total, column in zip(totals, along, strict=True):
                    values = [read(code, (i, column, terms - BLOCK)) for read in operands]
                    total.set(where(unused, combine(*values, total), total))
            for total, column in zip(totals, along, strict=True):
                out[i * columns + column] = _by_halves(name, total)


def _by_halves(name: str, parts: Value) -> Value:
    combine = OPERATIONS["add" if name == "fma" else name].write
    while (half := parts.type.count // 2) > 0:
        parts = combine(_lanes_of(parts, 0, half), _lanes_of(parts, half, half))
    return parts[0]


def _lanes_of(vector: Value, first: int, count: int) -> Value:
    chosen = ir.VectorType(WORD, count)(list(range(first, first + count)))
    code = vector.code
    return Value(vector.builder, vector.builder.shuffle_vector(code, code, chosen))


def gather(
    code: Code, out: Memory, table: Words, counts: Sequence[Index], at: Callable[[Value], Memory]
) -> None:
    """Write a `Gather`. The table is those of `Gather.groups`, which have `counts` rows."""
    code = Code(code.builder, GROUP)
    consecutive, scattered = counts
    for i in code.range(consecutive, unroll=0):
        row = table.after(2 * i)
        (out + row.at(0)).of(code.floats)[0] = at(row.at(1)).of(code.floats)[0]
    for i in code.range(scattered, unroll=0):
        row = table.after(2 * consecutive + (1 + GROUP) * i)
        values = [at(row.at(1 + lane))[0] for lane in range(GROUP)]
        (out + row.at(0)).of(code.floats)[0] = code.gathered(values.__getitem__)


def sparse_sum(
    code: Code, out: Memory, table: Words, size: Index, factors: Sequence[Memory]
) -> None:
    """Write a `SparseSum`. The table is its ends and then its sources, within each factor."""
    done, end = Variable(code.integer(0)), Variable(code.integer(0))
    combine = OPERATIONS["add" if len(factors) == 1 else "fma"].write
    for i in _count(code, size):
        total = Variable(code.lanes(0.0)[0])
        end.set(table.at(i))
        for _ in code.repeat(lambda: done < end):
            row = table.after(size).after(len(factors) * done)
            total.set(combine(*(each[row.at(k)] for k, each in enumerate(factors)), total))
            done.set(done + 1)
        out[i] = total


def look_up(code: Code, slots: Memory, table: Index, index: Value, own: bool = False) -> Value:
    """Read a table, which is its length and then its values. With `own`, each lane has its own."""
    width, floats = code.width if own else 1, slots.of(code.floats.element)
    length = code.gathered(lambda lane: floats[table * width + lane * own])
    inside = (index >= 0) & (index < length)
    places = where(inside, index + 1, 0.0).whole()
    found = code.gathered(lambda lane: floats[(places[lane] + table) * width + lane * own])
    return where(inside, found, float("nan"))
