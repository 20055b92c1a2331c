"""Tells of what a process opens, lists, starts and asks of its environment. It cannot be undone.

Python's audit events cover what Python itself opens. The library around a compiled reader almost
always passes the path through `os.fspath` or `str` first, and so those are wrapped.
"""

import contextlib
import functools
import glob
import linecache
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from importlib.machinery import SourceFileLoader
from itertools import chain
from pathlib import Path, PurePath
from types import CodeType, FrameType
from typing import Any
from urllib.parse import unquote

from ecosweep.fingerprint.reach import PACKAGE, is_local
from ecosweep.sweep.code.libraries import installed
from ecosweep.sweep.code.watching.journal import Act

_Acts = Callable[..., Iterator[Act]]
Listener = Callable[..., None]
"""Takes the name of an act, and then what it is done to: see `Watch._take_in`."""

_OVERWRITING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL
_HOUSEKEEPING = (
    *("/importlib/metadata/", "/importlib_metadata/", "/linecache.py", "/inspect.py", "/numba/"),
    *(
        f"{PACKAGE}/{name}"
        for name in (
            "numerics/jit.py",
            "cache.py",
            "numerics/machine.py",
            "fingerprint/",
            "sweep/code/user_code",
            "sweep/code/loading",
        )
    ),
)
_PATH_LIBRARY = ("posixpath", "genericpath", "pathlib", "fnmatch", "glob", "shutil", "subprocess")
_MEASURING = {"stat", "lstat", "getsize", "getmtime", "getctime"}
_TESTING = {"exists", "lexists", "isdir", "is_dir", "islink", "is_symlink"}
_READING_LINES = ("getline", "getlines", "getsource", "getsourcelines", "findsource", "getcomments")
_RESOLVING = ("abspath", "expanduser", "realpath")
_PARTS_OF_A_PATH = (
    "name",
    "stem",
    "parts",
    "parent",
    "parents",
    "with_name",
    "with_suffix",
    "as_posix",
)
_PROMPTS = ("<stdin", "<string>", "<console>", "<input>", "<python-input", "<ipython-input")
_LONGEST_INPUT = 10_000
_fspath = os.fspath


class Deaf(threading.local):
    """Within this, a thread's acts go untold."""

    depth = 0

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *_: object) -> None:
        self.depth -= 1


deaf = Deaf()


def install(listener: Listener) -> None:
    def tell(acts: _Acts, *arguments: Any) -> None:
        if not deaf.depth:
            with deaf:
                try:
                    caller = sys._getframe(1).f_back
                    if caller and (acts is _reading_lines or not _is_housekeeping(caller)):
                        for act in acts(caller, *arguments):
                            listener(*act)
                except (OSError, TypeError, ValueError):  # The call itself will say what is wrong.
                    pass

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS:
            tell(_EVENTS[event], *arguments)

    def wrap(owner: Any, name: str, acts: _Acts, quietly: bool = True) -> None:
        found = getattr(owner, name)
        original: Any = found.fget if isinstance(found, property) else found

        @functools.wraps(original)
        def wrapper(*arguments: Any, **options: Any) -> Any:
            if options.get("dir_fd") is None:
                tell(acts, *arguments)
            with deaf if quietly else contextlib.nullcontext():
                return original(*arguments, **options)

        setattr(owner, name, property(wrapper) if isinstance(found, property) else wrapper)
        for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if original in able:
                able.add(wrapper)

    sys.addaudithook(audit)
    _distrust_bytecode()
    wrap(os, "stat", _measuring)
    wrap(os, "lstat", _measuring_link)
    for name in ("getlines", "updatecache"):
        wrap(linecache, name, _reading_lines, quietly=False)
    wrap(os, "access", _checking)
    wrap(os, "fspath", _spelling)
    wrap(PurePath, "__str__", lambda *told: chain(_spelling(*told), _inspecting(*told)))
    for name in _PARTS_OF_A_PATH:
        wrap(PurePath, name, _inspecting)
    wrap(subprocess.Popen, "communicate", _feeding, quietly=False)
    wrap(type(os.environ), "__iter__", lambda caller, _: _asking(caller, None, "*"))
    wrap(PurePath, "__fspath__", _spelling)
    wrap(type(os.environ), "__getitem__", _asking)


