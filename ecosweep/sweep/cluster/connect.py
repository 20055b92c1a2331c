"""Starts a Dask cluster on this machine, or joins one that is running."""

import asyncio
import contextlib
import logging
import os
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from typing import Any

import dask
from distributed import Client, LocalCluster, Security
from distributed.utils import silence_logging_cmgr

from ecosweep.errors import EcosweepError
from ecosweep.notices import logger
from ecosweep.sweep.cluster.head_start import START_METHOD, own_fork_server
from ecosweep.sweep.cluster.settings import External, Local
from ecosweep.sweep.code.blas import MODEL_ENVIRONMENT, environment

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
# A terminal signals the workers too, but it is for the driver to stop them.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"


@contextlib.contextmanager
def local_client(settings: Local, workers: int) -> Iterator[Client]:
    logger.info(f"Starting a Dask cluster of {workers} on this machine.")
    with surroundings(settings), local_cluster(settings, workers) as client:
        yield client


@contextlib.contextmanager
def surroundings(settings: Local) -> Iterator[None]:
    """What must hold in this process whenever a local worker may be started or restarted."""
    starting = {
        "distributed.worker.multiprocessing-method": START_METHOD,
        "distributed.nanny.pre-spawn-environ": {},  # Dask would leave these set in our process.
    }
    with (
        dask_settings(settings.dashboard),
        dask.config.set(starting),
        environment(MODEL_ENVIRONMENT),
        own_fork_server(),
        _main_left_alone(),
        dask_silenced(),
    ):
        yield


@contextlib.contextmanager
def dask_silenced() -> Iterator[None]:
    """Keep Dask's account of our cluster out of the log, whichever handlers would receive it.

    A cluster silences Dask's own handlers for as long as it lives, unless they are silent already.
    """
    dask_logger = logging.getLogger("distributed")
    with silence_logging_cmgr(logging.CRITICAL), contextlib.ExitStack() as undo:
        if dask_logger.level != logging.CRITICAL:
            undo.callback(dask_logger.setLevel, dask_logger.level)
            dask_logger.setLevel(logging.CRITICAL)
        yield


@contextlib.contextmanager
def local_cluster(settings: Local, workers: int) -> Iterator[Client]:
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            security=True,
            memory_limit=0,
            env=dict(os.environ),  # The fork server's may be out of date.
            preload=[_IGNORE_CTRL_C],
            silence_logs=logging.CRITICAL,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": settings.dashboard},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        if settings.dashboard:
            logger.info(f"Dashboard: {client.dashboard_link}")
        try:
            yield client
        finally:
            # Nothing is lost with a worker, and a busy one would be waited for.
            client.sync(_dismiss, list(cluster.workers.values()))


async def _dismiss(nannies: list[Any]) -> None:
    await asyncio.gather(*(nanny.close(timeout=0.3) for nanny in nannies), return_exceptions=True)


@contextlib.contextmanager
def external_client(settings: External) -> Iterator[Client]:
    where = settings.address or settings.scheduler_file
    if settings.scheduler_file and not settings.scheduler_file.is_file():
        raise EcosweepError(f"There is no scheduler file {where}. Is the Dask scheduler running?")
    files = {
        "tls_ca_file": settings.tls_ca_file,
        "tls_client_cert": settings.tls_cert,
        "tls_client_key": settings.tls_key,
    }
    try:
        client = Client(
            settings.address,
            scheduler_file=settings.scheduler_file and str(settings.scheduler_file),
            security=Security(**{key: str(file) for key, file in files.items() if file}),
            timeout=CONNECT_SECONDS,
            set_as_default=False,
        )
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise EcosweepError(f"The Dask cluster at {where} cannot be reached: {error}") from None
    with client:
        if not client.nthreads():
            logger.warning(f"The Dask cluster at {where} has no workers yet. Waiting for some.")
        yield client


def dask_settings(dashboard: bool) -> dask.config.set:
    settings: dict[str, Any] = {
        # A chunk is blamed whenever its worker dies, which on a shared system is seldom its fault.
        "distributed.scheduler.allowed-failures": 6,
        "distributed.scheduler.worker-saturation": 1.0,
        # A user's compiled code may hold the interpreter, and so the heartbeat, for long.
        "distributed.scheduler.worker-ttl": None,
        "distributed.admin.tick.limit": "1h",
        # Each process would wake fifty times a second, only to see whether it does so on time.
        "distributed.admin.tick.interval": "500ms",
        "distributed.admin.system-monitor.gil.enabled": False,
        "distributed.worker.profile.enabled": False,
        "distributed.worker.http.routes": [],
    }
    if not dashboard:
        settings["distributed.scheduler.http.routes"] = []
        settings["distributed.admin.system-monitor.interval"] = "10s"
    return dask.config.set(settings)


@contextlib.contextmanager
def _main_left_alone() -> Iterator[None]:
    """Keeps new workers from importing the user's script, which may have no `__main__` guard.

    Multiprocessing leaves out a main module that is a package's `__main__`.
    """
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("ecosweep.__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
