"""The results folder: where things go, and whether what is there is current.

Clocks and Snakemake's own records decide nothing. Each result has a receipt with a digest of all
it was made from and one of its own bytes, and is current only while both still hold.
"""

import contextlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecosweep import disk
from ecosweep.sweep.store import publish
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.store.values import digest, file_digest

ANSWERS = ("sensitivity", "thresholds")
"""The folders of the tables that only some sweeps have."""


@dataclass(frozen=True)
class Results:
    folder: Path

    def store(self) -> Store:
        return Store(self.folder / "store")

    def cube(self, name: str) -> Path:
        return self.folder / "cubes" / f"{name}.zarr"

    def table(self, name: str) -> Path:
        return self.folder / "tables" / f"{name}.csv"

    def failures(self, name: str) -> Path:
        return self.folder / "failures" / f"{name}.csv"

    def answer(self, kind: str, name: str) -> Path:
        return self.folder / kind / f"{name}.csv"

    def figure(self, name: str) -> tuple[Path, Path]:
        return self.folder / "figures" / f"{name}.png", self.folder / "figures" / f"{name}.pdf"

    @property
    def claims(self) -> Path:
        return self.folder / "claims.csv"

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def is_current(self, path: Path, made_from: str) -> bool:
        receipt = self.receipt(path)
        if receipt.get("made_from") != made_from:
            return False
        try:
            return receipt["state"] == _state(path) or receipt["content"] == _content(path)
        except OSError:
            return False

    def receipt(self, path: Path) -> dict[str, Any]:
        try:
            return dict(json.loads(disk.read(self._receipt_path(path))))
        except (OSError, ValueError, TypeError):
            return {}

    @contextlib.contextmanager
    def making(self, path: Path, made_from: str, cautions: Sequence[object] = ()) -> Iterator[Path]:
        """A path to write at, which becomes `path`, with its receipt, if the block ends well.

        The receipt keeps whatever `cautions` holds by then, so that later runs can repeat them.
        """
        with publish.staged(path) as partial:
            yield partial
            self.sign(path, partial, made_from, cautions=cautions)

    def sign(
        self,
        path: Path,
        draft: Path,
        made_from: str,
        chunks: Sequence[Path] = (),
        cautions: Sequence[object] = (),
    ) -> None:
        """Write the receipt for a draft that is about to become `path`."""
        receipt = {
            "made_from": made_from,
            "content": _content(draft),
            "state": _state(draft),
            "chunks": [chunk.name for chunk in chunks],
            "cautions": cautions,
        }
        with publish.staged(self._receipt_path(path)) as partial:
            partial.write_text(json.dumps(receipt))

    def tidy(self) -> None:
        """Clear what killed runs have left."""
        for name in ("", "cubes", "tables", "failures", "figures", *ANSWERS):
            publish.clear_abandoned(self.folder / name)
            publish.clear_abandoned(self.folder / ".receipts" / name)

    def _receipt_path(self, path: Path) -> Path:
        return self.folder / ".receipts" / f"{path.relative_to(self.folder)}.json"


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    strays = (".snakemake_timestamp", ".DS_Store")
    return sorted(file for file in path.rglob("*") if file.is_file() and file.name not in strays)


def _content(path: Path) -> str:
    return digest([(str(file.relative_to(path)), file_digest(file)) for file in _files(path)])


def _state(path: Path) -> str:
    """Changes whenever a file is written to, and spares the reading of a large cube if none was."""
    stats = [(str(file.relative_to(path)), file.stat()) for file in _files(path)]
    return digest([(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in stats])
