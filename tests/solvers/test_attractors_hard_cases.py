"""`attractor` on deep troughs, guards, switches, stiff systems and variables in any units."""

# ruff: noqa: E731
import math

import numpy as np
import pytest
from scipy import integrate, optimize
from support.equations import rosenzweig_macarthur
from support.uncompiled import in_python

from ecosweep import InputError, attractor
from ecosweep.numerics import paths, solve_log
from ecosweep.solvers.recording import tangent
from ecosweep.solvers.running import kernels, operations


@pytest.fixture(autouse=True)
def on_the_interpreter(monkeypatch):
    """It gives the same bits, and compiling each of these models would take most of the time."""
    monkeypatch.setattr(kernels, "WORTH_LOADING", 1e12)


@pytest.fixture(params=["compiled", "in Python"])
def either_way(request, notices):
    yield in_python if request.param == "in Python" else lambda fun: fun
    assert len(notices) == (request.param == "in Python")
    notices.clear()


def period_in_logarithms(per_capita, y0, t_end, method="DOP853"):
    """By SciPy, from the times at which the first population rises through 1."""

    def rises(t, u):
        return u[0]

    def slopes(t, u):
        return per_capita(*np.exp(np.clip(u, -600, 50)))

    rises.direction = 1
    solution = integrate.solve_ivp(
        slopes, (0, t_end), np.log(y0), method, events=rises, rtol=1e-10, atol=1e-10
    )
    return np.diff(solution.t_events[0])[-1]


@pytest.mark.parametrize(("K", "t_end"), [(60, 4000), (100, 6000), (300, 16000)])
def test_an_enriched_cycle_has_the_period_that_logarithms_give(K, t_end):
    found = attractor(rosenzweig_macarthur, [1, 0.5], t_end, (K,))
    per_capita = lambda n, p: [1 - n / K - p / (1 + n), 0.5 * n / (1 + n) - 0.2]
    assert found["kind"] == "cycle"
    assert found["period"] == pytest.approx(period_in_logarithms(per_capita, [1, 0.5], t_end / 2))
    assert 0 <= found["minimum"][0] < (1e-308 if K == 300 else 1e-63)


