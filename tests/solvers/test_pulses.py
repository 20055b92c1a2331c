"""No method passes over a pulse in time, and none pays for a kink."""

import numpy as np
import pytest
from scipy import integrate, interpolate
from support.methods import METHODS

from ecosweep import odeint, solve_ivp

SPIKE = [0, 60, 60.01, 60.02, 100], [0, 0, 100, 0, 0]
RAIN = interpolate.CubicSpline(np.arange(101), np.arange(101) == 60)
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
    "dose": (lambda t: 12 * (np.exp(8 * (60 - t)) - np.exp(24 * (60 - t))) if t > 60 else 0, 1),
    "repeated dose": (lambda t: 1e4 * ((t - 20) % 50) * np.exp(-100 * ((t - 20) % 50)), 2),
    "half a sine": (lambda t: np.sin(np.pi * (t - 60)) if 60 < t < 61 else 0, 2 / np.pi),
    "expanded square": (lambda t: np.exp(-50 * (t * t - 122.6 * t + 61.3**2)), (np.pi / 50) ** 0.5),
    "at the end": (lambda t: 10 * np.exp(-100 * (t - 100) ** 2), np.pi**0.5 / 2),
    "spline": (lambda t: RAIN(t), 1),
    "tent": (lambda t: 100 * max(0, 1 - 100 * abs(t - 60)), 1),
}


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("name", PULSES)
def test_no_step_passes_over_a_pulse(name, stepper):
    pulse, area = PULSES[name]

    def fun(t, y):
        return [pulse(t)]

    for more in ({}, {"full_output": True}):
        found = odeint(fun, [0], [0, 30, 100], tfirst=True, **more)
        assert (found[0] if more else found)[-1] == pytest.approx(area, rel=1e-5)
    assert solve_ivp(fun, (0, 100), [0]).y[0, -1] == pytest.approx(area, rel=0.02)
    for method in METHODS:
        for span, sign in (((0, 100), 1), ((100, 0), -1)):
            found = solve_ivp(fun, span, [0], method, span[1:], rtol=1e-6, atol=1e-8)
            assert found.y[0, -1] == pytest.approx(sign * area, rel=1e-3), method


