import gc
import os
from pathlib import Path

import pytest
from support.project import Project
from support.study import Study

from ecosweep.notices import logger

# Most of the tests' time goes on starting processes, in each of which BLAS would start its threads,
# and on making objects that are no garbage.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
gc.set_threshold(100_000)
STARTUP = str(Path(__file__).parent / "support" / "startup")
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [STARTUP, os.environ.get("PYTHONPATH")]))
# A cluster that watches itself takes a share of a core for as long as the tests run.
UNMONITORED = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.worker.memory.monitor-interval": "60s",
    "distributed.worker.profile.enabled": False,
}


@pytest.fixture
def study(tmp_path):
    """An empty workflow folder, at a path that is awkward on purpose."""
    study = Study(tmp_path / "my étude")
    yield study
    study.kill_all()


@pytest.fixture(scope="session")
def client():
    """A Dask cluster in this process, for the tests that are not about clusters."""
    import dask
    from distributed import Client, LocalCluster

    options = {"processes": False, "dashboard_address": "127.0.0.1:0", "host": "127.0.0.1"}
    options["scheduler_kwargs"] = {"dashboard": False}
    with dask.config.set(UNMONITORED):
        cluster = LocalCluster(n_workers=1, threads_per_worker=2, protocol="tcp://", **options)
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def joined(study, client):
    """The study's configuration for using `client`, which spares each run a cluster's start."""
    settings = {"cluster": {"address": client.scheduler.address}}
    study.configure(**settings)
    return settings


@pytest.fixture
def project(tmp_path, monkeypatch, capfd):
    return Project(tmp_path / "my project", monkeypatch, capfd)


@pytest.fixture
def said(monkeypatch):
    """The notices and warnings that this process logs."""
    lines = []
    monkeypatch.setattr(logger, "handle", lambda record: lines.append(record.getMessage()))
    monkeypatch.setattr(logger, "isEnabledFor", lambda level: True)
    return lines


def pytest_collection_modifyitems(session):
    """The threads of the shared Dask cluster draw from `random` at any moment, for which Hypothesis
    blames its strategy. A mark on the session overrules files that turn warnings into errors."""
    session.add_marker(pytest.mark.filterwarnings("ignore:Do not use the `random` module inside"))
