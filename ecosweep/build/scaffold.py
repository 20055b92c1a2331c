"""Makes a ready workflow folder from the installed package."""

import shutil
from pathlib import Path

from ecosweep.errors import Place
from ecosweep.fingerprint.reach import PACKAGE
from ecosweep.sweep.store.publish import explained

PARTS = ("Snakefile", "workflow", "profiles", "config")
SWEEPS, EXAMPLE = Path("config/sweeps"), Path("docs/examples/bare")


def create_workflow(folder: Path, bare: bool = False) -> None:
    """Overwrites nothing: if any of its files is there already, it writes none."""
    # A wheel carries the parts inside the package; in a checkout they lie beside it.
    source = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parent
    found = (path for part in PARTS for path in [source / part, *(source / part).rglob("*")])
    files = {path.relative_to(source): path for path in found if path.is_file()}
    if bare:
        files = {name: path for name, path in files.items() if SWEEPS not in name.parents}
        files |= {SWEEPS / path.name: path for path in (source / EXAMPLE).glob("example.*")}
    for name in files:
        if (folder / name).exists():
            raise Place(str(folder / name)).error("this exists already. Choose another folder.")
    with explained(folder):
        for name, path in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / name)
