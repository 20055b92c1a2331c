"""How to run: `config/config.yaml`, and the sweep files beside it."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from ecosweep.errors import InputError, Place
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Pairs, Scalar, as_document, read_document
from ecosweep.sweep.cluster.settings import Cluster, Local, read_cluster

FOLDER = Path("config")
SUFFIXES = (".yaml", ".yml")
IMAGES = (".png", ".svg", ".jpg", ".jpeg")
_CODE = ("Snakefile", "*.smk", "*.py", "*.R", "rules/**/*", "scripts/**/*", "workflow/**/*")


class Options(BaseModel):
    results: Path = Field(Path("results"), description="where everything is written")
    chunk_seconds: float | None = Field(None, gt=0, description="the length of a chunk to aim for")
    retry_failed: bool = Field(False, description="run replicates that gave no result again")


KEYS = (*Options.model_fields, "cluster", "sweeps", "figures", "report")


@dataclass(frozen=True)
class Config:
    results: Path = Path("results")
    chunk_seconds: float | None = None
    retry_failed: bool = False
    cluster: Cluster = field(default_factory=Local)
    narrowed: Mapping[str, Node] = field(default_factory=dict)
    """The `sweeps` and `figures` that the default target is narrowed to, as written."""
    report: Mapping[Path, str] = field(default_factory=dict)
    """Figures that the user's own rules make, with their captions."""
    others: frozenset[str] = frozenset()
    """The keys that are for those rules."""

    def chosen(self, key: str, names: Collection[str]) -> list[str]:
        nodes = fields.as_list(self.narrowed[key]) if key in self.narrowed else []
        return [fields.match(node, names, "this workflow", key[:-1]) for node in nodes]


def config_file() -> Path | None:
    return _yaml_files(FOLDER, "config").get("config")


def read_config(path: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """From a file, by default the workflow's own if there is one, and then from `overrides`."""
    path = path or config_file()
    return config_from(overrides or {}, [read_document(path)] if path else [])


def config_from(
    values: Mapping[str, Any], beneath: Sequence[Node] = (), snakefile: Path = Path("Snakefile")
) -> Config:
    given: dict[str, Node] = {}
    others: set[str] = set()
    for document in [*beneath, as_document(values, Place("config"))]:
        pairs = fields.as_pairs(document, "the configuration")
        others |= {str(key.value) for key, _ in pairs if _is_for_a_rule(str(key.value), snakefile)}
        ours = Pairs(document.place, [pair for pair in pairs if pair[0].value not in others])
        try:
            layer = fields.entries(ours, KEYS, "the configuration")
        except InputError as error:
            hint = " A key of your own must be named, in quotes, by a rule or script that reads it."
            raise InputError(f"{error}{hint * ('Choose from' in str(error))}") from None
        if "cluster" in layer and "cluster" in given:
            layer["cluster"] = _amended(given["cluster"], layer["cluster"])
        given |= layer
    given = {key: node for key, node in given.items() if not fields.is_blank(node)}
    plain = {key: node for key, node in given.items() if key in Options.model_fields}
    options = fields.read_fields(Options, plain, Path())
    return Config(
        results=Path(os.path.expanduser(options.results)),
        chunk_seconds=options.chunk_seconds,
        retry_failed=options.retry_failed,
        cluster=read_cluster(given["cluster"], Path()) if "cluster" in given else Local(),
        narrowed={key: node for key, node in given.items() if key in ("sweeps", "figures")},
        report=_read_report(given["report"]) if "report" in given else {},
        others=frozenset(others),
    )


def _is_for_a_rule(key: str, snakefile: Path) -> bool:
    """Whether a key is not ours, and the user's code names it. If neither, it may be a slip."""
    if fields.find(key, KEYS):
        return False
    word = re.escape(key)
    use = re.compile(rf"""["']{word}["']|config(\[|\$|\.){word}\b""")
    folders = {Path(), snakefile.parent}
    files = [
        snakefile,
        *(f for folder in folders for pattern in _CODE for f in folder.glob(pattern)),
    ]
    texts = (file.read_text(errors="replace") for file in files if file.is_file())
    return any("config" in text and use.search(text) for text in texts)


def _amended(base: Node, change: Node) -> Node:
    """A cluster keeps the keys that an override leaves out, unless that is of another type."""
    old, new = (
        {"type": node}
        if isinstance(node, Scalar)
        else {str(key.value).casefold(): value for key, value in fields.as_pairs(node, "cluster")}
        for node in (base, change)
    )
    kinds = {fields.shown(keys["type"]).casefold() for keys in (old, new) if "type" in keys}
    if len(kinds) > 1 or "type" not in old or new.keys() & {"address", "scheduler_file"}:
        return change
    return Pairs(change.place, [(Scalar(v.place, k), v) for k, v in (old | new).items()])


def _read_report(node: Node) -> dict[Path, str]:
    """A mapping to captions, or just the files."""
    blank = Scalar(node.place, None)
    listed: Sequence[tuple[Node, Node]] = (
        node.pairs if isinstance(node, Pairs) else [(item, blank) for item in fields.as_list(node)]
    )
    figures = {}
    for name, caption in listed:
        if (path := Path(fields.as_text(name, "a figure"))).suffix.lower() not in IMAGES:
            raise name.place.error(f"a figure in the report ends in {', '.join(IMAGES)}.")
        figures[path] = "" if fields.is_blank(caption) else fields.as_text(caption, "a caption")
    return figures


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
