"""The figures of Rozdilsky & Stone (2001)."""

from __future__ import annotations

import itertools
from string import ascii_uppercase
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis import style
from ecosweep.analysis.style import band, setting, shown
from ecosweep.analysis.summary import summarise
from ecosweep.papers.contract import Cubes, PaperFigure
from ecosweep.papers.judging.cells import along, at
from ecosweep.papers.judging.drawing import note_departures
from ecosweep.papers.rozdilsky_stone_2001.claims import (
    CONNECTANCE,
    FIG_1B,
    NOISE,
    PRINTED,
    RESILIENCE,
    STRENGTH,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import Dataset

PAPERS_DASHES = ("-", "--", (0, (1, 1)), (0, (1, 2.5)))
SHARE = {"ylabel": "share feasible and stable", "ylim": (-0.02, 1.02)}
SHARP_FALLS = {5: (0.9, 1), 15: (0.48, 0.52)}
"""By n, the noise at which the text puts them."""
CONNECTANCE_AXIS = {"xlabel": "connectance, C", "xlim": (0, 1)}


def slices(summary: Dataset, name: str) -> list[Dataset]:
    return [summary.isel({name: i}) for i in range(summary.sizes[name])]


def with_noise(summary: Dataset, *names: str) -> str:
    """A `setting`, which names the noise too if there is any."""
    return setting(summary, *names, *["noise"] * bool(summary["noise"]))


def draw_lines(axes: Axes, lines: list[Dataset], x: str, labels: list[str]) -> None:
    """In the paper's order of line styles."""
    dashes = itertools.cycle([*PAPERS_DASHES, "-."])
    for line, label, dash in zip(lines, labels, dashes, strict=False):
        band(axes, line, x, linestyle=dash, label=label)


def draw_printed_u(axes: Axes, cube: Dataset) -> None:
    """Every size at the least noise, and the largest size at every other."""
    shares = summarise(along(cube["stable"], "noise", "n", "C"))
    quiet, *noisy = slices(shares, "noise")
    lines = slices(quiet, "n") + [level.isel(n=-1) for level in noisy]
    labels = [with_noise(line, "n") for line in lines]
    draw_lines(axes, lines, "C", labels)
    axes.set(**SHARE, **CONNECTANCE_AXIS, title=setting(shares, "gamma"))
    axes.legend(loc="lower left")
    # The paper's full scale hides so shallow a dip.
    detail = axes.inset_axes((0.6, 0.3, 0.36, 0.42), xlim=(0, 1))
    draw_lines(detail, lines, "C", labels)
    detail.tick_params(labelsize=6)


def draw_eigenvalue(axes: Axes, cubes: Cubes) -> None:
    line = summarise(along(at(cubes[STRENGTH]["lambda_max"], **FIG_1B, all_systems=False), "C"))
    band(axes, line, "C", color=style.BLACK, label="mean of feasible systems")
    if RESILIENCE in cubes:
        where = FIG_1B | {"noise": line["noise"], "all_systems": True}
        every = summarise(along(at(cubes[RESILIENCE]["lambda_max"], **where), "C"))
        band(axes, every, "C", color=style.BLUE, linestyle="--", label="mean of all systems")
    n, gamma = line["n"].item(), line["gamma"].item()
    if not line["noise"]:
        exact = [-1, -(1 - gamma) / (1 + (n - 1) * gamma)]
        axes.plot([0, 1], exact, "o", color=style.VERMILION, clip_on=False, label="exact")
    axes.set(
        **CONNECTANCE_AXIS, ylabel="largest real part, Λ", title=with_noise(line, "n", "gamma")
    )
    axes.axhline(0, **style.GUIDE)
    axes.legend(loc="lower right")


def draw_deep_u(axes: Axes, shares: Dataset) -> None:
    lines = slices(at(shares, n=FIG_1B["n"]), "gamma")
    for line in lines:
        band(axes, line, "C", label=shown(line["gamma"]))
    axes.set(**SHARE, **CONNECTANCE_AXIS, title=with_noise(lines[0], "n"))
    axes.legend(title="γ", loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)


def draw_depths(axes: Axes, shares: Dataset) -> None:
    lowest = shares["mean"].min("C").to_numpy()
    axes.pcolormesh(lowest, vmin=0, vmax=1, edgecolors="white", linewidth=0.5)
    for (row, column), share in np.ndenumerate(lowest):
        ink = "black" if share > 0.5 else "white"
        axes.text(column + 0.5, row + 0.5, f"{share:.2f}", color=ink, ha="center", va="center")
    for axis, name in (axes.xaxis, "gamma"), (axes.yaxis, "n"):
        axis.set_ticks(np.arange(shares.sizes[name]) + 0.5, [shown(v) for v in shares[name]])
    title = ", ".join(filter(None, ["lowest share over C", with_noise(shares)]))
    axes.set(xlabel="competition strength, γ", ylabel="species, n", title=title)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def draw_fig1(figure: Figure, cubes: Cubes) -> None:
    figure.set_size_inches(style.PAGE, 5.4)
    a, b, c, d = figure.subplots(2, 2).flat
    shares = summarise(along(cubes[STRENGTH]["stable"], "n", "gamma", "C"))
    draw_printed_u(a, cubes[CONNECTANCE])
    draw_eigenvalue(b, cubes)
    draw_deep_u(c, shares)
    draw_depths(d, shares)
    style.letter_panels([a, b, c, d], "ABCD")
    note_departures(figure, PRINTED, *cubes.values())


def draw_losses(axes: Axes, lines: list[Dataset]) -> None:
    """On a scale that shows the first of them."""
    for line, dash in zip(lines, itertools.cycle(PAPERS_DASHES), strict=False):
        lost = (1 - line[["mean", "low", "high"]]).where(line["mean"] < 1)
        band(axes, lost, "noise", linestyle=dash)
    for level, name in (0.1, "a tenth"), (0.001, "one in 1,000"):
        axes.axhline(level, **style.GUIDE)
        axes.text(0.02, level, name, transform=axes.get_yaxis_transform(), va="bottom", fontsize=7)
    axes.set(yscale="log", ylim=(1e-4, 1.1), ylabel="share lost", xlabel="noise, as a share of γ")


def draw_fig2(figure: Figure, cubes: Cubes) -> None:
    strengths = slices(summarise(along(cubes[NOISE]["stable"], "gamma", "n", "noise")), "gamma")
    figure.set_size_inches(style.PAGE / 2 * len(strengths), 5)
    panels = figure.subplots(2, len(strengths), sharex=True, squeeze=False)
    for (top, bottom), shares in zip(panels.T, strengths, strict=True):
        lines = slices(shares, "n")
        draw_lines(top, lines, "noise", [setting(line, "n") for line in lines])
        top.set(**SHARE, title=setting(shares, "C", "gamma"))
        draw_losses(bottom, lines)
        bottom.xaxis.set_major_formatter("{x:.0%}")
        bottom.set_xlim(shares["noise"].min(), shares["noise"].max())
        for axes, (i, line) in itertools.product([top, bottom], enumerate(lines)):
            if span := SHARP_FALLS.get(line["n"].item()):
                label = f"where the text puts the sharp fall of {setting(line, 'n')}"
                colour = style.PALETTE[i % len(style.PALETTE)]
                axes.axvspan(*span, color=colour, alpha=0.2, lw=0, label=label)
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3)
    style.letter_panels(panels.flat, ascii_uppercase)
    note_departures(figure, PRINTED, cubes[NOISE])


FIGURES = (
    PaperFigure(
        "fig1",
        "(A) The share of communities that are feasible and stable, against connectance; the "
        "inset enlarges the dip. (B) The largest real part of a community's eigenvalues, over "
        "feasible systems as in the text and over all as in the caption. C and D are not in the "
        "paper: they show how the depth of the U depends "
        "on the strength of competition and the number of species. Bands are 95% intervals.",
        (CONNECTANCE, STRENGTH),
        draw_fig1,
        extras=(RESILIENCE,),
    ),
    PaperFigure(
        "fig2",
        "Above, the share of communities that are feasible and stable, against the noise in their "
        "strengths; below, the share that are not. The paper prints γ = 0.2, and has 0.3 in its "
        "Fig. 1B. Upright strips are where its text puts the sharp falls of 5 and 15 species. "
        "Bands are 95% intervals.",
        (NOISE,),
        draw_fig2,
    ),
)
