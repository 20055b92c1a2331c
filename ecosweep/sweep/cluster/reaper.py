"""Cancels a run's batch jobs and deletes its keys when the driver ends, however it ends.

It is a process of its own, told of each job through a pipe. Even SIGKILL closes a pipe.
"""

import contextlib
import json
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ecosweep.sweep.cluster.systems import Failed, JobId, Queue

Tell = Callable[[str, JobId | bool], None]
"""Takes a job's name, and its id, or else whether such a job may exist."""
_PAUSES = (0, 1, 2, 4)


@contextlib.contextmanager
def reaper(queue: Queue, keys: Path) -> Iterator[Tell]:
    root = str(Path(__file__).parents[__name__.count(".")])
    code = f"import sys; sys.path.append({root!r}); from {__name__} import _main; _main()"
    site = json.dumps({name: value for name, value in vars(queue).items() if name != "stop"})
    with subprocess.Popen(
        [sys.executable, "-I", "-c", code, site, keys],
        stdin=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as child:
        jobs: dict[str, JobId | bool] = {}

        def tell(name: str, job: JobId | bool) -> None:
            jobs[name] = job
            with contextlib.suppress(OSError, ValueError):
                print(json.dumps([name, job]), file=child.stdin, flush=True)

        try:
            yield tell
        finally:
            assert child.stdin
            with contextlib.suppress(OSError):
                child.stdin.close()
            if child.wait():  # It was killed itself.
                _withdraw(queue, jobs)


def _main() -> None:
    # A batch system that ends the driver's own job signals every process in it.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    told = dict(map(json.loads, sys.stdin))
    shutil.rmtree(sys.argv[2], ignore_errors=True)  # A job that starts from now on ends at once.
    jobs = {name: JobId(*job) if isinstance(job, list) else job for name, job in told.items()}
    _withdraw(Queue(**json.loads(sys.argv[1])), jobs)


def _withdraw(queue: Queue, jobs: dict[str, JobId | bool]) -> None:
    """Jobs that may exist are looked for by name, and twice, as one may still be on its way."""
    queue.stop.clear()
    known = {job for job in jobs.values() if isinstance(job, JobId)}
    doubtful = {name for name, job in jobs.items() if job is True}
    looks = 2 if doubtful else 0
    for pause in _PAUSES if known or doubtful else ():
        time.sleep(pause)
        try:
            if pause or not known:
                listed = (e for e in queue.listing(known) if not queue.says("ended", e))
                known = {each.id for each in listed if each.id in known or each.name in doubtful}
                looks -= 1
            queue.cancel(known)
            known = set()
        except (Failed, OSError) as failure:
            if pause or "timed out" in str(failure):
                print(f"Still cancelling the batch jobs: {failure}", file=sys.stderr)
        if not known and looks <= 0:
            return
    if left := ", ".join(sorted({*map(str, known), *doubtful})):
        print(f"Warning: these batch jobs may be left, for you to cancel: {left}.", file=sys.stderr)
