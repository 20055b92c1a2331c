"""Where machine code and other slow work is kept between processes, so that it cannot go stale.

An entry is one file, named after all that it depends on, published by renaming and verified when
read.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import pickle
import re
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from ecosweep import limits

Value = TypeVar("Value")
_CHECKSUM_BYTES = 32
_OURS = re.compile(r"\w+-[0-9a-f]{32}(\.[0-9a-f]{32})?")

off_the_clock: Callable[[], contextlib.AbstractContextManager[Any]] = contextlib.nullcontext
"""Compiling is done within this. Whoever times a model puts their own here."""

_stamps_at_import: dict[Path, int | None] = {}


def cache_folder() -> Path | None:
    """The first candidate that can be written to."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = Path(os.environ.get("ECOSWEEP_CACHE_DIR") or Path(home, "ecosweep"))
    with contextlib.suppress(OSError):
        return _writable(chosen)
    with contextlib.suppress(OSError):
        spare = _writable(Path(tempfile.gettempdir(), f"ecosweep-kernels-{os.getuid()}"))
        # Entries are code, and anyone could have made a folder of this name.
        status = spare.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return spare
    return None


def _writable(folder: Path) -> Path:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


def digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def kept(name: str, make: Callable[[], Value], *sources: Any) -> Value:
    """What `make` gives, which must depend on nothing but the `sources`."""
    entry = (folder := cache_folder()) and folder / f"{name}-{digest(*sources)}"
    if payload := read(entry):
        return pickle.loads(payload)
    value = make()
    if entry:
        write(entry, pickle.dumps(value))
    return value


def read(entry: Path | None) -> bytes | None:
    try:
        content = entry.read_bytes() if entry else b""
    except OSError:
        return None
    with contextlib.suppress(OSError):
        if entry:
            os.utime(entry)  # It was last used now.
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


def write(entry: Path, payload: bytes) -> None:
    draft = entry.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(entry)
    except OSError:
        _remove(draft)
    with contextlib.suppress(OSError):
        _trim(entry.parent)


def _trim(folder: Path) -> None:
    """Delete what was used longest ago, down to the limit. The folder may hold others' files."""
    ours = []
    for found in os.scandir(folder):
        if _OURS.fullmatch(found.name):
            with contextlib.suppress(OSError):
                ours.append((found.stat().st_mtime_ns, found.stat().st_size, Path(found)))
    excess = sum(size for _, size, _ in ours) - limits.CACHE_BYTES.value
    for _, size, file in sorted(ours):
        if excess > 0:
            excess -= size
            _remove(file)


@contextlib.contextmanager
def locked(entry: Path | None) -> Iterator[None]:
    """Let one process compile while the others wait. Without locks, work is merely repeated.

    Callers lock before their callees, so no two processes can wait for each other.
    """
    with contextlib.ExitStack() as stack:
        if entry and not entry.exists():
            with contextlib.suppress(OSError):
                fcntl.flock(
                    stack.enter_context(entry.with_suffix(".lock").open("a")), fcntl.LOCK_EX
                )
                stack.callback(_remove, entry.with_suffix(".lock"))
        yield


@functools.cache
def watch(folder: Path) -> None:
    """To be called as the folder's code is imported."""
    _stamps_at_import.update({file: _stamp(file) for file in folder.glob("*.py")})


def edited_since_import() -> bool:
    """A fingerprint is of the files as they are now, and code runs as it was imported."""
    return any(_stamp(file) != stamp for file, stamp in list(_stamps_at_import.items()))


def _stamp(file: Path) -> int | None:
    try:
        return file.stat().st_mtime_ns
    except OSError:
        return None


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()
