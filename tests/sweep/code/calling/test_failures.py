"""A replicate that raises, crashes or hangs costs only itself."""

from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_array_equal
from support.failing import FAILING, SWEEP, assert_only_the_bad_are_lost, statuses
from support.serial import clean
from support.study import assert_same_bits, is_running, wait_until

from ecosweep.errors import EcosweepError, InputError
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import plan


@pytest.fixture
def failing(project):
    project.model(FAILING)
    project.sweep(**SWEEP)
    return project


def test_recorded_failures_leave_the_right_values_for_all_the_others(failing):
    cube = failing.run()
    assert_only_the_bad_are_lost(cube, failing.folder / "sweep.yaml", Path("results"))
    again = failing.run()
    assert again.encoding["computed"] == 0
    assert f"{(cube.status > 0).sum().item()} of 40 replicates gave no" in again.encoding["remarks"]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("1 / 0", r"failed\.\n(?s:.*)1 / 0(?s:.*)ZeroDivisionError"),
        ("sys.exit(3)", r"failed\.\n(?s:.*)SystemExit: 3"),
        ("os.abort()", r"crashed: its process was killed by SIGABRT, in f at model.py:7"),
        ("__import__('ctypes').string_at(0)", r"crashed: .* SIGSEGV, in f at model.py:7"),
        ("os._exit(7)", r"crashed: its process ended with exit code 7"),
        ("os.kill(os.getpid(), 9)", r"crashed: .* SIGKILL \(out of memory\?\)"),
        ("time.sleep(999)", r"timed out: still running after 0.3 s, in f at model.py:7"),
    ],
)
def test_by_default_the_run_stops_and_names_the_cell_and_the_replicate(project, action, message):
    project.model(
        f"def f(rng, k):\n    if k == 2 and rng.random() > 0.8:\n        {action}\n    return 1"
    )
    project.write("draws.py", "def f(rng, k): return rng.random()")
    keys = {"axes": {"k": [1, 2]}, "replicates": 20}
    first = (clean({"model": "draws.py:f", **keys}).value.sel(k=2) > 0.8).values.argmax()
    project.sweep(timeout=0.3, **keys)
    with pytest.raises(
        EcosweepError, match=rf"k=2, replicate {first} {message}(?s:.*)on_error: record"
    ):
        project.run()


def test_a_long_silence_says_what_is_still_running(project, monkeypatch, said):
    monkeypatch.setattr("ecosweep.sweep.code.calling.leash.QUIET_SECONDS", 0.3)
    project.model("def f(rng, k): return time.sleep(999 * k) or 1")
    project.sweep(axes={"k": [0, 1]}, timeout=1.5, on_error="record")
    project.run()
    assert any(line.startswith("Still running") and "k=1, replicate 0" in line for line in said)


def test_a_time_out_ends_the_models_own_children(project):
    project.model("def f(rng): os.system('echo $$ > pid; exec sleep 999')")
    project.sweep(timeout=0.3, on_error="record")
    assert statuses(project.run()) == ["timed_out"]
    pid = int(Path("pid").read_text())
    assert wait_until(lambda: not (psutil.pid_exists(pid) and is_running(psutil.Process(pid))))


def test_a_process_that_dies_once_is_not_the_replicates_fault(project, said):
    project.model("""
        def f(rng):
            if open("deaths", "a").tell() == 0:
                print(file=open("deaths", "a"), flush=True)
                os.kill(os.getpid(), 9)
            return 1
    """)
    assert project.value() == 1
    assert "but not when that was repeated" in said[0]


FLAKY = """
    def f(rng):
        x = rng.random()
        if x < 0.4 and os.popen("echo $BROKEN").read().strip():
            raise OSError("=no licence,\\n try later")
        return {"x": x, "low": x < 0.5}
"""


@pytest.fixture
def flaky(project, monkeypatch):
    """The number that failed, for a reason that has since passed."""
    project.model(FLAKY)
    project.sweep(replicates=12, on_error="record")
    with monkeypatch.context() as patch:
        patch.setenv("BROKEN", "1")
        count = statuses(project.run()).count("failed")
        assert project.computed(retry_failed=True) == count > 0
    return count


def test_a_retry_computes_only_the_failures_and_equals_a_clean_run(project, flaky):
    assert set(pd.read_csv("results/failures/sweep.csv").message) == {
        "OSError: =no licence, try later"
    }
    assert project.computed() == 0
    cube = project.run(retry_failed=True)
    assert (cube.encoding["computed"], cube.encoding["remarks"]) == (flaky, "")
    assert_same_bits(cube, clean(Path("sweep.yaml")))
    assert cube.low.dtype == bool
    assert not Path("results/failures/sweep.csv").exists()
    assert project.computed(retry_failed=True) == 0


def test_a_sweep_that_stops_at_errors_never_inherits_failures(project, flaky):
    project.sweep(replicates=12)
    assert project.command("status") == f"{12 - flaky} stored, {flaky} missing.\n"
    assert_same_bits(project.run(), clean(Path("sweep.yaml")))


