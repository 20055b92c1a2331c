"""Rules for what Ives, Klug & Gross (2000) claim of their simulations."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any

from ecosweep.papers.contract import Cubes
from ecosweep.papers.ives_2000 import runs
from ecosweep.papers.ives_2000.runs import CORRELATED, LINKED, linkage_effect, over_one_module
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import at
from ecosweep.papers.judging.estimates import Curve, curve, mean
from ecosweep.papers.judging.rules import Finding

if TYPE_CHECKING:
    from collections.abc import Callable

    from xarray import Dataset

LITTLE = {"v_com": 2, "cv_com": math.sqrt(2), "mean": 1.1}
"""The factor that counts as little: about what chance puts between two of the paper's runs."""
RHOS, ALPHAS = (0, CORRELATED), (0, LINKED)


def pairs(cubes: Cubes, burn_in: int = 0, **where: Any) -> Dataset:
    printed = runs.PRINTED_PAIRS | {"burn_in": burn_in, "scaled": True, "role": "predator"}
    return at(cubes[runs.SETTLED if burn_in else runs.PAIRS], **printed | where, n=runs.EVERY_N)


def modules(cubes: Cubes, sweep: str = runs.MODULES, **drawn: Any) -> Dataset:
    where = runs.PRINTED_RUNS | {"spread": runs.PRINTED_SPREAD} | drawn
    return at(cubes[sweep], **where, role="specialist", n=runs.EVERY_N)


def of_modules(rule: Callable[[Dataset], Finding], cubes: Cubes, **reading: Any) -> Finding:
    """Judges the stationary runs, unless they are so rare that the authors would have had none."""
    cells = modules(cubes, **reading)
    if (least := float(cells["stationary"].mean("replicate").min())) < 0.1:
        return Finding.open(f"as few as {least:.0%} of a point's runs are stationary")
    return rule(cells)


def little(ratios: Curve, name: str) -> Finding:
    finding = rules.stays_between(ratios, 1 / LITTLE[name], LITTLE[name])
    return finding.told(f"× {finding.measured}")


def linkage_does_little(cells: Dataset, name: str = "v_com") -> Finding:
    effects = {f"ρ = {rho}": linkage_effect(at(cells[name], rho=rho)) for rho in RHOS}
    return rules.all_of({key: little(ratios, name) for key, ratios in effects.items()})


def linkage_does_little_to_pairs(cubes: Cubes, burn_in: int) -> Finding:
    return rules.all_of(
        {
            "Fig. 3": linkage_does_little(pairs(cubes, burn_in)),
            "its prey": linkage_does_little(pairs(cubes, burn_in, role="prey")),
            "Fig. 4": linkage_does_little(pairs(cubes, burn_in, scaled=False), "cv_com"),
        }
    )


def richness_insures(cells: Dataset, name: str = "v_com") -> Finding:
    parts, factors = {}, {}
    for alpha, rho in itertools.product(ALPHAS, RHOS):
        line = over_one_module(at(cells[name], alpha=alpha, rho=rho))
        finding = little(line, name) if rho else rules.below(line.y[-1], 1 / LITTLE[name])
        parts[f"α = {alpha}, ρ = {rho}, over n = 1"], factors[rho] = finding, line.y[-1].brief
    told = " and ".join(f"× {factor} at ρ = {rho}" for rho, factor in factors.items())
    return rules.all_of(parts).told(told)


def linkage_unsettles_species(cells: Dataset, damping: bool = True) -> Finding:
    """With `damping`, correlated noise must lessen the effect too."""
    independent, correlated = (linkage_effect(at(cells["v_sp"], rho=rho)) for rho in RHOS)
    first, last, damped = independent.y[0], independent.y[-1], correlated.y[-1]
    parts = {
        f"linked over unlinked, at {independent.place(0)}": rules.exceeds(first, 1),
        f"at {independent.place(-1)}": rules.exceeds(last, first),
    }
    if damping:
        parts[f"there, against ρ = {CORRELATED}"] = rules.exceeds(last, damped)
    told = f"× {last.brief} at {independent.place(-1)}, or × {damped.brief} if ρ = {CORRELATED}"
    return rules.all_of(parts).told(told)


