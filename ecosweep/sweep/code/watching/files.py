"""The files and folders that a model has met, and which of them are of its own making."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ecosweep.fingerprint.reach import PACKAGE
from ecosweep.sweep.code.libraries import installed
from ecosweep.sweep.store.inputs import OF_ONE_FILE, Input, Kind, Written
from ecosweep.sweep.store.values import Stamp, content_digest, is_left_out

_SOFTWARE = ("bin", "sbin", "lib", "lib64", "libexec", "include", "share", "etc")
_SYSTEM = (
    *(
        os.path.join(root, name, "")
        for root in ("/", "/usr", "/usr/local", sys.prefix, sys.base_prefix)
        for name in _SOFTWARE
    ),
    *("/proc/", "/sys/", "/var/cache/", "/System/", f"{PACKAGE}/"),
    *(os.path.expanduser(f"~/{name}/") for name in (".cache/matplotlib", ".cache/fontconfig")),
)


class Files:
    def __init__(
        self, scratch: str, off_the_clock: Callable[[], AbstractContextManager[Any]]
    ) -> None:
        self.start, self.born = os.getcwd(), time.time_ns()
        self.written = Written([f"{scratch}/"])
        self.keyed = Written()
        """The `Path` parameters of the cell in hand, which its key holds already."""
        self._scratch, self._off_the_clock = scratch, off_the_clock
        self._states: dict[Input, str] = {}
        self._stamps: dict[Input, dict[str, Stamp | None]] = {}
        self._young: set[Input] = set()
        self._unborn: set[str] = set()
        self._lately: set[str] = set()
        self._given: dict[str, str] = {}
        self._inspected = False

    def is_data(self, path: str) -> bool:
        """Whether an absolute path is outside the system and its libraries."""
        if "/__pycache__" in path or (path.startswith("/dev/") and "/shm/" not in path):
            return False
        if package := installed(path):
            return package.is_users
        return not path.startswith(_SYSTEM)

    def meet(self, kind: Kind, name: str) -> None:
        """Note an input as it is now, unless it was met before."""
        path = os.path.abspath(name)
        if path in self.written or not self.is_data(path):
            return
        if kind not in ("time", "empty") and self._is_keyed(path):
            return
        if package := installed(path):
            if kind != "file":
                return
            each = Input("installed", package.path)
        else:
            follows_cwd = not os.path.isabs(name) and os.getcwd() == self.start
            each = Input(kind, os.path.normpath(name) if follows_cwd else path)
        if each not in self._states:
            here = self._anchored(each)
            self._stamps[each] = stamps = here.stamps()
            with self._off_the_clock():
                self._states[each] = here.state(self.written)
            if any(stamp and stamp[-1] > self.born for stamp in stamps.values()):
                self._young.add(each)

    def mention(self, name: str) -> None:
        """A path that may be about to be read or written, out of sight."""
        if os.path.isfile(name):
            self.meet("file", name)
        elif not os.path.lexists(name):
            self._unborn.add(os.path.abspath(name))

    def write(self, name: str, folder: bool = False) -> None:
        if (path := os.path.abspath(name)) not in self.written and self.is_data(path):
            self.written.paths.add(path + "/" * folder)
            self._lately.add(path + "/" * folder)

    def hold(self, paths: Iterable[Path]) -> None:
        given = set(map(os.path.abspath, paths))
        self.keyed = Written(f"{form}/" for p in given for form in (p, os.path.realpath(p)))
        with self._off_the_clock():
            new = given - self._given.keys()
            self._given |= {p: content_digest(Path(p)) for p in new}
        for folder in filter(os.path.isdir, new):
            self.meet("empty", folder)

    def inspect(self, name: str) -> None:
        """The model has looked at a path itself, for its name or its folder."""
        self._inspected |= name in self._given

    def settle(self) -> tuple[set[Input], set[Input]]:
        """The inputs that have changed since they were met, and those that changed just before.

        No write to them was seen, so either a child process or compiled code wrote, or someone
        else did. Whatever appears where the model had just looked is taken for its own.
        """
        for path in self._unborn:
            if os.path.exists(path):
                self.write(path, folder=os.path.isdir(path))
        self._unborn.clear()
        changed = set()
        for each, before in list(self._stamps.items()):
            here = self._anchored(each)
            now = here.stamps()
            if now and not before and each.kind in (*OF_ONE_FILE, "exists"):
                self.write(here.path)
            if here.path in self.written:
                del self._states[each], self._stamps[each]
            elif self._others(now) != self._others(before):
                # HDF5 touches a file that is merely opened for update.
                if each.kind in OF_ONE_FILE and here.state() == self._states[each]:
                    self._stamps[each] = now
                else:
                    changed.add(here)
            elif each.kind in ("tree", "names", "glob", "empty"):  # What it leaves out may grow.
                self._states[each] = here.state(self.written)
        # A temporary file's name need not be kept, and there may be millions.
        gone = {path for path in self._lately if not os.path.exists(path)}
        self.written.paths -= gone
        self._lately.clear()
        young = {self._anchored(each) for each in self._young if each in self._states}
        self._young.clear()
        return changed, young - changed

    @property
    def inputs(self) -> dict[Input, str]:
        """Whether a folder exists does not count if the model writes into it."""
        folders = {os.path.dirname(path.rstrip("/")) for path in self.written.paths}
        return {
            each: state
            for each, state in self._states.items()
            if each.kind != "exists" or self._anchored(each).path not in folders
        }

    @property
    def placed(self) -> dict[str, str]:
        """A library, too, may look for other files beside the one that it is given."""
        folders = tuple(os.path.dirname(path) + "/" for path in self._given)
        read = (each for each in self._states if each.kind == "file" and each.path[-3:] != ".py")
        beside = any(self._anchored(each).path.startswith(folders) for each in read)
        return dict(self._given) if self._inspected or beside else {}

    @property
    def outputs(self) -> frozenset[str]:
        return frozenset(self.written.paths - {f"{self._scratch}/"})

    def _is_keyed(self, path: str) -> bool:
        """Return whether a path is a `Path` parameter, or a part of the digest of one."""
        if path not in self.keyed:
            return False
        while f"{path}/" not in self.keyed.paths:
            if is_left_out(Path(path)):
                return False
            path = os.path.dirname(path)
        return True

    def _others(self, stamps: dict[str, Stamp | None]) -> dict[str, Stamp | None]:
        return {path: stamp for path, stamp in stamps.items() if path not in self.written}

    def _anchored(self, each: Input) -> Input:
        """The same, whatever folder the model has moved to since."""
        if each.kind == "installed":
            return each
        return Input(each.kind, os.path.normpath(os.path.join(self.start, each.path)))
