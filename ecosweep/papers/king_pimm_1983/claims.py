"""The claims of King & Pimm (1983), judged on our reconstruction of their 23 structures."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from ecosweep.papers.contract import Claim, Cubes, Finding, NotSwept
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import sample
from ecosweep.papers.judging.estimates import Curve, Estimate, regression_slope
from ecosweep.papers.king_pimm_1983.structures import (
    MEASURES,
    PRINTED,
    SWEEP,
    Structure,
    by_links,
    by_richness,
    mean_log_ratio,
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


def reconstruction(
    cubes: Cubes, needed: Callable[[int, int], bool] = lambda n, links: True
) -> list[Structure]:
    """Exactly those of the 23 that are needed, since a trend across structures depends on which."""
    lacking = Counter((n, links) for n in LINKS for links in LINKS[n] if needed(n, links))
    webs = []
    for web in structures(sample(cubes[SWEEP], 5000, **PRINTED)):
        if lacking[web.n, web.links]:
            lacking[web.n, web.links] -= 1
            webs.append(web)
    if lacking.total():
        n, links = next(lacking.elements())
        raise NotSwept(f"the sweep lacks a structure of {n} species and {links} competing pairs")
    return webs


def correlation_of_means(webs: list[Structure], measure: str) -> Estimate:
    """Between a diversity and the log ratio, across structures.

    The structures are a fixed design, so the interval is for the error of each mean ratio alone.
    """
    H = [web.diversity[measure].mean() for web in webs]
    ratios = [mean_log_ratio([web]) for web in webs]
    return Curve("H", H, ratios).slope() * float(np.std(H) / np.std([y.value for y in ratios]))


def without_competition(cubes: Cubes, least: int, most: int) -> Curve:
    return by_richness(reconstruction(cubes, lambda n, links: least <= n <= most and not links))


def competition_steadies(cubes: Cubes) -> Finding:
    curves = by_links(reconstruction(cubes, lambda n, links: len(LINKS[n]) > 1))
    return rules.all_of({f"n = {n}": rules.falls(curve) for n, curve in curves.items()})


def slopes_are_negative(cubes: Cubes, measures: list[str], exceptions: int = 0) -> Finding:
    """A lone plant's diversity is always zero, so it has no slope."""
    slopes = {
        f"structure {web.name}, against {MEASURES[measure]}": regression_slope(
            web.diversity[measure], web.log_ratio
        )
        for web in reconstruction(cubes, lambda n, links: n > 2)
        for measure in measures
    }
    negative = sum(rules.below(slope, 0).holds for slope in slopes.values())
    name, greatest = max(slopes.items(), key=lambda item: item[1].value)
    return Finding(
        f"{negative} of {len(slopes)} slopes are negative; the greatest is {greatest}, in {name}",
        negative >= len(slopes) - exceptions,
    )


def means_correlate(cubes: Cubes) -> Finding:
    webs = reconstruction(cubes)
    found = {h: rules.exceeds(correlation_of_means(webs, h), 0) for h in ("with", "without")}
    return rules.all_of({f"correlation {h} the herbivore": found[h] for h in found})


def means_of_change_do_not_correlate(cubes: Cubes) -> Finding:
    """A correlation below 0.1 counts as none."""
    correlation = correlation_of_means(reconstruction(cubes), "change")
    return rules.all_of({"correlation": rules.below(correlation, 0.1)})


CLAIMS = (
    Claim(
        "From two species to four, removing the herbivore changes plant biomass less.",
        "result 1, Fig. 2a",
        (SWEEP,),
        lambda cubes: rules.falls(without_competition(cubes, 2, 4)),
    ),
    Claim(
        "Beyond four species, it changes plant biomass more.",
        "result 1, Fig. 2a",
        (SWEEP,),
        lambda cubes: rules.rises(without_competition(cubes, 4, 12)),
    ),
    Claim(
        "The more pairs of plants compete, the less their biomass changes.",
        "result 2, Fig. 2b",
        (SWEEP,),
        competition_steadies,
    ),
    Claim(
        "Within a structure, the more even the plants, the less their biomass changes.",
        "result 3, Fig. 3: all but one of 46 slopes are negative",
        (SWEEP,),
        lambda cubes: slopes_are_negative(cubes, ["with", "without"], exceptions=1),
    ),
    Claim(
        "Across structures, the more diverse the plants, the more their biomass changes.",
        "result 3, Fig. 3: the means are positively correlated",
        (SWEEP,),
        means_correlate,
    ),
    Claim(
        "Biomass changes most where the herbivore makes the plants more even.",
        "result 4, Fig. 4: the slopes are negative",
        (SWEEP,),
        lambda cubes: slopes_are_negative(cubes, ["change"]),
    ),
    Claim(
        "Across structures, the change in biomass does not rise with the change in diversity.",
        "result 4, Fig. 4: the means show no positive correlation",
        (SWEEP,),
        means_of_change_do_not_correlate,
    ),
)
