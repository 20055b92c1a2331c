"""The claims of Ives, Klug & Gross (2000)."""

from functools import partial

from ecosweep.papers.contract import Claim, Reading
from ecosweep.papers.ives_2000 import exact, simulated
from ecosweep.papers.ives_2000.runs import (
    IDENTICAL,
    LINKED,
    MODES,
    MODULES,
    PAIRS,
    RANGE,
    SETTLED,
    SPREADS,
    VARIANTS,
)
from ecosweep.papers.ives_2000.simulated import of_modules, pairs

ATTACK = "a = 0.02 (not printed, but inferred from the text)"
BURN_IN = Reading(
    "after a burn-in of 500 steps, which the paper does not mention", {"burn_in": 500}, aside=True
)
STARTS = (Reading(f"{ATTACK}, and 500 steps in all, as in the caption", {"burn_in": 0}), BURN_IN)
DRAWS = (
    Reading("a standard deviation of 0.2, as printed"),
    Reading(
        "the same, with modules that are not stationary drawn again",
        {"sweep": SPREADS, "redraw": True},
        guessed=True,
    ),
    Reading(
        "0.2 as a share of each coefficient, over the stationary runs",
        {"sweep": SPREADS, "relative": True},
        guessed=True,
        hindsight=True,
    ),
    Reading("0.02 in its place", {"spread": 0.02}, guessed=True, hindsight=True),
)
EXACT = (Reading("exact variances of identical modules, with the means of Fig. 5"),)
ALPHAS, AUTOCORRELATIONS = [0.25, 0.5, 0.75, 1], [0.25, 0.5, 0.75]

