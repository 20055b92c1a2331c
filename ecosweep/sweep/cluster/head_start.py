"""Imports what local workers need once, in a fork server, while the driver imports Dask.

A worker then starts in milliseconds rather than seconds, however many there are. The server ignores
Ctrl-C and has one BLAS thread, so it is not the one that `multiprocessing` gives to the caller.
"""

from __future__ import annotations

import contextlib
import functools
import multiprocessing
import os
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ecosweep.sweep.code.blas import MODEL_ENVIRONMENT, environment

if TYPE_CHECKING:
    from multiprocessing.forkserver import ForkServer

START_METHOD = "forkserver" if sys.platform == "linux" else "spawn"
"""The system libraries of macOS do not survive a fork."""
_OWN_MODULES = {"PYTHONSAFEPATH": "1"}
"""Keeps a user's `random.py` in the current folder from standing in for Python's."""
_PRELOAD = f"{__package__}.preload"


def head_start(modules: Iterable[str] = ()) -> None:
    """Start the server, unless it is running. It ends with this process."""
    if START_METHOD == "forkserver":
        from multiprocessing import resource_tracker

        # It would warn of each lock that it clears up after a worker that we dismissed.
        with environment({"PYTHONWARNINGS": "ignore", **_OWN_MODULES}):
            resource_tracker.ensure_running()
        server = _server(os.getpid())
        server.set_forkserver_preload([_PRELOAD, *modules])
        method = multiprocessing.get_start_method(allow_none=True)
        with environment(MODEL_ENVIRONMENT | _OWN_MODULES):
            server.ensure_running()
        multiprocessing.set_start_method(method, force=True)  # Starting a server fixes it.


@contextlib.contextmanager
def own_fork_server() -> Iterator[None]:
    """Send new `forkserver` processes to our server, since Dask cannot be given one."""
    from multiprocessing import forkserver

    forkserver.connect_to_new_process = _server(os.getpid()).connect_to_new_process
    forkserver.set_forkserver_preload = lambda modules_names: None  # Dask would set its own.
    _users.append(None)
    try:
        yield
    finally:
        _users.pop()
        if not _users:
            callers = forkserver._forkserver  # type: ignore[attr-defined]
            forkserver.connect_to_new_process = callers.connect_to_new_process
            forkserver.set_forkserver_preload = callers.set_forkserver_preload


_users: list[None] = []
"""An item for each run that is using the server. Runs in several threads may overlap."""


@functools.cache
def _server(_process: int) -> ForkServer:
    """Return the server of a process. A forked child cannot use its parent's."""
    from multiprocessing.forkserver import ForkServer

    server = ForkServer()
    server.set_forkserver_preload([_PRELOAD])
    return server
