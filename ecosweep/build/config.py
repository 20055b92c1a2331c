"""How to run: `config/config.yaml`, and the sweep files beside it."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from ecosweep.errors import Place
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, as_document, read_document
from ecosweep.sweep.cluster.settings import Cluster, Local, read_cluster

FOLDER = Path("config")
SUFFIXES = (".yaml", ".yml")


class Options(BaseModel):
    results: Path = Field(Path("results"), description="where everything is written")
    chunk_seconds: float | None = Field(None, gt=0, description="the length of a chunk to aim for")
    retry_failed: bool = Field(False, description="run replicates that gave no result again")


KEYS = (*Options.model_fields, "cluster", "sweeps", "figures")


@dataclass(frozen=True)
class Config:
    results: Path = Path("results")
    chunk_seconds: float | None = None
    retry_failed: bool = False
    cluster: Cluster = field(default_factory=Local)
    narrowed: Mapping[str, Node] = field(default_factory=dict)
    """The `sweeps` and `figures` that the default target is narrowed to, as written."""

    def chosen(self, key: str, names: Collection[str]) -> list[str]:
        nodes = fields.as_list(self.narrowed[key]) if key in self.narrowed else []
        return [fields.match(node, names, "this workflow", key[:-1]) for node in nodes]


def read_config(path: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """From a file, by default the workflow's own if there is one, and then from `overrides`."""
    path = path or _yaml_files(FOLDER, "config").get("config")
    return config_from(overrides or {}, [read_document(path)] if path else [])


def config_from(values: Mapping[str, Any], beneath: Sequence[Node] = ()) -> Config:
    documents = [*beneath, as_document(values, Place("config"))]
    given: dict[str, Node] = {}
    for document in documents:
        given |= fields.entries(document, KEYS, "the configuration")
    given = {key: node for key, node in given.items() if not fields.is_blank(node)}
    plain = {key: node for key, node in given.items() if key in Options.model_fields}
    options = fields.read_fields(Options, plain, Path())
    return Config(
        results=Path(os.path.expanduser(options.results)),
        chunk_seconds=options.chunk_seconds,
        retry_failed=options.retry_failed,
        cluster=read_cluster(given["cluster"], Path()) if "cluster" in given else Local(),
        narrowed={key: node for key, node in given.items() if key in ("sweeps", "figures")},
    )


def sweep_files() -> list[Path]:
    return list(_yaml_files(FOLDER / "sweeps", "*").values())


def _yaml_files(folder: Path, stem: str) -> dict[str, Path]:
    """By name, without the hidden files that editors and macOS leave."""
    found: dict[str, Path] = {}
    for path in sorted(folder.glob(f"{stem}.*")):
        if path.suffix.lower() in SUFFIXES and not path.name.startswith((".", "~$")):
            # On some file systems, their results would be one and the same.
            if other := found.get(path.stem.casefold()):
                raise Place(str(path)).error(f"this has the same name as {other}. Rename one.")
            found[path.stem.casefold()] = path
    return found
