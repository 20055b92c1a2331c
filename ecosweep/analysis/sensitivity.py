"""The Sobol indices of a cube whose cases `spec/sample` has laid out: their table and figure."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecosweep.analysis import cautions, failed_solves
from ecosweep.analysis.categories import is_category
from ecosweep.analysis.cautions import Caution
from ecosweep.analysis.dimensions import cell_dims, output_names, own_dims
from ecosweep.analysis.sobol import COLUMNS, Design, Indices, sobol
from ecosweep.analysis.spreadsheet import fields, header, lines
from ecosweep.analysis.style import BLUE, GUIDE, PALETTE, plain, shown, symbol
from ecosweep.analysis.summary import summarise
from ecosweep.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset

SPREAD = ("output_mean", "output_sd")
"""The columns that say how much variance the indices are shares of."""
FEWEST_EFFECTIVE_POINTS = 20
"""A bootstrap cannot be relied on if fewer points than this carry the variance."""
TOLERANCES_OF_ERROR = 10
"""A solver's error can be so many times its tolerance."""
UNKNOWN_ERROR = 3e-3
"""The relative error allowed for other solvers than ours. SciPy's default tolerance is 1e-3."""
_MOST_PANELS = 12


class Panel(NamedTuple):
    """The indices of one output at one value of each axis."""

    where: dict[str, Any]
    output: str
    indices: Indices
    doubt: str
    """Why the indices are missing or may mislead, as words that follow the output's name."""


def _question(cube: Dataset) -> dict[str, Any]:
    return json.loads(cube.attrs["sensitivity"])


def panels(cube: Dataset) -> Iterator[Panel]:
    """Yield the indices of each output that the sweep asked about."""
    question, axes = _question(cube), cell_dims(cube)[:-1]
    shape = len(question["parameters"]) + 2, -1
    values = np.array([_ranks(cube[name]).reshape(shape)[:2] for name in question["parameters"]])
    ranks = np.vstack([values[:, 0], values[:, 1]])
    for name in question["outputs"]:
        if name not in (known := output_names(cube)):
            raise InputError(f'sensitivity: there is no output "{name}". {suggest(name, known)}')
        if is_category(cube[name]) or own_dims(cube[name]):
            raise InputError(f"sensitivity: {name} must be one number or flag for each replicate.")
        summary = summarise(cube[name])
        means, counts = summary["mean"].to_numpy(), summary["count"].to_numpy()
        noises = (summary["sd"] ** 2 / summary["count"]).fillna(0).to_numpy()
        for place in np.ndindex(means.shape[:-1]):
            where = {dim: cube[dim].to_numpy()[i] for dim, i in zip(axes, place, strict=True)}
            if not np.isfinite(means[place]).all():
                blank = np.full((shape[0] - 2, len(COLUMNS)), np.nan)
                doubt = "has no indices, as some case has no finite mean."
                yield Panel(where, name, Indices(blank, np.nan, np.nan, np.nan), doubt)
                continue
            cells = _distinct_cells(cube, dict(zip(axes, place, strict=True)))
            mean, noise, count = (each[place].reshape(shape) for each in (means, noises, counts))
            design = Design(mean, noise, count, cells.reshape(shape), ranks)
            indices = sobol(design)
            yield Panel(where, name, indices, _doubt(cube, design, indices))


def _ranks(parameter: DataArray) -> np.ndarray:
    return np.unique(parameter.to_numpy(), return_inverse=True)[1]


def _distinct_cells(cube: Dataset, place: dict[str, int]) -> np.ndarray:
    """Number the cases, so that those that give the model the same parameters share a number."""
    question, cases = _question(cube), cube.coords.to_dataset().isel(place)
    names = question.get("model_parameters", question["parameters"])
    codes = [
        _ranks(cases[name])
        for name in names
        if name in cases.coords and cases[name].dims == ("case",)
    ]
    if not codes:
        return np.zeros(cube.sizes["case"], int)
    return np.unique(codes, axis=1, return_inverse=True)[1].ravel()


def _doubt(cube: Dataset, design: Design, indices: Indices) -> str:
    if np.isnan(indices.table).all():
        if design.noises.any():
            return (
                "has no indices, as its mean varies too little to be told from the noise of its "
                "replicates. Raise replicates or count."
            )
        if np.ptp(design.means):
            return "has no indices, as it is the same at nearly all points. Raise count."
        return f"has no indices, as it is {indices.mean:.6g} at all points."
    if indices.sd < _numerical_error(cube, indices.mean):
        return (
            f"hardly varies: its mean is {indices.mean:.6g} and its standard deviation "
            f"{indices.sd:.2g}. The indices may describe only the error of a solver or of "
            "rounding. If it has a solver, see whether a tighter tolerance changes them."
        )
    if cube.sizes["replicate"] == 1 and _question(cube).get("random"):
        return (
            "comes from a model that draws random numbers. With one replicate, their effect counts "
            "towards every total index. Set replicates to 2 or more."
        )
    if indices.effective_points < FEWEST_EFFECTIVE_POINTS:
        return (
            f"owes its variance to about {indices.effective_points:.0f} points, so the intervals "
            "of its indices may be too narrow. Raise count, or use its logarithm if it is skewed."
        )
    return ""


