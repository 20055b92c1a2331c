"""Runs a function's replicates by turns, so that their solves can be done in one batch."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ecosweep.errors import EcosweepError
from ecosweep.notices import logger
from ecosweep.numerics import solve_log
from ecosweep.sweep.code.calling.batch_check import BatchCheck, Interference, Outcome
from ecosweep.sweep.code.calling.memory import MemoryGrowth
from ecosweep.sweep.code.calling.shared_state import SharedState
from ecosweep.sweep.code.loading import LoadedModel
from ecosweep.sweep.store.failures import Failure

if TYPE_CHECKING:
    from ecosweep.solvers.company import Member

MOST_MEMBERS = 128
MOST_BYTES = 128e6
"""The memory that waiting replicates may hold between them."""
_FEWEST = 16
_SECONDS = 0.5
_GAIN = 4
"""Lanes save about so many times what they take. Watching large data can cost more."""
_FORGIVEN = 3
"""How many changes to shared state we tolerate before we report that batching is off."""


class Turns:
    """Decides when to batch a function's replicates, and runs the batches."""

    def __init__(self, model: LoadedModel, writes: Callable[[], int]) -> None:
        """`writes` counts the files that the model has written, and the programs it has started."""
        self._model, self._writes = model, writes
        self.allowed = True
        self.has_batched = False
        """Whether any value has come from a replicate that waited while others ran."""
        self.size = _FEWEST
        """How many replicates to take for the next batch."""
        self._pool: list[Member] = []
        self._shared: SharedState | None = None
        self._memory: MemoryGrowth | None = None
        self._check = BatchCheck(model.ref)
        self._has_hidden_state = False
        self._upsets = 0
        self._alone = 0
        """How many replicates are to run alone before the next batch."""
        self._jobs_before = solve_log.kernel_jobs.count

    @property
    def are_useful(self) -> bool:
        """Whether to batch the next replicates. One that ran alone must have had a use for it."""
        if not self.allowed or self._has_hidden_state or self._alone:
            return False
        return solve_log.kernel_jobs.count > self._jobs_before

    def ran_alone(self, replicates: int) -> None:
        self._alone = max(self._alone - replicates, 0)

    def take(
        self,
        tasks: Iterable[Callable[[], Outcome]],
        starting: Callable[[int], None],
        run_alone: Callable[[int], Outcome],
    ) -> list[Outcome]:
        """Return the outcomes of the first few tasks, or none if they have to run alone.

        Raises:
            Interference: The tasks affect each other in a way that `SharedState` does not see.
        """
        if (shared := self._watch_shared_state()) is None:
            return []
        self._memory = self._memory or MemoryGrowth()
        batch = _Interleaving(self._pool, shared, self._memory)
        try:
            with solve_log.collecting(other_threads=True) as from_threads:
                batch.run(tasks, starting)
        except _Upset as upset:
            batch.abandon()
            self._give_way(str(upset))
            return []
        except EcosweepError:
            culprit = batch.running
            batch.abandon()
            if not isinstance(run_alone(culprit), Failure):
                raise Interference from None
            # The first replicate to fail is found by running them in order.
            self._alone = len(batch.members)
            return []
        outcomes = [member.take_result() for member in batch.members]
        if from_threads:  # There is no telling whose solves those were.
            self._has_hidden_state = True
            return []
        if batch.was_crowded:
            self._memory.reset()
        if batch.waited and len(outcomes) > 1:
            self.has_batched = True
            self._check.verify(outcomes, batch.waited, batch.seconds, run_alone)
        self._plan_next(batch)
        return outcomes

    def _watch_shared_state(self) -> SharedState | None:
        """Return None, and stop batching, if the model has state that cannot be watched."""
        if self._shared is None:
            packages = self._model.source.packages if self._model.source else ()
            self._shared = SharedState(self._model.declaration.simulate, self._writes, packages)
        if self._shared.hidden:
            self._has_hidden_state = True
            logger.info(
                f"{self._model.title} uses {self._shared.hidden}, whose state ecosweep cannot "
                "watch. So its solves are not batched, and may take several times as long."
            )
            return None
        return self._shared

    def _plan_next(self, batch: _Interleaving) -> None:
        count = len(batch.members)
        self.size = int(min(max(_SECONDS * count / batch.seconds, _FEWEST), MOST_MEMBERS))
        if not batch.waited:
            self._alone, self._jobs_before = 4 * count, solve_log.kernel_jobs.count
        elif count == 1 and batch.was_crowded:
            self._alone = _FEWEST
        elif batch.looking > _GAIN * batch.solving + 1e-4 * count:
            self._alone, self._shared = 20 * count, None

    def _give_way(self, change: str) -> None:
        self._shared, self._upsets = None, self._upsets + 1
        self._alone = 8**self._upsets
        if self._upsets == _FORGIVEN:
            logger.info(
                f"{self._model.title} changes {change} as it runs. So its solves are not batched, "
                "and may take several times as long."
            )


class _Upset(Exception):
    """A replicate has changed shared state, which the message names."""


class _Interleaving:
    """One batch: each task runs up to its next solve, and then those solves are done together."""

    def __init__(self, pool: list[Member], shared: SharedState, memory: MemoryGrowth) -> None:
        self._pool, self._shared, self._memory = pool, shared, memory
        self.members: list[Member] = []
        self.running = 0
        """The number of the member that ran last."""
        self.waited: list[int] = []
        self.was_crowded = False
        self.seconds = self.solving = self.looking = 0.0
        self._job_bytes = 0
        """The size of the jobs that wait. Their memory is not resident until they have run."""

    def run(self, tasks: Iterable[Callable[[], Outcome]], starting: Callable[[int], None]) -> None:
        from ecosweep.solvers.company import Member, serve

        began = time.perf_counter()
        for number, task in enumerate(tasks):
            starting(number)
            if number == len(self._pool):
                self._pool.append(Member())
            member = self._pool[number]
            self.members.append(member)
            self.running = number
            member.begin(task)
            if member.job:
                self.waited.append(number)
            self._after_turn(member)
            if self.was_crowded or time.perf_counter() - began > _SECONDS:
                break

        while waiting := [number for number in self.waited if self.members[number].job]:
            before = time.perf_counter()
            serve(self.members)
            self.solving += time.perf_counter() - before
            self._job_bytes = 0
            for number in waiting:
                self.running = number
                self.members[number].advance()
                self._after_turn(self.members[number])
        self.seconds = time.perf_counter() - began

    def abandon(self) -> None:
        """Let each member run to its end, so that it restores whatever it has changed."""
        for member in [self.members[self.running], *reversed(self.members)]:
            with contextlib.suppress(EcosweepError):
                member.finish()
        self._pool.clear()

    def _after_turn(self, member: Member) -> None:
        """A member may wait only if there is memory to spare. Otherwise it runs to its end now."""
        self._look()
        if not member.job:
            return
        job_bytes = member.job.array.nbytes
        if self._memory.bytes() + self._job_bytes + job_bytes <= MOST_BYTES:
            self._job_bytes += job_bytes
        else:
            self.was_crowded = True
            member.finish()
            self._look()

    def _look(self) -> None:
        before = time.perf_counter()
        if change := self._shared.change():
            raise _Upset(change)
        self.looking += time.perf_counter() - before
