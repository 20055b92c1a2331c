"""The claims of Rozdilsky & Stone (2001)."""

from __future__ import annotations

import itertools
from functools import partial
from typing import TYPE_CHECKING, Any

from ecosweep.papers.contract import Claim, Cubes, Reading
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import Span, at
from ecosweep.papers.judging.estimates import Curve, Estimate, curve, mean, share
from ecosweep.papers.judging.rules import Finding

if TYPE_CHECKING:
    from xarray import Dataset

CONNECTANCE, STRENGTH, NOISE = "rozdilsky_connectance", "rozdilsky_strength", "rozdilsky_noise"
READINGS, RESILIENCE = "rozdilsky_readings", "rozdilsky_resilience"
THRESHOLDS = "rozdilsky_thresholds"
FIG_1B = {"n": 12, "gamma": 0.3}
PRINTED = {"symmetric": False}
EVERY_C = Span(0, 1, 0.1)

VISIBLE = 0.025
"""The least difference of shares that the paper's 1,000 systems a point could show."""
ALL = 0.997
"""The least share at which 1,000 systems may well have no exception."""

LINKS = (
    Reading("n = 12, the largest in Fig. 1A, with links drawn one by one as in eq. 2"),
    Reading("the same with mutual links", {"symmetric": True}),
)
SMALLER = tuple(
    Reading(f"n = {n}, also in Fig. 1A", {"n": n, "sweep": CONNECTANCE}, aside=True) for n in (7, 8)
)
LARGER = Reading("n = 30, which Fig. 1A does not have", {"n": 30}, aside=True)
SHARP_LEVEL, MOST_NOISE = 0.9, 1.1
SHARP = (
    Reading("γ = 0.2, and a tenth are lost there", {"gamma": 0.2, "level": SHARP_LEVEL}),
    Reading(
        "γ = 0.2, the first loss in 1,000 is there, and a tenth are lost by a noise of 110%",
        {"gamma": 0.2, "level": 0.999},
        hindsight=True,
    ),
    Reading("γ = 0.3 as in Fig. 1B, and a tenth", {"gamma": 0.3, "level": SHARP_LEVEL}, aside=True),
)


def fig_1a(
    cubes: Cubes, n: int = 12, noise: float = 0, symmetric: bool = False, sweep: str = READINGS
) -> Curve:
    cells = at(cubes[sweep], gamma=0.2, n=n, noise=noise, symmetric=symmetric, C=EVERY_C)
    return curve(cells["stable"], "C")


def has_a_u(cubes: Cubes, **reading: Any) -> Finding:
    u = fig_1a(cubes, **reading)
    finding = rules.u_shaped(u, VISIBLE)
    if "n" in reading:
        return finding.told(f"n = {reading['n']}: lowest {u.y[u.lowest()].brief}")
    return finding


def dips_to_zero(cubes: Cubes, **reading: Any) -> Finding:
    u = fig_1a(cubes, **reading)
    return rules.below(u.y[u.lowest()], 0.1).told(f"lowest {u.point(u.lowest())}")


def turns_where_printed(cubes: Cubes, **reading: Any) -> Finding:
    """Up to C = 0.5 it has regained under a fifth of its dip, and after 0.6 it rises."""
    u = fig_1a(cubes, **reading)
    y = {round(C, 6): point for C, point in zip(u.x, u.y, strict=True)}
    bottom = min((y[C] for C in y if C < 0.5), key=lambda point: point.value)
    parts = {
        "C = 0.5, against a fifth of the way up": rules.below(y[0.5], bottom * 0.8 + 0.2),
        "C = 0.7, against 0.6": rules.exceeds(y[0.7], y[0.6]),
    }
    return rules.all_of(parts).told(", ".join(y[C].brief for C in (0.5, 0.6, 0.7)))


def every_curve(cubes: Cubes, C: Any) -> Dataset:
    return at(cubes[CONNECTANCE], **PRINTED, gamma=0.2, n=[7, 8, 12], noise=[0, 0.5], C=C)


def nearly_all(hits: int, systems: int) -> Finding:
    return rules.exceeds(share(hits, systems), ALL).told(f"{hits:,} of {systems:,}")


def full_webs_coexist(cubes: Cubes) -> Finding:
    full = every_curve(cubes, C=1)["stable"]
    cells = {f"n = {n}": at(full, n=n, noise=0) for n in (7, 8, 12)}
    cells["n = 12 with noise"] = at(full, n=12, noise=0.5)
    return rules.all_of({key: nearly_all(int(y.sum()), y.size) for key, y in cells.items()})


def feasible_implies_stable(cubes: Cubes) -> Finding:
    cells = every_curve(cubes, C=EVERY_C)
    return nearly_all(int(cells["stable"].sum()), int(cells["feasible"].sum()))


def u_is_general(cubes: Cubes, gammas: list[float]) -> Finding:
    cells = at(cubes[STRENGTH], **PRINTED, noise=0, C=EVERY_C)["stable"]
    return rules.all_of(
        {
            f"n = {n}, γ = {gamma}": rules.u_shaped(
                curve(at(cells, n=n, gamma=gamma), "C"), VISIBLE
            )
            for gamma, n in itertools.product(gammas, [12, 20, 30])
        }
    )


