"""A file counts however the model reads it, and not if the model writes it."""

import ctypes.util
import json
import os
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import h5py
import pytest
from support.study import wait_until

from ecosweep.errors import EcosweepError, InputError
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.plan import plan

# Reads the first digit of a file through the C library, where Python sees nothing.
IN_C = f"""
import ctypes
libc = ctypes.CDLL({ctypes.util.find_library("c")!r})
def in_c(name):
    buffer, file = ctypes.create_string_buffer(1), libc.open(name.encode(), 0)
    libc.read(file, buffer, 1), libc.close(file)
    return float(buffer.value)
"""
NAME = "'data/ra' + 'te.' + 'txt'"  # So that no string in the code names it.

ROUTES = {
    "on import": f"R = np.loadtxt({NAME})\ndef f(rng): return R",
    "as it runs": f"def f(rng): return np.loadtxt(HERE / ({NAME}))",
    "opened for update": f"def f(rng): return float(open({NAME}, 'r+').read())",
    "once in a process": f"""
        import functools
        load = functools.cache(lambda: np.loadtxt({NAME}))
        def f(rng): return load()
    """,
    "in another thread": f"""
        from concurrent.futures import ThreadPoolExecutor
        def f(rng): return ThreadPoolExecutor().submit(np.loadtxt, {NAME}).result()
    """,
    "in a pool of processes": f"""
        import multiprocessing
        def read(_): return float(open({NAME}).read())
        def f(rng):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                return pool.map(read, [0])[0]
    """,
    "after a change of folder": "os.chdir('data')\ndef f(rng): return np.loadtxt('ra' + 'te.txt')",
    "through a link": "def f(rng): return np.loadtxt('link')",
    "through a link in a temporary folder": f"""
        import tempfile
        def f(rng):
            with tempfile.TemporaryDirectory() as folder:
                os.symlink(os.getcwd() + "/" + {NAME}, folder + "/input")
                return np.loadtxt(folder + "/input")
    """,
    "named in another file": "def f(rng): return np.loadtxt(open('index').read().strip())",
    "by compiled code, named in the code": IN_C + "def f(rng): return in_c('data/rate.txt')",
    "by compiled code, named in parts": IN_C
    + "def f(rng): return in_c(os.path.join(os.path.dirname(__file__), 'data', 'rate.txt'))",
    "by compiled code, from a Path": IN_C + f"def f(rng): return in_c(str(HERE / ({NAME})))",
    "by compiled code, named by a parameter": IN_C + f"def f(rng, name={NAME}): return in_c(name)",
    "by a child": f"def f(rng): return float(subprocess.check_output(['cat', {NAME}]))",
    "by a shell": f"def f(rng): return float(os.popen('cat <' + {NAME} + ' | cat').read())",
    "by a child in another folder": """
        def f(rng): return float(subprocess.check_output(["cat", "ra" + "te.txt"], cwd="da" + "ta"))
    """,
    "by a script that another script runs": """
        def f(rng): return float(subprocess.check_output(["sh", HERE / "outer"]))
    """,
    "by a child that is told on its input": f"""
        def f(rng): return float(subprocess.check_output("sh", input=b"cat " + ({NAME}).encode()))
    """,
    "by a child that is given its folder": """
        def f(rng): return float(subprocess.check_output(["grep", "-rh", "", "data"]))
    """,
}


@pytest.mark.parametrize("route", ROUTES)
def test_an_edit_to_a_file_counts(project, route):
    project.model(ROUTES[route])
    project.write("data/rate.txt", "1")
    project.write("index", "data/rate.txt")
    project.write("outer", '. "$(dirname "$0")"/inner.sh')
    project.write("inner.sh", "cd data; cat rate.txt")
    Path("link").symlink_to("data/rate.txt")
    assert project.value() == 1
    project.write("data/rate.txt", "1")
    project.write("notes.txt", "of no concern")
    assert project.computed() == 0
    project.write("data/rate.txt", "2")
    assert project.value() == 2


def write_hdf5(value):
    with h5py.File("north.nc", "w") as file:
        file["rate"] = [value]


def write_sqlite(value):
    with closing(sqlite3.connect("north.db")) as database:
        database.executescript(f"drop table if exists t; create table t as select {value}")


