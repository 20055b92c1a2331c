"""The claims of Pelletier (2000), at the sizes that the paper ran."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ecosweep.papers.contract import Claim, Cubes, Reading
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import ROUNDING, Span, at
from ecosweep.papers.judging.estimates import Curve, Estimate, curve
from ecosweep.papers.judging.rules import Finding

if TYPE_CHECKING:
    from collections.abc import Callable

    from xarray import DataArray, Dataset

SIZES, CONNECTANCE, DIETS = "pelletier_printed", "pelletier_connectance", "pelletier_diets"
PRINTED = {"t_end": 100, "threshold": 1e-4}
PRINTED_SHARE, PRINTED_ERROR, PRINTED_SIZES = 0.90, 0.01, [2, 3, 4]

SAME = 0.05
"""The widest difference between two shares that counts as none: five times the printed error."""

AT_PRINTED_SIZES = (Reading("n from 2 to 4, since a single pair has no prey to switch to"),)
CONNECTANCES = (
    Reading("each link with probability C from 0.2 to 1, at n from 2 to 4", {"fixed_diet": False}),
    Reading(
        "each predator with exactly C n prey, two or more, at n = 3 and 4", {"fixed_diet": True}
    ),
)


def locally_stable(cells: Dataset) -> DataArray:
    """An isolated pair cycles for ever, and rounding gives its eigenvalue either sign."""
    rate = cells["lambda_max"]
    return (rate < -ROUNDING).where(rate.notnull()).assign_attrs(kind="proportion")


def against_n(cubes: Cubes, switching: bool, local: bool = False) -> Curve:
    cells = at(cubes[SIZES], **PRINTED, switching=switching, fixed_diet=False, C=1, n=PRINTED_SIZES)
    return curve(locally_stable(cells) if local else cells["persists"], "n")


def over_connectance(
    switching: bool, rule: Callable[[Curve, float], Finding], cubes: Cubes, fixed_diet: bool
) -> Finding:
    sizes = PRINTED_SIZES[fixed_diet:]
    span: dict[str, Any] = {} if fixed_diet else {"C": Span(0.2, 1, 0.2)}
    cube = cubes[DIETS if fixed_diet else CONNECTANCE]
    shares = at(cube, **PRINTED, **span, switching=switching, fixed_diet=fixed_diet)["persists"]
    return rules.all_of({f"n = {n}": rule(curve(at(shares, n=n), "C"), SAME) for n in sizes})


def switching_helps(cubes: Cubes, local: bool) -> Finding:
    classic, switching = (against_n(cubes, each, local) for each in (False, True))
    return rules.all_of(
        {
            f"n = {n}": rules.exceeds(a, b).told(f"{a.brief} against {b.brief}")
            for n, a, b in zip(classic.x, switching.y, classic.y, strict=True)
        }
    )


def near_printed(cubes: Cubes) -> Finding:
    """The printed error is one standard error of 1,000 webs, so two are allowed."""
    shares = against_n(cubes, True).y
    average = sum(shares, Estimate.of(0)) * (1 / len(shares))
    return rules.between(average, *(PRINTED_SHARE + k * PRINTED_ERROR for k in (-2, 2)))


CLAIMS = (
    Claim(
        "Switching makes a web more likely to be stable.",
        "Results, Figs 1 and 2",
        "strongly stabilising",
        (SIZES,),
        switching_helps,
        (
            Reading("stable if no species is lost by t = 100, as in the Results", {"local": False}),
            Reading("stable if it returns to equilibrium, as in the Introduction", {"local": True}),
        ),
        upshot={"holds": "Switching does raise the persistence of predator-prey webs greatly."},
    ),
    Claim(
        "Without switching, persistence falls with the number of species.",
        "Fig. 2",
        "a rapid fall",
        (SIZES,),
        lambda cubes: rules.falls(against_n(cubes, False), SAME),
        AT_PRINTED_SIZES,
    ),
    Claim(
        "Without switching, persistence falls with connectance.",
        "Results",
        "like the fall with n; no figure",
        (CONNECTANCE, DIETS),
        partial(over_connectance, False, rules.falls),
        CONNECTANCES,
    ),
    Claim(
        "With switching, about nine webs in ten persist.",
        "Results",
        "0.90 ± 0.01",
        (SIZES,),
        near_printed,
        (Reading("the mean over n from 2 to 4"),),
    ),
    Claim(
        "With switching, persistence does not fall with the number of species.",
        "Results, and the caption of Fig. 2",
        "independent of n in the one, and rising with n in the other",
        (SIZES,),
        lambda cubes, rule: rule(against_n(cubes, True), SAME),
        (
            Reading("independent of n from 2 to 4, to within 0.05", {"rule": rules.flat}),
            Reading("rising with n", {"rule": rules.rises}),
        ),
        hindsight=True,
        upshot={"differs": "It declines a little as they grow, where the paper finds no change."},
    ),
    Claim(
        "With switching, the chance of returning to equilibrium is the same at any size.",
        "Abstract and Introduction",
        "a stable fixed point, independent of diversity",
        (SIZES,),
        lambda cubes: rules.flat(against_n(cubes, True, local=True), SAME),
        (
            Reading(
                "local stability, as the Introduction defines it, for n from 2 to 4 and to within "
                "0.05; the paper itself measures persistence"
            ),
        ),
    ),
    Claim(
        "With switching, persistence does not depend on connectance.",
        "Results",
        "independent of C; no figure",
        (CONNECTANCE, DIETS),
        partial(over_connectance, True, rules.flat),
        CONNECTANCES,
        hindsight=True,
    ),
)
