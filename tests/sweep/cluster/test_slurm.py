"""Against a real Slurm: through dask-jobqueue, and through Snakemake's own executor."""

import json
import os
import re
import signal
import stat

import psutil
import pytest
from support.failing import FAILING, SWEEP, assert_only_the_bad_are_lost
from support.serial import clean
from support.slurm import obstacle, put_ahead, running_slurm
from support.study import ROUNDS_SWEEP, assert_same_bits, pairs_in, wait_until

RUN = ("ecosweep", "run", "config/sweeps/walk.yaml")
KERNEL = "model: competition\naxes: {n: [5, 12]}\nfixed: {C: 0.5, noise: 1}\nreplicates: 50"
QUICKLY = ("--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 2)
CUBES = ("results/cubes/walk.zarr", "results/cubes/kernel.zarr")


@pytest.fixture(scope="module")
def cluster():
    if reason := obstacle():
        (pytest.fail if os.environ.get("ECOSWEEP_REQUIRE_SLURM") else pytest.skip)(reason)
    with running_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(cluster, study):
    study.prefix = cluster.prefix
    yield cluster
    study.kill_all()
    cluster.clear()


def use_slurm(study, **settings):
    study.configure(cluster={"type": "slurm", "interface": "lo", "jobs": 1, **settings})


def assert_clean(study, *names):
    for name in names:
        assert_same_bits(study.cube(name), clean(study.sweeps / f"{name}.yaml"))


def test_a_driver_job_with_workers_in_more_jobs_gives_the_local_cubes(study, slurm):
    study.write_walk()
    study.write("kernel.yaml", KERNEL)
    use_slurm(study, jobs=2, cores=2, queue="main", prologue=["echo prologue ran"], logs="my logs")
    study.run("sbatch", "--wait", "profiles/slurm/driver.sbatch", *CUBES)
    assert_clean(study, "walk", "kernel")
    assert any("prologue ran" in log.read_text() for log in (study.folder / "my logs").iterdir())
    wait_until(lambda: not slurm.jobs())


def test_a_callable_of_a_script_gives_the_local_values_in_batch_jobs(study, slurm):
    script = """
import ecosweep, numpy as np
WEIGHTS = np.arange(3.0)
def make(k): return lambda rng, x: {"y": k * x * rng.random() * WEIGHTS, "sign": "+-"[x < 0]}
sweep = {"model": make(2), "axes": {"x": [-1, 1]}, "replicates": 2}
cluster = {"type": "slurm", "interface": "lo", "jobs": 1}
there = ecosweep.run(sweep, "there", cluster=cluster, picture=False)
print(there.identical(ecosweep.run(sweep, "here", picture=False)))
"""
    assert study.run("python", "-c", script).endswith("True\n")
    wait_until(lambda: not slurm.jobs())


def test_snakemakes_slurm_executor_gives_the_local_cubes(study, slurm):
    study.write_walk()
    study.write("kernel.yaml", KERNEL)
    study.edit("walk.yaml", "time: 1", "time: 44, memory: 3GB")
    before = set(slurm.jobs("all"))
    output = study.run("snakemake", *CUBES, "--profile", "profiles/slurm", *QUICKLY)
    assert "Dask" not in output
    assert_clean(study, "walk", "kernel")
    jobs = ",".join(set(slurm.jobs("all")) - before)
    requests = slurm("squeue", "--noheader", "--states=all", "--format=%l %m", f"--jobs={jobs}")
    # Two chunks of 264 s by the hint, and one that takes no time.
    assert sorted(requests.splitlines()) == ["23:00 3000M", "23:00 3000M", "6:00 1501M"]


@pytest.mark.parametrize("way", ["workers in jobs", "a job for each chunk"])
def test_replicates_that_raise_abort_or_hang_cost_only_themselves(study, slurm, way):
    study.write("model.py", FAILING)
    keys = {"model": "model.py:f", "resources": {"time": 0.01}, **SWEEP}
    file = study.write("bad.yaml", json.dumps(keys))
    options = ("--profile", "profiles/slurm", *QUICKLY)
    if way == "workers in jobs":
        use_slurm(study)
        options = ("--cores", 2)
    assert "gave no result" in study.run("snakemake", "results/cubes/bad.zarr", *options)
    assert_only_the_bad_are_lost(study.cube("bad"), file, study.results)
    wait_until(lambda: not slurm.jobs())


def test_rounds_go_on_with_a_job_for_each_chunk(study, slurm):
    study.write_walk()
    file = study.write("walk.yaml", ROUNDS_SWEEP.replace("within: 1", "within: 2.5"))
    study.run("snakemake", CUBES[0], "--profile", "profiles/slurm", *QUICKLY)
    assert "round 1 of walk" in study.log()
    assert_clean(study, "walk")
    assert study.cube("walk").thresholds == clean(file).thresholds


def test_a_cancelled_job_is_replaced(study, slurm):
    study.write_walk(hold_from=2)
    use_slurm(study)
    run = study.start(*RUN)
    wait_until(study.held_workers)
    kept, (job,) = study.chunks(), slurm.jobs()
    slurm("scancel", job)
    wait_until(lambda: job not in slurm.jobs())
    study.release()
    assert run.wait(120) == 0, run.output()
    assert kept
    assert kept < study.chunks()
    assert_clean(study, "walk")


def test_workers_retire_before_their_walltime_and_are_replaced(study, slurm):
    study.write_walk(hold_from=2)
    use_slurm(study, walltime="8s")
    run = study.start(*RUN)
    wait_until(lambda: len(study.held_workers()) > 1)
    study.release()
    assert run.wait(120) == 0, run.output()
    assert not slurm.jobs("timeout")
    assert set(pairs_in(study.chunks(), "x").values()) == {1}
    assert_clean(study, "walk")


def test_a_chunk_that_outlasts_every_walltime_ends_the_run(study, slurm):
    study.write_walk(hold_from=0)
    use_slurm(study, walltime="2s")
    assert "Raise the walltime" in study.run(*RUN, code=1)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_job_or_key_outlives_the_driver(study, slurm, ending):
    study.write_walk(hold_from=0)
    use_slurm(study, jobs=2, directives=["--exclusive"])  # So the second job stays in the queue.
    run = study.start(*RUN)
    wait_until(lambda: study.held_workers() and slurm.jobs("pending"))
    (key,) = study.results.rglob("key.pem")
    assert not (key.stat().st_mode | key.parent.stat().st_mode) & (stat.S_IRWXG | stat.S_IRWXO)
    os.killpg(run.pid, ending)
    run.wait(30)
    wait_until(lambda: not slurm.jobs() and not key.exists(), 30)
    assert "Traceback" not in run.output()


def test_ctrl_c_cancels_the_executors_jobs_and_unlocks(study, slurm):
    study.write_walk(hold_from=0)
    slowly = ("--slurm-init-seconds-before-status-checks", 170)
    run = study.start("snakemake", CUBES[0], "--profile", "profiles/slurm", *slowly)
    wait_until(lambda: slurm.jobs("running") and "has been submitted" in study.log())
    os.killpg(run.pid, signal.SIGINT)
    run.wait(60)
    wait_until(lambda: not slurm.jobs(), 30)
    assert not list(study.folder.glob(".snakemake/locks/*"))


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"queue": "nowhere"}, "slurm refused the job: .*[Ii]nvalid partition"),
        ({"walltime": "9d"}, "slurm cannot start job .*PartitionTimeLimit"),
        ({"queue": "closed", "start_timeout": "5s"}, "No worker has started .*PartitionDown"),
        ({"prologue": ["module load nothing || exit 1"]}, "(?s)FAILED.*module: .*not found"),
    ],
)
def test_workers_that_never_start_end_the_run_with_the_reason(study, slurm, settings, reason):
    study.write_walk()
    use_slurm(study, **settings)
    output = study.run(*RUN, code=1)
    assert re.search(reason, output)
    assert "Traceback" not in output
    wait_until(lambda: not slurm.jobs())