@pytest.mark.parametrize(
    ("write", "source"),
    [
        (
            write_hdf5,
            "import xarray as xr\n"
            "F = xr.load_dataset('north.nc', engine='h5netcdf', phony_dims='sort')\n"
            "def f(rng): return float(F.rate[0])",
        ),
        (
            write_hdf5,
            "import h5py\ndef f(rng, s='north'): return h5py.File(s + '.n' + 'c')['rate'][0]",
        ),
        (write_hdf5, "import h5py\ndef f(rng): return h5py.File('north.nc', 'r+')['rate'][0]"),
        (
            lambda value: [
                Path("north.nc").write_text(str(value)),
                Path("a.txt").write_text("north.nc"),
            ],
            IN_C + "def f(rng): return in_c(open('a.txt').read())",
        ),
        (
            lambda value: [
                Path("set").mkdir(exist_ok=True),
                Path("set/0.parquet").write_text(str(value)),
            ],
            IN_C + "read_parquet = lambda at: in_c(at + '/0.par' + 'quet')\n"
            "def f(rng): return read_parquet('set')",
        ),
        (
            write_sqlite,
            "from sqlite3 import connect\n"
            "def f(rng): return connect('north.' + 'db').execute('select * from t').fetchone()[0]",
        ),
        (
            lambda value: Path("north.nc").write_text(str(value)),
            IN_C + "def f(rng, site='north'): return in_c(f'{site}.nc')",
        ),
    ],
)
def test_a_file_for_a_compiled_reader_counts(project, write, source):
    project.model(source)
    for value in (1, 2):
        write(value)
        assert project.value() == value


def test_a_script_that_the_model_runs_counts(project):
    project.model("def f(rng): return float(subprocess.check_output(['sh', HERE / 'run.sh']))")
    for value in (1, 2):
        project.write("run.sh", f"echo {value}")
        assert project.value() == value


def test_swapping_two_folders_counts(project):
    project.model("""
        CONTROL, WARMED = np.loadtxt("control/rates.csv"), np.loadtxt("warmed/rates.csv")
        def f(rng): return WARMED
    """)
    project.write("control/rates.csv", "2")
    project.write("warmed/rates.csv", "1")
    assert project.value() == 1
    for old, new in (("control", "x"), ("warmed", "control"), ("x", "warmed")):
        shutil.move(old, new)
    assert project.value() == 2


@pytest.mark.parametrize(
    "count",
    [
        "len(os.listdir('sites'))",
        "len(list(HERE.glob('sites/*.csv')))",
        "len(list(HERE.rglob('*.csv')))",
        "len(__import__('glob').glob('sites/*.csv'))",
        "sum(len(files) for _, _, files in os.walk('sites'))",
        "1 + os.path.exists('sites/' + 'b.' + 'csv')",
        "1 + (HERE / 'sites' / 'b.csv').is_file()",
    ],
)
def test_a_new_file_counts_where_the_model_would_find_it(project, count):
    project.model(f"def f(rng): return {count}")
    project.write("sites/a.csv", "")
    assert project.value() == 1
    project.write("notes.txt", "")
    project.write("sites/.DS_Store" if "glob" in count else "other/b.txt", "")
    assert project.computed() == 0
    Path("sites/.DS_Store").unlink(missing_ok=True)
    project.write("sites/b.csv", "")
    assert project.value() == 2


def test_a_file_that_only_a_late_cell_reads_counts_and_undoing_the_edit_costs_nothing(project):
    project.model("def f(rng, k): return np.loadtxt(f'{k}.txt') if k else 0.0")
    project.sweep(axes={"k": [0, 1]})
    for value, computed in ((1, 2), (2, 2), (1, 0)):
        project.write("1.txt", str(value))
        cube = project.run()
        assert (cube.value.values.max(), cube.encoding["computed"]) == (value, computed)
    assert list(json.loads(cube.input_files)) == ["1.txt"]


def test_a_file_is_watched_in_the_cells_whose_parameter_it_is_not(project):
    project.model("def f(rng, file: Path): return np.loadtxt(file) + np.loadtxt('a.' + 'txt')")
    project.sweep(axes={"file": ["a.txt", "b.txt"]})
    project.write("b.txt", "10")
    for value in (1, 2):
        project.write("a.txt", str(value))
        assert project.run().value.values.ravel().tolist() == [2 * value, 10 + value]


