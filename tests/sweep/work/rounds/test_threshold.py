import numpy as np
import pandas as pd
import pytest
from support.serial import clean, compute
from support.study import assert_same_bits

import ecosweep
from ecosweep.analysis.thresholds import write_table
from ecosweep.errors import InputError

MAY = {
    "model": "random_matrix",
    "axes": {"n": [6, 12], "K": [0.5, 1.5, 2.5]},
    "fixed": {"C": 1},
    "derived": {"sigma": "K / sqrt(n)"},
    "replicates": 3200,
    "precision": {"stable": 0.1},
    "threshold": {"of": "stable", "along": "K", "within": 0.2},
}


def table_of(cube, folder):
    write_table(cube, folder / "thresholds.csv")
    return pd.read_csv(folder / "thresholds.csv")


def search(project, body, axes, along="x", signature="x=0.0, a=0.0", more=None, **threshold):
    project.model(f"def f(rng, {signature}): return {body}")
    project.sweep(axes=axes, threshold={"of": "value", "along": along, **threshold}, **more or {})
    cube = project.run()
    return table_of(cube, project.folder), cube


def test_the_hopf_point_of_rosenzweig_and_macarthur(project):
    project.model("""
        def f(rng, K=1.0):
            N = 2 / 3
            P = (1 - N / K) * (1 + N)
            J = [[1 - 2 * N / K - P / (1 + N) ** 2, -N / (1 + N)], [0.5 * P / (1 + N) ** 2, 0]]
            return np.linalg.eigvals(J).real.max()
    """)
    project.sweep(axes={"K": [1, 2, 3, 4]}, threshold={"of": "value", "along": "K", "within": 1e-6})
    cube = project.run()
    (row,) = table_of(cube, project.folder).itertuples()
    assert row.low <= 7 / 3 <= row.high <= row.low + 1e-6
    assert (row.threshold, row.direction) == (pytest.approx(7 / 3, abs=1e-9), "rises")
    assert cube.K.values.tolist() == [1, 2, 3, 4]
    assert cube.encoding["computed"] < 45
    assert not cube.encoding["remarks"]
    assert project.computed() == 0


def test_both_crossings_of_a_u_and_none_where_there_is_none(project):
    table, _ = search(project, "x * x + a", {"x": [2, 0, -2], "a": [-2, 1]}, within=0.05)
    assert table.columns.tolist() == ["a", "threshold", "low", "high", "direction"]
    assert table.a.tolist() == [-2, -2, 1]
    assert table.direction[:2].tolist() == ["falls", "rises"]
    np.testing.assert_allclose(table.threshold[:2], [-(2**0.5), 2**0.5], atol=1e-3)
    assert table.iloc[2, 1:].isna().all()


def test_the_end_of_a_plateau_at_the_level(project):
    table, _ = search(project, "max(0.0, x - 0.3)", {"x": [0, 1]}, within=0.02)
    assert table.low[0] <= 0.3 <= table.high[0] <= table.low[0] + 0.02


def test_whole_numbers_stay_whole(project):
    table, cube = search(project, "np.ones(n).sum() > 12", {"n": [1, 30]}, "n", "n: int = 1")
    assert (table.low[0], table.high[0]) == (12, 13)
    assert not cube.encoding["remarks"]


def test_one_replicate_of_a_random_model_gets_no_interval(project):
    table, cube = search(project, "x + rng.normal(0, 0.05)", {"x": [-1, 1]}, within=0.01)
    assert table.low.isna().all()
    assert "value is random" in cube.encoding["remarks"]
    table, cube = search(project, "x + rng.normal(0, 0.05)", {"x": [-1, 1]}, more={"paired": "x"})
    assert table.threshold[0] == pytest.approx(1 - cube.value[1].item(), abs=1e-9)


def test_what_the_replicates_cannot_settle_is_said(project):
    few = {"replicates": 30}
    table, cube = search(project, "x + rng.normal()", {"x": [-2, 2]}, more=few, within=0.01)
    assert table.low[0] < 0 < table.high[0]
    assert "is wider than 0.01" in cube.encoding["remarks"]
    table, cube = search(project, "x > 0", {"x": [-2, 2]}, more={"replicates": 3})
    assert table.threshold.isna().all()
    assert "seems to cross 0.5 where no threshold is listed" in cube.encoding["remarks"]


def test_an_edit_to_what_a_probe_read_moves_the_threshold(project):
    body = "x - (float((HERE / 'at').read_text()) if 0 < x < 1 else 0.5)"
    for at in (0.3, 0.7):
        project.write("at", str(at))
        table, _ = search(project, body, {"x": [0, 1]}, within=0.1)
        assert table.threshold[0] == pytest.approx(at)


