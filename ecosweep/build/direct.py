"""Runs one sweep without Snakemake, through the same plan, tasks, store and products."""

from __future__ import annotations

import contextlib
import importlib
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ecosweep import stopping
from ecosweep.build import products
from ecosweep.build.config import Config
from ecosweep.build.progress import ChunkProgress
from ecosweep.build.results import Results
from ecosweep.sweep.cluster.settings import External, Local
from ecosweep.sweep.cluster.workers import Workers, count_workers
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.work.assemble import assemble
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import Plan, plan

if TYPE_CHECKING:
    from distributed import Client


class Outcome(NamedTuple):
    computed: int
    reused: int
    cube: Path
    model_seconds: float


def count_missing(sweep: Sweep, results: Results) -> int:
    return plan([sweep], results.store(), workers=1).missing(sweep.name)


def run_sweep(
    sweep: Sweep, config: Config, cores: int | None = None, client: Client | None = None
) -> Outcome:
    """Bring a sweep's cube, table and picture up to date."""
    results = Results(config.results)
    cluster = External() if client else config.cluster
    if client and not cores:
        cores = 2 * sum(client.nthreads().values())
    count = count_workers(cluster, cores)
    cube = results.cube(sweep.name)
    store = results.store()
    work = plan([sweep], store, count, config.chunk_seconds)
    table, picture = products.table(sweep, results), products.picture(sweep, results)

    workers = Workers(
        cluster, min(count, len(work.recipes)), results.folder, client, sweep.model.modules
    )
    with stopping.on_signals(), contextlib.closing(workers), ThreadPoolExecutor(1) as aside:
        store.tidy()
        results.tidy()
        seconds = _compute(work, workers) if work.recipes else 0
        if not workers.running_here:
            workers.close()
        if not results.has_cube(sweep, work):
            with results.making(cube, sweep.cube_digest, work.chunks(sweep.name)) as draft:
                assemble(sweep, work.chunks(sweep.name), draft)
        tabled = (
            None if table.is_current(results) else aside.submit(table.make_on, workers, results)
        )
        if not picture.is_current(results):
            with products.IN_DRIVER:
                picture.make(results)
        if tabled:
            tabled.result()
    computed = work.missing(sweep.name)
    return Outcome(computed, sweep.pairs - computed, cube, seconds)


def _compute(work: Plan, workers: Workers) -> float:
    """After a failure, chunks that have started are finished and kept, and no others start."""
    # A local worker has its next chunk at hand; elsewhere, each chunk in flight asks for a core.
    in_flight = workers.count * (2 if isinstance(workers.cluster, Local) else 1)
    seconds = 0.0
    with ChunkProgress(work.recipes.values()) as progress, ThreadPoolExecutor(in_flight) as pool:
        try:
            tasks = {
                pool.submit(workers.run, path.name, compute_chunk, recipe, path.absolute()): recipe
                for path, recipe in work.recipes.items()
            }
            importlib.import_module("zarr")  # For the cube, while there is only waiting to do.
            for task in as_completed(tasks):
                seconds += task.result()
                progress.advance(tasks[task])
        finally:
            pool.shutdown(cancel_futures=True)
    return seconds
