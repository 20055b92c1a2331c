"""Finds the global sets whose order a function plainly uses. A copy of a set may have another.

A loop or a bare `list(members)` is not reported, as its result often does not depend on the order.
"""

import dis
from collections.abc import Iterator, Mapping
from types import CodeType

from ecosweep.sweep.code.live import bytecode

_KEEP_THE_ORDER = ("list", "tuple", "iter")
_USE_THE_ORDER = ("zip", "enumerate", "next", ".choice", ".permutation")
_IGNORED = ("PRECALL", "PUSH_NULL", "KW_NAMES", "NOP", "EXTENDED_ARG")


def sets_used_in_order(code: CodeType, names: Mapping[str, object]) -> set[str]:
    """Return which of the globals in `names` are such sets."""
    sets = {n for n, value in names.items() if _has_several_orders(value)}
    if not sets:
        return sets
    return sets & {name for each in bytecode.nested(code) for name in _used_in_order(each)}


def _has_several_orders(value: object) -> bool:
    return isinstance(value, set | frozenset) and len(value) > 1


def _used_in_order(code: CodeType) -> Iterator[str]:
    """Follow the top of the stack through simple expressions. An unknown value is `""`."""
    stack: list[str] = []
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            stack.append(step.argval)
        elif step.opname in ("LOAD_FAST", "LOAD_DEREF", "LOAD_CONST"):
            stack.append("")
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            stack[-1:] = [f".{step.argval}"]
        elif step.opname == "BINARY_SUBSCR":
            yield from stack[-2:-1]
            stack[-2:] = [""]
        elif step.opname == "CALL" and len(stack) > step.argval:
            function, *arguments = stack[-step.argval - 1 :]
            if function in _USE_THE_ORDER:
                yield from arguments
            kept = arguments[0] if function in _KEEP_THE_ORDER and arguments else ""
            stack[-step.argval - 1 :] = [kept]
        elif step.opname not in _IGNORED:
            stack.clear()
