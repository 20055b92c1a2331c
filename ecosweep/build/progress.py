"""Tells how a run is going: a bar on a terminal, and plain lines in a log."""

import datetime
import logging
import sys
import threading
import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from ecosweep.notices import counted
from ecosweep.sweep.cluster.workers import QUIET_SECONDS
from ecosweep.sweep.work.recipe import Recipe

logger = logging.getLogger("ecosweep")
LINE_SECONDS = 10


class ChunkProgress:
    """Counts chunks by their estimated cost, so that cheap ones do not promise an early end."""

    def __init__(self, recipes: Collection[Recipe]) -> None:
        timed = all(recipe.seconds for recipe in recipes)
        self._weight = lambda recipe: recipe.seconds if timed else recipe.pairs
        self.chunks, self.total = len(recipes), sum(map(self._weight, recipes))
        self.finished, self.done = 0, 0.0
        self._began = self._told = time.monotonic()
        self._lock = threading.Lock()
        columns = (TextColumn("Computing"), BarColumn(), TaskProgressColumn(), "{task.description}")
        self._bar = Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            disable=not (recipes and sys.stderr.isatty()),
        )
        self._task = self._bar.add_task(f"0 of {self.chunks} chunks", total=self.total)
        if recipes:
            pairs = sum(recipe.pairs for recipe in recipes)
            logger.info(
                f"Computing {counted(pairs, 'replicate')} in {counted(self.chunks, 'chunk')}."
            )

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def advance(self, recipe: Recipe) -> None:
        with self._lock:
            self.finished += 1
            self.done += self._weight(recipe)
            now = time.monotonic()
            left = round((now - self._began) * max(self.total - self.done, 0) / self.done)
            text = (
                f"{self.finished} of {self.chunks} chunks, {datetime.timedelta(seconds=left)} left"
            )
            self._bar.update(self._task, completed=self.done, description=text)
            if self._bar.disable and now - self._told > LINE_SECONDS:
                self._told = now
                logger.info(f"Computed {self.done / self.total:.0%}: {text}.")


def break_silences(recipes: Mapping[Path, Recipe], patience: float = QUIET_SECONDS) -> None:
    """For chunks that jobs of their own compute, whose notices go only to those jobs' logs."""
    left = dict(recipes)
    while left:
        time.sleep(patience)
        before, left = len(left), {path: each for path, each in left.items() if not path.exists()}
        if len(left) == before:
            first, others = next(iter(left.values())), f", and {before - 1} more" * (before > 1)
            logger.info(
                f"Still waiting for a chunk ({first.description}){others}. "
                "A job's log names any replicate that is slow."
            )
            patience *= 2