def test_only_a_longer_timeout_retries_the_timed_out(project):
    project.model("def f(rng, k):\n    time.sleep(0.6 * (k == 1))\n    return 1 / (k - 2)")
    expected = [(0.2, 3, "timed_out"), (0.2, 0, "timed_out"), (0.1, 0, "timed_out"), (60, 1, "ok")]
    for timeout, computed, status in expected:
        project.sweep(axes={"k": [0, 1, 2]}, on_error="record", timeout=timeout)
        cube = project.run()
        assert (cube.encoding["computed"], statuses(cube)) == (computed, ["ok", status, "failed"])


@pytest.mark.parametrize(
    ("action", "status"),
    [("1 / 0", "failed"), ("os.abort()", "crashed"), ("time.sleep(999)", "timed_out")],
)
def test_in_block_form_too_only_the_replicate_at_fault_is_lost(project, action, status):
    project.model(f"""
        from ecosweep.models.contract import Model, ModelParameters, Output
        def simulate(p, streams):
            if streams.start <= 4 < streams.start + len(streams):
                {action}
            return {{"y": streams.start + np.arange(len(streams))}}
        outputs = {{"y": Output("its number", "count")}}
        f = Model(
            name="f", summary="", parameters=ModelParameters, outputs=outputs, simulate=simulate
        )
    """)
    project.sweep(replicates=7, on_error="record", timeout=0.3)
    cube = project.run()
    assert_array_equal(cube.y, [0, 1, 2, 3, np.nan, 5, 6])
    assert statuses(cube)[4] == status


def test_a_built_in_model_gives_the_same_values_with_a_timeout():
    sweep = {"model": "competition", "fixed": {"n": 5, "C": 0.5}, "replicates": 30}
    assert_same_bits(clean({**sweep, "timeout": 60, "on_error": "record"}), clean(sweep))


def test_replay_shows_the_traceback_of_a_recorded_failure(failing):
    failing.sweep(**{**SWEEP, "axes": {"k": [1]}})
    replicate = statuses(failing.run()).index("failed")
    output = failing.command("replay", "--replicate", replicate, code=1)
    assert 'raise ValueError("no equilibrium")' in output
    assert "on_error" not in output


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"on_error": "skip"}, "'stop' or 'record'"),
        ({"timeout": 0}, "greater than 0"),
        ({"timeout": "1h"}, "number"),
    ],
)
def test_a_wrong_policy_is_refused(project, keys, message):
    project.sweep(model="competition", fixed={"n": 2}, **keys)
    with pytest.raises(InputError, match=rf"sweep.yaml:\d+: .*{message}"):
        project.run()


@pytest.mark.parametrize("action", ["os.abort()", "time.sleep(999)"])
def test_mending_the_file_that_a_lost_replicate_read_recomputes_it(project, action):
    project.model(f"def f(rng, k): return {action} if np.loadtxt(f'{{k}}.txt') < 0 else k")
    project.sweep(axes={"k": [1, 2]}, on_error="record", timeout=0.3)
    project.write("1.txt", "1")
    for content, last in (("-1", np.nan), ("1", 2)):
        project.write("2.txt", content)
        assert_array_equal(project.run().value.values.ravel(), [1, last])


def test_large_counts_stay_exact_beside_a_failure(project):
    project.model("def f(rng, k): return {'n': 2**62 + 1 // k, 'ns': [2**63 - 1, -k]}")
    project.sweep(axes={"k": [0, 1]}, on_error="record")
    project.run()
    project.sweep(axes={"k": [1]}, on_error="record")
    cube = project.run().squeeze()
    assert (cube.n.item(), cube.ns.values.tolist()) == (2**62 + 1, [2**63 - 1, -1])


def test_an_output_that_cannot_be_stored_is_a_failure_of_its_replicate(project):
    project.model("import pandas as pd\ndef f(rng, k): return pd.Series([1, 2], [0, k])")
    project.sweep(axes={"k": [0, 1]}, on_error="record")
    assert statuses(project.run()) == ["failed", "ok"]


def test_a_retry_leaves_no_copy_that_prune_would_keep(project):
    project.model("def f(rng): return 1 / 0")
    project.sweep(on_error="record")
    for _ in range(3):
        project.run(retry_failed=True)
    assert "2 unused chunks" in project.command("prune")


def test_one_sweeps_timeout_does_not_stop_another_that_shares_its_cells(project):
    project.model("def f(rng): return time.sleep(0.5) or 1")
    project.write("quick.yaml", "model: model.py:f\ntimeout: 0.1")
    sweeps = [read_sweep(Path(name)) for name in ("quick.yaml", "sweep.yaml")]
    ((path, recipe),) = plan(sweeps, Store(Path("results/store")), 1).recipes.items()
    compute_chunk(recipe, path)
    assert project.value() == 1
