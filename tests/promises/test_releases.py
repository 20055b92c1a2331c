"""What was written and stored with a release goes on working.

Each archive is a workflow folder as that release's `ecosweep init` wrote it. To it were added a
plain function, models in block form and a small sweep of each built-in model, whose results the
release then stored. Never write an existing archive anew.
"""

import importlib
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from support.releases import AS_IN_THE_RELEASES
from support.serial import clean
from support.study import assert_same_bits

from ecosweep.build.scaffold import PARTS
from ecosweep.sweep.store.cube import open_cube

HERE = Path(__file__).parent
pytestmark = pytest.mark.parametrize("release", ["cfde9e1", "021e1b3"])
CUBES = {"cfde9e1": 13, "021e1b3": 18}


@pytest.fixture
def old(study, release):
    """The study, with nothing in it but the release's files."""
    for part in PARTS[1:]:
        shutil.rmtree(study.folder / part)
    shutil.unpack_archive(HERE / f"release_{release}.tar.xz", study.folder, filter="data")
    return study


def stored_cubes(study):
    return {path.stem: study.cube(path.stem) for path in (study.results / "cubes").glob("*.zarr")}


def assert_same_values(new, old):
    """To rounding, as this may be another processor. A model may have gained outputs since."""
    # `food_web` now takes SciPy's steps, and so agrees only to the tolerance of its solver.
    rtol, atol = (1e-5, 1e-6) if old.model == "food_web" else (1e-7, 1e-12)
    if old.model == "feasibility":  # Another method estimates it, with other sampling errors.
        rtol = 0.01
    for name, values in old.items():
        np.testing.assert_allclose(new[name] * 1, values * 1, rtol, atol, err_msg=name)


def test_its_own_rules_run_and_the_functions_values_are_reused(old):
    before, chunks = stored_cubes(old), old.chunks()
    table = pd.read_csv(old.results / "tables/own_function.csv")
    assert "rozdilsky_stone_2001_fig1" in old.snakemake("--dry-run")
    for file in old.sweeps.glob("*.yaml"):
        if not file.name.startswith("own"):
            file.unlink()

    assert "Warning" not in old.snakemake()
    assert chunks <= old.chunks()
    recomputed = [path for path in old.chunks() - chunks if path.name.startswith("ricker")]
    assert bool(recomputed) != AS_IN_THE_RELEASES
    assert_same_bits(old.cube("own_function"), before["own_function"])
    for name in ("own_block", "own_kernel"):
        assert_same_values(old.cube(name), before[name])
    # The releases' intervals were too narrow for so few replicates.
    same = table.columns.drop(["low", "high"])
    again = pd.read_csv(old.results / "tables/own_function.csv")
    pd.testing.assert_frame_equal(again[same], table[same])
    assert "own_function" in (old.results / "report.html").read_text()


def test_its_cubes_and_chunks_open_whole(old, release):
    cubes = stored_cubes(old)
    assert len(cubes) == CUBES[release]
    for name, cube in cubes.items():
        assert_same_bits(open_cube(old.results / "cubes" / f"{name}.zarr").load(), cube)
    for path in old.chunks():
        with zarr.storage.ZipStore(path) as store:
            chunk = xr.open_zarr(store, chunks=None).load()
        own = [cube for cube in cubes.values() if cube.model.endswith(chunk.model)]
        if chunk.sizes["cell"] * chunk.sizes["replicate"] == own[0].status.size and not own[1:]:
            for name, values in own[0].items():
                np.testing.assert_array_equal(chunk[name].values.ravel(), values.values.ravel())
        else:  # The chunk has a part of a cube, or its model has several.
            for name in own[0]:
                assert np.isin(chunk[name], np.concatenate([c[name] for c in own], None)).all()
    assert "damaged" not in old.run("ecosweep", "prune")


def test_every_model_gives_the_values_that_it_gave(old):
    for name, cube in stored_cubes(old).items():
        assert_same_values(clean(old.sweeps / f"{name}.yaml"), cube)


def test_its_public_names_can_be_imported(release):
    modules = json.loads((HERE / f"names_{release}.json").read_text())
    for module, names in modules.items():
        imported = importlib.import_module(module)
        assert [name for name in names.split() if not hasattr(imported, name)] == [], module
