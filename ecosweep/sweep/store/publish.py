"""Writes a file or folder under a hidden name, and gives it its own only once it is whole."""

import contextlib
import errno
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import psutil

from ecosweep.errors import EcosweepError, InputError

_PREFIX = ".partial-"
_ABANDONED_AFTER = 7 * 24 * 3600


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A path to write at, which replaces `path` if the block ends well."""
    with explained(path), scratch(path.parent) as folder:
        partial = folder / f"partial{path.suffix}"
        yield partial
        replace(partial, path)


@contextlib.contextmanager
def scratch(parent: Path) -> Iterator[Path]:
    """A private folder whose name says who owns it, so that one left by a kill can be cleared."""
    parent.mkdir(parents=True, exist_ok=True)
    owner = f"{_PREFIX}{socket.gethostname()}-{os.getpid()}-"
    with tempfile.TemporaryDirectory("", owner, parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns a failure to write into a message."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise EcosweepError(
                f"The disk is full: {path} cannot be written ({error.strerror}). Finished chunks "
                "are kept. Make room (`ecosweep prune` lists unused chunks) and run again."
            ) from None
        if error.errno in (errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EISDIR, errno.EEXIST):
            raise EcosweepError(f"{path} cannot be written: {error.strerror}.") from None
        raise


def replace(source: Path, path: Path) -> None:
    """Rename over a file or folder. A reader finds the old one, the new one or, briefly, none."""
    if source.is_file():
        with source.open("rb") as file:
            os.fsync(file.fileno())
        if not path.is_dir():
            source.replace(path)
            return
    with scratch(path.parent) as bin:
        while True:
            try:
                source.replace(path)
                return
            except OSError as error:
                if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                    raise
            with contextlib.suppress(FileNotFoundError):  # Another run got there first.
                path.rename(tempfile.mkdtemp(dir=bin))


def successor(path: Path) -> Path:
    """Where a whole folder waits while the one that it replaces is withdrawn."""
    return path.with_name(f".next-{path.name}")


def withdraw(path: Path) -> None:
    """Delete a folder without a moment in which part of it can be read."""
    with scratch(path.parent) as bin, contextlib.suppress(FileNotFoundError):
        path.rename(bin / "old")


def check_case(names: Iterable[str], path: Path) -> None:
    """That the disk under `path` can tell these names apart, since a cube has a folder for each."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(name.casefold(), name)) != name and _ignores_case(path):
            raise InputError(
                f'"{other}" and "{name}" differ only in case, which the disk of the results '
                "ignores. Rename one, or put the results on another disk."
            )


def _ignores_case(path: Path) -> bool:
    nearest = next(filter(os.path.isdir, [path.absolute(), *path.absolute().parents]))
    with explained(path), scratch(nearest) as folder:
        (folder / "a").touch()
        return (folder / "A").exists()


def clear_abandoned(parent: Path) -> None:
    """Remove the scratch folders of dead processes. Another host's get a week's grace."""
    for folder in parent.glob(f"{_PREFIX}*-*-*"):
        host, pid, _ = folder.name.removeprefix(_PREFIX).rsplit("-", 2)
        with contextlib.suppress(OSError, ValueError):
            if host == socket.gethostname():
                dead = not psutil.pid_exists(int(pid))
            else:
                dead = time.time() - folder.stat().st_mtime > _ABANDONED_AFTER
            if dead:
                shutil.rmtree(folder)
