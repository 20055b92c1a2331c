"""Something on disk that a model looked at, and a digest of what it saw."""

import functools
import glob
import os
import sys
from collections.abc import Container, Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from ecosweep import disk
from ecosweep.fingerprint.statements import spelled_whole
from ecosweep.sweep.store.values import (
    Stamp,
    content_digest,
    content_stamp,
    digest,
    empty_folders,
    entries,
    files_under,
)

Kind = Literal[
    "file", "installed", "tree", "exists", "names", "glob", "text", "size", "time", "empty"
]
OF_ONE_FILE = ("file", "text", "size", "time")
ABSENT = "absent"


class Written:
    """Absolute paths that a model writes. One that ends in a slash stands for all below it."""

    def __init__(self, paths: Iterable[str] = ()) -> None:
        self.paths = set(paths)

    def __contains__(self, path: object) -> bool:
        text = str(path)
        if text in self.paths:
            return True
        while text:
            if f"{text}/" in self.paths:
                return True
            text = text.rpartition("/")[0]
        return False


class Input(NamedTuple):
    """The bytes of a `file`, of an `installed` one or of a `tree`; whether a path `exists`; the
    `names` in a folder; or those that match a `glob`. Also the `text` of a file, even if it is
    Python's source; its `size`; the `time` of its last change; or the `empty` folders below one.

    The path of an installed file starts from `site-packages`, so that it is found in whichever
    environment is in use. Any other that is relative starts from the current folder.
    """

    kind: Kind
    path: str

    @property
    def whole(self) -> str:
        return os.path.abspath(self.path)

    def state(self, written: Container[object] = ()) -> str:
        """Equal wherever a model would see the same."""
        try:
            members = disk.patiently(lambda: self._members(written), Path(self.whole))
            if self.kind in ("file", "installed"):
                return file_state(members[0]) if members else ABSENT
            if self.kind in ("text", "size", "time", "empty") and not members:
                return ABSENT
            if self.kind == "text":
                return content_digest(members[0])
            if self.kind == "size":
                return str(members[0].stat().st_size)
            if self.kind == "time":
                return digest(members[0].stat().st_mtime_ns, members[0].stat().st_ctime_ns)
            if self.kind == "exists":
                return "present" if members else ABSENT
            # From the path, so that moving both changes nothing.
            names = [os.path.relpath(member, self.whole) for member in members]
            return digest(names, list(map(file_state, members)) if self.kind == "tree" else None)
        except OSError:
            return ABSENT

    def stamps(self) -> dict[str, Stamp | None]:
        """By absolute path, what changes whenever the state may have, and is quick to get."""
        by_bytes = self.kind in (*OF_ONE_FILE, "installed", "tree")
        try:
            return {str(m): content_stamp(m) if by_bytes else None for m in self._members(())}
        except OSError:
            return {}

    def _members(self, written: Container[object]) -> list[Path]:
        path = Path(self.whole)
        match self.kind:
            case "file" | "text" | "size":
                return [path] if path.is_file() else []
            case "installed":
                found = (Path(folder, self.path) for folder in sys.path)
                return [file for file in found if file.is_file()][:1]
            case "exists" | "time":
                return [path] if path.exists() else []
            case "tree":
                members = list(files_under(path))
            case "empty":
                members = list(empty_folders(path))
            case "names":
                members = entries(path)
            case "glob":
                members = sorted(map(Path, glob.glob(str(path), recursive=True)))
        return [member for member in members if member not in written]


def file_state(file: Path) -> str:
    """Python's source counts by its syntax, and anything else by its bytes."""
    if file.suffix == ".py":
        return source_state(file.read_bytes(), file)
    return content_digest(file)


@functools.lru_cache(maxsize=1024)
def source_state(source: bytes, file: Path) -> str:
    try:
        return digest(spelled_whole(source, file))
    except (SyntaxError, ValueError, RecursionError):
        return digest(source)
