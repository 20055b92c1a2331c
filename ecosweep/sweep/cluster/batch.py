"""A Dask scheduler on this machine, whose workers are in batch jobs."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from distributed import Client, Scheduler, Security, SpecCluster

from ecosweep import disk
from ecosweep.errors import EcosweepError
from ecosweep.notices import logger
from ecosweep.sweep.cluster.connect import LOOPBACK, dask_settings
from ecosweep.sweep.cluster.fleet import Fleet, Worker
from ecosweep.sweep.cluster.reaper import reaper
from ecosweep.sweep.cluster.scripts import Scripts
from ecosweep.sweep.cluster.settings import Batch
from ecosweep.sweep.store.publish import explained, scratch

TICK_SECONDS = 0.5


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
        except (RuntimeError, ValueError) as error:
            cause = error.__cause__ or error
            raise EcosweepError(f"The Dask scheduler cannot start: {cause}") from None
        client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        if settings.dashboard:
            logger.info(f"Dashboard: {client.dashboard_link}")

        scripts = Scripts(settings, cluster.scheduler_address, keys, logs)

        def script(name: str) -> Path:
            path = keys / f"{name}.sh"
            disk.patiently(lambda: path.write_text(scripts.text(name)), path)
            return path

        def dismiss(addresses: list[str]) -> None:
            client.sync(_dismiss, cluster.scheduler, addresses)

        queue = scripts.queue
        fleet = Fleet(
            settings, queue, script, stack.enter_context(reaper(queue, keys)), dismiss, logs
        )

        def supervise() -> None:
            try:
                while not queue.stop.wait(TICK_SECONDS):
                    fleet.adjust(*tasks(), client.sync(_workers, cluster.scheduler))
            except EcosweepError as error:
                fail(error)
            except Exception as error:
                fail(EcosweepError(f"The batch cluster failed: {error!r}"))

        supervisor = threading.Thread(target=supervise, name="ecosweep batch jobs", daemon=True)
        supervisor.start()
        stack.callback(supervisor.join, 2)
        stack.callback(queue.stop.set)
        yield client


async def _workers(scheduler: Scheduler) -> list[Worker]:
    return [
        Worker(str(each.name).split("-")[0], each.address, len(each.processing), each.last_seen)
        for each in scheduler.workers.values()
    ]


async def _dismiss(scheduler: Scheduler, addresses: list[str]) -> None:
    for address in addresses:
        await scheduler.remove_worker(address, stimulus_id="silent", expected=True)
