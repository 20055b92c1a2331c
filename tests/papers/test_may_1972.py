import numpy as np
import pytest
from support import replicates
from support.cubes import make_cube
from support.shipped import panels_of

from ecosweep.models.random_matrix import MODEL
from ecosweep.papers.contract import NotSwept
from ecosweep.papers.may_1972 import PAPER
from ecosweep.papers.may_1972.figures import SWEEP


def drawn(structures, sizes, count, **fixed):
    values = [
        [replicates.simulate(MODEL, count, n=n, structure=s, **fixed)["lambda_max"] for n in sizes]
        for s in structures
    ]
    cube = make_cube({"structure": structures, "n": sizes}, {"lambda_max": values}, fixed)
    return panels_of(PAPER, "threshold", {SWEEP: cube})


@pytest.mark.parametrize(("structure", "complexity"), [("random", 1.2), ("predator_prey", 3.3)])
def test_a_curve_gives_the_share_found_by_simulating_at_another_strength(structure, complexity):
    line = drawn([structure], [20], 300, C=0.4, sigma=0.1, d=2.0)["a"].lines[0]
    x, share = line.get_xydata()[np.searchsorted(line.get_xdata(), complexity)]
    settings = {"n": 20, "C": 0.4, "d": 0.5, "sigma": 0.5 * x / np.sqrt(20 * 0.4)}
    direct = replicates.simulate(MODEL, 300, structure=structure, **settings)["stable"]
    assert 0.2 < share < 0.8
    assert share == pytest.approx(direct.mean())


def test_large_matrices_lose_stability_at_the_threshold_that_is_drawn():
    panels = drawn(["predator_prey", "random"], [100], 100, C=0.5, sigma=0.1, d=1.0)
    for axes, threshold in zip(panels.values(), [1, 2.7519], strict=True):
        simulated, theory = axes.lines
        assert theory.get_xdata()[1] == pytest.approx(threshold, abs=1e-4)
        half = simulated.get_xdata()[np.argmax(simulated.get_ydata() < 0.5)]
        assert half == pytest.approx(threshold, rel=0.07)


def test_links_of_no_strength_give_no_curve():
    with pytest.raises(NotSwept, match="no links"):
        drawn(["random"], [5], 10, C=0.5, sigma=0.0, d=1.0)


@pytest.mark.filterwarnings("error")
def test_a_lone_species_is_always_stable_and_other_structures_get_no_threshold():
    (line,) = drawn(["mutualism"], [1], 10, C=0.5, sigma=0.1, d=1.0)["a"].lines
    assert (line.get_ydata() == 1).all()
