import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.replicates import KEY, assert_blocks_do_not_matter, assert_mean, replay, simulate

import ecosweep
from ecosweep.build.cubes import remarks
from ecosweep.build.results import Results
from ecosweep.contract import Status
from ecosweep.ecology import food_webs
from ecosweep.errors import InputError
from ecosweep.models.food_web import MODEL, Parameters, draw_webs, per_capita_growth
from ecosweep.numerics.streams import Streams
from ecosweep.sweep.spec.sweep_file import read_sweep

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def chain(tmp_path):
    (tmp_path / "chain.csv").write_text("predator,prey\nfox,hare\nhare,grass\n")
    return {"web": tmp_path / "chain.csv", "consumers": "first"}


def plain_slopes(eats, Z, h, c, a, y):
    """The equations as printed, in B itself."""
    prey = eats.sum(axis=1)
    w = eats / np.maximum(prey, 1)[:, None]
    level = np.linalg.solve(np.eye(len(w)) - w, np.ones(len(w)))
    r, e = prey == 0, np.where(prey == 0, 0.45, 0.85)
    x = (prey > 0) * a * Z ** (-(level - 1) / 4)

    def slopes(t, B):
        F = w * abs(B) ** h / (0.5**h * (1 + c * B) + w @ abs(B) ** h)[:, None]
        return r * (1 - B) * B - x * B + x * y * B * F.sum(axis=1) - (x * y * B) @ F / e

    return slopes


def plainly(eats, start, times, *constants):
    slopes = plain_slopes(eats, *constants)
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
    [warning] = warnings_of(2, n=60, C=0.01, t_end=1, identical="replace")
    assert warning.startswith("No viable web was found for 2 of 2")


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ("a,b\nb,a\n", '"a", "b" eat only each other: a closed loop.*`leave_out`.$'),
        ("a,b\nb,d\nc,e\ne,c\nf,c\n", '"c", "e" eat only each other.*3 of the 6.*`leave_out`.$'),
        ("a,b\nc,c\na,c\n", '"c" eats only itself.*wrong way round: set "consumers: second"'),
        ("predator,prey\na,b\nc,c\na,c\n", '"c" eats only itself.*`leave_out`.$'),
    ],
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


def outputs_of(count, **cell):
    return MODEL.simulate(Parameters(**cell), Streams(KEY, 0, count))


def warnings_of(count, **cell):
    found = outputs_of(count, **cell)
    concerns = (check(Parameters(**cell), found) for check in MODEL.checks)
    return [concern.text for concern in concerns if concern]


def test_immediate_extinction_is_that_of_a_plain_reading():
    cell = {"n": 10, "C": 0.2, "h": 1, "t_end": 150, "start": 0.4, "threshold": 1e-3}
    found = outputs_of(4, extinction="immediate", **cell)
    assert (found["persistence"] != outputs_of(4, **cell)["persistence"]).any()
    for i, eats in enumerate(draw_webs(Parameters(**cell), Streams(KEY, 0, 4))[0]):
        slopes, times = plain_slopes(eats, 10, 1, 0, 0.314, 8), np.linspace(75, 150, 250)
        t, B, totals = 0, np.full(10, 0.4), []
        while t < 150:

            def falls(t, y, alive=B > 0):
                return y[alive].min() - 1e-3

            falls.terminal = True
            options = {"events": falls, "dense_output": True, "rtol": 1e-10, "atol": 1e-14}
            part = solve_ivp(slopes, (t, 150), B, "DOP853", **options)
            totals += [part.sol(s).sum() for s in times if t < s <= part.t[-1]]
            t, B = part.t[-1], part.y[:, -1] * (part.y[:, -1] > 1.000001e-3)
        assert found["persistence"][i] == (B > 0).mean()
        assert_allclose(found["biomass"][i], np.mean(totals), rtol=1e-3)


def test_a_web_that_starts_below_the_threshold_is_lost_at_once(chain):
    found = outputs_of(1, extinction="immediate", start=1e-7, **chain)
    assert (found["persistence"], found["biomass"], found["status"]) == (0, 0, Status.OK)


def test_blocks_do_not_matter_with_the_stricter_options():
    options = {"extinction": "immediate", "identical": "replace", "C_tolerance": 0.03}
    assert_blocks_do_not_matter(MODEL, 5, n=10, C=0.2, h=1, t_end=50, threshold=0.01, **options)


@pytest.mark.parametrize("structure", ["niche", "cascade"])
@pytest.mark.parametrize("identical", ["keep", "replace"])
def test_stricter_webs_are_viable_and_as_asked(structure, identical):
    p = Parameters(C=0.1, structure=structure, identical=identical, C_tolerance=0.03)
    webs, found = draw_webs(p, Streams(KEY, 0, 30))
    assert found.all()
    assert food_webs.is_viable(webs, 0.1).all()
    assert set(webs.sum(axis=(1, 2))) == {39, 40, 41}
    distinct = [len(np.unique(np.hstack([eats, eats.T]), axis=0)) for eats in webs]
    assert (min(distinct) == 20) == (identical == "replace")


def test_a_tolerance_that_no_number_of_links_meets_is_refused():
    with pytest.raises(ValueError, match=r"n = 5 and C within 0\.0022 of 0\.22"):
        Parameters(n=5, C=0.22, C_tolerance=0.01)


def test_a_connectance_far_from_that_asked_for_has_a_warning_with_a_way_out():
    sparse = {"n": 20, "C": 0.05, "Z": 1, "t_end": 100}
    [warning] = warnings_of(16, **sparse)
    assert re.search(r"connectance of 0\.05\d+, which is 1\d% above C=0\.05.*C_tolerance", warning)
    assert not warnings_of(2, C_tolerance=0.03, **sparse)


@pytest.mark.parametrize(("t_end", "share"), [(300, 1), (500, 0.5), (4000, 0.5), (4300, 0)])
def test_too_slow_counts_the_consumers_that_cannot_starve(chain, t_end, share):
    """The hare needs ln(0.5 / 1e-6) / 0.0314 = 418, and the fox ten times as long."""
    assert outputs_of(1, Z=1e4, start=0.5, t_end=t_end, **chain)["too_slow"] == share


def test_each_way_out_of_the_starvation_warning_ends_it(chain):
    cell = {"Z": 1e4, "start": 0.5, **chain}
    [warning] = warnings_of(1, **cell)
    assert warning.startswith("50% of the consumers could not starve")
    assert warning.endswith("t_end=4200 or threshold=0.00094.")
    assert not warnings_of(1, t_end=4200, **cell)
    assert not warnings_of(1, threshold=0.00094, **cell)
    assert "threshold above 0" in warnings_of(1, threshold=0, **cell)[0]
    assert "more than t_end can be" in warnings_of(1, **cell | {"Z": 1e12, "threshold": 1e-300})[0]


def test_a_run_warns_once_and_names_the_worst_cell(chain, tmp_path):
    sweep = {"model": "food_web", "axes": {"Z": [1, 1e4, 1e6, 1e5]}, "fixed": chain}
    cube = ecosweep.run(sweep, tmp_path, cores=1, picture=False)
    [warning] = json.loads(cube.attrs["model_warnings"])
    assert re.fullmatch(r"At Z=1000000.0: 50% .* worst of 3 such cells among 4\.", warning)
    [said] = remarks(read_sweep(sweep), Results(tmp_path))
    assert said.endswith(warning)
