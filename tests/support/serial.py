"""Sweeps computed from this process, one chunk after another, with no cluster and no picture."""

import tempfile
import threading
from pathlib import Path

import xarray as xr

from ecosweep.build import cubes
from ecosweep.build.progress import ChunkProgress
from ecosweep.build.results import Results
from ecosweep.sweep.cluster.settings import Local
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import plan

ONE_AT_A_TIME = threading.Lock()


class InPlace(Workers):
    def __init__(self):
        super().__init__(Local(), 0, Path())
        self.count = 1

    def run(self, what, function, *args):
        with ONE_AT_A_TIME:
            return function(*args)


def compute(source, folder, chunk_seconds=None, retry_failed=False):
    """The cube. Its `encoding` has the number of pairs `computed` for it, and any `remarks`."""
    sweep, results = read_sweep(source), Results(folder)
    plans = [work := plan([sweep], results.store(), 1, chunk_seconds, retry_failed=retry_failed)]
    for path, recipe in work.recipes.items():
        compute_chunk(recipe, path)
    if not cubes.is_current(sweep, work, results):
        plans = cubes.settle(sweep, plans, results, InPlace(), ChunkProgress([]))
        cubes.write(sweep, plans[-1], results, results.cube(sweep.name))
    cube = xr.open_zarr(results.cube(sweep.name), chunks=None).load()
    cube.encoding["computed"] = sum(each.missing(sweep.name) for each in plans)
    cube.encoding["remarks"] = " ".join(cubes.remarks(sweep, results))
    return cube


def clean(source):
    with tempfile.TemporaryDirectory() as folder:
        return compute(source, Path(folder))
