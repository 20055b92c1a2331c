"""Compares the traces of random right-hand sides with Python. `make fuzz` runs this at length.

The solvers' own comparison with Python is left out, so that it cannot hide a wrong trace.
"""

import argparse
import os
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from support import random_programs

from ecosweep.solvers.equations import Function, transcribe
from ecosweep.solvers.recording.tape import Unrecordable

POINTS = 24
TOLERANCE = 1e-9
_BATCH = 500


@dataclass
class Report:
    programs: int = 0
    compiled: int = 0
    points: int = 0
    errors: int = 0
    """Points where Python raises an error. The trace must give NaN there."""
    handed_back: int = 0
    """Points where the trace gives only NaN, so that a solver asks Python, which gives numbers."""
    never_run: int = 0
    """Programs that raise an error at every point. They are not counted among the programs."""
    mismatches: dict[int, str] = field(default_factory=dict)
    refusals: Counter = field(default_factory=Counter)
    seconds: float = 0
    """Of CPU time."""

    def add(self, other):
        for name, value in vars(other).items():
            if isinstance(value, dict):
                getattr(self, name).update(value)
            else:
                setattr(self, name, getattr(self, name) + value)

    def __str__(self):
        return (
            f"{self.programs:,} programs, {self.compiled / self.programs:.1%} compiled, "
            f"{len(self.mismatches)} mismatches\n"
            f"{self.points:,} points compared: Python raised an error at {self.errors:,}, "
            f"and the trace left {self.handed_back:,} others to Python\n"
            f"{self.never_run:,} further programs raised an error at every point"
        )


def points(seed):
    """Return times and states. Some lie exactly on the thresholds that the programs use."""
    rng = np.random.default_rng(seed)
    times, states = rng.uniform(0, 10, POINTS), rng.uniform(-0.4, 1.8, (POINTS, 3))
    times[:4] = rng.integers(0, 20, 4) / 2
    times[4:6] = rng.integers(0, 100, 2) / 10
    states[2:8] = np.where(rng.random((6, 3)) < 0.5, rng.choice([0, 0.5, 1], (6, 3)), states[2:8])
    return times, states


def in_python(function, t, y):
    """Return the slopes followed by the state as the function leaves it, or None for an error."""
    y = y.copy()
    try:
        slopes = np.asarray(function(t, y))
    except Exception:
        return None
    return np.concatenate([slopes.astype(float).ravel(), y])


def fresh_library():
    library = {"__name__": "random_program"}
    exec(_LIBRARY, library)
    return library


_LIBRARY = compile(random_programs.LIBRARY, "random_library.py", "exec")


def data_of(library):
    arrays = (library[name].tobytes() for name in ("A", "R", "EATS", "TABLE"))
    return *arrays, repr(library["WET"]), repr(library["DRY"])


def agree(ours, theirs):
    size = max(1.0, np.abs(theirs[np.isfinite(theirs)]).max(initial=0))
    close = np.abs(ours - theirs) <= TOLERANCE * size
    return (close | ~(np.isfinite(ours) | np.isfinite(theirs))).all()


def check(seed, report, library):
    """Add one program to the report."""
    exec(compile(random_programs.program(seed), "random_program.py", "exec"), library)
    function, data = library["f"], data_of(library)
    try:
        equations = transcribe(Function(function), 3, rewriting=True)
    except Unrecordable as refusal:
        equations, reason = None, str(refusal)
    except Exception as error:
        equations, reason = None, "crashes the compiler"
        report.mismatches[seed] = f"compiling raised {error!r}"
    if data_of(library) != data:
        report.mismatches[seed] = "tracing changed the program's data"
    times, states = points(seed)
    expected = [in_python(function, t, y) for t, y in zip(times, states, strict=True)]
    if all(theirs is None for theirs in expected) and equations is None:
        report.never_run += 1
        return
    report.programs += 1
    if equations is None:
        report.refusals[reason] += 1
        return
    report.compiled += 1
    if data_of(library) != data:
        report.mismatches[seed] = "the program changes its data, and was compiled"
    rows, sizes = equations.evaluator().table(times, states), equations.program.sizes
    for t, y, row, theirs in zip(times, states, rows, expected, strict=True):
        slopes = row[: sizes.slopes]
        ours = np.concatenate([slopes, row[-3:] if sizes.rewritten else y])
        report.points += 1
        if theirs is None:
            report.errors += 1
            right = np.isnan(slopes).all()
        else:
            right = ours.shape == theirs.shape and agree(ours, theirs)
            if not right and np.isnan(slopes).all():
                report.handed_back += 1
                right = True
        if not right:
            found = f"the trace gives {ours}, and Python {'an error' if theirs is None else theirs}"
            report.mismatches[seed] = f"at t = {float(t)!r} and y = {y.tolist()} {found}"


def fuzz(programs, first_seed=0):
    """Check programs of consecutive seeds, until so many have run in Python."""
    report, seed, library = Report(), first_seed, fresh_library()
    data, start = data_of(library), time.process_time()
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while report.programs < programs:
            check(seed, report, library)
            if data_of(library) != data:
                library = fresh_library()
            seed += 1
    report.seconds = time.process_time() - start
    return report


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    options = parser.parse_args()
    starts = range(0, options.programs, _BATCH)
    counts = [min(_BATCH, options.programs - start) for start in starts]
    # Each batch has twice the seeds that it needs, since a few programs never run.
    seeds = [options.first_seed + 2 * start for start in starts]
    report = Report()
    with ProcessPoolExecutor(options.processes) as pool:
        for part in pool.map(fuzz, counts, seeds):
            for seed, mismatch in part.mismatches.items():
                print(f"Seed {seed}: {mismatch}\n{random_programs.program(seed)}", flush=True)
            report.add(part)
            if report.programs % (10 * _BATCH) == 0 and report.programs < options.programs:
                print(f"{report.programs:,} programs so far", flush=True)
    print("The commonest reasons not to compile:")
    for reason, count in report.refusals.most_common(12):
        print(f"{count:8,}  it {reason}")
    print(f"{report}\n{report.seconds:.0f} s of CPU")
    return 1 if report.mismatches or report.compiled < 0.8 * report.programs else 0


if __name__ == "__main__":
    sys.exit(main())
