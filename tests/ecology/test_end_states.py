import itertools

import numpy as np
import pytest
from support import plain_grazing

from ecosweep.contract import Status
from ecosweep.ecology.end_states import end_state
from ecosweep.ecology.lotka_volterra import trajectory

BISTABLE = -np.array([[1.0, 2.0], [2.0, 1.0]])
CHAIN = np.array([[-1.0, -1.0, 0.0], [1.0, 0.0, -1.0], [0.0, 1.0, 0.0]])


def end_of(r, A, start):
    abundance, status = end_state(
        np.array(r, float), np.array([A], float), np.array([start], float)
    )
    return abundance[0], status[0]


def cyclic(win, lose):
    """May and Leonard's three competitors."""
    return -np.array([np.roll([1, win, lose], k) for k in range(3)])


def strong_competitors(count, n=5):
    rng = np.random.default_rng(0)
    A = -rng.uniform(0, 2.5, (count, n, n))
    A[:, range(n), range(n)] = -1
    return rng.uniform(0.5, 1.5, (count, n)), A, rng.uniform(0.01, 1, (count, n))


def test_end_states_are_those_of_a_long_integration_by_scipy():
    r, A, start = strong_competitors(150)
    abundance, status = end_state(r, A, start)
    other_end = end_state(r, A, start[::-1]).abundance
    assert (abs(other_end - abundance) > 0.01).any(axis=1).sum() > 15  # So the start matters.
    for k in range(150):
        if status[k] == Status.OK:
            expected = plain_grazing.end_state(r[k], A[k], start[k])
            np.testing.assert_allclose(abundance[k], expected, atol=1e-7)
        else:
            restless = plain_grazing.end_state(r[k], A[k], start[k], 2000, 1e-6, "DOP853")
            assert (r[k] + A[k] @ restless).max() > 1e-4


def test_food_webs_end_where_scipy_takes_them():
    rng = np.random.default_rng(1)
    A = np.zeros((40, 5, 5))
    A[:, :3, :3] = -np.eye(3) - rng.uniform(0, 0.5, (40, 3, 3))
    A[:, :3, 3:], A[:, 3:, :3] = -rng.uniform(0, 1, (40, 3, 2)), rng.uniform(0, 1, (40, 2, 3))
    r, start = np.array([1, 1, 1, -0.3, -0.3]), np.ones((40, 5))
    abundance, status = end_state(r, A, start)
    assert (status == Status.OK).mean() > 0.9
    for k in np.flatnonzero(status == Status.OK):
        expected = plain_grazing.end_state(r, A[k], start[k])
        np.testing.assert_allclose(abundance[k], expected, atol=1e-6)


@pytest.mark.parametrize("lead", [0.5, 1e-3, 1e-6])
def test_of_two_stable_end_states_the_start_decides(lead):
    assert end_of(1, BISTABLE, [0.1 + lead, 0.1])[0].tolist() == [1, 0]
    assert end_of(1, BISTABLE, [0.1, 0.1 + lead])[0].tolist() == [0, 1]


def test_an_absent_species_stays_absent_though_it_could_invade():
    abundance, status = end_of(1, -np.eye(2), [0, 0.1])
    assert (abundance.tolist(), status) == ([0, 1], Status.OK)


def test_an_empty_community_stays_empty():
    abundance, status = end_of(1, BISTABLE, [0, 0])
    assert (abundance.tolist(), status) == ([0, 0], Status.OK)


def test_a_very_rare_species_comes_back():
    abundance, _ = end_of([1, 0.01], [[-1, -5], [-0.005, -0.01]], [1, 1e-300])
    assert abundance.tolist() == [0, 1]


def test_a_food_chain_without_self_limitation_settles():
    abundance, _ = end_of([1, -0.1, -0.2], CHAIN, [1, 1, 1])
    np.testing.assert_allclose(abundance, [0.8, 0.2, 0.7], rtol=1e-12)


def test_a_tied_species_is_lost_from_a_food_chain():
    abundance, _ = end_of([1, -0.5, -0.5], CHAIN, [1, 1, 1])
    assert abundance.tolist() == [0.5, 0.5, 0]


def test_a_tied_species_that_helps_itself_is_not_taken_for_lost():
    # The second cannot grow when infinitely rare, but frees itself by suppressing the first.
    abundance, _ = end_of(1, [[-1, -2], [-1, -1]], [1, 1e-4])
    assert abundance.tolist() == [0, 1]