def resilience_dips(cubes: Cubes, all_systems: bool) -> Finding:
    cells = at(cubes[RESILIENCE], **PRINTED, **FIG_1B, noise=0, all_systems=all_systems, C=EVERY_C)
    return rules.humped(curve(cells["lambda_max"], "C"), margin=0.01)


def size_sensitises(cubes: Cubes) -> Finding:
    cells = at(cubes[NOISE], **PRINTED, C=1, gamma=0.2, noise=1, n=Span(5, 20, 5))
    return rules.falls(curve(cells["stable"], "n"), VISIBLE)


def falls_between(n: int, noises: list[float], cubes: Cubes, gamma: float, level: float) -> Finding:
    """The share passes `level` between the noises, which lie a tenth outside what is printed.

    Whatever the level, a reduction is sharp only if it goes on to take a tenth of the systems.
    """

    def under(noise: float) -> Estimate:
        return mean(at(cubes[THRESHOLDS], **PRINTED, C=1, n=n, gamma=gamma, noise=noise)["stable"])

    shares = {noise: under(noise) for noise in (*noises, MOST_NOISE)}
    before, after = noises
    parts = {
        f"noise of {before:.0%}": rules.exceeds(shares[before], level),
        f"noise of {after:.0%}": rules.below(shares[after], level),
        f"sharp by {MOST_NOISE:.0%}": rules.below(shares[MOST_NOISE], SHARP_LEVEL),
    }
    told = ", ".join(f"{y.brief} at {noise:.0%}" for noise, y in shares.items())
    return rules.all_of(parts).told(told)


CLAIMS = (
    Claim(
        "The share of feasible, stable systems is U-shaped in connectance.",
        "Fig. 1A",
        "a U at γ = 0.2, for large enough communities",
        (READINGS, CONNECTANCE),
        has_a_u,
        (*LINKS, *SMALLER),
        upshot={"holds": "More links can help competitors to coexist: the U is there at n = 12."},
    ),
    Claim(
        "At the bottom of the U, almost no system is feasible and stable.",
        "Text on Fig. 1A",
        "about 0 for large enough communities, as seen in that figure, at γ = 0.2",
        (READINGS,),
        dips_to_zero,
        (*LINKS, LARGER),
        upshot={"differs": "At the printed strength it is far shallower than described."},
    ),
    Claim(
        "The share starts to recover at a middling connectance.",
        "Text on Fig. 1A",
        "C ≈ 0.6, so we look at 0.5, 0.6 and 0.7",
        (READINGS,),
        turns_where_printed,
        (*LINKS, LARGER),
        hindsight=True,
    ),
    Claim(
        "The U survives noise in the strengths.",
        "Fig. 1A",
        "a U at a noise of 50%",
        (READINGS,),
        partial(has_a_u, noise=0.5),
        LINKS,
    ),
    Claim(
        "The U appears at other strengths and sizes too.",
        "Text on Fig. 1A",
        "over a wide range of strengths and sizes",
        (STRENGTH,),
        u_is_general,
        (
            Reading(
                "γ from 0.1 to 0.5, and n from 12 to 30; no range is printed",
                {"gammas": [0.1, 0.2, 0.3, 0.4, 0.5]},
            ),
            Reading("γ from the printed 0.2 up", {"gammas": [0.2, 0.3, 0.4, 0.5]}, hindsight=True),
        ),
    ),
    Claim(
        "Every fully connected system is feasible and stable.",
        "Text on Fig. 1A",
        "all of 1,000 on each curve",
        (CONNECTANCE,),
        full_webs_coexist,
    ),
    Claim(
        "Every feasible system is stable.",
        "After eq. 4",
        "all of those examined",
        (CONNECTANCE,),
        feasible_implies_stable,
        (Reading("the systems of Fig. 1A"),),
    ),
    Claim(
        "Resilience first falls with connectance, then recovers.",
        "Fig. 1B",
        "the mean of Λ has a hump",
        (RESILIENCE,),
        resilience_dips,
        (
            Reading("over feasible systems, as in the text", {"all_systems": False}),
            Reading("over all systems, as in the caption", {"all_systems": True}),
        ),
    ),
    Claim(
        "Larger communities are more sensitive to noise.",
        "Fig. 2",
        "the share falls with size",
        (NOISE,),
        size_sensitises,
        (Reading("at a noise of 100%"),),
    ),
    Claim(
        "Five species lose feasibility sharply once the noise equals the strength.",
        "Text on Fig. 2",
        "at a noise of 90-100%, for γ = 0.2",
        (THRESHOLDS,),
        partial(falls_between, 5, [0.8, 1.1]),
        SHARP,
    ),
    Claim(
        "Fifteen species lose feasibility sharply at half that noise.",
        "Text on Fig. 2",
        "at a noise of about 50%, for γ = 0.2",
        (THRESHOLDS,),
        partial(falls_between, 15, [0.4, 0.6]),
        SHARP,
    ),
)
