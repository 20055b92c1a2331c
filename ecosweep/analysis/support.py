"""What values an output takes, which decides the kind of interval that its means get."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

SMALLEST_SHARE = 0.1
"""An output that never reaches this may be a small quantity rather than a share."""
FEWEST_FOR_SHARE = 10
"""So many values between 0 and 1 are taken to show that there are no others."""


class Support(NamedTuple):
    """Each field holds for a whole output, or has an entry for each of several samples."""

    share: np.ndarray | np.bool_
    """Whether all values lie between 0 and 1."""
    whole: np.ndarray | np.bool_
    """Whether all values are whole numbers."""
    varies: np.ndarray | np.bool_
    """Whether the replicates of some cell differ."""
    signed: np.ndarray | np.bool_
    """Whether some whole number is negative."""
    flag: bool = False
    """Whether the output is declared to be true or false."""


FLAG = Support(np.True_, np.True_, np.True_, np.False_, flag=True)


def of_output(pieces: Iterable[np.ndarray]) -> Support:
    """Return the support of an output that comes as arrays with a row of replicates each.

    Most outputs are neither shares nor counts, and are read no further than the first piece.
    """
    least, most, count, whole, varies = np.inf, -np.inf, 0, True, False
    for rows in pieces:
        lows, highs, counts, wholes = _extremes(rows)
        least, most = min(least, lows.min(initial=np.inf)), max(most, highs.max(initial=-np.inf))
        count += int(counts.sum())
        whole &= bool(wholes.all())
        varies |= bool((lows < highs).any())
        if not whole and (least < 0 or most > 1):
            break
    return _support(*(np.asarray(each) for each in (least, most, count, whole, varies)))


def of_each_row(rows: np.ndarray) -> Support:
    """Return the support that each sample shows by itself."""
    least, most, count, whole = _extremes(rows)
    return _support(least, most, count, whole, least < most)


def _extremes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the least and greatest value of each row, their number, and whether all are whole."""
    if rows.dtype.kind != "f":
        counts, whole = np.full(len(rows), rows.shape[1]), np.full(len(rows), True)
        return 1.0 * rows.min(axis=1), 1.0 * rows.max(axis=1), counts, whole
    undefined = np.isnan(rows)
    return (
        np.fmin.reduce(rows, axis=1, initial=np.inf),
        np.fmax.reduce(rows, axis=1, initial=-np.inf),
        rows.shape[1] - np.count_nonzero(undefined, axis=1),
        (undefined | (rows == np.floor(rows))).all(axis=1),
    )


def _support(
    least: np.ndarray, most: np.ndarray, count: np.ndarray, whole: np.ndarray, varies: np.ndarray
) -> Support:
    # A value of exactly 1 among fractions is evidence enough. Among whole numbers it is not.
    evident = (count >= FEWEST_FOR_SHARE) | ((most == 1) & ~whole)
    share = (least >= 0) & (most <= 1) & (whole | (most >= SMALLEST_SHARE)) & evident
    return Support(share, whole, varies, least < 0)
