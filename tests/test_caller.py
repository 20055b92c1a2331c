"""A program that calls ecosweep finds its own settings as it left them, and gets the notices."""

import contextlib
import json
import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest

import ecosweep
from ecosweep.log_routing import notices_sent_to
from ecosweep.notices import logger
from ecosweep.sweep.code.blas import ONE_THREAD, environment
from ecosweep.sweep.spec.sweep_file import read_sweep

PROGRAM = """
import json, logging, multiprocessing, os, random, signal, sys, warnings
import ecosweep

def settings():
    ours = logging.getLogger("ecosweep")
    return repr([
        dict(os.environ), sys.path, warnings.filters, random.getstate(),
        [signal.getsignal(number) for number in signal.Signals],
        multiprocessing.get_start_method(allow_none=True),
        logging.root.handlers, ours.handlers, ours.level, ours.propagate,
    ])

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
logging.basicConfig(level=logging.INFO, format="%(name)s: %(message)s")
before = settings()
sweep = {"model": lambda rng: rng.random(), "replicates": 2}
ecosweep.summary(ecosweep.run(sweep, cores=1, picture=False))
assert settings() == before
multiprocessing.set_start_method("forkserver")
with multiprocessing.Pool(1) as pool:
    print(json.dumps({
        "stops at Ctrl-C": pool.apply(signal.getsignal, [2]) is signal.default_int_handler,
        "threads": pool.apply(os.getenv, ["OMP_NUM_THREADS"]),
        "has Dask": pool.apply(eval, ["'distributed' in __import__('sys').modules"]),
    }))
"""


def test_a_run_leaves_the_program_and_its_later_pools_as_they_were(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=tmp_path,
        env=os.environ | {"OMP_NUM_THREADS": "3"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"stops at Ctrl-C": True, "threads": "3", "has Dask": False}
    lines = done.stderr.splitlines()
    assert lines.count("ecosweep: Starting a Dask cluster of 1 on this machine.") == 1
    assert [line for line in lines if not line.startswith("ecosweep: ")] == []


def test_what_a_model_file_sets_as_it_is_imported_is_undone(project):
    def settings():
        return (
            warnings.filters[:],
            (logging.root.handlers[:], logging.root.level),
            signal.getsignal(signal.SIGUSR1),
            multiprocessing.get_start_method(allow_none=True),
            (np.geterr(), np.random.get_state()[1].tolist()),  # noqa: NPY002
        )

    project.model("""
        import logging, multiprocessing, signal, warnings
        warnings.filterwarnings("ignore")
        logging.root.addHandler(logging.FileHandler("run.log"))
        logging.root.setLevel(logging.DEBUG)
        signal.signal(signal.SIGUSR1, print)
        multiprocessing.set_start_method("spawn", force=True)
        np.seterr(all="raise")
        np.random.seed(1)
        def f(rng): return 1
    """)
    before = settings()
    read_sweep(Path("sweep.yaml"))
    assert settings() == before


@pytest.mark.parametrize(
    "setup", ["logging.basicConfig(force=True)", "logging.config.dictConfig({'version': 1})"]
)
def test_a_model_file_that_sets_up_logging_leaves_the_callers_log_working(project, setup):
    project.model(f"""
        import logging.config
        for handler in logging.root.handlers:
            handler.setLevel(logging.CRITICAL)
        {setup}
        logging.getLogger("study").setLevel(logging.ERROR)
        logging.getLogger("study.new").propagate = False
        def f(rng): return 1
    """)
    study = logging.getLogger("study")
    study.setLevel(logging.INFO)
    with contextlib.closing(logging.FileHandler("mine.log", "w")) as handler:
        logging.root.addHandler(handler)
        try:
            study.info("Before.")
            read_sweep(Path("sweep.yaml"))
            study.info("After.")
            logging.getLogger("study.new").info("New.")
        finally:
            logging.root.removeHandler(handler)
    assert Path("mine.log").read_text().split() == ["Before.", "After.", "New."]


def test_runs_that_overlap_put_the_environment_back(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    with contextlib.ExitStack() as second:
        with environment(ONE_THREAD):
            second.enter_context(environment(ONE_THREAD))
        assert os.environ["OMP_NUM_THREADS"] == "1"
    assert os.environ["OMP_NUM_THREADS"] == "3"


@pytest.fixture
def unconfigured(monkeypatch):
    """Gives a function that removes all handlers, since pytest adds its own as a test begins."""

    def remove():
        for each in (logger, logging.root):
            monkeypatch.setattr(each, "handlers", [])
        monkeypatch.setattr(logger, "propagate", True)
        monkeypatch.setattr(logger, "level", logging.NOTSET)
        logging.root.setLevel(logging.WARNING)

    return remove


def test_notices_go_to_standard_error_until_logging_is_set_up(unconfigured, capsys):
    unconfigured()
    logger.info("One.")
    logger.warning("Two.")
    logging.basicConfig(stream=sys.stdout, format="%(message)s")
    logger.info("Three.")
    logger.warning("Four.")
    assert capsys.readouterr() == ("Four.\n", "One.\nWarning: Two.\n")


def test_only_the_notices_of_a_task_are_sent_to_its_driver(unconfigured, capsys):
    unconfigured()
    sent = []
    with notices_sent_to(lambda level, text: sent.append(text)):
        logger.info("In the task.")
        other = threading.Thread(target=logger.info, args=["In another thread."])
        other.start()
        other.join()
    assert (sent, capsys.readouterr().err) == (["In the task."], "In another thread.\n")


def test_workers_in_the_callers_process_leave_its_logging_alone(project, client, unconfigured):
    unconfigured()
    project.model("def f(rng): return 1")
    ecosweep.run("sweep.yaml", client=client, picture=False)
    assert (logger.handlers, logger.level, logger.propagate) == ([], logging.NOTSET, True)
