"""A map iterated under Gaussian noise, with means and variances gathered as it runs.

The state is a matrix whose rows are groups. Noise is correlated within a group, and independent
between groups. From step to step it is a stationary first-order autoregression.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray, empty, flat, pack, store, unpack, zeros
from ecosweep.numerics.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    fma,
    lane_numbers,
    minimum,
    splat,
    where,
)
from ecosweep.numerics.streams import Source, Streams, equicorrelation_weights, fill_normal

PATH_POINTS = 10_000


class Run(NamedTuple):
    """Sample moments after the burn-in, by replicate and group; NaN unless `bounded`."""

    mean_of_total: np.ndarray
    variance_of_total: np.ndarray
    total_variance: np.ndarray
    bounded: np.ndarray
    times: np.ndarray
    path: np.ndarray
    """The state by replicate and time, NaN once it has passed the ceiling."""


def iterate(
    advance: Any,
    constants: tuple[Any, ...],
    coefficients: np.ndarray,
    start: np.ndarray,
    streams: Streams,
    *,
    steps: int,
    rho: float,
    ceiling: float,
    keep_path: bool = False,
    points: int = PATH_POINTS,
    autocorrelation: float = 0.0,
    burn_in: int = 0,
) -> Run:
    """Apply the kernel `advance(state, noise, coefficients, constants)` to the state `steps` times.

    `coefficients` and `start` have a matrix for each replicate. The noise is standard normal, drawn
    under the name "noise". A replicate ends when an entry is NaN or passes `ceiling` in size.
    A path has the start, and at most so many further `points`.
    """
    count, groups, size = start.shape
    stride = math.ceil((burn_in + steps) / points)
    times = np.arange(0, burn_in + steps + 1 if keep_path else 0, stride)
    path = np.full((len(times), count, groups, size), np.nan)
    path[:1] = start
    moments = np.empty((3, groups, count))
    _iterate(
        advance,
        constants,
        np.array(coefficients, float, order="C"),
        np.array(start, float, order="C"),
        streams.source("noise"),
        equicorrelation_weights(size, rho),
        float(autocorrelation),
        burn_in,
        steps,
        float(ceiling),
        stride,
        moments,
        path,
    )
    bounded = np.asarray(np.isfinite(moments).all(axis=(0, 1)))
    mean, variance, total = np.where(bounded, moments, np.nan).swapaxes(1, 2)
    return Run(mean, variance, total, bounded, times, path.swapaxes(0, 1))


@kernel
def _iterate(
    advance: Any,
    constants: tuple[Any, ...],
    coefficient_rows: np.ndarray,
    start: np.ndarray,
    source: Source,
    weights: tuple[float, float],
    autocorrelation: float,
    burn_in: int,
    steps: int,
    ceiling: float,
    stride: int,
    moments: np.ndarray,
    path: np.ndarray,
) -> None:
    count, groups, size = start.shape
    coefficients = empty(coefficient_rows.shape[1:])
    state, noise, memory = empty((groups, size)), empty((groups, size)), zeros((groups, size))
    for first in range(0, count, WIDTH):
        pack(coefficients, coefficient_rows, first)
        pack(state, start, first)
        rows = minimum(first + lane_numbers(), count - 1)
        means, sums = zeros((groups, size)), zeros((3, groups))
        bounded = splat(True)
        for t in range(1, burn_in + steps + 1):
            fill_normal(noise, source, rows, splat(t - 1))
            _correlate(noise, weights)
            if autocorrelation:
                _remember(noise, memory, autocorrelation if t > 1 else 0.0)
            advance(state, noise, coefficients, constants)
            # A weight of 1 forgets all earlier steps.
            bounded &= _observe(state, 1 / max(t - burn_in, 1), ceiling, means, sums)
            if not any_lane(bounded):
                break
            if len(path) and t % stride == 0:
                _blank(state, ~bounded)
                unpack(path[t // stride], first, state)
        _blank(sums, ~bounded)
        for kind in range(3):
            for i in range(groups):
                store(moments[kind, i], first, sums[kind, i] / (steps - 1 if kind else 1))


@kernel(inline=True)
def row_total(matrix: LaneArray, row: int) -> Lanes:
    total = splat(0.0)
    for j in range(matrix.shape[1]):
        total += matrix[row, j]
    return total


@kernel(inline=True)
def _correlate(noise: LaneArray, weights: tuple[float, float]) -> None:
    own, shared = weights
    for i in range(noise.shape[0]):
        common = shared * row_total(noise, i)
        for j in range(noise.shape[1]):
            noise[i, j] = fma(own, noise[i, j], common)


@kernel(inline=True)
def _remember(noise: LaneArray, memory: LaneArray, kept: float) -> None:
    """Mixes in the last step's noise, so that the variance stays 1."""
    now, before, fresh = flat(noise), flat(memory), math.sqrt(1 - kept * kept)
    for i in range(len(now)):
        now[i] = fma(kept, before[i], fresh * now[i])
        before[i] = now[i]


@kernel(inline=True)
def _observe(
    state: LaneArray, weight: float, ceiling: float, means: LaneArray, sums: LaneArray
) -> Mask:
    """Welford's (1962) update, for every entry and each group's total. Is all under the ceiling?"""
    bounded = splat(True)
    for i in range(state.shape[0]):
        total, squares = splat(0.0), splat(0.0)
        for j in range(state.shape[1]):
            deviation = state[i, j] - means[i, j]
            means[i, j] = fma(weight, deviation, means[i, j])
            squares = fma(deviation, deviation, squares)
            total += state[i, j]
            bounded &= abs(state[i, j]) <= ceiling
        deviation = total - sums[0, i]
        sums[0, i] += weight * deviation
        sums[1, i] += (1 - weight) * (deviation * deviation)
        sums[2, i] += (1 - weight) * squares
    return bounded


@kernel
def _blank(array: LaneArray, lanes: Mask) -> None:
    entries = flat(array)
    for i in range(len(entries)):
        entries[i] = where(lanes, math.nan, entries[i])
