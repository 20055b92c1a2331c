import sys
import textwrap
from types import ModuleType

import pytest
from support.session import HEADER


@pytest.fixture
def session(tmp_path, monkeypatch):
    """Runs source in a new `__main__`, or in an earlier one, and gives its names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def run(source, main=None):
        main = main or ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", main)
        exec(compile(HEADER + textwrap.dedent(source), "<stdin>", "exec"), vars(main))
        return main

    yield run
    sys.modules.pop("helpers", None)
