import numpy as np
import pytest
from support.equations import hastings_powell, rosenzweig_macarthur

from ecosweep import InputError, attractor


def jacobian(K):
    """Of Rosenzweig and MacArthur's model, at N = 2/3."""
    N = 2 / 3
    P = (1 - N / K) * (1 + N)
    return [N, P], np.array([[1 - 2 * N / K - P / (1 + N) ** 2, -0.4], [0.5 * P / (1 + N) ** 2, 0]])


@pytest.mark.parametrize("K", [1.0, 2.0, 2.25])
def test_an_equilibrium_has_the_exact_jacobians_rates(K):
    found, (state, J) = attractor(rosenzweig_macarthur, [1, 0.5], 3000, (K,)), jacobian(K)
    assert found["kind"] == "equilibrium"
    for name in ("minimum", "maximum", "mean"):
        np.testing.assert_allclose(found[name], state, rtol=1e-11)
    assert found["lambda_max"] == pytest.approx(np.linalg.eigvals(J).real.max(), rel=1e-10)
    assert found["reactivity"] == pytest.approx(np.linalg.eigvalsh(J + J.T)[-1] / 2, rel=1e-10)
    assert np.isnan(found["period"])


def test_a_cycle_has_its_range_and_period():
    found = attractor(rosenzweig_macarthur, [1, 0.5], 2000, (3.0,))
    assert found["kind"] == "cycle"
    np.testing.assert_allclose(
        [found["minimum"][0], found["maximum"][0]], [0.09159014, 2.11664733], atol=1e-8
    )
    assert found["period"] == pytest.approx(24.946293, abs=1e-6)
    np.testing.assert_allclose(found["peaks"][:39], 2.11664733, atol=1e-8)
    assert abs(found["lyapunov"]) < 3e-3
    assert np.isnan(found["lambda_max"])


def test_the_averages_of_a_cycle_are_over_whole_periods():
    found = attractor(lambda t, y: [2 - y[1], y[0] - 3], [4, 2], 50)
    assert (found["kind"], found["period"]) == ("cycle", pytest.approx(2 * np.pi))
    np.testing.assert_allclose(found["mean"], [3, 2])
    np.testing.assert_allclose(found["cv"], 0.5**0.5 / np.array([3, 2]))


def test_a_cycle_is_followed_through_troughs_far_below_any_tolerance():
    found = attractor(rosenzweig_macarthur, [1, 0.5], 4000, (40.0,))
    assert found["kind"] == "cycle"
    assert 0 < found["minimum"][0] < 1e-20


def test_the_food_chain_rests_cycles_and_is_chaotic():
    rest, cycle, chaos = (
        attractor(hastings_powell, [0.8, 0.2, 8], end, (b,))
        for b, end in ((2, 1e4), (2.2, 2e4), (3, 4e5))
    )
    assert [each["kind"] for each in (rest, cycle, chaos)] == ["equilibrium", "cycle", "chaos"]
    np.testing.assert_allclose(rest["mean"], [0.75, 0.125, 13.75])
    assert chaos["lyapunov"] == pytest.approx(0.0069, abs=0.0004)


def test_lorenzs_exponent():
    found = attractor(
        lambda t, y: [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]],
        [1, 1, 1],
        2000,
    )
    assert (found["kind"], found["lyapunov"]) == ("chaos", pytest.approx(0.9056, abs=0.02))


@pytest.mark.parametrize(
    ("fun", "y0", "kind"),
    [
        (lambda t, y: y**2, [1], "diverged"),
        (lambda t, y: y, [1], "diverged"),
        (lambda t, y: [1e-3], [1], "undecided"),
        (lambda t, y: 0.02 * y * (1 - y), [1e-20], "undecided"),
        (lambda t, y: rosenzweig_macarthur(t, y, 7 / 3), [1, 0.5], "undecided"),
        (lambda t, y: [y[1], -y[0], 2**0.5 * y[3], -(2**0.5) * y[2]], [1, 0, 1, 0], "undecided"),
        (lambda t, y: rosenzweig_macarthur(t, y, 0.5), [1, 0.5], "equilibrium"),
        (lambda t, y: 0.05 * y, [1], "diverged"),
        (lambda t, y: 0.025 * y + [-y[1], y[0]] * np.ones(2), [1, 0], "undecided"),
        (lambda t, y: y * (1 - y) - 0.5 * y * (30 < t % 110 < 40), [0.5], "cycle"),
        (
            lambda t, y: y * (1 - y - 0.8 * np.roll(y, 1) - 1.3 * np.roll(y, 2)),
            [0.3, 0.2, 0.1],
            "undecided",
        ),
        (
            lambda t, y: y * (1 - y - 0.5 * np.roll(y, 1) - 2 * np.roll(y, 2)),
            [0.3, 0.2, 0.1],
            "undecided",
        ),
        (lambda t, y: y * (1 - y) * [1, 0.01], [0.5, 1e-20], "undecided"),
        (lambda t, y: y * (1 - y) - 0.5 * (y > 0.5), [0.2], "undecided"),
        (lambda t, y: -y, [1, 2], "equilibrium"),
        (lambda t, y: y * (1 - y), [0, 0.5], "equilibrium"),
        (
            lambda t, y: [-y[0] * y[1], y[0] * y[1] - 0.3 * y[1], 0.3 * y[1]],
            [0.9, 0.1, 0],
            "equilibrium",
        ),
        (lambda t, y: 1e4 * (1e9 - y), [1.0], "equilibrium"),
        (lambda t, y: y * (1 + 0.5 * np.sin(t) - y), [1], "cycle"),
    ],
)
def test_kinds(fun, y0, kind):
    found = attractor(fun, y0, 1000)
    assert found["kind"] == kind
    assert {name: np.shape(value) for name, value in found.items()} == {
        **dict.fromkeys(("kind", "lambda_max", "reactivity", "period", "lyapunov"), ()),
        **dict.fromkeys(("minimum", "maximum", "mean", "cv"), (len(y0),)),
        "peaks": (50,),
    }


def test_a_function_that_cannot_be_compiled_has_its_rates_by_differences(notices):
    found = attractor(
        lambda t, y: np.linalg.solve(np.eye(2), rosenzweig_macarthur(t, y, 1.0)), [1, 0.5], 600
    )
    assert found["lambda_max"] == pytest.approx(
        np.linalg.eigvals(jacobian(1.0)[1]).real.max(), rel=1e-6
    )
    assert "calls solve" in notices.pop()


def test_a_wrong_end_is_refused():
    with pytest.raises(InputError, match="t_end"):
        attractor(lambda t, y: -y, [1], (0, 10))
