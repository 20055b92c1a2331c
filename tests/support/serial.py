"""Sweeps computed in this process, one chunk after another, with no cluster and no picture."""

import itertools
import tempfile
from pathlib import Path

import xarray as xr

from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.work.assemble import assemble
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import plan

_numbers = itertools.count()


def compute(source, folder, chunk_seconds=None):
    """The cube, with the number of pairs that were computed for it as `encoding["computed"]`."""
    sweep = read_sweep(source)
    work = plan([sweep], Store(folder / "store"), 1, chunk_seconds)
    for path, recipe in work.recipes.items():
        compute_chunk(recipe, path)
    path = folder / f"{next(_numbers)}.zarr"
    assemble(sweep, work.chunks(sweep.name), path)
    cube = xr.open_zarr(path, chunks=None).load()
    cube.encoding["computed"] = work.missing(sweep.name)
    return cube


def clean(source):
    with tempfile.TemporaryDirectory() as folder:
        return compute(source, Path(folder))