def test_ivlevs_response_is_followed_below_the_density_at_which_it_rounds_to_zero():
    def slopes(t, y):
        eaten = (1 - np.exp(-y[0])) * y[1]
        return [y[0] * (1 - y[0] / 30) - eaten, 0.5 * eaten - 0.2 * y[1]]

    per_capita = lambda n, p: [1 - n / 30 + np.expm1(-n) / n * p, -0.5 * np.expm1(-n) - 0.2]
    expected = period_in_logarithms(per_capita, [1, 0.5], 1000)
    assert attractor(slopes, [1, 0.5], 2000)["period"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("t_end", [1e3, 1e4, 1e5, 1e6])
def test_may_and_leonards_cycle_is_undecided_and_stays_feasible(t_end):
    A = np.array([[1, 0.8, 1.3], [1.3, 1, 0.8], [0.8, 1.3, 1]])
    found = attractor(lambda t, y: y * (1 - A @ y), [0.3, 0.2, 0.1], t_end)
    assert found["kind"] == "undecided"
    assert found["minimum"].min() >= 0
    assert found["maximum"].max() <= 1 + 1e-8
    assert np.isnan(found["lambda_max"])


@pytest.mark.parametrize(("depth", "t_end", "kind"), [(100, 400, "cycle"), (900, 30, "undecided")])
def test_a_species_with_two_stages_is_followed_through_a_trough_or_left_undecided(
    depth, t_end, kind
):
    def slopes(t, y):
        growth = 0.1 - depth / 2 * np.sin(t) - y.sum()
        return growth * y + (y[::-1] - y)

    found = attractor(slopes, [0.1, 0.2], t_end)
    assert found["kind"] == kind
    if kind == "cycle":  # The total's logarithm comes back, so its mean rate of change is 0.
        assert found["mean"].sum() == pytest.approx(0.1)


def test_a_species_with_two_stages_that_dies_out_under_forcing_has_its_rate():
    found = attractor(lambda t, y: (np.sin(t) - 2 - y.sum()) * y + (y[::-1] - y), [0.1, 0.2], 1000)
    assert found["kind"] == "equilibrium"
    assert found["lyapunov"] == pytest.approx(-2, abs=0.005)


def test_a_ratio_of_two_populations_that_have_both_underflowed_is_not_guessed():
    def slopes(t, y):
        share = y[0] / (y[0] + y[1])
        return [y[0] * (1 - y[0]) - 2 * share * y[1], y[1] * (1.5 * share - 0.5)]

    assert attractor(slopes, [0.5, 0.5], 4000)["kind"] == "undecided"


def masked(y, level=0.0):
    y[y < level] = 0
    return y


GUARDS = {
    "none": lambda y: y,
    "maximum": lambda y: np.maximum(y, 0),
    "maximum, swapped": lambda y: np.maximum(0, y),
    "clip": lambda y: np.clip(y, 0, None),
    "max": lambda y: [max(0, v) for v in y],
    "mask": masked,
    "cut-off": lambda y: masked(y, 1e-9),
    "if": lambda y: [0 if v <= 0 else v for v in y],
    "where": lambda y: np.where(y > 0, y, 0),
    "abs": abs,
}


@pytest.mark.parametrize("guard", GUARDS)
@pytest.mark.parametrize(("alpha", "rival"), [(1.6, 0.5), (0.4, 0.0)])
def test_a_guard_does_not_change_the_jacobian_at_a_boundary(guard, alpha, rival, either_way):
    guarded = GUARDS[guard]

    def competition(t, y):
        a, b = guarded(y)
        return [a * (1 - a - 0.5 * b), b * (1 - b - alpha * a)]

    found = attractor(either_way(competition), [0.5, rival], 400)
    J = np.array([[-1, -0.5], [0, 1 - alpha]])
    np.testing.assert_allclose(found["mean"], [1, 0])
    assert found["lambda_max"] == pytest.approx(1 - alpha)
    assert found["reactivity"] == pytest.approx(np.linalg.eigvalsh(J + J.T)[-1] / 2)


@pytest.mark.parametrize("frequency", [2**0.5, 3**0.5, np.pi, (1 + 5**0.5) / 2, np.e])
def test_two_incommensurate_forcings_make_no_cycle(frequency):
    def slopes(t, y):
        return y * (1 - y / (1 + 0.3 * np.sin(t) + 0.3 * np.sin(frequency * t)))

    for t_end in (500, 1000, 2000, 4000):
        assert attractor(slopes, [1.0], t_end)["kind"] == "undecided"


def test_two_commensurate_forcings_make_a_cycle():
    found = attractor(lambda t, y: y * (1 + 0.3 * np.sin(t) + np.sin(1.4 * t) - y), [1.0], 500)
    assert found["period"] == pytest.approx(10 * np.pi)
    assert found["lyapunov"] == pytest.approx(-1)  # The mean of 1 - 2y, where that of y is 1.


def test_a_relay_cycle_has_exponent_zero():
    def relay(t, y):
        return [2.0 * (y[2] < 1) - y[0], 2.0 * (y[0] > 1) - y[1], 2.0 * (y[1] > 1) - y[2]]

    found, golden = attractor(relay, [0.1, 0.2, 0.3], 400), (1 + 5**0.5) / 2
    assert (found["kind"], found["lyapunov"]) == ("cycle", 0)
    assert found["period"] == pytest.approx(6 * math.log(golden))
    np.testing.assert_allclose(found["maximum"], golden, rtol=1e-7)


def test_a_forced_cycles_exponent_includes_what_a_switch_takes_off_a_displacement():
    def half_cycle(start):
        slopes = lambda t, y: np.sin(t) - 0.1 * y - 0.3
        span = (start, start + np.pi)
        return integrate.solve_ivp(slopes, span, [0], rtol=1e-10, atol=1e-12).y[0, -1]

    forcing = np.sin(optimize.brentq(half_cycle, 0.4, np.pi / 2))  # As y rises through 0.
    expected = -0.1 + np.log((forcing - 0.3) / (forcing + 0.3)) / np.pi
    found = attractor(lambda t, y: np.sin(t) - 0.1 * y - 0.3 * np.sign(y), [0.5], 300)
    assert found["lyapunov"] == pytest.approx(expected, rel=1e-3)


def test_fractional_powers_have_an_equilibrium_at_a_boundary(either_way):
    def slopes(t, y):
        return [
            y[0] * (1 - y[0]) - y[0] ** 1.2 * y[1],
            y[1] * (0.1 * y[0] ** 1.2 - 0.5) - y[1] ** 1.2,
        ]

    found = attractor(either_way(slopes), [0.5, 0.5], 400)
    np.testing.assert_allclose(found["mean"], [1, 0])
    assert found["lambda_max"] == pytest.approx(-0.4)


@pytest.mark.parametrize(
    "loss", [lambda y: math.sqrt(y), lambda y: 0.3 if y > 0 else 0], ids=["root", "harvest"]
)
def test_extinction_in_a_finite_time_is_an_equilibrium_without_rates(loss, either_way):
    found = attractor(either_way(lambda t, y: [y[0] * (1 - y[0]), -loss(y[1])]), [0.5, 0.5], 100)
    assert found["kind"] == "equilibrium"
    np.testing.assert_allclose(found["mean"], [1, 0])
    assert np.isnan([found["lambda_max"], found["reactivity"]]).all()


def epidemic(t, y):
    S, I, R = y
    return [0.02 - 2 * S * I - 0.02 * S, 2 * S * I - 0.52 * I, 0.5 * I - 0.02 * R]


def roessler(t, y, c=4.0):
    return [-y[1] - y[2], y[0] + 0.2 * y[1], 0.2 + y[2] * (y[0] - c)]


IN_ANY_UNITS = {
    "pool": (lambda t, y: [*rosenzweig_macarthur(t, y), 0 * y[2]], [1, 0.5, 1], 2000, "cycle"),
    "epidemic": (epidemic, [0.99, 0.01, 0], 2000, "equilibrium"),
    "loser": (
        lambda t, y: y * (np.array([1, 0.5, 0.7]) - y.sum()),
        [0.1, 0.2, 0],
        200,
        "equilibrium",
    ),
    "invader": (lambda t, y: y * (1 - y) * [1, 1, 0.01], [0.5, 0.5, 1e-20], 1000, "undecided"),
    "period four": (roessler, [1, 1, 0], 2000, "cycle"),
    "chaos": (lambda t, y: roessler(t, y, 5.7), [1, 1, 0], 2000, "chaos"),
    "growth": (lambda t, y: y * [0, -1, 0.05], [1, 1, 1], 1000, "diverged"),
}


@pytest.mark.parametrize("name", IN_ANY_UNITS)
def test_results_do_not_depend_on_the_units_of_the_variables(name):
    fun, y0, t_end, kind = IN_ANY_UNITS[name]
    results = []
    for units in np.array([[1, 1, 1], [1, 1, 1e7], [1e12, 1e-9, 1], [1e-15, 1e6, 1e-15]]):
        found = attractor(lambda t, y, u: u * np.ravel(fun(t, y / u)), y0 * units, t_end, (units,))
        assert found["kind"] == kind
        results.append([*found["maximum"] / units, found["period"], found["lambda_max"]])
    if kind != "chaos":
        np.testing.assert_allclose(results[1:], [results[0]] * 3, rtol=1e-6)


def test_an_epidemic_with_births_has_its_endemic_state_and_rate(either_way):
    found = attractor(either_way(epidemic), [0.99, 0.01, 0], 2000)
    infected = 0.02 * (1 / 0.26 - 1) / 2
    np.testing.assert_allclose(found["mean"], [0.26, infected, 25 * infected], rtol=1e-9)
    assert found["lambda_max"] == pytest.approx(-0.02)


def test_a_closed_epidemic_keeps_its_total_and_has_the_final_size(either_way):
    closed = lambda t, y: [-y[0] * y[1], y[0] * y[1] - 0.3 * y[1], 0.3 * y[1]]
    left = optimize.brentq(lambda s: s - 0.9 * np.exp((s - 1) / 0.3), 0, 0.3)
    found = attractor(either_way(closed), [0.9, 0.1, 0], 100)
    np.testing.assert_allclose(found["mean"], [left, 0, 1 - left], rtol=1e-8)


def test_a_stiff_chemostat_goes_on_with_lsoda_and_lets_no_absent_species_in(either_way):
    def chemostat(t, y):
        growth = y[0] / (1e-5 + y[0]) * np.array([1, 2]) * y[1:]
        return np.append(0.2 * (10 - y[0]) - growth.sum(), growth - 0.2 * y[1:])

    with solve_log.collecting() as solves:
        found = attractor(either_way(chemostat), [10, 0.1, 0], 1000)
    np.testing.assert_allclose(found["mean"], [2.5e-6, 10 - 2.5e-6, 0], rtol=1e-8)
    assert found["lambda_max"] == pytest.approx(0.2)
    assert [(solve.method, solve.failure) for solve in solves] == [("DOP853, then LSODA", None)]


def test_a_stiff_relaxation_cycle_has_its_asymptotic_period():
    found = attractor(lambda t, y: [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]], [2, 0], 20000)
    airy_zero = 2.33810741
    assert found["period"] == pytest.approx((3 - math.log(4)) * 1000 + 0.3 * airy_zero, abs=0.01)


