import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from support.cubes import make_cube

from ecosweep.analysis.summary import summarise

pytestmark = pytest.mark.filterwarnings("error")


def summary_of(values, **attrs):
    summary = summarise(xr.DataArray(values, dims="replicate", attrs=attrs))
    return {name: value.item() for name, value in summary.items()}


@pytest.mark.parametrize("size", [2, 30, 100])
def test_a_real_output_has_students_interval_over_its_defined_values(size):
    values = np.random.default_rng(size).normal(0, 2, size)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    expected = {"count": size, "mean": values.mean(), "low": low, "high": high}
    expected |= {"sd": values.std(ddof=1), "median": np.median(values)}
    assert summary_of(np.insert(values, [0, 1], np.nan)) == pytest.approx(expected)


@pytest.mark.parametrize("hits", [0, 60, 170, 400])
def test_flags_and_proportions_have_wilsons_interval(hits):
    flags = np.arange(400) < hits
    expected = stats.binomtest(hits, 400).proportion_ci(method="wilson")
    for found in summary_of(flags), summary_of([*flags, np.nan], kind="proportion"):
        assert (found["count"], found["mean"]) == (400, hits / 400)
        assert (found["low"], found["high"]) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("kind", ["real", "proportion"])
def test_an_empty_cell_has_a_count_of_zero_and_nothing_else(kind):
    found = summary_of([np.nan] * 3, kind=kind)
    assert found.pop("count") == 0
    assert np.isnan(list(found.values())).all()


def test_one_value_has_no_spread_and_equal_values_have_none_exactly():
    assert np.isnan([summary_of([0.1])[name] for name in ("sd", "low", "high")]).all()
    found = summary_of([0.1] * 7)
    assert (found["low"], found["mean"], found["high"], found["sd"]) == (0.1, 0.1, 0.1, 0)


def test_an_infinity_reaches_the_mean_but_not_the_median():
    found = summary_of([1, 2, np.inf])
    assert (found["count"], found["mean"], found["median"]) == (3, np.inf, 2)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_spread_of_extreme_values_neither_vanishes_nor_overflows(scale):
    assert summary_of(scale * np.array([1, 2, 3]))["sd"] / scale == pytest.approx(1)


@pytest.mark.parametrize("budget", [1, 1000, 4000])
def test_the_size_of_a_piece_changes_no_bit(budget):
    values = np.random.default_rng(0).lognormal(size=(5, 3, 301, 2))
    output = make_cube({"a": range(5), "b": range(3)}, {"y": (("role",), values)})["y"]
    xr.testing.assert_identical(summarise(output, budget), summarise(output))
    np.testing.assert_allclose(summarise(output, budget)["mean"], values.mean(axis=2))


@pytest.mark.parametrize("kind", ["real", "ties", "flag", "sparse", "undefined"])
@pytest.mark.parametrize("size", [100, 101])
def test_a_row_too_long_to_hold_is_described_in_stretches(monkeypatch, kind, size):
    monkeypatch.setattr("ecosweep.analysis.summary.LONGEST_ROW", 1)
    real = np.random.default_rng(size).lognormal(size=(3, size))
    values = {
        "real": real,
        "ties": real.astype(int),
        "flag": real > 1,
        "sparse": np.where(real > 3, real, np.nan),
        "undefined": real * np.nan,
    }[kind]
    found = summarise(xr.DataArray(values, dims=("x", "replicate")), budget=7)
    expected = pd.DataFrame(values.T * 1.0).agg(["count", "mean", "std", "median"])
    np.testing.assert_allclose(found[["count", "mean", "sd", "median"]].to_array(), expected)
    monkeypatch.undo()
    xr.testing.assert_allclose(found, summarise(xr.DataArray(values, dims=("x", "replicate"))))
