"""What a user's model turned out to depend on, beyond what a cell's key holds.

A key must be known before the model runs, and what the model reads is known only afterwards. So a
chunk carries the trace of the process that computed it, and counts only while that still holds.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

from ecosweep.sweep.store.inputs import Input, Kind

MOST_WRITTEN = 1000
DRAWS = "draws random numbers."
"""This is kept among a trace's caveats, but matters only to sensitivity indices."""


@dataclass(frozen=True)
class Trace:
    code: str
    """A stricter digest than the fingerprint: see `Source.exact`."""
    folder: str
    """Of the model's file, at the time."""
    host: str
    processor: str
    inputs: Mapping[Input, str] = field(default_factory=dict)
    """The state that each was in."""
    placed: Mapping[str, str] = field(default_factory=dict)
    """The digest at each `Path` parameter, if where it lies may matter too, and not only that."""
    written: frozenset[str] = frozenset()
    variables: frozenset[str] = frozenset()
    """Of the environment, or `*` for all."""
    libraries: dict[str, str] = field(default_factory=dict)
    caveats: frozenset[str] = frozenset()
    seconds: float = 0.0

    def conflicts(self, other: Trace) -> list[Input]:
        """The inputs that the two saw in different states."""
        return [each for each, seen in self.inputs.items() if other.inputs.get(each, seen) != seen]

    def joined(self, others: Iterable[Trace]) -> Trace:
        """With all that the others saw, in the same folder. Where they conflict, this one holds."""
        every = [*others, self]
        return replace(
            self,
            inputs={each: seen for trace in every for each, seen in trace.inputs.items()},
            placed={path: sha for trace in every for path, sha in trace.placed.items()},
            libraries={name: v for trace in every for name, v in trace.libraries.items()},
            seconds=sum(trace.seconds for trace in every),
            written=frozenset().union(*(trace.written for trace in every)),
            variables=frozenset().union(*(trace.variables for trace in every)),
            caveats=frozenset().union(*(trace.caveats for trace in every)),
        )

    def moved(self, folder: str, literals: Iterable[str]) -> Trace:
        """As the same model would give it from another folder. `literals` are its code's strings.

        A path may have been made from the model's own, or from none. Where that cannot be told,
        both places count, if there is anything at them.
        """
        if folder == self.folder:
            return self
        spelled_out = any(text.startswith(self.folder) for text in literals)

        def places(path: str) -> list[str]:
            if not os.path.isabs(path):
                return [path]
            inner, slash = os.path.relpath(path, self.folder), "/" * path.endswith("/")
            there = os.path.normpath(os.path.join(folder, inner)) + slash
            if not (spelled_out or inner.startswith("..")):
                return [there]
            return [each for each in (path, there) if os.path.exists(each)] or [path, there]

        return replace(
            self,
            folder=folder,
            inputs={
                Input(each.kind, path): seen
                for each, seen in self.inputs.items()
                for path in places(each.path)
            },
            placed={places(path)[-1]: sha for path, sha in self.placed.items()},
            written=frozenset(path for each in self.written for path in places(each)),
        )

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "inputs": sorted(_to_row(each, seen) for each, seen in self.inputs.items()),
            # A model may leave a file for each replicate. Logs and caches have the short names.
            "written": sorted(sorted(self.written), key=len)[:MOST_WRITTEN],
            "variables": sorted(self.variables),
            "caveats": sorted(self.caveats),
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any] | None) -> Trace | None:
        if fields is None:
            return None
        inputs = dict(_from_row(*row) for row in fields["inputs"])
        sets: dict[str, Any] = {
            key: frozenset(value) for key, value in fields.items() if key in _SETS
        }
        return cls(**(fields | sets | {"inputs": inputs}))  # type: ignore[arg-type]


_SETS = ("written", "variables", "caveats")
_LATER_KINDS = ("text", "size", "time", "empty")
"""Earlier releases do not know these. They read each as an `exists` that has changed."""


def _to_row(each: Input, seen: str) -> tuple[str, str, str]:
    if each.kind in _LATER_KINDS:
        return "exists", each.path, f"{each.kind}:{seen}"
    return each.kind, each.path, seen


def _from_row(kind: Kind, path: str, seen: str) -> tuple[Input, str]:
    later, colon, state = seen.partition(":")
    return (Input(cast(Kind, later), path), state) if colon else (Input(kind, path), seen)
