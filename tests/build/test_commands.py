"""The command line and `ecosweep.run`."""

import html
import json
import shutil
import subprocess
import sys
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.study import assert_same_bits, pairs_in

import ecosweep
from ecosweep import cli, models
from ecosweep.errors import EcosweepError, InputError
from ecosweep.sweep.store.formats import FORMAT_VERSION
from ecosweep.sweep.store.publish import successor

SWEEP = "model: competition\naxes: {n: [5, 12], C: [0.5, 1]}\nfixed: {noise: 1}\nreplicates: 20"


@pytest.fixture
def command(study, capfd, monkeypatch):
    """Runs a command in this process and the study's folder. Gives its output, or its error."""
    monkeypatch.chdir(study.folder)

    def command(*arguments, code=0):
        capfd.readouterr()
        monkeypatch.setattr(sys, "argv", ["ecosweep", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        output = capfd.readouterr()
        assert ending.value.code == code, output
        return output.err if code else output.out

    return command


def test_json_stands_alone_on_standard_output(study):
    study.write("loud.py", "print('importing')\ndef f(rng, x=0):\n    print('noise')\n    return x")
    file = study.write("loud.yaml", "model: loud.py:f\naxes: {x: [1, 2]}\nreplicates: 3")
    run = study.start("ecosweep", "run", file, "--json", "--out", "there", stdout=subprocess.PIPE)
    answer = json.loads(run.communicate(timeout=200)[0])
    assert answer == {"computed": 6, "reused": 0, "cube": "there/cubes/loud.zarr"}


def test_status_counts_pairs_and_writes_nothing(study, command, client):
    file = study.write("s.yaml", SWEEP)
    assert json.loads(command("status", file, "--json")) == {"stored": 0, "missing": 80}
    assert not study.results.exists()
    ecosweep.run(file, client=client)
    study.edit("s.yaml", "20", "25")
    assert json.loads(command("status", file, "--json")) == {"stored": 80, "missing": 20}
    study.edit("s.yaml", "25", "25\nseed: 1")
    assert command("status", file) == "0 stored, 100 missing.\n"


def test_bad_input_exits_with_two(study, command):
    assert "s.yaml:1:" in command("run", study.write("s.yaml", "model: none"), code=2)
    assert "absent.yaml" in command("status", "absent.yaml", code=2)
    assert "not a cube" in command("export", "config", "out.csv", code=2)
    assert "exists already" in command("init", ".", code=2)


def test_models_lists_them_and_describes_one(command):
    assert [line.split()[0] for line in command("models").splitlines()] == list(models.NAMES)
    text = command("models", "Competition")
    assert all(word in text for word in ("Rozdilsky", "gamma", "0.2", "lambda_max", "singular"))


def test_replay_gives_the_replicate_that_the_cube_holds(study, command, client):
    file = study.write("s.yaml", SWEEP)
    stored = ecosweep.run(file, client=client).sel(n=5, C=0.5, replicate=17)
    answer = json.loads(command("replay", file, "--at", "n=5,c=0.50", "--replicate", 17, "--json"))
    assert answer["outputs"]["lambda_max"] == stored.lambda_max
    with xr.open_dataset(answer["data"], engine="h5netcdf") as data:
        np.testing.assert_allclose(data.interactions.values @ data.equilibrium.values, -1)
        np.testing.assert_allclose(np.linalg.eigvals(data.jacobian).real.max(), stored.lambda_max)
    assert "has no n=6, only 5, 12" in command("replay", file, "--at", "n=6,C=1", code=2)
    assert "needs a value of C" in command("replay", file, "--at", "n=5", code=2)


def test_replay_takes_an_output_that_is_named_like_a_dimension(study, command):
    file = study.write("s.yaml", "model: food_web\nfixed: {t_end: 10}")
    answer = json.loads(command("replay", file, "--json"))
    with xr.open_dataset(answer["data"], engine="h5netcdf") as data:
        assert answer["outputs"]["species"] == data.sizes["species"] == 20


def test_export_has_a_row_for_each_replicate(study, command, client):
    cube = ecosweep.run(study.write("s.yaml", SWEEP), client=client)
    command("export", "results/cubes/s.zarr", "s.csv")
    rows = pd.read_csv("s.csv")
    np.testing.assert_allclose(rows.biomass, cube.biomass.values.ravel(), rtol=1e-14)


def test_prune_keeps_what_a_sweep_file_or_a_cube_uses(study, command, client):
    for name, n in {"filed": 2, "cubed": 3, "neither": 4}.items():
        file = study.write(f"{name}.yaml", f"model: competition\nfixed: {{n: {n}}}")
        ecosweep.run(file, client=client)
        if name != "filed":
            file.unlink()
        if name != "cubed":
            shutil.rmtree(study.results / "cubes" / f"{name}.zarr")
    assert "1 unused" in command("prune")
    assert len(study.chunks()) == 3
    command("prune", "--yes")
    assert set(pairs_in(study.chunks(), "n")) == {(2, 0), (3, 0)}


def test_a_newer_format_is_refused_by_name_and_left_alone(study, command, client):
    file = study.write("s.yaml", SWEEP)
    ecosweep.run(file, client=client)
    attributes = study.results / "cubes/s.zarr/.zattrs"
    text, newer = attributes.read_text(), FORMAT_VERSION + 1
    attributes.write_text(json.dumps({**json.loads(text), "format_version": newer}))
    for arguments in (["run", file], ["export", attributes.parent, "s.csv"]):
        assert f"s.zarr: this is in format version {newer}" in command(*arguments, code=2)
    attributes.write_text(text)

    (chunk,) = study.chunks()
    with zipfile.ZipFile(chunk, "w") as archive:
        archive.writestr(".zattrs", json.dumps({"format_version": newer}))
    for arguments in (["run", file], ["prune", "--yes"]):
        assert f"{chunk.name}: this is in format version {newer}" in command(*arguments, code=2)
    assert chunk.exists()


def test_run_takes_a_mapping_of_python_values(tmp_path, client):
    sweep = {"model": "competition", "axes": {"n": range(2, 4), "gamma": np.array([0.1, 0.5])}}
    cube = ecosweep.run(sweep, tmp_path, client=client)
    expected = -(1 - cube.gamma) / (1 + (cube.n - 1) * cube.gamma)
    np.testing.assert_allclose(cube.lambda_max.isel(replicate=0), expected.transpose("n", "gamma"))
    with pytest.raises(InputError, match=r"sweep\['fixed'\]\['C'\]: C cannot be"):
        ecosweep.run({**sweep, "fixed": {"C": True}}, tmp_path, client=client)


def test_a_reader_waits_while_another_run_puts_the_same_cube_in_place(study, client, monkeypatch):
    monkeypatch.setattr("ecosweep.api.IN_MEMORY_BYTES", 0)
    file, path = study.write("s.yaml", SWEEP), study.results / "cubes/s.zarr"
    cube = ecosweep.run(file, study.results, client=client)
    threading.Timer(0.4, path.rename(successor(path)).rename, [path]).start()
    assert_same_bits(cube.load(), study.cube("s"))


def test_a_cube_that_is_read_lazily_never_gives_a_later_runs_values(study, client, monkeypatch):
    monkeypatch.setattr("ecosweep.api.IN_MEMORY_BYTES", 0)
    file = study.write("s.yaml", SWEEP)
    first = ecosweep.run(file, study.results, client=client)
    study.edit("s.yaml", "noise: 1", "noise: 0")
    second = ecosweep.run(file, study.results, client=client)
    with pytest.raises(EcosweepError, match="has been replaced"):
        first.load()
    (study.results / "cubes/s.zarr/stable/0.0.0").unlink()
    with pytest.raises(EcosweepError, match="has lost the file stable/"):
        second.load()


@pytest.mark.filterwarnings("error")
def test_a_cube_opens_with_bare_xarray_and_says_where_it_came_from(study, client):
    ecosweep.run(study.write("s.yaml", SWEEP), study.results, client=client)
    cube = xr.open_zarr(study.results / "cubes/s.zarr")
    assert cube.stable.dims == ("n", "C", "replicate")
    assert (cube.n.dtype.kind, cube.stable.dtype.kind, cube.gamma.shape) == ("i", "b", ())
    assert all(variable.attrs["long_name"] for variable in cube.variables.values())
    assert json.loads(cube.attrs["versions"])["numpy"] == np.__version__
    again = ecosweep.run(json.loads(cube.attrs["sweep"]), study.results, client=client)
    xr.testing.assert_identical(again, cube.load())


def test_users_names_stay_text(study, joined):
    name = "<img src=x>&$x^$ =1+1"
    study.write(f"{name}.yaml", "model: competition\ncases: {'=<i>$^$': {n: 2}, b: {n: 3}}")
    study.snakemake()
    page = (study.results / "report.html").read_text()
    assert html.escape(name) in page
    assert "<img src=x>" not in page
    assert "<i>" not in page
    assert "\n'=<i>$^$," in (study.results / "tables" / f"{name}.csv").read_text()


def test_planning_and_help_import_nothing_heavy(study):
    study.write("s.yaml", SWEEP)
    script = (
        "import sys, ecosweep.cli\n"
        "assert 'numpy' not in sys.modules\n"
        "from ecosweep.build import config, direct, study\n"
        "whole = study.Study(config.read_config())\n"
        "direct.progress_of(whole.sweeps['s'], whole.results)\n"
        "print(sys.modules.keys() & {'distributed', 'matplotlib', 'pandas', 'xarray', 'zarr'})"
    )
    assert study.run("python", "-c", script) == "set()\n"


def test_a_papers_sweep_edited_past_its_figure_gives_a_note_and_no_verdict(study, joined):
    study.write(
        "rozdilsky_noise.yaml", "model: competition\naxes: {n: [2, 3], symmetric: [yes, no]}"
    )
    assert "Warning: rozdilsky_stone_2001_fig2 is not drawn" in study.snakemake()
    assert set(pd.read_csv(study.results / "claims.csv").verdict) == {"untested"}
    assert "the U is there" not in (study.results / "report.html").read_text()
