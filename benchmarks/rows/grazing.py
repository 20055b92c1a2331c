"""`grazing` from the draw to the end state, per accepted web on one core.

The peer draws in batches, and integrates to t = 10,000 with LSODA and the exact Jacobian. Ours
also confirms each end state, or that there is none.
"""

from collections.abc import Iterator

import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from benchmarks.harness import Entrant, Race
from ecosweep.ecology.end_states import TOLERANCE
from ecosweep.models.grazing import MODEL, Parameters, draw_webs
from ecosweep.numerics.streams import Streams
from ecosweep.sweep.code.calling.simulation import block_size
from tests.support import plain_grazing

N, LINKS, PEERS_WEBS = 6, 5, 200
DRAWS_PER_WEB = 23


def biomass_ratio(A: np.ndarray, X: np.ndarray) -> float:
    A, X = A[:-1, :-1], X[:-1]
    path = solve_ivp(
        lambda _, y: 1 + A @ np.exp(y),
        (0, 1e4),
        np.log(X),
        "LSODA",
        jac=lambda _, y: A * np.exp(y),
        rtol=TOLERANCE,
        atol=TOLERANCE,
    )
    return np.exp(path.y[:, -1]).sum() / X.sum()


def by_scipy() -> list[float]:
    A, X = plain_grazing.draw_webs(np.random.default_rng(1), DRAWS_PER_WEB * PEERS_WEBS, N, LINKS)
    return [biomass_ratio(*web) for web in zip(A, X, strict=True)]


def races() -> Iterator[Race]:
    p = Parameters(n=N, links=LINKS)

    blocks = [Streams(1, k * block_size(N), block_size(N)) for k in range(5)]

    def check(ours, _) -> None:
        A, X, _ = draw_webs(p, Streams(1, 0, PEERS_WEBS))
        expected = np.array([biomass_ratio(*web) for web in zip(A, X, strict=True)])
        ratios = ours[0]["biomass_ratio"][:PEERS_WEBS]
        ended = np.isfinite(ratios)
        assert ended.mean() > 0.98
        assert_allclose(ratios[ended], expected[ended], rtol=1e-5)

    yield Race(
        work=f"grazing, n={N}, links={LINKS}",
        ours=Entrant(lambda: [MODEL.simulate(p, block) for block in blocks], sum(map(len, blocks))),
        peer=Entrant(by_scipy, len(by_scipy())),
        peer_name="NumPy with solve_ivp",
        check=check,
        required=50,
        aim=200,
    )
