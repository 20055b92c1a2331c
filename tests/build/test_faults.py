"""Kills, damage, a full disk and rival runs all end in the cube of a clean run."""

import json
import os
import resource
import shutil
import signal
import subprocess
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from support.failing import FAILING, SWEEP, assert_only_the_bad_are_lost, statuses
from support.serial import clean, compute
from support.study import assert_same_bits, is_running, pairs_in, wait_until

import ecosweep
from ecosweep.build.direct import progress_of
from ecosweep.build.results import Results
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store import publish

CUBE = "results/cubes/walk.zarr"
DRIVERS = {
    "snakemake": ("snakemake", CUBE, "--cores", 4),
    "ecosweep": ("ecosweep", "run", "config/sweeps/walk.yaml"),
}


def assert_recovered(study, kept):
    assert_same_bits(study.cube("walk"), clean(study.sweeps / "walk.yaml"))
    assert kept <= study.chunks()
    assert set(pairs_in(study.chunks(), "x").values()) == {1}
    assert not list(study.results.rglob(".partial-*"))


def start_and_hold(study, driver):
    """A run with some chunks finished and a worker stuck in another, and all its processes."""
    file = study.write_walk(hold_from=3)
    study.edit("walk.yaml", "[0, 1, 2, 3]", "[0]")
    compute(file, study.results)  # Snakemake may well start with the chunks that are held.
    study.edit("walk.yaml", "[0]", "[0, 1, 2, 3]")
    run = study.start(*DRIVERS[driver])
    wait_until(study.held_workers)
    return run, psutil.Process(run.pid).children(recursive=True)


def test_a_killed_worker_is_replaced(study):
    run, _ = start_and_hold(study, "snakemake")
    kept = study.chunks()
    os.kill(study.held_workers()[0], signal.SIGKILL)
    study.release()
    assert run.wait(120) == 0, run.output()
    assert_recovered(study, kept)


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_killed_driver_leaves_no_worker_and_the_way_back_is_at_most_one_command(study, driver):
    run, children = start_and_hold(study, driver)
    run.kill()
    run.wait()
    wait_until(lambda: not any(map(is_running, children)), 60)
    kept = study.chunks()
    study.release()
    if driver == "snakemake":
        assert "--unlock" in study.run(*DRIVERS[driver], code=1)
        study.snakemake("--unlock")
    study.run(*DRIVERS[driver])
    assert_recovered(study, kept)


# Runs a driver that SIGKILLs itself on the point of an audited operation on a path.
DYING = """
import os, re, runpy, sys
_, event, pattern, *sys.argv = sys.argv
def die(name, arguments):
    if name == event and re.search(pattern, " ".join(map(str, arguments))):
        os.kill(os.getpid(), 9)
sys.addaudithook(die)
runpy.run_module(sys.argv[0], run_name="__main__")
"""


@pytest.mark.parametrize(
    ("driver", "event", "pattern"),
    [
        ("ecosweep", "os.mkdir", r"partial\.zarr/path"),  # half written
        ("ecosweep", "os.rename", r"walk\.zarr .*\.partial-"),  # signed, the old one in place
        ("ecosweep", "shutil.rmtree", r"cubes/\.partial-.*"),  # published, not cleared up
        ("snakemake", "os.rename", r"\.next-walk\.zarr .*walk\.zarr"),  # the old one withdrawn
    ],
)
def test_a_kill_while_publishing_never_leaves_half_a_cube(study, client, driver, event, pattern):
    file = study.write_walk()
    old = ecosweep.run(file, study.results, client=client)
    study.edit("walk.yaml", "[0, 1, 2, 3]", "[3, 1]")
    kept = study.chunks()
    pattern = rf"(?<!\.receipts/){pattern}"
    study.run("python", "-c", DYING, event, pattern, *DRIVERS[driver], code=-signal.SIGKILL)
    if (study.folder / CUBE).exists():
        found = study.cube("walk")
        assert_same_bits(found, old.sel(x=found.x))
    if driver == "snakemake":
        study.snakemake("--unlock")
        study.run(*DRIVERS[driver])
    else:
        ecosweep.run(file, study.results, client=client)
    assert_recovered(study, kept)


@pytest.mark.parametrize("driver", DRIVERS)
def test_ctrl_c_stops_a_run_and_leaves_no_worker_or_lock(study, driver):
    run, children = start_and_hold(study, driver)
    os.killpg(run.pid, signal.SIGINT)  # As a terminal does: to the workers too.
    assert run.wait(30) != 0
    wait_until(lambda: not any(map(is_running, children)), 10)
    assert "Traceback" not in run.output()
    assert not list(study.folder.glob(".snakemake/locks/*"))
    assert progress_of(read_sweep(study.sweeps / "walk.yaml"), Results(study.results))[1] < 12


