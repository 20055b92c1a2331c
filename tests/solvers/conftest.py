import logging

import pytest

from ecosweep.notices import logger
from ecosweep.solvers import equations


@pytest.fixture(autouse=True)
def notices(monkeypatch):
    """Those that a test causes. Any that it leaves in this list fails it."""
    said = []
    handler = logging.Handler()
    handler.emit = lambda record: said.append(record.getMessage())
    monkeypatch.setattr(equations, "_said", set())
    monkeypatch.setattr(logger, "handlers", [handler])
    yield said
    assert not [line for line in said if not line.startswith("Compiling")]
