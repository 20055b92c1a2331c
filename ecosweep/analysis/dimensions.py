"""Which of a cube's dimensions and coordinates play which part."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


def cell_dims(cube: Dataset) -> list[str]:
    """The axes and `case`, in the order of the sweep file."""
    return [str(dim) for dim in cube["status"].dims if dim != "replicate"]


def own_dims(output: DataArray) -> list[str]:
    """The dimensions of one replicate's value."""
    return [str(dim) for dim in output.dims[output.dims.index("replicate") + 1 :]]


def output_names(cube: Dataset) -> list[str]:
    """Every output but `status`."""
    return [str(name) for name in cube.data_vars if name != "status"]


def names_along(data: Dataset | DataArray, dim: str) -> list[str]:
    """A dimension's name, then those of the parameters that vary along it, as along `case`."""
    others = [str(name) for name, coord in data.coords.items() if coord.dims == (dim,)]
    return [dim, *(name for name in others if name != dim)]


def status_names(cube: Dataset) -> dict[int, str]:
    """The meaning of each value of `status`."""
    flags = cube["status"].attrs
    return dict(zip(map(int, flags["flag_values"]), flags["flag_meanings"].split(), strict=True))


def unused(name: str, taken: Container[object]) -> str:
    """The name, with as many underscores after it as set it apart."""
    while name in taken:
        name += "_"
    return name


def is_share(output: DataArray) -> bool:
    """Whether every defined value is 0 or 1, so that the mean is a share of the replicates."""
    return output.dtype == bool or output.attrs.get("kind") in ("flag", "proportion")


def is_stopped(output: DataArray) -> bool:
    """Whether its cells had only as many replicates as their `precision` took."""
    return "stopped" in output.attrs
