"""Drivers and workers are killed at random moments, until a run ends with a clean run's results."""

import contextlib
import os
import random
import shutil
import signal
import subprocess

import psutil
import pytest
from support.serial import clean
from support.slurm import obstacle, running_slurm
from support.study import assert_same_bits, is_running, wait_until

KILLS, SEEDS = 25, range(8)
MODEL = """
    import time

    def f(rng, x: float = 0):
        time.sleep(0.002)
        return {"y": x + rng.normal(), "path": ("step", rng.random(3))}
"""
SWEEPS = {
    "own": "model: m.py:f\naxes: {x: [0, 1, 2, 3]}\nreplicates: 300",
    "kernel": "model: competition\naxes: {n: [8, 12]}\nfixed: {C: 0.5}\nreplicates: 200000",
    "rounds": "model: m.py:f\naxes: {x: [-1, 2]}\nreplicates: 800\nprecision: {y: 0.12}\n"
    "threshold: {of: y, along: x, within: 0.5}",
}
SIGNALS = (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT)


def ours(study):
    """The processes that work in the study's folder, whoever has adopted them."""
    found = psutil.process_iter(["cwd"])
    return [p for p in found if p.info["cwd"] == str(study.folder) and is_running(p)]


def strike(study, running, chance):
    """The driver, its whole group, or one of the processes that it has caused."""
    number, victim = chance.choice(SIGNALS), chance.choice(["driver", "group", "worker", "worker"])
    others = [process for process in ours(study) if process.pid != running.pid]
    with contextlib.suppress(ProcessLookupError, psutil.NoSuchProcess):
        if victim == "worker" and others:
            chance.choice(others).kill()
        elif victim == "group":
            os.killpg(running.pid, number)
        else:
            running.send_signal(number)


@pytest.mark.soak
@pytest.mark.parametrize("seed", SEEDS)
def test_kills_change_no_result_and_leave_nothing_behind(study, seed):
    chance, kills, in_jobs = random.Random(seed), 0, seed % 4 == 3
    if in_jobs and (reason := obstacle()):
        pytest.skip(reason)
    study.write("m.py", MODEL)
    expected = {name: clean(study.write(f"{name}.yaml", text)) for name, text in SWEEPS.items()}
    with running_slurm() if in_jobs else contextlib.nullcontext() as slurm:
        if slurm:
            study.prefix = slurm.prefix
            study.configure(cluster={"type": "slurm", "interface": "lo", "jobs": 2})
        while kills < KILLS:
            shutil.rmtree(study.results, ignore_errors=True)
            for _ in range(5):
                command = ["snakemake", "--cores", 2, "--nolock"]
                if chance.random() < 0.4:
                    command = ["ecosweep", "run", f"config/sweeps/{chance.choice([*SWEEPS])}.yaml"]
                running = study.start(*command)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    running.wait(chance.uniform(0.5, 9))
                if running.poll() is None:
                    strike(study, running, chance)
                    kills += 1
                running.wait(300)
                wait_until(lambda: not ours(study) and not (slurm and slurm.jobs()))
            study.snakemake("--nolock")
            for name, cube in expected.items():
                assert_same_bits(found := study.cube(name), cube)
                assert found.attrs.get("thresholds") == cube.attrs.get("thresholds")
            assert "Nothing to be done" in study.snakemake("--nolock")
            wait_until(lambda: not ours(study) and not (slurm and slurm.jobs()))
