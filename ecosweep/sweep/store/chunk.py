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
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecosweep.errors import EcosweepError
from ecosweep.sweep.store import formats, layout
from ecosweep.sweep.store.failures import Failure, Fate
from ecosweep.sweep.store.layout import STATUS, Layout
from ecosweep.sweep.store.publish import staged
from ecosweep.sweep.store.trace import Trace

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
    replicates: range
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
    checksum: str = ""
    code: str = ""
    """What its cells' keys have of the code: the fingerprint, with any `depends`."""
    parameters: frozenset[str] = frozenset()
    failures: Sequence[Failure] = ()
    trace: Trace | None = None
    """Of a user's model, unless an earlier release stored it."""
    adopted: Sequence[str] = ()
    """The fingerprints under which its values were stored before, oldest first."""

    @classmethod
    def read(cls, path: Path) -> Chunk:
        with _checked(path), zipfile.ZipFile(path) as archive:
            attributes = json.loads(archive.read(".zattrs"))
            formats.refuse_newer(attributes, path)
            layouts = list(map(layout.from_json, json.loads(attributes["layouts"])))
            arrays = {name.partition("/")[0] for name in archive.namelist() if "/" in name}
            outputs = {
                name
                for each in layouts
                for name in [*(v.name for v in each), *layout.own_dims(each)]
            }
            start, stop = attributes["replicates"]
            return cls(
                path,
                attributes["cells"].split(),
                start,
                stop,
                layouts,
                versions=json.loads(attributes["versions"]),
                checksum=archive.comment.decode(),
                code=attributes.get("code", attributes["fingerprint"]),
                parameters=frozenset(arrays - outputs - {"replicate", LAYOUT_INDEX}),
                failures=list(map(Failure.from_json, json.loads(attributes.get("failures", "[]")))),
                trace=Trace.from_json(json.loads(attributes.get("trace", "null"))),
                adopted=attributes.get("adopted", "").split(),
            )

    def pieces(self, spans: Sequence[tuple[int, range]]) -> Iterator[Piece]:
        """Some replicates of some rows, as the model gave them, in the order of `spans`."""
        rows = np.unique([row for row, _ in spans])
        held = np.unique(np.concatenate([np.array(each) for each in {span for _, span in spans}]))
        merged = {variable.name: variable for variable in layout.merge(self.layouts)}
        stored = {LAYOUT_INDEX: np.zeros((len(rows), len(held)), int)}
        for name in [*merged, *[LAYOUT_INDEX] * (len(self.layouts) > 1)]:
            with self.array(name) as array:
                stored[name] = np.asarray(array.oindex[rows, held - self.start])
        for row, span in spans:
            at, first = np.searchsorted(rows, row), int(np.searchsorted(held, span.start))
            index = stored[LAYOUT_INDEX][at, first : first + len(span)]
            for low, high in pairwise([0, *(np.flatnonzero(np.diff(index)) + 1), len(span)]):
                own, columns = self.layouts[index[low]], slice(first + low, first + high)
                arrays = {
                    v.name: layout.conform(stored[v.name][at, columns], merged[v.name], v)
                    for v in own
                }
                yield Piece(
                    row, span[low:high], own, {v.name: arrays[v.name].astype(v.dtype) for v in own}
                )

    def extract(self, rows: Sequence[int]) -> tuple[list[Piece], list[Failure]]:
        """All that it holds of some rows, which are numbered anew."""
        place = {row: number for number, row in enumerate(rows)}
        failures = [f._replace(row=place[f.row]) for f in self.failures if f.row in place]
        pieces = self.pieces([(row, range(self.start, self.stop)) for row in rows])
        kept: list[Piece] = []
        for piece in pieces:
            piece, status = piece._replace(row=place[piece.row]), piece.arrays["status"]
            if (status < min(Fate)).all():
                kept.append(piece)
            else:  # Then it has no output but its status, as some that did not fail may too.
                kept += [
                    Piece(
                        piece.row, piece.replicates[i : i + 1], (STATUS,), {"status": status[[i]]}
                    )
                    for i in np.flatnonzero(status < min(Fate))
                ]
        return kept, failures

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
    failures: Sequence[Failure] = (),
    trace: Trace | None = None,
) -> None:
    """Each replicate of each cell is among either `pieces` or `failures`."""
    import zarr

    def place(piece: Piece) -> tuple[int, slice]:
        first = piece.replicates.start - replicates.start
        return piece.row, slice(first, first + len(piece.replicates))

    pieces = [*pieces, *map(_stand_in, failures)]
    layouts = {each: i for i, each in enumerate(dict.fromkeys(piece.layout for piece in pieces))}
    merged = layout.merge(layouts)
    memory: dict[str, Any] = {}
    header = {
        **attributes,
        "cells": " ".join(cells),
        "replicates": [replicates.start, replicates.stop],
        "layouts": json.dumps(list(layouts)),
        "versions": json.dumps(formats.versions() | (trace.libraries if trace else {})),
        **({"failures": json.dumps(failures)} if failures else {}),
        **({"trace": json.dumps(trace.to_json())} if trace else {}),
    }
    writer = formats.Writer(zarr.storage.MemoryStore(memory), header, _TILE)
    for name, values in parameters.items():
        writer.coordinate(name, "cell", values, name)
    writer.replicates(replicates.start, replicates.stop)
    sizes = {"cell": len(cells), "replicate": len(replicates)}
    arrays = writer.outputs(merged, sizes, may_fail=bool(failures))
    for target in merged:
        block = target.blank(*sizes.values())
        sources = {each: v for each in layouts for v in each if v.name == target.name}
        for piece in pieces:
            if source := sources.get(piece.layout):
                rows = piece.arrays[target.name]
                block[place(piece)] = layout.conform(rows, source, target)
        arrays[target.name][...] = block
    if len(layouts) > 1:
        index = np.zeros(tuple(sizes.values()), "<i4")
        for piece in pieces:
            index[place(piece)] = layouts[piece.layout]
        writer.array(LAYOUT_INDEX, sizes, index.dtype, {"long_name": "index of layout"})[...] = (
            index
        )
    writer.close()
    with staged(path) as partial:
        partial.write_bytes(_zipped(memory))


def _stand_in(failure: Failure) -> Piece:
    """It has a status and no outputs, which makes each of them NaN."""
    replicates = range(failure.replicate, failure.replicate + 1)
    return Piece(failure.row, replicates, (STATUS,), {"status": np.array([failure.fate], np.int8)})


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
