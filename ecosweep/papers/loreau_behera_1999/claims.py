"""The claims of Loreau & Behera (1999), most of them on the shape of a panel."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable
from functools import partial

from ecosweep.papers.contract import Claim, Reading
from ecosweep.papers.judging.rules import Finding
from ecosweep.papers.loreau_behera_1999 import perturbations, shapes, undrawn
from ecosweep.papers.loreau_behera_1999.panels import (
    COURSE,
    LINES,
    PANELS,
    PEAKS,
    PERTURBATIONS,
    SWEEPS,
)

SIGMAS = (
    Reading("σ = 0.3 for each species", {"sigma": 0.3}),
    Reading("σ = 0.3 in all, 0.15 each", {"sigma": 0.15}, hindsight=True),
)
MEANING_OF_SIGMA = "whether σ = 0.3 is each species' share or their sum"
QUANTITIES = {
    "resilience": "resilience",
    "shift_P": "the size of the shift",
    "shift_E_published": "the size of the shift by eq. 24, which is in error,",
}


def claim(
    statement: str,
    place: str,
    printed: str,
    sweep: str,
    rule: Callable[..., Finding],
    ours: str = "",
) -> Claim:
    """Under both readings of sigma. `ours` names the values that the paper does not give."""
    first = dataclasses.replace(SIGMAS[0], text=", ".join(filter(None, [ours, SIGMAS[0].text])))
    readings = (first, SIGMAS[1])
    return Claim(statement, place, printed, (sweep,), rule, readings, turns_on=MEANING_OF_SIGMA)


def identity(found: Claim) -> Claim:
    return dataclasses.replace(found, identity=True)


def both(shape: str) -> dict[str, str]:
    return dict.fromkeys(LINES, shape)


def has_shape(statement: str, panel: str, output: str, lines: dict[str, str]) -> Claim:
    printed = f"{QUANTITIES[output]} {shapes.in_words(lines)}"
    rule = partial(shapes.has_shape, panel, output, lines)
    return claim(statement, f"Text on Fig. {panel}", printed, SWEEPS[PANELS[panel].x], rule)


def lies_above(statement: str, panel: str, output: str, upper: str) -> Claim:
    printed = f"the {upper} line is further from zero"
    rule = partial(shapes.lies_above, panel, output, upper)
    return claim(statement, f"Text on Fig. {panel}", printed, SWEEPS[PANELS[panel].x], rule)


def leading(found: Claim, **upshot: str) -> Claim:
    return dataclasses.replace(found, upshot=upshot)


PRODUCTIVITY = {
    "3D": {"solid": "rises, falls, rises", "dashed": "rises"},
    "3F": both("falls, rises, falls"),
    "4D": both("rises"),
    "4E": {"solid": "falls, rises"},
    "4F": both("falls, rises"),
}
"""The text calls Fig. 3E peculiar, and gives it no shape."""


def of_productivity(statement: str, panel: str) -> Claim:
    found = has_shape(statement, panel, "shift_E_published", PRODUCTIVITY[panel])
    rule = partial(shapes.productivity_has_shape, panel, PRODUCTIVITY[panel])
    return dataclasses.replace(found, rule=rule)


INITIALLY = tuple(
    Reading(
        f'"initially" as {meaning}, {sigma.text}',
        {**sigma.where, "from_zero": from_zero},
        hindsight=sigma.hindsight or not from_zero,
    )
    for meaning, from_zero in [("from zero diversity", True), ("before the decline", False)]
    for sigma in SIGMAS
)
LARGE = tuple(
    dataclasses.replace(
        sigma, text=f"δ = 0.4 as large, a₁ + a₂ = 0.05 to 1, {sigma.text}", guessed=True
    )
    for sigma in SIGMAS
)
EVERY_DELTA = "the captions' δ = 0.01, 0.1, 0.2 and 0.4"

ALONG_3A = "a₁ − a₂ = 0.01 to 0.03 on Fig. 3A's solid line"

# fmt: off
CLAIMS = (
    leading(has_shape("With equal mortality, diversity in uptake lowers resilience.",
                      "2A", "resilience", both("falls")),
            holds="Diversity does tend to make this nutrient cycle less resilient."),
    lies_above("Resilience is higher where mean uptake is.", "2A", "resilience", "dashed"),
    has_shape("If the faster species also dies less, resilience peaks at middling diversity.",
              "2B", "resilience", both("rises, falls")),
    claim("As mortalities draw apart, that peak moves to greater diversity and sinks.",
          "Results 1", "Fig. 2B, and beyond it without a figure", PEAKS["a_diff"],
          undrawn.peak_moves, "b₁ − b₂ = −0.003, −0.009 and −0.0179"),
    claim("As b₁ nears zero, that peak nears the edge of feasibility.", "Results 1", "no figure",
          PEAKS["a_diff"], undrawn.peak_nears_the_edge, "b₁ = 0.00005 as near 0"),
    claim("That peak vanishes at high mortality.", "Results 1", "for large b; no figure",
          PEAKS["a_diff"], undrawn.peak_vanishes, "b₁ + b₂ = 0.06 as large"),
    has_shape("Resilience rises with mean uptake.", "2C", "resilience", both("rises")),
    lies_above("At any mean uptake, diversity lowers resilience.", "2C", "resilience", "solid"),
    has_shape("With equal uptake, diversity in mortality lowers resilience.",
              "2D", "resilience", both("falls")),
    Claim("If the slower species dies more, resilience peaks at a diversity in mortality that "
          "tends to zero when uptakes are very alike or very unlike.",
          "Results 2", "for a₁ < a₂; no figure and no values", (PEAKS["b_diff"],),
          undrawn.peak_returns_to_zero,
          tuple(Reading(f"b₁ + b₂ = {2 * b:g} as in Fig. 2D, {r.text}", {**r.where, "b_mean": b},
                        guessed=True, hindsight=r.hindsight)
                for b, r in itertools.product([0.05, 0.15], SIGMAS))),
    has_shape("Resilience peaks at a middling mean mortality.",
              "2E", "resilience", both("rises, falls")),
    lies_above("At any mean mortality, diversity lowers resilience.", "2E", "resilience", "solid"),
    dataclasses.replace(
        claim("If the faster species dies as much or more, diversity always lowers resilience.",
              "Discussion", "always", PEAKS["a_diff"], undrawn.always_falls,
              "Figs 2B and 2D with b₁ − b₂ = 0.003 and a₁ − a₂ = 0.2"),
        sweeps=tuple(PEAKS.values()), hindsight=True),
    Claim("One species' resilience rises with its uptake.", "Results 1", "like Fig. 2C",
          (SWEEPS["a_mean"],), partial(shapes.one_species, "a_mean", "rises")),
    Claim("One species' resilience peaks at a middling mortality.", "Results 2", "like Fig. 2E",
          (SWEEPS["b_mean"],), partial(shapes.one_species, "b_mean", "rises, falls")),
    claim("Eqs A1-A4 give the resilience of eqs 1-4.", "Appendix 1", "the Jacobian of the model",
          SWEEPS["a_diff"], shapes.appendix_is_the_jacobian),
    identity(claim("Productivity has the same resilience as the compartments.", "Appendix 3",
                   "unless symmetries cancel", COURSE,
                   partial(undrawn.settles_at_the_resilience, "E"), ALONG_3A)),

    identity(claim("A perturbed system nears its new equilibrium at the rate of its eigenvalues.",
                   "Eq. 18", "a sum of exponentials", COURSE,
                   partial(undrawn.settles_at_the_resilience, "P"), ALONG_3A)),
    claim("On the way there, the shift need not be ordered by diversity as it is in the end.",
          "Discussion", "no consistent relationship", COURSE, undrawn.order_changes,
          "the swept values of a₁ − a₂ on the solid lines of Figs 3A and 3B"),

    claim("Diversity in uptake lowers the resistance of both inorganic pools.", "Results 3",
          "no figure", SWEEPS["a_diff"],
          partial(shapes.pools_resist_less, ["3A", "3B", "3D", "3E"]), "the cases of Fig. 3"),
    claim("A smaller perturbation shifts the inorganic pools less.", "Results 3", "no figure",
          SWEEPS["a_diff"], shapes.pools_follow_the_perturbation, "the cases of Fig. 3B"),
    claim("Diversity in mortality lowers the resistance of both inorganic pools.", "Results 4",
          "if uptake is unequal; no figure", SWEEPS["b_diff"],
          partial(shapes.pools_resist_less, ["4B", "4E"]), "the cases of Figs 4B and 4E"),
    identity(claim("With equal uptake, spreading mortality leaves the inorganic pools alone.",
                   "Results 4", "eqs A9 and A10 give 0", SWEEPS["b_diff"], shapes.pools_stay,
                   "the cases of Fig. 4A")),

    has_shape("With equal mortality, diversity in uptake lowers the resistance of biomass.",
              "3A", "shift_P", both("rises")),
    lies_above("Biomass resists more where mean uptake is higher.", "3A", "shift_P", "solid"),
    has_shape("With unequal mortality, the resistance of biomass peaks at middling diversity, "
              "unless the perturbation is large.",
              "3B", "shift_P", {"solid": "falls, rises", "dashed": "rises"}),
    identity(claim("For some perturbations, the shift of biomass passes zero at a feasible "
                   "equilibrium.", "Eq. 25", "where the equation holds", SWEEPS["a_diff"],
                   shapes.crosses_as_eq_25, "Fig. 3B with δ = 0.01")),
    has_shape("The resistance of biomass rises with mean uptake.", "3C", "shift_P", both("falls")),
    lies_above("It rises higher where diversity is lower.", "3C", "shift_P", "dashed"),
    has_shape("With equal uptake, diversity in mortality lowers the resistance of biomass.",
              "4A", "shift_P", both("rises")),
    claim("Lower mean mortality makes biomass more resistant only up to some diversity.",
          "Text on Fig. 4A", "the lines cross", SWEEPS["b_diff"], shapes.lines_cross),
    claim("Both results on biomass in Fig. 4A hold for a perturbation of any size.", "Results 4",
          "no figure", PERTURBATIONS["4A"], perturbations.fig_4a_at_any_size, EVERY_DELTA),
    has_shape("With unequal uptake, diversity in mortality can raise the resistance of biomass.",
              "4B", "shift_P", both("falls, rises")),
    claim("That shift reaches zero at less diversity under a larger perturbation.",
          "Text on Fig. 4B", "sooner at δ = 0.1 than at 0.01", SWEEPS["b_diff"],
          shapes.zero_comes_sooner),
    has_shape("The resistance of biomass peaks at a middling mean mortality.",
              "4C", "shift_P", both("falls, rises")),

    leading(dataclasses.replace(
                claim("Eq. 24 gives the shift of productivity, as eq. 14 defines that.", "Eq. 24",
                      "the relative displacement", SWEEPS["a_diff"],
                      partial(shapes.eq_24_is_the_shift, PRODUCTIVITY)),
                sweeps=tuple(SWEEPS.values())),
            differs="Its intricate results on productivity come from a slip in eq. 24."),
    of_productivity("Diversity in uptake lowers, raises and again lowers the resistance of "
                    "productivity, but only lowers it where mean uptake is high.", "3D"),
    Claim("Under a large perturbation it only lowers it, whatever the mean uptake.", "Results 3",
          "by eq. 24, which is in error; no figure and no values", (PERTURBATIONS["3D"],),
          perturbations.fig_3d_at_a_large_size, LARGE),
    of_productivity("Mean uptake raises, lowers and again raises the resistance of productivity.",
                    "3F"),
    claim("Mean uptake does so for all perturbations.", "Results 3",
          "by eq. 24, which is in error; no figure", PERTURBATIONS["3F"],
          perturbations.fig_3f_at_any_size, EVERY_DELTA),
    of_productivity("With equal uptake, diversity in mortality lowers the resistance of "
                    "productivity.", "4D"),
    dataclasses.replace(
        of_productivity("Under a small perturbation, diversity in mortality first raises the "
                        "resistance of productivity.", "4E"),
        rule=shapes.productivity_first_resists_more, readings=INITIALLY, turns_on=""),
    of_productivity("Mean mortality raises the resistance of productivity only at first.", "4F"),
)
# fmt: on
