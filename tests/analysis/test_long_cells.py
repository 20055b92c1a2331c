"""A cell may have more replicates than memory holds."""

import json
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from support.cubes import make_cube

from ecosweep.analysis.summary import summarise
from ecosweep.sweep.store.cube import open_cube

SIZE = 2_000_000


def stored(cube, path):
    cube = cube.assign_attrs(digest="d", outputs=json.dumps(list(cube)))
    tiles = {name: {"chunks": (50_000,)} for name in cube.variables}
    cube.to_zarr(path, zarr_format=2, consolidated=True, encoding=tiles, write_empty_chunks=True)
    return path


def test_neither_its_values_nor_their_numbers_are_ever_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("ecosweep.analysis.summary.LONGEST_ROW", 1)
    values = np.random.default_rng(0).normal(size=SIZE)
    path = stored(make_cube({}, {"y": values}), tmp_path / "c.zarr")
    summarise(open_cube(path)["y"][:10])  # Imports.
    tracemalloc.start()
    try:
        found = summarise(open_cube(path)["y"], budget=50_000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert found["median"] == pytest.approx(np.median(values))
    assert peak < values.nbytes / 2


@pytest.mark.parametrize("kept", [slice(None), slice(2, 5), slice(None, None, 2)])
def test_replicates_keep_their_numbers(tmp_path, kept):
    cube = make_cube({}, {"y": np.arange(7.0)}).assign_coords(replicate=np.arange(7))
    path = stored(cube.isel(replicate=kept), tmp_path / "c.zarr")
    xr.testing.assert_identical(open_cube(path), xr.open_zarr(path, chunks=None))
    assert open_cube(path)["y"].sel(replicate=4) == 4
