"""The arithmetic of planning: what is missing, and how to cut it into boxes of like weight."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

Item = TypeVar("Item")
Span = tuple[int, int]


def missing(
    wanted: Mapping[Item, int], stored: Iterable[Span]
) -> Iterator[tuple[Span, frozenset[Item]]]:
    """The replicates of one cell that are wanted and not stored, and who wants each span.

    Each user wants the replicates below its count. A span ends wherever the users change, so that
    asking for one sweep never computes what only another needs.
    """
    stored, reached = sorted(stored), 0
    for limit in sorted(set(wanted.values())):
        users = frozenset(user for user, count in wanted.items() if count >= limit)
        for start, stop in [*stored, (limit, limit)]:
            if reached < min(start, limit):
                yield (reached, min(start, limit)), users
            reached = max(reached, min(stop, limit))


def boxes(
    cells: Sequence[Item], span: Span, weight: Callable[[Item, int], float]
) -> Iterator[tuple[list[Item], Span]]:
    """Cells by a span of replicates, in boxes that weigh at most 1 where one replicate does."""
    start, stop = span
    box: list[Item] = []
    load = 0.0
    for cell in cells:
        heft = weight(cell, stop - start)
        if heft > 1:
            parts = min(math.ceil(heft), stop - start)
            edges = (start + (stop - start) * part // parts for part in range(parts + 1))
            yield from (([cell], part) for part in pairwise(edges))
            continue
        if load + heft > 1:
            yield box, span
            box, load = [], 0.0
        box.append(cell)
        load += heft
    if box:
        yield box, span
