"""What a sweep says of its webs and matrices, and what their draws depend on."""

import logging

import jsonschema
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.replicates import simulate
from support.serial import clean

from ecosweep.build.config import config_from
from ecosweep.build.results import Results
from ecosweep.build.schema import sweep_schema
from ecosweep.build.study import Study, admit
from ecosweep.ecology.files import read_matrix, read_web
from ecosweep.errors import InputError
from ecosweep.models import feasibility, glv
from ecosweep.sweep.spec.sweep_file import read_sweep

pytestmark = pytest.mark.filterwarnings("error::ecosweep.errors.InputWarning")

PAIRS = "predator,prey\nhare,grass\nfox,hare\n"
YEARS = "year,predator,prey\n2019,hare,grass\n2020,hare,grass\n2020,fox,hare\n"
EFFECTS = "year,i,j,x\n1,a,a,-1\n1,b,b,-2\n2,a,a,-3\n2,b,b,-6\n"
GAPS = ",oat,vetch,poppy\noat,1.0,0.3,NA\nvetch,0.2,0.9,0.1\npoppy,{},0.4,1.1\n"
LONG_WEB = "web: file.csv, consumers: first, columns: [predator, prey], t_end: 1"


@pytest.fixture
def sweep(tmp_path):
    """Write a sweep file, and beside it `file.csv`."""

    def write(text, content):
        (tmp_path / "file.csv").write_bytes(content.encode())
        (tmp_path / "sweep.yaml").write_text(text)
        return tmp_path / "sweep.yaml"

    return write


@pytest.fixture
def said(caplog):
    """Return a function that gives the notices so far."""
    logger = logging.getLogger("ecosweep")
    logger.addHandler(caplog.handler)
    with caplog.at_level(logging.INFO, "ecosweep"):
        yield lambda: [record.getMessage() for record in dict.fromkeys(caplog.records)]
    logger.removeHandler(caplog.handler)


def test_a_sweep_says_once_what_it_read_however_many_cells_it_has(sweep, said, tmp_path):
    text = "model: food_web\naxes: {Z: [1, 10, 100]}\nfixed: {web: file.csv, consumers: first}"
    for _ in range(2):
        admit(sweep(text, PAIRS), Results(tmp_path / "results"))
    assert said() == 2 * [
        f"{tmp_path / 'file.csv'}: read 3 species, 2 links and 1 producer, with the consumers in "
        'the column "predator".\n  Producers: "grass".'
    ]


def test_a_workflow_says_once_what_several_sweeps_read(said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "config" / "sweeps").mkdir(parents=True)
    (folder / "a.csv").write_text(",a,b\na,-1,0.5\nb,0,-1\n")
    for model in ("glv", "feasibility"):
        text = f"model: {model}\nfixed: {{matrix: a.csv, convention: effect}}"
        (folder / f"{model}.yaml").write_text(text)
    Study(config_from({}))
    [notice] = said()
    assert "a.csv: read a matrix of 2 species, with 1 link" in notice


def test_the_functions_say_once_what_they_read(save, said):
    for _ in range(2):
        web = read_web(save(YEARS), "first", columns=["predator", "prey"], select={"year": 2019})
    matrix = read_matrix(save(EFFECTS), columns=["i", "j", "x"], repeats="mean")
    assert said() == [web.summary, matrix.summary()]
    assert (web.names, matrix.values.tolist()) == (("hare", "grass"), [[-2, 0], [0, -4]])


def test_the_functions_take_a_data_frame_and_refuse_bad_arguments(save):
    table = pd.read_csv(save(YEARS)).query("year == 2020")
    assert read_web(table, "first", columns=["predator", "prey"]).eats.sum() == 2
    with pytest.raises(InputError, match="read_web: consumers: it should be 'rows'"):
        read_web(table, "top")
    with pytest.raises(InputError, match="read_web: select is for a list of pairs"):
        read_web(table, "rows", select="year=2020")
    with pytest.raises(InputError, match="read_matrix: repeats is for a list of pairs"):
        read_matrix(-np.eye(2), repeats="mean")


def test_a_web_saved_again_has_the_same_random_starts_but_is_recomputed(sweep):
    text = "model: food_web\nfixed: {{web: file.csv, consumers: {}, t_end: 1}}\nreplicates: 2"
    forms = [
        ("first", PAIRS),
        ("first", "\ufeff" + PAIRS.replace("\n", "\r\n").replace(",", ";")),
        ("columns", ',"hare","fox"\ngrass,1,0\nhare,0,1\n'),
        ("first", PAIRS + "fox,grass\n"),
    ]
    cells, found = [], []
    for consumers, content in forms:
        path = sweep(text.format(consumers), content)
        cells += read_sweep(path).cells
        found.append(clean(path)["abundance"].sel(species=["grass", "hare", "fox"]))
    assert len({cell.key for cell in cells}) == 4
    assert [cell.stream == cells[0].stream for cell in cells] == [True, True, True, False]
    assert_array_equal(found[1], found[0])
    assert_allclose(found[2], found[0], rtol=1e-9)
    assert found[0][0, 0] != found[0][1, 0]


