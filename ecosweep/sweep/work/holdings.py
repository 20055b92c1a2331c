"""Which of a model's stored chunks still count, and which of their failures still stand."""

import functools
import os
import platform
import re
import socket
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ecosweep.sweep.code import libraries
from ecosweep.sweep.code.loading import LoadedModel
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.failures import Failure
from ecosweep.sweep.store.inputs import ABSENT, OF_ONE_FILE, Input, Written
from ecosweep.sweep.store.ledger import BATCHING, Ledger, Review
from ecosweep.sweep.store.solver_revision import used_earlier_solvers
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.store.trace import Trace
from ecosweep.sweep.store.values import digest

Pair = tuple[str, int]
"""A cell's key and a replicate."""
ELSEWHERE = "the folder that it runs in"
_PASSING = re.compile(
    r"_$|(OLD)?PWD|SHLVL|SSH_|TERM|TMUX|TMP|WINDOW|XDG_|DBUS_|DISPLAY|SLURM|PBS_|LSB_|SGE_|JPY_"
)
"""Variables that differ from one shell or job to the next."""
_OF_THE_MACHINE = re.compile(r"(HOME|USER|LOGNAME|HOSTNAME|SCRATCH|(PYTHON)?PATH|\w+_NUM_THREADS)$")
"""Variables that say where a model runs. A change to one of these is only checked on a sample."""


@dataclass
class Holdings:
    chunks: list[Chunk]
    traces: dict[Chunk, Trace] = field(default_factory=dict)
    unreviewed: dict[Chunk, str] = field(default_factory=dict)
    """Those that go into no cube until some of their replicates have been repeated; with what has
    changed since that was last done, if it was."""
    outdated: dict[Chunk, str] = field(default_factory=dict)
    """Those that no longer count, with the input that has changed."""
    suspects: list[Pair] = field(default_factory=list)
    unseen: set[str] = field(default_factory=set)
    """Inputs that were read on another machine, and are not on this one."""
    written: frozenset[str] = frozenset()
    """One process may only read a cache, or name a log, that another writes."""
    reviews: dict[Chunk, Review] = field(default_factory=dict)
    """Those that still vouch for a chunk, or for some of its cells."""
    batching: bool = True
    """False once batching has changed a value. No chunk that was batched counts from then on."""

    def heed(self, keys: Container[str]) -> None:
        """These cells are wanted, so a review that left any of them out will not do."""
        for chunk, review in self.reviews.items():
            if any(key in keys for key in review.leaves_out(chunk.cells)):
                self.unreviewed[chunk] = review.changes


def holdings(sweeps: Sequence[Sweep], store: Store) -> Holdings:
    """For sweeps of one model, which agree on where each of their files lies."""
    model = sweeps[0].model
    chunks = store.chunks(store.paths(f"{model.ref.family}-"))
    if model.source is None:
        return Holdings(_unreplaced(chunks))
    reviews = {c: r for r in Ledger(store.folder, model.ref.family).read() for c in r.chunks}
    traces = {chunk: trace_of(chunk, reviews.get(chunk.checksum), model) for chunk in chunks}
    traces = {c: t for c, t in traces.items() if t is None or t.code == model.ref.exact}
    written = frozenset[str]().union(*(trace.written for trace in traces.values() if trace))
    present = Present(model, written)
    held = Holdings([], unseen=present.unseen, written=written)
    held.batching = not any(_speaks_against_batching(c, reviews.get(c.checksum)) for c in traces)
    files = {os.path.realpath(path): sha for sweep in sweeps for path, sha in sweep.files.items()}
    for chunk, trace in traces.items():
        review = reviews.get(chunk.checksum)
        if review and review.verdict == "refuted":
            continue
        if used_earlier_solvers(chunk) or (chunk.batching.used and not held.batching):
            continue
        if trace and (changed := present.first_change(trace) or _displaced(trace, files)):
            held.outdated[chunk] = changed
            continue
        if trace and review and (changed := present.changed_setup(chunk, trace, review)):
            held.outdated[chunk] = changed
            continue
        held.chunks.append(chunk)
        if trace:
            held.traces[chunk] = trace
        if review is None or review.verdict == "doubted":
            held.unreviewed[chunk] = ""
            held.suspects += [(*review.suspect,)] if review and review.suspect else []
        elif trace and (other := present.differences(trace, review)):
            held.unreviewed[chunk] = ", ".join(other)
        else:
            held.reviews[chunk] = review
    held.chunks = _unreplaced(held.chunks)
    return held


def _speaks_against_batching(chunk: Chunk, review: Review | None) -> bool:
    return chunk.batching.harmful or (review is not None and review.changes == BATCHING)


