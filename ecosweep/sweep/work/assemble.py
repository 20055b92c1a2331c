"""Assembles a sweep's cube from chunks, a tile at a time."""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecosweep import stopping
from ecosweep.errors import EcosweepError, InputError
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store import formats, layout
from ecosweep.sweep.store.chunk import Chunk, DamagedChunk
from ecosweep.sweep.store.failures import Failure
from ecosweep.sweep.store.layout import STATUS
from ecosweep.sweep.store.publish import check_case
from ecosweep.sweep.store.store import set_aside
from ecosweep.sweep.store.values import plain
from ecosweep.sweep.work.holdings import Holdings, standing_failures
from ecosweep.sweep.work.model_checks import check_attributes
from ecosweep.sweep.work.provenance import provenance
from ecosweep.sweep.work.rounds.demand import Demand
from ecosweep.sweep.work.shelf import Shelf
from ecosweep.sweep.work.solver_use import solver_attributes

TILE = 2**20


def assemble(
    demand: Demand, chunks: Iterable[Path], path: Path, held: Holdings | None = None
) -> None:
    """Write the cube at `path`, which no reader may know yet."""
    sweep, stopped = demand.sweep, bool(demand.sweep.precision)
    try:
        used = demand.among([*map(Chunk.read, sorted(chunks))])
        shelf = Shelf(used)
        selection = shelf.select([cell.key for cell in sweep.cells], demand.in_cube)
        failures = failures_of(demand, used)
        if failures and not sweep.policy.record:
            raise EcosweepError(f"Replicates of {sweep.name} failed for another sweep. Run again.")
        merged = selection.layout(gaps=bool(failures) or stopped)
        outputs = tuple(part for variable in merged for part in variable.parts)
        check_case([*sweep.names, *layout.names(outputs)], path)
        attributes = {**provenance(sweep, used, outputs, held), **demand.findings}
        attributes |= solver_attributes(demand, shelf, selection)
        attributes |= check_attributes(sweep, selection, merged)
        if unaligned := layout.unaligned_dims(selection.layouts, merged):
            earlier = json.loads(attributes.get("shortfalls", "[]"))
            attributes["shortfalls"] = json.dumps([*earlier, *map(_unaligned_in_words, unaligned)])
        attributes |= {"replicates_run": sum(demand.in_cube)} if stopped else {}
        writer = formats.Writer(partial(_put, path), attributes, TILE)
        sizes = {**sweep.sizes, "replicate": max(demand.in_cube)}
        _label(writer, sweep)
        writer.replicates(0, sizes["replicate"])
        arrays = writer.outputs(outputs, sizes, sweep.policy.record, stopped)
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
                values = selection.gather(variable, cells, replicates)
                if variable == STATUS:
                    _mark(values, fates, cells, replicates)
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


def _unaligned_in_words(dim: layout.Dim) -> str:
    return (
        f"the labels along {dim.name} differ between replicates or cells, so the cube has "
        f"{dim.size:,} of them, and NaN wherever a replicate has no value. A mean at one label is "
        "of only the replicates that have it. Use the same labels in each: give the solver t_eval, "
        "or interpolate with numpy.interp."
    )


def _put(folder: Path, key: str, content: bytes) -> None:
    (folder / key).parent.mkdir(parents=True, exist_ok=True)
    (folder / key).write_bytes(content)


def failures_of(demand: Demand, chunks: Sequence[Chunk]) -> list[tuple[int, Failure]]:
    """In the cube's order, each with the position of its cell there."""
    by_key = defaultdict(list)
    for (key, _), (_, failure) in sorted(standing_failures(chunks).items()):
        by_key[key].append(failure)
    return [
        (position, failure)
        for position, cell in (enumerate(demand.sweep.cells) if by_key else ())
        for failure in by_key.get(cell.key, ())
        if failure.replicate < demand.in_cube[position]
    ]


def _mark(statuses: np.ndarray, fates: np.ndarray, cells: slice, replicates: slice) -> None:
    """`fates` has a row for each failure: its cell, its replicate and its status."""
    at = fates[:, :2] - (cells.start, replicates.start)
    inner = ((at >= 0) & (at < statuses.shape)).all(axis=1)
    statuses[*at[inner].T] = fates[inner, 2]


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
