"""An edit to code counts, by whichever route the model reaches it."""

import shutil
import zipfile

import pytest

from ecosweep.sweep.store import formats

HELPER = "def used(): return 0\ndef hidden(): return 1\nHIDDEN = 1\n"

ROUTES = {
    "import_module of an imported helper": """
        import importlib, helper
        def f(rng, form="helper"): return importlib.import_module(form).hidden()
    """,
    "import_module of a helper that is partly named": """
        import importlib, helper
        def f(rng): return helper.used() + importlib.import_module("hel" + "per").HIDDEN
    """,
    "import_module alone, as it runs": """
        import importlib
        def f(rng): return importlib.import_module("helper").hidden()
    """,
    "import_module on import": """
        import importlib, helper
        VALUE = importlib.import_module("helper").HIDDEN
        def f(rng): return VALUE
    """,
    "__import__": "import helper\ndef f(rng): return __import__('helper').hidden()",
    "getattr": "import helper\ndef f(rng, form='hidden'): return getattr(helper, form)()",
    "sys.modules": "import helper\ndef f(rng): return sys.modules['helper'].HIDDEN",
    "a function's globals": """
        from helper import used
        def f(rng): return used.__globals__["HIDDEN"]
    """,
    "a function's module": """
        import inspect
        from helper import used
        def f(rng): return inspect.getmodule(used).hidden()
    """,
    "pickle": "import pickle, helper\ndef f(rng): return pickle.loads(b'chelper\\nhidden\\n.')()",
    "a library that resolves names": """
        import pkgutil, helper
        def f(rng): return pkgutil.resolve_name("helper:hidden")()
    """,
    "runpy": "import runpy, helper\ndef f(rng): return runpy.run_path('helper.py')['HIDDEN']",
    "exec": "def f(rng):\n    exec(Path('helper.py').read_text(), n := {})\n    return n['HIDDEN']",
    "a spec from a file": """
        import importlib.util as u
        def f(rng):
            spec = u.spec_from_file_location("any", HERE / "helper.py")
            spec.loader.exec_module(module := u.module_from_spec(spec))
            return module.hidden()
    """,
    "a child Python": """
        def f(rng):
            return float(subprocess.check_output([sys.executable, "-S", "-B", "main.py"]))
    """,
    "a child Python, by a command": """
        def f(rng):
            command = "from helper import HIDDEN; print(HIDDEN)"
            return float(subprocess.check_output([sys.executable, "-S", "-B", "-c", command]))
    """,
    "a child Python, by module": """
        def f(rng):
            return float(subprocess.check_output([sys.executable, "-S", "-B", "-m", "main"]))
    """,
}


@pytest.mark.parametrize("route", ROUTES)
def test_an_edit_to_a_helper_counts_and_a_comment_does_not(project, route):
    project.model(ROUTES[route])
    project.write("helper.py", HELPER)
    project.write("main.py", "if __name__ == '__main__':\n  import helper\n  print(helper.HIDDEN)")
    assert project.value() == 1
    project.edit("helper.py", "def used", "# A comment.\ndef used")
    assert project.computed() == 0
    project.edit("helper.py", "1", "2")
    assert project.value() == 2


@pytest.mark.parametrize(
    "source",
    [
        "import pandas\nLIMIT = 1\ndef f(rng): return "
        "len(pandas.DataFrame({'x': range(9)}).query('x < @LIMIT'))",
        "LIMIT = 1\ndef f(rng): return sys._getframe().f_globals['LIMIT']",
        "T = {}\nclass Unnamed:\n    T['k'] = 1\ndef f(rng): return T['k']",
        "T = []\ndef unnamed(x=T.append(1)): pass\ndef f(rng): return T[0]",
        "unnamed = [LIMIT := 1]\ndef f(rng): return LIMIT",
        "def f(rng):\n    sys.path.append(str(HERE / 'lib'))\n    import far\n    return far.X",
    ],
)
def test_an_edit_to_what_acts_without_being_named_counts(project, source):
    project.model(source)
    project.write("lib/far.py", "X = 1")
    assert project.value() == 1
    project.edit("lib/far.py" if "far" in source else "model.py", "1", "2")
    assert project.value() == 2


def test_swapping_two_packages_counts(project):
    project.model("import control.r, warmed.r\ndef f(rng): return warmed.r.R + 0 * control.r.R")
    project.write("control/r.py", "R = 2")
    project.write("warmed/r.py", "R = 1")
    assert project.value() == 1
    for old, new in (("control", "x"), ("warmed", "control"), ("x", "warmed")):
        shutil.move(old, new)
    assert project.value() == 2


def test_the_order_of_imports_that_act_counts(project):
    project.write("settings.py", "R = 0")
    for value in (1, 2):
        project.write(f"set{value}.py", f"import settings\nsettings.R = {value}")
    for first, last in ((2, 1), (1, 2)):
        project.model(f"import settings, set{first}, set{last}\ndef f(rng): return settings.R")
        assert project.value() == last


@pytest.mark.parametrize(
    ("body", "file"),
    [
        ("return getattr(importlib.import_module('helper'), 'OTHER', 1)", "helper.py"),
        (
            "try: return importlib.import_module('late').OTHER\n    except ImportError: return 1",
            "late.py",
        ),
    ],
)
def test_code_that_was_looked_for_in_vain_counts_once_it_exists(project, body, file):
    project.write("helper.py", "")
    project.model(f"import importlib, helper\ndef f(rng):\n    {body}")
    assert project.value() == 1
    project.write(file, "OTHER = 2")
    assert project.value() == 2


