"""What chunks and cubes have in common: a format version, provenance, and Zarr's conventions."""

from __future__ import annotations

import functools
import importlib.metadata
import json
import platform
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecosweep import disk
from ecosweep.contract import Status
from ecosweep.errors import Place
from ecosweep.sweep.store import tiles
from ecosweep.sweep.store.failures import Fate, Omission
from ecosweep.sweep.store.layout import Layout, flags, is_date, own_dims
from ecosweep.sweep.store.values import as_labels

FORMAT_VERSION = 2
"""The newest that can be read. Only what holds text or complex outputs is written in it."""
_EPOCH = {"units": "microseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_LIBRARIES = ("ecosweep", "numpy", "scipy", "numba", "zarr", "xarray", "distributed", "snakemake")


def refuse_newer(attributes: Mapping[str, Any], path: Path) -> None:
    version = attributes.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise Place(str(path)).error(
            f"this is in format version {version}, and this ecosweep reads up to version "
            f"{FORMAT_VERSION}. Upgrade ecosweep, or use another results folder."
        )


def cube_attributes(path: Path) -> dict[str, Any]:
    """The attributes of the cube at `path`, or none if it is not there. A newer one is refused."""
    try:
        attributes = dict(json.loads(disk.read(path / ".zattrs")))
    except (OSError, ValueError, TypeError):
        return {}
    refuse_newer(attributes, path)
    return attributes


@functools.cache
def versions() -> dict[str, str]:
    found = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **found}


class Writer:
    """Writes a group that xarray opens as it is.

    It is in Zarr's format 2, where text labels and consolidated metadata are standard, and which
    more readers outside Python know.
    """

    def __init__(
        self, put: Callable[[str, bytes], object], attributes: Mapping[str, Any], tile: int
    ) -> None:
        self.group = tiles.Group(put, {"format_version": 1, **attributes})
        self.tile = tile
        self.auxiliary: list[str] = []

    def array(
        self, name: str, sizes: Mapping[str, int], dtype: np.dtype, attributes: Mapping[str, Any]
    ) -> tiles.Array:
        described = {"_ARRAY_DIMENSIONS": list(sizes), **attributes}
        return self.group.array(name, list(sizes.values()), dtype, self.tile, described)

    def coordinate(self, name: str, dim: str | None, values: Sequence[Any], long_name: str) -> None:
        """Labels along `dim`, or a scalar coordinate from a list of one."""
        labels, attributes = as_labels(values), {"long_name": long_name}
        if name == dim and len(values) and all(map(is_date, values)):
            labels, attributes = labels.astype("<M8[us]").view("<i8"), attributes | _EPOCH
        sizes = {} if dim is None else {dim: len(labels)}
        array = self.array(name, sizes, labels.dtype, attributes)
        array.write(labels.reshape(array.shape))
        if name != dim:
            self.auxiliary.append(name)

    def grid(
        self, name: str, sizes: Mapping[str, int], values: Sequence[Any], about: Mapping[str, str]
    ) -> None:
        """A coordinate along any number of dimensions, from its values in C order."""
        labels = as_labels(values).reshape([*sizes.values()])
        self.array(name, sizes, labels.dtype, about).write(labels)
        self.auxiliary.append(name)

    def replicates(self, start: int, stop: int) -> None:
        sizes = {"replicate": stop - start}
        array = self.array("replicate", sizes, np.dtype("<i8"), {"long_name": "replicate"})
        for (side,) in array.boxes(1):
            array.write(np.arange(start + side.start, start + side.stop), (side,))

    def outputs(
        self, layout: Layout, sizes: Mapping[str, int], may_fail: bool, stopped: bool = False
    ) -> dict[str, tiles.Array]:
        """An empty array for each output. Its coordinates must be written first.

        Cells that were `stopped` by their precision call for other intervals, so outputs say so.
        """
        more = {variable.name: {"stopped": 1} if stopped else {} for variable in layout}
        more["status"] = flags([*Status, *[*Fate] * may_fail, *[*Omission] * stopped])
        if any(variable.dtype.kind in "Uc" for variable in layout):
            self.group.attributes["format_version"] = 2
        for dim in own_dims(layout).values():
            if dim.labels is not None:
                self.coordinate(dim.name, dim.name, dim.labels, dim.name)
        coordinates = {"coordinates": " ".join(self.auxiliary)}
        return {
            variable.name: self.array(
                variable.name,
                {**sizes, **{dim.name: dim.size for dim in variable.dims}},
                variable.dtype,
                variable.attributes | more[variable.name] | coordinates,
            )
            for variable in layout
        }

    def close(self) -> None:
        self.group.close()