def _numerical_error(cube: Dataset, mean: float) -> float:
    """Return how large a spread could come from the solvers' error alone."""
    solvers = json.loads(cube.attrs.get("solvers", "[]"))
    tolerances = [each["tolerances"] for each in solvers if "rtol" in each["tolerances"]]
    errors = [np.max(t["rtol"]) * abs(mean) + np.max(t.get("atol", 0)) for t in tolerances]
    return TOLERANCES_OF_ERROR * max(errors) if errors else UNKNOWN_ERROR * abs(mean)


def _place(panel: Panel) -> list[str]:
    return [f"{dim} = {shown(value)}" for dim, value in panel.where.items()]


def _cautions(every: list[Panel]) -> list[Caution]:
    """Return a warning for each output that has a doubt, with the first place where it does."""
    found = []
    for name in dict.fromkeys(panel.output for panel in every):
        if doubtful := [panel for panel in every if panel.output == name and panel.doubt]:
            where = f"at {', '.join(_place(doubtful[0]))}, " if doubtful[0].where else ""
            text = f"sensitivity: {where}{name} {doubtful[0].doubt}"
            if len(doubtful) > 1:
                text += f" The table's column caution marks {len(doubtful) - 1:,} more such places."
            found.append(Caution(name, text))
    return found


def write_table(cube: Dataset, path: Path) -> list[Caution]:
    """Write the indices as CSV, and return the warnings about them."""
    axes, parameters, every = cell_dims(cube)[:-1], _question(cube)["parameters"], [*panels(cube)]
    rows = [
        [fields(np.array([label]))[0] for label in (*panel.where.values(), panel.output, parameter)]
        + fields(np.array([*row, panel.indices.mean, panel.indices.sd]))
        for panel in every
        for parameter, row in zip(parameters, panel.indices.table, strict=True)
    ]
    columns = ["output", "parameter", *COLUMNS, *SPREAD]

    def add_column(name: str, by_panel: np.ndarray) -> None:
        columns.append(name)
        for row, entry in zip(rows, fields(np.repeat(by_panel, len(parameters))), strict=True):
            row.append(entry)

    if failed_solves.columns(cube):
        counts = failed_solves.count_by_cell(cube, summed_over="case").ravel()
        add_column(failed_solves.COLUMN, np.tile(counts, len(_question(cube)["outputs"])))
    if found := _cautions(every):
        add_column(cautions.COLUMN, np.array([p.doubt and f"{p.output} {p.doubt}" for p in every]))
    path.write_text(header(axes, reserved=columns) + lines(rows), encoding="utf-8", newline="")
    return found


def draw_indices(figure: Figure, cube: Dataset) -> None:
    parameters, every = _question(cube)["parameters"], list(panels(cube))
    drawn, places = every[:_MOST_PANELS], np.arange(len(parameters))
    columns = min(len(drawn), 3)
    rows = math.ceil(len(drawn) / columns)
    figure.set_size_inches(1.2 + 2.9 * columns, 0.5 + rows * (0.95 + 0.4 * len(parameters)))
    for number, (where, name, indices, _) in enumerate(drawn, start=1):
        axes = figure.add_subplot(rows, columns, number)
        kinds = (0, -0.19, BLUE, "first order"), (3, 0.19, PALETTE[1], "total")
        for column, shift, colour, label in kinds:
            value, low, high = indices.table[:, column : column + 3].T
            axes.barh(places + shift, value, 0.36, color=colour, label=label)
            axes.hlines(places + shift, low, high, color="black", linewidth=0.9)
        axes.axvline(0, **GUIDE)
        axes.set_yticks(places, [plain(symbol(each)) for each in parameters])
        title = ", ".join([name, *(f"{symbol(dim)} = {shown(v)}" for dim, v in where.items())])
        spread = f"\nmean {indices.mean:.4g}, standard deviation {indices.sd:.2g}"
        axes.set_title(plain(title) + (spread if np.isfinite(indices.mean) else ""))
        axes.set(xlabel="share of the variance", xlim=(-0.03, 1.03), ylim=(len(places) - 0.4, -0.6))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
    count = cube.sizes["case"] // (len(parameters) + 2)
    note = f"Sobol indices of the means, from {count:,} points, with 95% intervals."
    if len(every) > len(drawn):
        note += f" The table has {len(every) - len(drawn)} more panels."
    note = textwrap.fill(note, int(figure.get_figwidth() * 17))
    figure.supxlabel(note, fontsize=7, color="0.3")
    doubts = [each.text.removeprefix("sensitivity: ") for each in _cautions(drawn)]
    heading = " ".join([*doubts, failed_solves.warning(cube)])
    failed_solves.add_heading(figure, plain(heading.strip()))
