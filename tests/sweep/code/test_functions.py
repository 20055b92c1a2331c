"""A user's own model: how it is seeded, stored and told apart from its edited self."""

import os
import textwrap

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from support.serial import clean, compute
from support.study import assert_same_bits

from ecosweep.errors import EcosweepError, InputError, InputWarning
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import plan


@pytest.fixture
def sweep(tmp_path):
    def sweep(source, folder=tmp_path, **keys):
        folder.mkdir(exist_ok=True)
        (folder / "mine.py").write_text(textwrap.dedent(source))
        return {"model": f"{folder}/mine.py:f", **keys}

    return sweep


NUMPY = "import numpy as np\n"
NOISE = "def f(rng, a: float = 1, b=2): return {'u': rng.random()}"


def test_every_cell_replicate_and_seed_draws_afresh_unless_paired(sweep):
    keys = {"axes": {"a": [1, 2], "b": [2, 3]}, "replicates": 5}
    values = [clean(sweep(NOISE, seed=seed, **keys)).u.values for seed in (0, 1)]
    assert len(np.unique(values)) == 40
    paired = clean(sweep(NOISE, paired="a", **keys)).u
    assert_array_equal(paired.sel(a=1), paired.sel(a=2))
    assert len(np.unique(paired)) == 10


def test_a_new_parameter_with_a_default_leaves_old_draws_alone(sweep):
    before = clean(sweep(NOISE, replicates=4)).u.values
    assert_array_equal(clean(sweep(NOISE.replace("b=2", "b=2, c=0"), replicates=4)).u, before)


def test_a_default_that_is_no_plain_value_is_a_part_of_the_code(sweep, tmp_path):
    source = "def f(rng, g=abs): return g(-2.5)"
    cube = compute(sweep(source), tmp_path)
    assert (cube.value.item(), cube.g.item()) == (2.5, "default")
    assert compute(sweep(source.replace("abs", "float")), tmp_path).value.item() == -2.5


def test_a_function_sees_one_and_one_point_zero_alike(sweep, tmp_path):
    source = (
        "def f(rng, x, y=1, z: float = 1): return {'v': sum(type(v) is int for v in (x, y, z))}"
    )
    assert compute(sweep(source, fixed={"x": 1}), tmp_path).v.item() == 2
    again = compute(sweep(source, fixed={"x": 1.0, "y": 1.0, "z": 1.0}), tmp_path)
    assert again.encoding["computed"] == 0


def test_zeros_and_false_stay_what_they_are(sweep):
    source = "def f(rng, x=0.0): return {'zero': 0, 'nought': 0.0, 'no': False}"
    cube = clean(sweep(source, axes={"x": {"from": 0, "to": 0.5, "step": 0.1}})).sel(x=0.3)
    assert [repr(cube[name].item()) for name in ("zero", "nought", "no")] == ["0", "0.0", "False"]


RAGGED = """
    def f(rng, k: int):
        flag = None if k == 3 else True
        return {"ids": ("item", list(range(k))), "flag": flag, **({"extra": 1} if k > 1 else {})}
"""


def test_what_a_replicate_lacks_is_nan(sweep):
    cube = clean(sweep(RAGGED, axes={"k": [0, 1, 3]})).isel(replicate=0)
    assert_array_equal(cube.ids, [[np.nan] * 3, [0, np.nan, np.nan], [0, 1, 2]])
    assert cube.ids.dims == ("k", "item")
    assert_array_equal(cube.flag, [1, 1, np.nan])
    assert cube.flag.attrs["kind"] == "proportion"
    assert_array_equal(cube.extra, [np.nan, np.nan, 1])


def test_types_and_lengths_do_not_depend_on_what_shared_the_chunk(sweep, tmp_path):
    cheap = {"resources": {"time": 1e-6}}
    compute(sweep(RAGGED, axes={"k": [0, 1, 2, 3]}, **cheap), tmp_path)
    assert len(Store(tmp_path / "store").paths()) == 1
    for k in range(4):
        part = sweep(RAGGED, axes={"k": [k]}, **cheap)
        assert_same_bits(compute(part, tmp_path), clean(part))


