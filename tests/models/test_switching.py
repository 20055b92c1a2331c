import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import plain_switching
from support.replicates import KEY, assert_blocks_do_not_matter, assert_mean, replay, simulate

from ecosweep.contract import Status
from ecosweep.ecology.switching_webs import coefficients, draw_webs, equilibrium
from ecosweep.models import switching, switching_trajectory
from ecosweep.models.switching import MODEL, Parameters
from ecosweep.numerics.streams import Streams

VARIANTS = pytest.mark.parametrize("switches", [False, True], ids=["classic", "switching"])


def webs(count, switches, **parameters):
    return draw_webs(Parameters(**parameters), switches, Streams(KEY, 0, count))


@pytest.mark.parametrize(
    ("switches", "n", "C", "count", "expected", "error"),
    [
        (False, 2, 1, 5000, 0.539, 0.005),
        (False, 3, 1, 5000, 0.230, 0.004),
        (False, 4, 1, 5000, 0.103, 0.003),
        (False, 5, 1, 3000, 0.034, 0.002),
        (True, 2, 1, 5000, 0.929, 0.003),
        (True, 3, 1, 5000, 0.895, 0.005),
        (True, 4, 1, 2000, 0.874, 0.006),
        (True, 5, 1, 300, 0.856, 0.011),
        (True, 3, 0.6, 5000, 0.982, 0.003),
    ],
)
def test_persistence_is_that_of_a_separate_implementation(switches, n, C, count, expected, error):
    outputs = simulate(MODEL, count, n=n, C=C, switching=switches)
    assert (outputs["status"] == Status.OK).all()
    assert_mean(outputs["persists"], expected, error)


@pytest.mark.parametrize(("n", "passes"), [(2, 0.33), (3, 0.088), (4, 0.020), (5, 0.0041)])
def test_a_half_passes_as_often_as_in_a_separate_implementation(n, passes):
    assert 2 / webs(3000, False, n=n).draws.mean() == pytest.approx(passes, rel=0.06)


def test_coefficients_are_lognormal_with_mean_and_cv_one():
    law = stats.lognorm(np.sqrt(np.log(2)), scale=np.sqrt(0.5))
    assert (law.mean(), law.std()) == pytest.approx((1, 1))
    assert stats.kstest(webs(5000, False, n=1).systems.ravel(), law.cdf).pvalue > 1e-3


def test_drawing_halves_apart_gives_the_same_law_as_drawing_whole_systems():
    apart, whole = (equilibrium(webs(3000, True, n=2, C=C).systems, True) for C in (1, 1 - 1e-12))
    assert (stats.ks_2samp(apart, whole).pvalue > 1e-3).all()


def test_links_are_mutual_and_redrawn_with_everything_else():
    rng = np.random.default_rng(0)
    linked = rng.random((40_000, 3, 3)) < 0.5
    halves = rng.lognormal(0, np.sqrt(np.log(2)), (2, 40_000, 3, 4))
    halves[..., :3] *= [linked, linked.mT]
    halves = halves[:, (abs(np.linalg.det(halves[..., :3])) > 1e-9).all(axis=0)]
    passed = (np.linalg.solve(halves[..., :3], halves[..., 3:]) > 0).all(axis=(0, 2, 3))
    expected = (halves[0, passed, :, :3] > 0).mean(axis=(1, 2))

    _, b, c, _ = coefficients(webs(3000, False, n=3, C=0.5).systems)
    assert_array_equal(b > 0, c.mT > 0)
    assert_mean((b > 0).mean(axis=(1, 2)), expected.mean(), stats.sem(expected))


@VARIANTS
def test_one_predator_and_one_prey_cycle_for_ever(switches):
    outputs = simulate(MODEL, 500, n=1, switching=switches)
    assert outputs["persists"].all()
    assert_allclose(outputs["lambda_max"], 0, atol=1e-12)


def test_a_fixed_diet_gives_each_predator_so_many_prey_and_favours_none():
    cell = {"n": 4, "C": 0.5, "fixed_diet": True}
    _, b, c, _ = coefficients(webs(2000, False, **cell).systems)
    assert ((c > 0).sum(axis=2) == 2).all()
    assert_array_equal(b > 0, c.mT > 0)
    assert_allclose((c > 0).mean(axis=0), 0.5, atol=0.045)
    assert (simulate(MODEL, 9, **cell)["connectance"] == 0.5).all()
    with pytest.raises(ValueError, match=r"whole number of prey, not 1\.6"):
        Parameters(**cell | {"C": 0.4})


def test_the_classic_model_is_neutral_at_best():
    assert simulate(MODEL, 500, n=3, switching=False)["lambda_max"].min() > -1e-12


