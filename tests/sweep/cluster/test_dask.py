"""The cluster that ecosweep starts on this machine, and one that is running already."""

import json
import os

import psutil
import pytest
from distributed import Client, Security
from support.serial import clean
from support.study import assert_same_bits

import ecosweep
from ecosweep.errors import EcosweepError
from ecosweep.sweep.cluster.connect import local_client
from ecosweep.sweep.cluster.settings import Local
from ecosweep.sweep.cluster.workers import count_workers


def test_the_local_cluster_is_on_loopback_and_refuses_a_client_without_its_certificate():
    with local_client(Local(), 1) as client:
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        listening = [c for p in processes for c in p.net_connections() if c.status == "LISTEN"]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        address = client.scheduler.address
        assert address.startswith("tls://127.0.0.1:")
        strangers = [(address, Security.temporary()), (address.replace("tls", "tcp"), None)]
        for where, security in strangers:
            with pytest.raises((OSError, RuntimeError)):
                Client(where, security=security, timeout=1, set_as_default=False)
        assert client.submit(sum, [1, 2]).result() == 3


def test_more_cores_than_the_machine_has_start_no_more_workers():
    assert 1 <= count_workers(Local(), 10_000) <= os.cpu_count()


@pytest.mark.parametrize("way", ["address", "scheduler_file"])
def test_a_running_cluster_gives_the_local_cube_and_keeps_running(study, client, way):
    file = study.write_walk()
    # Not the workers' entries: after a heartbeat, their metrics have keys that JSON cannot hold.
    identity = client.scheduler_info() | {"workers": {}}
    (study.folder / "scheduler.json").write_text(json.dumps(identity))
    study.configure(
        cluster={way: client.scheduler.address if way == "address" else "scheduler.json"}
    )
    assert "Starting" not in study.snakemake("results/cubes/walk.zarr")
    assert_same_bits(study.cube("walk"), clean(file))
    assert client.submit(sum, [1, 2]).result() == 3


def test_a_missing_scheduler_file_is_explained(study):
    with pytest.raises(EcosweepError, match="There is no scheduler file"):
        ecosweep.run(study.write_walk(), study.results, cluster={"scheduler_file": "nowhere.json"})


def test_blas_has_one_thread_in_a_task_on_any_cluster(study, client, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    study.write(
        "blas.py",
        """
        import scipy.linalg, threadpoolctl

        def threads(rng):
            return {"most": max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())}
        """,
    )
    file = study.write("blas.yaml", "model: blas.py:threads")
    assert ecosweep.run(file, study.results, client=client).most.item() == 1


def test_a_script_needs_no_main_guard(study):
    study.write_walk()
    (study.folder / "script.py").write_text(
        "import ecosweep\n"
        "print('started')\n"
        "print(ecosweep.run('config/sweeps/walk.yaml', cores=1).end.shape)\n"
    )
    output = study.run("python", "script.py")
    assert output.count("started") == 1
    assert "(4, 3)" in output
