"""One Dask client for all the threads of a run, started on first use."""

from __future__ import annotations

import concurrent.futures
import contextlib
import datetime
import importlib
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ecosweep import stopping
from ecosweep.errors import EcosweepError
from ecosweep.log_routing import notices_sent_to
from ecosweep.notices import QUIET_SECONDS, logger
from ecosweep.sweep.cluster.head_start import head_start
from ecosweep.sweep.cluster.settings import Batch, Cluster, External, Local

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")
_POLL_SECONDS = 0.2
_NOTICES = "ecosweep"


def count_workers(cluster: Cluster, cores: int | None) -> int:
    """How many chunks can run at once. `cores` is a ceiling."""
    if isinstance(cluster, Batch):
        return min(cluster.jobs * cluster.cores, cores or cluster.jobs * cluster.cores)
    if isinstance(cluster, External):
        return cores or 32
    from dask.system import CPU_COUNT

    return min(CPU_COUNT, cores or CPU_COUNT)


class Workers:
    """Runs functions on a cluster. Create it in the main thread, and close it when done."""

    def __init__(
        self,
        cluster: Cluster,
        count: int,
        results: Path,
        client: Client | None = None,
        modules: Iterable[str] = (),
        keep: int = 0,
    ) -> None:
        """`count` is 0 if nothing will be run. Local workers import `modules` ahead of time.

        With `keep`, they stay up for later runs, and up to so many that stayed up may be used.
        """
        self._keep = keep
        self.cluster, self.count, self.results = cluster, count, results
        self._waiting = self._finished = 0
        self._abandoned = False
        self._given = client
        self._client: Client | None = None
        self._placing: dict[str, Any] = {}
        self._failure: EcosweepError | None = None
        self._starting, self._counting = threading.Lock(), threading.Lock()
        self._stack = contextlib.ExitStack()
        self._said: set[str] = set()
        self._heard, self._patience = time.monotonic(), QUIET_SECONDS
        if count:  # Imported here, as threads that do it together can see a package half made.
            if isinstance(cluster, Local):
                head_start(modules)
            for module in ("pandas", f"{__package__}.connect"):
                importlib.import_module(module)
        if count and isinstance(cluster, Batch):
            from ecosweep.sweep.cluster.scripts import import_jobqueue

            import_jobqueue()

    @property
    def running_here(self) -> bool:
        """Whether there are workers of our own on this machine already."""
        return isinstance(self.cluster, Local) and self._client is not None

    def run(self, what: str, function: Callable[..., Result], *args: Any) -> Result:
        """Call a function on a worker and wait for it, or for `fail`."""
        from distributed import KilledWorker

        client = self._connect()
        done, began = threading.Event(), time.monotonic()
        future = client.submit(_task, function, _Opaque(args), pure=False, **self._placing)
        future.add_done_callback(lambda _: done.set())
        with self._counting:
            self._waiting += 1
        try:
            while not done.wait(_POLL_SECONDS):
                self.check()
                self._break_silence(what, began)
            outcome = future.result()
        except KilledWorker:
            raise EcosweepError(
                f"Several workers tried {what}, and each died: from a lack of memory, or a "
                "walltime shorter than the chunk."
            ) from None
        except concurrent.futures.CancelledError as error:
            self.check()
            raise EcosweepError(f"The cluster dropped {what} ({error}). Run again.") from None
        finally:
            self._abandoned |= not done.is_set()
            future.release()
            with self._counting:
                self._waiting -= 1
                self._finished += 1
                self._heard = time.monotonic()
        if isinstance(outcome, EcosweepError):
            raise outcome
        return outcome

    def run_nearby(self, what: str, function: Callable[..., Result], *args: Any) -> Result:
        """As `run`, but for a small job that is not worth starting local workers for."""
        elsewhere = self.count and (self.running_here or not isinstance(self.cluster, Local))
        return self.run(what, function, *args) if elsewhere else function(*args)

    def fail(self, reason: EcosweepError) -> None:
        """Make every `run` raise, now and later."""
        self._failure = self._failure or reason

    def check(self) -> None:
        stopping.check()
        if self._failure:
            raise self._failure

    def close(self) -> None:
        failure, abandoned = self._failure, self._abandoned or self._waiting
        self.fail(stopping.Stopped())
        with self._starting:
            if self._keep and (failure or abandoned):
                self._stack.__exit__(stopping.Stopped, stopping.Stopped(), None)
            self._stack.close()

    def _break_silence(self, what: str, began: float) -> None:
        with self._counting:
            now = time.monotonic()
            if now - max(self._heard, began) > self._patience:
                self._heard, self._patience = now, 2 * self._patience
                others = f", and {self._waiting - 1} more" * (self._waiting > 1)
                waited = datetime.timedelta(seconds=round(now - began))
                logger.info(f"Still waiting after {waited} for {what}{others}.{self._paused()}")

    def _paused(self) -> str:
        """Only a cluster that is not ours has limits at which Dask does this."""
        with contextlib.suppress(Exception):
            assert self._client
            found = self._client.sync(
                self._client.scheduler.identity, n_workers=-1, callback_timeout=5
            )
            if paused := sum(each["status"] == "paused" for each in found["workers"].values()):
                return f" Dask has paused {paused} of its workers. Raise their --memory-limit."
        return ""

    def _connect(self) -> Client:
        with self._starting:
            self.check()
            if self._client is None:
                try:
                    client = self._given or self._stack.enter_context(self._start())
                except EcosweepError as error:
                    self.fail(error)
                    raise
                client.subscribe_topic(_NOTICES, self._say)
                if self._given or self._keep:
                    self._stack.callback(client.unsubscribe_topic, _NOTICES)
                if self._keep and not self._given and self.count == 1:
                    # Always the same one, which has loaded its kernels in an earlier call.
                    self._placing = {"workers": [0], "allow_other_workers": True}
                self._client = client
            return self._client

    def _start(self) -> contextlib.AbstractContextManager[Client]:
        from ecosweep.sweep.cluster import connect

        if isinstance(self.cluster, Local):
            if self._keep:
                from ecosweep.sweep.cluster.warm import warm_client

                return warm_client(self.cluster, self.count, self._keep)
            return connect.local_client(self.cluster, self.count)
        if isinstance(self.cluster, External):
            return connect.external_client(self.cluster)
        from ecosweep.sweep.cluster.batch import batch_client

        return batch_client(
            self.cluster, self.results, lambda: (self._waiting, self._finished), self.fail
        )

    def _say(self, event: tuple[float, tuple[int, str]]) -> None:
        level, message = event[1]
        self._heard = time.monotonic()
        if message not in self._said:
            self._said.add(message)
            logger.log(level, message)


class _Opaque:
    """Arguments that Dask should pass along, not search for tasks and futures."""

    def __init__(self, args: tuple[Any, ...]) -> None:
        self.args = args


def _relay(level: int, text: str) -> None:
    """Sends a worker's notices, such as that it is compiling, to whoever waits for it."""
    from distributed import get_worker

    with contextlib.suppress(ValueError):  # Not in a task.
        get_worker().log_event(_NOTICES, [level, text])


def _task(function: Callable[..., Result], opaque: _Opaque) -> Result | EcosweepError:
    """An explained failure travels as a value, so that Dask does not log a traceback for it."""
    try:
        with notices_sent_to(_relay):
            return function(*opaque.args)
    except EcosweepError as error:
        return error.with_traceback(None)
