"""The two laws, through Snakemake and a real Dask cluster."""

import itertools
import json
import shutil

import pandas as pd
import pytest
from support.serial import clean
from support.study import assert_same_bits, pairs_in

import ecosweep

SMALL = """
    model: competition
    axes:
      n: [4, 6]
      C: [0.3, 0.6]
    fixed: {gamma: 0.3, noise: 1}
    replicates: 20
    seed: 3
"""
GROWN = """
    model: competition
    axes:
      n: [4, 5, 6]
      C: {from: 0.3, to: 0.9, step: 0.3}
    fixed: {gamma: 0.3, noise: 1}
    replicates: 45
    seed: 3
"""
NOTHING = "Nothing to be done"


def grid(*axes):
    return dict.fromkeys(itertools.product(*axes), 1)


def cubes(*names):
    return [f"results/cubes/{name}.zarr" for name in names]


def test_a_dry_run_lists_the_chunks_and_a_second_run_has_nothing_to_do(study):
    study.write("run_1.5.yaml", SMALL)
    listing = study.snakemake("--dry-run")
    assert "Dask" not in listing
    assert not study.results.exists()

    output = study.snakemake(cores=32)
    assert "Starting a Dask cluster" in output
    assert "Warning" not in output
    assert pairs_in(study.chunks(), "n", "C") == grid([4, 6], [0.3, 0.6], range(20))
    assert listing.count(": chunk results/store/") == len(study.chunks())
    for name in ("tables/run_1.5.csv", "figures/run_1.5.pdf", "claims.csv", "report.html"):
        assert (study.results / name).stat().st_size

    # Not with other cores, reordered keys, a comment, a copied folder or Snakemake's records gone.
    study.edit("run_1.5.yaml", "{gamma: 0.3, noise: 1}", "{noise: 1.0, γ: 0.30}  # as before")
    shutil.rmtree(study.folder / ".snakemake")
    study.folder = shutil.copytree(
        study.folder, study.folder.with_name("moved"), copy_function=shutil.copy
    )
    before = study.snapshot()
    assert NOTHING in study.snakemake(cores=1)
    assert study.snapshot() == before


def test_a_grown_sweep_computes_exactly_the_new_pairs_and_equals_a_clean_run(study, joined):
    study.write("s.yaml", SMALL)
    study.snakemake(*cubes("s"))
    small, old = study.cube("s"), study.chunks()

    study.write("s.yaml", GROWN)
    study.configure(chunk_seconds=7e-5, **joined)  # Chunks of sizes that divide nothing.
    study.snakemake(*cubes("s"))
    grown, everything = study.cube("s"), grid([4, 5, 6], [0.3, 0.6, 0.9], range(45))
    assert old < study.chunks()
    assert pairs_in(study.chunks(), "n", "C") == everything

    study.write("s.yaml", SMALL)
    study.configure()
    stored = study.chunks()
    assert "Dask" not in study.snakemake("results/tables/s.csv", "results/claims.csv")
    assert study.chunks() == stored
    assert_same_bits(study.cube("s"), small)

    study.write("s.yaml", GROWN)
    shutil.rmtree(study.results)
    study.snakemake(*cubes("s"), cores=1)
    assert_same_bits(study.cube("s"), grown)


def test_sweeps_share_cells_however_their_parameters_are_given(study, joined):
    study.write("axes.yaml", "model: competition\naxes: {n: [4, 5], C: [0.5, 1]}\nreplicates: 9")
    study.write(
        "swapped.yaml", "model: competition\naxes: {C: [1.0, 0.5], n: [5.0, 4]}\nreplicates: 9"
    )
    study.write("default.yaml", "model: competition\nfixed: {n: 5}\nreplicates: 12")
    study.write(
        "cases.yaml",
        "model: competition\ncases: {a: {n: 4, C: 0.5}, b: {n: 7, gamma: 0.2}}\nreplicates: 9",
    )
    study.snakemake(*cubes("default"))
    assert pairs_in(study.chunks(), "n", "C") == grid([5], [1], range(12))

    study.snakemake(*cubes("axes", "swapped", "cases"))
    wanted = grid([4, 5], [0.5, 1], range(9)) | grid([5], [1], range(12)) | grid([7], [1], range(9))
    assert pairs_in(study.chunks(), "n", "C") == wanted
    axes = study.cube("axes")
    assert_same_bits(
        study.cube("swapped").sel(n=axes.n, C=axes.C).transpose(*axes.stable.dims), axes
    )
    assert_same_bits(study.cube("default").isel(replicate=slice(9)), axes.sel(n=5, C=1))
    assert_same_bits(study.cube("cases").sel(case="a").drop_vars("case"), axes.sel(n=4, C=0.5))


