import itertools
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov
from support.replicates import assert_blocks_do_not_matter, assert_mean, replay, simulate

import ecosweep
from ecosweep.contract import Status
from ecosweep.errors import InputError, InputWarning
from ecosweep.models.glv import MODEL, Parameters
from ecosweep.sweep.spec.sweep_file import read_sweep

pytestmark = pytest.mark.filterwarnings("error")

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
MEADOW = {"matrix": EXAMPLES / "meadow.csv", "convention": "effect", "growth": "growth"}
NAMES = ["fescue", "clover", "plantain", "yarrow", "thistle"]
TABLE = np.loadtxt(MEADOW["matrix"], delimiter=",", skiprows=2, usecols=range(1, 7))
A, R = TABLE[:, :5], TABLE[:, 5]
GRASSLAND = "fescue+clover+plantain+yarrow"


@pytest.fixture
def given(tmp_path):
    """The parameters that name a file of this matrix."""

    def write(values, names=(), convention="effect"):
        path = tmp_path / "matrix.csv"
        np.savetxt(path, values, "%+.17e", ",", header=",".join(names), comments="")
        return {"matrix": path, "convention": convention}

    return write


def one(**parameters):
    return {name: values[0] for name, values in simulate(MODEL, 1, **parameters).items()}


def plain_verdict(members):
    """Abundances, and whether they are feasible, stable and uninvadable, by NumPy alone."""
    x, among = np.zeros(5), A[np.ix_(members, members)]
    x[members] = np.linalg.solve(among, -R[members])
    feasible = (x[members] > 1e-9).all()
    stable = feasible and np.linalg.eigvals(x[members, None] * among).real.max() < 0
    return x, feasible, stable, stable and (np.delete(R + A @ x, members) < 1e-9).all()


def test_every_subset_is_judged_as_numpy_judges_it(tmp_path):
    cube = ecosweep.run(EXAMPLES / "meadow_subsets.yaml", out=tmp_path, cores=1).load()
    assert cube.sizes["members"] == 31
    assert cube.species.values.tolist() == NAMES
    for size in range(1, 6):
        for members in map(list, itertools.combinations(range(5), size)):
            found = cube.sel(members="+".join(NAMES[i] for i in members), replicate=0)
            x, *verdict = plain_verdict(members)
            assert [found.feasible, found.stable, found.uninvadable] == verdict
            assert_allclose(found.abundance, x if verdict[0] else np.nan)
    ends = cube.members[cube.uninvadable.sel(replicate=0)]
    assert ends.values.tolist() == ["yarrow+thistle", GRASSLAND]


def test_the_metrics_use_the_members_own_growth_rates():
    found = one(**MEADOW, members=GRASSLAND, sigma=0.2, rho=0.3)
    among, r = A[:4, :4], R[:4]
    x = np.linalg.solve(among, -r)
    noise = 0.2**2 * np.outer(x, x) * (0.3 + 0.7 * np.eye(4))
    covariance = solve_continuous_lyapunov(x[:, None] * among, -noise)
    assert_allclose(found["cv_total"], np.sqrt(covariance.sum()) / x.sum())
    pressed = [np.linalg.solve(among, -r * (1 + 1e-6 * unit)).sum() for unit in np.eye(4)]
    assert_allclose(found["press_shift"], abs(np.log(pressed / x.sum())).mean() / 1e-6, rtol=1e-5)


def test_the_member_that_comes_first_in_the_matrix_is_removed():
    x = np.linalg.solve(A[1:4, 1:4], -R[1:4])
    rest = solve_ivp(lambda _, y: y * (R[2:4] + A[2:4, 2:4] @ y), (0, 500), x[1:], rtol=1e-9)
    found = one(**MEADOW, members="yarrow+plantain+clover")
    assert_allclose(found["removal_ratio"], rest.y[:, -1].sum() / x.sum(), rtol=1e-5)


def test_a_single_member_is_a_logistic_population():
    found = one(**MEADOW, members="yarrow")
    assert_allclose(found["abundance"], [0, 0, 0, 0.5 / 0.7, 0])
    assert_allclose([found["lambda_max"], found["cv_total"]], [-0.5, 0.1 / np.sqrt(2 * 0.5)])
    assert (found["removal_ratio"], found["species_lost"]) == (0, 0)


