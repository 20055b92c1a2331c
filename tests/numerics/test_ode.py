import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ecosweep.ecology.lotka_volterra import as_systems, growth, log_abundance
from ecosweep.numerics.ode import CEILING, Outcome, integrate

PREDATION = np.array([1.0, -1.0]), np.array([[0.0, -1.0], [1.0, 0.0]])


def follow(r, A, start, times, tolerance=1e-9, max_steps=10**5, **options):
    """One system, or a block of them."""
    systems, start = as_systems(r, np.array(A, ndmin=3)), log_abundance(np.array(start, ndmin=2))
    return integrate(
        growth, systems, start, times, tolerance=tolerance, max_steps=max_steps, **options
    )


def random_systems(count, n=5):
    """With time scales over two decades, so that lanes finish out of step."""
    rng = np.random.default_rng(0)
    pace = 10 ** rng.uniform(-1, 1, (count, 1))
    links = rng.normal(size=(count, n, n))
    A = links - links.transpose(0, 2, 1) - 0.3 * np.eye(n)
    return (
        pace * rng.uniform(0, 1, (count, n)),
        pace[..., None] * A,
        rng.uniform(0.1, 2, (count, n)),
    )


def test_paths_agree_with_scipy():
    r, A, start = random_systems(11)
    times = np.linspace(0, 4, 9)
    solution = follow(r, A, start, times, tolerance=1e-11)
    assert (solution.outcome == Outcome.ARRIVED).all()
    for k, path in enumerate(solution.path):
        expected = solve_ivp(
            lambda t, y, k=k: r[k] + A[k] @ np.exp(y),
            (0, 4),
            np.log(start[k]),
            "LSODA",
            times,
            rtol=1e-12,
            atol=1e-12,
        )
        np.testing.assert_allclose(path, expected.y.T, atol=1e-7)


def test_the_error_falls_as_the_eighth_power_of_a_fixed_step():
    rate, start, t_end = 40.0, 0.01, 0.2
    logistic = -np.log1p((1 / start - 1) * np.exp(-rate * t_end))
    steps = np.array([12, 16, 24, 32])
    ends = np.full(len(steps), np.log(start))
    for i, k in enumerate(steps):
        for _ in range(k):  # With no tolerance to meet, so short a time takes one step.
            ends[i] = follow(rate, -rate, np.exp(ends[i]), [t_end / k], np.inf).last.item()
    slope = np.polyfit(np.log(steps), np.log(np.abs(ends - logistic)), 1)[0]
    assert slope == pytest.approx(-8, abs=0.5)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
def test_a_conserved_quantity_drifts_in_proportion_to_the_tolerance(tolerance):
    path = follow(*PREDATION, [3, 1], [0, 50], tolerance).path[0]
    before, after = (np.exp(path) - path).sum(axis=1)
    assert tolerance / 100 < abs(after - before) < 100 * tolerance


def test_a_path_depends_on_neither_its_lane_nor_its_neighbours():
    r, A, start = random_systems(37)
    options = {"times": [1, 5, 20], "max_steps": 150, "floor": -30}
    whole = follow(r, A, start, **options)
    assert {Outcome.ARRIVED, Outcome.FELL, Outcome.OUT_OF_STEPS} <= set(whole.outcome)
    for rows in [np.arange(37)[::-1], *np.arange(37)[:, None]]:
        for part, expected in zip(
            follow(r[rows], A[rows], start[rows], **options), whole, strict=True
        ):
            np.testing.assert_array_equal(part, expected[rows])


def test_a_path_does_not_depend_on_how_finely_it_is_sampled():
    r, A, start = random_systems(20)
    options = {"max_steps": 150, "floor": -30}
    fine = follow(r, A, start, np.arange(161) / 8, **options)
    coarse = follow(r, A, start, [1, 1, 20], **options)
    np.testing.assert_array_equal(coarse.path, fine.path[:, [8, 8, 160]])
    np.testing.assert_array_equal(coarse.last, fine.last)
    np.testing.assert_array_equal(coarse.outcome, fine.outcome)


def test_a_zero_stays_zero():
    last = follow(1, -np.eye(2), [0, 0.5], [50]).last[0]
    assert last[0] == -np.inf
    assert last[1] == pytest.approx(0, abs=1e-8)


def test_a_value_too_small_for_a_float_comes_back():
    systems = as_systems(1, -np.ones((1, 1, 1)))
    solution = integrate(
        growth, systems, np.array([[-5000.0]]), [5000], tolerance=1e-9, max_steps=1000
    )
    assert solution.last.item() == pytest.approx(np.log(0.5), abs=1e-7)


@pytest.mark.parametrize("feedback", [0, 1], ids=["exponential", "in finite time"])
def test_a_blow_up_ends_within_a_few_thousand_steps(feedback):
    solution = follow(1, feedback, 1, [0.1, 1e6], max_steps=5000)
    assert solution.outcome.item() == Outcome.BLEW_UP
    assert solution.last.item() > CEILING
    assert np.isnan(solution.path[0, :, 0]).tolist() == [False, True]


def test_an_endless_task_ends_with_its_budget():
    solution = follow(*PREDATION, [3, 1], [1e12], max_steps=100)
    assert solution.outcome.item() == Outcome.OUT_OF_STEPS
    assert np.isfinite(solution.last).all()


def test_coefficients_that_are_not_numbers_end_without_using_up_the_budget():
    assert follow(np.nan, -1, 1, [1], max_steps=10**15).outcome.item() == Outcome.OUT_OF_STEPS


@pytest.mark.parametrize(("margin", "outcome"), [(1e-3, Outcome.FELL), (-1e-3, Outcome.ARRIVED)])
def test_a_trough_between_two_steps_is_held_against_the_floor(margin, outcome):
    # Prey are least when predators are at 1, and x - ln x summed over both is conserved.
    trough = 0.05
    peak = 2.0
    for _ in range(50):
        peak = trough - np.log(trough) + np.log(peak)
    solution = follow(*PREDATION, [peak, 1], [8], 1e-7, floor=np.log(trough) + margin)
    assert solution.outcome.item() == outcome


def test_a_second_process_compiles_nothing():
    follow(*PREDATION, [3, 1], [1])
    script = """
import logging, numpy as np
from ecosweep.ecology.lotka_volterra import trajectory
logging.basicConfig(level=logging.INFO)
print(trajectory(1, -np.ones((1, 1, 1)), np.ones((1, 1)), [1]).item())
"""
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert (result.stdout, result.stderr) == ("1.0\n", "")
