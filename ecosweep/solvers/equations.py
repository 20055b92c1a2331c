"""Records a function for one call of a solver, and holds the record to the function itself."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecosweep.fingerprint.reach import PACKAGE
from ecosweep.notices import logger
from ecosweep.solvers import checking
from ecosweep.solvers.recording.interpreter import Interpreter
from ecosweep.solvers.recording.tape import SLOT, Script, Unrecordable
from ecosweep.solvers.recording.traced import Recording, Traced
from ecosweep.solvers.running.evaluator import Evaluator
from ecosweep.solvers.running.program import Program, program_of
from ecosweep.solvers.trace_cache import TraceCache

_NONE = np.empty(0, SLOT)
Place = tuple[str, int]
"""A file and a line."""
_said: set[tuple[Place | None, str]] = set()


class Function(NamedTuple):
    """A user's function of the time and the state, and how it is to be called."""

    function: Callable[..., Any]
    args: tuple[Any, ...] = ()
    time_first: bool = True
    columns: bool = False
    """Whether it takes the state as a column."""

    def arguments(self, t: Any, y: Any) -> tuple[Any, ...]:
        y = y[:, None] if self.columns else y
        return (t, y, *self.args) if self.time_first else (y, t, *self.args)

    def __call__(self, t: Any, y: Any) -> Any:
        return self.function(*self.arguments(t, y))

    @property
    def place(self) -> Place | None:
        """Where the user's function is defined. A wrapper of ours names that in `__wrapped__`."""
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else None

    def refusal(self, reason: Exception) -> Unrecordable:
        refusal = Unrecordable.of(reason)
        refusal.place = refusal.place or self.place
        return refusal


@dataclass
class Equations:
    script: Script
    program: Program
    data: np.ndarray
    shapes: list[tuple[int, ...]]
    """Of what each function beside the slopes returns."""
    steady: list[int]
    """The variables whose slopes are constants."""
    sign: int
    """The program's own time is this times the function's, so that it always runs forwards."""
    start: Any = None
    """The first state, as the function leaves it: SciPy's methods all go on from that."""
    first_slope: Any = None
    _evaluators: dict[str, Evaluator] = field(default_factory=dict)

    def evaluator(self, routine: str = "slopes") -> Evaluator:
        if routine not in self._evaluators:
            self._evaluators[routine] = Evaluator(self.program, self.data, routine)
        return self._evaluators[routine]


def _bytes_of(equations: Equations) -> int:
    """Estimate the memory of a trace, whose program may be kept by nothing else."""
    return 20_000 + 16 * len(equations.data) + 1000 * len(equations.script.entries)


_traces: TraceCache[Equations] = TraceCache(_bytes_of)


def record(
    slopes: Function,
    t: float,
    y: np.ndarray,
    *,
    beside: Sequence[Function] = (),
    spread: bool = False,
    backwards: bool = False,
    rewriting: bool = False,
) -> Equations:
    """Trace the functions, and check the trace at the first point.

    It raises `Unrecordable`, having run none of the functions' side effects. Those `beside` give a
    number each; or with `spread`, an array, and a number then stands for one for each variable.
    With `rewriting`, what `slopes` does to its argument is done to the state.
    """
    try:
        again = partial(transcribe, slopes, len(y), beside, spread, backwards, rewriting)
        functions = [tuple(each) for each in (slopes, *beside)]
        kept = _traces.get((functions, len(y), spread, backwards, rewriting), again)
        equations = replace(kept, _evaluators={})
        if equations.program.sizes.slopes != len(y):
            raise Unrecordable(f"returns {equations.program.sizes.slopes} slopes")
        start = y.copy()
        first = np.array(slopes(t, start), float).ravel()
        clocks = {i: (y[i], t, first[i]) for i in equations.steady if not spread and first[i]}
        if clocks:
            with_clocks = again(clocks)
            if with_clocks.program.sizes.marks > equations.program.sizes.marks:
                equations = with_clocks
        sign = equations.sign
        if not checking.agrees(equations.evaluator(), sign * t, y, sign * first):
            checking.check_slopes(equations, slopes, np.append(sign * t, y))
        if beside:
            checking.check_beside(equations, beside, np.append(sign * t, y))
    except Exception as error:
        raise slopes.refusal(error) from None
    equations.start, equations.first_slope = start, first
    return equations


def transcribe(
    slopes: Function,
    n: int,
    beside: Sequence[Function] = (),
    spread: bool = False,
    backwards: bool = False,
    rewriting: bool = False,
    clocks: Mapping[int, tuple[float, float, float]] | None = None,
) -> Equations:
    """As `record`, unchecked, and with any number of slopes.

    `clocks` are variables that only keep time, each with its value at some time and its rate.
    They are read as functions of the time, so that their pulses are found.
    """
    tape = Recording(n)
    interpreter, time = Interpreter(tape), -tape.time() if backwards else tape.time()
    given = tape.state()
    for i, (value, when, rate) in (clocks or {}).items():
        given[i] = (time - when) * rate + value
    state = given.over(given.slots.copy())

    def follow(each: Function, state: Traced) -> Traced:
        found = tape.lift(interpreter.call(each.function, *each.arguments(time, state)))
        return found.over(np.full(n, found.slots, SLOT)) if spread and not found.shape else found

    with np.errstate(all="ignore"):
        found = follow(slopes, state)
        steady = tape.constants_among(found.slots)
        found = -found if backwards else found
        if tape.raises is not None:
            found, tape.raises = tape.where(tape.raises, np.nan, found), None
        first_event_slot = tape.size
        others = [follow(each, given.over(given.slots.copy())) for each in beside]
        if tape.raises is not None:
            others = [tape.where(tape.raises, np.nan, each) for each in others]
    if len(found.shape) > 1 and not slopes.columns:
        raise Unrecordable(f"returns an array of shape {found.shape}")
    if not spread and any(np.size(each.slots) != 1 for each in others):
        raise Unrecordable("has an event that is no single number")
    changed = state.slots.tobytes() != given.slots.tobytes()
    script = tape.script(
        found.slots,
        np.concatenate([np.ravel(each.slots) for each in others], dtype=SLOT) if others else _NONE,
        state.slots if changed and rewriting else _NONE,
    )._replace(guards=tuple(tape.guards), first_event_slot=first_event_slot)
    shapes = [each.shape for each in others]
    return Equations(
        script, program_of(script), tape.data(), shapes, steady, -1 if backwards else 1
    )


def say_why(refusal: Unrecordable, where: str = "SciPy") -> None:
    """Tell the user that a function is not compiled, once for each line."""
    text = f"this function runs in {where}, not compiled, as it {refusal}."
    if where == "SciPy":
        text += " Its steps can pass over a short pulse, so give `max_step` if it has one."
    say_once(refusal.place, "not compiled", text)


def advise(function: Function, topic: str, text: str) -> None:
    """Say once what the user could change, unless the equations are those of a built-in model."""
    if not (function.place and Path(function.place[0]).is_relative_to(PACKAGE)):
        say_once(function.place, topic, text)


def say_once(place: Place | None, topic: str, text: str) -> None:
    """Log a notice about a line of the user's code, unless one on that topic has been logged."""
    if (place, topic) not in _said:
        _said.add((place, topic))
        logger.warning(f"{Path(place[0]).name}:{place[1]}: {text}" if place else text)
