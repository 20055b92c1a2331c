"""Sobol indices of outputs' means, from a cube whose cases `spec/sample` has laid out.

The estimators are those of Saltelli et al. (2010) and Jansen (1999). A mean of a few replicates
has noise, which would pass for the effect of every parameter, so its variance is taken off.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import failed_solves
from ecosweep.analysis.categories import is_category
from ecosweep.analysis.dimensions import cell_dims, output_names, own_dims
from ecosweep.analysis.spreadsheet import fields, header, lines
from ecosweep.analysis.style import BLUE, GUIDE, PALETTE, plain, shown, symbol
from ecosweep.analysis.summary import UPPER_QUANTILE, summarise
from ecosweep.errors import InputError, suggest
from ecosweep.notices import logger

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

COLUMNS = ("first", "first_low", "first_high", "total", "total_low", "total_high")
_RESAMPLES = 1000
_MOST_PANELS = 12

Panel = tuple[dict[str, Any], str, np.ndarray]
"""The values of the axes, an output, and a row of `COLUMNS` for each parameter."""


def sobol(means: np.ndarray, noises: np.ndarray) -> np.ndarray:
    """A row of `COLUMNS` for each parameter. Both arguments have the rows A, B, and then one for
    each parameter; `noises` are the variances of the means. Intervals are by the bootstrap."""

    def estimate(picks: Any) -> np.ndarray:
        values, noise = means[:, picks] - means[:2, picks].mean(), noises[:, picks]
        a, b, mixed = values[0], values[1], values[2:]
        variance = values[:2].var() - noise[:2].mean()
        first = (b * (mixed - a)).mean(axis=1)
        total = ((mixed - a) ** 2 - noise[0] - noise[2:]).mean(axis=1) / 2
        return np.array([first, total]) / (variance if variance > 0 else np.nan)

    count, rng = means.shape[1], np.random.default_rng(0)
    resampled = np.array([estimate(rng.integers(count, size=count)) for _ in range(_RESAMPLES)])
    low, high = np.quantile(resampled, [1 - UPPER_QUANTILE, UPPER_QUANTILE], axis=0)
    return np.stack([estimate(...), low, high], axis=1).reshape(len(COLUMNS), -1).T


def _design(cube: Dataset) -> dict[str, Any]:
    return json.loads(cube.attrs["sensitivity"])


def _panels(cube: Dataset) -> Iterator[Panel]:
    design, axes = _design(cube), cell_dims(cube)[:-1]
    for name in design["outputs"]:
        if name not in (known := output_names(cube)):
            raise InputError(f'sensitivity: there is no output "{name}". {suggest(name, known)}')
        if is_category(cube[name]) or own_dims(cube[name]):
            raise InputError(f"sensitivity: {name} must be one number or flag for each replicate.")
        summary = summarise(cube[name])
        means, noises = (
            summary["mean"].to_numpy(),
            (summary["sd"] ** 2 / summary["count"]).fillna(0),
        )
        for place in np.ndindex(means.shape[:-1]):
            where = {dim: cube[dim].to_numpy()[i] for dim, i in zip(axes, place, strict=True)}
            shape = len(design["parameters"]) + 2, -1
            values = means[place].reshape(shape)
            if not np.isfinite(values).all():
                logger.warning(f"{name} has no sensitivity indices where some case has no mean.")
                values = np.zeros_like(values)
            yield where, name, sobol(values, noises.to_numpy()[place].reshape(shape))


def write_table(cube: Dataset, path: Path) -> None:
    axes, parameters = cell_dims(cube)[:-1], _design(cube)["parameters"]
    rows = [
        [fields(np.array([label]))[0] for label in (*where.values(), name, parameter)] + fields(row)
        for where, name, indices in _panels(cube)
        for parameter, row in zip(parameters, indices, strict=True)
    ]
    if marks := failed_solves.columns(cube):
        counts = failed_solves.count_by_cell(cube, summed_over="case").ravel()
        by_row = np.tile(np.repeat(counts, len(parameters)), len(_design(cube)["outputs"]))
        rows = [[*row, count] for row, count in zip(rows, fields(by_row), strict=True)]
    text = header(axes, reserved=("output", "parameter", *COLUMNS, *marks)) + lines(rows)
    path.write_text(text, encoding="utf-8", newline="")


def draw_indices(figure: Figure, cube: Dataset) -> None:
    parameters, every = _design(cube)["parameters"], list(_panels(cube))
    panels, places = every[:_MOST_PANELS], np.arange(len(parameters))
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure.set_size_inches(1.2 + 2.9 * columns, 0.5 + rows * (0.8 + 0.4 * len(parameters)))
    for number, (where, name, indices) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        kinds = (0, -0.19, BLUE, "first order"), (3, 0.19, PALETTE[1], "total")
        for column, shift, colour, label in kinds:
            value, low, high = indices[:, column : column + 3].T
            axes.barh(places + shift, value, 0.36, color=colour, label=label)
            axes.hlines(places + shift, low, high, color="black", linewidth=0.9)
        axes.axvline(0, **GUIDE)
        axes.update_datalim([(0, 0), (1, 0)], updatey=False)
        axes.set_yticks(places, [plain(symbol(each)) for each in parameters])
        title = ", ".join([name, *(f"{symbol(dim)} = {shown(v)}" for dim, v in where.items())])
        axes.set(title=plain(title), xlabel="share of the variance", ylim=(len(places) - 0.4, -0.6))
        axes.use_sticky_edges = False
        axes.autoscale_view(scaley=False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
    count = cube.sizes["case"] // (len(parameters) + 2)
    note = f"Sobol indices of the means, from {count:,} points, with 95% intervals."
    note += f" The table has {len(every) - len(panels)} more panels." * (len(every) > len(panels))
    figure.supxlabel(note, fontsize=7, color="0.3")
    failed_solves.add_heading(figure, failed_solves.warning(cube))
