"""The figures of King & Pimm (1983)."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import style
from ecosweep.papers.contract import Cubes, PaperFigure
from ecosweep.papers.judging.cells import note_departures
from ecosweep.papers.judging.estimates import Curve, regression_slope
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
DASHES = (), (7, 1.5), (3, 1.5), (1, 1), (6, 1, 1, 1), (3, 1, 1, 1, 1, 1), (1, 2.5)


def look(n: int, webs: list[Structure]) -> dict[str, Any]:
    """As in the paper, the symbol gives the number of species."""
    rank = sorted({web.n for web in webs}).index(n) % len(MARKERS)
    return {"marker": MARKERS[rank], "color": style.PALETTE[rank - 1]}


def dashes(links: int) -> tuple[int, tuple[float, ...]]:
    return 0, DASHES[links % len(DASHES)]


def draw_web(axes: Axes, web: Structure) -> None:
    x = np.linspace(-1, 1, web.n - 1) * min(1, (web.n - 2) / 3.5)
    for plant in x:
        axes.plot([plant, 0], [0, 1], color=style.GREY, linewidth=0.7)
    at_random = web.links > len(web.pairs)
    possible = list(itertools.combinations(range(1, web.n), 2))
    turn = np.linspace(0, np.pi, 40)
    for i, j in possible if at_random else web.pairs:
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
    key.plot([], ":", color=style.VERMILION, linewidth=1, label="placed at random")
    key.legend(loc="center", handlelength=1.5).set_in_layout(False)


def draw_curve(axes: Axes, curve: Curve, **line: Any) -> None:
    value, low, high = np.transpose([(y.value, y.low, y.high) for y in curve.y])
    axes.errorbar(curve.x, value, (value - low, high - value), elinewidth=0.8, **line)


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


def draw_regressions(figure: Figure, cubes: Cubes, measures: list[str]) -> None:
    webs = structures(cubes[SWEEP])
    figure.set_size_inches(style.PAGE if len(measures) > 1 else 5, 3.8)
    (panels,) = figure.subplots(1, len(measures), sharey=True, squeeze=False)
    for axes, measure in zip(panels, measures, strict=True):
        for web in webs:
            H, level, mark = web.diversity[measure], web.log_ratio.mean(), look(web.n, webs)
            if web.n > 2:
                span = np.quantile(H, [0.025, 0.975])
                line = level + regression_slope(H, web.log_ratio).value * (span - H.mean())
                axes.plot(span, line, color=mark["color"], linestyle=dashes(web.links), lw=0.8)
            axes.plot(H.mean(), level, **mark, markersize=5, mec="white", mew=0.4, zorder=3)
        axes.axhline(0, **style.GUIDE)
        axes.set(xlabel=MEASURES[measure])
    panels[0].set(ylabel=f"ln ({RATIO})")
    if len(panels) > 1:
        style.letter_panels(panels)
    note_departures(figure, PRINTED, cubes[SWEEP])

    key = panels[0].plot
    sizes = [key([], ls="", **look(n, webs), label=n)[0] for n in sorted({w.n for w in webs})]
    counts = sorted({web.links for web in webs if web.n > 2})
    lines = [key([], color=style.BLACK, lw=0.8, linestyle=dashes(k), label=k)[0] for k in counts]
    figure.legend(handles=sizes, title="species", loc="outside right upper", handlelength=3.5)
    figure.legend(
        handles=lines, title="competing\npairs", loc="outside right lower", handlelength=3.5
    )


LINES = (
    "Each line is a structure's least-squares regression, over the central 95% of its webs, and "
    "each symbol its mean."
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
)
