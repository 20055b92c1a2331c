"""How often intervals hold the truth, despite the rules that stop the sampling."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from ecosweep.analysis.summary import describe
from ecosweep.sweep.work.rounds.crossings import Search, sides
from ecosweep.sweep.work.rounds.looks import doublings
from ecosweep.sweep.work.rounds.precision import are_precise


def coverage(draw, truth, half_width, trials=1000, most=25_600, flag=False):
    rng, covered = np.random.default_rng(1), 0
    rows = np.empty((trials, 0))
    for count in doublings(most):
        rows = np.hstack([rows, draw(rng, (len(rows), count - rows.shape[1]))])
        stop = np.array(are_precise(rows, half_width, flag or count == most)) | (count == most)
        found = describe(rows[stop], share=False, stopped=True)
        covered += ((found["low"] <= truth) & (truth <= found["high"])).sum()
        if not len(rows := rows[~stop]):
            return covered / trials


@pytest.mark.parametrize("half_width", [0.05, 0.02])
@pytest.mark.parametrize("p", [0.0005, 0.0017, 0.01, 0.036, 0.1, 0.5, 0.998])
def test_flags(p, half_width):
    assert coverage(lambda rng, size: rng.random(size) < p, p, half_width, flag=True) >= 0.93


REALS = {
    "normal": (lambda rng, size: rng.normal(3, 1, size), 3, 0.1),
    "exponential": (lambda rng, size: rng.exponential(1, size), 1, 0.15),
    "lognormal": (lambda rng, size: rng.lognormal(0, 1, size), np.exp(0.5), 0.3),
    "gamma": (lambda rng, size: rng.gamma(0.2, 1, size), 0.2, 0.08),
    "rare outbreaks": (lambda rng, size: 7.0 * (rng.random(size) < 0.03), 0.21, 0.1),
    "rare extinctions": (lambda rng, size: 5.0 * (rng.random(size) > 0.02), 4.9, 0.2),
}


@pytest.mark.parametrize("name", REALS)
def test_skewed_reals(name):
    assert coverage(*REALS[name], most=6400) >= 0.93


def searched(draw, search, grid, flag):
    values, points = {}, {}
    looks = dict.fromkeys(grid, next(doublings(search.most)))
    while looks:
        for x, count in looks.items():
            have = values.get(x, np.empty(0))
            values[x] = np.r_[have, draw(x, count - len(have))]
        for count in set(looks.values()):
            xs = [x for x in looks if looks[x] == count]
            rows = np.array([values[x] for x in xs])
            points.update(
                zip(xs, sides(rows, search.level, flag, count == search.most), strict=True)
            )
        looks = search.next_looks(points)
    return search.crossings(points)


CURVES = {
    "flag": (0.5, True, lambda rng, d, n: rng.random(n) < expit(12 * d)),
    "rare flag": (0.02, True, lambda rng, d, n: rng.random(n) < 0.02 * np.exp(8 * d)),
    "normal": (0.0, False, lambda rng, d, n: rng.normal(-d, 0.2, n)),
    "skewed": (1.0, False, lambda rng, d, n: rng.lognormal(6 * d - 0.5, 1, n)),
}


@pytest.mark.parametrize("most", [200, 6400])
@pytest.mark.parametrize("name", CURVES)
def test_thresholds(name, most):
    trials = 100
    level, flag, curve = CURVES[name]
    rng, covered, errors = np.random.default_rng(2), [], []
    for truth in rng.uniform(0.45, 0.55, trials):
        search = Search(level, 0.04, most)
        found = searched(lambda x, n, t=truth: curve(rng, x - t, n), search, [-1, 0.3, 1], flag)
        if found:
            covered.append(len(found) == 1 and found[0].low <= truth <= found[0].high)
            errors.append(found[0].threshold - truth)
    assert len(covered) >= 0.9 * trials or (name, most) == ("rare flag", 200)
    if covered:
        assert np.mean(covered) >= 0.93
        assert abs(np.median(errors)) < 0.03


def test_noise_about_the_level_is_seldom_taken_for_a_crossing():
    rng, search = np.random.default_rng(3), Search(0, 0.01, 800)
    grid = np.linspace(0, 1, 11).tolist()
    runs = [searched(lambda x, n: rng.normal(size=n), search, grid, False) for _ in range(100)]
    assert sum(map(bool, runs)) <= 3


def test_the_exact_interval_is_scipys():
    rows = np.array([[1.0] * k + [0.0] * (20 - k) + [np.nan] * 5 for k in (0, 3, 20)])
    found = describe(rows, share=True, stopped=True)
    expected = [stats.binomtest(k, 20).proportion_ci(0.96) for k in (0, 3, 20)]
    np.testing.assert_allclose(np.c_[found["low"], found["high"]], expected, atol=1e-9)
