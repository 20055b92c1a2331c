"""A recorded function gives what Python and NumPy give, or is refused with its line."""

import itertools
import math
import random

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special
from support.equations import KINDS, A, R

from ecosweep import odeint, solve_ivp
from ecosweep.solvers.equations import Function, transcribe
from ecosweep.solvers.recording import elementwise
from ecosweep.solvers.recording.tangent import derivative
from ecosweep.solvers.running.evaluator import Evaluator


def compiled(fun, n):
    equations = transcribe(Function(fun), n)
    return Evaluator(equations.program, equations.data)


def assert_recorded(fun, n, low=0.05, high=1.2, rtol=1e-12):
    rng = np.random.default_rng(1)
    with np.errstate(all="ignore"):
        ours = compiled(fun, n)
        for t, y in zip(rng.uniform(0, 30, 40), rng.uniform(low, high, (40, n)), strict=True):
            expected = np.asarray(fun(t, y.copy()), float).ravel()
            np.testing.assert_allclose(ours(t, y), expected, rtol=rtol, atol=1e-13)


@pytest.mark.parametrize("name", KINDS)
def test_each_style_gives_numpys_values(name):
    fun, y0 = KINDS[name]
    assert_recorded(fun, len(y0))


@pytest.mark.parametrize("name", KINDS)
def test_each_styles_derivative_is_that_of_central_differences(name):
    fun, y0 = KINDS[name]
    n, rng = len(y0), np.random.default_rng(2)
    y, direction = rng.uniform(0.2, 1, n), rng.normal(size=n)
    exact = compiled(lambda t, z: derivative(fun, t, z[:n], z[n:]), 2 * n)
    ahead, behind = (np.ravel(fun(1.3, y + h * direction)) for h in (1e-6, -1e-6))
    np.testing.assert_allclose(exact(1.3, np.r_[y, direction]), (ahead - behind) / 2e-6, atol=1e-7)


NUMPY = """abs arccos arcsin arcsinh arctan arctanh cbrt ceil cos cosh cumprod cumsum deg2rad
diff exp exp2 expm1 fabs flip floor isfinite isinf isnan log log10 log1p log2 logical_not max
mean min negative prod reciprocal rint round sign sin sinh sqrt square std sum tan tanh trunc
var any all count_nonzero"""
PAIRS = """add arctan2 divide dot equal floor_divide fmax fmin fmod greater greater_equal heaviside
hypot less less_equal logical_and logical_or maximum minimum mod multiply not_equal outer power
subtract"""
MATH = "atan ceil cos cosh erf erfc exp expm1 fabs floor sin sinh tan tanh trunc"


@pytest.mark.parametrize(
    "function",
    [getattr(np, name) for name in NUMPY.split()]
    + [special.expit, special.logit, np.linalg.norm, lambda x: x**-2.5, lambda x: 2**x],
)
def test_numpys_functions(function):
    assert_recorded(lambda t, y: function(y), 11, -3, 3, rtol=1e-11)


@pytest.mark.parametrize("name", PAIRS.split())
def test_numpys_functions_of_two(name):
    function, other = getattr(np, name), np.array([-2, 0, 0.5, 1, 3])
    assert_recorded(
        lambda t, y: np.ravel(
            [function(y[:5], y[5:]), function(y[:5], other), function(other, y[5:])]
        ),
        10,
        -3,
        3,
    )


@pytest.mark.parametrize("function", [getattr(math, name) for name in MATH.split()] + [int, round])
def test_maths_functions(function):
    assert_recorded(lambda t, y: function(y[0]), 1, -3, 3, rtol=1e-11)


def test_powers_at_their_edges():
    edges = [-np.inf, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0, 11.0, np.inf, np.nan]
    ours = compiled(lambda t, y: y[0] ** y[1], 2)
    for x, p in itertools.product(edges[1:], edges[1:-2]):
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(ours(0, [x, p]), np.power(x, p), rtol=1e-14)


def test_a_function_compiled_by_numba_is_recorded_from_its_python():
    assert_recorded(numba.njit(lambda t, x: x * (R - x)), 7)


def test_two_hundred_ifs_make_a_tape_that_grows_in_proportion():
    def fun(t, x):
        dx = np.zeros(len(x))
        for i in range(len(x)):
            if x[i] > 0.5:
                dx[i] = x[i] * (1 - x[i])
        return dx

    assert len(transcribe(Function(fun), 200).script.entries) < 200 * 12
    assert_recorded(fun, 200)


