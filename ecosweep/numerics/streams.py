"""Random draws addressed by cell, name, replicate and position, and by nothing else.

Nothing here has a state. A model names each thing that it draws ("links", "noise"); different names
are independent, and asking again under one name gives the same numbers again. So a draw never
depends on the block, on the order of the calls, or on how many draws another step used.
"""

import functools
import hashlib
import math
import struct
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ecosweep.numerics.elementary import log, unit_circle
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray, empty, flat, scalars, span
from ecosweep.numerics.lanes import WIDTH, Lanes, lane_numbers, sqrt, where
from ecosweep.numerics.philox import philox

Shape: TypeAlias = int | tuple[int, ...]
Source: TypeAlias = tuple[int, int, int, int, int]
"""What a kernel needs to draw under one name: four words of key, and the first replicate."""

_NORMAL_BIT = 1 << 31


@dataclass(frozen=True, slots=True)
class Streams:
    """The randomness of replicates `start` to `start + count` of the cell with a 128-bit `key`.

    Every array drawn has a row for each replicate, followed by the shape asked for.
    """

    key: int
    start: int
    count: int

    def __len__(self) -> int:
        return self.count

    def source(self, name: str) -> Source:
        """The handle with which a kernel draws under this name."""
        k0, k1, k2, k3 = struct.unpack("<4I", (self.key ^ _name_key(name)).to_bytes(16, "little"))
        return k0, k1, k2, k3, int(self.start)

    def uniform(self, name: str, shape: Shape = ()) -> np.ndarray:
        """Uniform strictly between 0 and 1."""
        return self._draw(name, False, _in_order(shape))

    def normal(self, name: str, shape: Shape = ()) -> np.ndarray:
        """Standard normal."""
        return self._draw(name, True, _in_order(shape))

    def uniform_square(self, name: str, n: int) -> np.ndarray:
        """A uniform n by n matrix, which is the top left corner of that for any larger n."""
        return self._draw(name, False, _outward(n))

    def normal_square(self, name: str, n: int) -> np.ndarray:
        """As `uniform_square`, but standard normal."""
        return self._draw(name, True, _outward(n))

    def sparse_square(self, name: str, n: int, chance: float, value: float) -> np.ndarray:
        """`value * (uniform_square(name, n) < chance)`, in one pass."""
        return self._draw(name, False, _outward(n), (float(chance), float(value)))

    def _draw(
        self, name: str, normal: bool, places: np.ndarray, sparse: tuple[float, float] = (-1.0, 0.0)
    ) -> np.ndarray:
        out = np.empty((self.count, places.size))
        _draw_rows(out, self.source(name), normal, places.ravel(), *sparse)
        return out.reshape(self.count, *places.shape)


def equicorrelation_weights(n: int, rho: float) -> tuple[float, float]:
    """Weights that give `own * z[i] + shared * sum(z)` variance 1 and correlation `rho`.

    This is the correlation matrix's symmetric square root, which exists down to -1 / (n - 1).
    """
    if rho > 1 or 1 + (n - 1) * rho < -1e-12:
        raise ValueError(f"{n} variables cannot all have correlation {rho} with each other")
    own = math.sqrt(max(1 - rho, 0))
    return own, (math.sqrt(max(1 + (n - 1) * rho, 0)) - own) / n


