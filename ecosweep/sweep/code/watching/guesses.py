"""What compiled code and child processes may open, guessed from the names in sight."""

import fnmatch
import glob
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from ecosweep.sweep.code.source import SEEDING
from ecosweep.sweep.code.watching import names
from ecosweep.sweep.code.watching.files import Files
from ecosweep.sweep.store.values import files_under

_MOST_FILES, _MOST_BYTES = 10_000, 10**9
_MAPS = "/proc/self/maps"
_SETTINGS = (".json", ".yaml", ".yml", ".toml", ".ini", ".cfg", ".txt", ".csv")


class Guesses:
    def __init__(self, files: Files, folders: Sequence[str], reads_parquet: bool) -> None:
        """`folders` are those of the model's code."""
        self.files, self._reads_parquet = files, reads_parquet
        self.caveats: set[str] = set()
        self.seeds = False
        """Whether a child's script may set a seed."""
        self._homes = (*folders, files.start, tempfile.gettempdir())
        self._folders = sorted({"", *folders})
        self._strings: set[str] = set()
        self._patterns: set[str] = set()
        self._in_use: set[str] = set()
        self._scripts: dict[str, str] = {}
        self._handed: set[str] = set()
        self._datasets: set[str] = set()
        self._settings: set[str] = set()
        self._linked = False

    def from_strings(self, strings: Iterable[str]) -> None:
        """Those of the code, or of a cell's parameters."""
        if not (new := set(strings) - self._strings):
            return
        self._strings |= new
        before, self._folders = self._folders, names.folders_among(new, self._folders)
        new = new if self._folders == before else self._strings
        if self._reads_parquet:
            self._datasets.update(set(self._folders) - set(before))
        self._patterns.update(names.patterns_among(new, self._folders))
        for path in names.paths_among(new, self._folders):
            if os.path.exists(path) and not path.endswith(".py"):
                self.from_path(os.path.abspath(path))

    def from_path(self, path: str) -> None:
        if path.endswith(names.COMPILED_FORMATS) and os.path.isdir(path):
            self._from_folder(path)
        elif self._reads_parquet and os.path.isdir(path):
            self._datasets.add(path)
        for each in (path, *names.companions(path)):
            self.files.mention(each)

    def from_settings(self, path: str) -> None:
        """A small file that Python has read may name others, which it cannot read."""
        if path.endswith(_SETTINGS) and path not in self._settings:
            self._settings.add(path)
            if self.files.is_data(whole := os.path.abspath(path)):
                words = names.words(names.script_text(whole))
                compiled = (word for word in words if word.endswith(names.COMPILED_FORMATS))
                self._patterns.update(
                    map(
                        glob.escape,
                        names.paths_among(compiled, [*self._folders, os.path.dirname(whole)]),
                    )
                )

    def from_library(self, path: str) -> None:
        self.from_path(path)
        self._linked = True

    def from_command(self, folder: str, command: Sequence[str]) -> None:
        """A child's program, the files among its arguments, and the files that those name."""
        line = " ".join(command)
        paths = [
            os.path.join(folder, w) for w in {*command, *names.words(line)} if re.search(r"\w", w)
        ]
        paths += filter(None, map(shutil.which, {command[0], *command[-1].split()[:1]}))
        for module in re.findall(r"(?:-m|import|from) +([\w.]+)", line):
            paths += names.module_files(module, [folder])
        for path in paths:
            if os.path.isdir(path):
                self._from_folder(path)
            self._from_script(path, folder)

    def seen_in_use(self, path: str) -> None:
        if path.endswith(names.COMPILED_FORMATS):
            self._in_use.add(os.path.basename(path))

    def catch_up(self) -> None:
        """Where no file that fits a pattern has been seen in use, any of them may be."""
        for pattern in self._patterns:
            if not fnmatch.filter(self._in_use, os.path.basename(pattern)):
                for path in glob.glob(pattern):
                    self.from_path(os.path.abspath(path))
        for folder in self._datasets:
            parts = {path.name for path in Path(folder).glob("*.parquet")}
            if (parts or any(Path(folder).glob("*=*"))) and parts.isdisjoint(self._in_use):
                self._from_folder(os.path.abspath(folder))
        if self._linked and os.path.isfile(_MAPS):  # One shared library brings others.
            for path in set(re.findall(r"(?m) (/.*\.so[.\d]*)$", Path(_MAPS).read_text())):
                self.files.mention(path)
        self._patterns.clear()
        self._datasets.clear()
        self._linked = False

    def _from_folder(self, folder: str) -> None:
        """Any file in it may be read. That says little if the whole study is in it."""
        whole, files = os.path.abspath(folder), self.files
        if whole in self._handed or whole in files.keyed or whole in files.written:
            return
        self._handed.add(whole)
        if any(Path(home).is_relative_to(whole) for home in self._homes):
            return
        if files.is_data(f"{whole}/"):
            inside = list(islice(files_under(Path(folder)), _MOST_FILES + 1))
            if len(inside) <= _MOST_FILES and sum(map(os.path.getsize, inside)) <= _MOST_BYTES:
                files.meet("tree", folder)
            else:
                self.caveats.add(
                    f"hands on the folder {folder}, which is too large to watch unasked. If files "
                    "in it are read, name them under `depends`."
                )

    def _from_script(self, path: str, folder: str) -> None:
        self.from_path(path)
        whole = os.path.abspath(path)
        if not (os.path.isfile(path) and self.files.is_data(whole)):
            return
        # One that the model writes may name other files each time.
        if whole in self._scripts and whole not in self.files.written:
            return
        known, text = self._scripts.get(whole), names.script_text(path)
        self._scripts[whole] = text
        if text != known:
            self.seeds |= bool(SEEDING.search(text))
            words = names.words(text)
            folders = names.folders_among(words, [folder, os.path.dirname(whole)])
            for other in [*names.paths_among(words, folders), *names.imported_by(whole, folders)]:
                self._from_script(other, folder)
