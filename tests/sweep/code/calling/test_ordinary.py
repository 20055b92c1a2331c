"""Ordinary things for a function to take and to return."""

import datetime
import io
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from support.serial import clean

import ecosweep
from ecosweep import InputError, InputWarning
from ecosweep.analysis.export import write_csv, write_netcdf
from ecosweep.analysis.table import write_table
from ecosweep.sweep.store import publish

FATES = """
    def f(rng, r: float = 0):
        u = rng.random()
        fate = None if r == 3 else "coexist" if u < r / 2 else "Ölandsfågel wins, " * 3
        return {"fate": fate, "u": u, "each": ("species", ["up", None])}
"""


def test_text_comes_back_whole_whatever_the_chunks_and_in_bare_xarray(project):
    project.model(FATES)
    project.sweep(axes={"r": [0, 1, 2, 3]}, replicates=20)
    cube = project.run(chunk_seconds=6e-5)
    with warnings.catch_warnings(action="error"):
        bare = xr.open_zarr(project.folder / "results/cubes/sweep.zarr").load()
    expected = np.where(bare.u < bare.r / 2, "coexist", "Ölandsfågel wins, " * 3)
    assert_array_equal(bare.fate, np.where(bare.r == 3, "", expected.T).T)
    assert bare.each[0, 0].values.tolist() == ["up", ""]
    assert cube.identical(clean(project.folder / "sweep.yaml"))
    assert "agree" in project.command("verify")
    assert "coexist" in project.command("replay", "--at", "r=2")


def test_the_table_has_the_share_of_each_value_and_is_the_summary(project, tmp_path):
    project.model(FATES)
    project.sweep(axes={"r": [0, 1, 2, 3]}, replicates=20)
    cube = project.run()
    write_table(cube, tmp_path / "table.csv")
    table = ecosweep.summary(cube)
    pd.testing.assert_frame_equal(table, pd.read_csv(tmp_path / "table.csv"), check_dtype=False)
    rows = table[table.output == "fate=coexist"]
    assert_array_equal(rows["mean"], [0, (cube.u.sel(r=1) < 0.5).mean(), 1, np.nan])
    assert rows["count"].tolist() == [20, 20, 20, 0]
    assert rows["high"].iloc[0] == pytest.approx(1.96**2 / (20 + 1.96**2), rel=1e-3)


def test_exports_of_text_open_in_pandas_xarray_and_r(project):
    project.model(FATES)
    project.sweep(axes={"r": [0, 2, 3]}, replicates=2)
    cube = project.run()
    write_csv(cube, project.folder / "a.csv")
    write_netcdf(cube, project.folder / "a.nc")
    assert pd.read_csv("a.csv").fate.fillna("").tolist() == cube.fate.values.ravel().tolist()
    with xr.open_dataset("a.nc") as again:
        assert_array_equal(again.fate, cube.fate)
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    script = (
        'cat(read.csv("a.csv")$fate[3], ncdf4::ncvar_get(ncdf4::nc_open("a.nc"), "fate")[1, 2])'
    )
    assert subprocess.check_output(["Rscript", "-e", script], text=True) == "coexist coexist"


def test_failed_replicates_have_no_text(project):
    project.model("def f(rng, r): return 'up' * (2 // r)")
    project.sweep(axes={"r": [0, 2]}, on_error="record")
    assert project.run().value.values.ravel().tolist() == ["", "up"]


def test_complex_numbers_are_parted_even_where_some_replicates_are_real(project):
    project.model("def f(rng, b): return {'eig': np.linalg.eigvals([[1, b], [1, 1]])}")
    project.sweep(axes={"b": [4, -4]})
    cube = project.run()
    np.testing.assert_allclose(cube.eig_real[:, 0], [[3, -1], [1, 1]])
    np.testing.assert_allclose(cube.eig_imag[:, 0], [[0, 0], [2, -2]])
    assert "eig" not in cube
    assert "eig_imag" in project.command("replay", "--at", "b=-4")


