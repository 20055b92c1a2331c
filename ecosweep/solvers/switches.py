"""Finds the switches of a traced function: the times where a pulse could begin, end or peak.

They are the times at which one of its marks changes (see `running.outputs`), and the peaks of its
forcings between those. Times here are those of the program, which always increase.
"""

import math
from collections.abc import Iterator

import numpy as np

from ecosweep.solvers.equations import Equations, say_once
from ecosweep.solvers.problem import Problem
from ecosweep.solvers.running.job import NO_STOPS
from ecosweep.solvers.running.mark_scan import MarkScan

_FIRST_BATCH, _FEW = 256, 2000
_MOST_SWITCHES, _USUAL_MARKS = 1e6, 32
_SAME_TIME = 4000
"""Switches within so many floats of each other count as one."""
_FEW_PEAKS, _ROUNDS = 200, 7
_MOST_VALUES = 50_000


class Switches:
    def __init__(self, problem: Problem, equations: Equations) -> None:
        self._problem, self._equations = problem, equations
        self.start, self.end = problem.sign * problem.start, problem.sign * problem.end
        self._scan = MarkScan(equations.program, equations.data, self.start, self.end)
        self._most = _MOST_SWITCHES / max(1, equations.program.sizes.marks / _USUAL_MARKS)
        self._found, self._searching = NO_STOPS, True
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
        marked = self._merged()
        peaks = self._peaks_between(marked) if self._searching else np.empty(0)
        times = np.concatenate([marked, _around(peaks)])
        jumps = np.concatenate([self._are_jumps(marked), np.zeros(len(peaks), bool)])
        order = np.argsort(times[:, 0])
        self.times, self.jumps = times[order], jumps[order]

    def _expected(self) -> float:
        return len(self._found) * (self.end - self.start) / (self.reached - self.start)

    def _find_batch(self) -> None:
        wanted = _FIRST_BATCH + 3 * len(self._found)
        new = self._scan.find(wanted)
        self._found = np.concatenate([self._found, new])
        self.complete = self.reached >= self.end
        expected = float(len(self._found))
        if expected > _FEW and not self._problem.may_end_early:
            expected = self._expected()
        if expected > self._most:
            self._found, self.complete, self._searching = NO_STOPS, True, False
            text = (
                "this function turns or switches in time too often to stop at each, so its steps "
                "can pass over a short pulse. Give `max_step` if it has one."
            )
            say_once(self._problem.slopes.place, "too many switches", text)

    def _merged(self) -> np.ndarray:
        """Join switches that coincide. One that coincides with the start is dropped."""
        if not len(self._found):
            return NO_STOPS
        before, after = self._found.T
        near = _SAME_TIME * _resolution(self._found)
        apart = before[1:] - after[:-1] > near[1:]
        first, last = np.append(True, apart), np.append(apart, True)
        times = np.column_stack([before[first], after[last]])
        times[self.end - times[:, 1] < near[last], 1] = self.end
        kept = times[:, 0] - self.start > near[first]
        kept[-1] &= self.complete  # The next switch to be found may coincide with it.
        return times[kept]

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
        for early, before, after, late in self.tables(routine, probes, y):
            with np.errstate(invalid="ignore"):
                usual = abs(before - early) + np.fmax(abs(late - after), 1e-12 * abs(before))
                jump = (abs(after - before) > usual) | (np.isnan(before) != np.isnan(after))
            found.append(jump.any(axis=1))
        return np.concatenate(found)

    def _peaks_between(self, marked: np.ndarray) -> np.ndarray:
        """Return the times at which a forcing is higher or lower than at the marks on either side.

        A dose that rises from zero and decays again peaks soon after its mark. So the probes crowd
        towards both ends of each gap.
        """
        low = np.append(self.start, marked[:, 1])
        high = np.append(marked[:, 0], self.end if self.complete else self._found[-1, 0])
        near = 4.0 ** -np.arange(self._depth(low), 0, -1)
        shares = np.concatenate([[1e-13], near, [0.5], 1 - near[::-1], [1 - 1e-13]])
        finite = np.isfinite(high)
        low, high = low[finite], high[finite]
        probes = np.minimum(low[:, None] + (high - low)[:, None] * shares, high[:, None])
        found, done = [np.empty((4, 0), int)], 0
        for values in self.tables("forcings", probes, self._problem.y):
            values = np.where(np.isfinite(values), values, 0.0)
            noise = 1e-9 * abs(values).max(axis=0)
            for sign in (1, -1):
                signed = sign * values
                rise = signed.max(axis=0) - np.maximum(signed[0], signed[-1])
                gaps, forcings = np.nonzero(rise > noise)
                best = signed[:, gaps, forcings].argmax(axis=0)
                found.append(np.array([done + gaps, best, forcings, np.full_like(best, sign)]))
            done += values.shape[1]
        gaps, best, forcings, signs = np.hstack(found)
        times = probes[gaps, best]
        if 0 < len(times) < _FEW_PEAKS:
            times = self._close_in(probes[gaps, best - 1], probes[gaps, best + 1], forcings, signs)
        room = np.minimum(times - low[gaps], high[gaps] - times)
        times = np.sort(times[room > _SAME_TIME * np.spacing(abs(times))])
        return times[np.diff(times, prepend=-np.inf) > 1e-7 * abs(times)]

    def with_feet(self) -> np.ndarray:
        """Return the switches, and the times beside them at which a narrow pulse has died down.

        A long step that only ends on a peak can pass the error test of a high order by chance.
        """
        if not len(self.times):
            return self.times
        low = np.append(self.start, self.times[:, 1])
        high = np.append(self.times[:, 0], self.end if self.complete else low[-1])
        high = np.where(np.isfinite(high), high, low)
        shares = np.concatenate([[1e-13], 2.0 ** -np.arange(self._depth(low) * 2, 0, -1)])
        feet = []
        for near, far in ((low, high), (high, low)):
            probes, done = near[:, None] + (far - near)[:, None] * shares, 0
            for values in self.tables("forcings", probes, self._problem.y):
                with np.errstate(invalid="ignore"):
                    change = abs(values - values[0])
                    foot = (change >= 0.9 * change[-1]).argmax(axis=0)
                    level = abs(change[-2] - change[-1]) < 0.1 * change[-1]
                    narrow = level & (change[-1] > 1e-9 * abs(values[0]))
                gaps, forcings = np.nonzero(narrow)
                times = probes[done + gaps, foot[gaps, forcings]]
                feet.append(
                    times[abs(times - near[done + gaps]) > _SAME_TIME * np.spacing(abs(times))]
                )
                done += values.shape[1]
        times = np.concatenate([self.times, _around(np.unique(np.concatenate(feet)))])
        return times[np.argsort(times[:, 0])]

    def _depth(self, gaps: np.ndarray) -> int:
        """Return how many times the probes get four times closer to the end of a gap."""
        return 20 if len(gaps) < _FEW_PEAKS else 8

    def _close_in(
        self, low: np.ndarray, high: np.ndarray, forcings: np.ndarray, signs: np.ndarray
    ) -> np.ndarray:
        """Return the time of each peak, given times on either side of it."""
        each, evaluator = np.arange(len(low)), self._equations.evaluator("forcings")
        for _ in range(_ROUNDS):
            grid = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, 17)
            table = evaluator.table(grid.ravel(), self._problem.y).reshape(*grid.shape, -1)
            best = 1 + (signs[:, None] * table[each, 1:-1, forcings]).argmax(axis=1)
            low, high = grid[each, best - 1], grid[each, best + 1]
        return (low + high) / 2

    def tables(self, routine: str, times: np.ndarray, y: np.ndarray) -> Iterator[np.ndarray]:
        """Yield a routine's values for a few rows of `times` at once, by column, row and value."""
        evaluator = self._equations.evaluator(routine)
        rows = math.ceil(_MOST_VALUES / max(evaluator.size, 1))
        for first in range(0, len(times), rows):
            block = times[first : first + rows].T
            table = evaluator.table(block.ravel(), y)[:, : evaluator.size]
            yield table.reshape(*block.shape, evaluator.size)


def _around(times: np.ndarray) -> np.ndarray:
    return np.column_stack([np.nextafter(times, -np.inf), times])


def _resolution(times: np.ndarray) -> np.ndarray:
    """Return how closely the time of each switch is known."""
    return np.maximum(np.spacing(abs(times[:, 1])), times[:, 1] - times[:, 0])
