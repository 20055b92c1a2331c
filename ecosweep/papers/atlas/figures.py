"""The figures of the atlas."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.style import (
    BLUE,
    DASHES,
    PAGE,
    PALETTE,
    VERMILION,
    band,
    letter_panels,
    setting,
)
from ecosweep.analysis.summary import summarise
from ecosweep.papers.atlas.steps import (
    FEWEST,
    KINDS,
    SLIGHT,
    Change,
    Kind,
    changes,
    conditional_mean,
    mean_strength,
)
from ecosweep.papers.contract import Cubes, NotSwept, PaperFigure
from ecosweep.papers.judging.cells import along

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import Dataset

SWEEP = "atlas"
LEAST_SPAN = 0.2
"""The least range of a colour scale, as a share of its middle value."""
COMPLEXITY = {"n": "more modules, n", "C": "more links, C", "gamma": "stronger links, γ"}
SHADES = {
    Change.RAISED: (BLUE, "raised"),
    Change.SLIGHTLY_RAISED: ("#A6D4F0", f"raised by under {SLIGHT:.0%}"),
    Change.UNCLEAR: ("#F7F5EE", "no clear change"),
    Change.SLIGHTLY_LOWERED: ("#F6BE94", f"lowered by under {SLIGHT:.0%}"),
    Change.LOWERED: (VERMILION, "lowered"),
    Change.MASKED: ("#999999", f"under {FEWEST} stable"),
}
CONDITIONAL = (
    "Every kind but coexistence is conditional on stability: a mean over stable communities."
)


def atlas(cubes: Cubes) -> Dataset:
    """Read first: to transpose lazily, xarray lists the index of every value."""
    return along(cubes[SWEEP].compute(), "alpha", "rho", *COMPLEXITY)


def nearest(cells: Dataset, name: str, value: float) -> int:
    return int(np.abs(cells[name].to_numpy() - value).argmin())


def name_of(kind: Kind, cells: Dataset) -> str:
    noise = "" if kind.rho is None else f"\n{setting(cells.isel(rho=kind.rho), 'rho')}"
    return kind.name + noise


def explain_shades(figure: Figure) -> None:
    from matplotlib.patches import Patch

    keys = [Patch(fc=fill, ec="grey", lw=0.4, label=label) for fill, label in SHADES.values()]
    figure.legend(
        handles=keys,
        loc="outside lower center",
        ncols=len(keys),
        title=CONDITIONAL,
        handlelength=1.4,
        columnspacing=1.2,
    )


def draw_overview(figure: Figure, cubes: Cubes) -> None:
    cube = atlas(cubes)
    counts = np.zeros((len(COMPLEXITY), len(KINDS), len(Change)))
    for row, kind in enumerate(KINDS):
        for plane in kind.values(cube):  # One alpha at a time.
            stability = kind.sign * plane.to_numpy().astype(float)
            for axis in range(len(COMPLEXITY)):
                found = changes(stability, axis).ravel()
                counts[axis, row] += np.bincount(found, minlength=len(Change))
    percent = 100 * counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)

    figure.set_size_inches(PAGE, 4.4)
    panels = figure.subplots(1, len(COMPLEXITY), sharey=True)
    for axes, title, shares in zip(panels, COMPLEXITY.values(), percent, strict=True):
        for change, (fill, _) in SHADES.items():
            left = shares[:, :change].sum(axis=1)
            axes.barh(range(len(KINDS)), shares[:, change], left=left, color=fill, height=0.7)
        axes.set(title=title, xlim=(0, 100), xlabel="% of all steps in the atlas")
        axes.tick_params(axis="y", length=0)
    panels[0].set_yticks(range(len(KINDS)), [name_of(kind, cube) for kind in KINDS])
    panels[0].set_ylim(len(KINDS) - 0.5, -0.5)
    letter_panels(panels)
    explain_shades(figure)


def edges(centres: np.ndarray) -> np.ndarray:
    """The bounds of cells about these values."""
    half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.05])
    return np.r_[
        centres[0] - half[0], centres[:-1] + half[: len(centres) - 1], centres[-1] + half[-1]
    ]


def colour_limits(mean: np.ndarray) -> tuple[float, float]:
    """The range of a map's values, widened so that a nearly constant measure looks constant."""
    low, high = np.nanmin(mean), np.nanmax(mean)
    middle = (low + high) / 2
    reach = max(high - low, LEAST_SPAN * abs(middle)) / 2
    return middle - reach, middle + reach


