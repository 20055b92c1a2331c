"""Holds BLAS to one thread while any task runs, also in a library that is loaded meanwhile.

More would oversubscribe the node, and would let a sum's rounding depend on the core count.
"""

import contextlib
import os
import threading
from collections import Counter
from collections.abc import Iterator, Mapping

from threadpoolctl import threadpool_limits

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
MODEL_ENVIRONMENT = {**ONE_THREAD, "PYTHONHASHSEED": "6640"}
"""With Dask's usual hash seed, a set of names has one order wherever a model runs."""
_lock = threading.Lock()
_undo = contextlib.ExitStack()
_tasks = 0
_environment_lock = threading.Lock()
_originals: dict[str, str | None] = {}
_users: Counter[str] = Counter()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    global _tasks
    with _lock:
        _tasks += 1
        if _tasks == 1:
            _undo.enter_context(threadpool_limits(1))
            _undo.enter_context(environment(ONE_THREAD))
    try:
        yield
    finally:
        with _lock:
            _tasks -= 1
            if _tasks == 0:
                _undo.close()


@contextlib.contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables, and put each back as it was when its last user is done.

    Runs in several threads may overlap, and need not end in the order in which they began.
    """
    with _environment_lock:
        for name in values:
            _originals.setdefault(name, os.environ.get(name))
        _users.update(values.keys())
        os.environ.update(values)
    try:
        yield
    finally:
        with _environment_lock:
            _users.subtract(values.keys())
            for name in (name for name in values if not _users[name]):
                if (original := _originals.pop(name)) is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = original
