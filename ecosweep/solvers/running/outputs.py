"""Chooses what each routine of a program computes, and adds the entries that this needs.

Besides the user's own values, there are three kinds of output.

*Flags* are the outcomes of comparisons and branches. The solvers note where each outcome first
occurs, so that the compiled code can be compared with the Python function there.

*Marks* depend on time alone, and change wherever a pulse could begin, end or peak. A pulse is made
by a comparison, or by a steep function of something that passes through zero: `50 < t < 51`,
`t % 10 < 0.1`, `exp(-(t - 50) ** 2 / w)`, `sin(t) ** 100`. So the marks are the comparisons and
the whole numbers, and the signs and quadrants of what goes into steep functions.

*Forcings* are the functions of time alone through which time acts on the right-hand side, and the
curved ones that they are made of.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ecosweep.solvers.recording.tape import SLOT, STATE, TIME, ZERO, Script, Slots, pack, unpack

ROUTINES = ("slopes", "events", "marks", "forcings")

# What a slot depends on, as bits.
_TIME, _STATE, _CURVED = 1, 2, 4
_COMPARISONS = {"lt", "le", "eq", "ne"}
_LINEAR = {"add", "sub", "neg", "copy", "reduce add"}
_PRODUCTS = {"mul", "reduce fma"}
_GENTLE = _LINEAR | {"abs", "where", "sin", "cos", "lookup"}
_CROSS_ZERO = {"add", "sub", "log", "where", "reduce add", "reduce fma"}
MOST_CURVED_MARKS = 32
"""More marks than this on curved functions of time would cost more to follow than the solve."""


class Sizes(NamedTuple):
    """The lengths of a program's vectors: ints, or `Value`s in code that serves any program.

    The routine `slopes` gives the slopes, their flags, and the state as the function has rewritten
    it. The routine `events` gives the events and their flags.
    """

    slopes: Any
    slope_flags: Any
    rewritten: Any
    events: Any
    event_flags: Any
    marks: Any
    forcings: Any
    data: Any


class Outputs(NamedTuple):
    script: Script
    """The script that was given, with further entries."""
    slots: dict[str, np.ndarray]
    """The outputs of each of the `ROUTINES`."""
    sizes: tuple[int, ...]
    """All the `Sizes` but that of the data."""


class _Entry(NamedTuple):
    name: str
    results: Slots
    operands: list[Slots]
    quiet: bool

    def at(self, chosen: np.ndarray, operand: Slots) -> np.ndarray:
        """Return the slots of an operand that go into the chosen results."""
        if not self.name.startswith("reduce"):
            return np.broadcast_to(operand, chosen.shape)[chosen]
        shape = np.broadcast_shapes(*map(np.shape, self.operands))
        return np.broadcast_to(operand, shape)[chosen]


def outputs_of(script: Script) -> Outputs:
    analysis = _Analysis(script)
    slopes, events, rewritten = (
        np.ravel(unpack(each)) for each in (script.slopes, script.events, script.rewritten)
    )
    slope_flags, event_flags = analysis.flags(0), analysis.flags(1)
    marks = analysis.marks()
    forcings = analysis.forcings(slopes) if len(marks) else marks
    vectors = slopes, slope_flags, rewritten, events, event_flags, marks, forcings
    groups = vectors[:3], vectors[3:5], [marks], [forcings]
    slots = {name: np.concatenate(group) for name, group in zip(ROUTINES, groups, strict=True)}
    longer = script._replace(size=analysis.size, entries=(*script.entries, *analysis.added))
    return Outputs(longer, slots, tuple(map(len, vectors)))


class _Analysis:
    def __init__(self, script: Script) -> None:
        self._script, self.size = script, script.size
        self.added: list[tuple[Any, ...]] = []
        self._quiet = np.zeros(script.size, bool)
        for span in script.quiet:
            self._quiet[span.start : span.stop] = True
        self._computed = np.zeros(script.size, bool)
        for name, first, shape, *_ in script.entries:
            self._computed[first : first + math.prod(shape)] = name != "data"
        self._depends = np.zeros(script.size, np.uint8)
        self._depends[TIME], self._depends[STATE : STATE + script.n] = _TIME, _STATE
        self._timed: list[_Entry] = []
        """The entries that read a function of time alone."""
        if any(_reads_time(entry) for entry in script.entries):
            self._follow_time()

    def _entries(self, names: set[str] | None = None) -> Iterator[_Entry]:
        for name, first, shape, *packed in self._script.entries:
            count = math.prod(shape)
            if name != "data" and count and (names is None or name in names):
                results = np.arange(first, first + count).reshape(shape) if shape else first
                yield _Entry(name, results, list(map(unpack, packed)), self._quiet.item(first))

    def _add(self, name: str, shape: tuple[int, ...], *operands: Slots) -> np.ndarray:
        first = self.size
        packed = (pack(x if type(x) is int else x.astype(SLOT)) for x in operands)
        self.added.append((name, first, shape, *packed))
        self.size += math.prod(shape)
        return np.arange(first, self.size)

    def _follow_time(self) -> None:
        for entry in self._entries():
            sources = [self._depends[operand] for operand in entry.operands]
            found = sources[0]
            for source in sources[1:]:
                found = found | source
            if any(_of_time_alone(source).any() for source in sources):
                self._timed.append(entry)
                found = found | _curves(entry.name, sources) * np.uint8(_CURVED)
            if entry.name.startswith("reduce"):
                found = np.bitwise_or.reduce(found, axis=-1)
            self._depends[entry.results] = found

    def flags(self, routine: int) -> np.ndarray:
        """Return the flags of the slopes (0) or of the events (1).

        An array of comparisons has two: whether any is true, and whether all are.
        """
        boundary = self._script.first_event_slot
        conditions: list[Slots] = [g for g in self._script.guards if (g >= boundary) == routine]
        for entry in self._entries(_COMPARISONS | {"where"}):
            if not entry.quiet and (np.min(entry.results) >= boundary) == routine:
                conditions.append(entry.operands[0] if entry.name == "where" else entry.results)
        flags: dict[Any, Any] = {}
        for condition in map(np.ravel, conditions):
            if not self._computed[condition].any():
                continue
            key = condition.astype(SLOT).tobytes()
            if len(condition) == 1:
                flags[key] = condition
            elif key not in flags:
                flags[key] = [self._add(f"reduce {r}", (), condition)[0] for r in ("max", "min")]
        return _joined(list(flags.values()))

    def marks(self) -> np.ndarray:
        steep = self._steep()
        marks = [self._add("lt", (), ZERO, TIME)] if steep[TIME] else []
        straight: list[tuple[np.ndarray, np.ndarray]] = []
        curved: list[tuple[np.ndarray, np.ndarray]] = []

        def compare(a: np.ndarray, b: np.ndarray) -> None:
            bent = ((self._depends[a] | self._depends[b]) & _CURVED) > 0
            straight.append((a[~bent], b[~bent]))
            curved.append((a[bent], b[bent]))

        for entry in self._timed:
            results = np.asarray(entry.results)
            timed = np.asarray(_of_time_alone(self._depends[results]) & (not entry.quiet))
            feeding = np.asarray(timed & steep[results])
            if entry.name in _COMPARISONS or entry.name == "floor":
                marks.append(results[timed])
            elif entry.name in ("max", "min"):
                compare(*(entry.at(timed, operand) for operand in entry.operands))
            elif entry.name in ("sin", "cos") and feeding.any():
                angles = entry.at(feeding, entry.operands[0])
                marks.append(self._add("quadrant", angles.shape, angles))
            elif entry.name in _CROSS_ZERO:
                compare(np.full(feeding.sum(), ZERO), results[feeding])
        few = sum(len(a) for a, _ in curved) <= MOST_CURVED_MARKS
        for a, b in [*straight, *curved] if few else straight:
            if len(a):
                marks.append(self._add("lt", a.shape, a, b))
        return _joined(marks)

    def _steep(self) -> np.ndarray:
        """Return which slots go into a steep function of time alone, directly or not."""
        steep = np.zeros(len(self._depends), bool)
        for entry in reversed(self._timed):
            if entry.quiet:
                continue
            sources = [self._depends[operand] for operand in entry.operands]
            own = entry.name not in _GENTLE and _curves(entry.name, sources)
            if entry.name.startswith("reduce") and np.ndim(own):
                own = np.any(own, axis=-1)
            timed = _of_time_alone(self._depends[entry.results])
            chosen = np.asarray(timed & (own | steep[entry.results]))
            for operand in entry.operands:
                steep[entry.at(chosen, operand)] = True
        return steep

    def forcings(self, slopes: np.ndarray) -> np.ndarray:
        slots = [slopes]
        for entry in self._timed:
            if np.min(entry.results) < self._script.first_event_slot:
                with_state = np.asarray((self._depends[entry.results] & _STATE) > 0)
                slots += [entry.at(with_state, operand) for operand in entry.operands]
                if not entry.quiet:
                    results = np.ravel(entry.results)
                    slots.append(results[(self._depends[results] & _CURVED) > 0])
        candidates = _joined(slots)
        return np.unique(candidates[_of_time_alone(self._depends[candidates])])


def _reads_time(entry: tuple[Any, ...]) -> bool:
    operands = entry[3:]
    return any(x == TIME if type(x) is int else (unpack(x) == TIME).any() for x in operands)


def _of_time_alone(depends: Any) -> Any:
    return (depends & (_TIME | _STATE)) == _TIME


def _curves(name: str, sources: list[Any]) -> Any:
    """Return where an operation is not linear in time, even if its operands are."""
    if name in _PRODUCTS:
        return (sources[0] & sources[1] & _TIME) > 0
    if name == "div":
        return (sources[1] & _TIME) > 0
    return np.bool_(name not in _LINEAR)


def _joined(slots: list[Any]) -> np.ndarray:
    return np.concatenate([np.empty(0, SLOT), *map(np.ravel, slots)]).astype(SLOT)
