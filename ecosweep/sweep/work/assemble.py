"""Assembles a sweep's cube from chunks, a tile at a time."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecosweep import stopping
from ecosweep.analysis.blocks import blocks
from ecosweep.errors import EcosweepError
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store import formats, layout
from ecosweep.sweep.store.chunk import LAYOUT_INDEX, Chunk, DamagedChunk
from ecosweep.sweep.store.layout import Layout, Variable
from ecosweep.sweep.store.store import set_aside
from ecosweep.sweep.store.values import plain

TILE = 2**20


class _Source(NamedTuple):
    """A chunk, the cube's cells that it holds (ascending, in C order), and its rows for them."""

    chunk: Chunk
    variables: dict[str, Variable]
    positions: np.ndarray
    rows: np.ndarray


def assemble(sweep: Sweep, chunks: Iterable[Path], path: Path) -> None:
    """Write the cube at `path`, which no reader may know yet."""
    try:
        sources = _sources(sweep, map(Chunk.read, sorted(chunks)))
        merged = layout.merge(_layouts(sources, sweep.replicates))
        writer = formats.Writer(path, _attributes(sweep, sources, merged), TILE)
        _label(writer, sweep)
        arrays = writer.outputs(merged, {**sweep.sizes, "replicate": sweep.replicates})
        for variable in merged:
            array = arrays[variable.name]
            cell_shape = array.shape[: len(sweep.sizes)]
            budget = max(1, TILE // max(1, math.prod(variable.shape)))
            for tile in blocks((*cell_shape, sweep.replicates), budget):
                stopping.check()
                *box, replicates = tile
                extent = [side.stop - side.start for side in box]
                first = (
                    int(np.ravel_multi_index([side.start for side in box], cell_shape))
                    if box
                    else 0
                )
                cells = slice(first, first + math.prod(extent))
                values = _gather(sources, variable, cells, replicates)
                array[tile] = values.reshape((*extent, *values.shape[1:]))
        writer.close()
    except DamagedChunk as error:
        set_aside(error.path)
        raise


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
    for chunk, _, positions, rows in sources:
        index = np.zeros((1, 1), int)
        if len(chunk.layouts) > 1:
            with chunk.array(LAYOUT_INDEX) as array:
                index = np.asarray(array[:, : replicates - chunk.start])[rows]
        for number, flat in zip(*np.unique(index, return_index=True), strict=True):
            row, column = divmod(flat, index.shape[1])
            occurrences.append(((positions[row], chunk.start + column), chunk.layouts[number]))
    return list(dict.fromkeys(found for _, found in sorted(occurrences, key=lambda o: o[0])))


def _gather(
    sources: Sequence[_Source], target: Variable, cells: slice, replicates: slice
) -> np.ndarray:
    """One output for consecutive cells and replicates."""
    shape = (cells.stop - cells.start, replicates.stop - replicates.start)
    values, filled = target.blank(*shape), np.zeros(shape, bool)
    for chunk, variables, positions, rows in sources:
        start, stop = max(chunk.start, replicates.start), min(chunk.stop, replicates.stop)
        inside = slice(*np.searchsorted(positions, [cells.start, cells.stop]))
        if start >= stop or inside.start == inside.stop:
            continue
        here = (
            positions[inside] - cells.start,
            slice(start - replicates.start, stop - replicates.start),
        )
        filled[here] = True
        if source := variables.get(target.name):
            low, high = rows[inside].min(), rows[inside].max() + 1
            with chunk.array(target.name) as array:
                stored = np.asarray(array[low:high, start - chunk.start : stop - chunk.start])
            values[here] = layout.conform(stored[rows[inside] - low], source, target)
    if not filled.all():
        raise EcosweepError("The store has lost chunks since this run was planned. Run again.")
    return values


def _label(writer: formats.Writer, sweep: Sweep) -> None:
    declared = sweep.model.declaration.parameters.model_fields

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
    for name, value in sorted(sweep.constants.items()):
        parameter(name, None, [value])
    writer.replicates(0, sweep.replicates)


def _attributes(sweep: Sweep, sources: Sequence[_Source], merged: Layout) -> dict[str, Any]:
    model = sweep.model
    used = [source.chunk.versions for source in sources]
    versions = {name: ", ".join(sorted({v[name] for v in used if name in v})) for name in used[0]}
    files = {plain(path, sweep.folder): sha for path, sha in sweep.identities.files.items()}
    return {
        "model": model.title,
        "citation": model.declaration.citation,
        "sweep": json.dumps(sweep.resolved),
        "fingerprint": model.ref.fingerprint,
        "input_files": json.dumps(files, sort_keys=True),
        "versions": json.dumps(versions),
        "outputs": json.dumps([variable.name for variable in merged]),
        "digest": sweep.cube_digest,
    }
