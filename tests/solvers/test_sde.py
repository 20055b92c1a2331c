import math
import tracemalloc

import numpy as np
import pytest
from scipy import linalg, optimize, stats
from support.uncompiled import in_python

from ecosweep import InputError, solve_sde
from ecosweep.numerics import solve_log
from ecosweep.solvers.recording.traced import Recording

MIXING = np.array([[0.3, 0.0, 0.1], [0.2, 0.1, 0.0]])


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("recordable", [True, False])
def test_it_is_the_plain_loop_over_its_own_wiener_process(shared, recordable, notices):
    def drift(t, y, scale):
        return scale * y * (np.cos(t) - (y if recordable else np.sort(y)))

    def follow(noise, scale):
        return solve_sde(
            drift, noise, (1, 3.005), [1, 2], np.random.default_rng(1), 0.01, args=[scale]
        )

    mixing = MIXING if shared else np.array([0.2, 0.3])
    plain, found = follow(lambda t, y, _: mixing, 0), follow(lambda t, y, _: (mixing.T * y).T, 1)
    times, path = np.append(1 + 0.01 * np.arange(201), 3.005), [np.array([1.0, 2.0])]
    for t, h, kicks in zip(times, np.diff(times), np.diff(plain.y).T, strict=False):
        path.append(path[-1] + drift(t, path[-1], 1) * h + path[-1] * kicks)
    np.testing.assert_allclose(found.t, times)
    np.testing.assert_allclose(found.y.T, path, rtol=1e-11)
    assert ["runs in Python" in notice for notice in notices] == [True] * (not recordable)
    notices.clear()


@pytest.mark.parametrize("mixing", [MIXING, np.array([0.2, 0.3])])
def test_the_kicks_are_normal_white_and_of_the_right_covariance(mixing):
    rng = np.random.default_rng(3)
    first, second = (
        np.diff(solve_sde(lambda t, y: 0, lambda t, y: mixing, (0, 25_000), [0, 0], rng, 0.25).y)
        / 0.5
        for _ in range(2)
    )
    covariance = mixing @ mixing.T if mixing.ndim == 2 else np.diag(mixing**2)
    np.testing.assert_allclose(np.cov(first), covariance, atol=0.002)
    assert stats.kstest(first[0] / covariance[0, 0] ** 0.5, "norm").pvalue > 0.01
    for other in (np.roll(first[0], 1), np.roll(first[0], 2), np.roll(first[1], 1), second[0]):
        for power in (1, 2):
            assert abs(np.corrcoef(first[0] ** power, other**power)[0, 1]) < 0.012


def test_logistic_growth_settles_to_itos_gamma_distribution():
    times, rng = np.arange(20, 100_000, 2.0), np.random.default_rng(0)
    x = solve_sde(
        lambda t, x, s: x * (1 - x), lambda t, x, s: s * x, (0, 1e5), [1], rng, 0.005, times, (0.5,)
    ).y[0]
    assert x.mean() == pytest.approx(0.875, abs=0.006)
    assert x.var() == pytest.approx(0.109375, abs=0.004)


def test_samples_do_not_change_the_path():
    def follow(times):
        return solve_sde(
            lambda t, x: -x, lambda t, x: 1, (0, 700), [0], np.random.default_rng(2), 0.01, times
        )

    whole, times = follow(None), [0, 0.004, 327.68, 327.685, 700]
    np.testing.assert_allclose(follow(times).y[0], np.interp(times, whole.t, whole.y[0]), rtol=1e-9)


@pytest.fixture(params=["compiled", "in Python"])
def either_way(request, notices):
    yield in_python if request.param == "in Python" else lambda fun: fun
    notices[:] = [line for line in notices if request.param == "compiled" or "Python" not in line]


def walk(drift, noise, y0, t_span=(0, 5), dt=0.01, seed=0, **options):
    return solve_sde(drift, noise, t_span, y0, np.random.default_rng(seed), dt, **options)


