"""Records a function for one call of a solver, and holds the record to the function itself."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecosweep.notices import logger
from ecosweep.solvers.recording.interpreter import Interpreter
from ecosweep.solvers.recording.tape import SLOT, Script, Unrecordable
from ecosweep.solvers.recording.traced import Recording, Traced
from ecosweep.solvers.running.kernels import Evaluator
from ecosweep.solvers.running.program import Program, program_of

_NONE = np.empty(0, SLOT)
_AGREEMENT = 1e-6
_said: set[tuple[str, int]] = set()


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

    def refusal(self, reason: Exception) -> Unrecordable:
        refusal = Unrecordable.of(reason)
        if not refusal.place and (code := getattr(self.function, "__code__", None)):
            refusal.place = code.co_filename, code.co_firstlineno
        return refusal


class Equations(NamedTuple):
    script: Script
    program: Program
    data: np.ndarray
    shapes: list[tuple[int, ...]]
    """Of what each function beside the slopes returns."""
    steady: list[int]
    """The variables whose slopes are constants."""
    exact: bool
    """Whether the slopes are just what the function returns, so that it can be replaced."""
    start: Any = None
    """The first state, as the function leaves it: SciPy's methods all go on from that."""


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
    """Raises `Unrecordable`, having run none of the functions' side effects.

    Those `beside` give a number each; or with `spread`, an array, and a number then stands for
    one for each variable. Going `backwards`, the record's time is the negative of theirs. With
    `rewriting`, what `slopes` does to its argument is done to the state.
    """
    try:
        again = partial(transcribe, slopes, len(y), beside, spread, backwards, rewriting)
        if (equations := again()).program.sizes.slopes != len(y):
            raise Unrecordable(f"returns {equations.program.sizes.slopes} slopes")
        sign, start = -1 if backwards else 1, y.copy()
        found = np.asarray(slopes(t, start), float).ravel()
        if not spread and (
            clocks := {i: (y[i], t, found[i]) for i in equations.steady if found[i]}
        ):
            equations = again(clocks)
        found = sign * found
        _check(Evaluator(equations.program, equations.data), sign * t, y, found)
        if beside:
            found = np.concatenate([np.ravel(each(t, y.copy())) for each in beside], dtype=float)
            _check(Evaluator(equations.program, equations.data, "events"), sign * t, y, found)
    except Exception as error:
        raise slopes.refusal(error) from None
    return equations._replace(start=start)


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
        found, others = (
            follow(slopes, state),
            [follow(each, given.over(given.slots.copy())) for each in beside],
        )
    if len(found.shape) > 1 and not slopes.columns:
        raise Unrecordable(f"returns an array of shape {found.shape}")
    if not spread and any(np.size(each.slots) != 1 for each in others):
        raise Unrecordable("has an event that is no single number")
    steady = tape.constants_among(found.slots)
    found = -found if backwards else found
    if tape.raises is not None:
        found = tape.where(tape.raises, np.nan, found)
    changed = state.slots.tobytes() != given.slots.tobytes()
    script = tape.script(
        found.slots,
        np.concatenate([np.ravel(each.slots) for each in others], dtype=SLOT) if others else _NONE,
        state.slots if changed and rewriting else _NONE,
    )
    exact = not (backwards or changed or tape.raises is not None)
    shapes = [each.shape for each in others]
    return Equations(script, program_of(script), tape.data(), shapes, steady, exact)


def confirm(equations: Equations, slopes: Function, t: float, y: np.ndarray, sign: int) -> None:
    """The check of `record`, at a second state: zeros at the first can hide a term."""
    try:
        with np.errstate(all="ignore"):
            found = sign * np.asarray(slopes(t, y.copy()), float).ravel()
    except Exception:
        return
    if not equations.steady and math.isfinite(found.sum()):
        _check(Evaluator(equations.program, equations.data), sign * t, y, found)


def _check(compiled: Evaluator, t: float, y: np.ndarray, theirs: np.ndarray) -> None:
    """A guard against whatever the recording has misunderstood."""
    ours = compiled(t, y)
    if ours.tobytes() == theirs.tobytes():
        return
    if not (miss := abs(ours - theirs)).max() <= _AGREEMENT * abs(theirs).max():
        terms = abs(compiled.terms)
        if not (miss <= 1e-3 * _AGREEMENT * terms[terms < np.inf].max()).all():
            raise Unrecordable("gives other values when it is compiled, or none that are finite")


def say_why(refusal: Unrecordable, where: str = "SciPy") -> None:
    """Once for each line."""
    place = refusal.place or ("", 0)
    if place not in _said:
        _said.add(place)
        line = f"{Path(place[0]).name}:{place[1]}: " if refusal.place else ""
        logger.warning(f"{line}this function runs in {where}, not compiled, as it {refusal}.")
