"""What a function returns reaches the cube as it was meant, or is refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ecosweep.errors import InputError
from ecosweep.sweep.code.calling.outputs import read_outputs
from ecosweep.sweep.spec.sweep_file import read_sweep


def read(value, parameters=()):
    (variable, _), arrays = read_outputs({"y": value}, parameters, set())
    return {dim.name: dim.labels for dim in variable.dims}, arrays["y"][0]


def test_the_rows_of_a_data_frame_line_up_by_label(project):
    project.model("""
        import pandas as pd
        def f(rng):
            everyone = pd.DataFrame({"species": ["ant", "bee", "cow"], "mass": [1, 10, 100]})
            alive = everyone if rng.random() < 0.5 else everyone[1:]
            return {"total": alive.groupby("species").sum()}
    """)
    project.sweep(replicates=12)
    total = project.run().total.squeeze().sel(species=["ant", "bee", "cow"])
    assert total.mean("replicate").values.tolist() == [1, 10, 100]
    assert 0 < total.sel(species="ant").count() < 12


FRAME = pd.DataFrame({"a": [1, 2], "b": [True, False]}, pd.Index(["x", "z"], name="site"))


@pytest.mark.parametrize(
    ("value", "dims", "values"),
    [
        (FRAME, {"site": ("x", "z"), "y_index1": ("a", "b")}, [[1, 1], [2, 0]]),
        ((("row", "column"), FRAME), {"row": ("x", "z"), "column": ("a", "b")}, [[1, 1], [2, 0]]),
        (("where", FRAME.a), {"where": ("x", "z")}, [1, 2]),
        ([FRAME.a, FRAME.a[1:]], {"y_index0": (0, 1), "site": ("x", "z")}, [[1, 2], [np.nan, 2]]),
        (FRAME[["a"]].set_axis(["x", "x"]), {"y_index0": None, "y_index1": ("a",)}, [[1], [2]]),
        (
            pd.DataFrame({"n": pd.array([None], "Int64")}, pd.to_datetime(["2001-02-03"])),
            {"y_index0": ("2001-02-03T00:00:00",), "y_index1": ("n",)},
            [[np.nan]],
        ),
        (2**63, {}, 2.0**63),
        (-(2**70), {}, -(2.0**70)),
        (np.array([2**63], np.uint64), {"y_index": None}, [2.0**63]),
        (2**63 - 1, {}, 2**63 - 1),
    ],
)
def test_labels_and_large_numbers_are_kept(value, dims, values):
    found, array = read(value)
    assert found == dims
    assert_array_equal(array, values)


def test_an_index_that_is_named_like_a_parameter_gives_way():
    assert list(read(FRAME, ["site"])[0]) == ["y_index0", "y_index1"]


@pytest.mark.parametrize("value", [2**63 + 1, 3**50, 10**400, np.uint64(2**64 - 1)])
def test_a_whole_number_that_would_not_be_exact_is_refused(value):
    with pytest.raises(InputError, match="too large to store exactly"):
        read(value)


def test_a_solvers_negative_status_is_told_to_take_another_name():
    with pytest.raises(InputError, match="solver_status"):
        read_outputs({"y": 1, "status": -1}, (), set())


MASKED = np.ma.masked_equal([1, -999], -999)


@pytest.mark.parametrize(
    "value",
    [
        MASKED,
        [MASKED, MASKED],
        ([MASKED], [MASKED]),
        (("site", "year"), [MASKED, [1.0, np.nan]]),
        list(MASKED),
        [list(MASKED)],
        [np.ma.masked_array([True, True], [False, True])],
    ],
)
def test_what_is_masked_is_nan_however_it_is_nested(value):
    assert_array_equal(np.unique(read(value)[1]), [1, np.nan])


def test_masked_text_is_no_text():
    assert read([np.ma.masked_equal(["ant", "?"], "?")])[1].tolist() == [["ant", ""]]


@pytest.mark.parametrize(
    ("body", "has_masks"),
    [("[np.ma.array([1, 2], mask=[0, 1])]", True), ("[np.array([1, 2]).max()]", False)],
)
def test_a_model_with_masks_is_told_from_what_earlier_releases_stored(project, body, has_masks):
    project.model(f"def f(rng): return {body}")
    sweep = read_sweep(project.folder / "sweep.yaml")
    assert bool(sweep.model.source.newly_watched) == has_masks
