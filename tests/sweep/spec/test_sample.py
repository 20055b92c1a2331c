import json

import numpy as np
import pandas as pd
import pytest
from support.serial import compute

from ecosweep import InputError
from ecosweep.analysis.sensitivity import write_table
from ecosweep.sweep.spec.sweep_file import read_sweep

OVER = {
    "n": {"from": 2, "to": 5},
    "gamma": {"from": 0.01, "to": 1, "log": True},
    "noise": [0, 0.5],
}
SWEEP = {"model": "competition", "sample": {"count": 64, "over": OVER}, "replicates": 2}

# Ishigami & Homma (1990), with a = 7 and b = 0.1.
PARTS = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)])
FIRST = PARTS * [1, 1, 0] / PARTS.sum()
TOTAL = FIRST + PARTS[2] / PARTS.sum() * np.array([1, 0, 1])


def test_points_fill_each_range_evenly(tmp_path):
    cube = compute(SWEEP, tmp_path)
    assert np.bincount(cube.n).tolist() == [0, 0, 16, 16, 16, 16]
    assert (np.histogram(np.log10(cube.gamma), 64, (-2, 0))[0] == 1).all()
    assert cube.noise.sum() == 16


def test_more_points_and_then_indices_compute_only_what_is_new(tmp_path):
    def computed(count, **more):
        sample = {"count": count, "over": {"gamma": OVER["gamma"], "C": {"from": 0, "to": 1}}}
        sweep = SWEEP | {"sample": sample, "fixed": {"n": 3}} | more
        return compute(sweep, tmp_path).encoding["computed"] / 2

    assert [computed(20), computed(32), computed(32, sensitivity="stable")] == [20, 12, 96]
    assert computed(32, seed=1) == 32


def test_ishigamis_indices_come_out_despite_noise(project):
    project.model("""
        def f(rng, x1: float, x2: float, x3: float, noise: float):
            y = np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)
            return y + noise * rng.normal()
    """)
    over = dict.fromkeys(("x1", "x2", "x3"), {"from": -np.pi, "to": np.pi})  # noqa: RUF024
    sample = {"count": 1024, "over": over}
    project.sweep(sample=sample, axes={"noise": [0, 2.5]}, replicates=2, sensitivity=["value"])
    write_table(project.run(), project.folder / "indices.csv")
    table = pd.read_csv(project.folder / "indices.csv")
    assert list(table.columns[:4]) == ["noise", "output", "parameter", "first"]
    for noise, tolerance in ((0, 0.02), (2.5, 0.07)):
        rows = table[table.noise == noise]
        assert list(rows.parameter) == ["x1", "x2", "x3"]
        np.testing.assert_allclose(rows[["first", "total"]].T, [FIRST, TOTAL], atol=tolerance)


def test_snakemake_makes_the_indices_and_mends_them(study, joined):
    for path in study.sweeps.iterdir():
        path.unlink()
    (study.sweeps / "s.yaml").write_text(json.dumps(SWEEP | {"sensitivity": "stable"}))
    target = study.results / "sensitivity/s.csv"
    study.run("snakemake", "--cores", "2", "results/sensitivity/s.csv")
    made = target.read_text()
    assert list(pd.read_csv(target).parameter) == list(OVER)
    target.write_text("edited")
    study.run("snakemake", "--cores", "2", "results/tables/s.csv", "results/figures/s.png")
    assert target.read_text() == made


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cases": [{"C": 1}]}, "cannot have both"),
        ({"sample": {"count": 4}}, "needs a count, and parameters under over"),
        ({"sample": {"count": 4, "over": {"n": 3}}}, "or a list to choose from"),
        ({"sample": {"count": 4, "over": {"n": {"from": 3, "to": 2}}}}, '"from" below "to"'),
        ({"sample": {"count": 4, "over": {"gama": [1, 2]}}}, 'Did you mean "gamma"'),
        ({"sample": {"count": 10**9, "over": OVER}}, "ECOSWEEP_MAX_CELLS"),
        ({"sample": {"count": 4, "over": OVER}, "sensitivity": "stable"}, "16 or more"),
        ({"sample": None, "sensitivity": "stable"}, "needs a sample"),
        ({"sensitivity": "stabel"}, 'Did you mean "stable"'),
        ({"sensitivity": "stable", "paired": "gamma"}, "gamma cannot be paired"),
        ({"fixed": {"n": 3}}, "set twice"),
    ],
)
def test_mistakes_are_named(change, words):
    with pytest.raises(InputError, match=words):
        read_sweep(SWEEP | change)
