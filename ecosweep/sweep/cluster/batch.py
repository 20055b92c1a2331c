"""Keeps as many batch jobs of workers as the waiting work can use.

dask-jobqueue writes, submits and cancels the jobs. Its adaptive scaling is not used, because it
waits for ever, and silently, for a job that has ended or can never start.
"""

import asyncio
import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import Client, Scheduler, Security, SpecCluster

from ecosweep.errors import EcosweepError
from ecosweep.sweep.cluster.connect import LOOPBACK, dask_settings
from ecosweep.sweep.cluster.queues import JobState, make_job
from ecosweep.sweep.cluster.reaper import reaper
from ecosweep.sweep.cluster.settings import Batch
from ecosweep.sweep.store.publish import explained, scratch

logger = logging.getLogger("ecosweep")
TICK_SECONDS = 0.5
IDLE_SECONDS = 10
FAILED_STARTS = 3
FRUITLESS_ROUNDS = 4


@contextlib.contextmanager
def batch_client(
    settings: Batch,
    results: Path,
    tasks: Callable[[], tuple[int, int]],
    fail: Callable[[EcosweepError], None],
) -> Iterator[Client]:
    """`tasks` counts those that wait and those that have finished; `fail` ends the run."""
    logs = settings.logs or results.absolute() / "logs"
    security = Security.temporary()
    options = {
        "protocol": "tls://",
        "security": security,
        "interface": settings.interface,
        "port": 0,
        "dashboard": settings.dashboard,
        "dashboard_address": f"{LOOPBACK}:0",
    }
    with contextlib.ExitStack() as stack:
        with explained(logs):
            logs.mkdir(parents=True, exist_ok=True)
            keys = stack.enter_context(scratch(results.absolute()))
            for name, pem in {"cert": security.tls_ca_file, "key": security.tls_worker_key}.items():
                (keys / f"{name}.pem").touch(mode=0o600)
                (keys / f"{name}.pem").write_text(pem)
        stack.enter_context(dask_settings(settings.dashboard))
        try:
            scheduler = {"cls": Scheduler, "options": options}
            cluster = SpecCluster({}, scheduler, security=security, silence_logs=logging.CRITICAL)
        except RuntimeError as error:
            raise EcosweepError(f"The Dask scheduler cannot start: {error.__cause__}") from None
        client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        if settings.dashboard:
            logger.info(f"Dashboard: {client.dashboard_link}")

        def new_job(name: str) -> Any:
            return make_job(settings, name, cluster.scheduler_address, keys, logs)

        tell = stack.enter_context(reaper(new_job("none").cancel_command, keys))
        fleet = _Fleet(settings, client, new_job, tell, logs)
        stop = threading.Event()

        def supervise() -> None:
            try:
                while not stop.wait(TICK_SECONDS):
                    fleet.adjust(*tasks())
            except Exception as error:
                known = isinstance(error, EcosweepError)
                fail(EcosweepError(str(error) if known else f"The batch cluster failed: {error!r}"))

        supervisor = threading.Thread(target=supervise, name="ecosweep batch jobs", daemon=True)
        supervisor.start()
        stack.callback(supervisor.join, 2)
        stack.callback(stop.set)
        yield client


@dataclass(eq=False)
class _Job:
    handle: Any
    submitted: float = field(default_factory=time.monotonic)
    asked: float = field(default_factory=time.monotonic)
    seen: float | None = None
    """When one of its workers was last connected."""
    busy: float = 0.0