@pytest.mark.parametrize(("c", "loops"), [(2.5, 1), (3.5, 2), (4.0, 4)])
def test_a_doubled_period_has_that_many_distinct_peaks(c, loops):
    found = attractor(roessler, [1, 1, 0], 2000, (c,))
    assert len(np.unique(found["peaks"].round(4))) == loops
    assert found["period"] == pytest.approx(5.77 * loops, rel=0.01)


@pytest.mark.parametrize("c", [2.8, 2.82])
def test_a_period_is_not_doubled_before_the_bifurcation(c):
    for t_end in (1000, 2000, 4000):  # It is at c = 2.83.
        assert not attractor(roessler, [1, 1, 0], t_end, (c,))["period"] > 6


def test_a_trait_may_cross_zero():
    found = attractor(lambda t, y: [y[0] * (2 - y[0] + y[1] / 4), -0.1 * (y[1] + 2)], [1, 1], 600)
    np.testing.assert_allclose(found["mean"], [1.5, -2])


def test_a_population_that_is_supplied_only_later_is_no_longer_held_in_logarithms():
    found = attractor(lambda t, y: -3 * y + 1.0 * (t % 200 > 199.5), [1.0], 2000)
    assert (found["kind"], found["period"]) == ("cycle", pytest.approx(200))
    assert found["maximum"][0] == pytest.approx(-np.expm1(-1.5) / 3)


