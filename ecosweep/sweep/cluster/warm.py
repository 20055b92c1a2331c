"""Local workers that stay up from one call to the next, until they have long been idle.

They hold none of a user's code: that runs in processes that end with each call.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ecosweep.notices import logger
from ecosweep.process_state import settings_kept
from ecosweep.sweep.cluster import connect
from ecosweep.sweep.cluster.settings import Local
from ecosweep.sweep.code.calling.supervisor import release_runners

if TYPE_CHECKING:
    from distributed import Client

IDLE_VARIABLE, IDLE_SECONDS = "ECOSWEEP_IDLE_SECONDS", 600.0
FEW = 8
"""So many are started even for less work, or the next call would have to start again."""


class _Pool:
    def __init__(self, settings: Local, count: int, origin: object) -> None:
        self.count, self.origin = count, origin
        self.stack = contextlib.ExitStack()
        self.client = self.stack.enter_context(connect.local_cluster(settings, count))
        self.timer: threading.Timer | None = None

    def suits(self, least: int, most: int, origin: object) -> bool:
        alive = self.client.status == "running" and len(self.client.cluster.scheduler.workers)
        return self.origin == origin and least <= self.count <= most and alive == self.count


_idle: list[_Pool] = []
_lock = threading.RLock()
os.register_at_fork(after_in_child=_idle.clear)


@contextlib.contextmanager
def warm_client(settings: Local, least: int, most: int) -> Iterator[Client]:
    """Workers that are left by an error or an interrupt may be busy, and so are not kept."""
    origin = _origin(settings)
    with connect.surroundings(settings):
        if (pool := _take(least, most, origin)) is None:
            count = max(least, min(most, FEW))
            logger.info(f"Starting a Dask cluster of {count} on this machine.")
            with settings_kept():  # Dask adds to the environment and the path as it starts.
                pool = _Pool(settings, count, origin)
        with pool.stack as failing:
            yield pool.client
            pool.client.run(release_runners)  # So that they close the files that they write.
            pool.stack = failing.pop_all()
    _keep(pool)


def _origin(settings: Local) -> object:
    """All that a worker inherits as it starts."""
    return settings, dict(os.environ), list(sys.path), os.getcwd(), os.stat(".").st_ino  # noqa: PTH109, PTH116


def _take(least: int, most: int, origin: object) -> _Pool | None:
    with _lock:
        if _idle and _idle[0].suits(least, most, origin):
            assert _idle[0].timer is not None
            _idle[0].timer.cancel()
            return _idle.pop()
        dismiss()
        return None


def _keep(pool: _Pool) -> None:
    def expire() -> None:
        with _lock:
            if pool in _idle and pool.timer is timer:
                dismiss()

    with _lock:
        dismiss()
        timer = pool.timer = threading.Timer(_idle_seconds(), expire)
        timer.daemon = True
        timer.start()
        _idle.append(pool)


def _idle_seconds() -> float:
    try:
        return min(float(os.environ.get(IDLE_VARIABLE, IDLE_SECONDS)), threading.TIMEOUT_MAX)
    except ValueError:
        logger.warning(f"{IDLE_VARIABLE} is no number of seconds, so {IDLE_SECONDS:g} is used.")
        return IDLE_SECONDS


@atexit.register
def dismiss() -> None:
    with _lock:
        while _idle:
            pool = _idle.pop()
            assert pool.timer is not None
            pool.timer.cancel()
            with connect.dask_silenced():
                pool.stack.close()
