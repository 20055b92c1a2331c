"""The figures of Ives, Klug & Gross (2000)."""

from __future__ import annotations

import contextlib
import itertools
from functools import partial
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.style import (
    BLACK,
    GUIDE,
    PAGE,
    PALETTE,
    THEORY,
    band,
    letter_panels,
    setting,
    shown,
)
from ecosweep.analysis.summary import summarise
from ecosweep.papers.contract import Cubes, NotSwept, PaperFigure
from ecosweep.papers.ives_2000.runs import (
    IDENTICAL,
    LINKED,
    MODULES,
    PAIRS,
    PRINTED_MODULE,
    PRINTED_PAIRS,
    PRINTED_RUNS,
    PRINTED_SPREAD,
    RANGE,
    SETTLED,
    SPREADS,
    coexisting,
    linkage_effect,
)
from ecosweep.papers.ives_2000.simulated import LITTLE
from ecosweep.papers.judging.cells import along, at
from ecosweep.papers.judging.drawing import draw_curve, note_departures
from ecosweep.papers.judging.estimates import median_curve

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike
    from xarray import Dataset

    Mark = Callable[[Axes, Dataset, str, dict[str, Any]], None]

LABELS = {
    "v_com": "community-level variance,\n$V_\\mathrm{com}$",
    "v_sp": "species-level variance,\n$V_\\mathrm{sp}$",
    "cv_com": "coefficient of variation,\n$CV_\\mathrm{com}$",
    "mean": "mean combined density",
    "stationary": "share of runs\nthat are stationary",
    "feasible": "share of runs with\nall means positive",
    "coexist": "share of runs\nthat lose no species",
}
SHORT_LABELS = {
    "v_com": "community-level\nvariance",
    "v_sp": "species-level\nvariance",
    "mean": "mean combined\ndensity",
}
VARIANCES = ("v_com", "v_sp", "mean")
EXACT: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "fillstyle": "none",
    "mew": 0.6,
    "color": BLACK,
}


def draw_grid(
    figure: Figure, cells: Dataset, outputs: Sequence[str], mark: Mark, logarithmic: str = ""
) -> None:
    """The paper's layout: an output to a row, a column to each rho, and a line to each alpha."""
    cells = along(cells, "rho", "alpha", "n")
    columns = cells.sizes["rho"]
    figure.set_size_inches(0.4 * PAGE * max(columns, 1.5), 1.65 * len(outputs) + 0.9)
    panels = figure.subplots(len(outputs), columns, sharex=True, sharey="row", squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        draw_alphas(axes, cells.isel(rho=column), outputs[row], mark)
    for column in range(columns):
        panels[0, column].set_title(setting(cells.isel(rho=column), "rho"))
        panels[-1, column].set_xlabel("subcommunities, n")
    for axes, name in zip(panels[:, 0], outputs, strict=True):
        axes.set_ylabel(LABELS[name])
        if name == logarithmic:
            axes.set_yscale("log")
        else:
            start_at_zero(axes)
    letter_panels([*panels[:3].T.flat, *panels[3:].flat], ascii_uppercase)  # The paper has 3 rows.
    draw_key(figure)


def draw_alphas(axes: Axes, cells: Dataset, name: str, mark: Mark) -> None:
    for k in reversed(range(cells.sizes["alpha"])):  # Dashes stay visible on top.
        line = cells.isel(alpha=k)
        style = {
            "color": PALETTE[k % len(PALETTE)],
            "linestyle": "-" if line["alpha"] else "--",
            "label": setting(line, "alpha"),
        }
        mark(axes, line, name, style)
    axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])


def start_at_zero(axes: Axes) -> None:
    low, high = axes.get_ylim()
    axes.set_ylim(0 if low > -0.06 * high else low, 1.05 * high)


def draw_key(figure: Figure) -> None:
    keys = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    labels = sorted((k for k in keys if k[0] != "_"), key=lambda k: (k[0] != "α", k))
    abreast = 5 if max(map(len, labels), default=0) < 20 else 4
    figure.legend([keys[k] for k in labels], labels, loc="outside lower center", ncols=abreast)


def cross_out(axes: Axes, line: Dataset, y: ArrayLike, sound: str, colour: str, flaw: str) -> None:
    """Marks the points at which over a twentieth of the runs are not sound."""
    if (flawed := summarise(line[sound])["mean"].to_numpy() < 0.95).any():
        place = line["n"].to_numpy()[flawed], np.asarray(y)[flawed]
        axes.plot(*place, "x", color=colour, markersize=5, label=f"over 5% of runs {flaw}")


