"""`solve_ivp` and `odeint` against SciPy's, and against closed forms."""

import numpy as np
import pytest
from scipy import integrate
from support.equations import KINDS, hastings_powell, rosenzweig_macarthur

from ecosweep import InputError, odeint, solve_ivp

TIMES = np.linspace(0, 20, 41)


def exactly(fun, span, y0, **more):
    return integrate.solve_ivp(fun, span, y0, "LSODA", rtol=1e-12, atol=1e-13, **more)


@pytest.mark.parametrize("name", KINDS)
def test_each_style_is_solved_about_as_well_as_scipy_solves_it(name):
    fun, y0 = KINDS[name]
    truth = exactly(fun, (0, 20), y0, t_eval=TIMES, max_step=0.1).y
    for rtol in (1e-5, 1e-8):
        options = {"t_eval": TIMES, "rtol": rtol, "atol": rtol}
        theirs = abs(integrate.solve_ivp(fun, (0, 20), y0.copy(), **options).y - truth).max()
        ours = (
            solve_ivp(fun, (0, 20), y0, **options).y,
            odeint(fun, y0, TIMES, rtol=rtol, atol=rtol, tfirst=True).T,
        )
        for found in ours:
            assert abs(found - truth).max() < max(10 * theirs, 100 * rtol)


def test_the_default_method_takes_scipys_own_steps():
    ours, theirs = (
        solve(rosenzweig_macarthur, (0, 200), [1, 0.5], args=(2.5,))
        for solve in (solve_ivp, integrate.solve_ivp)
    )
    assert ours.keys() == theirs.keys()
    assert (ours.nfev, ours.status, ours.message) == (theirs.nfev, theirs.status, theirs.message)
    np.testing.assert_allclose(ours.t, theirs.t, rtol=1e-8)
    np.testing.assert_allclose(ours.y, theirs.y, rtol=1e-8)


def test_hastings_and_powells_chain_is_where_it_should_be():
    tight = {"rtol": 1e-11, "atol": 1e-12}
    end = solve_ivp(hastings_powell, (0, 100), [0.8, 0.2, 8], **tight).y[:, -1]
    np.testing.assert_allclose(end, [0.97254232, 0.02222537, 8.37939899], atol=6e-9)


@pytest.mark.parametrize("method", ["RK45", "DOP853", "LSODA", integrate.Radau])
@pytest.mark.parametrize("end", [9, -9])
def test_samples_interpolant_and_events_of_a_circle(method, end):
    def falling(t, y, pace):
        return y[0]

    def third(t, y, pace):
        return y[1] - 0.5

    falling.direction, third.terminal = -1, 3
    times = np.linspace(0, end, 50)
    found = solve_ivp(
        lambda t, y, pace: [-pace * y[1], pace * y[0]],
        (0, end),
        [1, 0],
        method,
        times,
        dense_output=True,
        events=[falling, third],
        args=(np.sign(end),),
        rtol=[2e-6, 3e-6],
        atol=[1e-9, 1e-8],
    )
    assert (found.status, found.success) == (1, True)
    np.testing.assert_allclose(abs(found.t_events[0]), [np.pi / 2], rtol=1e-5)
    np.testing.assert_allclose(abs(found.t_events[1]), np.pi / 6 * np.array([1, 5, 13]), rtol=1e-5)
    np.testing.assert_allclose(found.y_events[1][:, 1], 0.5)
    np.testing.assert_array_equal(found.t, times[abs(times) < 13 * np.pi / 6])
    for y in (found.y, found.sol(found.t)):
        np.testing.assert_allclose(y, [np.cos(found.t), np.sin(abs(found.t))], atol=3e-5)


def test_a_long_run_keeps_every_step_within_max_step():
    found = solve_ivp(lambda t, y: [y[1], -y[0]], (0, 300), [0, 1], max_step=0.01, first_step=0.002)
    assert found.t[1] == 0.002
    assert len(found.t) > 30_000
    assert np.diff(found.t).max() < 0.01 + 1e-12
    np.testing.assert_allclose(found.y[0], np.sin(found.t), atol=1e-9)


