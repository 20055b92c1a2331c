"""Runs programs, each on the kernel that serves it best.

A program starts on the interpreter, which needs no compiling, and gets a kernel of its own once
it has run for long enough to be worth one. So a model whose every replicate has another script,
as one that loops over each consumer's prey does, is never held up. All give the same bits.
"""

import functools
import math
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
WORTH_COMPILING, WORTH_LOADING = 100e6, 2e6
_BETWEEN_SIGNALS = 20e6

_MOST_SHARED_BYTES = 100e6

for_any = functools.cache(Compiled)


def complete(jobs: Sequence[Job]) -> None:
    """Run the jobs to their ends. Of several, one is left paused if its log outgrows its share."""
    share = _MOST_SHARED_BYTES / len(jobs) if len(jobs) > 1 else math.inf
    groups: dict[tuple[Program, str], list[Job]] = {}
    for job in jobs:
        groups.setdefault((job.program, job.method), []).append(job)
    for (program, method), waiting in groups.items():
        while waiting:
            for job in waiting:
                job.make_room()
            _advance(program, method, waiting)
            waiting = [job for job in waiting if job.status == Status.PAUSED]
            waiting = [job for job in waiting if not job.is_full or job.array.nbytes < share]


def _advance(program: Program, method: str, jobs: list[Job]) -> None:
    """For so short a time that a signal is not kept waiting."""
    write = euler.write if method in (euler.OWN, euler.SHARED) else adaptive.write
    stages, size = STAGES.get(method, 2), scratch_size(program.sizes) + offsets(program.sizes).end
    wanted = method, program.best_width(len(jobs))
    if kernel := own_kernel(program, write, *wanted):
        width, interpreter = wanted[1], 0
        pace = program.unrolled if width == 1 else program.in_lanes * width / 8
    else:
        kernel, width, size = for_any(write, method, 1, None), 1, size + program.slots
        pace, interpreter = program.interpreted, INTERPRETER.address
    fuel = 2 + int((_BETWEEN_SIGNALS if program.spent[wanted] else WORTH_LOADING) / pace / stages)
    memory, addresses = np.zeros(size * width + 8), np.array([job.address for job in jobs])
    aligned = (memory.ctypes.data + 63) // 64 * 64
    before = sum(job.tries for job in jobs)
    kernel(addresses.ctypes.data, aligned, program.address, interpreter, len(jobs), fuel)
    steps = sum(job.tries for job in jobs) - before
    program.spent[wanted] += steps * stages * program.interpreted


def own_kernel(program: Program, write: Any, method: str, width: int) -> Compiled | None:
    if not width or (spent := program.spent[method, width]) < WORTH_LOADING:
        return None
    if (method, width) not in program.kernels:
        special = program.sizes, program.routines
        program.kernels[method, width] = Compiled(write, method, width, special)
    kernel = program.kernels[method, width]
    return kernel if spent >= WORTH_COMPILING or kernel.was_cached else None