def _distrust_bytecode() -> None:
    """Python trusts it by a clock that ticks once a second, however the module is loaded."""
    cached = SourceFileLoader.get_code

    def get_code(self: SourceFileLoader, name: str) -> CodeType | None:
        if installed(self.path) or not is_users(self.path):
            return cached(self, name)
        return self.source_to_code(self.get_data(self.path), self.path)

    SourceFileLoader.get_code = get_code  # type: ignore[assignment, method-assign]


def imported_by_user() -> bool:
    """From an import hook: whether it is the user's code that asks."""
    frame: FrameType | None = sys._getframe(1)
    while frame and _module(frame) in ("importlib", "_frozen_importlib", PACKAGE.name):
        frame = frame.f_back
    return frame is not None and is_users(frame.f_code.co_filename)


def _is_housekeeping(frame: FrameType | None) -> bool:
    """Whether, since the user's code last ran, the way here led through an import or the like."""
    while frame and not is_users(frame.f_code.co_filename):
        if frame.f_code.co_name == "_find_and_load" or _keeps_house(frame.f_code.co_filename):
            return True
        frame = frame.f_back
    return False


@functools.cache
def _keeps_house(file: str) -> bool:
    return any(part in file for part in _HOUSEKEEPING)


@functools.cache
def is_users(file: str) -> bool:
    if file.startswith(("<", f"{PACKAGE}/")):
        return file.startswith(_PROMPTS)
    package = installed(file)
    return package.is_users if package else is_local(Path(file))


def _text(path: Any) -> str:
    return os.fsdecode(_fspath(path))


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _opening(_: FrameType, path: Any, mode: Any, flags: int) -> Iterator[Act]:
    yield "write" if flags & _OVERWRITING else "read", _text(path)


def _connecting(_: FrameType, database: Any) -> Iterator[Act]:
    path = _text(database)
    if path.startswith("file:"):
        path = unquote(path.removeprefix("file:").removeprefix("//").partition("?")[0])
    yield "mention", path


def _listing(caller: FrameType, path: Any) -> Iterator[Act]:
    if not _is_globbing(caller):
        yield "names", _text(path or ".")


def _scanning(caller: FrameType, path: Any) -> Iterator[Act]:
    """The entries that `os.scandir` gives are measured in C, out of sight."""
    yield from _listing(caller, path)
    if is_users(caller.f_code.co_filename):
        yield "scan", _text(path or "."), *_stat_fields(caller)


def _is_globbing(frame: FrameType | None) -> bool:
    """Then the pattern counts, and not all else in the folders that are searched."""
    while frame and _module(frame) in (*_PATH_LIBRARY, PACKAGE.name):
        if _module(frame) == "glob" or frame.f_code.co_name in ("glob", "rglob"):
            return True
        frame = frame.f_back
    return False


def _globbing(start: Any, pattern: Any, between: str = "") -> Iterator[Act]:
    yield "glob", os.path.join(glob.escape(_text(start or "")), between, _text(pattern))


def _starting(program: Any, words: Any, folder: Any = None) -> Iterator[Act]:
    words = [words] if isinstance(words, str | bytes | os.PathLike) else words
    yield "start", _text(folder or ""), *map(_text, filter(None, [program, *words]))


def _linking(folder: Any, target: Any) -> Iterator[Act]:
    """What a model links into its own folder counts as if it were handed to a child process."""
    yield "start", _text(folder), _text(target)


def _checking(caller: FrameType, path: Any, *_: Any) -> Iterator[Act]:
    if not _is_globbing(caller):
        yield "exists", _text(path)


def _measuring(caller: FrameType, path: Any, *_: Any) -> Iterator[Act]:
    """Tell a call of `os.stat` for a size or a time from one that only tests for existence."""
    yield from _checking(caller, path)
    yield from _measuring_link(caller, path)


