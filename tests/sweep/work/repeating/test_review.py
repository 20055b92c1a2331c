"""Repeating stored replicates: before each cube, for `verify`, and for `adopt`."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.serial import clean
from support.study import assert_same_bits

from ecosweep.errors import InputError
from ecosweep.sweep.store.ledger import Ledger, Review
from ecosweep.sweep.store.trace import Trace

STATEFUL = {
    "a class's list": """
        class Patch:
            animals = []
        def f(rng, k):
            Patch().animals.append(rng.random())
            return len(Patch.animals)
    """,
    "a cached array": """
        import functools
        start = functools.lru_cache(lambda: np.ones(2))
        def f(rng, k):
            start()[0] += rng.random()
            return start()[0]
    """,
    "a global DataFrame": """
        import pandas as pd
        SITES = pd.DataFrame({"n": [1.0]})
        def f(rng, k):
            SITES["n"] *= 1.01
            return SITES["n"][0]
    """,
    "an unseeded draw on import": "A = np.random.default_rng().random()\ndef f(rng, k): return A",
    "a global draw on import": "A = np.random.rand()\ndef f(rng, k): return A",
    "Python's generator on import": "import random\nA = random.random()\ndef f(rng, k): return A",
    "a cache that forgets a parameter": "C = {}\ndef f(rng, k): return C.setdefault('k', k)",
    "a function's attribute": "def f(rng, k):\n    f.n = getattr(f, 'n', 0) + 1\n    return f.n",
    "an iterator": "import itertools\nN = itertools.count()\ndef f(rng, k): return next(N)",
    "the last replicate's value": """
        LAST = [0]
        def f(rng, k):
            LAST.append(rng.random())
            return LAST[-2]
    """,
    "a counter on disk": """
        def f(rng, k):
            open("counter", "a").write("x")
            return os.path.getsize("counter")
    """,
    "the process": "def f(rng, k): return os.getpid()",
    "the time of day": "def f(rng, k): return {'x': time.time_ns() % 10**9}",
    "one cell alone": "def f(rng, k): return np.random.rand() if k == 2 else rng.random()",
}


@pytest.mark.parametrize("state", STATEFUL)
def test_a_model_that_keeps_state_is_refused_each_time(project, state):
    project.model(STATEFUL[state])
    project.sweep(axes={"k": [1, 2, 3]}, replicates=5)
    for _ in range(2):
        with pytest.raises(
            InputError, match=r"k=\d, replicate \d gives other values when it is rep"
        ):
            project.run()
    assert not Path("results/cubes/sweep.zarr").exists()


def test_a_block_whose_rows_depend_on_each_other_is_refused(project):
    project.model("""
        from ecosweep.models.contract import Model, ModelParameters, Output
        simulate = lambda p, streams: {"y": streams.uniform("u", 1)[:, 0].cumsum()}
        declared = {"parameters": ModelParameters, "outputs": {"y": Output("y")}}
        f = Model(name="f", summary="", simulate=simulate, **declared)
    """)
    project.sweep(replicates=9)
    with pytest.raises(InputError, match="gives other values"):
        project.run()


def test_the_order_of_a_set_of_names_is_the_same_in_every_process(project):
    project.model("def f(rng): return [ord(name[0]) for name in {'ant', 'bee', 'cow', 'doe'}]")
    assert sorted(project.run().value.values[0]) == [97, 98, 99, 100]


@pytest.mark.parametrize(
    ("body", "remark"),
    [
        ("return np.random.default_rng(42).random()", "all its replicates are identical"),
        ("return __import__('random').Random(1).random()", "all its replicates are identical"),
        ("return np.random.default_rng(42).random() + rng.random()", ""),
        ("return np.random.default_rng(rng.spawn(1)[0]).random()", ""),
        ("return 1", ""),
        (
            "return {'x': rng.random(), 'elapsed': time.perf_counter()}",
            "clock's reading as elapsed",
        ),
        ("return {'x': 1, 'status': 1}", '"status" 1, which is stored as singular'),
        ("return {'x': 1, 'status': 0}", ""),
        ("return {'x': 1, 'status': 'singular'}", ""),
    ],
)
def test_what_may_mislead_is_pointed_out_at_every_run(project, body, remark):
    project.model(f"def f(rng): {body}")
    project.sweep(replicates=4)
    for _ in range(2):
        remarks = project.run().encoding["remarks"]
        assert remark in remarks if remark else not remarks


COUNTED = "def f(rng, k=0):\n    open('calls', 'a').write('x')\n    return rng.random()"


def test_repeats_are_few_and_a_run_with_nothing_to_do_calls_no_model(project):
    project.model(COUNTED)
    project.sweep(replicates=3000)
    project.run()
    assert 3000 < len(calls := Path("calls").read_text()) <= 3000 * 1.011
    project.sweep(replicates=2000)
    project.run()
    assert Path("calls").read_text() == calls


def test_of_a_slow_model_one_replicate_is_repeated(project, monkeypatch):
    monkeypatch.setattr("ecosweep.sweep.work.repeating.review.SECONDS", 0.02)
    project.model(COUNTED.replace("return", "time.sleep(0.03)\n    return"))
    project.sweep(replicates=4, resources={})
    project.run()
    assert Path("calls").read_text() == "x" * 5


# No watch can see this: a child process reads the environment.
UNSEEN = "def f(rng, k=0): return rng.random() * float(os.popen('echo $RATE').read())"


@pytest.fixture
def rate(monkeypatch):
    monkeypatch.setenv("RATE", "1")
    return lambda value: monkeypatch.setenv("RATE", str(value))


def test_new_values_never_join_old_ones_that_no_longer_hold(project, rate, said):
    project.model(UNSEEN)
    project.sweep(replicates=3)
    project.run()
    rate(2)
    project.sweep(replicates=4)
    assert_same_bits(project.run(), clean(Path("sweep.yaml")))
    assert "something that is not watched has changed" in said[0]
    shutil.rmtree("results/store/.reviews")
    assert_same_bits(project.run(), clean(Path("sweep.yaml")))


def test_a_change_to_a_variable_that_the_model_reads_recomputes(project, rate):
    project.model("def f(rng): return rng.random() < 0.01 * float(os.environ['RATE'])")
    project.sweep(replicates=300)
    project.run()
    rate(3)
    assert_same_bits(project.run(), clean(Path("sweep.yaml")))
    rate(1)
    assert project.computed() == 0


def test_a_variable_of_the_job_is_only_put_to_a_sample(project, monkeypatch, said):
    project.model("def f(rng): return len(os.environ['SLURM_JOB_ID'])")
    for job, computed in (("1", 1), ("2", 0)):
        monkeypatch.setenv("SLURM_JOB_ID", job)
        assert project.computed() == computed
    assert said == [
        "$SLURM_JOB_ID changed, but 1 repeated replicate of sweep did not: its values stay."
    ]


def test_so_is_one_that_it_takes_from_a_copy_of_them_all(project, monkeypatch):
    project.model("def f(rng): return int(os.environ.copy().get('RATE', 1))")
    assert project.value() == 1
    monkeypatch.setenv("RATE", "2")
    assert project.value() == 2


def test_a_review_speaks_only_for_the_cells_of_its_sweep(project, rate):
    project.model(COUNTED.replace("rng.random()", "(k == 2) * int(os.environ.copy()['RATE'])"))
    project.sweep(axes={"k": [0, 1, 2]})
    project.run()
    rate(3)
    calls = []
    for k in (0, 1, 0, 1):
        project.sweep(axes={"k": [k]})
        assert project.computed() == 0
        calls.append(len(Path("calls").read_text()))
    assert np.diff(calls).tolist() == [1, 0, 0]
    project.sweep(axes={"k": [0, 1, 2]})
    assert project.value() == 1


def test_a_retry_does_not_pass_old_values_off_as_new(project, rate):
    project.model("""
        def f(rng):
            rate = int(os.environ["RATE"])
            return rate / int(rate == 2 or rng.random() < 0.5)
    """)
    project.sweep(replicates=10, on_error="record")
    assert 0 < project.run().value.count() < 10
    rate(2)
    assert project.run(retry_failed=True).value.values.tolist() == [2] * 10


def test_a_refutation_is_final(tmp_path):
    ledger = Ledger(tmp_path, "model")
    ledger.add(Review("refuted", ["a"]))
    ledger.add(Review("sound", ["a", "b"]))
    assert [(r.verdict, r.chunks) for r in ledger.read()] == [("refuted", ["a"]), ("sound", ["b"])]


def test_values_that_failed_to_verify_cannot_be_adopted(project, rate):
    project.model(UNSEEN)
    project.run()
    rate(2)
    project.command("verify", code=1)
    rate(1)
    project.edit("model.py", "return", "return +")
    assert "failed a repeat" in project.command("adopt", code=1)


def test_verify_names_the_cell_and_both_values_and_the_next_run_mends_it(project, rate):
    project.model(UNSEEN)
    project.sweep(axes={"k": [1, 2]}, replicates=3)
    assert "no stored values" in project.command("verify", code=1)
    old = project.run().value
    assert "Repeated 6 replicates, from 2 of 2 cells: all agree." in project.command("verify")
    rate(2)
    for _ in range(2):
        found = re.search(
            r"k=(\d), replicate (\d) differs: value was (\S+), and is now (\S+)\. ",
            project.command("verify", code=1),
        )
        stored = old.sel(k=int(found[1]), replicate=int(found[2])).item()
        assert (float(found[3]), float(found[4])) == (stored, 2 * stored)
    np.testing.assert_array_equal(project.run().value, 2 * old)


def test_verify_takes_a_built_in_model_and_the_size_of_the_sample(project):
    project.sweep(model="competition", axes={"n": [3, 4]}, fixed={"C": 0.5}, replicates=50)
    project.run()
    assert json.loads(project.command("verify", "--sample", 7, "--json"))["repeated"] == 7


@pytest.fixture
def elsewhere(monkeypatch):
    """From now on, chunks are written as if on another kind of processor."""
    usual = Trace.to_json
    return lambda: monkeypatch.setattr(
        Trace, "to_json", lambda t: usual(replace(t, processor="other"))
    )


def test_rounding_on_another_processor_is_no_difference(project, rate, elsewhere):
    elsewhere()
    project.model(UNSEEN)
    project.sweep(replicates=3)
    project.run()
    rate(1 + 1e-8)
    assert "all agree, 3 of them to rounding" in project.command("verify")
    project.sweep(replicates=4)
    assert project.run().encoding["remarks"] == ""
    rate(2)  # As chaos would magnify it.
    assert "another kind of processor" in project.command("verify", code=1)
    cube = project.run()
    assert cube.encoding["computed"] == 0
    assert "other values here than on the processor" in cube.encoding["remarks"]


def test_state_is_told_from_rounding_on_another_processor_too(project, elsewhere):
    elsewhere()
    project.model(STATEFUL["an unseeded draw on import"])
    project.sweep(fixed={"k": 1})
    with pytest.raises(InputError, match="gives other values when"):
        project.run()


GUARDED = """
    def f(rng, k):
        x = rng.random()
        # guard
        return {"y": k / int(x > 0.3), "path": rng.random(k) * np.loadtxt(f"{k}.txt")}
