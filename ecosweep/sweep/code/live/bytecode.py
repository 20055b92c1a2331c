"""What a function's compiled code does and names, wherever and however it was written down."""

import bisect
import dis
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType
from typing import Any

Chain = tuple[str, ...]
_PADDING = ("NOP", "EXTENDED_ARG")
_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL", "DELETE_GLOBAL")
_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR")


def spelled(code: CodeType) -> list[Any]:
    """Without its file, its lines or its docstring."""
    steps = _steps(code)
    offsets = [step.offset for step in steps]

    def place(offset: int) -> int:
        return bisect.bisect_left(offsets, offset)

    def argument(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasconst:
            return code.co_consts[step.arg or 0]
        if step.opcode in dis.hasjrel:
            return place(step.argval)
        return step.arg if step.opcode not in dis.hasname else step.argrepr

    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    return [
        (code.co_name, code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount),
        (code.co_flags & 0xFFEF, code.co_varnames, code.co_cellvars, code.co_freevars),
        [(step.opname, argument(step)) for step in steps],
        [(*map(place, each[:3]), *each[3:]) for each in handlers],
    ]


def globals_used(code: CodeType) -> dict[str, set[Chain]]:
    """Each global name, with the attributes that follow it at each use."""
    used: dict[str, set[Chain]] = defaultdict(set)
    for steps in map(_steps, nested(code)):
        for i, step in enumerate(steps):
            if step.opname in _GLOBAL:
                following = takewhile(lambda each: each.opname in _ATTRIBUTE, steps[i + 1 : i + 9])
                used[step.argval].add(tuple(each.argval for each in following))
    return dict(sorted(used.items()))


def imports(code: CodeType) -> Iterator[str]:
    """The modules that it imports as it runs, with a dot for each level up."""
    for steps in map(_steps, nested(code)):
        for i, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                yield "." * steps[i - 2].argval + step.argval


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _PADDING]
