"""Estimates Sobol indices from noisy means, laid out as in Saltelli et al. (2010).

The estimators are those of Saltelli et al. (2010) and Jansen (1999). A mean of a few replicates
has noise, which would pass for the effect of every parameter, so its variance is taken off.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ecosweep.analysis.intervals import TAIL, Interval, unseen_share

COLUMNS = ("first", "first_low", "first_high", "total", "total_low", "total_high")
RESAMPLES = 1000
RESAMPLED_TAIL = 0.0125
"""This is less than `TAIL`, since the errors of Sobol points have heavy tails."""
DEGREE = 4
"""Of the polynomials that stand for the shapes that a parameter's effect may have."""
_WEIGHTS_AT_ONCE = 2**21


@dataclass(frozen=True)
class Design:
    """Each array has a column for each point, and the rows A, B, and one for each parameter."""

    means: np.ndarray
    noises: np.ndarray
    """The variances of the means."""
    counts: np.ndarray
    """The replicates behind each mean."""
    cells: np.ndarray
    """A number for each distinct cell. Cases coincide where parameters take few values, and then
    they have the same replicates, and so the same noise."""
    ranks: np.ndarray
    """The rank of each parameter's value: a row for each parameter in A, and then in B."""


class Indices(NamedTuple):
    table: np.ndarray
    """A row of `COLUMNS` for each parameter. All are NaN unless the means surely vary."""
    mean: float
    sd: float
    """Of the output's mean over the sample, without the noise."""
    effective_points: float
    """How many points carry the variance. They are few if the output has a long tail."""


def sobol(design: Design) -> Indices:
    """Return the indices, with 95% intervals from a bootstrap over the points."""
    mean = float(design.means[:2].mean())
    design = replace(design, means=design.means - mean)
    points = design.means.shape[1]
    variance, parts = _variances(_terms(design).mean(axis=1))
    resampled_variance, resampled_parts = _variances(_resampled_terms(design).T)
    squares = design.means[:2] ** 2
    table = np.full((len(design.means) - 2, len(COLUMNS)), np.nan)
    if not variance > 0 or np.quantile(resampled_variance, TAIL) <= 0:
        return Indices(table, mean, float(np.sqrt(np.maximum(variance, 0))), np.nan)

    with np.errstate(all="ignore"):
        resampled = np.where(resampled_variance > 0, resampled_parts / resampled_variance, np.nan)
    low, high = np.nanquantile(resampled, [RESAMPLED_TAIL, 1 - RESAMPLED_TAIL], axis=-1)
    low, high = _allowing_for_aliasing(low, high, design)
    if (design.noises == 0).all() and _are_whole(design.means + mean):
        # A parameter may change a flag or a count at points that the sample has missed.
        high = np.maximum(high, unseen_share(np.array(points)) / 2 / variance)
    table = np.stack([parts / variance, low, high], axis=1).reshape(len(COLUMNS), -1).T
    effective = (squares / squares.max()).sum() ** 2 / ((squares / squares.max()) ** 2).sum()
    return Indices(np.clip(table, 0, 1), mean, float(np.sqrt(variance)), float(effective))


def _allowing_for_aliasing(low: np.ndarray, high: np.ndarray, design: Design) -> Interval:
    """Widen the intervals of the first-order and total indices, which have a row each.

    Sobol points are mostly far more even than random ones. But in a small sample, the effects of
    two parameters that are drawn independently can be strongly correlated. That biases an index by
    about their correlation, and the bootstrap cannot see it.
    """
    in_a, in_b = _effects(design)
    across, within_b = abs(in_a @ in_b.T), abs(in_b @ in_b.T) * (1 - np.eye(len(in_b)))
    # A total compares a parameter's effect in A and B, which any other's may magnify.
    triples = abs((in_a * in_b) @ in_a.T) * np.sqrt(in_a.shape[1]) * (1 - np.eye(len(in_a)))
    own = np.minimum(across.diagonal() + triples.max(axis=1), 0.99)
    total_low, total_high = low[1] / (1 + own), high[1] / (1 - own)
    sizes = np.sqrt(np.clip(total_high, 0, 1))
    error = sizes * np.sqrt((across + within_b) ** 2 @ sizes**2)
    # A first-order index can also be aliased with the interaction of two other parameters.
    others_a, others_b = (sizes @ each - sizes[:, None] * each for each in (in_a, in_b))
    interactions = (in_b - in_a) * others_b * (others_a + others_b / 2)
    error += sizes * abs(interactions.sum(axis=1)) * np.sqrt(in_a.shape[1])
    return np.array([low[0] - error, total_low]), np.array([high[0] + error, total_high])


