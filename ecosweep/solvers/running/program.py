"""What is worked out once for all the calls that have one script."""

import functools
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ecosweep.solvers.recording.tape import TIME, Script
from ecosweep.solvers.running.operations import NAMES, cost
from ecosweep.solvers.running.outputs import ROUTINES, Sizes, outputs_of
from ecosweep.solvers.running.runs import Run, needed, renumber, runs_of

BLOCK = 8
"""The interpreter takes so many elements of a run at once, and so may pass its end."""


class Routine(NamedTuple):
    """A function of the time and the state."""

    runs: list[Run]
    outputs: list[int]

    def encoded(self) -> list[int]:
        """For `routines.interpret`."""
        words = [len(self.runs), len(self.outputs)]
        for run in self.runs:
            operands = [*run.operands, *[(0, 0)] * (3 - len(run.operands))]
            words += [NAMES.index(run.name), run.first, run.count, *sum(operands, ())]
        return words + self.outputs


class Program:
    def __init__(self, script: Script) -> None:
        script, slots, sizes = outputs_of(script)
        places = renumber(script)
        time, runs = places.item(TIME), list(runs_of(script, places))
        self.n, self.slots = script.n, script.size + BLOCK
        outputs = [places[slots[name]].tolist() for name in ROUTINES]
        self.routines = [Routine(needed(runs, each, self.slots), each) for each in outputs]
        self.sizes = Sizes._make([*sizes, time])

        words = [[time, self.n, *routine.encoded()] for routine in self.routines]
        starts = np.cumsum([len(self.sizes) + len(words), *map(len, words)])[:-1].tolist()
        self.table = np.array([*self.sizes, *starts, *(word for each in words for word in each)])
        """The sizes, where each routine starts in this table, and the routines."""
        self.address = self.table.ctypes.data
        self.addresses = {r: self.address + 8 * at for r, at in zip(ROUTINES, starts, strict=True)}

        # Nanoseconds for one slope, roughly.
        runs = self.routines[0].runs
        blocks = sum(math.ceil(run.count / BLOCK) * _pace(run) for run in runs)
        self.interpreted = 25 + 3 * self.n + len(runs) + blocks
        self.unrolled = 15 + 1.5 * self.n + 0.2 * sum(run.count * cost(run.name) for run in runs)
        # NumPy hands long runs to BLAS, which is a little quicker at them than the interpreter.
        self.in_python = 1000 + 0.8 * blocks + sum(400 if e[2] else 60 for e in script.entries)
        self.length = sum(run.count for routine in self.routines for run in routine.runs)
        self.kernels: dict[tuple[str, int], Any] = {}
        """Its own, by method and width."""
        self.spent: defaultdict[tuple[str, int], float] = defaultdict(float)
        """The nanoseconds on the interpreter that each would have replaced."""


def _pace(run: Run) -> float:
    return 0.8 if run.name == "fma" else 2.5 + 0.15 * cost(run.name)


program_of = functools.lru_cache(64)(Program)
