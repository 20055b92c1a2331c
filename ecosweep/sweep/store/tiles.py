"""Arrays in Zarr's format 2, as keys and bytes.

The Zarr library spends milliseconds on each call, which in a small sweep is most of the run. What
is written here is read back through that library, by xarray, whenever a cube is opened.
"""

import itertools
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ecosweep.analysis.blocks import block_shape

Box = tuple[slice, ...]
_COMPRESSOR = {"id": "blosc", "cname": "lz4", "clevel": 5, "shuffle": 1, "blocksize": 0}


class Group:
    def __init__(self, put: Callable[[str, bytes], object], attributes: Mapping[str, Any]) -> None:
        self.put, self.attributes = put, dict(attributes)
        self._metadata: dict[str, Any] = {".zattrs": self.attributes, ".zgroup": {"zarr_format": 2}}

    def array(
        self, name: str, shape: Sequence[int], dtype: np.dtype, budget: int, attributes: Mapping
    ) -> "Array":
        """A tile holds up to `budget` numbers, or text of as many bytes."""
        tile = block_shape(shape, max(1, budget * 8 // max(8, dtype.itemsize)))
        self._metadata[f"{name}/.zattrs"] = attributes
        self._metadata[f"{name}/.zarray"] = {
            "zarr_format": 2,
            "shape": shape,
            "chunks": tile,
            "dtype": dtype.str,
            # xarray reads any fill value as missing, so only NaN may be one.
            "fill_value": "NaN" if dtype.kind == "f" else None,
            "order": "C",
            "filters": None,
            "dimension_separator": ".",
            "compressor": _COMPRESSOR,
        }
        return Array(self.put, name, tuple(shape), tile, dtype)

    def close(self) -> None:
        whole = {"metadata": self._metadata, "zarr_consolidated_format": 1}
        for key, content in (self._metadata | {".zmetadata": whole}).items():
            self.put(key, json.dumps(content).encode())


class Array:
    def __init__(
        self,
        put: Callable[[str, bytes], object],
        name: str,
        shape: tuple[int, ...],
        tile: tuple[int, ...],
        dtype: np.dtype,
    ) -> None:
        self._put, self.name, self.shape, self.tile, self.dtype = put, name, shape, tile, dtype

    def boxes(self, leading: int) -> Iterator[Box]:
        """Its tiles over the first so many dimensions, in C order."""
        return _boxes(self.shape[:leading], self.tile[:leading])

    def write(self, values: np.ndarray, box: Box = ()) -> None:
        """All of it, or all of one of its `boxes`."""
        corner = [side.start for side in box] + [0] * (len(self.shape) - len(box))
        for inner in _boxes(values.shape, self.tile):
            part, full = values[inner], np.zeros(self.tile, self.dtype)
            full[tuple(map(slice, np.shape(part)))] = part
            places = zip(corner, inner, self.tile, strict=True)
            index = [(start + side.start) // size for start, side, size in places]
            self._put(_key(self.name, index), _codec().encode(full))


def read(get: Callable[[str], bytes], name: str, *wanted: np.ndarray) -> np.ndarray:
    """These positions along the first dimensions, and all of the rest. No tile may be missing."""
    about = json.loads(get(f"{name}/.zarray"))
    tile, dtype = about["chunks"], np.dtype(about["dtype"])
    positions = [*wanted, *map(np.arange, about["shape"][len(wanted) :])]
    values = np.empty([len(each) for each in positions], dtype)
    numbers = [each // size for each, size in zip(positions, tile, strict=True)]
    for index in itertools.product(*map(np.unique, numbers)):
        stored = np.frombuffer(_codec().decode(get(_key(name, index))), dtype).reshape(tile)
        here = [np.flatnonzero(each == i) for each, i in zip(numbers, index, strict=True)]
        there = [each[at] % size for each, at, size in zip(positions, here, tile, strict=True)]
        values[_selector(here)] = stored[_selector(there)]
    return values


def _selector(positions: Sequence[np.ndarray]) -> tuple[Any, ...]:
    """Slices if they will do, as they are many times as fast."""
    if all((np.diff(each) == 1).all() for each in positions):
        return tuple(slice(each[0], each[-1] + 1) for each in positions)
    return np.ix_(*positions)


def _boxes(shape: Sequence[int], tile: Sequence[int]) -> Iterator[Box]:
    sides = zip(shape, tile, strict=True)
    cuts = [[slice(i, min(i + size, n)) for i in range(0, n, size)] for n, size in sides]
    return itertools.product(*cuts)


def _key(name: str, index: Sequence[int]) -> str:
    return f"{name}/{'.'.join(map(str, index)) or 0}"


def _codec() -> Any:
    from numcodecs import blosc, get_codec

    # Threads write a tile's blocks in the order in which they finish. Zarr turns them off too.
    blosc.use_threads = False
    return get_codec(_COMPRESSOR)
