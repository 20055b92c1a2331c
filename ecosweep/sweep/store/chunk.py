"""The chunk file: a zipped Zarr group of some cells by a range of replicates, with a checksum."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from ecosweep import disk
from ecosweep.errors import EcosweepError
from ecosweep.sweep.store import formats, layout, tiles
from ecosweep.sweep.store.failures import Failure, Fate
from ecosweep.sweep.store.layout import STATUS, Layout, Variable
from ecosweep.sweep.store.solves import SolveRecord
from ecosweep.sweep.store.trace import Trace

Found = TypeVar("Found")
SUFFIX = ".zarr.zip"
LAYOUT_INDEX, REMAINDER = "_layout", "_remainder_"
SOLVE_INDEX, SOLVE_RECORDS = "_solves", "_solves/records.json"
"""An array with an index for each replicate, and the distinct records that it points to."""
CHECKSUM_LENGTH = 64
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
    solves: Sequence[SolveRecord] = ()
    """A record for each replicate. It may be empty if none of them called a solver."""


class Batching(NamedTuple):
    """What a chunk says of batching the solves of several replicates."""

    used: bool = False
    harmful: bool = False
    """Whether batching was found to change a value of this model."""


@dataclass(frozen=True, eq=False)
class Chunk:
    """A stored chunk, as far as its attributes tell."""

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
    bases: Sequence[str] = ()
    """The checksums of the chunks whose failures it retries."""
    remainders: frozenset[str] = frozenset()
    """The counts that had to be stored as floats, and have an array of what that lost."""
    has_solves: bool = False
    """Whether it has a record of any call of a solver."""
    batching: Batching = Batching()  # noqa: RUF009
    solver_revision: int = 1

    @classmethod
    def read(cls, path: Path) -> Chunk:
        def parse(archive: zipfile.ZipFile) -> Chunk:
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
                parameters=frozenset(n for n in arrays - outputs - {"replicate"} if n[0] != "_"),
                failures=list(map(Failure.from_json, json.loads(attributes.get("failures", "[]")))),
                trace=Trace.from_json(json.loads(attributes.get("trace", "null"))),
                adopted=attributes.get("adopted", "").split(),
                bases=attributes.get("bases", "").split(),
                remainders=frozenset(name for name in outputs if REMAINDER + name in arrays),
                has_solves=SOLVE_INDEX in arrays,
                batching=Batching(**json.loads(attributes.get("batching", "{}"))),
                solver_revision=attributes.get("solver_revision", 1),
            )

        return _from_archive(path, parse)

    def pieces(self, spans: Sequence[tuple[int, range]]) -> Iterator[Piece]:
        """Some replicates of some rows, as the model gave them, in the order of `spans`."""
        rows = np.unique([row for row, _ in spans])
        held = np.unique(np.concatenate([np.array(each) for each in {span for _, span in spans}]))
        merged = {variable.name: variable for variable in layout.merge(self.layouts)}
        stored = {LAYOUT_INDEX: np.zeros((len(rows), len(held)), int)}
        aids = [LAYOUT_INDEX] * (len(self.layouts) > 1) + [REMAINDER + n for n in self.remainders]
        records = self.solve_records()
        if records:
            aids.append(SOLVE_INDEX)
        stored |= {name: self.values(name, rows, held) for name in [*merged, *aids]}
        for row, span in spans:
            at, first = np.searchsorted(rows, row), int(np.searchsorted(held, span.start))
            index = stored[LAYOUT_INDEX][at, first : first + len(span)]
            for low, high in pairwise([0, *(np.flatnonzero(np.diff(index)) + 1), len(span)]):
                own, columns = self.layouts[index[low]], slice(first + low, first + high)
                part = {name: values[at, columns] for name, values in stored.items()}
                arrays = {v.name: self.restore(part.__getitem__, merged[v.name], v) for v in own}
                solves = [records[number] for number in part.get(SOLVE_INDEX, ())]
                yield Piece(row, span[low:high], own, arrays, solves)

    def solve_records(self) -> list[SolveRecord]:
        """Read the records that the array `SOLVE_INDEX` points to."""
        if not self.has_solves:
            return []
        stored = _from_archive(self.path, lambda archive: json.loads(archive.read(SOLVE_RECORDS)))
        return [SolveRecord.from_json(fields) for fields in stored]

    def restore(
        self, read: Callable[[str], np.ndarray], stored: Variable, target: Variable
    ) -> np.ndarray:
        """Part of an output, which `read` takes from an array by name, in the form of `target`."""
        values = read(stored.name)
        with np.errstate(invalid="ignore"):  # A NaN is cast only where it is then left out.
            if target.kind == "count" and stored.name in self.remainders:
                values = values.astype(target.dtype) + read(REMAINDER + stored.name)
            if target.dtype.kind != "c":  # Those of its replicates that were real numbers.
                values = values.real
            return layout.conform(values, stored, target).astype(target.dtype, copy=False)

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
            else:  # Failures share their layout with replicates that returned only a status.
                kept += [
                    Piece(
                        piece.row,
                        piece.replicates[i : i + 1],
                        (STATUS,),
                        {"status": status[[i]]},
                        piece.solves[i : i + 1],
                    )
                    for i in np.flatnonzero(status < min(Fate)).tolist()
                ]
        return kept, failures

    def verify(self) -> None:
        _verify(self.path)

    def values(self, name: str, rows: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        held = replicates - self.start
        return _from_archive(self.path, lambda archive: tiles.read(archive.read, name, rows, held))


def checksum_of(content: memoryview) -> bytes:
    return hashlib.sha256(content[:-CHECKSUM_LENGTH]).hexdigest().encode()


def _verify(path: Path) -> None:
    """Compare every byte with the checksum, which is the archive's comment. A read may err once."""
    for _ in range(2):
        try:
            content = memoryview(disk.read(path))
        except (FileNotFoundError, IsADirectoryError):
            continue
        except OSError as error:
            raise EcosweepError(f"{path} cannot be read: {error.strerror}.") from None
        if checksum_of(content) == content[-CHECKSUM_LENGTH:]:
            return
    raise DamagedChunk(path)


def _from_archive(path: Path, read: Callable[[zipfile.ZipFile], Found]) -> Found:
    """Only the checksum tells damage from a disk's passing error, which zipfile may disguise."""
    with contextlib.suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
        return read(archive)
    _verify(path)
    try:
        return read(zipfile.ZipFile(io.BytesIO(disk.read(path))))
    except _DAMAGE as error:
        raise DamagedChunk(path) from error
