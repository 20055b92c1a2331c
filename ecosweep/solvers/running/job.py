"""One integration as a single array, which the kernel takes up, works on and puts down again.

The array holds a header, some vectors, the program's data, a table of stops, a table of samples
and a log. The times of the steps, if only those are kept, are written backwards from its end.
"""

import functools
import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ecosweep.solvers.running.outputs import Sizes
from ecosweep.solvers.running.program import Program

PARTS = 8
"""Events are looked for in so many parts of each step, so that a brief crossing is seen."""
NEAR_MISS = 0.5
"""A parabola through three of those samples is looked into if its peak is short of zero by less
than this share of its second difference."""
STAGES = {"RK23": 3, "RK45": 6, "DOP853": 12}
"""The slopes that a step takes, but for those of the interpolant."""
TERMS = {"RK23": 3, "RK45": 4, "DOP853": 7}
STEP, PIECE, SLOPE_BRANCH, EVENT_BRANCH = -1, -2, -3, -4
"""A row of the log is one of these or the number of an event, then a time and a state.

A piece is the start of a step, followed by a row for each of the interpolant's terms, with its
length. A branch is a point at which a flag of that routine first had one of its two outcomes."""
NO_STOPS = np.empty((0, 2))

_FIRST_LOG = 12_000
_MOST_BRANCHES_IN_A_STEP = 24


class Status(IntEnum):
    IDLE = 0
    RUNNING = 1
    PAUSED = 2
    ARRIVED = 3
    EVENT = 4
    STALLED = 5
    """No step is short enough."""
    UNDEFINED = 6
    """The same, as the slopes are not finite."""
    EXHAUSTED = 7
    """It has taken the steps that it was allowed, and can be resumed."""


class Keep(IntEnum):
    """What is kept besides the samples."""

    SAMPLES = 0
    TIMES = 1
    STEPS = 2
    PIECES = 3


class Header(NamedTuple):
    start: float
    end: float
    t: float
    h: float
    max_step: float
    most: float
    """The number of steps allowed."""
    keeps: float
    due: float
    """The time of the next sample."""
    before: float
    after: float
    """The two sides of the next stop. The step that ends there takes no slope past the first."""
    stop: float
    sample: float
    entry: float
    full: float
    """Places in the array: of that stop, that sample, the log's next row, and the log's limit."""
    room: float
    """The space past that limit, which is enough for what one step can write."""
    key: float
    salt: float
    """Whole numbers from which noise is drawn."""
    status: float = float(Status.PAUSED)
    fresh: float = 1.0
    """Whether the slope at `t` is yet to be found."""
    rejected: float = 0.0
    tries: float = 0.0
    steps: float = 0.0
    stiff_steps: float = 0.0
    """The steps whose length was limited by stability and not by accuracy."""
    extra_evaluations: float = 0.0
    """Those beside the stages of the steps that were tried."""


STATUS, ENTRY, FULL, SAMPLE, TRIES, MOST = map(
    Header._fields.index, ("status", "entry", "full", "sample", "tries", "most")
)


class Offsets(NamedTuple):
    y: Any
    slope: Any
    rtol: Any
    atol: Any
    g: Any
    direction: Any
    lives: Any
    """How many more times each event may happen before it ends the integration."""
    slope_outcomes: Any
    event_outcomes: Any
    """For each flag, 1 if it has been false, plus 2 if it has been true."""
    data: Any
    end: Any

    @classmethod
    def of(cls, sizes: Sizes) -> "Offsets":
        found = [len(Header._fields)]
        flags = sizes.slope_flags, sizes.event_flags
        for size in (*[sizes.slopes] * 4, *[sizes.events] * 3, *flags, sizes.data):
            found.append(found[-1] + size)
        return cls(*found)


offsets = functools.lru_cache(64)(Offsets.of)


class Settings(NamedTuple):
    """Time runs forwards here."""

    method: str
    start: float
    end: float
    rtol: Any
    atol: Any
    first_step: float = 0.0
    max_step: float = math.inf
    times: np.ndarray = np.empty(0)
    keep: Keep = Keep.SAMPLES
    directions: tuple[float, ...] = ()
    lives: tuple[float, ...] = ()
    most: float = math.inf
    stops: np.ndarray = NO_STOPS
    """A row for each time at which a step must end: the times just before and just after it."""
    key: float = 0.0
    salt: float = 0.0


