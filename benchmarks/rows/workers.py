"""How well a sweep of over a minute keeps its workers in the model."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Gauge
from ecosweep.build.config import Config
from ecosweep.build.direct import run_sweep
from ecosweep.sweep.spec.sweep_file import read_sweep

SWEEP = {"model": "community", "axes": {"C": {"from": 0.1, "to": 1, "step": 0.1}}}


def timed(cores: int, replicates: int) -> tuple[float, float]:
    """The seconds from sweep to picture, and those that all workers spent in the model."""
    sweep = read_sweep({**SWEEP, "fixed": {"n": 8, "gamma": 0.05}, "replicates": replicates})
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        outcome = run_sweep(sweep, Config(results=Path(folder)), cores)
        return time.perf_counter() - began, outcome.model_seconds


def gauges() -> Iterator[Gauge]:
    timed(1, 10)  # Compiles.
    # In turns, and the best of each, since a shared machine's speed drifts from minute to minute.
    turns = [(timed(1, 150_000), timed(2, 150_000)) for _ in range(2)]
    (one, _), (two, in_model) = map(min, zip(*turns, strict=True))
    yield Gauge("community, 1.5 million replicates, two cores", two, "s", least=60)
    yield Gauge("share of both cores' time spent in the model", 50 * in_model / two, "%", least=90)
    yield Gauge("two cores over one", one / two, "x", least=1.8)
