"""What came of repeating stored replicates. Without it, they are simply repeated again."""

from __future__ import annotations

import json
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from ecosweep.sweep.store.publish import staged
from ecosweep.sweep.store.trace import Trace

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
    suspect: tuple[str, int] | None = None
    """The key and the replicate that differed, with which the next review begins."""


class Ledger:
    """The latest review of each chunk of one version of one model."""

    def __init__(self, store: Path, family: str) -> None:
        self.path = store / ".reviews" / f"{family}.json"

    def read(self) -> list[Review]:
        try:
            return [
                Review(**entry | {"trace": Trace.from_json(entry["trace"])})
                for entry in json.loads(self.path.read_bytes())
            ]
        except (OSError, ValueError, TypeError, KeyError):
            return []

    @classmethod
    def refuted(cls, store: Path) -> set[str]:
        """Among all models."""
        ledgers = (cls(store, path.stem) for path in cls(store, "").path.parent.glob("*.json"))
        reviews = (review for ledger in ledgers for review in ledger.read())
        return {chunk for each in reviews if each.verdict == "refuted" for chunk in each.chunks}

    def add(self, review: Review) -> None:
        with _WRITING, staged(self.path) as draft:
            renewed = set(review.chunks)
            kept = [
                replace(old, chunks=[chunk for chunk in old.chunks if chunk not in renewed])
                for old in self.read()
            ]
            reviews = [each for each in [*kept, review] if each.chunks]
            entries = [vars(r) | {"trace": r.trace and r.trace.to_json()} for r in reviews]
            draft.write_text(json.dumps(entries))
