import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.replicates import KEY, assert_blocks_do_not_matter, assert_mean, replay, simulate

import ecosweep
from ecosweep.contract import Status
from ecosweep.errors import InputError
from ecosweep.models.food_web import MODEL, Parameters, draw_webs, per_capita_growth
from ecosweep.numerics.streams import Streams

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def chain(tmp_path):
    (tmp_path / "chain.csv").write_text("predator,prey\nfox,hare\nhare,grass\n")
    return {"web": tmp_path / "chain.csv", "consumers": "first"}


def plainly(eats, start, times, Z, h, c, a, y):
    """The equations as printed, in B itself."""
    prey = eats.sum(axis=1)
    w = eats / np.maximum(prey, 1)[:, None]
    level = np.linalg.solve(np.eye(len(w)) - w, np.ones(len(w)))
    r, e = prey == 0, np.where(prey == 0, 0.45, 0.85)
    x = (prey > 0) * a * Z ** (-(level - 1) / 4)

    def slopes(t, B):
        F = w * abs(B) ** h / (0.5**h * (1 + c * B) + w @ abs(B) ** h)[:, None]
        return r * (1 - B) * B - x * B + x * y * B * F.sum(axis=1) - (x * y * B) @ F / e

    return solve_ivp(slopes, (0, times[-1]), start, "DOP853", times, rtol=1e-11, atol=1e-30).y


@pytest.mark.parametrize(
    ("cell", "constants"),
    [
        ({}, (10, 2, 0, 0.314, 8)),
        ({"Z": 100, "h": 1, "structure": "cascade"}, (100, 1, 0, 0.314, 8)),
        ({"h": 1.2, "interference": 1, "metabolism": "vertebrate"}, (10, 1.2, 1, 0.88, 4)),
    ],
)
def test_every_output_is_that_of_a_plain_reading(cell, constants):
    cell = cell | {"n": 10, "C": 0.2, "t_end": 100, "start": 0.4, "threshold": 1e-3}
    found = MODEL.simulate(Parameters(**cell), Streams(KEY, 0, 3))
    for i, eats in enumerate(draw_webs(Parameters(**cell), Streams(KEY, 0, 3))[0]):
        B = plainly(eats, np.full(10, 0.4), np.linspace(50, 100, 250), *constants)
        total = B.sum(axis=0)
        expected = {
            "persistence": (B[:, -1] > 1e-3).mean(),
            "biomass": total.mean(),
            "cv_total": total.std() / total.mean(),
            "cv_species": B.std(axis=1).sum() / total.mean(),
            "species": 10,
            "links": eats.sum(),
            "basal": (eats.sum(axis=1) == 0).sum(),
        }
        for name, value in expected.items():
            assert_allclose(found[name][i], value, rtol=1e-4, atol=1e-6, err_msg=name)


def test_a_chain_comes_to_its_equilibrium(chain):
    found = MODEL.simulate(Parameters(start=0.5, t_end=500, **chain), Streams(KEY, 0, 1))
    assert_allclose(found["abundance"][0, 1], 0.5 / np.sqrt(7), rtol=1e-4)
    assert_allclose(found["abundance"][0], [0.650538, 0.188982, 0.416524], rtol=1e-4)
    assert found["max_level"] == 3


def test_slopes_agree_with_those_of_bioenergetic_food_webs_jl():
    B, producer = np.array([0.2, 0.4, 0.1]), np.array([0, 1.0, 0])
    w, x, e = np.outer(1 - producer, producer), 0.314 * (1 - producer), 0.85 - 0.4 * producer
    slopes = B * per_capita_growth(0, np.log(B), w, producer, x, e, 8, 1, 0)
    assert_allclose(slopes, [0.16048889, -0.5042963, 0.08024444], rtol=1e-7)


@pytest.mark.parametrize(
    ("h", "Z", "expected", "error"),
    [(2, 1, 0.676, 0.019), (2, 100, 0.939, 0.008), (1, 100, 0.596, 0.012)],
)
def test_persistence_is_that_of_a_separate_implementation(h, Z, expected, error):
    assert_mean(simulate(MODEL, 64, h=h, Z=Z)["persistence"], expected, error)


def test_blocks_do_not_matter():
    assert_blocks_do_not_matter(MODEL, 17, n=10, C=0.2, h=1, t_end=50)


def test_replay_follows_the_same_replicate():
    details, found = replay(MODEL, 2, t_end=100), simulate(MODEL, 3, t_end=100)
    assert details["interactions"].sum() == found["links"][2]
    assert_allclose(details["trajectory"][1000:].sum(axis=1).mean(), found["biomass"][2], rtol=1e-2)


def test_a_web_that_is_never_drawn_says_so(monkeypatch):
    monkeypatch.setattr("ecosweep.ecology.food_webs.MOST_DRAWS", 8)
    found = simulate(MODEL, 2, n=60, C=0.01, t_end=1)
    assert (found["status"] == Status.NO_DRAW).all()
    assert np.isnan(found["persistence"]).all()


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [("a,b\nb,a\n", "no producer.*second"), ("a,b\nc,c\na,c\n", 'to "c".*wrong way round')],
)
def test_a_web_that_no_producer_feeds_is_told_so(chain, pairs, cause):
    chain["web"].write_text(pairs)
    with pytest.raises(InputError, match=cause):
        Parameters(**chain)


def test_parameters_that_would_be_ignored_or_guessed_are_refused(chain):
    with pytest.raises(ValueError, match="web needs consumers"):
        Parameters(web=chain["web"])
    with pytest.raises(ValueError, match="n has no use with web"):
        Parameters(n=5, **chain)
    with pytest.raises(ValueError, match="consumers has no use without web"):
        Parameters(consumers="rows")


def test_a_cube_names_the_species_of_a_file_and_counts_those_of_a_random_web(chain, tmp_path):
    def run(**fixed):
        sweep = {"model": "food_web", "axes": {"Z": [1, 10]}, "fixed": fixed, "replicates": 2}
        return ecosweep.run(sweep, tmp_path / "results", cores=1, picture=False)

    assert list(run(**chain)["abundance"]["species"]) == ["fox", "hare", "grass"]
    assert (run(t_end=10)["species"] == 20).all()