"""


@pytest.fixture
def failing(project):
    project.model(GUARDED)
    for k in (1, 2):
        project.write(f"{k}.txt", "1")
    project.sweep(axes={"k": [1, 2]}, replicates=10, on_error="record")
    return project.run()


def test_after_a_guard_is_adopted_only_the_failures_are_computed(project, failing):
    failures = int((failing.status > 0).sum())
    project.edit("model.py", "# guard", "if x <= 0.3: return {'y': 0.0}")
    answer = json.loads(project.command("adopt", "--json"))
    assert answer == {"adopted": 20 - failures, "missing": failures}
    cube = project.run()
    assert 0 < failures == cube.encoding["computed"]
    assert_same_bits(cube, clean(Path("sweep.yaml")))
    assert json.loads(cube.adopted) == [failing.fingerprint]
    assert "lacks nothing" in project.command("adopt")


def test_adopted_values_take_a_new_parameter_and_still_follow_their_files(project, failing):
    project.edit("model.py", "k):", "k, verbose=False):")
    project.command("adopt", "--sample", 1)
    np.testing.assert_array_equal(project.run().y, failing.y)
    project.write("1.txt", "2")
    np.testing.assert_array_equal(project.run().path.sel(k=1), 2 * failing.path.sel(k=1))


def test_an_edit_that_changes_one_cell_is_not_adopted(project, failing):
    project.edit("model.py", "# guard", "k = k if k == 2 else rng.random() and k")
    stored = set(Path("results/store").glob("*.zip"))
    assert "k=1" in project.command("adopt", code=1)
    assert set(Path("results/store").glob("*.zip")) == stored


def test_only_the_code_that_was_last_in_use_is_adopted(project):
    project.model("def f(rng): return 1")
    assert "No earlier code" in project.command("adopt", code=1)
    project.run()
    project.model("def f(rng): return 2")
    project.run()
    project.model("def f(rng): return +1")
    assert "value was 2, and is now 1" in project.command("adopt", code=1)


@pytest.mark.parametrize(
    ("body", "kept"),
    [("rng.random() + np.loadtxt(file)", True), ("np.loadtxt('b.' + 'txt')", False)],
)
def test_values_from_before_files_were_watched_stay_if_no_other_file_is_read(project, body, kept):
    project.model(f"def f(rng, file: Path = 'a.txt'): return {body}")
    project.write("a.txt", "1")
    project.write("b.txt", "1")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Trace, "to_json", lambda trace: None)
        project.run()
    shutil.rmtree("results/store/.reviews")
    assert project.computed() == (0 if kept else 1)
