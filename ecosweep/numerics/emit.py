"""Writes LLVM code from Python expressions: `fma(a, b, 1) / c` on `Value`s emits two instructions.

It serves where Numba is too slow to compile, or cannot be told enough. Arithmetic is strict, so
a formula gives the same bits at any width, and whether its loops are unrolled or not.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir

FLOAT, INTEGER = ir.DoubleType(), ir.IntType(64)
_INDEX = ir.IntType(32)
_UNROLLED = 4


def broadcast(builder: Any, scalar: Any, width: int) -> Any:
    """The LLVM vector that has an LLVM scalar in every lane."""
    vector = ir.VectorType(scalar.type, width)(ir.Undefined)
    first = builder.insert_element(vector, scalar, _INDEX(0))
    return builder.shuffle_vector(first, vector, ir.VectorType(_INDEX, width)(None))


def _element(kind: Any) -> Any:
    return getattr(kind, "element", kind)


def _as(kind: Any, value: Any) -> Any:
    if isinstance(value, Value):
        return value.code
    value = float(value) if _element(kind) == FLOAT else int(value)
    return kind([value] * kind.count) if isinstance(kind, ir.VectorType) else kind(value)


def _alike(*values: Any) -> tuple[Any, list[Any]]:
    """Plain numbers take the type of the first `Value` among them."""
    first = next(value for value in values if isinstance(value, Value))
    return first.builder, [_as(first.type, value) for value in values]


def _arithmetic(floats: str, integers: str, swapped: bool = False) -> Any:
    def operator(a: "Value", b: Any) -> "Value":
        if isinstance(b, Memory):
            return NotImplemented
        builder, operands = _alike(b, a) if swapped else _alike(a, b)
        name = floats if _element(a.type) == FLOAT else integers
        return Value(builder, getattr(builder, name)(*operands))

    return operator


def _comparison(symbol: str) -> Any:
    def operator(a: "Value", b: Any) -> "Value":
        builder, operands = _alike(a, b)
        floats = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        compare = floats if _element(a.type) == FLOAT else builder.icmp_signed
        return Value(builder, compare(symbol, *operands))

    return operator


class Value:
    """A float, an integer or a truth value, or a vector of them."""

    def __init__(self, builder: Any, code: Any) -> None:
        self.builder, self._code, self.type = builder, code, code.type

    @property
    def code(self) -> Any:
        return self._code

    __add__, __radd__ = _arithmetic("fadd", "add"), _arithmetic("fadd", "add", True)
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", True)
    __mul__, __rmul__ = _arithmetic("fmul", "mul"), _arithmetic("fmul", "mul", True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv", "sdiv"), _arithmetic("fdiv", "sdiv", True)
    __and__, __or__, __xor__ = (_arithmetic("", name) for name in ("and_", "or_", "xor"))
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "lshr")
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = map(
        _comparison, ("<", "<=", ">", ">=", "==", "!=")
    )

    def __neg__(self) -> "Value":
        return Value(self.builder, self.builder.fneg(self.code))

    def __invert__(self) -> "Value":
        return self == 0

    def __abs__(self) -> "Value":
        return _intrinsic("fabs", self)

    def __bool__(self) -> bool:
        raise TypeError("a Value is not known until the code runs: use `where` or `Code.when`")

    def __getitem__(self, lane: Any) -> "Value":
        return Value(self.builder, self.builder.extract_element(self.code, _as(INTEGER, lane)))

    def like(self, value: Any) -> "Value":
        return Value(self.builder, _as(self.type, value))

    def whole(self) -> "Value":
        """A float as an integer."""
        return self._cast("fptosi", INTEGER)

    def reinterpreted(self) -> "Value":
        """The bits of a float as an integer, or the other way round."""
        return self._cast("bitcast", INTEGER if _element(self.type) == FLOAT else FLOAT)

    def number(self) -> "Value":
        """A truth value as 0 or 1, or a count as a float."""
        return self._cast("uitofp", FLOAT)

    def _cast(self, how: str, element: Any) -> "Value":
        vector = isinstance(self.type, ir.VectorType)
        kind = ir.VectorType(element, self.type.count) if vector else element
        return Value(self.builder, getattr(self.builder, how)(self.code, kind))


class Variable(Value):
    """A value that can be `set`, and is read afresh at each use."""

    def __init__(self, first: Value) -> None:
        super().__init__(first.builder, first.code)
        here = self.builder.block
        self.builder.position_at_start(self.builder.function.entry_basic_block)
        self._place = self.builder.alloca(self.type)
        self.builder.position_at_end(here)
        self.set(first)

    @property
    def code(self) -> Any:
        return self.builder.load(self._place)

    def set(self, value: Any) -> None:
        self.builder.store(_as(self.type, value), self._place)


class Memory:
    """Consecutive values of one type. `memory + i` begins at the i-th."""

    def __init__(self, builder: Any, address: Any, kind: Any) -> None:
        convert = builder.inttoptr if address.type == INTEGER else builder.bitcast
        self.builder, self.kind, self.pointer = builder, kind, convert(address, kind.as_pointer())

    def __add__(self, offset: Any) -> "Memory":
        return Memory(self.builder, self._at(offset), self.kind)

    def __getitem__(self, index: Any) -> Value:
        return Value(self.builder, self.builder.load(self._at(index), align=8))

    def __setitem__(self, index: Any, value: Any) -> None:
        self.builder.store(_as(self.kind, value), self._at(index), align=8)

    def of(self, kind: Any) -> "Memory":
        return Memory(self.builder, self.pointer, kind)

    def _at(self, index: Any) -> Any:
        return self.builder.gep(self.pointer, [_as(INTEGER, index)], inbounds=True)


class Code:
    """The loops and branches of a function that works on `width` lanes.

    The body of a `for` over one of these loops is run once, to be written.
    """

    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.width = builder, width
        self.floats = ir.VectorType(FLOAT, width)

    def integer(self, value: Any) -> Value:
        return Value(self.builder, _as(INTEGER, value))

    def lanes(self, value: Any) -> Value:
        """A number, or a single `Value`, in every lane."""
        if isinstance(value, Value):
            return Value(self.builder, broadcast(self.builder, value.code, self.width))
        return Value(self.builder, _as(self.floats, value))

    def counted(self, count: Any) -> Value:
        """An integer as a float in every lane."""
        return self.lanes(self.integer(count).number())

    def gathered(self, value_of: Callable[[int], Value]) -> Value:
        vector = self.floats(ir.Undefined)
        for lane in range(self.width):
            vector = self.builder.insert_element(vector, value_of(lane).code, _INDEX(lane))
        return Value(self.builder, vector)

    def when(self, condition: Value | bool) -> contextlib.AbstractContextManager[Any]:
        """A mask counts as true if any lane is."""
        return self.builder.if_then(self._truth(condition))

    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        top, body, after = (self.builder.append_basic_block() for _ in range(3))
        self.builder.branch(top)
        self.builder.position_at_end(top)
        self.builder.cbranch(self._truth(condition()), body, after)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(top)
        self.builder.position_at_end(after)

    def range(self, count: Any, unroll: int = _UNROLLED) -> Iterator[Any]:
        if isinstance(count, int) and count <= unroll:
            yield from range(count)
            return
        index = Variable(self.integer(0))
        for _ in self.repeat(lambda: index < count):
            yield index + 0
            index.set(index + 1)

    def cases(self, value: Value | int, cases: Sequence[int]) -> Iterator[int]:
        """Writes the body for each of `cases`. That which equals `value` is run."""
        if isinstance(value, int):
            yield value
            return
        after = self.builder.append_basic_block()
        switch = self.builder.switch(value.code, after)
        for case in cases:
            block = self.builder.append_basic_block()
            switch.add_case(INTEGER(case), block)
            self.builder.position_at_end(block)
            yield case
            self.builder.branch(after)
        self.builder.position_at_end(after)

    def _truth(self, condition: Value | bool) -> Any:
        if not isinstance(condition, Value):
            return ir.IntType(1)(int(condition))
        if not isinstance(condition.type, ir.VectorType):
            return condition.code
        word = ir.IntType(condition.type.count)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(condition.code, word), word(0))


def call(name: str, *values: Any) -> Value:
    """A function whose arguments and result all have one type."""
    builder, operands = _alike(*values)
    kind = operands[0].type
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(kind, [kind] * len(operands)), name
    )
    return Value(builder, builder.call(function, operands))


def _intrinsic(name: str, *values: Any) -> Value:
    kind = next(value.type for value in values if isinstance(value, Value))
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    return call(f"llvm.{name}.{suffix}", *values)


def fma(a: Any, b: Any, c: Any) -> Value:
    """a * b + c, in one instruction and with one rounding on processors that have it."""
    return _intrinsic("fmuladd", a, b, c)


def sqrt(x: Value) -> Value:
    return _intrinsic("sqrt", x)


def floor(x: Value) -> Value:
    return _intrinsic("floor", x)


def where(condition: Value, a: Any, b: Any) -> Value:
    """Two plain numbers are taken for floats."""
    if not (isinstance(a, Value) or isinstance(b, Value)):
        a = condition.number().like(a)
    builder, operands = _alike(a, b)
    return Value(builder, builder.select(condition.code, *operands))


def minimum(a: Any, b: Any) -> Value:
    """The smaller of two, or `a` if either is NaN."""
    return where(b < a, b, a)


def maximum(a: Any, b: Any) -> Value:
    """The larger of two, or `a` if either is NaN."""
    return where(b > a, b, a)
