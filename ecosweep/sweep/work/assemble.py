"""Assembles a sweep's cube from chunks, a tile at a time."""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecosweep import stopping
from ecosweep.errors import EcosweepError, InputError
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store import formats, layout
from ecosweep.sweep.store.chunk import LAYOUT_INDEX, Chunk, DamagedChunk
from ecosweep.sweep.store.failures import Failure, Fate
from ecosweep.sweep.store.layout import STATUS, Layout, Variable
from ecosweep.sweep.store.publish import check_case
from ecosweep.sweep.store.store import set_aside
from ecosweep.sweep.store.values import plain
from ecosweep.sweep.work.holdings import Holdings, standing_failures
from ecosweep.sweep.work.provenance import provenance

TILE = 2**20


class _Source(NamedTuple):
    """A chunk, the cube's cells that it holds (ascending, in C order), and its rows for them."""

    chunk: Chunk
    variables: dict[str, Variable]
    positions: np.ndarray
    rows: np.ndarray

    def succeeded(self, rows: np.ndarray, start: int, stop: int) -> np.ndarray:
        """For some rows by some replicates. Another chunk may have what this one lacks."""
        if not self.chunk.failures:
            return np.ones((len(rows), stop - start), bool)
        return self.read("status", rows, start, stop) < min(Fate)

    def read(self, name: str, rows: np.ndarray, start: int, stop: int) -> np.ndarray:
        return self.chunk.values(name, rows, np.arange(start, stop))


def assemble(
    sweep: Sweep, chunks: Iterable[Path], path: Path, held: Holdings | None = None
) -> None:
    """Write the cube at `path`, which no reader may know yet."""
    try:
        sources = _sources(sweep, map(Chunk.read, sorted(chunks)))
        used = [source.chunk for source in sources]
        failures = failures_of(sweep, used)
        if failures and not sweep.policy.record:
            raise EcosweepError(f"Replicates of {sweep.name} failed for another sweep. Run again.")
        merged = layout.merge([*_layouts(sources, sweep.replicates), *[(STATUS,)] * bool(failures)])
        outputs = tuple(part for variable in merged for part in variable.parts)
        check_case([*sweep.names, *layout.names(outputs)], path)
        attributes = provenance(sweep, used, outputs, held)
        writer = formats.Writer(partial(_put, path), attributes, TILE)
        _label(writer, sweep)
        sizes = {**sweep.sizes, "replicate": sweep.replicates}
        arrays = writer.outputs(outputs, sizes, may_fail=sweep.policy.record)
        fates = np.array([(p, f.replicate, f.fate) for p, f in failures], int).reshape(-1, 3)
        edition = hashlib.sha256(json.dumps([attributes, merged]).encode())
        for variable in merged:
            parts = {arrays[part.name]: take for part, take in variable.parts.items()}
            for tile in next(iter(parts)).boxes(len(sizes)):
                stopping.check()
                *box, replicates = tile
                extent, corner = [s.stop - s.start for s in box], [side.start for side in box]
                first = int(np.ravel_multi_index(corner, [*sweep.sizes.values()])) if box else 0
                cells = slice(first, first + math.prod(extent))
                values = _gather(sources, variable, cells, replicates, fates)
                if sweep.supervised:
                    edition.update(values.tobytes())
                for array, take in parts.items():
                    array.write(take(values).reshape((*extent, *values.shape[1:])), tile)
        if sweep.supervised:  # What was asked does not settle its values, so they speak too.
            writer.group.attributes["edition"] = edition.hexdigest()[:32]
        writer.close()
    except InputError as error:
        raise InputError(f"{sweep.place}: {error}") from None
    except DamagedChunk as error:
        set_aside(error.path)
        raise


def _put(folder: Path, key: str, content: bytes) -> None:
    (folder / key).parent.mkdir(parents=True, exist_ok=True)
    (folder / key).write_bytes(content)


def failures_of(sweep: Sweep, chunks: Sequence[Chunk]) -> list[tuple[int, Failure]]:
    """In the cube's order, each with the position of its cell there."""
    by_key = defaultdict(list)
    for (key, replicate), (_, failure) in sorted(standing_failures(chunks).items()):
        if replicate < sweep.replicates:
            by_key[key].append(failure)
    cells = enumerate(sweep.cells) if by_key else ()
    return [(position, failure) for position, cell in cells for failure in by_key.get(cell.key, ())]


