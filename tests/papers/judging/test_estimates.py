import numpy as np
import pytest
from scipy import stats
from support.cubes import make_cube

from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging.cells import Span, at
from ecosweep.papers.judging.estimates import (
    Estimate,
    correlation,
    correlation_across,
    critical_correlation,
    curve,
    exact_curve,
    mean,
    median_curve,
)
from ecosweep.papers.judging.rules import moves, rises

SPREAD = np.array([-0.1, 0, 0.1])
ON_AXES = make_cube(
    {"n": [12, 7], "C": [0.1 + 0.2, 1.0]},
    {"y": np.array([[1, 2], [3, 4]])[..., None] + SPREAD},
    {"gamma": 0.2, "kind": "plain"},
)["y"]
ON_CASES = make_cube(
    {"case": list("abcd")},
    {"y": np.array([1, 2, 3, 4])[..., None] + SPREAD},
    {"n": ("case", [12, 12, 7, 7]), "C": ("case", [0.3, 1] * 2), "gamma": 0.2, "kind": "plain"},
)["y"]
layouts = pytest.mark.parametrize("y", [ON_AXES, ON_CASES], ids=["axes", "cases"])


def limits(estimate):
    return estimate.low, estimate.high


def share(hits, trials):
    return mean(make_cube({}, {"y": np.arange(trials) < hits})["y"])


@layouts
def test_axes_cases_and_fixed_values_are_selected_alike(y):
    assert mean(at(y, n=7, C=0.3, gamma=0.2, kind="plain")).value == pytest.approx(3)
    line = curve(at(y, C=1, n=[7, 12]), "n")
    assert (line.x, [point.value for point in line.y]) == ([7, 12], pytest.approx([4, 2]))


@layouts
@pytest.mark.parametrize(
    "where", [{"n": 8}, {"n": [7, 8]}, {"gamma": 0.3}, {"rho": 0}, {"kind": "x"}, {"n": "x"}]
)
def test_a_missing_cell_is_reported_by_name(y, where):
    with pytest.raises(NotSwept, match=next(iter(where))):
        at(y, **where)


@layouts
def test_nothing_is_averaged_over_an_axis_or_read_from_one_point(y):
    for attempt in lambda: mean(at(y, n=7)), lambda: curve(y, "n"):
        with pytest.raises(NotSwept, match="several"):
            attempt()
    with pytest.raises(NotSwept, match="fewer than two"):
        curve(at(y, n=7, C=1), "gamma")


def test_no_line_runs_through_cases_that_differ_in_another_parameter_too():
    with pytest.raises(NotSwept, match="differ in C as well as in n"):
        curve(ON_CASES.isel(case=[0, 3]), "n")


def test_a_span_keeps_the_values_within_it():
    y = make_cube({"x": [8, 1, 2, 4, 16]}, {"y": np.zeros((5, 1))})["y"]
    assert at(y, x=Span(2, 8, 2, log=True))["x"].to_numpy().tolist() == [8, 2, 4]
    with pytest.raises(NotSwept, match="gap in x, from 4 to 8"):
        at(y, x=Span(2, 8, 2))


def test_one_random_replicate_is_no_estimate():
    with pytest.raises(NotSwept, match="too few"):
        mean(make_cube({}, {"y": [1.0]})["y"])


def test_a_difference_of_shares_joins_their_nearer_and_further_limits():
    a = stats.binomtest(900, 1000).proportion_ci(method="wilson")
    b = stats.binomtest(300, 1000).proportion_ci(method="wilson")
    expected = 0.6 - np.hypot(0.9 - a.low, b.high - 0.3), 0.6 + np.hypot(a.high - 0.9, 0.3 - b.low)
    assert limits(share(900, 1000) - share(300, 1000)) == pytest.approx(expected)


def test_intervals_of_ratios_cover_the_truth_19_times_in_20():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        values = rng.normal([[10], [18]], [[1], [3]], (2, 50))
        line = curve(make_cube({"x": [0, 4]}, {"y": values})["y"], "x")
        ratio = line.y[1] / line.y[0]
        covered.append(ratio.low < 1.8 < ratio.high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.035)


def test_a_correlation_and_its_critical_value_agree_with_scipy():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    fit = stats.pearsonr(x, y)
    assert limits(correlation(x, y)) == pytest.approx(tuple(fit.confidence_interval()))
    assert 2 * stats.beta(14, 14, -1, 2).sf(critical_correlation(30)) == pytest.approx(0.05)


def test_a_correlation_across_groups_is_as_uncertain_as_the_groups_are_few():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 10, 1)) + rng.normal(size=(2, 10, 1000)) / 10
    across, naive = correlation_across(list(x), list(y)), correlation(x.ravel(), y.ravel())
    assert across.value == pytest.approx(naive.value)
    assert across.high - across.low > 20 * (naive.high - naive.low)


def test_rounding_is_neither_a_trend_nor_a_turn_of_an_exact_curve():
    def exact(*values):
        cube = make_cube({"x": range(len(values))}, {"y": np.array(values)[:, None]})
        return exact_curve(cube["y"], "x")

    assert rises(exact(0.3, 0.1 + 0.2), 0).verdict == "inconclusive"
    assert moves(exact(1, 0, 1e-16, np.nan), "falls").verdict == "holds"


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(0.94312, 0.9271, 0.9558), "0.94 [0.93, 0.96]"),
        (Estimate(0.9998, 0.99887, 0.99996), "0.9998 [0.9989, 1.0000]"),
        (Estimate(1194.2, 1180.4, 1208.0), "1194 [1180, 1208]"),
        (Estimate(30.021, 30.012, 30.03), "30.021 [30.012, 30.030]"),
        (Estimate.of(0.25), "0.25"),
        (Estimate(1e-16, -1e-9, 1e-9, exact=True), "0"),
    ],
)
def test_an_estimate_is_written_with_the_digits_that_matter(estimate, text):
    assert str(estimate) == text


def test_a_medians_interval_has_the_ranks_of_the_sign_test():
    """Of 100 values, the 40th and the 61st. A cell with five values is left out."""
    values = np.tile(np.arange(1.0, 101), (3, 1))
    values[1, 5:] = np.nan
    medians = median_curve(make_cube({"n": [1, 2, 3]}, {"y": values})["y"], "n")
    assert (medians.x, medians.y[0]) == ([1, 3], Estimate(50.5, 40, 61))
