"""Functions that are easy to trace wrongly give SciPy's results, through the public solvers."""

import copy
import itertools
import math

import numpy as np
import pytest
from scipy import integrate

from ecosweep import odeint, solve_ivp

TIGHT = {"rtol": 1e-10, "atol": 1e-12}


def three_arms(t, N):
    dN = N * (1 - N)
    if t > 9:
        pass
    elif t > 8:
        dN = dN - 0.1 * N
    else:
        dN -= 0.5 * N
    return dN


def count_present(t, y):
    return 0 * y + (0.01 * np.linalg.norm(y, 0) if 2 < t < 6 else 0.0)


def integer_mask(t, y):
    m = np.where(y < 0.8, 1, 0)
    m[(y < 0.8) & (t < 6)] = 0.5
    return -0.1 * y * (1 - m)


def full_of_integers(t, y):
    return -0.1 * y + np.full(2, t * (t < 5), dtype=int)


def lazy_generator(t, y):
    k = 1
    terms = (-0.1 * k * v for v in y)
    if 2 < t < 5:
        k = 2
    return list(terms)


def changed_through_an_alias(t, y):
    x = y - 0.6
    N = x if t < 7 else x * 0.5
    N[N < 0] = 0
    return -0.2 * y + (0.05 if x[0] >= 0 and 2 < t < 9 else 0.0)


def remainder_of_a_rounded_time(t, y):
    return -y + (round(np.float64(t), 1) % 0.2 == 0)


def halvings():
    rate = 1.0
    while True:
        yield rate
        rate /= 2


def endless_generators(t, y):
    rows = zip(y, halvings(), map(math.sqrt, itertools.count(1)), strict=False)
    return [-0.1 * rate * size * x for x, rate, size in rows]


def setting_a_shape(t, y):
    x = copy.deepcopy(y)
    x.shape = (2, 1)
    change = np.zeros((2, 1), complex if np.iscomplexobj(y) else float)
    change[:] = -0.1 * x * x[::-1]
    change.shape = (2,)
    return change


@pytest.mark.parametrize(
    "fun",
    [
        three_arms,
        count_present,
        integer_mask,
        full_of_integers,
        lazy_generator,
        changed_through_an_alias,
        remainder_of_a_rounded_time,
        endless_generators,
        setting_a_shape,
    ],
)
def test_it_is_compiled_and_gives_scipys_value(fun):
    y0 = [1.0, 0.3]
    expected = integrate.solve_ivp(fun, (0, 10), y0, max_step=0.04, rtol=1e-8, atol=1e-10).y[:, -1]
    np.testing.assert_allclose(solve_ivp(fun, (0, 10), y0, **TIGHT).y[:, -1], expected, rtol=1e-4)
    found = odeint(fun, y0, [0, 10], tfirst=True, mxstep=100_000, **TIGHT)[-1]
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def logistic(n, rate, time):
    """Solve n' = n (rate - n)."""
    return rate / (1 + (rate / n - 1) * math.exp(-rate * time))


def test_a_pulse_with_a_number_in_its_other_arm_is_compiled_and_found():
    def cull(t, n):
        return n * (1 - n) - (20 * n if 50 < t < 50.1 else 0)

    expected = logistic(logistic(logistic(0.5, 1, 50), -19, 0.1), 1, 0.9)
    np.testing.assert_allclose(solve_ivp(cull, (0, 51), [0.5, 0.5]).y[:, -1], expected, rtol=5e-3)
    np.testing.assert_allclose(odeint(cull, [0.5, 0.5], [0, 51], tfirst=True)[-1], expected, 1e-5)


def gap(t, y):
    if t < 5:
        r = 1
    elif t > 6:
        r = 2
    return -0.1 * r * y


def hidden_logarithm(t, y):
    return -0.2 * y if math.log(y[0] - 0.5) > 0 else -0.1 * y


def past_the_table(t, y):
    return -0.1 * y if [1, 2, 3][int(t)] > 1 else -0.2 * y


@pytest.mark.parametrize(
    ("fun", "error"),
    [(gap, UnboundLocalError), (hidden_logarithm, ValueError), (past_the_table, IndexError)],
)
def test_pythons_error_is_raised_where_the_solution_comes_to_it(fun, error, notices):
    with pytest.raises(error):
        solve_ivp(fun, (0, 10), [1.0])
    notices.clear()


def test_odeint_raises_for_an_unset_variable(notices):
    with pytest.raises(UnboundLocalError):
        odeint(gap, [1.0], [0, 10], tfirst=True)
    notices.clear()


def test_a_variable_may_be_unset_where_the_solution_does_not_go():
    found = solve_ivp(gap, (0, 4), [1.0], **TIGHT)
    assert found.y[0, -1] == pytest.approx(math.exp(-0.4), rel=1e-8)


class Draws:
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def draw(self, *_, **__):
        return self.rng.exponential()


def with_method(name, method=Draws.draw):
    return type("Rain", (Draws,), {name: method})()


class Descriptor:
    def __get__(self, rain, kind):
        return rain.draw()


HIDDEN_DRAWS = {
    "__getitem__": (Draws.draw, lambda rain: rain[0]),
    "__getattr__": (Draws.draw, lambda rain: rain.today),
    "__mul__": (Draws.draw, lambda rain: rain * 2),
    "__rmul__": (Draws.draw, lambda rain: 2 * rain),
    "__radd__": (Draws.draw, lambda rain: sum([rain])),
    "__rsub__": (Draws.draw, lambda rain: (np.ones(2) - rain)[0]),
    "__neg__": (Draws.draw, lambda rain: -rain),
    "__float__": (Draws.draw, lambda rain: math.exp(rain)),
    "__array__": (lambda rain, *_, **__: np.array([rain.draw()]), lambda rain: np.sum(rain)),
    "__iter__": (lambda rain: iter([rain.draw()]), lambda rain: max(rain)),
    "__len__": (lambda rain: int(3 * rain.draw()), lambda rain: len(rain)),
    "__bool__": (lambda rain: rain.draw() > 1, lambda rain: 1 if rain else 0),
    "__contains__": (lambda rain, day: rain.draw() > 1, lambda rain: 3 in rain),
    "__call__": (Draws.draw, lambda rain: np.apply_along_axis(rain, 0, [1.0])),
    "today": (Descriptor(), lambda rain: rain.today),
}


@pytest.mark.parametrize("name", HIDDEN_DRAWS)
def test_a_draw_behind_a_special_method_is_left_to_scipy(name, notices):
    method, use = HIDDEN_DRAWS[name]

    def wet_season():
        rain = with_method(name, method)
        return lambda t, y: [1e-3 * use(rain) if 1 < t < 2 else 0.0 * y[0]]

    ours, theirs = (
        solve(wet_season(), (0, 3), [0.1], max_step=0.1).y
        for solve in (solve_ivp, integrate.solve_ivp)
    )
    np.testing.assert_array_equal(ours, theirs)
    assert "not compiled" in notices.pop()


def test_lists_can_be_joined_by_np_r():
    found = solve_ivp(lambda t, y: np.r_[[-y[0], -2 * y[1]], [y[0]]], (0, 1), [1, 1, 0], rtol=1e-9)
    np.testing.assert_allclose(found.y[:, -1], [np.exp(-1), np.exp(-2), 1 - np.exp(-1)], rtol=1e-5)
