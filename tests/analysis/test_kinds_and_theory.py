import numpy as np
import pytest
from matplotlib.figure import Figure
from support.cubes import make_cube, varied_cube

import ecosweep
from ecosweep.analysis import clouds
from ecosweep.analysis.picture import draw_picture
from ecosweep.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
rng = np.random.default_rng(0)


def may():
    """With derived values of no, one and two dimensions."""
    n, K = np.array([25, 100]), np.linspace(0.5, 1.5, 6)
    rate = K[:, None] - 1 + rng.normal(0, 0.1, (2, 6, 8))
    coords = {
        "C": 0.25,
        "root": ((), 0.5, {"expression": "sqrt(C)"}),
        "links": ("n", n * 0.25, {"expression": "n * C"}),
        "away": ("K", (K - 1) ** 2, {"expression": "(K - 1) ** 2"}),
        "sigma": (("n", "K"), K / np.sqrt(n / 4)[:, None], {"expression": "K / sqrt(links)"}),
    }
    return make_cube({"n": n, "K": K}, {"rate": rate, "stable": rate < 0}, coords)


def logistic_map():
    r, x = np.array([2.5, 3.2]), np.full(2, 0.3)
    orbit = np.transpose([x := r * x * (1 - x) for _ in range(500)])[:, None, -50:]
    orbit[0, 0, 1:] = np.nan
    return make_cube({"r": r}, {"kind": [["point"], ["cycle"]], "peaks": (("peak",), orbit)})


def drawn(cube, **plot):
    draw_picture(figure := Figure(), cube, plot)
    return figure


def note(figure):
    return " ".join(figure.get_supxlabel().split())


def lines(figure, gid="theory", panel=0):
    return [line.get_xydata().T for line in figure.axes[panel].lines if line.get_gid() == gid]


def dots(figure):
    return np.asarray(figure.axes[0].collections[0].get_offsets()).T


def test_unused_derived_values_change_nothing():
    cube = may()
    bare = cube.drop_vars(["root", "links", "away", "sigma"])
    assert len(lines(drawn(cube), None)) == 2
    np.testing.assert_array_equal(lines(drawn(cube), None), lines(drawn(bare), None))


@pytest.mark.parametrize("plot", [{}, {"hue": "n"}, {"hue": "links"}])
def test_a_value_derived_from_two_axes_can_be_x(plot):
    cube = may()
    for (x, y), n in zip(lines(drawn(cube, x="sigma", **plot), None), [25, 100], strict=True):
        np.testing.assert_allclose(x, cube["K"] / np.sqrt(n / 4))
        np.testing.assert_allclose(y, cube["rate"].sel(n=n).mean("replicate"))


def test_an_output_as_x_pairs_each_replicate():
    a = rng.random((3, 40))
    cube = make_cube({"n": [1, 2, 3]}, {"a": a, "b": a**2})
    figure = drawn(cube, x="a", theory="a ** 2")
    (curve,) = lines(figure)
    for x, y in dots(figure), curve:
        np.testing.assert_allclose(y, x**2)
    assert sorted(dots(figure)[0]) == sorted(a.ravel())


def test_points_of_an_array_show_the_branches_of_the_logistic_map():
    r, x = dots(drawn(logistic_map(), kind="points"))
    cycle = (4.2 + np.array([-1, 1]) * np.sqrt(0.2 * 4.2)) / 6.4
    np.testing.assert_allclose(x[r == 2.5], [1 - 1 / 2.5])
    np.testing.assert_allclose(np.sort(x[r == 3.2]), np.repeat(cycle, 25))


def test_thinned_points_are_counted_and_keep_both_branches(monkeypatch):
    monkeypatch.setattr(clouds, "MOST_VALUES", 50)
    figure = drawn(logistic_map().isel(replicate=[0, 0, 0]), kind="points")
    assert "first 1 of 3 replicates. Thinned to 25 of 50 values along peak" in note(figure)
    r, x = dots(figure)
    assert len(set(x[r == 3.2].round(6))) == 2


def test_replicates_stay_nearest_to_their_own_value_of_x():
    cube = make_cube({"n": [1, 2, 4]}, {"y": np.repeat([[1.0], [2], [4]], 30, axis=1)})
    x, y = dots(drawn(cube, kind="points"))
    assert len(set(x)) == 90
    assert abs(x - y).max() < 0.5


def test_a_kind_overrules_the_default():
    cube = may()
    mesh = drawn(cube, kind="map", y="rate").axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array(), cube["rate"].mean("replicate"))
    fine = make_cube({"a": range(12), "b": range(20)}, {"y": rng.random((12, 20, 2))})
    assert len(drawn(fine, kind="line").axes[0].lines) == 7


