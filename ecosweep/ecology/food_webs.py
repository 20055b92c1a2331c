"""Food webs: the niche and cascade models, and trophic levels.

`eats[i, j]` is true if i eats j, and connectance is links over n squared. Species are in the order
of their niche values or ranks. Each function takes any number of leading axes.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ecosweep.numerics.streams import Streams

Structure = Literal["niche", "cascade"]
Uniforms = Callable[[tuple[int, ...]], np.ndarray]
"""Draws an array whose last axes have the given shape."""

SLACK = 0.01
"""How far the connectance of a viable web may be from that asked for."""
MOST_DRAWS, _AT_ONCE = 20_000, 8


def niche(uniform: Uniforms, n: int, C: float) -> np.ndarray:
    """Each species eats all within one interval of niche values (Williams & Martinez 2000)."""
    value, share, place = np.moveaxis(uniform((3, n)), -2, 0)
    value = np.sort(value)
    x = 1 - share ** (2 * C / (1 - 2 * C) if C < 0.5 else np.inf)  # Beta(1, 1 / (2 C) - 1)
    width = value * x
    width[..., 0] = 0
    centre = width / 2 + place * (value - width / 2)
    return abs(value[..., None, :] - centre[..., None]) < width[..., None] / 2


def cascade(uniform: Uniforms, n: int, C: float) -> np.ndarray:
    """Each species eats each lower one with the same probability (Cohen & Newman 1985)."""
    return (uniform((n, n)) * (n - 1) < 2 * C * n) & np.tri(n, k=-1, dtype=bool)


STRUCTURES = {"niche": niche, "cascade": cascade}


def producers(eats: np.ndarray) -> np.ndarray:
    return np.logical_not(eats.any(axis=-1))


def fed(eats: np.ndarray) -> np.ndarray:
    """The species with a chain of links down to a producer."""
    return _spread(eats, producers(eats))


def _spread(links: np.ndarray, reached: np.ndarray) -> np.ndarray:
    while ((further := reached | (links & reached[..., None, :]).any(axis=-1)) != reached).any():
        reached = further
    return reached


def is_viable(eats: np.ndarray, C: float) -> np.ndarray:
    """Whether it has about this connectance, is in one piece, and feeds every species."""
    n = eats.shape[-1]
    viable = np.array(abs(eats.sum(axis=(-2, -1)) / n**2 - C) <= SLACK + 1e-12)
    webs = eats[viable]
    first = np.broadcast_to(np.arange(n) == 0, webs.shape[:-1])
    viable[viable.copy()] = (fed(webs) & _spread(webs | webs.mT, first)).all(axis=-1)
    return viable


def check_viable(structure: Structure, n: int, C: float) -> None:
    """That there is a number of links which would do."""
    links = np.arange(n - 1, n * (n - 1) // (1 if structure == "niche" else 2) + 1)
    if not (abs(links / n**2 - C) <= SLACK + 1e-12).any():
        raise ValueError(f"no {structure} web in one piece has n = {n} and C within {SLACK} of {C}")


def draw_viable(
    streams: Streams, structure: Structure, n: int, C: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each replicate's first viable web, and whether it found one. If not, it has no links."""
    webs, found = np.zeros((len(streams), n, n), bool), np.zeros(len(streams), bool)
    for first in range(0, MOST_DRAWS, _AT_ONCE):
        rows = np.flatnonzero(~found)
        if not rows.size:
            break

        def uniform(
            shape: tuple[int, ...], first: int = first, rows: np.ndarray = rows
        ) -> np.ndarray:
            return streams.uniform(f"web {first}", (_AT_ONCE, *shape))[rows]

        tried = STRUCTURES[structure](uniform, n, C)
        viable = is_viable(tried, C)
        webs[rows], found[rows] = tried[np.arange(len(rows)), viable.argmax(axis=1)], viable.any(1)
    return webs & found[:, None, None], found


def diet_shares(eats: np.ndarray) -> np.ndarray:
    """One over the number of each consumer's prey, for each of them."""
    return eats / np.maximum(eats.sum(axis=-1, keepdims=True), 1)


def levels(eats: np.ndarray) -> np.ndarray:
    """1 for a producer, else one more than the mean of its prey, a cannibal counting itself.

    NaN for a species that no producer feeds, and for whatever eats one.
    """
    defined = ~_spread(eats, ~fed(eats))
    system = np.eye(eats.shape[-1]) - diet_shares(eats) * defined[..., None]
    return np.where(defined, np.linalg.solve(system, np.ones((*defined.shape, 1)))[..., 0], np.nan)
