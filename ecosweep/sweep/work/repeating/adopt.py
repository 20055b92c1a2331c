"""Keeps a model's earlier values, after an edit or upgrade that changes none of them."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ecosweep.errors import EcosweepError
from ecosweep.sweep.code import libraries
from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.store.chunk import SUFFIX, Chunk
from ecosweep.sweep.store.inputs import Written
from ecosweep.sweep.store.ledger import Ledger
from ecosweep.sweep.store.solver_revision import predates_solvers, used_earlier_solvers
from ecosweep.sweep.store.store import Store, family
from ecosweep.sweep.store.trace import Trace
from ecosweep.sweep.store.values import digest
from ecosweep.sweep.work.compute import write
from ecosweep.sweep.work.holdings import holdings, trace_of
from ecosweep.sweep.work.recipe import Recipe
from ecosweep.sweep.work.repeating.repeat import Finding, sample
from ecosweep.sweep.work.repeating.review import Run
from ecosweep.sweep.work.repeating.verify import COUNT, examine, insist


class Adoption(NamedTuple):
    fingerprint: str
    finding: Finding


def adopt(
    sweep: Sweep, store: Store, last_used: Sequence[str], count: int | None, run: Run
) -> Adoption:
    """Copies the earlier chunks under today's keys. `last_used` names those of the sweep's cube."""
    chunks, cells = _earlier(sweep, store, last_used)
    picks = sample([chunks], cells, sweep.replicates, count or COUNT)
    if not picks:
        raise EcosweepError(f"No earlier code of {sweep.model.title} has values for {sweep.name}.")
    finding = examine(sweep, picks, count, run)
    earlier_solvers = used_earlier_solvers if sweep.model.ref.file else predates_solvers
    if finding.called_solvers and any(map(earlier_solvers, chunks)):
        raise EcosweepError(
            f"The earlier values of {sweep.name} came from solvers that have since been corrected, "
            "and a sample could miss those that are wrong. So nothing is adopted. Run the sweep."
        )
    insist(sweep, finding, "So nothing is adopted.")
    for chunk in chunks:
        rows = [row for row, key in enumerate(chunk.cells) if key in cells]
        members = [cells[chunk.cells[row]] for row in rows]
        recipe = Recipe.of([sweep], members, range(chunk.start, chunk.stop))
        pieces, failures = chunk.extract(rows)
        trace = _renewed(chunk, finding.trace, sweep)
        name = digest(chunk.checksum, [cell.key for cell in members], trace and trace.to_json())
        path = store.folder / f"{sweep.model.ref.family}-adopted-{name[:10]}{SUFFIX}"
        failures = [failure._replace(attempt=0) for failure in failures]
        write(recipe, path, pieces, failures, trace, chunk.batching, [*chunk.adopted, chunk.code])
    return Adoption(chunks[0].code, finding)


def _earlier(
    sweep: Sweep, store: Store, last_used: Sequence[str]
) -> tuple[list[Chunk], dict[str, Cell]]:
    """The chunks of the one version that was last in use, and the sweep's cells by its keys.

    To try older ones too would find, sooner or later, one that agrees only on the sample.
    """
    current = {chunk.path for chunk in holdings([sweep], store).chunks}
    distrusted = Ledger.distrusted(store.folder)
    others = store.chunks(p for p in store.paths(family(sweep.model.ref.name)) if p not in current)
    harmed = {chunk.code for chunk in others if chunk.batching.harmful}
    others = [chunk for chunk in others if not (chunk.batching.used and chunk.code in harmed)]
    others.sort(key=lambda c: (c.path.name in last_used, _age(c.path)), reverse=True)
    keyed = functools.cache(sweep.by_earlier_key)
    useful = (
        chunk
        for chunk in others
        if chunk.start < sweep.replicates
        and not keyed(chunk.code, chunk.parameters).keys().isdisjoint(chunk.cells)
    )
    if (latest := next(useful, None)) is None:
        return [], {}
    if latest.checksum in distrusted:
        raise EcosweepError(f"The earlier values of {sweep.name} failed a repeat, so none is kept.")
    chunks = [latest]
    for chunk in useful:
        if chunk.checksum not in distrusted and all(_of_one_version(chunk, c) for c in chunks):
            chunks.append(chunk)
    return chunks, keyed(latest.code, latest.parameters)


def _age(path: Path) -> int:
    return path.stat().st_mtime_ns


def _of_one_version(one: Chunk, other: Chunk) -> bool:
    if one.code != other.code or not (one.trace and other.trace):
        return one.code == other.code
    return one.trace.code == other.trace.code and not one.trace.conflicts(other.trace)


def _renewed(chunk: Chunk, now: Trace | None, sweep: Sweep) -> Trace | None:
    """The sample may not have read all that the chunk did, so those inputs are looked at anew."""
    if now is None or (then := trace_of(chunk, None, sweep.model)) is None:
        return now
    written = Written(now.written | then.written)
    then = replace(then, inputs={each: each.state(written) for each in then.inputs})
    joined = replace(now, seconds=0).joined([replace(then, caveats=frozenset(), placed={})])
    installed = {name: libraries.version(name) for name in then.libraries}
    return replace(joined, processor=then.processor, libraries=installed | now.libraries)
