"""The paths that some strings may stand for."""

import contextlib
import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ecosweep import open_files
from ecosweep.fingerprint.reach import reach
from ecosweep.fingerprint.statements import EVERYTHING

COMPILED_FORMATS = (
    *(".nc", ".nc4", ".cdf", ".h5", ".hdf", ".hdf5", ".he5", ".grib", ".grib2"),
    *(".tif", ".tiff", ".shp", ".gpkg", ".gdb"),
    *(".parquet", ".feather", ".arrow", ".duckdb", ".rds", ".RData"),
)
_COMPANIONS = {".shp": (".dbf", ".shx", ".prj")}
_LOOKS_LIKE_A_FILE = re.compile(r"[^\0\n]*(\.[A-Za-z]\w*|/[^\0\n/]+)")
_QUOTED = re.compile(r"""(?<=")[^"\n]+(?=")|(?<=')[^'\n]+(?=')""")
_PLACEHOLDER = re.compile(r"\{[^{}]*\}|%[\d.]*[sdfg]")
_LONGEST_SCRIPT = 200_000
_LONGEST_NAME = 1000


def words(text: str) -> set[str]:
    """Of a script or a command: each bare word, and each quoted phrase."""
    return {*_QUOTED.findall(text), *re.findall(r"[\w./~+-]+", text)}


def folders_among(names: Iterable[str], bases: Iterable[str]) -> list[str]:
    """The `bases`, and the folders up to two steps from them that `names` lead to."""
    steps = {name for name in names if 0 < len(name) < _LONGEST_NAME and name.strip("/.")}
    found = latest = set(bases)
    for _ in range(2):
        paths = (os.path.join(base, os.path.expanduser(step)) for base in latest for step in steps)
        latest = set(filter(os.path.isdir, paths)) - found
        found = found | latest
    return sorted(found)


def paths_among(names: Iterable[str], folders: Collection[str]) -> Iterator[str]:
    """Where each name that looks like a file's may lead. Most lead to nothing."""
    for name in names:
        if len(name) < _LONGEST_NAME and _LOOKS_LIKE_A_FILE.fullmatch(name):
            for form in {os.path.expanduser(name), name.lstrip("/")}:  # As in folder + "/x.nc".
                yield from (os.path.join(folder, form) for folder in folders)


def patterns_among(names: Iterable[str], folders: Collection[str]) -> Iterator[str]:
    """A glob for each name that is made as the model runs, in a format that Python cannot read."""
    for name in names:
        if name.endswith(COMPILED_FORMATS) and len(name) < _LONGEST_NAME:
            pattern = _PLACEHOLDER.sub("*", name)
            pattern = (
                f"*{pattern}" if pattern.startswith(("_", ".")) and "/" not in name else pattern
            )
            if "*" in pattern:
                for form in {pattern, pattern.removeprefix("*/")}:
                    yield from (os.path.join(glob.escape(folder), form) for folder in folders)


def companions(path: str) -> list[str]:
    """The files that are read along with one."""
    stem, suffix = os.path.splitext(path)
    return [stem + other for other in _COMPANIONS.get(suffix, ())]


def script_text(path: str) -> str:
    """Without lines of comment. Nothing if it is too long for a script, or is no text."""
    with contextlib.suppress(OSError):
        if os.path.getsize(path) <= _LONGEST_SCRIPT:
            content = open_files.read_whole(Path(path))
            text = "" if b"\0" in content else content.decode(errors="replace")
            return re.sub(r"(?m)^\s*#(?!include|!).*", "", text)
    return ""


def imported_by(script: str, folders: Collection[str]) -> list[str]:
    """The local modules that a Python script leads to."""
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        if script.endswith(".py"):
            found = set(map(str, reach(Path(script), EVERYTHING, list(folders)).users))
            # The part under `__main__` may import too.
            named = re.findall(r"(?m)^\s*(?:from|import)\s+([\w.]+)", script_text(script))
            return [*found, *(path for name in named for path in module_files(name, folders))]
    return []


def module_files(name: str, folders: Collection[str]) -> list[str]:
    ends = (".py", "/__init__.py", "/__main__.py")
    paths = (os.path.join(f, name.replace(".", "/")) + end for f in folders for end in ends)
    return list(filter(os.path.isfile, paths))