def test_a_site_that_chatters_fails_and_hangs_costs_no_result_and_no_other_job(
    study, slurm, tmp_path, monkeypatch
):
    other = slurm("sbatch", "--parsable", "--hold", "--wrap=true").strip()
    banner = f"echo 'Welcome to cluster {other}'; echo {other}"
    late = "echo 'sbatch: error: Socket timed out on send/recv operation' >&2; exit 1"
    calls = put_ahead(
        tmp_path / "site",
        monkeypatch,
        sbatch=f'{banner}; if first; then real "$@" > /dev/null; {late}; fi; real "$@"',
        squeue=f'{banner}; first && sleep 600; real "$@"',
        scancel='first && exit 1; real "$@"',
    )
    study.write_walk(hold_from=0)
    use_slurm(study, jobs=2, command_timeout="2s", directives=["--exclusive"])
    run = study.start(*RUN)
    wait_until(lambda: study.held_workers() and len(slurm.jobs()) >= 3)
    study.release()
    assert run.wait(120) == 0, run.output()
    assert "Socket timed out" in run.output()
    assert "squeue timed out" in run.output()
    assert_clean(study, "walk")
    wait_until(lambda: slurm.jobs() == [other], 30)
    assert other not in " ".join(calls("scancel")).split()


def test_jobs_sent_to_another_cluster_are_followed_there(study, slurm, tmp_path, monkeypatch):
    """A second cluster needs an accounting database, so the wrappers play one."""
    there = '[[ "$*" == *--clusters=far* ]] || exit 0; set -- "${@/--clusters=far/--quiet}"'
    put_ahead(
        tmp_path / "site",
        monkeypatch,
        sbatch='sed -i /--clusters/d "$1"; echo "$(real "$1") on cluster far"',
        squeue=f'{there}; echo "CLUSTER: far"; real "${{@/--quiet/--all}}"',
        scancel=f'{there}; real "$@"',
    )
    study.write_walk()
    use_slurm(study, walltime="9d", directives=["--clusters=far"])
    assert re.search("on far: PENDING:PartitionTimeLimit", study.run(*RUN, code=1))
    wait_until(lambda: not slurm.jobs(), 30)


