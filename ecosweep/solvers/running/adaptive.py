"""Writes the kernel that follows many systems with steps of their own, one to a lane.

The first step and the control of the rest are those of Hairer, Nørsett & Wanner (1993, II.4), as
in SciPy. The test for stiffness is that of Hairer & Wanner (1996, IV.2).
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from ecosweep.numerics import formulas, machine
from ecosweep.numerics.emit import Code, Memory, Value, Variable, fma, maximum, minimum, sqrt, where
from ecosweep.numerics.runge_kutta import Step, interpolate, tableau
from ecosweep.solvers.running.job import PARTS, PIECE, STEP, TERMS, Keep, Status
from ecosweep.solvers.running.lanes import Lanes, Special

_STABLE = {"RK45": 3.25, "DOP853": 6.1}
"""The greatest step, in units of the fastest time scale."""
_DAMPED, _FADING = 0.7, 0.9
"""Steps grow to this share of it. A fast mode that has died out of sight is slowly forgotten."""
_WILD = 2e4
"""Past the edge of stability, the interpolant can be a thousand times worse than the step's end.
Its error is then about a thousandth of its highest term, which may be so many tolerances."""
_STIFF_STEPS = 100
_SOME_LANDMARKS, _MOST_LANDMARKS = 3000, 1e6
_HALVINGS = 70


def write(module: ir.Module, method: str, width: int, special: Special) -> None:
    with machine.entry(module, 6, width) as (code, arguments):
        lanes = Lanes(code, arguments, special)
        stepper = _Stepper(code, lanes, method)
        for running in lanes.steps():
            stepper.try_a_step(running)
            lanes.pause_if_full()


class _Stepper:
    def __init__(self, code: Code, lanes: Lanes, method: str) -> None:
        self.code, self.lanes, self.job, self.name = code, lanes, lanes.job, method
        self.method, self.sizes, self.n = tableau(method), lanes.sizes, lanes.sizes.slopes
        self.y, self.slope, self.rtol, self.atol, self.g, self.direction, self.lives = (
            lanes.memory + offset for offset in lanes.at[:7]
        )
        n, marks, events = self.n, self.sizes.marks, self.sizes.events
        self.k, self.terms = lanes.take(16 * n), lanes.take(7 * n)
        self.x, self.proposal, self.weights = map(lanes.take, (n, n, n))
        self.marks, self.other_marks = lanes.take(marks), lanes.take(marks)
        self.zones, self.other_zones = lanes.take(self.sizes.zones), lanes.take(self.sizes.zones)
        self.g_end, self.g_now = lanes.take(events), lanes.take(events)

    def try_a_step(self, running: Value) -> None:
        code, job, n, last = self.code, self.job, self.n, self.method.stages
        with code.when(running & (job.fresh != 0)):
            self._begin(running & (job.fresh != 0))
        t, shortest = job.t, maximum(2e-15 * abs(job.t), 1e-300)
        h = maximum(shortest, minimum(job.h, job.max_step))
        until = minimum(t + h, job.end)
        with code.when(self.sizes.marks > 0):
            self._find_landmark(running & (job.after <= t), until)
        at_landmark = (job.after > t) & (job.after <= until)
        until = where(at_landmark, job.after, until)
        latest = where(at_landmark, job.before, until)

        step = Step(code, self.method, n, self.y, until - t, self.k)
        self._copy(self.k, self.slope)
        self._take_stages(step, range(1, last), latest)
        step.propose(self.proposal)
        self.lanes.slopes(latest, self.proposal, self.k + last * n)
        for i in code.range(n):
            self.weights[i] = 1 / self._scale(i, self.proposal)
        error, reach = step.error(lambda i: self.weights[i]), self._reach(step)
        factor = 0.9 / self._root(error)
        if self.name == "DOP853":  # The other takes just the steps that SciPy's would.
            job.rate = maximum(_FADING * job.rate, reach / step.h)
            job.peak = maximum(job.peak, job.rate)
            reach = job.rate * step.h
            factor = minimum(factor, maximum(1.0, _DAMPED / reach))
            leapt = self._leaps_a_band(latest) & (step.h > 1e6 * shortest)
            wild = self._prepare_interpolant(step, running & (error < 1), until, latest)
            factor = where(leapt | wild, minimum(factor, 0.5), factor)
            error = where(leapt | wild, maximum(error, 1.0), error)
        good = running & (error < 1)
        factor = minimum(maximum(0.2, factor), where(job.rejected != 0, 1.0, 10.0))
        job.h = where(good & at_landmark, h, minimum(h, step.h) * factor)
        job.rejected, job.tries = (~good).number(), job.tries + 1
        stalled = where(error < math.inf, Status.STALLED, Status.UNDEFINED)
        job.status = where(running & ~good & ~(job.h >= shortest), stalled, job.status)

        with code.when(self.sizes.rewritten > 0):
            self._rewrite(good, latest)
        reached = self._report(step, good, until)
        self._copy(self.y, self.proposal, good)
        self._copy(self.slope, self.k + last * n, good)
        job.t, job.fresh = where(good, reached, t), (good & at_landmark).number()
        job.landmarks = job.landmarks + job.fresh
        self._judge(good, reach > 0.5)

    def _begin(self, fresh: Value) -> None:
        """At the start, and after a landmark, where the slope may jump."""
        code, job, k, t = self.code, self.job, self.k, self.job.t
        self.lanes.slopes(t, self.y, k)
        self._copy(self.slope, k, fresh)
        with code.when(first := fresh & (job.tries == 0)):
            self.lanes.events(t, self.y, self.g_now)
            self._copy(self.g, self.g_now, first, self.sizes.events)
            size, pace = self._norm(lambda i: self.y[i]), self._norm(lambda i: k[i])
            trial = where((size < 1e-5) | (pace < 1e-5), 1e-6, 0.01 * size / pace)
            trial = minimum(trial, job.end - t)
            for i in code.range(self.n):
                self.x[i] = self.y[i] + trial * k[i]
            self.lanes.slopes(t + trial, self.x, k + self.n)
            most = maximum(pace, self._norm(lambda i: k[self.n + i] - k[i]) / trial)
            h = where(most <= 1e-15, maximum(1e-6, trial * 1e-3), self._root(0.01 / most))
            job.h = where(first & (job.h == 0), minimum(100 * trial, h), job.h)

    def _find_landmark(self, looking: Value, until: Value) -> None:
        """Notes the two neighbouring times between which a mark first changes, if one does."""

        def changed(t: Value) -> Value:
            self.lanes.marks(t, self.y, self.other_marks)
            found = Variable(looking.like(False))
            for i in self.code.range(self.sizes.marks):
                found.set(found | (abs(self.marks[i] - self.other_marks[i]) > 0))
            return found

        job = self.job
        self.lanes.marks(job.t, self.y, self.marks)
        with self.code.when(found := looking & changed(until)):
            before, after = self._bisect(found, job.t, until, changed)
            job.before, job.after = where(found, before, job.before), where(found, after, job.after)

    def _prepare_interpolant(self, step: Step, good: Value, until: Value, latest: Value) -> Value:
        """Takes its stages if they are needed. Returns where it is too wild for the step to stand,
        which short of NaN does not depend on whether it is needed."""
        risky, wild = good & (self.job.peak * step.h > 1), Variable(good.like(False))
        with self.code.when(needed := risky | (good & self._interpolates(until))):
            self._take_stages(step, range(self.method.stages + 1, len(self.method.nodes)), latest)
            highest = self._sum_of_squares(lambda i: step.highest(i) * self.weights[i])
            wild.set((risky & (highest > _WILD**2)) | (needed & ~(highest < math.inf)))
        return wild

    def _interpolates(self, until: Value) -> Value:
        watched = self.code.counted(self.sizes.events) > 0
        return (self.job.due <= until) | (self.job.keeps == Keep.PIECES) | watched

    def _leaps_a_band(self, t: Value) -> Value:
        found = Variable((t != t).like(False))
        with self.code.when(self.sizes.zones > 0):
            self.lanes.zones(self.job.t, self.y, self.zones)
            self.lanes.zones(t, self.proposal, self.other_zones)
            for i in self.code.range(self.sizes.zones):
                found.set(found | (abs(self.zones[i] - self.other_zones[i]) > 1))
        return found

    def _rewrite(self, good: Value, t: Value) -> None:
        """What the function does to its argument is done to the state, if it only zeroes it."""
        job, new = self.job, self.x
        self.lanes.rewritten(t, self.proposal, new)
        for i in self.code.range(self.n):
            moved = good & (abs(new[i] - self.proposal[i]) * self.weights[i] > 1)
            job.rewrites = where(moved, where(new[i] == 0, job.rewrites - 1, -1.0), job.rewrites)
        self._copy(self.proposal, new)

    def _take_stages(self, step: Step, stages: range, latest: Value) -> None:
        node = Variable(step.h)
        for number in self.code.range(len(stages), unroll=0):
            for stage in self.code.cases(number + stages.start, stages):
                step.advance(stage, self.x)
                node.set(self.method.nodes[stage])
            t = minimum(fma(node, step.h, self.job.t), latest)
            self.lanes.slopes(t, self.x, self.k + (number + stages.start) * self.n)

    def _reach(self, step: Step) -> Value:
        """The step over the longest that is stable, from the two stages at its end."""
        last, weights = self.k + self.method.stages * self.n, self.weights
        slopes = self._sum_of_squares(lambda i: (last[i] - last[i - self.n]) * weights[i])
        states = self._sum_of_squares(lambda i: (self.proposal[i] - self.x[i]) * weights[i])
        return step.h * sqrt(slopes / maximum(states, 1e-300)) * (1 / _STABLE[self.name])

    def _judge(self, good: Value, stiff: Value) -> None:
        job = self.job
        job.stiff = where(good, maximum(0.0, job.stiff + where(stiff, 1.0, -3.0)), job.stiff)
        job.patience = job.patience + where(good & ~stiff, job.credit, 0.0)
        hopeless = (job.stiff > _STIFF_STEPS) & (job.end - job.t > job.h * job.patience)
        expected = job.landmarks * (job.end - job.start) / (job.t - job.start)
        crowded = (job.landmarks > _SOME_LANDMARKS) & (expected > _MOST_LANDMARKS)
        for status, condition in (
            (Status.REWRITTEN, job.rewrites < 0),
            (Status.ARRIVED, job.t >= job.end),
            (Status.STIFF, hopeless),
            (Status.CROWDED, crowded & (expected < math.inf)),
            (Status.EXHAUSTED, job.tries > job.most),
        ):
            job.status = where(
                good & condition & (job.status == Status.RUNNING), status, job.status
            )

    def _report(self, step: Step, good: Value, until: Value) -> Value:
        """Writes out what was asked of a good step. Returns its end, or the event that ends it."""
        code, job, n = self.code, self.job, self.n
        reached = Variable(until)
        with code.when(good & self._interpolates(until)):
            step.fit(self.proposal, self.terms)
            with code.when(dense := good & (job.keeps == Keep.PIECES)):
                self.lanes.log(dense, PIECE, job.t, self.y)
                for k in code.range(TERMS[self.name], unroll=0):
                    self.lanes.log(dense, PIECE, step.h, self.terms + k * n)
            with code.when(self.sizes.events > 0):
                self._watch_events(step, good, reached)
            for _ in self.lanes.samples(good, reached, self.x):
                self._interpolate(step, job.due)
        self.lanes.log(good & (job.keeps != Keep.SAMPLES), STEP, reached, self.proposal)
        return reached

    def _watch_events(self, step: Step, good: Value, reached: Variable) -> None:
        code, job, events, until = self.code, self.job, self.sizes.events, reached + 0
        going, left = Variable(good), Variable(job.t)

        def evaluate(t: Value, out: Memory) -> None:
            self._interpolate(step, t)
            self.lanes.events(t, self.x, out)

        def crossed(i: Any, now: Memory) -> Value:
            """As in SciPy, a function that starts at zero counts as crossing."""
            g, direction = self.g[i], self.direction[i]
            opening = (g == 0) & (left == job.start)
            up = ((g < 0) | opening) & (direction >= 0) & (now[i] >= 0) & (self.g_end[i] >= 0)
            down = ((g > 0) | opening) & (direction <= 0) & (now[i] <= 0) & (self.g_end[i] <= 0)
            return going & (up | down)

        def any_crossed(now: Memory) -> Value:
            found = Variable(good.like(False))
            for i in code.range(events, unroll=1):
                found.set(found | crossed(i, now))
            return found

        def crossed_by(t: Value) -> Value:
            evaluate(t, self.g_now)
            return any_crossed(self.g_now)

        for part in code.range(PARTS, unroll=0):
            share = code.counted(part + 1) / PARTS
            right = where(share < 1, minimum(job.t + share * step.h, until), until)
            evaluate(right, self.g_end)
            for _ in code.repeat(lambda: any_crossed(self.g_end)):
                _, root = self._bisect(any_crossed(self.g_end), left, right, crossed_by)
                evaluate(root, self.g_now)
                ends = Variable(good.like(False))
                for i in code.range(events, unroll=1):
                    fired = crossed(i, self.g_now)
                    self.lanes.log(fired, code.counted(i), root, self.x)
                    self.g[i] = where(fired, math.nan, self.g[i])
                    self.lives[i] = self.lives[i] - fired.number()
                    ends.set(ends | (fired & (self.lives[i] <= 0)))
                self._copy(self.proposal, self.x, ends)
                reached.set(where(ends, root, reached))
                job.status = where(ends, Status.EVENT, job.status)
                going.set(going & ~ends)
            self._copy(self.g, self.g_end, going, events)
            left.set(right)

    def _bisect(
        self, mask: Value, low: Value, high: Value, passed: Callable[[Value], Value]
    ) -> tuple[Value, Value]:
        before, after, count = Variable(low), Variable(high), Variable(self.code.integer(0))

        def middle() -> Value:
            return 0.5 * before + 0.5 * after

        def open_() -> Value:
            patient = self.code.counted(count) < _HALVINGS
            return mask & patient & (before < middle()) & (middle() < after)

        for _ in self.code.repeat(open_):
            t, searching = middle(), open_()
            beyond = passed(t)
            before.set(where(searching & ~beyond, t, before))
            after.set(where(searching & beyond, t, after))
            count.set(count + 1)
        return before, after

    def _interpolate(self, step: Step, t: Value) -> None:
        share = (t - self.job.t) / step.h
        for i in self.code.range(self.n):
            terms = [self.terms[k * self.n + i] for k in range(TERMS[self.name])]
            self.x[i] = interpolate(self.y[i], terms, share)

    def _copy(
        self, to: Memory, source: Memory, mask: Value | None = None, size: Any = None
    ) -> None:
        for i in self.code.range(self.n if size is None else size):
            to[i] = source[i] if mask is None else where(mask, source[i], to[i])

    def _scale(self, i: Any, other: Memory) -> Value:
        return self.atol[i] + self.rtol[i] * maximum(abs(self.y[i]), abs(other[i]))

    def _norm(self, vector: Callable[[Any], Value]) -> Value:
        squares = self._sum_of_squares(lambda i: vector(i) / self._scale(i, self.y))
        return sqrt(squares / self.code.counted(self.n))

    def _sum_of_squares(self, vector: Callable[[Any], Value]) -> Value:
        total = Variable(self.code.lanes(0))
        for i in self.code.range(self.n):
            total.set(fma(term := vector(i), term, total))
        return total

    def _root(self, x: Value) -> Value:
        """Of the order of the error estimate."""
        if self.name == "DOP853":
            return sqrt(sqrt(sqrt(x)))
        return formulas.exp(0.2 * formulas.log(x))
