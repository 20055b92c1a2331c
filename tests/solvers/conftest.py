import logging

import numpy as np
import pytest

from ecosweep.notices import logger
from ecosweep.solvers import equations
from ecosweep.solvers.engines import choice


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


@pytest.fixture(params=["compiled steps", "SciPy's steps"])
def stepper(request, monkeypatch):
    """Runs a test again as on a system that is too large for our kernel and for CyRK."""
    if request.param == "SciPy's steps":
        monkeypatch.setattr(choice, "_SCIPYS_STEPPER", -np.inf)
        monkeypatch.setattr(choice, "_CALL_FROM_PYTHON", -np.inf)