def _measuring_link(caller: FrameType, path: Any, *_: Any) -> Iterator[Act]:
    asker, helpers = caller, []
    while _module(asker) in _PATH_LIBRARY and asker.f_back:
        helpers.append(asker.f_code.co_name)
        asker = asker.f_back
    by_user = is_users(asker.f_code.co_filename)
    if by_user and set(helpers) <= _MEASURING:
        yield "stat", _text(path), *helpers, *_stat_fields(asker)
    elif by_user and set(helpers) <= _MEASURING | _TESTING:
        yield "test", _text(path)
    elif set(helpers) <= _MEASURING and _module(asker) not in ("os", PACKAGE.name):
        yield "stat", _text(path), "st_size"


def _stat_fields(frame: FrameType) -> list[str]:
    return [name for name in frame.f_code.co_names if name.startswith("st_")]


def _reading_lines(caller: FrameType, path: Any, *_: Any) -> Iterator[Act]:
    """`linecache` may have the file already. Warnings and tracebacks use it too, to no effect."""
    asker, helper = caller, "getlines"
    while _module(asker) in ("linecache", "inspect") and asker.f_back:
        asker, helper = asker.f_back, asker.f_code.co_name
    name = _text(path)
    if is_users(asker.f_code.co_filename) and helper in _READING_LINES:
        yield "text", name
    elif not name.endswith(".py") and os.path.isfile(name) and not _is_housekeeping(asker):
        yield "read", name


def _spelling(caller: FrameType, path: Any) -> Iterator[Act]:
    if _module(caller) not in _PATH_LIBRARY or caller.f_code.co_name in _RESOLVING:
        yield "mention", _text(path)
    elif _module(caller) == "posixpath" and caller.f_back:
        yield from _inspecting(caller.f_back, path)


def _inspecting(caller: FrameType, path: Any, *_: Any) -> Iterator[Act]:
    if is_users(caller.f_code.co_filename):
        yield "inspect", _text(path)


def _feeding(_: FrameType, child: Any, text: Any = None, *more: Any) -> Iterator[Act]:
    if text and len(text) < _LONGEST_INPUT:
        yield "start", "", text if isinstance(text, str) else bytes(text).decode(errors="replace")


def _asking(caller: FrameType | None, _: Any, name: Any) -> Iterator[Act]:
    while caller and _module(caller) in ("os", "posixpath", "_collections_abc", "collections"):
        caller = caller.f_back
    if caller and is_users(caller.f_code.co_filename):
        yield "getenv", _text(name)


def _compiling(_: FrameType, source: Any, file: Any) -> Iterator[Act]:
    if isinstance(source, str | bytes):
        yield "compile", os.fsdecode(source)


def _changing(act: str, path: Any, folder: Any = None) -> Iterator[Act]:
    if folder in (None, -1) and not (act == "make" and os.path.lexists(path)):
        yield act, _text(path)


_EVENTS: dict[str, _Acts] = {
    "open": _opening,
    "sqlite3.connect": _connecting,
    "ctypes.dlopen": lambda _, path: _changing("link", path),
    "os.listdir": _listing,
    "os.scandir": _scanning,
    "glob.glob/2": lambda _, pattern, recursive, start, folder: _globbing(start, pattern),
    "pathlib.Path.glob": lambda _, start, pattern: _globbing(start, pattern),
    "pathlib.Path.rglob": lambda _, start, pattern: _globbing(start, pattern, "**"),
    "subprocess.Popen": lambda _, program, words, folder, env: _starting(program, words, folder),
    "os.system": lambda _, command: _starting(None, command),
    "os.exec": lambda _, program, words, env: _starting(program, words),
    "os.posix_spawn": lambda _, program, words, env: _starting(program, words),
    "os.mkdir": lambda _, path, mode, folder: _changing("make", path, folder),
    "os.remove": lambda _, path, folder: _changing("write", path, folder),
    "os.rename": lambda _, old, new, start, folder: _changing("write", new, folder),
    "os.symlink": lambda _, target, link, folder: _linking(os.path.dirname(link), target),
    "os.link": lambda _, target, link, start, folder: _linking("", target),
    "compile": _compiling,
}
