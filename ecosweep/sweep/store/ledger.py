"""What came of repeating stored replicates. Without it, they are simply repeated again."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import json
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from ecosweep import disk
from ecosweep.sweep.store.publish import explained, staged
from ecosweep.sweep.store.trace import Trace

BATCHING = "batching"
"""The `changes` of a refutation that puts a difference down to batched solves."""
_WRITING = threading.Lock()


@dataclass(frozen=True)
class Review:
    verdict: Literal["sound", "doubted", "refuted"]
    """Doubted chunks are stored but go into no cube. Refuted ones count as missing."""
    chunks: list[str]
    """By their checksums."""
    circumstances: Mapping[str, str] = field(default_factory=dict)
    """The verdict stands only while these do."""
    trace: Trace | None = None
    """Of the repeating, which counts towards the chunks' own."""
    scope: list[str] | None = None
    """The keys of the cells that it speaks for, unless those are all that the chunks have."""
    changes: str = ""
    """What called for it, and so calls for a review of the other cells too."""
    suspect: tuple[str, int] | None = None
    """The key and the replicate that differed, with which the next review begins."""

    def leaves_out(self, cells: Iterable[str]) -> list[str]:
        return [key for key in cells if key not in self._scope] if self.scope else []

    @functools.cached_property
    def _scope(self) -> frozenset[str]:
        return frozenset(self.scope or ())

    def widened(self, earlier: Review) -> Review:
        """With what another sweep's review of other cells found, if nothing has changed since."""
        same = all(
            earlier.circumstances.get(n, now) == now for n, now in self.circumstances.items()
        )
        if not (same and earlier.scope and self.trace and earlier.trace):
            return self
        moved = earlier.trace.moved(self.trace.folder, ())
        return replace(
            self,
            circumstances={**earlier.circumstances, **self.circumstances},
            trace=self.trace.joined([moved]),
            scope=self.scope and sorted({*self.scope, *earlier.scope}),
        )


class Ledger:
    """The latest review of each chunk of one version of one model."""

    def __init__(self, store: Path, family: str) -> None:
        self.path = store / ".reviews" / f"{family}.json"

    def read(self) -> list[Review]:
        try:
            return [
                Review(**entry | {"trace": Trace.from_json(entry["trace"])})
                for entry in json.loads(disk.read(self.path))
            ]
        except (OSError, ValueError, TypeError, KeyError):
            return []

    @classmethod
    def distrusted(cls, store: Path) -> set[str]:
        """Among all models, the chunks in which a repeated replicate has differed."""
        ledgers = (cls(store, path.stem) for path in cls(store, "").path.parent.glob("*.json"))
        reviews = (review for ledger in ledgers for review in ledger.read())
        return {c for r in reviews if r.verdict == "refuted" or r.suspect for c in r.chunks}

    def add(self, review: Review) -> None:
        """It replaces earlier reviews of its chunks, but for a refutation, which is final."""
        with self._locked(), staged(self.path) as draft:
            earlier = self.read()
            final = {chunk for old in earlier if old.verdict == "refuted" for chunk in old.chunks}
            renewed = set(review.chunks) - final
            for old in earlier:
                review = review if renewed.isdisjoint(old.chunks) else review.widened(old)
            reviews = [replace(old, chunks=sorted(set(old.chunks) - renewed)) for old in earlier]
            reviews.append(replace(review, chunks=sorted(renewed)))
            entries = [
                vars(r) | {"trace": r.trace and r.trace.to_json()} for r in reviews if r.chunks
            ]
            draft.write_text(json.dumps(entries))

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with _WRITING, explained(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.with_name("lock").open("a") as lock:
                with contextlib.suppress(OSError):  # Some shared file systems have no locks.
                    fcntl.flock(lock, fcntl.LOCK_EX)
                yield
