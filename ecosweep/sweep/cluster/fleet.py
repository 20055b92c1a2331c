"""Keeps as many batch jobs as the waiting work can use, and says what it is waiting for.

dask-jobqueue's adaptive scaling is not used, because it waits for ever, and silently, for a job
that has ended or can never start.
"""

import contextlib
import logging
import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from ecosweep.errors import EcosweepError
from ecosweep.notices import logger
from ecosweep.sweep.cluster.reaper import Tell
from ecosweep.sweep.cluster.settings import Batch
from ecosweep.sweep.cluster.systems import Entry, Failed, JobId, Queue

IDLE_SECONDS = 10
FRUITLESS_ROUNDS = 4
REFUSALS, OUTAGE_SECONDS = 3, 300
"""With no job in the queue, so many refusals end the run, or so long a time of no answer."""
SUSPECT_SECONDS, SILENT_SECONDS = 8, 15
"""A job whose workers miss their heartbeats is asked after, and then replaced. The second time
is four times as long unless the system says that the job is suspended, and doubles with each use:
a site may suspend all jobs in turn, and a kernel may hold up the heartbeat."""


class NoWorkers(EcosweepError):
    def __init__(self, step: Literal["submission", "start", "ended"], message: str) -> None:
        super().__init__(message)
        self.step = step


class Worker(NamedTuple):
    job: str
    address: str
    tasks: int
    heartbeat: float


