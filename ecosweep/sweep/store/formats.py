"""What chunks and cubes have in common: a format version, provenance, and Zarr's conventions."""

from __future__ import annotations

import functools
import importlib.metadata
import json
import platform
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.blocks import block_shape
from ecosweep.contract import Status
from ecosweep.errors import Place
from ecosweep.sweep.store.failures import Fate
from ecosweep.sweep.store.layout import Layout, flags, own_dims
from ecosweep.sweep.store.values import as_labels

if TYPE_CHECKING:
    import zarr

FORMAT_VERSION = 1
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
        attributes = dict(json.loads((path / ".zattrs").read_bytes()))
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

    def __init__(self, store: Any, attributes: Mapping[str, Any], tile: int) -> None:
        import zarr

        stamped = {"format_version": FORMAT_VERSION, **attributes}
        self.group = zarr.create_group(store, zarr_format=2, attributes=stamped)
        self.tile = tile
        self.auxiliary: list[str] = []

    def array(
        self, name: str, sizes: Mapping[str, int], dtype: np.dtype, attributes: Mapping[str, Any]
    ) -> zarr.Array:
        from numcodecs import Blosc

        shape = tuple(sizes.values())
        return self.group.create_array(
            name,
            shape=shape,
            chunks=block_shape(shape, self.tile),
            dtype=dtype,
            # xarray reads any fill value as missing, so only NaN may be one.
            fill_value=np.nan if dtype.kind == "f" else None,
            compressors=Blosc("lz4", 5, Blosc.SHUFFLE),
            attributes={"_ARRAY_DIMENSIONS": list(sizes), **attributes},
            config={"write_empty_chunks": True},
        )

    def coordinate(self, name: str, dim: str | None, values: Sequence[Any], long_name: str) -> None:
        """Labels along `dim`, or a scalar coordinate from a list of one."""
        labels = as_labels(values)
        sizes = {} if dim is None else {dim: len(labels)}
        array = self.array(name, sizes, labels.dtype, {"long_name": long_name})
        array[...] = labels.reshape(array.shape)
        if name != dim:
            self.auxiliary.append(name)

    def replicates(self, start: int, stop: int) -> None:
        sizes = {"replicate": stop - start}
        array = self.array("replicate", sizes, np.dtype("<i8"), {"long_name": "replicate"})
        for first in range(start, stop, self.tile):
            numbers = np.arange(first, min(first + self.tile, stop))
            array[first - start : first - start + len(numbers)] = numbers

    def outputs(
        self, layout: Layout, sizes: Mapping[str, int], may_fail: bool
    ) -> dict[str, zarr.Array]:
        """An empty array for each output. Its coordinates must be written first."""
        more = {"status": flags([*Status, *Fate])} if may_fail else {}
        for dim in own_dims(layout).values():
            if dim.labels is not None:
                self.coordinate(dim.name, dim.name, dim.labels, dim.name)
        coordinates = {"coordinates": " ".join(self.auxiliary)}
        return {
            variable.name: self.array(
                variable.name,
                {**sizes, **{dim.name: dim.size for dim in variable.dims}},
                variable.dtype,
                variable.attributes | more.get(variable.name, {}) | coordinates,
            )
            for variable in layout
        }

    def close(self) -> None:
        import zarr

        zarr.consolidate_metadata(self.group.store)
