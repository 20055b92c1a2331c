"""A call's result is the same, bit for bit, on either kernel and in any company."""

import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import optimize
from support.equations import KINDS

from ecosweep import solve_ivp, solve_sde
from ecosweep.solvers import company
from ecosweep.solvers.running import kernels
from ecosweep.solvers.running.program import program_of


@pytest.fixture
def compiling(monkeypatch):
    """Sets whether each program has a kernel of its own from the start, or never."""

    def choose(at_once):
        program_of.cache_clear()
        for name in ("WORTH_COMPILING", "WORTH_LOADING"):
            monkeypatch.setattr(kernels, name, 0 if at_once else 1e15)

    return choose


def together(tasks):
    members, sizes = [company.Member() for _ in tasks], []
    for member, task in zip(members, tasks, strict=True):
        member.begin(task)
    while waiting := [member for member in members if member.job]:
        program = waiting[0].job.program
        company.serve(waiting)
        sizes.append((len(waiting), max((width for _, width in program.kernels), default=0) > 1))
        for member in waiting:
            member.advance()
    return [member.result for member in members], sizes


def bits(result):
    parts = [result.t, result.y, *result.t_events, result.sol(3.0), result.nfev]
    return [np.asarray(part).tobytes() for part in parts]


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("hastings_powell", "DOP853"),
        ("food_web", "DOP853"),
        ("forced_by_data", "RK45"),
        ("with_a_threshold_for_each", "DOP853"),
        ("through_a_mask", "RK45"),
        ("traits", "RK45"),
    ],
)
def test_lanes_give_the_interpreters_bits(name, method, compiling):
    fun, y0 = KINDS[name]
    rng = np.random.default_rng(0)

    def crossing(t, y):
        return np.sin(t) - y[0]

    crossing.terminal = 5
    tasks = []
    for i in range(37):
        end, start = rng.uniform(4, 25), y0 * rng.uniform(0.8, 1.2, len(y0))
        times = np.linspace(0, end, i) if i % 3 else None
        options = {"events": crossing, "dense_output": True, "rtol": 10 ** rng.uniform(-5.9, -3)}
        tasks.append(partial(solve_ivp, fun, (0, end), start, method, times, **options))
    compiling(False)
    alone = [bits(task()) for task in tasks]
    compiling(True)
    results, sizes = together(tasks)
    assert sizes[0] == (37, True)
    assert list(map(bits, results)) == alone
    assert bits(tasks[0]()) == alone[0]


@pytest.mark.parametrize("noise", [lambda t, y: 0.1 * y, lambda t, y: np.outer(y, [0.1, 0.05])])
def test_so_do_they_with_noise(noise, compiling):
    fun, y0 = KINDS["plankton"]

    def follow(i):
        rng, times = np.random.default_rng(i), None if i % 2 else [0.3, 1]
        return solve_sde(fun, noise, (0, 1 + i), y0, rng, 0.01, times).y.tobytes()

    compiling(False)
    alone = [follow(i) for i in range(37)]
    compiling(True)
    assert together([partial(follow, i) for i in range(37)]) == (alone, [(37, True)])


def test_each_caller_keeps_its_own_warning_filters():
    def strict(action):
        with warnings.catch_warnings(action=action):
            solve_ivp(lambda t, x: -x, (0, 1), [1.0])
            return warnings.filters[0][0]

    before = warnings.filters
    assert together([partial(strict, "error"), partial(strict, "ignore")])[0] == ["error", "ignore"]
    assert warnings.filters is before


def test_a_call_from_a_librarys_callback_does_not_wait():
    def rate(level):
        def miss(r):
            return solve_ivp(lambda t, x: r * x, (0, 1), [1.0], rtol=1e-10, atol=0).y[0, -1] - level

        return optimize.brentq(miss, 0, 3)

    results, sizes = together([partial(rate, level) for level in (2, 3)])
    assert sizes == []
    np.testing.assert_allclose(results, np.log([2, 3]), rtol=1e-8)


def test_a_kernel_is_compiled_once_and_a_damaged_one_again(tmp_path, monkeypatch):
    script = """
from ecosweep import solve_sde
from ecosweep.numerics.machine import Compiled
import numpy as np, sys
real, count = Compiled._compile, []
Compiled._compile = lambda self: count.append(1) or real(self)
y = solve_sde(lambda t, y: -y, lambda t, y: 0, (0, 1), [1], np.random.default_rng(0), 0.5).y
print(len(count), y[0, -1], "numba" in sys.modules)
"""
    monkeypatch.setenv("ECOSWEEP_CACHE_DIR", str(tmp_path))

    def run():
        return subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert run() == ["2", "0.25", "False"]
    damaged = next(tmp_path.glob("euler-*"))
    damaged.write_bytes(damaged.read_bytes()[:-9])
    assert run() == ["1", "0.25", "False"]