@VARIANTS
@pytest.mark.parametrize("C", [1, 0.7])
def test_a_replay_and_the_outputs_follow_a_plain_reading_of_the_same_system(switches, C):
    parameters = {"n": 3, "C": C, "switching": switches, "t_end": 20, "threshold": 0.8}
    outputs = simulate(MODEL, 15, **parameters)
    assert set(outputs["persists"]) == {0, 1}
    for k in range(15):
        shown = replay(MODEL, k, **parameters)
        (a, d), A = np.split(abs(shown["growth"]), 2), abs(shown["interactions"])
        system, x, path = (
            (a, A[:3, 3:], A[3:, :3], d, switches),
            shown["equilibrium"],
            shown["trajectory"],
        )
        assert_allclose(plain_switching.per_capita(x, *system), 0, atol=1e-9)
        assert outputs["lambda_max"][k] == pytest.approx(
            plain_switching.lambda_max(x, *system), abs=1e-8
        )

        expected = plain_switching.path(path[0], shown["time"], *system)
        followed = np.isfinite(path[:, 0])
        assert_allclose(path[followed], expected[followed], rtol=1e-4)
        assert outputs["persists"][k] == ((expected / x).min() > 0.8)


def test_the_start_is_a_tenth_off_the_equilibrium():
    assert stats.kstest(webs(1000, False, n=2).start.ravel(), stats.norm(1, 0.1).cdf).pvalue > 1e-3


@VARIANTS
@pytest.mark.parametrize("C", [1, 0.7])
def test_a_value_does_not_depend_on_the_block(switches, C):
    assert_blocks_do_not_matter(MODEL, n=3, C=C, switching=switches)


@VARIANTS
@pytest.mark.parametrize("hopeless", [{"n": 2, "C": 0}, {"n": 12}])
def test_a_hopeless_redraw_ends_as_no_draw(switches, hopeless):
    parameters = {"switching": switches, "max_draws": 1001, **hopeless}
    outputs = simulate(MODEL, 2, **parameters)
    assert outputs["status"].tolist() == [Status.NO_DRAW] * 2
    assert outputs["draws"].tolist() == [1001] * 2
    assert np.isnan([outputs["persists"], outputs["lambda_max"]]).all()
    assert np.isnan(replay(MODEL, 0, **parameters)["trajectory"]).all()


def test_max_draws_only_cuts_off_the_replicates_that_need_more():
    free, capped = simulate(MODEL, 200, n=3), simulate(MODEL, 200, n=3, max_draws=61)
    expected = np.where(free["draws"] <= 61, free["lambda_max"], np.nan)
    assert_array_equal(capped["lambda_max"], expected)


@VARIANTS
def test_a_blow_up_ends_as_diverged(switches):
    # No web that is drawn has a prey like the second, which nothing eats.
    system = np.array([[[0.5, 0.5, 1], [0, 0, 5], [1, 0, 1], [1, 0, 1]]])
    p = Parameters(n=2)
    solution = switching.follow(p, switches, system, np.ones((1, 4)), [p.t_end])
    persists, status = switching.verdict(solution.outcome)
    assert status.item() == Status.DIVERGED
    assert np.isnan(persists.item())


def test_an_endless_integration_ends_as_not_converged():
    outputs = simulate(MODEL, 2, n=1, t_end=1e12)
    assert outputs["status"].tolist() == [Status.NOT_CONVERGED] * 2
    assert np.isnan(outputs["persists"]).all()


def test_trajectories_share_the_web_and_the_verdict_of_a_switching_replicate():
    both = simulate(switching_trajectory.MODEL, 60, n=3, samples=11)
    assert_array_equal(both["persists_with"], simulate(MODEL, 60, n=3)["persists"])
    assert_array_equal(both["abundance_with"][:, 0], both["abundance_without"][:, 0])
    assert both["persists_without"].mean() < both["persists_with"].mean()
    assert np.isfinite(both["abundance_without"][both["persists_without"] == 1]).all()


def test_a_trajectory_without_switching_is_the_classic_model_with_the_same_coefficients():
    parameters = {"n": 3, "t_end": 3, "samples": 31}
    both = simulate(switching_trajectory.MODEL, 1, **parameters)
    shown = replay(switching_trajectory.MODEL, 0, **parameters)
    a, b, c, d = (part[0] for part in coefficients(webs(1, True, n=3).systems))
    x = np.concatenate([np.linalg.solve(c, d), np.linalg.solve(b, a)])
    path = x * both["abundance_without"][0]
    assert shown["time"][3] == 0.3
    assert_allclose(
        path, plain_switching.path(path[0], shown["time"], a, b, c, d, False), rtol=1e-5
    )
    assert_allclose(shown["classic_trajectory"], path, rtol=1e-10)


def test_a_trajectory_does_not_depend_on_the_block():
    assert_blocks_do_not_matter(switching_trajectory.MODEL, 15, n=2, samples=21)


@VARIANTS
def test_webs_without_links_are_given_up_at_once(switches):
    outputs = simulate(MODEL, 100, n=3, C=0, switching=switches, max_draws=10**12)
    assert (outputs["status"] == Status.NO_DRAW).all()
    assert (outputs["draws"] == 10**12).all()


def test_a_trajectory_without_a_web_is_no_draw():
    outputs = simulate(switching_trajectory.MODEL, 1, n=2, C=0, max_draws=10)
    assert outputs["status"].item() == Status.NO_DRAW
    assert np.isnan(outputs["abundance_with"]).all()
