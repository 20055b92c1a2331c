"""Imports what local workers need once, in a fork server, while the driver imports Dask.

A worker then starts in milliseconds rather than seconds, however many there are.
"""

import multiprocessing
import sys
from collections.abc import Iterable

from ecosweep.sweep.code.blas import MODEL_ENVIRONMENT, environment

START_METHOD = "forkserver" if sys.platform == "linux" else "spawn"
"""The system libraries of macOS do not survive a fork."""
_OWN_MODULES = {"PYTHONSAFEPATH": "1"}
"""Keeps a user's `random.py` in the current folder from standing in for Python's."""


def head_start(modules: Iterable[str] = ()) -> None:
    """Start the server, unless it is running. It ends with this process."""
    if START_METHOD == "forkserver":
        from multiprocessing import forkserver, resource_tracker

        # It would warn of each lock that it clears up after a worker that we dismissed.
        with environment({"PYTHONWARNINGS": "ignore", **_OWN_MODULES}):
            resource_tracker.ensure_running()
        multiprocessing.set_forkserver_preload([f"{__package__}.preload", *modules])
        with environment(MODEL_ENVIRONMENT | _OWN_MODULES):
            forkserver.ensure_running()