def test_the_store_changes_no_threshold(tmp_path):
    first = clean(MAY)
    compute(MAY | {"threshold": MAY["threshold"] | {"within": 0.1}}, tmp_path, chunk_seconds=1e-3)
    again = compute(MAY, tmp_path)
    assert again.encoding["computed"] == 0
    assert again.thresholds == first.thresholds
    assert_same_bits(again, first)
    for row in table_of(first, tmp_path).itertuples():
        ends = {"axes": {"n": [row.n], "K": [row.low, row.high]}, "seed": 1, "replicates": 4000}
        flat = clean(MAY | ends | {"precision": None, "threshold": None})
        low, high = flat.stable.mean("replicate").values.ravel()
        assert low > 0.5 > high


@pytest.mark.parametrize(
    ("plot", "chosen"),
    [({}, {}), ({"col": "n"}, {}), ({"kind": "map", "x": "K", "y": "stable"}, {}), ({}, {"n": 12})],
)
def test_crossings_are_drawn_where_the_table_has_them(tmp_path, plot, chosen):
    cube = compute(MAY, tmp_path)
    table = table_of(cube, tmp_path)
    figure = ecosweep.plot(cube.sel(chosen), **plot)
    marks = [line for axes in figure.axes for line in axes.lines if line.get_gid() == "threshold"]
    rows = table[table.n == 12] if chosen else table
    heights = rows.n if "kind" in plot else [0.5] * len(rows)
    drawn = np.vstack([np.array(line.get_xydata(), float) for line in marks])
    np.testing.assert_allclose(drawn, np.c_[rows.threshold, heights])


@pytest.mark.parametrize(
    ("threshold", "message"),
    [
        ({"of": "stable"}, "needs an output and an axis"),
        ({"of": "stable", "along": "C"}, 'no axis "C"'),
        ({"of": "stable", "along": "structure"}, "two or more finite numbers"),
        ({"of": "stable", "along": "K", "within": -1}, "greater than 0"),
        ({"of": "stable", "along": "K", "levle": 1}, 'Did you mean "level"'),
    ],
)
def test_a_bad_threshold_is_refused(threshold, message):
    axes = MAY["axes"] | {"structure": ["random", "predator_prey"]}
    with pytest.raises(InputError, match=message):
        clean(MAY | {"axes": axes, "threshold": threshold})


@pytest.mark.parametrize("body", ["[x, x]", "'up' if x > 0 else 'down'"])
def test_an_array_or_a_text_has_no_threshold(project, body):
    with pytest.raises(InputError, match="must be one number or flag"):
        search(project, body, {"x": [-1, 1]})


def test_a_count_that_is_usually_constant_is_not_taken_to_be_exact(project):
    body, more = "20.0 - (rng.random() < x / 43)", {"replicates": 6400, "precision": {"value": 0.5}}
    axes = {"a": list(range(8)), "x": [0, 0.25, 0.5, 0.75, 1]}
    table, _ = search(project, body, axes, more=more, level=19.99, within=0.5)
    assert len(table) == 8
    assert ((table.low <= 0.43) & (table.high >= 0.43)).all()


@pytest.mark.parametrize(
    ("body", "replicates", "words"),
    [
        ("x - 0.3", 1, "Bars bracket it"),
        ("x - 0.3", 5, "Bars bracket it"),
        ("x - 0.3 + rng.normal(0, 0.1)", 200, "crosses 0, with 95% intervals"),
    ],
)
def test_the_caption_tells_a_bracket_from_an_interval(project, body, replicates, words):
    _, cube = search(project, body, {"x": [0, 1]}, more={"replicates": replicates}, within=0.2)
    assert words in " ".join(ecosweep.plot(cube).get_supxlabel().split())


def test_noise_about_the_level_is_no_crossing_and_no_proof_of_none(project):
    table, cube = search(project, "rng.normal()", {"x": [0, 1, 2, 3]}, more={"replicates": 800})
    assert table.threshold.isna().all()
    assert "cannot tell" in cube.encoding["remarks"]


def test_a_chance_that_leaves_zero_has_a_limit_on_one_side_only(project):
    body, axes = "rng.random() < 1 - 1 / max(x, 1)", {"a": list(range(6)), "x": [0.5, 1.5, 2.5]}
    table, cube = search(project, body, axes, more={"replicates": 100}, level=0, within=0.05)
    assert table.low.isna().all()
    assert (table.high > 1).all()
    assert "is blank" in cube.encoding["remarks"]
    assert "no known limit" in " ".join(ecosweep.plot(cube).get_supxlabel().split())


@pytest.mark.parametrize("level", [0, 1e-6])
def test_a_biomass_that_reaches_zero_in_all_replicates_at_once_has_both_limits(project, level):
    body = "max(0, 0.73 - x) * rng.normal(1, 0.05)"
    table, cube = search(project, body, {"x": [0, 1]}, more={"replicates": 100}, level=level)
    assert table.low[0] < 0.73 - level <= table.high[0] <= table.low[0] + 0.01
    assert not cube.encoding["remarks"]


def test_a_level_that_is_reached_but_never_passed_is_explained(project):
    table, cube = search(project, "min(1.0, 2 - x)", {"x": [0, 2]}, level=1)
    assert table.threshold.isna().all()
    assert "choose a slightly lower level" in cube.encoding["remarks"]
