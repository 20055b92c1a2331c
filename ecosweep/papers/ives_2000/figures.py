"""The figures of Ives, Klug & Gross (2000)."""

from __future__ import annotations

from functools import partial
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.style import BLACK, PAGE, PALETTE, band, letter_panels, setting
from ecosweep.analysis.summary import summarise
from ecosweep.papers.contract import Cubes, PaperFigure
from ecosweep.papers.ives_2000.claims import (
    IDENTICAL,
    MODULES,
    PAIRS,
    PRINTED_MODULE,
    PRINTED_PAIRS,
    PRINTED_RUNS,
)
from ecosweep.papers.judging.cells import along, at, note_departures

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset

    Mark = Callable[[Axes, Dataset, str, dict[str, Any]], None]

LABELS = {
    "v_com": "community-level variance,\n$V_\\mathrm{com}$",
    "v_sp": "species-level variance,\n$V_\\mathrm{sp}$",
    "cv_com": "coefficient of variation,\n$CV_\\mathrm{com}$",
    "mean": "mean combined density",
    "stationary": "share stationary",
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
    figure.set_size_inches(0.4 * PAGE * max(columns, 1.5), 1.9 * len(outputs) + 0.7)
    panels = figure.subplots(len(outputs), columns, sharex=True, sharey="row", squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        for k in reversed(range(cells.sizes["alpha"])):  # Dashes stay visible on top.
            line = cells.isel(rho=column, alpha=k)
            style = {
                "color": PALETTE[k % len(PALETTE)],
                "linestyle": "-" if line["alpha"] else "--",
                "label": setting(line, "alpha"),
            }
            mark(axes, line, outputs[row], style)
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    for column in range(columns):
        panels[0, column].set_title(setting(cells.isel(rho=column), "rho"))
        panels[-1, column].set_xlabel("subcommunities, n")
    for axes, name in zip(panels[:, 0], outputs, strict=True):
        axes.set_ylabel(LABELS[name])
        if name == logarithmic:
            axes.set_yscale("log")
        else:
            low, high = axes.get_ylim()
            axes.set_ylim(0 if low > -0.06 * high else low, 1.05 * high)
    letter_panels([*panels[:3].T.flat, *panels[3:].flat], ascii_uppercase)  # The paper has 3 rows.
    keys = {line.get_label(): line for axes in panels.flat for line in axes.lines}
    labels = sorted((k for k in keys if k[0] != "_"), key=lambda k: (k[0] != "α", k))
    abreast = 5 if max(map(len, labels)) < 20 else 3
    figure.legend([keys[k] for k in labels], labels, loc="outside lower center", ncols=abreast)


def mark_pairs(averaged: str, axes: Axes, line: Dataset, name: str, style: dict[str, Any]) -> None:
    """Means, and for the output `averaged` what eq. 10 predicts from a single pair."""
    summary = summarise(line[name])
    band(axes, summary, "n", **style)
    if name == averaged and line["alpha"] == 0 and line["n"][0] == 1:
        n = line["n"].to_numpy()
        factor = ((1 + (n - 1) * line["rho"].item()) / n) ** (0.5 if name == "cv_com" else 1)
        axes.plot(n, summary["mean"][0].item() * factor, label="eq. 10, from n = 1", **EXACT)


def mark_modules(axes: Axes, line: Dataset, name: str, style: dict[str, Any]) -> None:
    band(axes, summarise(line[name]), "n", **style)
    if (exact := f"{name}_exact") in line:
        axes.plot(line["n"], summarise(line[exact])["mean"], label="exact", **EXACT)


def mark_quartiles(axes: Axes, line: Dataset, name: str, style: dict[str, Any]) -> None:
    """Near a unit root the variances have no mean worth the name."""
    if name == "stationary":
        band(axes, summarise(line[name]), "n", **style)
        dotted = style | {"linestyle": ":", "label": f"{style['label']}, all means positive"}
        band(axes, summarise(line["feasible"]), "n", **dotted)
        return
    low, median, high = quartiles(line[name])
    axes.plot(line["n"], median, **style)
    axes.fill_between(line["n"], low, high, color=style["color"], alpha=0.2, linewidth=0)
    if (exact := f"{name}_exact") in line:
        axes.plot(line["n"], quartiles(line[exact])[1], label="exact", **EXACT)


def quartiles(output: DataArray, fewest: int = 10) -> np.ndarray:
    values = output.to_numpy()
    enough = np.isfinite(values).sum(axis=1) >= fewest
    found = np.full((len(values), 3), np.nan)
    for i in np.flatnonzero(enough):
        found[i] = np.nanquantile(values[i], [0.25, 0.5, 0.75])
    return found.T


def mark_exact(axes: Axes, line: Dataset, name: str, style: dict[str, Any]) -> None:
    axes.plot(line["n"], summarise(line[f"{name}_exact"])["mean"], **style)


def draw_fig3(figure: Figure, cubes: Cubes) -> None:
    cells = at(cubes[PAIRS], scaled=True, role="predator")
    draw_grid(figure, cells, VARIANCES, partial(mark_pairs, "v_com"))
    figure.suptitle("Predators, with total densities held constant")
    note_departures(figure, PRINTED_PAIRS, cells)


def draw_fig4(figure: Figure, cubes: Cubes) -> None:
    outputs = ("cv_com", "v_com", "mean")
    cells = at(cubes[PAIRS], scaled=False, role="predator")
    draw_grid(figure, cells, outputs, partial(mark_pairs, "cv_com"), "v_com")
    figure.suptitle("Predators, with K and the attack rate held constant")
    note_departures(figure, PRINTED_PAIRS, cells)


def draw_fig5(figure: Figure, cubes: Cubes) -> None:
    cells = at(cubes[MODULES], spread=cubes[MODULES]["spread"].min().item(), role="specialist")
    draw_grid(figure, cells, VARIANCES, mark_modules)
    figure.suptitle(f"Specialist predators, {setting(cells, 'spread')}")
    note_departures(figure, PRINTED_RUNS, cells)


def draw_fig5_printed(figure: Figure, cubes: Cubes) -> None:
    cells = at(cubes[MODULES], spread=cubes[MODULES]["spread"].max().item(), role="specialist")
    draw_grid(figure, cells, (*VARIANCES, "stationary"), mark_quartiles)
    figure.suptitle(f"Specialist predators, {setting(cells, 'spread')}: stationary runs only")
    note_departures(figure, PRINTED_RUNS, cells)


def draw_identical(figure: Figure, cubes: Cubes) -> None:
    cells = at(cubes[IDENTICAL], spread=0, role="specialist")
    draw_grid(figure, cells, ["v_sp"], mark_exact)
    figure.suptitle(f"Specialist predators, {setting(cells, 'spread')}: exact")
    note_departures(figure, PRINTED_MODULE, cells)


FIGURES = (
    PaperFigure(
        "fig3",
        "Predators in n predator-prey pairs, unlinked (dashed) and linked (solid), scaled by "
        "eq. 3. Lines are means over runs, with 95% bands. Circles carry the variance of a "
        "single pair to larger n by eq. 10.",
        (PAIRS,),
        draw_fig3,
    ),
    PaperFigure(
        "fig4",
        "As Fig. 3, without the scaling. The top row is the coefficient of variation. "
        "The variance is on a logarithmic scale.",
        (PAIRS,),
        draw_fig4,
    ),
    PaperFigure(
        "fig5",
        "Specialist predators in n linear three-species modules, at the least spread swept; "
        "the paper prints 0.2. Lines are means over runs, with 95% bands. Circles are the "
        "exact variances of the same communities; a finite run misses part of their slowest "
        "fluctuations.",
        (MODULES,),
        draw_fig5,
    ),
    PaperFigure(
        "fig5_printed",
        "Fig. 5 at the greatest spread swept; the paper prints 0.2. Lines and bands are "
        "medians and quartiles, wherever at least ten runs are stationary. The bottom row "
        "gives the share that are, and (dotted) the share whose mean densities are all "
        "positive, with 95% bands.",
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
