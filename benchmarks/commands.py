"""Running whole commands, and watching their time and memory from outside."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from ecosweep.build.scaffold import create_workflow

ROOT = Path(__file__).parents[1]


class Usage(NamedTuple):
    seconds: float
    gigabytes: float
    """The peak of the process that needed most."""


@contextlib.contextmanager
def workflow(**sweeps: dict[str, Any]) -> Iterator[Path]:
    """A fresh workflow folder, with these sweeps in place of the shipped ones if any are given."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        create_workflow(folder)
        for path in (folder / "config/sweeps").iterdir() if sweeps else ():
            path.unlink()
        for stem, sweep in sweeps.items():
            (folder / f"config/sweeps/{stem}.yaml").write_text(json.dumps(sweep))
        yield folder


@contextlib.contextmanager
def first_release() -> Iterator[Path]:
    """A folder with its package, from the history."""
    with tempfile.TemporaryDirectory() as name:
        archive = subprocess.check_output(["git", "archive", "cfde9e1"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", name], check=True)
        yield Path(name)


def run(folder: Path, program: str, *arguments: object, **environment: str) -> Usage:
    command = [str(Path(sys.executable).with_name(program)), *map(str, arguments)]
    began, peak = time.perf_counter(), 0
    with (
        tempfile.TemporaryFile("w+") as log,
        psutil.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=log, stderr=log
        ) as top,
    ):
        while True:
            with contextlib.suppress(psutil.Error, OSError):
                peak = max(peak, *map(_peak_bytes, [top, *top.children(recursive=True)]))
            with contextlib.suppress(psutil.TimeoutExpired):
                code = top.wait(0.25)
                break
        if code:
            log.seek(0)
            raise RuntimeError(log.read()) from subprocess.CalledProcessError(code, command)
    return Usage(time.perf_counter() - began, peak / 1e9)


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps a high-water mark. Elsewhere a peak between two looks can be missed."""
    with contextlib.suppress(OSError, IndexError):
        return 1024 * int(
            Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]
        )
    return process.memory_info().rss