def test_the_chunk_of_a_suspended_job_goes_to_the_healthy_one(study, slurm):
    study.write_walk(hold_from=2)
    use_slurm(study, jobs=2)
    run = study.start(*RUN)
    wait_until(lambda: len(study.held_workers()) == 2)
    suspended, healthy = slurm.jobs()
    slurm("scontrol", "suspend", suspended)
    wait_until(lambda: any(psutil.Process(p).status() == "stopped" for p in study.held_workers()))
    study.release()
    assert run.wait(120) == 0, run.output()
    assert f"Job {suspended} is suspended" in run.output()
    assert max(map(int, slurm.jobs("all"))) == int(healthy)
    assert_clean(study, "walk")
    wait_until(lambda: not slurm.jobs("pending,running,suspended"), 30)


def test_slow_imports_and_a_worker_near_its_memory_are_no_obstacle(study, slurm):
    """The worker alone passes 80% of this memory. Its nanny starts it, and waits 32 s for it."""
    study.write_walk()
    slow = "import sys, time\nif '--multiprocessing-fork' in sys.orig_argv: time.sleep(32)"
    study.write("sitecustomize.py", slow)
    use_slurm(study, memory="100MB", prologue=[f"export PYTHONPATH='{study.sweeps}'"])
    assert "ended before" not in study.run(*RUN)
    assert_clean(study, "walk")


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, "start: ok\nconnection: ok\nenvironment: ok\nshared folder: ok"),
        ({"queue": "nowhere"}, "submission: FAILED.*nvalid partition.*`queue`"),
        ({"walltime": "9d"}, "submission: ok\nstart: FAILED.*`walltime`"),
        ({"prologue": ["export PYTHONHOME=/nowhere"]}, "environment: FAILED.*`prologue`"),
        ({"interface": "lo", "hidden": "--interface lo"}, "connection: FAILED.*`interface`"),
        ({"hidden": "/results/"}, "shared folder: FAILED.*`results`"),
    ],
)
def test_check_cluster_names_the_step_that_fails(
    study, slurm, tmp_path, monkeypatch, settings, expected
):
    settings = dict(settings)
    if hidden := settings.pop("hidden", None):  # The node has no such interface or folder.
        edit = f'sed -i \'/^#/!s|{hidden}|{hidden}9|g\' "$1"; real "$1"'
        put_ahead(tmp_path / "site", monkeypatch, sbatch=edit)
    use_slurm(study, **settings)
    before = len(slurm.jobs("all"))
    output = study.run("ecosweep", "check-cluster", code=int("FAILED" in expected))
    assert re.search(expected, output, re.DOTALL), output
    assert len(slurm.jobs("all")) - before <= 1
    wait_until(lambda: not slurm.jobs())
