"""Writes the kernel that follows many systems by an explicit Runge-Kutta method, one to a lane.

The first step and the control of the rest are those of Hairer, Nørsett & Wanner (1993, II.4), as
in SciPy. The test for stiffness is that of Hairer & Wanner (1996, IV.2).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from ecosweep.numerics import formulas, machine
from ecosweep.numerics.emit import Code, Memory, Value, Variable, fma, maximum, minimum, sqrt, where
from ecosweep.numerics.runge_kutta import Step, Tableau, interpolate, tableau
from ecosweep.solvers.running.crossings import Crossings
from ecosweep.solvers.running.job import PIECE, STEP, TERMS, Keep, Status
from ecosweep.solvers.running.lanes import Lanes, Special

_STABLE = {"RK23": 2.5, "RK45": 3.25, "DOP853": 6.1}
"""The longest stable step, in units of the fastest time scale."""
_AFTER_A_STOP = 3
_NEARLY_UNSTABLE = 0.7
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.9, 0.2, 10.0


def write(module: ir.Module, method: str, width: int, special: Special) -> None:
    with machine.entry(module, 6, width) as (code, arguments):
        lanes = Lanes(code, arguments, special)
        stepper = _Stepper(code, lanes, method)
        for running in lanes.steps():
            stepper.try_a_step(running)
            lanes.pause_if_full()


def _tableau(name: str) -> Tableau:
    if name != "RK23":
        return tableau(name)
    from scipy.integrate import RK23

    rows = np.zeros((4, 4))
    rows[:3, :3], rows[3, :3] = RK23.A, RK23.B
    # Its interpolant is Hermite's cubic, with no higher terms.
    return Tableau(3, rows, np.append(RK23.C, 1), [RK23.E], np.empty((0, 4)))


class _Stepper:
    def __init__(self, code: Code, lanes: Lanes, method: str) -> None:
        self.code, self.lanes, self.job, self.name = code, lanes, lanes.job, method
        self.method, self.sizes, self.n = _tableau(method), lanes.sizes, lanes.sizes.slopes
        self.y, self.slope, self.rtol, self.atol = (lanes.memory + at for at in lanes.at[:4])
        n = self.n
        # A stage's flags and rewritten state spill into the room of the stages after it.
        self.k = lanes.take(16 * n + self.sizes.slope_flags + self.sizes.rewritten)
        self.terms = lanes.take(7 * n)
        self.x, self.proposal, self.new, self.weights = map(lanes.take, (n, n, n, n))
        self.crossings = Crossings(code, lanes, self.x)

    def try_a_step(self, running: Value) -> None:
        code, job, n, last = self.code, self.job, self.n, self.method.stages
        with code.when(running & (job.fresh != 0)):
            self._begin(running & (job.fresh != 0))
        t, shortest = job.t, 10 * _spacing(job.t)
        h = maximum(shortest, minimum(job.h, job.max_step))
        until = minimum(minimum(t + h, job.end), job.after)
        at_stop = until > job.before
        until = where(at_stop, minimum(job.after, job.end), until)
        latest = minimum(until, job.before)

        step = Step(code, self.method, n, self.y, until - t, self.k)
        self._copy(self.k, self.slope)
        self._take_stages(running, step, range(1, last), latest)
        step.propose(self.proposal)
        self.lanes.watched_slopes(running, latest, self.proposal, self.k + last * n)
        self._copy(self.new, self.proposal)
        # As in SciPy, what the function does to its argument here is done to the state.
        rewritten = self.k + ((last + 1) * n + self.sizes.slope_flags)
        self._copy(self.new, rewritten, size=self.sizes.rewritten)
        for i in code.range(n):
            self.weights[i] = 1 / self._scale(i, self.new)
        error, stiff = step.error(lambda i: self.weights[i]), self._is_stiff(step)
        factor = maximum(_LEAST_FACTOR, _SAFETY / self._root(error))
        factor = Variable(minimum(factor, where(job.rejected != 0, 1.0, _GREATEST_FACTOR)))
        good = Variable(running & (error < 1))

        with code.when(interpolating := good & self._interpolates(until)):
            share = self._fit_interpolant(step, interpolating, until, latest)
            factor.set(where(share < 1, share, factor))
            good.set(good & ~(share < 1))
        # A step that a stop has cut short says little about the next, which may begin a pulse.
        job.h = where(good & at_stop, minimum(h, _AFTER_A_STOP * step.h), step.h * factor)
        job.rejected, job.tries = (~good).number(), job.tries + 1
        stalled = where(error < math.inf, Status.STALLED, Status.UNDEFINED)
        usable = (job.h >= shortest) & (job.h < math.inf)
        job.status = where(running & ~good & ~usable, stalled, job.status)

        reached = self._report(step, good, until)
        self._copy(self.y, self.new, good)
        self._copy(self.slope, self.k + last * n, good)
        job.t, job.fresh = where(good, reached, t), (good & at_stop).number()
        self.lanes.pass_stop(good & at_stop)
        job.steps = job.steps + good.number()
        job.stiff_steps = job.stiff_steps + (good & stiff).number()
        going = good & (job.status == Status.RUNNING)
        job.status = where(going & (job.steps >= job.most), Status.EXHAUSTED, job.status)
        job.status = where(going & (job.t >= job.end), Status.ARRIVED, job.status)

    def _begin(self, fresh: Value) -> None:
        """Take the slope at the start, and after a stop, where it may have jumped."""
        code, job, k, t = self.code, self.job, self.k, self.job.t
        self.lanes.watched_slopes(fresh, t, self.y, k)
        self._copy(self.slope, k, fresh)
        job.extra_evaluations = job.extra_evaluations + fresh.number()
        first = fresh & (job.tries == 0)
        self.crossings.begin(first, fresh & ~first, t, self.y)
        with code.when(choosing := first & (job.h == 0)):
            size, pace = self._norm(lambda i: self.y[i]), self._norm(lambda i: k[i])
            trial = where((size < 1e-5) | (pace < 1e-5), 1e-6, 0.01 * size / pace)
            trial = minimum(trial, job.end - t)
            for i in code.range(self.n):
                self.x[i] = self.y[i] + trial * k[i]
            self.lanes.slopes(minimum(t + trial, job.before), self.x, k + self.n)
            most = maximum(pace, self._norm(lambda i: k[self.n + i] - k[i]) / trial)
            h = where(most <= 1e-15, maximum(1e-6, trial * 1e-3), self._root(0.01 / most))
            job.h = where(choosing, minimum(100 * trial, h), job.h)
            job.extra_evaluations = job.extra_evaluations + choosing.number()

    def _take_stages(self, mask: Value, step: Step, stages: range, latest: Value) -> None:
        node = Variable(step.h)
        for number in self.code.range(len(stages), unroll=0):
            for stage in self.code.cases(number + stages.start, stages):
                step.advance(stage, self.x)
                node.set(self.method.nodes[stage])
            t = minimum(node * step.h + self.job.t, latest)
            self.lanes.watched_slopes(mask, t, self.x, self.k + (number + stages.start) * self.n)

    def _interpolates(self, until: Value) -> Value:
        watched = self.code.counted(self.sizes.events) > 0
        return (self.job.due <= until) | (self.job.keeps == Keep.PIECES) | watched

    def _fit_interpolant(self, step: Step, mask: Value, until: Value, latest: Value) -> Value:
        """Find its terms. Return 1, or the share of the step to try if it must be shorter."""
        share = Variable(step.h.like(1))
        if self.name == "DOP853":
            extra = range(self.method.stages + 1, len(self.method.nodes))
            self._take_stages(mask, step, extra, latest)
            highest = self._sum_of_squares(lambda i: step.highest(i) * self.weights[i])
            share.set(where(mask & ~(highest < math.inf), 0.5, share))
        step.fit(self.new if self.name == "DOP853" else self.proposal, self.terms)
        with self.code.when(self.sizes.events > 0):
            found = self.crossings.first_excursion(
                mask & (share == 1), until, self.new, lambda t: self._interpolate(step, t)
            )
            share.set(minimum(share, found))
        return share

    def _is_stiff(self, step: Step) -> Value:
        """Compare the step with the fastest time scale, which its last two stages show."""
        last, weights = self.k + self.method.stages * self.n, self.weights
        slopes = self._sum_of_squares(lambda i: (last[i] - last[i - self.n]) * weights[i])
        states = self._sum_of_squares(lambda i: (self.proposal[i] - self.x[i]) * weights[i])
        return step.h * step.h * slopes > states * (_NEARLY_UNSTABLE * _STABLE[self.name]) ** 2

    def _report(self, step: Step, good: Value, until: Value) -> Value:
        """Write out what was asked of a good step. Return its end, or the event that ends it."""
        code, job, n = self.code, self.job, self.n
        reached = Variable(until)
        with code.when(good & self._interpolates(until)):
            dense = good & (job.keeps == Keep.PIECES)
            used = Variable(dense | (good & (job.due <= until)))
            with code.when(dense):
                self.lanes.log(dense, PIECE, job.t, self.y)
                for k in code.range(TERMS[self.name], unroll=0):
                    self.lanes.log(dense, PIECE, step.h, self.terms + k * n)
            with code.when(self.sizes.events > 0):
                crossed, ending = self.crossings.locate(
                    good, until, lambda t: self._interpolate(step, t)
                )
                used.set(used | crossed)
                with code.when(ends := ending < math.inf):
                    self._interpolate(step, ending)
                    self._copy(self.new, self.x, ends)
                    reached.set(where(ends, ending, reached))
                    job.status = where(ends, Status.EVENT, job.status)
            for _ in self.lanes.samples(good, reached, self.x):
                self._interpolate(step, job.due)
            if self.name == "DOP853":  # SciPy takes the interpolant's stages only when it is used.
                job.extra_evaluations = job.extra_evaluations + 3 * used.number()
        self.lanes.log(good & (job.keeps >= Keep.STEPS), STEP, reached, self.new)
        self.lanes.log_time(good & (job.keeps == Keep.TIMES), reached)
        return reached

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
        """Return the root of the order of the error estimate."""
        if self.name == "DOP853":
            return sqrt(sqrt(sqrt(x)))
        return formulas.exp(formulas.log(x) * (1 / 3 if self.name == "RK23" else 1 / 5))


def _spacing(t: Value) -> Value:
    """Return the gap between floats at `t`."""
    return formulas.power_of_two(maximum(formulas.exponent(abs(t)) - 52, -1022))