def test_a_path_parameter_may_be_a_folder_and_be_renamed(project):
    project.model("def f(rng, at: Path): return sum(map(np.loadtxt, at.glob('*.txt')))")
    project.sweep(fixed={"at": "sites"})
    for count in (1, 2):
        project.write(f"sites/{count}.txt", "1")
        assert project.value() == count
    shutil.move("sites", "renamed")
    project.sweep(fixed={"at": "renamed"})
    assert project.computed() == 0


@pytest.mark.parametrize(
    "body", ["np.loadtxt(at.parent / 'k')", "int(at.parts[-2])", "int(os.path.dirname(at)[-1])"]
)
def test_equal_files_are_told_apart_by_a_model_that_looks_at_their_places(project, body):
    project.model(f"def f(rng, at: Path): return {body}")
    for site in "12":
        project.write(f"{site}/settings", "the same")
        project.write(f"{site}/k", site)
    for sites in ([1, 2], [1], [2], [1]):
        project.sweep(axes={"at": [f"{site}/settings" for site in sites]})
        assert project.run().value.values.ravel().tolist() == sites


def test_a_hidden_file_in_a_path_parameter_counts_if_it_is_read(project):
    project.model("def f(rng, at: Path = 'site'): return np.loadtxt(at / '.rate')")
    for value in (1, 2):
        project.write("site/.rate", str(value))
        assert project.value() == value


def test_rows_that_are_still_in_a_databases_log_count(project):
    project.model("""
        import sqlite3
        connect = lambda: sqlite3.connect("file:a.db?mode=ro", uri=True)
        def f(rng): return connect().execute("select count(*) from t").fetchone()[0]
    """)
    with closing(sqlite3.connect("a.db", isolation_level=None)) as database:
        database.executescript("pragma journal_mode=wal; create table t(x)")
        for value in (1, 2):
            database.execute("insert into t values (0)")
            assert project.value() == value


@pytest.mark.parametrize(
    ("parameter", "database"),
    [
        ("", "'data/a.db'"),
        ("at: Path = 'data/a.db'", "at"),
        ("at: Path = 'data'", "at / 'a.db'"),
        ("at: Path = 'link.db'", "at"),
    ],
)
def test_a_database_that_the_caller_has_open_keeps_its_commits(project, parameter, database):
    project.model(f"""
        import contextlib, sqlite3
        def f(rng, {parameter}):
            with contextlib.closing(sqlite3.connect({database})) as reader:
                return reader.execute("select count(*) from t").fetchone()[0]
    """)
    Path("data").mkdir()
    Path("link.db").symlink_to("data/a.db")
    with closing(sqlite3.connect("data/a.db", isolation_level=None)) as writer:
        writer.executescript("pragma journal_mode=wal; create table t(x)")
        for rows in (1, 2, 3):
            writer.execute("insert into t values (0)")
            assert project.value() == rows
            assert Path("data/a.db-wal").exists()
        assert project.computed() == 0


def test_what_a_model_sets_on_import_does_not_reach_the_next_run(project):
    project.model("""
        os.environ.setdefault("RATE", open(HERE / ".env").read())
        os.chdir(HERE.parent)
        def f(rng): return int(os.environ["RATE"])
    """)
    for value in (1, 2):
        project.write(".env", str(value))
        assert (project.value(), Path.cwd()) == (value, project.folder)


@pytest.mark.parametrize("named", ["data/rate.txt", "data/", "data/*.txt", "$RATE"])
def test_what_cannot_be_seen_counts_under_depends(project, monkeypatch, named):
    project.model(IN_C + f"def f(rng): return in_c({NAME})")
    project.sweep(depends=[named])
    for value in "12":
        project.write("data/rate.txt", value)
        monkeypatch.setenv("RATE", value)
        assert project.value() == int(value)
    assert project.computed() == 0


def test_a_worker_with_another_environment_uses_the_value_that_was_planned(project, monkeypatch):
    project.model("def f(rng): return int(os.environ['RATE'])")
    project.sweep(depends="$RATE")
    monkeypatch.setenv("RATE", "1")
    ((path, recipe),) = plan(
        [read_sweep(Path("sweep.yaml"))], Store(Path("store")), 1
    ).recipes.items()
    monkeypatch.setenv("RATE", "2")
    compute_chunk(recipe, path)
    assert Chunk.read(path).extract([0])[0][0].arrays["value"] == 1


