"""The cubes of the sweep files that ship with ecosweep, computed in this process."""

import dataclasses
import fcntl
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecosweep.build.results import Results
from ecosweep.papers.judging.verdicts import judge
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.cube import open_cube
from ecosweep.sweep.work.assemble import assemble
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import plan

SWEEPS = Path(__file__).parents[2] / "config" / "sweeps"


def cubes_of(parts, tmp_path_factory, seed=None):
    """For some figures and claims. The processes of one test run share a store."""
    folder = tmp_path_factory.mktemp("shipped")
    names = {name for part in parts for name in part.sweeps + getattr(part, "extras", ())}
    sweeps = [read_sweep(SWEEPS / f"{name}.yaml") for name in sorted(names)]
    if seed is not None:
        sweeps = [dataclasses.replace(sweep, seed=seed) for sweep in sweeps]
    shared = folder.parents[folder.parent.name.startswith("popen")]
    with (shared / f"{min(names)}-{seed}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        work = plan(sweeps, Results(shared / "shipped").store(), workers=1, planner=str(folder))
        for path, recipe in work.recipes.items():
            compute_chunk(recipe, path)
    for sweep in sweeps:
        assemble(work.demands[sweep.name], work.chunks(sweep.name), folder / sweep.name)
    return {name: open_cube(folder / name).load() for name in names}


def claim_of(paper, words):
    (found,) = (claim for claim in paper.claims if words in claim.statement)
    return found


def verdicts(paper, cubes, words):
    """Under each reading."""
    return [trial.verdict for trial in judge(claim_of(paper, words), cubes).trials]


def assert_verdicts(paper, cubes, **words_by_verdict):
    """All other claims hold. Each has a short measurement, and names its place and reading."""
    expected = {claim.statement: "holds" for claim in paper.claims} | {
        claim_of(paper, words).statement: verdict
        for verdict, some in words_by_verdict.items()
        for words in some
    }
    judged = [judge(claim, cubes) for claim in paper.claims]
    assert {each.claim.statement: each.verdict for each in judged} == expected
    assert all(each.claim.place and each.reading and len(each.measured) < 200 for each in judged)


def assert_judged_only_as_printed(paper, cubes, free=()):
    """No claim gets a verdict once a fixed parameter of one of its sweeps has another value."""
    for claim in paper.claims:
        for sweep in claim.sweeps:
            for name, fixed in cubes[sweep].coords.items():
                if not fixed.dims and name not in free:
                    other = "other" if fixed.dtype.kind in "UO" else np.asarray(fixed + 0.5)
                    found = judge(claim, cubes | {sweep: cubes[sweep].assign_coords({name: other})})
                    lacking = [trial for trial in found.trials if trial.verdict == "untested"]
                    assert lacking, (claim.statement, sweep, name)
                    assert name in lacking[0].finding.measured
                    assert found.verdict == "untested" or lacking[0].reading.aside


def panels_of(paper, number, cubes):
    """A figure's panels by their letters."""
    (wanted,) = (figure for figure in paper.figures if figure.number == number)
    figure = Figure()
    wanted.draw(figure, {n: cubes[n] for n in wanted.sweeps + wanted.extras if n in cubes})
    return {letter: axes for axes in figure.axes if (letter := axes.get_title("left"))}
