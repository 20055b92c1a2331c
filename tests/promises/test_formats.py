"""Samples of each format version, written by the release that brought it in, still open whole.

Each is the sweep `SWEEP` of its function in `SOURCES`. Never write an existing sample anew.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.serial import compute

from ecosweep.sweep.store.cube import open_cube
from ecosweep.sweep.store.formats import FORMAT_VERSION

SOURCE = """
def sample(rng, k: int, label: str = "a"):
    return {"even": k % 2 == 0, "half": k / 2, "ids": ("item", list(range(k))), "u": rng.random()}
"""
SOURCES = {1: SOURCE, 2: SOURCE.replace('{"even"', '{"name": "é" * k, "z": 1j * k, "even"')}
SWEEP = {"model": "sample.py:sample", "axes": {"k": [1, 2]}, "replicates": 2}


def assert_whole(cube):
    assert cube.even.values.tolist() == [[False, False], [True, True]]
    assert cube.half.values.tolist() == [[0.5, 0.5], [1, 1]]
    assert_array_equal(cube.ids.isel(replicate=1), [[0, np.nan], [0, 1]])
    assert cube.label.item() == "a"
    if cube.format_version > 1:
        assert cube["name"].values.tolist() == [["é", "é"], ["éé", "éé"]]
        assert cube.z_imag.values.tolist() == [[1, 1], [2, 2]]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_old_cube_opens_and_old_chunks_are_reused(version, tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name(f"version_{version}.zip"), tmp_path)
    (path,) = (tmp_path / "cubes").iterdir()
    old = open_cube(path)
    assert old.format_version == version
    assert_whole(old)

    monkeypatch.chdir(tmp_path)
    Path("sample.py").write_text(SOURCES[version])
    rebuilt = compute(SWEEP, tmp_path)
    assert rebuilt.encoding["computed"] == 0
    assert_whole(rebuilt)
    # A seed still means what it did.
    assert_array_equal(compute(SWEEP, tmp_path / "afresh").u, old.u)
