"""A shared disk fails now and then, and is slow to show what another machine wrote."""

import contextlib
import errno
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ecosweep import stopping
from ecosweep.errors import EcosweepError
from ecosweep.notices import logger

Result = TypeVar("Result")

PAUSES = (0.05, 0.5, 2.0, 8.0, 20.0)
LATENCY_SECONDS = 150
"""NFS remembers for up to a minute that a file was absent, and some sites set more."""
_PASSING = (errno.ESTALE, errno.EIO, errno.EAGAIN, errno.ETIMEDOUT, errno.ENOTCONN, errno.ESHUTDOWN)


def patiently(act: Callable[[], Result], path: Path) -> Result:
    """Repeats an act on `path` while it fails in a way that may pass. Other errors go through."""
    pauses = iter(PAUSES)
    while True:
        try:
            return act()
        except OSError as error:
            if error.errno not in _PASSING:
                raise
            trouble = f"The disk fails at {path} ({error.strerror})."
            if (pause := next(pauses, None)) is None:
                raise EcosweepError(f"{trouble} Nothing is lost: run again later.") from None
        if pause > 1:
            logger.warning(f"{trouble} Trying again in {pause:.0f} s.")
        stopping.check()
        time.sleep(pause)


def read(path: Path) -> bytes:
    return patiently(path.read_bytes, path)


def await_file(path: Path) -> None:
    """Until a file that another machine has written can be seen from this one."""
    began, said = time.monotonic(), False
    while not os.path.exists(path):
        if (waited := time.monotonic() - began) > LATENCY_SECONDS:
            raise EcosweepError(
                f"{path} was written on another machine, and cannot be seen from this one. Is its "
                "folder on a disk that they share? `ecosweep check-cluster` tests that."
            )
        if waited > 3 and not said:
            said = True
            logger.info(f"Waiting for the shared disk to show {path}.")
        # A change to its folder makes NFS forget what was absent from it.
        with contextlib.suppress(OSError), tempfile.NamedTemporaryFile(prefix=".", dir=path.parent):
            pass
        stopping.check()
        time.sleep(min(0.05 + waited / 4, 2))