def test_records_are_flattened_and_enumerations_named(project):
    project.model("""
        import dataclasses, enum
        Fate = enum.Enum("Fate", "CYCLE CHAOS")
        @dataclasses.dataclass
        class Result:
            fate: Fate
            prey: dict
        def f(rng): return Result(Fate.CHAOS, {"mean": 2.0, "at": {5: True}})
    """)
    found = {name: values.item() for name, values in project.run().items()}
    assert found == {"fate": "CHAOS", "prey_mean": 2, "prey_at_5": True, "status": 0}


def test_dated_series_are_lined_up_in_order_and_stay_dates(project):
    project.model("""
        import pandas as pd
        def f(rng, start):
            days = pd.date_range(start, periods=9, name="day")
            return {"size": pd.Series(days.day, days)}
    """)
    project.sweep(axes={"start": ["2020-01-03", "2020-01-01"]})
    cube = project.run()
    assert_array_equal(cube.day, pd.date_range("2020-01-01", periods=11))
    assert cube["size"].sel(day="2020-01-03").values.ravel().tolist() == [3, 3]
    write_table(cube, project.folder / "table.csv")
    assert pd.read_csv("table.csv").day[0] == "2020-01-01"
    assert (
        ecosweep.plot(cube).axes[0].xaxis.get_major_formatter().format_data_short(18262)[:4]
        == "2020"
    )


def test_an_output_named_for_its_dimension_labels_it(project):
    project.model("def f(rng): return {'time': ('time', [0, 0.5]), 'x': ('time', [3, 4])}")
    assert project.run().x.sel(time=0.5).item() == 4


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{'a': 'up' if r else 1}", "text in some replicates and a number"),
        ("{'a': {'b': 1}, 'a_b': 2}", 'two outputs would be called "a_b"'),
        ("{'z': 1j, 'z_real': 2}", 'two outputs would be called "z_real"'),
        ("{'t': ('t', [0, 1]), 'x': ('t', [1])}", '1 values for 2 labels along "t"'),
        ("{'t': ('t', rng.random(99)), 'x': ('t', np.ones(99))}", "t_eval"),
    ],
)
def test_outputs_that_cannot_share_a_cube_are_told_why(project, body, message):
    project.model(f"def f(rng, r): return {body}")
    project.sweep(axes={"r": [0, 1]}, replicates=120)
    with pytest.raises(InputError, match=message):
        project.run()


def test_parameters_of_every_ordinary_kind(project):
    project.model("""
        import datetime, pandas as pd
        def f(rng, K: float, day: datetime.date, g=np.sqrt, t=pd.DataFrame({"a": [9]}), **more):
            return {"y": g(t.a[0]) + 1 / K + day.day + more.get("extra", 0), "given": len(more)}
    """)
    project.write(
        "sweep.yaml",
        "model: model.py:f\naxes: {K: [2, .inf]}\nfixed: {day: 2020-03-10}\n"
        "cases: {a: {}, b: {extra: 100}}",
    )
    cube = project.run()
    assert cube.y.values.ravel().tolist() == [13.5, 113.5, 13, 113]
    assert cube.given.values.ravel().tolist() == [0, 1, 0, 1]
    assert cube.day.item() == "2020-03-10"
    labels = ecosweep.plot(cube, x="K", y="y").axes[0].get_xticklabels()
    assert [label.get_text() for label in labels] == ["2", "inf"]
    fixed = {"K": 1, "day": datetime.date(2020, 1, 1), "days": 1}
    with pytest.warns(InputWarning, match='"days" goes to .*"day"'):
        clean({"model": "model.py:f", "fixed": fixed})


def test_a_model_may_have_a_pool_and_an_alarm(project):
    project.model("""
        import multiprocessing, signal
        from concurrent.futures import ProcessPoolExecutor
        def square(x): return x * x
        def f(rng):
            signal.signal(signal.SIGALRM, print)
            signal.alarm(60)
            with multiprocessing.Pool(2) as pool, ProcessPoolExecutor(1) as other:
                return sum(pool.map(square, [1, 2])) + other.submit(square, 3).result()
    """)
    assert project.value() == 14


