"""Catches a user's model whose replicates depend on anything but their own generator.

Computing each replicate twice would settle it, at twice the cost. So a few are repeated, and only
on suspicion: where state outside the call has changed, or the code names another generator.
"""

import hashlib
import math
import pickle
import random
import re
from collections.abc import Callable, Sequence

import numpy as np

from ecosweep.errors import InputError
from ecosweep.sweep.code.user_code import UserCode
from ecosweep.sweep.store.chunk import Piece

_STATEFUL = (
    np.random.Generator,
    np.random.RandomState,
    random.Random,
    np.ndarray,
    list,
    dict,
    int,
    float,
)
_OTHER_GENERATOR = re.compile(
    rb"(?<!\w)random\.(?!Generator)\w|\b(import|from) random\b|default_rng"
)
_REPEATS = 5


class Watch:
    """Make one before the work, and `check` after it."""

    def __init__(self, code: UserCode, title: str) -> None:
        self.code, self.title = code, title
        self.globals, self.numpy = self._globals(), _numpy_state()

    def check(self, pieces: Sequence[Piece], repeat: Callable[[Piece], Piece]) -> None:
        drew_globally = _numpy_state() != self.numpy
        named = any(_OTHER_GENERATOR.search(source) for source in self.code.sources.values())
        if not (drew_globally or named or self._globals() != self.globals):
            return
        for piece in pieces[:: math.ceil(len(pieces) / _REPEATS)]:
            if not _alike(piece, repeat(piece)):
                raise InputError(
                    f"{self.title} gives other values when a replicate is repeated. It draws from "
                    "a global generator, or changes something that outlives the call. Draw from "
                    "its first argument, as in rng.normal(...), and copy what you change."
                )
        replicates = [piece for piece in pieces if piece.row == pieces[0].row]
        if drew_globally and len(replicates) > 1 and all(_alike(pieces[0], p) for p in replicates):
            repeat(replicates[-1])
            after_last = _numpy_state()
            repeat(replicates[0])
            if _numpy_state() == after_last:
                raise InputError(
                    f"{self.title} sets a seed of its own, so all its replicates are the same. "
                    "Draw from its first argument, as in rng.normal(...)."
                )

    def _globals(self) -> bytes:
        state = hashlib.sha256()
        for module in self.code.modules.values():
            for name, value in vars(module).items():
                if isinstance(value, _STATEFUL) and not name.startswith("__"):
                    try:
                        state.update(pickle.dumps(value))
                    except Exception:  # Whatever it holds cannot be compared.
                        continue
        return state.digest()


def _numpy_state() -> bytes:
    return pickle.dumps(np.random.get_state())  # noqa: NPY002


def _alike(one: Piece, other: Piece) -> bool:
    return one.layout == other.layout and all(
        np.array_equal(other.arrays[name], values, equal_nan=True)
        for name, values in one.arrays.items()
    )
