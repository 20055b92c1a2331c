"""Before a user's model gets a cube, a few of its replicates, new and old, are repeated."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from ecosweep.errors import InputError
from ecosweep.notices import counted, logger
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.inputs import ABSENT
from ecosweep.sweep.store.ledger import Ledger, Review
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.store.trace import Trace
from ecosweep.sweep.work.comparison import unrepeatable
from ecosweep.sweep.work.holdings import Holdings, Present
from ecosweep.sweep.work.plan import used_by
from ecosweep.sweep.work.repeat import Budget, Finding, Pick, repeat, sample

SHARE, SECONDS = 0.01, 2.0
FEWEST, MOST = 8, 200

Run = Callable[..., Finding]
"""Calls its first argument with the others, wherever models should run."""


def review(sweep: Sweep, held: Holdings, store: Store, new: Collection[Path], run: Run) -> bool:
    """Whether the sweep's chunks stand. If not, those at fault now count as missing.

    `new` are the chunks that this run has computed.
    """
    model, ledger = sweep.model.ref, Ledger(store.folder, sweep.model.ref.family)
    chunks = used_by(sweep, held.chunks)
    pending = [chunk for chunk in chunks if chunk in held.unreviewed]
    if not pending:
        return True
    fresh = [chunk for chunk in pending if chunk.path in new]
    older = [chunk for chunk in pending if chunk.path not in new]
    vouched = [chunk for chunk in chunks if chunk not in held.unreviewed]
    count = min(max(FEWEST, len(sweep.cells), round(SHARE * sweep.pairs)), MOST)
    picks = suspects(sweep, held) + sample(
        [fresh, older, vouched], sweep.by_key, sweep.replicates, count
    )
    seconds = sum(chunk.trace.seconds for chunk in pending if chunk.trace)
    budget = Budget(bool(fresh) + bool(older), max(SECONDS, SHARE * seconds))
    finding = run(repeat, model, picks, sweep.policy.timeout, budget)
    assert finding.trace is not None
    changes = ", ".join(dict.fromkeys(filter(None, map(held.unreviewed.get, older))))

    def refute(some: Sequence[Chunk], reason: str) -> bool:
        logger.warning(f"The stored values of {sweep.name} are computed anew: {reason}.")
        doubt(ledger, [chunk for chunk in held.chunks if chunk.path not in new])
        ledger.add(Review("refuted", [chunk.checksum for chunk in some]))
        return False

    untraced = [chunk for chunk in older if chunk not in held.traces]
    if untraced and (read := _data_in(finding.trace)):
        return refute(untraced, f"{model.title} reads {read}, which was not watched at the time")
    caveats = _caveats(sweep, finding)
    if finding.differing:
        pick, difference = finding.differing
        place = pick.span().place(model)
        is_new = any(pick.chunk == path.absolute() for path in new)
        if finding.repeatable and finding.foreign and (is_new or not changes):
            caveats.add(
                f"gives other values here than on the processor that computed them ({difference}). "
                "It may magnify rounding, as chaos does, or depend on something unwatched."
            )
        elif finding.repeatable and not is_new:
            cause = f"{changes} changed" if changes else "something that is not watched has changed"
            return refute(older + vouched, f"in {place}, {difference}, as {cause}")
        else:
            doubt(ledger, pending, pick)
            raise unrepeatable(place, difference)
    elif changes:
        agreeing = counted(len(finding.repeated) - len(finding.failed), "repeated replicate")
        logger.info(f"{changes} changed, but {agreeing} of {sweep.name} did not: its values stay.")
    trace = replace(finding.trace, caveats=finding.trace.caveats | caveats, seconds=0.0)
    everything = trace.joined(held.traces[chunk] for chunk in pending if chunk in held.traces)
    now = Present(sweep.model, [everything, *held.traces.values()]).circumstances(everything)
    ledger.add(Review("sound", [chunk.checksum for chunk in pending], now, trace))
    return True


def doubt(ledger: Ledger, chunks: Sequence[Chunk], pick: Pick | None = None) -> None:
    suspect = (pick.cell.key, pick.replicate) if pick else None
    ledger.add(Review("doubted", [chunk.checksum for chunk in chunks], suspect=suspect))


def suspects(sweep: Sweep, held: Holdings) -> list[Pick]:
    """The replicates that differed last time, which another sample might well miss."""
    return [
        Pick(chunk.path.absolute(), chunk.cells.index(key), replicate, sweep.by_key[key])
        for key, replicate in dict.fromkeys(held.suspects)
        for chunk in held.unreviewed
        if key in sweep.by_key and key in chunk.cells and chunk.start <= replicate < chunk.stop
    ]


def _data_in(trace: Trace) -> str | None:
    """A file, if there is one, that is neither code nor only looked for."""
    found = (each for each, seen in trace.inputs.items() if seen != ABSENT)
    return next((e.path for e in found if e.kind != "exists" and not e.path.endswith(".py")), None)


def _caveats(sweep: Sweep, finding: Finding) -> set[str]:
    """Each continues a sentence that begins with the model's name."""
    caveats = {
        f"returns a clock's reading as {name}, which is not checked."
        for name in finding.stopwatches
    }
    if finding.failed:
        caveats.add(f"gave no value when a replicate was repeated: {finding.failed[0]}.")
    if finding.own_seed and sweep.replicates > 1:
        text = (
            "sets a seed of its own, so all its replicates are identical and their intervals have "
            "no width. Draw from its first argument, as in rng.normal(...)."
        )
        if finding.own_seed == "global":
            raise InputError(f"{sweep.model.title} {text}")
        caveats.add(text)
    return caveats
