"""`assembly` and `food_web` against LSODA, per replicate on one core, with the drawing."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from benchmarks.harness import Entrant, Race
from benchmarks.peers.own_equations import web_rhs
from ecosweep.ecology import food_webs
from ecosweep.ecology.end_states import end_state
from ecosweep.models import assembly, food_web
from ecosweep.numerics.streams import Streams

POOL = assembly.Parameters(n=100, mu=4)
FEW, MANY = Streams(1, 0, 24), Streams(1, 0, 96)


def settle() -> np.ndarray:
    return end_state(*assembly.draw_pool(POOL, MANY)).abundance.sum(axis=1)


def settle_by_lsoda(eigenvalues: bool) -> np.ndarray:
    biomass = []
    for r, A, start in zip(*assembly.draw_pool(POOL, FEW), strict=True):

        def slopes(t: float, N: np.ndarray, r: np.ndarray = r, A: np.ndarray = A) -> np.ndarray:
            return N * (r + A @ N)

        N = solve_ivp(slopes, (0, 1e4), start, "LSODA", [1e4], rtol=1e-8, atol=1e-10).y[:, 0]
        if eigenvalues:
            np.linalg.eigvals((N[:, None] * A)[np.ix_(N > 1e-8, N > 1e-8)])
        biomass.append(N.sum())
    return np.array(biomass)


def web_by_lsoda(p: food_web.Parameters) -> np.ndarray:
    """On the same webs, at a tolerance that resolves the threshold of persistence."""
    biomass, times = [], np.linspace(p.t_end / 2, p.t_end, food_web.SAMPLES)
    starts = 0.05 + 0.95 * FEW.uniform("start", p.n)
    for eats, start in zip(food_web.draw_webs(p, FEW)[0], starts, strict=True):
        basal = food_webs.producers(eats)
        x = ~basal * 0.314 * p.Z ** (-(food_webs.levels(eats) - 1) / 4)
        args = food_webs.diet_shares(eats), basal, x, np.where(basal, 0.45, 0.85), p.h
        run = solve_ivp(
            web_rhs, (0, p.t_end), start, "LSODA", times, args=args, rtol=1e-8, atol=1e-10
        )
        biomass.append(run.y.sum(axis=0).mean())
    return np.array(biomass)


def check_webs(ours: np.ndarray, theirs: np.ndarray) -> None:
    """Some webs are chaotic, and in some LSODA loses a species that is rare for a while."""
    assert np.median(abs(ours[: len(FEW)] / theirs - 1)) < 0.02


def races() -> Iterator[Race]:
    def everything() -> np.ndarray:
        return assembly.simulate(POOL, MANY)["biomass"]

    for work, ours in ("to the end state", settle), ("with lambda_max", everything):
        yield Race(
            work=f"assembly, n=100, {work}",
            ours=Entrant(ours, len(MANY)),
            peer=Entrant(partial(settle_by_lsoda, ours is everything), len(FEW)),
            peer_name="LSODA",
            check=lambda a, b: assert_allclose(a[: len(FEW)], b, rtol=1e-5),
            required=50 if ours is settle else None,
            repeats=3,
        )
    for h, required in (2, 10), (1, 40):
        p = food_web.Parameters(h=h)
        yield Race(
            work=f"food_web, n=20, h={h}",
            ours=Entrant(lambda p=p: food_web.simulate(p, MANY)["biomass"], len(MANY)),
            peer=Entrant(partial(web_by_lsoda, p), len(FEW)),
            peer_name="LSODA",
            check=check_webs,
            required=required,
            repeats=2,
        )
