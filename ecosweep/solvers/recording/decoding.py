"""A function's bytecode, with the differences between versions of Python smoothed over."""

import dis
import functools
import inspect
import operator
import sys
from collections.abc import Iterator
from itertools import pairwise
from types import CellType, CodeType, FunctionType
from typing import Any, NamedTuple

_NO_WORK = {"NOP", "RESUME", "PRECALL", "EXTENDED_ARG", "COPY_FREE_VARS", "NOT_TAKEN"}
_RAW = {"FORMAT_VALUE", "CONVERT_VALUE", "MAKE_FUNCTION", "SET_FUNCTION_ATTRIBUTE"}
_SAME = {
    "LOAD_FAST_CHECK": "LOAD_FAST",
    "LOAD_CLOSURE": "LOAD_FAST",
    "LOAD_SMALL_INT": "LOAD_CONST",
    "COMPARE_OP": "BINARY_OP",
    "JUMP_NO_INTERRUPT": "JUMP",
    "DICT_MERGE": "DICT_UPDATE",
}
_OPERATORS = {
    **{"+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod"},
    **{"**": "pow", "@": "matmul", "&": "and", "|": "or", "^": "xor", "<<": "lshift"},
    **{">>": "rshift", "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"},
}
_NO_NEXT = {"JUMP", "RETURN_VALUE", "RAISE_VARARGS", "RERAISE"}
_READING_A_VARIABLE = {"LOAD_FAST", "LOAD_FAST_AND_CLEAR", "DELETE_FAST"}
_READING_A_VARIABLE |= {"LOAD_DEREF", "STORE_DEREF", "MAKE_CELL"}
_UNARY = {"NEGATIVE": operator.neg, "POSITIVE": operator.pos, "INVERT": operator.invert}


class Jump(NamedTuple):
    target: int
    place: float
    """The target; or for a jump back, just past the loop, where it waits for the other paths."""
    into_while: bool


class Instruction(NamedTuple):
    name: str
    argument: Any
    line: int


def decode(code: CodeType) -> list[Instruction]:
    """Return the instructions, or only `TRY` if the function handles exceptions.

    A `try` is allowed in `__getattr__`, where a class of parameters turns a missing key into a
    missing attribute. Its handler is never traced, because any exception ends the tracing.
    """
    found: list[Instruction] = []
    index, jumps, line = {}, {}, code.co_firstlineno
    for each in dis.get_instructions(code):
        index[each.offset] = len(found)
        line = (each.positions and each.positions.lineno) or line
        if each.opcode in dis.hasjrel:
            jumps[len(found)] = each.argval
        for name, argument in _simplified(each, code):
            if name == "CALL" and found[-1].name == "KW_NAMES":
                found[-1], name = found[-1]._replace(name="LOAD_CONST"), "CALL_KW"
            found.append(Instruction(name, argument, line))
    handlers = [(i, b) for i, (a, b) in enumerate(pairwise(found)) if a.name == "PUSH_EXC_INFO"]
    for _, first in handlers:
        if first.name != "WITH_EXCEPT_START" and code.co_name != "__getattr__":
            return [first._replace(name="TRY")]
    # Handlers come last, and their jumps back into the body close no loop.
    body = handlers[0][0] if handlers else len(found)
    loop_ends = {index[offset]: i for i, offset in jumps.items() if index[offset] <= i < body}
    for start in loop_ends:  # An arm that leaves a `for` may come after its last jump back.
        if found[start].name == "FOR_ITER":
            loop_ends[start] = max(loop_ends[start], index[jumps[start]] - 1)
    for i, offset in jumps.items():
        target = index[offset]
        if found[target].name == "END_FOR":  # FOR_ITER passes over it, and over what goes with it.
            target += 1 + (sys.version_info >= (3, 13))
        back = target <= i < body
        into_while = back and found[target].name != "FOR_ITER"
        jump = Jump(target, loop_ends[target] + 0.5 if back else target, into_while)
        found[i] = found[i]._replace(argument=jump)
    return found


