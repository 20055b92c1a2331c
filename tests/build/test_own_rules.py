"""A workflow with a user's own rules, handlers and keys, or with ours as a module."""

import base64
import re
import shutil
import textwrap
from pathlib import Path

import pytest

from ecosweep.build.config import config_from
from ecosweep.build.scaffold import create_workflow
from ecosweep.errors import InputError
from ecosweep.inputs.document import parse_document

PAGE = (Path(__file__).parents[2] / "docs/snakemake.md").read_text()
RULE, MODULE = re.findall(r"```snakemake\n(.*?)```", PAGE, re.S)
(KEYS,) = re.findall(r"```yaml\n(.*?)```", PAGE, re.S)
SMALL = "model: competition\nfixed: {n: 3}\nreplicates: 5"


def append(path, text):
    path.write_text(f"{path.read_text()}\n{textwrap.dedent(text)}")


def test_the_manuals_rule_joins_the_report_and_reruns_when_edited(study, client):
    shutil.rmtree(study.folder)
    create_workflow(study.folder, bare=True)
    snakefile, figure = study.folder / "Snakefile", study.results / "risk.png"
    handlers = "".join(f'on{e}:\n    print("my {e}")\n' for e in ("start", "success", "error"))
    append(snakefile, RULE + handlers)
    append(study.folder / "config/config.yaml", KEYS)
    cluster = f"cluster={{address: '{client.scheduler.address}'}}"

    def run(*config):
        printed = study.run("snakemake", "--cores", 2, "--config", cluster, *config)
        report = (study.results / "report.html").read_text()
        assert base64.b64encode(figure.read_bytes()).decode() in report
        return printed, figure.read_bytes()

    printed, first = run()
    assert all(text in printed for text in ("my start", "my success", "Computed 1,300 replicates"))
    assert printed.splitlines()[-1].split() == ["report", "results/report.html"]
    assert "chunk results/" not in printed
    assert len(printed.splitlines()) < 20
    assert "chunk results/" in study.log()
    assert "Nothing to be done" in run()[0]

    printed, second = run("cutoff=0.9")
    assert "Computed 0 replicates and reused 1,300" in printed
    snakefile.write_text(snakefile.read_text().replace("cv > params", "cv < params"))
    assert len({first, second, run("cutoff=0.9")[1]}) == 3
    assert "1,300 stored" in study.run("ecosweep", "status", "config/sweeps/example.yaml")


def test_our_workflow_as_a_module_with_rounds_and_without_our_profile(study, joined):
    study.write("small.yaml", f"{SMALL}00\nprecision: {{stable: 0.01}}")
    (study.folder / "study").mkdir()
    for part in ("Snakefile", "workflow", "profiles"):
        shutil.move(study.folder / part, study.folder / "study")
    own = """
        use rule table from sweeps as sweeps_table with:
            message: "my table"

        rule mine:
            input: "results/tables/small.csv"
            output: "mine.csv"
            shell: "cp {input} {output}"

        onstart:
            print("my start")
    """
    (study.folder / "Snakefile").write_text(MODULE + textwrap.dedent(own))
    assert "my start" in study.snakemake("mine.csv")
    assert "stable,200," in (study.folder / "mine.csv").read_text()
    assert "Nothing to be done" in study.snakemake("mine.csv")


def test_our_keys_are_read_from_their_source_and_not_as_snakemake_took_them(study):
    for name in ("2024_01", "202401"):
        study.write(f"{name}.yaml", SMALL)
    study.configure(cluster={"type": "slurm", "queue": "long", "account": "lab"})
    (study.folder / "more.yaml").write_text("cluster:\n  walltime: 12:00:00\n")
    append(study.folder / "Snakefile", "print(repr(flow.config.cluster))")
    options = "--configfile", "more.yaml", "--config", "cluster={type: slurm, jobs: 2}"
    printed = study.run("snakemake", "-n", *options, "sweeps=2024_01")
    for text in ("queue='long'", "account='lab'", "jobs=2", "walltime=43200"):
        assert text in printed
    assert "cubes/2024_01.zarr" in printed
    assert "cubes/202401" not in printed


def test_a_folder_without_sweeps_is_an_error(study, tmp_path):
    assert "there is no sweep file" in study.snakemake("--directory", tmp_path, code=2)


def test_another_type_of_cluster_replaces_the_section():
    beneath = [parse_document("cluster: {type: slurm, queue: long}", "config.yaml")]
    assert config_from({"cluster": "local"}, beneath).cluster.type == "local"
    assert config_from({"cluster": {"type": "pbs"}}, beneath).cluster.queue is None
    assert config_from({"cluster": {"jobs": 3}}, beneath).cluster.queue == "long"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reslts": "x"}, 'Did you mean "results"'),
        ({"cutoff": 1}, "must be named, in quotes, by a rule"),
        ({"report": ["mine.pdf"]}, "ends in .png"),
    ],
)
def test_keys_that_nothing_reads_are_refused(tmp_path, monkeypatch, keys, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        config_from(keys)
