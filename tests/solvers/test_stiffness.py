"""An explicit method keeps a stiff problem for a million steps, and only then hands it over."""

import numpy as np
import pytest
from support.methods import EXPLICIT

from ecosweep import solve_ivp
from ecosweep.solvers.engines import kernel


def chemostat(t, y):
    R, resident, mutant = y
    m = R / (0.2 + R)
    return [
        0.1 * (10 - R) - m * (resident + 1.3 * mutant),
        resident * (m - 0.1),
        mutant * (1.3 * m - 0.1),
    ]


WINNER = 10 - 0.2 * 0.1 / (1.3 - 0.1)
"""All of the supply, but for the resource at which the mutant's growth matches dilution."""


@pytest.mark.parametrize("start", [1e-8, 1e-10])
def test_a_rare_mutant_invades_under_the_default_method(start):
    found = solve_ivp(chemostat, (0, 1500), [1, 9, start], t_eval=[1500])
    assert found.method == "RK45"
    assert found.y[2, -1] == pytest.approx(WINNER, rel=1e-3)


@pytest.mark.parametrize("method", EXPLICIT)
def test_a_rare_mutant_still_invades_after_the_hand_over(method, monkeypatch, notices):
    monkeypatch.setattr(kernel, "STEPS_BEFORE_HANDING_OVER", 20_000)
    found = solve_ivp(chemostat, (0, 20_000), [1, 9, 1e-60], method, dense_output=True)
    assert found.method == f"{method}, then LSODA"
    assert found.y[2, 20_000] < 1e-12
    assert found.y[2, -1] == found.sol(20_000)[2] == pytest.approx(WINNER, rel=1e-3)
    assert "LSODA did the rest" in notices.pop()
    assert "are stiff" in notices.pop()


def test_the_hand_over_comes_after_a_million_steps_and_keeps_the_pulses(notices):
    def fun(t, y):
        return [100.0 * (60 < t < 60.01), 1e5 * (1 + y[0] - y[1])]

    found = solve_ivp(fun, (0, 100), [0, 0])
    assert 1_000_000 < len(found.t) < 1_002_000
    np.testing.assert_allclose(found.y[:, -1], [1, 2], rtol=1e-3)
    assert len(notices) == 2
    notices.clear()


@pytest.mark.parametrize("method", EXPLICIT)
def test_a_long_solve_that_is_not_stiff_is_left_alone(method, monkeypatch):
    monkeypatch.setattr(kernel, "STEPS_BEFORE_HANDING_OVER", 20_000)
    found = solve_ivp(lambda t, y: [y[1], -y[0]], (0, 1e5), [0, 1], method, rtol=1e-6)
    assert (found.method, len(found.t) > 50_000) == (method, True)


def test_if_lsoda_does_not_get_there_the_method_that_was_named_goes_on(monkeypatch, notices):
    """LSODA is allowed as many steps as came before it, and this oscillation needs more."""

    def fun(t, y):
        return [-3000 * (y[0] - 1), 20 * y[2], -20 * y[1]]

    monkeypatch.setattr(kernel, "STEPS_BEFORE_HANDING_OVER", 10_000)
    found = solve_ivp(fun, (0, 400), [0, 0, 1], t_eval=[400], rtol=1e-6)
    assert (found.method, found.success) == ("RK45", True)
    np.testing.assert_allclose(found.y[:, -1], [1, np.sin(8000), np.cos(8000)], atol=1e-4)
    assert "are stiff" in notices.pop()