def test_a_histogram_of_very_many_replicates_says_how_many_it_shows(monkeypatch):
    monkeypatch.setattr("ecosweep.analysis.picture.MOST_BINNED", 20)
    figure = drawn(make_cube({}, {"y": np.linspace(0, 1, 50)}))
    assert "50 replicates. Histograms are of the first 20." in note(figure)
    assert figure.axes[0].patches[0].get_data().values.sum() == 20


def test_the_cells_of_a_histogram_share_their_bins():
    figure = drawn(may().isel(n=0), kind="histogram", y="rate", theory="K - 1")
    bars = [patch.get_data() for patch in figure.axes[0].patches]
    assert {(bar.values.sum(), *bar.edges[[0, -1]]) for bar in bars} == {
        (8, *bars[0].edges[[0, -1]])
    }
    np.testing.assert_allclose([x[0] for x, _ in lines(figure)], np.linspace(-0.5, 0.5, 6))


def test_theory_is_drawn_finely_and_once_for_each_value_that_it_depends_on():
    figure = drawn(may(), x="K", hue="n", theory=["σ", "k - 1"])
    *sigmas, (K, rate) = lines(figure)
    np.testing.assert_allclose(rate, K - 1)
    for (K, sigma), n in zip(sigmas, [25, 100], strict=True):
        assert len(K) >= 400
        np.testing.assert_allclose(sigma, K / np.sqrt(n / 4))
    assert "Dashed (theory): σ. Dotted (theory): k - 1." in note(figure)


def test_theory_follows_the_panel():
    ((_, y),) = lines(drawn(may(), x="K", col="n", theory="n * root"), panel=1)
    assert set(y) == {50}


def test_a_condition_steps_where_it_changes_even_against_a_derived_x():
    figure = drawn(may(), x="sigma", y="stable", theory="K < 1")
    for (sigma, holds), n in zip(lines(figure), [25, 100], strict=True):
        ends = sigma[holds == 1].max(), sigma[holds == 0].min()
        np.testing.assert_allclose(ends, 1 / np.sqrt(n / 4), rtol=1e-6)


def test_theory_has_a_gap_where_it_has_no_value():
    ((K, y),) = lines(drawn(may(), theory="sqrt(K - 1)"))
    assert (np.isnan(y) == (K < 1)).all()


def test_a_pole_does_not_flatten_the_data():
    assert np.ptp(drawn(may(), theory="0.1 / (K - 1)").axes[0].get_ylim()) < 5


def test_a_condition_is_a_boundary_on_a_map():
    ((K, n),) = lines(drawn(may(), kind="map", theory="sigma < 0.25"))
    np.testing.assert_allclose(K / np.sqrt(n / 4), 0.25, rtol=1e-6)


def test_theory_is_drawn_at_the_cases_where_other_parameters_vary():
    a, b = rng.random((2, 20))
    coords = {"a": ("case", a), "b": ("case", b)}
    cube = make_cube({"case": list(map(str, range(20)))}, {"y": (a + b)[:, None]}, coords)
    ((x, y),) = lines(drawn(cube, theory="a + b"))
    np.testing.assert_allclose([x, y], [np.sort(a), (a + b)[np.argsort(a)]])


def test_replicates_that_were_not_run_are_not_counted():
    cube = make_cube({"n": [1, 2]}, {"y": [[1, 2, np.nan], [1, 2, 3]]}, status=[[0, 0, 1], [0] * 3])
    cube["status"].attrs.update(flag_values=[0, 1], flag_meanings="ok not_run")
    assert note(drawn(cube)) == "Means of 2 to 3 replicates, with 95% intervals."


def test_python_takes_kind_and_theory():
    assert len(lines(ecosweep.plot(may(), kind="points", theory=("K - 1", "0")))) == 2


@pytest.mark.parametrize(
    ("cube", "plot", "message"),
    [
        (may(), {"kind": "lines"}, 'Did you mean "line"'),
        (may(), {"kind": "line", "x": "rate"}, "kind: points"),
        (may(), {"kind": "map", "x": "sigma", "hue": "n"}, "no side of a map"),
        (may().isel(n=0), {"kind": "map"}, "two axes"),
        (may().isel(n=0, K=0), {"kind": "line"}, "kind: histogram"),
        (may(), {"kind": "histogram", "x": "K"}, "Make K the hue"),
        (may(), {"kind": "histogram", "theory": "K < 1"}, "not the condition"),
        (may(), {"hue": "sigma"}, "varies with n and K"),
        (may(), {"x": "root"}, "not swept"),
        (may(), {"theory": "sigm"}, 'Did you mean "sigma"'),
        (may(), {"theory": "K ^ 2"}, "power"),
        (logistic_map(), {"kind": "points", "y": "kind"}, "is text"),
        (varied_cube(), {"kind": "line", "x": "case"}, "has names"),
        (varied_cube(), {"x": "mean", "y": "path"}, "do not pair off"),
    ],
)
def test_what_cannot_be_drawn_is_explained(cube, plot, message):
    with pytest.raises(InputError, match=message):
        drawn(cube, **plot)
