"""Runs a function's bytecode, with stand-ins for the time and the state.

Operator overloading alone would not do. It cannot take both arms of an `if`, nor put a stand-in
into `np.zeros(n)`, nor refuse a random draw before it is made. The source is not needed either,
and so cannot be out of date. An instruction that is not known here makes a function unrecordable.
"""

import builtins
import functools
import operator
from collections.abc import Callable
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np

from ecosweep.fingerprint.reach import is_local_code
from ecosweep.solvers.recording import heap
from ecosweep.solvers.recording.branches import RETURNED, Branches, Path, Undecided
from ecosweep.solvers.recording.calls import Caller
from ecosweep.solvers.recording.decoding import Jump, bind, decode
from ecosweep.solvers.recording.tape import Unrecordable
from ecosweep.solvers.recording.traced import Recording, StandIn, Traced

_NULL: Any = object()
_SIMPLE = {Traced, float, int}
_DEEPEST = 40
_REASONS = {
    "TRY": "uses `try`",
    "STORE_GLOBAL": "changes a global variable",
    "STORE_ATTR": "changes an attribute",
}
_FUNCTION_PARTS = {8: "closure", 4: "annotations", 2: "kwdefaults", 1: "defaults"}


class _Raised(Exception):
    """Every path of a call has come to a `raise`."""


