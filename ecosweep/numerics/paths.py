"""The path that a replicate's calls of the solvers take, for `replay` to draw."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

MOST_POINTS = 20_000


class Path(NamedTuple):
    t: np.ndarray
    y: np.ndarray
    """A row for each variable."""


_parts: ContextVar[list[Path] | None] = ContextVar("parts", default=None)


@contextlib.contextmanager
def noted(wanted: bool) -> Iterator[list[Path]]:
    parts: list[Path] = []
    token = _parts.set(parts if wanted else None)
    try:
        yield parts
    finally:
        _parts.reset(token)


def note(find: Callable[[], tuple[np.ndarray, np.ndarray]]) -> None:
    """`find` is called only if anyone is looking."""
    if (parts := _parts.get()) is not None:
        t, y = find()
        if len(t):
            parts.append(Path(np.array(t), np.array(y)))


def joined(parts: list[Path]) -> Path | None:
    """End to end. Where a call sets the clock back, its times go on from those before."""
    if not parts:
        return None
    times, n = [parts[0].t], max(len(part.y) for part in parts)
    for t, _ in parts[1:]:
        times.append(t + max(times[-1][-1] - t[0], 0))
    states = [np.pad(y, ((0, n - len(y)), (0, 0)), constant_values=np.nan) for _, y in parts]
    t, y = np.concatenate(times), np.hstack(states)
    kept = np.linspace(0, len(t) - 1, min(len(t), MOST_POINTS)).round().astype(int)
    return Path(t[kept], y[:, kept])
