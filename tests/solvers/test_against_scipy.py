"""Every method takes SciPy's steps and gives SciPy's values, on ordinary ecological models."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest
from scipy import integrate
from support.ecological_models import MODELS, orego, robertson
from support.methods import EXPLICIT
from support.rounding import rounded_otherwise

import ecosweep
from ecosweep.numerics import solve_log

IMPLICIT = ["LSODA", "BDF", "Radau", "odeint"]

# A trial step that is too long can overflow before it is rejected.
pytestmark = pytest.mark.filterwarnings("ignore:(overflow|invalid value) encountered")

STEP_SHARE = 0.05
TOLERANCE_SHARE = 0.1
ULPS = 4
RERUNS = 40
MARGIN = 3


class Result(NamedTuple):
    steps: int
    values: np.ndarray
    """One row for each time."""


class Case(NamedTuple):
    name: str
    method: str
    tight: bool

    def __str__(self):
        return f"{self.name}-{self.method}-{'tight' if self.tight else 'default'}"

    @property
    def model(self):
        return MODELS[self.name]

    @property
    def times(self):
        if self.method in EXPLICIT and self.model.explicit_end:
            return np.linspace(0, self.model.explicit_end, 21)
        return np.linspace(0, self.model.end, 21)

    @property
    def options(self):
        options = {"args": self.model.args}
        if self.method == "odeint":
            options.update(tfirst=True, mxstep=10_000)
        if self.tight and self.method == "odeint":
            options.update(rtol=1e-9, atol=1e-10)
        elif self.tight:
            options.update(rtol=1e-6, atol=1e-9)
        return options

    def distance(self, values, expected):
        """Return the largest difference, in units of the tolerance."""
        rtol, atol = (1.49012e-8, 1.49012e-8) if self.method == "odeint" else (1e-3, 1e-6)
        rtol, atol = self.options.get("rtol", rtol), self.options.get("atol", atol)
        assert values.shape == expected.shape
        return np.max(abs(values - expected) / (atol + rtol * abs(expected)))


def cases(with_jumps):
    found = []
    for name, model in MODELS.items():
        if bool(model.jumps) != with_jumps:
            continue
        for method in EXPLICIT + IMPLICIT:
            found.append(Case(name, method, tight=False))
            is_costly = len(model.y0) > 200 and method in ("BDF", "Radau")
            if not is_costly:
                found.append(Case(name, method, tight=True))
    return found


def by_scipy(case, fun, y0, times):
    if case.method == "odeint":
        values, info = integrate.odeint(fun, y0.copy(), times, full_output=True, **case.options)
        assert info["message"] == "Integration successful."
        return Result(info["nst"][-1], values)
    # The dense output is what `t_eval` reads, so one solve gives both the steps and the values.
    span = times[0], times[-1]
    found = integrate.solve_ivp(
        fun, span, y0.copy(), case.method, dense_output=True, **case.options
    )
    assert found.success
    return Result(len(found.t), found.sol(times).T)


def by_ecosweep(case):
    """Return our results and the log of the solves. `odeint` is called in two ways."""
    fun, y0, times, options = case.model.fun, case.model.y0, case.times, case.options
    with solve_log.collecting() as solves:
        if case.method == "odeint":
            values, info = ecosweep.odeint(fun, y0.copy(), times, full_output=True, **options)
            plain = ecosweep.odeint(fun, y0.copy(), times, **options)
            return [Result(info["nst"][-1], values), Result(info["nst"][-1], plain)], solves
        span = times[0], times[-1]
        stepped = ecosweep.solve_ivp(fun, span, y0.copy(), case.method, **options)
        sampled = ecosweep.solve_ivp(fun, span, y0.copy(), case.method, times, **options)
    assert stepped.success
    assert sampled.success
    np.testing.assert_array_equal(sampled.t, times)
    return [Result(len(stepped.t), sampled.y.T)], solves


def assert_ran_as_named(case, solves, notices):
    if case.method in EXPLICIT:
        notices[:] = [line for line in notices if "stiff" not in line]
    assert [line for line in notices if not line.startswith("Compiling")] == []
    assert [solve.method for solve in solves] == [case.method] * 2
    # A large system may be left to Python, with no notice, where that is quicker.
    # So may a very small one, where `full_output` has SciPy take the steps.
    if not case.model.large:
        assert solves[1].compiled
        assert solves[0].compiled or case.method == "odeint"


@pytest.mark.parametrize("case", cases(with_jumps=False), ids=str)
def test_steps_and_values_are_scipys(case, notices):
    """Step counts are within 5% of SciPy's, and values within a tenth of the tolerance.

    Some problems magnify rounding: a step is rejected or an order changes, and all later steps
    differ. SciPy then misses those limits against itself. So where we miss one, SciPy solves the
    problem again, up to 40 times, with the right-hand side moved by up to 4 units in the last
    place. The limit becomes 3 times the furthest that those reruns move from SciPy's own result.
    The factor allows for ours being one more draw, which can be the furthest of all. Where
    rounding does not matter the reruns do not move, and the limits stay as they are.
    """
    model = case.model
    results, solves = by_ecosweep(case)
    assert_ran_as_named(case, solves, notices)
    expected = by_scipy(case, model.fun, model.y0, case.times)
    steps_apart = abs(results[0].steps - expected.steps)
    values_apart = np.max([case.distance(result.values, expected.values) for result in results])

    step_limit, value_limit = STEP_SHARE * expected.steps, TOLERANCE_SHARE
    if case.method == "odeint":
        # After a step at which the order drops, CyRK interpolates with the old order, as
        # `solve_ivp` does, and SciPy's `odeint` with the new one.
        value_limit = 2.5 * TOLERANCE_SHARE
    if str(case) == "monod_batch_with_guard-BDF-default":
        # The guard makes a column of the Jacobian zero, and CyRK then chooses its differences
        # otherwise than SciPy. It takes 81 steps where SciPy takes 75.
        step_limit, value_limit = 2 * step_limit, 1
    for seed in range(RERUNS):
        if steps_apart <= step_limit and values_apart <= value_limit:
            break
        rerun = by_scipy(case, rounded_otherwise(model.fun, seed, ULPS), model.y0, case.times)
        step_limit = max(step_limit, MARGIN * abs(rerun.steps - expected.steps))
        value_limit = max(value_limit, MARGIN * case.distance(rerun.values, expected.values))

    assert steps_apart <= step_limit, f"{results[0].steps} steps, and SciPy took {expected.steps}"
    assert values_apart <= value_limit


def restarted_at_jumps(case, solve):
    """Solve each stretch between two jumps by itself, with `solve(fun, y0, times)`."""
    model = case.model
    steps, state, values = 0, model.y0, {0: model.y0}
    for start, stop in pairwise([0, *model.jumps, model.end]):

        def inside(t, y, *args, start=start, stop=stop):
            return model.fun(np.clip(t, start + 1e-12, stop - 1e-12), y, *args)

        times = [start, *case.times[(case.times > start) & (case.times < stop)], stop]
        stretch = solve(inside, state, times)
        values.update(zip(times[1:], stretch.values[1:], strict=True))
        steps += stretch.steps
        state = stretch.values[-1]
    return Result(steps, np.array([values[time] for time in case.times]))


@pytest.mark.parametrize("case", cases(with_jumps=True), ids=str)
def test_jumps_in_time_are_solved_as_well_as_by_restarting_scipy_at_each(case, notices):
    """SciPy can step over a jump and we do not, so here the steps cannot be the same.

    Our error must be within the tolerance, or of the same order as that of SciPy restarted at
    each jump, and we may take at most twice its steps.
    """

    def precisely(fun, y0, times):
        options = {"args": case.model.args, "rtol": 1e-13, "atol": 1e-16}
        found = integrate.solve_ivp(fun, (times[0], times[-1]), y0, "DOP853", times, **options)
        return Result(0, found.y.T)

    results, solves = by_ecosweep(case)
    exact = restarted_at_jumps(case, precisely).values
    restarted = restarted_at_jumps(case, lambda *problem: by_scipy(case, *problem))
    limit = max(1, 10 * case.distance(restarted.values, exact))
    for result in results:
        assert case.distance(result.values, exact) <= limit
        assert result.steps <= 2 * restarted.steps
    assert_ran_as_named(case, solves, notices)


@pytest.mark.parametrize("method", IMPLICIT)
@pytest.mark.parametrize(
    ("fun", "y0", "end", "expected"),
    [
        (
            robertson,
            [1, 0, 0],
            1e11,
            [2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505],
        ),
        (orego, [1, 2, 3], 360, [1.000814870318523, 1228.178521549917, 132.0554942846706]),
    ],
    ids=["robertson", "orego"],
)
def test_stiff_problems_reach_the_values_of_the_ivp_test_set(fun, y0, end, expected, method):
    """Errors add up over thousands of steps, so SciPy too ends some hundred tolerances away."""
    tolerances = {"rtol": 1e-9, "atol": 1e-20}
    if method == "odeint":
        found = ecosweep.odeint(fun, y0, [0, end], tfirst=True, mxstep=100_000, **tolerances)[-1]
    else:
        found = ecosweep.solve_ivp(fun, (0, end), y0, method, **tolerances).y[:, -1]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
