"""The chunk file: a zipped Zarr group of some cells by a range of replicates, with a checksum."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecosweep.errors import EcosweepError
from ecosweep.sweep.store import formats, layout
from ecosweep.sweep.store.layout import Layout
from ecosweep.sweep.store.publish import staged

if TYPE_CHECKING:
    import zarr

SUFFIX = ".zarr.zip"
LAYOUT_INDEX = "_layout"
_CHECKSUM_LENGTH = 64
_TILE = 2**18
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, RuntimeError, OSError)


class DamagedChunk(EcosweepError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged or gone. Run again, and its values are recomputed.")
        self.path = path


class Piece(NamedTuple):
    """The outputs of one cell for consecutive replicates."""

    row: int
    columns: slice
    layout: Layout
    arrays: Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Chunk:
    """A stored chunk, as far as its attributes tell. Reading these does not need Zarr."""

    path: Path
    cells: list[str]
    start: int
    stop: int
    layouts: list[Layout]
    versions: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> Chunk:
        with _checked(path), zipfile.ZipFile(path) as archive:
            attributes = json.loads(archive.read(".zattrs"))
            formats.refuse_newer(attributes, path)
            start, stop = attributes["replicates"]
            layouts = list(map(layout.from_json, json.loads(attributes["layouts"])))
            cells = attributes["cells"].split()
            return cls(path, cells, start, stop, layouts, json.loads(attributes["versions"]))

    def verify(self) -> None:
        """Compare every byte with the checksum, which is the archive's comment."""
        with _checked(self.path):
            content = memoryview(self.path.read_bytes())
        if _checksum(content) != content[-_CHECKSUM_LENGTH:]:
            raise DamagedChunk(self.path)

    @contextlib.contextmanager
    def array(self, name: str) -> Iterator[zarr.Array]:
        import zarr

        with _checked(self.path), zarr.storage.ZipStore(self.path, mode="r") as store:
            array = zarr.open_array(store, path=name, mode="r", zarr_format=2)
            # Zarr would give the fill value for a tile that is not there.
            with zipfile.ZipFile(self.path) as archive:
                tiles = [
                    n for n in archive.namelist() if n.startswith(f"{name}/") and "/." not in n
                ]
            if array.size and len(tiles) != array.nchunks:
                raise KeyError(name)
            yield array


def write_chunk(
    path: Path,
    cells: Sequence[str],
    replicates: range,
    parameters: Mapping[str, Sequence[Any]],
    pieces: Sequence[Piece],
    attributes: Mapping[str, Any],
) -> None:
    import zarr

    layouts = {each: i for i, each in enumerate(dict.fromkeys(piece.layout for piece in pieces))}
    merged = layout.merge(layouts)
    memory: dict[str, Any] = {}
    header = {
        **attributes,
        "cells": " ".join(cells),
        "replicates": [replicates.start, replicates.stop],
        "layouts": json.dumps(list(layouts)),
        "versions": json.dumps(formats.versions()),
    }
    writer = formats.Writer(zarr.storage.MemoryStore(memory), header, _TILE)
    for name, values in parameters.items():
        writer.coordinate(name, "cell", values, name)
    writer.replicates(replicates.start, replicates.stop)
    sizes = {"cell": len(cells), "replicate": len(replicates)}
    arrays = writer.outputs(merged, sizes)
    for target in merged:
        block = target.blank(*sizes.values())
        sources = {each: v for each in layouts for v in each if v.name == target.name}
        for piece in pieces:
            if source := sources.get(piece.layout):
                rows = piece.arrays[target.name]
                block[piece.row, piece.columns] = layout.conform(rows, source, target)
        arrays[target.name][...] = block
    if len(layouts) > 1:
        index = np.zeros(tuple(sizes.values()), "<i4")
        for piece in pieces:
            index[piece.row, piece.columns] = layouts[piece.layout]
        writer.array(LAYOUT_INDEX, sizes, index.dtype, {"long_name": "index of layout"})[...] = (
            index
        )
    writer.close()
    with staged(path) as partial:
        partial.write_bytes(_zipped(memory))


def _zipped(entries: Mapping[str, Any]) -> memoryview:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, entry in sorted(entries.items()):
            archive.writestr(zipfile.ZipInfo(name), entry.to_bytes())
        archive.comment = bytes(_CHECKSUM_LENGTH)
    content = buffer.getbuffer()
    content[-_CHECKSUM_LENGTH:] = _checksum(content)
    return content


def _checksum(content: memoryview) -> bytes:
    return hashlib.sha256(content[:-_CHECKSUM_LENGTH]).hexdigest().encode()


@contextlib.contextmanager
def _checked(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise EcosweepError(f"{path} cannot be read: {error.strerror}.") from None
    except _DAMAGE as error:
        raise DamagedChunk(path) from error