class Interpreter(Caller):
    def __init__(self, tape: Recording) -> None:
        super().__init__(tape)
        self.frames: list[Frame] = []

    def enter(self, function: FunctionType, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if len(self.frames) > _DEEPEST:
            raise Unrecordable("recurses too deeply")
        self.frames.append(frame := Frame(self, function, bind(function, args, kwargs)))
        try:
            return frame.run()
        except Exception as error:
            if isinstance(error, _Raised) and len(self.frames) > 1:
                raise
            refusal = Unrecordable.of(error)
            if not refusal.place and is_local_code(file := function.__code__.co_filename):
                refusal.place = file, frame.line
            raise refusal from None
        finally:
            self.frames.pop()


@functools.lru_cache(1024)
def _program(code: CodeType) -> list[tuple[Callable[..., Any], Any, int]]:
    return [
        (run, argument, line) if (run := getattr(Frame, name, None)) else (_unknown, name, line)
        for name, argument, line in decode(code)
    ]


def _unknown(frame: "Frame", name: str) -> None:
    raise Unrecordable(_REASONS.get(name, f"uses a part of Python that is not compiled ({name})"))


class Frame:
    """One call. A method named in capitals is an instruction, and may return where to go next."""

    def __init__(self, caller: Interpreter, function: FunctionType, names: dict[str, Any]) -> None:
        self.caller, self.tape, self.function = caller, caller.tape, function
        self.branches = Branches(self.tape, Path(names))
        self.names, self.stack = names, self.branches.path.stack
        self.line = function.__code__.co_firstlineno
        self.keywords: tuple[str, ...] = ()
        self.yielded: list[Any] | None = None

    def run(self) -> Any:
        program, branches, at = _program(self.function.__code__), self.branches, 0
        while at >= 0:
            run, argument, self.line = program[at]
            try:
                jump = run(self, argument)
            except _Raised:
                if not branches.waiting:
                    raise
                at = self._take_up(branches.take_turns(dropped=True))
                continue
            at = at + 1 if jump is None else jump.target
            if branches.waiting:
                branches.path.next, branches.path.place = at, at if jump is None else jump.place
                at = self._take_up(branches.take_turns())
        return self.stack[-1] if self.yielded is None else self.yielded

    def _take_up(self, path: Path) -> int:
        self.names, self.stack = path.names, path.stack
        return path.next

    def _pop(self, count: int) -> list[Any]:
        start = len(self.stack) - count
        taken, self.stack[start:] = self.stack[start:], []
        return taken

    def _push_variable(self, name: str, value: Any) -> None:
        if value is Undecided or value is heap.EMPTY:
            raise Unrecordable(f"uses `{name}`, which is unset, or unlike in the arms of an `if`")
        self.stack.append(self.caller.current(value))

    # Variables

    def LOAD_CONST(self, value: Any) -> None:
        self.stack.append(value)

    def LOAD_FAST(self, name: str) -> None:
        if type(value := self.names.get(name, heap.EMPTY)) in _SIMPLE:
            self.stack.append(value)
        else:
            self._push_variable(name, value)

    def LOAD_FAST_AND_CLEAR(self, name: str) -> None:
        self.stack.append(self.names.pop(name, heap.EMPTY))

    def STORE_FAST(self, name: str) -> None:
        self.names[name] = self.stack.pop()

    def DELETE_FAST(self, name: str) -> None:
        del self.names[name]

    def MAKE_CELL(self, name: str) -> None:
        self.names[name] = self.tape.heap.own(CellType(self.names.get(name, heap.EMPTY)))

    def LOAD_DEREF(self, name: str) -> None:
        self._push_variable(name, heap.content(self.names[name]))

    def STORE_DEREF(self, name: str) -> None:
        self.tape.heap.change(self.names[name])
        self.names[name].cell_contents = self.stack.pop()

    def LOAD_GLOBAL(self, name: str) -> None:
        space = self.function.__globals__
        self.stack.append(space[name] if name in space else vars(builtins)[name])

    def LOAD_ATTR(self, name: str) -> None:
        self.stack[-1] = self.caller.attribute(self.stack[-1], name)

    def LOAD_SUPER_ATTR(self, name: str) -> None:
        _, kind, instance = self._pop(3)
        self.stack.append(getattr(super(kind, instance), name))

    def IMPORT_NAME(self, name: str) -> None:
        level, wanted = self._pop(2)
        self.stack.append(__import__(name, self.function.__globals__, None, wanted, level))

    def IMPORT_FROM(self, name: str) -> None:
        self.stack.append(getattr(self.stack[-1], name))

    # The stack

    def PUSH_NULL(self, _: None) -> None:
        self.stack.append(_NULL)

    def POP_TOP(self, _: None) -> None:
        self.stack.pop()

    POP_ITER = POP_TOP

    def COPY(self, depth: int) -> None:
        self.stack.append(self.stack[-depth])

    def SWAP(self, depth: int) -> None:
        self.stack[-1], self.stack[-depth] = self.stack[-depth], self.stack[-1]

    # Operators

    def BINARY_OP(self, operation: Callable[..., Any]) -> None:
        b = self.stack.pop()
        self.stack[-1] = self.caller.operate(operation, self.stack[-1], b)

    def IN_PLACE(self, operations: tuple[Any, Any]) -> None:
        self.stack.append(self.caller.update(*operations, *self._pop(2)))

    def UNARY_OP(self, operation: Callable[..., Any]) -> None:
        if operation is operator.invert and type(x := self.stack[-1]) is Traced and not x.shape:
            raise Unrecordable("applies `~` to one truth value, which may give -1 or -2")
        self.stack[-1] = self.tape.heap.own_if_new([operation(self.stack[-1])])

    def UNARY_NOT(self, _: None) -> None:
        truth = self.caller.truth(self.stack[-1])
        self.stack[-1] = ~truth if isinstance(truth, StandIn) else not truth

    def IS_OP(self, negated: int) -> None:
        a, b = self._pop(2)
        if any(isinstance(x, StandIn) and isinstance(y, bool) for x, y in ((a, b), (b, a))):
            raise Unrecordable("asks whether a comparison `is` True or False")
        self.stack.append((a is b) != negated)

    def CONTAINS_OP(self, negated: int) -> None:
        item, box = self._pop(2)
        self.stack.append((item in self.caller.iterable(box)) != negated)

    def BINARY_SUBSCR(self, _: None) -> None:
        index = self.stack.pop()
        self.stack[-1] = self.caller.item(self.stack[-1], index)

    def STORE_SUBSCR(self, _: None) -> None:
        value, box, index = self._pop(3)
        self.caller.store(box, index, value)

    # Containers and text

    def BUILD_TUPLE(self, count: int) -> None:
        self.stack.append(tuple(self._pop(count)))

    def BUILD_LIST(self, count: int) -> None:
        self.stack.append(self.tape.heap.own(self._pop(count)))

    def BUILD_MAP(self, count: int) -> None:
        items = self._pop(2 * count)
        self.stack.append(self.tape.heap.own(dict(zip(items[::2], items[1::2], strict=True))))

    def BUILD_CONST_KEY_MAP(self, count: int) -> None:
        *values, keys = self._pop(count + 1)
        self.stack.append(self.tape.heap.own(dict(zip(keys, values, strict=True))))

    def BUILD_SLICE(self, count: int) -> None:
        self.stack.append(slice(*self._pop(count)))

    def _grow(self, method: Callable[..., Any], count: int, depth: int) -> None:
        items = self._pop(count)
        self.tape.heap.change(self.stack[-depth])
        method(self.stack[-depth], *items)

    def LIST_APPEND(self, depth: int) -> None:
        self._grow(list.append, 1, depth)

    def LIST_EXTEND(self, depth: int) -> None:
        self._grow(lambda box, more: box.extend(self.caller.iterable(more)), 1, depth)

    def MAP_ADD(self, depth: int) -> None:
        self._grow(operator.setitem, 2, depth)

    def DICT_UPDATE(self, depth: int) -> None:
        self._grow(dict.update, 1, depth)

    def LIST_TO_TUPLE(self, _: None) -> None:
        self.stack[-1] = tuple(self.stack[-1])

    def UNPACK_SEQUENCE(self, count: int) -> None:
        if len(items := list(self.caller.iterable(self.stack.pop()))) != count:
            raise ValueError(f"{len(items)} values to unpack into {count}")
        self.stack += reversed(items)

    def UNPACK_EX(self, counts: int) -> None:
        items = list(self.caller.iterable(self.stack.pop()))
        start, stop = counts & 255, len(items) - (counts >> 8)
        if stop < start:
            raise ValueError("too few values to unpack")
        items[start:stop] = [self.tape.heap.own(items[start:stop])]
        self.stack += reversed(items)

    def FORMAT_VALUE(self, flags: int) -> None:
        value, *spec = self._pop(1 + flags // 4)
        if not isinstance(value, StandIn):  # Such text is good for a `raise` and nothing else.
            value = format([lambda v: v, str, repr, ascii][flags & 3](value), *spec)
        self.stack.append(value)

    def FORMAT_SIMPLE(self, _: None) -> None:
        self.FORMAT_VALUE(0)

    def FORMAT_WITH_SPEC(self, _: None) -> None:
        self.FORMAT_VALUE(4)

    def BUILD_STRING(self, count: int) -> None:
        parts = self._pop(count)
        self.stack.append(self.tape.time() if self.tape.among(parts) else "".join(parts))

    # Branches and loops

    def JUMP(self, jump: Jump) -> Jump:
        if jump.into_while and self.branches.waiting:
            raise Unrecordable("has a `while` loop that depends on the time or the state")
        return jump

    def _jump_if(self, wanted: bool, jump: Jump, keep: bool = False) -> Jump | None:
        truth = self.caller.truth(self.stack[-1] if keep else self.stack.pop())
        if isinstance(truth, Traced):
            guards = [frame.branches.path.guard for frame in self.caller.frames[:-1]]
            outer = [guard for guard in guards if guard is not None]
            self.branches.fork(truth if wanted else ~truth, jump.target, jump.place, outer)
            self.JUMP(jump)
        elif truth == wanted:
            return self.JUMP(jump)
        self._pop(keep)
        return None

    def POP_JUMP_IF_TRUE(self, jump: Jump) -> Jump | None:
        return self._jump_if(True, jump)

    def POP_JUMP_IF_FALSE(self, jump: Jump) -> Jump | None:
        return self._jump_if(False, jump)

    def JUMP_IF_TRUE_OR_POP(self, jump: Jump) -> Jump | None:
        return self._jump_if(True, jump, keep=True)

    def JUMP_IF_FALSE_OR_POP(self, jump: Jump) -> Jump | None:
        return self._jump_if(False, jump, keep=True)

    def POP_JUMP_IF_NONE(self, jump: Jump) -> Jump | None:
        return self.JUMP(jump) if self.stack.pop() is None else None

    def POP_JUMP_IF_NOT_NONE(self, jump: Jump) -> Jump | None:
        return None if self.stack.pop() is None else self.JUMP(jump)

    def GET_ITER(self, _: None) -> None:
        if type(self.stack[-1]) is not _Round:
            self.stack[-1] = _Round(self.caller.iterable(self.stack[-1]))

    def FOR_ITER(self, end: Jump) -> Jump | None:
        if (item := next(self.stack[-1].items, _NULL)) is _NULL:
            self.stack.pop()
            return end
        if any(self.stack[-1] is each for path in self.branches.waiting for each in path.stack):
            raise Unrecordable("leaves a loop in a way that is not compiled")
        self._push_variable("an item", item)
        return None

    def RETURN_VALUE(self, _: None) -> Jump:
        self.names.clear()
        del self.stack[:-1]
        return Jump(-1, RETURNED, False)

    def RAISE_VARARGS(self, _: int) -> None:
        guards = [frame.branches.path.guard for frame in self.caller.frames]
        self.tape.raise_where([guard for guard in guards if guard is not None])
        raise _Raised

    # Calls. A generator is run to its end at once, and gives a list.

    def RETURN_GENERATOR(self, _: None) -> None:
        self.yielded = self.tape.heap.own([])
        self.stack.append(None)

    def YIELD_VALUE(self, _: Any) -> None:
        self.caller.update(operator.add, operator.iadd, self.yielded, [self.stack.pop()])
        self.stack.append(None)

    def BEFORE_WITH(self, _: None) -> None:
        if type(self.stack.pop()) is not np.errstate:
            raise Unrecordable("uses `with`")
        self.stack += [_leave_errstate, None]

    def KW_NAMES(self, names: tuple[str, ...]) -> None:
        self.keywords = names

    def CALL_KW(self, count: int) -> None:
        self.keywords = self.stack.pop()
        self.CALL(count)

    def CALL(self, count: int) -> None:
        names, self.keywords = self.keywords, ()
        kwargs = dict(zip(names, self._pop(len(names)), strict=True)) if names else {}
        self._call(self._pop(count - len(names)), kwargs)

    def CALL_FUNCTION_EX(self, has_keywords: bool) -> None:
        kwargs = self.stack.pop() if has_keywords else _NULL
        self._call(self.caller.iterable(self.stack.pop()), {} if kwargs is _NULL else dict(kwargs))

    def _call(self, args: Any, kwargs: dict[str, Any]) -> None:
        function, *first = (each for each in self._pop(2) if each is not _NULL)
        if function is super:
            instance = self.names[self.function.__code__.co_varnames[0]]
            instance = instance.cell_contents if type(instance) is CellType else instance
            self.stack.append(super(*args or (self.names["__class__"].cell_contents, instance)))
            return
        self.stack.append(self.caller.call(function, *first, *args, **kwargs))

    def MAKE_FUNCTION(self, flags: int) -> None:
        code = self.stack.pop()
        parts = {name: self.stack.pop() for bit, name in _FUNCTION_PARTS.items() if flags & bit}
        self.stack.append(self._function(code, **parts))

    def SET_FUNCTION_ATTRIBUTE(self, bit: int) -> None:
        part, old = self._pop(2)
        parts = {name: getattr(old, f"__{name}__") for name in _FUNCTION_PARTS.values()}
        self.stack.append(self._function(old.__code__, **parts | {_FUNCTION_PARTS[bit]: part}))

    def _function(self, code: CodeType, **parts: Any) -> FunctionType:
        closure = parts.get("closure") or tuple(CellType() for _ in code.co_freevars)
        made = FunctionType(code, self.function.__globals__, None, parts.get("defaults"), closure)
        made.__kwdefaults__ = parts.get("kwdefaults")
        return made


class _Round:
    """The iterator of a `for` loop. No other kind is let in, as it could outlive the call."""

    def __init__(self, items: Any) -> None:
        self.items = iter(items)


def _leave_errstate(*_: None) -> None:
    pass
