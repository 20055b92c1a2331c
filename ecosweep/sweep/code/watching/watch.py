"""Gathers the trace of a user's model, from its import on."""

import contextlib
import importlib.util
import json
import os
import socket
import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from types import ModuleType
from typing import Any

from ecosweep.fingerprint.statements import parse
from ecosweep.sweep.code.loading import ModelRef, not_as_planned
from ecosweep.sweep.code.processor import processor
from ecosweep.sweep.code.source import Source
from ecosweep.sweep.code.watching import hooks, lookups
from ecosweep.sweep.code.watching.files import Files
from ecosweep.sweep.code.watching.guesses import Guesses
from ecosweep.sweep.code.watching.modules import Modules
from ecosweep.sweep.store.inputs import Input, source_state
from ecosweep.sweep.store.trace import Trace


class Watch:
    """There can be one in a process, which it then listens to for good."""

    def __init__(
        self,
        ref: ModelRef,
        source: Source,
        scratch: str,
        off_the_clock: Callable[[], AbstractContextManager[Any]],
    ) -> None:
        assert ref.file is not None
        self.ref, self.source, self.folder = ref, source, str(ref.file.parent)
        self.files = Files(scratch, off_the_clock)
        self.modules = Modules(source, self.files)
        self.guesses = Guesses(self.files, [str(file.parent) for file in source.reach.users])
        self._edited = False
        self._asked: dict[str, set[str]] = {}
        """The environment variables that each line of code has asked for."""
        self._lock = threading.RLock()
        # A forked child inherits the hooks, and tells of what it hears through this file.
        self._pid, self._journal = os.getpid(), Path(scratch, "journal")
        self._journal.touch()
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
                self.hear("exists", os.path.join(self.folder, f"{name}.py"))

    def guess(self, strings: Iterable[str]) -> None:
        """Strings of the code or of a cell, which may name files that are opened out of sight."""
        with hooks.deaf, self._lock:
            self.guesses.from_strings(strings)

    def hear(self, act: str, *about: str) -> None:
        with self._lock:
            if os.getpid() != self._pid:
                whole = act not in ("getenv", "compile", "opaque")
                about = (os.path.abspath(about[0]), *about[1:]) if whole else about
                with self._journal.open("a") as journal:
                    journal.write(json.dumps([act, *about]) + "\n")
                return
            if act in ("read", "write", "mention"):
                self.guesses.seen_in_use(about[0])
            self._take_in(act, about)

    def catch_up(self) -> tuple[set[Input], set[Input]]:
        """Between replicates: take in what there are no events for, and `Files.settle`."""
        if self._edited:
            raise not_as_planned(self.ref)
        with hooks.deaf, self._lock:
            if self._journal.stat().st_size:
                told = self._journal.read_text().splitlines()
                self._journal.write_text("")
                for line in dict.fromkeys(told):
                    with contextlib.suppress(ValueError):  # The child was ended in mid-line.
                        self.hear(*json.loads(line))
            self.modules.catch_up()
            self.guesses.from_patterns()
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
                # A line that asks for every variable is only copying them for a child.
                variables=frozenset().union(
                    *(names for names in self._asked.values() if not names >= os.environ.keys())
                ),
                libraries=dict(self.modules.libraries),
                caveats=frozenset(self.guesses.caveats),
            )

    def _lose_sight(self) -> None:
        if not self.modules.opaque:
            with hooks.deaf:
                self.hear("opaque")

    def _take_in(self, act: str, about: tuple[str, ...]) -> None:
        match act, *about:
            case "read", name:
                with contextlib.suppress(ValueError):
                    name = importlib.util.source_from_cache(name)
                self.files.meet("file", name)
            case "write", name:
                self.files.write(name)
            case "make", name if not os.path.lexists(name):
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
            case "getenv", name, line:
                self._asked.setdefault(line, set()).add(name)
            case "compile", text:
                self.modules.compiled(text)
            case "ran", file, state:
                self.modules.ran(file, state)
            case ("opaque",):
                self.modules.opaque = True
