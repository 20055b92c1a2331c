"""Pictures with a point for each value: scatters of replicates, and bifurcation diagrams."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis import panels
from ecosweep.analysis.dimensions import own_dims
from ecosweep.analysis.roles import Roles, is_numeric, levels
from ecosweep.analysis.style import BLACK, BLUE, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

MOST_VALUES = 300_000
"""For each output. No more than these are read."""
MOST_STRIPS = 20


def thin(cube: Dataset, roles: Roles) -> tuple[Dataset, list[str]]:
    """The first replicates and, if even one is too much, a sample along the pooled dimensions."""
    notes = []
    for dim in ["replicate", *sorted(roles.pooled, key=lambda dim: -cube.sizes[dim])]:
        values = max(
            math.prod({**cube[name].sizes, **cube[roles.x[0]].sizes}.values()) for name in roles.y
        )
        size = cube.sizes[dim]
        if (most := max(1, size * MOST_VALUES // (values * len(roles.x)))) >= size:
            continue
        if dim == "replicate":
            cube = cube.isel(replicate=slice(most))
            notes.append(f"Thinned to the first {most:,} of {size:,} replicates.")
        else:
            # Even steps could fall in time with a cycle, and miss some of its branches.
            kept = np.sort(np.random.default_rng(0).choice(size, most, replace=False))
            cube = cube.isel({dim: kept})
            notes.append(f"Thinned to {most:,} of {size:,} values along {symbol(dim)}, at random.")
    return cube, notes


def is_spread(output: DataArray, x: DataArray) -> bool:
    """Whether points stand in strips beside their value of x, where they would hide each other."""
    if "replicate" in x.dims or own_dims(output) or output.sizes["replicate"] == 1:
        return False
    return not is_numeric(x) or (x.ndim == 1 and 1 < len(levels(x)) <= MOST_STRIPS)


def cloud(axes: Axes, output: DataArray, x: DataArray, every: DataArray, hue: panels.Hue) -> None:
    """The values of one panel. `every` is `x` in all of them."""
    from matplotlib.colors import to_rgba_array

    labels = np.empty(0) if "replicate" in x.dims else levels(every)
    log = is_numeric(labels) and panels.is_log_spaced(labels)
    places = x.variable if is_numeric(x) or not labels.size else _places(x, labels).variable
    sizes = {**output.sizes, **x.sizes}
    across, up = (np.ravel(v.set_dims(sizes)).astype(float) for v in (places, output.variable))

    colours, group = [BLACK if hue.name or own_dims(output) else BLUE], np.zeros(up.size, int)
    variants = np.zeros(1, int)
    if hue.name in output.coords:
        hues = levels(output[hue.name])
        colours = list(map(hue.colour, hues.tolist()))
        variants = np.array(list(map(hue.variant, hues.tolist())))
        group = np.ravel(_places(output[hue.name], hues).variable.set_dims(sizes))

    rng = np.random.default_rng(0)
    if is_spread(output, every):
        shift = 0.5 * ((group + rng.uniform(0.15, 0.85, up.size)) / len(colours) - 0.5)
        if is_numeric(x):
            shift *= np.diff(np.log(labels) if log else labels).min()
        across = across * np.exp(shift) if log else across + shift

    known = np.flatnonzero(np.isfinite(across) & np.isfinite(up))
    if len(colours) > 1:
        rng.shuffle(known)  # Or the last colour would cover the others.
    crowd = max(1, known.size / 100)
    panels.scatter_variants(
        axes,
        across[known],
        up[known],
        to_rgba_array(colours)[group[known]] if len(colours) > 1 else colours,
        variants[group[known]],
        s=max(0.25, 12 / crowd**0.6),
        alpha=max(0.5, 0.9 / crowd**0.15),
        rasterized=known.size > panels.MOST_VECTOR_POINTS,
    )
    if not known.size:
        panels.no_values(axes)
    if log:
        axes.set_xscale("log")
    if labels.size and is_numeric(labels):
        panels.span(axes, labels)
        if labels.dtype.kind != "f" and not log:
            axes.locator_params(axis="x", integer=True)
    elif labels.size:
        panels.name_ticks(axes, labels)


def _places(coordinate: DataArray, labels: np.ndarray) -> DataArray:
    order = np.argsort(labels)
    return coordinate.copy(data=order[np.searchsorted(labels[order], coordinate.to_numpy())])
