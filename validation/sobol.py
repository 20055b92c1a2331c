"""The intervals of Sobol indices, for functions whose indices are known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.stats import qmc

from ecosweep.analysis.sensitivity import panels
from validation.harness import Case, Section, Trials
from validation.sweeps import cube_of


@dataclass(frozen=True)
class Function:
    mean: Callable[[np.ndarray], np.ndarray]
    """Of a row of values between 0 and 1 for each parameter."""
    first: list[float]
    total: list[float]
    choices: tuple[int, ...] = ()
    """How many values each parameter takes, or 0 if it is continuous."""
    noise: Callable[[np.random.Generator, np.ndarray], np.ndarray] | None = None
    """Draws a replicate about each mean."""
    replicates: int = 1


def product(factor: Callable, moments: list[tuple[float, float]], **more) -> Function:
    """Return a product of a factor for each parameter, given the mean and variance of each."""
    means, variances = np.transpose(moments)
    squares = means**2 + variances
    variance = squares.prod() - (means**2).prod()
    first = variances / means**2 * (means**2).prod() / variance
    total = variances / squares * squares.prod() / variance
    return Function(lambda x: factor(x).prod(axis=0), list(first), list(total), **more)


def ishigami(**more) -> Function:
    def mean(x: np.ndarray) -> np.ndarray:
        a, b, c = (2 * x - 1) * np.pi
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    one, two, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    parts = np.array([[one, two, 0], [one + both, two, both]]) / (one + two + both)
    return Function(mean, *parts.tolist(), **more)


def exponential(rates: list[float]) -> Function:
    means, squares = (np.expm1(r) / r for r in (np.array(rates), 2 * np.array(rates)))
    moments = list(zip(means, squares - means**2, strict=True))
    return product(lambda x: np.exp(np.array(rates)[:, None] * x), moments)


def flag(chances: list[float]) -> Function:
    return product(lambda x: x < np.array(chances)[:, None], [(p, p * (1 - p)) for p in chances])


def normal(sd: float) -> Callable:
    return lambda rng, means: rng.normal(means, sd)


def sobols_g(count: int) -> Function:
    weights = np.array([0, 1, 4.5, 9, 99, 99, 99, 99][:count])
    moments = [(1, 1 / 3 / (1 + weight) ** 2) for weight in weights]
    return product(lambda x: (abs(4 * x - 2) + weights[:, None]) / (1 + weights[:, None]), moments)


FUNCTIONS = {
    "Ishigami": ishigami(),
    "Ishigami with noise, 2 replicates": ishigami(noise=normal(2.5), replicates=2),
    **{f"Sobol's g, {count} parameters": sobols_g(count) for count in (2, 5, 8)},
    "Skewed: exp(3x + 2y + z)": exponential([3, 2, 1]),
    "Very skewed: exp(8x + 8y + 4z)": exponential([8, 8, 4]),
    "A flag that one parameter seldom changes": flag([0.6, 0.7, 0.99]),
    "A flag that is true in 2%": flag([0.1, 0.2]),
    "A chance xy, 20 replicates": product(
        lambda x: x,
        [(0.5, 1 / 12)] * 2,
        noise=lambda rng, p: rng.random(p.shape) < p,
        replicates=20,
    ),
    "One parameter with noise, 4 replicates": Function(
        lambda x: x[0], [1], [1], noise=normal(0.5), replicates=4
    ),
    "An unused switch, 10 replicates": Function(
        lambda x: x[0], [1, 0], [1, 0], (0, 2), normal(1), 10
    ),
    "A switch that matters, 5 replicates": Function(
        lambda x: x[0] + x[1], [4 / 7, 3 / 7], [4 / 7, 3 / 7], (0, 2), normal(0.5), 5
    ),
    "Only 2 × 3 × 2 cells, 20 replicates": Function(
        lambda x: x[0] + x[1],
        [27 / 59, 32 / 59, 0],
        [27 / 59, 32 / 59, 0],
        (2, 3, 2),
        normal(0.3),
        20,
    ),
    "Noise, but 1 replicate": Function(lambda x: x[0], [1, 0], [1, 0], noise=normal(0.3)),
    "Noise alone, 5 replicates": Function(
        lambda x: 0 * x[0], [0, 0], [0, 0], noise=normal(1), replicates=5
    ),
}


def trial(function: Function, count: int, rng: np.random.Generator) -> tuple[np.ndarray, bool]:
    d = len(function.first)
    a, b = np.split(qmc.Sobol(2 * d, seed=rng).random(count).T, 2)
    mixed = [np.where(np.arange(d)[:, None] == i, b, a) for i in range(d)]
    points = np.hstack([a, b, *mixed])
    for i, choices in enumerate(function.choices):
        if choices:
            points[i] = np.floor(points[i] * choices) / choices
    # As in a sweep, cases with the same parameters have the same replicates.
    cells, cell_of = np.unique(points, axis=1, return_inverse=True)
    values = np.repeat(function.mean(cells)[:, None], function.replicates, axis=1)
    values = function.noise(rng, values) if function.noise else values
    names = [f"x{i}" for i in range(d)]
    question = {"outputs": ["y"], "parameters": names, "random": bool(function.noise)}
    coordinates = {name: ("case", column) for name, column in zip(names, points, strict=True)}
    (panel,) = panels(cube_of(values[cell_of.ravel()], coordinates, sensitivity=question))
    return np.vstack(np.split(panel.indices.table, 2, axis=1)), bool(panel.doubt)


def run(function: Function, count: int, rng: np.random.Generator, trials: int) -> Trials:
    tables, warned = zip(*(trial(function, count, rng) for _ in range(trials)), strict=True)
    return Trials([*function.first, *function.total], *np.moveaxis(tables, 2, 0), warned)


SECTION = Section(
    "Sobol indices, by the count of the sample",
    [
        Case(name, f"{count:,}", partial(run, function, count), 300, 10 * (count == 256))
        for name, function in FUNCTIONS.items()
        for count in (16, 64, 256, 1024)
    ],
)
