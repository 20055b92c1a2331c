"""Carries out a plan on workers, without Snakemake."""

from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from ecosweep import disk
from ecosweep.build.progress import ChunkProgress
from ecosweep.sweep.cluster.settings import Local
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import Plan
from ecosweep.sweep.work.recipe import Recipe


def compute_one(path: Path, recipe: Recipe, workers: Workers) -> float:
    """Returns the seconds spent in the model."""
    what, path = f"a chunk ({recipe.description})", path.absolute()
    seconds = disk.patiently(lambda: workers.run(what, compute_chunk, recipe, path), path)
    disk.await_file(path)
    return seconds


def compute_all(work: Plan, workers: Workers, progress: ChunkProgress) -> float:
    """After a failure, chunks that have started are finished and kept, and no others start."""
    # A local worker has its next chunk at hand; elsewhere, each chunk in flight asks for a core.
    in_flight = workers.count * (2 if isinstance(workers.cluster, Local) else 1)
    seconds = 0.0
    with ThreadPoolExecutor(in_flight) as pool:
        try:
            tasks = {
                pool.submit(compute_one, *each, workers): each[1] for each in work.recipes.items()
            }
            for task in as_completed(tasks):
                seconds += task.result()
                progress.advance(tasks[task])
        finally:
            pool.shutdown(cancel_futures=True)
    return seconds
