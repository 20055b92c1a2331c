"""Values that came from the solvers of release 021e1b3 are recomputed, and no others are."""

import shutil
from pathlib import Path

import pytest
from support.releases import AS_IN_THE_RELEASES
from support.serial import compute

from ecosweep import EcosweepError
from ecosweep.build import cubes
from ecosweep.build.results import Results
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store import packing
from ecosweep.sweep.work.plan import plan
from ecosweep.sweep.work.repeating.adopt import adopt

WITH_SOLVERS = ["own_equations", "small_food_web"]


@pytest.fixture
def results(tmp_path, monkeypatch):
    archive = Path(__file__).with_name("release_021e1b3.tar.xz")
    shutil.unpack_archive(archive, tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return Results(Path("results"))


def sweep_named(name):
    return read_sweep(Path(f"config/sweeps/{name}.yaml"))


@pytest.mark.parametrize("name", [*WITH_SOLVERS, "own_function", "own_questions"])
def test_only_models_with_solvers_are_recomputed_and_the_run_says_why(results, said, name):
    sweep = sweep_named(name)
    work = plan([sweep], results.store(), workers=1)
    cubes.say_what_changed(sweep, work, results)
    reused = AS_IN_THE_RELEASES and name not in WITH_SOLVERS
    assert work.missing(name) == (0 if reused else sweep.pairs)
    assert ("solvers, and this release corrects them" in "".join(said)) == (name in WITH_SOLVERS)


@pytest.mark.parametrize("name", WITH_SOLVERS)
def test_such_values_cannot_be_adopted(results, name):
    with pytest.raises(EcosweepError, match="solvers that have since been corrected"):
        adopt(sweep_named(name), results.store(), [], 1, lambda function, *args: function(*args))


def test_an_import_that_no_key_covers_is_found_too(tmp_path, monkeypatch):
    def model(rng):
        from ecosweep import solve_ivp

        return solve_ivp(lambda t, x: -x, (0, 1), [1.0]).y[0, -1]

    with monkeypatch.context() as earlier:
        earlier.setattr(packing, "SOLVER_REVISION", 1)
        earlier.setattr("ecosweep.sweep.store.solver_revision.SOLVER_REVISION", 1)
        compute({"model": model}, tmp_path)
        assert compute({"model": model}, tmp_path).encoding["computed"] == 0
    assert compute({"model": model}, tmp_path).encoding["computed"] == 1
