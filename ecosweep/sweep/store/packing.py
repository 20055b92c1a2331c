"""Packs the pieces that a model has given into a chunk file."""

from __future__ import annotations

import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecosweep import disk
from ecosweep.sweep.store import formats, layout
from ecosweep.sweep.store.chunk import (
    CHECKSUM_LENGTH,
    LAYOUT_INDEX,
    REMAINDER,
    SOLVE_INDEX,
    SOLVE_RECORDS,
    Piece,
    checksum_of,
)
from ecosweep.sweep.store.failures import Failure
from ecosweep.sweep.store.layout import STATUS, Layout
from ecosweep.sweep.store.publish import staged
from ecosweep.sweep.store.solver_revision import SOLVER_REVISION
from ecosweep.sweep.store.solves import NO_SOLVES
from ecosweep.sweep.store.trace import Trace

_TILE = 2**18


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

    def place(piece: Piece) -> tuple[int, slice]:
        first = piece.replicates.start - replicates.start
        return piece.row, slice(first, first + len(piece.replicates))

    layouts: dict[Layout, list[Piece]] = defaultdict(list)
    for piece in [*pieces, *map(_stand_in, failures)]:
        layouts[piece.layout].append(piece)
    merged = layout.merge(layouts)
    memory: dict[str, bytes] = {}
    header = {
        **attributes,
        "cells": " ".join(cells),
        "replicates": [replicates.start, replicates.stop],
        "solver_revision": SOLVER_REVISION,
        "layouts": json.dumps(list(layouts)),
        "versions": json.dumps(formats.versions() | (trace.libraries if trace else {})),
        **({"failures": json.dumps(failures)} if failures else {}),
        **({"trace": json.dumps(trace.to_json())} if trace else {}),
    }
    writer = formats.Writer(memory.__setitem__, header, _TILE)
    for name, values in parameters.items():
        writer.coordinate(name, "cell", values, name)
    writer.replicates(replicates.start, replicates.stop)
    sizes = {"cell": len(cells), "replicate": len(replicates)}
    arrays = writer.outputs(merged, sizes, may_fail=bool(failures))
    for target in merged:
        name, block = target.name, target.blank(*sizes.values())
        sources = [(v, some) for each, some in layouts.items() for v in each if v.name == name]
        for source, some in sources:
            for piece in some:
                block[place(piece)] = layout.conform(piece.arrays[name], source, target)
        arrays[name].write(block)
        counts = [(source, some) for source, some in sources if source.kind == "count"]
        if counts and target.kind != "count" and (abs(block) >= 2**53).any():
            exact = target._replace(kind="count")
            with np.errstate(invalid="ignore"):
                lost = -block.astype(exact.dtype)
            for source, some in counts:
                for piece in some:
                    lost[place(piece)] += layout.conform(piece.arrays[name], source, exact)
            dims = sizes | {dim.name: dim.size for dim in target.dims}
            writer.array(REMAINDER + name, dims, lost.dtype, {}).write(lost)
    if len(layouts) > 1:
        index = np.zeros(tuple(sizes.values()), "<i4")
        for number, some in enumerate(layouts.values()):
            for piece in some:
                index[place(piece)] = number
        writer.array(LAYOUT_INDEX, sizes, index.dtype, {"long_name": "index of layout"}).write(
            index
        )
    if solving := [piece for piece in pieces if piece.solves]:
        numbers = {NO_SOLVES: 0}
        index = np.zeros(tuple(sizes.values()), "<i4")
        for piece in solving:
            index[place(piece)] = [numbers.setdefault(each, len(numbers)) for each in piece.solves]
        writer.array(SOLVE_INDEX, sizes, index.dtype, {"long_name": "index of solves"}).write(index)
        memory[SOLVE_RECORDS] = json.dumps(list(numbers)).encode()
    writer.close()

    def publish() -> None:
        with staged(path) as partial:
            partial.write_bytes(_zipped(memory))

    disk.patiently(publish, path)


def _stand_in(failure: Failure) -> Piece:
    """It has a status and no outputs, which makes each of them NaN."""
    replicates = range(failure.replicate, failure.replicate + 1)
    return Piece(failure.row, replicates, (STATUS,), {"status": np.array([failure.fate], np.int8)})


def _zipped(entries: Mapping[str, bytes]) -> memoryview:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, entry in sorted(entries.items()):
            archive.writestr(zipfile.ZipInfo(name), entry)
        archive.comment = bytes(CHECKSUM_LENGTH)
    content = buffer.getbuffer()
    content[-CHECKSUM_LENGTH:] = checksum_of(content)
    return content
