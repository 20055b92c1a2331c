"""Runs a function's replicates by turns, so that their calls of the solvers share lanes."""

import contextlib
import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from ecosweep.errors import EcosweepError
from ecosweep.notices import logger
from ecosweep.sweep.code.calling.shared_state import SharedState

if TYPE_CHECKING:
    from ecosweep.solvers.company import Member

MOST_MEMBERS = 128
_FEWEST = 16
_MOST_BYTES = 64e6
_SECONDS = 0.5
_GAIN = 4
"""Lanes save about so many times what they take. Watching large data can cost more."""
_FORGIVEN = 3
"""Changes that may be no more than a cache being filled."""


class Turns:
    def __init__(self, title: str, simulate: object, writes: Callable[[], int]) -> None:
        """`writes` counts the files that the model has written, and the programs it has started."""
        self._title, self._simulate, self._writes = title, simulate, writes
        self._looking = 0.0
        self._pool: list[Member] = []
        self._shared: SharedState | None = None
        self._size, self._upsets, self._alone = _FEWEST, 0, 1

    @property
    def are_useful(self) -> bool:
        return "ecosweep.solvers" in sys.modules

    def size(self) -> int:
        """How many replicates to take next. The first is alone, as it may import and prepare."""
        if self._alone or not self.are_useful:
            self._alone = max(self._alone - 1, 0)
            return 1
        return self._size

    def take(
        self, tasks: Sequence[Callable[[], Any]], starting: Callable[[int], None]
    ) -> list[Any]:
        """The results of the first few tasks. There are none if they got in each other's way."""
        from ecosweep.solvers.company import Member, serve

        members: list[Member] = []
        began, held, solving, self._looking = time.perf_counter(), 0, 0.0, 0.0
        self._shared = self._shared or SharedState(self._simulate, self._writes)
        try:
            for number, task in enumerate(tasks):
                starting(number)
                if number == len(self._pool):
                    self._pool.append(Member())
                members.append(member := self._pool[number])
                member.begin(task)
                self._look()
                held += member.job.array.nbytes if member.job else 0
                if held > _MOST_BYTES or time.perf_counter() - began > _SECONDS:
                    break
            while waiting := [member for member in members if member.job]:
                before = time.perf_counter()
                serve(waiting)
                solving += time.perf_counter() - before
                for member in waiting:
                    member.advance()
                    self._look()
        except (_Upset, EcosweepError) as trouble:
            for each in [member, *reversed(members)]:  # First that which has changed something.
                with contextlib.suppress(EcosweepError):
                    each.finish()
            self._pool.clear()
            if isinstance(trouble, _Upset):
                self._give_way(str(trouble))
            else:  # The first replicate to fail is found by running them in order.
                self._alone = len(members)
            return []
        pace = (time.perf_counter() - began) / len(members)
        self._size = int(min(max(_SECONDS / pace, _FEWEST), MOST_MEMBERS))
        if self._looking > _GAIN * solving + 1e-4 * len(members):
            self._alone, self._shared = 20 * len(members), None
        return [member.result for member in members]

    def _look(self) -> None:
        assert self._shared is not None
        before = time.perf_counter()
        if change := self._shared.change():
            raise _Upset(change)
        self._looking += time.perf_counter() - before

    def _give_way(self, change: str) -> None:
        self._shared, self._upsets = None, self._upsets + 1
        self._alone = 8**self._upsets
        if self._upsets == _FORGIVEN:
            logger.info(
                f"{self._title} changes {change} as it runs, so its replicates cannot share the "
                "solver's lanes, and may take several times as long."
            )


class _Upset(Exception):
    pass
