"""Time the models of `peers/own_equations.py`: ours in `ecosweep run`, and SciPy's in a loop.

The loop spares SciPy the cost of a sweep, so a ratio errs in SciPy's favour.
"""

import json
import runpy
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.commands import Usage, run
from benchmarks.harness import Entrant, Race
from benchmarks.peers import own_equations

WITH_OUR_IMPORT = (
    Path(own_equations.__file__)
    .read_text()
    .replace("from scipy.integrate import", "from ecosweep import")
)
LOOP_SECONDS = 0.7
SWEEP_SECONDS = 2.5
"""The least time that the added replicates take, so that the noise of starting is small."""


def our_model(name: str, **fixed: Any) -> Callable[..., Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.py")
        path.write_text(WITH_OUR_IMPORT)
        return partial(runpy.run_path(str(path))[name], **fixed)


def their_model(name: str, **fixed: Any) -> Callable[..., Any]:
    return partial(getattr(own_equations, name), **fixed)


def states(model: Callable[..., Any], replicates: int) -> np.ndarray:
    return np.array([model(np.random.default_rng(seed))["state"] for seed in range(replicates)])


def run_sweep(source: str, name: str, fixed: dict[str, Any], replicates: int) -> Usage:
    """Run a model on one core, in a new folder."""
    sweep = {"model": f"model.py:{name}", "fixed": fixed, "replicates": replicates}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(source)
        Path(folder, "sweep.yaml").write_text(json.dumps(sweep))
        # Without stored bytecode, starting takes several times as long, and varies more.
        arguments = "run", "sweep.yaml", "--cores", 1
        return run(Path(folder), "ecosweep", *arguments, PYTHONDONTWRITEBYTECODE="")


def seconds_per_call(model: Callable[..., Any]) -> float:
    rng, calls, began = np.random.default_rng(0), 0, time.process_time()
    while time.process_time() - began < LOOP_SECONDS:
        model(rng)
        calls += 1
    return (time.process_time() - began) / calls


def seconds_per_added_replicate(name: str, fixed: dict[str, Any]) -> float:
    """Take the difference between a small sweep and a large one."""

    def seconds(replicates: int) -> float:
        return run_sweep(WITH_OUR_IMPORT, name, fixed, replicates).seconds

    model = our_model(name, **fixed)
    seconds_per_call(model)  # This pays for imports and compiling.
    few = max(round(0.5 / seconds_per_call(model)), 2)
    seconds(few)  # A batch has kernels of its own to compile.
    baseline = seconds(few)
    added = 8 * few
    while True:
        extra = seconds(few + added) - baseline
        if extra >= SWEEP_SECONDS:
            return extra / added
        added = round(added * 1.5 * SWEEP_SECONDS / max(extra, 0.5))


def in_a_sweep(name: str, **fixed: Any) -> Entrant:
    return Entrant(partial(seconds_per_added_replicate, name, fixed), seconds=float)


def in_a_loop(name: str, **fixed: Any) -> Entrant:
    return Entrant(partial(seconds_per_call, their_model(name, **fixed)), seconds=float)


def sweep_race(work: str, name: str, method: str, agreement: float, required: float | None) -> Race:
    """Check that the states agree to the relative error `agreement`, and return the race."""
    ours, theirs = our_model(name, method=method), their_model(name, method=method)
    np.testing.assert_allclose(states(ours, 2), states(theirs, 2), rtol=agreement, atol=1e-8)
    return Race(
        work=work,
        ours=in_a_sweep(name, method=method),
        peer=in_a_loop(name, method=method),
        peer_name=f"SciPy, {method}",
        required=required,
        repeats=1,
    )
