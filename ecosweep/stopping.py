"""Ctrl-C for a run that has many threads: they look at one flag as they work and wait."""

import contextlib
import signal
import threading
from collections.abc import Iterator

from ecosweep.errors import EcosweepError

_requested = threading.Event()


class Stopped(EcosweepError):
    exit_code = 130

    def __init__(self, message: str = "Stopped. Finished chunks are kept: run again to resume."):
        super().__init__(message)


def wait() -> None:
    _requested.wait()


def check() -> None:
    if _requested.is_set():
        raise Stopped


@contextlib.contextmanager
def on_signals() -> Iterator[None]:
    """Within this, SIGINT and SIGTERM raise the flag as well as `KeyboardInterrupt`.

    Only the first does, so that an impatient second one cannot cut the cleaning up short.
    """

    def handle(*_: object) -> None:
        if not _requested.is_set():
            _requested.set()
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in numbers if in_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if in_main:
            _requested.clear()
