"""Marks the tables and figures of a cube in which a solver failed.

The outputs of such a replicate stay in every statistic, since only the model's author can tell
whether they mean anything: a flag `blew_up` does, and a count of survivors does not.
"""

from __future__ import annotations

import json
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.dimensions import cell_dims
from ecosweep.analysis.summary import count_run, count_statuses

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

COLUMN = "failed_solves"
"""The column that these tables gain. It counts the replicates behind a row whose solve failed."""
STATUSES = ("diverged", "not_converged")
_RED = "#b2182b"


def recorded(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Return what a cube's attributes say of failed solves, which is nothing if there were none."""
    return json.loads(attributes.get("failed_solves", "{}"))


def columns(cube: Dataset) -> tuple[str, ...]:
    return (COLUMN,) if recorded(cube.attrs) else ()


def count_by_cell(cube: Dataset, summed_over: str | None = None) -> np.ndarray:
    statuses = count_statuses(cube)
    counts = np.asarray(sum(statuses[name] for name in STATUSES))
    return counts.sum(axis=cell_dims(cube).index(summed_over)) if summed_over else counts


def in_words(statuses: Mapping[str, int], replicates: int) -> str:
    """Return a sentence on the replicates whose solve failed, from their counts by status."""
    kinds = ", ".join(f"{count:,} {name}" for name, count in statuses.items() if count)
    return (
        f"A solve failed in {sum(statuses.values()):,} of {replicates:,} replicates ({kinds}). "
        "Statistics include whatever the model returned for them, unless that is NaN."
    )


def search_in_words(count: int) -> str:
    return f"A solve failed in {count:,} of the further replicates that the threshold rests on."


def warning(cube: Dataset) -> str:
    """Return the warning for a cube, or for a selection from one. It is empty if none is due."""
    if not (failed := recorded(cube.attrs)):
        return ""
    statuses = count_statuses(cube)
    totals = {name: int(statuses[name].sum()) for name in STATUSES}
    sentences = []
    if any(totals.values()):
        sentences.append(in_words(totals, int(count_run(cube, statuses).sum())))
    if "in_threshold_search" in failed:
        sentences.append(search_in_words(failed["in_threshold_search"]))
    return " ".join(sentences)


def add_heading(figure: Figure, text: str) -> None:
    """Put a warning above a finished figure."""
    if text:
        lines = textwrap.wrap(text, int(figure.get_figwidth() * 12))
        figure.set_figheight(figure.get_figheight() + 0.15 * len(lines))
        figure.suptitle("\n".join(lines), fontsize=8, color=_RED, x=0.02, ha="left")
