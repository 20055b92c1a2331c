"""Which edits change a function's fingerprint."""

import shutil
import subprocess
import sys

import pytest

from ecosweep.fingerprint.reach import PACKAGE, fingerprint

FILES = {
    "main.py": '''\
"""A study."""
import numpy as np
import whole
import pack.deep
from helpers import used as renamed
from starry import *

RATE = 1
OTHER = 2
TABLE = {}
TABLE["key"] = 3

class Shape:
    def area(self):
        return 4

def model(rng):
    """Its docstring."""
    from pack import late
    return RATE + renamed() + whole.one() + pack.deep.X + Shape().area() + late.Y + starred()

def neighbour(rng):
    return OTHER + 5

if __name__ == "__main__":
    print(6)
''',
    "helpers.py": "def used(): return inner()\ndef inner(): return 7\ndef unused(): return 8\n",
    "whole.py": "def one(): return 9\ndef two(): return 10\nsetting = print(11)\n",
    "starry.py": "def starred(): return 12\n",
    "pack/__init__.py": "",
    "pack/deep.py": "from .sibling import X\n",
    "pack/sibling.py": "X = 13\n",
    "pack/late.py": "Y = 14\n",
}


def after(tmp_path, old="", new="", files=FILES):
    assert any(old in text for text in files.values())
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text.replace(old, new))
    return fingerprint(tmp_path / "main.py", "model", [str(tmp_path)])


@pytest.mark.parametrize("number", [1, 3, 4, 7, 9, 11, 12, 13, 14])
def test_an_edit_to_what_a_function_reaches_counts(tmp_path, number):
    end = ")" if number == 11 else "\n"
    start = "(" if number == 11 else " "
    assert after(tmp_path, f"{start}{number}{end}", f"{start}99{end}") != after(tmp_path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("RATE = 1", "# A comment.\nRATE = (\n    1\n)"),
        ("Its docstring", "Another"),
        ("A study", "Another"),
        ("OTHER = 2", "OTHER = 99"),
        ("OTHER + 5", "OTHER + 99"),
        ("print(6)", "print(99)"),
        ("return 8", "return 99"),
        ("return 10", "return 99"),
        ("import numpy as np", "import math"),
    ],
)
def test_an_edit_to_prose_or_to_what_it_never_reaches_does_not(tmp_path, old, new):
    assert after(tmp_path, old, new) == after(tmp_path)


@pytest.mark.parametrize(
    "use",
    ["globals()[k]", "getattr(sys.modules[__name__], k)", "getattr(whole, k)", "whole.__dict__[k]"],
)
def test_code_that_is_looked_up_by_name_counts(tmp_path, use):
    files = {**FILES, "main.py": FILES["main.py"].replace("RATE +", f"{use} +")}
    old = "return 10" if "whole" in use else "OTHER + 5"
    assert after(tmp_path, old, f"{old}0", files) != after(tmp_path, files=files)


@pytest.mark.parametrize(
    ("addition", "counts"),
    [
        ("class Square(Shape):\n    side = 20", True),
        ("def kernel(f): TABLE[f] = f\n@kernel\ndef listed(): return 20", True),
        ("np.random.seed(20)", True),
        ("unused = register(20)", True),
        ("unused = np.array([20])", False),
        ("from functools import partial\nunused = partial(neighbour, 20)", False),
        ("def rng(): return 20", False),
    ],
)
def test_code_that_is_not_named_counts_only_if_it_could_act(tmp_path, addition, counts):
    files = {**FILES, "main.py": FILES["main.py"].replace("RATE +", "rng + RATE +") + addition}
    assert (after(tmp_path, "20", "21", files) != after(tmp_path, files=files)) == counts


def test_every_python_gives_this_code_one_fingerprint(tmp_path):
    """The value is a record, not a result: a change to it recomputes every user's store."""
    assert after(tmp_path) == "9bfd16fd8b890ae19ca5ee5ac8a157b0"


def test_an_edit_to_shared_numerics_changes_the_models_that_use_it_and_no_others(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "ecosweep")
    script = (
        "from ecosweep.fingerprint.reach import PACKAGE, fingerprint\n"
        "for name in ('competition', 'nutrient'): print(fingerprint(PACKAGE / f'models/{name}.py'))"
    )

    def fingerprints():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()

    before = fingerprints()
    with (copy / "numerics" / "qr.py").open("a") as file:
        file.write("print(end='')\n")
    assert [a == b for a, b in zip(before, fingerprints(), strict=True)] == [False, True]
