"""Picking cells out of a cube whose sweep file may have been edited.

A claim names every parameter that its verdict rests on, and is judged there or not at all. A figure
draws what was swept, and says where that departs from the paper.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from ecosweep.analysis.dimensions import names_along
from ecosweep.analysis.style import shown
from ecosweep.papers.contract import NotSwept

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

Data = TypeVar("Data", "Dataset", "DataArray")

ROUNDING = 1e-9
"""The relative difference below which two computed numbers are the same."""


class Span(NamedTuple):
    """All swept values from `low` to `high`: both ends, and no gap wider than `step`."""

    low: float
    high: float
    step: float
    log: bool = False
    """Whether `step` is a ratio."""


def at(data: Data, /, **where: Any) -> Data:
    """The cells with these values, whether each name is an axis, varies by case or is fixed.

    A list or a `Span` keeps several values, all of which must be there. Otherwise a dimension goes
    once a single place along it is left.
    """
    narrowed = set()
    for name, wanted in where.items():
        keep = _select(values_of(data, name), name, wanted)
        for dim in data[name].dims:
            data = data.isel({dim: np.flatnonzero(keep)})
            narrowed |= set() if isinstance(wanted, list | Span) else {dim}
    return data.isel({dim: 0 for dim in narrowed if data.sizes[dim] == 1})


def values_of(data: Data, name: str) -> np.ndarray:
    if name not in data.coords:
        raise NotSwept(f"the sweep has no {name}")
    return data[name].to_numpy()


def _select(values: np.ndarray, name: str, wanted: Any) -> np.ndarray:
    if isinstance(wanted, Span):
        low, high, step, log = wanted
        keep = _select(values, name, [low, high]) | ((low < values) & (values < high))
        points = np.unique(values[keep])
        gaps = points[1:] / points[:-1] if log else np.diff(points)
        if gaps.max() > step * (1 + ROUNDING):
            a, b = map(shown, points[gaps.argmax() :][:2])
            raise NotSwept(f"the sweep has too wide a gap in {name}, from {a} to {b}")
        return keep
    keep = np.zeros(values.shape, bool)
    for value in wanted if isinstance(wanted, list) else [wanted]:
        if not (found := matches(values, value)).any():
            raise NotSwept(f"the sweep has no cell with {name} = {shown(value)}")
        keep |= found
    return keep


def matches(values: np.ndarray, wanted: Any) -> np.ndarray:
    wanted = np.asarray(wanted).item()
    if values.dtype.kind in "iuf" and not isinstance(wanted, str):
        return np.isclose(values, wanted, rtol=ROUNDING, atol=0)
    return np.asarray(values.astype(object) == wanted)


def along(data: Data, *names: str) -> Data:
    """The cells as a line along each named parameter, in rising order. Nothing else may vary.

    `replicate` stays, last. A parameter that is fixed gives a line of one point.
    """
    for name in names:
        if not values_of(data, name).ndim:
            data = data.expand_dims(name)
        elif name not in data.dims:
            data = data.swap_dims({data[name].dims[0]: name})
        if len(np.unique(data[name])) < data.sizes[name]:
            raise NotSwept(f"the sweep has several cases with the same {name}")
        data = _alone(data, name).isel({name: np.argsort(data[name].to_numpy())})
    others = [dim for dim in data.dims if dim not in (*names, "replicate")]
    if surplus := [str(dim) for dim in others if data.sizes[dim] > 1]:
        raise NotSwept(f"the sweep has several values of {' and '.join(surplus)}, not one")
    return data.isel(dict.fromkeys(others, 0)).transpose(*names, ...)


def _alone(data: Data, dim: str) -> Data:
    """With the other parameters of the cases along a line as scalars."""
    for name in names_along(data, dim)[1:]:
        if name != "case":
            if len(np.unique(data[name])) > 1:
                raise NotSwept(f"the sweep's cases differ in {name} as well as in {dim}")
            data = data.assign_coords({name: data[name].variable[0]})
    return data