CLAIMS = (
    Claim(
        "Richness steadies a role's total only where its species respond differently.",
        "Fig. 3A and D",
        "from n = 1 to 20, V_com falls at ρ = 0, and little at ρ = 0.9",
        (PAIRS, SETTLED),
        lambda cubes, **start: simulated.richness_insures(pairs(cubes, **start)),
        STARTS,
        upshot={
            "holds": "Richness does steady a community only where its species respond differently."
        },
    ),
    Claim(
        "Linkage has little effect on the variability of the pairs' totals.",
        "Figs 3A, 3D, 4A and 4D, and the text on prey",
        "similar lines at α = 0 and 0.5, which we take as variances within a factor of 2",
        (PAIRS, SETTLED),
        simulated.linkage_does_little_to_pairs,
        STARTS,
        hindsight=True,
    ),
    Claim(
        "Linkage raises the species-level variance of the pairs.",
        "Fig. 3B and E",
        "more so at large n, and less at ρ = 0.9",
        (PAIRS, SETTLED),
        lambda cubes, **start: simulated.linkage_unsettles_species(pairs(cubes, **start)),
        STARTS,
    ),
    Claim(
        "Richness and linkage act on the prey's variances as on the predators'.",
        "Text on Fig. 3",
        "similar patterns; no figure",
        (PAIRS, SETTLED),
        simulated.prey_follow,
        (
            Reading(f"{ATTACK}, and every pattern of Fig. 3"),
            Reading(
                "all but that correlated noise lessens the effect of linkage on V_sp",
                {"damping": False},
                hindsight=True,
            ),
            BURN_IN,
        ),
    ),
    Claim(
        "Scaling by eq. 3 keeps the mean combined density constant.",
        "After eq. 3",
        "independent of n and α",
        (PAIRS, SETTLED),
        lambda cubes, **start: simulated.scaling_fixes_means(pairs(cubes, **start)),
        STARTS,
    ),
    Claim(
        "The pairs differ little enough to coexist.",
        "After eq. 3",
        "standard deviations chosen to allow coexistence",
        (PAIRS,),
        simulated.pairs_coexist,
        (
            Reading(f"{ATTACK}, and most runs have a positive equilibrium", {"for_ever": True}),
            Reading("most end with all species above 1e-4 of their start", {"for_ever": False}),
        ),
    ),
    Claim(
        "Without scaling, richness lowers the coefficient of variation in the same way.",
        "Fig. 4A and D",
        "from n = 1 to 20, most at ρ = 0",
        (PAIRS, SETTLED),
        lambda cubes, **start: simulated.richness_insures(
            pairs(cubes, scaled=False, **start), "cv_com"
        ),
        STARTS,
    ),
    Claim(
        "Without scaling, linked predators grow slowly with n, and their variance falls.",
        "Text on Fig. 4",
        "from n = 2 to 20, a mean of 38 to 57, and a variance of 8.7 to 3.0",
        (PAIRS,),
        simulated.quoted_values,
        (Reading("a = 0.02, which was inferred from these very numbers", guessed=True),),
    ),
    Claim(
        "Linkage has no effect on the community-level variance of identical modules.",
        "Eq. 8, and the abstract",
        "no α in the equation",
        (IDENTICAL,),
        exact.linkage_does_nothing,
        EXACT,
        identity=True,
    ),
    Claim(
        "That variance falls with n as an average of correlated noises does.",
        "Eq. 10",
        "a factor of (1 + (n − 1) ρ) / n",
        (IDENTICAL,),
        lambda cubes: exact.averaged(exact.identical(cubes, "v_com_exact")),
        EXACT,
        identity=True,
    ),
    Claim(
        "The eigenvalues give the variance along each eigenvector.",
        "Eqs 11-13",
        "that of the noise, over 1 − |λ|²",
        (MODES,),
        exact.modes_add_up,
        (Reading("a module of ours, whose species lie along its eigenvectors"),),
        identity=True,
    ),
    Claim(
        "Linkage raises the species-level variance of identical modules.",
        "After eq. 13",
        "more so at large n, provided that Re λ > |λ|²",
        (MODES,),
        exact.linkage_raises_species_variance,
        (Reading("a module of ours that meets the condition, which that of Fig. 5 does not"),),
    ),
    Claim(
        "The species-level variance of identical modules always decreases with n.",
        "After eq. 13",
        "always; no proof is given",
        (IDENTICAL, MODES),
        exact.species_variance_always_falls,
        (
            Reading("the mean module of Fig. 5, at α from 0 to 0.9", {"ours": False}),
            Reading("one of ours with a real eigenvalue, 0.7", {"ours": True}),
        ),
    ),
    Claim(
        "Modules drawn with the printed spread have specialists of roughly similar density.",
        "Caption of Fig. 5",
        "roughly 2-fold at α = 0.5, from a standard deviation of 0.2",
        (MODULES,),
        simulated.twofold,
        (Reading("1.5 to 3-fold in the median run, at any n, since none is printed"),),
    ),
    Claim(
        "Among unlike modules too, richness steadies a total only where responses differ.",
        "Fig. 5A and D",
        "from n = 1 to 20, V_com falls at ρ = 0, and little at ρ = 0.9",
        (MODULES, SPREADS),
        partial(of_modules, simulated.richness_insures),
        DRAWS,
    ),
    Claim(
        "Among unlike modules, linkage has little effect on the community-level variance.",
        "Fig. 5A and D",
        "similar lines at α = 0 and 0.5",
        (MODULES, SPREADS),
        partial(of_modules, simulated.linkage_does_little),
        DRAWS,
    ),
    Claim(
        "Among unlike modules, linkage raises the species-level variance.",
        "Fig. 5B and E",
        "less at ρ = 0.9",
        (MODULES, SPREADS),
        partial(of_modules, simulated.linkage_unsettles_species),
        DRAWS,
    ),
    Claim(
        "Without its scaling, the linear model gives the same results for the coefficient of "
        "variation.",
        "End of the text on Fig. 5",
        "similar results; no figure",
        (VARIANTS,),
        simulated.without_scaling,
        (
            Reading("identical modules without eq. 6, which fixes the means", {"diluted": True}),
            Reading("without eq. 7's scaling of interactions too", {"diluted": False}, aside=True),
        ),
    ),
    Claim(
        "Linkage has little effect on community-level variability at any strength.",
        "Discussion",
        "α from 0 to 1; no model is named",
        (IDENTICAL, RANGE),
        lambda cubes, linear: (
            exact.linkage_does_nothing(cubes)
            if linear
            else simulated.over_a_range(cubes, ALPHAS, [0])
        ),
        (
            Reading("identical linear modules", {"linear": True}),
            Reading(f"the pairs of Fig. 3, with {ATTACK}", {"linear": False}),
        ),
        hindsight=True,
    ),
    Claim(
        "The general results apply when the noise is correlated in time too.",
        "After eq. 2",
        "no strength and no model is named",
        (VARIANTS, RANGE),
        lambda cubes, linear: (
            exact.averaged_despite_autocorrelation(cubes, AUTOCORRELATIONS)
            if linear
            else simulated.over_a_range(cubes, [LINKED], AUTOCORRELATIONS)
        ),
        (
            Reading(
                "identical linear modules, at autocorrelations of 0.25 to 0.75", {"linear": True}
            ),
            Reading(f"linkage among the pairs of Fig. 3, with {ATTACK}", {"linear": False}),
        ),
        hindsight=True,
    ),
)
