"""Makes a ready workflow folder from the installed package."""

import shutil
from pathlib import Path

from ecosweep.errors import Place
from ecosweep.fingerprint.reach import PACKAGE
from ecosweep.sweep.store.publish import explained

PARTS = ("Snakefile", "workflow", "profiles", "config")


def create_workflow(folder: Path) -> None:
    """Overwrites nothing: if any of its files is there already, it writes none."""
    # A wheel carries the parts inside the package; in a checkout they lie beside it.
    source = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parent
    found = (path for part in PARTS for path in [source / part, *(source / part).rglob("*")])
    files = [path.relative_to(source) for path in found if path.is_file()]
    for file in files:
        if (folder / file).exists():
            raise Place(str(folder / file)).error("this exists already. Choose another folder.")
    with explained(folder):
        for file in files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / file, folder / file)
