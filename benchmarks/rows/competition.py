"""Every output of `competition`, drawing included, per replicate on one core."""

from collections.abc import Iterator

import numpy as np
from numpy.testing import assert_allclose

from benchmarks import batched_numpy
from benchmarks.harness import Entrant, Race
from ecosweep.models.competition import MODEL, Parameters, draw_interactions
from ecosweep.numerics.streams import Streams


def race(n: int, gamma: float, count: int, **ratios: float) -> Race:
    p, streams = Parameters(n=n, C=0.5, gamma=gamma), Streams(1, 0, count)
    rng = np.random.default_rng(1)

    def check(ours, _) -> None:
        expected = batched_numpy.analyse(-draw_interactions(p, streams))
        for name in MODEL.outputs:
            assert_allclose(ours[name], expected[name], atol=1e-6, err_msg=name)

    return Race(
        work=f"competition, n={n}, C=0.5, gamma={gamma}",
        ours=Entrant(lambda: MODEL.simulate(p, streams), count),
        peer=Entrant(
            lambda: batched_numpy.analyse(batched_numpy.draw(rng, count, n, p.C, gamma)), count
        ),
        peer_name="batched NumPy",
        check=check,
        **ratios,
    )


def races() -> Iterator[Race]:
    yield race(3, 0.2, 1000, required=1)
    yield race(7, 0.2, 1000, required=1)
    yield race(12, 0.2, 1000, required=6, aim=10)
    yield race(20, 0.2, 1000, required=6, aim=10)
    # At gamma = 0.2 none of these is feasible, so that no eigenvalue is needed; at 0.02 all are.
    for n, count in (50, 200), (100, 48):
        yield race(n, 0.2, count, required=1.5, aim=3)
        yield race(n, 0.02, count, required=1)
    yield race(200, 0.02, 16, required=1)
    # Here both sides spend their time in the same LAPACK routines: the ratio is 1 but for noise.
    yield race(200, 0.2, 16, aim=1)
    yield race(500, 0.02, 2, aim=1)
