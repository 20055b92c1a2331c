import numpy as np
import pytest
from scipy import stats
from support.cubes import make_cube

from ecosweep.contract import Status
from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging.cells import Span, at, sample
from ecosweep.papers.judging.estimates import Estimate, curve, exact_curve, mean, regression_slope
from ecosweep.papers.judging.rules import falls, rises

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


def test_replicates_without_a_draw_do_not_count_toward_a_sample():
    cube = make_cube({}, {"y": [1.0, 2.0, np.nan]}, status=[Status.OK, Status.OK, Status.NO_DRAW])
    with pytest.raises(NotSwept, match="needs 3 replicates, and the sweep has 2"):
        sample(cube, 3)


def test_one_random_replicate_is_no_estimate():
    with pytest.raises(NotSwept, match="too few"):
        mean(make_cube({}, {"y": [1.0]})["y"])


def test_a_difference_of_shares_joins_their_nearer_and_further_limits():
    a = stats.binomtest(9, 10).proportion_ci(method="wilson")
    b = stats.binomtest(3, 10).proportion_ci(method="wilson")
    expected = 0.6 - np.hypot(0.9 - a.low, b.high - 0.3), 0.6 + np.hypot(a.high - 0.9, 0.3 - b.low)
    assert limits(share(9, 10) - share(3, 10)) == pytest.approx(expected)


def test_intervals_of_slopes_and_ratios_cover_the_truth_19_times_in_20():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        values = rng.normal([[10], [12], [18]], [[1], [2], [3]], (3, 50))
        line = curve(make_cube({"x": [0, 1, 4]}, {"y": values})["y"], "x")
        slope, ratio = line.slope(), line.y[2] / line.y[0]
        covered.append([slope.low < 2 < slope.high, ratio.low < 1.8 < ratio.high])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.035)


def test_a_regression_agrees_with_scipy_on_the_defined_pairs():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    fit = stats.linregress(x, y)
    found = regression_slope([*x, 1], [*y, np.nan])
    assert limits(found) == pytest.approx(stats.t.interval(0.95, 28, fit.slope, fit.stderr))


def test_rounding_is_neither_a_trend_nor_a_turn_of_an_exact_curve():
    def exact(*values):
        cube = make_cube({"x": range(len(values))}, {"y": np.array(values)[:, None]})
        return exact_curve(cube["y"], "x")

    assert not rises(exact(0.3, 0.1 + 0.2)).holds
    assert falls(exact(1, 0.3, 0.1 + 0.2, np.nan)).holds


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(0.94312, 0.9271, 0.9558), "0.943 [0.927, 0.956]"),
        (Estimate(1194.2, 1180.4, 1208.0), "1194 [1180, 1208]"),
        (Estimate(30.021, 30.012, 30.03), "30.02 [30.01, 30.03]"),
        (Estimate.of(0.25), "0.25"),
        (Estimate(1e-16, -1e-9, 1e-9, exact=True), "0"),
    ],
)
def test_an_estimate_is_written_with_the_digits_that_matter(estimate, text):
    assert str(estimate) == text
