"""One integration as a single array, which the kernel takes up, works on and puts down again.

The array holds a header, some vectors, the program's data, a table of samples and a log.
"""

import functools
import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ecosweep.solvers.running.program import Program, Sizes

PARTS = 8
"""Events are looked for in so many parts of each step, so that a brief crossing is seen."""
STAGES = {"RK45": 6, "DOP853": 12}
"""The slopes that a step takes, but for those of the interpolant."""
TERMS = {"RK45": 4, "DOP853": 7}
STEP, PIECE = -1, -2
"""A row of the log is one of these or the number of an event, then a time and a state. A piece
is the start of a step, followed by a row for each of the interpolant's terms, with its length."""

_FIRST_LOG = 12_000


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
    STIFF = 7
    CROWDED = 8
    """It has too many landmarks to stop at each."""
    EXHAUSTED = 9
    REWRITTEN = 10
    """The function keeps moving the state itself, so that the result depends on the steps."""
    MISTAKEN = 11
    """The program has turned out to differ from the function."""


class Keep(IntEnum):
    SAMPLES = 0
    STEPS = 1
    PIECES = 2


class Header(NamedTuple):
    start: float
    end: float
    t: float
    h: float
    max_step: float
    most: float
    rewrites: float
    """The tries allowed, and the times that the function may yet move the state itself."""
    keeps: float
    due: float
    """The time of the next sample."""
    sample: float
    entry: float
    full: float
    """Places in the array: of that sample, of the log's next row, and past which it must grow."""
    patience: float
    """The steps still to go at which a stiff method is worth it."""
    credit: float
    """It would begin again, and so each step that is not stiff adds this to them."""
    key: float
    salt: float
    """Whole numbers from which noise is drawn."""
    status: float = float(Status.PAUSED)
    fresh: float = 1.0
    """Whether the slope at `t` is yet to be found."""
    rejected: float = 0.0
    tries: float = 0.0
    landmarks: float = 0.0
    stiff: float = 0.0
    """The length of the present run of steps that stability has limited."""
    rate: float = 0.0
    peak: float = 0.0
    """One over the longest stable step: as lately seen, and at its highest."""
    before: float = -math.inf
    after: float = -math.inf
    """The two sides of the next landmark, if that is known."""


STATUS, ENTRY, FULL, SAMPLE, TRIES = map(
    Header._fields.index, ("status", "entry", "full", "sample", "tries")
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
    data: Any
    end: Any

    @classmethod
    def of(cls, sizes: Sizes) -> "Offsets":
        found = [len(Header._fields)]
        for size in (*[sizes.slopes] * 4, *[sizes.events] * 3, sizes.data):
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
    rewrites: float = 0.0
    key: float = 0.0
    salt: float = 0.0


class Job:
    def __init__(self, program: Program, data: np.ndarray, y: np.ndarray, s: Settings) -> None:
        self.program, self.method, n = program, s.method, len(y)
        at = offsets(program.sizes)
        self._table, self._log = at.end, at.end + (n + 1) * len(s.times) + 1
        self._room = (n + 2) * (2 + max(TERMS.values()) + PARTS * len(s.lives))
        size = self._log + 2 * self._room + (_FIRST_LOG if s.keep else 0)
        self.array = array = np.empty(size)
        self.address = array.ctypes.data
        # What one of LSODA's calls of Python costs, in steps of ours.
        worth = program.in_python / program.interpreted / STAGES.get(s.method, 1)
        array[: at.y] = Header(
            start=s.start,
            end=s.end,
            t=s.start,
            h=s.first_step,
            max_step=s.max_step,
            most=s.most,
            rewrites=s.rewrites,
            keeps=float(s.keep),
            due=s.times[0] if len(s.times) else math.inf,
            sample=self._table,
            entry=self._log,
            full=size - self._room,
            patience=(1000 + 20 * n) * worth,
            credit=6 * worth,
            key=s.key,
            salt=s.salt,
        )
        array[at.y : at.slope], array[at.slope : at.rtol] = y, 0.0
        array[at.rtol : at.atol], array[at.atol : at.g] = s.rtol, s.atol
        if s.lives:
            array[at.g : at.data] = (0,) * len(s.lives) + s.directions + s.lives
        array[at.data : at.end] = data
        array[at.end : self._log - 1 : n + 1], array[self._log - 1] = s.times, math.inf

    def make_room(self) -> None:
        if self.array[ENTRY] > self.array[FULL]:
            used, larger = int(self.array[ENTRY]), np.empty(4 * len(self.array))
            larger[:used], larger[FULL] = self.array[:used], len(larger) - self._room
            self.array, self.address = larger, larger.ctypes.data

    @property
    def status(self) -> int:
        return int(self.array.item(STATUS))

    @status.setter
    def status(self, status: Status) -> None:
        self.array[STATUS] = status

    @property
    def tries(self) -> int:
        return int(self.array.item(TRIES))

    @property
    def evaluations(self) -> int:
        return 2 + self.tries * STAGES[self.method]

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

    @property
    def log(self) -> np.ndarray:
        return self.array[self._log : int(self.array.item(ENTRY))].reshape(-1, self.program.n + 2)
