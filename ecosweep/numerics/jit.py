"""The `@kernel` decorator: Numba compilation on first use, with a cache that cannot go stale.

Numba's own cache misses an edit to a callee in another file, and is raced by workers that start
together. So ours, in `cache`, takes its place.
"""

import functools
import logging
import pickle
import sys
from collections.abc import Callable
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

from ecosweep import cache
from ecosweep.cache import cache_folder
from ecosweep.fingerprint.reach import PACKAGE, fingerprint
from ecosweep.numerics.pipeline import Pipeline

# No fast-math: it lets a loop's vector body and its scalar tail round differently.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any] | None = None, *, inline: bool = False) -> Any:
    """Compile a function when it is first called, from Python or from another kernel.

    A kernel may take kernels as arguments, or close over kernels and constants. With `inline`
    its body is copied into every caller.
    """
    if function is None:
        return functools.partial(kernel, inline=inline)
    return Kernel(function, _OPTIONS | {"forceinline": inline})


class Kernel(CPUDispatcher):
    """A Numba dispatcher that looks in ecosweep's cache before it compiles."""

    _depth = 0
    """How many compilations are under way, one inside another."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=Pipeline)
        self._file = Path(function.__code__.co_filename).absolute()
        self._qualname = function.__code__.co_qualname
        cache.watch(self._file.parent)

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
        if None in closure or cache.edited_since_import():
            return None
        return cache.digest(self.__module__, self._qualname, code, closure, self.targetoptions)

    def compile(self, sig: Any) -> Any:
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        with global_compiler_lock:
            if arguments not in self.overloads:
                entry = self._entry(arguments)
                with cache.locked(entry):
                    if payload := cache.read(entry):
                        self._load(payload)
                    else:
                        self._compile(sig)
                        _save(entry, self.overloads[arguments])
            return self.overloads[arguments].entry_point

    def _entry(self, arguments: tuple[types.Type, ...]) -> Path | None:
        signature = [_identify(argument) for argument in arguments]
        if self.identity is None or None in signature or not (folder := cache_folder()):
            return None
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        machine = self.targetctx.codegen().magic_tuple()
        key = cache.digest(self.identity, signature, versions, machine, numba.config.BOUNDSCHECK)
        return folder / f"{self.__name__}-{key}"

    def _load(self, payload: bytes) -> None:
        # Finished code needs only the runtime, not the half second of a full `refresh`.
        rtsys.initialize(self.targetctx)
        result = compiler.CompileResult._rebuild(self.targetctx, *pickle.loads(payload))
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.add_overload(result)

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


def _save(entry: Path | None, result: compiler.CompileResult) -> None:
    """Unless it holds addresses that are valid in this process only."""
    if entry and not (result.lifted or result.library.has_dynamic_globals):
        cache.write(entry, serialize.dumps(result._reduce()))
