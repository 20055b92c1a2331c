"""Writes the kernel for noise: steps of Euler and Maruyama, with a system in each lane.

The program's events are here the noise's amplitudes. The kernel makes its own normal draws, by
the method of Box & Muller (1958), as NumPy's would take longer than all the rest.

A job's `atol` holds the levels of extinction, with -inf for a variable that is exempt. A job stops
before a step that would make its state NaN or infinite.
"""

import math
from typing import Any

from llvmlite import ir

from ecosweep.numerics import counters, formulas, machine
from ecosweep.numerics.emit import Code, Memory, Value, Variable, fma, sqrt, where
from ecosweep.solvers.running.job import STEP, Keep, Status
from ecosweep.solvers.running.lanes import Lanes, Special

OWN, SHARED = "own noises", "shared noises"
SLIVER = 1e-9
"""A last step shorter than this share of the others is made part of the one before."""


def write(module: ir.Module, method: str, width: int, special: Special) -> None:
    with machine.entry(module, 6, width) as (code, arguments):
        lanes = Lanes(code, arguments, special)
        walker = _Walker(code, lanes, method == SHARED)
        for running in lanes.steps():
            going = Variable(running)
            walker.draw()
            for half in code.range(2):  # Draws come in pairs.
                walker.step(going, walker.draws + half * walker.noises)
                going.set(lanes.job.status == Status.RUNNING)
            lanes.pause_if_full()


class _Walker:
    def __init__(self, code: Code, lanes: Lanes, shared: bool) -> None:
        self.code, self.lanes, self.job, self.shared = code, lanes, lanes.job, shared
        self.n, size = lanes.sizes.slopes, lanes.sizes.events
        self.noises: Any = self.n
        if shared:
            self.noises = size // self.n if isinstance(size, int) else size / self.n
        self.y = lanes.memory + lanes.at.y
        self.levels = lanes.memory + lanes.at.atol
        self.new, self.x = lanes.take(self.n), lanes.take(self.n)
        self.drift = lanes.take(self.n + lanes.sizes.slope_flags + lanes.sizes.rewritten)
        self.sizes = lanes.take(size + lanes.sizes.event_flags)
        self.draws = lanes.take(2 * self.noises)

    def draw(self) -> None:
        job = self.job
        key, (low, high) = counters.words(job.key), counters.words(job.tries)
        for j in self.code.range(self.noises, unroll=1):
            which, _ = counters.words(self.code.counted(j))
            u, turns = counters.uniforms(key, [low, high, which, counters.words(job.salt)[0]])
            radius, (cos, sin) = sqrt(-2 * formulas.log(u)), formulas.unit_circle(turns)
            self.draws[j], self.draws[self.noises + j] = radius * cos, radius * sin

    def step(self, going: Value, draws: Memory) -> None:
        code, job, lanes, t = self.code, self.job, self.lanes, self.job.t
        until = fma(job.tries + 1, job.h, job.start)
        until = where(until > job.end - SLIVER * job.h, job.end, until)
        h = until - t
        root = sqrt(h)
        lanes.watched_slopes(going, t, self.y, self.drift)
        lanes.watched_events(going, t, self.y, self.sizes)
        finite = Variable(going.like(True))
        for i in code.range(self.n):
            total = Variable(fma(self.drift[i], h, self.y[i]))
            for j in code.range(self.noises) if self.shared else [i]:
                size = self.sizes[i * self.noises + j if self.shared else i]
                total.set(fma(size, root * draws[j], total))
            level = self.levels[i]
            extinct = (self.y[i] <= level) | ((total <= level) & (total > -math.inf))
            self.new[i] = where(extinct, 0.0, total)
            finite.set(finite & (abs(self.new[i]) < math.inf))
        job.status = where(going & ~finite, Status.UNDEFINED, job.status)
        going = going & finite
        for _ in lanes.samples(going, until, self.x):
            for i in code.range(self.n):
                between = fma((job.due - t) / h, self.new[i] - self.y[i], self.y[i])
                self.x[i] = where(job.due == until, self.new[i], between)
        lanes.log(going & (job.keeps != Keep.SAMPLES), STEP, until, self.new)
        for i in code.range(self.n):
            self.y[i] = where(going, self.new[i], self.y[i])
        job.t, job.tries = where(going, until, t), job.tries + going.number()
        job.status = where(going & (until == job.end), Status.ARRIVED, job.status)
