import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov
from support.blas import one_blas_thread  # noqa: F401
from support.replicates import KEY, assert_blocks_do_not_matter, assert_mean, replay, simulate

from ecosweep.contract import Status
from ecosweep.ecology.equilibrium import find_equilibrium
from ecosweep.ecology.metrics import stability_metrics
from ecosweep.models import competition
from ecosweep.models.community import MODEL, Parameters, draw_interactions
from ecosweep.numerics.streams import Streams

CONDITIONAL = sorted(set(MODEL.outputs) - set(competition.MODEL.outputs))
CELL = {"n": 2, "C": 0.6, "gamma": 0.7, "alpha": 0.45, "rho": 0.3}


def plain_metrics(r, A, sigma, rho):
    x = np.linalg.solve(A, -r)
    J, n = np.diag(x) @ A, len(r)
    noise = sigma**2 * np.outer(x, x) * (rho + (1 - rho) * np.eye(n))
    covariance = solve_continuous_lyapunov(J, -noise)
    nudged = [
        np.log(np.linalg.solve(A, -r[:, None] * np.exp(h * np.eye(n))).sum(axis=0))
        for h in (1e-6, -1e-6)
    ]
    after = solve_ivp(
        lambda t, y: r[1:] + A[1:, 1:] @ np.exp(y),
        (0, 1e6),
        np.log(x[1:]),
        method="LSODA",
        rtol=1e-9,
        atol=1e-9,
    ).y[:, -1]
    return {
        "reactivity": np.linalg.eigvalsh((J + J.T) / 2).max(),
        "cv_total": np.sqrt(covariance.sum()) / x.sum(),
        "cv_species": np.sqrt(np.diag(covariance)).sum() / x.sum(),
        "synchrony": covariance.sum() / np.sqrt(np.diag(covariance)).sum() ** 2,
        "press_shift": abs((nudged[0] - nudged[1]) / 2e-6).mean(),
        "removal_ratio": np.exp(after).sum() / x.sum(),
        "species_lost": (after < np.log(1e-5)).sum(),
    }


def assert_matches_plain_reading(found, r, A, sigma, rho):
    assert not found["status"].any()
    assert np.nansum(found["species_lost"]) > 0
    for i in found["stable"].nonzero()[0]:
        for name, expected in plain_metrics(r[i], A[i], sigma, rho).items():
            assert_allclose(found[name][i], expected, rtol=1e-5, err_msg=name)
    assert np.isnan([found[name][~found["stable"]] for name in CONDITIONAL]).all()


def test_each_replicate_matches_a_plain_reading():
    A = draw_interactions(Parameters(**CELL), Streams(KEY, 0, 200))
    assert_matches_plain_reading(simulate(MODEL, 200, **CELL), np.ones((200, 8)), A, 0.1, 0.3)


def test_the_metrics_hold_for_any_growth_rates_and_signs():
    rng = np.random.default_rng(0)
    A = rng.normal(-0.1, 0.3, (40, 5, 5)) - rng.uniform(1, 2, (40, 5, 1)) * np.eye(5)
    r = -np.einsum("rij,rj->ri", A, rng.lognormal(size=(40, 5)))
    found = stability_metrics(find_equilibrium(r, A), 0.2, -0.1)
    assert_matches_plain_reading(found, r, A, 0.2, -0.1)


def test_means_match_a_separate_implementation():
    found = simulate(MODEL, 10_000, n=3, C=0.5, gamma=0.3, alpha=0.5)
    assert_mean(found["feasible"], 0.923, 0.003)
    assert_mean(found["cv_total"], 0.021913, 0.000005)
    assert_mean(found["cv_species"], 0.10582, 0.00004)
    assert_mean(found["reactivity"], -0.1147, 0.0006)


@pytest.mark.parametrize("n", [1, 3, 16])
@pytest.mark.parametrize("alpha", [0, 0.5, 1])
@pytest.mark.parametrize("rho", [-0.01, 0, 0.7, 1])
def test_full_connectance_has_its_closed_forms_at_any_linkage(n, alpha, rho):
    found, S = simulate(MODEL, 1, n=n, gamma=0.4, alpha=alpha, rho=rho, sigma=0.3), 4 * n
    assert_allclose(found["cv_total"] ** 2, 0.3**2 * (1 + (S - 1) * rho) / (2 * S))
    assert_allclose(found["press_shift"], 1 / S)
    assert found["species_lost"] == 0


def test_at_full_linkage_it_is_the_competition_model():
    found = simulate(MODEL, 100, n=3, C=0.5, gamma=0.3, alpha=1)
    for name, values in simulate(competition.MODEL, 100, n=12, C=0.5, gamma=0.3).items():
        assert_array_equal(found[name], values, name)


def test_a_lone_species_leaves_nothing_behind():
    found = simulate(MODEL, 1, n=1, s=1, sigma=0)
    names = "removal_ratio", "species_lost", "cv_total", "synchrony", "status"
    assert [found[name] for name in names] == [0, 0, 0, 1, Status.OK]


def test_a_blow_up_after_the_removal_leaves_the_other_outputs_standing():
    # A predator holds two mutualists in check.
    A = np.array([[[-1, 2, 2], [-2, -1, 1.5], [-2, 1.5, -1]]])
    state = find_equilibrium(-A.sum(axis=2), A)
    found = stability_metrics(state, 0.1, 0)
    assert (found["stable"], found["status"]) == (True, Status.DIVERGED)
    undefined = [name for name in CONDITIONAL if np.isnan(found[name])]
    assert undefined == ["removal_ratio", "species_lost"]


def test_a_block_without_a_stable_community_has_no_metrics():
    found = simulate(MODEL, 3, n=2, gamma=2)
    assert found["feasible"].all()
    assert np.isnan([found[name] for name in CONDITIONAL]).all()


def test_an_impossible_correlation_is_refused():
    with pytest.raises(ValidationError, match="among 8 species, rho cannot be below -1/7"):
        Parameters(n=2, rho=-0.2)


def test_a_replicate_does_not_depend_on_its_block():
    assert_blocks_do_not_matter(MODEL, 100, **CELL)


def test_a_replay_shows_the_removal_that_was_simulated():
    found = simulate(MODEL, 50, **CELL)
    replicate = np.nanargmin(found["lambda_max"])
    shown = replay(MODEL, replicate, **CELL)
    ratio = shown["removal"][-1].sum() / shown["equilibrium"].sum()
    assert_allclose(ratio, found["removal_ratio"][replicate], rtol=0.02)
    assert not shown["removal"][:, 0].any()
