"""`ecosweep check-cluster`: tries each step between a configuration and a working worker."""

import contextlib
import secrets
import shlex
import sys
from collections.abc import Callable
from pathlib import Path

from ecosweep import disk, stopping
from ecosweep.build.config import Config
from ecosweep.errors import EcosweepError
from ecosweep.sweep.cluster.fleet import NoWorkers
from ecosweep.sweep.cluster.settings import Batch
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.store.formats import versions
from ecosweep.sweep.store.publish import explained, scratch

ADVICE = {
    "submission": "Check `type`, `queue`, `account` and `directives`, and that jobs can be "
    "submitted from this machine.",
    "start": "Ask for what the queue allows in `cores`, `memory` and `walltime`, or choose another "
    "`queue`. If it is merely busy, allow more time with --wait.",
    "connection": "Set `interface` to a network that the driver and the nodes share, such as ib0; "
    "for a running cluster, check its address and certificates. Where no connections are allowed, "
    "use `snakemake --profile profiles/slurm`.",
    "environment": f"The nodes must be able to run {sys.executable}, with the same packages. Load "
    "what it needs in `prologue`, or install it on a disk that they see.",
    "shared folder": "Put `results` and `logs` on a disk that the nodes can read and write.",
}


class StepFailed(EcosweepError):
    def __init__(self, step: str, cause: object, passed: list[str]) -> None:
        super().__init__(f"{step}: FAILED. {cause}\n{ADVICE[step]}")
        self.passed = passed


def check_cluster(config: Config, seconds: float, say: Callable[[str], None]) -> None:
    """Says which steps work, and raises at the first that does not."""
    results, passed = config.results.absolute(), []
    with explained(results), scratch(results) as folder:
        try:
            passed = _try(config, folder, seconds)
        except StepFailed as failure:
            passed = failure.passed
            raise
        finally:
            for step in passed:
                say(f"{step}: ok")


def _try(config: Config, folder: Path, seconds: float) -> list[str]:
    cluster, steps = config.cluster, list(ADVICE)
    if isinstance(cluster, Batch):
        cluster = _leaving_marks(cluster, folder, seconds)
    else:
        steps = steps[2:]

    def failed(step: str, cause: object) -> StepFailed:
        return StepFailed(step, cause, steps[: steps.index(step)])

    workers = Workers(cluster, 1, config.results)
    with stopping.on_signals(), contextlib.closing(workers):
        try:
            theirs = workers.run("a worker to answer", versions)
        except NoWorkers as error:
            if error.step != "ended":
                raise failed(error.step, error) from None
            raise StepFailed(_last_reached(folder), error, steps[:2]) from None
        except stopping.Stopped:
            raise
        except EcosweepError as error:
            raise failed("connection", error) from None
        except Exception as error:
            raise failed("environment", repr(error)) from None
        if odd := [
            f"{k} {theirs.get(k)} for {v}" for k, v in versions().items() if theirs.get(k) != v
        ]:
            raise failed("environment", f"The worker has {', '.join(odd)}.")
        try:
            (folder / "question").write_text(token := secrets.token_hex())
            workers.run("a worker to use the results folder", _answer, folder)
            disk.await_file(folder / "answer")
            if (folder / "answer").read_text() != token:
                raise EcosweepError("The worker read something else than was written.")
        except stopping.Stopped:
            raise
        except (OSError, EcosweepError) as error:
            raise failed("shared folder", error) from None
    return steps


def _leaving_marks(settings: Batch, folder: Path, seconds: float) -> Batch:
    """One job, which leaves a file at each stage, for the case that no worker comes to tell."""
    started, imported = (f"touch {shlex.quote(str(folder / n))}" for n in ("started", "imported"))
    imports = f"{shlex.quote(sys.executable)} -c 'import distributed, ecosweep' || exit 1"
    prologue = (f"{started} || exit 1", *settings.prologue, imports, imported)
    changes = {"jobs": 1, "retries": 0, "start_timeout": seconds, "prologue": prologue}
    return settings.model_copy(update=changes)


def _last_reached(folder: Path) -> str:
    (folder / "look").touch()  # So that NFS lists the folder afresh.
    if not (folder / "started").exists():
        return "shared folder"
    return "connection" if (folder / "imported").exists() else "environment"


def _answer(folder: Path) -> None:
    if not folder.is_dir():
        raise EcosweepError(f"The worker has no {folder}.")
    disk.await_file(folder / "question")
    (folder / "answer").write_text((folder / "question").read_text())
