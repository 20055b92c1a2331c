"""The list of a sweep's replicates that gave no result."""

import csv
import itertools
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ecosweep.analysis.spreadsheet import fields, header, lines
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.failures import Failure
from ecosweep.sweep.store.values import as_labels, plain

COLUMNS = ("replicate", "status", "message")


def write_list(sweep: Sweep, failures: Sequence[tuple[int, Failure]], path: Path) -> None:
    """Each comes with the position of its cell, which is named as in the table."""

    def labels(values: Sequence[object]) -> list[str]:
        return fields(as_labels(plain(values, sweep.folder)))

    by_case = {"case": list(sweep.cases), **sweep.by_case} if sweep.cases else {}
    axes = [[(label,) for label in labels(values)] for values in sweep.axes.values()]
    axes += [list(zip(*map(labels, by_case.values()), strict=True))] if by_case else []
    cells = list(itertools.product(*axes))
    rows = (
        [
            *itertools.chain(*cells[position]),
            str(f.replicate),
            *labels([f.fate.name.lower(), f.message]),
        ]
        for position, f in failures
    )
    text = header([*sweep.axes, *by_case], reserved=COLUMNS) + lines(rows)
    path.write_text(text, encoding="utf-8", errors="backslashreplace")


def count(path: Path) -> Counter[str]:
    """By status. Nothing if there is no list."""
    if not path.exists():
        return Counter()
    with path.open(encoding="utf-8", newline="") as file:
        return Counter(row["status"] for row in csv.DictReader(file))
