"""Attaches the solves that a model made to its replicates, and marks those where one failed."""

from collections.abc import Sequence

import numpy as np

from ecosweep.contract import Status
from ecosweep.numerics.solve_log import Solve
from ecosweep.sweep.store.chunk import Piece
from ecosweep.sweep.store.solves import SolveRecord


def any_failed(solves: Sequence[Solve]) -> bool:
    return any(solve.failure for solve in solves)


def with_solves(piece: Piece, solves: Sequence[Solve], has_own_status: bool) -> Piece:
    """Give each replicate the record of its solves, and a status if one of them failed.

    A block-form model does not say which replicate a solve is for, so the solves of a block are
    shared out evenly, in order.
    """
    if not solves:
        return piece
    size, count = len(piece.replicates), len(solves)
    records = [
        SolveRecord.of(solves[count * i // size : count * (i + 1) // size], has_own_status)
        for i in range(size)
    ]
    arrays = piece.arrays
    if any(record.failure for record in records):
        statuses = [Status[(record.failure or "ok").upper()] for record in records]
        arrays = {**arrays, "status": np.array(statuses, np.int8)}
    return Piece(piece.row, piece.replicates, piece.layout, arrays, records)


def note_failed_solve(error: BaseException, solves: Sequence[Solve]) -> None:
    """Add the first failed solve to an error, since its NaN may well be what the model met."""
    for solve in solves:
        if solve.failure:
            error.add_note(f"Before this, a solve failed: {solve.message}")
            return
