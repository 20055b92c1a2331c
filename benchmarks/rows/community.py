"""The linearised outputs of `community`, drawing included, per replicate on one core."""

from collections.abc import Iterator

import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import solve_continuous_lyapunov

from benchmarks import batched_numpy
from benchmarks.harness import Entrant, Race
from ecosweep.ecology.equilibrium import find_equilibrium
from ecosweep.ecology.metrics import noise_metrics, response_metrics
from ecosweep.models.community import Parameters, draw_interactions
from ecosweep.numerics.streams import Streams

CELL = Parameters(n=3, C=0.5, gamma=0.3, alpha=0.5, rho=0.2)
STREAMS = Streams(1, 0, 1000)


def ours() -> dict[str, np.ndarray]:
    state = find_equilibrium(1, draw_interactions(CELL, STREAMS))
    return state.outputs() | response_metrics(state) | noise_metrics(state, CELL.sigma, CELL.rho)


def analyse(a: np.ndarray) -> dict[str, np.ndarray]:
    """Batched NumPy, but for the Lyapunov equation, which SciPy takes one at a time."""
    found = batched_numpy.analyse(a)
    stable = found["stable"]
    a, x, biomass = a[stable], found.pop("abundance")[stable], found["biomass"][stable]
    J = -x[:, :, None] * a
    correlation = CELL.rho + (1 - CELL.rho) * np.eye(x.shape[1])
    noise = CELL.sigma**2 * x[:, :, None] * correlation * x[:, None, :]
    covariance = np.array(list(map(solve_continuous_lyapunov, J, -noise)))
    total = np.sqrt(covariance.sum(axis=(1, 2)))
    species = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)).sum(axis=1)
    response = np.linalg.solve(a.mT, np.ones((*x.shape, 1)))[..., 0]
    metrics = {
        "reactivity": np.linalg.eigvalsh(J + J.mT)[:, -1] / 2,
        "cv_total": total / biomass,
        "cv_species": species / biomass,
        "synchrony": (total / species) ** 2,
        "press_shift": abs(response).mean(axis=1) / biomass,
    }
    for name, values in metrics.items():
        found[name] = np.full(len(stable), np.nan)
        found[name][stable] = values
    return found


def peer() -> dict[str, np.ndarray]:
    within = np.kron(np.eye(CELL.n), np.ones((CELL.s, CELL.s)))
    strength = CELL.gamma * np.where(within, 1, CELL.alpha)
    rng = np.random.default_rng(1)
    return analyse(batched_numpy.draw(rng, len(STREAMS), len(strength), CELL.C, strength))


def check(found: dict[str, np.ndarray], _: object) -> None:
    for name, expected in analyse(-draw_interactions(CELL, STREAMS)).items():
        assert_allclose(found[name], expected, rtol=1e-8, atol=1e-10, err_msg=name)


def races() -> Iterator[Race]:
    yield Race(
        work="community, n=3, the linearised outputs",
        ours=Entrant(ours, len(STREAMS)),
        peer=Entrant(peer, len(STREAMS)),
        peer_name="NumPy and SciPy",
        check=check,
        required=5,
        aim=10,
    )
