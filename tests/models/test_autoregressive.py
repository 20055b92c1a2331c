from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError
from support import plain_ives as plain
from support import replicates

from ecosweep.contract import Status
from ecosweep.models.autoregressive import MODEL, draw_modules
from ecosweep.numerics.streams import Streams

pytestmark = pytest.mark.filterwarnings("error")

SPECIALIST = 1
VARIANCES = ["v_com", "v_sp", "v_com_exact", "v_sp_exact"]
MODULES = {
    1: {"B": [[-0.5]], "A": [20]},
    2: {"B": [[-0.6, -0.5], [0.3, 0]], "A": [50, -10]},
    3: {"B": plain.FOOD_WEB.tolist(), "A": plain.INPUTS.tolist()},
    5: {"B": (-0.4 * np.eye(5) - 0.1 * np.tri(5)).tolist(), "A": [5, 6, 7, 8, 9]},
}

simulate, replay = partial(replicates.simulate, MODEL), partial(replicates.replay, MODEL)


def identical(name, **parameters):
    return simulate(1, spread=0, steps=2, **parameters)[name][0, SPECIALIST]


def modules_of(count, n, spread, B=plain.FOOD_WEB):
    deviates = Streams(replicates.KEY, 0, count).normal("modules", (n, *B.shape))
    return np.where(B == 0, 0, B + spread * deviates)


@pytest.mark.parametrize("n", [1, 5, 20])
@pytest.mark.parametrize("alpha", [0, 0.5, 0.99])
@pytest.mark.parametrize("rho", [0, 0.9, 1])
def test_identical_modules_follow_eq_10_whatever_their_linkage(n, alpha, rho):
    expected = 346.274534 * (1 + (n - 1) * rho) / n
    assert identical("v_com_exact", n=n, alpha=alpha, rho=rho) == pytest.approx(expected, rel=1e-8)


def test_perfect_compensation_leaves_the_totals_still_and_no_variance_negative():
    outputs = simulate(1, n=5, alpha=0.5, rho=-0.25, spread=0)
    for name in ["v_com", "v_com_exact"]:
        assert (outputs[name] >= 0).all()
        assert (outputs[name] < 1e-12 * outputs["v_sp"]).all()


def test_species_level_variance_meets_the_reference_values():
    assert identical("v_sp_exact", n=5, alpha=0.5) == pytest.approx(158.848470, abs=1e-6)
    assert identical("v_sp_exact", n=5, alpha=0.5, rho=0.9) == pytest.approx(78.214263, abs=1e-6)
    assert identical("v_sp_exact", n=20, alpha=0.9) == pytest.approx(1194, abs=1)


def test_combined_means_of_identical_modules_are_those_of_one():
    means = replay(0, n=4, alpha=0.5, spread=0)["equilibrium"]
    np.testing.assert_allclose(means.sum(axis=1), [64.66, 54.83, 51.24], atol=0.005)


@pytest.mark.parametrize(("n", "alpha"), [(2, 0.5), (6, 0.2), (6, 0.9)])
def test_eigenvalues_of_identical_modules_follow_eq_13(n, alpha):
    module = np.linalg.eigvals(np.eye(3) + plain.FOOD_WEB)
    others = 1 - (1 - alpha) / (1 + (n - 1) * alpha) * (1 - module)
    C = np.eye(3 * n) + replay(0, n=n, alpha=alpha, spread=0)["interactions"]
    expected = np.concatenate([module, np.tile(others, n - 1)])
    found = np.linalg.eigvals(C)
    np.testing.assert_allclose(np.sort_complex(found.round(9)), np.sort_complex(expected.round(9)))


@pytest.mark.parametrize(("n", "alpha", "K"), [(1, 0, 10), (4, 0.3, 10), (9, 0.8, 500)])
def test_eq_7_is_the_jacobian_of_the_appendix_whose_rows_sum_to_minus_r(n, alpha, K):
    def growth(x):
        return 0.7 * x * (1 - plain.compound(n, alpha) @ x / K)

    rest = np.full(n, K / (1 + (n - 1) * alpha))
    jacobian = np.transpose([growth(rest + 1e-20j * step).imag * 1e20 for step in np.eye(n)])
    B = replay(0, n=n, alpha=alpha, B=[[-0.7]], A=[1], spread=0)["interactions"]
    np.testing.assert_allclose(B, jacobian)
    np.testing.assert_allclose(B.sum(axis=1), -0.7)