@pytest.mark.parametrize("k", [1, 100, 1000])
def test_a_dose_counts_however_stiff_the_system(k):
    def dosed(t, y):
        return [-k * (y[0] - y[1]), (100.0 if 500 < t < 500.1 else 0.0) - 0.01 * (y[1] - 1)]

    expected = 1 + 1e4 * (np.exp(-0.999) - np.exp(-1))
    assert odeint(dosed, [0, 1], [0, 600], tfirst=True)[-1, 1] == pytest.approx(expected, rel=1e-6)
    for method in ("LSODA", "BDF", "Radau"):
        assert solve_ivp(dosed, (0, 600), [0, 1], method).y[1, -1] == pytest.approx(expected, 5e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_pulse_is_found_on_top_of_a_large_season(method):
    def fun(t, y):
        return [np.cos(t / 30) + 0.02 * np.exp(-(((t - 60) / 0.1) ** 2)) + 0 * y[0]]

    found = solve_ivp(fun, (0, 100), [0], method, rtol=1e-6, atol=1e-8).y[0, -1]
    assert found - 30 * np.sin(100 / 30) == pytest.approx(0.002 * np.pi**0.5, rel=0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("width", [0.03, 0.2, 0.5, 1])
def test_a_gaussian_pulse_has_its_full_effect_at_the_default_tolerance(method, width):
    def fun(t, y):
        return -y * np.exp(-0.5 * ((t - 300) / width) ** 2) / (width * (2 * np.pi) ** 0.5)

    assert solve_ivp(fun, (0, 365), [1], method).y[0, -1] == pytest.approx(np.exp(-1), rel=0.02)


DAYS = np.arange(41.0)
KINKS = {
    "abs": lambda t: abs(np.sin(t)),
    "max": lambda t: max(0, np.sin(t)),
    "if": lambda t: np.sin(t) if np.sin(t) > 0 else 0,
    "square": lambda t: np.sin(t) ** 2,
    "exp": lambda t: np.exp(np.cos(t)) / 3,
    "table": lambda t: np.interp(t, DAYS, np.sin(DAYS) ** 2),
    "ramp": lambda t: min(t / 3, 1),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", KINKS)
def test_a_kink_or_a_smooth_peak_leaves_scipys_steps_as_they_are(name, method):
    def fun(t, y):
        return y * (0.2 + KINKS[name](t) - y)

    ours, theirs = (
        solve(fun, (0, 4.5), [0.1], method, rtol=1e-5) for solve in (solve_ivp, integrate.solve_ivp)
    )
    assert len(ours.t) == len(theirs.t)
    np.testing.assert_allclose(ours.t, theirs.t, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_step_ends_at_each_jump_and_an_event_there_counts_once(method, stepper):
    def fun(t, y):
        return [1.0 if t < 2.5 else -1.0, y[1] * (int(t) % 2)]

    found = solve_ivp(fun, (0, 4), [0, 0], method, events=lambda t, y: t - 2.5, dense_output=True)
    assert {1, 2, 2.5, 3} <= set(found.t.round(12))
    assert (np.diff(found.t) > 0).all()
    assert found.t_events[0].tolist() == [2.5]
    np.testing.assert_allclose(found.sol([1.5, 2.5, 4])[0], [1.5, 2.5, 1], rtol=1e-9)


@pytest.mark.parametrize("method", ["RK45", "LSODA", "Radau"])
@pytest.mark.parametrize("end", [1e9, np.inf])
@pytest.mark.parametrize("smooth", [False, True])
def test_pulses_without_end_are_followed_up_to_a_terminal_event(method, end, smooth):
    def fun(t, y):
        phase = t % 1 - 0.5
        return [
            np.exp(-((phase / 1e-3) ** 2)) / np.pi**0.5 * 1e3
            if smooth
            else 1e3 * (0 < phase < 1e-3)
        ]

    def enough(t, y):
        return y[0] - 200.5

    enough.terminal = True
    found = solve_ivp(fun, (0, end), [0], method, events=enough, rtol=1e-7, atol=1e-7)
    assert found.t[-1] == pytest.approx(200.5, abs=0.002)


@pytest.mark.parametrize("method", ["RK23", "BDF"])
def test_a_variable_that_keeps_time_has_its_pulses_found(method):
    def fun(t, y):
        return [(y[1] - 43) % 100 < 0.01, 2, np.exp(-(((y[1] - 71) / 0.01) ** 2))]

    found = solve_ivp(fun, (0, 100), [0, 0, 0], method, rtol=1e-6, atol=1e-10)
    np.testing.assert_allclose(found.y[:, -1], [0.01, 200, 0.005 * np.pi**0.5], rtol=1e-4)


@pytest.mark.parametrize("full_output", [False, True])
def test_odeint_does_not_look_past_the_end_of_a_table(full_output):
    rate = interpolate.interp1d([0, 5, 10], [0, 1, 0])
    found = odeint(lambda y, t: rate(t) + 0 * y, 0, [0, 10], full_output=full_output)
    assert (found[0] if full_output else found)[-1] == pytest.approx(5, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("times", [None, np.arange(0, 50.1, 2.5)])
def test_daily_data_give_the_exact_sum(method, times):
    rain = np.random.default_rng(0).random(51)
    found = solve_ivp(lambda t, y: rain[int(t)] + 0 * y, (0, 50), [0], method, times)
    expected = np.interp(found.t, np.arange(52), np.append(0, rain.cumsum()))
    assert (np.diff(found.t) > 0).all()
    assert found.t[-1] == 50
    assert found.nfev > 100
    np.testing.assert_allclose(found.y[0], expected, atol=1e-9)


def test_an_output_time_just_after_a_jump_does_not_stop_scipys_odeint():
    def harvested(y, t):
        return y * (1 - y) - y * (t % 1 < 0.3)

    times = np.arange(0, 10, 0.1)
    expected = integrate.odeint(harvested, 0.5, times, hmax=0.01)
    found, report = odeint(harvested, 0.5, times, full_output=True)
    np.testing.assert_allclose(found, expected, atol=1e-5)
    assert (np.diff(report["nst"]) >= 0).all()


def test_odeints_report_counts_the_steps_of_all_the_stretches():
    times = np.linspace(0, 10, 21)
    y, report = odeint(lambda y, t: int(t) % 2 - y, 0, times, full_output=True)
    assert (np.diff(report["nst"]) > 0).all()
    assert (report["tcur"] >= times[1:] - 1e-9).all()
    np.testing.assert_allclose(y, odeint(lambda y, t: int(t) % 2 - y, 0, times), atol=1e-6)


def test_too_many_switches_are_passed_over_with_a_notice(notices):
    found = solve_ivp(lambda t, y: np.sin(round(t, 6)) - y, (0, 100), [0])
    assert found.y[0, -1] == pytest.approx((np.sin(100) - np.cos(100)) / 2, abs=0.01)
    assert "too often" in notices.pop()