def _effects(design: Design) -> np.ndarray:
    """Return each parameter's fitted effect at the points of A and of B, with a length of 1.

    It is the polynomial that best explains how the output changes with that parameter alone.
    """
    count = len(design.ranks) // 2
    effects = np.zeros((2, count, design.ranks.shape[1]))
    for i, change in enumerate(design.means[2:] - design.means[0]):
        ranks = design.ranks[[i, count + i]]
        powers = np.polynomial.legendre.legvander(2 * ranks / max(ranks.max(), 1) - 1, DEGREE)
        effects[:, i] = powers @ np.linalg.lstsq(powers[1] - powers[0], change, rcond=1e-9)[0]
    effects -= effects.mean(axis=2, keepdims=True)
    lengths = np.linalg.norm(effects, axis=2, keepdims=True)
    return effects / np.where(lengths > 0, lengths, 1)


def _are_whole(values: np.ndarray) -> bool:
    return bool((abs(values - values.round()) < 1e-9).all())


def _terms(design: Design) -> np.ndarray:
    """Return the quantities whose averages over the points give the variances, a row for each."""
    (a, b), mixed = design.means[:2], design.means[2:]
    noises, cells = design.noises, design.cells
    # The noise of the overall mean was removed with that mean, and must not be taken off twice.
    weights = np.bincount(cells[:2].ravel())[cells[:2]] / cells[:2].size
    square = (a**2 + b**2 - (noises[:2] * (1 - weights)).sum(axis=0)) / 2
    shared_noise = noises[1] * (1.0 * (cells[2:] == cells[1]) - (cells[0] == cells[1]))
    first = b * (mixed - a) - shared_noise
    total = ((mixed - a) ** 2 - (noises[0] + noises[2:]) * (cells[2:] != cells[0])) / 2
    return np.vstack([(a + b) / 2, square, mixed - a, first, total])


def _variances(averages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the variance, and the first-order and total parts of it for each parameter."""
    mean, square = averages[:2]
    change, first, total = np.split(averages[2:], 3)
    return square - mean**2, np.array([first - mean * change, total])


def _resampled_terms(design: Design) -> np.ndarray:
    """Return the averages of the terms in each resample.

    Resampling the points reflects the noise of a cell that belongs to one point. A cell that
    several points share is given new noise instead.
    """
    rng, points = np.random.default_rng(0), design.means.shape[1]
    _, first_place = np.unique(design.cells, return_index=True)
    shared = np.zeros(len(first_place), bool)
    shared[design.cells[first_place[design.cells] % points != np.arange(points)]] = True
    noises = design.noises.ravel()[first_place] * shared
    freedom = np.maximum(design.counts.ravel()[first_place] - 1, 1)

    def weights(count: int) -> np.ndarray:
        return rng.multinomial(points, np.full(points, 1 / points), count) / points

    def with_new_noise() -> Design:
        variances = noises * freedom / rng.chisquare(freedom)
        errors = rng.normal(0, np.sqrt(variances))
        added = np.minimum(variances, noises)
        return replace(
            design,
            means=design.means + errors[design.cells],
            noises=design.noises + added[design.cells],
        )

    if noises.any():
        return np.array([_terms(with_new_noise()) @ weights(1)[0] for _ in range(RESAMPLES)])
    terms, step = _terms(design), max(1, _WEIGHTS_AT_ONCE // points)
    counts = (min(step, RESAMPLES - done) for done in range(0, RESAMPLES, step))
    return np.vstack([weights(count) @ terms.T for count in counts])
