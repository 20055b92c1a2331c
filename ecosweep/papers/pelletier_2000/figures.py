"""The figures of Pelletier (2000)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ecosweep.analysis import style
from ecosweep.analysis.style import points, setting
from ecosweep.analysis.summary import summarise
from ecosweep.papers.contract import Cubes, NotSwept, PaperFigure
from ecosweep.papers.judging.cells import along, at
from ecosweep.papers.judging.drawing import note_departures
from ecosweep.papers.pelletier_2000.claims import (
    CONNECTANCE,
    DIETS,
    PRINTED,
    PRINTED_ERROR,
    PRINTED_SHARE,
    PRINTED_SIZES,
    SIZES,
    locally_stable,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

COURSE, RICHNESS, LARGEST = "pelletier_course", "pelletier_richness", "pelletier_largest"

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


def against_n(cubes: Cubes, switching: bool) -> Dataset:
    """From all the sweeps. That with the most replicates wins where they overlap."""
    import xarray as xr

    lines = [along(at(cube, switching=switching, C=1), "n") for cube in cubes.values()]
    if unequal := [name for name in PRINTED if len({line[name].item() for line in lines}) > 1]:
        raise NotSwept(f"the sweeps differ in {' and '.join(unequal)}")
    lines.sort(key=lambda line: -line.sizes["replicate"])
    shares = [
        xr.concat([summarise(line["persists"]), summarise(locally_stable(line))], "stability")
        for line in lines
    ]
    joined = xr.concat(shares, "n", coords="minimal", compat="override")
    return joined.drop_duplicates("n").sortby("n")


def draw_fig2(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(style.PAGE * 0.75, 3)
    axes = figure.subplots()
    for switching in True, False:
        shares, local = (against_n(cubes, switching).isel(stability=i) for i in range(2))
        look = symbols(switching) | {"color": style.BLACK, "label": VARIANTS[switching]}
        points(axes, shares, "n", **look)
        if switching:
            look |= {"color": style.BLUE, "marker": "^", "label": "with switching, locally stable"}
            points(axes, local, "n", **look)
    axes.fill_between(
        PRINTED_SIZES,
        PRINTED_SHARE - PRINTED_ERROR,
        PRINTED_SHARE + PRINTED_ERROR,
        color=style.ORANGE,
        linewidth=0,
        label=f"printed: {PRINTED_SHARE:.2f} ± {PRINTED_ERROR}",
    )
    axes.set(ylim=SHARE["ylim"], ylabel="share of webs")
    axes.set(xlabel="species in each level, n", xticks=shares["n"].to_numpy())
    figure.legend(loc="outside right center")
    note_departures(figure, PRINTED, shares)


def draw_connectance(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(style.PAGE, 5.2)
    a, b, c, d = panels = figure.subplots(2, 2, sharex=True).ravel()
    webs = along(cubes[CONNECTANCE], "switching", "n", "C")
    for i, n in enumerate(webs["n"].to_numpy()):
        colour = style.PALETTE[i % len(style.PALETTE)]
        for axes, switching in (a, False), (b, True):
            line, look = at(webs, n=n, switching=switching), symbols(switching) | {"color": colour}
            points(axes, summarise(line["persists"]), "C", label=setting(line, "n"), **look)
            if DIETS in cubes and n in cubes[DIETS]["n"]:
                exact = along(at(cubes[DIETS]["persists"], n=n, switching=switching), "C")
                look |= {"marker": "s", "linestyle": ":", "label": f"n = {n}, fixed diet"}
                points(axes, summarise(exact), "C", **look)
            axes.set(**SHARE, title=VARIANTS[switching])
        realised = line["connectance"]
        isolated = (realised < 1.001 / n).where(realised.notnull()).assign_attrs(kind="proportion")
        for axes, output in (c, realised), (d, isolated):
            points(axes, summarise(output), "C", color=colour, **symbols(True))
    c.axline((0.5, 0.5), slope=1, **style.GUIDE)
    c.set(ylabel="realised connectance", ylim=SHARE["ylim"])
    d.set(ylabel="share of webs that are isolated pairs", ylim=SHARE["ylim"])
    for axes in c, d:
        axes.set(xlabel="connectance, C", title=VARIANTS[True])
    b.legend(loc="lower left")
    style.letter_panels(panels)
    note_departures(figure, PRINTED, *cubes.values())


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
        "The share of fully connected webs in which no species dies out, and the smaller share "
        "whose equilibrium is locally stable. The paper stops at four species in each level. "
        "Bars are 95% intervals.",
        (RICHNESS, LARGEST),
        draw_fig2,
        extras=(SIZES,),
    ),
    PaperFigure(
        "connectance",
        "(a, b) The share of webs in which no species dies out, against connectance: a result "
        "that the paper gives without a figure. With a fixed diet, each predator eats exactly C n "
        "prey. (c, d) Otherwise a web needs a prey for each predator to be accepted, so at low C "
        "it has more links than C says, and often nothing to switch to. Bars are 95% intervals.",
        (CONNECTANCE,),
        draw_connectance,
        extras=(DIETS,),
    ),
)
