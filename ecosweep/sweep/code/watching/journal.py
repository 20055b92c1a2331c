"""A file of what the hooks have heard lately, for the processes that cannot report it.

A forked child inherits the hooks but not the watch's memory, and a runner that crashes or hangs
reports nothing. What they read still counts: another process takes it in from here.
"""

import contextlib
import json
import os
from collections.abc import Iterator

Act = tuple[str, ...]
_NO_PATH = ("getenv", "compile", "opaque", "guess")


class Journal:
    def __init__(self, file: int) -> None:
        """The file must be open for appending."""
        self.file = file
        self._noted: set[Act] = set()

    def note(self, act: Act) -> None:
        if act not in self._noted:
            self._noted.add(act)
            whole = act if act[0] in _NO_PATH else (act[0], os.path.abspath(act[1]), *act[2:])
            os.write(self.file, json.dumps([os.getpid(), *whole]).encode() + b"\n")

    def take(self) -> list[Act]:
        """Empties it, and gives what other processes have noted."""
        content = os.pread(self.file, os.fstat(self.file).st_size, 0)
        os.ftruncate(self.file, 0)
        self._noted.clear()
        return list(dict.fromkeys(_of_others(content)))


def _of_others(content: bytes) -> Iterator[Act]:
    for line in content.splitlines():
        if not line.startswith(b"[%d," % os.getpid()):
            with contextlib.suppress(ValueError):  # It was ended in mid-line.
                yield tuple(json.loads(line)[1:])
