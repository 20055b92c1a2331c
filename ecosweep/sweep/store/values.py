"""Parameter values as identities in the store, and as labels in a cube."""

import contextlib
import datetime
import enum
import functools
import hashlib
import json
import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecosweep import disk, open_files
from ecosweep.errors import Place
from ecosweep.inputs.given import Given

Stamp = tuple[int, int, int, int]
_TICK_SECONDS = 3
_LITTER = ("__pycache__", "Thumbs.db")
_OF_A_STORE = re.compile(r"-[0-9a-f]{10}-.*\.zarr\.zip|^\.verified\.json$|^\.reviews$")
_HIDDEN = re.compile(r"\.(?!z(array|attrs|group|metadata)$)|~\$")


def digest(*parts: object) -> str:
    """128 bits that stand for some text, numbers and containers of those."""
    return hashlib.blake2b(ascii(parts).encode(), digest_size=16).hexdigest()


def file_digest(path: Path) -> str:
    def read() -> str:
        with open_files.reading(path) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    return disk.patiently(read, path)


def content_digest(path: Path) -> str:
    """Of a file's bytes, or of the names and bytes of all in a folder.

    The log of an SQLite database counts as a part of it.
    """
    if path.is_dir():
        return digest([(str(f.relative_to(path)), content_digest(f)) for f in files_under(path)])
    if log := _database_log(path):
        with contextlib.suppress(FileNotFoundError):  # The last connection has just closed.
            return digest(_bytes_digest(path), _bytes_digest(log))
    return _bytes_digest(path)


def _database_log(file: Path) -> Path | None:
    """Return the file in which SQLite keeps the latest commits to a database, if it has any."""
    log = Path(f"{file.resolve() if file.is_symlink() else file}-wal")
    try:
        return log if log.stat().st_size else None
    except OSError:
        return None


def _bytes_digest(path: Path) -> str:
    status = disk.patiently(path.stat, path)
    # A file that is written twice within one tick of the disk's clock keeps its stamp.
    settled = time.time() - status.st_ctime > _TICK_SECONDS
    return _remembered(path.absolute(), stamp(status)) if settled else file_digest(path)


@functools.lru_cache(maxsize=2**16)
def _remembered(path: Path, _: Stamp) -> str:
    return file_digest(path)


def stamp(status: os.stat_result) -> Stamp:
    """Changes whenever a file is written to or replaced."""
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def content_stamp(file: Path) -> Stamp:
    """Return a stamp that also changes with a commit to the log of an SQLite database."""
    inode, size, modified, changed = stamp(file.stat())
    if log := _database_log(file):
        with contextlib.suppress(FileNotFoundError):
            status = log.stat()  # Its `st_ctime` can change when the database is only read.
            return inode, size + status.st_size, modified, max(changed, status.st_mtime_ns)
    return inode, size, modified, changed


def entries(folder: Path) -> list[Path]:
    """What is in a folder, less what tools leave there: hidden files, bytecode and results."""
    return sorted(path for path in folder.iterdir() if not is_left_out(path))


def is_left_out(path: Path) -> bool:
    """Return whether the listing and the digest of a folder leave out this entry."""
    if path.name.endswith(("-wal", "-shm")) and Path(str(path)[:-4]).is_file():
        return True  # SQLite makes these even for a reader. The log counts with its database.
    return path.name in _LITTER or bool(_HIDDEN.match(path.name)) or _is_results(path)


def files_under(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Links are followed, unless they lead back up."""
    if (real := folder.resolve()) not in above:
        for path in entries(folder):
            if path.is_dir():
                yield from files_under(path, above | {real})
            elif path.is_file():
                yield path


def empty_folders(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield the empty folders below one, which its digest does not show."""
    if (real := folder.resolve()) not in above:
        for path in filter(Path.is_dir, entries(folder)):
            yield from empty_folders(path, above | {real}) if entries(path) else [path]


def _is_results(path: Path) -> bool:
    """Return whether a folder has a store of chunks, or nothing yet but an empty store."""
    store = path / "store"
    if not store.is_dir():
        return False
    names = [each.name for each in store.iterdir()]
    if not all(name.startswith(".") or ".zarr.zip" in name for name in names):
        return False
    if any(_OF_A_STORE.search(name) for name in names):
        return True
    return all(each == store or each.name.startswith(".") for each in path.iterdir())


class Identities:
    """Spells values so that equal ones read alike: `1` and `1.0`, or two files of equal bytes."""

    def __init__(self) -> None:
        self.files: dict[Path, str] = {}
        """The digest of each input file or folder that was met."""

    def __call__(self, value: Any) -> str:
        if isinstance(value, float):
            return str(int(value)) if value.is_integer() else repr(value)
        if type(value) in (int, bool, str):
            return ascii(value)
        if isinstance(value, Path):
            return self._file(value)
        if isinstance(value, Given | datetime.date):
            return f"<{value.digest if isinstance(value, Given) else value.isoformat()}>"
        if isinstance(value, list | tuple):
            return f"[{','.join(map(self, value))}]"
        if isinstance(value, Mapping):
            return f"{{{','.join(f'{self(k)}:{self(v)}' for k, v in value.items())}}}"
        return ascii(plain(value))

    def _file(self, path: Path) -> str:
        if path not in self.files:
            try:
                self.files[path] = content_digest(path)
            except OSError as error:
                raise Place(str(path)).error(f"cannot be read: {error.strerror}.") from None
        return f"<{self.files[path]}>"


def plain(value: Any, folder: Path | None = None) -> Any:
    """A value in JSON's types. A path inside `folder` is given from there."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, Path):
        return str(value.relative_to(folder) if folder and value.is_relative_to(folder) else value)
    if isinstance(value, list | tuple):
        return [plain(item, folder) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item, folder) for key, item in value.items()}
    if isinstance(value, enum.Enum):
        return plain(value.value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist()) if value.dtype.kind not in "biuf" else value.tolist()
    if isinstance(value, Given):
        return str(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    raise TypeError(f"a {type(value).__name__} is not a number, flag, text, file or list")


def anchored(value: Any, folder: Path) -> Any:
    """A value with every relative path in it starting from `folder`."""
    if type(value) in (list, tuple):
        return type(value)(anchored(item, folder) for item in value)
    if isinstance(value, dict):
        return {key: anchored(item, folder) for key, item in value.items()}
    return folder / value if isinstance(value, Path) else value


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())


def leaves(value: Any) -> Iterator[Any]:
    """The single values in one that may be a list or a mapping."""
    if isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from leaves(item)
    else:
        yield value


def as_labels(values: Sequence[Any]) -> np.ndarray:
    """Plain values as a coordinate: numbers or flags if they all are, and otherwise text."""
    kinds = {type(value) for value in values}
    if kinds <= {int, float} or kinds == {bool}:
        labels = np.array(values)
        if labels.dtype != object:
            return labels
    return np.array([v if isinstance(v, str) else json.dumps(v) for v in values], dtype=str)
