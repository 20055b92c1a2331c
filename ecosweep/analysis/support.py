"""What values an output takes, which decides the kind of interval that its means get.

One cell's replicates may not show all that can happen in it, so this is judged from all cells.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

FEWEST_FOR_SHARE = 10
"""So many values between 0 and 1 are taken to show that there are no others."""
MOST_SPECIES = 200
"""A share of species is a fraction with at most this denominator."""
NEGLIGIBLE = 1e-6
"""A value that is less than this share of another counts as zero beside it."""
GAP = 0.2
"""Values are all or nothing if none lies between zero and this share of the greatest."""


class Extinctions(NamedTuple):
    """What is shown by the cells in which some replicates end at zero and others above it."""

    greatest: float = 0.0
    """The greatest value in such a cell."""
    abrupt: bool = False
    """Whether in some such cell the others are all far from zero."""

    def joined(self, others: Iterable[Extinctions]) -> Extinctions:
        every = [self, *others]
        return Extinctions(max(e.greatest for e in every), any(e.abrupt for e in every))


class Support(NamedTuple):
    """Each array holds for a whole output, or has an entry for each of several samples."""

    share: np.ndarray | np.bool_
    """Whether all values lie between 0 and 1."""
    whole: np.ndarray | np.bool_
    """Whether all values are whole numbers."""
    fractions: np.ndarray | np.bool_
    """Whether the values seem to be some species out of a few, and differ between replicates."""
    least: np.ndarray | np.float64
    most: np.ndarray | np.float64
    extinctions: Extinctions = Extinctions()
    flag: bool = False
    """Whether the output is declared to be true or false."""


FLAG = Support(np.True_, np.True_, np.True_, np.float64(0), np.float64(1), flag=True)


class _Rows(NamedTuple):
    """The evidence of each sample."""

    least: np.ndarray
    most: np.ndarray
    defined: np.ndarray
    whole: np.ndarray


def of_output(pieces: Iterable[np.ndarray]) -> Support:
    """Return the support of an output that comes as arrays with a row of replicates each.

    Real numbers of both signs need no more evidence, and are read no further than the first piece.
    """
    least, most, count, whole, simple, varies = np.inf, -np.inf, 0, True, True, False
    extinctions, integers = Extinctions(), False
    for rows in pieces:
        found, integers = _measure(rows), rows.dtype.kind in "iu"
        least = min(least, found.least.min(initial=np.inf))
        most = max(most, found.most.max(initial=-np.inf))
        count += int(found.defined.sum())
        whole &= bool(found.whole.all())
        if not whole and least < -NEGLIGIBLE * most:
            extinctions = Extinctions()
            break
        varies |= bool((found.least < found.most).any())
        ends = np.r_[found.least, found.most]
        simple = simple and most <= 1 and bool(_are_simple(ends[np.isfinite(ends)]).all())
        extinctions = extinctions.joined([_extinctions(rows, found)])
    total = _Rows(*map(np.asarray, (least, most, count, whole)))
    fractions = np.bool_(simple and varies)
    return Support(_is_share(total, integers), total.whole, fractions, *total[:2], extinctions)


def of_each_row(rows: np.ndarray) -> Support:
    """Return the support that each sample shows by itself."""
    found = _measure(rows)
    share = _is_share(found, rows.dtype.kind in "iu")
    fractions = share & (found.least < found.most)
    fractions[fractions] = _are_simple(found.least[fractions]) & _are_simple(found.most[fractions])
    return Support(share, found.whole, fractions, found.least, found.most)


def extinctions_in(rows: np.ndarray) -> Extinctions:
    """Return what some samples together show of extinctions."""
    return _extinctions(rows, _measure(rows))


def _measure(rows: np.ndarray) -> _Rows:
    if rows.dtype.kind != "f":
        counts, whole = np.full(len(rows), rows.shape[1]), np.full(len(rows), True)
        return _Rows(1.0 * rows.min(axis=1), 1.0 * rows.max(axis=1), counts, whole)
    undefined = np.isnan(rows)
    return _Rows(
        np.fmin.reduce(rows, axis=1, initial=np.inf),
        np.fmax.reduce(rows, axis=1, initial=-np.inf),
        rows.shape[1] - np.count_nonzero(undefined, axis=1),
        (undefined | (rows == np.floor(rows))).all(axis=1),
    )


def _extinctions(rows: np.ndarray, found: _Rows) -> Extinctions:
    mixed = np.isfinite(found.most) & (abs(found.least) < NEGLIGIBLE * found.most)
    values, most = rows[mixed], found.most[mixed, None]
    # Small counts, such as 0, 1 and 2, have no room for a gap.
    far = np.maximum(GAP * most, 4.5 * found.whole[mixed, None])
    abrupt = ~((values > NEGLIGIBLE * most) & (values < far)).any(axis=1)
    return Extinctions(float(most.max(initial=0)), bool(abrupt.any()))


def _is_share(found: _Rows, integers: bool) -> np.ndarray:
    # A real number that is exactly 1 is evidence enough. A count that is 1 is not.
    evident = (found.defined >= FEWEST_FOR_SHARE) | ((found.most == 1) & (not integers))
    return (found.least >= 0) & (found.most <= 1) & evident


def _are_simple(values: np.ndarray) -> np.ndarray:
    """Return which values could be some species out of at most `MOST_SPECIES`."""
    distinct, place = np.unique(values, return_inverse=True)
    simple = distinct == 0
    for denominator in range(MOST_SPECIES // 2 + 1, MOST_SPECIES + 1):
        species = distinct * denominator
        simple |= abs(species - np.round(species)) < 1e-12 * abs(species)
    return simple[place]
