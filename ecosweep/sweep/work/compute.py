"""The task that a worker runs: one recipe in, one chunk file out."""

import logging
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.contract import Model, Outputs
from ecosweep.errors import EcosweepError, InputError, InputWarning
from ecosweep.sweep.code import function
from ecosweep.sweep.code.blas import one_blas_thread
from ecosweep.sweep.code.loading import LoadedModel, resolve
from ecosweep.sweep.code.reads import reads
from ecosweep.sweep.code.repeatable import Watch
from ecosweep.sweep.code.user_code import users_traceback
from ecosweep.sweep.spec.sweep import Cell, describe
from ecosweep.sweep.store import layout
from ecosweep.sweep.store.chunk import Piece, write_chunk
from ecosweep.sweep.store.layout import Layout
from ecosweep.sweep.store.values import file_digest, plain
from ecosweep.sweep.work.plan import Recipe

if TYPE_CHECKING:
    from ecosweep.numerics.streams import Streams

logger = logging.getLogger("ecosweep")


def compute_chunk(recipe: Recipe, path: Path) -> float:
    """Returns the seconds spent in the model."""
    model = resolve(recipe.model)
    _check_files(recipe.files)
    with one_blas_thread(), model.active():
        started = time.perf_counter()
        pieces = _watched(model, recipe) if model.code else _pieces(model, recipe)
        in_model = time.perf_counter() - started
    # Whatever was read during the work must still be what the cells were keyed by.
    resolve(recipe.model)
    _check_files(recipe.files)
    columns = zip(*(cell.values for cell in recipe.cells), strict=True)
    names = model.declaration.parameters.model_fields
    write_chunk(
        path,
        [cell.key for cell in recipe.cells],
        recipe.replicates,
        {name: plain(values) for name, values in zip(names, columns, strict=True)},
        pieces,
        {"model": recipe.model.name, "fingerprint": recipe.model.fingerprint},
    )
    return in_model


def _pieces(model: LoadedModel, recipe: Recipe) -> list[Piece]:
    cells = enumerate(recipe.cells)
    return [piece for row, cell in cells for piece in simulate(model, cell, recipe.replicates, row)]


def _watched(model: LoadedModel, recipe: Recipe) -> list[Piece]:
    """As `_pieces`, for code that may break the two laws without meaning to."""
    assert model.code is not None
    watch = Watch(model.code, model.title)
    with reads() as read:
        pieces = _pieces(model, recipe)
    _check_reads(model, recipe, read)
    watch.check(
        pieces, lambda p: next(simulate(model, recipe.cells[p.row], recipe.replicates[p.columns]))
    )
    return pieces


def parameters_of(model: Model, cell: Cell) -> Any:
    names = model.parameters.model_fields
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # Said when planning.
        return model.parameters.model_validate(dict(zip(names, cell.values, strict=True)))


def streams_of(stream: str, block: range) -> "Streams":
    from ecosweep.numerics.streams import Streams  # A plain function has no use for numba.

    return Streams(int(stream, 16), block.start, len(block))


def simulate(model: LoadedModel, cell: Cell, replicates: range, row: int = 0) -> Iterator[Piece]:
    """Some replicates of one cell. A failure is reported with the cell and the replicate."""
    declaration = model.declaration
    p = parameters_of(declaration, cell)
    one_by_one = isinstance(declaration, function.FunctionModel)
    size = 1 if one_by_one else block_size(declaration.species(p) if declaration.species else 1)
    run = function.call if one_by_one else _call_kernel
    shared: dict[Layout, Layout] = {}  # Thousands of equal layouts would outweigh the values.
    for offset in range(0, len(replicates), size):
        block = replicates[offset : offset + size]
        try:
            found, arrays = run(declaration, p, cell.stream, block)
            layout.check_names(found, tuple(vars(p)))
        except (Exception, SystemExit) as error:
            span = (
                f"replicate {block[0]}" if len(block) == 1 else f"replicates {block[0]}-{block[-1]}"
            )
            place = f"{model.title} at {describe(plain(vars(p))) or 'its only cell'}, {span}"
            if isinstance(error, EcosweepError):
                raise type(error)(f"{place}: {error}") from None
            raise EcosweepError(f"{place} failed.\n{users_traceback(error)}") from None
        yield Piece(
            row, slice(offset, offset + len(block)), shared.setdefault(found, found), arrays
        )


def block_size(species: int) -> int:
    """Replicates whose matrices fit a core's cache, or else enough to fill the lanes, to 16 MB."""
    entries = max(species, 1) ** 2
    return max(1, min(2048, 2**18 // entries), min(64, 2**21 // entries))


def _call_kernel(model: Model, p: Any, stream: str, block: range) -> tuple[Layout, Outputs]:
    outputs = {
        "status": np.zeros(len(block), np.int8),
        **model.simulate(p, streams_of(stream, block)),
    }
    declared, arrays = layout.declared(model, p), {}
    for variable in declared:
        name, shape = variable.name, (len(block), *variable.shape)
        if not isinstance(values := outputs.get(name), np.ndarray) or values.shape != shape:
            raise InputError(f'its output "{name}" must be an array of shape {shape}.')
        try:  # A copy, since a model is free to reuse its arrays for the next block.
            arrays[name] = values.astype(variable.dtype, casting="same_kind")
        except TypeError:
            raise InputError(f'its {variable.kind} "{name}" cannot be {values.dtype}.') from None
    return declared, arrays


def _check_reads(model: LoadedModel, recipe: Recipe, read: set[Path]) -> None:
    """Of the files that a user's model read as it ran, some may not be watched for edits."""
    for file in sorted(read - model.files - {path.resolve() for path in recipe.files}):
        if file.suffix == ".py":
            raise InputError(
                f"{model.title} loads {file} as it runs, in a way that hides edits to it. "
                "Import it at the top of the model's file."
            )
        logger.warning(
            f"{model.title} reads {file}, and an edit to that will not be noticed. "
            "Pass it as a parameter annotated `Path`."
        )


def _check_files(files: Mapping[Path, str]) -> None:
    for path, digest in files.items():
        if not path.is_file() or file_digest(path) != digest:
            raise EcosweepError(f"{path} has changed since this run was planned. Run again.")
