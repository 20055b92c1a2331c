"""Draws one replayed replicate: paths as lines, matrices as grids of colour, vectors as bars."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.categories import is_category
from ecosweep.analysis.dimensions import status_names
from ecosweep.analysis.style import BLUE, DIVERGING, GUIDE, PAGE, PALETTE, plain, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset

MOST_LABELS = 20
MOST_BARS = 60


def draw_replicate(figure: Figure, data: Dataset, title: str) -> None:
    arrays = [a for a in data.values() if a.ndim and not is_category(a) and a.notnull().any()]
    numbers = {name: shown(array) for name, array in data.items() if not array.ndim}
    numbers["status"] = status_names(data)[int(data["status"])]
    caption = textwrap.wrap(";  ".join(f"{name} {value}" for name, value in numbers.items()), 120)
    figure.suptitle("\n".join(map(plain, [title, *caption])), fontsize=8)
    paths = [array for array in arrays if "time" in array.dims]
    others = [array for array in arrays if "time" not in array.dims]
    rows = math.ceil(len(others) / 3)
    figure.set_size_inches(PAGE, 0.8 + 2.1 * rows + 1.9 * len(paths))
    if not arrays:
        figure.add_subplot().set_axis_off()  # The layout engine warns of an empty figure.
        return
    grid = figure.add_gridspec(rows + len(paths), 3)
    for index, array in enumerate(others):
        draw = _bars if array.ndim == 1 else _matrix
        axes = figure.add_subplot(grid[divmod(index, 3)])
        axes.set_title("\n".join(map(plain, textwrap.wrap(array.attrs["long_name"], 34))))
        draw(axes, array)
    for index, array in enumerate(paths):
        _path(figure.add_subplot(grid[rows + index, :]), array)


def _path(axes: Axes, array: DataArray) -> None:
    series = array.transpose("time", ...)
    values = series.to_numpy().reshape(series.sizes["time"], -1).astype(float)
    lines = axes.plot(series["time"], values, linewidth=0.9)
    if series.ndim > 1:
        # One colour for each role or species, whichever has labels worth a key.
        key = min(series.dims[1:], key=lambda dim: series[dim].dtype.kind != "U")
        groups = np.indices(series.shape[1:])[series.dims.index(key) - 1].ravel()
        for line, group in zip(lines, groups, strict=True):
            line.set_color(PALETTE[group % len(PALETTE)])
        if series.sizes[key] <= len(PALETTE):
            handles = [lines[list(groups).index(group)] for group in range(series.sizes[key])]
            names = [plain(shown(label)) for label in series[key]]
            axes.legend(handles, names, title=plain(key), loc="upper left", bbox_to_anchor=(1, 1))
    finite = values[np.isfinite(values)]
    if finite.size and finite.min() > 0 and finite.max() > 1000 * finite.min():
        axes.set_yscale("log")
    axes.set_xlabel(plain(series["time"].attrs.get("long_name", "time")))
    axes.set_ylabel("\n".join(map(plain, textwrap.wrap(array.attrs["long_name"], 30))))


def _bars(axes: Axes, array: DataArray) -> None:
    values = array.where(np.isfinite(array)).to_numpy()
    if values.size <= MOST_BARS:
        axes.bar(range(values.size), values, color=BLUE)
    else:
        axes.plot(values, color=BLUE, linewidth=0.9)
    axes.axhline(0, **GUIDE)
    _label(axes.xaxis, array[array.dims[0]])


def _matrix(axes: Axes, array: DataArray) -> None:
    values = np.ma.masked_invalid(array.to_numpy().astype(float).reshape(-1, array.shape[-1]))
    reach = float(np.ma.filled(abs(values), 0).max()) or 1
    image = axes.imshow(values, cmap=DIVERGING, vmin=-reach, vmax=reach, aspect="auto")
    axes.figure.colorbar(image, ax=axes)
    _label(axes.xaxis, array[array.dims[-1]])
    if array.ndim == 2:
        _label(axes.yaxis, array[array.dims[0]])
    else:
        axes.set_ylabel(plain(" × ".join(map(str, array.dims[:-1]))))


def _label(axis: Axis, coordinate: DataArray) -> None:
    positions = range(0, coordinate.size, math.ceil(coordinate.size / MOST_LABELS))
    labels = [plain(shown(coordinate[position])[:14]) for position in positions]
    upright = axis is axis.axes.xaxis and sum(map(len, labels)) > 12
    axis.set_ticks(positions, labels, rotation=90 * upright, fontsize=6)
    axis.set_label_text(plain(coordinate.name))
