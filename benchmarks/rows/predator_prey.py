"""`predator_prey`, drawing and every output included, per replicate on one core."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.testing import assert_allclose

from benchmarks.harness import Entrant, Race
from ecosweep.contract import Outputs
from ecosweep.models.predator_prey import DEVIATIONS, MEANS, NOISE_SD, Parameters, simulate
from ecosweep.numerics.streams import Streams, equicorrelation_weights

CELL = Parameters(n=10, alpha=0.5, rho=0.9)
STREAMS = Streams(1, 0, 1000)


def vectorised(deviates: np.ndarray, normals: Callable[[int], np.ndarray]) -> Outputs:
    """Replicates lie along the last axis, where NumPy's loops are longest, and no path is kept."""
    n, alpha, a = CELL.n, CELL.alpha, CELL.attack
    r, K, c, d = (MEANS + DEVIATIONS * deviates).T.copy()
    K *= CELL.dilution
    crowding, gain = r / K, c * a
    own, shared = (NOISE_SD * weight for weight in equicorrelation_weights(n, CELL.rho))

    prey = MEANS[3] / (MEANS[2] * a)
    rest = np.array([prey, MEANS[0] * (1 - prey / (MEANS[1] * CELL.dilution)) / a]) / CELL.reach
    density = np.tile(rest[:, None, None], (1, *r.shape))
    sums, squares, totals = np.zeros_like(density), np.zeros_like(density[:, 0]), []
    total = density.sum(axis=1, keepdims=True)
    for t in range(CELL.steps):
        growth = normals(t)
        common = shared * growth.sum(axis=1, keepdims=True)
        growth *= own
        growth += common
        X, Y = (1 - alpha) * density + alpha * total
        growth[0] += r - crowding * X - a * Y
        growth[1] += gain * X - d
        density *= np.exp(growth, out=growth)
        total = density.sum(axis=1, keepdims=True)
        totals.append(total[:, 0])
        sums += density
        squares += np.einsum("ijr,ijr->ir", density, density)

    mean, v_com = np.mean(totals, axis=0).T, np.var(totals, axis=0, ddof=1).T
    v_sp = (squares - (sums**2).sum(axis=1) / CELL.steps).T / (CELL.steps - 1)
    equilibrium = np.linalg.solve(CELL.weights, [d / gain, (r - crowding * d / gain) / a])
    feasible = (equilibrium > 0).all(axis=(0, 1))
    cv_com = np.sqrt(v_com) / mean
    return {"mean": mean, "v_com": v_com, "v_sp": v_sp, "cv_com": cv_com, "feasible": feasible}


def peer() -> Outputs:
    rng, noise = np.random.default_rng(1), np.empty((2, CELL.n, len(STREAMS)))
    deviates = rng.standard_normal((len(STREAMS), CELL.n, 4))
    return vectorised(deviates, lambda _: rng.standard_normal(out=noise))


def check(found: Outputs, _: object) -> None:
    noise = STREAMS.normal("noise", (CELL.steps, 2, CELL.n)).transpose(1, 2, 3, 0)
    expected = vectorised(STREAMS.normal("pairs", (CELL.n, 4)), lambda t: noise[t].copy())
    for name, values in expected.items():
        assert_allclose(found[name], values, rtol=1e-8, err_msg=name)


def races() -> Iterator[Race]:
    yield Race(
        work="predator_prey, n=10",
        ours=Entrant(lambda: simulate(CELL, STREAMS), len(STREAMS)),
        peer=Entrant(peer, len(STREAMS)),
        peer_name="NumPy over replicates",
        check=check,
        required=2,
        aim=5,
    )
