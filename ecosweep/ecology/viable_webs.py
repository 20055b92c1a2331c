"""Viable food webs under stricter rules than those of `food_webs.draw_viable`.

The connectance can be held to a relative tolerance, and trophically identical species, which have
the same prey and the same predators, can be replaced.
"""

from collections.abc import Iterator

import numpy as np

from ecosweep.ecology import food_webs


def link_range(
    structure: food_webs.Structure, n: int, C: float, tolerance: float | None
) -> tuple[int, int]:
    """Return the fewest and the most links allowed. Raise if no viable web has that many."""
    slack = food_webs.SLACK if tolerance is None else tolerance * C
    possible = np.arange(n - 1, n * (n - 1) // (1 if structure == "niche" else 2) + 1)
    allowed = possible[abs(possible / n**2 - C) <= slack + 1e-12]
    if not allowed.size:
        raise ValueError(
            f"no {structure} web in one piece has n = {n} and C within {slack:g} of {C}"
        )
    return int(allowed[0]), int(allowed[-1])


def duplicates(eats: np.ndarray) -> list[int]:
    """Return the species that have the same prey and predators as an earlier one."""
    first_with: dict[bytes, int] = {}
    links = np.hstack([eats, eats.T])
    return [i for i, row in enumerate(links) if first_with.setdefault(row.tobytes(), i) != i]


def draw(
    rng: np.random.Generator,
    structure: food_webs.Structure,
    n: int,
    C: float,
    tolerance: float | None,
    replace_identical: bool,
) -> np.ndarray | None:
    """Return the first viable web, or None if `food_webs.MOST_DRAWS` attempts find none.

    A web is discarded if it has the wrong number of links, is not in one piece, or has a species
    with no chain down to a producer. Each round of replacements counts as an attempt.
    """
    fewest, most = link_range(structure, n, C, tolerance)
    rounds = _niche_rounds if structure == "niche" else _cascade_rounds
    attempts = rounds(rng, n, C)
    for _ in range(food_webs.MOST_DRAWS):
        eats = next(attempts)
        if replace_identical and duplicates(eats):
            continue
        # Given the web's own connectance, `is_viable` tests only its other two conditions.
        if fewest <= eats.sum() <= most and food_webs.is_viable(eats, eats.mean()):
            return eats
        attempts = rounds(rng, n, C)
    return None


def _niche_rounds(rng: np.random.Generator, n: int, C: float) -> Iterator[np.ndarray]:
    """Yield a web, and then that web with a new niche for each duplicate, again and again."""
    draws = rng.random((3, n))
    while True:
        draws[:] = draws[:, draws[0].argsort()]  # The first row holds the niche values.
        eats = food_webs.niche(lambda shape: draws, n, C)
        yield eats
        again = duplicates(eats)
        draws[:, again] = rng.random((3, len(again)))


def _cascade_rounds(rng: np.random.Generator, n: int, C: float) -> Iterator[np.ndarray]:
    """Yield a web, and then that web with new links for each duplicate, again and again."""
    eats = food_webs.cascade(rng.random, n, C)
    while True:
        yield eats
        again = np.isin(np.arange(n), duplicates(eats))
        eats = np.where(again | again[:, None], food_webs.cascade(rng.random, n, C), eats)
