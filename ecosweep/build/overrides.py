"""The configuration under Snakemake, which has read some of it already, and by other rules.

To its YAML, 12:00:00 is 43200 and 2024_01 is 202401. So our keys are read again from their source.
"""

from collections.abc import Mapping, MutableMapping
from typing import Any

from ecosweep.build.config import KEYS, Config, config_file, config_from
from ecosweep.build.host import Host, load_configfile
from ecosweep.errors import Place
from ecosweep.inputs import fields
from ecosweep.inputs.document import (
    Node,
    Pairs,
    Scalar,
    as_document,
    parse_document,
    read_document,
)


def configure(host: Host, config: Mapping[str, Any]) -> Config:
    """`config` is a Snakefile's. It gains the keys of our file that are the user's own."""
    own_file, parsed = config_file(), host.config_as_parsed()
    given = [file for file in host.config_files if file.is_absolute()]  # On the command line.
    files = [file for file in host.config_files if file not in given] + given
    sources = [*map(read_document, files), *map(_argument, host.config_arguments)]
    # A module gets only what it is passed, and a Snakefile may change any value. The comparison
    # expands YAML's aliases, so it comes after the reading that limits them.
    unchanged = {key for key, value in config.items() if key in parsed and parsed[key] == value}
    layers = [read_document(own_file)] if own_file else []
    for source in sources:
        pairs = fields.as_pairs(source, "the configuration")
        layers.append(Pairs(source.place, [pair for pair in pairs if pair[0].value in unchanged]))
    changed = {k: v for k, v in config.items() if k not in unchanged and fields.find(str(k), KEYS)}
    found = config_from(changed, layers, host.snakefile)
    if found.others and own_file and isinstance(config, MutableMapping):
        for key, value in (load_configfile(own_file) or {}).items():
            if key in found.others:
                config.setdefault(key, value)
    return found


def _argument(text: str) -> Node:
    key, _, value = text.partition("=")
    place = Place(f"--config {key}")
    node: Node = Scalar(place, value or None)
    if not fields.find(key, KEYS):
        node = as_document(None, place)
    elif value.startswith(("{", "[", '"', "'")):
        node = parse_document(value, place.source)
    return Pairs(place, [(Scalar(place, key), node)])
