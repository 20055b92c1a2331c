"""The crossings that a cube's `threshold` found: their table, and their marks on its picture."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import failed_solves
from ecosweep.analysis.dimensions import cell_dims
from ecosweep.analysis.panels import Hue, each_series
from ecosweep.analysis.roles import FEW, is_numeric
from ecosweep.analysis.spreadsheet import fields, header, lines
from ecosweep.analysis.style import BLACK, GUIDE
from ecosweep.analysis.table import Keys

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset, Variable

COLUMNS = ("threshold", "low", "high", "direction")
FOUND, _OWN_DIMS = "/threshold", ("/crossing", "/number")
"""Names that no output or parameter can have."""


def question(cube: Dataset) -> dict[str, Any]:
    """`of`, `along` and `level`; the labels of the dimensions that it was asked `over`; and for
    each combination of those, its `crossings`. Empty if the sweep had no threshold."""
    return json.loads(cube.attrs.get("thresholds", "{}"))


def write_table(cube: Dataset, path: Path) -> None:
    asked = question(cube)
    keys = Keys(cube.drop_dims(asked["along"]), [*asked["over"]])
    columns = keys.of({dim: slice(0, len(labels)) for dim, labels in asked["over"].items()})
    marks = []
    if failed_solves.columns(cube):
        marks.append(fields(failed_solves.count_by_cell(cube, summed_over=asked["along"])))
    rows = (
        [
            *(column[line] for column in columns),
            *fields(np.array(numbers, float)),
            direction,
            *(column[line] for column in marks),
        ]
        for line, crossings in enumerate(asked["crossings"])
        for *numbers, direction in crossings or [(np.nan, np.nan, np.nan, "")]
    )
    text = header([*keys.columns], reserved=(*COLUMNS, *failed_solves.columns(cube))) + lines(rows)
    path.write_text(text, encoding="utf-8", newline="")


def default_roles(cube: Dataset, plot: Mapping[str, Any]) -> Mapping[str, Any]:
    """What `plot` leaves open goes to show the crossings."""
    asked = question(cube)
    if asked.get("along") not in cube.dims or asked["of"] not in cube or "kind" in plot:
        return plot
    roles = {"y": asked["of"]}
    if asked["along"] not in plot.values():
        roles["x"] = asked["along"]
    if not plot and any(is_numeric(cube[d]) and cube[d].size > FEW for d in _others(cube)):
        roles["kind"] = "map"
    return {**roles, **plot}


def as_variable(cube: Dataset) -> dict[str, Variable]:
    """The crossings along the cube's other dimensions, which may be a selection from them all."""
    from xarray import Variable

    asked = question(cube)
    if asked.get("along") not in cube.dims or not asked["over"].keys() <= cube.coords.keys():
        return {}
    every, places = asked["crossings"], {}
    values = np.full((len(every), max(1, *map(len, every)), 3), np.nan)
    for line, crossings in enumerate(every):
        values[line, : len(crossings)] = np.reshape([each[:3] for each in crossings], (-1, 3))
    for dim, labels in asked["over"].items():
        place, kept = {label: i for i, label in enumerate(labels)}, cube[dim].variable
        if not place.keys() >= set(np.ravel(kept).tolist()):  # They have been relabelled.
            return {}
        places[dim] = kept.copy(data=np.vectorize(place.get, [int])(kept.to_numpy()))
    shape = *map(len, asked["over"].values()), -1, 3
    return {FOUND: Variable([*places, *_OWN_DIMS], values.reshape(shape)).isel(places)}


def bars(cube: Dataset) -> str:
    """Return the words that say what the bars beside the crossings stand for."""
    asked = question(cube)
    exact = asked.get("exact", [cube.sizes["replicate"] == 1] * len(asked["crossings"]))
    kinds = {
        is_exact
        for is_exact, crossings in zip(exact, asked["crossings"], strict=True)
        for _, low, high, _ in crossings
        if not np.isnan([low, high]).all()
    }
    if kinds == {True, False}:
        return ", with 95% intervals, or with brackets where replicates do not differ"
    if kinds == {True}:
        return ". Bars bracket it between the nearest values that were tried"
    ends = [crossing[1:3] for crossings in asked["crossings"] for crossing in crossings]
    if kinds and np.isnan(ends).any():
        return ", with 95% intervals. A side that has no bar has no known limit"
    return ", with 95% intervals" if kinds else ""


def _others(cube: Dataset) -> list[str]:
    return [dim for dim in cell_dims(cube) if dim != question(cube)["along"]]


def mark(axes: Axes, found: DataArray, level: float, hue: Hue) -> None:
    """On curves against the axis that was searched."""
    axes.axhline(level, **GUIDE)
    for series in each_series(found, *_OWN_DIMS):
        _diamonds(axes, series, level, hue.of(series)[0], across=True)


def mark_on_map(axes: Axes, found: DataArray, other: str, across: bool) -> None:
    """At each value of the `other` side. `across` says that the search ran along x."""
    from matplotlib.patheffects import withStroke

    limits: dict[str, Any] = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    halo = [withStroke(linewidth=2.4, foreground="white")]
    for series in each_series(found, *_OWN_DIMS):
        _diamonds(axes, series, float(series[other]), BLACK, across, path_effects=halo)
    axes.set(**limits)


def _diamonds(
    axes: Axes, series: DataArray, beside: float, colour: Any, across: bool, **style: Any
) -> None:
    at, low, high = series.transpose(*_OWN_DIMS).to_numpy().T
    x, y = (at, np.full(len(at), beside))[:: 1 if across else -1]
    style |= {
        "xerr" if across else "yerr": np.nan_to_num([at - low, high - at]),
        "elinewidth": 1.1,
        "zorder": 4,
    }
    bars = axes.errorbar(
        x, y, fmt="D", color=colour, markersize=2.6, mfc="white", capsize=2.5, **style
    )
    bars.lines[0].set_gid("threshold")
