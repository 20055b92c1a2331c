"""Imports a user's file afresh and apart from all others, so that old code can never run.

Python keeps modules by name and trusts bytecode by a clock that ticks once a second. Either would
let a long-lived worker or a notebook compute with one version of a file under the fingerprint of
another, or with the `helpers.py` of another study.
"""

import contextlib
import functools
import importlib
import importlib.util
import os
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Protocol
from zipimport import zipimporter

from ecosweep.errors import Place
from ecosweep.fingerprint.reach import PACKAGE, is_local

_LOCK = threading.RLock()
_STANDARD_ARCHIVE = "python{}{}.zip".format(*sys.version_info)
_importing: list[Path] = []


class Observer(Protocol):
    def ran(self, module: ModuleType, file: Path, text: bytes) -> None: ...

    def not_found(self, name: str) -> None: ...


class UserCode:
    """A user's file and the local modules that it imports, visible only while `active`."""

    def __init__(self, file: Path, search: Sequence[str], observer: Observer | None = None) -> None:
        self.file, self.observer = file, observer
        self.search = list(dict.fromkeys([str(file.parent), *search]))
        """The folders and zip files that its local imports come from."""
        self.modules: dict[str, ModuleType] = {}
        self.sources: dict[Path, bytes] = {}
        """Each file that was executed, as it was then."""
        self._compiled: tempfile.TemporaryDirectory[str] | None = None

    def load(self) -> ModuleType:
        # Under its own name if that is free, so that pickles and spawned processes can find it.
        name = self.file.stem
        loaded = getattr(sys.modules.get(name), "__file__", None)
        taken = name in sys.stdlib_module_names or (
            name in sys.modules and not _is_users(name, loaded)
        )
        name = f"_ecosweep_{name}" if taken or not name.isidentifier() else name
        loader = _SourceLoader(name, str(self.file), self)
        spec = importlib.util.spec_from_file_location(name, self.file, loader=loader)
        assert spec is not None
        module = self.modules[name] = importlib.util.module_from_spec(spec)
        with self.active():
            if _importing:
                raise Place(str(_importing[0])).error(
                    "importing this file starts a sweep. Move the model to a file of its own, or "
                    'put the call under `if __name__ == "__main__":`.'
                )
            _importing.append(self.file)
            try:
                importlib.invalidate_caches()
                loader.exec_module(module)
            finally:
                _importing.clear()
            self.search = list(dict.fromkeys([*self.search, *local_folders()]))
        return module

    def edited(self) -> bool:
        return any(not f.is_file() or f.read_bytes() != old for f, old in self.sources.items())

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        with _LOCK, contextlib.ExitStack() as self._undo:
            path, others = sys.path[:], _remove_local_modules()
            sys.modules.update(self.modules)
            sys.path[:0] = self.search
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                sys.path[:] = path
                self.modules.update(_remove_local_modules())
                sys.modules.update(others)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """As an import hook: what Python would find, but read from source if it is local."""
        others = [finder for finder in sys.meta_path if not isinstance(finder, UserCode)]
        spec = next(filter(None, (f.find_spec(name, path, target) for f in others)), None)
        if spec and _is_users(name, spec.origin):
            assert spec.origin is not None
            if not isinstance(spec.loader, zipimporter):
                spec.loader = _SourceLoader(name, spec.origin, self)
            root = Path(spec.origin).parents[bool(spec.submodule_search_locations)]
            if path is None and str(root) not in self.search:
                self.search.append(str(root))
        if self.observer and spec is None and path is None:
            self.observer.not_found(name)
        return spec

    def executes(self, file: Path, source: bytes) -> None:
        self.sources[file] = source
        if b"numba" in source and not self.observer:  # A watched process has seen to it.
            # Numba's `cache=True` misses edits to a callee in another file: start it empty.
            from numba import config

            self._compiled = self._compiled or tempfile.TemporaryDirectory()
            self._undo.callback(setattr, config, "CACHE_DIR", config.CACHE_DIR)
            config.CACHE_DIR = self._compiled.name


class _SourceLoader(SourceFileLoader):
    def __init__(self, name: str, path: str, owner: UserCode) -> None:
        super().__init__(name, path)
        self.owner = owner

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if self.owner.observer:
            file = Path(self.path).resolve()
            self.owner.observer.ran(module, file, self.owner.sources[file])

    def get_code(self, fullname: str) -> CodeType:
        source = self.get_data(self.path)
        self.owner.executes(Path(self.path).resolve(), source)
        return self.source_to_code(source, self.path)


def local_folders() -> list[str]:
    """The entries of `sys.path` that hold someone's own code, in a folder or a zip file.

    Those that do not exist yet are included, since a failed import depends on their absence.
    """
    folders = [Path(entry).resolve() for entry in sys.path]
    return [str(each) for each in folders if is_local(each) and each.name != _STANDARD_ARCHIVE]


def archive_of(entry: Path) -> Path | None:
    """Return the zip file that an entry of `sys.path` is, or lies in."""
    return next(filter(os.path.isfile, [entry, *entry.parents]), None)


def real_folders(search: Sequence[str]) -> tuple[str, ...]:
    """Leave out the zip files. The fingerprint does not look into those: the trace has them."""
    return tuple(filter(os.path.isdir, search))


def users_traceback(error: BaseException) -> str:
    """A traceback that starts in the user's code and leaves out ecosweep's frames."""
    report = traceback.TracebackException.from_exception(error)
    hidden = (f"{PACKAGE}{os.sep}", "<frozen importlib")
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(hidden)]
    return "".join(report.format()).rstrip()


def _is_users(name: str, file: object) -> bool:
    if not isinstance(file, str) or "/site-packages/" in file or not _is_local_source(file):
        return False
    return name.partition(".")[0] not in ("__main__", "__mp_main__", PACKAGE.name)


@functools.cache
def _is_local_source(file: str) -> bool:
    return file.endswith(".py") and is_local(Path(file))


def _remove_local_modules() -> dict[str, ModuleType]:
    """Take users' modules out of `sys.modules`, with the bare folders that hold them."""
    files = {
        name: getattr(module, "__dict__", {}).get("__file__")
        for name, module in sys.modules.copy().items()
    }
    names = {name for name, file in files.items() if _is_users(name, file)}
    for name in list(names):
        while (name := name.rpartition(".")[0]) in files and files[name] is None:
            names.add(name)
    return {name: sys.modules.pop(name) for name in names}