def test_a_matrix_and_its_rates_saved_again_have_the_same_noise(sweep, tmp_path):
    text = "model: glv\nfixed: {matrix: file.csv, growth: r.csv, convention: effect, noise: 0.1}"
    streams = []
    for matrix, rates in [
        ("-1.0,0.5\n0,-1\n", "1\n2\n"),
        ("-1;0,50\r\n-0;-1\r\n", "1.0\r\n2.0\r\n"),
        ("-1,0.6\n0,-1\n", "1\n2\n"),
    ]:
        (tmp_path / "r.csv").write_text(rates)
        streams.append(read_sweep(sweep(text, matrix)).cells[0].stream)
    assert streams[0] == streams[1] != streams[2]


@pytest.mark.parametrize(
    "section",
    [
        "axes: {select: [{year: 2019}, {year: 2020}]}",
        "axes: {select: [year=2019, year = 2020]}",
        "cases: {dry: {select: {year: 2019}}, wet: {select: {year: [2020]}}}",
    ],
)
def test_a_selection_may_be_an_axis_or_differ_between_cases(sweep, section):
    path = sweep(f"model: food_web\nfixed: {{{LONG_WEB}}}\n{section}", YEARS)
    cube = clean(path)
    assert cube["links"].values.ravel().tolist() == [1, 2]
    assert cube["select"].values.tolist() == ["year=2019", "year=2020"]
    assert len({cell.stream for cell in read_sweep(path).cells}) == 2
    path.write_text(f"{path.read_text()}\npaired: [select]")
    assert len({cell.stream for cell in read_sweep(path).cells}) == 1


def test_a_matrix_takes_selections_and_means_from_a_table_of_cases(sweep, tmp_path):
    (tmp_path / "cases.csv").write_text(
        "case,select,repeats\none,year=1,refuse\nall,year=1|2,mean\n"
    )
    text = "model: glv\nfixed: {matrix: file.csv, convention: effect, columns: [i, j, x]}"
    cube = clean(sweep(f"{text}\ncases: cases.csv", EFFECTS))
    assert_allclose(cube["abundance"][:, 0], [[1, 1 / 2], [1 / 2, 1 / 4]])


def test_the_schema_knows_the_options():
    def is_valid(model, **sections):
        return jsonschema.Draft7Validator(sweep_schema()).is_valid({"model": model, **sections})

    assert is_valid("food_web", axes={"select": [{"year": 2019}, "year=2020"]})
    assert is_valid("glv", fixed={"select": {"plot": ["A", 2]}, "repeats": "mean"})
    assert not is_valid("glv", fixed={"repeats": "median"})


def test_only_the_numbers_that_the_members_need_must_be_present(save):
    given = {"matrix": save(GAPS.format("NA")), "convention": "competition", "members": "oat+vetch"}
    # For two species, the feasible directions lie between the two columns of the matrix.
    angle = np.arctan2(0.9, 0.3) - np.arctan2(0.2, 1.0)
    assert_allclose(simulate(feasibility.MODEL, 1, **given)["omega"], angle / (2 * np.pi))
    with pytest.raises(InputError, match=r':2: column 4 holds "NA".*`members`'):
        simulate(feasibility.MODEL, 1, **given | {"members": "all"})
    with pytest.raises(InputError, match=r':4: column 2 holds "NA".*can invade'):
        simulate(glv.MODEL, 1, **given)

    save(GAPS.format("0.1"))
    found = simulate(glv.MODEL, 1, **given)
    assert_allclose(found["abundance"][0], [*np.linalg.solve([[1, 0.3], [0.2, 0.9]], [1, 1]), 0])
    assert not found["uninvadable"][0]
    with pytest.raises(InputError, match=r":2: column 4.*can invade"):
        simulate(glv.MODEL, 1, **given, transpose=True)


def test_sums_around_a_matrix_are_not_taken_for_a_species(save):
    with pytest.raises(InputError, match=r':4: "Total" does not look like a species'):
        read_matrix(save(",a,b,Total\na,-1,2,1\nb,0,-1,-1\nTotal,-1,1,0\n"))
