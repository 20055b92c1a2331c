"""Against a real Slurm: through dask-jobqueue, and through Snakemake's own executor."""

import json
import os
import re
import signal
import stat

import pytest
from support.failing import FAILING, SWEEP, assert_only_the_bad_are_lost
from support.serial import clean
from support.slurm import obstacle, running_slurm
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
    wait_until(lambda: "has been submitted" in run.output() and slurm.jobs("running"))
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
