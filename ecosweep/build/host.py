"""All that ecosweep knows of Snakemake's insides. `pyproject.toml` bounds its version for this."""

import logging
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.exceptions import SpawnedJobError
from snakemake.logging import logger
from snakemake.utils import update_config

__all__ = ["Explained", "Host", "load_configfile", "logger"]


class Explained(SpawnedJobError, SystemExit):
    """Of these two kinds, Snakemake fails the job without adding a traceback of its own."""


class Host:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._checkpoints = [workflow.globals["checkpoints"]]
        self.is_main: bool = workflow.is_main_process
        self.snakefile = Path(workflow.main_snakefile)
        self.cores: int | None = workflow.resource_settings.cores
        self.nodes: int = workflow.resource_settings.nodes or 0
        self.is_dry: bool = workflow.output_settings.dryrun
        self.is_verbose: bool = workflow.output_settings.verbose
        self.config_files = [*map(Path, workflow.configfiles)]
        self.config_arguments: list[str] = workflow.config_settings.config_args or []

    def config_as_parsed(self) -> dict[str, Any]:
        """What Snakemake makes of those files and arguments."""
        parsed: dict[str, Any] = {}
        for file in self.config_files:
            update_config(parsed, load_configfile(file))
        update_config(parsed, self._workflow.config_settings.overwrite_config)
        return parsed

    def included_again(self) -> None:
        """Each `use rule` of a module reads its Snakefile anew, in a namespace of its own."""
        self._checkpoints.append(self._workflow.globals["checkpoints"])

    def checkpoint(self, name: str) -> Any:
        return next(
            (getattr(each, name) for each in self._checkpoints if hasattr(each, name)), None
        )

    def around_the_run(
        self, start: Callable[[], None], finish: Callable[[], None], leave: Callable[[bool], None]
    ) -> None:
        """Handlers that hold whether a Snakefile sets its own, or loads ours as a module.

        `leave` is called last, also if nothing was to be done, and told whether all went well.
        """
        workflow, execute = self._workflow, self._workflow.execute

        def ahead_of(name: str, ours: Callable[[], None], wanted: bool) -> None:
            theirs = getattr(workflow, name)

            def both(log: object) -> None:
                ours()
                if wanted:
                    theirs(log)

            setattr(workflow, name, both)

        def executing(*args: Any, **kwargs: Any) -> None:
            settings, well = workflow.execution_settings, False
            for name, ours in ("_onstart", start), ("_onsuccess", finish), ("_onerror", finish):
                ahead_of(name, ours, not settings.no_hooks)
            # A job of ours is a thread that waits for a Dask task.
            settings.no_hooks, settings.use_threads = False, True
            try:
                execute(*args, **kwargs)
                well = True
            finally:
                leave(well)

        workflow.execute = executing

    def keep_no_records(self, is_ours: Callable[[Path], bool]) -> None:
        """Snakemake reruns a job whose inputs differ from its record. Ours go by receipts."""
        persistence = self._workflow.persistence
        record = persistence.finished

        async def finished(job: Any) -> None:
            if job.output and is_ours(Path(job.output[0])):
                persistence.cleanup(job)
            else:
                await record(job)

        persistence.finished = finished

    @property
    def runs_jobs_here(self) -> bool:
        return bool(self._workflow.local_exec)

    def outputs(self, due: bool = False) -> Iterator[Path]:
        """Of all jobs in the DAG, or of those that are due to run."""
        dag = self._workflow.dag
        if dag is None:  # One with nothing to do has a length of 0, and so counts as false.
            return iter(())
        jobs = dag.needrun_jobs() if due else dag.jobs
        return (Path(file) for job in jobs for file in job.output)

    def force(self, output: Path) -> None:
        self._workflow.dag.forcefiles.add(str(output))

    def unlock(self) -> None:
        self._workflow.persistence.unlock()

    @property
    def log_file(self) -> str:
        return next(iter(self._workflow.logger_manager.get_logfile()), ".snakemake/log")

    @property
    def consoles(self) -> list[logging.StreamHandler]:
        return [h for h in logger.handlers if h.name == "DefaultStreamHandler"]


def is_chatter(record: logging.LogRecord) -> bool:
    """Snakemake's own account of its jobs, as against a warning or what a Snakefile says."""
    fields: Mapping[str, Any] = vars(record)
    package = Path(record.pathname).parts
    own = any(part == "snakemake" or part.startswith("snakemake_") for part in package[-4:-1])
    asked_for = str(fields.get("event")) == "shellcmd" or "Nothing to be done" in str(record.msg)
    return own and record.levelno <= logging.INFO and not asked_for
