"""The claims of Ives, Klug & Gross (2000), each judged for the role that their figures show."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ecosweep.analysis.style import setting
from ecosweep.papers.contract import Claim, Cubes, Finding
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import Span, along, at, sample
from ecosweep.papers.judging.estimates import Curve, Estimate, curve, exact_curve, mean

if TYPE_CHECKING:
    from collections.abc import Callable

    from xarray import DataArray, Dataset

PAIRS, MODULES, IDENTICAL = "ives_pairs", "ives_modules", "ives_identical"
LINKED, CORRELATED, PRINTED_SPREAD = 0.5, 0.9, 0.2
EVERY_N = Span(1, 20, 5)

PRINTED_PAIRS = {"a": 0.02, "spread": 1, "steps": 500}
PRINTED_MODULE = {
    "B": "[[-0.8, -0.6, -0.3], [0.4, 0.0, -0.7], [0.2, 0.4, -0.7]]",
    "A": "[100.0, 10.0, 1.0]",
}
"""As a cube's coordinates spell them."""
PRINTED_RUNS: dict[str, Any] = PRINTED_MODULE | {"steps": 2000}

# Less than one of the paper's runs can resolve: 500 steps give a variance to about 30%.
LITTLE = {"v_com": 0.2, "cv_com": 0.1, "mean": 0.05}
"""The relative change that counts as little."""

FIGURES: dict[str, tuple[str, int, dict[str, Any]]] = {
    "Fig. 3": (PAIRS, 1000, PRINTED_PAIRS | {"scaled": True, "role": "predator"}),
    "Fig. 4": (PAIRS, 1000, PRINTED_PAIRS | {"scaled": False, "role": "predator"}),
    "Fig. 5": (MODULES, 240, PRINTED_RUNS | {"spread": 0.02, "role": "specialist"}),
}
"""The sweep, the replicates that its rules need, and the cells."""


def cells_of(figure: str, cubes: Cubes, **instead: Any) -> Dataset:
    sweep, replicates, where = FIGURES[figure]
    return sample(cubes[sweep], replicates, **where | instead, n=EVERY_N)


def linked_and_unlinked(output: DataArray, rho: float) -> dict[float, tuple[Estimate, Estimate]]:
    """By n, wherever there is more than one subcommunity to link."""
    linked, apart = (curve(at(output, alpha=alpha, rho=rho), "n") for alpha in (LINKED, 0))
    base = dict(zip(apart.x, apart.y, strict=True))
    return {n: (y, base[n]) for n, y in zip(linked.x, linked.y, strict=True) if n > 1 and n in base}


def linkage_effect(output: DataArray, rho: float) -> Curve:
    pairs = linked_and_unlinked(output, rho)
    return Curve("n", list(pairs), [linked / apart for linked, apart in pairs.values()])


def relative_to_one_module(output: DataArray) -> Curve:
    line, single = curve(output, "n"), mean(at(output, n=1))
    return Curve("n", line.x[1:], [y / single for y in line.y[1:]])


def stays_near(level: float, line: Curve, margin: float) -> Finding:
    """Judged where the line may be furthest from the level."""
    reach = [max(level - y.low, y.high - level) for y in line.y]
    worst = reach.index(max(reach))
    holds = rules.equivalent(line.y[worst], level, margin).holds
    return Finding(f"at worst {line.point(worst)}, against {level:g} ± {margin:g}", holds)


def linkage_does_little(name: str, cells: Dataset) -> Finding:
    """On the scale of the paper's panels, which is set by a single subcommunity."""
    parts = {}
    for rho in (0, CORRELATED):
        scale = 1 / mean(at(cells[name], n=1, alpha=0, rho=rho)).value
        pairs = linked_and_unlinked(cells[name], rho)
        gaps = Curve("n", list(pairs), [(a - b) * scale for a, b in pairs.values()])
        parts[f"ρ = {rho}, gap over the value at n = 1"] = stays_near(0, gaps, LITTLE[name])
    return rules.all_of(parts)


def linkage_does_nothing(cells: Dataset) -> Finding:
    """In proportion to the variance at the same n."""
    effects = {rho: linkage_effect(cells["v_com"], rho) for rho in (0, CORRELATED)}
    return rules.all_of(
        {
            f"ρ = {rho}, linked over unlinked": stays_near(1, ratios, LITTLE["v_com"])
            for rho, ratios in effects.items()
        }
    )


def richness_insures(name: str, cells: Dataset) -> Finding:
    parts = {}
    for alpha in (0, LINKED):
        line = partial(at, cells[name], alpha=alpha)
        fall = rules.falls(curve(line(rho=0), "n"))
        far = rules.below(relative_to_one_module(line(rho=0)).y[-1], 1 - LITTLE[name])
        parts[f"α = {alpha}, ρ = 0"] = Finding(fall.measured, fall.holds and far.holds)
        parts[f"α = {alpha}, ρ = {CORRELATED}, over n = 1"] = stays_near(
            1, relative_to_one_module(line(rho=CORRELATED)), LITTLE[name]
        )
    return rules.all_of(parts)


