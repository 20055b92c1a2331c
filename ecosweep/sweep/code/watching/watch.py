"""Gathers the trace of a user's model, from its import on."""

import contextlib
import fnmatch
import glob
import importlib.util
import json
import os
import re
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from types import ModuleType
from typing import Any

from ecosweep.errors import EcosweepError
from ecosweep.fingerprint.statements import parse
from ecosweep.sweep.code import libraries
from ecosweep.sweep.code.loading import ModelRef, not_as_planned
from ecosweep.sweep.code.processor import processor
from ecosweep.sweep.code.source import SEEDING, Source
from ecosweep.sweep.code.watching import guesses, hooks, lookups
from ecosweep.sweep.code.watching.files import Files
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
        self.seeds = source.seeds
        self._error: EcosweepError | None = None
        self._opaque = source.reflects
        """Whether the source may not show every use of the local modules."""
        self._ran: dict[str, str] = {}
        self._unreached = set().union(*map(source.unreached, source.reach.users))
        self._asked: dict[str, set[str]] = {}
        """The environment variables that each line of code has asked for."""
        self._libraries: dict[str, str] = {}
        self._modules = sys.modules.keys() - source.packages - {"numpy"}
        self._packages: set[str] = set()
        self._scripts: dict[str, str] = {}
        self._heard: set[str] = set()
        self._handed: set[str] = set()
        self._caveats: set[str] = set()
        self._guessed: set[str] = set()
        self._patterns: set[str] = set()
        self._folders = ["", *{str(file.parent) for file in source.reach.users}]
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
            if planned is None:
                self.hear("opaque")
                return
            if parse(text, file) != planned:
                self._error = not_as_planned(self.ref)
        lookups.wire(module, self.source.unreached(file), self._lose_sight)

    def not_found(self, name: str) -> None:
        """An import has failed, which a new file could change."""
        if hooks.imported_by_user():
            with hooks.deaf:
                self.hear("exists", os.path.join(self.folder, f"{name}.py"))

    def guess(self, names: Iterable[str]) -> None:
        """Strings of the code or of a cell, which may name files that are opened out of sight."""
        with hooks.deaf, self._lock:
            if not (new := set(names) - self._guessed):
                return
            self._guessed |= new
            before, self._folders = self._folders, guesses.folders_among(new, self._folders)
            names = new if self._folders == sorted(before) else self._guessed
            self._patterns.update(guesses.patterns_among(names, self._folders))
            for path in guesses.paths_among(names, self._folders):
                if os.path.exists(path) and not path.endswith(".py"):
                    self._mention(os.path.abspath(path))

    def hear(self, act: str, *about: str) -> None:
        with self._lock:
            if os.getpid() != self._pid:
                whole = act not in ("getenv", "compile", "opaque")
                about = (os.path.abspath(about[0]), *about[1:]) if whole else about
                with self._journal.open("a") as journal:
                    journal.write(json.dumps([act, *about]) + "\n")
                return
            if act in ("read", "write", "mention") and about[0].endswith(guesses.COMPILED_FORMATS):
                self._heard.add(os.path.basename(about[0]))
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
                    self._mention(name)
                case "exists", name if not os.path.isdir(name):
                    self.files.meet("exists", name)
                case "names", name:
                    self.files.meet("names", name)
                case "glob", name:
                    self.files.meet("glob", name)
                case "start", folder, *command:
                    self._start(folder, command)
                case "getenv", name, line:
                    self._asked.setdefault(line, set()).add(name)
                case "compile", text:  # A formula for pandas, say, can name anything.
                    self._opaque |= not self._unreached.isdisjoint(re.findall(r"\w+", text))
                case "ran", file, state:
                    self._ran.setdefault(file, state)
                case ("opaque",):
                    self._opaque = True

    def catch_up(self) -> tuple[set[Input], set[Input]]:
        """Between replicates: take in what there are no events for, and `Files.settle`."""
        if self._error:
            raise self._error
        with hooks.deaf, self._lock:
            if self._journal.stat().st_size:
                told = self._journal.read_text().splitlines()
                self._journal.write_text("")
                for line in dict.fromkeys(told):
                    with contextlib.suppress(ValueError):  # The child was ended in mid-line.
                        self.hear(*json.loads(line))
            for name in sys.modules.keys() - self._modules:
                self._modules.add(name)
                self._note_module(name)
            self._try_patterns()
            return self.files.settle()

    def trace(self) -> Trace:
        with hooks.deaf, self._lock:
            whole = {Input("file", file): state for file, state in self._ran.items()}
            return Trace(
                code=self.ref.exact,
                folder=self.folder,
                host=socket.gethostname(),
                processor=processor(),
                inputs=self.files.inputs | (whole if self._opaque else {}),
                written=self.files.outputs,
                # A line that asks for every variable is only copying them for a child.
                variables=frozenset().union(
                    *(names for names in self._asked.values() if not names >= os.environ.keys())
                ),
                libraries=dict(self._libraries),
                caveats=frozenset(self._caveats),
            )

    def _lose_sight(self) -> None:
        if not self._opaque:
            with hooks.deaf:
                self.hear("opaque")

    def _mention(self, path: str) -> None:
        if path.endswith(guesses.COMPILED_FORMATS) and os.path.isdir(path):
            self._hand_over(path)
        for each in (path, *guesses.companions(path)):
            self.files.mention(each)

    def _start(self, folder: str, command: list[str]) -> None:
        """A child's program, the files among its arguments, and the files that those name."""
        words = {*command, *guesses.words(" ".join(command))}
        named = [os.path.join(folder, word) for word in words if word.strip("/.")]
        programs = filter(None, map(shutil.which, {command[0], *command[-1].split()[:1]}))
        modules = re.findall(r"-m ([\w.]+)", " ".join(command))
        named += [*programs, *(f for m in modules for f in guesses.module_files(m, [folder]))]
        for path in named:
            if os.path.isdir(path):
                self._hand_over(path)
            self._follow(path, folder)

    def _hand_over(self, folder: str) -> None:
        """Any file in it may be read. That says little if the whole study is in it."""
        whole = os.path.abspath(folder)
        homes = (self.folder, self.files.start, tempfile.gettempdir())
        if whole in self._handed or any(Path(home).is_relative_to(whole) for home in homes):
            return
        self._handed.add(whole)
        if whole in self.files.keyed or whole in self.files.written:
            self._handed.discard(whole)
        elif self.files.is_data(f"{whole}/") and guesses.is_modest(folder):
            self.files.meet("tree", folder)
        elif self.files.is_data(f"{whole}/"):
            self._caveats.add(
                f"hands on the folder {folder}, which is too large to watch unasked. If files in "
                "it are read, name them under `depends`."
            )

    def _follow(self, path: str, folder: str) -> None:
        self._mention(path)
        whole = os.path.abspath(path)
        if not (os.path.isfile(path) and self.files.is_data(whole)):
            return
        if whole in self._scripts and whole not in self.files.written:
            return
        # One that the model writes may name other files each time.
        known, text = self._scripts.get(whole), guesses.script_text(path)
        self._scripts[whole] = text
        if text != known:
            self.seeds |= bool(SEEDING.search(text))
            words = guesses.words(text)
            folders = guesses.folders_among(words, [folder, os.path.dirname(whole)])
            named = [*guesses.paths_among(words, folders), *guesses.imported_by(whole, folders)]
            for other in named:
                self._follow(other, folder)

    def _try_patterns(self) -> None:
        """Where no file that fits a pattern was seen in use, any of them may be."""
        for pattern in self._patterns:
            if not fnmatch.filter(self._heard, os.path.basename(pattern)):
                for path in glob.glob(pattern):
                    self._mention(os.path.abspath(path))
        self._patterns.clear()

    def _note_module(self, name: str) -> None:
        file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
        if not isinstance(file, str):
            return
        if self.files.is_data(file) and os.path.realpath(file) not in self._ran:
            self.files.meet("file", file)
        if (package := libraries.installed(file)) and package.package not in self._packages:
            self._packages.add(package.package)
            self._libraries |= {each.name: each.version for each in package.distributions}
