"""Models of 50 to 1,000 variables, against SciPy's same method."""

from collections.abc import Iterator
from types import ModuleType

import numpy as np

from benchmarks.harness import Race
from benchmarks.same_method import final_state, race


def chemostat(solvers: ModuleType, method: str) -> np.ndarray:
    """Grow 40 species on 10 substitutable resources, with Monod's uptake."""
    rng = np.random.default_rng(0)
    mu_max, K = rng.uniform(0, 0.25, (40, 10)), rng.uniform(0.05, 0.5, (40, 10))

    def rhs(t: float, y: np.ndarray) -> np.ndarray:
        N, R = y[:40], y[40:]
        growth = mu_max * R / (K + R)
        return np.concatenate([N * (growth.sum(axis=1) - 0.2), 0.2 * (5 - R) - N @ growth])

    y0 = np.concatenate([np.full(40, 0.05), np.ones(10)])
    return final_state(solvers, method, rhs, y0, 1000, rtol=1e-6, atol=1e-9)


def serial_transfers(solvers: ModuleType, method: str) -> np.ndarray:
    """Dilute 100 species into fresh medium 20 times. They leak 50 metabolites to each other."""
    rng = np.random.default_rng(0)
    uptake = rng.dirichlet(np.ones(50), 100) * rng.uniform(3, 5, (100, 1))
    leak = 0.4 * rng.dirichlet(np.ones(50), 50)

    def rhs(t: float, y: np.ndarray) -> np.ndarray:
        N, R = y[:100], y[100:]
        flux = uptake * R
        consumed = N @ flux
        return np.concatenate([N * (0.6 * flux.sum(axis=1) - 0.01), consumed @ leak - consumed])

    medium = np.zeros(150)
    medium[100] = 10
    culture = np.concatenate([np.full(100, 0.1), np.zeros(50)])
    for _ in range(20):
        y0 = 0.1 * culture + 0.9 * medium
        culture = final_state(solvers, method, rhs, y0, 24, rtol=1e-6, atol=1e-9)
    return culture


def moving_climate(solvers: ModuleType, method: str) -> np.ndarray:
    """Let 20 species compete for a resource in 49 patches, with dispersal as a dense matrix."""
    species, side = 20, 7
    patches, identity = side * side, np.eye(side)
    ring = np.roll(identity, 1, 0) + np.roll(identity, -1, 0)
    dispersal = (np.kron(ring, identity) + np.kron(identity, ring)) / 4 - np.eye(patches)
    optimum = np.linspace(0, 1, species)
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, patches)

    def rhs(t: float, y: np.ndarray) -> np.ndarray:
        N, R = y[:-patches].reshape(patches, species), y[-patches:]
        climate = 0.5 * (np.sin(phase + 2 * np.pi * t / 800) + 1)
        uptake = (1.5 - np.abs(optimum[None, :] - climate[:, None])) / 10
        dN = (0.2 * uptake * R[:, None] - 0.2) * N + 0.01 * (dispersal @ N)
        return np.concatenate([dN.ravel(), 150 - 10 * R - R * (uptake * N).sum(axis=1)])

    y0 = np.concatenate([np.full(patches * species, 10.0), np.full(patches, 9.0)])
    return final_state(solvers, method, rhs, y0, 800, t_eval=[800], rtol=1e-5, atol=1e-8)


def lattice(solvers: ModuleType, method: str) -> np.ndarray:
    """Let predators and prey cycle in 484 patches, and move to the four nearest."""
    rng = np.random.default_rng(0)
    K = rng.uniform(2, 4, (22, 22))

    def spread(u: np.ndarray) -> np.ndarray:
        return np.roll(u, 1, 0) + np.roll(u, -1, 0) + np.roll(u, 1, 1) + np.roll(u, -1, 1) - 4 * u

    def rhs(t: float, y: np.ndarray) -> np.ndarray:
        prey, predators = y.reshape(2, 22, 22)
        eaten = prey * predators / (1 + prey)
        d_prey = prey * (1 - prey / K) - eaten + 0.02 * spread(prey)
        d_predators = 0.6 * eaten - 0.25 * predators + 0.05 * spread(predators)
        return np.concatenate([d_prey.ravel(), d_predators.ravel()])

    y0 = rng.uniform(0.2, 1, 2 * K.size)
    return final_state(solvers, method, rhs, y0, 1000, t_eval=[1000], rtol=1e-6, atol=1e-9)


def races() -> Iterator[Race]:
    for method in ("LSODA", "BDF", "Radau"):
        yield race("Monod chemostat, 50 variables", chemostat, method, required=8)
    yield race("Monod chemostat, 50 variables", chemostat, "odeint")
    for method in ("RK45", "LSODA", "BDF"):
        work = "cross-feeding, 150 variables, 20 transfers"
        yield race(work, serial_transfers, method, required=2, repeats=3)
    work = "metacommunity in a moving climate, 1,029 variables"
    yield race(work, moving_climate, "RK45", required=2, repeats=3)
    yield race("predators on a lattice, 968 variables", lattice, "RK45", required=2, repeats=3)
