"""The lines that ecosweep logs, and where they end up."""

import contextlib
import logging
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ecosweep.errors import InputWarning

logger = logging.getLogger("ecosweep")
QUIET_SECONDS = 60.0


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def outcome(computed: int, reused: int, places: Mapping[str, object]) -> str:
    return f"Computed {counted(computed, 'replicate')} and reused {reused:,}.{signposts(places)}"


def signposts(places: Mapping[str, object]) -> str:
    width = max(map(len, places), default=0) + 1
    return "".join(f"\n  {name:<{width}} {place}" for name, place in places.items())


@contextlib.contextmanager
def taking_long(doing: str) -> Iterator[None]:
    """Says what is being done, should it take a minute: a shared disk can hang."""
    timer = threading.Timer(QUIET_SECONDS, logger.info, [f"Still {doing}."])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


class Relay(logging.Handler):
    """Hands the level and the text of each notice to a function."""

    def __init__(self, send: Callable[[int, str], object]) -> None:
        super().__init__()
        self.send = send

    def emit(self, record: logging.LogRecord) -> None:
        self.send(record.levelno, record.getMessage())

    def install(self, level: int = logging.INFO) -> None:
        logger.addHandler(self)
        logger.setLevel(level)
        logger.propagate = False


def send_notices(say: Callable[[str], None] = lambda text: print(text, file=sys.stderr)) -> None:
    """Send all notices to `say`. Only our own programs call this, as it changes the logger."""
    if not logger.handlers:
        relay = Relay(lambda level, text: say("Warning: " * (level >= logging.WARNING) + text))
        relay.install(logger.level or logging.INFO)


def show_warnings_as_notices() -> None:
    """For a program of ours: a doubt about the input is a sentence, with no line of our code."""
    usual = warnings.showwarning
    said: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if category is not InputWarning:
            usual(message, category, *args, **kwargs)
        elif str(message) not in said:
            said.add(str(message))
            logger.warning(str(message))

    warnings.showwarning = show