def draw_kind(panels: list[Axes], kind: Kind, cells: Dataset, n: int) -> None:
    """The measure at the modules in place `n`, and the effect of a step along each axis."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    values = kind.values(cells).to_numpy().astype(float)
    C, gamma = cells["C"].to_numpy(), cells["gamma"].to_numpy()
    scale = colormaps["viridis" if kind.sign > 0 else "viridis_r"]
    scale = scale.with_extremes(bad=SHADES[Change.MASKED][0])
    mean = conditional_mean(values[n])
    mesh = panels[0].pcolormesh(edges(C), edges(gamma), mean.T, cmap=scale)
    if np.isfinite(mean).any():
        mesh.set_clim(colour_limits(mean))
    bar = panels[0].figure.colorbar(mesh, aspect=10, pad=0.02)
    bar.ax.locator_params(nbins=3)

    # A step along C or gamma is drawn between its two values.
    stability = kind.sign * values
    steps = [
        (edges(C), edges(gamma), changes(stability, 0)[0] if len(values) > 1 else np.empty(0)),
        (C, edges(gamma), changes(stability[n], 0)),
        (edges(C), gamma, changes(stability[n], 1)),
    ]
    shades = ListedColormap([fill for fill, _ in SHADES.values()])
    for axes, (x, y, found) in zip(panels[1:], steps, strict=True):
        if found.size:
            axes.pcolormesh(x, y, found.T, cmap=shades, vmin=-0.5, vmax=len(Change) - 0.5)


def draw_maps(figure: Figure, cubes: Cubes) -> None:
    cube = atlas(cubes)
    middle = nearest(cube, "n", 3)
    first = max(min(middle, cube.sizes["n"] - 2), 0)
    cells = cube.isel(alpha=nearest(cube, "alpha", 0.5), n=slice(first, first + 2))

    figure.set_size_inches(PAGE, 9.4)
    panels = figure.subplots(len(KINDS), 4, sharex=True, sharey=True)
    for row, kind in zip(panels, KINDS, strict=True):
        draw_kind(list(row), kind, cells, middle - first)
        row[0].set_ylabel("γ", rotation=0, va="center")
        place = {"xycoords": row[0].yaxis.label, "textcoords": "offset points"}
        name = f"{name_of(kind, cells)}\n({kind.measure})"
        row[0].annotate(name, (0, 0.5), (-8, 0), ha="right", va="center", **place)
    titles = [
        "the measure\n(lighter is more stable)",
        *(f"effect of\n{t}" for t in COMPLEXITY.values()),
    ]
    titles[1] += ": " + " → ".join(map(str, cells["n"].to_numpy()))
    for top, bottom, title in zip(panels[0], panels[-1], titles, strict=True):
        top.set_title(title)
        bottom.set_xlabel("connectance, C")
    figure.suptitle(setting(cells.isel(n=middle - first), "n", "s", "alpha"))
    explain_shades(figure)


def draw_compartments(figure: Figure, cubes: Cubes) -> None:
    from matplotlib.ticker import LogLocator

    cube = atlas(cubes)
    cells = cube.isel(rho=0, C=nearest(cube, "C", 0.5), n=np.flatnonzero(cube["n"] > 1))
    if not (columns := cells.sizes["n"]):
        raise NotSwept("the sweep has no community of more than one module")
    shares = summarise(cells["stable"]).assign_coords(strength=mean_strength(cells))
    comparisons = {"gamma": "strength within modules, γ", "strength": "mean strength of all links"}

    figure.set_size_inches(PAGE / 4 * max(columns, 3), 4.4)
    panels = figure.subplots(2, columns, sharex="row", sharey=True, squeeze=False)
    for row, (x, label) in zip(panels, comparisons.items(), strict=True):
        for column, axes in enumerate(row):
            for k in range(cells.sizes["alpha"]):
                line = shares.isel(n=column, alpha=k)
                dash = DASHES[(cells.sizes["alpha"] - 1 - k) % len(DASHES)]
                colour = PALETTE[k % len(PALETTE)]
                band(axes, line, x, color=colour, linestyle=dash, label=setting(line, "alpha"))
            axes.set(title=setting(line, "n"), xlabel=label, ylim=(-0.02, 1.02))
        row[0].set_ylabel("share that coexist stably")
    panels[0, 0].set_xlim(left=0)
    failing = shares["strength"].where(shares["mean"] < 1).min().item()
    if failing > 0:  # Spread out the strengths at which coexistence is lost.
        panels[1, 0].set_xscale("log", nonpositive="mask")
        panels[1, 0].set_xlim(failing / 1.5, shares["strength"].max().item())
        panels[1, 0].xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panels[1, 0].xaxis.set(major_formatter="{x:g}", minor_formatter="")
    letter_panels(panels.flat)
    figure.suptitle(
        "Compartments (α < 1) at equal γ (top) and at equal mean competition (bottom); "
        + setting(cells, "C", "s")
    )
    figure.legend(handles=list(panels[0, 0].lines), loc="outside lower center", ncols=6)


FIGURES = (
    PaperFigure(
        "overview",
        "What more complexity does to each kind of stability. A step goes from a cell of the "
        "atlas to the next value of n, C or γ, and counts as a change where its 95% interval "
        "excludes zero. The shares describe this grid, over all its values of α.",
        (SWEEP,),
        draw_overview,
    ),
    PaperFigure(
        "maps",
        "Where it does so. Each row maps one kind of stability over connectance and "
        "strength: first its measure, then the effect of one step up in n, C and γ. "
        f"A colour scale spans at least {LEAST_SPAN:.0%} of its middle value. " + CONDITIONAL,
        (SWEEP,),
        draw_maps,
    ),
    PaperFigure(
        "compartments",
        "The share of communities that are feasible and stable, with 95% bands. Lowering α "
        "makes compartments, but it also weakens competition. The top row mixes the two "
        "effects. The bottom row draws the same lines against the mean strength of a link, "
        "which leaves the effect of the arrangement alone.",
        (SWEEP,),
        draw_compartments,
    ),
)
