import numpy as np
import pytest
from scipy import stats
from support.cubes import make_cube

import ecosweep
from ecosweep.errors import InputError

RATIOS = np.random.default_rng(0).lognormal([[0], [1], [2]], 1.5, (3, 50))


def cube_of(ratios):
    return make_cube({"n": [1, 2, 3]}, {"ratio": ratios, "other": ratios})


def test_only_the_named_output_gets_scipys_geometric_mean_and_the_note_says_so():
    figure = ecosweep.plot(cube_of(RATIOS), geometric="ratio")
    ratio, other = (axes.lines[0].get_ydata() for axes in figure.axes)
    np.testing.assert_allclose(ratio, stats.gmean(RATIOS, axis=1))
    np.testing.assert_allclose(other, RATIOS.mean(axis=1))
    assert "Those of ratio are geometric" in " ".join(figure.get_supxlabel().split())


@pytest.mark.parametrize(
    ("ratios", "plot", "cause"),
    [
        (RATIOS - RATIOS.min(), {"geometric": "ratio"}, "zero or negative in 1 of"),
        (RATIOS, {"geometric": "ration"}, 'Did you mean "ratio"'),
        (RATIOS, {"geometric": ["ratio"], "kind": "points"}, "show no means"),
    ],
)
def test_a_geometric_mean_that_cannot_be_drawn_is_refused(ratios, plot, cause):
    with pytest.raises(InputError, match=cause):
        ecosweep.plot(cube_of(ratios), **plot)
