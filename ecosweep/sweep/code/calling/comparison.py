"""Whether a replicate has come out the same a second time."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecosweep.errors import InputError
from ecosweep.sweep.code.loading import ModelRef
from ecosweep.sweep.store import layout
from ecosweep.sweep.store.chunk import Piece
from ecosweep.sweep.store.solves import NO_SOLVES

ROUNDING = 1e-9
"""Of the largest value in an output. Even one machine's sums can depend on where an array lies."""
FOREIGN_ROUNDING = 1e-6
"""With another processor or other libraries."""
_STOPWATCH = re.compile(
    r"(?i)elapsed|run_?time|wall|cpu|clock|timing|took|sec(ond)?s?$|^time(_s)?$"
)


class Difference(NamedTuple):
    output: str
    before: str
    after: str

    def __str__(self) -> str:
        return f"{self.output} was {self.before}, and is now {self.after}"


def first_difference(
    before: Piece, after: Piece, model: ModelRef, tolerance: float = ROUNDING
) -> Difference | None:
    """In the first replicate of each."""
    for difference in _differences(before, after, tolerance):
        if difference.output == "status" and _skipped_a_failed_solve(before, after):
            continue
        if not is_stopwatch(difference.output, model):
            return difference
    return None


def _skipped_a_failed_solve(before: Piece, after: Piece) -> bool:
    """A model that caches a solve makes it, and has its failure, in only one of the two runs."""
    one, other = (piece.solves[0] if piece.solves else NO_SOLVES for piece in (before, after))
    return one.failure != other.failure and one.solves != other.solves


def is_stopwatch(output: str, model: ModelRef) -> bool:
    """A model may report how long it took, which no one expects to repeat."""
    return model.reads_clock and bool(_STOPWATCH.search(output))


def unrepeatable(place: str, difference: Difference) -> InputError:
    return InputError(
        f"{place} gives other values when it is repeated: {difference}. A replicate may depend on "
        "nothing but its parameters and its own generator. Draw from its first argument, as in "
        "rng.normal(...), and not from a global generator; seed whatever is drawn on import; and "
        "copy anything that outlives the call before you change it."
    )


def _differences(before: Piece, after: Piece, tolerance: float) -> Iterator[Difference]:
    ones, others = ({v.name: v for v in piece.layout} for piece in (before, after))
    for name in ones | others:
        if name not in ones or name not in others:
            yield Difference(name, _shown(before, name), _shown(after, name))
        elif ones[name].dims != others[name].dims:
            yield Difference(name, _shaped(ones[name]), _shaped(others[name]))
        else:
            one, other = before.arrays[name][0], after.arrays[name][0]
            if (unlike := _unlike(np.ravel(one), np.ravel(other), tolerance)).any():
                at = np.unravel_index(unlike.argmax(), one.shape)
                label = f"{name}{list(map(int, at))}" if at else name
                yield Difference(label, repr(one[at].item()), repr(other[at].item()))


def _unlike(one: np.ndarray, other: np.ndarray, tolerance: float) -> np.ndarray:
    kinds = {one.dtype.kind, other.dtype.kind}
    if "U" in kinds or kinds.isdisjoint("fc"):
        return one.astype(object) != other.astype(object)
    one, other = one.astype(complex), other.astype(complex)
    scale = np.abs(one[np.isfinite(one)]).max(initial=0)
    with np.errstate(all="ignore"):
        return ~np.isclose(one, other, rtol=0, atol=tolerance * scale, equal_nan=True)


def _shown(piece: Piece, name: str) -> str:
    return f"{piece.arrays[name][0].tolist()!r:.60}" if name in piece.arrays else "absent"


def _shaped(variable: layout.Variable) -> str:
    if not variable.dims:
        return "undefined" if variable.kind == "undefined" else "a single value"
    return " by ".join(f"{dim.labels or dim.size!r:.60} along {dim.name}" for dim in variable.dims)