@pytest.mark.parametrize("t_eval", [None, [0.7, 0.7, 3.26, 3.265, 20, 31.005]])
@pytest.mark.parametrize("extinct_below", [None, [0.5, -np.inf]])
@pytest.mark.parametrize("mixing", [MIXING, np.array([0.2, 0.3]), np.array(0.25)])
def test_compiling_changes_neither_the_noise_nor_the_use_of_the_generator(
    mixing, extinct_below, t_eval, notices
):
    def drift(t, y):
        return (1.0 if t % 0.1 < 0.05 else 0.5) - y  # It switches at the ends of steps.

    results, generators = [], [np.random.default_rng(5) for _ in range(2)]
    for fun, rng in zip((drift, in_python(drift)), generators, strict=True):
        with solve_log.collecting() as solves:
            given = fun, lambda t, y: mixing, (0.7, 31.005), [1, 2], rng, 0.01, t_eval
            results.append(solve_sde(*given, extinct_below=extinct_below))
        assert solves == [solve_log.Solve("Euler-Maruyama", (("dt", 0.01),), fun is drift)]
    assert isinstance(results[0], optimize.OptimizeResult)
    np.testing.assert_array_equal(results[0].t, results[1].t)
    np.testing.assert_allclose(results[0].y, results[1].y, rtol=0, atol=1e-12)
    assert generators[0].random() == generators[1].random()
    assert "runs in Python" in notices.pop()


def test_the_draws_are_those_of_release_021e1b3(either_way):
    found = walk(either_way(lambda t, y: 0 * y), lambda t, y: MIXING, [0, 0], (0, 3), 1.0)
    np.testing.assert_allclose(found.y[:, -1], [0.02176751929001586, 0.216291583955655], rtol=1e-14)


def test_samples_of_a_long_path_in_python_need_little_memory(notices):
    tracemalloc.start()
    walk(in_python(lambda t, y: -y), lambda t, y: 1.0, np.ones(500), (0, 50), t_eval=[50])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 500 * 5000 / 2
    notices.clear()


def test_the_functions_may_share_a_buffer_and_change_their_argument(either_way, notices):
    buffer = np.empty(2)

    def drift(t, y):
        buffer[:] = 1 - y
        return buffer

    def noise(t, y):
        buffer[:] = 0.2 * y
        return buffer

    def drift_in_place(t, y):
        y -= 1
        return -y

    def noise_in_place(t, y):
        y *= 0.2
        return y

    expected = walk(lambda t, y: 1 - y, lambda t, y: 0.2 * y, [1, 2]).y
    np.testing.assert_allclose(walk(either_way(drift_in_place), noise_in_place, [1, 2]).y, expected)
    np.testing.assert_allclose(walk(either_way(drift), noise, [1, 2]).y, expected)
    notices.clear()


@pytest.mark.parametrize("wrong", ["drift", "noise"])
def test_a_branch_that_was_compiled_wrongly_is_found_and_run_in_python(wrong, monkeypatch, notices):
    def switching(t, y):
        return 0.1 * np.tan(y) if 1 < t < 2 else 0.1 * y

    functions = {"drift": lambda t, y: -y, "noise": lambda t, y: 0.1 * y} | {wrong: switching}
    apply = Recording.apply
    monkeypatch.setattr(
        Recording,
        "apply",
        lambda tape, name, *x, **more: apply(tape, "sin" if name == "tan" else name, *x, **more),
    )
    found = walk(**functions, y0=[1.0])
    assert "gives other values" in notices.pop()
    expected = walk(in_python(functions["drift"]), functions["noise"], [1.0])
    np.testing.assert_allclose(found.y, expected.y)
    notices.clear()


def test_fellers_diffusion_dies_out_with_the_probability_that_theory_gives():
    found = walk(
        lambda t, n: 0.2 * n, lambda t, n: np.sqrt(n), np.full(4000, 2.0), extinct_below=0, dt=0.002
    )
    expected = np.exp(-2 * 0.2 * 2 / -np.expm1(-0.2 * 5))
    assert (found.y[:, -1] == 0).mean() == pytest.approx(expected, abs=0.025)
    assert (found.y[:, 1:][found.y[:, :-1] == 0] == 0).all()