def test_an_invader_that_exactly_breaks_even_cannot_grow(given):
    # Rounding leaves its growth rate a little above 0 at some of these scales.
    for scale in np.arange(1, 20) / 10:
        assert one(**given([[-scale, -1], [-scale, -2]]), growth=0.3, members="1")["uninvadable"]


def test_a_singular_matrix_is_marked(given):
    found = one(**given([[-1, -1], [-1, -1]]))
    assert (found["status"], found["feasible"], found["uninvadable"]) == (Status.SINGULAR, 0, 0)


def test_convention_and_transpose_undo_the_way_a_file_was_written(given):
    usual = simulate(MODEL, 5, **given(A))
    other = simulate(MODEL, 5, **given(-A.T, convention="competition"), transpose=True)
    for name, values in usual.items():
        assert_array_equal(other[name], values)


@pytest.mark.parametrize(("per_time", "per_mass"), [(1e-30, 1), (1, 1e-30), (1e15, 1e15)])
def test_units_change_no_verdict(given, per_time, per_mass):
    usual = one(**given(A), members="2+3+4")
    scaled = one(**given(A * per_time * per_mass), growth=per_time, members="2+3+4")
    assert usual["stable"]
    for name in ("stable", "uninvadable", "synchrony", "press_shift", "removal_ratio"):
        assert_allclose(scaled[name], usual[name])


def test_noise_is_the_relative_standard_deviation_of_an_interaction(given):
    # A lone species is feasible while 1 + noise z is positive, which for z > -1 is 84.13%.
    found = simulate(MODEL, 4000, **given([[-3]]), noise=1)
    assert_mean(found["feasible"].astype(float), 0.8413, 0)


def test_noise_leaves_zeros_alone_and_is_shared_by_the_subsets(given):
    parameters = given([[-1, 0, -0.1], [-0.2, -1, -0.3], [-0.4, -0.5, -1]]) | {"noise": 0.1}
    whole = replay(MODEL, 7, **parameters)["interactions"]
    assert (whole[0, 1], whole[1, 0] != -0.2) == (0, True)
    assert_array_equal(replay(MODEL, 7, **parameters, members="2+3")["interactions"], whole[1:, 1:])


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_replicate_is_the_same_in_any_block(noise):
    assert_blocks_do_not_matter(MODEL, **MEADOW, members=GRASSLAND, noise=noise)


def test_a_replay_returns_to_the_simulated_equilibrium():
    parameters = MEADOW | {"members": "thistle+yarrow", "noise": 0.05}
    details, x = replay(MODEL, 3, **parameters), simulate(MODEL, 4, **parameters)["abundance"][3]
    assert details["species"] == ["yarrow", "thistle"]
    assert_allclose(details["equilibrium"], x[3:])
    assert_allclose(details["trajectory"][-1], x[3:], rtol=0.02)


@pytest.mark.parametrize("members", ["yarrow+clover", " Clover + YARROW", ["yarrow", "clover"]])
def test_a_community_has_one_spelling(members):
    assert Parameters(**MEADOW, members=members).members == "clover+yarrow"


def test_every_species_listed_is_the_default():
    assert vars(Parameters(**MEADOW, members=NAMES[::-1])) == vars(Parameters(**MEADOW))


def test_names_may_hold_a_plus(given):
    parameters = given(-np.eye(3), ["CD4+", "CD4", "N + P"])
    subsets = MODEL.expand("members", "all_subsets", parameters)
    present = {tuple(one(**parameters, members=members)["abundance"]) for members in subsets}
    assert present == set(itertools.product([0, 1], repeat=3)) - {(0, 0, 0)}


@pytest.mark.parametrize("members", ["a+b", "b+a"])
def test_members_that_can_be_read_in_two_ways_are_refused(given, members):
    with pytest.raises(ValidationError, match=r'may be "a\+b", or "a" and "b"'):
        Parameters(**given(-np.eye(3), ["a", "b", "a+b"]), members=members)


def test_a_species_cannot_be_called_all(given):
    with pytest.raises(ValidationError, match='reserves the word "all"'):
        Parameters(**given(-np.eye(2), ["some", "all"]))


