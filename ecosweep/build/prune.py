"""Finds the chunks that no sweep file and no cube uses."""

from collections.abc import Iterable
from pathlib import Path

from ecosweep.build.results import Results
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.formats import cube_attributes
from ecosweep.sweep.store.store import FINGERPRINT_LENGTH
from ecosweep.sweep.work.plan import plan


def unused_chunks(results: Results, sweeps: Iterable[Sweep]) -> list[Path]:
    """Damaged chunks are among them. One in a newer format is an error, as it cannot be judged."""
    store = results.store()
    chunks = store.chunks(store.paths())
    used = {
        chunk.path.name
        for sweep in sweeps
        for chunk in plan([sweep], store, workers=1).stored[sweep.name]
    }
    for cube in sorted(results.cube("").parent.glob("*.zarr")):
        attributes, receipt = cube_attributes(cube), results.receipt(cube)
        if receipt and receipt["made_from"].partition("-")[0] == attributes.get("digest"):
            used.update(receipt["chunks"])
        elif "fingerprint" in attributes:
            # Nothing says which chunks this cube came from, so all of its model's are kept.
            code = f"-{attributes['fingerprint'][:FINGERPRINT_LENGTH]}-"
            used.update(chunk.path.name for chunk in chunks if code in chunk.path.name)
    unused = [chunk.path for chunk in chunks if chunk.path.name not in used]
    return sorted([*unused, *store.damaged, *store.folder.glob("*.damaged")])
