"""Puts back the process-wide settings that a library or a user's model file has changed."""

import contextlib
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator


@contextlib.contextmanager
def settings_kept() -> Iterator[None]:
    """Undo changes to the settings of this process when the block ends.

    They are the current folder, the environment, `sys.path`, the warning filters, the root logger,
    the signal handlers, the start method of `multiprocessing`, the global random generators and
    NumPy's handling of floating-point errors.
    """
    import multiprocessing
    import random

    with contextlib.ExitStack() as undo:
        undo.enter_context(warnings.catch_warnings())
        import numpy as np  # Importing it adds warning filters.

        undo.enter_context(np.errstate())
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
        undo.callback(random.setstate, random.getstate())
        with contextlib.suppress(FileNotFoundError):  # The folder has been deleted.
            undo.enter_context(contextlib.chdir("."))
        undo.callback(_restore_environment, dict(os.environ))
        undo.callback(_restore_path, sys.path[:])
        undo.callback(_restore_root_logger, logging.root.handlers[:], logging.root.level)
        undo.callback(logging.disable, logging.root.manager.disable)
        method = multiprocessing.get_start_method(allow_none=True)
        undo.callback(multiprocessing.set_start_method, method, force=True)
        if _in_main_thread():
            undo.enter_context(_signal_handlers_kept())
        yield


@contextlib.contextmanager
def callers_settings_kept() -> Iterator[None]:
    """Do the same around a whole public function, if it is called from the main thread.

    During a call from another thread the program goes on, and its own changes must not be undone.
    """
    with settings_kept() if _in_main_thread() else contextlib.nullcontext():
        yield


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _restore_environment(variables: dict[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables.items() - os.environ.items())


def _restore_path(entries: list[str]) -> None:
    sys.path[:] = entries


def _restore_root_logger(handlers: list[logging.Handler], level: int) -> None:
    for added in set(logging.root.handlers) - set(handlers):
        added.close()
    logging.root.handlers[:] = handlers
    logging.root.setLevel(level)


@contextlib.contextmanager
def _signal_handlers_kept() -> Iterator[None]:
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals()}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            if handler is not None and signal.getsignal(number) != handler:
                signal.signal(number, handler)
