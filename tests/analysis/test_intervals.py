import numpy as np
import pytest
import xarray as xr
from scipy import stats

from ecosweep.analysis import moments
from ecosweep.analysis.intervals import binomial
from ecosweep.analysis.summary import describe, summarise

pytestmark = pytest.mark.filterwarnings("error")


def intervals(rows):
    summary = summarise(xr.DataArray(np.array(rows), dims=("cell", "replicate")))
    return summary["low"].values, summary["high"].values


@pytest.mark.parametrize("count", [*range(1, 41), 100, 250, 1000])
def test_a_flags_interval_covers_93_percent_at_every_true_share(count):
    hits = np.arange(count + 1)
    low, high = binomial(hits, count)
    # The coverage is least just outside the end of some interval.
    shares = np.clip(np.r_[low - 1e-12, high + 1e-12], 0, 1)[:, None]
    covered = stats.binom.pmf(hits, count, shares) * ((low <= shares) & (shares <= high))
    assert covered.sum(axis=1).min() >= 0.93


def test_the_interval_of_a_stopped_flag_is_scipys_exact_one():
    rows = np.array([[1.0] * k + [0.0] * (20 - k) + [np.nan] * 5 for k in (0, 3, 20)])
    found = describe(rows, share=True, stopped=True)
    expected = [stats.binomtest(k, 20).proportion_ci(0.96) for k in (0, 3, 20)]
    np.testing.assert_allclose(np.c_[found["low"], found["high"]], expected, atol=1e-9)


def test_the_skewness_is_scipys():
    rows = np.random.default_rng(0).lognormal(size=(3, 30))
    for values in rows, rows > 2:
        expected = stats.skew(1.0 * values, axis=1, bias=False)
        np.testing.assert_allclose(moments.of_rows(values).skew, expected)


def test_persistence_in_24_webs_has_an_interval_with_a_width_and_within_bounds():
    rows = [[1.0] * 24, [1.0] * 23 + [0.9], [0.0] * 24, [0.6] * 24, [0.98] * 22 + [0.5, 0.2]]
    low, high = intervals(rows)
    assert ((low >= 0) & (low < high) & (high <= 1)).all()
    exact = stats.binomtest(24, 24).proportion_ci()
    assert (low[0], high[0], high[2]) == pytest.approx((exact.low, 1, 1 - exact.low))


def test_a_share_at_its_bound_has_nearly_gaffkes_interval():
    rng = np.random.default_rng(0)
    values = rng.binomial(20, 0.95, 24) / 20
    weights = rng.dirichlet(np.ones(25), 200_000)
    expected = [np.quantile(weights @ np.r_[values, end], q) for end, q in ((0, 0.025), (1, 0.975))]
    np.testing.assert_allclose(np.ravel(intervals([values])), expected, atol=0.1 * np.ptp(expected))


def test_counts_that_all_agree_may_hide_one_that_is_a_unit_away():
    low, high = intervals([[20] * 100, [0] * 100])
    unseen = stats.binomtest(0, 100).proportion_ci().high
    np.testing.assert_allclose([low, high], [[20 - unseen, 0], [20 + unseen, unseen]])


def test_a_cell_without_noise_keeps_an_interval_of_no_width():
    rng = np.random.default_rng(0)
    low, high = intervals([[-1.0] * 20, [0.0] * 20, rng.normal(-1, 0.1, 20)])
    assert low[:2].tolist() == high[:2].tolist() == [-1, 0]


def test_an_exact_simple_fraction_is_no_share_of_species():
    low, high = intervals([[0.25] * 10, np.random.default_rng(0).normal(0.25, 0.004, 10)])
    assert low[0] == high[0] == 0.25


@pytest.mark.parametrize("unit", [1e-4, 0.002, 50])
def test_a_cell_allows_for_the_extinctions_and_survivals_that_other_cells_show(unit):
    alive = np.random.default_rng(0).normal(100 * unit, unit, (3, 10))
    low, high = intervals(alive * [[0] * 10, [0, 1] * 5, [1] * 10])
    unseen = stats.binomtest(0, 10).proportion_ci().high
    assert (low[0], high[0]) == pytest.approx((0, unseen * alive[1, 1::2].max()))
    assert low[2] == pytest.approx((1 - unseen) * 100 * unit, rel=0.02)
    assert intervals(alive * [[0], [1], [1]])[1][0] == 0


def test_an_output_that_passes_1_anywhere_is_no_share():
    _, high = intervals([[0.99, 0.6, 0.98, 1.0, 0.97], [1.5, 0.9, 1.1, 1.3, 1.2]])
    assert high[0] > 1


def test_the_interval_mirrors_and_scales_with_the_values():
    values = np.random.default_rng(0).lognormal(3, 1, (20, 12))
    low, high = intervals(values)
    assert (low >= 0).all()
    np.testing.assert_allclose(intervals(-1e-9 * values), [-1e-9 * high, -1e-9 * low])
