import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.blas import one_blas_thread  # noqa: F401
from support.replicates import KEY, assert_blocks_do_not_matter, assert_mean, replay, simulate

from ecosweep.contract import Status
from ecosweep.ecology.equilibrium import find_equilibrium
from ecosweep.models.competition import MODEL, Parameters, draw_interactions
from ecosweep.numerics.streams import Streams


def coefficients(count, **parameters):
    return -draw_interactions(Parameters(**parameters), Streams(KEY, 0, count))


@pytest.mark.parametrize(
    ("n", "C", "gamma", "noise", "feasible", "lambda_max"),
    [
        (12, 0.5, 0.2, 0, (0.9430, 0.0010), (-0.1561, 0.0003)),
        (12, 0.5, 0.2, 0.5, (0.8550, 0.0014), (-0.1387, 0.0003)),
        (12, 0.5, 0.3, 0, (0.3729, 0.0020), (-0.0641, 0.0003)),
        (20, 1, 0.2, 1, (0.1199, 0.0019), (-0.0213, 0.0003)),
        (30, 0.5, 0.2, 0, (0.0673, 0.0014), (-0.0224, 0.0004)),
    ],
)
def test_means_match_a_separate_implementation(n, C, gamma, noise, feasible, lambda_max):
    found = simulate(MODEL, 150_000 // n, n=n, C=C, gamma=gamma, noise=noise)
    assert_mean(found["feasible"], *feasible)
    assert_mean(found["lambda_max"], *lambda_max)


@pytest.mark.parametrize("n", [2, 5, 12, 50, 130])
@pytest.mark.parametrize("gamma", [0, 0.2, 0.999])
def test_full_connectance_has_its_closed_form(n, gamma):
    found = simulate(MODEL, 2, n=n, gamma=gamma)
    assert found["stable"].all()
    assert_allclose(found["lambda_max"], -(1 - gamma) / (1 + (n - 1) * gamma), rtol=1e-8)
    assert_allclose(found["biomass"], n / (1 + (n - 1) * gamma))


def test_exact_ties_fall_as_in_integer_arithmetic():
    doubled = np.tile(2 * np.eye(4), (4096, 1, 1))
    doubled[:, ~np.eye(4, dtype=bool)] = list(itertools.product([0, 1], repeat=12))
    determinant = np.linalg.det(doubled).round()
    cramer = [np.linalg.det(np.where(np.arange(4) == i, 1, doubled)).round() for i in range(4)]
    found = find_equilibrium(1, -doubled / 2)
    assert_array_equal(found.feasible, (cramer * determinant > 0).all(axis=0))
    assert_array_equal(found.status == Status.SINGULAR, determinant == 0)
    assert (found.feasible.sum(), (found.status == Status.SINGULAR).sum()) == (2563, 3)


def test_each_replicate_matches_a_plain_reading():
    cell = {"n": 6, "C": 0.6, "gamma": 0.7, "noise": 1.5}
    found = simulate(MODEL, 1000, **cell)
    assert 0 < found["stable"].sum() < found["feasible"].sum() < 1000
    for i, a in enumerate(coefficients(1000, **cell)):
        N = np.linalg.solve(a, np.ones(6))
        N = N if (N > 1e-12).all() else None
        largest = np.nan if N is None else np.linalg.eigvals(-np.diag(N) @ a).real.max()
        assert (found["feasible"][i], found["stable"][i]) == (N is not None, largest < 0)
        assert_allclose(found["lambda_max"][i], largest, atol=1e-9)
        assert_allclose(found["biomass"][i], np.nan if N is None else N.sum())


def test_all_systems_have_the_eigenvalue_of_eq_3_if_asked():
    cell = {"n": 6, "C": 0.6, "gamma": 0.7, "noise": 0.5}
    found = simulate(MODEL, 100, **cell, all_systems=True)
    a = coefficients(100, **cell)
    rates = np.linalg.eigvals(-np.linalg.solve(a, np.ones(6))[..., None] * a)
    assert_allclose(found["lambda_max"], rates.real.max(axis=1), atol=1e-9)
    assert not found["feasible"].all()


@pytest.mark.parametrize("n", [2, 12, 130])
@pytest.mark.parametrize("gamma", [1, 1 - 1e-14])
def test_identical_competitors_are_singular_and_never_feasible(n, gamma):
    found = simulate(MODEL, 1, n=n, gamma=gamma)
    assert (found["status"], found["feasible"], found["stable"]) == (Status.SINGULAR, False, False)
    assert np.isnan([found["lambda_max"], found["biomass"]]).all()


def test_a_neutral_cycle_is_feasible_and_not_stable():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(50, 4, 4))
    A -= A.mT
    found = find_equilibrium(-np.einsum("rij,rj->ri", A, rng.uniform(1, 2, (50, 4))), A)
    assert found.feasible.all()
    assert not found.stable.any()


@pytest.mark.parametrize("symmetric", [False, True])
def test_links_and_strengths_have_the_distribution_of_equation_5(symmetric):
    a = coefficients(4000, n=5, C=0.3, gamma=0.2, noise=0.5, symmetric=symmetric)
    assert (np.diagonal(a, axis1=1, axis2=2) == 1).all()
    assert (a == a.mT).all() == symmetric
    assert_mean(a[:, 3, 1] > 0, 0.3, 0)
    assert_mean(a[:, 3, 1] * a[:, 1, 3] > 0, 0.3 if symmetric else 0.09, 0)
    strengths = a[(a > 0) & (a < 1)]
    assert_allclose(np.quantile(strengths, [0, 0.25, 0.5, 1]), [0.1, 0.15, 0.2, 0.3], atol=0.003)


def test_a_paired_replicate_keeps_its_links_as_connectance_and_richness_grow():
    small, large = (coefficients(50, n=n, C=C, noise=0.5) for n, C in [(4, 0.3), (7, 0.6)])
    assert_array_equal(large[:, :4, :4][small != 0], small[small != 0])


@pytest.mark.parametrize("cell", [{"n": 9, "gamma": 0.3, "noise": 0.5}, {"n": 130, "gamma": 0.01}])
def test_a_replicate_does_not_depend_on_its_block(cell):
    assert_blocks_do_not_matter(MODEL, 41 if cell["n"] < 100 else 4, C=0.5, **cell)


def test_a_replay_returns_to_the_equilibrium_that_was_simulated():
    cell = {"n": 8, "C": 0.5, "gamma": 0.4}
    found = simulate(MODEL, 20, **cell)
    stable, infeasible = found["stable"].argmax(), found["feasible"].argmin()
    shown = replay(MODEL, stable, **cell)
    assert shown["equilibrium"].sum() == found["biomass"][stable]
    assert_allclose(np.linalg.eigvals(shown["jacobian"]).real.max(), found["lambda_max"][stable])
    assert_allclose(shown["trajectory"][-1], shown["equilibrium"], rtol=0.02)
    shown = replay(MODEL, infeasible, **cell)
    assert shown["equilibrium"].min() < 1e-9
    assert (shown["trajectory"] >= 0).all()
