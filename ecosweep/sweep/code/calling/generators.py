"""The generator that a function's replicate is given.

It is Philox, seeded by `SeedSequence(stream, spawn_key=(replicate,))`. To make that sequence takes
longer than many a model, so for a run of replicates its last step is taken for all at once.
"""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator, Philox, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence

_FEW, _AT_ONCE = 8, 512
_ZERO = np.zeros(4, np.uint64)


def generators(stream: str, replicates: range) -> Iterator[Generator]:
    entropy = int(stream, 16)
    for start in range(0, len(replicates), _AT_ONCE):
        some = replicates[start : start + _AT_ONCE]
        keys = _keys(entropy, some) if len(some) > _FEW and some.stop < 2**32 else None
        if keys is None:
            yield from (Generator(Philox(_sequence(entropy, each))) for each in some)
        else:
            for replicate, key in zip(some, keys, strict=True):
                yield Generator(Philox(_Seeds(entropy, replicate, key), _ZERO))  # type: ignore[arg-type]


def has_drawn(rng: Generator) -> bool:
    bits: Any = rng.bit_generator
    return bool(bits.state["state"]["counter"].any() or bits.seed_seq.n_children_spawned)


def _sequence(entropy: int, replicate: int) -> SeedSequence:
    return SeedSequence(entropy, spawn_key=(replicate,))


def _keys(entropy: int, replicates: range) -> np.ndarray | None:
    """By O'Neill's `seed_seq` hash, as NumPy has it. None, should NumPy ever disagree."""

    def hashed(words: np.ndarray, first: int, multiplier: int, skipped: int) -> np.ndarray:
        powers = [first * pow(multiplier, skipped + i, 2**32) % 2**32 for i in range(5)]
        words = (words ^ np.array(powers[:4], np.uint32)) * np.array(powers[1:], np.uint32)
        return words ^ words >> 16

    numbers = np.arange(replicates.start, replicates.stop, dtype=np.uint32)[:, None]
    pool = 0xCA01F9DD * SeedSequence(entropy).pool
    pool = pool - 0x4973F715 * hashed(numbers, 0x43B0D7E5, 0x931E8875, 16)
    keys = hashed(pool ^ pool >> 16, 0x8B51F9DD, 0x58F38DED, 0).view(np.uint64)
    agreed = (keys[0] == _sequence(entropy, replicates.start).generate_state(2, np.uint64)).all()
    return keys if agreed else None


@ISpawnableSeedSequence.register
class _Seeds:
    """Knows the key that Philox asks for, and turns to the real sequence for all else."""

    def __init__(self, entropy: int, replicate: int, key: np.ndarray) -> None:
        self._known = entropy, replicate, key

    @functools.cached_property
    def _real(self) -> SeedSequence:
        return _sequence(*self._known[:2])

    @property
    def n_children_spawned(self) -> int:
        return self._real.n_children_spawned if "_real" in vars(self) else 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        if n_words == 2 and dtype is np.uint64:
            return self._known[2].copy()
        return self._real.generate_state(n_words, dtype)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def __reduce__(self) -> Any:
        return self._real.__reduce__()

    def __repr__(self) -> str:
        return repr(self._real)
