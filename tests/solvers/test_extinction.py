import numpy as np
import pytest
from scipy import integrate
from support.methods import METHODS

from ecosweep import InputError, solve_ivp


def dipping(t, y):
    """The first two follow exp(t**2 / 2 - 4 t) times their start, and the last sums the first."""
    return [y[0] * (t - 4), y[1] * (t - 4), y[0]]


def unrecordable(t, y):
    return np.linalg.solve(np.eye(3), dipping(t, y))


@pytest.mark.parametrize("fun", [dipping, unrecordable])
@pytest.mark.parametrize("times", [None, np.linspace(0, 8, 17)])
def test_what_falls_to_extinct_below_stays_at_zero(fun, times, notices):
    level, passes = np.exp(-7.99), lambda t, y: y[1] - 0.5
    found = solve_ivp(
        fun, (0, 8), [1, 2, 0], t_eval=times, events=passes, dense_output=True, rtol=1e-9,
        extinct_below=[level, level, -np.inf],
    )  # fmt: skip
    end = 4 - 0.02**0.5
    free = np.exp(found.t**2 / 2 - 4 * found.t)
    assert found.status == 0
    assert (np.diff(found.t) > 0).all()
    np.testing.assert_allclose(found.y[0], free * (found.t < end - 1e-5), rtol=1e-6)
    np.testing.assert_allclose(found.y[1], 2 * free, rtol=1e-6)
    total, _ = integrate.quad(lambda t: np.exp(t**2 / 2 - 4 * t), 0, end)
    np.testing.assert_allclose(found.sol(7.0), [0, 2 * np.exp(-3.5), total], rtol=1e-5)
    np.testing.assert_allclose(
        found.t_events[0], 4 + np.array([-1, 1]) * (16 - 2 * np.log(4)) ** 0.5, rtol=1e-6
    )
    assert len(notices) == (fun is unrecordable)
    notices.clear()


@pytest.mark.parametrize("level", [-1, np.nan, [1, 2], "low"])
def test_a_wrong_extinct_below_is_refused(level):
    with pytest.raises(InputError, match="extinct_below"):
        solve_ivp(dipping, (0, 1), [1, 1, 1], extinct_below=level)


@pytest.mark.parametrize("method", METHODS)
def test_the_dead_stay_dead_when_good_years_come(method, stepper):
    rates = np.array([1.0, 1.5, 2.0, 2.0, 2.5, 0.1])
    found = solve_ivp(
        lambda t, y: y * (-rates if t < 10 else 1 - y),
        (0, 60),
        np.ones(6),
        method,
        dense_output=True,
        extinct_below=1e-3,
    )
    assert found.y[:5, -1].tolist() == found.sol(30.0)[:5].tolist() == [0] * 5
    assert found.y[5, -1] == pytest.approx(1, abs=0.01)
    assert not ((found.y > 0) & (found.y < 1e-3 * (1 - 1e-9))).any()


def by_restarts(fun, y, end, level):
    """Separate code: SciPy with an event for each living species."""
    t, alive = 0, np.ones(len(y), bool)
    while t < end:
        events = [lambda t, y, i=i: y[i] - level for i in np.flatnonzero(alive)]
        for event in events:
            event.terminal = True
        run = integrate.solve_ivp(fun, (t, end), y, "DOP853", events=events, rtol=1e-9, atol=1e-14)
        alive[np.flatnonzero(alive)[[len(times) > 0 for times in run.t_events]]] = False
        t, y = run.t[-1], run.y[:, -1] * alive
    return y


@pytest.mark.parametrize("seed", range(6))
def test_a_community_loses_the_species_that_it_does_in_separate_code(seed):
    rng = np.random.default_rng(seed)
    A = -abs(rng.normal(0.7, 0.5, (12, 12)))
    np.fill_diagonal(A, -1)
    start = rng.uniform(0.01, 0.1, 12)

    def fun(t, y):
        return y * (1 + A @ y)

    expected = by_restarts(fun, start, 300, 1e-5)
    assert (expected == 0).sum() >= 3
    for method in METHODS:
        found = solve_ivp(fun, (0, 300), start, method, extinct_below=1e-5, rtol=1e-7, atol=1e-9)
        np.testing.assert_allclose(found.y[:, -1], expected, rtol=1e-3, err_msg=method)


def test_a_variable_that_starts_at_zero_and_has_an_inflow_is_warned_of(notices):
    def sir(t, y):
        return [-y[0] * y[1], y[0] * y[1] - 0.3 * y[1], 0.3 * y[1]]

    solve_ivp(sir, (0, 50), [0.99, 0.01, 0], extinct_below=[1e-6, 1e-6, -np.inf])
    solve_ivp(lambda t, y: y * (1 - y), (0, 50), [0.5, 0], extinct_below=1e-6)
    assert not notices
    solve_ivp(sir, (0, 50), [0.99, 0.01, 0], extinct_below=1e-6)
    assert "variable 2 starts at or below `extinct_below`" in notices.pop()


def test_the_drop_to_zero_can_be_an_event():
    def gone(t, y):
        return y[0] - 1e-9

    gone.terminal = True
    found = solve_ivp(lambda t, y: -y, (0, 50), [1], events=gone, extinct_below=1e-3, rtol=1e-8)
    assert found.status == 1
    np.testing.assert_allclose(found.t_events[0], [np.log(1e3)], rtol=1e-6)


@pytest.mark.parametrize("method", ["RK45", "BDF"])
def test_an_event_that_stays_zero_after_an_extinction_happens_once(method):
    found = solve_ivp(
        lambda t, y: -y * [1, 2],
        (0, 20),
        [1, 1],
        method,
        events=lambda t, y: y[1],
        extinct_below=1e-3,
    )
    np.testing.assert_allclose(found.t_events[0], [np.log(1e3) / 2], rtol=1e-2)