class Job:
    def __init__(self, program: Program, data: np.ndarray, y: np.ndarray, s: Settings) -> None:
        self.program, self.method, n = program, s.method, len(y)
        sizes, at = program.sizes, offsets(program.sizes)
        self._table = at.end + s.stops.size + 2
        self._log = self._table + (n + 1) * len(s.times) + 1
        branches = min(2 * (sizes.slope_flags + sizes.event_flags), _MOST_BRANCHES_IN_A_STEP)
        self._room = (n + 2) * (3 + max(TERMS.values()) + len(s.lives) + branches)
        size = self._log + 2 * self._room + (_FIRST_LOG if s.keep else 0)
        self.array = array = np.empty(size)
        self.address = array.ctypes.data
        array[at.end : self._table - 2], array[self._table - 2 : self._table] = (
            s.stops.ravel(),
            math.inf,
        )
        array[: at.y] = Header(
            start=s.start,
            end=s.end,
            t=s.start,
            h=s.first_step,
            max_step=s.max_step,
            most=s.most,
            keeps=float(s.keep),
            due=s.times[0] if len(s.times) else math.inf,
            before=array.item(at.end),
            after=array.item(at.end + 1),
            stop=at.end,
            sample=self._table,
            entry=self._log,
            full=size - self._room,
            room=self._room,
            key=s.key,
            salt=s.salt,
        )
        array[at.y : at.slope], array[at.slope : at.data] = y, 0.0
        array[at.rtol : at.atol], array[at.atol : at.g] = s.rtol, s.atol
        if s.lives:
            array[at.direction : at.slope_outcomes] = s.directions + s.lives
        array[at.data : at.end] = data
        array[self._table : self._log - 1 : n + 1], array[self._log - 1] = s.times, math.inf

    @property
    def is_full(self) -> bool:
        return self.array.item(ENTRY) > self.array.item(FULL)

    def make_room(self) -> None:
        if self.is_full:
            old, used = self.array, int(self.array.item(ENTRY))
            times = old[int(old.item(FULL)) + self._room :]
            new = np.empty(len(old) + max(len(old) - self._log, 2 * _FIRST_LOG))
            new[:used], new[len(new) - len(times) :] = old[:used], times
            new[FULL] += len(new) - len(old)
            self.array, self.address = new, new.ctypes.data

    def resume(self, most: float) -> None:
        """Let an exhausted job go on, up to so many steps in all."""
        self.array[MOST], self.array[STATUS] = most, Status.PAUSED
        self.make_room()

    @property
    def header(self) -> Header:
        return Header._make(self.array[: len(Header._fields)].tolist())

    @property
    def status(self) -> int:
        return int(self.array.item(STATUS))

    @property
    def tries(self) -> int:
        return int(self.array.item(TRIES))

    @property
    def samples(self) -> np.ndarray:
        """A row for each of the times that was reached."""
        table = self.array[self._table : int(self.array.item(SAMPLE))]
        return table.reshape(-1, self.program.n + 1)[:, 1:]

    @property
    def state(self) -> np.ndarray:
        return self.array[len(Header._fields) :][: self.program.n]

    def steps(self, start: float, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times and the states, after these first ones."""
        rows = self.log
        rows = rows if (stepped := rows[:, 0] == STEP).all() else rows[stepped]
        return np.concatenate([[start], rows[:, 1]]), np.concatenate([[y], rows[:, 2:]])

    def branch_points(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return where the slopes, and where the events, first took each branch."""
        log, sizes = self.log, self.program.sizes
        of_slopes = list(log[log[:, 0] == SLOPE_BRANCH, 1:]) if sizes.slope_flags else []
        of_events = list(log[log[:, 0] == EVENT_BRANCH, 1:]) if sizes.event_flags else []
        return of_slopes, of_events

    @property
    def step_ends(self) -> np.ndarray:
        """The times that `Keep.TIMES` has kept."""
        return self.array[int(self.array.item(FULL)) + self._room :][::-1]

    @property
    def log(self) -> np.ndarray:
        return self.array[self._log : int(self.array.item(ENTRY))].reshape(-1, self.program.n + 2)
