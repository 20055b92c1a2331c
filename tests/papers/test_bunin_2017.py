import numpy as np
import pytest
from support.replicates import simulate

from ecosweep.models.assembly import MODEL
from ecosweep.papers.bunin_2017.figures import cavity, finite_pool


@pytest.mark.parametrize("n", [10, 100])
def test_the_corrected_theory_is_exact_for_equal_interactions(n):
    sigma, surviving, biomass = finite_pool(4, 0, n)
    assert sigma[0] < 0.002
    assert surviving[0] == 1
    assert biomass[0] == pytest.approx(1 / (1 + 4 * (n - 1) / n), rel=1e-5)


def test_the_corrected_theory_is_nearer_a_small_pool_than_the_theory_for_a_large_one():
    found = simulate(MODEL, 400, n=40, mu=4, sigma=0.5)
    means = np.nanmean(found["surviving"]), np.nanmean(found["biomass"]) / 40
    large, corrected = (
        abs(np.subtract([np.interp(0.5, sigma, curve) for curve in curves], means))
        for sigma, *curves in (cavity(4, 0), finite_pool(4, 0, 40))
    )
    assert (corrected < large / 2).all()
