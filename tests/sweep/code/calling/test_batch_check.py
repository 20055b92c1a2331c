"""Batching changes no value and refuses no model, wherever the model keeps its state."""

import numpy as np
import psutil
import pytest

from ecosweep.solvers.running import kernels
from ecosweep.sweep.code.calling import batch_check
from ecosweep.sweep.code.calling.simulation import Simulation, Span
from ecosweep.sweep.code.calling.turns import Turns
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.work import compute

MODEL = """
from ecosweep import solve_ivp
{setup}
def f(rng, a: int = 0):
    K = rng.integers(1, 10**6)
    {put}
    solve_ivp(lambda t, x: -x, (0, 1), [1.0])
    return {{"drawn": K, "used": {get}}}
"""
NUMBA_SEED = """
import numba
@numba.njit
def seed(s): np.random.seed(s)
@numba.njit
def draw(): return np.random.random()
"""
WATCHED_OR_NOT_BATCHED = {
    "a Numba dictionary": (
        "import numba\nP = numba.typed.Dict.empty(numba.int64, numba.int64)",
        "P[0] = K",
        "P[0]",
    ),
    "Numba's generator": (
        NUMBA_SEED,
        "seed(K)",
        "K + draw() - np.random.RandomState(K).random_sample()",
    ),
    "C's generator": (
        "import ctypes\nc = ctypes.CDLL(None)",
        "c.srand(int(K)); first = c.rand(); c.srand(int(K))",
        "K + c.rand() - first",
    ),
    "threading.local": ("import threading\nL = threading.local()", "L.K = K", "L.K"),
    "a dictionary in a context variable": (
        "import contextvars\nV = contextvars.ContextVar('V'); V.set({})",
        "V.get()[0] = K",
        "V.get()[0]",
    ),
}
PRIVATE_TO_A_REPLICATE = {
    "a context variable": (
        "import contextvars\nV = contextvars.ContextVar('V')",
        "V.set(K)",
        "V.get()",
    ),
    "np.seterr": (
        "",
        "np.seterr(over=(mode := ['warn', 'ignore'][K % 2]))",
        "K * (np.geterr()['over'] == mode)",
    ),
}
UNWATCHED = {"setup": "import math", "put": "math.K = K", "get": "math.K"}


def write(project, setup, put, get):
    project.model(MODEL.format(setup=setup, put=put, get=get))


def chunks(project):
    return [Chunk.read(path) for path in project.folder.glob("results/store/*.zip")]


@pytest.mark.parametrize("way", WATCHED_OR_NOT_BATCHED | PRIVATE_TO_A_REPLICATE)
def test_each_replicate_uses_its_own_setting_without_need_of_the_sample(project, way):
    write(project, *(WATCHED_OR_NOT_BATCHED | PRIVATE_TO_A_REPLICATE)[way])
    project.sweep(axes={"a": list(range(30))})
    cube = project.run()
    np.testing.assert_allclose(cube.used, cube.drawn, rtol=1e-12)
    assert [chunk.batching for chunk in chunks(project)] == [(way in PRIVATE_TO_A_REPLICATE, False)]


def test_state_that_cannot_be_watched_is_found_by_the_sample(project, said):
    write(project, **UNWATCHED)
    project.sweep(axes={"a": list(range(30))})
    cube = project.run()
    np.testing.assert_array_equal(cube.used, cube.drawn)
    assert "now run one at a time" in "".join(said)


def test_an_error_that_only_batching_causes_is_not_the_models(project):
    write(project, **UNWATCHED | {"get": "[K][int(math.K != K)]"})
    for on_error in ("stop", "record"):
        project.sweep(axes={"a": list(range(30))}, on_error=on_error, seed=len(on_error))
        assert not project.run().status.any()


def test_a_difference_in_one_cell_voids_all_that_was_batched_before(project):
    write(project, **UNWATCHED | {"get": "math.K if a else K"})
    project.sweep(axes={"a": [0]}, replicates=300)
    project.run()
    assert [chunk.batching.used for chunk in chunks(project)] == [True]
    project.sweep(axes={"a": list(range(1, 30))})
    project.run()
    project.sweep(axes={"a": [0]}, replicates=20)
    assert project.computed() == 20


def test_the_review_puts_a_difference_that_the_sample_missed_down_to_batching(project, monkeypatch):
    blind = f"import math, {batch_check.__name__} as c\nc.BatchCheck.verify = lambda *_: None"
    monkeypatch.setattr(batch_check.BatchCheck, "verify", batch_check.BatchCheck.verify)
    write(project, **UNWATCHED | {"setup": blind})
    monkeypatch.setattr(compute, "_repeat_the_first", lambda *_: None)
    project.sweep(axes={"a": list(range(30))})
    cube = project.run()
    np.testing.assert_array_equal(cube.used, cube.drawn)
    assert cube.encoding["computed"] == 60


def test_a_slow_start_does_not_shrink_the_review(project):
    project.model("""
        import functools
        prepare = functools.cache(lambda: time.sleep(2.1))
        def f(rng):
            prepare()
            print("called")
            return rng.uniform()
    """)
    project.sweep(replicates=20, resources={})
    project.run()
    assert project.capfd.readouterr().out.count("called") >= 20 + 8


def simulate(project, replicates):
    planned = read_sweep(project.folder / "sweep.yaml")
    (cell,) = planned.cells
    spans = [Span(0, cell.values, cell.stream, range(i, i + 1)) for i in range(replicates)]
    with planned.model.active():
        return Simulation(planned.model).run(spans)


def test_waiting_replicates_hold_little_memory_at_any_of_their_solves(project, monkeypatch):
    project.model("""
        from ecosweep import solve_ivp
        def f(rng):
            solve_ivp(lambda t, x: -x, (0, 1), [1.0])
            held = np.ones(5_000_000)
            return solve_ivp(lambda t, x: -x, (0, 1), held[:1]).y[0, -1]
    """)
    resident, real = [], kernels.complete

    def complete(jobs):
        resident.append(psutil.Process().memory_info().rss)
        real(jobs)

    monkeypatch.setattr(kernels, "complete", complete)
    batch = simulate(project, 17)
    assert batch.interleaved
    assert np.ptp(resident) < 300e6  # Sixteen such arrays take 640 MB.
    np.testing.assert_allclose(batch.pieces[0].arrays["value"], [np.exp(-1)] * 17, rtol=1e-3)


def test_a_job_whose_log_outgrows_the_batch_is_finished_alone(project, monkeypatch):
    project.model("""
        from ecosweep import solve_ivp
        def f(rng):
            run = solve_ivp(lambda t, x: -x, (0, 1), np.ones(20), max_step=1e-3)
            return {"time": run.t[-1], "end": run.y[0, -1]}
    """)
    monkeypatch.setattr(kernels, "_MOST_SHARED_BYTES", 1)
    batch = simulate(project, 17)
    assert batch.interleaved
    assert batch.pieces[0].arrays["time"].tolist() == [1] * 17
    np.testing.assert_allclose(batch.pieces[0].arrays["end"], np.exp(-1), rtol=1e-9)


def test_a_model_with_only_implicit_solves_never_takes_turns(project, monkeypatch):
    project.model("""
        from ecosweep import odeint
        def f(rng):
            return odeint(lambda x, t: -x, [1.0], [0, 1])[-1, 0]
    """)
    monkeypatch.delattr(Turns, "take")
    np.testing.assert_allclose(simulate(project, 5).pieces[0].arrays["value"], np.exp(-1), 1e-6)
