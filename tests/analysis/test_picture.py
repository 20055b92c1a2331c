import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from support.cubes import make_cube, varied_cube

from ecosweep.analysis.panels import is_log_spaced
from ecosweep.analysis.picture import draw_picture
from ecosweep.analysis.style import render
from ecosweep.contract import Status
from ecosweep.errors import InputError
from ecosweep.sweep.store.failures import Fate
from ecosweep.sweep.store.layout import flags

pytestmark = pytest.mark.filterwarnings("error")
rng = np.random.default_rng(0)


def noisy(axes, replicates=5, coords=None):
    """A cube whose output is about the sum of the places along its axes."""
    shape = [len(values) for values in axes.values()]
    y = np.indices(shape).sum(axis=0)[..., None] + rng.normal(size=(*shape, replicates))
    return make_cube(axes, {"y": y}, coords)


def hypercube(size):
    a, b = rng.random((2, size))
    coords = {
        "a": ("case", a),
        "b": ("case", 10 ** (4 * b)),
        "kind": ("case", ["p", "q"] * (size // 2)),
    }
    y = (a + b**2)[:, None] + rng.normal(0, 0.1, (size, 4))
    return make_cube({"case": [f"row {i}" for i in range(size)]}, {"y": y}, coords)


def drawn(cube, **plot):
    figure = Figure()
    draw_picture(figure, cube, plot)
    return figure


def note(figure):
    return " ".join(figure.get_supxlabel().split())


SIX = {name: [1, 2] for name in "abcde"} | {"gamma": [0.1, 0.2, 0.3]}
GAPS = {"never": np.full((20, 3), np.nan), "huge": np.full((20, 3), np.inf)}
SPREAD = {"y": rng.normal(size=500), "ok": rng.random(500) < 0.3, "k": rng.poisson(3, 500)}
AWKWARD = {
    "no axes": make_cube({}, SPREAD | {"never": np.full(500, np.nan)}),
    "one value": make_cube({}, {"y": [0.25]}),
    "six axes": noisy(SIX),
    "long labels": noisy({"members": [f"{'Clostridium+' * 9}{i}" for i in range(2047)]}, 1),
    "formulas": noisy({"$a$": [r"$\oops{$" * 9, "_b", "c\nd"], "e": ["$x^^2$", "_y"]}),
    "many cases": noisy({"x": range(30), "case": [f"case {i}" for i in range(28)]}),
    "hypercube": hypercube(60),
    "undefined": make_cube({"x": np.geomspace(1e-3, 10, 20)}, GAPS),
    "many cells": noisy({"a": np.geomspace(1, 1e3, 250), "b": np.arange(400)}, 1),
    "path": make_cube({"n": [1, 2]}, {"y": (("time",), rng.random((2, 3, 50)).cumsum(axis=2))}),
    "named like statistics": noisy({"mean": [1, 2], "low": [1, 2]}, coords={"sd": 1, "sd_": 2}),
    "empty array": make_cube({"n": [1, 2]}, {"y": (("step",), np.empty((2, 3, 0)))}),
    "everything": varied_cube(),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_any_cube_has_a_picture_with_named_axes_and_nothing_clipped(name):
    figures = []
    render(lambda figure: (draw_picture(figure, AWKWARD[name], {}), figures.append(figure)), [])
    (figure,) = figures
    assert any(axes.get_xlabel() for axes in figure.axes)
    assert figure.axes[0].get_ylabel()
    box = figure.get_tightbbox()
    assert min(box.min) > -0.02
    assert max(box.max - figure.get_size_inches()) < 0.02


def test_surplus_axes_are_held_at_a_stated_value_and_not_averaged():
    cube = AWKWARD["six axes"]
    figure = drawn(cube)
    assert "Held at d = 2, e = 2." in note(figure)
    assert figure.axes[1].get_title() == "c = 1, b = 2"
    expected = cube["y"].sel(a=1, b=2, c=1, d=2, e=2).mean("replicate")
    np.testing.assert_allclose(figure.axes[1].lines[0].get_ydata(), expected)


def test_values_that_do_not_fit_are_counted():
    figure = drawn(noisy({"x": range(30), "k": range(10)}))
    assert len(figure.axes[0].lines) == 7
    assert "Showing 7 of 10 values of k." in note(figure)


def cases(count):
    return [f"case {i}" for i in range(count)]


@pytest.mark.parametrize("count", [11, 28])
@pytest.mark.parametrize("points", [5, 30])
def test_each_of_many_cases_has_its_own_line_and_key(count, points):
    figure = drawn(noisy({"x": range(points), "case": cases(count)}), x="x")
    lines, keys = (
        [(line.get_color(), line.get_linestyle()) for line in each]
        for each in (figure.axes[0].lines, figure.legends[0].legend_handles)
    )
    assert lines == keys
    assert len(set(lines)) == count
    assert "Showing" not in note(figure)


@pytest.mark.parametrize("plot", [{"x": "x", "kind": "points"}, {"x": "site"}])
def test_points_of_many_cases_differ_in_colour_or_marker(plot):
    axes = {"x": [1, 2]} if plot["x"] == "x" else {"site": ["a", "b"]}
    figure = drawn(noisy(axes | {"case": cases(11)}), hue="case", **plot)
    looks = {
        (tuple(colour), points.get_paths()[0].vertices.tobytes())
        for points in figure.axes[0].collections
        if isinstance(points, PathCollection)
        for colour in points.get_facecolors()
    }
    assert len(looks) == 11


def test_many_cases_can_each_have_a_panel():
    assert len(drawn(noisy({"x": [1, 2], "case": cases(11)}), x="x", col="case").axes) == 11


def test_cases_that_do_not_fit_are_named_in_the_note_and_in_a_warning(warned):
    figure = drawn(noisy({"x": [1, 2], "case": cases(29)}), x="x")
    (lost,) = set(cases(29)) - {text.get_text().strip() for text in figure.legends[0].texts}
    assert f"Showing 28 of 29 values of case: not {lost}." in note(figure)
    (warning,) = warned
    assert f"leaves out {lost}." in warning


def test_cases_that_find_no_role_are_warned_of(warned):
    cube = noisy({name: [1, 2] for name in "abcd"} | {"case": cases(3)})
    drawn(cube, x="a", hue="b", col="c", row="d")
    (warning,) = warned
    assert "only 1 of 3 values of case, and leaves out case 1, case 2." in warning


def test_two_fine_axes_give_a_map_unless_lines_are_asked_for():
    cube = noisy({"a": range(12, 0, -1), "b": range(20)})
    (mesh,) = drawn(cube).axes[0].collections
    np.testing.assert_allclose(mesh.get_array(), cube["y"].mean("replicate").sortby("a"))
    assert len(drawn(cube, hue="a").axes[0].lines) == 12


def test_a_hypercube_is_scattered_against_each_parameter():
    cube = AWKWARD["hypercube"]
    for axes, name, scale in zip(drawn(cube).axes, "ab", ["linear", "log"], strict=True):
        expected = np.transpose([cube[name], cube["y"].mean("replicate")])
        np.testing.assert_allclose(axes.collections[-1].get_offsets(), expected)
        assert (axes.get_xscale(), len(axes.lines)) == (scale, 0)


def test_parameters_of_cases_take_roles_as_axes_do():
    coords = {"n": ("case", [2, 1, 2, 1]), "rho": ("case", [0, 0, 0.5, 0.5])}
    cube = make_cube({"case": list("abcd")}, {"y": [[1.0], [2], [3], [4]]}, coords)
    lines = drawn(cube, x="n", hue="rho").axes[0].lines
    assert [line.get_xydata().tolist() for line in lines] == [[[1, 2], [2, 1]], [[1, 4], [2, 3]]]


def test_cases_that_share_a_colour_are_not_merged():
    cube = noisy({"x": [1, 2], "case": list("abc")}, coords={"rho": ("case", [0, 0, 1])})
    figure = drawn(cube, hue="rho")
    assert "Cases with the same ρ share a colour." in note(figure)
    colours = [line.get_color() for line in figure.axes[0].lines]
    assert colours[0] == colours[1] != colours[2]


def test_an_unlabelled_dimension_of_an_output_can_take_any_role():
    cube = varied_cube()
    figure = drawn(cube, y=["rate", "path"], x="n", hue="case", col="step", row="symmetric")
    expected = cube["path"].isel(symmetric=1, case=0, step=2).mean("replicate")
    np.testing.assert_allclose(figure.axes[-1].lines[0].get_ydata(), expected)
    lines = drawn(cube, y="path", hue="step").axes[0].lines
    assert len({line.get_color() for line in lines}) == 3


def test_a_distribution_counts_every_replicate():
    flags = drawn(AWKWARD["no axes"]).axes[1].patches[0].get_data().values
    assert flags.tolist() == [(~SPREAD["ok"]).sum(), SPREAD["ok"].sum()]


def test_an_axis_named_like_a_statistic_keeps_its_role():
    (line,) = drawn(noisy({"sd": [4, 5]}), x="sd").axes[0].lines
    assert line.get_xdata().tolist() == [4, 5]


def test_a_lone_flag_has_no_interval():
    (bars,) = drawn(make_cube({"n": [1, 2]}, {"y": [[True], [False]]})).axes[0].collections
    assert [np.ptp(bar[:, 1]) for bar in bars.get_segments()] == [0, 0]


def test_a_single_value_is_printed():
    assert [text.get_text() for text in drawn(AWKWARD["one value"]).axes[0].texts] == ["0.25"]


def test_only_geometric_spacing_is_logarithmic():
    assert is_log_spaced(np.array([1, 2, 5, 10, 20, 50, 100]))
    assert not is_log_spaced(np.arange(1, 1000))
    assert not is_log_spaced(np.array([0, 1, 10, 100]))


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        ({"y": "stabel"}, 'Did you mean "stable"'),
        ({"x": "gamma"}, "not swept"),
        ({"y": "rate", "hue": "role"}, 'rate cannot be drawn by "role"'),
        ({"y": ["rate", "path"], "x": "step"}, 'rate has no dimension "step"'),
        ({"x": "n", "col": "n"}, "two roles"),
    ],
)
def test_an_impossible_plot_is_explained(plot, message):
    with pytest.raises(InputError, match=message):
        drawn(varied_cube(), **plot)


@pytest.mark.parametrize("outputs", [["y"], []])
def test_a_picture_says_how_many_replicates_gave_no_result(outputs):
    cube = make_cube({"k": [1, 2]}, {"y": [[1, np.nan], [np.nan, 2]]}, status=[[0, 5], [7, 0]])
    cube["status"].attrs.update(flags([*Status, *Fate]))
    draw_picture(figure := Figure(), cube[[*outputs, "status"]], {})
    text = " ".join(f"{figure.get_suptitle()} {figure.get_supxlabel()}".split())
    assert "2 of 4 replicates gave no result (1 failed, 1 timed out)" in text
