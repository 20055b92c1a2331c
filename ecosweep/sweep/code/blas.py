"""Holds BLAS to one thread while any task runs, also in a library that is loaded meanwhile.

More would oversubscribe the node, and would let a sum's rounding depend on the core count.
"""

import contextlib
import os
import threading
from collections.abc import Iterator, Mapping

from threadpoolctl import threadpool_limits

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
MODEL_ENVIRONMENT = {**ONE_THREAD, "PYTHONHASHSEED": "6640"}
"""With Dask's usual hash seed, a set of names has one order wherever a model runs."""
_lock = threading.Lock()
_undo = contextlib.ExitStack()
_tasks = 0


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
    """Sets environment variables, and afterwards puts those back as they were."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