@pytest.mark.parametrize("s", MODULES)
@pytest.mark.parametrize(("n", "alpha", "rho"), [(1, 1, 0), (3, 0.5, 0.9), (6, 0.7, 1), (4, 0, 0)])
def test_outputs_are_those_of_a_plain_reading_given_the_same_draws(s, n, alpha, rho):
    B, A = np.array(MODULES[s]["B"]), np.array(MODULES[s]["A"])
    outputs = simulate(9, n=n, alpha=alpha, rho=rho, steps=80, **MODULES[s])
    noise = plain.noise_of(Streams(replicates.KEY, 0, 9), 80, s, n, rho)
    for r, modules in enumerate(modules_of(9, n, 0.02, B)):
        path, v_com, v_sp = plain.autoregressive(modules, noise[r], alpha, rho, B, A)
        expected = plain.statistics(path) | {"v_com_exact": v_com, "v_sp_exact": v_sp}
        for name, values in expected.items():
            np.testing.assert_allclose(outputs[name][r], values, rtol=1e-9)


@pytest.mark.parametrize("kept", [-0.4, 0.7])
def test_one_species_under_autocorrelated_noise_has_the_variance_of_an_ar_2(kept):
    found = simulate(1, n=1, B=[[-0.4]], A=[4], spread=0, autocorrelation=kept)["v_com_exact"]
    assert found.item() == pytest.approx(2 / (1 - 0.6**2) * (1 + 0.6 * kept) / (1 - 0.6 * kept))


@pytest.mark.parametrize(("diluted", "density", "slope"), [(True, 10, 0.6), (False, 5, 0.2)])
def test_without_scaling_totals_grow_with_n(diluted, density, slope):
    cell = {"n": 3, "alpha": 0.5, "B": [[-0.4]], "A": [4], "spread": 0}
    outputs = simulate(200, **cell, scaled=False, diluted=diluted)
    assert outputs["mean"].mean() == pytest.approx(3 * density, rel=0.002)
    assert outputs["v_com_exact"][0, 0] == pytest.approx(3 * 0.02 * density**2 / (1 - slope**2))
    assert outputs["v_com"].mean() == pytest.approx(outputs["v_com_exact"][0, 0], rel=0.015)


def test_the_disparity_is_that_of_the_means_and_undefined_if_one_is_negative():
    found = simulate(20, n=5, alpha=0.5, spread=0.03, steps=2)["disparity"]
    means = np.array(
        [plain.means(m, 0.5).reshape(5, 3) for m in modules_of(20, 5, 0.03, plain.FOOD_WEB)]
    )
    np.testing.assert_allclose(
        found, np.where(means.min(1) > 0, means.max(1) / means.min(1), np.nan)
    )
    assert 0 < np.isnan(found).sum() < found.size


@pytest.mark.parametrize(("rho", "kept"), [(0, 0), (0.9, 0), (0.5, 0.6)])
def test_long_runs_approach_the_exact_variances(rho, kept):
    outputs = simulate(32, n=5, alpha=0.5, rho=rho, autocorrelation=kept, steps=50_000)
    for name in ["v_com", "v_sp"]:
        ratios = outputs[name] / outputs[f"{name}_exact"]
        np.testing.assert_allclose(ratios.mean(axis=0), 1, atol=0.01)


@pytest.mark.parametrize(("n", "alpha", "spread"), [(2, 0, 0.2), (5, 0.5, 0.2), (5, 0.5, 0.02)])
def test_flags_follow_lapack_and_variances_are_missing_only_where_not_stationary(n, alpha, spread):
    outputs = simulate(300, n=n, alpha=alpha, spread=spread, steps=50)
    draws = modules_of(300, n, spread)
    radii = [abs(1 + np.linalg.eigvals(plain.eq_7(modules, alpha))).max() for modules in draws]
    stationary = np.array(radii) < 1
    assert outputs["stationary"].tolist() == stationary.tolist()
    assert outputs["feasible"].tolist() == [(plain.means(m, alpha) > 0).all() for m in draws]
    assert (outputs["status"] == np.where(stationary, Status.OK, Status.DIVERGED)).all()
    for name in VARIANCES:
        assert (np.isfinite(outputs[name]) == stationary[:, None]).all()


@pytest.mark.parametrize(
    ("n", "spread", "feasible", "stationary"),
    [(5, 0.02, (0.85, 0.95), (1, 1)), (20, 0.02, (0, 0), (1, 1)), (5, 0.2, (0, 0.02), (0.6, 0.85))],
)
def test_the_printed_spread_leaves_almost_no_positive_means(n, spread, feasible, stationary):
    outputs = simulate(500, n=n, alpha=0.5, spread=spread, steps=2)
    assert feasible[0] <= outputs["feasible"].mean() <= feasible[1]
    assert stationary[0] <= outputs["stationary"].mean() <= stationary[1]


