"""The `@kernel` decorator: Numba compilation on first use, with a cache that cannot go stale.

Numba's own cache misses an edit to a callee in another file, and is raced by workers that start
together. Here an entry is one file, named after all that its machine code depends on, written
under a lock, published by renaming and verified when read.
"""

import contextlib
import fcntl
import functools
import hashlib
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize, sigutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_constant
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.extending import models, register_model

from ecosweep.fingerprint.reach import PACKAGE, fingerprint
from ecosweep.numerics.pipeline import Pipeline

# No fast-math: it lets a loop's vector body and its scalar tail round differently.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_CHECKSUM_BYTES = 32

_stamps_at_import: dict[Path, int | None] = {}


def kernel(function: Callable[..., Any] | None = None, *, inline: bool = False) -> Any:
    """Compile a function when it is first called, from Python or from another kernel.

    A kernel may take kernels as arguments, or close over kernels and constants. With `inline`
    its body is copied into every caller.
    """
    if function is None:
        return functools.partial(kernel, inline=inline)
    return Kernel(function, _OPTIONS | {"forceinline": inline})


def cache_folder() -> Path | None:
    """Where compiled kernels are kept: the first candidate that can be written to."""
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


class Kernel(CPUDispatcher):
    """A Numba dispatcher that looks in ecosweep's cache before it compiles."""

    _depth = 0
    """How many compilations are under way, one inside another."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=Pipeline)
        self._file = Path(function.__code__.co_filename).absolute()
        self._qualname = function.__code__.co_qualname
        _watch(self._file.parent)
        _watch(Path(__file__).absolute().parent)

    @functools.cached_property
    def _callee(self) -> "Kernel":
        """The twin that other kernels call: it needs no conversions to and from Python."""
        return _Callee(self.py_func, self.targetoptions | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> types.Type:
        return _KernelType(self._callee)

    def __reduce__(self) -> Any:
        """By name, so that a cached signature refers to this kernel and not to a copy."""
        return self._qualname

    @functools.cached_property
    def identity(self) -> str | None:
        """A digest of the code, its callees and its closure; None if they cannot be known."""
        if not self._file.is_file():
            return None
        search = () if self._file.resolve().is_relative_to(PACKAGE) else sys.path
        code = fingerprint(self._file, self._qualname.partition(".")[0], search)
        closure = [_identify(cell.cell_contents) for cell in self.py_func.__closure__ or ()]
        # The fingerprint is of the files as they are now, and the code as it was imported.
        if None in closure or _edited_since_import():
            return None
        return _digest(self.__module__, self._qualname, code, closure, self.targetoptions)

    def compile(self, sig: Any) -> Any:
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        with global_compiler_lock:
            if arguments not in self.overloads:
                entry = self._entry(arguments)
                with _locked(entry):
                    if not (entry and self._load(entry)):
                        self._compile(sig)
                        if entry:
                            _save(entry, self.overloads[arguments])
            return self.overloads[arguments].entry_point

    def _entry(self, arguments: tuple[types.Type, ...]) -> Path | None:
        signature = [_identify(argument) for argument in arguments]
        if self.identity is None or None in signature or not (folder := cache_folder()):
            return None
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        machine = self.targetctx.codegen().magic_tuple()
        key = _digest(self.identity, signature, versions, machine, numba.config.BOUNDSCHECK)
        return folder / f"{self.__name__}-{key}"

    def _load(self, entry: Path) -> bool:
        try:
            content = entry.read_bytes()
        except OSError:
            return False
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return False
        # Finished code needs only the runtime, not the half second of a full `refresh`.
        rtsys.initialize(self.targetctx)
        result = compiler.CompileResult._rebuild(self.targetctx, *pickle.loads(payload))
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.add_overload(result)
        return True

    def _compile(self, sig: Any) -> None:
        if not Kernel._depth:
            logging.getLogger("ecosweep").info(
                "Compiling %s.%s (first use only)", self._file.stem, self.__name__
            )
        # Symbols are named after the function, and closures cached by two processes could clash.
        if self.py_func.__closure__ and self.identity:
            self.py_func.__qualname__ = f"{self._qualname}_{self.identity}"
        Kernel._depth += 1
        try:
            super().compile(sig)
        finally:
            Kernel._depth -= 1


class _Callee(Kernel):
    @property
    def _callee(self) -> Kernel:
        return self

    def __reduce__(self) -> Any:
        return getattr, (getattr(sys.modules[self.__module__], self._qualname), "_callee")


class _KernelType(types.Dispatcher):
    """A kernel as a value. The type says which, so the value need not hold an address."""


register_model(_KernelType)(models.OpaqueModel)


@lower_constant(_KernelType)
def _kernel_constant(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return context.get_dummy_value()


def _identify(value: Any) -> str | None:
    """Text for a constant or an argument's type that means the same in every process."""
    match value:
        case Kernel():
            return value.identity
        case _KernelType():
            found = value.dispatcher
            return found.identity if "<locals>" not in found._qualname else None
        case tuple() | types.BaseTuple():
            parts = [_identify(part) for part in value]
            kind = getattr(value, "instance_class", type(value))
            return None if None in parts else repr((kind, getattr(kind, "_fields", ()), parts))
        case types.Type():
            return None if " at 0x" in str(value) else str(value)
        case None | int() | float() | str():
            return repr(value)
    return None


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _stamp(file: Path) -> int | None:
    try:
        return file.stat().st_mtime_ns
    except OSError:
        return None


@functools.cache
def _watch(folder: Path) -> None:
    _stamps_at_import.update({file: _stamp(file) for file in folder.glob("*.py")})


def _edited_since_import() -> bool:
    return any(_stamp(file) != stamp for file, stamp in list(_stamps_at_import.items()))


@contextlib.contextmanager
def _locked(entry: Path | None) -> Iterator[None]:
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


def _save(entry: Path, result: compiler.CompileResult) -> None:
    if result.lifted or result.library.has_dynamic_globals:
        return  # It holds addresses that are valid in this process only.
    payload = serialize.dumps(result._reduce())
    draft = entry.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(entry)
    except OSError:
        _remove(draft)


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()
