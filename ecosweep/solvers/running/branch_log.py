"""Writes the code that notices when a flag has an outcome that it has not had before."""

from typing import Any

from ecosweep.numerics.emit import Code, Memory, Value, Variable, where


def note_outcomes(code: Code, mask: Value, flags: Memory, seen: Memory, count: Any) -> Value:
    """Add the outcomes of the flags to those `seen`, and return the lanes where one is new."""
    novel = Variable(mask.like(False))
    for i in code.range(count):
        outcome = where(flags[i] != 0, 2.0, 1.0)
        new = mask & (seen[i] != outcome) & (seen[i] != 3)
        seen[i] = where(new, seen[i] + outcome, seen[i])
        novel.set(novel | new)
    return novel
