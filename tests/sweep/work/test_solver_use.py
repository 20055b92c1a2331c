"""A cube says which solvers ran and where they failed, however its replicates were computed.

These models report solves of their own making, so that the right counts are known.
"""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from support.serial import compute

import ecosweep
from ecosweep import EcosweepError
from ecosweep.analysis import sensitivity, thresholds
from ecosweep.contract import Status
from ecosweep.numerics import solve_log

SOLVE = """
from ecosweep.numerics.solve_log import Solve, report
def solve(method="RK45", rtol=1e-3, compiled=True, failure=None):
    report(Solve(method, (("rtol", rtol),), compiled, failure, "It blew up." if failure else ""))
"""
FAILING = """
def f(rng, a: float = 0.5, b: float = 1.0):
    u = rng.uniform()
    solve(failure="diverged" if u < a else None)
    return {"u": u, "blew_up": u < a, "path": ("step", [u, b])}
"""


def solvers(cube):
    return {entry.pop("method"): entry for entry in json.loads(cube.attrs["solvers"])}


def test_counts_are_of_the_cubes_replicates_whatever_else_is_stored(project):
    project.model(
        SOLVE
        + """
def f(rng, a: int = 1):
    count, rtol = rng.integers(3), rng.uniform(1e-6, 1e-3)
    for _ in range(count):
        solve(compiled=a == 1)
    solve("BDF", rtol)
    return {"count": count, "rtol": rtol}
"""
    )
    project.sweep(axes={"a": [1, 2, 3]}, replicates=30)
    project.run()
    for chunk in list(project.folder.glob("results/store/*.zip")):  # As if two runs had raced.
        chunk.with_name(chunk.name.replace(".zarr", "-again.zarr")).write_bytes(chunk.read_bytes())
    project.sweep(axes={"a": [1, 2]}, replicates=20)
    cube = project.run()
    assert cube.encoding["computed"] == 0
    assert solvers(cube) == {
        "RK45": {
            "tolerances": {"rtol": 1e-3},
            "solves": cube["count"].sum().item(),
            "compiled": cube["count"].sel(a=1).sum().item(),
            "failed": 0,
        },
        "BDF": {
            "tolerances": {"rtol": [cube.rtol.min().item(), cube.rtol.max().item()]},
            "solves": 40,
            "compiled": 40,
            "failed": 0,
        },
    }
    in_pieces = compute(project.folder / "sweep.yaml", project.folder / "other", chunk_seconds=6e-5)
    assert len(list(project.folder.glob("other/store/*.zip"))) > 1
    assert in_pieces.attrs["solvers"] == cube.attrs["solvers"]


def test_a_retry_keeps_the_solves_of_the_other_replicates(project, monkeypatch):
    project.model(
        SOLVE
        + """
def f(rng):
    solve()
    if rng.uniform() < 0.5 and os.getenv("BROKEN"):
        raise ValueError
    return 1.0
"""
    )
    project.sweep(replicates=20, on_error="record")
    monkeypatch.setenv("BROKEN", "yes")
    cube = project.run()
    assert 0 < solvers(cube)["RK45"]["solves"] == cube.value.count() < 20
    monkeypatch.delenv("BROKEN")
    assert solvers(project.run(retry_failed=True))["RK45"]["solves"] == 20


def test_a_model_that_calls_no_solver_has_no_such_attributes(project):
    project.model("def f(rng): return {'status': 'diverged', 'x': 1.0}")
    cube = project.run()
    assert {"solvers", "failed_solves"}.isdisjoint(cube.attrs)
    assert "failed_solves" not in ecosweep.summary(cube)


def test_every_run_names_a_failed_solve_and_its_table_and_figure_show_it(project, joined, said):
    project.model(SOLVE + FAILING)
    project.write("config/config.yaml", json.dumps(joined))
    project.sweep(axes={"a": [0, 0.3]}, replicates=20)
    cube = project.run()
    np.testing.assert_array_equal(cube.status, cube.blew_up * Status.DIVERGED)
    count, first = cube.blew_up.sum().item(), cube.blew_up.sel(a=0.3).argmax("replicate").item()

    assert "Computed 0 replicates" in project.command("run")
    line, warning = said[-2:]
    assert line == f"Solvers of sweep: RK45 (rtol 0.001), 40 solves, all compiled, {count} failed."
    assert f"in {count} of 40 replicates" in warning
    assert f"replicate {first} at a=0.3: It blew up." in warning
    _, command, _, *arguments = shlex.split(warning.partition("run: ")[2])
    assert re.search(r"status +diverged", project.command(command, *arguments))
    assert "It blew up." in said[-1]

    for table in (pd.read_csv("results/tables/sweep.csv"), ecosweep.summary(cube)):
        np.testing.assert_array_equal(table.failed_solves, np.where(table.a == 0, 0, count))
    assert f"in {count} of 40 replicates" in said[-1]
    assert f"in {count} of 40 replicates" in ecosweep.plot(cube).get_suptitle()
    assert not ecosweep.plot(cube.sel(a=[0])).get_suptitle()


