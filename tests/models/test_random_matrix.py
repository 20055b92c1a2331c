import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from support.blas import one_blas_thread  # noqa: F401
from support.replicates import KEY, assert_blocks_do_not_matter, assert_mean, replay, simulate

from ecosweep.models.random_matrix import MODEL, Parameters, draw_jacobian
from ecosweep.numerics.streams import Streams

# At C = 0.5, the chances that a pair's signs are (+, +), (+, -), (-, +) and (-, -).
SIGNS = {
    "random": [1 / 16] * 4,
    "predator_prey": [0, 0.25, 0.25, 0],
    "competition": [0, 0, 0, 0.5],
    "mutualism": [0.5, 0, 0, 0],
    "mixture": [0.25, 0, 0, 0.25],
}


def jacobians(count, **parameters):
    return draw_jacobian(Parameters(**parameters), Streams(KEY, 0, count))


@pytest.mark.parametrize("structure", SIGNS)
def test_pairs_have_the_signs_and_sizes_of_their_structure(structure):
    J = jacobians(10_000, n=4, C=0.5, sigma=2, d=3, structure=structure)
    assert (np.diagonal(J, axis1=1, axis2=2) == -3).all()
    x, y = J[:, 1, 3], J[:, 3, 1]
    shares = [np.mean((i * x > 0) & (j * y > 0)) for i in (1, -1) for j in (1, -1)]
    assert_allclose(shares, SIGNS[structure], rtol=0.12)
    assert_mean(x**2, 0.5 * 2**2, 0)
    assert_mean(abs(x * y)[x * y != 0], 2**2 * 2 / np.pi, 0)


@pytest.mark.parametrize("structure", SIGNS)
def test_each_replicate_matches_lapack(structure):
    cell = {"n": 10, "C": 0.6, "sigma": 0.45, "structure": structure}
    found = simulate(MODEL, 100, **cell)
    expected = np.linalg.eigvals(jacobians(100, **cell)).real.max(axis=1)
    assert_allclose(found["lambda_max"], expected, atol=1e-11)
    assert_array_equal(found["stable"], expected < 0)


@pytest.mark.parametrize(("structure", "edge"), [("random", 1), ("predator_prey", 2.752)])
@pytest.mark.parametrize("share", [0.8, 1.25])
def test_large_systems_lose_stability_at_the_threshold(structure, edge, share):
    sigma = share * edge / np.sqrt(200 * 0.5)
    found = simulate(MODEL, 4, n=200, C=0.5, sigma=sigma, structure=structure)
    assert (found["stable"] == (share < 1)).all()


def test_a_web_without_cycles_has_the_eigenvalue_minus_d_exactly():
    cell = {"n": 30, "C": 0.03, "sigma": 5}
    links = (jacobians(200, d=0, **cell) != 0).astype(float)
    acyclic = ~np.linalg.matrix_power(links, 30).any(axis=(1, 2))
    assert acyclic.sum() > 20
    assert (simulate(MODEL, 200, d=0.01, **cell)["lambda_max"][acyclic] == -0.01).all()


def test_a_neutral_system_is_not_stable():
    assert not simulate(MODEL, 50, n=2, d=0, structure="predator_prey")["stable"].any()


@pytest.mark.parametrize(("n", "count"), [(9, 41), (251, 2)])
def test_a_replicate_does_not_depend_on_its_block(n, count):
    assert_blocks_do_not_matter(MODEL, count, n=n, C=0.3, sigma=0.5, structure="mixture")


def test_a_replay_follows_the_linear_system_that_was_simulated():
    shown = replay(MODEL, 3, n=6, sigma=0.4)
    assert shown["eigenvalue_real"].max() == simulate(MODEL, 4, n=6, sigma=0.4)["lambda_max"][3]
    path, span = shown["trajectory"], shown["time"][[0, -1]]
    expected = solve_ivp(lambda t, x: shown["jacobian"] @ x, span, path[0], rtol=1e-9, atol=1e-12)
    assert_allclose(path[-1], expected.y[:, -1], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("structure", "edge", "error"), [("cascade", 0.389, 0.002), ("niche", 0.569, 0.003)]
)
def test_a_food_web_gives_opposite_signs_and_moves_the_edge(structure, edge, error):
    J = jacobians(200, n=30, C=0.25, d=0, structure=structure)
    assert_array_equal(np.sign(J), -np.sign(J.mT))
    assert (J != 0).mean() == pytest.approx(0.25, abs=0.02)
    found = simulate(MODEL, 40, n=250, C=0.25, d=0, structure=structure)["lambda_max"]
    assert_mean(found / (0.1 * np.sqrt(250 * 0.25)), edge, error)
