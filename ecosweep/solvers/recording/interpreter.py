"""Runs a function's bytecode, with stand-ins for the time and the state.

Operator overloading alone would not do. It cannot take both arms of an `if`, nor put a stand-in
into `np.zeros(n)`, nor refuse a random draw before it is made. The source is not needed either,
and so cannot be out of date. An instruction that is not known here makes a function unrecordable.
"""

import builtins
import functools
import inspect
import operator
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ecosweep.fingerprint.reach import is_local_code
from ecosweep.solvers.recording import heap, in_python, kinds
from ecosweep.solvers.recording.branches import RETURNED, Branches, Path
from ecosweep.solvers.recording.calls import Caller
from ecosweep.solvers.recording.decoding import Jump, bind, decode, live_variables
from ecosweep.solvers.recording.merging import Undecided
from ecosweep.solvers.recording.objects import SIMPLE, is_passive, require_passive
from ecosweep.solvers.recording.tape import ZERO, Unrecordable
from ecosweep.solvers.recording.traced import Choice, Recording, Text, Traced

_NULL: Any = object()
_BUILTINS = vars(builtins)
_DEEPEST = 40
_MOST_ROUNDS, _MOST_JUMPS = 40, 3_000_000
_REASONS = {"TRY": "uses `try`", "STORE_GLOBAL": "changes a global variable"}
_FUNCTION_PARTS = {8: "closure", 4: "annotations", 2: "kwdefaults", 1: "defaults"}
_CONVERSIONS: list[Callable[[Any], Any]] = [lambda value: value, str, repr, ascii]
_YIELD = Jump(-2, 0, False)


class _Raised(Exception):
    """Every path of a call has come to an error."""


