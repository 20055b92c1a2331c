"""Searches along one axis of a sweep, once for each combination of the others."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecosweep.notices import counted
from ecosweep.sweep.spec.questions import Threshold
from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.store.values import as_labels, plain
from ecosweep.sweep.work.rounds import sides
from ecosweep.sweep.work.rounds.crossings import (
    Search,
    may_hide_a_crossing,
    may_hide_an_only_crossing,
)
from ecosweep.sweep.work.rounds.looks import Looks, doublings

WITNESSES = 4
"""Replicates at each end of a crossing, which test that fewer were rightly taken to be exact."""


@dataclass(eq=False)
class _Line:
    held: dict[str, Any]
    case: int
    cells: dict[float, Cell]
    samples: dict[float, sides.Sample] = field(default_factory=dict)
    points: sides.Points = field(default_factory=dict)

    def cell(self, sweep: Sweep, along: str, x: float) -> Cell:
        if x not in self.cells:
            point = [x if name == along else self.held[name] for name in sweep.axes]
            self.cells[x] = sweep.cell(point, self.case)
        return self.cells[x]


def find_crossings(
    sweep: Sweep, asked: Threshold, looks: Looks
) -> tuple[dict[str, Any], list[str]]:
    """What the cube says of them, and sentences on where it falls short."""
    if (output := looks.output(asked.of, "threshold")) is None:
        return {}, []
    if output.dims or output.is_text:
        raise sweep.place.error(
            f"threshold: {asked.of} must be one number or flag for each replicate. Return one, "
            'such as kind == "cycle" or the least of an array.'
        )
    flag = output.kind == "proportion"
    level = 0.5 * flag if asked.level is None else asked.level
    search, lines = Search(level, asked.within, sweep.replicates, asked.whole), _lines(sweep, asked)

    # All lines go in step, so that the cells of one look are read together.
    wanted = {line: dict.fromkeys(line.cells, next(doublings(sweep.replicates))) for line in lines}
    while wanted:
        by_count = defaultdict(list)
        for line, counts in wanted.items():
            for x, count in counts.items():
                by_count[count].append((line, x, line.cell(sweep, asked.along, x)))
        for count, places in by_count.items():
            cells = [cell for *_, cell in places]
            samples = looks.judge(cells, count, asked.of, sides.measure, flag)
            for line, x, cell in places:
                if cell.key in samples:
                    line.samples[x] = samples[cell.key]._replace(replicates=count)
                else:
                    wanted.pop(line, None)
        for line in wanted:
            line.points = sides.decide(line.samples, level, sweep.replicates, flag)
        wanted = {line: more for line in wanted if (more := search.next_looks(line.points))}

    found = [search.crossings(line.points) for line in lines]
    doubts = _doubts(lines, search, asked)
    exact = [sides.is_exact(line.samples, flag) for line in lines]
    single_draw = sweep.replicates == 1 and asked.along in sweep.paired
    if looks.complete and sweep.replicates < WITNESSES and not single_draw:
        ends = [
            line.cells[x]
            for line, crossings in itertools.compress(zip(lines, found, strict=True), exact)
            for crossing in crossings
            for x in (crossing.low, crossing.high)
        ]
        if any(looks.judge(ends, WITNESSES, asked.of, sides.are_uncertain, level).values()):
            found = [[c._replace(low=np.nan, high=np.nan) for c in each] for each in found]
            doubts = [
                f"{asked.of} is random, so its threshold has no interval from "
                f"{counted(sweep.replicates, 'replicate')}. Raise replicates, or pair "
                f"{asked.along} with one replicate for the threshold of a single draw."
            ]
    over = {
        dim: as_labels(plain(sweep.axes.get(dim, [*sweep.cases]), sweep.folder)).tolist()
        for dim in sweep.sizes
        if dim != asked.along
    }
    answer = {"level": level, "over": over, "crossings": found, "exact": exact}
    return asked.as_written | answer, doubts


def _lines(sweep: Sweep, asked: Threshold) -> list[_Line]:
    """In the C order of the other dimensions."""
    others = {name: values for name, values in sweep.axes.items() if name != asked.along}
    places = np.arange(len(sweep.cells)).reshape([*sweep.sizes.values()])
    rows = np.moveaxis(places, [*sweep.sizes].index(asked.along), -1)
    xs = sweep.axes[asked.along]
    combinations = itertools.product(*others.values(), range(len(sweep.cases) or 1))
    return [
        _Line(
            dict(zip(others, held, strict=True)),
            case,
            {x: sweep.cells[place] for x, place in zip(xs, row, strict=True)},
        )
        for (*held, case), row in zip(combinations, rows.reshape(-1, len(xs)), strict=True)
    ]


def _only_reaches(points: sides.Points, level: float) -> bool:
    means = [point.mean for point in points.values() if not np.isnan(point.mean)]
    return bool(means) and min(means) < max(means) == level


def _doubts(lines: Sequence[_Line], search: Search, asked: Threshold) -> list[str]:
    crossings = [crossing for line in lines for crossing in search.crossings(line.points)]
    widths = [c.high - c.low for c in crossings if search.is_too_wide(c.low, c.high)]
    doubts, cause = [], f"{counted(search.most, 'replicate')} cannot tell"
    if widths:
        doubts.append(
            f"the interval of {counted(len(widths), 'threshold')} is wider than {search.within:g}, "
            f"by up to {max(widths) / search.within:.2g} times, as {cause} closer points apart "
            f"or {asked.of} is undefined there. Raise replicates to go on."
        )
    if one_sided := sum(np.isnan(c.high - c.low) for c in crossings):
        doubts.append(
            f"a limit of {counted(one_sided, 'threshold')} is blank, and the estimate may be well "
            f"off towards it. On that side all replicates gave the same {asked.of}, but {cause} "
            f"that other values are too rare there to take the mean past {search.level:g}. Choose "
            "a level further from that value, or raise replicates."
        )
    if touching := sum(_only_reaches(line.points, search.level) for line in lines):
        doubts.append(
            f"on {counted(touching, 'line')} along {asked.along}, {asked.of} reaches "
            f"{search.level:g} but is never above it, so no threshold is listed. To find where it "
            "falls below, choose a slightly lower level."
        )
    if unsure := sum(may_hide_a_crossing(line.points, search.level) for line in lines):
        doubts.append(
            f"on {counted(unsure, 'line')} along {asked.along}, {asked.of} seems to cross "
            f"{search.level:g} where no threshold is listed, but {cause}. Raise replicates, or "
            "widen the axis."
        )
    if open_lines := sum(may_hide_an_only_crossing(line.points, search.level) for line in lines):
        doubts.append(
            f"on {counted(open_lines, 'line')} along {asked.along}, no threshold is listed, but "
            f"{cause} whether {asked.of} stays on one side of {search.level:g}. Raise replicates."
        )
    return doubts
