"""The claims of Loreau & Behera (1999), most of them on the shape of a panel."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.style import shown
from ecosweep.papers.contract import Claim, Cubes, Finding
from ecosweep.papers.judging import rules
from ecosweep.papers.judging.cells import Span, along, at
from ecosweep.papers.judging.estimates import Curve, exact_curve
from ecosweep.papers.loreau_behera_1999.panels import (
    LINES,
    PANELS,
    PRINTED,
    RESILIENCES,
    SWEEPS,
    cases,
    line_of,
)

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

SPANS = {
    "a_diff": Span(0, 0.3, 0.001),
    "a_mean": Span(0.005, 5, 1.02, log=True),
    "b_diff": Span(0, 0.25, 0.001),
    "b_mean": Span(0.01, 0.36, 0.001),
}
"""A shorter or coarser axis could miss a turn of a line."""
POOLS = ("shift_R", "shift_L")


def as_printed(cubes: Cubes, panel: str, line: str) -> Dataset:
    """A line of a panel, provided that it has the parameters of the paper's caption."""
    x, caption = PANELS[panel]
    own = {name: v[LINES.index(line)] if isinstance(v, tuple) else v for name, v in caption.items()}
    return along(at(line_of(cubes, panel, line), **PRINTED, **own, **{x: SPANS[x]}), x)


def size(output: DataArray, x: str) -> Curve:
    """Resilience, or the size of a shift, which is the inverse of resistance."""
    return exact_curve(abs(output), x, scale=1)


def has_shape(statement: str, panel: str, output: str, **shapes: str) -> Claim:
    """That the named lines of a panel rise and fall as stated."""
    x, outputs = PANELS[panel].x, RESILIENCES if output == "resilience" else [output]

    def rule(cubes: Cubes) -> Finding:
        return rules.all_of(
            {
                f"{line}, {name}" if len(outputs) > 1 else line: rules.moves(
                    size(as_printed(cubes, panel, line)[name], x), shape
                )
                for name in outputs
                for line, shape in shapes.items()
            }
        )

    quantity = output if output == "resilience" else "the size of the shift"
    printed = "; ".join(f"{shape} ({line})" for line, shape in shapes.items())
    return Claim(statement, f"Fig. {panel}: {quantity} {printed}", (SWEEPS[x],), rule)


def both(shape: str) -> dict[str, str]:
    return dict.fromkeys(LINES, shape)


def of_productivity(statement: str, panel: str, **shapes: str) -> list[Claim]:
    """The claim as the paper computes it, and for productivity as the paper defines it."""
    return [
        has_shape(f"{statement}, by eq. 24.", panel, "shift_E_published", **shapes),
        has_shape(f"{statement}, by eq. 14.", panel, "shift_E", **shapes),
    ]


def lead(cubes: Cubes, panel: str, output: str) -> DataArray:
    """How far the solid line's size is above the dashed line's."""
    solid, dashed = (abs(as_printed(cubes, panel, line)[output]) for line in LINES)
    return (solid - dashed).isel(replicate=0)


def lies_above(statement: str, panel: str, output: str, upper: str) -> Claim:
    """That one line is further from zero than the other, wherever both are feasible."""

    def rule(cubes: Cubes) -> Finding:
        gap = lead(cubes, panel, output).to_numpy() * (1 if upper == "solid" else -1)
        return rules.always(gap[np.isfinite(gap)] > 0, "points where both lines are feasible")

    printed = f"Fig. {panel}: the {upper} line is further from zero"
    return Claim(statement, printed, (SWEEPS[PANELS[panel].x],), rule)


def lines_cross(cubes: Cubes) -> Finding:
    gap = exact_curve(lead(cubes, "4A", "shift_P"), "b_diff")
    start, end = rules.below(gap.y[0], 0), rules.exceeds(gap.y[-1], 0)
    return rules.all_of(
        {f"solid − dashed at b_diff = {shown(gap.x[0])}": start, "at the last feasible point": end}
    )


def appendix_is_the_jacobian(cubes: Cubes) -> Finding:
    line = as_printed(cubes, "2A", "solid")
    ratio = exact_curve(line["resilience"] / line["resilience_published"], "a_diff")
    return rules.near(ratio.y[ratio.lowest()], 1, margin=0.01)


def one_species(x: str, shape: str, cubes: Cubes) -> Finding:
    other = {"b_mean": 0.009} if x == "a_mean" else {"a_mean": 0.3}
    line = at(cubes[SWEEPS[x]], n=1, **PRINTED, **other, **{x: SPANS[x]})
    return rules.all_of({name: rules.moves(size(line[name], x), shape) for name in RESILIENCES})


def pools_resist_less(panels: list[str], cubes: Cubes) -> Finding:
    lines = {(panel, line): as_printed(cubes, panel, line) for panel in panels for line in LINES}
    return rules.all_of(
        {
            f"{panel} {line}, {pool}": rules.moves(size(cells[pool], PANELS[panel].x), "rises")
            for (panel, line), cells in lines.items()
            for pool in POOLS
        },
        spelt_out=2,
    )


def pools_stay(cubes: Cubes) -> Finding:
    shifts = np.ravel(
        [as_printed(cubes, "4A", line)[pool][:, 0] for line in LINES for pool in POOLS]
    )
    return rules.always(abs(shifts[np.isfinite(shifts)]) < 1e-12, "shifts are zero")


