"""Runs programs, each on the kernel that serves it best.

A program starts on the interpreter, which needs no compiling, and gets a kernel of its own once
it has run for long enough to be worth one. So a model whose every replicate has another script,
as one that loops over each consumer's prey does, is never held up. All give the same bits.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecosweep.numerics.machine import Compiled
from ecosweep.solvers.running import adaptive, euler
from ecosweep.solvers.running.job import STAGES, Job, Status, offsets
from ecosweep.solvers.running.lanes import scratch_size
from ecosweep.solvers.running.program import Program
from ecosweep.solvers.running.routines import INTERPRETER

# Nanoseconds on the interpreter, by the program's own estimate.
WORTH_COMPILING, WORTH_LOADING = 50e6, 2e6
_BETWEEN_SIGNALS = 20e6

_LONGEST_UNROLLED = 3000
_LONGEST_WIDE = 120
"""Such short routines leave the processor waiting unless they have twice the lanes."""
_MOST_DATA = 30_000

_for_any = functools.cache(Compiled)


def complete(jobs: Sequence[Job]) -> None:
    groups: dict[tuple[Program, str], list[Job]] = {}
    for job in jobs:
        groups.setdefault((job.program, job.method), []).append(job)
    for (program, method), waiting in groups.items():
        while waiting:
            _advance(program, method, waiting)
            waiting = [job for job in waiting if job.status == Status.PAUSED]
            for job in waiting:
                job.make_room()


def _advance(program: Program, method: str, jobs: list[Job]) -> None:
    """For so short a time that a signal is not kept waiting."""
    write = euler.write if method in (euler.OWN, euler.SHARED) else adaptive.write
    stages, size = STAGES.get(method, 2), scratch_size(program.sizes) + offsets(program.sizes).end
    wanted = method, _best_width(program, len(jobs))
    if kernel := _own_kernel(program, write, *wanted):
        width, pace, interpreter = wanted[1], program.unrolled, 0
    else:
        kernel, width, size = _for_any(write, method, 1, None), 1, size + program.slots
        pace, interpreter = program.interpreted, INTERPRETER.address
    fuel = 2 + int((_BETWEEN_SIGNALS if program.spent[wanted] else WORTH_LOADING) / pace / stages)
    memory, addresses = np.zeros(size * width + 8), np.array([job.address for job in jobs])
    aligned = (memory.ctypes.data + 63) // 64 * 64
    before = sum(job.tries for job in jobs)
    kernel(addresses.ctypes.data, aligned, program.address, interpreter, len(jobs), fuel)
    steps = sum(job.tries for job in jobs) - before
    program.spent[wanted] += steps * stages * program.interpreted


def _best_width(program: Program, jobs: int) -> int:
    """0 stands for the interpreter."""
    if program.length > _LONGEST_UNROLLED or program.sizes.data > _MOST_DATA:
        return 0
    if program.length <= _LONGEST_WIDE:
        return 1 if jobs <= 2 else 16
    if jobs == 1:
        return int(2 * program.unrolled < program.interpreted)
    return 8 * (program.unrolled < program.interpreted * min(jobs, 8))


def _own_kernel(program: Program, write: Any, method: str, width: int) -> Compiled | None:
    if not width or (spent := program.spent[method, width]) < WORTH_LOADING:
        return None
    if (method, width) not in program.kernels:
        special = program.sizes, program.routines
        program.kernels[method, width] = Compiled(write, method, width, special)
    kernel = program.kernels[method, width]
    return kernel if spent >= WORTH_COMPILING or kernel.was_cached else None


class Evaluator:
    """One of a program's routines, as a function for Python to call."""

    def __init__(self, program: Program, data: np.ndarray, routine: str = "slopes") -> None:
        self._program, time = program, program.sizes.data
        memory = np.zeros(program.slots + getattr(program.sizes, routine))
        memory[:time], address = data, memory.ctypes.data
        self._time, self._out = memory[time:], memory[program.slots :]
        self._state, self.terms = memory[time + 1 : time + 1 + program.n], memory[time + 1 :]
        """The state, and all that was worked out from it at the last call."""
        places = (
            program.addresses[routine],
            address,
            address + 8 * (time + 1),
            address + 8 * program.slots,
        )
        self._evaluate = functools.partial(INTERPRETER.function(4), *places)

    def __call__(self, t: float, y: Any) -> np.ndarray:
        self._time[0], self._state[:] = t, y
        self._evaluate()
        return self._out.copy()