def flip_a_bit(path, position):
    """Without a trace in the file's size or its time of modification."""
    stat, content = path.stat(), bytearray(path.read_bytes())
    content[position] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def test_truncated_flipped_and_deleted_chunks_are_recomputed(study, client, joined):
    file = study.write_walk()
    for _ in range(2):  # The second run records the chunks as verified.
        ecosweep.run(file, study.results, client=client)
    truncated, flipped, deleted, *kept = sorted(study.chunks())
    truncated.write_bytes(truncated.read_bytes()[:-200])
    flip_a_bit(flipped, flipped.read_bytes().index(b"end/0.0") + 30)
    deleted.unlink()
    assert f"{flipped.name} is damaged" in study.run(*DRIVERS["snakemake"])
    assert_recovered(study, set(kept))


@pytest.mark.parametrize("damage", ["lost tile", "flipped tile", "edited table"])
def test_a_damaged_result_is_made_again(study, client, damage):
    file = study.write_walk()
    ecosweep.run(file, study.results, client=client)
    table, tile = study.results / "tables/walk.csv", study.folder / CUBE / "up/0.0"
    text = table.read_text()
    {
        "lost tile": tile.unlink,
        "flipped tile": lambda: flip_a_bit(tile, -1),
        "edited table": lambda: table.write_text(text.replace("3", "4")),
    }[damage]()
    ecosweep.run(file, study.results, client=client)
    assert_recovered(study, study.chunks())
    assert table.read_text() == text


def test_a_full_disk_is_explained_and_costs_nothing_stored(study, client):
    file = study.write_walk()
    old = ecosweep.run(file, study.results, client=client)
    kept = study.chunks()
    study.edit("walk.yaml", "replicates: 3", "replicates: 600")
    study.edit("walk.yaml", "time: 1", "time: 1e-4")

    def limit():  # To a process, a limit on the size of files is as good as a full disk.
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    study.configure(chunk_seconds=10)
    output = study.run(*DRIVERS["ecosweep"], code=1, preexec_fn=limit)
    assert "The disk is full" in output
    assert "Traceback" not in output
    assert_same_bits(study.cube("walk"), old)
    ecosweep.run(file, study.results, client=client)
    assert kept < study.chunks()
    assert_same_bits(study.cube("walk"), clean(file))


def test_two_runs_on_one_store_at_once_both_succeed_without_a_warning(study):
    file = study.write_walk(hold_from=0)
    runs = [study.start(*command) for command in DRIVERS.values()]
    wait_until(lambda: all("Starting a Dask cluster" in run.output() for run in runs))
    study.release()
    for run in runs:
        assert run.wait(120) == 0, run.output()
        assert "Warning" not in run.output()
    assert_same_bits(study.cube("walk"), clean(file))


def test_a_failing_function_is_named_with_its_cell_and_costs_only_the_rest(
    study, joined, monkeypatch
):
    study.write_walk()
    monkeypatch.setenv("BROKEN", "1")
    failing = 'if x == 3 and os.getenv("BROKEN"):\n        1 / 0\n    path ='
    study.edit("walk.py", "path =", failing)
    output = study.run(*DRIVERS["snakemake"], "--keep-going", code=1)
    assert "walk.py:walk at x=3.0, steps=5, replicate 0 failed" in output
    assert "line 10, in walk\n    1 / 0" in output
    kept = study.chunks()
    assert {x for x, _ in pairs_in(kept, "x")} == {0, 1, 2}
    monkeypatch.delenv("BROKEN")
    study.run(*DRIVERS["snakemake"])
    assert_recovered(study, kept)


def test_recorded_failures_are_counted_wherever_the_values_are_shown(study, joined, monkeypatch):
    study.write(
        "model.py",
        FAILING.replace("k == 1 and", 'os.popen("echo $BAD").read(1) == "1" == str(k) and'),
    )
    keys = {"model": "model.py:f", "resources": {"time": 0.01}, **SWEEP}
    file = study.write("bad.yaml", json.dumps(keys))
    study.configure(sweeps="bad")

    def check(output):
        counts = Counter(statuses(study.cube("bad")))
        assert f"{40 - counts['ok']} of 40 replicates gave no result" in output[-600:]
        table = pd.read_csv(study.results / "tables/bad.csv").groupby("output")["count"].sum()
        assert (table["u"], table["status_failed"]) == (counts["ok"], counts["failed"])
        return counts

    monkeypatch.setenv("BAD", "1")
    assert check(study.snakemake())["failed"]
    assert_only_the_bad_are_lost(study.cube("bad"), file, study.results)
    monkeypatch.setenv("BAD", "0")
    study.configure(sweeps="bad", **joined)
    assert not check(study.run("ecosweep", "run", file, "--retry-failed"))["failed"]
    assert "Nothing to be done" in study.snakemake()


def test_rivals_that_publish_one_folder_leave_one_whole_version(tmp_path):
    path = tmp_path / "cube.zarr"

    def publish_version(name):
        with publish.staged(path) as draft:
            draft.mkdir()
            for part in "abc":
                (draft / part).write_text(str(name))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(publish_version, range(200)))
    assert len({(path / part).read_text() for part in "abc"}) == 1
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(not shutil.which("script"), reason="needs script(1) for a terminal")
def test_a_terminal_gets_a_bar_with_the_time_left(study):
    study.write_walk()
    command = "TERM=xterm ecosweep run config/sweeps/walk.yaml"
    output = study.run("script", "-qec", command, os.devnull, stderr=subprocess.STDOUT)
    assert "━" in output
    assert " left" in output