def crosses_as_eq_25(cubes: Cubes) -> Finding:
    """With the rates of Fig. 3B, under a smaller perturbation."""
    where = PANELS["3B"].caption | {"n": 2, "perturb": "a_diff", "delta": 0.01}
    case = cases(cubes[SWEEPS["a_diff"]], "crossing")[0]
    line = along(at(case, **PRINTED, **where, a_diff=SPANS["a_diff"]), "a_diff")
    p = {str(name): c.item() for name, c in line.coords.items() if not c.dims}
    a1, a2 = (np.polynomial.Polynomial([p["a_mean"], half]) for half in (0.5, -0.5))
    b1, b2 = (p["b_mean"] + half * p["b_diff"] for half in (0.5, -0.5))
    k_alpha = p["k"] * p["sigma"] / (p["r"] + p["q"])
    above, below = ((1 + k_alpha) * b1 * b2 - k_alpha * b**2 for b in (b2, b1))
    roots = (a2 * (a2 - p["delta"] * a1) * below - a1 * (a1 + p["delta"] * a1) * above).roots()
    root = float(min(roots, key=abs).real)
    found = rules.crosses(exact_curve(line["shift_P"], "a_diff"), 0, at=root)
    return Finding(f"{found.measured}; eq. 25 gives {root:.4g} (δ = {p['delta']:g})", found.holds)


# fmt: off
CLAIMS = (
    Claim("Eqs A1-A4 give the resilience of eqs 1-4.", "a ratio of 1 between the two",
          (SWEEPS["a_diff"],), appendix_is_the_jacobian),
    has_shape("With equal mortality, diversity in uptake lowers resilience.",
              "2A", "resilience", **both("falls")),
    lies_above("Resilience is higher where mean uptake is.", "2A", "resilience", "dashed"),
    has_shape("If the faster species also dies less, resilience peaks at middling diversity.",
              "2B", "resilience", **both("rises, falls")),
    has_shape("Resilience rises with mean uptake.", "2C", "resilience", **both("rises")),
    lies_above("At any mean uptake, diversity lowers resilience.", "2C", "resilience", "solid"),
    has_shape("With equal uptake, diversity in mortality lowers resilience.",
              "2D", "resilience", **both("falls")),
    has_shape("Resilience peaks at a middling mean mortality.",
              "2E", "resilience", **both("rises, falls")),
    lies_above("At any mean mortality, diversity lowers resilience.", "2E", "resilience", "solid"),
    Claim("One species' resilience rises with its uptake.", "like Fig. 2C",
          (SWEEPS["a_mean"],), partial(one_species, "a_mean", "rises")),
    Claim("One species' resilience peaks at a middling mortality.", "like Fig. 2E",
          (SWEEPS["b_mean"],), partial(one_species, "b_mean", "rises, falls")),

    Claim("Diversity in uptake lowers the resistance of both inorganic pools.", "always; no figure",
          (SWEEPS["a_diff"],), partial(pools_resist_less, ["3A", "3B", "3D", "3E"])),
    Claim("Diversity in mortality lowers the resistance of both inorganic pools.",
          "always, if uptake is unequal; no figure",
          (SWEEPS["b_diff"],), partial(pools_resist_less, ["4B", "4E"])),
    Claim("With equal uptake, spreading mortality leaves the inorganic pools alone.",
          "eqs A9 and A10 give 0", (SWEEPS["b_diff"],), pools_stay),

    has_shape("With equal mortality, diversity in uptake lowers the resistance of biomass.",
              "3A", "shift_P", **both("rises")),
    lies_above("Biomass resists more where mean uptake is higher.", "3A", "shift_P", "solid"),
    has_shape("With unequal mortality, the resistance of biomass peaks at middling diversity, "
              "unless the perturbation is large.",
              "3B", "shift_P", solid="falls, rises", dashed="rises"),
    Claim("For some perturbations, the shift of biomass passes zero at a feasible equilibrium.",
          "where eq. 25 holds", (SWEEPS["a_diff"],), crosses_as_eq_25),
    has_shape("The resistance of biomass rises with mean uptake.",
              "3C", "shift_P", **both("falls")),
    has_shape("With equal uptake, diversity in mortality lowers the resistance of biomass.",
              "4A", "shift_P", **both("rises")),
    Claim("Lower mean mortality makes biomass more resistant only up to some diversity.",
          "Fig. 4A: the lines cross", (SWEEPS["b_diff"],), lines_cross),
    has_shape("With unequal uptake, diversity in mortality can raise the resistance of biomass.",
              "4B", "shift_P", **both("falls, rises")),
    has_shape("The resistance of biomass peaks at a middling mean mortality.",
              "4C", "shift_P", **both("falls, rises")),

    *of_productivity("Diversity in uptake lowers, raises and again lowers the resistance of "
                     "productivity, but only lowers it where mean uptake is high",
                     "3D", solid="rises, falls, rises", dashed="rises"),
    *of_productivity("Diversity can raise the resistance of productivity over a limited range",
                     "3E", solid="falls, rises"),
    *of_productivity("Mean uptake raises, lowers and again raises the resistance of productivity",
                     "3F", **both("falls, rises, falls")),
    *of_productivity("With equal uptake, diversity in mortality lowers the resistance of "
                     "productivity", "4D", **both("rises")),
    *of_productivity("Under a small perturbation, diversity in mortality first raises the "
                     "resistance of productivity", "4E", solid="falls, rises"),
    *of_productivity("Mean mortality raises the resistance of productivity only at first",
                     "4F", **both("falls, rises")),
)
# fmt: on