def test_labelled_outputs_line_up_by_label(sweep):
    source = """
        import xarray as xr
        def f(rng, names: str):
            return {"code": xr.DataArray([ord(c) for c in names], coords={"letter": list(names)})}
    """
    code = clean(sweep(source, axes={"names": ["ab", "cb"]})).code.isel(replicate=0)
    assert code.letter.values.tolist() == ["a", "b", "c"]
    assert_array_equal(code, [[97, 98, np.nan], [np.nan, 98, 99]])


def test_a_function_can_report_a_status_and_cannot_change_its_arguments(sweep):
    source = """
        def f(rng, items: list[int] = [1]):
            items.append(0)
            return {"length": len(items), "status": "diverged"}
    """
    cube = clean(sweep(source, replicates=20, resources={"time": 1e-6}))
    assert set(cube.length.values) == {2}
    assert {cube.status.flag_meanings.split()[code] for code in cube.status.values} == {"diverged"}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def g(rng): pass", 'no function "f"'),
        ("def f(rng:", "(?s)cannot be loaded.*SyntaxError"),
        ("import absent_module", "(?s)cannot be loaded.*line 1.*absent_module"),
        ("def f(r=1.5): pass", "must be the generator"),
        ("def f(rng, case=1): pass", 'cannot have a parameter "case"'),
        ("def f(rng): pass", "replicate 0: it returned nothing"),
        ("def f(rng): return {'a': [1, 'text']}", "mixes text and numbers"),
        ("def f(rng): return {'a': object()}", "not a number, flag"),
        ("def f(rng, a=1): return {'a': 1}", '"a" is taken'),
        ("def f(rng): return {'../a': 1}", "must start with a letter"),
        ("def f(rng): return {'status': 'fine'}", "must be one of ok"),
        ("import numpy as np\ndef f(rng): return np.random.rand()", "global generator"),
        ("from random import random\ndef f(rng): return random()", "global generator"),
        (
            f"{NUMPY}shared = np.random.default_rng(1)\ndef f(rng): return shared.random()",
            "repeated",
        ),
        (f"{NUMPY}def f(rng): return np.random.default_rng().random()", "repeated"),
        (f"{NUMPY}A = np.ones(2)\ndef f(rng):\n    A[0] *= 2\n    return A[0]", "repeated"),
        (
            f"{NUMPY}def f(rng):\n    np.random.seed(1)\n    return np.random.rand()",
            "seed of its own",
        ),
        ("def f(rng): return {}", "returned nothing"),
        ("def f(rng): return {'a': 1, 'status': True}", "must be one of ok"),
        ("def f(rng, x: int = 1.5): pass", "the default of x does not fit"),
        ("def f(rng): return {'t': [1], 'y': ('t', [2])}", "both an output and a dimension"),
        ("import ecosweep\necosweep.run({'model': __file__ + ':f'})", "starts a sweep"),
    ],
)
def test_a_function_that_cannot_be_swept_is_told_why(sweep, source, message):
    with pytest.raises(InputError, match=message):
        clean(sweep(source, replicates=3, resources={"time": 1e-6}))


def test_a_name_cannot_be_an_output_in_one_cell_and_a_dimension_in_another(sweep):
    source = "def f(rng, k): return {'y': ('t', [1, 2])} if k else {'t': 1}"
    with pytest.raises(InputError, match="both an output and a dimension"):
        clean(sweep(source, axes={"k": [0, 1]}))


def test_an_edit_within_one_tick_of_the_clock_is_seen_by_a_living_process(sweep, tmp_path):
    source = "def f(rng):\n    import lazily\n    return lazily.VALUE"
    for value in (1, 2):
        (tmp_path / "lazily.py").write_text(f"VALUE = {value}")
        os.utime(tmp_path / "lazily.py", (0, 0))
        assert compute(sweep(source), tmp_path).value.item() == value


def test_two_studies_keep_their_own_helpers(sweep, tmp_path):
    sweeps = {}
    for value in (1, 2):
        folder = tmp_path / str(value)
        sweeps[value] = sweep("from lib import own\ndef f(rng): return own.VALUE", folder)
        (folder / "lib").mkdir()
        (folder / "lib" / "own.py").write_text(f"VALUE = {value}")
    assert [clean(sweeps[value]).value.item() for value in (1, 2, 1)] == [1, 2, 1]


