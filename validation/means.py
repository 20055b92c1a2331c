"""The interval of a mean, as a sweep's table gives it."""

from functools import partial

import numpy as np

from validation.distributions import DISTRIBUTIONS
from validation.harness import Case, Section, Trials
from validation.sweeps import Draw, cube_of, from_tables

CELLS = 50
"""Of one sweep. Whether to warn is decided from all of them."""


def run(
    truth: float, draw: Draw, replicates: int, rng: np.random.Generator, trials: int, output="y"
) -> Trials:
    cubes = (cube_of(draw(rng, (CELLS, replicates))) for _ in range(trials // CELLS))
    return from_tables(cubes, truth, output)


SECTION = Section(
    "Means, by the number of replicates",
    [
        Case(name, f"{size:,}", partial(run, truth, draw, size), 5000, 400 * (size in (10, 100)))
        for name, (truth, draw) in DISTRIBUTIONS.items()
        for size in (5, 10, 30, 100, 1000)
    ],
)
