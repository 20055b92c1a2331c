"""Sweeps with `precision` and `threshold` under Snakemake, whose rounds are checkpoints."""

import json
import os
import signal

from support.serial import clean
from support.study import ROUNDS_SWEEP, assert_same_bits, pairs_in, wait_until


def test_rounds_are_part_of_the_dag_and_a_killed_run_resumes_to_the_same_result(study):
    study.write_walk()
    file = study.write("walk.yaml", ROUNDS_SWEEP)
    expected = clean(file)
    status = ["ecosweep", "status", file]
    assert "0 stored, 200 missing, and more may follow." in study.run(*status)
    assert "walk lacks 200 replicates in its next round, and more" in study.snakemake("--dry-run")

    study.write("hold", "4.5")  # Cells wait from the first probes on.
    study.edit("walk.py", "while x >=", "while 9 > x >=")
    running = study.start("snakemake", "--cores", 2)
    wait_until(study.held_workers)
    os.killpg(running.pid, signal.SIGKILL)
    running.wait()
    study.release()
    assert json.loads(study.run(*status, "--json"))["more_may_follow"]

    study.snakemake("--unlock")
    study.snakemake("results/thresholds/walk.csv", "all", cores=1)
    assert "round 1 of walk" in study.log()
    assert_same_bits(study.cube("walk"), expected)
    assert study.cube("walk").thresholds == expected.thresholds
    assert "rises" in (study.results / "thresholds/walk.csv").read_text()
    assert "Nothing to be done" in study.snakemake()
    assert study.run("ecosweep", "prune").startswith("0 unused")


def test_a_workflow_folder_without_the_checkpoint_runs_the_rounds_too(study, joined):
    rules = study.folder / "workflow/rules/cubes.smk"
    text = rules.read_text()
    rules.write_text(text[text.index("rule assemble") :])
    study.write_walk()
    file = study.write("walk.yaml", ROUNDS_SWEEP)
    study.snakemake("results/tables/walk.csv")
    assert study.cube("walk").thresholds == clean(file).thresholds
    assert (study.results / "thresholds/walk.csv").exists()


def test_the_rounds_of_sweeps_that_share_cells_compute_nothing_twice(study):
    grid = "model: competition\naxes: {gamma: [0.25, 0.3]}\nfixed: {n: 8, C: 0.5}\n"
    widths = {"loose": 0.04, "tight": 0.03}
    files = [
        study.write(f"{k}.yaml", f"{grid}precision: {{stable: {w}}}") for k, w in widths.items()
    ]
    study.snakemake(*(f"results/cubes/{name}.zarr" for name in widths))
    assert set(pairs_in(study.chunks(), "gamma").values()) == {1}
    for file in files:
        assert_same_bits(study.cube(file.stem), clean(file))
