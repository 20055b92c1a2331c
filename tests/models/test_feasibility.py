import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.replicates import assert_blocks_do_not_matter, assert_mean, replay, simulate

from ecosweep.contract import Status
from ecosweep.models.feasibility import MODEL

RANDOM = np.eye(4) + np.random.default_rng(5).uniform(-0.4, 0.6, (4, 4))


def omega(matrix, count=8, **others):
    return simulate(MODEL, count, matrix=matrix, convention="competition", **others)["omega"]


@pytest.mark.parametrize(
    ("n", "alpha", "expected"),
    [(1, 0, 0.5), (2, 0.5, 0.10241638), (7, 0, 2**-7), (10, -0.05, 0.01975549)],
)
def test_equal_interactions_give_the_closed_forms(n, alpha, expected):
    assert_allclose(omega(alpha + (1 - alpha) * np.eye(n)).mean(), expected, rtol=1e-3)


@pytest.mark.parametrize("transpose", [False, True])
def test_it_is_the_share_of_random_growth_rates_that_are_feasible(transpose):
    r = np.random.default_rng(0).normal(size=(4, 400_000))
    feasible = (np.linalg.solve(RANDOM.T if transpose else RANDOM, r) > 0).all(axis=0)
    assert_mean(feasible * 1.0, omega(RANDOM, transpose=transpose).mean(), 0)


def test_the_units_of_species_do_not_matter_and_members_are_a_smaller_matrix():
    assert_allclose(omega(RANDOM * [1e-9, 1, 1e6, 1]), omega(RANDOM), rtol=1e-6)
    assert_allclose(omega(RANDOM, members="1+2+3"), omega(RANDOM[:3, :3]), rtol=1e-12)


def test_a_singular_matrix_says_so():
    found = simulate(MODEL, 1, matrix=np.full((3, 3), -2.0), convention="effect")
    assert found["status"] == Status.SINGULAR
    assert np.isnan(found["omega"])


def test_replicates_differ_but_not_by_their_block():
    assert len(set(omega(RANDOM))) == 8
    assert_blocks_do_not_matter(MODEL, 5, matrix=RANDOM, convention="competition", noise=0.1)


def test_replay_gives_the_correlation_of_abundances():
    covariance = np.linalg.inv(RANDOM.T @ RANDOM)
    expected = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    assert_allclose(
        replay(MODEL, 0, matrix=RANDOM, convention="competition")["correlation"], expected
    )
