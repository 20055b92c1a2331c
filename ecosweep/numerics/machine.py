"""Turns code written with `emit` into functions that Python can call, by way of the cache."""

import contextlib
import ctypes
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding, ir

from ecosweep import cache
from ecosweep.fingerprint.reach import fingerprint
from ecosweep.numerics.emit import INTEGER, Code, Value

ENTRY = "entry"
cache.watch(Path(__file__).absolute().parent)

_compiling = threading.RLock()


@contextlib.contextmanager
def function(
    module: ir.Module, name: str, kinds: Sequence[Any], width: int, result: Any = None
) -> Iterator[tuple[Code, list[Value]]]:
    """Writes a function. Only one that has a `result` needs to return."""
    written = ir.Function(module, ir.FunctionType(result or ir.VoidType(), kinds), name)
    written.linkage = "" if name == ENTRY else "internal"
    written.attributes.add("nounwind")
    builder = ir.IRBuilder(written.append_basic_block())
    yield Code(builder, width), [Value(builder, argument) for argument in written.args]
    if result is None:
        builder.ret_void()


def entry(module: ir.Module, arguments: int, width: int) -> Any:
    """The one function that Python calls. It takes integers, which may be addresses."""
    return function(module, ENTRY, [INTEGER] * arguments, width)


class Compiled:
    """What `write(module, *details)` writes. The `repr` of the details must tell them apart."""

    def __init__(self, write: Callable[..., None], *details: Any) -> None:
        self._write, self._details = write, details
        self._function: Callable[..., None] | None = None

    @functools.cached_property
    def _entry(self) -> Path | None:
        source = Path(self._write.__code__.co_filename)
        code = fingerprint(source, self._write.__name__), fingerprint(Path(__file__))
        if cache.edited_since_import() or not (folder := cache.cache_folder()):
            return None
        key = cache.digest(code, self._details, llvmlite.__version__, _processor())
        return folder / f"{source.stem}-{key}"

    @functools.cached_property
    def was_cached(self) -> bool:
        """When this was first asked."""
        return bool(self._entry and self._entry.exists())

    @functools.cached_property
    def address(self) -> int:
        with cache.off_the_clock(), _compiling, cache.locked(self._entry):
            if not (code := cache.read(self._entry)):
                code = self._compile()
                if self._entry:
                    cache.write(self._entry, code)
            self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target())
            self._engine.add_object_file(binding.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            return self._engine.get_function_address(ENTRY)

    def function(self, arguments: int) -> Callable[..., None]:
        """It is valid for as long as this object is kept."""
        if self._function is None:
            self._function = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * arguments)(self.address)
        return self._function

    def __call__(self, *arguments: int) -> None:
        self.function(len(arguments))(*arguments)

    def _compile(self) -> bytes:
        written, target = ir.Module(), _target()
        written.triple, written.data_layout = target.triple, str(target.target_data)
        self._write(written, *self._details)
        module = binding.parse_assembly(str(written))
        options = binding.create_pipeline_tuning_options(speed_level=1)
        options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
        passes = binding.create_pass_builder(target, options)
        passes.getModulePassManager().run(module, passes)
        return target.emit_object(module)


@functools.cache
def _processor() -> tuple[str, str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    features = ""
    with contextlib.suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _target() -> Any:
    triple, name, features = _processor()
    return binding.Target.from_triple(triple).create_target_machine(name, features, jit=True)
