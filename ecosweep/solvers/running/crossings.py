"""Writes the code that finds events within the steps of the explicit kernel.

As in SciPy, an event happens in a step if its function has changed sign between the two ends, or
is zero at either. A function that crosses zero and comes back within one step is caught by taking
that step again, shorter, so that the crossing is seen at the end of a real step.
"""

import math
from collections.abc import Callable
from typing import Any

from ecosweep.numerics.emit import Code, Memory, Value, Variable, minimum, where
from ecosweep.solvers.running.job import NEAR_MISS, PARTS
from ecosweep.solvers.running.lanes import Lanes

Interpolate = Callable[[Value], None]
"""Writes the code that puts the state at a time in the vector `x`."""

_HALVINGS, _SEARCHES = 70, 24


class Crossings:
    def __init__(self, code: Code, lanes: Lanes, x: Memory) -> None:
        self.code, self.lanes, self.job, self.x = code, lanes, lanes.job, x
        self.count, at = lanes.sizes.events, lanes.at
        self.rtol, self.atol = lanes.memory + at.rtol, lanes.memory + at.atol
        self.g, self.direction, self.lives = (
            lanes.memory + offset for offset in (at.g, at.direction, at.lives)
        )
        with_flags = self.count + lanes.sizes.event_flags
        self.g_end, self.g_now = lanes.take(with_flags), lanes.take(with_flags)
        self.depth, self.deepest, self.returned, self.roots = map(lanes.take, [self.count] * 4)
        self.past = lanes.take((PARTS + 1) * self.count)
        """How far each function is past zero, at each of the evenly spaced times in a step."""

    def begin(self, first: Value, resumed: Value, t: Value, y: Memory) -> None:
        """Take the first values. A zero at a stop has been counted by the step that ended there."""
        with self.code.when(self.count > 0):
            self.lanes.watched_events(first, t, y, self.g_now)
            for i in self._each():
                g = where(first, self.g_now[i], self.g[i])
                self.g[i] = where(resumed & (g == 0), math.nan, g)

    def first_excursion(
        self, mask: Value, until: Value, end: Memory, interpolate: Interpolate
    ) -> Value:
        """Return the share of the step at which a function is past zero, to come back later.

        It is 1 if there is no such excursion that is larger than the tolerance.
        """
        code, t = self.code, self.job.t
        self.lanes.watched_events(mask, until, end, self.g_end)
        for i in self._each():
            self.depth[i], self.deepest[i], self.returned[i] = 0.0, 1.0, 0.0
            self.past[i] = -abs(self.g[i])
        for part in code.range(PARTS - 1, unroll=0):
            share = code.counted(part + 1) / PARTS
            self._evaluate(t + share * (until - t), interpolate)
            self._follow_excursions(self.g_now, part + 1, share)
        self._follow_excursions(self.g_end, PARTS, code.lanes(1))
        first = Variable(code.lanes(1))
        for i in self._each():
            self._look_between_samples(i, mask & (self.depth[i] == 0), until, interpolate)
            with code.when(returned := mask & (self.returned[i] != 0)):
                noise = self._tolerance(i, t + self.deepest[i] * (until - t), interpolate)
                real = returned & (self.depth[i] > noise)
                first.set(where(real, minimum(first, self.deepest[i]), first))
        return first

    def _past_zero(self, event: Any, value: Value) -> Value:
        return where(self.g[event] > 0, -value, where(self.g[event] < 0, value, 0.0))

    def _look_between_samples(
        self, event: Any, mask: Value, until: Value, interpolate: Interpolate
    ) -> None:
        """Search for the extreme where a parabola through three samples comes close to zero."""
        code, t = self.code, self.job.t
        closest, centre = Variable(code.lanes(0)), Variable(code.lanes(0))
        for part in code.range(PARTS - 1, unroll=0):
            a, b, c = (self.past[(part + k) * self.count + event] for k in range(3))
            bend, slope = 2 * b - a - c, 0.5 * (c - a)
            with code.when(turns := mask & (abs(slope) < bend)):
                reach = b + 0.5 * slope * slope / bend + NEAR_MISS * bend
                centre.set(where(turns & (reach > closest), code.counted(part + 1), centre))
                closest.set(where(turns & (reach > closest), reach, closest))

        def past_at(share: Value) -> Value:
            self._evaluate(t + share * (until - t), interpolate)
            return self._past_zero(event, self.g_now[event])

        with code.when(near := closest > 0):
            low, high = Variable((centre - 1) / PARTS), Variable((centre + 1) / PARTS)
            depth = Variable(closest)
            for _ in code.range(_SEARCHES, unroll=0):
                left, right = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
                depth.set(past_at(left))
                rising = past_at(right) > depth
                low.set(where(rising, left, low))
                high.set(where(rising, high, right))
            found = near & (depth > 0)
            self.depth[event] = where(found, depth, self.depth[event])
            self.deepest[event] = where(found, 0.5 * (low + high), self.deepest[event])
            self.returned[event] = where(found, 1.0, self.returned[event])

    def _follow_excursions(self, now: Memory, part: Any, share: Value) -> None:
        for i in self._each():
            self.past[part * self.count + i] = past = self._past_zero(i, now[i])
            deeper = (past > self.depth[i]) & (self.returned[i] == 0)
            self.returned[i] = where((past < 0) & (self.depth[i] > 0), 1.0, self.returned[i])
            self.deepest[i] = where(deeper, share, self.deepest[i])
            self.depth[i] = where(deeper, past, self.depth[i])

    def _tolerance(self, event: Any, t: Value, interpolate: Interpolate) -> Value:
        """Return how far the errors that are allowed in the variables could move a function."""
        self._evaluate(t, interpolate)
        value, total = self.g_now[event], Variable(self.code.lanes(0))
        for j in self.code.range(self.lanes.sizes.slopes, unroll=0):
            before = self.x[j]
            self.x[j] = before + self.atol[j] + self.rtol[j] * abs(before)
            self.lanes.events(t, self.x, self.g_now)
            total.set(total + abs(self.g_now[event] - value))
            self.x[j] = before
        return total

    def locate(self, good: Value, until: Value, interpolate: Interpolate) -> tuple[Value, Value]:
        """Log the events of a step. Return where there are any, and the time of a terminal one."""
        code = self.code
        crossed, ending = Variable(good.like(False)), Variable(code.lanes(math.inf))
        for i in self._each():
            old, new, direction = self.g[i], self.g_end[i], self.direction[i]
            up = (old <= 0) & (new >= 0) & (direction >= 0)
            down = (old >= 0) & (new <= 0) & (direction <= 0)
            self.roots[i] = math.inf
            with code.when(active := good & (up | down)):
                root = self._root(i, active & (old != 0) & (new != 0), until, interpolate)
                self.roots[i] = where(active, where(old == 0, self.job.t, root), math.inf)
                ending.set(where(self.lives[i] <= 1, minimum(ending, self.roots[i]), ending))
                crossed.set(crossed | active)
            self.g[i] = where(good, new, old)
        for i in self._each():
            with code.when(fired := (self.roots[i] < math.inf) & (self.roots[i] <= ending)):
                interpolate(self.roots[i])
                self.lanes.log(fired, code.counted(i), self.roots[i], self.x)
                self.lives[i] = self.lives[i] - fired.number()
        return crossed, ending

    def _root(self, event: Any, mask: Value, until: Value, interpolate: Interpolate) -> Value:
        """Bisect the step. Lanes outside the mask get its end."""
        before, after = Variable(self.job.t), Variable(until)
        count = Variable(self.code.integer(0))

        def middle() -> Value:
            return 0.5 * before + 0.5 * after

        def is_open() -> Value:
            patient = self.code.counted(count) < _HALVINGS
            return mask & patient & (before < middle()) & (middle() < after)

        for _ in self.code.repeat(is_open):
            t, searching = middle(), is_open()
            self._evaluate(t, interpolate)
            passed = where(self.g[event] > 0, -self.g_now[event], self.g_now[event]) >= 0
            before.set(where(searching & ~passed, t, before))
            after.set(where(searching & passed, t, after))
            count.set(count + 1)
        return after

    def _evaluate(self, t: Value, interpolate: Interpolate) -> None:
        interpolate(t)
        self.lanes.events(t, self.x, self.g_now)

    def _each(self) -> Any:
        return self.code.range(self.count, unroll=1)
