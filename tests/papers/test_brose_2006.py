import numpy as np
from support.cubes import make_cube
from support.shipped import panels_of

from ecosweep.papers.brose_2006 import PAPER
from ecosweep.papers.brose_2006.figures import SWEEP


def test_each_connectance_has_a_panel_and_each_end_time_a_line():
    axes = {"Z": [1, 10, 100], "t_end": [10, 1000], "C": [0.1, 0.2]}
    values = np.random.default_rng(0).random((3, 2, 2, 5))
    cube = make_cube(axes, {"persistence": values}, {"n": 20, "h": 2})
    panel = panels_of(PAPER, "persistence", {SWEEP: cube})["b"]
    assert panel.get_title().startswith("C = 0.2")
    drawn = [line.get_ydata() for line in panel.lines if line.get_marker() in "os"]
    np.testing.assert_allclose(np.array(drawn, float), values[:, :, 1].mean(axis=-1).T)
