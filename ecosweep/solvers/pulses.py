"""Makes sure that no step passes over a pulse in time, without changing the steps otherwise.

A *switch* is a time at which one of the program's marks changes (see `running.outputs`). A step
ends at each switch where the right-hand side jumps. The other switches are kinks and peaks, which
the solver's own error control deals with, unless one is far narrower than the step around it. That
is tested after the solve, which is then repeated with a step ending at every switch.

Times here are those of the program, which always increase.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ecosweep.solvers.engines import choice
from ecosweep.solvers.equations import Equations, say_once
from ecosweep.solvers.parts import Ending, Part
from ecosweep.solvers.problem import Problem
from ecosweep.solvers.running.job import NO_STOPS
from ecosweep.solvers.running.mark_scan import MarkScan

_FIRST_BATCH, _FEW = 256, 2000
_MOST_SWITCHES, _USUAL_MARKS = 1e6, 32
_SAME_TIME = 4000
"""Switches within so many floats of each other count as one."""
_DISTANCES, _LEAST_RATIO = np.array([0.27, 0.47, 0.81]), 0.7
"""The distances at which a forcing is probed, as shares of a step, and how alike its bends are."""
_MOST_VALUES = 200_000


def solve(problem: Problem, equations: Equations) -> Part:
    if not equations.program.sizes.marks:
        return choice.run(problem, equations, NO_STOPS)
    switches, stop_at_all = _Switches(problem, equations), False
    while True:
        # A terminal event may come long before the end, so the span is tried in growing windows.
        window = problem if switches.complete else problem.until(problem.sign * switches.reached)
        stopping = switches.jumps | stop_at_all
        if not stopping.all():
            window = dataclasses.replace(window, needs_steps=True)
        part = choice.run(window, equations, switches.times[stopping])
        if window.needs_steps and switches.any_passed_over(problem.sign * np.asarray(part.steps)):
            stop_at_all = True
        elif switches.complete or part.ending != Ending.ARRIVED:
            return part
        else:
            switches.find_more()


class _Switches:
    def __init__(self, problem: Problem, equations: Equations) -> None:
        self._problem, self._equations = problem, equations
        self._start, self._end = problem.sign * problem.start, problem.sign * problem.end
        self._scan = MarkScan(equations.program, equations.data, self._start, self._end)
        self._most = _MOST_SWITCHES / max(1, equations.program.sizes.marks / _USUAL_MARKS)
        self._found = NO_STOPS
        self.times, self.jumps, self.complete = NO_STOPS, np.empty(0, bool), False
        """A row for each switch, with the times just before and after it; and which are jumps."""
        self.find_more()

    @property
    def reached(self) -> float:
        return self._scan.reached

    def find_more(self) -> None:
        """Find them all, unless the problem may end early and they are many."""
        self._find_batch()
        while not self.complete and not (self._problem.may_end_early and self._expected() > _FEW):
            self._find_batch()
        self.times = self._merged()
        known = self.jumps[: min(len(self.jumps), len(self.times))]
        self.jumps = np.concatenate([known, self._are_jumps(self.times[len(known) :])])

    def _expected(self) -> float:
        return len(self._found) * (self._end - self._start) / (self.reached - self._start)

    def _find_batch(self) -> None:
        wanted = _FIRST_BATCH + 3 * len(self._found)
        new = self._scan.find(wanted)
        self._found = np.concatenate([self._found, new])
        self.complete = self.reached >= self._end
        expected = float(len(self._found))
        if expected > _FEW and not self._problem.may_end_early:
            expected = self._expected()
        if expected > self._most:
            self._found, self.complete = NO_STOPS, True
            text = (
                "this function turns or switches in time too often to stop at each, so its steps "
                "can pass over a short pulse. Give `max_step` if it has one."
            )
            say_once(self._problem.slopes.place, "too many switches", text)

    def _merged(self) -> np.ndarray:
        """Join switches that coincide. Drop those at either end, where no step can be cut."""
        if not len(self._found):
            return NO_STOPS
        before, after = self._found.T
        near = _SAME_TIME * _resolution(self._found)
        apart = before[1:] - after[:-1] > near[1:]
        first, last = np.append(True, apart), np.append(apart, True)
        inside = (before[first] - self._start > near[first]) & (
            self._end - after[last] > near[last]
        )
        inside[-1] &= self.complete  # The next switch to be found may coincide with it.
        return np.column_stack([before[first], after[last]])[inside]

    def _are_jumps(self, times: np.ndarray) -> np.ndarray:
        """Test the forcings, and then the slopes, since the two arms of an `if` may meet."""
        y = self._problem.y
        jumps = self._jumps_in("forcings", times, y)
        if jumps.any():
            # A zero in the first state could hide a jump.
            shifted = y + 0.01 * (abs(y).max() or 1) * (1 + np.sin(np.arange(len(y))) ** 2)
            candidates = np.flatnonzero(jumps)
            hidden = candidates[~self._jumps_in("slopes", times[candidates], y)]
            jumps[hidden] = self._jumps_in("slopes", times[hidden], shifted)
        return jumps

    def _jumps_in(self, routine: str, times: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return where a value changes more across a switch than over far longer beside it."""
        beside = _SAME_TIME / 4 * _resolution(times)
        probes = np.column_stack([times[:, 0] - beside, times, times[:, 1] + beside])
        found = [np.empty(0, bool)]
        for early, before, after, late in self._tables(routine, probes, y):
            with np.errstate(invalid="ignore"):
                usual = abs(before - early) + abs(late - after) + 1e-12 * abs(before)
                jump = (abs(after - before) > usual) | (np.isnan(before) != np.isnan(after))
            found.append(jump.any(axis=1))
        return np.concatenate(found)

    def any_passed_over(self, steps: np.ndarray) -> bool:
        """Return whether a forcing has a feature that is much narrower than the step around it.

        The second difference about a switch grows with the square of the distance if the forcing is
        smooth, and with the distance at a kink. At a narrow pulse it stays the same.
        """
        times = self.times[(self.times[:, 1] < steps[-1]) & ~self.jumps]
        if not len(times):
            return False
        step = np.searchsorted(steps, times[:, 1])
        jumps = np.vstack([[self._start] * 2, self.times[self.jumps], [self._end] * 2])
        segment = np.searchsorted(jumps[:, 0], times[:, 1])
        room = np.minimum(times[:, 0] - jumps[segment - 1, 1], jumps[segment, 0] - times[:, 1])
        reach = np.minimum(steps[step] - steps[step - 1], room)[:, None] * _DISTANCES
        probes = np.hstack([times, times[:, :1] - reach, times[:, 1:] + reach])
        for values in self._tables("forcings", probes, self._problem.y):
            with np.errstate(all="ignore"):
                bends = values[0] + values[1] - values[2:5] - values[5:]
                ratios = bends[:2] / bends[2]
                level = ((ratios > _LEAST_RATIO) & (ratios < 1 / _LEAST_RATIO)).all(axis=0)
                least = 0.05 * np.ptp(values, axis=0) + 1e-9 * abs(values).max(axis=0)
                if (level & (abs(bends[0]) > least)).any():
                    return True
        return False

    def _tables(self, routine: str, times: np.ndarray, y: np.ndarray) -> Iterator[np.ndarray]:
        """Yield a routine's values for a few rows of `times` at once, by column, row and value."""
        evaluator = self._equations.evaluator(routine)
        rows = math.ceil(_MOST_VALUES / max(evaluator.size, 1))
        for first in range(0, len(times), rows):
            block = times[first : first + rows].T
            table = evaluator.table(block.ravel(), y)[:, : evaluator.size]
            yield table.reshape(*block.shape, evaluator.size)


def _resolution(times: np.ndarray) -> np.ndarray:
    """Return how closely the time of each switch is known."""
    return np.maximum(np.spacing(abs(times[:, 1])), times[:, 1] - times[:, 0])
