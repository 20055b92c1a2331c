import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.serial import clean, compute
from support.study import assert_same_bits

import ecosweep
from ecosweep.analysis.export import write_csv
from ecosweep.errors import InputError

GRID = {"model": "competition", "axes": {"gamma": [0.05, 0.3]}, "fixed": {"n": 8, "C": 0.5}}


def stops(cube):
    return (cube.status != 8).sum("replicate").values.tolist()


def test_a_cell_stops_at_the_first_doubling_that_is_precise_enough():
    flat, cube = clean(GRID | {"replicates": 3200}), clean(GRID | {"precision": {"stable": 0.02}})
    for place, stop in enumerate(stops(cube)):
        draws = flat.stable.values[place]
        widths = {
            n: np.ptp(stats.binomtest(int(draws[:n].sum()), n).proportion_ci(0.96)) / 2
            for n in (100, 200, 400, 800, 1600, 3200)
        }
        assert stop == min(n for n, width in widths.items() if width <= 0.02)
        np.testing.assert_array_equal(cube.stable[place, :stop], draws[:stop])
        assert cube.stable[place, stop:].isnull().all()
    assert len(set(stops(cube))) == 2
    assert cube.status.flag_meanings.split()[-1] == "not_run"


def test_the_store_changes_no_cube_and_a_tighter_precision_computes_only_what_is_new(tmp_path):
    loose, tight = (GRID | {"precision": {"stable": width}} for width in (0.05, 0.02))
    first, second = compute(loose, tmp_path), compute(tight, tmp_path, chunk_seconds=1e-3)
    assert first.encoding["computed"] == sum(stops(first))
    assert second.encoding["computed"] == sum(stops(second)) - sum(stops(first))
    assert_same_bits(second, clean(tight))
    compute(GRID | {"replicates": 5000}, tmp_path / "full")
    again = compute(loose, tmp_path / "full")
    assert again.encoding["computed"] == 0
    assert_same_bits(again, first)


def test_a_longer_axis_adds_nothing_to_the_cells_that_were_precise(tmp_path):
    short = GRID | {"axes": {"gamma": [0.05]}, "precision": {"stable": 0.05}}
    assert stops(compute(short, tmp_path)) == [100]
    longer = compute(short | {"axes": GRID["axes"]}, tmp_path)
    assert longer.encoding["computed"] == stops(longer)[1]


def test_tables_and_exports_count_only_what_was_run(tmp_path):
    cube = clean(GRID | {"precision": {"stable": 0.03}})
    table = ecosweep.summary(cube).set_index("output")
    assert table.loc["stable", "count"].tolist() == stops(cube)
    assert (np.diff(table.loc["stable", ["low", "high"]]) / 2 <= 0.03).all()
    assert table.loc["status_ok", "mean"].tolist() == [1, 1]
    assert "status_not_run" not in table.index
    write_csv(cube, tmp_path / "all.csv", budget=5000)
    rows = pd.read_csv(tmp_path / "all.csv").groupby("gamma")
    assert rows.size().tolist() == stops(cube)
    np.testing.assert_allclose(rows.stable.mean(), table.loc["stable", "mean"])


def test_too_few_replicates_are_said_to_be_so():
    cube = clean(GRID | {"precision": {"stable": 0.02}, "replicates": 250})
    assert stops(cube) == [100, 250]
    assert "in 1 cell, 250 replicates are too few" in cube.encoding["remarks"]


@pytest.mark.parametrize(
    ("value", "stop"),
    [
        ("rng.normal(0, 1.2)", 800),
        ("[rng.normal(0, 0.1), rng.normal(0, 1.2)]", 800),
        ("rng.normal(0, 1.2) if rng.random() < 0.5 else None", 1600),
        ("str(rng.choice(['a', 'b', 'c']))", 100),
        ("2.5", 400),
    ],
)
def test_outputs_of_every_form(project, value, stop):
    """A standard deviation of 1.2 needs (1.96 * 1.2 / 0.1)**2 = 553 values."""
    project.model(f"def f(rng): return {{'y': {value}}}")
    project.sweep(precision={"y": 0.12 if "choice" in value else 0.1})
    assert project.run().sizes["replicate"] == stop
    assert project.computed() == 0


def test_failures_are_left_out_and_counted_among_those_run(project):
    project.model("""
        def f(rng, sd=1.0):
            assert rng.random() > 0.1
            return rng.normal(0, sd)
    """)
    project.sweep(axes={"sd": [0.1, 1.0]}, precision={"value": 0.12}, on_error="record")
    cube = project.run()
    assert stops(cube) == [100, 400]
    assert f"{int((cube.status == 5).sum())} of 500 replicates" in cube.encoding["remarks"]


@pytest.mark.parametrize(
    ("precision", "message"),
    [
        (0.01, "needs the name of an output"),
        ({"stabel": 0.01}, 'Did you mean "stable"'),
        ({"stable": 0}, "greater than 0"),
    ],
)
def test_a_bad_precision_is_refused(precision, message):
    with pytest.raises(InputError, match=message):
        clean(GRID | {"precision": precision})


def test_a_functions_missing_output_ends_the_first_round(project):
    project.model("def f(rng):\n    word = 'size'\n    return {'sizes': rng.normal()}")
    for name in ("siz", "size"):
        project.sweep(precision={name: 0.01})
        with pytest.raises(InputError, match=f'precision: there is no output "{name}"'):
            project.run()


def test_a_cell_of_zeros_goes_on_until_it_allows_for_the_survivors_of_other_cells(project):
    project.model("def f(rng, p=0.0): return rng.poisson(200) * (rng.random() < p)")
    project.sweep(axes={"p": [0, 0.97]}, precision={"value": 1})
    rows = ecosweep.summary(project.run()).query("output == 'value'")
    assert ((rows.high - rows.low) / 2 <= 1).all()
    assert rows.high.iloc[0] > 200 * 3 / rows["count"].iloc[0]