def _places(positions: np.ndarray) -> np.ndarray:
    """Where `_draw_rows` finds the draws at these positions: a lane makes two consecutive ones."""
    vector, offset = np.divmod(positions, 2 * WIDTH)
    return np.array((2 * vector + offset % 2) * WIDTH + offset // 2, np.uint32)


@functools.lru_cache(maxsize=32)
def _in_order(shape: Shape) -> np.ndarray:
    return _places(np.arange(np.prod(shape, dtype=int)).reshape(shape))


@functools.lru_cache(maxsize=32)
def _outward(n: int) -> np.ndarray:
    """The entries of a matrix, numbered outward from its top left corner."""
    i, j = np.indices((n, n))
    return _places(np.maximum(i, j) ** 2 + np.where(i > j, i + 1 + j, i))


@functools.cache
def _name_key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little")


@kernel(inline=True)
def uniform_pair(source: Source, row: Lanes, index: Lanes) -> tuple[Lanes, Lanes]:
    """Uniform draws `2 * index` and `2 * index + 1` of the replicate in that row of the block.

    `row` and `index` are whole numbers, or `Lanes` of them: `first + lane_numbers()` as the row
    draws for neighbouring replicates, and as the index draws ahead for a single one.
    """
    k0, k1, k2, k3, start = source
    return philox((k0, k1), (0, 0, k2, k3), index, start + row)


@kernel(inline=True)
def normal_pair(source: Source, row: Lanes, index: Lanes) -> tuple[Lanes, Lanes]:
    """As `uniform_pair`, and independent of it, but standard normal (Box & Muller 1958)."""
    u, turns = _pair_behind_normals(source, row, index)
    return _cartesian(_radius(u), turns)


@kernel(inline=True)
def _pair_behind_normals(source: Source, row: Lanes, index: Lanes) -> tuple[Lanes, Lanes]:
    k0, k1, k2, k3, start = source
    return philox((k0, k1), (0, _NORMAL_BIT, k2, k3), index, start + row)


@kernel(inline=True)
def _radius(u: Lanes) -> Lanes:
    return sqrt(-2 * log(u))


@kernel(inline=True)
def _cartesian(radius: Lanes, turns: Lanes) -> tuple[Lanes, Lanes]:
    cos, sin = unit_circle(turns)
    return radius * cos, radius * sin


@kernel
def fill_uniform(out: LaneArray, source: Source, row: Lanes, batch: Lanes) -> None:
    """Fill an array of lanes with one batch of draws: that of an attempt, say, or a time step.

    Batches of one size are independent, and batch 0 is what `Streams.uniform` gives.
    """
    entries = flat(out)
    pairs = (len(entries) + 1) // 2
    for i in range(pairs):
        even, odd = uniform_pair(source, row, batch * pairs + i)
        entries[min(2 * i + 1, len(entries) - 1)] = odd
        entries[2 * i] = even


@kernel
def fill_normal(out: LaneArray, source: Source, row: Lanes, batch: Lanes) -> None:
    """As `fill_uniform`, but standard normal."""
    entries = flat(out)
    pairs = (len(entries) + 1) // 2
    # `normal_pair` in three short loops, whose rounds the processor can overlap: a third faster.
    for i in range(len(entries) // 2):
        entries[2 * i], entries[2 * i + 1] = _pair_behind_normals(source, row, batch * pairs + i)
    for i in range(len(entries) // 2):
        entries[2 * i] = _radius(entries[2 * i])
    for i in range(len(entries) // 2):
        entries[2 * i], entries[2 * i + 1] = _cartesian(entries[2 * i], entries[2 * i + 1])
    if len(entries) % 2:
        entries[-1] = normal_pair(source, row, batch * pairs + pairs - 1)[0]


@kernel
def _draw_rows(
    out: np.ndarray, source: Source, normal: bool, places: np.ndarray, chance: float, value: float
) -> None:
    """Fill each row with its replicate's first draws, in the order that `places` gives.

    With a `chance` that is not negative, draws below it become `value` and the others 0.
    """
    vectors = (len(places) + 2 * WIDTH - 1) // (2 * WIDTH)
    pairs = empty((vectors, 2))
    draws = flat(scalars(pairs))
    for row in range(len(out)):
        for i in range(vectors):
            index = WIDTH * i + lane_numbers()
            x, y = normal_pair(source, row, index) if normal else uniform_pair(source, row, index)
            if chance >= 0:
                x, y = where(x < chance, value, 0 * value), where(y < chance, value, 0 * value)
            pairs[i, 0], pairs[i, 1] = x, y
        for i in span(0, len(places)):
            out[row, i] = draws[places[i]]
