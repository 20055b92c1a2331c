"""The claims of Rozdilsky & Stone (2001)."""

from __future__ import annotations

import itertools
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.style import shown
from ecosweep.papers.contract import Claim, Cubes, Finding
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import Span, at, sample
from ecosweep.papers.judging.estimates import Curve, curve, mean

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

CONNECTANCE, STRENGTH, NOISE = "rozdilsky_connectance", "rozdilsky_strength", "rozdilsky_noise"
FIG_1B = {"n": 12, "gamma": 0.3}
PRINTED = {"symmetric": False}
SIZES, EVERY_C = [7, 8, 12], Span(0, 1, 0.1)


def fig_1a(cubes: Cubes, **where: Any) -> Dataset:
    return sample(cubes[CONNECTANCE], 5000, **PRINTED, gamma=0.2, **where)


def without_noise(cubes: Cubes, **where: Any) -> Dataset:
    return sample(cubes[STRENGTH], 1000, **PRINTED, noise=0, C=EVERY_C, **where)


def fig_2(cubes: Cubes, **where: Any) -> DataArray:
    return sample(cubes[NOISE], 1000, **PRINTED, C=1, **where)["stable"]


def printed_u(cubes: Cubes, noise: float = 0) -> Curve:
    return curve(fig_1a(cubes, n=12, noise=noise, C=EVERY_C)["stable"], "C")


def dips_to_zero(cubes: Cubes) -> Finding:
    u = printed_u(cubes)
    return rules.near(u.y[u.lowest()], 0, margin=0.1)


def turns_where_printed(cubes: Cubes) -> Finding:
    """The share is still at the bottom of the U at C = 0.5, and has left it by 0.7."""
    u, shares = printed_u(cubes), fig_1a(cubes, n=12, noise=0)["stable"]
    bottom = u.y[u.lowest()]
    return rules.all_of(
        {
            "C = 0.5 and the lowest": rules.equivalent(mean(at(shares, C=0.5)), bottom, 0.025),
            "C = 0.7 and the lowest": rules.exceeds(mean(at(shares, C=0.7)), bottom),
        }
    )


def full_webs_coexist(cubes: Cubes) -> Finding:
    """Noise makes exceptions possible, but the paper's 1,000 systems would miss rare ones."""
    full = fig_1a(cubes, n=SIZES, C=1)["stable"]
    return rules.all_of(
        {
            "without noise": rules.always(at(full, noise=0), "systems"),
            "with noise": rules.near(mean(at(full, n=12, noise=0.5)), 1, margin=0.001),
        }
    )


def u_is_general(cubes: Cubes) -> Finding:
    sizes, strengths = [*SIZES, 20, 30], [0.3, 0.4, 0.5]
    shares = without_noise(cubes, n=sizes, gamma=strengths)["stable"]
    return rules.all_of(
        {
            f"n = {n}, γ = {gamma}": rules.u_shaped(curve(at(shares, n=n, gamma=gamma), "C"))
            for gamma, n in itertools.product(strengths, sizes)
        },
        spelt_out=1,
    )


def feasible_implies_stable(cubes: Cubes) -> Finding:
    cube = fig_1a(cubes, n=SIZES, noise=[0, 0.5], C=EVERY_C)
    return rules.always(cube["stable"].to_numpy()[cube["feasible"].to_numpy()], "feasible systems")


def sharp_fall(n: int, noise: float, cubes: Cubes) -> Finding:
    """A fall counts as sharp once a tenth of the systems are lost."""
    shares = fig_2(cubes, n=n, noise=noise)
    found = rules.below(mean(at(shares, gamma=0.2)), 0.9)
    others = [g for g in np.unique(shares["gamma"]).tolist() if g != 0.2]
    asides = "".join(f"; with γ = {shown(g)}, {mean(at(shares, gamma=g))}" for g in others)
    return Finding(found.measured + asides, found.holds)


CLAIMS = (
    Claim(
        "The share of feasible, stable systems is U-shaped in connectance.",
        "Fig. 1A: n = 12, γ = 0.2",
        (CONNECTANCE,),
        lambda cubes: rules.u_shaped(printed_u(cubes)),
    ),
    Claim(
        "At the bottom of the U, almost no system is feasible and stable.",
        "about 0, for n = 12 and γ = 0.2",
        (CONNECTANCE,),
        dips_to_zero,
    ),
    Claim(
        "The share starts to recover at a middling connectance.",
        "C ≈ 0.6",
        (CONNECTANCE,),
        turns_where_printed,
    ),
    Claim(
        "The U survives noise in the strengths.",
        "Fig. 1A: noise of 50%",
        (CONNECTANCE,),
        lambda cubes: rules.u_shaped(printed_u(cubes, noise=0.5)),
    ),
    Claim(
        "The U appears at other sizes and strengths (here γ from 0.3 to 0.5).",
        "over a wide range",
        (STRENGTH,),
        u_is_general,
    ),
    Claim(
        "Every fully connected system is feasible and stable.",
        "all of those in Fig. 1A",
        (CONNECTANCE,),
        full_webs_coexist,
    ),
    Claim(
        "Every feasible system is stable.",
        "all of those in Fig. 1A",
        (CONNECTANCE,),
        feasible_implies_stable,
    ),
    Claim(
        "Resilience first falls with connectance, then recovers.",
        "Fig. 1B: the mean of Λ has a hump",
        (STRENGTH,),
        lambda cubes: rules.humped(curve(without_noise(cubes, **FIG_1B)["lambda_max"], "C")),
    ),
    Claim(
        "Larger communities are more sensitive to noise.",
        "Fig. 2: at a noise of 100%, the share falls with n",
        (NOISE,),
        lambda cubes: rules.falls(curve(fig_2(cubes, gamma=0.2, noise=1, n=Span(5, 20, 5)), "n")),
    ),
    Claim(
        "Five species lose feasibility sharply once the noise equals the strength.",
        "at a noise of 90-100%, for γ = 0.2",
        (NOISE,),
        partial(sharp_fall, 5, 1),
    ),
    Claim(
        "Fifteen species lose feasibility sharply at half that noise.",
        "at a noise of about 50%, for γ = 0.2",
        (NOISE,),
        partial(sharp_fall, 15, 0.5),
    ),
)
