"""Measures how much memory the waiting replicates of a batch hold."""

import contextlib
import ctypes
import gc
import time

import psutil

from ecosweep.sweep.code.watching import hooks

_INTERVAL = 0.002
"""Seconds between measurements. A process can fill only some tens of MB in this time."""


class MemoryGrowth:
    """The growth of the process's resident memory, which counts arrays wherever they are kept."""

    def __init__(self) -> None:
        with hooks.deaf:
            self._process = psutil.Process()
        self._baseline = self._measure()

    def bytes(self) -> int:
        if time.perf_counter() - self._measured_at > _INTERVAL:
            self._measure()
        return self._resident - self._baseline

    def reset(self) -> None:
        """Give freed memory back to the system, and measure growth from what is left."""
        gc.collect()
        with hooks.deaf, contextlib.suppress(AttributeError, OSError):  # Only glibc has this.
            ctypes.CDLL(None).malloc_trim(0)
        self._baseline = self._measure()

    def _measure(self) -> int:
        with hooks.deaf:
            self._resident: int = self._process.memory_info().rss
        self._measured_at = time.perf_counter()
        return self._resident
