"""A few numbers in shared memory, by which a runner that is dead or stuck still says where."""

import contextlib
import mmap
import sys
import threading
from collections.abc import Iterator
from typing import Any

from ecosweep import cache

_SPAN, _START, _STOP, _BEATS, _PAUSES = range(5)
_BYTES = 8 * 5
_IDLE = -1


class Pulse:
    def __init__(self, file: int) -> None:
        self._slots = memoryview(mmap.mmap(file, _BYTES)).cast("q")
        self._pausing = threading.Lock()

    @staticmethod
    def blank() -> bytes:
        return _IDLE.to_bytes(8, sys.byteorder, signed=True).ljust(_BYTES, b"\0")

    def beat(self, span: int, block: range) -> None:
        slots = self._slots
        slots[_SPAN], slots[_START], slots[_STOP] = span, block.start, block.stop
        slots[_BEATS] += 1

    def rest(self) -> None:
        self.beat(_IDLE, range(0))

    @property
    def beats(self) -> int:
        return self._slots[_BEATS]

    @property
    def at(self) -> tuple[int, range] | None:
        """The number of the span and the block in hand, if the model is running."""
        span, start, stop = self._slots[_SPAN : _STOP + 1]
        return None if span == _IDLE else (span, range(start, stop))

    @property
    def paused(self) -> bool:
        return self._slots[_PAUSES] > 0

    @contextlib.contextmanager
    def pause(self) -> Iterator[None]:
        """For work that falls only on a process's first replicates. No `timeout` counts it."""
        self._count_pause(1)
        try:
            yield
        finally:
            self._count_pause(-1)

    def excuse_warming_up(self) -> None:
        """Start a replicate's clock anew at each import, and stop it while anything compiles."""
        imported: set[str] = set()

        def audit(event: str, arguments: tuple[Any, ...]) -> None:
            if event == "import" and (name := arguments[0]) not in imported:
                imported.add(name)
                self._slots[_BEATS] += 1
                if name == "numba.core.dispatcher":
                    self._listen_to_numba()

        sys.addaudithook(audit)
        cache.off_the_clock = self.pause

    def _listen_to_numba(self) -> None:
        from numba.core import event

        methods = {
            "on_start": lambda *_: self._count_pause(1),
            "on_end": lambda *_: self._count_pause(-1),
        }
        event.register("numba:compiler_lock", type("Pauser", (event.Listener,), methods)())

    def _count_pause(self, step: int) -> None:
        with self._pausing:
            self._slots[_PAUSES] += step
