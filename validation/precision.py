"""The interval of a mean whose replicates `precision` has stopped."""

from functools import partial

import numpy as np

from ecosweep.sweep.work.rounds.precision import stop_when_precise
from validation.distributions import DISTRIBUTIONS
from validation.harness import Case, Section, Trials
from validation.means import CELLS
from validation.sweeps import Draw, DrawnLooks, cube_of, from_tables, sweep_of

MOST = 6400


def run(truth: float, draw: Draw, share: float, rng: np.random.Generator, trials: int) -> Trials:
    """The half-width that is asked for is a `share` of the standard deviation of a replicate."""
    example = draw(np.random.default_rng(0), 100_000)
    asked = {"y": float(share * example.std()) or 0.01}
    sweep = sweep_of(axes={"trial": list(range(CELLS))}, replicates=MOST, precision=asked)
    cubes, fell_short = [], []
    for _ in range(trials // CELLS):
        looks = DrawnLooks(lambda _, count: draw(rng, count), is_flag=example.dtype == bool)
        stops, shortfalls = stop_when_precise(sweep, looks)
        values = np.full((CELLS, max(stops.values())), np.nan)
        for row, cell in zip(values, sweep.cells, strict=True):
            row[: stops[cell.key]] = looks.first(cell, stops[cell.key])
        cubes.append(cube_of(values))
        cubes[-1].y.attrs |= {"stopped": 1, "kind": looks.output("y", "").kind}
        fell_short.append(bool(shortfalls))
    found = from_tables(cubes, truth)
    warned = np.repeat(fell_short, CELLS) | found.warned
    return Trials(truth, found.estimate, found.low, found.high, warned)


def flag(share: float) -> tuple[float, Draw]:
    return share, lambda rng, size: rng.random(size) < share


OUTPUTS = {f"Flag, {100 * p:g}%": flag(p) for p in (0.5, 0.1, 0.036, 0.01, 0.0017)} | DISTRIBUTIONS
SECTION = Section(
    "Precision, by the half-width asked for, in standard deviations of a replicate",
    [
        Case(name, f"{share:g}", partial(run, truth, draw, share), 3000, 200 * (share == 0.2))
        for name, (truth, draw) in OUTPUTS.items()
        for share in (1, 0.2, 0.05)
    ],
)
