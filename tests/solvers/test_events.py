import numpy as np
import pytest
from scipy import integrate
from support.equations import rosenzweig_macarthur
from support.methods import METHODS

from ecosweep import solve_ivp

pytestmark = pytest.mark.parametrize("method", METHODS)


def event(function, **attributes):
    vars(function).update(attributes)
    return function


def both(*args, **kwargs):
    return (solve(*args, **kwargs) for solve in (solve_ivp, integrate.solve_ivp))


def competition(t, y):
    return [y[0] * (1 - y[0] - 1.53 * y[1]), y[1] * (1 - y[1] - 0.5 * y[0])]


@pytest.mark.parametrize(("fun", "y0"), [(lambda t, y: -y, [1.0]), (competition, [0.5, 0.5])])
def test_a_wiggle_of_the_interpolant_within_the_tolerance_is_no_event(method, fun, y0, stepper):
    ours, theirs = both(fun, (0, 100), y0, method, events=event(lambda t, y: y[0], terminal=True))
    assert ours.status == theirs.status
    assert ours.t[-1] == pytest.approx(theirs.t[-1], rel=1e-4)
    if method == "RK45":
        assert ours.t[-1] == 100


@pytest.mark.parametrize("direction", [-1, 0, 1])
def test_an_event_that_rests_at_zero_fires_as_in_scipy(method, direction, stepper):
    done = event(lambda t, y: 0 if y[0] > 9 else 1, terminal=True, direction=direction)
    ours, theirs = both(lambda t, y: y * (1 - y / 10), (0, 50), [0.1], method, events=done)
    assert ours.status == 1
    assert ours.t[-1] == pytest.approx(theirs.t[-1], rel=1e-6)


def test_several_events_and_a_count_of_crossings_are_scipys(method, stepper):
    events = [
        event(lambda t, y: y[0] - 1, direction=1),
        event(lambda t, y: y[1] - 1, terminal=5),
        lambda t, y: y[0] - 99,
    ]
    ours, theirs = both(rosenzweig_macarthur, (0, 1e6), [1, 0.5], method, events=events, rtol=1e-6)
    assert len(ours.t) == len(theirs.t)
    for name in ("t_events", "y_events"):
        for found, expected in zip(ours[name], theirs[name], strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-6, strict=True)


@pytest.mark.parametrize("terminal", [0, 1, 2])
def test_two_crossings_within_one_step_are_both_found(method, terminal, stepper):
    """The solution is a straight line, so every method takes ever longer steps."""
    window = event(lambda t, y: (y[0] - 60) ** 2 - 81, terminal=terminal)
    ours, theirs = both(lambda t, y: [1 + 0 * y[0]], (0, 100), [0], method, events=window)
    if method != "LSODA":
        assert not len(theirs.t_events[0])
    np.testing.assert_allclose(ours.t_events[0], [51, 69][: terminal or 2])
    assert ours.t[-1] == pytest.approx([100, 51, 69][terminal])


def test_a_terminal_event_comes_before_a_blow_up(method, stepper):
    large = event(lambda t, y: y[0] - 1e3, terminal=True)
    found = solve_ivp(lambda t, y: y**2, (0, 5), [1], method, [0.5, 2], True, large, rtol=1e-8)
    assert (found.status, found.t.tolist()) == (1, [0.5])
    np.testing.assert_allclose([found.t_events[0][0], found.sol(0.9)[0]], [0.999, 10], rtol=1e-3)


def test_a_dip_far_shorter_than_a_step_is_found(method, stepper):
    """The solution is (t - 5)**2 + 0.99."""
    problem = lambda t, y: [2 * (t - 5)], (0, 100), [25.99], method
    found = solve_ivp(*problem, events=lambda t, y: y[0] - 1, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(found.t_events[0], [4.9, 5.1], rtol=1e-5)
    assert solve_ivp(*problem, extinct_below=1, rtol=1e-9).y[0, -1] == 0


def test_a_terminal_event_at_the_start_still_has_an_interpolant(method, stepper):
    start = event(lambda t, y: y[0] - 1, terminal=True)
    found = solve_ivp(lambda t, y: -y, (0, 5), [1], method, events=start, dense_output=True)
    assert found.t.tolist() == [0, 0]
    assert found.sol(0) == pytest.approx([1], rel=1e-3)
