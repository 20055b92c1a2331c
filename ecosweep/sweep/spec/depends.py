"""What a sweep file says that its values depend on, beyond what can be seen."""

import glob
import os
import re
from pathlib import Path
from typing import NamedTuple

from ecosweep.inputs import fields
from ecosweep.inputs.document import Node


class Depends(NamedTuple):
    files: dict[str, Path]
    """Or folders, by their names from the sweep file's."""
    variables: tuple[tuple[str, str | None], ...]
    """Of the environment, with their values."""


def read_depends(node: Node, folder: Path) -> Depends:
    found: dict[str, Path] = {}
    variables = set()
    for item in fields.as_list(node):
        text = fields.as_text(item, "each entry of depends")
        if variable := re.fullmatch(r"\$(\w+)|\$\{(\w+)\}", text):
            variables.add(variable[1] or variable[2])
            continue
        path = os.path.expanduser(text)
        exists = os.path.exists(folder / path)
        names = [path] if exists else glob.glob(path, root_dir=folder, recursive=True)  # noqa: PTH207
        if not names:
            raise item.place.error(f"depends names {text}, but there is no {folder / path}.")
        for each in (folder / name for name in names):
            if each.exists() and not (each.is_file() or each.is_dir()):
                raise item.place.error(f"depends names {each}, which is a pipe or a device.")
        found |= {os.path.normpath(name): folder / name for name in names}
    return Depends(found, tuple((name, os.environ.get(name)) for name in sorted(variables)))