@pytest.mark.parametrize("edited", ["mine.py", "data.txt"])
def test_an_edit_during_a_run_stores_nothing_under_the_old_key(sweep, tmp_path, edited):
    (tmp_path / "data.txt").write_text("1")
    source = "from pathlib import Path\ndef f(rng, file: Path = 'data.txt'): return 1"
    store = Store(tmp_path / "store")
    ((path, recipe),) = plan([read_sweep(sweep(source))], store, 1).recipes.items()
    (tmp_path / edited).write_text((tmp_path / edited).read_text().replace("1", "2"))
    with pytest.raises(EcosweepError, match="planned"):
        compute_chunk(recipe, path)
    assert not store.paths()


def test_a_cube_of_many_tiles_equals_one_of_a_single_tile(sweep, tmp_path, monkeypatch):
    source = "def f(rng, a=0, b=0): return {'u': rng.random(), 'v': rng.random(3)}"
    axes = {"a": [1, 2, 3], "b": [4, 5, 6, 7, 8]}
    whole = clean(sweep(source, axes=axes, replicates=7))
    compute(sweep(source, axes=dict(reversed(axes.items())), replicates=4), tmp_path)
    for tile in (5, 16, 40):
        monkeypatch.setattr("ecosweep.sweep.work.assemble.TILE", tile)
        xr.testing.assert_identical(
            compute(sweep(source, axes=axes, replicates=7), tmp_path), whole
        )


@pytest.mark.parametrize(
    ("parameter", "written", "received"),
    [
        ("x=[1.0, 2.0]", "[1, 2.0]", "[1.0, 2.0]"),
        ("x=(1, 2.5)", "[1, 2.5]", "(1.0, 2.5)"),
        ("x: list = [True, False]", "[true, no]", "[True, False]"),
        ("x={1: 2.0}", "{1: 2}", "{1: 2.0}"),
        ("x: int | float = 1.0", "1", "1"),
        ("x=np.arange(2)", "[0, 1]", "array([0, 1])"),
        ("x=np.ones(2)", "[1, 1]", "array([1., 1.])"),
        ("x: np.float64 = 1", "1", "1.0"),
        ("x=None", "null", "None"),
        ("x=['a', False]", "[a, no]", "['a', False]"),
    ],
)
def test_a_default_and_its_spelling_reach_a_function_alike(tmp_path, parameter, written, received):
    source = f"{NUMPY}def f(rng, {parameter}): return repr(x) == {received!r}"
    (tmp_path / "m.py").write_text(source)
    keys = []
    for fixed in ("{}", f"{{x: {written}}}"):
        (file := tmp_path / "s.yaml").write_text(f"model: m.py:f\nfixed: {fixed}")
        assert clean(file).value.item() is True
        keys.append(read_sweep(file).cells[0].key)
    assert keys[0] == keys[1]


@pytest.mark.parametrize("parameter", ["x", "x=10"])
@pytest.mark.parametrize("written", ["0,5", "1:10", "c(1,2)", "T", "NA", None])
def test_what_is_hardly_meant_as_text_is_refused_where_no_type_says(sweep, parameter, written):
    with pytest.raises(InputError, match="x cannot be"):
        read_sweep(sweep(f"def f(rng, {parameter}): pass", fixed={"x": written}))


def test_missing_annotations_draw_warnings_where_they_could_mislead(sweep):
    with pytest.warns(InputWarning, match="x=2 arrives as an int"):
        read_sweep(sweep("def f(rng, x): pass", axes={"x": [1.5, 2]}))


def test_two_block_models_of_one_name_keep_their_own_values_and_files(tmp_path):
    (tmp_path / "data.txt").write_text("5")
    (tmp_path / "m.py").write_text(
        textwrap.dedent("""
        import numpy as np
        from pathlib import Path
        from ecosweep.contract import Model, ModelParameters, Output

        class P(ModelParameters):
            file: Path

        def make(k):
            simulate = lambda p, s: {"y": np.full(len(s), k * float(p.file.read_text()))}
            outputs = {"y": Output("y")}
            return Model(name="m", summary="", parameters=P, outputs=outputs, simulate=simulate)

        A, B = make(1), make(2)
        """)
    )
    for name in "AB":
        (tmp_path / f"{name}.yaml").write_text(f"model: m.py:{name}\nfixed: {{file: data.txt}}")
    one, other = (read_sweep(tmp_path / f"{name}.yaml") for name in "AB")
    assert one.cells[0].key != other.cells[0].key
    assert [compute(tmp_path / f"{name}.yaml", tmp_path).y.item() for name in "AB"] == [5, 10]
