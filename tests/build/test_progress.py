"""A long silence says what is being waited for."""

import threading
import time

from support.study import wait_until

from ecosweep.build.progress import break_silences
from ecosweep.sweep.cluster.settings import External
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.work.plan import plan


def test_a_task_that_is_long_on_a_worker_is_named(client, said, monkeypatch, tmp_path):
    monkeypatch.setattr("ecosweep.sweep.cluster.workers.QUIET_SECONDS", 0.1)
    workers = Workers(External(), 1, tmp_path, client)
    workers.run("a nap", time.sleep, 1)
    workers.close()
    assert said[0].startswith("Still waiting after")
    assert said[0].endswith("for a nap.")


def test_so_is_a_chunk_that_has_a_job_of_its_own(said, tmp_path):
    sweep = read_sweep({"model": "competition", "fixed": {"n": 2}, "replicates": 3})
    recipes = plan([sweep], Store(tmp_path), 1).recipes
    watcher = threading.Thread(target=break_silences, args=[recipes, 0.01])
    watcher.start()
    assert "1 cell, replicates 0-2" in wait_until(lambda: said)[0]
    for path in recipes:
        path.touch()
    watcher.join()
