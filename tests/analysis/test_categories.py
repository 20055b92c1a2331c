import numpy as np
import pytest
from matplotlib.colors import to_rgb
from support.cubes import make_cube

import ecosweep
from ecosweep.analysis.style import PALETTE

A, B = np.linspace(0, 1, 6), np.linspace(0, 1, 5)
FATE = np.where(A[:, None, None] > B[:, None], [["up", "up", "up", "down"]], "down")


def cube_of(axes, fate, **others):
    return make_cube(axes, {"fate": fate, **others})


def test_along_one_axis_each_value_has_a_line_of_its_share():
    (axes,) = ecosweep.plot(cube_of({"a": A}, FATE[:, 2])).axes
    assert [text.get_text().strip() for text in axes.get_legend().texts] == ["down", "up"]
    np.testing.assert_array_equal(axes.lines[1].get_ydata(), 0.75 * (A > 0.5))


def test_two_axes_give_a_map_of_the_commonest_value():
    (axes,) = ecosweep.plot(cube_of({"a": A, "b": B}, FATE)).axes
    image = axes.collections[0].get_array()
    assert image[0, -1].tolist() == [*to_rgb(PALETTE[1]), 0.75]
    assert image[-1, 0].tolist() == [*to_rgb(PALETTE[0]), 1]


def test_a_single_cell_has_bars():
    (axes,) = ecosweep.plot(cube_of({}, FATE[-1, 0])).axes
    assert [bar.get_width() for bar in axes.patches] == [0.25, 0.75]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "roles", [{}, {"hue": "b"}, {"x": "b", "col": "a"}, {"y": ["size", "fate"]}]
)
@pytest.mark.parametrize("fate", [FATE, np.full(FATE.shape, "")], ids=["some", "none"])
def test_text_can_be_drawn_by_names_and_beside_numbers(roles, fate):
    cube = cube_of({"a": A, "b": list("vwxyz")}, fate, size=np.ones(fate.shape))
    assert ecosweep.plot(cube, **roles)._repr_png_()[0].startswith(b"\x89PNG")


def test_the_rarest_of_very_many_values_are_counted_together():
    names = np.array([*["common"] * 100, *map(str, range(300))])
    table = ecosweep.summary(cube_of({}, names)).set_index("output")["mean"].filter(like="fate=")
    assert (len(table), table.sum(), table["fate=common"]) == (100, pytest.approx(1), 0.25)


def test_a_selection_is_summarised_and_anything_else_is_told_what_is_needed():
    cube = cube_of({"a": A, "b": B}, FATE)
    table = ecosweep.summary(cube.sel(b=0).where(cube.a > 0.1).assign(status=cube.status.sel(b=0)))
    assert table.query("output == 'fate=up'")["count"].tolist() == [0, 4, 4, 4, 4, 4]
    with pytest.raises(ecosweep.InputError, match="with its status"):
        ecosweep.summary(cube[["fate"]])
