"""Figures that Loreau & Behera (1999) do not have: more species, the peaks, and the course."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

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


def richer(cubes: Cubes, design: str, summed: bool) -> list[Dataset]:
    """The cases of one design, which may differ in nothing but their species' number and zones.

    `summed` picks the cases that read the paper's sigma as the sum over two species.
    """
    lines = [
        along(at(case, perturb="a_mean"), "a_diff")
        for case in cases(cubes[SPECIES], design)
        if ("summed" in case["case"].item().split()) == summed
    ]
    if not lines:
        return []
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
    designs = {}
    for summed, design in itertools.product([True, False], ["added", "shared"]):
        if not (lines := richer(cubes, design, summed)):
            continue
        sigma, n = lines[0]["sigma"].item(), lines[0]["n"].item()
        if design == "added":
            designs[f"species add zones,\nσ = {sigma:.3g} each"] = lines
        else:
            designs[f"species share a volume,\nσ = {n * sigma:.3g} in all"] = lines
    figure.set_size_inches(PAGE, 0.5 + 2.05 * len(designs))
    grid = figure.subplots(len(designs), 3, sharex=True, sharey="col", squeeze=False)
    labels = {
        "resilience": "resilience",
        "shift_R": "regional pool, δR*/R*",
        "shift_P": "biomass, δP*/P*",
    }
    sizes = sorted({line["n"].item() for lines in designs.values() for line in lines})
    colours, keys = dict(zip(sizes, itertools.cycle(PALETTE), strict=False)), {}
    for row, (title, lines) in zip(grid, designs.items(), strict=True):
        for axes, (output, label) in zip(row, labels.items(), strict=True):
            for line in lines:
                n, y = line["n"].item(), values(line[output], "a_diff")
                (keys[n],) = axes.plot(line["a_diff"], y, color=colours[n], label=f"n = {n}")
            axes.set_ylabel(label)
            axes.set_title(title, loc="right", fontsize=7)
    for axes in grid[-1]:
        axes.set_xlabel("range of uptake rates, a₁ − aₙ")
    figure.legend(handles=[keys[n] for n in sizes], loc="outside upper center", ncols=len(PALETTE))
    letter_panels(grid.flat, "ABCDEFGHIJKL")


def draw_peaks(figure: Figure, cubes: Cubes) -> None:
    uptake, mortality = (cubes[PEAKS[x]]["resilience_published"] for x in ("a_diff", "b_diff"))
    sigmas, totals = np.unique(uptake["sigma"]), np.unique(mortality["b_mean"])
    figure.set_size_inches(PAGE, 2.3 * (1 + len(totals)))
    grid = figure.subplots(1 + len(totals), len(sigmas), squeeze=False)
    beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.2}
    for (top, *lower), sigma in zip(grid.T, sigmas, strict=True):
        for case in cases(at(uptake, sigma=sigma)):
            rates = ((case["b_mean"] + half * case["b_diff"]).item() for half in (0.5, -0.5))
            label = ", ".join(np.format_float_positional(rate, 8, trim="-") for rate in rates)
            y = values(case, "a_diff")
            top.plot(case["a_diff"], y / y[0], label=label)
        top.set(xlabel="diversity in uptake, a₁ − a₂", title=f"σ = {sigma:g} each")
        for axes, b_mean in zip(lower, totals, strict=True):
            lines = along(at(mortality, sigma=sigma, b_mean=b_mean), "a_diff", "b_diff")
            for line, colour in zip(lines, itertools.cycle(PALETTE), strict=False):
                if line.notnull().any():
                    y = values(line, "b_diff")
                    axes.plot(line["b_diff"], y, color=colour, label=signed(line["a_diff"]))
            title = f"σ = {sigma:g} each\nb₁ + b₂ = {2 * b_mean:g}"
            axes.set(xlabel="diversity in mortality, b₁ − b₂", title=title, ylim=(0, None))
            if axes.lines:
                axes.legend(title="a₁ − a₂", **beside)
    grid[0, -1].legend(title="b₁, b₂", **beside)
    grid[0, 0].set_ylabel("resilience by eqs A1-A4,\nrelative to zero diversity")
    for axes in grid[1:, 0]:
        axes.set_ylabel("resilience by eqs A1-A4")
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
        (theory,) = last.plot([0, 10], 0.1 * np.exp([0, -10]), label="linear theory", **THEORY)
        last.set(yscale="log", xlabel="time × resilience", ylabel="|δE − δE*| / E*")
        last.set_title(row[0].get_title())
    keys = [*grid[0, 0].get_legend_handles_labels()[0], theory]
    figure.legend(handles=keys, loc="outside lower center", ncols=4)
    letter_panels(grid.flat, "ABCDEFGHIJKL")
    note_departures(figure, PRINTED, cube)
