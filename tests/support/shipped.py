"""The cubes of the sweep files that ship with ecosweep, computed in this process."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from ecosweep.build.results import Results
from ecosweep.papers.contract import NotSwept
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.cube import open_cube
from ecosweep.sweep.work.assemble import assemble
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import plan

SWEEPS = Path(__file__).parents[2] / "config" / "sweeps"


def cubes_of(paper, folder):
    names = sorted({name for part in paper.figures + paper.claims for name in part.sweeps})
    sweeps = [read_sweep(SWEEPS / f"{name}.yaml") for name in names]
    work = plan(sweeps, Results(folder).store(), workers=1)
    for path, recipe in work.recipes.items():
        compute_chunk(recipe, path)
    for sweep in sweeps:
        assemble(sweep, work.chunks(sweep.name), folder / sweep.name)
    return {name: open_cube(folder / name).load() for name in names}


def judged(paper, cubes):
    """Each claim's finding by its statement, from no more than the sweeps that it declares."""
    return {c.statement: c.rule({name: cubes[name] for name in c.sweeps}) for c in paper.claims}


def assert_judged_only_as_printed(paper, cubes, free=()):
    """No claim gets a verdict once a parameter that its sweep holds fixed has another value."""
    for claim in paper.claims:
        (sweep,) = claim.sweeps
        for name, fixed in cubes[sweep].coords.items():
            if not fixed.dims and name not in free:
                other = "other" if fixed.dtype.kind in "UO" else np.asarray(fixed + 0.5)
                with pytest.raises(NotSwept, match=name):
                    claim.rule({sweep: cubes[sweep].assign_coords({name: other})})


def panels_of(paper, number, cubes):
    """A figure's panels by their letters."""
    (wanted,) = (figure for figure in paper.figures if figure.number == number)
    figure = Figure()
    wanted.draw(figure, {name: cubes[name] for name in wanted.sweeps})
    return {letter: axes for axes in figure.axes if (letter := axes.get_title("left"))}
