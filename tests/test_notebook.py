"""On a real Jupyter kernel."""

import contextlib
import json
import re

import pytest
from support.kernel import Kernel
from support.study import is_running, wait_until

from ecosweep.fingerprint.reach import PACKAGE

CELLS = {
    "imports": "import functools, os, time, ecosweep, numpy as np",
    "data": "WEIGHTS = np.arange(2000.0)",
    "helper": "def helper(x): return x * WEIGHTS[1000]",
    "model": "def model(rng, r=1): return {'y': helper(r), 'u': rng.random(), 'w': 'up'}",
}
SWEEP = "{'model': %s, 'axes': {'r': [1, 2]}, 'replicates': 2}"


def swept(kernel, model="model", options=""):
    """The first value, and how many replicates were computed for it."""
    text = kernel.run(f"cube = ecosweep.run({SWEEP % model}, picture=False, {options})")
    assert "Warning" not in text
    computed = re.search(r"Computing (\d+) replicate", text)
    return kernel.value("cube.y.values[0, 0].item()"), int(computed[1]) if computed else 0


@contextlib.contextmanager
def started(folder):
    with contextlib.closing(Kernel(folder)) as kernel:
        for cell in CELLS.values():
            kernel.run(cell)
        yield kernel


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    with started(tmp_path_factory.mktemp("notebook")) as kernel:
        yield kernel


def test_the_tutorial_runs_and_is_stored_without_outputs(kernel):
    cells = json.loads((PACKAGE.parent / "docs/notebook.ipynb").read_text())["cells"]
    shown = []
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        assert (cell["outputs"], cell["execution_count"]) == ([], None)
        assert "Warning" not in kernel.run("".join(cell["source"]))
        shown += kernel.shown
    assert sum("image/png" in each for each in shown) == 2
    assert any("Computing 1,440 replicates" in each["text/plain"] for each in shown)
    assert any('<progress value="1.000">' in each.get("text/html", "") for each in shown)


def test_only_a_change_recomputes_across_cells_restarts_and_clusters(tmp_path, client):
    with started(tmp_path) as kernel:
        assert swept(kernel) == (1000, 4)
        for cell in CELLS.values():
            kernel.run(f"# Once more.\n{cell}")
        assert swept(kernel) == (1000, 0)
        draws, workers = kernel.value("cube.u.values.tolist()"), kernel.descendants()

        kernel.run("WEIGHTS[1000] = 7")
        assert swept(kernel) == (7, 4)
        kernel.run(CELLS["helper"] + " + 1")
        assert swept(kernel) == (8, 4)
        kernel.run(CELLS["model"].replace("helper(r)", "-helper(r)"))
        assert swept(kernel) == (-8, 4)
        assert all(map(is_running, workers))
        workers = kernel.descendants()
    wait_until(lambda: not any(map(is_running, workers)))

    with started(tmp_path) as kernel:
        assert swept(kernel) == (1000, 0)
        elsewhere = f"out='other', cluster={{'address': {client.scheduler.address!r}}}"
        assert swept(kernel, options=elsewhere) == (1000, 4)
        assert kernel.value("cube.u.values.tolist()") == draws


def test_closures_partials_and_instances_are_models(kernel):
    kernel.run("""
        def make(k): return lambda rng, r: {'y': k * r}
        def scaled(rng, r, k): return {'y': k * r}
        class Scaled:
            def __init__(self, k): self.k = k
            def __call__(self, rng, r): return {'y': self.k * r}
    """)
    for form in ("make(%d)", "functools.partial(scaled, k=%d)", "Scaled(%d)"):
        assert [swept(kernel, form % k) for k in (3, 4, 3)] == [(3, 4), (4, 4), (3, 0)]


def test_a_refusal_names_the_global_and_a_failure_shows_the_line_of_the_cell(kernel):
    kernel.run("import threading; lock = threading.Lock()\ndef locked(rng, r): return lock")
    kernel.start(f"ecosweep.run({SWEEP % 'locked'})")
    assert "InputError: sweep['model']: locked → lock is a _thread.lock" in kernel.finish()
    kernel.run("def broken(rng, r):\n    return r / 0")
    kernel.start(f"ecosweep.run({SWEEP % 'broken'})")
    assert "return r / 0" in kernel.finish()


def test_workers_follow_the_environment_close_a_models_files_and_leave_when_idle(kernel):
    kernel.run("""
        log = []
        def probe(rng, r):
            if not log: log.append(open(f"log.{os.getpid()}", "w"))
            print(r, file=log[0])
            return {"y": int(os.environ["PROBE"])}
    """)
    for value in (1, 2):
        kernel.run(f"os.environ['PROBE'] = '{value}'")
        assert swept(kernel, "probe", f"out='probe {value}'") == (value, 4)
        assert all(path.read_text() for path in kernel.folder.glob("log.*"))
    kernel.run("os.environ['ECOSWEEP_IDLE_SECONDS'] = '0.2'")
    swept(kernel, "probe", "out='probe 3'")
    kernel.run("del os.environ['ECOSWEEP_IDLE_SECONDS']")
    wait_until(lambda: len(list(filter(is_running, kernel.descendants()))) <= 2)  # Python's own.


def test_an_interrupt_keeps_the_finished_chunks_and_the_same_call_resumes(kernel):
    (kernel.folder / "hold").write_text("hold")
    kernel.run("""
        def slow(rng, r):
            open("hold", "a").close()
            while r == 2 and open("hold").read(): time.sleep(0.05)
            return {"y": r}
    """)
    one_chunk_a_cell = SWEEP.replace("2}", "1}") % "slow"  # Or both workers may take slow ones.
    kernel.start(f"ecosweep.run({one_chunk_a_cell}, out='slow')")
    wait_until(lambda: list(kernel.folder.glob("slow/store/*.zip")))
    kernel.manager.interrupt_kernel()
    assert re.search("(?s)finished chunks are kept.*KeyboardInterrupt", kernel.finish())
    (kernel.folder / "hold").write_text("")
    assert swept(kernel, "slow", "out='slow'") == (1, 3)