@dataclass(eq=False)
class _Job:
    name: str
    id: JobId | None = None
    submitted: float = 0.0
    seen: float | None = None
    """When one of its workers was last connected."""
    busy: float = 0.0
    absences: int = 0
    entry: Entry | None = None
    beats: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For each worker, its last heartbeat and the silence since."""

    @property
    def silence(self) -> float:
        return max((seconds for _, seconds in self.beats.values()), default=0)

    def __str__(self) -> str:
        return str(self.id or self.name)


@dataclass
class Fleet:
    settings: Batch
    queue: Queue
    script: Callable[[str], Path]
    """Writes that of the job with this name."""
    tell_reaper: Tell
    dismiss: Callable[[list[str]], None]
    """Takes workers' tasks from them."""
    logs: Path
    clock: Callable[[], float] = time.monotonic

    def __post_init__(self) -> None:
        self.jobs: list[_Job] = []
        self.doubtful: list[_Job] = []
        """Those whose submission failed, and which may be in the queue all the same."""
        self.leaving: list[_Job] = []
        self.token, self.submitted = secrets.token_hex(3), 0
        self.finished = self.failed_starts = self.refusals = 0
        self.fruitless = 0
        """Jobs that have come and gone since a task last finished."""
        self.patience, self.has_served = SILENT_SECONDS, False
        self.ticked = self.served = self.asked = self.clock()
        self.refused = self.retry_at = self.cancel_at = -math.inf
        self.reason = "no answer yet"
        self.said: dict[str, float] = {}

    def adjust(self, tasks: int, finished: int, workers: list[Worker]) -> None:
        """Called twice a second, with the tasks that wait and those that have finished."""
        wanted = min(self.settings.jobs, math.ceil(tasks / self.settings.cores))
        if finished > self.finished:
            self.finished, self.fruitless = finished, 0
        self._observe(workers)
        if workers or not tasks:
            self.served = self.clock()
        if self._should_ask():
            self._ask()
        self._retire(wanted)
        self._cancel()
        if len(self._sound()) < wanted and len(self.jobs) < self.settings.jobs:
            self._submit()
        patience = self.settings.start_timeout
        if patience and self.clock() - self.served > patience:
            raise NoWorkers("start", f"No worker has started in {patience:.0f} s: {self.reason}.")

    def _sound(self) -> list[_Job]:
        return [job for job in self.jobs if job.silence < SUSPECT_SECONDS]

    def _observe(self, workers: list[Worker]) -> None:
        now = self.clock()
        # A longer gap is this process's own, if it was suspended or waiting for a command.
        tick, self.ticked = min(now - self.ticked, 1), now
        for job in self.jobs + self.doubtful:
            own = [worker for worker in workers if worker.job == job.name]
            if own:
                job.busy = now if job.seen is None or any(w.tasks for w in own) else job.busy
                job.seen, self.failed_starts, self.has_served = now, 0, True
                self._adopt(job)
            before, job.beats = job.beats, {}
            for worker in own:
                beat, silence = before.get(worker.address, (None, 0))
                silence = silence + tick if beat == worker.heartbeat else 0
                job.beats[worker.address] = worker.heartbeat, silence

    def _adopt(self, job: _Job) -> None:
        if job in self.doubtful:
            self.doubtful.remove(job)
            self.jobs.append(job)
            self.refusals = 0
            logger.info(f"{self.settings.type} took job {job} after all.")

    def _should_ask(self) -> bool:
        """One listing serves all jobs, and comes less often the longer they have waited."""
        now = self.clock()
        waits = [now - job.submitted for job in self.jobs if job.seen is None]
        waits += [job.silence for job in self.jobs if job.silence >= SUSPECT_SECONDS]
        return bool(waits) and now - self.asked >= min(max(2, max(waits) / 4), 60)

    def _ask(self) -> bool:
        """Whether there was an answer."""
        everyone = self.jobs + self.doubtful + self.leaving
        try:
            entries = self.queue.listing([job.id for job in everyone if job.id])
        except Failed as failure:
            self.reason = str(failure)
            self._say(f"Waiting for {self.settings.type} to answer: {failure}", logging.WARNING)
            return False
        finally:
            self.asked = self.clock()
        by_id, by_name = {e.id: e for e in entries}, {e.name: e for e in entries}
        for job in everyone:
            job.entry = by_id.get(job.id) if job.id else by_name.get(job.name)
            job.absences = 0 if job.entry else job.absences + 1
            if job.entry and not job.id:
                job.id = job.entry.id
                self.tell_reaper(job.name, job.id)
                self._adopt(job)
        for job in [job for job in self.jobs if job.seen is None]:
            self._await(job)
        return True

    def _await(self, job: _Job) -> None:
        """What the listing means for a job none of whose workers has come."""
        entry, says = job.entry, self.queue.says
        if entry is None:
            if job.absences > 1:
                self._failed_to_start(job, "it has left the queue")
        elif says("hopeless", entry) and not self.has_served:
            why = self.queue.explained(entry)
            raise NoWorkers("start", f"{self.settings.type} cannot start job {job}: {why}.")
        elif says("ended", entry) or says("hopeless", entry):
            self._failed_to_start(job, entry.reason)
        elif not says("running", entry):
            self.reason = entry.reason
            self._say(f"Waiting for job {job}: {self.reason}.", about=self.reason)
        else:
            self.reason = "a job is running, and its workers have not connected"
            if self.clock() - job.submitted > 10:
                self._say(f"Waiting for the workers of job {job} to connect.", about=self.reason)

    def _failed_to_start(self, job: _Job, why: str) -> None:
        self._drop(job)
        self.failed_starts += 1
        message = f"Job {job} ended before a worker connected: {why}."
        if self.failed_starts > self.settings.retries + len(self.jobs):
            raise NoWorkers("ended", f"{message}\n{self._log_tail(job)}")
        logger.warning(message)

    def _retire(self, wanted: int) -> None:
        now = self.clock()
        for job in self.jobs[::-1]:
            if job.silence >= SUSPECT_SECONDS:
                self._watch(job)
            elif job.seen is not None and self.ticked - job.seen > 3:
                self._drop(job)
                self.fruitless += 1
                if self.fruitless >= FRUITLESS_ROUNDS * max(wanted, 1):
                    raise EcosweepError(
                        f"{self.fruitless} jobs in a row ended without finishing a chunk. Raise "
                        "the walltime or the memory, or shorten the chunks with chunk_seconds.\n"
                        + self._log_tail(job)
                    )
            elif len(self._sound()) > wanted and now - max(job.busy, job.submitted) > IDLE_SECONDS:
                self._drop(job)

    def _watch(self, job: _Job) -> None:
        suspended = job.entry is not None and self.queue.says("suspended", job.entry)
        state = "is suspended" if suspended else "has fallen silent"
        if job.silence < self.patience * (1 if suspended else 4):
            self._say(f"Waiting for job {job}, which {state}.")
            return
        logger.warning(f"Job {job} {state}. It is cancelled, and others take its chunks.")
        self.patience *= 2
        self.dismiss(list(job.beats))
        self._drop(job)

    def _drop(self, job: _Job) -> None:
        self.jobs.remove(job)
        self.leaving.append(job)

    def _cancel(self) -> None:
        """What is not seen to go stays with the reaper."""
        if not self.leaving or self.clock() < self.cancel_at:
            return
        try:
            self.queue.cancel([job.id for job in self.leaving if job.id])
            gone = [job for job in self.leaving if job.id]
        except Failed:
            gone = []
        if len(gone) < len(self.leaving) and self._ask():
            gone += [job for job in self.leaving if job.absences > 1]
            gone += [j for j in self.leaving if j.entry and self.queue.says("ended", j.entry)]
        for job in gone:
            self.tell_reaper(job.name, not job.id)
        self.leaving = [job for job in self.leaving if job not in gone]
        self.cancel_at = self.clock() + 10 * bool(self.leaving)

    def _submit(self) -> None:
        if self.clock() < self.retry_at:
            return
        if self.refusals:  # The last one may be there after all.
            self._ask()
            if not self.refusals:
                return
        self.submitted += 1
        job = _Job(f"ecosweep_{self.token}_{self.submitted}", submitted=self.clock())
        self.tell_reaper(job.name, True)
        try:
            job.id = self.queue.submit(self.script(job.name))
        except FileNotFoundError as error:
            self.tell_reaper(job.name, False)
            missing = f"There is no {error.filename} here to submit jobs with."
            raise NoWorkers("submission", missing) from None
        except Failed as failure:
            self.doubtful.append(job)
            self._refused(failure)
            return
        self.tell_reaper(job.name, job.id or True)
        self.jobs.append(job)
        self.refusals = 0
        self._say(f"Submitted {self.settings.type} job {job}.", about="submitted")

    def _refused(self, failure: Failed) -> None:
        """With jobs in the queue it is likely a limit on their number, which may lift."""
        now, kind = self.clock(), self.settings.type
        self.refused = self.refused if self.refusals else now
        self.refusals += 1
        spent = (
            now - self.refused > OUTAGE_SECONDS if failure.may_pass else self.refusals >= REFUSALS
        )
        if spent and not self.jobs:
            raise NoWorkers("submission", f"{kind} refused the job: {failure}")
        self.reason, self.retry_at = str(failure), now + min(2 ** (self.refusals - 1), 60)
        self._say(f"{kind} did not take a job, and is asked again: {failure}", logging.WARNING)

    def _say(self, message: str, level: int = logging.INFO, about: str = "") -> None:
        """Each thing at most once in ten minutes."""
        if self.clock() - self.said.get(about or message, -math.inf) > 600:
            self.said[about or message] = self.clock()
            logger.log(level, message)

    def _log_tail(self, job: _Job) -> str:
        number = job.id.number.partition(".")[0] if job.id else job.name
        with contextlib.suppress(OSError):
            for log in sorted(
                self.logs.glob(f"*[-.eo]{number}*"), key=lambda p: -p.stat().st_mtime
            ):
                if lines := log.read_text(errors="replace").splitlines():
                    return "\n".join([f"The end of {log}:", *lines[-15:]])
        return f"It left no log in {self.logs}."
