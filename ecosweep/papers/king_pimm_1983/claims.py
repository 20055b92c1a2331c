"""The claims of King & Pimm (1983), judged on our reconstruction of their 23 structures.

We lack the drawing of those. So what is claimed across structures has an interval that allows for
another choice of them, and not just for the error of each one's mean.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from ecosweep.papers.contract import Claim, Cubes, NotSwept, Reading
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import at
from ecosweep.papers.judging.estimates import (
    Curve,
    Estimate,
    correlation,
    correlation_across,
    critical_correlation,
    share,
)
from ecosweep.papers.judging.rules import Finding
from ecosweep.papers.king_pimm_1983 import residuals
from ecosweep.papers.king_pimm_1983.structures import (
    PRINTED,
    SWEEP,
    Structure,
    by_links,
    by_richness,
    structures,
)

LINKS = {
    2: [0],
    3: [0, 1],
    4: [0, 1, 2, 3],
    5: [0, 1, 2, 2, 3, 3, 3, 4, 4, 5, 6],
    6: [0, 2, 5],
    8: [0],
    12: [0],
}
"""The competing pairs in each structure of n species."""
SIDES = ("with", "without")
TURN = 0.2
"""In a ratio of about 2, what 280 webs could not tell from no change."""
NO_CORRELATION = 0.4
"""What 23 points could not tell from none."""
SHARE_TURN = 0.08
"""In a share of webs, what 280 webs could not tell from no change."""
MILD_SKEW = 1
"""The usual rule of thumb for a distribution that is not far from symmetric."""

OURS = (Reading("our reconstruction of the 23 structures"),)


def reconstruction(
    cubes: Cubes, needed: Callable[[int, int], bool] = lambda n, links: True
) -> list[Structure]:
    """Exactly those of the 23 that are needed, since a trend across structures depends on which."""
    lacking = Counter((n, links) for n in LINKS for links in LINKS[n] if needed(n, links))
    webs = []
    for web in structures(at(cubes[SWEEP], **PRINTED)):
        if lacking[web.n, web.links]:
            lacking[web.n, web.links] -= 1
            webs.append(web)
    if lacking.total():
        n, links = next(lacking.elements())
        raise NotSwept(f"the sweep lacks a structure of {n} species and {links} competing pairs")
    return webs


def without_competition(cubes: Cubes, least: int, most: int) -> Curve:
    return by_richness(reconstruction(cubes, lambda n, links: least <= n <= most and not links))


def competition_steadies(cubes: Cubes) -> Finding:
    curves = by_links(reconstruction(cubes, lambda n, links: len(LINKS[n]) > 1))
    return rules.all_of({f"n = {n}": rules.falls(curve, TURN) for n, curve in curves.items()})


def within(cubes: Cubes, *measures: str) -> dict[str, tuple[Structure, Estimate]]:
    """Correlations, which have the slopes' signs. A lone plant's diversity is always zero."""
    return {
        f"{web.name}, H {h}": (web, correlation(web.diversity[h], web.log_ratio))
        for web in reconstruction(cubes, lambda n, links: n > 2)
        for h in measures
    }


def slopes_are_negative(cubes: Cubes, *measures: str, exceptions: int = 0) -> Finding:
    found = {key: r for key, (_, r) in within(cubes, *measures).items()}
    kept = sorted(found, key=lambda key: found[key].value)[: len(found) - exceptions]
    negative = sum(r.high < 0 for r in found.values())
    finding = rules.all_of({key: rules.below(found[key], 0) for key in kept})
    return finding.told(f"{negative} of {len(found)} are negative")


def others_are_significant(cubes: Cubes, webs: int) -> Finding:
    others = {
        key: rules.below(r, -critical_correlation(webs))
        for key, (web, r) in within(cubes, *SIDES).items()
        if web.n <= 5 or key.endswith("without")
    }
    significant = sum(min(finding.scores) > 0 for finding in others.values())
    return rules.all_of(others).told(f"{significant} of the other {len(others)} would be")


def roughly_lognormal(cubes: Cubes, against_normal: bool) -> Finding:
    webs = reconstruction(cubes)
    if against_normal:
        gains = {web.name: rules.exceeds(residuals.lognormal_advantage(web), 0) for web in webs}
        better = sum(min(finding.scores) > 0 for finding in gains.values())
        return rules.all_of(gains).told(f"better in {better} of {len(webs)} structures")
    skews = {web.name: residuals.skewness(web) for web in webs}
    values = [skew.value for skew in skews.values()]
    parts = {name: rules.between(skew, -MILD_SKEW, MILD_SKEW) for name, skew in skews.items()}
    return rules.all_of(parts).told(f"a skewness of {min(values):.1f} to {max(values):.1f}")


def lines_suffice(cubes: Cubes, webs: int) -> Finding:
    """With and without the herbivore, most regressions would show no significant curvature."""
    limit, parts, told = critical_correlation(webs - 1), {}, []
    for side in SIDES:
        found = {
            web.name: residuals.curvature(web, side)
            for web in reconstruction(cubes, lambda n, links: n > 2)
        }
        for name in sorted(found, key=lambda name: abs(found[name].value))[: len(found) // 2 + 1]:
            parts[f"{name}, H {side}"] = rules.between(found[name], -limit, limit)
        curved = sum(abs(r.value) > limit for r in found.values())
        told.append(f"{curved} of {len(found)} {side}")
    return rules.all_of(parts).told(f"curved: {' and '.join(told)} the herbivore")


def links_cost_plants(cubes: Cubes) -> Finding:
    """At each richness, among the structures that can lose a plant: those with competition."""
    sizes = [n for n in LINKS if len(set(LINKS[n]) - {0}) > 1]
    competing = reconstruction(cubes, lambda n, links: n in sizes and links > 0)
    parts = {}
    for n in sizes:
        webs = [web for web in competing if web.n == n]
        counts = sorted({web.links for web in webs})
        pools = [np.hstack([web.loses for web in webs if web.links == k]) for k in counts]
        shares = Curve("links", counts, [share(int(pool.sum()), pool.size) for pool in pools])
        parts[f"n = {n}"] = rules.rises(shares, SHARE_TURN)
    return rules.all_of(parts).told("; ".join(f"{n}: {y.measured}" for n, y in parts.items()))


def across(cubes: Cubes, x: str, y: str, means: bool = True) -> Estimate:
    """The correlation of two quantities, between the structures' means or over all their webs."""
    webs = reconstruction(cubes)
    columns = ([web.column(name) for web in webs] for name in (x, y))
    return correlation_across(*([np.mean(c) for c in each] if means else each for each in columns))


