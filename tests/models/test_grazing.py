import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy import stats
from support import plain_grazing
from support.replicates import KEY, assert_blocks_do_not_matter, assert_mean, replay, simulate

from ecosweep.contract import Status
from ecosweep.models.grazing import MODEL, Parameters, draw_webs
from ecosweep.numerics.streams import Streams


def webs(count, **parameters):
    return draw_webs(Parameters(**parameters), Streams(KEY, 0, count))


@pytest.mark.parametrize(
    ("n", "links", "expected", "error"),
    [
        (2, 0, 0.983, 0.007),
        (3, 0, 0.771, 0.006),
        (4, 0, 0.766, 0.005),
        (5, 0, 0.844, 0.004),
        (8, 0, 1.096, 0.004),
        (12, 0, 1.277, 0.003),
        (4, 3, 0.393, 0.011),
        (5, 2, 0.559, 0.011),
        (5, 6, 0.279, 0.008),
    ],
)
def test_the_mean_log_ratio_is_that_of_a_separate_implementation(n, links, expected, error):
    outputs = simulate(MODEL, 4000, n=n, links=links)
    assert (outputs["status"] == Status.OK).mean() > 0.99
    assert_mean(np.log(outputs["biomass_ratio"]), expected, error)


def test_one_draw_in_four_hundred_passes_at_twelve_species():
    assert_mean(webs(2000, n=12)[2], 1 / 0.0026, 8)


def test_a_single_plant_has_the_closed_form():
    A, _, _ = webs(100, n=2, growth=2, death=0.1)
    outputs = simulate(MODEL, 100, n=2, growth=2, death=0.1)
    assert_allclose(outputs["biomass_ratio"], (2 / -A[:, 0, 0]) / (0.1 / A[:, 1, 0]), rtol=1e-12)
    assert not outputs["diversity_with"].any()


def test_outputs_are_those_of_a_plain_reading_of_the_same_webs():
    outputs = simulate(MODEL, 60, n=6, links=5)
    assert outputs["plants_lost"].max() >= 2
    for k, A in enumerate(webs(60, n=6, links=5)[0]):
        X = np.linalg.solve(A, [-1, -1, -1, -1, -1, 0.2])
        assert X.min() > 0
        assert np.linalg.eigvals(X[:, None] * A).real.max() < 0
        end = plain_grazing.end_state(1, A[:-1, :-1], X[:-1])
        expected = {
            "biomass_ratio": end.sum() / X[:-1].sum(),
            "diversity_with": plain_grazing.diversity(X[:-1]),
            "diversity_without": plain_grazing.diversity(end),
            "plants_lost": (end < 1e-20).sum(),
        }
        for name, value in expected.items():
            assert outputs[name][k] == pytest.approx(value, abs=1e-6), name


def test_accepted_webs_are_distributed_as_in_a_plain_reading():
    A, _, draws = webs(3000, n=5, links=2)
    expected, _ = plain_grazing.draw_webs(np.random.default_rng(0), 20_000, 5, 2)
    assert ((A[:, :4, :4] != 0).sum(axis=(1, 2)) == 4 + 2 * 2).all()
    assert_mean(draws, 20_000 / len(expected), 0.1)
    for i, j in np.ndindex(5, 5):
        assert stats.ks_2samp(A[:, i, j], expected[:, i, j]).pvalue > 1e-4


def test_an_arrangement_fixes_who_competes():
    A, _, _ = webs(20, n=5, arrangement="2-1, 2-4")
    assert ((A[:, :4, :4] != 0) == [[1, 1, 0, 0], [1, 1, 0, 1], [0, 0, 1, 0], [0, 1, 0, 1]]).all()


def test_a_value_does_not_depend_on_the_block():
    assert_blocks_do_not_matter(MODEL, n=6, links=7)


def test_a_hopeless_redraw_ends_as_no_draw():
    outputs = simulate(MODEL, 3, n=3, death=1000, limitation_min=0.5, max_draws=1001)
    assert outputs.pop("status").tolist() == [Status.NO_DRAW] * 3
    assert outputs.pop("draws").tolist() == [1001] * 3
    assert np.isnan(list(outputs.values())).all()
    assert np.isnan(replay(MODEL, 0, n=3, benefit_min=0, benefit_max=0)["trajectory"]).all()


def test_max_draws_only_cuts_off_the_replicates_that_need_more():
    free, capped = simulate(MODEL, 200, n=8), simulate(MODEL, 200, n=8, max_draws=11)
    expected = np.where(free["draws"] <= 11, free["biomass_ratio"], np.nan)
    np.testing.assert_array_equal(capped["biomass_ratio"], expected)


def test_plants_that_replace_one_another_for_ever_do_not_converge():
    outputs = simulate(MODEL, 2000, n=6, links=10)
    endless = outputs["status"] == Status.NOT_CONVERGED
    assert 0 < endless.mean() < 0.01
    assert np.isnan(outputs["biomass_ratio"][endless]).all()
    assert np.isnan(outputs["plants_lost"][endless]).all()
    assert np.isfinite(outputs["diversity_with"]).all()


def test_a_replay_runs_from_the_grazed_state_to_the_end_state():
    shown, outputs = replay(MODEL, 7, n=5, links=3), simulate(MODEL, 1, 7, n=5, links=3)
    grazed, end = shown["equilibrium"][:-1], shown["end_state"]
    assert end.sum() / grazed.sum() == pytest.approx(outputs["biomass_ratio"].item(), rel=1e-14)
    assert_allclose(shown["trajectory"][[0, -1]], [[*grazed, 0], end], atol=1e-3)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"links": 4}, "n = 4 allows at most 3"),
        ({"links": 1, "arrangement": "1-2"}, "not both"),
        (
            {"arrangement": "1-4"},
            '"1-4" in arrangement is not a pair, such as 1-2, of plants 1 to 3',
        ),
        ({"arrangement": "2-2"}, '"2-2" in arrangement'),
        ({"arrangement": "1 2"}, '"1" in arrangement'),
        ({"arrangement": "1-2 2-1"}, "the pair 2-1 twice"),
        ({"benefit_min": 0.2}, "benefit_min is above benefit_max"),
    ],
)
def test_an_impossible_structure_is_refused_with_its_cause(parameters, message):
    with pytest.raises(ValidationError, match=message):
        Parameters(n=4, **parameters)