def test_depends_must_name_something(project):
    project.model("def f(rng): return 1")
    project.write("sweep.yaml", "model: model.py:f\ndepends:\n- model.py\n- sim.R")
    with pytest.raises(InputError, match=r"sweep.yaml:4: depends names sim.R, but there is no"):
        project.run()


WRITERS = {
    "a log": "print(x, file=open('run.log', 'a'))",
    "a log, through logging": "logging.basicConfig(filename='run.log'); logging.warning(x)",
    "a log that is seldom written": "k == 1 and (HERE / 'run.log').write_text(str(time.time()))",
    "a log that a child writes": "os.system('date +%N >> run.log')",
    "a log in a database": "sqlite3.connect('run.db').executescript("
    "'create table if not exists t(x); insert into t values (1)')",
    "a file for each replicate": "os.makedirs('out', exist_ok=True); np.save(f'out/{x}', x)",
    "a file that a child writes for it": "os.system(f'echo {x} > x.txt'); x = np.loadtxt('x.txt')",
    "a temporary folder": "d = tempfile.TemporaryDirectory(); "
    "os.system(f'echo {x} > {d.name}/x'); x = np.loadtxt(d.name + '/x')",
    "a cache": "os.path.exists('c.npy') or np.save('c.npy', 0); x += np.load('c.npy')",
    "a cache in memory": "x += kept().sum()",
    "a list of its own folder": "os.listdir(HERE); open('run.log', 'a').write('x')",
}


@pytest.mark.parametrize("writer", WRITERS)
def test_what_the_model_writes_costs_nothing_and_draws_no_warning(project, said, writer):
    project.write("run.log", "from an earlier day")
    project.model(f"""
        import functools, logging, sqlite3, tempfile
        kept = functools.lru_cache(lambda: np.random.default_rng(1).random(3))
        def f(rng, k):
            x = rng.random()
            {WRITERS[writer]}
            return x
    """)
    project.sweep(axes={"k": [0]}, replicates=2)
    project.run()
    project.sweep(axes={"k": [0, 1]}, replicates=3)
    cube = project.run()
    assert (cube.encoding["computed"], cube.encoding["remarks"], said) == (4, "", [])
    before = Path("run.log").read_bytes(), sorted(Path("results/store").rglob("*"))
    assert project.computed() == 0
    assert (Path("run.log").read_bytes(), sorted(Path("results/store").rglob("*"))) == before
    project.write("run.log", "")
    assert project.computed() == 0


def test_an_edit_to_a_file_that_the_model_wrote_once_is_put_to_a_sample(project):
    project.model("""
        def f(rng):
            if not os.path.exists("defaults.txt"):
                Path("defaults.txt").write_text("1")
            return np.loadtxt("defaults.txt")
    """)
    assert project.value() == 1
    project.write("defaults.txt", "2")
    assert project.value() == 2
    Path("defaults.txt").unlink()
    assert project.value() == 1


def test_a_moved_study_keeps_its_values_and_a_copy_follows_its_own_files(project, tmp_path, said):
    project.write(
        "code/model.py",
        """
        import numpy as np, pathlib
        HERE = pathlib.Path(__file__).parent
        def f(rng):
            open(HERE / "calls.log", "a").write("x")
            files = HERE / "a.txt", HERE.parent / "b.txt", "c.txt"
            return np.prod([np.loadtxt(file) for file in files])
    """,
    )
    project.sweep(model="code/model.py:f")
    for name in ("code/a.txt", "b.txt", "c.txt"):
        project.write(name, "1")
    project.run()
    calls = Path("code/calls.log").read_text()
    project.enter(shutil.move(project.folder, tmp_path / "moved"))
    assert (project.computed(), Path("code/calls.log").read_text(), said) == (0, calls, [])
    for value, name in enumerate(("code/a.txt", "b.txt", "c.txt"), start=2):
        project.enter(shutil.copytree(tmp_path / "moved", tmp_path / f"copy {value}"))
        project.write(name, str(value))
        assert project.value() == value


def test_a_copy_that_still_reads_the_original_follows_that(project, tmp_path):
    original = project.write("a.txt", "1")
    project.model(f"def f(rng): return np.loadtxt({str(original)!r})")
    project.run()
    project.enter(shutil.copytree(project.folder, tmp_path / "copy"))
    original.write_text("2")
    assert project.value() == 2