def test_odeint_takes_repeated_and_descending_times_and_reports():
    times = [2.0, 2.0, 1.5, 1.5, -1.0]
    y, report = odeint(lambda y, t, k: k * y, 1, times, args=(0.5,), full_output=True)
    np.testing.assert_allclose(y[:, 0], np.exp(0.5 * (np.array(times) - 2)), rtol=1e-7)
    _, theirs = integrate.odeint(lambda y, t: y, 1, times, full_output=True)
    assert {k: np.shape(v) for k, v in report.items()} == {
        k: np.shape(v) for k, v in theirs.items()
    }


SPIKE = [0, 60, 60.01, 60.02, 100], [0, 0, 100, 0, 0]
PULSES = {
    "if": (lambda t: 100.0 if 60 < t < 60.01 else 0.0, 1),
    "periodic": (lambda t: np.where((t + 5) % 10 < 0.001, 100, 0), 1),
    "distance": (lambda t: 50 * (abs(t - 60) < 0.01), 1),
    "gaussian": (lambda t: np.exp(-(((t - 60) / 0.01) ** 2)) / 0.01, np.pi**0.5),
    "product": (lambda t: np.exp(-1e4 * (t - 60) * (t - 60)) / 0.01, np.pi**0.5),
    "window": (lambda t: 5 * (np.tanh(1e3 * (t - 60)) - np.tanh(1e3 * (t - 60.1))), 1),
    "logistic": (lambda t: 10 / (1 + np.exp(900 * (60 - t))) / (1 + np.exp(900 * (t - 60.1))), 1),
    "sine": (lambda t: float(np.sin(t / 20) > np.cos(1e-3)), 0.04),
    "table": (lambda t: np.interp(t, *SPIKE), 1),
    "tent": (lambda t: 100 * max(0, 1 - 100 * abs(t - 60)), 1),
}


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("name", PULSES)
def test_no_step_passes_over_a_pulse(name):
    pulse, area = PULSES[name]

    def fun(t, y):
        return [pulse(t)]

    def stiff(t, y):
        return [pulse(t), 1e5 * (1 + y[0] - y[1])]

    assert odeint(fun, [0], [0, 100], tfirst=True)[-1] == pytest.approx(area, rel=1e-5)
    assert solve_ivp(fun, (0, 100), [0]).y[0, -1] == pytest.approx(area, rel=0.02)
    assert solve_ivp(fun, (100, 0), [0], rtol=1e-8).y[0, -1] == pytest.approx(-area, rel=1e-3)
    found = solve_ivp(stiff, (0, 100), [0, 0], rtol=1e-7, atol=1e-9)
    assert found.y[0, -1] == pytest.approx(area, rel=1e-3)
    assert len(found.t) < 10_000


@pytest.mark.parametrize("inside", [lambda x: 60 < x < 60.01, lambda x: abs(x - 60) < 0.005])
def test_nor_over_a_narrow_band_of_the_state(inside):
    found = odeint(lambda y, t: [1, 100 if inside(y[0]) else 0], [0, 0], [0, 100])
    assert found[-1, 1] == pytest.approx(1, rel=1e-3)


def robertson(t, y):
    a, b, c = y
    return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]


@pytest.mark.parametrize("method", ["RK45", "DOP853", "LSODA", "BDF"])
def test_a_stiff_system_goes_to_a_stiff_method(method):
    found = solve_ivp(robertson, (0, 1e5), [1, 0, 0], method, rtol=1e-7, atol=1e-12)
    assert found.njev > 0
    assert found.nfev < 5000
    np.testing.assert_allclose(
        found.y[:, -1], exactly(robertson, (0, 1e5), [1, 0, 0]).y[:, -1], rtol=1e-4
    )