class Interpreter(Caller):
    def __init__(self, tape: Recording) -> None:
        super().__init__(tape)
        self.depth = self.jumps = 0

    def enter(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        frame = Frame(self, function, bind(function, args, kwargs))
        if function.__code__.co_flags & inspect.CO_GENERATOR:
            return self.made(_Generator(frame))
        return self.resume(frame)

    def resume(self, frame: "Frame") -> Any:
        """Run a call until it returns or yields."""
        if self.depth > _DEEPEST:
            raise Unrecordable("recurses too deeply")
        self.depth += 1
        try:
            return frame.run()
        except Exception as error:
            if isinstance(error, _Raised) and self.depth > 1:
                raise
            always = isinstance(error, _Raised)
            refusal = Unrecordable("always raises an error") if always else Unrecordable.of(error)
            if not refusal.place and is_local_code(file := frame.function.__code__.co_filename):
                refusal.place = file, frame.line
            raise refusal from None
        finally:
            self.depth -= 1

    def guarded_items(self, iterable: Any) -> Iterator[tuple[Any, Traced | None]]:
        items = self.iterable(iterable)
        if type(items) is _Generator:
            return items.guarded()
        return ((self.current(item), None) for item in items)

    def search(self, iterable: Any, wanted: bool) -> Any:
        if type(iterable) is not _Generator or not iterable.is_expression:
            return self.enter(in_python.any_of if wanted else in_python.all_of, (iterable,), {})
        # This makes no path for each item, which would be slow for many species.
        tape = self.tape
        tape.heap.branches.append(search := _Search(tape.number(1.0)))
        unfound: Any = True
        try:
            for item, guard in self.guarded_items(iterable):
                truth = self.truth(item)
                if type(truth) is bool and guard is None:
                    if truth != wanted:
                        continue
                    unfound = False
                    break
                passes = tape.write_pair("eq" if wanted else "ne", tape.lift(truth).slots, ZERO)
                if guard is not None:
                    passes = tape.write_pair("le", guard.slots, passes)
                search.guard = tape.write_pair("mul", search.guard, passes)
                unfound = Traced(tape, search.guard, kinds.BOOL)
        except _Raised:
            if unfound is True:
                raise
        finally:
            tape.heap.branches.remove(search)
        if type(unfound) is bool:
            return unfound != wanted
        return (~unfound).as_kind(kinds.BOOL) if wanted else unfound


class _Search:
    """The open branch in which `any` or `all` has not yet found its answer."""

    def __init__(self, guard: int) -> None:
        self.guard = guard
        self._new: set[int] = set()

    def note(self, box: Any, new: bool) -> None:
        if new:
            self._new.add(id(box))
        elif id(box) not in self._new:
            raise Unrecordable("changes a list or an array within `any` or `all`")


class _Generator:
    """A call of a generator function. It runs only as far as its items are asked for."""

    def __init__(self, frame: "Frame") -> None:
        self._frame = frame
        self.is_expression = frame.function.__code__.co_name == "<genexpr>"

    def __iter__(self) -> "_Generator":
        return self

    def __next__(self) -> Any:
        item, guard = next(self.guarded())
        if guard is not None:
            raise Unrecordable("has a generator whose length depends on the time or the state")
        return item

    def guarded(self) -> Iterator[tuple[Any, Traced | None]]:
        """Yield each item, and the guard of the arm that yields it while other arms wait."""
        frame = self._frame
        while not frame.returned:
            item = frame.caller.resume(frame)
            if not frame.returned:
                guard = Traced(frame.tape, frame.branches.guard, kinds.BOOL)
                yield frame.tape.current(item), guard if frame.branches.waiting else None


class _Program:
    """A function's instructions, each as a method of `Frame` and its argument."""

    def __init__(self, code: CodeType) -> None:
        self.instructions = decode(code)
        self.steps: list[tuple[Callable[..., Any], Any]] = [
            (run, argument) if (run := getattr(Frame, name, None)) else (_unknown, name)
            for name, argument, _ in self.instructions
        ]
        self.live = live_variables(self.instructions)


@functools.lru_cache(1024)
def _program(code: CodeType) -> _Program:
    return _Program(code)


def _unknown(frame: "Frame", name: str) -> None:
    raise Unrecordable(_REASONS.get(name, f"uses a part of Python that is not compiled ({name})"))


class Frame:
    """One call. A method named in capitals is an instruction, and may return where to go next."""

    def __init__(self, caller: Interpreter, function: FunctionType, names: dict[str, Any]) -> None:
        self.caller, self.tape, self.function = caller, caller.tape, function
        self.program = _program(function.__code__)
        self.branches = Branches(self.tape, Path(names), self.program.live)
        self.names, self.stack = names, self.branches.path.stack
        self.at = 0
        """The instruction in hand."""
        self.rounds = 0
        """Of `while` loops that some path has already left."""
        self.yielded = self.returned = False

    @property
    def line(self) -> int:
        return self.program.instructions[self.at].line

    def run(self) -> Any:
        steps, branches, at = self.program.steps, self.branches, 0
        if self.yielded:
            at = self._go_on(self.at + 1, self.at + 1) if branches.waiting else self.at + 1
        while at >= 0:
            self.at = at
            run, argument = steps[at]
            try:
                jump = run(self, argument)
            except _Raised:
                if not branches.waiting:
                    raise
                at = self._take_up(branches.take_turns(dropped=True))
                continue
            if jump is None:
                at += 1
                if at >= branches.nearest:
                    at = self._go_on(at, at)
            elif jump is _YIELD:
                self.yielded = True
                item, self.stack[-1] = self.stack[-1], None
                return item
            else:
                at = self._go_on(jump.target, jump.place) if branches.waiting else jump.target
        self.returned = True
        if self.stack[-1] is Undecided:
            raise Unrecordable("returns too many unlike things from the arms of its `if`s")
        return self.stack[-1]

    def _go_on(self, at: int, place: float) -> int:
        """Return the next instruction, which belongs to a waiting path if that is now behind."""
        branches = self.branches
        if place < branches.nearest:
            return at
        branches.path.next, branches.path.place = at, place
        return self._take_up(branches.take_turns())

    def _take_up(self, path: Path) -> int:
        self.names, self.stack = path.names, path.stack
        return path.next

    def _pop(self, count: int) -> list[Any]:
        start = len(self.stack) - count
        taken, self.stack[start:] = self.stack[start:], []
        return taken

    def _push(self, value: Any) -> None:
        if type(value) is Choice:
            value = self._split(value, None)
        if value is heap.EMPTY:
            self.RAISE_VARARGS(0)
        if value is Undecided:
            raise Unrecordable("uses a variable to which its `if`s give too many unlike things")
        self.stack.append(self.tape.current(value) if self.tape.promoted else value)

    def _split(self, choice: Choice, keep: Callable[[Path | None, Any], None] | None) -> Any:
        """Make a path for each alternative but the last, and return that one.

        `keep` stores an alternative where the choice was, for a new path or for the one in hand.
        """
        tape, alternatives = self.tape, []
        for guard, value in choice.alternatives:
            if value is heap.EMPTY:
                tape.note_arm(guard)
                tape.raise_where(Traced(tape, guard, kinds.BOOL))
            else:
                alternatives.append((guard, value))
        for guard, value in alternatives[:-1]:
            opposite = tape.write_pair("eq", guard, ZERO)
            path = self.branches.fork(guard, opposite, self.at + 1, self.at + 1)
            path.stack.append(tape.current(value))
            if keep:
                keep(path, value)
        value = alternatives[-1][1]
        if keep:
            keep(None, value)
        return value

    # Variables

    def LOAD_CONST(self, value: Any) -> None:
        self.stack.append(value)

    def LOAD_FAST(self, name: str) -> None:
        value = self.names.get(name, heap.EMPTY)
        if type(value) in SIMPLE:
            self.stack.append(value)
        elif type(value) is Choice:
            self._push(self._split(value, functools.partial(self._keep_variable, name)))
        else:
            self._push(value)

    def _keep_variable(self, name: str, path: Path | None, value: Any) -> None:
        (path.names if path else self.names)[name] = value

    def LOAD_FAST_AND_CLEAR(self, name: str) -> None:
        self.stack.append(self.names.pop(name, heap.EMPTY))

    def STORE_FAST(self, name: str) -> None:
        self.names[name] = self.stack.pop()

    def DELETE_FAST(self, name: str) -> None:
        if type(self.names.pop(name)) is Choice:
            raise Unrecordable(f"deletes `{name}`, which may be unset")

    def MAKE_CELL(self, name: str) -> None:
        self.names[name] = self.tape.heap.own(CellType(self.names.get(name, heap.EMPTY)))

    def LOAD_DEREF(self, name: str) -> None:
        cell = self.names[name]
        if type(value := heap.content(cell)) in SIMPLE:
            self.stack.append(value)
        elif type(value) is Choice:
            self._push(self._split(value, functools.partial(self._keep_cell, cell)))
        else:
            self._push(value)

    def _keep_cell(self, cell: CellType, path: Path | None, value: Any) -> None:
        self.tape.heap.change(cell)
        if path:
            path.contents[id(cell)] = value
        else:
            cell.cell_contents = value

    def STORE_DEREF(self, name: str) -> None:
        self.tape.heap.change(self.names[name])
        self.names[name].cell_contents = self.stack.pop()

    def LOAD_GLOBAL(self, name: str) -> None:
        space = self.function.__globals__
        self.stack.append(space[name] if name in space else _BUILTINS[name])

    def LOAD_ATTR(self, name: str) -> None:
        owner = self.stack.pop()
        if type(owner) is ModuleType and name in owner.__dict__:
            self.stack.append(owner.__dict__[name])
        else:
            self._push(self.caller.attribute(owner, name))

    def LOAD_SUPER_ATTR(self, name: str) -> None:
        _, kind, instance = self._pop(3)
        self._push(self.caller.attribute(super(kind, instance), name))

    def STORE_ATTR(self, name: str) -> None:
        value, owner = self._pop(2)
        self.caller.set_attribute(owner, name, value)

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
        b = self.stack.pop()
        self.stack[-1] = self.caller.update(*operations, self.stack[-1], b)

    def UNARY_OP(self, operation: Callable[..., Any]) -> None:
        self.stack[-1] = self.caller.negate(operation, self.stack[-1])

    def UNARY_NOT(self, _: None) -> None:
        truth = self.caller.truth(self.stack[-1])
        self.stack[-1] = (~truth).as_kind(kinds.BOOL) if type(truth) is Traced else not truth

    def TO_BOOL(self, _: None) -> None:
        truth = self.caller.truth(self.stack[-1])
        self.stack[-1] = truth.as_kind(kinds.BOOL) if type(truth) is Traced else truth

    def IS_OP(self, negated: int) -> None:
        self.stack.append(self.caller.identical(*self._pop(2)) != negated)

    def CONTAINS_OP(self, negated: int) -> None:
        item, box = self._pop(2)
        self.stack.append(self.caller.contains(box, item))
        if negated:
            self.UNARY_NOT(None)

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
        require_passive(*items[::2])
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
        require_passive(self.stack[-2])
        self._grow(operator.setitem, 2, depth)

    def DICT_UPDATE(self, depth: int) -> None:
        if type(self.stack[-1]) is not dict:
            require_passive(self.stack[-1])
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
        if type(value) is Text or self.tape.among([value]) or not is_passive(value):
            self.stack.append(Text())
        else:
            self.stack.append(format(_CONVERSIONS[flags & 3](value), *spec))

    def CONVERT_VALUE(self, conversion: int) -> None:
        self.FORMAT_VALUE(conversion)

    def FORMAT_SIMPLE(self, _: None) -> None:
        self.FORMAT_VALUE(0)

    def FORMAT_WITH_SPEC(self, _: None) -> None:
        self.FORMAT_VALUE(4)

    def BUILD_STRING(self, count: int) -> None:
        parts = self._pop(count)
        self.stack.append(Text() if Text in map(type, parts) else "".join(parts))

    # Branches and loops

    def JUMP(self, jump: Jump) -> Jump:
        if jump.into_while and any(path.place > jump.place for path in self.branches.waiting):
            self.rounds += 1
            if self.rounds > _MOST_ROUNDS:
                raise Unrecordable("has a `while` loop that depends on the time or the state")
        self.caller.jumps += 1
        if self.caller.jumps > _MOST_JUMPS:
            raise Unrecordable("has a loop that is too long to compile")
        return jump

    def _jump_if(self, wanted: bool, jump: Jump, keep: bool = False) -> Jump | None:
        truth = self.stack[-1] if keep else self.stack.pop()
        if type(truth) is not bool:
            truth = self.caller.truth(truth)
        if type(truth) is Traced:
            opposite = self.tape.write_pair("eq", truth.slots, ZERO)
            taken, other = (truth.slots, opposite) if wanted else (opposite, truth.slots)
            self.branches.fork(taken, other, jump.target, jump.place)
            self.JUMP(jump)
        elif truth == wanted:
            return self.JUMP(jump)
        if keep:
            self.stack.pop()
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
        iterator, waiting = self.stack[-1], self.branches.waiting
        if waiting and any(iterator is each for path in waiting for each in path.stack):
            raise Unrecordable("leaves a loop in a way that is not compiled")
        if (item := next(iterator.items, _NULL)) is _NULL:
            self.stack.pop()
            return end
        self.stack.append(self.tape.current(item))
        return None

    def RETURN_VALUE(self, _: None) -> Jump:
        self.names.clear()
        del self.stack[:-1]
        return Jump(-1, RETURNED, False)

    def RAISE_VARARGS(self, _: int) -> None:
        self.tape.raise_where()
        raise _Raised

    # Calls

    def RETURN_GENERATOR(self, _: None) -> None:
        self.stack.append(None)

    def YIELD_VALUE(self, _: Any) -> Jump:
        return _YIELD

    def BEFORE_WITH(self, _: None) -> None:
        if type(self.stack.pop()) is not np.errstate:
            raise Unrecordable("uses `with`")
        self.stack += [_leave_errstate, None]

    def CALL_KW(self, count: int) -> None:
        names = self.stack.pop()
        kwargs = dict(zip(names, self._pop(len(names)), strict=True))
        self._call(self._pop(count - len(names)), kwargs)

    def CALL(self, count: int) -> None:
        self._call(self._pop(count), {})

    def CALL_FUNCTION_EX(self, has_keywords: bool) -> None:
        kwargs = self.stack.pop() if has_keywords else _NULL
        self._call(self.caller.iterable(self.stack.pop()), {} if kwargs is _NULL else dict(kwargs))

    def _call(self, args: Any, kwargs: dict[str, Any]) -> None:
        second, function = self.stack.pop(), self.stack.pop()
        if function is _NULL:
            function = second
        elif second is not _NULL:
            args = [second, *args]
        if function is super:
            if not args:
                instance = self.names[self.function.__code__.co_varnames[0]]
                instance = instance.cell_contents if type(instance) is CellType else instance
                args = self.names["__class__"].cell_contents, instance
            self.stack.append(super(*args))
            return
        self._push(self.caller.call(function, *args, **kwargs))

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
