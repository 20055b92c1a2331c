"""A workflow folder to work in as a user would: through files and real commands."""

import json
import os
import subprocess
import sys
import textwrap
import time
from collections import Counter
from pathlib import Path

import psutil
import xarray as xr
import zarr

from ecosweep.build.scaffold import create_workflow

BIN = Path(sys.executable).parent

# A model for tests of faults. While the file `hold` has a number, cells from that one on wait.
# Opened for appending, it is the model's own, and so no input.
WALK = """
    import os, pathlib, time

    def walk(rng, x: float = 0, steps: int = 5):
        hold = pathlib.Path(__file__).with_name("hold")
        hold.open("a").close()
        while x >= float(hold.read_text() or "inf"):
            hold.with_name(f"held.{os.getpid()}").touch()
            time.sleep(0.05)
        path = x + rng.normal(size=steps).cumsum()
        return {"end": path[-1], "up": path[-1] > x, "path": ("step", path)}
"""
WALK_SWEEP = """
    model: walk.py:walk
    axes: {x: [0, 1, 2, 3]}
    replicates: 3
    resources: {time: 1}
"""
ROUNDS_SWEEP = """
    model: walk.py:walk
    axes: {x: [0, 9]}
    replicates: 400
    precision: {up: 0.08}
    threshold: {of: end, along: x, level: 5.6, within: 1}
    resources: {time: 1e-4}
"""


def wait_until(condition, seconds=90):
    """The first true value of a condition. The limit is only there so that no test hangs."""
    began = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - began
        assert waited < seconds, "gave up waiting"
        time.sleep(min(0.02 + waited / 10, 0.25))  # Some conditions start processes.
    return value


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Study:
    def __init__(self, folder):
        self.folder = folder
        self.prefix = []
        self.started = []
        create_workflow(folder)
        for file in self.sweeps.iterdir():
            file.unlink()

    @property
    def sweeps(self):
        return self.folder / "config" / "sweeps"

    @property
    def results(self):
        return self.folder / "results"

    def write(self, name, text):
        path = self.sweeps / name
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    def edit(self, name, old, new):
        text = (self.sweeps / name).read_text(encoding="utf-8")
        assert old in text
        (self.sweeps / name).write_text(text.replace(old, new), encoding="utf-8")

    def configure(self, **settings):
        (self.folder / "config" / "config.yaml").write_text(json.dumps(settings))

    def write_walk(self, hold_from=None):
        self.write("walk.py", WALK)
        if hold_from is not None:
            self.write("hold", str(hold_from))
        return self.write("walk.yaml", WALK_SWEEP)

    def held_workers(self):
        return [int(file.suffix[1:]) for file in self.sweeps.glob("held.*")]

    def release(self):
        self.write("hold", "")

    def start(self, program, *arguments, **options):
        log = self.folder.parent / f"output.{len(self.started)}"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*self.prefix, program, *map(str, arguments)],
                cwd=self.folder,
                env={**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"},
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                **{"stdout": file, "stderr": file, **options},
            )
        process.output = lambda: log.read_text(encoding="utf-8")
        self.started.append(process)
        return process

    def run(self, program, *arguments, code=0, **options):
        process = self.start(program, *arguments, **options)
        assert process.wait(400) == code, process.output()
        return process.output()

    def snakemake(self, *arguments, cores=2, code=0):
        return self.run("snakemake", *arguments, "--cores", cores, code=code)

    def log(self):
        """Snakemake's own account of its last run."""
        return max((self.folder / ".snakemake/log").iterdir()).read_text(encoding="utf-8")

    def kill_all(self):
        for process in self.started:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()
                process.wait()

    def cube(self, name):
        return xr.open_zarr(self.results / "cubes" / f"{name}.zarr", chunks=None).load()

    def chunks(self):
        return set((self.results / "store").glob("*.zarr.zip"))

    def snapshot(self):
        """Every result, and when it was written."""
        files = (path for path in self.results.rglob("*") if path.is_file())
        return {path.relative_to(self.results): path.stat().st_mtime_ns for path in files}


def pairs_in(chunks, *names):
    """How often each (parameter values..., replicate) is stored, as plain xarray reads it."""
    found = Counter()
    for path in chunks:
        with zarr.storage.ZipStore(path) as store:
            chunk = xr.open_zarr(store, chunks=None)
            cells = zip(*(chunk[name].values.tolist() for name in names), strict=True)
            found.update((*cell, r) for cell in cells for r in chunk.replicate.values.tolist())
    return found


def assert_same_bits(one, other):
    xr.testing.assert_equal(one, other)
    for name, values in one.items():
        assert values.dtype == other[name].dtype
        assert values.values.tobytes() == other[name].values.tobytes(), name
