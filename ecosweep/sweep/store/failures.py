"""Replicates that gave no result, and what a sweep wants done about them."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any, NamedTuple


class Fate(IntEnum):
    """The statuses that ecosweep gives. They follow those that a model can give."""

    FAILED = 5
    CRASHED = 6
    TIMED_OUT = 7


class Omission(IntEnum):
    """The status, in a cube alone, of a replicate past the point where `precision` stopped."""

    NOT_RUN = 8


class Failure(NamedTuple):
    row: int
    replicate: int
    fate: Fate
    message: str
    timeout: float | None = None
    """The seconds that it was given."""
    attempt: int = 1
    """How often it has been tried: 0 if only by earlier code, whose values were adopted."""

    @classmethod
    def from_json(cls, fields: list[Any]) -> Failure:
        failure = cls(*fields)
        return failure._replace(fate=Fate(failure.fate))


class Policy(NamedTuple):
    """A sweep's `on_error` and `timeout`."""

    record: bool = False
    timeout: float | None = None

    def accepts(self, failure: Failure) -> bool:
        """Whether a stored failure is an answer, and no reason to try again."""
        more_time = (self.timeout or math.inf) > (failure.timeout or math.inf)
        hopeful = not failure.attempt or (failure.fate == Fate.TIMED_OUT and more_time)
        return self.record and not hopeful