def prey_follow(cubes: Cubes, burn_in: int = 0, damping: bool = True) -> Finding:
    prey = pairs(cubes, burn_in, role="prey")
    parts = {"V_com": richness_insures(prey), "V_sp": linkage_unsettles_species(prey, damping)}
    return rules.all_of(parts)


def scaling_fixes_means(cells: Dataset) -> Finding:
    return rules.all_of(
        {
            f"α = {alpha}, ρ = {rho}": little(
                over_one_module(at(cells["mean"], alpha=alpha, rho=rho)), "mean"
            )
            for alpha, rho in itertools.product(ALPHAS, RHOS)
        }
    )


def quoted_values(cubes: Cubes) -> Finding:
    cells = pairs(cubes, scaled=False, alpha=LINKED, rho=0)
    quoted = {("mean", 2): 38, ("mean", 20): 57, ("v_com", 2): 8.7, ("v_com", 20): 3.0}
    found = {(name, n): mean(at(cells[name], n=n)) for name, n in quoted}
    parts = {
        f"{name}, n = {n}": rules.between(
            found[name, n], value / LITTLE[name], value * LITTLE[name]
        )
        for (name, n), value in quoted.items()
    }
    told = "{} to {}, and {} to {}".format(*(f"{y.value:.2g}" for y in found.values()))
    return rules.all_of(parts).told(told)


def pairs_coexist(cubes: Cubes, for_ever: bool) -> Finding:
    cells = pairs(cubes, alpha=LINKED, rho=0, role=["prey", "predator"])
    shares = curve(cells["feasible"] if for_ever else runs.coexisting(cells), "n")
    worst = shares.lowest()
    told = f"{shares.y[worst].value:.0%} of linked runs at {shares.place(worst)}"
    return rules.exceeds(shares.y[worst], 0.5).told(told)


def twofold(cubes: Cubes) -> Finding:
    """At the n that suits it best, the median run's disparity is between 1.5 and 3."""
    cells = at(modules(cubes), rho=0)
    disparity = at(cells["disparity"], alpha=LINKED)  # Undefined where a mean is negative.
    small, moderate = (curve(disparity < limit, "n") for limit in (1.5, 3))
    by_n = {
        i: rules.all_of(
            {
                f"share under 1.5-fold at {small.place(i)}": rules.below(small.y[i], 0.5),
                "under 3-fold": rules.exceeds(moderate.y[i], 0.5),
            }
        )
        for i in range(1, len(small.x))
    }
    best = max(by_n, key=lambda i: min(by_n[i].scores))
    positive, stationary = (
        float(at(cells[name], alpha=alpha, n=20).mean())
        for name, alpha in [("feasible", LINKED), ("stationary", 0)]
    )
    return by_n[best].told(
        f"at best ({small.place(best)}) {moderate.y[best].value:.0%} of runs are within 3-fold. "
        f"At n = 20, {positive:.0%} of linked runs have positive means and {stationary:.0%} of "
        "unlinked ones are stationary, which leaves the claims on Fig. 5 open"
    )


def over_a_range(cubes: Cubes, alphas: list[float], autocorrelations: list[float]) -> Finding:
    where = runs.PRINTED_PAIRS | {"scaled": True, "role": "predator", "rho": 0, "n": [2, 10, 20]}
    parts = {}
    for alpha, kept in itertools.product(alphas, autocorrelations):
        cells = at(cubes[runs.RANGE], **where | {"autocorrelation": kept})
        key = f"autocorrelation {kept}" if kept else f"α = {alpha}"
        parts[key] = little(linkage_effect(cells["v_com"], alpha), "v_com")
    return rules.all_of(parts)


def without_scaling(cubes: Cubes, diluted: bool) -> Finding:
    where = {"scaled": False, "diluted": diluted, "spread": 0, "role": "specialist"}
    cells = at(cubes[runs.VARIANTS], **runs.PRINTED_RUNS | where, n=runs.EVERY_N)
    stationary = at(cells["stationary"], alpha=LINKED, rho=0).all("replicate")
    if not stationary.all():
        least = int(stationary["n"].where(~stationary).min())
        return Finding.certain(f"linked modules explode from n = {least}", False)
    insured = richness_insures(cells, "cv_com")
    parts = {"richness": insured, "linkage": linkage_does_little(cells, "cv_com")}
    return rules.all_of(parts).told(insured.measured)
