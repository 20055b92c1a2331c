"""The figures of Pelletier (2000)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ecosweep.analysis import style
from ecosweep.analysis.style import points, setting
from ecosweep.analysis.summary import summarise
from ecosweep.papers.contract import Cubes, NotSwept, PaperFigure
from ecosweep.papers.judging.cells import along, at, note_departures
from ecosweep.papers.pelletier_2000.claims import (
    CONNECTANCE,
    PRINTED,
    PRINTED_ERROR,
    PRINTED_SHARE,
    PRINTED_SIZES,
    RICHNESS,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset

COURSE, LARGEST = "pelletier_course", "pelletier_largest"

VARIANTS = {False: "without switching", True: "with switching"}
SHARE = {"ylabel": "share of webs that persist", "ylim": (-0.03, 1.03)}


def symbols(switching: bool) -> dict[str, Any]:
    """The paper's: filled circles for the classic model, and open ones with switching."""
    return {"markersize": 4.5, "linewidth": 0.9, "zorder": 3} | (
        {"mfc": "white"} if switching else {}
    )


def saved_by_switching(cubes: Cubes) -> Dataset:
    """The first replicate that persists with switching and not without."""
    cube = cubes[COURSE]
    saved = along((cube["persists_with"] == 1) & (cube["persists_without"] == 0)).to_numpy()
    if not saved.any():
        raise NotSwept("the sweep has no web that persists only with switching")
    return cube.isel(replicate=saved.argmax()).squeeze()


def draw_fig1(figure: Figure, cubes: Cubes) -> None:
    web = saved_by_switching(cubes)
    figure.set_size_inches(style.PAGE, 3)
    a, b = figure.subplots(1, 2)
    for axes, output in (a, "abundance_without"), (b, "abundance_with"):
        paths = web[output].transpose("species", "time").to_numpy()
        for name, path in zip(web["species"].to_numpy(), paths, strict=True):
            level, number = name.split()
            colour = style.PALETTE[(int(number) - 1) % len(style.PALETTE)]
            dash = "-" if level == "prey" else (0, (3, 1))
            axes.plot(web["time"], path, color=colour, linestyle=dash, linewidth=0.8, label=name)
        axes.set(xlabel="time", ylabel="abundance / equilibrium")
        axes.margins(x=0)
    a.axhline(web["threshold"].item(), **style.THEORY)
    a.annotate(
        "extinct", (0.02, web["threshold"].item()), xycoords=a.get_yaxis_transform(), va="bottom"
    )
    a.set(yscale="log", title=VARIANTS[False])
    b.set(title=VARIANTS[True])
    figure.legend(handles=b.lines, title=setting(web, "replicate"), loc="outside right center")
    style.letter_panels([a, b])
    note_departures(figure, PRINTED | {"C": 1}, web)


def persistence(cubes: Cubes, switching: bool) -> DataArray:
    """Against n, from both sweeps. The one with more replicates wins where they overlap."""
    lines = [
        along(at(cubes[name]["persists"], switching=switching, C=1), "n")
        for name in (RICHNESS, LARGEST)
    ]
    first, second = sorted(lines, key=lambda line: -line.sizes["replicate"])
    if unequal := [name for name in PRINTED if first[name] != second[name]]:
        raise NotSwept(f"the two sweeps differ in {' and '.join(unequal)}")
    return first.combine_first(second).assign_attrs(first.attrs)


def draw_fig2(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(style.COLUMN, 3)
    axes = figure.subplots()
    for switching in True, False:
        shares = summarise(persistence(cubes, switching))
        points(
            axes, shares, "n", color=style.BLACK, label=VARIANTS[switching], **symbols(switching)
        )
    axes.fill_between(
        PRINTED_SIZES,
        PRINTED_SHARE - PRINTED_ERROR,
        PRINTED_SHARE + PRINTED_ERROR,
        color=style.ORANGE,
        linewidth=0,
        label=f"printed: {PRINTED_SHARE:.2f} ± {PRINTED_ERROR}",
    )
    axes.set(**SHARE, xlabel="species in each level, n", xticks=shares["n"].to_numpy())
    axes.legend(loc="center right")
    note_departures(figure, PRINTED, shares)


def draw_connectance(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(style.PAGE, 3)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (switching, title) in zip(panels, VARIANTS.items(), strict=True):
        shares = summarise(along(at(cubes[CONNECTANCE]["persists"], switching=switching), "n", "C"))
        for n in shares["n"].to_numpy():
            line = at(shares, n=n)
            points(axes, line, "C", label=setting(line, "n"), **symbols(switching))
        axes.set(xlabel="connectance, C", title=title)
        axes.legend(loc="lower left")
    panels[0].set(**SHARE)
    style.letter_panels(panels)
    note_departures(figure, PRINTED, shares)


FIGURES = (
    PaperFigure(
        "fig1",
        "One web (a) without switching, up to its first extinction, and (b) with it. Both have "
        "the same coefficients and start at the same multiples of their own equilibrium. The "
        "web is the first replicate that persists only with switching. Note the scales.",
        (COURSE,),
        draw_fig1,
    ),
    PaperFigure(
        "fig2",
        "The share of fully connected webs in which no species dies out. The paper stops at "
        "four species in each level. Bars are 95% intervals.",
        (RICHNESS, LARGEST),
        draw_fig2,
    ),
    PaperFigure(
        "connectance",
        "The share of webs in which no species dies out, against connectance: a result that "
        "the paper gives without a figure. Bars are 95% intervals.",
        (CONNECTANCE,),
        draw_connectance,
    ),
)
