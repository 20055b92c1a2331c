"""The panels of an output that is text: its shares, or a map of its commonest value."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis import panels
from ecosweep.analysis.categories import OTHER, categories, summarise_shares
from ecosweep.analysis.roles import is_numeric, levels
from ecosweep.analysis.style import GREY, PALETTE, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

CATEGORY = "/category"
"""A dimension's name that no output or parameter can have."""


def summarise_for_drawing(output: DataArray) -> Dataset:
    """With no more values than there are colours."""
    return summarise_shares(output, categories(output, len(PALETTE)) or [""], CATEGORY)


def hue_of(summary: Dataset) -> panels.Hue:
    colours = dict(zip(summary[CATEGORY].to_numpy().tolist(), PALETTE, strict=False))
    return panels.Hue(CATEGORY, (colours | {OTHER: GREY}).__getitem__)


def explain(axes: Axes, summary: Dataset, title: str) -> None:
    from matplotlib.patches import Patch

    names, colour = summary[CATEGORY].to_numpy().tolist(), hue_of(summary).colour
    keys, labels = (
        [Patch(color=colour(n)) for n in names],
        [f" {panels.short(n, 24)}" for n in names],
    )
    axes.legend(keys, labels, title=title, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1)


def bars(axes: Axes, summary: Dataset) -> None:
    """Of a single cell."""
    names, hue = summary[CATEGORY].to_numpy().tolist(), hue_of(summary)
    mean, low, high = (
        summary[s].to_numpy().reshape(len(names), -1)[:, 0] for s in ("mean", "low", "high")
    )
    axes.barh(range(len(names)), mean, color=list(map(hue.colour, names)))
    axes.hlines(range(len(names)), low, high, color="0.15", linewidth=0.8)
    axes.set_yticks(range(len(names)), [panels.short(name, 24) for name in names])
    axes.set(xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))


def commonest(axes: Axes, summary: Dataset, x: str, y: str) -> None:
    """Paler where it is the value of fewer replicates. Either name may vary along the cases."""
    from matplotlib.colors import to_rgba_array

    share = summary["mean"].fillna(0)
    colours = to_rgba_array(
        list(map(hue_of(summary).colour, summary[CATEGORY].to_numpy().tolist()))
    )
    best, strength = share.argmax(CATEGORY), share.max(CATEGORY)
    ticks = {name: levels(summary[name]) for name in (y, x)}
    places = []
    for name, values in ticks.items():
        position = {value: i for i, value in enumerate(values.tolist())}
        everywhere = summary[name].broadcast_like(strength).transpose(*strength.dims)
        places.append([position[value] for value in everywhere.to_numpy().ravel().tolist()])
    image = np.zeros((*map(len, ticks.values()), 4))
    rows, columns = places
    image[rows, columns] = colours[np.ravel(best)]
    image[rows, columns, 3] = np.ravel(strength)
    edges = []
    for name, axis, set_scale in (x, axes.xaxis, axes.set_xscale), (y, axes.yaxis, axes.set_yscale):
        if is_numeric(values := ticks[name]) and len(values) > 1:
            edges.append(panels.edges_around(values, set_scale))
        else:
            edges.append(np.arange(len(values) + 1) - 0.5)
            some = range(0, len(values), 1 + len(values) // panels.MOST_LABELS)
            labels = [panels.short(shown(values[i]), 24) for i in some]
            axis.set_ticks(some, labels, rotation=90 * (name == x and panels.is_turned(values)))
    axes.pcolormesh(*edges, image, rasterized=True)
