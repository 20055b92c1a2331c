"""Decides where a notice goes, without changing the logging set-up of the calling program.

The logger `ecosweep` has no handler or level of its own, so `logging.basicConfig` and the like work
as for any library. Only while no handler would receive a notice is it printed on standard error.
"""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator

from ecosweep.notices import logger

Send = Callable[[int, str], object]
"""Takes the level and the text of a notice."""


class _Redirection(threading.local):
    send: Send | None = None


_redirection = _Redirection()


class _RoutingLogger(logging.Logger):
    def isEnabledFor(self, level: int) -> bool:
        if _redirection.send:
            return level >= logging.INFO
        if self.level or self.hasHandlers():
            return super().isEnabledFor(level)
        return level >= logging.INFO and level > self.manager.disable

    def callHandlers(self, record: logging.LogRecord) -> None:
        if _redirection.send:
            _redirection.send(record.levelno, record.getMessage())
        elif self.hasHandlers():
            super().callHandlers(record)
        elif record.module != "jit" and sys.stderr:  # A solver compiles quietly outside a sweep.
            prefix = "Warning: " if record.levelno >= logging.WARNING else ""
            print(prefix + record.getMessage(), file=sys.stderr)


def route_notices() -> None:
    """Give the logger this behaviour. It may exist already, so its class is changed in place."""
    logger.__class__ = _RoutingLogger


@contextlib.contextmanager
def notices_sent_to(send: Send) -> Iterator[None]:
    """Hand the notices of the current thread to a function, and to no handler."""
    before, _redirection.send = _redirection.send, send
    try:
        yield
    finally:
        _redirection.send = before
