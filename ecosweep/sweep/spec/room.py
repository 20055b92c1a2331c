"""Refuses a sweep that cannot fit, from its dimensions and before its cells are listed."""

import shutil

from ecosweep import limits
from ecosweep.errors import Place
from ecosweep.sweep.spec.questions import FIRST_REPLICATES
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.store import Store

_SMALL = 10**8
"""Below this many bytes, trying costs less than a wrong estimate."""


def check_room(ends: Sweep, cells: int, store: Store | None) -> None:
    """`ends` is the sweep with no more of each axis than its ends, and `cells` its full count."""
    # Checking the largest cell also brings the limit on species forward.
    corner = [
        max(values) if all(isinstance(v, int | float) for v in values) else values[0]
        for values in ends.axes.values()
    ]
    replicates = min(ends.replicates, FIRST_REPLICATES) if ends.precision else ends.replicates
    size = cells * replicates * ends.cell(corner).size
    if store and size > _SMALL:
        existing = next(path for path in store.folder.absolute().parents if path.exists())
        # Chunks and cube each hold every value, and compress to about half.
        stored = 2 * sum(path.stat().st_size for path in store.paths(ends.model.ref.family))
        free = shutil.disk_usage(existing).free
        sizes = f"{ends.place} (about {size / 1e9:,.1f} GB, with {free / 1e9:,.1f} GB free)"
        limits.DISK_PERCENT.check(100 * size / max(free + stored, 1), Place(sizes))