class _Fleet:
    def __init__(
        self,
        settings: Batch,
        client: Client,
        new_job: Callable[[str], Any],
        tell_reaper: Callable[[str], None],
        logs: Path,
    ) -> None:
        self.settings, self.client, self.logs = settings, client, logs
        self.new_job, self.tell_reaper = new_job, tell_reaper
        self.jobs: list[_Job] = []
        self.submitted = self.failed_starts = self.finished = 0
        self.fruitless = 0
        """Jobs that have come and gone since a task last finished."""
        self.served = time.monotonic()
        self.reason = "no answer yet"

    def adjust(self, tasks: int, finished: int) -> None:
        now = time.monotonic()
        wanted = min(self.settings.jobs, math.ceil(tasks / self.settings.cores))
        loads = self.client.sync(self._loads)
        if loads or not tasks:
            self.served = now
        for job in reversed(self.jobs[:]):
            own = [load for name, load in loads if name.split("-")[0] == job.handle.name]
            if own:
                job.busy = now if any(own) or job.seen is None else job.busy
                job.seen, self.failed_starts = now, 0
            if job.seen is None:
                self._await(job, now)
            retired = job.seen is not None and now - job.seen > 3
            spare = len(self.jobs) > wanted and now - max(job.busy, job.submitted) > IDLE_SECONDS
            if job in self.jobs and (retired or spare):
                self._cancel(job)
                self.fruitless += retired
        if finished > self.finished:
            self.finished, self.fruitless = finished, 0
        if self.fruitless >= FRUITLESS_ROUNDS * max(wanted, 1):
            raise EcosweepError(
                f"{self.fruitless} jobs in a row ended without finishing a chunk. Raise the "
                f"walltime, or shorten the chunks with chunk_seconds. Logs are in {self.logs}."
            )
        if len(self.jobs) < wanted:
            self._submit()
        patience = self.settings.start_timeout
        if patience and now - self.served > patience:
            raise EcosweepError(f"No worker has started in {patience:.0f} s: {self.reason}.")

    async def _loads(self) -> list[tuple[str, int]]:
        workers = self.client.cluster.scheduler.workers.values()
        return [(str(worker.name), len(worker.processing)) for worker in workers]

    def _submit(self) -> None:
        self.submitted += 1
        handle = self.new_job(f"ecosweep{self.submitted}")
        try:
            asyncio.run(handle.start())
        except OSError:
            missing = handle.submit_command.split()[0]
            raise EcosweepError(f"There is no {missing} here to submit jobs with.") from None
        except RuntimeError as error:
            reason = str(error).rpartition("stderr:")[2].strip()
            if self.jobs:  # A limit on jobs per user: go on with those that were let in.
                logger.warning(f"{self.settings.type} refused one more job: {reason}")
                self.settings = self.settings.model_copy(update={"jobs": len(self.jobs)})
                return
            raise EcosweepError(f"{self.settings.type} refused the job: {reason}") from None
        self.tell_reaper(f"+{handle.job_id}")
        self.jobs.append(_Job(handle))
        logger.info(f"Submitted {self.settings.type} job {handle.job_id}.")

    def _cancel(self, job: _Job) -> None:
        asyncio.run(job.handle.close())
        self.tell_reaper(f"-{job.handle.job_id}")
        self.jobs.remove(job)

    def _await(self, job: _Job, now: float) -> None:
        """Ask after a job none of whose workers has come, less often the longer it has waited."""
        if now - job.asked < min(max(3, (now - job.submitted) / 4), 120):
            return
        job.asked, job_id = now, job.handle.job_id
        state = JobState(self.settings.type, job_id)
        if state.hopeless:
            raise EcosweepError(f"{self.settings.type} cannot start job {job_id}: {state.reason}.")
        if state.ended:
            self._cancel(job)
            self.failed_starts += 1
            message = f"Job {job_id} ended before a worker connected: {state.reason}."
            if self.failed_starts >= max(FAILED_STARTS, len(self.jobs) + 2):
                raise EcosweepError(f"{message}\n{self._log_tail(job_id)}")
            logger.warning(message)
        elif state.reason != self.reason:
            logger.info(f"Waiting for job {job_id}: {state.reason}.")
        self.reason = state.reason

    def _log_tail(self, job_id: str) -> str:
        for log in sorted(self.logs.glob(f"*{job_id}*")):
            if lines := log.read_text(errors="replace").splitlines():
                return "\n".join([f"The end of {log}:", *lines[-15:]])
        return f"It left no log in {self.logs}."
