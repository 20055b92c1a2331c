"""`ecosweep verify` and `ecosweep adopt`: where their replicates run, and what they answer."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from ecosweep import stopping
from ecosweep.build.config import Config
from ecosweep.build.results import Results
from ecosweep.notices import counted
from ecosweep.sweep.cluster.settings import Local
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.work.plan import plan
from ecosweep.sweep.work.repeating.adopt import adopt
from ecosweep.sweep.work.repeating.repeat import Finding
from ecosweep.sweep.work.repeating.review import Run
from ecosweep.sweep.work.repeating.verify import verify

Answer = tuple[dict[str, Any], str]


def verify_sweep(sweep: Sweep, config: Config, count: int | None) -> Answer:
    with _running(sweep, config) as run:
        finding = verify(sweep, Results(config.results).store(), count, run)
    data = {"repeated": len(finding.repeated), "rounded": finding.rounded}
    return data, _agreement(sweep, finding)


def adopt_sweep(sweep: Sweep, config: Config, count: int | None) -> Answer:
    results = Results(config.results)
    before = plan([sweep], results.store(), workers=1)
    if not before.recipes:
        return {"adopted": 0, "missing": 0}, f"{sweep.name} lacks nothing, so nothing is adopted."
    last_used = results.receipt(results.cube(sweep.name)).get("chunks", [])
    with _running(sweep, config) as run:
        fingerprint, finding = adopt(sweep, results.store(), last_used, count, run)
    after = plan([sweep], results.store(), workers=1)
    adopted = after.reused(sweep.name) - before.reused(sweep.name)
    missing = after.lacking(sweep.name)
    return {"adopted": adopted, "missing": missing}, (
        f"{_agreement(sweep, finding)}\nAdopted {counted(adopted, 'replicate')} from the code "
        f"{fingerprint[:10]}; {missing:,} are missing. Run the sweep to make its cube."
    )


@contextlib.contextmanager
def _running(sweep: Sweep, config: Config) -> Iterator[Run]:
    """On the cluster if there is one, as only its nodes may be able to run the model."""
    count = 0 if isinstance(config.cluster, Local) else 1
    workers = Workers(config.cluster, count, config.results)
    with stopping.on_signals(), contextlib.closing(workers):
        yield functools.partial(workers.run_nearby, f"the repeats of {sweep.name}")


def _agreement(sweep: Sweep, finding: Finding) -> str:
    cells = len({pick.cell.key for pick in finding.repeated} & sweep.by_key.keys())
    rounding = f", {finding.rounded:,} of them to rounding" * bool(finding.rounded)
    return (
        f"Repeated {counted(len(finding.repeated), 'replicate')}, from {cells:,} of "
        f"{counted(len(sweep.by_key), 'cell')}: all agree{rounding}."
    )
