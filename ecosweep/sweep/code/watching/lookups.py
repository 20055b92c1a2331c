"""Notices a use of a local module that its source does not show, such as `getattr(module, name)`.

The fingerprint leaves out the definitions that nothing names. Each of those is replaced by a
property that still gives its value, and tells.
"""

import dis
import importlib
import sys
from collections.abc import Callable, Iterable
from types import FrameType, ModuleType
from typing import Any

from ecosweep.sweep.code.watching.hooks import is_users

_IMPORTING = {dis.opmap.get(name) for name in ("IMPORT_FROM", "IMPORT_STAR", "CALL_INTRINSIC_1")}


def wire(module: ModuleType, unreached: Iterable[str], tell: Callable[[], None]) -> None:
    names = vars(module)

    def trip(frame: FrameType) -> None:
        # An import only gives the definition another name, which is followed or wired in turn.
        code = frame.f_code
        if code.co_code[frame.f_lasti] not in _IMPORTING and "importlib._" not in code.co_filename:
            tell()

    def wired(name: str) -> property:
        def get(_: ModuleType) -> Any:
            trip(sys._getframe(1))
            if name not in names:
                raise AttributeError(name)
            return names[name]

        return property(
            get, lambda _, value: names.update({name: value}), lambda _: names.pop(name)
        )

    class Wired(ModuleType):
        def __getattr__(self, name: str) -> Any:
            """That a name is absent may matter too, and change. Libraries probe for hooks."""
            caller = sys._getframe(1)
            if is_users(caller.f_code.co_filename) and not _is_special(name):
                trip(caller)
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

        def __dir__(self) -> Iterable[str]:
            tell()
            return super().__dir__()

        def __reduce__(self) -> Any:
            return importlib.import_module, (self.__name__,)

    if type(module) is not ModuleType:
        tell()
        return
    for name in unreached:
        if not _is_special(name):
            setattr(Wired, name, wired(name))
    module.__class__ = Wired


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")
