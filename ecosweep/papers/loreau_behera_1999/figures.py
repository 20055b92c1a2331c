"""The figures of Loreau & Behera (1999)."""

from __future__ import annotations

import itertools
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.style import BLACK, BLUE, GUIDE, PAGE, PALETTE, letter_panels, shown
from ecosweep.papers.contract import Cubes, NotSwept, PaperFigure
from ecosweep.papers.judging.cells import along, at, note_departures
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
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset

SPECIES = "loreau_species"
# The paper's notation for each parameter, the factor that converts to it, and its meaning.
NOTATION = {
    "a_mean": ("a₁ + a₂", 2, "total uptake"),
    "a_diff": ("a₁ − a₂", 1, "diversity in uptake"),
    "b_mean": ("b₁ + b₂", 2, "total mortality"),
    "b_diff": ("b₁ − b₂", 1, "diversity in mortality"),
    "delta": ("δ", 1, "perturbation"),
}


def values(output: DataArray, x: str) -> np.ndarray:
    """Without the rounding error that would fill the panel of a shift of exactly zero."""
    return along(output, x).to_numpy()[:, 0].round(14)


def signed(number: Any) -> str:
    return shown(number).replace("-", "−")


def draw_panel(axes: Axes, cubes: Cubes, panel: str, colours: dict[str, str]) -> list[Dataset]:
    """Both lines of each output. What tells them apart is the legend, and the rest the title."""
    x = PANELS[panel].x
    notation, factor, meaning = NOTATION[x]
    lines = [along(line_of(cubes, panel, line), x) for line in LINES]
    if max(line["feasible"][line[x] > 0, 0].sum() for line in lines) < 2:
        raise NotSwept(f"the sweep has too few feasible values of {x} above 0 for Fig. {panel}")
    names = [name for name in NOTATION if name != x and (name != "delta" or panel[0] != "2")]
    settings = [
        [f"{NOTATION[name][0]} = {signed(NOTATION[name][1] * line[name])}" for name in names]
        for line in lines
    ]
    common = [text for text in settings[0] if text in settings[1]]
    for line, style, setting in zip(lines, LINES, settings, strict=True):
        label = ", ".join(text for text in setting if text not in common)
        for output, colour in colours.items():
            y = values(line[output], x)
            axes.plot(factor * line[x], y, color=colour, linestyle=style, label=label)
            label = ""
    if settings[0] != settings[1]:
        axes.legend(fontsize=6, handlelength=2)
    title = "\n".join(filter(None, [", ".join(common[:-2]), ", ".join(common[-2:])]))
    axes.set_title(title, loc="right", fontsize=6)
    axes.set_xlabel(f"{meaning}, {notation}")
    if x == "a_mean":
        logarithmic(axes)
    return lines


def logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def draw_shift(axes: Axes, cubes: Cubes, panel: str, output: str, label: str) -> list[Dataset]:
    from matplotlib.ticker import FixedLocator

    lines = draw_panel(axes, cubes, panel, {output: BLUE if output == "shift_E" else BLACK})
    sizes = np.abs(np.concatenate([line.get_ydata() for line in axes.lines]))
    sizes = sizes[sizes > 0]
    # Some shifts soar at the edge of feasibility, and would flatten the rest of the curve.
    if sizes.size and sizes.max() > max(5, 30 * np.median(sizes)):
        width = 10 ** np.floor(np.log10(np.median(sizes)))
        axes.set_yscale("asinh", linear_width=width)
        decades = width * 10.0 ** np.arange(9)
        axes.yaxis.set_major_locator(FixedLocator([*-decades, 0, *decades]))
        axes.yaxis.set_minor_locator(FixedLocator([]))
        axes.yaxis.set_major_formatter(lambda y, _: signed(y))
    axes.axhline(0, **GUIDE)
    axes.set_ylabel(label)
    return lines


def draw_resilience(figure: Figure, cubes: Cubes) -> None:
    from matplotlib.ticker import LogLocator

    figure.set_size_inches(PAGE, 4.6)
    *panels, spare = figure.subplots(2, 3).flat
    colours, lines = dict(zip(RESILIENCES, (BLACK, BLUE), strict=True)), []
    for axes, letter in zip(panels, "ABCDE", strict=True):
        lines += draw_panel(axes, cubes, f"2{letter}", colours)
        logarithmic(axes)
        axes.set(ylabel="resilience", yscale="log")
        axes.set_ylim(bottom=axes.get_ylim()[0] / 3)  # Room for the legend.
        if letter == "E":  # It spans just one decade.
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    letter_panels(panels, "ABCDE")
    spare.axis("off")
    meanings = ["as published (eqs A1-A4)", "from the Jacobian of eqs 1-4"]
    spare.legend(panels[0].lines[:2], meanings, loc="center")
    note_departures(figure, PRINTED, *lines)


