"""How work of unknown cost is cut up."""

import pytest

from ecosweep.build.results import Results
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.work.plan import plan


@pytest.mark.parametrize(("seconds", "chunks"), [(0, 2), (0.4, 16)])
def test_a_function_known_to_be_trifling_gets_one_chunk_for_each_worker(
    project, monkeypatch, seconds, chunks
):
    # This puts the limit at 0.3 s a replicate, which a busy machine does not reach by chance.
    monkeypatch.setattr("ecosweep.sweep.work.plan.SHORTEST_CHUNK", 9.6)
    project.model(f"def f(rng):\n    time.sleep({seconds})\n    return rng.random()")
    project.sweep(replicates=2, resources={})
    project.run()
    project.sweep(replicates=16, seed=1, resources={})
    sweep, store = (
        read_sweep(project.folder / "sweep.yaml"),
        Results(project.folder / "results").store(),
    )
    assert len(plan([sweep], store, workers=2).recipes) == chunks
