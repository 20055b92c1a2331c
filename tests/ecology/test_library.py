import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.sparse.csgraph import connected_components, shortest_path
from support.replicates import assert_mean

from ecosweep.ecology import cascade_web, end_state, niche_web, stability, trophic_levels
from ecosweep.fingerprint.reach import reach


def webs(draw, count, **options):
    rng = np.random.default_rng(0)
    return np.array([draw(rng, 20, 0.15, **options) for _ in range(count)])


def test_raw_niche_webs():
    eats = webs(niche_web, 4000)
    x = stats.beta(1, 1 / 0.3 - 1)
    cannibals = 0.95 * integrate.quad(lambda v: v / (2 - v) * x.pdf(v), 0, 1)[0]
    assert_mean(np.einsum("rii->ri", eats).mean(axis=1), cannibals, 0)
    assert_mean((~eats.any(axis=2)).mean(axis=1), 0.2719, 0.0007)
    assert (abs(np.diff(1 * eats, prepend=0, append=0)).sum(axis=2) <= 2).all()


def test_raw_cascade_webs():
    eats = webs(cascade_web, 4000)
    assert not np.triu(eats).any()
    assert_mean(eats.mean(axis=(1, 2)), 0.15, 0)
    assert_mean((~eats.any(axis=2)).mean(axis=1), np.mean((1 - 6 / 19) ** np.arange(20)), 0)


def test_viable_webs():
    every = webs(niche_web, 500, viable=True)
    for eats in every:
        assert 56 <= eats.sum() <= 64
        assert connected_components(eats, connection="weak")[0] == 1
        assert np.isfinite(shortest_path(eats)[:, ~eats.any(axis=1)]).any(axis=1).all()
    assert_mean((~every.any(axis=2)).mean(axis=1), 0.263, 0.002)
    assert_mean(np.array([trophic_levels(eats).mean() for eats in every]), 2.757, 0.011)


def test_trophic_levels_of_an_omnivore_a_cannibal_and_the_unfed():
    eats = np.zeros((6, 6))
    eats[[1, 2, 2, 3, 3, 4, 5, 5], [0, 0, 1, 0, 3, 4, 4, 0]] = 1
    assert_allclose(trophic_levels(eats), [1, 2, 2.5, 3, np.nan, np.nan])


def test_the_start_decides_between_two_strong_competitors():
    A = [[-1, -2], [-2, -1]]
    assert end_state(1, A, [0.6, 0.4])["abundance"].tolist() == [1, 0]
    assert end_state([1, 1], A, [0.4, 0.6])["abundance"].tolist() == [0, 1]
    runaway = end_state(1, [[-1, 2], [2, -1]], 1)
    assert (runaway["settles"], runaway["status"].name) == (False, "DIVERGED")


def test_stability_of_two_equal_competitors():
    found = stability(1, [[-1, -0.5], [-0.5, -1]])
    assert_allclose([found["biomass"], found["lambda_max"]], [4 / 3, -1 / 3])
    assert found["removal_ratio"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rng: niche_web(rng, 20, 0.6), "C from 0 to 0.5"),
        (lambda rng: cascade_web(rng, 20, 0.02, viable=True), "no cascade web in one piece"),
        (lambda rng: trophic_levels(np.ones((2, 3))), "must be a square matrix"),
        (lambda rng: end_state([1, 2, 3], np.eye(2), 1), "r must be a number or 2 of them"),
        (lambda rng: stability(1, [[np.nan]]), "not finite"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0))


def test_a_models_fingerprint_covers_the_library(tmp_path):
    (tmp_path / "m.py").write_text("from ecosweep.ecology import niche_web\nf = niche_web")
    found = reach(tmp_path / "m.py", "f", [])
    assert "food_webs.py" in {file.name for file in found.modules if found.numbers[file]}
