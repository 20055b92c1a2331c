"""Writes the code that moves jobs in and out of lanes, and that gives lanes their routines."""

from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir

from ecosweep.numerics.emit import FLOAT, INTEGER, Code, Memory, Value, Variable, where
from ecosweep.solvers.running import routines
from ecosweep.solvers.running.branch_log import note_outcomes
from ecosweep.solvers.running.job import EVENT_BRANCH, SLOPE_BRANCH, STATUS, Header, Offsets, Status
from ecosweep.solvers.running.outputs import ROUTINES, Sizes
from ecosweep.solvers.running.program import Routine

Special = tuple[Sizes, Sequence[Routine]] | None
"""The program that a kernel is compiled for. None stands for any."""


def scratch_size(sizes: Sizes) -> Any:
    """The lanes' own vectors come before those of the job."""
    per_routine = sizes.slope_flags + sizes.rewritten + 2 * sizes.event_flags
    return 27 * sizes.slopes + 15 * sizes.events + per_routine + 4


class Fields:
    """Those of a job, as attributes."""

    def __init__(self, memory: Memory) -> None:
        vars(self)["_memory"] = memory

    def __getattr__(self, name: str) -> Value:
        return self._memory[Header._fields.index(name)]  # type: ignore[return-value]

    def __setattr__(self, name: str, value: Any) -> None:
        self._memory[Header._fields.index(name)] = value  # type: ignore[index]


