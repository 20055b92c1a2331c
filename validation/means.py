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


def extinction_sweep(
    survivors: tuple[float, Draw], replicates: int, rng: np.random.Generator, trials: int
) -> Trials:
    """A trial is a short sweep of the chance of survival. Its worst cell counts."""
    chances = np.array([0.002, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.998])
    mean, draw = survivors
    shape = len(chances), replicates
    cubes = (
        cube_of(draw(rng, shape) * (rng.random(shape) < chances[:, None])) for _ in range(trials)
    )
    found = from_tables(cubes, np.nan)
    numbers = (np.reshape(x, (trials, -1)) for x in (found.estimate, found.low, found.high))
    return Trials(mean * chances, *numbers, np.asarray(found.warned)[:: len(chances)])


SURVIVORS: dict[str, tuple[float, Draw]] = {
    "A count of 200 or 0, in a sweep of 9 chances": (200, lambda rng, size: rng.poisson(200, size)),
    "A biomass of 0.3 or 0, in the same": (0.3, lambda rng, size: rng.normal(0.3, 0.02, size)),
}
SIZES = (5, 10, 30, 100, 1000)
SECTION = Section(
    "Means, by the number of replicates",
    [
        Case(name, f"{size:,}", partial(run, truth, draw, size), 5000, 400 * (size in (10, 100)))
        for name, (truth, draw) in DISTRIBUTIONS.items()
        for size in SIZES
    ]
    + [
        Case(name, f"{size:,}", partial(extinction_sweep, each, size), 500, 30 * (size == 10))
        for name, each in SURVIVORS.items()
        for size in SIZES
    ],
)
