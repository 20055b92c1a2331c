"""The interval of the share of replicates that have a flag, a text or a status."""

from functools import partial

import numpy as np

from ecosweep.contract import Status
from ecosweep.sweep.store.layout import flags
from validation.harness import Case, Section, Trials
from validation.sweeps import cube_of, from_tables


def run(form: str, share: float, replicates: int, rng: np.random.Generator, trials: int) -> Trials:
    hits = rng.random((trials, replicates)) < share
    if form == "Text":
        return from_tables([cube_of(np.where(hits, "cycle", "equilibrium"))], share, "y=cycle")
    if form == "Status":
        cube = cube_of(hits)
        cube["status"] = cube.status.dims, hits.astype("int8"), flags(Status)
        return from_tables([cube], share, "status_singular")
    return from_tables([cube_of(hits if form == "Flag" else 1.0 * hits)], share)


FORMS = [
    *(("Flag", share) for share in (0.5, 0.3, 0.05, 0.005, 0.0017, 0.00017, 0.98)),
    *((form, 0.017) for form in ("Zeros and ones", "Text", "Status")),
]
SECTION = Section(
    "Shares, by the number of replicates",
    [
        Case(f"{form}, {100 * share:g}%", f"{size:,}", partial(run, form, share, size), 10_000, 500)
        for form, share in FORMS
        for size in (5, 10, 30, 100, 1000)
    ],
)
