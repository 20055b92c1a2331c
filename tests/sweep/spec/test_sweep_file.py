"""Sweep files as people really save them, and what is said of those that are wrong."""

import random
import re
import warnings

import pytest

from ecosweep.build.config import read_config
from ecosweep.build.results import Results
from ecosweep.build.study import admit
from ecosweep.errors import InputError, InputWarning

CLEAN = """\
# Compétition
model: competition
axes:
  n: [6]
  gamma: [0.001, 0.2]
fixed: {C: 0.5, symmetric: true}
replicates: 10000
paired: [gamma]
"""


@pytest.fixture
def read(tmp_path):
    def read(content, name="s.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        sweep = admit(path, Results(tmp_path / "results"))
        assert sweep.cells
        return sweep

    return read


def meaning(sweep):
    return repr(sweep.resolved), sweep.cells


SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_any_encoding_and_line_end_gives_the_clean_sweep(read, saving, tmp_path):
    assert meaning(read(SAVINGS[saving](CLEAN), "s.yml")) == meaning(read(CLEAN))
    text = "# é\nCluster:\n  Type: SLURM\n  cores: '4.0'\n  dashboard: no\n  prologue: ml python\n"
    (tmp_path / "config.yml").write_bytes(SAVINGS[saving](text))
    cluster = read_config(tmp_path / "config.yml").cluster
    assert (cluster.type, cluster.cores, cluster.dashboard) == ("slurm", 4, False)
    assert cluster.prologue == ("ml python",)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.001", "1e-3"),
        ("0.001", ".001"),
        ("10000", "1e4"),
        ("10000", "'1E4'"),
        ("10000", "10_000"),
        ("0.2", '"0.2"'),
        ("[6]", "[6.0]"),
        ("[6]", "6"),
        ("[6]", "{from: 6, to: 6.5, step: 1}"),
        ("true", "yes"),
        ("true", "TRUE"),
        ("model: competition", "Model: Competition"),
        ("C:", "c:"),
        ("n:", "N:"),
        ("gamma", "γ"),
        ("[gamma]", "gamma"),
        ("  n", "\N{NO-BREAK SPACE} n"),
        ("# C", "---\n# C"),
        ("replicates", "cases:\nplot: {}\nreplicates"),
        ("{C: 0.5,", "{<<: {C: 0.5, symmetric: no},"),
    ],
)
def test_other_spellings_give_the_clean_sweep(read, old, new):
    assert meaning(read(CLEAN.replace(old, new))) == meaning(read(CLEAN))


def test_where_case_carries_meaning_the_exact_spelling_wins_and_no_is_a_name(read, tmp_path):
    (tmp_path / "m.py").write_text("def f(rng, a=1.0, A=1.0, land='SE', any=None): return 0")
    sweep = read("model: m.py:f\nfixed: {A: 2, a: 3, land: NO, any: NO}\ncases: {NO: {}, 1: {}}")
    assert sweep.fixed == {"A": 2, "a": 3, "land": "NO", "any": "NO"}
    assert list(sweep.cases) == ["NO", "1"]


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("{from: 0, to: 0.5, step: 0.1}", [0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        ("{from: 0.3, to: 0, step: -0.15}", [0.3, 0.15, 0]),
        ("{from: 0, to: 1, step: 0.4}", [0, 0.4, 0.8]),
        ("{from: 0, to: 1, step: 0.333333333333}", [0, 1 / 3, 2 / 3, 1]),
        ("{from: 0.1, to: 0.7, count: 4}", [0.1, 0.3, 0.5, 0.7]),
        ("{from: 1e-3, to: 1, count: 4, log: yes}", [0.001, 0.01, 0.1, 1]),
    ],
)
def test_ranges_are_inclusive_and_land_on_the_decimals(read, written, values):
    assert read(CLEAN.replace("[0.001, 0.2]", written)).axes["gamma"] == values