def test_a_stiff_community_runs_compiled_within_lsoda():
    rates = np.logspace(0, 6, 30)

    def fun(y, t):
        return rates * y * (1 - y - 0.01 * y.sum())

    y, report = odeint(fun, np.full(30, 0.1), [0, 1000], full_output=True, mxstep=5000)
    assert report["nje"][-1] > 0
    np.testing.assert_allclose(y[-1], 1 / 1.3, rtol=1e-6)


@pytest.mark.parametrize("rtol", [1e-3, 1e-9])
def test_a_blow_up_is_reported_as_scipy_reports_it(rtol):
    ours, theirs = (
        solve(lambda t, y: y**2, (0, 2), [1], rtol=rtol)
        for solve in (solve_ivp, integrate.solve_ivp)
    )
    assert (ours.status, ours.success, ours.message) == (-1, False, theirs.message)
    assert ours.t[-1] == pytest.approx(theirs.t[-1])


def test_a_function_that_zeroes_its_argument_changes_the_state_as_in_scipy():
    def fun(t, y):
        y[y < 1e-2] = 0
        return y * (t - 4)

    assert integrate.solve_ivp(fun, (0, 8), [1.0]).y[0, -1] == 0
    assert solve_ivp(fun, (0, 8), [1.0]).y[0, -1] == 0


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


@pytest.mark.parametrize("method", ["RK23", "BDF"])
def test_a_variable_that_keeps_time_has_its_pulses_found(method):
    def fun(t, y):
        return [(y[1] - 43) % 100 < 0.01, 2, np.exp(-(((y[1] - 71) / 0.01) ** 2))]

    found = solve_ivp(fun, (0, 100), [0, 0, 0], method, rtol=1e-6, atol=1e-10)
    np.testing.assert_allclose(found.y[:, -1], [0.01, 200, 0.005 * np.pi**0.5], rtol=1e-4)


def test_a_function_that_normalises_its_argument_starts_as_in_scipy():
    def fun(y, t):
        y /= y.sum()
        return y * ([1, 2] - y @ [1, 2])

    ours, theirs = (solve(fun, [1.0, 1.0], [0, 2]) for solve in (odeint, integrate.odeint))
    np.testing.assert_allclose(ours[-1], theirs[-1], rtol=1e-6)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_stiff_method_that_fails_leaves_it_to_the_one_asked_for():
    def fun(t, y):
        return [-1e4 * (y[0] - 1 - (t % 0.5 < 0.1)), -20 * (y[1] ** 1.5 + y[1])]

    found = solve_ivp(fun, (0, 1.9), [1, 1.0])
    assert found.success
    np.testing.assert_allclose(found.y[:, -1], [1, 0], atol=5e-3)


def test_odeint_gives_up_on_a_switch_that_chatters_as_scipy_does():
    with pytest.warns(integrate.ODEintWarning):
        odeint(lambda y, t: -np.sign(y), 1.0, [0, 100])


def test_too_many_landmarks_leave_it_to_scipy_with_a_notice(notices):
    found = solve_ivp(lambda t, y: np.sin(round(t, 6)) - y, (0, 100), [0])
    assert found.y[0, -1] == pytest.approx((np.sin(100) - np.cos(100)) / 2, abs=0.01)
    assert "too often" in notices.pop()


def test_one_that_keeps_moving_the_state_runs_in_scipy(notices):
    def fun(t, y):
        y /= y.sum()
        return y * [1, 2]

    ours, theirs = (
        solve(fun, (0, 2), [0.5, 0.5], rtol=1e-7) for solve in (solve_ivp, integrate.solve_ivp)
    )
    np.testing.assert_array_equal(ours.y, theirs.y)
    assert "keeps changing the state" in notices.pop()


@pytest.mark.filterwarnings("ignore:invalid value")
def test_no_sample_comes_from_an_interpolant_that_is_undefined():
    found = solve_ivp(
        lambda t, x: -x * np.log(x), (0, 20), [1e-300, 0.1], t_eval=TIMES, rtol=1e-8, atol=1e-10
    )
    assert np.isfinite(found.y).all()
