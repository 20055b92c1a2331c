"""The figures of Loreau & Behera (1999)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.style import (
    BLACK,
    BLUE,
    GREY,
    GUIDE,
    ORANGE,
    PAGE,
    letter_panels,
)
from ecosweep.papers.contract import Cubes, NotSwept, PaperFigure
from ecosweep.papers.judging.cells import along
from ecosweep.papers.judging.drawing import note_departures
from ecosweep.papers.loreau_behera_1999 import further
from ecosweep.papers.loreau_behera_1999.panels import (
    COURSE,
    LINES,
    NOTATION,
    PANELS,
    PEAKS,
    PRINTED,
    RESILIENCES,
    SPECIES,
    SWEEPS,
    line_of,
    signed,
    values,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

READINGS: dict[float, dict[str, Any]] = {
    0.15: {"color": BLACK, "linewidth": 1.1, "label": "σ = 0.3 in all, 0.15 each"},
    0.3: {"color": ORANGE, "linewidth": 2.4, "zorder": 1, "label": "σ = 0.3 for each species"},
}
"""One is broad and lies beneath, since the two often coincide."""
DASHES: dict[str, Any] = {"solid": "-", "dashed": (0, (2.5, 1.2))}


def look(sigma: float) -> dict[str, Any]:
    return READINGS.get(round(sigma, 9), {"color": BLUE, "label": f"σ = {sigma:g} each"})


def explain_colours(figure: Figure, cubes: Cubes) -> None:
    from matplotlib.lines import Line2D

    sigmas = np.unique(np.hstack([cube["sigma"] for cube in cubes.values()])).tolist()
    keys = [Line2D([], [], **look(sigma)) for sigma in sigmas]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    note_departures(figure, PRINTED, *cubes.values())


def draw_panel(axes: Axes, cubes: Cubes, panel: str, output: str) -> None:
    """Both lines at each sigma. What tells them apart is the legend, and the rest the title."""
    from matplotlib.lines import Line2D

    x = PANELS[panel].x
    notation, factor, meaning = NOTATION[x]
    lines = [along(line_of(cubes, panel, line), "sigma", x) for line in LINES]
    if max(line["feasible"][:, line[x] > 0, 0].sum(x).max() for line in lines) < 2:
        raise NotSwept(f"the sweep has too few feasible values of {x} above 0 for Fig. {panel}")
    for line, dash in zip(lines, LINES, strict=True):
        for each in line[output]:
            style = look(each["sigma"].item())
            axes.plot(factor * line[x], values(each, x), linestyle=DASHES[dash], **style)
    names = [name for name in NOTATION if name != x and (name != "delta" or panel[0] != "2")]
    settings = [
        [f"{NOTATION[name][0]} = {signed(NOTATION[name][1] * line[name])}" for name in names]
        for line in lines
    ]
    common = [text for text in settings[0] if text in settings[1]]
    if settings[0] != settings[1]:
        keys = [
            Line2D([], [], color=GREY, linestyle=dash, linewidth=1.1) for dash in DASHES.values()
        ]
        labels = [", ".join(text for text in own if text not in common) for own in settings]
        axes.legend(keys, labels, fontsize=6, handlelength=2)
    title = "\n".join(filter(None, [", ".join(common[:-2]), ", ".join(common[-2:])]))
    axes.set_title(title, loc="right", fontsize=6)
    axes.set_xlabel(f"{meaning}, {notation}")
    axes.locator_params(axis="x", nbins=4)
    if x == "a_mean":
        logarithmic(axes)


def logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def draw_shift(axes: Axes, cubes: Cubes, panel: str, output: str, label: str) -> None:
    from matplotlib.ticker import FixedLocator

    draw_panel(axes, cubes, panel, output)
    sizes = np.abs(np.concatenate([line.get_ydata() for line in axes.lines]))
    sizes = sizes[sizes > 0]
    # Some shifts soar at the edge of feasibility, and would flatten the rest of the curve.
    if sizes.size and sizes.max() > max(5, 30 * np.median(sizes)):
        width = 10 ** np.floor(np.log10(np.quantile(sizes, 0.25)))
        axes.set_yscale("asinh", linear_width=width / 3)  # Keeps the first ticks clear of zero.
        decades = width * 10.0 ** np.arange(9)
        axes.yaxis.set_major_locator(FixedLocator([*-decades, 0, *decades]))
        axes.yaxis.set_minor_locator(FixedLocator([]))
        axes.yaxis.set_major_formatter(lambda y, _: signed(y))
    if not sizes.size:  # Any scale would be arbitrary.
        axes.set(yticks=[0], ylim=(-1, 1))
        axes.text(0.5, 0.4, "no shift on any line", ha="center", transform=axes.transAxes)
    axes.axhline(0, **GUIDE)
    axes.set_ylabel(label)


def draw_resilience(figure: Figure, cubes: Cubes) -> None:
    from matplotlib.ticker import LogLocator

    figure.set_size_inches(PAGE, 8.6)
    halves = figure.subplots(4, 3).reshape(2, 6)
    for (*panels, spare), (output, label), prime in zip(
        halves, RESILIENCES.items(), ["", "′"], strict=True
    ):
        for axes, letter in zip(panels, "ABCDE", strict=True):
            draw_panel(axes, cubes, f"2{letter}", output)
            logarithmic(axes)
            # The paper's logarithmic scale would flatten the peak of panel B.
            axes.set_ylabel(f"resilience,\n{label}")
            headroom = 1.3 if letter == "E" else 1.05  # In E, the legend only fits above.
            axes.set_ylim(0, headroom * axes.dataLim.ymax)
            axes.ticklabel_format(axis="y", style="plain")
            if letter == "E":  # It spans just one decade.
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        letter_panels(panels, [letter + prime for letter in "ABCDE"])
        spare.axis("off")
    explain_colours(figure, cubes)


def draw_resistance(number: int, figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(PAGE, 7.6)
    grid = figure.subplots(3, 3)
    rows = [
        ("ABC", "shift_P", "biomass, δP*/P*"),
        ("DEF", "shift_E_published", "δE*/E*, by eq. 24"),
        ("DEF", "shift_E", "δE*/E*, by eq. 14"),
    ]
    for row, (letters, output, label) in zip(grid, rows, strict=True):
        for axes, letter in zip(row, letters, strict=True):
            draw_shift(axes, cubes, f"{number}{letter}", output, label)
    letter_panels(grid.flat, [*"ABCDEF", "D′", "E′", "F′"])
    explain_colours(figure, cubes)


def draw_pools(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(PAGE, 4.9)
    grid = figure.subplots(2, 3)
    labels = {"shift_R": "regional pool, δR*/R*", "shift_L": "depletion zones, δL*/L*"}
    for row, (output, label) in zip(grid, labels.items(), strict=True):
        for axes, panel in zip(row, ["3A", "4B", "4E"], strict=True):
            draw_shift(axes, cubes, panel, output, label)
    letter_panels(grid.flat, "ABCDEF")
    explain_colours(figure, cubes)


RESISTANCE = (
    "Relative shifts of biomass (A-C) and productivity (D-F) after a perturbation of {} rates; "
    "resistance is greatest at zero. D-F follow eq. 24. D′-F′ show the change in "
    "productivity as eq. 14 defines it. A line ends where either equilibrium loses a species. "
    "An axis with a tick at each power of ten is logarithmic away from zero. The colours are the "
    "two readings of the captions' σ = 0.3."
)

FIGURES = (
    PaperFigure(
        "fig2",
        "Resilience against the diversity and the sum of two species' uptake (A-C) and "
        "mortality rates (D, E): by the paper's appendix, and (A′-E′) by the Jacobian of its "
        "model. The colours are the two readings of the caption's σ = 0.3. A line ends where a "
        "species is lost. Resilience is on a linear scale, where the paper's is logarithmic.",
        tuple(SWEEPS.values()),
        draw_resilience,
    ),
    PaperFigure(
        "fig3",
        RESISTANCE.format("uptake"),
        (SWEEPS["a_diff"], SWEEPS["a_mean"]),
        partial(draw_resistance, 3),
    ),
    PaperFigure(
        "fig4",
        RESISTANCE.format("mortality"),
        (SWEEPS["b_diff"], SWEEPS["b_mean"]),
        partial(draw_resistance, 4),
    ),
    PaperFigure(
        "pools",
        "The abstract's result that has no figure: the shifts of the regional pool (A-C) and "
        "of the depletion zones (D-F) against diversity. The columns draw the cases of "
        "Figs 3A, 4B and 4E.",
        (SWEEPS["a_diff"], SWEEPS["b_diff"]),
        draw_pools,
    ),
    PaperFigure(
        "species",
        "Beyond the paper: n species with evenly spaced uptake rates. Resilience, and the "
        "shifts of the regional pool and of biomass when all uptake rates rise. Either each "
        "species adds a depletion zone, or the zones' total volume stays the same. A-F read the "
        "paper's σ = 0.3 as the sum over its two species, and G-L as the value for each. A line "
        "ends where a species is lost.",
        (SPECIES,),
        further.draw_species,
    ),
    PaperFigure(
        "peaks",
        "What the text reports without data, by eqs A1-A4, which the paper used. The true "
        "resilience is about 1/σ times as large. (A, B) The peak of Fig. 2B as the mortalities "
        "change. (C-F) Fig. 2D's two lines with unequal uptake, wherever both species persist. "
        "Where a₁ − a₂ is positive, the text says that resilience always falls.",
        tuple(PEAKS.values()),
        further.draw_peaks,
    ),
    PaperFigure(
        "course",
        "The way to some of the shifts in Fig. 3, by eqs 1-4 (solid) and to first order by eq. 18 "
        "(dashed). On the right, what is left of the way for productivity, which Appendix 3 says "
        "fades at the rate of the resilience (dashed).",
        (COURSE,),
        further.draw_course,
    ),
)