def live_variables(instructions: list[Instruction]) -> list[frozenset[str]]:
    """Return, for each instruction, the variables that may be read before they are next set."""
    live: list[frozenset[str]] = [frozenset()] * (len(instructions) + 1)
    changed = True
    while changed:
        changed = False
        for i, (name, argument, _) in reversed(list(enumerate(instructions))):
            found = frozenset() if name in _NO_NEXT else live[i + 1]
            if isinstance(argument, Jump):
                found |= live[argument.target]
            elif name == "STORE_FAST":
                found -= {argument}
            elif name in _READING_A_VARIABLE:
                found |= {argument}
            if found != live[i]:
                live[i], changed = found, True
    return live


def _simplified(each: dis.Instruction, code: CodeType) -> Iterator[tuple[str, Any]]:
    name, flags = each.opname, each.arg or 0
    if name == "CALL_INTRINSIC_1":
        name = each.argrepr.removeprefix("INTRINSIC_")
    for word in ("_FORWARD", "_BACKWARD", "_BORROW"):
        name = name.replace(word, "")
    name = _SAME.get(name, name)
    if name in _NO_WORK:
        return
    if name.count("FAST") == 2:
        first, second = name.split("FAST_")
        yield from zip((first + "FAST", second), each.argval, strict=True)
    elif name == "BINARY_OP":
        symbol = each.argrepr.removeprefix("bool(").removesuffix(")")
        if symbol == "[]":
            yield "BINARY_SUBSCR", None
        elif symbol in _OPERATORS:
            yield name, getattr(operator, f"__{_OPERATORS[symbol]}__")
            if each.argrepr.startswith("bool("):
                yield "TO_BOOL", None
        else:
            word = _OPERATORS[symbol[:-1]]
            yield "IN_PLACE", (getattr(operator, f"__{word}__"), getattr(operator, f"__i{word}__"))
    elif name.removeprefix("UNARY_") in _UNARY:
        yield "UNARY_OP", _UNARY[name.removeprefix("UNARY_")]
    elif name == "RETURN_CONST":
        yield from (("LOAD_CONST", each.argval), ("RETURN_VALUE", None))
    elif name in ("BINARY_SLICE", "STORE_SLICE"):
        yield from (("BUILD_SLICE", 2), (name.replace("SLICE", "SUBSCR"), None))
    elif name == "LOAD_METHOD":
        yield from (("LOAD_ATTR", each.argval), ("PUSH_NULL", None))
    elif name == "KW_NAMES":
        yield name, code.co_consts[flags]
    elif name == "LOAD_ASSERTION_ERROR":
        yield "LOAD_CONST", AssertionError
    elif name == "CALL_FUNCTION_EX":
        yield name, each.arg is None or flags & 1
    else:
        if flags & 1 and name == "LOAD_GLOBAL":
            yield "PUSH_NULL", None
        yield name, flags if name in _RAW else each.argval
        if flags & 1 and name in ("LOAD_ATTR", "LOAD_SUPER_ATTR") and sys.version_info >= (3, 12):
            yield "PUSH_NULL", None


def bind(function: FunctionType, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    """The variables with which a call begins."""
    code = function.__code__
    starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    defaults, missing = function.__defaults__ or (), code.co_argcount - len(args)
    if 0 <= missing <= len(defaults) and not (kwargs or starred or code.co_kwonlyargcount):
        names = dict(
            zip(code.co_varnames, args + defaults[len(defaults) - missing :], strict=False)
        )
    else:
        last = reversed(code.co_varnames[: code.co_argcount])
        names = dict(zip(last, reversed(defaults), strict=False))
        bound = _signature(code).bind_partial(*args, **kwargs)
        bound.apply_defaults()
        names |= (function.__kwdefaults__ or {}) | bound.arguments
        if not names.keys() >= bound.signature.parameters.keys():
            raise TypeError(f"{function.__name__} is called with too few arguments")
    if code.co_freevars:
        names.update(zip(code.co_freevars, function.__closure__ or (), strict=True))
    return names


@functools.lru_cache(256)
def _signature(code: CodeType) -> inspect.Signature:
    cells = tuple(CellType() for _ in code.co_freevars)
    return inspect.signature(FunctionType(code, {}, closure=cells))
