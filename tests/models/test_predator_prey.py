from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError
from support import plain_ives as plain
from support import replicates

from ecosweep.contract import Status
from ecosweep.models.predator_prey import MODEL
from ecosweep.numerics.streams import Streams

PREDATOR = 1

simulate, replay = partial(replicates.simulate, MODEL), partial(replicates.replay, MODEL)


# Mean and standard error of `mean`, `v_com` and `v_sp`, from a separate implementation.
@pytest.mark.parametrize(
    ("scaled", "n", "alpha", "rho", "reference"),
    [
        (False, 2, 0.5, 0, [(40.07, 0.04), (9.51, 0.06), (17.5, 0.2)]),
        (False, 20, 0.5, 0, [(59.41, 0.02), (2.97, 0.02), (23.6, 0.2)]),
        (True, 1, 0, 0, [(30.03, 0.05), (10.15, 0.07), (10.15, 0.07)]),
        (True, 10, 0, 0, [(30.02, 0.01), (1.010, 0.006), (1.012, 0.002)]),
        (True, 10, 0.5, 0.9, [(30.40, 0.02), (9.52, 0.06), (4.53, 0.03)]),
    ],
)
def test_predators_meet_the_reference_values(scaled, n, alpha, rho, reference):
    outputs = simulate(4000, scaled=scaled, n=n, alpha=alpha, rho=rho)
    for name, (expected, error) in zip(["mean", "v_com", "v_sp"], reference, strict=True):
        replicates.assert_mean(outputs[name][:, PREDATOR], expected, error)


@pytest.mark.parametrize(
    ("n", "alpha", "rho", "scaled"),
    [(1, 0, 0, True), (3, 0.5, 0.9, False), (10, 0.5, 0, True), (4, 1, 0.3, True), (5, 0, 1, True)],
)
def test_outputs_are_those_of_a_plain_reading_given_the_same_draws(n, alpha, rho, scaled):
    streams, settings = (
        Streams(replicates.KEY, 0, 10),
        {"alpha": alpha, "a": 0.03, "scaled": scaled},
    )
    outputs = simulate(10, n=n, rho=rho, steps=150, spread=0.9, **settings)
    draws = streams.normal("pairs", (n, 4)), plain.noise_of(streams, 150, 2, n, rho)
    for r, (deviates, noise) in enumerate(zip(*draws, strict=True)):
        path, weighted = plain.predator_prey(deviates, noise, spread=0.9, **settings)
        expected = plain.statistics(path)
        expected["cv_com"] = np.sqrt(expected["v_com"]) / expected["mean"]
        for name, values in expected.items():
            np.testing.assert_allclose(outputs[name][r], values, rtol=1e-10)
        feasible = alpha < 1 and (np.linalg.solve(plain.compound(n, alpha), weighted.T) > 0).all()
        assert outputs["feasible"][r] == feasible
    assert (outputs["status"] == Status.OK).all()


def test_a_burn_in_and_autocorrelated_noise_follow_a_plain_reading():
    streams, settings = Streams(replicates.KEY, 0, 5), {"alpha": 0.5, "a": 0.02, "scaled": True}
    outputs = simulate(5, n=4, rho=0.3, steps=70, burn_in=45, autocorrelation=0.6, **settings)
    noises = plain.remembered(plain.noise_of(streams, 115, 2, 4, 0.3), 0.6)
    for r, (deviates, noise) in enumerate(
        zip(streams.normal("pairs", (4, 4)), noises, strict=True)
    ):
        path, _ = plain.predator_prey(deviates, noise, spread=1, **settings)
        rarest = path[-1].min(axis=1) / [250 / 4, 30 / 4]
        for name, values in (plain.statistics(path[45:]) | {"rarest": rarest}).items():
            np.testing.assert_allclose(outputs[name][r], values, rtol=1e-10)


@pytest.mark.parametrize(("n", "alpha"), [(1, 0), (7, 0), (7, 0.5), (20, 0.9)])
def test_eq_3_makes_total_densities_independent_of_n_and_alpha(n, alpha):
    details = replay(0, n=n, alpha=alpha, spread=0)
    np.testing.assert_allclose(details["equilibrium"].sum(axis=1), [250, 30])
    np.testing.assert_allclose(details["trajectory"][0], details["equilibrium"])


def test_identical_pairs_in_one_environment_move_as_one():
    outputs = simulate(5, n=6, alpha=0.3, rho=1, spread=0)
    np.testing.assert_allclose(outputs["v_com"], 6 * outputs["v_sp"])


def test_twenty_linked_pairs_are_almost_never_feasible_and_run_all_the_same():
    outputs = simulate(200, n=20, alpha=0.5)
    assert outputs["feasible"].mean() < 0.02
    assert np.isfinite(outputs["v_com"]).all()


def test_a_blow_up_ends_as_diverged_and_leaves_no_numbers():
    outputs = simulate(64, n=2, spread=60)
    diverged = outputs["status"] == Status.DIVERGED
    assert 0 < diverged.sum() < 64
    for name in ["mean", "v_com", "v_sp"]:
        assert np.isnan(outputs[name][diverged]).all()
        assert np.isfinite(outputs[name][~diverged]).all()
    assert np.isnan(replay(diverged.argmax(), n=2, spread=60)["trajectory"][-1]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extreme", [{"a": 0.00500001}, {"a": 2}, {"a": 1e6}, {"spread": 1e6}])
def test_densities_are_never_negative_and_the_extinct_stay_so(extreme):
    for replicate in range(8):
        path = replay(replicate, n=3, alpha=0.5, **extreme)["trajectory"]
        assert not (path < 0).any()
        assert not ((path[:-1] == 0) & (path[1:] > 0)).any()
    assert not (simulate(8, n=3, alpha=0.5, **extreme)["mean"] < 0).any()


def test_an_attack_rate_too_low_to_feed_a_predator_is_refused():
    with pytest.raises(ValidationError, match=r"greater than 0\.005"):
        MODEL.parameters(n=2, a=0.004)


def test_a_replay_shows_the_run_that_was_summarised():
    outputs, details = simulate(12, n=3, alpha=0.5), replay(11, n=3, alpha=0.5)
    for name, values in plain.statistics(details["trajectory"][1:]).items():
        np.testing.assert_allclose(outputs[name][11], values)
    X = plain.compound(3, 0.5) @ details["equilibrium"][0]
    np.testing.assert_allclose(details["c"] * (0.02 * 3 / 2) * X, details["d"])


def test_the_replay_of_a_long_run_is_thinned():
    long, short = replay(0, n=1, steps=30_000), replay(0, n=1, steps=300)
    assert long["time"].tolist() == list(range(0, 30_001, 3))
    np.testing.assert_array_equal(long["trajectory"][:101], short["trajectory"][::3])


@pytest.mark.parametrize("parameters", [{"n": 9, "alpha": 0.5, "rho": 0.4}, {"n": 2, "spread": 60}])
def test_a_replicate_is_the_same_in_any_block(parameters):
    replicates.assert_blocks_do_not_matter(MODEL, **parameters)
