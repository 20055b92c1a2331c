"""The figures of King & Pimm (1983)."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import style
from ecosweep.analysis.intervals import student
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
    from matplotlib.figure import Figure, SubFigure

RATIO = "plant biomass without the herbivore / with"
MARKERS = "os^Dv<>"
SIZES = {"up to 4 species": range(3, 5), "5 species": range(5, 6), "6 or more": range(6, 1000)}


def look(n: int, webs: list[Structure]) -> dict[str, Any]:
    """As in the paper, the symbol gives the number of species."""
    rank = sorted({web.n for web in webs}).index(n) % len(MARKERS)
    return {"marker": MARKERS[rank], "color": style.PALETTE[rank - 1]}


def marker(n: int, webs: list[Structure]) -> str:
    return look(n, webs)["marker"]


def colour_of(links: int, webs: list[Structure]) -> tuple[float, float, float, float]:
    """A shade that grows lighter with the number of competing pairs."""
    from matplotlib import colormaps

    return colormaps[style.SEQUENTIAL](0.92 * links / max(1, *(web.links for web in webs)))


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


def regression(web: Structure, measure: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Diversities over the central 95%, the fitted line, and the half-width of its interval."""
    H, count = web.diversity[measure], len(web.log_ratio)
    x = np.linspace(np.quantile(H, 0.025), np.quantile(H, 0.975), 25)
    design = np.vander(H, 2)
    inverse = np.linalg.pinv(design)
    fit = inverse @ web.log_ratio
    # The scatter changes with H, so the covariance is White's (1980).
    covariance = (inverse * (web.log_ratio - design @ fit) ** 2) @ inverse.T * count / (count - 2)
    variance = np.einsum("ij,jk,ik->i", np.vander(x, 2), covariance, np.vander(x, 2))
    return x, np.polyval(fit, x), student(count - 2) * np.sqrt(variance)


def draw_mean(axes: Axes, web: Structure, measure: str, **mark: Any) -> None:
    place = web.diversity[measure].mean(), web.log_ratio.mean()
    axes.plot(*place, **mark, linestyle="", markersize=5, mec="white", mew=0.4, zorder=3)


def draw_all_structures(axes: Axes, webs: list[Structure], measure: str) -> None:
    for web in webs:
        if web.n > 2:
            x, y, _ = regression(web, measure)
            axes.plot(x, y, color=style.GREY, linewidth=0.5)
        draw_mean(axes, web, measure, color=colour_of(web.links, webs), marker=marker(web.n, webs))


def draw_some_structures(axes: Axes, webs: list[Structure], sizes: range, measure: str) -> None:
    """Dashes tell apart the structures that share a colour."""
    some = [web for web in webs if web.n in sizes]
    for i, web in enumerate(some):
        colour = colour_of(web.links, webs)
        alike = sum(other.links == web.links for other in some[:i])
        x, y, reach = regression(web, measure)
        axes.fill_between(x, y - reach, y + reach, color=colour, alpha=0.15, linewidth=0)
        dash = style.DASHES[alike % len(style.DASHES)]
        mark: dict[str, Any] = {"color": colour, "marker": marker(web.n, webs)}
        # The line's own marker shows in the key alone.
        axes.plot(x, y, **mark, markevery=[], linestyle=dash, lw=1, label=style.plain(web.name))
        draw_mean(axes, web, measure, **mark)


def draw_keys(figure: SubFigure, webs: list[Structure]) -> None:
    from matplotlib.lines import Line2D

    symbols = [
        Line2D([], [], linestyle="", marker=marker(n, webs), color=style.GREY, label=str(n))
        for n in sorted({web.n for web in webs})
    ]
    colours = [
        Line2D([], [], linewidth=4, color=colour_of(links, webs), label=str(links))
        for links in sorted({web.links for web in webs})
    ]
    figure.legend(handles=symbols, title="species", loc="outside right upper", handlelength=1)
    figure.legend(
        handles=colours, title="competing\npairs", loc="outside right lower", handlelength=1
    )


def draw_regressions(figure: Figure, cubes: Cubes, measures: list[str]) -> None:
    """Above, all the structures at once as in the paper. Below, a few at a time.

    In every panel the symbol gives the species, and the colour the competing pairs.
    """
    webs = structures(cubes[SWEEP])
    figure.set_size_inches(style.PAGE, 3.9 + 2.3 * len(measures))
    heights = [3.1, 0.8 + 2.3 * len(measures)]
    above, below = figure.subfigures(2, height_ratios=heights, squeeze=False).flat
    (wholes,) = above.subplots(1, len(measures), sharey=True, squeeze=False)
    parts = below.subplots(len(measures), len(SIZES), sharey="row", squeeze=False)
    for whole, row, measure in zip(wholes, parts, measures, strict=True):
        draw_all_structures(whole, webs, measure)
        whole.set(xlabel=MEASURES[measure])
        for axes, (title, sizes) in zip(row, SIZES.items(), strict=True):
            draw_some_structures(axes, webs, sizes, measure)
            axes.set(title=title)
        row[1].set(xlabel=MEASURES[measure])
    for axes in *wholes, *parts.flat:
        axes.axhline(0, **style.GUIDE)
    for axes in wholes[0], *parts[:, 0]:
        axes.set(ylabel="ln (biomass ratio)")
    for axes in parts[-1]:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.27), ncols=3, columnspacing=1)
    draw_keys(above, webs)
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
    "each symbol its mean. Symbols give the number of species, and colours that of competing "
    "pairs. The small panels repeat the lines a few at a time, with their names and 95% bands."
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
