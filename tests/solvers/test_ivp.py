"""`solve_ivp` and `odeint` against SciPy's, and against closed forms."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize
from support.equations import KINDS, hastings_powell, rosenzweig_macarthur
from support.methods import IMPLICIT, METHODS

from ecosweep import odeint, solve_ivp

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


def test_a_function_that_zeroes_its_argument_changes_the_state_as_in_scipy():
    def fun(t, y):
        y[y < 1e-2] = 0
        return y * (t - 4)

    assert integrate.solve_ivp(fun, (0, 8), [1.0]).y[0, -1] == 0
    assert solve_ivp(fun, (0, 8), [1.0]).y[0, -1] == 0


def test_a_function_that_normalises_its_argument_starts_as_in_scipy():
    def fun(y, t):
        y /= y.sum()
        return y * ([1, 2] - y @ [1, 2])

    ours, theirs = (solve(fun, [1.0, 1.0], [0, 2]) for solve in (odeint, integrate.odeint))
    np.testing.assert_allclose(ours[-1], theirs[-1], rtol=1e-6)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_no_sample_comes_from_an_interpolant_that_is_undefined():
    found = solve_ivp(
        lambda t, x: -x * np.log(x), (0, 20), [1e-300, 0.1], t_eval=TIMES, rtol=1e-8, atol=1e-10
    )
    assert np.isfinite(found.y).all()


def batch_growth(t, y, r, K):
    growth = r * y[1] / (K + y[1]) * y[0]
    return [growth, -2 * growth]


@pytest.mark.parametrize(("r", "sugar", "K"), [(0.67, 3.2, 3e-4), (0.86, 17.4, 2e-4)])
def test_batch_growth_stops_when_the_resource_is_used_up(r, sugar, K):
    times, expected = np.linspace(0, 48, 49), 0.01 + sugar / 2
    found = odeint(batch_growth, [0.01, sugar], times, (r, K), tfirst=True)
    assert found[-1, 0] == pytest.approx(expected, rel=1e-9)
    for method in ("LSODA", "BDF"):
        found = solve_ivp(batch_growth, (0, 48), [0.01, sugar], method, args=(r, K), rtol=1e-6)
        assert found.y[0, -1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["RK23", "LSODA", "BDF"])
def test_the_steps_show_the_peak_of_an_epidemic_as_scipys_do(method):
    for b in np.linspace(0.2, 1, 10):
        found = solve_ivp(
            lambda t, y, b=b: [-b * y[0] * y[1], (b * y[0] - 0.1) * y[1]],
            (0, 300),
            [0.999, 0.001],
            method,
        )
        peak = 1 - 0.1 / b * (1 + np.log(0.999 * b / 0.1))
        assert found.y[1].max() == pytest.approx(peak, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("end", [30, -3])
def test_the_result_has_scipys_types_counts_and_interpolant(method, end, stepper):
    ours, theirs = (
        solve(rosenzweig_macarthur, (0, end), [1, 0.5], method, range(0, end, np.sign(end)), True)
        for solve in (solve_ivp, integrate.solve_ivp)
    )
    assert isinstance(ours, optimize.OptimizeResult)
    assert isinstance(ours.sol, integrate.OdeSolution)
    assert (ours.method, ours.t.dtype, ours.y.shape) == (method, theirs.t.dtype, theirs.y.shape)
    between = np.linspace(0, end, 97)
    for result in (dict(ours), pickle.loads(pickle.dumps(ours))):
        counts = ("nfev", "njev", "nlu")
        assert [result[name] for name in counts] == [theirs[name] for name in counts]
        np.testing.assert_allclose(result["sol"].ts, theirs.sol.ts, rtol=1e-6)
        np.testing.assert_allclose(result["sol"](between), theirs.sol(between), rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_guard_that_changes_the_state_in_place_acts_as_in_scipy(method, stepper):
    def fun(t, y):
        y[y < 0.02] = 0
        return y * (np.array([1.0, 0.6]) - y.sum())

    ours, theirs = (
        solve(fun, (0, 30), [0.3, 0.3], method, rtol=1e-6, atol=1e-9)
        for solve in (solve_ivp, integrate.solve_ivp)
    )
    assert len(ours.t) == pytest.approx(len(theirs.t), rel=0.05)
    np.testing.assert_allclose(ours.y[:, -1], theirs.y[:, -1], atol=1e-5)


def test_one_that_keeps_moving_the_state_gives_scipys_values():
    def fun(t, y):
        y /= y.sum()
        return y * [1, 2]

    ours, theirs = (
        solve(fun, (0, 2), [0.5, 0.5], rtol=1e-7) for solve in (solve_ivp, integrate.solve_ivp)
    )
    np.testing.assert_allclose(ours.y, theirs.y, rtol=1e-8)


@pytest.mark.parametrize("method", IMPLICIT)
def test_a_jacobian_is_used_and_one_of_the_wrong_shape_is_refused(method):
    def fun(t, y, k):
        return [-k * (y[0] - y[1]), -y[1]]

    calls = []

    def jac(t, y, k):
        calls.append(t)
        return [[-k, k], [0, -1]]

    found = solve_ivp(fun, (0, 5), [0, 1], method, args=(1e4,), jac=jac, rtol=1e-6, atol=1e-9)
    assert found.njev == len(calls) > 0
    np.testing.assert_allclose(found.y[:, -1], np.exp(-5), rtol=1e-3)
    with pytest.raises((ValueError, RuntimeError)):
        solve_ivp(fun, (0, 5), [0, 1], method, args=(1e4,), jac=lambda t, y, k: np.eye(3))


@pytest.mark.parametrize("method", IMPLICIT)
def test_a_solve_too_long_for_one_call_of_cyrk_goes_on_in_another(method, monkeypatch):
    monkeypatch.setattr("ecosweep.solvers.engines.in_cyrk._MOST_BYTES", 20_000)
    times, tight = np.linspace(0, 60, 301), {"rtol": 1e-9, "atol": 1e-11}
    found = solve_ivp(
        lambda t, y: [y[1], -y[0]], (0, 60), [0, 1], method, times, True, lambda t, y: y[1], **tight
    )
    assert len(found.sol.ts) > 300
    np.testing.assert_allclose([found.y[0], found.sol(times)[0]], [np.sin(times)] * 2, atol=1e-5)
    np.testing.assert_allclose(found.t_events[0], np.pi * (np.arange(19) + 0.5), rtol=1e-6)
