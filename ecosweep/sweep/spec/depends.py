"""What a sweep file says that its values depend on, beyond what can be seen."""

import glob
import os
import re
from pathlib import Path

from ecosweep.inputs import fields
from ecosweep.inputs.document import Node


def read_depends(node: Node, folder: Path) -> dict[str, Path | None]:
    """Each file or folder by its name from `folder`, and each `$VARIABLE` with no path."""
    found: dict[str, Path | None] = {}
    for item in fields.as_list(node):
        text = fields.as_text(item, "each entry of depends")
        if variable := re.fullmatch(r"\$(\w+)|\$\{(\w+)\}", text):
            found[f"${variable[1] or variable[2]}"] = None
            continue
        path = os.path.expanduser(text)
        exists = os.path.exists(folder / path)
        names = [path] if exists else glob.glob(path, root_dir=folder, recursive=True)  # noqa: PTH207
        if not names:
            raise item.place.error(f"depends names {text}, but there is no {folder / path}.")
        found |= {os.path.normpath(name): folder / name for name in names}
    return found