def _unreplaced(chunks: Sequence[Chunk]) -> list[Chunk]:
    """A retry copies all of the cells that it touches, which may leave nothing of its base."""
    copied: dict[str, set[str]] = defaultdict(set)
    for chunk in chunks:
        for base in chunk.bases:
            copied[base].update(chunk.cells)
    return [c for c in chunks if not copied.get(c.checksum, set()).issuperset(c.cells)]


def _displaced(trace: Trace, files: Mapping[str, str]) -> str | None:
    """Where the model took note of a file's place, the same bytes elsewhere will not do."""
    used = set(files.values())
    gone = (
        p for p, sha in trace.placed.items() if sha in used and os.path.realpath(p) not in files
    )
    return next((f"the place of {path}" for path in gone), None)


def trace_of(chunk: Chunk, review: Review | None, model: LoadedModel) -> Trace | None:
    """All that is known to bear on a chunk, as seen from where the model now lies."""
    assert model.source is not None
    assert model.ref.file is not None
    known = filter(None, [chunk.trace, review.trace if review else None])
    traces = [trace.moved(str(model.ref.file.parent), model.source.strings) for trace in known]
    return traces[0].joined(traces[1:]) if traces else None


class Present:
    """How things stand now, each looked up once."""

    def __init__(self, model: LoadedModel, written: Iterable[str]) -> None:
        assert model.ref.file is not None
        self.homes = Written([f"{model.ref.file.parent}/", f"{Path.cwd()}/"])
        self.way_home = os.path.relpath(model.ref.file.parent)
        self.written = Written(written)
        self.unseen: set[str] = set()
        self._state = functools.cache(lambda each: Input.state(each, self.written))
        self._version = functools.cache(libraries.version)

    def first_change(self, trace: Trace) -> str | None:
        for each, seen in trace.inputs.items():
            if each.whole in self.written or (now := self._state(each)) == seen:
                continue
            remote = trace.host != socket.gethostname() and each.whole not in self.homes
            if not (remote and now == ABSENT):
                return each.path
            self.unseen.add(each.path)
        return None

    def changed_setup(self, chunk: Chunk, trace: Trace, review: Review) -> str | None:
        """Name a version or a variable that differs from when a chunk was computed, if one does.

        Such a change may alter only a few values in a thousand, which a sample would miss.
        """
        then, now = chunk.versions.get("python", ""), platform.python_version()
        if then.rpartition(".")[0] not in ("", now.rpartition(".")[0]):
            return f"the version of Python ({then}, now {now})"
        for name in sorted(trace.libraries):
            then = chunk.versions.get(name, trace.libraries[name])
            if then != (now := self._workers_version(name, review)):
                return f"the version of {name} ({then}, now {now})"
        for name in sorted(trace.variables - {"*"}):
            if not (_PASSING.match(name) or _OF_THE_MACHINE.match(name)):
                now = _variable(name)
                if review.circumstances.get(f"${name}", now) != now:
                    return f"${name}"
        return None

    def _workers_version(self, name: str, review: Review) -> str:
        """Return a library's version as models see it, which need not be as this process does."""
        here = self._version(name)
        if review.trace and review.circumstances.get(name) == here:
            return review.trace.libraries.get(name, here)
        return here

    def circumstances(self, trace: Trace) -> dict[str, str]:
        """Return what a review holds for. After a change to any of it, a sample is repeated."""
        files = [each for each in trace.inputs if each.kind in OF_ONE_FILE]
        rewritten = (each for each in files if each.whole in self.written)
        return {
            **{f"${name}": _variable(name) for name in trace.variables},
            **{name: self._version(name) for name in trace.libraries},
            **{os.path.relpath(each.path): self._state(each) for each in rewritten},
            **({ELSEWHERE: self.way_home} if files else {}),
        }

    def differences(self, trace: Trace, review: Review) -> list[str]:
        now, then = self.circumstances(trace), review.circumstances
        return sorted(n for n, state in now.items() if state != then.get(n, state))


def _variable(name: str) -> str:
    if name != "*":
        return digest(os.environ.get(name))
    return digest(sorted(item for item in os.environ.items() if not _PASSING.match(item[0])))


def standing_failures(chunks: Sequence[Chunk]) -> dict[Pair, tuple[Chunk, Failure]]:
    """A value in any chunk overrules a failure, and a later attempt an earlier one."""
    attempts: dict[Pair, list[tuple[Chunk, Failure]]] = defaultdict(list)
    for chunk in chunks:
        for failure in chunk.failures:
            attempts[chunk.cells[failure.row], failure.replicate].append((chunk, failure))
    spans: dict[str, list[range]] = {key: [] for key, _ in attempts}
    for chunk in chunks if attempts else ():
        for key in spans.keys() & chunk.cells:
            spans[key].append(range(chunk.start, chunk.stop))
    return {
        (key, replicate): max(found, key=lambda each: each[1].attempt)
        for (key, replicate), found in attempts.items()
        if len(found) == sum(replicate in span for span in spans[key])
    }
