"""The claims of Pelletier (2000)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ecosweep.papers.contract import Claim, Cubes, Finding
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import Span, at, sample
from ecosweep.papers.judging.estimates import Curve, Estimate, curve, mean

if TYPE_CHECKING:
    from xarray import DataArray

RICHNESS, CONNECTANCE = "pelletier_richness", "pelletier_connectance"
PRINTED = {"t_end": 100, "threshold": 1e-4}
PRINTED_SHARE, PRINTED_ERROR, PRINTED_SIZES = 0.90, 0.01, [2, 3, 4]

SIZES = [*PRINTED_SIZES, 5]
"""A single pair has no prey to switch to, and the webs of six are too few to show sameness."""
SAME = 0.05
"""The widest difference between two shares that counts as independence."""


def persists(cubes: Cubes, sweep: str, switching: bool, **where: Any) -> DataArray:
    return sample(cubes[sweep], 1000, **PRINTED, switching=switching, **where)["persists"]


def against_n(cubes: Cubes, switching: bool, sizes: list[int] = SIZES) -> Curve:
    return curve(persists(cubes, RICHNESS, switching, C=1, n=sizes), "n")


def against_connectance(cubes: Cubes, switching: bool) -> dict[str, Curve]:
    shares = persists(cubes, CONNECTANCE, switching, C=Span(0.2, 1, 0.2))
    return {f"n = {n}": curve(at(shares, n=n), "C") for n in PRINTED_SIZES}


def switching_helps(cubes: Cubes) -> Finding:
    def share(switching: bool, n: int) -> Estimate:
        return mean(persists(cubes, RICHNESS, switching, C=1, n=n))

    parts = {f"n = {n}": rules.exceeds(share(True, n), share(False, n)) for n in SIZES}
    return rules.all_of(parts, spelt_out=2)


def near_printed(cubes: Cubes) -> Finding:
    """The paper gives one figure for all its sizes, so ours are averaged."""
    shares = against_n(cubes, True, PRINTED_SIZES).y
    return rules.near(sum(shares, Estimate.of(0)) * (1 / len(shares)), PRINTED_SHARE, PRINTED_ERROR)


CLAIMS = (
    Claim(
        "Without switching, persistence falls with the number of species.",
        "Fig. 2",
        (RICHNESS,),
        lambda cubes: rules.falls(against_n(cubes, False)),
    ),
    Claim(
        "Without switching, persistence falls with connectance.",
        "in the text",
        (CONNECTANCE,),
        lambda cubes: rules.all_of(
            {n: rules.falls(line) for n, line in against_connectance(cubes, False).items()}
        ),
    ),
    Claim(
        "Switching makes webs more likely to persist.", "Figs 1 and 2", (RICHNESS,), switching_helps
    ),
    Claim(
        "With switching, about nine webs in ten persist.",
        "0.90 ± 0.01, for n up to 4",
        (RICHNESS,),
        near_printed,
    ),
    Claim(
        "With switching, persistence does not depend on the number of species.",
        "independent of n",
        (RICHNESS,),
        lambda cubes: rules.flat(against_n(cubes, True), SAME),
    ),
    Claim(
        "With switching, persistence rises with the number of species.",
        "the caption of Fig. 2, against the text",
        (RICHNESS,),
        lambda cubes: rules.trends_up(against_n(cubes, True)),
    ),
    Claim(
        "With switching, persistence does not depend on connectance.",
        "independent of C",
        (CONNECTANCE,),
        lambda cubes: rules.all_of(
            {n: rules.flat(line, SAME) for n, line in against_connectance(cubes, True).items()}
        ),
    ),
)