class Lanes:
    """A kernel's arguments are the addresses of a list of jobs, of memory to work in, of the
    program's table and of the interpreter, and then the number of jobs and of steps allowed."""

    def __init__(self, code: Code, arguments: list[Value], special: Special) -> None:
        jobs, memory, table, interpreter, count, fuel = arguments
        self.code, self._count, self._fuel = code, count, Variable(fuel)
        self._jobs, words = (Memory(code.builder, each.code, INTEGER) for each in (jobs, table))
        self.sizes = (
            special[0] if special else Sizes(*(words[i] for i in range(len(Sizes._fields))))
        )
        self.at = Offsets.of(self.sizes)
        self._free = Memory(code.builder, memory.code, code.floats)
        self._addresses, self._row = self.take(1).of(INTEGER), self.take(3)
        self.memory = self._addresses.of(code.floats) + scratch_size(self.sizes)
        self.job = Fields(self.memory)
        data = self.memory + self.at.data
        self.slopes, self.events = (
            routines.unrolled(code, name, special[1][i], self.sizes.data, data)
            if special
            else routines.interpreted(
                code, interpreter, words + words[len(Sizes._fields) + i], data
            )
            for i, name in enumerate(ROUTINES[:2])
        )

    def take(self, size: Any) -> Memory:
        taken, self._free = self._free, self._free + size
        return taken

    def watched_slopes(self, mask: Value, t: Value, state: Memory, out: Memory) -> None:
        """Take the slopes, and log the point in lanes where it takes a new branch.

        `out` needs room for the flags and the rewritten state after the slopes.
        """
        self.slopes(t, state, out)
        flags, seen = out + self.sizes.slopes, self.memory + self.at.slope_outcomes
        novel = note_outcomes(self.code, mask, flags, seen, self.sizes.slope_flags)
        self.log(novel, SLOPE_BRANCH, t, state)

    def watched_events(self, mask: Value, t: Value, state: Memory, out: Memory) -> None:
        """Do the same for the events. `out` needs room for their flags."""
        self.events(t, state, out)
        flags, seen = out + self.sizes.events, self.memory + self.at.event_outcomes
        novel = note_outcomes(self.code, mask, flags, seen, self.sizes.event_flags)
        self.log(novel, EVENT_BRANCH, t, state)

    def steps(self) -> Iterator[Value]:
        """The loop over steps, each with a mask of the lanes that have a job."""
        code, job = self.code, self.job
        taken, busy = Variable(code.integer(0)), Variable(code.lanes(0) != 0)

        def exchange() -> Value:
            spent = self._fuel <= 0
            with code.when(spent):
                job.status = where(job.status == Status.RUNNING, Status.PAUSED, job.status)
                taken.set(self._count)
            with code.when((job.status != Status.RUNNING) & busy):
                for lane, array in self._each((job.status != Status.RUNNING) & busy):
                    for i in code.range(code.integer(self.at.data)):
                        array[i] = self._lane(self.memory, i, lane)[0]
            with code.when(taken < self._count):
                for lane in self._where(job.status != Status.RUNNING):
                    with code.when(taken < self._count):
                        self._addresses[lane] = address = self._jobs[taken]
                        array = Memory(code.builder, address.code, FLOAT)
                        for i in code.range(code.integer(self.at.end)):
                            self._lane(self.memory, i, lane)[0] = array[i]
                        self._lane(self.memory, STATUS, lane)[0] = Status.RUNNING
                        taken.set(taken + 1)
            busy.set(job.status == Status.RUNNING)
            self._fuel.set(self._fuel - 1)
            return busy

        for _ in code.repeat(exchange):
            yield busy

    def samples(self, mask: Value, until: Value, state: Memory) -> Iterator[None]:
        """The loop over those due by a time. Its body puts the state at `job.due` in `state`."""
        job = self.job
        for _ in self.code.repeat(lambda: mask & (job.due <= until)):
            due = mask & (job.due <= until)
            yield
            self._put(due, job.sample + 1, [], state)
            job.sample = where(
                due, job.sample + self.code.counted(self.sizes.slopes + 1), job.sample
            )
            job.due = self._get(due, job.sample, job.due)

    def log(self, mask: Value, tag: Any, t: Value, state: Memory) -> None:
        job = self.job
        with self.code.when(mask):
            self._put(mask, job.entry, [tag, t], state)
            job.entry = where(mask, job.entry + self.code.counted(self.sizes.slopes + 2), job.entry)

    def log_time(self, mask: Value, t: Value) -> None:
        """Write a time at the far end of each job's log."""
        job = self.job
        with self.code.when(mask):
            job.full = where(mask, job.full - 1, job.full)
            self._row[0], self._row[1] = job.full + job.room, t
            for lane, array in self._each(mask):
                place = self._lane(self._row, 0, lane)[0].whole()
                array[place] = self._lane(self._row, 1, lane)[0]

    def pass_stop(self, mask: Value) -> None:
        """Move on to the next stop in the table."""
        job = self.job
        with self.code.when(mask):
            job.stop = where(mask, job.stop + 2, job.stop)
            job.before = self._get(mask, job.stop, job.before)
            job.after = self._get(mask, job.stop + 1, job.after)

    def pause_if_full(self) -> None:
        job = self.job
        full = (job.status == Status.RUNNING) & (job.entry > job.full)
        job.status = where(full, Status.PAUSED, job.status)

    def _each(self, mask: Value) -> Iterator[tuple[Value, Memory]]:
        """The loop over some lanes, each with its job's own array."""
        for lane in self._where(mask):
            yield lane, Memory(self.code.builder, self._addresses[lane].code, FLOAT)

    def _put(self, mask: Value, place: Value, heading: Sequence[Value], vector: Memory) -> None:
        """Writes a row to each job's own array."""
        for i, value in enumerate([place, *heading]):
            self._row[i] = value
        for lane, array in self._each(mask):
            row = array + self._lane(self._row, 0, lane)[0].whole()
            for i in range(len(heading)):
                row[i] = self._lane(self._row, 1 + i, lane)[0]
            for i in self.code.range(self.sizes.slopes):
                row[len(heading) + i] = self._lane(vector, i, lane)[0]

    def _get(self, mask: Value, place: Value, otherwise: Value) -> Value:
        """Reads a number from each job's own array."""
        self._row[0], self._row[1] = place, otherwise
        for lane, array in self._each(mask):
            self._lane(self._row, 1, lane)[0] = array[self._lane(self._row, 0, lane)[0].whole()]
        return self._row[1]

    def _where(self, mask: Value) -> Iterator[Value]:
        builder, word = self.code.builder, ir.IntType(self.code.width)
        left = Variable(Value(builder, builder.zext(builder.bitcast(mask.code, word), INTEGER)))
        for _ in self.code.repeat(lambda: left != 0):
            yield Value(builder, builder.cttz(left.code, ir.IntType(1)(1)))
            left.set(left & (left - 1))

    def _lane(self, memory: Memory, index: Any, lane: Value) -> Memory:
        return (memory + index).of(FLOAT) + lane
