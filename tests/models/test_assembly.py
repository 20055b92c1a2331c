import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import solve_ivp
from support.replicates import KEY, assert_blocks_do_not_matter, assert_mean, replay, simulate

from ecosweep.contract import Status
from ecosweep.ecology.end_states import end_state
from ecosweep.models.assembly import MODEL, Parameters, draw_pool
from ecosweep.numerics.streams import Streams
from ecosweep.papers.bunin_2017.figures import cavity


def pools(count, **parameters):
    return draw_pool(Parameters(**parameters), Streams(KEY, 0, count))


def integrated(r, A, start):
    def rates(t, y):
        return r + A @ np.exp(y)

    path = solve_ivp(rates, (0, 1e5), np.log(start), "LSODA", rtol=1e-10, atol=1e-9)
    return np.exp(path.y[:, -1])


def test_interactions_have_their_mean_spread_and_reciprocity():
    _, A, _ = pools(20_000, n=4, mu=2, sigma=0.6, reciprocity=-0.4)
    one, other = -A[:, 0, 2] - 0.5, -A[:, 2, 0] - 0.5
    assert_mean(one, 0, 0)
    assert_mean(one**2, 0.09, 0)
    assert_mean(one * other, -0.4 * 0.09, 0)


@pytest.mark.parametrize(
    "cell",
    [
        {"n": 12, "growth_sd": 1},
        {"n": 12, "mu": 12, "sigma": 1.5, "reciprocity": 1},
        {"n": 50, "mu": 20, "sigma": 1.3, "reciprocity": 1},
    ],
)
def test_each_end_state_is_where_scipy_goes(cell):
    found = simulate(MODEL, 8, **cell)
    for i, (r, A, start) in enumerate(zip(*pools(8, **cell), strict=True)):
        x = integrated(r, A, start)
        alive = x > 1e-9
        jacobian = (x[:, None] * A)[np.ix_(alive, alive)]
        assert found["survivors"][i] == alive.sum()
        assert_allclose(found["biomass"][i], x.sum(), rtol=1e-6)
        assert_allclose(found["lambda_max"][i], np.linalg.eigvals(jacobian).real.max(), atol=1e-6)


def test_strong_competitors_do_have_several_end_states():
    r, A, start = pools(8, n=50, mu=20, sigma=1.3, reciprocity=1)
    one, other = (end_state(r, A, each).abundance for each in (start, start**4))
    assert abs(one - other).max() > 0.01


def test_half_survive_when_growth_is_as_likely_negative():
    found = simulate(MODEL, 4000, n=8, sigma=0.2, growth_mean=0, growth_sd=1)
    counts = np.bincount(found["survivors"].astype(int), minlength=9)
    assert stats.chisquare(counts, 4000 * stats.binom.pmf(range(9), 8, 0.5)).pvalue > 0.001
    assert_array_equal(np.isnan(found["lambda_max"]), found["survivors"] == 0)


@pytest.mark.parametrize(
    ("sigma", "g", "share", "abundance"), [(1, 0, 0.681057, 0.213014), (0.5, 1, 0.843784, 0.215266)]
)
def test_a_large_pool_follows_the_cavity_solution(sigma, g, share, abundance):
    sigmas, *curves = cavity(4, g)
    assert_allclose([np.interp(sigma, sigmas, c) for c in curves], [share, abundance], atol=1e-5)
    found = simulate(MODEL, 24, n=120, mu=4, sigma=sigma, reciprocity=g)
    assert_mean(found["surviving"], share, 0.003)
    assert_mean(found["biomass"] / 120, abundance, 0.002)


@pytest.mark.parametrize("n", [10, 60])
def test_mutualists_blow_up(n):
    found = simulate(MODEL, 8, n=n, mu=-2, sigma=0.1)
    assert (found["status"] == Status.DIVERGED).all()
    assert not found["settles"].any()
    assert np.isnan([found[name] for name in ("survivors", "biomass", "lambda_max")]).all()


def test_a_large_system_that_cycles_for_ever_says_so():
    A = -np.eye(50)
    A[:3, :3] = -np.array([[1, 0.8, 1.3], [1.3, 1, 0.8], [0.8, 1.3, 1]])  # May & Leonard 1975
    assert end_state(1.0, A[None], np.linspace(0.1, 1, 50)[None]).status == Status.NOT_CONVERGED


def test_blocks_do_not_matter():
    assert_blocks_do_not_matter(MODEL, n=10, mu=4, sigma=1.5)
    assert_blocks_do_not_matter(MODEL, 4, n=50, mu=4, sigma=1.2)


def test_a_replay_heads_for_its_end_state():
    details = replay(MODEL, 3, n=6, growth_sd=1)
    assert_allclose(details["trajectory"][-1], details["abundance"], atol=0.02)
