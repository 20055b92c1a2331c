"""The figures of King & Pimm (1983)."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import style
from ecosweep.papers.contract import Cubes, PaperFigure
from ecosweep.papers.judging.drawing import draw_curve, note_departures
from ecosweep.papers.judging.estimates import correlation, critical_correlation
from ecosweep.papers.king_pimm_1983.structures import (
    MEASURES,
    PRINTED,
    SWEEP,
    Structure,
    by_links,
    by_richness,
    structures,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RATIO = "plant biomass without the herbivore / with"
MARKERS = "os^Dv<>"
SIZES = {"up to 4 species": range(3, 5), "5 species": range(5, 6), "6 or more": range(6, 1000)}


def look(n: int, webs: list[Structure]) -> dict[str, Any]:
    """As in the paper, the symbol gives the number of species."""
    rank = sorted({web.n for web in webs}).index(n) % len(MARKERS)
    return {"marker": MARKERS[rank], "color": style.PALETTE[rank - 1]}


def draw_web(axes: Axes, web: Structure) -> None:
    x = np.linspace(-1, 1, web.n - 1) * min(1, (web.n - 2) / 3.5)
    for plant in x:
        axes.plot([plant, 0], [0, 1], color=style.GREY, linewidth=0.7)
    at_random = web.links > len(web.pairs)
    possible = list(itertools.combinations(range(1, web.n), 2))
    turn = np.linspace(0, np.pi, 40)
    shown = [possible[i * len(possible) // web.links] for i in range(web.links)]
    for i, j in shown if at_random else web.pairs:
        centre, radius = (x[i - 1] + x[j - 1]) / 2, abs(x[i - 1] - x[j - 1]) / 2
        arc = centre + radius * np.cos(turn), -0.7 * radius * np.sin(turn)
        axes.plot(*arc, ":" if at_random else "-", color=style.VERMILION, linewidth=1)
    axes.plot(x, 0 * x, "o", color=style.GREEN, markersize=min(7, 60 / web.n))
    axes.plot(0, 1, "o", color=style.BLACK, markersize=7)
    axes.set(title=style.plain(web.name), xlim=(-1.3, 1.3), ylim=(-0.8, 1.2))


def draw_fig1(figure: Figure, cubes: Cubes) -> None:
    webs = structures(cubes[SWEEP])
    rows = len(webs) // 6 + 1
    figure.set_size_inches(style.PAGE, 1.2 * rows)
    panels = figure.subplots(rows, 6).ravel()
    for axes, web in zip(panels, webs, strict=False):
        draw_web(axes, web)
    for axes in panels:
        axes.set_axis_off()
    key = panels[-1]
    key.plot([], "o", color=style.BLACK, markersize=6, label="herbivore")
    key.plot([], "o", color=style.GREEN, markersize=6, label="plant")
    key.plot([], color=style.GREY, linewidth=0.7, label="grazing")
    key.plot([], color=style.VERMILION, linewidth=1, label="competition")
    key.plot([], ":", color=style.VERMILION, linewidth=1, label="placed anew\nin each web")
    key.legend(loc="center", handlelength=1.5).set_in_layout(False)


def draw_fig2(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(style.PAGE, 3)
    a, b = figure.subplots(1, 2, sharey=True)
    webs = structures(cubes[SWEEP])
    draw_curve(a, by_richness(webs), color=style.BLACK, marker="o")
    a.set(xlabel="species, n", ylabel=RATIO, title="no competition between plants")
    for n, curve in by_links(webs).items():
        draw_curve(b, curve, **look(n, webs), label=str(n))
        for web in (web for web in webs if web.n == n):
            b.plot(
                web.links, np.exp(web.log_ratio.mean()), **look(n, webs), fillstyle="none", mew=0.5
            )
    b.set(xlabel="competing pairs of plants")
    if b.lines:
        b.legend(title="species")
    a.set_ylim(bottom=min(1, a.get_ylim()[0]))
    for axes in a, b:
        axes.xaxis.get_major_locator().set_params(integer=True)
    style.letter_panels([a, b])
    note_departures(figure, PRINTED, cubes[SWEEP])


def draw_line(axes: Axes, web: Structure, measure: str, **line: Any) -> None:
    H = web.diversity[measure]
    span = np.quantile(H, [0.025, 0.975])
    axes.plot(span, np.polyval(np.polyfit(H, web.log_ratio, 1), span), **line)


def draw_mean(axes: Axes, web: Structure, measure: str, **mark: Any) -> None:
    place = web.diversity[measure].mean(), web.log_ratio.mean()
    axes.plot(*place, **mark, linestyle="", markersize=5, mec="white", mew=0.4, zorder=3)


def draw_all_structures(axes: Axes, webs: list[Structure], measure: str) -> None:
    for web in webs:
        if web.n > 2:
            draw_line(axes, web, measure, color=style.GREY, linewidth=0.5)
        draw_mean(axes, web, measure, **look(web.n, webs))


def draw_some_structures(axes: Axes, some: list[Structure], measure: str) -> None:
    """The colour gives the competing pairs, and dashes tell apart the structures that share one."""
    for i, web in enumerate(some):
        colour = style.PALETTE[web.links % len(style.PALETTE)]
        dash = style.DASHES[sum(other.links == web.links for other in some[:i]) % len(style.DASHES)]
        draw_line(
            axes, web, measure, color=colour, linestyle=dash, lw=1, label=style.plain(web.name)
        )
        draw_mean(axes, web, measure, color=colour, marker="o")


def draw_regressions(figure: Figure, cubes: Cubes, measures: list[str]) -> None:
    """Above, all the structures at once as in the paper. Below, a few at a time."""
    webs = structures(cubes[SWEEP])
    groups = {title: [web for web in webs if web.n in sizes] for title, sizes in SIZES.items()}
    figure.set_size_inches(style.PAGE, 3.9 + 2.3 * len(measures))
    heights = [3.1, 0.8 + 2.3 * len(measures)]
    above, below = figure.subfigures(2, height_ratios=heights, squeeze=False).flat
    (wholes,) = above.subplots(1, len(measures), sharey=True, squeeze=False)
    parts = below.subplots(len(measures), len(groups), sharey="row", squeeze=False)
    for whole, row, measure in zip(wholes, parts, measures, strict=True):
        draw_all_structures(whole, webs, measure)
        whole.set(xlabel=MEASURES[measure])
        for axes, (title, some) in zip(row, groups.items(), strict=True):
            draw_some_structures(axes, some, measure)
            axes.set(title=title)
        row[1].set(xlabel=MEASURES[measure])
    for axes in *wholes, *parts.flat:
        axes.axhline(0, **style.GUIDE)
    for axes in wholes[0], *parts[:, 0]:
        axes.set(ylabel="ln (biomass ratio)")
    for axes in parts[-1]:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.27), ncols=3, columnspacing=1)
    key = wholes[-1].plot
    sizes = [key([], ls="", **look(n, webs), label=n)[0] for n in sorted({w.n for w in webs})]
    wholes[-1].legend(handles=sizes, title="species", loc="center left", bbox_to_anchor=(1, 0.5))
    style.letter_panels([*wholes, *parts.flat])
    note_departures(figure, PRINTED, cubes[SWEEP])


def draw_remarks(figure: Figure, cubes: Cubes) -> None:
    webs = structures(cubes[SWEEP])
    figure.set_size_inches(style.PAGE, 2.8)
    a, b, c = figure.subplots(1, 3)
    for web in webs:
        mark = look(web.n, webs) | {"markersize": 4, "linestyle": ""}
        for side, fill in ("with", "full"), ("without", "none"):
            if web.n > 2:
                r = correlation(web.diversity[side], web.log_ratio).value
                a.plot(web.n, r, **mark, fillstyle=fill, mew=0.7)
        b.plot(web.n, web.diversity["change"].mean(), **mark)
        c.plot(web.links, web.loses.mean(), **mark, label=web.n)
    for count in 20, 280:
        a.axhline(-critical_correlation(count), **style.THEORY)
        place = {"transform": a.get_yaxis_transform(), "ha": "right", "va": "top", "fontsize": 7}
        a.text(1, -critical_correlation(count) - 0.015, f"{count} webs", **place)
    a.set(xlabel="species, n", ylabel="correlation of H and ln (biomass ratio)")
    b.set(xlabel="species, n", ylabel="mean change in H")
    c.set(xlabel="competing pairs of plants", ylabel="share of webs that lose a plant")
    for axes in a, b, c:
        axes.axhline(0, **style.GUIDE)
        axes.xaxis.get_major_locator().set_params(integer=True)
    keys = dict(zip(*c.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(keys.values(), keys, title="species", loc="outside right center", handlelength=1)
    style.letter_panels([a, b, c])
    note_departures(figure, PRINTED, cubes[SWEEP])


LINES = (
    "Each line is a structure's least-squares regression, over the central 95% of its webs, and "
    "each symbol its mean. The small panels repeat the lines a few at a time, with their names."
)

FIGURES = (
    PaperFigure(
        "fig1",
        "The food webs: a reconstruction, which may differ from the paper's own set. A name "
        "gives the numbers of species and of competing pairs, and a letter the arrangement.",
        (SWEEP,),
        draw_fig1,
    ),
    PaperFigure(
        "fig2",
        "Geometric means of the ratio of plant biomass without the herbivore to that with it, "
        "against (a) species and (b) competing pairs of plants. Open symbols are single "
        "arrangements. Bars, mostly within the symbols, are 95% intervals.",
        (SWEEP,),
        draw_fig2,
    ),
    PaperFigure(
        "fig3",
        "The change in biomass against plant diversity (a) with and (b) without the "
        f"herbivore. {LINES}",
        (SWEEP,),
        lambda figure, cubes: draw_regressions(figure, cubes, ["with", "without"]),
    ),
    PaperFigure(
        "fig4",
        f"The change in biomass against the change in plant diversity. {LINES}",
        (SWEEP,),
        lambda figure, cubes: draw_regressions(figure, cubes, ["change"]),
    ),
    PaperFigure(
        "remarks",
        "What the paper reports without a figure. (a) The strength of each relationship in Fig. 3, "
        "with the herbivore (filled) and without (open). Below a dashed line, so many webs make "
        "it significant at 5%. (b) The change in diversity against richness. (c) Loss of plants.",
        (SWEEP,),
        draw_remarks,
    ),
)
