"""Tells how a run is going: a bar on a terminal or in a notebook, and plain lines in a log."""

import datetime
import sys
import threading
import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from ecosweep.notices import QUIET_SECONDS, counted, logger
from ecosweep.sweep.work.recipe import Recipe

LINE_SECONDS, FRAME_SECONDS = 10, 0.1


class ChunkProgress:
    """Counts chunks by their estimated cost, so that cheap ones do not promise an early end."""

    def __init__(self, recipes: Collection[Recipe]) -> None:
        timed = all(recipe.seconds for recipe in recipes)
        self._weight = lambda recipe: (timed and recipe.seconds) or recipe.pairs
        self.chunks = self.finished = 0
        self.total = self.done = 0.0
        self._began = self._told = time.monotonic()
        self._lock = threading.Lock()
        columns = (TextColumn("Computing"), BarColumn(), TaskProgressColumn(), "{task.description}")
        self._bar = Progress(
            *columns,
            console=Console(stderr=True, force_jupyter=False),
            transient=True,
            redirect_stdout=False,
            disable=not (recipes and sys.stderr.isatty()),
        )
        self._task = self._bar.add_task(f"0 of {len(recipes)} chunks")
        self._widget = _NotebookBar() if recipes and _in_notebook() else None
        self.extend(recipes)

    def extend(self, recipes: Collection[Recipe]) -> None:
        """By those of a round. Only the first is announced."""
        if recipes and not self.chunks:
            pairs = counted(sum(recipe.pairs for recipe in recipes), "replicate")
            logger.info(f"Computing {pairs} in {counted(len(recipes), 'chunk')}.")
        with self._lock:
            self.chunks += len(recipes)
            self.total += sum(map(self._weight, recipes))
            self._bar.update(self._task, total=self.total)

    def __enter__(self) -> Self:
        self._bar.start()
        if self._widget:
            self._widget.show(0, f"0 of {self.chunks} chunks")
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self._widget:
            ending = "stopped; finished chunks are kept" if error else "done"
            text = f"{self.finished} of {self.chunks} chunks, {ending}"
            self._widget.show(self.done / self.total, text)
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
            if self._widget:
                if now - self._told > FRAME_SECONDS:
                    self._told = now
                    self._widget.show(self.done / self.total, text)
            elif self._bar.disable and now - self._told > LINE_SECONDS:
                self._told = now
                logger.info(f"Computed {self.done / self.total:.0%}: {text}.")


def _in_notebook() -> bool:
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel")


class _NotebookBar:
    """Plain HTML that is replaced in place, which needs no widget extension."""

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, share: float, text: str) -> None:
        from IPython.display import display

        forms = {
            "text/html": f'<progress value="{share:.3f}"></progress> {share:.0%}: {text}',
            "text/plain": f"{share:.0%}: {text}",
        }
        if self._handle is None:
            self._handle = display(forms, raw=True, display_id=True)
        else:
            self._handle.update(forms, raw=True)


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