def with_diversity(cubes: Cubes, other: str, least: float, means: bool = True) -> Finding:
    return rules.all_of(
        {
            f"r {h} the herbivore": rules.exceeds(across(cubes, h, other, means), least)
            for h in SIDES
        }
    )


def of_r(finding: Finding) -> Finding:
    return finding.told(f"r = {finding.measured}")


CLAIMS = (
    Claim(
        "From two species to four, removing the herbivore changes plant biomass less.",
        "Result 1, Fig. 2a",
        "the ratio falls",
        (SWEEP,),
        lambda cubes: rules.falls(without_competition(cubes, 2, 4), TURN),
    ),
    Claim(
        "Beyond four species, it changes plant biomass more.",
        "Result 1, Fig. 2a",
        "the ratio rises",
        (SWEEP,),
        lambda cubes: rules.rises(without_competition(cubes, 4, 12), TURN),
    ),
    Claim(
        "The biomass ratio is roughly lognormal.",
        "Result 1",
        "given as the reason for geometric means",
        (SWEEP,),
        roughly_lognormal,
        (
            Reading(
                "in each structure, its logarithm's skewness is within 1", {"against_normal": False}
            ),
            Reading("a lognormal fits it better than a normal does", {"against_normal": True}),
        ),
    ),
    Claim(
        "The more pairs of plants compete, the less their biomass changes.",
        "Result 2, Fig. 2b",
        "the ratio falls",
        (SWEEP,),
        competition_steadies,
        OURS,
        upshot={"holds": "Competition between plants does steady their total biomass."},
    ),
    Claim(
        "Within a structure, the more even the plants, the less their biomass changes.",
        "Result 3, Fig. 3",
        "all but one of 46 slopes are negative",
        (SWEEP,),
        lambda cubes: slopes_are_negative(cubes, *SIDES, exceptions=1),
        OURS,
    ),
    Claim(
        "Straight lines describe those relationships as well as curves would.",
        "Result 3",
        "the residuals suggested no curvature, from 20 to 280 webs a structure",
        (SWEEP,),
        lines_suffice,
        tuple(
            Reading(
                f"in most regressions, {n} webs would not make a quadratic term significant",
                {"webs": n},
                guessed=True,
            )
            for n in (20, 280)
        ),
    ),
    Claim(
        "Only slopes for more than four plants, with the herbivore, fall short of significance.",
        "Result 3",
        "at the 5% level, from 20 to 280 webs a structure",
        (SWEEP,),
        others_are_significant,
        tuple(Reading(f"{n} webs in each", {"webs": n}, guessed=True) for n in (20, 280)),
    ),
    Claim(
        "Diversity is closely correlated with richness.",
        "Result 3",
        "a strong, positive relationship",
        (SWEEP,),
        lambda cubes: with_diversity(cubes, "n", 0.5, means=False),
        (Reading("a correlation above 0.5, over the webs of our 23 structures"),),
    ),
    Claim(
        "Across structures, the more diverse the plants, the more their biomass changes.",
        "Result 3, Fig. 3",
        "the means are positively correlated",
        (SWEEP,),
        lambda cubes: with_diversity(cubes, "log_ratio", 0),
        OURS,
        hindsight=True,
    ),
    Claim(
        "Biomass changes most where the herbivore makes the plants more even.",
        "Result 4, Fig. 4",
        "the slopes are negative",
        (SWEEP,),
        lambda cubes: slopes_are_negative(cubes, "change"),
        OURS,
    ),
    Claim(
        "Over all structures together, that trend is the same as within each.",
        "Result 4",
        "a negative relationship overall",
        (SWEEP,),
        lambda cubes: of_r(rules.below(across(cubes, "change", "log_ratio", means=False), 0)),
        OURS,
    ),
    Claim(
        "The change in diversity is unrelated to richness.",
        "Result 4",
        "no relationship",
        (SWEEP,),
        lambda cubes: of_r(
            rules.between(across(cubes, "change", "n"), -NO_CORRELATION, NO_CORRELATION)
        ),
        (Reading("a correlation within 0.4 of zero, between the means of our 23 structures"),),
        hindsight=True,
    ),
    Claim(
        "Across structures, the change in biomass does not rise with the change in diversity.",
        "Result 4, Fig. 4",
        "the means show no positive correlation",
        (SWEEP,),
        lambda cubes: of_r(rules.below(across(cubes, "change", "log_ratio"), NO_CORRELATION)),
        (Reading("a correlation below 0.4, between the means of our 23 structures"),),
        upshot={"differs": "A side remark on the means in its Fig. 4 is not borne out."},
    ),
    Claim(
        "More connected webs are more likely to lose plants when the herbivore goes.",
        "Summary and conclusions",
        "more likely to change in composition",
        (SWEEP,),
        links_cost_plants,
        (
            Reading(
                "at each richness, among our structures with competition; no other can lose one"
            ),
        ),
    ),
)
