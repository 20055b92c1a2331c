"""The tests that come with the installed SciPy, run on our solvers."""

import os
import re
import subprocess
import sys
from pathlib import Path

from scipy import integrate


def test_all_pass(tmp_path):
    folder, here = Path(integrate.__file__).parent, Path(__file__).parent
    files = folder / "_ivp/tests/test_ivp.py", folder / "tests/test_integrate.py"
    paths = os.pathsep.join([str(here), *filter(None, [os.environ.get("PYTHONPATH")])])
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-p",
            "with_ours",
            "-p",
            "no:cacheprovider",
            "--tb=short",
            *files,
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) > 90