def linkage_unsettles_species(cells: Dataset) -> Finding:
    independent, correlated = (linkage_effect(cells["v_sp"], rho) for rho in (0, CORRELATED))
    return rules.all_of(
        {
            "linked over unlinked, ρ = 0": rules.rises(independent),
            f"at n = {independent.x[0]}": rules.exceeds(independent.y[0], 1),
            f"against ρ = {CORRELATED}": rules.exceeds(independent.y[-1], correlated.y[-1]),
        }
    )


def scaling_fixes_means(cells: Dataset) -> Finding:
    lines = [at(cells["mean"], alpha=a, rho=rho) for a in (0, LINKED) for rho in (0, CORRELATED)]
    return rules.all_of(
        {
            f"{setting(line, 'alpha', 'rho')}, over n = 1": stays_near(
                1, relative_to_one_module(line), LITTLE["mean"]
            )
            for line in lines
        }
    )


def species_variance_always_falls(cubes: Cubes) -> Finding:
    where = {"spread": 0, "role": "specialist", "n": EVERY_N, "alpha": Span(0, 0.9, 0.5)}
    cells = at(cubes[IDENTICAL], **PRINTED_MODULE, **where, rho=[0, CORRELATED])
    exact = along(cells["v_sp_exact"], "rho", "alpha", "n")
    lines = [line for plane in exact for line in plane[::-1]]
    falls = {setting(line, "alpha", "rho"): rules.falls(exact_curve(line, "n")) for line in lines}
    return rules.all_of(falls, spelt_out=2)


def mostly_feasible(cells: Dataset) -> Finding:
    shares = curve(at(cells["feasible"], alpha=LINKED, rho=0), "n")
    worst = shares.lowest()
    holds = rules.exceeds(shares.y[worst], 0.5).holds
    return Finding(
        f"share feasible if linked: as low as {shares.point(worst)}, against a half", holds
    )


def about(figure: str, statement: str, printed: str, rule: Callable[[Dataset], Finding]) -> Claim:
    sweeps = (FIGURES[figure][0],)
    return Claim(statement, f"{figure}: {printed}", sweeps, lambda c: rule(cells_of(figure, c)))


def claims_on_variances(figure: str, system: str) -> tuple[Claim, ...]:
    return (
        about(
            figure,
            f"Linkage has little effect on the community-level variance of {system}.",
            "similar lines for α = 0 and 0.5",
            partial(linkage_does_little, "v_com"),
        ),
        about(
            figure,
            f"Even in proportion, linkage leaves the community-level variance of {system} alone.",
            "no effect, in the words of the abstract",
            linkage_does_nothing,
        ),
        about(
            figure,
            f"Richness lowers the community-level variance of {system} only where they respond "
            "differently to the environment.",
            "falls with n for ρ = 0, and hardly for ρ = 0.9",
            partial(richness_insures, "v_com"),
        ),
        about(
            figure,
            f"Linkage raises the species-level variance of {system}.",
            "more so for large n, and less for ρ = 0.9",
            linkage_unsettles_species,
        ),
    )


CLAIMS = (
    *claims_on_variances("Fig. 3", "predator-prey pairs"),
    about(
        "Fig. 3",
        "Scaling by eq. 3 keeps the mean combined density constant.",
        "independent of n and α",
        scaling_fixes_means,
    ),
    about(
        "Fig. 3",
        "The pairs differ little enough to coexist.",
        "standard deviations chosen to allow coexistence",
        mostly_feasible,
    ),
    about(
        "Fig. 4",
        "Without scaling, linkage has little effect on the coefficient of variation.",
        "similar lines for α = 0 and 0.5",
        partial(linkage_does_little, "cv_com"),
    ),
    about(
        "Fig. 4",
        "Without scaling, richness lowers the coefficient of variation only where species respond "
        "differently to the environment.",
        "falls with n for ρ = 0, and hardly for ρ = 0.9",
        partial(richness_insures, "cv_com"),
    ),
    *claims_on_variances("Fig. 5", "three-species modules"),
    Claim(
        "The species-level variance of identical modules always decreases with n.",
        "stated after eq. 13, without proof",
        (IDENTICAL,),
        species_variance_always_falls,
    ),
    Claim(
        "Interactions with the printed spread give communities with positive mean densities.",
        "Fig. 5: a standard deviation of 0.2 makes mean densities vary about 2-fold",
        (MODULES,),
        lambda cubes: mostly_feasible(cells_of("Fig. 5", cubes, spread=PRINTED_SPREAD)),
    ),
)
