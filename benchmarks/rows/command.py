"""`ecosweep run` from start to stored cube, with a warm compile cache."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from itertools import product
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from benchmarks import batched_numpy, peers
from benchmarks.commands import ROOT, run, workflow
from benchmarks.harness import Entrant, Race

ADDED, CALLS = 10_000_000, 1_000_000
TRIVIAL = "def f(rng): return {'stable': rng.random() < 0.5}"


def ours(cores: int, **sweep: object) -> xr.Dataset:
    """A sample of the cube, which notes the seconds until it was stored and until the end."""
    with workflow(s={"model": "competition", **sweep}) as folder:
        (folder / "config/sweeps/m.py").write_text(TRIVIAL)
        began, cube = time.time(), folder / "results/cubes/s.zarr"
        whole = run(folder, "ecosweep", "run", "config/sweeps/s.yaml", "--cores", cores).seconds
        return sample(cube).assign_attrs(stored=cube.stat().st_ctime - began, whole=whole)


def added(more: int, **sweep: object) -> xr.Dataset:
    few, many = (ours(1, **sweep, replicates=count) for count in (5000, 5000 + more))
    return many.assign_attrs(added=many.whole - few.whole)


def bare_loop(count: int) -> dict[str, list[bool]]:
    names: dict[str, Any] = {}
    exec(TRIVIAL, names)
    f = names["f"]
    return {"stable": [f(np.random.default_rng([0, i]))["stable"] for i in range(count)]}


def theirs(tool: str) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as folder:
        run(ROOT, "python", "-m", f"benchmarks.peers.with_{tool}", folder, OMP_NUM_THREADS="1")
        return sample(Path(folder, "cube.zarr"))


def sample(path: Path) -> xr.Dataset:
    cube = xr.open_zarr(path, chunks=None)[["stable"]]
    return cube.isel(n=-1, replicate=slice(5000), missing_dims="ignore").load()


def agree(one: xr.Dataset, other: xr.Dataset) -> None:
    """Their draws differ, so the shares of stable communities agree only to sampling error."""
    a, b = (np.asarray(each["stable"]) for each in (one, other))
    assert abs(a.mean() - b.mean()) < 4 * np.sqrt(a.var() / a.size + b.var() / b.size)


def races() -> Iterator[Race]:
    grid = partial(ours, 2, axes=peers.AXES, replicates=peers.REPLICATES)
    # The peers stop at the cube. `ecosweep run` goes on to a table and a picture.
    goals = [("to the cube", "stored", 3, 5), ("with table and picture", "whole", 2, 4)]
    for (goal, mark, required, aim), tool in product(goals, ("xyzpy", "pipefunc")):
        yield Race(
            work=f"10,000 cells by 200, {goal}",
            ours=Entrant(grid, seconds=attrgetter(mark)),
            peer=Entrant(partial(theirs, tool)),
            peer_name=tool,
            check=agree,
            required=required,
            aim=aim,
            repeats=3,
            clock=time.perf_counter,
        )

    rng, cell = np.random.default_rng(1), {"n": 12, "C": 0.5, "gamma": 0.2}
    yield Race(
        work="competition, n=12, per replicate added to a run",
        ours=Entrant(partial(added, ADDED, fixed=cell), ADDED, attrgetter("added")),
        peer=Entrant(lambda: batched_numpy.analyse(batched_numpy.draw(rng, 5000, **cell)), 5000),
        peer_name="batched NumPy",
        check=agree,
        required=4,
        aim=10,
        repeats=2,
        clock=time.perf_counter,
    )
    yield Race(
        work="a trivial function, per replicate added to a run",
        ours=Entrant(partial(added, CALLS, model="m.py:f"), CALLS, attrgetter("added")),
        peer=Entrant(partial(bare_loop, CALLS // 5), CALLS // 5),
        peer_name="a bare loop",
        check=agree,
        required=1,
        aim=2,
        repeats=2,
        clock=time.perf_counter,
    )