def test_cases_are_alike_from_a_table_a_list_and_a_file_with_remarks(project):
    text = 'case,n,C,Notes\nsmall,3,0.5,\nlarge,9,1,"as in 2019, dry"\n'
    table = pd.read_csv(io.StringIO(text))
    forms = [
        table,
        table.set_index("case"),
        table.to_dict("records"),
        str(project.write("c.csv", text)),
    ]
    first, *others = (clean({"model": "competition", "cases": form}) for form in forms)
    assert first.n.values.tolist() == [3, 9]
    assert first.Notes.values.tolist() == ["", "as in 2019, dry"]
    assert all(first.identical(other) for other in others)
    with pytest.raises(InputError, match=r"row 2.*C cannot be"):
        clean({"model": "competition", "cases": table.assign(C=[0.5, np.nan])})
    with pytest.raises(InputError, match=r'"gama". Did you mean "gamma".*head it "note"'):
        clean({"model": "competition", "cases": str(project.write("c.csv", "n,gama\n3,0.1"))})


A, R, NAMES = np.array([[-1, -0.2, 0], [-0.3, -2, 0.1], [0.4, 0, -3]]), [1, 2, 3], ["x", "y", "z"]
TABLE = pd.DataFrame(A, NAMES, NAMES)


@pytest.mark.parametrize(
    ("matrix", "growth", "species"),
    [
        (A, np.array(R), ["1", "2", "3"]),
        (A.tolist(), R, ["1", "2", "3"]),
        (pd.DataFrame(A), pd.Series(R), ["1", "2", "3"]),
        (TABLE, pd.Series(R, NAMES)[::-1], NAMES),
        (TABLE[NAMES[::-1]], pd.DataFrame({"r": R}, NAMES), NAMES),
        (TABLE.assign(r=R).reset_index(), "r", NAMES),
    ],
)
def test_a_matrix_may_be_an_array_or_a_table(matrix, growth, species):
    fixed = {"matrix": matrix, "growth": growth, "convention": "effect"}
    cube = clean({"model": "glv", "fixed": fixed})
    np.testing.assert_allclose(cube.abundance[0], np.linalg.solve(-A, R), rtol=1e-13)
    assert cube.species.values.tolist() == species


@pytest.mark.parametrize("matrix", [A[:2], A[0], A * np.nan, np.zeros((2, 2, 2))])
def test_an_array_that_is_no_matrix_is_refused(matrix):
    with pytest.raises(InputError):
        clean({"model": "glv", "fixed": {"matrix": matrix, "convention": "effect"}})


@pytest.mark.parametrize(("name", "calls"), [("K", 0), ("X", 3)])
def test_names_that_the_disk_cannot_tell_apart_are_refused_early(project, monkeypatch, name, calls):
    monkeypatch.setattr(publish, "_ignores_case", lambda path: True)
    project.model(f"""
        def f(rng, k=1, x=1, {"K=1" * (name == "K")}):
            print(k, file=open("calls", "a"))
            return {{"X": 1}}
    """)
    project.sweep(axes={"k": list(range(9))}, resources={"time": 10})
    project.write("calls", "")
    if name == "K":
        assert "differ only in case" in project.command("run", code=2)
    else:
        with pytest.raises(InputError, match="differ only in case"):
            project.run()
    assert len((project.folder / "calls").read_text().split()) <= calls


@pytest.mark.parametrize(
    ("plot", "message"),
    [({"y": "siez"}, 'no output "siez". Did you mean "size"'), ({"x": "tme"}, '"time"')],
)
def test_a_wrong_name_in_the_plot_is_found_after_one_replicate(project, plot, message):
    project.model("""
        def f(rng):
            print(1, file=open("calls", "a"))
            return {"size": ("time", [1, 2])}
    """)
    project.sweep(replicates=100, plot=plot)
    with pytest.raises(InputError, match=message):
        project.run()
    assert (project.folder / "calls").read_text() == "1\n"


def test_an_output_that_only_later_replicates_have_can_be_plotted(project):
    project.model("def f(rng, r): return dict(a=1, late=2, **{f'n{r}': 3}) if r else {'a': 1}")
    project.sweep(axes={"r": [0, 1]}, plot={"y": ["late", "n1"]})
    assert project.run().late.sum() == 2