def test_a_spawned_process_finds_the_models_own_functions(project):
    project.model("""
        import multiprocessing
        def twice(x): return 2 * x
        def f(rng):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                return pool.apply(twice, [1])
    """)
    project.sweep(timeout=60)
    assert project.value() == 2


def test_what_is_never_used_does_not_count(project):
    project.write("helper.py", HELPER)
    project.model("import helper\nfrom helper import hidden\ndef f(rng): return helper.used()")
    project.run()
    project.edit("helper.py", "1", "2")
    project.edit("model.py", "def f(", "def other(rng, file=Path('a.csv')): return 3\ndef f(")
    assert project.computed() == 0


@pytest.mark.parametrize(
    "origin",
    [
        {"url": "file:///somewhere/mine", "dir_info": {}},
        {"url": "file:///somewhere/mine.git", "vcs_info": {"vcs": "git", "commit_id": "0"}},
    ],
)
def test_reinstalling_the_users_own_package_counts(project, tmp_path, origin):
    project.model("import mine\ndef f(rng): return mine.rate()")
    project.install(tmp_path, "def rate(): return 1", origin)
    assert project.value() == 1
    project.install(tmp_path, "def rate(): return 1  # A comment.", origin)
    assert project.computed() == 0
    project.install(tmp_path / "another environment", "def rate(): return 2.0", origin)
    assert project.value() == 2


RARE = "def rate(x): return x + {} * (x > 0.99)"


@pytest.fixture
def release(project, tmp_path):
    """Gives a function that installs a version of a library. Its change affects 1% of calls."""

    def install(version, change):
        info = project.install(tmp_path, RARE.format(change))
        project.edit(info / "METADATA", "Version: 1.0", f"Version: {version}")

    project.model("import mine\ndef f(rng): return mine.rate(rng.random())")
    project.sweep(replicates=300)
    install("1.0", 0)
    return install


def test_an_upgrade_recomputes_however_few_values_it_changes(project, release):
    old = project.run()
    assert '"mine": "1.0"' in old.versions
    release("1.0.1", 1.0)
    new = project.run()
    assert 0 < (old.value > 0.99).sum() < 10
    assert (new.value == old.value + (old.value > 0.99)).all()
    release("1.0", 0)
    assert project.computed() == 0


def test_values_can_be_adopted_after_an_upgrade(project, release):
    project.run()
    release("1.1", 0)
    project.command("adopt", "--sample", 5)
    assert project.computed() == 0


def test_a_library_that_the_model_does_not_import_may_be_upgraded(project, release):
    project.model("def f(rng): return rng.random()")
    project.run()
    release("2.0", 1.0)
    assert project.computed() == 0


def test_the_workers_may_have_another_version_than_the_driver(project, release, monkeypatch):
    monkeypatch.setattr("ecosweep.sweep.code.libraries.version", lambda name: "0.1")
    assert [project.computed(), project.computed()] == [300, 0]


def test_another_minor_version_of_python_recomputes(project, monkeypatch):
    project.model("def f(rng): return 1")
    monkeypatch.setattr(formats, "versions", formats.versions.__wrapped__)
    for version, computed in (("3.98.0", 1), ("3.98.1", 0), ("3.99.0", 1)):
        monkeypatch.setattr("platform.python_version", lambda version=version: version)
        assert project.computed() == computed


@pytest.mark.parametrize(
    "source",
    [
        "from rates import K\ndef f(rng): return K",
        "def f(rng):\n    import rates\n    return rates.K",
        "import rates\ndef f(rng, k=rates.K): return k",
    ],
)
def test_a_module_may_come_from_a_zip_file_and_an_edit_in_it_counts(project, source):
    project.model(f"sys.path.insert(0, str(HERE / ('lib' + '.z' + 'ip') / 'src'))\n{source}")
    for value in (1, 20):
        with zipfile.ZipFile("lib.zip", "w") as archive:
            archive.writestr("src/rates/__init__.py", "from .growth import K")
            archive.writestr("src/rates/growth.py", f"K = {value}")
        assert (project.value(), project.computed()) == (value, 0)


def test_a_cached_numba_function_follows_its_callee_and_draws_no_warning(project, said):
    project.write("helper.py", "from numba import njit\n@njit(cache=True)\ndef g(): return 1")
    project.model("""
        import helper
        from numba import njit
        @njit(cache=True)
        def compiled(): return helper.g()
        def f(rng): return compiled()
    """)
    project.sweep(timeout=0.1)  # Far less than compiling takes.
    assert project.run().encoding == {**project.run().encoding, "computed": 1, "remarks": ""}
    project.edit("model.py", "def f(", "def other(): pass\ndef f(")
    assert (project.computed(), said) == (0, [])
    project.edit("helper.py", "return 1", "return 2")
    assert project.value() == 2


@pytest.mark.parametrize("inside", ["", "src/"])
def test_a_zip_file_on_the_path_counts_once_it_exists(project, inside):
    project.model(f"""
        sys.path.append("lib" + ".z" + "ip/{inside}")
        def f(rng):
            try: from late import K
            except ImportError: K = 1
            return K
    """)
    assert (project.value(), project.computed()) == (1, 0)
    with zipfile.ZipFile("lib.zip", "w") as archive:
        archive.writestr(f"{inside}late.py", "K = 2")
    assert project.value() == 2


def test_a_module_that_was_missing_counts_once_a_zip_file_has_it(project):
    project.model("""
        sys.path.append("lib" + ".z" + "ip")
        def f(rng):
            try: return __import__("late").K
            except ImportError: return 1
    """)
    for value, name in ((1, "other.py"), (2, "late.py")):
        with zipfile.ZipFile("lib.zip", "w") as archive:
            archive.writestr(name, "K = 2")
        assert project.value() == value
