"""A small `ecosweep.run` that follows another in one session, against the first release's."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from pathlib import Path

import numpy as np

from benchmarks.commands import ROOT, first_release
from benchmarks.harness import Entrant, Race

RICKER = """
import numpy as np

def ricker(rng, r: float = 1.5):
    size = np.ones(50)
    for t in range(1, 50):
        size[t] = size[t - 1] * np.exp(r * (1 - size[t - 1]) + rng.normal(0, 0.1))
    return {"stable": size.std() / size.mean()}
"""
SESSION = """
import json, sys, time, ecosweep
sweep, options = map(json.loads, sys.argv[1:])
ecosweep.run(sweep, **options)
began = time.perf_counter()
cube = ecosweep.run(sweep | {"seed": 1}, **options)
print(json.dumps([time.perf_counter() - began, (cube.stable * 1.0).values.tolist()]))
"""
SWEEPS = {
    "competition": {"model": "competition", "axes": {"n": [8, 12, 16]}, "fixed": {"C": 0.5}},
    "a function": {"model": "m.py:ricker", "axes": {"r": [1, 2, 3]}},
}


def second_call(package: Path, sweep: dict[str, object], **options: object) -> list:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.py").write_text(RICKER)
        sweep = sweep | {"replicates": 50, "plot": {"y": "stable"}}
        command = [sys.executable, "-c", SESSION, json.dumps(sweep), json.dumps(options)]
        variables = os.environ | {"PYTHONPATH": str(package)}
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
        return json.loads(done.stdout)


def races() -> Iterator[Race]:
    with first_release() as release:
        for name, sweep in SWEEPS.items():
            for picture in (True, False):
                yield Race(
                    work=f"a second call: {name}{', without its picture' * (not picture)}",
                    ours=Entrant(
                        partial(second_call, ROOT, sweep, picture=picture), seconds=itemgetter(0)
                    ),
                    peer=Entrant(partial(second_call, release, sweep), seconds=itemgetter(0)),
                    peer_name="release cfde9e1",
                    check=lambda ours, theirs: np.testing.assert_allclose(ours[1], theirs[1]),
                    required=5,
                    repeats=3,
                )
