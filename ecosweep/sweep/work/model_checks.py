"""Runs a model's checks of its own results, and words the warnings that a cube keeps."""

import json
from collections.abc import Iterator
from typing import Any

from ecosweep.checked_model import CheckedModel, Concern
from ecosweep.contract import Outputs, Status
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.layout import Layout
from ecosweep.sweep.store.values import describe
from ecosweep.sweep.work.shelf import Selection
from ecosweep.sweep.work.solver_use import labels_at

_VALUES_AT_ONCE = 2**20


def check_attributes(sweep: Sweep, selection: Selection, layout: Layout) -> dict[str, str]:
    """Return `model_warnings`, with one warning for each check that some cell fails."""
    model = sweep.model.declaration
    if not isinstance(model, CheckedModel):
        return {}
    failed: list[dict[int, Concern]] = [{} for _ in model.checks]
    for position, p, outputs in _cells(sweep, selection, layout):
        for check, concerns in zip(model.checks, failed, strict=True):
            if concern := check(p, outputs):
                concerns[position] = concern
    warnings = [_in_words(sweep, concerns) for concerns in failed if concerns]
    return {"model_warnings": json.dumps(warnings)} if warnings else {}


def _cells(
    sweep: Sweep, selection: Selection, layout: Layout
) -> Iterator[tuple[int, Any, Outputs]]:
    """Yield the position, the parameters and the scalar outputs of each cell that has results."""
    parameters = sweep.model.declaration.parameters
    scalars = [variable for variable in layout if not variable.dims]
    replicates = int(selection.counts.max())
    step = max(_VALUES_AT_ONCE // (replicates * len(scalars)), 1)
    for first in range(0, len(sweep.cells), step):
        cells = slice(first, min(first + step, len(sweep.cells)))
        values = {v.name: selection.gather(v, cells, slice(0, replicates)) for v in scalars}
        has_result = (values["status"] >= 0) & (values["status"] <= max(Status))
        for row, cell in enumerate(sweep.cells[cells]):
            if has_result[row].any():
                given = dict(zip(parameters.model_fields, cell.values, strict=True))
                outputs = {name: each[row, has_result[row]] for name, each in values.items()}
                yield first + row, parameters.model_construct(**given), outputs


def _in_words(sweep: Sweep, concerns: dict[int, Concern]) -> str:
    worst = max(concerns, key=lambda position: concerns[position].severity)
    text = concerns[worst].text
    if len(sweep.cells) > 1:
        text = f"At {describe(labels_at(sweep, worst))}: {text}"
    if len(concerns) > 1:
        text += f" This is the worst of {len(concerns):,} such cells among {len(sweep.cells):,}."
    return text
