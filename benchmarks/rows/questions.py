"""`precision` and `threshold`, against the plain grids that would answer as well."""

import json
import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import yaml

from benchmarks.commands import ROOT, run, workflow
from benchmarks.harness import Entrant, Gauge, Race
from ecosweep.analysis.intervals import Z
from ecosweep.build.direct import progress_of
from ecosweep.build.results import Results
from ecosweep.sweep.spec.sweep_file import read_sweep

HALF_WIDTH, WITHIN = 0.005, 0.005
GRID = yaml.safe_load((ROOT / "config/sweeps/rozdilsky_strength.yaml").read_text())
FLAT = GRID | {"replicates": math.ceil((Z / 2 / HALF_WIDTH) ** 2)}
PRECISE = GRID | {"replicates": 100_000, "precision": {"stable": HALF_WIDTH}}
THRESHOLD = {
    "model": "random_matrix",
    "axes": {"K": {"from": 0.6, "to": 1.6, "step": 0.2}},
    "fixed": {"n": 25, "C": 0.25},
    "derived": {"sigma": "K / sqrt(n * C)"},
    "replicates": 1_000_000,
    "precision": {"stable": 0.02},
    "threshold": {"of": "stable", "along": "K", "within": WITHIN},
}


def answer(sweep: dict[str, Any]) -> tuple[int, pd.DataFrame, list[list[float]]]:
    """The replicates computed, the table's rows for `stable`, and any crossings."""
    with workflow(s=sweep) as folder:
        run(folder, "ecosweep", "run", file := folder / "config/sweeps/s.yaml", "--cores", 2)
        results = Results(folder / "results")
        found = json.loads((results.cube("s") / ".zattrs").read_text()).get("thresholds", "{}")
        table = pd.read_csv(results.table("s")).query("output == 'stable'")
        return progress_of(read_sweep(file), results)[0], table, json.loads(found).get("crossings")


def gauges() -> Iterator[Gauge]:
    count, table, _ = answer(PRECISE)
    assert ((table["high"] - table["low"]) / 2 <= HALF_WIDTH).all()
    fewer = len(table) * FLAT["replicates"] / count
    yield Gauge(f"stable to ±{HALF_WIDTH} in {count:,} replicates", fewer, "x fewer", least=2.5)

    count, table, [[(threshold, low, high, _)]] = answer(THRESHOLD)  # type: ignore[misc]
    assert high - low <= WITHIN
    # A grid needs a point every `within`, and at each a 95% interval as wide as the step there.
    side = np.searchsorted(table["K"], threshold)
    slope = np.diff(table["mean"])[side - 1] / np.diff(table["K"])[side - 1]
    grid = (np.ptp(table["K"]) / WITHIN + 1) * (Z / (slope * WITHIN)) ** 2
    yield Gauge(
        f"a threshold to {WITHIN} in {count:,} replicates", grid / count, "x fewer", least=10
    )


def _agree(ours: Any, flat: Any) -> None:
    np.testing.assert_allclose(ours[1]["mean"], flat[1]["mean"], atol=4 * HALF_WIDTH)


def races() -> Iterator[Race]:
    yield Race(
        work=f"stable to ±{HALF_WIDTH} over rozdilsky_strength",
        ours=Entrant(partial(answer, PRECISE)),
        peer=Entrant(partial(answer, FLAT)),
        peer_name=f"{FLAT['replicates']:,} a cell",
        check=_agree,
        required=1,
        repeats=1,
        clock=time.perf_counter,
    )
