"""Notices which of a user's files some code reads."""

import contextlib
import functools
import importlib.util
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import Any

from ecosweep.fingerprint.reach import PACKAGE, is_local

_OURS = f"{PACKAGE}/"
_SETTINGS = (os.path.expanduser(f"~/{name}/") for name in (".cache", ".config", ".matplotlib"))
_NOT_DATA = (_OURS, "/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib/", "/usr/share/", *_SETTINGS)
_watching = threading.local()


@contextlib.contextmanager
def reads() -> Iterator[set[Path]]:
    """Gives a set that is filled when the block ends. It misses what compiled code opens."""
    _install()
    names: set[str] = set()
    files: set[Path] = set()
    outer, _watching.names = getattr(_watching, "names", None), names
    try:
        yield files
    finally:
        _watching.names = outer
    for name in names:
        with contextlib.suppress(ValueError):
            name = importlib.util.source_from_cache(name) if name.endswith(".pyc") else name
        file = Path(name).resolve()
        if is_local(file) and os.path.isfile(file) and not str(file).startswith(_NOT_DATA):
            files.add(file)


@functools.cache
def _install() -> None:
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (names := getattr(_watching, "names", None)) is not None:
        file, _, flags = arguments
        writing = flags & (os.O_WRONLY | os.O_RDWR)
        if not (isinstance(file, int) or writing or _by_a_librarys_import(sys._getframe(1))):
            names.add(os.fsdecode(file))


def _by_a_librarys_import(frame: FrameType | None) -> bool:
    """That happens once in a process, and so says nothing of the user's code."""
    while frame and not frame.f_code.co_filename.startswith(_OURS):
        if frame.f_code.co_name == "<module>":
            return not is_local(Path(frame.f_code.co_filename))
        frame = frame.f_back
    return False