def test_too_many_subsets_are_refused_before_they_are_listed(given):
    with pytest.raises(InputError, match="1,099,511,627,775 cells is past the limit"):
        MODEL.expand("members", "all_subsets", given(-np.eye(40)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"members": "clover+yarow"}, 'has "yarow".*Did you mean "yarrow"'),
        ({"members": "clover+"}, 'has ""'),
        ({"members": "clover+clover"}, '"clover" twice'),
        ({"members": "all_subsets"}, "only under axes"),
        ({"growth": "grwth"}, 'not a number, a file, or a column.*Did you mean "growth"'),
        ({"growth": Path("gone.csv")}, "there is no file"),
        ({"matrix": "~$meadow.csv"}, "there is no file"),
        ({"rho": -0.5}, "among 5 species, rho cannot be below -1/4"),
    ],
)
def test_a_faulty_parameter_is_told_why(change, message):
    with pytest.raises(ValidationError, match=message):
        Parameters(**MEADOW | change)


def test_numbers_too_large_to_square_are_refused(given):
    with pytest.raises(ValidationError, match="Choose units"):
        Parameters(**given(A), growth=1e200)


def test_a_fault_in_the_file_is_found_on_validation(given):
    with pytest.raises(InputError, match=r"matrix\.csv:2: .*never taken for zero"):
        Parameters(**given([[-1, 0], [np.nan, -1]]))


@pytest.mark.parametrize(
    ("diagonal", "convention", "hint"),
    [
        ([1, 1], "effect", "convention: competition"),
        ([-1, 0], "competition", "convention: effect"),
        ([-1, 1], "effect", '"2" does here. Check the sign'),
    ],
)
def test_a_diagonal_that_contradicts_the_convention_draws_a_warning(
    given, diagonal, convention, hint
):
    with pytest.warns(InputWarning, match=hint):
        Parameters(**given(np.diag(diagonal), convention=convention))


def test_a_column_that_is_left_out_draws_a_warning():
    with pytest.warns(InputWarning, match='set "growth: growth"'):
        Parameters(**MEADOW | {"growth": 1})


@pytest.mark.parametrize(
    ("growth", "kind", "r"),
    [(2, float, [2, 2]), ("2e0", float, [2, 2]), ("RATE", str, [3, 4]), ("r.csv", Path, [6, 5])],
)
def test_growth_is_a_path_only_if_it_is_a_file(tmp_path, monkeypatch, growth, kind, r):
    (tmp_path / "A.csv").write_text(",,,rate\na,-1,0,3\nb,0,-1,4\n,a,b,\n")
    (tmp_path / "r.csv").write_text("b,5\na,6\n")
    written = {"matrix": "A.csv", "convention": "effect", "growth": growth, "members": "b+a"}
    p = Parameters.model_validate(written, context={"folder": tmp_path})
    assert isinstance(p.growth, kind)

    # A worker validates the values again, in a folder that may hold anything.
    (tmp_path / "rate").write_text("7\n8\n")
    monkeypatch.chdir(tmp_path)
    values = pickle.loads(pickle.dumps(vars(p)))
    assert vars(Parameters(**values)) == vars(p)
    assert one(**values)["abundance"].tolist() == r


def test_a_file_named_like_a_column_is_ambiguous(tmp_path):
    (tmp_path / "growth").write_text("1\n" * 5)
    with pytest.raises(ValidationError, match="both a column and a file"):
        Parameters.model_validate(MEADOW, context={"folder": tmp_path})


def test_new_bytes_in_either_file_make_a_new_cell_with_new_values(tmp_path, given):
    rates, keys = tmp_path / "r.csv", []
    for a, r in [(-1, 1), (-2, 1), (-2, 3), (-1, 1)]:
        rates.write_text(f"{r}")
        fixed = given([[a]]) | {"growth": str(rates)}
        for path in (rates, fixed["matrix"]):
            os.utime(path, (0, 0))
        keys.append(read_sweep({"model": "glv", "fixed": fixed}).cells[0].key)
        assert one(**fixed)["biomass"] == -r / a
    assert [keys.index(key) for key in keys] == [0, 1, 2, 0]


@pytest.mark.parametrize(
    ("matrix", "doubt"),
    [([[0, 0.5], [-2, 0]], "the diagonal is zero"), ([[1, 1], [0, 1]], "0 or 1.*food_web")],
)
def test_a_matrix_that_looks_like_something_else_draws_a_warning(matrix, doubt):
    with pytest.warns(InputWarning, match=doubt):
        Parameters(matrix=np.array(matrix), convention="competition")
