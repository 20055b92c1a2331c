"""The exact derivative of a recorded function, by the chain rule along its tape."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecosweep.solvers.recording.tape import SLOT, STATE, TIME, ZERO, Script, unpack
from ecosweep.solvers.recording.traced import Recording, Traced

_JUMPS = ("floor", "quadrant", "lt", "le", "eq", "ne")
"""The operations whose results are constant between jumps."""


def _of(name: str, x: Traced) -> Traced:
    return x.tape.apply(name, x)


# For each operand, the derivative of the result z as a function of z and the operands.
_PARTIALS: dict[str, tuple[Callable[..., Any], ...]] = {
    "add": (lambda *_: 1, lambda *_: 1),
    "sub": (lambda *_: 1, lambda *_: -1),
    "mul": (lambda z, a, b: b, lambda z, a, b: a),
    "div": (lambda z, a, b: 1 / b, lambda z, a, b: -z / b),
    "pow": (lambda z, a, b: b * a ** (b - 1), lambda z, a, b: z * _of("log", a)),
    "max": (lambda z, a, b: a >= b, lambda z, a, b: a < b),
    "min": (lambda z, a, b: a <= b, lambda z, a, b: a > b),
    "atan2": (lambda z, a, b: b / (a * a + b * b), lambda z, a, b: -a / (a * a + b * b)),
    "copy": (lambda *_: 1,),
    "neg": (lambda *_: -1,),
    "abs": (lambda z, x: x.tape.where(x < 0, -1, 1),),
    "sqrt": (lambda z, x: 0.5 / z,),
    "cbrt": (lambda z, x: 1 / (3 * z * z),),
    "exp": (lambda z, x: z,),
    "expm1": (lambda z, x: z + 1,),
    "log": (lambda z, x: 1 / x,),
    "log1p": (lambda z, x: 1 / (1 + x),),
    "sin": (lambda z, x: _of("cos", x),),
    "cos": (lambda z, x: -_of("sin", x),),
    "tan": (lambda z, x: 1 + z * z,),
    "sinh": (lambda z, x: _of("cosh", x),),
    "cosh": (lambda z, x: _of("sinh", x),),
    "tanh": (lambda z, x: 1 - z * z,),
    "asin": (lambda z, x: (1 - x * x) ** -0.5,),
    "acos": (lambda z, x: -((1 - x * x) ** -0.5),),
    "atan": (lambda z, x: 1 / (1 + x * x),),
    "asinh": (lambda z, x: (1 + x * x) ** -0.5,),
    "atanh": (lambda z, x: 1 / (1 - x * x),),
    "erf": (lambda z, x: 2 / math.sqrt(math.pi) * _of("exp", -x * x),),
    "erfc": (lambda z, x: -2 / math.sqrt(math.pi) * _of("exp", -x * x),),
    "quotient": (lambda z, a, b: 1 / b, lambda z, a, b: -z / b),
    "remainder": (lambda *_: 1, lambda z, a, b, whole: -whole, lambda z, a, b, whole: -b),
    "fma": (lambda z, a, b, c: b, lambda z, a, b, c: a, lambda *_: 1),
    **dict.fromkeys((*_JUMPS, "lookup", "data"), ()),
}


def derivative(function: Any, t: Any, y: Any, direction: Any, compiled: Any = None) -> Any:
    """Return the Jacobian of `function(t, y)` times a vector.

    It is exact where this call is recorded. Elsewhere it comes from `compiled`, which takes the
    time and the two vectors joined, or without that from central differences.
    """
    if compiled is not None:
        return compiled(t, np.append(y, direction))
    sizes = np.maximum(abs(y), 1e-3 * abs(y).max() or 1)
    step = 1e-6 / (abs(direction / sizes).max() or 1)
    ahead, behind = (np.asarray(function(t, y + h * direction), float) for h in (step, -step))
    return (ahead - behind).ravel() / (2 * step)


def has_switch(script: Script) -> bool:
    """Say whether a recorded function compares or rounds anything that depends on the state."""
    by_state = np.zeros(script.size, bool)
    by_state[STATE : STATE + script.n] = True
    for name, first, shape, *packed in script.entries:
        if any(by_state[unpack(each)].any() for each in packed):
            if name in _JUMPS:
                return True
            by_state[first : first + math.prod(shape)] = True
    return False


def reads_time(script: Script) -> bool:
    """Say whether a recorded function uses the time."""
    operands = [each for entry in script.entries for each in entry[3:]]
    return any(np.any(unpack(each) == TIME) for each in [*operands, script.slopes])


def record(
    tape: Recording,
    function: Callable[..., Any],
    t: Any,
    y: Any,
    direction: Any,
    compiled: Any = None,
) -> Traced:
    """Record a call of `derivative`, which has no need of `compiled`."""
    start, seeds = len(tape.entries), tape.lift(direction).slots
    result = np.ravel(tape.lift(function(t, y.over(y.slots.copy()))).slots)
    tangents = np.full(tape.size, ZERO, SLOT)
    tangents[y.slots] = seeds
    for name, first, shape, *packed in tape.entries[start:]:
        z = Traced(tape, np.arange(first, first + math.prod(shape), dtype=SLOT).reshape(shape))
        operands = [Traced(tape, unpack(each)) for each in packed]
        changes = [Traced(tape, tangents[each.slots]) for each in operands]
        if any(np.any(change.slots) for change in changes):
            tangents[z.slots] = _chain(tape, name, z, operands, changes).slots
    return Traced(tape, tangents[result])


def _chain(tape: Recording, name: str, z: Traced, x: list[Traced], dx: list[Traced]) -> Traced:
    if name == "where":
        return tape.where(x[0], dx[1], dx[2])
    if name == "reduce add":
        return tape.reduce("add", dx[0].slots)
    if name == "reduce fma":
        pairs = [(d, other) for d, other in zip(dx, x[::-1], strict=True) if np.any(d.slots)]
        terms = [tape.reduce("fma", other.slots, d.slots) for d, other in pairs]
    elif name.startswith("reduce"):
        total, change = x[0][..., 0], dx[0][..., 0]
        for j in range(1, x[0].shape[-1]):
            both, step = [total, x[0][..., j]], name.removeprefix("reduce ")
            total = tape.apply(step, *both)
            change = _chain(tape, step, total, both, [change, dx[0][..., j]])
        return change
    else:
        moved = zip(_PARTIALS[name], dx, strict=False)
        terms = [d * partial(z, *x) for partial, d in moved if np.any(d.slots)]
    return sum(terms[1:], terms[0]) if terms else Traced(tape, ZERO)
