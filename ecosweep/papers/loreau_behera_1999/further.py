"""Figures that Loreau & Behera (1999) do not have: more species, the peaks, and the course."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.style import GUIDE, PAGE, PALETTE, THEORY, letter_panels, plain
from ecosweep.papers.contract import Cubes, NotSwept
from ecosweep.papers.judging.cells import along, at
from ecosweep.papers.judging.drawing import note_departures
from ecosweep.papers.loreau_behera_1999.panels import (
    COURSE,
    NOTATION,
    PEAKS,
    PRINTED,
    SPECIES,
    cases,
    signed,
    values,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset


def richer(cubes: Cubes, design: str) -> list[Dataset]:
    """The cases of one design, which may differ in nothing but their species' number and zones."""
    lines = [along(at(c, perturb="a_mean"), "a_diff") for c in cases(cubes[SPECIES], design)]
    same = {
        name: [line[name] for line in lines]
        for name in [*PRINTED, "sigma", *NOTATION]
        if name != "a_diff"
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


def draw_peaks(figure: Figure, cubes: Cubes) -> None:
    uptake, mortality = (cubes[PEAKS[x]]["resilience_published"] for x in ("a_diff", "b_diff"))
    sigmas, totals = np.unique(uptake["sigma"]), np.unique(mortality["b_mean"])
    figure.set_size_inches(PAGE, 2.4 * (1 + len(totals)))
    grid = figure.subplots(1 + len(totals), len(sigmas), squeeze=False)
    for (top, *lower), sigma in zip(grid.T, sigmas, strict=True):
        for case in cases(at(uptake, sigma=sigma)):
            b1, b2 = (signed(case["b_mean"] + half * case["b_diff"]) for half in (0.5, -0.5))
            y = values(case, "a_diff")
            top.plot(case["a_diff"], y / y[0], label=f"{b1}, {b2}")
        top.set(xlabel="diversity in uptake, a₁ − a₂", title=f"σ = {sigma:g} each")
        for axes, b_mean in zip(lower, totals, strict=True):
            for line in along(at(mortality, sigma=sigma, b_mean=b_mean), "a_diff", "b_diff"):
                axes.plot(line["b_diff"], values(line, "b_diff"), label=signed(line["a_diff"]))
            title = f"σ = {sigma:g} each, b₁ + b₂ = {2 * b_mean:g}"
            axes.set(xlabel="diversity in mortality, b₁ − b₂", title=title)
    for i, row in enumerate(grid):
        row[0].set_ylabel("resilience" if i else "resilience, over its first value")
        title = "a₁ − a₂" if i else "b₁, b₂"
        row[-1].legend(title=title, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2)
    letter_panels(grid.flat, "ABCDEFGHIJKL")
    note_departures(figure, PRINTED, *cubes.values())


def draw_course(figure: Figure, cubes: Cubes) -> None:
    cube = cubes[COURSE].isel(replicate=0, time=slice(1, None))
    panels, sigmas = cases(cube), np.unique(cube["sigma"])
    figure.set_size_inches(PAGE, 2.3 * len(sigmas) + 0.3)
    grid = figure.subplots(len(sigmas), len(panels) + 1, squeeze=False)
    for (*row, last), sigma in zip(grid, sigmas, strict=True):
        for axes, case in zip(row, panels, strict=True):
            lines = along(at(case, sigma=sigma), "a_diff", "time")
            for i, colour in zip(
                range(lines.sizes["a_diff"]), itertools.cycle(PALETTE), strict=False
            ):
                line, time = lines.isel(a_diff=i), lines["time"]
                label = f"a₁ − a₂ = {signed(line['a_diff'])}"
                axes.plot(time, line["shift_P"], color=colour, label=label)
                axes.plot(time, line["linear_P"], color=colour, linestyle="--", linewidth=0.8)
                if axes is row[0]:
                    turns, left = time * line["resilience"], abs(line["shift_E"] - line["final_E"])
                    last.plot(turns[turns < 10], left[turns < 10], color=colour)
            axes.axhline(0, **GUIDE)
            title = plain(f"{case['case'].item()}, σ = {sigma:g}")
            axes.set(xscale="log", xlabel="time", ylabel="biomass, δP/P*", title=title)
        last.plot([0, 10], 0.1 * np.exp([0, -10]), **THEORY)
        last.set(yscale="log", xlabel="time × resilience", ylabel="|δE − δE*| / E*")
        last.set_title(row[0].get_title())
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    letter_panels(grid.flat, "ABCDEFGHIJKL")
    note_departures(figure, PRINTED, cube)