def test_exact_ties_end_as_integer_arithmetic_says():
    """Among all link patterns of four species at strength 1/2, by trying every set of survivors."""
    twice = np.tile(2 * np.eye(4), (4096, 1, 1))
    twice[:, ~np.eye(4, dtype=bool)] = list(itertools.product([0, 1], repeat=12))
    expected = np.full((4096, 4), np.nan)
    for survives in map(np.array, itertools.product([False, True], repeat=4)):
        matrix = np.where(survives & survives[:, None], twice, np.eye(4))
        regular = np.flatnonzero(determinant := np.linalg.det(matrix).round())
        whole = (
            (np.linalg.solve(matrix[regular], 2.0 * survives).T * determinant[regular]).round().T
        )
        rate = 2 * determinant[regular, None] - np.einsum("kij,kj->ki", twice[regular], whole)
        solves = np.where(survives, whole > 0, rate <= 0).all(axis=1)
        expected[regular[solves]] = (whole / determinant[regular, None])[solves]

    abundance, status = end_state(1, -twice / 2, np.tile([0.1, 0.2, 0.3, 0.4], (4096, 1)))
    isolated = np.linalg.det(twice).round() != 0
    assert isolated.sum() == 4093
    assert (status == np.where(isolated, Status.OK, Status.NOT_CONVERGED)).all()
    np.testing.assert_allclose(abundance[isolated], expected[isolated], rtol=1e-12)


@pytest.mark.parametrize(
    ("r", "A"),
    [
        pytest.param(1, cyclic(0.8, 1.3), id="ever slower cycle"),
        pytest.param([1, -1], [[0, -1], [1, 0]], id="neutral cycle"),
        pytest.param(1, -np.ones((2, 2)), id="line of equilibria"),
        pytest.param(0, np.zeros((2, 2)), id="nothing happens"),
    ],
)
def test_a_system_without_a_stable_end_does_not_converge(r, A):
    abundance, status = end_of(r, A, [0.1, 0.2, 0.3][: len(A)])
    assert status == Status.NOT_CONVERGED
    assert np.isnan(abundance).all()


def test_a_start_on_an_unstable_equilibrium_is_not_an_end_state():
    assert end_of(1, [[-1, -3], [-3, -1]], [0.25, 0.25])[1] == Status.NOT_CONVERGED


def test_a_slowly_damped_cycle_converges():
    abundance, _ = end_of(1, cyclic(0.8, 1.1999), [0.1, 0.2, 0.3])
    np.testing.assert_allclose(abundance, 1 / 2.9999, rtol=1e-12)


@pytest.mark.parametrize(
    "A", [[[-1, 2], [2, -1]], [[0, 0], [0, -1]]], ids=["mutualism", "no limit"]
)
def test_unbounded_growth_diverges(A):
    abundance, status = end_of(1, A, [1, 1])
    assert status == Status.DIVERGED
    assert np.isnan(abundance).all()


@pytest.mark.parametrize("pace", [1e-9, 1e9])
def test_units_of_time_and_abundance_do_not_matter(pace):
    r, A, start = strong_competitors(60)
    unit = np.array([1e-8, 1, 1e11, 1e3, 1e-2])
    scaled = end_state(r * pace, A * pace / unit, start * unit).abundance
    np.testing.assert_allclose(scaled / unit, end_state(r, A, start).abundance, rtol=1e-9)


def test_an_end_state_does_not_depend_on_the_block():
    r, A, start = strong_competitors(40)
    whole = end_state(r, A, start).abundance
    for rows in [np.arange(40)[::-1], *np.arange(40)[:, None]]:
        np.testing.assert_array_equal(end_state(r[rows], A[rows], start[rows])[0], whole[rows])


def test_a_trajectory_of_lone_species_is_logistic():
    times, r, start = np.linspace(0, 10, 21), np.array([1, 3, 1]), np.array([0.01, 5, 0])
    rise = np.exp(np.outer(times, r))
    expected = r * start * rise / (r + start * (rise - 1))
    np.testing.assert_allclose(
        trajectory(r, -np.eye(3)[None], start[None], times)[0], expected, 1e-8
    )


def test_stopping_early_never_changes_where_a_system_ends():
    rng = np.random.default_rng(2)
    A = rng.normal(-0.9, 0.7, (1500, 4, 4))  # Some help each other, and many have several ends.
    A[:, range(4), range(4)] = -1
    r, start = rng.uniform(-0.2, 1.5, (1500, 4)), 10 ** rng.uniform(-4, 0.5, (1500, 4))
    abundance, status = end_state(r, A, start)
    ended = status == Status.OK
    late = trajectory(r[ended], A[ended], start[ended], [3e4])[:, 0]
    assert ended.mean() > 0.9
    np.testing.assert_allclose(abundance[ended], late, rtol=1e-3, atol=1e-3)
