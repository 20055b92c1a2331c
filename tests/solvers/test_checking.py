"""A mistake of the tracer is caught on whichever branch a solution takes."""

import numpy as np
import pytest
from scipy import integrate
from support.methods import METHODS

from ecosweep import odeint, solve_ivp
from ecosweep.solvers.recording import functions


@pytest.fixture
def wrong_tanh(monkeypatch):
    monkeypatch.setitem(functions._BY_NAME, "tanh", lambda tape, x: tape.lift(x) * 0.5)


def nested(t, y):
    rate = 0.1
    if t > 2:
        rate = 0.2
        if y[0] < 1.5:
            rate = np.tanh(y[0])
    return [rate, 1e5 + 0 * y[1]]


HIDDEN = {
    "in a window of time": lambda t, y: [0.1 + (np.tanh(y[0]) if 3 < t < 4 else 0), 0],
    "in a band of the state": lambda t, y: 0.1 + np.where((y > 1.2) & (y < 1.5), np.tanh(y), 0),
    "behind a factor": lambda t, y: 0.1 + (abs(t - 3) < 1) * np.tanh(y),
    "in nested arms beside a large term": nested,
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", HIDDEN)
def test_one_that_neither_end_shows_sends_the_call_to_scipy(
    name, method, wrong_tanh, notices, stepper
):
    ours, theirs = (
        solve(HIDDEN[name], (0, 10), [1.0, 1.0], method, max_step=0.5)
        for solve in (solve_ivp, integrate.solve_ivp)
    )
    np.testing.assert_array_equal(ours.y, theirs.y)
    assert "gives other values" in notices.pop()


def test_so_it_does_for_odeint(wrong_tanh, notices):
    ours, theirs = (
        solve(HIDDEN["in a window of time"], [1.0, 1.0], [0, 10], tfirst=True, hmax=0.5)
        for solve in (odeint, integrate.odeint)
    )
    np.testing.assert_array_equal(ours, theirs)
    assert "gives other values" in notices.pop()


@pytest.mark.parametrize("method", ["RK45", "BDF"])
def test_and_so_does_one_in_an_event(method, wrong_tanh, notices):
    def event(t, y):
        return np.tanh(y[0]) - 0.99 if 2 < t < 6 else -1.0

    ours, theirs = (
        solve(lambda t, y: 0.1 * y, (0, 10), [2.0], method, events=event, max_step=0.5)
        for solve in (solve_ivp, integrate.solve_ivp)
    )
    np.testing.assert_allclose(ours.t_events[0], theirs.t_events[0])
    assert "gives other values" in notices.pop()


@pytest.mark.parametrize("method", ["RK45", "LSODA"])
def test_rounding_at_a_threshold_or_at_an_equilibrium_is_no_mistake(method):
    def fun(t, y):
        season = 2.0 if np.sin(0.7 * t) * np.exp(t / 50) > 0.3 else 1.0
        return [season - y[0], np.exp(y[1]) ** 0.3 * (1e6 / 3 - 1e6 * np.log1p(y[1]))]

    assert solve_ivp(fun, (0, 0.01 if method == "RK45" else 200), [1, 0.3], method).compiled
    assert solve_ivp(lambda t, y: fun(t, [y[0], 0])[:1], (0, 200), [1], method).compiled