def test_an_equilibrium_under_forcing_has_a_mean_rate_but_no_eigenvalue(either_way):
    found = attractor(either_way(lambda t, y: y * (np.sin(t) - 0.1 - y)), [0.5], 1000)
    assert (found["kind"], found["mean"][0]) == ("equilibrium", 0)
    assert found["lyapunov"] == pytest.approx(-0.1, abs=0.005)
    assert np.isnan([found["lambda_max"], found["reactivity"]]).all()


def test_only_a_state_that_the_solution_reaches_raises_the_users_error():
    def checked(t, y, most):
        if y[0] > most:
            raise ValueError("too many")
        return rosenzweig_macarthur(t, y, 60.0)

    assert attractor(checked, [1, 0.5], 4000, (100,))["kind"] == "cycle"
    with pytest.raises(ValueError, match="too many"):
        attractor(checked, [1, 0.5], 4000, (10,))


@pytest.mark.parametrize(
    ("fun", "kind"),
    [
        (lambda t, y: np.exp(y), "diverged"),
        (lambda t, y: 1 / (2 - y), "undecided"),
        (lambda t, y: np.sqrt(y) - 2, "undecided"),
        (lambda t, y: y * np.nan, "undecided"),
    ],
)
def test_a_solution_that_ends_early_has_diverged_only_if_it_is_unbounded(fun, kind):
    with solve_log.collecting() as solves:
        assert attractor(fun, [1], 10)["kind"] == kind
    assert [solve.failure for solve in solves] == [None if kind == "diverged" else "not_converged"]