def test_an_island_population_dies_out_as_the_backward_equation_says():
    # The chance u(n, t) of extinction by the time t obeys du/dt = drift u' + n u'' / 2.
    n = np.linspace(0, 60, 601)
    down, up = (n / 2 / 0.1**2 + sign * 0.2 * n * (1 - n / 10) / 0.2 for sign in (-1, 1))
    up[-1] = 0
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    expected = linalg.expm(50 * generator)[50, 0]
    island = (lambda t, n: 0.2 * n * (1 - n / 10), lambda t, n: np.sqrt(n))
    found = walk(*island, np.full(2000, 5.0), (0, 50), t_eval=[50], extinct_below=0)
    assert (found.y == 0).mean() == pytest.approx(expected, abs=0.035)


def test_an_extinct_variable_stays_zero_and_an_exempt_one_goes_on(either_way):
    drift = either_way(lambda t, y: [-1.0 if t < 2 else 1.0, -1.0, np.log(y[2]) * y[2]])
    found = walk(drift, lambda t, y: 0, [1, 1, 0.1], extinct_below=[0.255, -np.inf, 1e-3])
    np.testing.assert_allclose(found.y[0], np.where(found.t < 0.745, 1 - found.t, 0))
    np.testing.assert_allclose(found.y[1:, -1], [-4, 0])


def test_a_variable_that_is_held_at_zero_from_the_start_is_named_once(notices):
    for _ in range(2):
        found = walk(lambda t, y: [-y[0], y[0]], lambda t, y: 0, [1, 0], extinct_below=1e-9)
    assert not found.y[1].any()
    assert "variable 1 starts at or below `extinct_below`" in notices.pop()


@pytest.mark.parametrize("t_eval", [None, np.linspace(0, 5, 11)])
def test_a_path_that_turns_nan_is_nan_from_there_on_and_is_reported(t_eval, either_way):
    drift = either_way(lambda t, y: [-1.0, 0.0])
    with solve_log.collecting() as solves:
        found = walk(drift, lambda t, y: 0 * np.sqrt(y), [1.005, 1], t_eval=t_eval)
    assert (found.success, found.status, found.t[-1]) == (False, -1, 5)
    assert len(found.t) == (501 if t_eval is None else 11)
    np.testing.assert_array_equal(np.isnan(found.y), [found.t > 1.015] * 2)
    assert [solve.failure for solve in solves] == ["not_converged"]
    assert "`extinct_below`" in solves[0].message


def test_a_path_that_blows_up_has_diverged_and_warns_outside_a_sweep(either_way):
    given = either_way(lambda t, x: x * x), lambda t, x: 0, [1]
    with solve_log.collecting() as solves:
        walk(*given)
    assert solves[0].failure == "diverged"
    assert "extinct_below" not in solves[0].message
    with pytest.warns(RuntimeWarning, match="solve_sde failed") as caught:
        assert not walk(*given).success
    assert [warning.filename for warning in caught] == [__file__]


def test_a_path_that_fails_at_once_keeps_its_start(either_way):
    with solve_log.collecting():
        found = walk(either_way(lambda t, y: y * np.nan), lambda t, y: y, [1], t_eval=[0, 1])
    np.testing.assert_array_equal(found.y, [[1, np.nan]])


def checked(t, y):
    if y[0] < 0:
        raise ValueError("negative")
    return 0.0


@pytest.mark.parametrize("noise", [checked, lambda t, y: 0 * math.sqrt(y[0])])
def test_an_error_of_the_users_function_is_raised(noise, either_way):
    with pytest.raises(ValueError, match=r"negative|domain"):
        walk(either_way(lambda t, y: -1.0), noise, [1])
    with pytest.raises(ValueError, match=r"negative|domain"):
        walk(either_way(lambda t, y: noise(t, y) - 1), lambda t, y: 0, [1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rng": 1}, "generator"),
        ({"dt": 0}, "`dt`"),
        ({"extinct_below": -1}, "`extinct_below`"),
        ({"t_span": (1, 0)}, "forwards"),
        ({"t_eval": [2]}, "within"),
        ({"y0": [np.nan, 1]}, "finite"),
        ({"noise": lambda t, y: np.ones(3)}, r"shapes are \(2,\) and \(3,\)"),
    ],
)
def test_wrong_arguments_are_named(change, words):
    given = {"drift": lambda t, y: -y, "noise": lambda t, y: y, "t_span": (0, 1), "y0": [1, 1]}
    with pytest.raises(InputError, match=words):
        solve_sde(**given | {"rng": np.random.default_rng(0), "dt": 0.1} | change)