def mark_pairs(averaged: str, axes: Axes, line: Dataset, name: str, style: dict[str, Any]) -> None:
    """Means, and for the output `averaged` what eq. 10 predicts from a single pair."""
    summary = summarise(line[name])
    band(axes, summary, "n", **style)
    if name != "coexist":
        cross_out(axes, line, summary["mean"], "coexist", style["color"], "lose a species")
    if name == averaged and line["alpha"] == 0 and line["n"][0] == 1:
        n = line["n"].to_numpy()
        factor = ((1 + (n - 1) * line["rho"].item()) / n) ** (0.5 if name == "cv_com" else 1)
        axes.plot(n, summary["mean"][0].item() * factor, label="eq. 10, from n = 1", **EXACT)


def mark_medians(axes: Axes, line: Dataset, name: str, style: dict[str, Any]) -> None:
    """Near a unit root the variances have no useful mean. Shares are drawn as they are."""
    if name in ("stationary", "feasible"):
        band(axes, summarise(line[name]), "n", **style)
        return
    with contextlib.suppress(NotSwept):  # Too few runs are stationary to make a line.
        medians = median_curve(line[name], "n")
        low, middle, high = np.transpose([(y.low, y.value, y.high) for y in medians.y])
        axes.plot(medians.x, middle, **style)
        axes.fill_between(medians.x, low, high, color=style["color"], alpha=0.2, linewidth=0)


def mark_exact(axes: Axes, line: Dataset, name: str, style: dict[str, Any]) -> None:
    axes.plot(line["n"], summarise(line[f"{name}_exact"])["mean"], **style)


def draw_pairs(role: str, scaled: bool, figure: Figure, cubes: Cubes) -> None:
    cube = at(cubes[PAIRS], scaled=scaled)
    cells = at(cube.assign(coexist=coexisting(cube)), role=role)
    outputs = (*(VARIANCES if scaled else ("cv_com", "v_com", "mean")), "coexist")
    draw_grid(figure, cells, outputs, partial(mark_pairs, outputs[0]), "" if scaled else "v_com")
    constant = "total densities" if scaled else "K and the attack rate"
    figure.suptitle(f"{'Prey' if role == 'prey' else 'Predators'}, with {constant} held constant")
    note_departures(figure, PRINTED_PAIRS, cells)


def readings_of_fig5(cubes: Cubes) -> dict[str, Dataset]:
    """The specialists under each way of drawing modules, by title. The greatest spread is first."""
    from xarray import broadcast

    found = {}
    for name in (name for name in (MODULES, SPREADS) if name in cubes):
        cube = at(cubes[name], role="specialist")
        settings = broadcast(cube["spread"], cube["redraw"], cube["relative"])
        drawn = (each.to_numpy().ravel().tolist() for each in settings)
        for spread, redraw, relative in dict.fromkeys(zip(*drawn, strict=True)):
            cells = at(cube, spread=spread, redraw=redraw, relative=relative)
            printed = spread == PRINTED_SPREAD and not (redraw or relative)
            words = [f"spread {shown(spread)}"]
            if relative:
                words.append("relative")
            if redraw:
                words.append("redrawn")
            title = f"{'as printed' if printed else 'our guess'}:\n{', '.join(words)}"
            found[-spread, relative, redraw, title] = cells
    return {key[-1]: found[key] for key in sorted(found)}


def draw_fig5(figure: Figure, cubes: Cubes) -> None:
    """The paper's six panels, as a column for each reading of its caption."""
    readings = {k: along(v, "rho", "alpha", "n") for k, v in readings_of_fig5(cubes).items()}
    rows = list(itertools.product(np.unique(cubes[MODULES]["rho"]), VARIANCES))
    figure.set_size_inches(0.9 + (PAGE - 0.9) / 4 * max(len(readings), 2), 1.3 * len(rows) + 1.1)
    panels = figure.subplots(len(rows), len(readings), sharex=True, sharey="row", squeeze=False)
    for column, (title, cells) in zip(panels.T, readings.items(), strict=True):
        for axes, (rho, name) in zip(column, rows, strict=True):
            if rho in cells["rho"]:
                draw_alphas(axes, cells.sel(rho=rho), name, mark_medians)
        column[0].set_title(title)
        column[-1].set_xlabel("subcommunities, n")
    for axes, (rho, name) in zip(panels[:, 0], rows, strict=True):
        axes.set(ylabel=f"{SHORT_LABELS[name]}, ρ = {shown(rho)}")
        start_at_zero(axes)
    letter_panels(panels[:, 0], ascii_uppercase)
    draw_key(figure)
    figure.suptitle("Specialist predators: medians of the stationary runs")
    fixed = {name: PRINTED_RUNS[name] for name in PRINTED_RUNS.keys() - {"redraw", "relative"}}
    note_departures(figure, dict(sorted(fixed.items())), *readings.values())


