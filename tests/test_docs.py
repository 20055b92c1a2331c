"""The manual is true: its examples run, its links lead somewhere, and its tables are current."""

import json
import re
import shutil

import jsonschema
import pytest
from ruamel.yaml import YAML

from ecosweep import limits, papers
from ecosweep.build.catalogue import manual_page
from ecosweep.build.config import config_from
from ecosweep.build.schema import sweep_schema
from ecosweep.fingerprint.reach import PACKAGE
from ecosweep.inputs import input_limits
from ecosweep.sweep.cluster.settings import Batch
from ecosweep.sweep.spec.sweep_file import KEYS, read_sweep

ROOT = PACKAGE.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SWEEPS = sorted([*ROOT.glob("config/sweeps/*.yaml"), *ROOT.glob("docs/examples/*.yaml")])
BLOCK = re.compile(r"(?:Save\s+this\s+as\s+`(\S+)`:\s+)?^```(\w+)\n(.*?)^```", re.M | re.S)
load = YAML(typ="safe", pure=True).load


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name", ["docs/tutorial.md", "docs/own-models.md", "docs/equations.md", "docs/questions.md"]
)
def test_the_examples_run_and_print_what_their_comments_say(study, name):
    for file, language, code in BLOCK.findall(page(name)):
        if file:
            (study.folder / file).write_text(code, encoding="utf-8")
        elif language == "python":
            assert study.run("python", "-W", "error", "-c", code)
        elif language == "r" and shutil.which("Rscript"):
            assert "cycles" in study.run("Rscript", "-e", code)
        elif language == "sh":
            output = study.run("sh", "-ec", code)
            assert "Warning" not in output
            for promised in re.findall(r"# (.*\d.*\.)$", code, re.M):
                assert promised in output
    assert list((study.results / "figures").glob("*.png"))


@pytest.mark.parametrize("name", ["README.md", "docs/sweep-files.md", "docs/clusters.md"])
def test_other_yaml_in_the_manual_is_valid(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in ("ca.pem", "client.pem", "client.key"):
        (tmp_path / file).touch()
    examples = [load(code) for _, language, code in BLOCK.findall(page(name)) if language == "yaml"]
    assert examples
    for example in examples:
        assert read_sweep(example).cells if "model" in example else config_from(example).cluster


def test_the_readmes_equations_are_compiled_and_swept(study):
    (code,) = (code for _, kind, code in BLOCK.findall(page("README.md")) if kind == "python")
    code = code.replace("1000})", "40})") + "print(*cube.survivors.mean('replicate').values)"
    output = study.run("python", "-W", "error", "-c", code)
    survivors = [float(word) for word in output.splitlines()[-1].split()]
    assert "SciPy" not in output
    assert 20 >= survivors[0] > survivors[1] > survivors[2] > survivors[3] >= 1


def test_the_readme_shows_the_shipped_sweep_file():
    (code,) = (code for _, language, code in BLOCK.findall(page("README.md")) if language == "yaml")
    assert page("config/sweeps/rozdilsky_connectance.yaml").endswith(code)


def test_the_page_of_models_is_what_the_declarations_give():
    assert page("docs/models.md") == manual_page(), "run `make docs`"


def test_every_key_and_limit_is_documented():
    text = page("docs/sweep-files.md")
    assert all(f"| `{key}` |" in text for key in KEYS)
    for limit in (vars(limits) | vars(input_limits)).values():
        if isinstance(limit, limits.Limit):
            assert f"| `{limit.variable}` | {limit.default:,} |" in text
    assert all(f"`{key}`" in page("docs/clusters.md") for key in Batch.model_fields)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page(path)):
        target = path.parent / file if file else path
        assert target.exists()
        if anchor:
            assert re.search(rf"(?im)^#+ {anchor.replace('-', ' ')}$", page(target))


def test_the_manuals_tree_has_every_folder():
    folders = {path.parent.name for path in PACKAGE.glob("**/__init__.py")} - set(papers.NAMES)
    assert folders <= set(re.findall(r"(\w+)/", page("docs/contributing.md")))


def test_the_schema_takes_the_shipped_sweeps_and_not_a_misspelt_one():
    schema = json.loads(json.dumps(sweep_schema()))
    jsonschema.Draft7Validator.check_schema(schema)
    assert tuple(schema["properties"]) == KEYS
    validator = jsonschema.Draft7Validator(schema)
    for path in SWEEPS:
        validator.validate(load(page(path)))
    for fixed in ({"gama": 0.2}, {"C": 2}):
        assert not validator.is_valid({"model": "competition", "fixed": fixed})
