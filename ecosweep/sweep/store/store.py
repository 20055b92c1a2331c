"""The folder of chunks that all sweeps share."""

import contextlib
import functools
import json
import re
from collections.abc import Iterable
from pathlib import Path

from ecosweep import disk
from ecosweep.notices import logger, taking_long
from ecosweep.sweep.store.chunk import SUFFIX, Chunk, DamagedChunk
from ecosweep.sweep.store.publish import clear_abandoned, staged
from ecosweep.sweep.store.values import Stamp, stamp

FINGERPRINT_LENGTH = 10


def family(model: str, fingerprint: str = "") -> str:
    """How the names of the chunks of one model begin, or of one version of it."""
    return f"{re.sub(r'[^A-Za-z0-9_]', '_', model)[:40]}-{fingerprint[:FINGERPRINT_LENGTH]}"


class Store:
    """Chunks are never changed, and their own attributes are the index of what is stored.

    Looking at the store writes nothing. Any number of runs may add to it at once: at worst they
    store the same values twice.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: list[Path] = []
        # Checksums are read in full only for files that have changed since they last passed.
        self._ledger = folder / ".verified.json"
        try:
            self._verified = dict(json.loads(self._ledger.read_bytes()))
        except (OSError, ValueError, TypeError):
            self._verified = {}
        self._recorded = dict(self._verified)

    def paths(self, prefix: str = "") -> list[Path]:
        try:
            found = disk.patiently(lambda: list(self.folder.iterdir()), self.folder)
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            return []
        return sorted(p for p in found if p.name.startswith(prefix) and p.name.endswith(SUFFIX))

    def chunks(self, paths: Iterable[Path]) -> list[Chunk]:
        """Those of `paths` that are whole. The others are noted in `damaged`."""
        whole = []
        with taking_long(f"reading {self.folder}"):
            for path in paths:
                try:
                    whole.append(self._read(path))
                except (DamagedChunk, FileNotFoundError):
                    if path.exists() and path not in self.damaged:
                        logger.warning(f"{path} is damaged, and counts as missing.")
                        self.damaged.append(path)
        return whole

    def tidy(self) -> None:
        """Before a run: set damaged chunks aside, and clear what killed runs left."""
        for path in self.damaged:
            set_aside(path)
        clear_abandoned(self.folder)
        if self._verified != self._recorded:
            present = {path.name for path in self.paths()}
            ledger = {name: state for name, state in self._verified.items() if name in present}
            with staged(self._ledger) as partial:
                partial.write_text(json.dumps(ledger))
            self._recorded = dict(self._verified)

    def _read(self, path: Path) -> Chunk:
        stat = disk.patiently(path.stat, path)
        state = [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]
        chunk = _remembered(path, stamp(stat))
        if self._verified.get(path.name) != state:
            chunk.verify()
            self._verified[path.name] = state
        return chunk


@functools.lru_cache(maxsize=4096)
def _remembered(path: Path, _: Stamp) -> Chunk:
    """A run plans several times, and a session runs many."""
    return Chunk.read(path)


def set_aside(path: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        path.replace(path.with_name(f"{path.name}.damaged"))