def test_cases_come_from_a_csv_file_and_its_faults_name_its_lines(read, tmp_path):
    (tmp_path / "sets.csv").write_text("n;γ\n4;0,25\n9;0,1\n")
    sweep = read("model: competition\ncases: sets.csv")
    assert sweep.cases == {"1": {"n": 4, "gamma": 0.25}, "2": {"n": 9, "gamma": 0.1}}
    (tmp_path / "sets.csv").write_text("n,C\n4,0.5\n9,2\n")
    with pytest.raises(InputError, match=r'sets\.csv:3: C cannot be "2"'):
        read("model: competition\ncases: sets.csv")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("replicates", "replicate", 7, 'no key "replicate". Did you mean "replicates"?'),
        ("competition", "compitition", 2, 'Did you mean "competition"?'),
        ("competition", "mine.py:f", 2, "there is no Python file"),
        ("model: competition\n", "", 2, "needs a model"),
        ("  n: [6]\n", "", 2, 'competition needs "n"'),
        ("paired", "replicates: 1\npaired", 8, "set twice: here and on line 7"),
        ("paired", "Replicates: 1\npaired", 8, "set twice"),
        ("  gamma:", "  γ: 0.1\n  gamma:", 6, '"gamma" is set twice'),
        ("paired", "cases: {a: {C: 1}}\npaired", 8, '"C" is set twice'),
        ("0.001,", "0.20,", 5, "has the value 0.2 twice"),
        ("  n", "\tn", 4, "has a tab"),
        ("paired", "```\npaired", 8, "is a Markdown fence"),
        ("[6]", "[6.5]", 4, "should be a whole number"),
        ("[6]", "[true]", 4, "should be a valid integer"),
        ("[6]", "[]", 4, "has no values"),
        ("[6]", "[6", 5, "starts on line 4"),
        ("[6]", "{from: 2, to: 9}", 4, 'either "step" or "count"'),
        ("[6]", "{from: 9, to: 2, step: 1}", 4, "never leads from 9 to 2"),
        ("  n: [6]", "  n: [6]\n  noise: [0,1, 0,2]", 5, "decimal comma, write 0.2"),
        ("fixed: {C: 0.5, symmetric: true}", "  C: [0,5]", 6, "decimal comma, write 0.5"),
        ("0.5", "0,5", 6, "decimal comma, write 0.5"),
        ("0.5", ".nan", 6, "C cannot be"),
        ("0.5", "[0.5, 1]", 6, "C cannot be a list"),
        ("C: 0.5", "C:0.5", 6, "Put a space after the colon"),
        ("10000", "0", 7, "greater than or equal to 1"),
        ("[gamma]", "[gama]", 8, 'Did you mean "gamma"?'),
        ("paired", "plot: {y: stabel}\npaired", 8, 'Did you mean "stable"?'),
        ("paired", "plot: {x: C}\npaired", 8, 'no dimension "C"'),
        ("paired", "---\npaired", 9, "second document"),
    ],
)
def test_a_fault_is_named_with_its_line_and_cause(read, old, new, line, cause):
    with pytest.raises(InputError, match=rf"s\.yaml:{line}: .*{re.escape(cause)}"):
        read(CLEAN.replace(old, new, 1))


def test_a_rule_between_parameters_names_the_cell(read):
    with pytest.raises(InputError, match=r"s\.yaml:2: where rho=-0\.5, among 8 species"):
        read("model: community\naxes: {rho: [-0.5, 0]}\nfixed: {n: 2}")


def test_a_likely_decimal_comma_that_is_valid_draws_a_warning(read):
    with pytest.warns(InputWarning, match='"0,25" is read as two values of gamma'):
        read(CLEAN.replace("[0.001, 0.2]", "[0,25]"))
    with warnings.catch_warnings(action="error"):
        assert read(CLEAN.replace("[0.001, 0.2]", "[0,1]").replace("[6]", "[2,3,4]"))


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9))


@pytest.mark.parametrize(
    ("text", "variable"),
    [
        (CLEAN + "#" * 300_000, "YAML_BYTES"),
        (CLEAN + "plot: " + "[" * 5000, "YAML_DEPTH"),
        (BOMB, "YAML_VALUES"),
        (CLEAN.replace("[0.001, 0.2]", "{from: 0, to: 1, step: 1e-300}"), "CELLS"),
        (CLEAN.replace("10000", "1e12"), "REPLICATES"),
        (CLEAN.replace("[6]", "[6, 1e6]"), "SPECIES"),
        (
            CLEAN.replace("10000", "1e8")
            .replace("0.001, 0.2", str(list(range(999)))[1:-1])
            .replace("[6]", "{from: 1, to: 999, step: 1}"),
            "DISK_PERCENT",
        ),
    ],
    ids=lambda value: value[:12],
)
def test_a_limit_says_which_it_is_and_how_to_raise_it(read, text, variable):
    with pytest.raises(InputError, match=rf"s\.yaml.* past the limit .* ECOSWEEP_MAX_{variable}\."):
        read(text)


def test_a_limit_can_be_raised(read, monkeypatch):
    monkeypatch.setenv("ECOSWEEP_MAX_SPECIES", "1e4")
    assert read(CLEAN.replace("[6]", "[5000]")).axes["n"] == [5000]


@pytest.mark.filterwarnings("ignore::ecosweep.InputWarning")
def test_a_mangled_file_gives_a_sweep_or_a_message_and_never_a_traceback(read):
    rng = random.Random(7)
    scraps = [
        *"[]{}:,-?&*!|>%@`'\"#\t\n .0e\\\x00é",
        "<<",
        "null",
        "1e999",
        "from",
        "*a",
        "&a ",
        ": ",
    ]
    outcomes = set()
    for _ in range(1500):
        text = CLEAN + "cases: {a: {noise: 0}}\nplot: {x: n}\nresources: {memory: 1GB}\n"
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *scraps]) + text[at + rng.choice([0, 0, 1, 5]) :]
        try:
            outcomes.add(read(text).name)
        except InputError as error:
            outcomes.add("refused" if "s.yaml" in str(error) else str(error))
    assert outcomes == {"s", "refused"}
