"""A trace is reused while nothing that it read has changed, and never after."""

import functools
import sys
import types

import numpy as np
import pytest

from ecosweep import solve_ivp
from ecosweep.solvers import equations

# The rate acts only within a window that has no comparison, so no check would see a stale trace.
TEMPLATE = """
import numpy as np
{setup}
def f(t, y, *args):
    return [({rate}) * np.exp(-((t - 10) ** 2)) / np.pi**0.5 + 0 * y[0]]
"""
CHANGES = {
    "a global": ("r = 1.0", "r", "r = 2.0"),
    "an array in place": ("A = np.ones(3)", "A[1]", "A[1] = 2"),
    "a view": ("A = np.ones(4); B = A[::2]", "B[1]", "A[2] = 2"),
    "a large array": ("A = np.ones(200_000)", "A[-1]", "A[-1] = 2"),
    "a nested list": ("P = {'r': [1]}", "P['r'][0]", "P['r'][0] = 2"),
    "a helper's global": ("r = 1\ndef g(): return r", "g()", "r = 2"),
    "a helper": ("def g(): return 1", "g()", "def g(): return 2"),
    "a default": ("def g(b=[1]): return b[0]", "g()", "g.__defaults__[0][0] = 2"),
    "a function's attribute": ("def g(): pass\ng.r = 1", "g.r", "g.r = 2"),
    "a comprehension": ("r = 1", "sum([r for _ in range(1)])", "r = 2"),
    "a cell": ("g = (lambda r: lambda: r)(1)", "g()", "g.__closure__[0].cell_contents = 2"),
    "a recursion": ("r = 1\ndef g(k): return g(k - 1) if k else r", "g(2)", "r = 2"),
    "an instance": ("class P: pass\np = P(); p.r = 1", "p.r", "p.r = 2"),
    "a class": ("class P: r = 1", "P.r", "P.r = 2"),
    "a bound method": ("P = {'r': 1}; get = P.get", "get('r')", "P['r'] = 2"),
    "a module": ("import own_rates", "own_rates.r", "own_rates.r = 2"),
    "a late import": (
        "def g():\n    from own_rates import r\n    return r",
        "g()",
        "import own_rates; own_rates.r = 2",
    ),
    "a built-in name": ("", "abs(1)", "def abs(x): return 2"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_to_anything_that_the_function_reads_is_seen(name, monkeypatch):
    setup, rate, change = CHANGES[name]
    monkeypatch.setitem(sys.modules, "own_rates", types.ModuleType("own_rates"))
    sys.modules["own_rates"].r, space = 1, {}
    exec(TEMPLATE.format(setup=setup, rate=rate), space)

    def total():
        return solve_ivp(space["f"], (0, 40), [0], rtol=1e-8, max_step=1).y[0, -1]

    assert [total(), total()] == pytest.approx([1, 1], rel=1e-4)
    exec(change, space)
    assert total() == pytest.approx(2, rel=1e-4)


def test_a_chain_of_solves_is_traced_once_for_each_set_of_parameters(monkeypatch):
    calls, real = [], equations.transcribe
    monkeypatch.setattr(equations, "transcribe", lambda *a: calls.append(1) or real(*a))

    def growth(t, y, rates, scale):
        return scale * np.asarray(rates) * y

    y = np.ones(2)
    for year in range(20):
        rates = np.array([0.1, 0.2]) * (1 + year % 2)
        fun = functools.partial(growth, scale=np.float64(0.5))
        y = solve_ivp(fun, (year, year + 1), y, args=(rates,), rtol=1e-10, atol=0).y[:, -1]
    assert len(calls) == 2
    np.testing.assert_allclose(y, np.exp([1.5, 3]), rtol=1e-8)
