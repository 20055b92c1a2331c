"""The script of a job of workers, as dask-jobqueue writes it for each batch system."""

import contextlib
import math
import re
import shlex
import signal
import sys
from pathlib import Path
from typing import Any

from ecosweep.sweep.cluster.settings import Batch
from ecosweep.sweep.cluster.systems import Failed, Queue

START_SECONDS = 900
"""For a worker's imports, on a cold file system. One that finds no scheduler leaves far sooner."""
_CLUSTERS = re.compile(r"(?:^|\s)(?:-M\s*|--clusters?[= ]\s*)([\w,.-]+)")


def import_jobqueue() -> Any:
    """Import dask-jobqueue, which sets a signal handler and so needs the main thread."""
    if "dask_jobqueue" not in sys.modules:
        handler = signal.getsignal(signal.SIGINT)
        import dask_jobqueue  # noqa: F401

        signal.signal(signal.SIGINT, handler)
    return sys.modules["dask_jobqueue"]


class Scripts:
    """Those of one run, and the queue that takes them."""

    def __init__(self, settings: Batch, scheduler: str, keys: Path, logs: Path) -> None:
        self.settings, self.scheduler, self.keys, self.logs = settings, scheduler, keys, logs
        job, directives = self._job("none"), " ".join(settings.directives)
        clusters = _CLUSTERS.findall(directives) if settings.type == "slurm" else []
        commands = job.submit_command, job.cancel_command
        self.queue = Queue(settings.type, *commands, settings.command_timeout, *clusters[-1:])
        if settings.type == "pbs":
            with contextlib.suppress(Failed, OSError):  # PBS Pro answers "pbs_version = ...".
                if re.search(r"(?im)^version: \d", self.queue.call(["qstat", "--version"])):
                    self.settings = settings.model_copy(update={"type": "torque"})

    def text(self, name: str) -> str:
        job = self._job(name)
        # Near its limit Dask pauses a worker, which with no data to spill never resumes.
        limit = f"--memory-limit {job.worker_process_memory}"
        return job.job_script().replace(limit, "--memory-limit 0")

    def _job(self, name: str) -> Any:
        """It pastes its arguments into a shell script, so they are quoted."""
        settings, keys, jobqueue = self.settings, self.keys, import_jobqueue()
        kind = {
            "slurm": jobqueue.SLURMCluster,
            "pbs": jobqueue.PBSCluster,
            "torque": jobqueue.PBSCluster,
            "sge": jobqueue.SGECluster,
            "lsf": jobqueue.LSFCluster,
            "htcondor": jobqueue.HTCondorCluster,
        }[settings.type].job_cls
        # Workers retire with time in hand, and not all at once.
        margin = min(settings.walltime / 5, 300)
        arguments = [
            *("--tls-ca-file", keys / "cert.pem", "--tls-cert", keys / "cert.pem"),
            *("--tls-key", keys / "key.pem", "--protocol", "tls://"),
            *("--lifetime", f"{settings.walltime - margin:.0f}s"),
            *("--lifetime-stagger", f"{margin / 4:.0f}s"),
            *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
        ]
        memory = int(settings.memory or settings.cores * 2 * 10**9)
        return kind(
            self.scheduler,
            name=name,
            job_name=name,
            cores=settings.cores,
            processes=settings.cores,
            memory=memory,
            interface=settings.interface,
            death_timeout=START_SECONDS,
            python=shlex.quote(sys.executable),
            worker_extra_args=[shlex.quote(str(argument)) for argument in arguments],
            job_script_prologue=list(settings.prologue),
            **_particulars(settings, memory, self.logs),
        )


def _particulars(settings: Batch, memory: int, logs: Path) -> dict[str, Any]:
    """The options that each system spells in its own way."""
    minutes, megabytes = math.ceil(settings.walltime / 60), math.ceil(memory / 2**20)
    hours_minutes = f"{minutes // 60:02}:{minutes % 60:02}"
    common: dict[str, Any] = {"queue": settings.queue, "walltime": f"{hours_minutes}:00"}
    folder = str(logs).replace("\\", "\\\\").replace('"', '\\"')
    match settings.type:
        case "slurm":
            options = {**common, "account": settings.account}
            directives = [f'--output="{folder.replace("%", "%%")}/ecosweep-%j.log"']
        case "pbs" | "torque":
            options = {**common, "account": settings.account}
            if settings.type == "torque":  # It passes over `select=` in silence.
                options["resource_spec"] = f"nodes=1:ppn={settings.cores},mem={megabytes}mb"
            directives = [f'-o "{folder}/"', "-j oe", "-V", "-S /bin/bash"]
        case "sge":
            per_core = f"h_vmem={math.ceil(memory / settings.cores / 2**20)}M"
            options = {**common, "project": settings.account, "resource_spec": per_core}
            directives = [f'-o "{folder}/"', "-V", "-S /bin/bash"]
            if settings.cores > 1 and not any(d.startswith("-pe ") for d in settings.directives):
                directives.append(f"-pe smp {settings.cores}")
        case "lsf":
            options = {**common, "walltime": hours_minutes, "project": settings.account}
            directives = [f'-o "{folder}/ecosweep-%J.log"']
            if not any("rusage" in d for d in settings.directives):  # -M only sets a limit.
                directives.append(f'-R "rusage[mem={megabytes}MB]"')
        case "htcondor":
            extra = {"allowed_execute_duration": str(60 * minutes), "getenv": "True"}
            extra |= {"accounting_group": settings.account} if settings.account else {}
            extra |= {"+JobFlavour": f'"{settings.queue}"'} if settings.queue else {}
            for directive in settings.directives:
                key, _, value = directive.partition("=")
                extra[key.strip()] = value.strip()
            return {"disk": "1GB", "log_directory": str(logs), "job_extra_directives": extra}
    return {**options, "job_extra_directives": [*directives, *settings.directives]}