@pytest.mark.parametrize(
    "read", ["np.loadtxt('rate.txt')", "float(os.popen('cat rate.txt').read())"]
)
def test_an_edit_in_the_middle_of_a_replicate_stops_the_run(project, read):
    project.write("rate.txt", "1")
    project.model(f"""
        def f(rng):
            rate = {read}
            open("begun", "w")
            while rate == 1 and open("rate.txt").read() != "2":
                time.sleep(0.01)
            return rate
    """)

    def edit():
        wait_until(Path("begun").exists)
        project.write("rate.txt", "2")

    editor = threading.Thread(target=edit)
    editor.start()
    with pytest.raises(EcosweepError, match=r"rate\.txt has changed since this run was planned"):
        project.run()
    editor.join()
    assert project.value() == 2


MEASURES = {
    "linecache": "len(linecache.getline(NAME, 1).strip())",
    "tokenize": "len(tokenize.open(NAME).read())",
    "getsize": "os.path.getsize(NAME)",
    "stat": "Path(NAME).stat().st_size",
    "lstat": "os.lstat(NAME).st_size",
    "a glob's files": "sum(file.stat().st_size for file in HERE.glob('data/*'))",
    "scandir": "sum(entry.stat().st_size for entry in os.scandir(NAME[:4]))",
}


@pytest.mark.parametrize("measure", MEASURES)
def test_the_length_of_a_file_counts_however_it_is_found(project, measure):
    project.model(
        f"import linecache, tokenize\nNAME = {NAME}\ndef f(rng): return {MEASURES[measure]}"
    )
    for text, computed in (("1", 1), ("1", 0), ("22", 1)):
        project.write("data/rate.txt", text)
        cube = project.run()
        assert (cube.value.item(), cube.encoding["computed"]) == (len(text), computed)


@pytest.mark.parametrize(
    "time",
    [
        "os.path.getmtime(at)",
        "os.stat(at)[8]",
        "os.fstat(os.open(at, os.O_RDONLY)).st_mtime",
        "next(os.scandir('data')).stat().st_mtime",
    ],
)
def test_the_time_of_a_file_counts_if_the_model_uses_it(project, time):
    project.model(f"def f(rng, at: Path = 'data/a'): return {time}")
    file = project.write("data/a", "")
    for seconds in (1000, 2000):
        os.utime(file, (seconds, seconds))
        assert project.value() == seconds


def test_source_that_the_model_reads_as_text_counts_with_its_comments(project):
    project.model("import inspect, notes\ndef f(rng): return int(inspect.getsource(notes)[-2])")
    for value in (1, 2):
        project.write("notes.py", f"# {value}\n")
        assert project.value() == value


def test_the_source_that_a_warning_quotes_does_not_count(project):
    project.model("import warnings\ndef f(rng): return warnings.warn('Rare.') or 1  # One.")
    project.run()
    project.edit("model.py", "One.", "Two.")
    assert project.computed() == 0


def test_a_folder_that_the_model_looks_for_counts_unless_it_writes_there(project):
    project.model("""
        def f(rng):
            os.path.exists("out") or os.mkdir("out")
            open("out/log", "w")
            return int((HERE / "warmed").is_dir())
    """)
    for folder in ("out", "warmed"):
        Path(folder).mkdir()
    assert project.value() == 1
    shutil.rmtree("out")
    assert project.computed() == 0
    Path("warmed").rmdir()
    assert project.value() == 0


@pytest.mark.parametrize(
    ("stored", "reader"),
    [(".gitkeep", IN_C + "read = in_c"), ("m-0123456789-1.zarr.zip", "read = np.loadtxt")],
    ids=["not a store", "a store"],
)
def test_files_beside_a_folder_named_store_count(project, stored, reader):
    project.model(reader + "\ndef f(rng, at: Path = 'sites'): return read(f'{at}/north/' + 'k')")
    project.write(f"sites/north/store/{stored}", "")
    for value in (1, 2):
        project.write("sites/north/k", str(value))
        assert project.value() == value


def test_an_empty_folder_in_a_path_parameter_counts(project):
    project.model("def f(rng, at: Path = 'sites'): return len(os.listdir(at))")
    project.write("sites/north/k", "1")
    assert project.value() == 1
    Path("sites/south").mkdir()
    assert (project.value(), project.computed()) == (2, 0)
