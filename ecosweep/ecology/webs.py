"""Who interacts with whom, at random.

Entry (i, j) has its own draw at every connectance and size. So in a sweep paired across C or n, a
replicate's web gains links or species and keeps those it had.
"""

import numpy as np

from ecosweep.numerics.streams import Streams


def draw_links(streams: Streams, n: int, C: float, mutual: bool = False) -> np.ndarray:
    """Whether j acts on i: with probability C for each ordered pair, or each pair if `mutual`."""
    linked = streams.uniform_square("links", n) < C
    set_diagonal(linked, False)
    return mirrored(linked) if mutual else linked


def mirrored(matrices: np.ndarray) -> np.ndarray:
    """Each matrix with its upper triangle in place of its lower."""
    return np.where(np.tri(matrices.shape[1], dtype=bool), matrices.mT, matrices)


def set_diagonal(matrices: np.ndarray, value: float) -> None:
    np.einsum("rii->ri", matrices)[...] = value
