import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special
from support.replicates import assert_blocks_do_not_matter, assert_mean, replay, simulate

from ecosweep.contract import Status
from ecosweep.ecology import orthant, truncated_normal
from ecosweep.models.feasibility import MODEL

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RANDOM = np.eye(4) + np.random.default_rng(5).uniform(-0.4, 0.6, (4, 4))


def omega(matrix, count=8, **others):
    return simulate(MODEL, count, matrix=matrix, convention="competition", **others)["omega"]


@pytest.mark.parametrize(
    ("n", "alpha", "expected"),
    [(1, 0, 0.5), (2, 0.5, 0.10241638), (7, 0, 2**-7), (10, -0.05, 0.01975549)],
)
def test_equal_interactions_give_the_closed_forms(n, alpha, expected):
    assert_allclose(omega(alpha + (1 - alpha) * np.eye(n)).mean(), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("n", "alpha", "expected"),
    [(8, 0.3, 6.44e-7), (10, 0.5, 4.43e-12), (12, 0.5, 2.53e-15), (20, 0.3, 3.4e-23)],
)
def test_each_replicate_is_nearly_right_for_strong_competition(n, alpha, expected):
    assert_allclose(omega(alpha + (1 - alpha) * np.eye(n)), expected, rtol=0.01)


@pytest.mark.parametrize("strength", [0.8, 1e-3, 1e-7])
def test_competition_agrees_with_an_integral_over_the_simplex(strength):
    """The smaller `strength` is, the more alike the species, and the nearer to singular A."""
    rng, n = np.random.default_rng(1), 20
    A = 1 + strength * rng.uniform(-1, 1, (n, n))
    lengths = np.linalg.norm(rng.dirichlet(np.ones(n), 50_000) @ A.T, axis=1)
    factor = abs(np.linalg.det(A)) * math.gamma(n / 2) / (2 * np.pi ** (n / 2) * math.gamma(n))
    assert_allclose(omega(A, 2), factor * np.mean(lengths**-n), rtol=0.01)


def test_mixed_signs_among_30_species_agree_with_an_integral_over_one_factor():
    """The abundances are loading * f + e, and are independent once f is given."""
    loading = np.random.default_rng(2).normal(0, 2, 30)
    A = np.linalg.cholesky(np.linalg.inv(np.eye(30) + np.outer(loading, loading))).T
    f = np.linspace(-8, 8, 4001)
    density = np.exp(special.log_ndtr(np.outer(f, loading)).sum(axis=1) - f**2 / 2)
    assert_allclose(omega(A, 3), np.trapezoid(density, f) / np.sqrt(2 * np.pi), rtol=0.01)


def test_a_random_walk_stays_positive_as_often_as_sparre_andersen_found():
    assert_allclose(omega(np.eye(30) - np.eye(30, k=-1), 3), math.comb(60, 30) / 4**30, rtol=0.01)


def test_replicates_do_not_agree_on_a_half_when_omega_is_just_below_it():
    alpha = -0.49999
    found = omega(alpha + (1 - alpha) * np.eye(3), 30)
    cosine = (2 * alpha + alpha**2) / (1 + 2 * alpha**2)
    solid_angle = 3 * np.arccos(cosine / (1 + cosine)) - np.pi
    assert_mean(found, solid_angle / (4 * np.pi), 0)


@pytest.mark.parametrize("bound", [-6, 0, 3, 49, 51, 1e3, 1e7])
def test_the_excess_of_a_truncated_normal_is_right_far_into_the_tail(bound):
    scale = 1 / max(bound, 1)

    def moment(k):
        def integrand(x):
            return (scale * x) ** k * np.exp(-bound * scale * x - (scale * x) ** 2 / 2)

        return integrate.quad(integrand, 0, 40, epsabs=0)[0]

    mean, square = moment(1) / moment(0), moment(2) / moment(0)
    found = truncated_normal.moments(np.array(bound))
    assert_allclose([found.excess, found.variance], [mean, square - mean**2], rtol=1e-6)
    assert_allclose(truncated_normal.bound_with_excess(np.array(mean)), bound, 1e-6, 1e-6)
    uniform = (np.arange(20_000) + 0.5) / 20_000
    excess, log_density = truncated_normal.draw_excess(np.full(20_000, float(bound)), uniform)
    assert_allclose(excess.mean(), mean, rtol=1e-4)
    exact = -bound * excess - excess**2 / 2 - np.log(scale * moment(0))
    assert_allclose(log_density, exact, atol=1e-6)


def with_warning(matrix):
    found = simulate(MODEL, 1, matrix=matrix, convention="competition")
    [concern] = filter(None, (check(None, found) for check in MODEL.checks))
    return found, concern.text


def test_an_estimate_that_cannot_converge_is_nan_with_a_status_and_a_warning():
    rng, n = np.random.default_rng(0), 80
    A = 10 ** rng.uniform(-3, 3, (n, 1)) * (np.eye(n) + rng.uniform(-0.9, 0.9, (n, n)))
    found, warning = with_warning(A)
    assert found["status"] == Status.NOT_CONVERGED
    assert np.isnan(found["omega"])
    assert "has not converged in 1 of 1" in warning


@pytest.mark.parametrize("limit", ["LARGEST_ERROR", "LARGEST_SHARE"])
def test_each_replicate_is_judged_by_its_own_weights(monkeypatch, limit):
    sampler = orthant.make_sampler(np.linalg.inv(RANDOM))
    monkeypatch.setattr(orthant, limit, 1e-6)
    assert np.isnan(orthant.log_probability(sampler, np.random.default_rng(1)))


def test_an_omega_that_underflows_keeps_its_logarithm():
    """Here r must be positive and rising, which is one of n! orders and 2^n choices of signs."""
    n = 160
    found, warning = with_warning(2 * np.tri(n))
    expected = -(math.lgamma(n + 1) + n * math.log(2)) / math.log(10)
    assert_allclose(found["log10_omega"], expected, atol=0.01)
    assert "use the output log10_omega" in warning


@pytest.mark.parametrize("transpose", [False, True])
def test_it_is_the_share_of_random_growth_rates_that_are_feasible(transpose):
    r = np.random.default_rng(0).normal(size=(4, 400_000))
    feasible = (np.linalg.solve(RANDOM.T if transpose else RANDOM, r) > 0).all(axis=0)
    assert_mean(feasible * 1.0, omega(RANDOM, transpose=transpose).mean(), 0)


def test_the_units_of_species_do_not_matter_and_members_are_a_smaller_matrix():
    assert_allclose(omega(RANDOM * [1e-9, 1, 1e6, 1]), omega(RANDOM), rtol=1e-6)
    assert_allclose(omega(RANDOM, members="1+2+3"), omega(RANDOM[:3, :3]), rtol=1e-12)


def test_a_singular_matrix_says_so():
    found, warning = with_warning(np.full((3, 3), 2.0))
    assert found["status"] == Status.SINGULAR
    assert np.isnan(found["omega"])
    assert "singular, or too nearly so to invert, in 1 of 1" in warning


def test_replicates_differ_but_not_by_their_block():
    assert len(set(omega(RANDOM))) == 8
    assert_blocks_do_not_matter(MODEL, 5, matrix=RANDOM, convention="competition")
    assert_blocks_do_not_matter(MODEL, 5, matrix=RANDOM, convention="competition", noise=0.1)


def test_replay_gives_the_correlation_of_abundances():
    covariance = np.linalg.inv(RANDOM.T @ RANDOM)
    expected = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    assert_allclose(
        replay(MODEL, 0, matrix=RANDOM, convention="competition")["correlation"], expected
    )