def draw_fig5_printed(figure: Figure, cubes: Cubes) -> None:
    cells = at(cubes[MODULES], spread=cubes[MODULES]["spread"].max().item(), role="specialist")
    draw_grid(figure, cells, (*VARIANCES, "stationary", "feasible"), mark_medians)
    figure.suptitle(
        f"Specialist predators, {setting(cells, 'spread')}: medians of the stationary runs"
    )
    note_departures(figure, PRINTED_RUNS, cells)


def draw_identical(figure: Figure, cubes: Cubes) -> None:
    cells = at(cubes[IDENTICAL], spread=0, role="specialist")
    draw_grid(figure, cells, ["v_sp"], mark_exact)
    figure.suptitle(f"Specialist predators, {setting(cells, 'spread')}: exact")
    note_departures(figure, PRINTED_MODULE, cells)


def draw_range(figure: Figure, cubes: Cubes) -> None:
    where = {"scaled": True, "role": "predator", "rho": 0}
    v_com, settled = (at(cubes[name]["v_com"], **where) for name in (RANGE, SETTLED))
    fresh = at(v_com, autocorrelation=0)
    lines = [
        {f"α = {a:g}": linkage_effect(fresh, a) for a in np.unique(v_com["alpha"]) if a},
        {
            f"autocorrelation = {kept:g}": linkage_effect(at(v_com, autocorrelation=kept))
            for kept in np.unique(v_com["autocorrelation"])
        },
        {setting(each, "burn_in"): linkage_effect(each) for each in (fresh, settled)},
    ]
    figure.set_size_inches(PAGE, 2.9)
    panels = figure.subplots(1, 3, sharey=True)
    for axes, curves in zip(panels, lines, strict=True):
        for label, curve in curves.items():
            draw_curve(axes, curve, marker="o", label=label.replace("burn_in", "burn-in"))
        axes.axhline(1, **GUIDE)
        axes.axhline(LITTLE["v_com"], **THEORY)
        axes.set(xlabel="subcommunities, n", title="" if axes is panels[0] else f"α = {LINKED}")
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
        axes.legend(loc="upper left", handlelength=1.5)
    panels[0].set_ylabel("$V_\\mathrm{com}$, linked over unlinked")
    letter_panels(panels, ascii_uppercase)
    note_departures(
        figure, {name: PRINTED_PAIRS[name] for name in ("a", "spread", "steps")}, *cubes.values()
    )


FIGURES = (
    PaperFigure(
        "fig3",
        "Predators in n predator-prey pairs, unlinked (dashed) and linked (solid), scaled by "
        "eq. 3. Lines are means over runs, with 95% bands. Circles carry the variance of a "
        "single pair to larger n by eq. 10. A species counts as lost if it ends below 1e-4 of "
        "its start. The attack rate, 0.02, is inferred.",
        (PAIRS,),
        partial(draw_pairs, "predator", True),
    ),
    PaperFigure(
        "fig4",
        "As Fig. 3, without the scaling. The top row is the coefficient of variation. "
        "The variance is on a logarithmic scale.",
        (PAIRS,),
        partial(draw_pairs, "predator", False),
    ),
    PaperFigure(
        "prey",
        "As Fig. 3, for the prey, of which the paper reports similar patterns.",
        (PAIRS,),
        partial(draw_pairs, "prey", True),
    ),
    PaperFigure(
        "range",
        "What linkage does to the predators of Fig. 3A in a typical run: (A) at every strength, "
        "(B) with noise that is correlated in time, and (C) after a burn-in. Below the dashed "
        "line, we count the effect as little. Bars are 95% intervals. Most runs of ten or more "
        "linked pairs lose a prey.",
        (RANGE, SETTLED),
        draw_range,
    ),
    PaperFigure(
        "fig5",
        "Specialist predators in n linear three-species modules: their community-level and "
        "species-level variances and mean combined density. Rows are the paper's panels, and "
        "columns are readings of its spread of 0.2. As printed, few large unlinked communities "
        "are stationary. The others are guesses: modules redrawn until stationary, a spread "
        "relative to each coefficient, and a tenth of the spread. Lines are medians with 95% "
        "bands, wherever at least ten runs are stationary. Under every reading, large linked "
        "communities have species with a negative mean.",
        (MODULES,),
        draw_fig5,
        extras=(SPREADS,),
    ),
    PaperFigure(
        "fig5_printed",
        "Fig. 5 at the greatest spread swept; the paper prints 0.2. Lines are medians, wherever "
        "at least ten runs are stationary. The last two rows are shares of all runs. Bands are "
        "95% intervals.",
        (MODULES,),
        draw_fig5_printed,
    ),
    PaperFigure(
        "linkage",
        "The exact species-level variance of identical modules, which the paper says always "
        "decreases with n.",
        (IDENTICAL,),
        draw_identical,
    ),
)
