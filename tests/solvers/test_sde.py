import numpy as np
import pytest
from scipy import stats

from ecosweep import InputError, solve_sde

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


def test_a_path_that_blows_up_says_so():
    found = solve_sde(
        lambda t, x: x * x, lambda t, x: 0, (0, 5), [1], np.random.default_rng(0), 0.1
    )
    assert not found.success


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rng": 1}, "generator"),
        ({"dt": 0}, "`dt`"),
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
