"""What every Snakemake job needs of the workflow, and all that one on a cluster does."""

import contextlib
import functools
import math
import pickle
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ecosweep import disk, stopping
from ecosweep.build.host import Explained, Host, logger
from ecosweep.build.overrides import configure
from ecosweep.build.results import Results
from ecosweep.errors import EcosweepError
from ecosweep.sweep.work.compute import compute_chunk
from ecosweep.sweep.work.recipe import Recipe

NOTHING = "(?!)"
UNTIMED_MINUTES = 120
WORKER_MEGABYTES = 1500


class JobFlow:
    """The workflow as a cluster job sees it: one chunk to look up, and to compute in place.

    The store has changed since the driver planned, so planning again would name other chunks.
    """

    targets: Iterable[str] = ()
    plan_id = r"\w+"
    sweep_names = figure_names = NOTHING

    def __init__(self, host: Host, config: Mapping[str, Any]) -> None:
        self.host, self.config = host, configure(host, config)
        self.failures: list[str] = []
        self.results = Results(self.config.results)

    def recipe(self, wildcards: Any) -> tuple[Path, Recipe]:
        name = f"{wildcards.model}-{wildcards.plan}-{wildcards.number}.zarr.zip"
        return self.results.folder / "store" / name, self._recipes(wildcards.plan)[name]

    def describe(self, wildcards: Any) -> str:
        return self.recipe(wildcards)[1].description

    def minutes(self, wildcards: Any, attempt: int) -> int:
        """Five minutes to start and compile, and four times the estimate; doubled on a retry."""
        seconds = self.recipe(wildcards)[1].seconds
        first = UNTIMED_MINUTES if seconds is None else 5 + math.ceil(4 * seconds / 60)
        return first * 2 ** (attempt - 1)

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        _, recipe = self.recipe(wildcards)
        size = len(recipe.replicates) * sum(cell.size for cell in recipe.cells)
        needed = recipe.memory / 1e6 if recipe.memory else WORKER_MEGABYTES + 4 * size / 1e6
        return math.ceil(needed) * attempt

    def compute(self, wildcards: Any) -> None:
        path, recipe = self.recipe(wildcards)
        with self.reported():
            compute_chunk(recipe, path)

    @contextlib.contextmanager
    def reported(self) -> Iterator[None]:
        """Fail a job with our message alone. A stop is an interrupt, which Snakemake ignores."""
        try:
            yield
        except stopping.Stopped:
            raise KeyboardInterrupt from None
        except EcosweepError as error:
            if str(error) not in self.failures:
                self.failures.append(str(error))
                logger.error(str(error))
            raise Explained(error.exit_code) from None

    def _plan_file(self, plan_id: str) -> Path:
        return self.results.folder / ".work" / f"{plan_id}.plan"

    def _recipes(self, plan_id: str) -> Mapping[str, Recipe]:
        return _read_plan(self._plan_file(plan_id))


@functools.cache
def _read_plan(path: Path) -> dict[str, Recipe]:
    disk.await_file(path)
    return pickle.loads(disk.read(path))
