"""The sentences under a sweep's own picture, on what its marks stand for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ecosweep.analysis.categories import is_category
from ecosweep.analysis.clouds import is_spread
from ecosweep.analysis.dimensions import cell_dims, output_names, own_dims, status_names
from ecosweep.analysis.roles import Roles, is_derived, levels
from ecosweep.analysis.style import symbol
from ecosweep.analysis.summary import (
    NO_RESULT,
    NOT_RUN,
    count_run,
    count_statuses,
    failures_in_words,
)
from ecosweep.notices import counted

if TYPE_CHECKING:
    from xarray import Dataset, Variable


def failures(cube: Dataset) -> str:
    if set(NO_RESULT).isdisjoint(status_names(cube).values()):
        return ""
    counts = {name: int(count.sum()) for name, count in count_statuses(cube).items()}
    return failures_in_words(counts, cube["status"].size - counts.get(NOT_RUN, 0))


def reading(cube: Dataset, roles: Roles, summaries: Mapping[str, Dataset]) -> list[str]:
    """`summaries` is empty where each value is a point."""
    run = _replicates_run(cube)
    least, most = int(run.min()), int(run.max())
    texts = [name for name in roles.y if is_category(cube[name])]
    notes = ["One replicate." if most == 1 else f"{_count(least, most)}."]
    if roles.kind == "points":
        notes += _points(cube, roles)
    elif roles.x and most > 1 and not (roles.hue and texts == roles.y):
        notes = [_means(summaries, drawn_with_intervals=not roles.heat) or notes[0]]
    if roles.x and roles.hue and texts:
        notes.append("A map shows the commonest value, paler where fewer replicates have it.")
    if gaps := [name for name, s in summaries.items() if (s["count"].variable < run).any()]:
        notes.append(f"Undefined values of {', '.join(gaps)} are left out.")
    if len(roles.x) > 1:
        each = "of " * (roles.kind == "points")
        notes.append(f"Each point is {each}a case: the other parameters vary too.")
    elif roles.hue and len(levels(cube[roles.hue])) < cube[roles.hue].size:
        cells = "Cells" if is_derived(cube[roles.hue]) else "Cases"
        notes.append(f"{cells} with the same {symbol(roles.hue)} share a colour.")
    if (others := len({*output_names(cube)} - {*roles.y, *roles.x})) > 0:
        notes.append(f"The table has {others} more output{'s' * (others > 1)}.")
    return notes


def _means(summaries: Mapping[str, Dataset], drawn_with_intervals: bool) -> str:
    """Say how many defined values the means are of, or nothing if there are none."""
    counts = [summary["count"].to_numpy() for summary in summaries.values()]
    if not (counts := [each[each > 0] for each in counts if each.any()]):
        return ""
    count = _count(min(each.min() for each in counts), max(each.max() for each in counts))
    return f"Means of {count}{', with 95% intervals' if drawn_with_intervals else ''}."


def _count(least: float, most: float) -> str:
    if least == most:
        return counted(int(most), "replicate")
    return f"{int(least):,} to {int(most):,} replicates"


def _replicates_run(cube: Dataset) -> Variable:
    """In each cell. With `precision`, some stop early."""
    from xarray import Variable

    if NOT_RUN not in status_names(cube).values():
        return Variable((), cube.sizes["replicate"])
    return Variable(cell_dims(cube), count_run(cube, count_statuses(cube)))


def _points(cube: Dataset, roles: Roles) -> list[str]:
    arrays = [name for name in roles.y if set(own_dims(cube[name])) & set(roles.pooled)]
    notes = [f"A point for each {'value of ' + ' and '.join(arrays) if arrays else 'replicate'}."]
    if cells := [symbol(dim) for dim in roles.pooled if dim in cell_dims(cube)]:
        notes.append(f"Every {' and '.join(cells)} is drawn.")
    if any(is_spread(cube[name], cube[x]) for name in roles.y for x in roles.x):
        notes.append("Points are spread sideways.")
    return notes