def _sources(sweep: Sweep, chunks: Iterable[Chunk]) -> list[_Source]:
    positions = defaultdict(list)
    for position, cell in enumerate(sweep.cells):
        positions[cell.key].append(position)
    sources = []
    for chunk in chunks:
        held = [(p, row) for row, key in enumerate(chunk.cells) for p in positions.get(key, ())]
        if held and chunk.start < sweep.replicates:
            variables = {variable.name: variable for variable in layout.merge(chunk.layouts)}
            sources.append(_Source(chunk, variables, *np.array(sorted(held)).T))
    return sources


def _layouts(sources: Sequence[_Source], replicates: int) -> list[Layout]:
    """The layouts of the cube's own replicates, in the order in which they first occur in it."""
    occurrences = []
    for source in sources:
        chunk, _, positions, rows = source
        index, stop = np.zeros((1, 1), int), min(chunk.stop, replicates)
        if len(chunk.layouts) > 1:
            index = source.read(LAYOUT_INDEX, rows, chunk.start, stop)
        if chunk.failures:
            index = np.where(source.succeeded(rows, chunk.start, stop), index, -1)
        for number, flat in zip(*np.unique(index, return_index=True), strict=True):
            row, column = divmod(flat, index.shape[1])
            if number >= 0:
                occurrences.append(((positions[row], chunk.start + column), chunk.layouts[number]))
    return list(dict.fromkeys(found for _, found in sorted(occurrences, key=lambda o: o[0])))


def _gather(
    sources: Sequence[_Source], target: Variable, cells: slice, replicates: slice, fates: np.ndarray
) -> np.ndarray:
    """One output for consecutive cells and replicates. `fates` has a row for each failure."""
    shape = (cells.stop - cells.start, replicates.stop - replicates.start)
    values, filled = target.blank(*shape), np.zeros(shape, bool)
    for source in sources:
        chunk, variables, positions, rows = source
        start, stop = max(chunk.start, replicates.start), min(chunk.stop, replicates.stop)
        inside = slice(*np.searchsorted(positions, [cells.start, cells.stop]))
        if start >= stop or inside.start == inside.stop:
            continue
        here = (
            positions[inside] - cells.start,
            slice(start - replicates.start, stop - replicates.start),
        )
        filled[here] = True
        if own := variables.get(target.name):
            read = partial(source.read, rows=rows[inside], start=start, stop=stop)
            stored = chunk.restore(read, own, target)
            if chunk.failures:
                keep = source.succeeded(rows[inside], start, stop)
                stored = np.where(keep[..., *[None] * len(target.dims)], stored, values[here])
            values[here] = stored
    if target == STATUS:
        at = fates[:, :2] - (cells.start, replicates.start)
        inner = ((at >= 0) & (at < shape)).all(axis=1)
        values[*at[inner].T] = fates[inner, 2]
    if not filled.all():
        raise EcosweepError("The store has lost chunks since this run was planned. Run again.")
    return values


def _label(writer: formats.Writer, sweep: Sweep) -> None:
    declared = sweep.declared.model_fields

    def parameter(name: str, dim: str | None, values: list[Any]) -> None:
        writer.coordinate(
            name, dim, plain(values, sweep.folder), declared[name].description or name
        )

    for name, values in sweep.axes.items():
        parameter(name, name, values)
    if sweep.cases:
        writer.coordinate("case", "case", list(sweep.cases), "case")
    for name, values in sweep.by_case.items():
        parameter(name, "case", values)
    for name, remarks in sweep.remarks.items():
        writer.coordinate(name, "case", remarks, name)
    for name, value in sorted(sweep.constants.items()):
        parameter(name, None, [value])
    for name, rule in sweep.derived.rules.items():
        about = {
            "long_name": declared[name].description or name,
            "expression": rule.expression.text,
        }
        writer.grid(name, *sweep.derived_values(name), about)
    writer.replicates(0, sweep.replicates)
