"""The cache is for other processes, so each test runs a small program of kernels."""

import os
import stat
import subprocess
import sys

import pytest

from ecosweep.fingerprint.reach import PACKAGE
from ecosweep.numerics.jit import cache_folder

CALLEE = """
from ecosweep.numerics.jit import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def negate(x):
    return -x
"""

CALLER = """
from callee import double, negate
from ecosweep.numerics.jit import kernel

@kernel
def twice(function, x):
    return function(function(x))

@kernel
def top(x):
    return twice(double, x) + 1

def shifted(function, shift):
    @kernel
    def closure(x):
        return function(x) + shift
    return closure

first, second = shifted(double, 1), shifted(negate, 1)

@kernel
def both(x):
    return first(x), second(x)
"""

PRELUDE = """
import logging, sys
logging.basicConfig(stream=sys.stdout, format="%(message)s")
logging.getLogger("ecosweep").setLevel("INFO")
from caller import *
"""
COMPILING = "Compiling caller.top (first use only)"


class Project:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        self.callee = folder / "callee.py"
        self.callee.write_text(CALLEE)
        (folder / "caller.py").write_text(CALLER)

    def start(self, code="print(top(5))", **variables):
        path = f"{PACKAGE.parent}{os.pathsep}{os.environ['PYTHONPATH']}"
        variables |= {"ECOSWEEP_CACHE_DIR": str(self.cache), "PYTHONPATH": path}
        return subprocess.Popen(
            [sys.executable, "-B", "-c", PRELUDE + code],
            cwd=self.folder,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            text=True,
        )

    def run(self, *code, **variables):
        return lines(self.start(*code, **variables))


def lines(process):
    output = process.communicate(timeout=120)[0]
    assert process.returncode == 0
    return output.splitlines()


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_an_edit_to_a_callee_in_another_file_recompiles_and_a_comment_does_not(project):
    assert project.run() == [COMPILING, "21"]
    project.callee.write_text("# A comment.\n" + CALLEE)
    assert project.run() == ["21"]
    project.callee.write_text(CALLEE.replace("2 * x", "3 * x"))
    assert project.run() == [COMPILING, "46"]


def test_an_edit_after_the_import_does_not_file_old_code_under_the_new_source(project):
    edit = f"open('callee.py', 'w').write({CALLEE.replace('2 * x', '3 * x')!r})\n"
    assert project.run(edit + "print(top(5))")[-1] == "21"
    assert project.run()[-1] == "46"


def test_one_of_many_processes_compiles_and_a_damaged_entry_is_replaced(project):
    outputs = sorted(map(lines, [project.start() for _ in range(3)]))
    assert outputs == [["21"], ["21"], [COMPILING, "21"]]
    for number, entry in enumerate(project.cache.iterdir()):
        content = entry.read_bytes()
        entry.write_bytes(content[:-100] if number % 2 else content[:500] + b"?" + content[501:])
    assert project.run() == [COMPILING, "21"]
    assert project.run() == ["21"]


def test_code_for_one_processor_is_not_served_to_another(project):
    project.run()
    assert project.run(NUMBA_CPU_NAME="generic") == [COMPILING, "21"]


def test_closures_and_kernel_arguments_are_cached_apart(project):
    assert project.run("print(twice(double, 5), first(5))")[-1] == "20 11"
    assert project.run("print(twice(negate, 5), second(5))")[-1] == "5 -4"
    assert project.run("print(twice(double, 5), twice(negate, 5), first(5), *both(5))") == [
        "Compiling caller.both (first use only)",
        "20 5 11 11 -4",
    ]


def test_past_its_limit_the_cache_drops_what_was_used_longest_ago(project):
    (project.cache / "notes.txt").parent.mkdir()
    (project.cache / "notes.txt").write_text("Not ours. " * 100_000)
    for call in ("double(5)", "negate(5)", "double(5)"):
        project.run(call)
    sizes = {file.name: file.stat().st_size for file in project.cache.glob("*-*")}
    room = sum(sizes.values()) + next(size for name, size in sizes.items() if "negate" in name) / 2
    project.run("double(0.5)", ECOSWEEP_MAX_CACHE_BYTES=str(room))
    assert (project.cache / "notes.txt").exists()
    assert project.run("double(5), double(0.5)") == []
    assert project.run("negate(5)") == ["Compiling callee.negate (first use only)"]


def test_kernels_run_where_nothing_can_be_written(project):
    project.cache.write_text("A file stands in the folder's way.")
    code = f"import tempfile; tempfile.tempdir = {str(project.cache)!r}; print(top(5))"
    assert project.run(code) == [COMPILING, "21"]


def test_the_spare_folder_is_used_only_while_it_is_private(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ECOSWEEP_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    spare = cache_folder()
    assert spare.parent == tmp_path
    assert stat.S_IMODE(spare.stat().st_mode) == 0o700
    spare.chmod(0o777)
    assert cache_folder() is None
