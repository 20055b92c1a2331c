"""The interval of a threshold, from the whole search."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from ecosweep.sweep.work.rounds.threshold import find_crossings
from validation.harness import Case, Section, Trials
from validation.sweeps import DrawnLooks, sweep_of

GRID = [0, 0.25, 0.5, 0.75, 1]


@dataclass(frozen=True)
class Curve:
    level: float
    draw: Callable[[np.random.Generator, float, int], np.ndarray]
    """Draws so many replicates at a multiple of the threshold, where the mean is the level."""
    is_flag: bool = False


CURVES = {
    "Flag": Curve(0.5, lambda rng, x, n: rng.random(n) < expit(6 * (x - 1)), is_flag=True),
    "Flag that crosses 2%": Curve(0.02, lambda rng, x, n: rng.random(n) < x**3 / 50, is_flag=True),
    "Zeros and ones": Curve(0.5, lambda rng, x, n: 1 * (rng.random(n) < expit(6 * (x - 1)))),
    "Normal": Curve(0, lambda rng, x, n: rng.normal(1 - x, 0.3, n)),
    "Lognormal, σ = 1": Curve(1, lambda rng, x, n: rng.lognormal(3 * (x - 1) - 0.5, 1, n)),
    "Lognormal, σ = 2": Curve(1, lambda rng, x, n: rng.lognormal(3 * (x - 1) - 2, 2, n)),
    "Poisson count": Curve(0.5, lambda rng, x, n: rng.poisson(x**2 / 2, n)),
    "20 species, with one lost in 1%": Curve(
        19.99, lambda rng, x, n: 20 - (rng.random(n) < x / 100)
    ),
    "Outbreaks of 7 in 2%": Curve(0.14, lambda rng, x, n: 7 * (rng.random(n) < x**2 / 50)),
    "Biomass of 3.7 that collapses in 1%": Curve(
        3.663, lambda rng, x, n: 3.7 * (rng.random(n) > x**2 / 100)
    ),
    "Noisy biomass that collapses in 2%": Curve(
        9.8, lambda rng, x, n: rng.normal(10, 0.1, n) * (rng.random(n) > x**2 / 50)
    ),
    "Share of 20 species that crosses 99%": Curve(
        0.99, lambda rng, x, n: rng.binomial(20, 1 - x**2 / 100, n) / 20
    ),
    "Chance of invasion, leaving 0": Curve(
        0, lambda rng, x, n: rng.random(n) < 1 - 1 / max(x, 1), is_flag=True
    ),
    "Biomass, reaching 0 in more and more runs": Curve(
        0, lambda rng, x, n: np.maximum(0, 10 * (1 - x / rng.uniform(0.3, 1, n)))
    ),
    "Noisy biomass, reaching 0 in all runs at once": Curve(
        0.001, lambda rng, x, n: max(0, 1.001 - x) * rng.normal(1, 0.05, n)
    ),
    "Deterministic": Curve(1, lambda rng, x, n: np.full(n, x**3)),
}


def search(curve: Curve, replicates: int, rng: np.random.Generator, trials: int) -> Trials:
    """A trial is wrong if it lists several crossings, unless it warns. One that lists none gives
    no interval, and is wrong only if it has had enough replicates to meet the rarest event."""
    threshold = {"of": "y", "along": "x", "level": curve.level, "within": 0.1}
    sweep = sweep_of(axes={"x": GRID}, replicates=replicates, threshold=threshold)
    assert sweep.threshold
    along, rows, excused = sweep.model.ref.parameters.index("x"), [], []
    for truth in (truths := rng.uniform(0.35, 0.65, trials)):

        def draw(cell, count, truth=truth):
            return curve.draw(rng, cell.values[along] / truth, count)

        found, doubts = find_crossings(sweep, sweep.threshold, DrawnLooks(draw, curve.is_flag))
        (crossings,) = found["crossings"]
        numbers = crossings[0][:3] if len(crossings) == 1 else [np.nan] * 3
        if np.isnan(numbers[1:]).sum() == 1:  # The interval is open at one end.
            numbers = numbers[0], np.fmax(numbers[1], 0), np.fmin(numbers[2], 1)
        # That an interval is wider than was asked for does not excuse its being wrong.
        rows.append([*numbers, any("is wider than" not in doubt for doubt in doubts)])
        excused.append(not crossings and replicates < 200)
    estimate, low, high, warned = np.transpose(rows)
    return Trials(truths, estimate, low, high, warned.astype(bool), excused)


SECTION = Section(
    "Thresholds, by the most replicates at a point",
    [
        Case(name, f"{most:,}", partial(search, curve, most), 300, 15 * (most in (2, 6400)))
        for name, curve in CURVES.items()
        for most in (1, 2, 8, 20, 200, 6400)
    ],
)
