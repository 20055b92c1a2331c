"""Runs one sweep without Snakemake, through the same plan, tasks, store and products."""

from __future__ import annotations

import contextlib
import functools
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ecosweep import stopping
from ecosweep.build import cubes, products
from ecosweep.build.computing import compute_all
from ecosweep.build.config import Config
from ecosweep.build.progress import ChunkProgress
from ecosweep.build.results import Results
from ecosweep.sweep.cluster.head_start import head_start
from ecosweep.sweep.cluster.settings import External, Local
from ecosweep.sweep.cluster.workers import Workers, count_workers
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.work.plan import plan

if TYPE_CHECKING:
    from distributed import Client
    from xarray import Dataset


SMALL = 10**6
"""Replicates whose table takes less time than a worker would to import xarray."""


class Outcome(NamedTuple):
    computed: int
    reused: int
    cube: Path
    model_seconds: float
    opened: Callable[[], Dataset]


def progress_of(sweep: Sweep, results: Results) -> tuple[int, int, bool]:
    """The replicates that are stored, those known to be missing, and whether more may follow."""
    work = plan([sweep], results.store(), workers=1)
    return work.reused(sweep.name), work.lacking(sweep.name), not work.demands[sweep.name].final


def run_sweep(
    sweep: Sweep,
    config: Config,
    cores: int | None = None,
    client: Client | None = None,
    *,
    keep_workers: bool = False,
    draw: bool = True,
    in_memory: int = 0,
) -> Outcome:
    """Bring a sweep's cube, table and picture up to date.

    A cube of less than `in_memory` bytes is read once, for all of them and for the caller.
    """
    results = Results(config.results)
    cluster = External() if client else config.cluster
    if client and not cores:
        cores = 2 * sum(client.nthreads().values())
    count = count_workers(cluster, cores)
    cube, store = results.cube(sweep.name), results.store()
    if isinstance(cluster, Local) and not cubes.is_of(sweep, cube):
        head_start(sweep.model.modules)  # Workers import while this process plans.
    work = plan(
        [sweep], store, count, config.chunk_seconds, secrets.token_hex(), config.retry_failed
    )
    table, picture = products.table(sweep, results), products.picture(sweep, results)

    @functools.cache
    def opened() -> Dataset:
        from ecosweep.sweep.store.cube import open_cube

        return open_cube(cube, sweep.cube_digest, in_memory)

    keep = count if keep_workers and isinstance(cluster, Local) else 0
    count = min(count, cubes.most_tasks(sweep, work))
    workers = Workers(cluster, count, results.folder, client, sweep.model.modules, keep)
    with stopping.on_signals(), contextlib.closing(workers), ThreadPoolExecutor(1) as aside:
        store.tidy()
        results.tidy()
        cubes.say_what_changed(sweep, work, results)
        plans, current = [work], cubes.is_current(sweep, work, results)
        with ChunkProgress(work.recipes.values()) as progress:
            seconds = compute_all(work, workers, progress) if work.recipes else 0
            if not current:
                plans = cubes.settle(sweep, plans, results, workers, progress)
        if not current:
            if not workers.running_here:
                workers.close()
            cubes.write(sweep, plans[-1], results, cube)
        demand, tabled = plans[-1].demands[sweep.name], None
        if not table.is_current(results):
            if demand.pairs > SMALL or len(sweep.cells) > SMALL // 1000:
                tabled = aside.submit(table.make_on, workers, results)
            else:
                table.make_from({sweep.name: opened()}, results)
        if not picture.is_current(results):
            for path in picture.paths:  # It may be of an earlier cube.
                path.unlink(missing_ok=True)
            if draw:
                with products.IN_DRIVER:
                    picture.make_from({sweep.name: opened()}, results)
        if tabled:
            tabled.result()
    return Outcome(*cubes.tally({sweep.name: plans}), cube, seconds, opened)