def draw_resistance(number: int, figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(PAGE, 6.9)
    grid, lines = figure.subplots(3, 3), []
    rows = [
        ("ABC", "shift_P", "biomass, δP*/P*"),
        ("DEF", "shift_E_published", "δE*/E*, as published"),
        ("DEF", "shift_E", "δE*/E*, by eq. 14"),
    ]
    for row, (letters, output, label) in zip(grid, rows, strict=True):
        for axes, letter in zip(row, letters, strict=True):
            lines += draw_shift(axes, cubes, f"{number}{letter}", output, label)
    letter_panels(grid.flat, [*"ABCDEF", "D′", "E′", "F′"])
    note_departures(figure, PRINTED, *lines)


def draw_pools(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(PAGE, 4.6)
    grid, lines = figure.subplots(2, 3), []
    labels = {"shift_R": "regional pool, δR*/R*", "shift_L": "depletion zones, δL*/L*"}
    for row, (output, label) in zip(grid, labels.items(), strict=True):
        for axes, panel in zip(row, ["3A", "4B", "4E"], strict=True):
            lines += draw_shift(axes, cubes, panel, output, label)
    letter_panels(grid.flat, "ABCDEF")
    note_departures(figure, PRINTED, *lines)


def richer(cubes: Cubes, design: str) -> list[Dataset]:
    """The cases of one design, which may differ in nothing but their species' number and zones."""
    lines = [along(at(c, perturb="a_mean"), "a_diff") for c in cases(cubes[SPECIES], design)]
    same = {
        name: [line[name] for line in lines] for name in [*PRINTED, *NOTATION] if name != "a_diff"
    }
    if design == "shared":
        same["n × sigma"] = [line["n"] * line["sigma"] for line in lines]
        del same["sigma"]
    for name, found in same.items():
        if not np.allclose(found, found[0], rtol=0.01, atol=0):
            raise NotSwept(f'the cases named "{design}" differ in {name}')
    return lines


def draw_species(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(PAGE, 4.8)
    grid = figure.subplots(2, 3, sharex=True, sharey="col")
    titles = {"added": "each species adds a zone", "shared": "species share the volume"}
    labels = {"resilience": "resilience", "shift_R": "δR*/R*", "shift_P": "δP*/P*"}
    designs = {title: richer(cubes, design) for design, title in titles.items()}
    sizes = sorted({line["n"].item() for lines in designs.values() for line in lines})
    colours, keys = dict(zip(sizes, itertools.cycle(PALETTE), strict=False)), {}
    for row, (title, lines) in zip(grid, designs.items(), strict=True):
        for axes, (output, label) in zip(row, labels.items(), strict=True):
            for line in lines:
                n, y = line["n"].item(), values(line[output], "a_diff")
                (keys[n],) = axes.plot(line["a_diff"], y, color=colours[n], label=f"n = {n}")
            axes.set(ylabel=label, title=title)
    for axes in grid[-1]:
        axes.set_xlabel("range of uptake rates, a₁ − aₙ")
    figure.legend(handles=[keys[n] for n in sizes], loc="outside upper center", ncols=len(PALETTE))
    letter_panels(grid.flat, "ABCDEF")


RESISTANCE = (
    "Relative shifts of biomass (A-C) and productivity (D-F) after a perturbation of {} rates; "
    "resistance is greatest at zero. D-F follow eq. 24, as published. D′-F′ show the change in "
    "productivity as eq. 14 defines it. A line ends where either equilibrium loses a species. "
    "An axis with a tick at each power of ten is logarithmic away from zero."
)

FIGURES = (
    PaperFigure(
        "fig2",
        "Resilience against the diversity and the sum of two species' uptake (A-C) and "
        "mortality rates (D, E): from the paper's appendix (black), and from the Jacobian of "
        "its model (blue). A line ends where a species is lost.",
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
        "shifts of the regional pool and of biomass when all uptake rates rise. In A-C each "
        "species adds a depletion zone; in D-F the zones' total volume stays the same. A line "
        "ends where a species is lost.",
        (SPECIES,),
        draw_species,
    ),
)
