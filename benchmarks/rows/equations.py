"""A researcher's own equations through `ecosweep run`, against the same file with SciPy's import.

The time is what each added replicate costs on one core. SciPy's DOP853 and LSODA are each given
the loosest tolerance at which they are as accurate as ours, and the faster is the peer.
"""

import bisect
import json
import runpy
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.commands import ROOT, run
from benchmarks.harness import Entrant, Race
from benchmarks.peers import own_equations

THEIRS = Path(own_equations.__file__).read_text()
OURS = THEIRS.replace("from scipy.integrate import", "from ecosweep import")
SAMPLE, TOLERANCE = 5, 1e-8


def models(source: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.py").write_text(source)
        return runpy.run_path(f"{folder}/m.py")


def states(model: Callable[..., Any], **parameters: Any) -> np.ndarray:
    return np.array([model(np.random.default_rng(i), **parameters)["state"] for i in range(SAMPLE)])


def added(source: str, name: str, fixed: dict[str, Any], few: int, many: int) -> float:
    seconds = []
    for count in (few, few + many):
        with tempfile.TemporaryDirectory() as place:
            folder, sweep = Path(place), {"model": f"m.py:{name}", "fixed": fixed}
            (folder / "m.py").write_text(source)
            (folder / "s.yaml").write_text(json.dumps(sweep | {"replicates": count}))
            seconds.append(
                run(folder, "ecosweep", "run", "s.yaml", "--cores", 1, PYTHONPATH=str(ROOT)).seconds
            )
    return seconds[1] - seconds[0]


def entrant(source: str, name: str, fixed: dict[str, Any], each: float) -> Entrant:
    """With so many replicates that they take some five seconds, and cover the easy and the hard."""
    many = max(round(5 / each), 60)
    once = cache(partial(added, source, name, fixed, many // 10, many))
    return Entrant(once, many, float)


def pace(model: Callable[..., Any], **parameters: Any) -> float:
    began = time.process_time()
    states(model, **parameters)
    return (time.process_time() - began) / SAMPLE


def against(
    work: str, name: str, fixed: dict[str, Any], each: float, required: float
) -> Iterator[Race]:
    ours, theirs = (partial(models(source)[name], **fixed) for source in (OURS, THEIRS))
    exact = states(theirs, method="DOP853", tolerance=1e-13)

    def error(model: Callable[..., Any], **parameters: Any) -> float:
        return np.median(abs(states(model, **parameters) - exact).max(axis=1))

    def matched(method: str) -> dict[str, Any]:
        tried = [{"method": method, "tolerance": t} for t in 10 ** -np.arange(7, 12.5, 0.25)]
        return tried[bisect.bisect(tried[:-1], False, key=lambda s: error(theirs, **s) <= goal)]

    goal = error(ours, tolerance=TOLERANCE)
    fastest = min(map(matched, ("DOP853", "LSODA")), key=lambda each: pace(theirs, **each))
    compiled = entrant(OURS, name, fixed | {"tolerance": TOLERANCE}, each)
    for settings, least in ((fastest, required), (matched("odeint"), None), (matched("numba"), 2)):
        method = settings["method"].replace("numba", "odeint, numba")
        yield Race(
            work=f"{work}, median error {goal:.0e}",
            ours=compiled,
            peer=entrant(THEIRS, name, fixed | settings, pace(theirs, **settings)),
            peer_name=f"{method}, {settings['tolerance']:.0e}",
            required=least,
            repeats=1,
        )


def races() -> Iterator[Race]:
    yield from against("Hastings-Powell", "chain", {}, 3e-4, 100)
    yield from against("food web of 20, h=1", "web", {"h": 1.0}, 1.5e-3, 40)
    yield from against("food web of 20, h=2", "web", {"h": 2.0}, 7e-4, 10)
    noisy = models(OURS)["noisy"]
    ends = [noisy(np.random.default_rng(i), method="ours")["state"] for i in range(2000)]
    np.testing.assert_allclose(np.mean(ends), 0.875, atol=0.03)
    yield Race(
        work="logistic SDE, 20,000 steps",
        ours=entrant(OURS, "noisy", {"method": "ours"}, 3e-4),
        peer=entrant(THEIRS, "noisy", {}, pace(noisy)),
        peer_name="a plain loop",
        required=50,
        repeats=1,
    )
