"""Doubles a cell's replicates until the means that `precision` names are known well enough."""

from collections.abc import Iterator

import numpy as np

from ecosweep.analysis import intervals, support
from ecosweep.analysis.intervals import HARMLESS_SKEW, clopper_pearson
from ecosweep.analysis.summary import moments_of
from ecosweep.analysis.support import Extinctions
from ecosweep.notices import counted
from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.work.rounds.looks import Looks, doublings

EQUAL_VALUES = 400
"""So many must agree before a number is taken for a constant, which has an interval of no width."""


def stop_when_precise(sweep: Sweep, looks: Looks) -> tuple[dict[str, int], list[str]]:
    """Where each cell stops, or has got to so far; and a sentence if some fall short."""
    if not sweep.precision:
        return {}, []
    outputs = {name: looks.output(name, "precision") for name in sweep.precision}
    if not all(outputs.values()):  # Which of them are flags is known after the first look.
        return dict.fromkeys(sweep.by_key, next(doublings(sweep.replicates))), []
    flags = {name for name, output in outputs.items() if output and output.kind == "proportion"}
    # An extinction in one cell widens the intervals of others, which may then have to go on.
    known = dict.fromkeys(sweep.precision, Extinctions())
    while True:
        stops, going, short = _double(sweep, looks, flags, known)
        if not looks.complete:
            break
        seen = {
            name: before
            if name in flags
            else before.joined(_extinctions(sweep, looks, name, stops))
            for name, before in known.items()
        }
        if seen == known:
            break
        known = seen
    if not going:
        return stops, []
    return stops, [
        f"in {counted(len(going), 'cell')}, {sweep.replicates:,} replicates are too few for the "
        f"precision of {' and '.join(short)}: the interval is wider, or the values are too skewed "
        "to trust it, or undefined. Raise replicates to go on."
    ]


def _double(
    sweep: Sweep, looks: Looks, flags: set[str], known: dict[str, Extinctions]
) -> tuple[dict[str, int], list[Cell], list[str]]:
    """Return where each cell stops, the cells that fall short, and the outputs in which they do."""
    going = [*sweep.by_key.values()]
    stops: dict[str, int] = {}
    for count in doublings(sweep.replicates):
        stops |= {cell.key: count for cell in going}
        last = count == sweep.replicates
        met = {
            name: looks.judge(
                going, count, name, are_precise, width, last or name in flags, known[name]
            )
            for name, width in sweep.precision.items()
        }
        short = [name for name, verdicts in met.items() if not all(verdicts.values())]
        going = [c for c in going if not all(each.get(c.key, True) for each in met.values())]
    return stops, going, short


def _extinctions(
    sweep: Sweep, looks: Looks, name: str, stops: dict[str, int]
) -> Iterator[Extinctions]:
    """Yield what each cell shows of extinctions, as far as it has gone."""
    for count in set(stops.values()):
        cells = [sweep.by_key[key] for key, stop in stops.items() if stop == count]
        yield from looks.judge(cells, count, name, _extinctions_by_cell).values()


def _extinctions_by_cell(values: np.ndarray) -> list[Extinctions]:
    if values.dtype.kind == "U":
        return [Extinctions()] * len(values)
    by_element = (np.moveaxis(cell, 0, -1).reshape(-1, len(cell)) for cell in values)
    return [support.extinctions_in(rows) for rows in by_element]


def are_precise(
    values: np.ndarray, half_width: float, trusting: bool, extinctions: Extinctions
) -> list[bool]:
    """For cells by replicates. It must hold for each element of an array, and each text's share.

    Unless `trusting`, values that are all equal are suspected of hiding a rare other one.
    """
    cells, count = values.shape[:2]
    if values.dtype.kind == "U":
        names, codes = np.unique(values, return_inverse=True)
        rows = codes.reshape(cells, count, -1).transpose(0, 2, 1).reshape(-1, count)
        tallies = [np.bincount(row, minlength=len(names))[names != ""] for row in rows]
        defined = np.array([each.sum() for each in tallies])
        # The share that is nearest to a half has the widest interval.
        widest = [min(each, key=lambda k: abs(2 * k - each.sum()), default=0) for each in tallies]
        low, high = clopper_pearson(np.array(widest), defined)
        met = (high - low) / 2 <= half_width
    else:
        rows = values.reshape(cells, count, -1).transpose(0, 2, 1).reshape(-1, count)
        met, defined = _are_precise(rows, half_width, trusting, extinctions)
    met, unseen = met.reshape(cells, -1), defined.reshape(cells, -1) == 0
    return ((met | unseen).all(axis=1) & ~unseen.all(axis=1)).tolist()


def _are_precise(
    rows: np.ndarray, half_width: float, trusting: bool, extinctions: Extinctions
) -> tuple[np.ndarray, np.ndarray]:
    found = moments_of(rows, stopped=True)
    count, values = found.defined, support.of_each_row(rows)._replace(extinctions=extinctions)
    if extinctions.greatest > 1:  # Then a cell of zeros is not of a share or a flag.
        values = values._replace(share=np.False_)
    low, high = intervals.of_mean(found, values, stopped=True)
    with np.errstate(invalid="ignore"):
        met = (high - low) / 2 <= half_width
    varies = found.sd > support.NEGLIGIBLE * half_width  # Less than that is numerical error.
    allowed_for = intervals.moves_by_ones(found, values) | intervals.uses_bounds(found, values)
    met &= allowed_for | ~varies | (abs(found.skew) <= HARMLESS_SKEW * np.sqrt(count))
    if not trusting:  # The other is taken to be as far off as zero is.
        hidden = abs(found.mean) * intervals.unseen_share(count, intervals.STOPPED_TAIL) / 2
        met &= varies | ((hidden <= half_width) & (count >= EQUAL_VALUES))
    return met, count