def test_the_path_for_a_replay_is_in_the_users_variables():
    with paths.noted(True) as parts:
        attractor(lambda t, y: y * (1 - y), [0.1], 50)
    (path,) = parts
    assert (path.t[0], path.t[-1]) == (0, 50)
    np.testing.assert_allclose(path.y[0], 1 / (1 + 9 * np.exp(-path.t)), rtol=1e-8)


def test_a_wrong_number_of_slopes_is_refused():
    with pytest.raises(InputError, match="returns 3"):
        attractor(lambda t, y: [0, 0, 0], [1, 1], 10)


def test_a_remainder_by_a_variable_has_its_derivative():
    found = attractor(lambda t, y: 7 % y - 1 + 0 * (7 // y), [2.9], 50)  # Near 3, it is 6 - 2y.
    assert (found["mean"][0], found["lambda_max"]) == pytest.approx((3, -2))


def test_chaos_has_its_exponent_when_the_function_has_a_branch():
    def lorenz(t, y):
        z = y[2] if y[2] > 0 else 0.0
        return [10 * (y[1] - y[0]), y[0] * (28 - z) - y[1], y[0] * y[1] - 8 / 3 * z]

    found = attractor(lorenz, [1, 1, 1], 1000)
    assert (found["kind"], found["lyapunov"]) == ("chaos", pytest.approx(0.9056, abs=0.03))


def test_a_population_that_the_function_sets_to_zero_is_extinct():
    found = attractor(
        lambda t, y: masked(y, 0.01) * (np.array([1, 0.5]) - y.sum()), [0.5, 0.5], 400
    )
    np.testing.assert_allclose(found["mean"], [1, 0])
    assert np.isnan(found["lambda_max"])


def test_a_harvest_that_the_function_stops_at_zero_gives_no_negative_stock():
    found = attractor(lambda t, y: np.sin(t) - masked(y), [1.0], 200)
    assert found["kind"] == "undecided"
    assert np.isnan(found["minimum"][0])


def test_a_cycle_is_undecided_while_a_rare_population_recovers():
    def slopes(t, y):
        return [*rosenzweig_macarthur(t, y), y[2] * (-0.1 if t < 1200 else 0.001)]

    assert attractor(slopes, [1, 0.5, 1], 2000)["kind"] == "undecided"


def test_each_operation_has_a_derivative():
    assert set(operations.NAMES) - {"where"} <= set(tangent._PARTIALS)


@pytest.mark.parametrize(
    ("fun", "y0"),
    [(lambda t, y: y * (1 - y) - (0.25 + 1e-8), 0.9), (lambda t, y: 1e-9 * y * (1 - y), 0.5)],
)
def test_lingering_where_the_slope_has_no_zero_is_no_equilibrium(fun, y0):
    assert attractor(fun, [y0], 2000)["kind"] == "undecided"


def test_a_path_that_cannot_be_followed_is_a_failed_solve():
    with pytest.warns(RuntimeWarning, match="attractor failed. The path could not be followed"):
        assert attractor(lambda t, y: np.sqrt(y - 0.3) - 2 * y, [1], 100)["kind"] == "undecided"
