"""What is worked out once for all the calls that have one script."""

import functools
from collections import defaultdict
from typing import Any

import numpy as np

from ecosweep.solvers.recording.tape import Script
from ecosweep.solvers.running import estimates
from ecosweep.solvers.running.fusion import Fusion
from ecosweep.solvers.running.instructions import Routine, Single, needed
from ecosweep.solvers.running.interpreter import encode
from ecosweep.solvers.running.lowering import Lowering
from ecosweep.solvers.running.outputs import ROUTINES, Sizes, outputs_of

# These keep the time to compile within a second or two.
_LONGEST_UNROLLED = 3000
_MOST_LOOPS = 300

_LONGEST_WIDE = 120
"""Such short routines leave the processor waiting unless they have twice the lanes."""
_MOST_DATA_IN_LANES = 30_000
_MOST_ON_STACK = 100_000
_LEAST_GAIN = 1.2
"""How many times as fast as the interpreter a kernel must be, to be worth compiling."""


class Program:
    def __init__(self, script: Script) -> None:
        longer, slots, sizes = outputs_of(script)
        lowering = Lowering(longer)
        self.n, self.slots = script.n, lowering.slots
        self.sizes = Sizes._make([*sizes, lowering.time])
        self.routines: list[Routine] = []
        for name in ROUTINES:
            outputs = lowering.places[slots[name]].tolist()
            instructions = needed(lowering.instructions, outputs, self.slots)
            self.routines.append(Routine(instructions, outputs, self.n))

        tables = [encode(routine, lowering.time).view(np.int64) for routine in self.routines]
        starts = np.cumsum([len(self.sizes) + len(tables), *map(len, tables)])[:-1].tolist()
        self.table = np.concatenate([self.sizes, starts, *tables])
        """The sizes, where each routine starts in this table, and the routines."""
        self.address = self.table.ctypes.data
        self.addresses = {r: self.address + 8 * at for r, at in zip(ROUTINES, starts, strict=True)}

        self.length = sum(map(estimates.length, self.routines))
        """How many operations the routines have when they are unrolled."""
        self.interpreted = estimates.interpreted(self.routines[0])
        """The nanoseconds for one evaluation of the slopes by the interpreter."""
        self.in_python = estimates.in_python(script)
        """The same for the user's own function."""
        self.kernels: dict[tuple[str, int], Any] = {}
        """Its own, by method and width."""
        self.spent: defaultdict[tuple[str, int], float] = defaultdict(float)
        """The nanoseconds on the interpreter that each would have replaced."""

    @functools.cached_property
    def unrolled(self) -> float:
        """The nanoseconds for one evaluation in its own kernel for one system, if it can have one.

        Otherwise it is the interpreter's figure.
        """
        if not all(_can_compile(routine, self.sizes.data) for routine in self.routines):
            return self.interpreted
        slopes = self.routines[0]
        if estimates.keeps_loops(slopes):
            return estimates.with_loops(slopes)
        return estimates.unrolled(slopes, 1)

    @functools.cached_property
    def in_lanes(self) -> float:
        """The nanoseconds for one evaluation of eight systems, each in its own lane."""
        return estimates.unrolled(self.routines[0], 8)

    def best_width(self, jobs: int) -> int:
        """Return the lanes of the best kernel for so many jobs. 0 stands for the interpreter."""
        if self.length <= _LONGEST_WIDE and self.sizes.data <= _MOST_DATA_IN_LANES:
            return 1 if jobs <= 2 else 16
        # A solver's own work for each evaluation, which eight lanes do in about twice the time.
        stepping = 20 + 1.5 * self.n
        times = {0: (self.interpreted + stepping) / _LEAST_GAIN, 1: self.unrolled + stepping}
        if self.length <= _LONGEST_UNROLLED and self.sizes.data <= _MOST_DATA_IN_LANES:
            times[8] = (self.in_lanes + 2 * stepping) / min(jobs, 8)
        return min(times, key=times.__getitem__)


def _can_compile(routine: Routine, time: int) -> bool:
    """Say whether a routine for one system is small enough to compile."""
    singles = sum(isinstance(each, Single) for each in routine.instructions)
    if singles > _LONGEST_UNROLLED or len(routine.instructions) - singles > _MOST_LOOPS:
        return False
    if not estimates.keeps_loops(routine):
        return estimates.length(routine) <= _LONGEST_UNROLLED
    ends = [each.first + each.size for each in routine.instructions]
    most = max(ends, default=time) - time + routine.variables
    return most <= _MOST_ON_STACK or Fusion(routine, time).room <= _MOST_ON_STACK


program_of = functools.lru_cache(64)(Program)