def test_the_matrix_as_printed_is_not_stationary():
    printed = plain.FOOD_WEB * [[1, 1, 1], [1, 1, 1], [1, 1, -1]]
    outputs = simulate(1, n=1, B=printed.tolist(), spread=0)
    assert outputs["status"].tolist() == [Status.DIVERGED]
    assert not outputs["stationary"].any()


@pytest.mark.parametrize(
    "parameters",
    [
        {"alpha": 1},
        {"alpha": 1 - 1e-15, "spread": 0},
        {"B": [[-0.1, -0.2], [-0.3, -0.6]], "A": [1, 3], "spread": 0},
        {"B": [[-0.1, -0.2], [-0.3, -0.6]], "A": [1, 3]},
        {"B": [[0]], "A": [1]},
    ],
)
def test_a_process_without_a_single_equilibrium_is_singular(parameters):
    outputs = simulate(3, n=3, **parameters)
    assert (outputs["status"] == Status.SINGULAR).all()
    assert not (outputs["feasible"] | outputs["stationary"]).any()
    assert np.isnan([outputs[name] for name in ["mean", *VARIANCES]]).all()
    assert np.isnan(replay(0, n=3, **parameters)["trajectory"][1:]).all()


@pytest.mark.parametrize("b", [-1e30, -2, -1e-30, 1e30])
def test_a_module_that_never_returns_diverges(b):
    assert simulate(1, n=2, B=[[b]], A=[1e30], spread=0)["status"].tolist() == [Status.DIVERGED]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"B": [[1, 2]]}, "square"),
        ({"B": [], "A": []}, "square"),
        ({"B": [[-1]]}, "B's 1 rows, and has 3"),
        ({"roles": ["a", "b", "a"]}, "different name"),
        ({"A": [1e200, 1, 1]}, "1e30"),
        ({"rho": -0.6}, "below -1/2"),
    ],
)
def test_parameters_that_do_not_fit_together_are_refused(parameters, cause):
    with pytest.raises(ValidationError, match=cause):
        MODEL.parameters(n=3, **parameters)


def test_roles_are_the_papers_or_numbered_unless_named():
    def roles(**parameters):
        return MODEL.labels(MODEL.parameters(n=1, **parameters))["role"]

    assert roles() == ("prey", "specialist", "generalist")
    assert roles(**MODULES[2]) == ("role 1", "role 2")
    assert roles(**MODULES[2], roles=["hare", "lynx"]) == ("hare", "lynx")


def test_a_replay_shows_the_run_that_was_summarised():
    outputs, details = simulate(12, n=3, alpha=0.5), replay(11, n=3, alpha=0.5)
    for name, values in plain.statistics(details["trajectory"][1:]).items():
        np.testing.assert_allclose(outputs[name][11], values)
    inputs = -details["interactions"] @ details["equilibrium"].T.ravel()
    np.testing.assert_allclose(inputs, np.tile(plain.INPUTS / 3, 3))


@pytest.mark.parametrize("size", [{"n": 1, **MODULES[1]}, {"n": 3}, {"n": 19}])
def test_a_replicate_is_the_same_in_any_block(size):
    parameters = {"alpha": 0.5, "rho": 0.4, "spread": 0.2, "steps": 100, **size}
    replicates.assert_blocks_do_not_matter(MODEL, **parameters)


def test_a_relative_spread_is_a_share_of_each_coefficient():
    p = MODEL.parameters(n=4, spread=0.2, relative=True)
    modules = draw_modules(p, Streams(replicates.KEY, 0, 1000))
    np.testing.assert_allclose(modules.std(axis=(0, 1)), 0.2 * abs(plain.FOOD_WEB), rtol=0.05)


def test_redrawing_replaces_just_the_modules_that_are_not_stationary():
    def radius(modules):
        return abs(np.linalg.eigvals(np.eye(3) + modules)).max(axis=-1)

    p, first = MODEL.parameters(n=4, spread=0.2, redraw=True), modules_of(200, 4, 0.2)
    modules = draw_modules(p, Streams(replicates.KEY, 0, 200))
    assert (radius(modules) < 1).all()
    np.testing.assert_array_equal((modules == first).all(axis=(2, 3)), radius(first) < 1)
    np.testing.assert_array_equal(draw_modules(p, Streams(replicates.KEY, 7, 3)), modules[7:10])


def test_a_module_that_no_redraw_makes_stationary_is_reported():
    outputs = simulate(2, n=2, B=[[0.5]], A=[1], redraw=True)
    assert (outputs["status"] == Status.DIVERGED).all()
