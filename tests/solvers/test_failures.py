"""A failed solve never looks like data."""

import math

import numpy as np
import pytest
from scipy import integrate
from support.methods import METHODS

from ecosweep import odeint, solve_ivp
from ecosweep.numerics import solve_log

pytestmark = pytest.mark.filterwarnings("ignore:(invalid value|overflow|lsoda)")
TIMES = np.linspace(0, 2, 9)


def not_compiled(fun):
    return lambda t, y: np.sort(fun(t, y))


@pytest.fixture(params=[lambda fun: fun, not_compiled], ids=["compiled", "in Python"])
def written(request, notices):
    yield request.param
    notices[:] = [line for line in notices if request.param is not not_compiled]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("times", [None, TIMES])
def test_a_blow_up_ends_in_nan_with_a_warning(method, times, written):
    with pytest.warns(RuntimeWarning, match=f"solve_ivp failed. {method} stopped at t="):
        found = solve_ivp(written(lambda t, y: y**2), (0, 2), [0.9], method, times, True, rtol=1e-5)
    assert (found.status, found.success) == (-1, False)
    assert found.t[-1] == pytest.approx(1 / 0.9, rel=1e-3)
    assert np.isnan([found.y[0, -1], found.sol(1.5)[0]]).all()
    early = found.t < 0.8
    assert early.sum() > 3
    np.testing.assert_allclose(found.y[0, early], 1 / (1 / 0.9 - found.t[early]), rtol=1e-3)
    assert found.sol(0.5)[0] == pytest.approx(1 / (1 / 0.9 - 0.5), rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("since", [-1, 1])
def test_a_rate_that_is_nan_fails_at_once(method, since, written):
    fun = written(lambda t, n: (np.nan if t > since else 1) * n * (1 - n))
    with solve_log.collecting() as solves:
        found = solve_ivp(fun, (0, 50), [0.1], method)
    assert found.status == -1
    assert np.isnan(found.y[0, -1])
    assert found.t[-1] < max(since, 0) + 1e-9
    assert [(solve.method, solve.failure) for solve in solves] == [(method, "not_converged")]


@pytest.mark.parametrize("more", [{}, {"full_output": True}, {"ml": 0, "mu": 0}])
def test_odeint_is_nan_from_where_it_failed(more, written):
    with solve_log.collecting() as solves, pytest.warns(integrate.ODEintWarning, match="NaN from"):
        found = odeint(written(lambda t, y: y**2), 0.9, TIMES, tfirst=True, **more)
    if "full_output" in more:
        found, report = found
        assert "successful" not in report["message"]
        assert len(report["nst"]) == len(TIMES) - 1
    expected = np.where(TIMES < 1 / 0.9, 1 / (1 / 0.9 - TIMES), np.nan)
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-5)
    assert [(solve.method, solve.failure) for solve in solves] == [("odeint", "diverged")]


@pytest.mark.parametrize("full_output", [False, True])
def test_a_blow_up_to_nan_between_two_output_times_is_told_as_one(full_output, written):
    with solve_log.collecting() as solves, pytest.warns(integrate.ODEintWarning):
        odeint(written(lambda y, t: 2 * y**2 - y**2), 0.9, [0, 5], full_output=full_output)
    assert "stopped at t=1.1" in solves[0].message
    assert solves[0].failure == "diverged"


def circle(y, t):
    return [y[1], -y[0]]


@pytest.mark.parametrize("mxstep", [5, 60, 300, 3000])
def test_mxstep_stops_odeint_at_the_time_where_it_stops_scipys(mxstep, recwarn):
    times = [0, 1, 2, 12, 13, 100, 101]
    _, report = integrate.odeint(circle, [0, 1], times, mxstep=10**6, full_output=True)
    reached = np.cumprod(np.diff(report["nst"], prepend=0) <= mxstep).astype(bool)
    found = odeint(circle, [0, 1], times, mxstep=mxstep)
    expected = np.where([True, *reached], np.sin(times), np.nan)
    np.testing.assert_allclose(found[:, 0], expected, atol=1e-4)
    assert len(recwarn) == (not reached.all())


def test_odeint_without_mxstep_goes_on_past_scipys_500_steps(written):
    found = odeint(written(lambda t, y: [np.cos(t)]), [0], [0, 1000], tfirst=True)
    assert found[-1, 0] == pytest.approx(np.sin(1000), abs=1e-3)


def test_odeint_gives_up_on_a_switch_that_chatters():
    with pytest.warns(integrate.ODEintWarning):
        assert np.isnan(odeint(lambda y, t: -np.sign(y), 1.0, [0, 100])[-1, 0])


def test_odeint_from_the_nan_of_an_earlier_failure_fails_too():
    with pytest.warns(integrate.ODEintWarning):
        assert np.isnan(odeint(circle, [np.nan, 1], [0, 1])[-1]).all()


@pytest.mark.parametrize("method", METHODS)
def test_where_python_raises_so_does_the_solver(method):
    with pytest.raises(ValueError, match=r"math domain|expected a"):
        solve_ivp(lambda t, y: [-1 + 0 * y[0], math.sqrt(y[0])], (0, 2), [1, 0], method)


def test_each_call_is_logged_with_what_ran(notices):
    with solve_log.collecting() as solves:
        solve_ivp(lambda t, y: -y, (0, 9), [1, 2, 3], "BDF", atol=[1, 1e-9, 1], extinct_below=0.1)
        odeint(not_compiled(circle), [0, 1], [0, 1], rtol=1e-5)
        solve_ivp(lambda t, y: 1j * y, (0, 1), [1 + 0j])
    assert [solve[:4] for solve in solves] == [
        ("BDF", (("rtol", 1e-3), ("atol", 1e-9)), True, None),
        ("odeint", (("rtol", 1e-5), ("atol", 1.49012e-8)), False, None),
        ("RK45", (("rtol", 1e-3), ("atol", 1e-6)), False, None),
    ]
    notices.pop()


def test_and_so_does_odeint():
    with pytest.raises(ValueError, match=r"math domain|expected a"):
        odeint(lambda y, t: -0.2 * y if math.log(y[0] - 0.5) > 0 else -0.1 * y, 3, [0, 100])