def test_a_plot_edit_only_redraws(study, client):
    ecosweep.run(study.write("s.yaml", SMALL), study.results, client=client)
    study.configure(sweeps="s")
    before = study.snapshot()
    study.write("s.yaml", SMALL + "    plot: {x: n, y: biomass}")
    assert "Dask" not in study.snakemake()
    changed = {path.name for path, time in study.snapshot().items() if before.get(path) != time}
    assert {name.removesuffix(".json") for name in changed} - {".verified"} == {"s.png", "s.pdf"}


def test_an_edit_to_code_or_an_input_file_recomputes_that_model_and_no_other(study, joined):
    study.write("helper.py", "def scale():\n    return 2")
    study.write("data.txt", "10")
    study.write("data.more", "0")
    study.write(
        "mine.py",
        """
        from pathlib import Path
        from helper import scale

        def scaled(rng):
            return {"y": 1 * scale()}

        def reads(rng, file: Path):
            return {"y": float(file.read_text()) + float(file.with_suffix(".more").read_text())}
        """,
    )
    study.write("scaled.yaml", "model: mine.py:scaled")
    study.write("reads.yaml", "model: mine.py:reads\nfixed: {file: data.txt}")

    def recomputed():
        before = study.chunks()
        study.snakemake(*(tables := ("results/tables/scaled.csv", "results/tables/reads.csv")))
        values = tuple(pd.read_csv(study.folder / table)["mean"][0] for table in tables)
        return {path.name.split("-")[0] for path in study.chunks() - before}, values

    assert recomputed() == ({"scaled", "reads"}, (2, 10))
    study.edit("mine.py", "def scaled(rng):", 'def scaled(rng):  # doubled\n    """Twice."""')
    study.edit("helper.py", "return 2", "return 2  # two")
    assert recomputed() == (set(), (2, 10))
    study.edit("helper.py", "return 2", "return 3")
    assert recomputed() == ({"scaled"}, (3, 10))
    study.edit("mine.py", "1 * scale", "2 * scale")
    study.write("data.txt", "11")
    assert recomputed() == ({"scaled", "reads"}, (6, 11))
    study.write("data.more", "1")
    assert recomputed() == ({"reads"}, (6, 12))


def test_a_cube_left_by_the_command_line_is_reused_if_right_and_replaced_if_not(study, joined):
    file = study.write("s.yaml", SMALL)
    study.configure(sweeps="s", **joined)
    study.run("ecosweep", "run", file)
    assert NOTHING in study.snakemake()

    other = study.folder / "s.yaml"
    other.write_text(file.read_text().replace("replicates: 20", "replicates: 7"))
    assert json.loads(study.run("ecosweep", "run", other, "--json"))["computed"] == 0
    study.snakemake("results/tables/s.csv")
    assert_same_bits(study.cube("s"), clean(file))
    assert ",stable,20," in (study.results / "tables/s.csv").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gamma", "gama", 's.yaml:5: competition has no parameter "gama". Did you mean "gamma"?'),
        ("0.6]", "1.6]", 's.yaml:4: C cannot be "1.6": it should be less than or equal to 1'),
        ("noise: 1", "n: 5", 's.yaml:3: "n" is set twice'),
    ],
)
def test_bad_input_stops_everything_before_the_first_job(study, old, new, message):
    study.write("good.yaml", GROWN)
    study.write("s.yaml", SMALL.replace(old, new))
    (study.results / "cubes").mkdir(parents=True)
    (study.results / "cubes" / "kept").write_text("stored")
    before = study.snapshot()
    output = study.snakemake(code=2)
    assert message in output
    assert "Traceback" not in output
    assert ".py" not in output
    assert study.snapshot() == before