def unrecordables():
    """Each is made afresh, with the words that its notice must have."""
    rng, own, calls, buffer = np.random.default_rng(3), random.Random(3), [], np.zeros(2)
    rates, named = pd.Series([1, 1, 2, 3], index=[0, 1, 3, 2]), pd.Series({"a": 1, "b": 2})
    counter, count = itertools.count(), 0

    class Memory:
        last = 0.0

        def __call__(self, t, y):
            self.last = max(self.last, y[0])
            return self.last - 2 * y

    def counting(t, y):
        nonlocal count
        count += 1
        return -y * (1 + (count > 20))

    def logging(t, y):
        calls.append(t)
        return -y * (1 + (len(calls) > 20))

    def reusing(t, y):
        buffer[0] += 1e-3
        return buffer - y

    def trying(t, y):
        try:
            return -y * math.log(y[0] - 0.9)
        except ValueError:
            return -y

    def iterating(t, y):
        x = y[0]
        while x > 0.1:
            x /= 2
        return -x * y

    return {
        "draws random numbers": lambda t, y: -y + rng.normal(0, 1e-5),
        "it draws random": lambda t, y: -y + own.gauss(0, 1e-5),
        "changes an attribute": Memory(),
        "changes a variable that outlives": counting,
        "changes a list that outlives": logging,
        "changes an array that outlives": reusing,
        "iterator": lambda t, y: -y * (1 + (next(counter) > 20)),
        "indexes a Series": lambda t, y: -y * rates[int(t) + 1],
        "labels of a pandas": lambda t, y: 1 - named * y - named[::-1] * y,
        "text of the time": lambda t, y: -y * {"1": 2}.get(str(int(t)), 1),
        "as a key": lambda t, y: -y * {"day 1": 2}.get(f"day {t:.0f}", 1),
        "applies `~`": lambda t, y: -y * (2 + ~np.bool_(True) + ~(float(y[0]) > 1)),
        "diff with arguments": lambda t, y: -np.diff(y, prepend=0),
        "too large": lambda t, y: -y * (np.ones((1000, 1000)) * y[0]).mean(),
        "uses `try`": trying,
        "`while` loop": iterating,
        "calls solve on the time or the state": lambda t, y: np.linalg.solve(A[:2, :2], y),
        "length depends on the state": lambda t, y: -y * np.cumsum(y[y > 0])[-1],
    }


@pytest.mark.parametrize("words", unrecordables())
def test_what_cannot_be_recorded_gives_scipys_very_result_and_one_notice(words, notices):
    ours, theirs = unrecordables()[words], unrecordables()[words]
    for _ in range(2):
        expected = integrate.solve_ivp(theirs, (0, 2), [1.0, 2.0])
        np.testing.assert_array_equal(solve_ivp(ours, (0, 2), [1.0, 2.0]).y, expected.y)
    times, options = [0, 1], {"tfirst": True, "rtol": 1e-3, "atol": 1e-3}
    expected = integrate.odeint(theirs, [1.0, 2.0], times, **options)
    np.testing.assert_array_equal(odeint(ours, [1.0, 2.0], times, **options), expected)
    notice = notices.pop()
    assert notice.startswith("test_recording.py:")
    assert words in notice


def test_the_notice_names_the_line_within_a_helper(notices):
    def helper(y):
        doubled = 2 * y
        return np.sort(doubled)

    solve_ivp(lambda t, y: -helper(y), (0, 1), [1.0, 2.0])
    assert notices.pop().startswith(f"test_recording.py:{helper.__code__.co_firstlineno + 2}:")


def test_a_mistake_in_the_function_raises_as_in_scipy():
    with pytest.raises(IndexError):
        solve_ivp(lambda t, y: [y[0], y[2]], (0, 1), [1.0, 2.0])
    with pytest.raises(ValueError, match=r"math domain|expected a positive"):
        solve_ivp(lambda t, y: [-1, math.log(y[0])], (0, 2), [1.0, 2.0])

    def guarded(t, y):
        if y[0] < 0:
            raise RuntimeError("negative")
        return [-1.0]

    with pytest.raises(RuntimeError, match="negative"):
        solve_ivp(guarded, (0, 2), [1.0])


@pytest.mark.parametrize("seed", range(25))
def test_products_and_sums_of_any_shape(seed):
    rng = np.random.default_rng(seed)
    p, q, r = rng.integers(1, 12, 3).tolist()
    left, right, order = rng.random((r, p)), rng.random((q, r)), rng.permutation(p)

    def fun(t, y):
        X = y.reshape(p, q)
        cube = X[:, :, None] * right[None]
        parts = [left @ X, X @ right, X.T @ X[order], left @ X @ X[0], X[::-1, ::2].prod(axis=0)]
        parts += [cube.sum(axis=axis) for axis in (0, 1, 2, (0, 2))]
        parts += [cube.max(axis=1), np.einsum("ij,jk->ki", left, X), X[order] / X.mean(axis=0)]
        return np.concatenate([part.ravel() for part in parts])

    assert_recorded(fun, p * q)


def test_a_mistaken_recording_is_caught_though_the_first_state_hides_it(monkeypatch, notices):
    monkeypatch.setitem(elementwise.FORMULAS, "tanh", lambda tape, x: x)
    ours, theirs = (
        solve(lambda t, y: 1 - np.tanh(y), (0, 2), [0.0])
        for solve in (solve_ivp, integrate.solve_ivp)
    )
    np.testing.assert_array_equal(ours.y, theirs.y)
    assert "gives other values" in notices.pop()