def test_snakemake_says_the_same_even_with_nothing_to_do(study, joined):
    study.write("model.py", SOLVE + FAILING)
    study.write("own.yaml", "model: model.py:f\nfixed: {a: 1}")
    for printed in (study.snakemake("results/cubes/own.zarr") for _ in range(2)):
        assert "Solvers of own: RK45 (rtol 0.001), 1 solve, all compiled, 1 failed." in printed
        assert "Warning: own: A solve failed in 1 of 1 replicates" in printed
    assert "Nothing to be done" in printed


def test_a_notebook_is_told_how_to_call_the_failed_replicate(tmp_path):
    def model(rng):
        u = rng.uniform()
        solve_log.report(solve_log.Solve("RK45", (), True, "diverged" if u < 0.2 else None, "No."))
        return u

    cube = compute({"model": model, "replicates": 20, "resources": {"time": 1e-6}}, tmp_path)
    rng = eval(cube.encoding["remarks"].partition("rng = ")[2])
    assert model(rng) == cube.value[cube.status != 0][0]


def test_a_model_that_returns_a_status_keeps_it(project):
    project.model(
        SOLVE + "def f(rng):\n    solve(failure='diverged'); solve('BDF')\n"
        "    return {'x': 1.0, 'status': 'ok'}"
    )
    cube = project.run()
    assert cube.status.item() == Status.OK
    assert not cube.encoding["remarks"]
    assert solvers(cube)["RK45"]["failed"] == 1


def test_an_error_after_a_failed_solve_names_that_solve(project):
    project.model(SOLVE + "def f(rng):\n    solve(failure='diverged')\n    return int(np.nan)")
    with pytest.raises(EcosweepError, match=r"a solve failed: It blew up\."):
        project.run()


def test_a_model_that_caches_a_failed_solve_is_not_refused(project):
    project.model(
        SOLVE + "import functools\nburn_in = functools.cache(lambda: solve(failure='diverged'))\n"
        "def f(rng):\n    burn_in()\n    return rng.uniform()"
    )
    project.sweep(replicates=5)
    assert "It blew up." in project.run().encoding["remarks"]


BLOCK = """
from ecosweep.models.contract import Model, ModelParameters, Output
class Parameters(ModelParameters):
    own_status: bool = False
def simulate(p, streams):
    u = streams.uniform("u", 1)[:, 0]
    for each in u[::-1]:
        solve(failure="not_converged" if each < 0.2 else None)
    return {"u": u, "status": np.zeros(len(u), int)} if p.own_status else {"u": u}
f = Model(name="f", summary="", parameters=Parameters, outputs={"u": Output("u")},
          simulate=simulate)
"""


def test_a_block_models_failed_solves_mark_their_own_replicates_unless_it_has_a_status(project):
    project.model(SOLVE + BLOCK)
    project.sweep(axes={"own_status": [False, True]}, replicates=25)
    cube = project.run()
    marked = (cube.u < 0.2) & ~cube.own_status
    np.testing.assert_array_equal(cube.status, marked * Status.NOT_CONVERGED)
    assert f"in {marked.sum().item()} of 50 replicates" in cube.encoding["remarks"]
    assert solvers(cube)["RK45"]["solves"] == 50


def test_a_threshold_says_that_solves_failed_between_the_cells(project):
    project.model(
        SOLVE + "def f(rng, a: float = 0):\n"
        "    solve(failure='diverged' if a > 0 and a != 1 else None)\n    return a"
    )
    asked = {"of": "value", "along": "a", "level": 0.6, "within": 0.3}
    project.sweep(axes={"a": [0, 1]}, threshold=asked)
    cube = project.run()
    assert not cube.status.any()
    assert "that the threshold rests on" in cube.encoding["remarks"]
    assert "of the further replicates" in ecosweep.plot(cube).get_suptitle()

    project.sweep(axes={"a": [0, 1, 2, 3]}, threshold=asked)
    thresholds.write_table(project.run(), project.folder / "thresholds.csv")
    assert pd.read_csv("thresholds.csv").failed_solves.tolist() == [2]


def test_sensitivity_indices_count_the_failed_solves_behind_them(project):
    project.model(SOLVE + FAILING)
    sample = {"count": 16, "over": {"b": {"from": 0, "to": 1}}}
    project.sweep(axes={"a": [0, 0.3]}, sample=sample, sensitivity=["u", "blew_up"], replicates=2)
    cube = project.run()
    sensitivity.write_table(cube, project.folder / "indices.csv")
    table = pd.read_csv("indices.csv")
    np.testing.assert_array_equal(table.failed_solves, (table.a > 0) * cube.blew_up.sum().item())
