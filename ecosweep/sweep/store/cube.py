"""Opens a cube so that it gives its own values or an error, whatever happens to the folder."""

import json
import time
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from zarr.storage import LocalStore

from ecosweep import disk, stopping
from ecosweep.errors import EcosweepError, Place
from ecosweep.sweep.store.formats import cube_attributes
from ecosweep.sweep.store.publish import successor


def open_cube(path: Path, digest: str | None = None, in_memory: int = 0) -> xr.Dataset:
    """The cube at `path`, read lazily unless it has less than `in_memory` bytes.

    If a `digest` is given, it must be that cube.
    """
    attributes = _attributes(path)
    if "digest" not in attributes:
        raise Place(str(path)).error("this is not a cube, such as results/cubes/NAME.zarr.")
    store = _GuardedStore(path.absolute(), read_only=True)
    store.identity = digest or attributes["digest"], attributes.get("edition")
    cube = disk.patiently(lambda: _indexed(store), path)
    # Zarr lists arrays by name, and the model's own order says more.
    cube = cube[json.loads(attributes["outputs"])]
    return disk.patiently(cube.load, path) if cube.nbytes < in_memory else cube


def _indexed(store: LocalStore) -> xr.Dataset:
    """xarray would read the numbers of the replicates whole, at 20 bytes each."""
    cube = xr.open_zarr(
        store, chunks=None, zarr_format=2, consolidated=True, create_default_indexes=False
    )
    labels = {}
    for dim in (dim for dim in cube.coords if dim in cube.dims):
        stored, size = cube.variables[dim], cube.sizes[dim]
        counts = dim == "replicate" and stored[[0, -1]].to_numpy().tolist() == [0, size - 1]
        values = pd.RangeIndex(size) if counts else stored.to_numpy()
        labels[dim] = xr.Variable(dim, values, stored.attrs, stored.encoding)
    return cube.assign_coords(labels)


def _attributes(path: Path) -> dict[str, Any]:
    """Waits out the gap between a cube and the next, which another run may be making the same."""
    start = time.monotonic()
    while not (found := cube_attributes(path)):
        if time.monotonic() - start > (30 if successor(path).exists() else 0.2):
            return cube_attributes(path)
        stopping.check()
        time.sleep(0.02)
    return found


class _GuardedStore(LocalStore):
    """Zarr reads a missing tile as zeros, and a replaced folder as if it were the old one."""

    identity: tuple[str, str | None]

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        for _ in range(2):  # A first miss may have fallen in a gap.
            if (value := self._vouched(await super().get(key, *args, **kwargs))) is not None:
                return value
        return self._absent(key)

    def get_sync(self, key: str, *args: Any, **kwargs: Any) -> Any:
        """The way that some of Zarr's pipelines read, in versions that have it."""
        read = getattr(super(), "get_sync")  # noqa: B009
        for _ in range(2):
            if (value := self._vouched(read(key, *args, **kwargs))) is not None:
                return value
        return self._absent(key)

    def _vouched(self, value: Any) -> Any:
        stopping.check()
        now = _attributes(self.root)
        if (now.get("digest"), now.get("edition")) != self.identity:
            raise EcosweepError(f"{self.root} has been replaced by another run. Open it again.")
        return value

    def _absent(self, key: str) -> Any:
        if not Path(key).name.startswith((".", "zarr.json")):
            raise EcosweepError(f"{self.root} has lost the file {key}. Run its sweep again.")
