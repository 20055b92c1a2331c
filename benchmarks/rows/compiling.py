"""The time that a new process spends compiling a user's equations, or loading them."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.commands import ROOT
from benchmarks.harness import Gauge

SCRIPT = """
import contextlib, sys, time
from functools import partial
import numpy as np
import ecosweep
from ecosweep import cache
from ecosweep.solvers.company import abreast

n, method, seconds = int(sys.argv[1]), sys.argv[2], []

@contextlib.contextmanager
def timed():
    began = time.perf_counter()
    yield
    seconds.append(time.perf_counter() - began)

def rhs(t, x):
    return x * (1 + A @ x - x) + np.sin(t) / 9

cache.off_the_clock = timed
A = np.random.default_rng(0).normal(size=(n, n)) / n
options = {"t_eval": [1000], "rtol": 1e-8, "atol": 1e-8}
solve = partial(ecosweep.solve_ivp, rhs, (0, 1000), np.ones(n), method, **options)
abreast([solve] * 64)
print(sum(seconds))
"""


def gauges() -> Iterator[Gauge]:
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"ECOSWEEP_CACHE_DIR": cache, "PYTHONPATH": str(ROOT)}
        for work, n, method in (
            ("200 species, from an empty cache", 200, "DOP853"),
            ("then 3 species", 3, "DOP853"),
            ("then 20", 20, "DOP853"),
            ("then 50", 50, "DOP853"),
            ("50 again", 50, "DOP853"),
            ("then 20 for LSODA", 20, "LSODA"),
        ):
            command = [sys.executable, "-c", SCRIPT, str(n), method]
            printed = subprocess.check_output(command, env=variables)
            yield Gauge(f"compiling: {work}", float(printed), "s", most=3)
