import pytest

from ecosweep.notices import logger


@pytest.fixture
def warned(monkeypatch):
    """The warnings that ecosweep logs during the test."""
    messages = []
    monkeypatch.setattr(logger, "warning", messages.append)
    return messages
