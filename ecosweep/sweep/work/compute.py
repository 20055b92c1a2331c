"""The task that a worker runs: one recipe in, one chunk file out."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from ecosweep.notices import logger
from ecosweep.sweep.code.calling.batch_check import Interference, batching_is_off
from ecosweep.sweep.code.calling.comparison import first_difference, unrepeatable
from ecosweep.sweep.code.calling.simulation import Position, Span
from ecosweep.sweep.code.calling.supervisor import Harvest, Supervisor, borrowed, changed_meanwhile
from ecosweep.sweep.store import layout
from ecosweep.sweep.store.chunk import Batching, Chunk, Piece
from ecosweep.sweep.store.failures import Failure
from ecosweep.sweep.store.packing import write_chunk
from ecosweep.sweep.store.publish import check_case
from ecosweep.sweep.store.trace import Trace
from ecosweep.sweep.store.values import content_digest, plain
from ecosweep.sweep.work.foresight import insist_on
from ecosweep.sweep.work.recipe import Recipe

_SHARE, _NEGLIGIBLE_SECONDS = 0.01, 0.02


def compute_chunk(recipe: Recipe, path: Path) -> float:
    """Returns the seconds spent in the model."""
    _check_files(recipe.files)
    harmful = False
    with borrowed(recipe.model) as supervisor:
        if not recipe.batching:
            supervisor.stop_batching()
        try:
            harvest = _harvest(supervisor, recipe)
        except Interference:
            supervisor.stop_batching()
            harvest, harmful = _harvest(supervisor, recipe), True
            logger.info(batching_is_off(recipe.model))
    batching = Batching(harvest.batched, harmful)
    # Whatever was read during the work must still be what the cells were keyed by.
    _check_files(recipe.files)
    if recipe.base:
        _write_over(recipe, Chunk.read(recipe.base), harvest, batching, path)
    else:
        write(recipe, path, harvest.pieces, harvest.failures, harvest.trace, batching)
    for piece in harvest.pieces[:1]:  # The cube would find this only at the end.
        check_case([*recipe.model.parameters, *layout.names(piece.layout)], path.parent)
    return harvest.seconds


def _harvest(supervisor: Supervisor, recipe: Recipe) -> Harvest:
    cells = recipe.cells
    wanted = [(row, recipe.replicates) for row in range(len(cells))]
    if recipe.base:
        wanted = [(row, range(replicate, replicate + 1)) for row, replicate in recipe.redo]
    spans = [Span(row, cells[row].values, cells[row].stream, span) for row, span in wanted]
    expected, harvest = max(cell.seconds or 0 for cell in cells), None
    if recipe.hopes:
        first, spans = Position(0, spans[0].replicates.start + 1).split(spans)
        harvest = supervisor.harvest(first, recipe.policy, expected)
        for piece in harvest.pieces:
            insist_on(recipe.hopes, piece.layout)
    harvest = supervisor.harvest(spans, recipe.policy, expected, harvest)
    if recipe.model.file and harvest.pieces:
        _repeat_the_first(supervisor, recipe, harvest)
    return harvest


def write(
    recipe: Recipe,
    path: Path,
    pieces: Sequence[Piece],
    failures: Sequence[Failure],
    trace: Trace | None,
    batching: Batching,
    adopted: Sequence[str] = (),
    bases: Sequence[str] = (),
) -> None:
    model, columns = recipe.model, zip(*(cell.values for cell in recipe.cells), strict=True)
    attributes = {"model": model.name, "fingerprint": model.fingerprint}
    attributes |= {"code": recipe.code} if recipe.code != model.fingerprint else {}
    attributes |= {"adopted": " ".join(adopted)} if adopted else {}
    attributes |= {"bases": " ".join(bases)} if bases else {}
    attributes |= {"batching": json.dumps(batching._asdict())} if any(batching) else {}
    write_chunk(
        path,
        [cell.key for cell in recipe.cells],
        recipe.replicates,
        dict(zip(model.parameters, map(plain, columns), strict=True)),
        sorted(pieces, key=lambda piece: (piece.row, piece.replicates.start)),
        attributes,
        sorted(failures),
        trace,
    )


def _write_over(
    recipe: Recipe, base: Chunk, harvest: Harvest, batching: Batching, path: Path
) -> None:
    """With all else that an earlier chunk has of these cells, so that the new one has no holes."""
    rows = {key: row for row, key in enumerate(base.cells)}
    pieces, failures = base.extract([rows[cell.key] for cell in recipe.cells])
    attempts = {(failure.row, failure.replicate): failure.attempt for failure in failures}
    redone = set(recipe.redo)
    failures = [f for f in failures if (f.row, f.replicate) not in redone]
    failures += [f._replace(attempt=attempts[f.row, f.replicate] + 1) for f in harvest.failures]
    trace = harvest.trace and harvest.trace.joined(filter(None, [recipe.base_trace]))
    write(
        recipe,
        path,
        pieces + harvest.pieces,
        failures,
        trace,
        batching._replace(used=batching.used or base.batching.used),
        base.adopted,
        [*base.bases, base.checksum],
    )


def _repeat_the_first(supervisor: Supervisor, recipe: Recipe, harvest: Harvest) -> None:
    """The review before the cube would find kept state too, but perhaps only hours from now."""
    brief = supervisor.harvests == 1 and harvest.seconds < _NEGLIGIBLE_SECONDS * recipe.pairs
    if brief or recipe.pairs * _SHARE >= 1:
        piece = harvest.pieces[0]
        cell, first = recipe.cells[piece.row], piece.replicates[:1]
        span = Span(piece.row, cell.values, cell.stream, first)
        again = supervisor.harvest([span], recipe.policy._replace(record=True)).pieces
        if again and (difference := first_difference(piece, again[0], recipe.model)):
            if harvest.batched:
                raise Interference
            raise unrepeatable(span.place(recipe.model), difference)


def _check_files(files: Mapping[Path, str]) -> None:
    for path, digest in files.items():
        if not path.exists() or content_digest(path) != digest:
            raise changed_meanwhile(path)
