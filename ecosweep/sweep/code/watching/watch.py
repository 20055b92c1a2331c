"""Gathers the trace of a user's model, from its import on."""

import contextlib
import importlib.util
import os
import socket
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from types import ModuleType
from typing import Any

from ecosweep.fingerprint.statements import parse
from ecosweep.sweep.code.loading import ModelRef, not_as_planned
from ecosweep.sweep.code.processor import processor
from ecosweep.sweep.code.source import FILE_TIMES, Source
from ecosweep.sweep.code.user_code import archive_of, local_folders
from ecosweep.sweep.code.watching import hooks, lookups
from ecosweep.sweep.code.watching.files import Files
from ecosweep.sweep.code.watching.guesses import Guesses
from ecosweep.sweep.code.watching.journal import Act, Journal
from ecosweep.sweep.code.watching.modules import Modules
from ecosweep.sweep.store.inputs import Input, source_state
from ecosweep.sweep.store.trace import Trace
from ecosweep.sweep.store.values import entries


class Watch:
    """There can be one in a process, which it then listens to for good."""

    def __init__(
        self,
        ref: ModelRef,
        source: Source,
        scratch: str,
        journal: Journal,
        off_the_clock: Callable[[], AbstractContextManager[Any]],
    ) -> None:
        assert ref.file is not None
        self.ref, self.source, self.folder = ref, source, str(ref.file.parent)
        self.files = Files(scratch, off_the_clock)
        self.modules = Modules(source, self.files)
        self.guesses = Guesses(
            self.files,
            [str(file.parent) for file in source.reach.users],
            source.mentions("parquet"),
        )
        self.writes = 0
        """How often it has opened a file to write, or started a program."""
        self._uses_times = any(map(source.mentions, FILE_TIMES))
        self._uses_sizes = source.mentions("st_size")
        self._edited = False
        self._variables: set[str] = set()
        self._lock = threading.RLock()
        self._pid, self._journal = os.getpid(), journal
        os.register_at_fork(after_in_child=lambda: setattr(self, "_lock", threading.RLock()))
        hooks.install(self.hear)

    def ran(self, module: ModuleType, file: Path, text: bytes) -> None:
        """A local module has been imported."""
        with hooks.deaf:
            self.hear("ran", str(file), source_state(text, file))
            planned = self.source.reach.modules.get(file)
            self._edited |= planned is not None and parse(text, file) != planned
        if planned is not None:
            lookups.wire(module, self.source.unreached(file), self._lose_sight)

    def not_found(self, name: str) -> None:
        """An import has failed, which a new file could change."""
        if hooks.imported_by_user():
            with hooks.deaf:
                for entry in {self.folder, *local_folders()}:
                    if archive := archive_of(Path(entry)):
                        self.hear("read", str(archive))
                        continue
                    for file in (f"{name}.py", f"{name}/__init__.py"):
                        self.hear("exists", os.path.join(entry, file))
                    for path in (Path(entry), *Path(entry).parents):
                        if not os.path.exists(path):  # It may become a zip file.
                            self.hear("read", str(path))

    def guess(self, strings: Iterable[str]) -> None:
        """Strings of the code or of a cell, which may name files that are opened out of sight."""
        with hooks.deaf:
            self.hear("guess", *strings)

    def hear(self, *act: str) -> None:
        with self._lock:
            self._journal.note(act)
            if os.getpid() == self._pid:
                self._take_in(act)

    def catch_up(self, inherited: Iterable[Act]) -> tuple[set[Input], set[Input]]:
        """Between replicates: take in what others have heard, or no one has, and `Files.settle`."""
        if self._edited:
            raise not_as_planned(self.ref)
        with hooks.deaf, self._lock:
            for act in [*inherited, *self._journal.take()]:
                with contextlib.suppress(OSError, ValueError):
                    self._take_in(act)
            self.modules.catch_up()
            self.guesses.catch_up()
            return self.files.settle()

    def trace(self) -> Trace:
        with hooks.deaf, self._lock:
            return Trace(
                code=self.ref.exact,
                folder=self.folder,
                host=socket.gethostname(),
                processor=processor(),
                inputs=self.files.inputs | self.modules.inputs,
                written=self.files.outputs,
                placed=self.files.placed,
                variables=frozenset({"*"} if "*" in self._variables else self._variables),
                libraries=dict(self.modules.libraries),
                caveats=frozenset(self.guesses.caveats),
            )

    def _lose_sight(self) -> None:
        if not self.modules.opaque:
            with hooks.deaf:
                self.hear("opaque")

    def _measured(self, name: str, words: Sequence[str]) -> None:
        """Note a file's size, and its time unless the code shows that it wants only the size."""
        uses_time = self._uses_times or any(word.startswith(FILE_TIMES) for word in words)
        uses_size = self._uses_sizes or "getsize" in words or "st_size" in words
        if os.path.isdir(name):
            self.files.meet("time" if uses_time else "exists", name)
            return
        self.files.meet("size", name)
        if uses_time or not uses_size:
            self.files.meet("time", name)

    def _take_in(self, act: Act) -> None:
        self.writes += act[0] in ("write", "start")
        if act[0] in ("read", "write", "mention"):
            self.guesses.seen_in_use(act[1])
        match act:
            case "guess", *strings:
                self.guesses.from_strings(strings)
            case "read", name:
                with contextlib.suppress(ValueError):
                    name = importlib.util.source_from_cache(name)
                self.files.meet("file", name)
                self.guesses.from_settings(name)
                if self._uses_times and not name.endswith(".py"):  # As by `os.fstat`.
                    self.files.meet("time", name)
            case "text", name:
                self.files.meet("text", name)
            case "stat", name, *words:
                self._measured(name, words)
            case "scan", folder, *words if words or self._uses_sizes or self._uses_times:
                for path in entries(Path(folder)):
                    self._measured(str(path), words)
            case "test", name:
                self.files.meet("exists", name)
            case "write", name:
                self.files.write(name)
            case "make", name:
                self.files.write(name, folder=True)
            case "mention", name if not name.endswith(".py"):
                self.guesses.from_path(name)
            case "exists", name if not os.path.isdir(name):
                self.files.meet("exists", name)
            case "names", name:
                self.files.meet("names", name)
            case "glob", name:
                self.files.meet("glob", name)
            case "start", folder, *command:
                self.guesses.from_command(folder, command)
            case "inspect", name:
                self.files.inspect(name)
            case "link", name:
                self.guesses.from_library(name)
            case "getenv", name:
                self._variables.add(name)
            case "compile", text:
                self.modules.compiled(text)
            case "ran", file, state:
                self.modules.ran(file, state)
            case ("opaque",):
                self.modules.opaque = True
