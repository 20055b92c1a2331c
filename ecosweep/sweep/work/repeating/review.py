"""Before a user's model gets a cube, a few of its replicates, new and old, are repeated."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from ecosweep.errors import InputError
from ecosweep.notices import counted, logger
from ecosweep.sweep.code.calling.batch_check import batching_is_off
from ecosweep.sweep.code.calling.comparison import unrepeatable
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.inputs import ABSENT
from ecosweep.sweep.store.ledger import BATCHING, Ledger, Review
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.store.trace import Trace
from ecosweep.sweep.work.holdings import Holdings, Present
from ecosweep.sweep.work.repeating.repeat import Budget, Finding, Pick, repeat, sample
from ecosweep.sweep.work.rounds.demand import Demand

SHARE, SECONDS = 0.01, 2.0
FEWEST, MOST = 8, 200

Run = Callable[..., Finding]
"""Calls its first argument with the others, wherever models should run."""


class Reviewer:
    """For one sweep, whose chunks are of three kinds: `new` ones that this run has computed whole,
    `pending` older ones that await a review too, and those that have been `vouched` for."""

    def __init__(self, demand: Demand, held: Holdings, store: Store, new: Collection[Path]) -> None:
        self.demand, self.sweep, self.held, self.computed = demand, demand.sweep, held, new
        self.ledger = Ledger(store.folder, self.sweep.model.ref.family)
        chunks = demand.among(held.chunks)
        self.new = [c for c in chunks if c in held.unreviewed and c.path in new]
        self.pending = [c for c in chunks if c in held.unreviewed and c.path not in new]
        self.vouched = [c for c in chunks if c not in held.unreviewed]
        reasons = (held.unreviewed[chunk] for chunk in self.pending)
        self.changes = ", ".join(dict.fromkeys(filter(None, reasons)))

    def review(self, run: Run) -> bool:
        """Whether the chunks stand. If not, those at fault now count as missing."""
        model, finding = self.sweep.model.ref, self._repeat(run)
        assert finding.trace is not None
        untraced = [chunk for chunk in self.pending if chunk.trace is None]
        if untraced and (read := _data_in(finding.trace)):
            return self._refute(untraced, f"{model.title} reads {read}, which was not watched then")
        caveats = _caveats(self.sweep, finding)
        if finding.differing:
            pick, difference = finding.differing
            place = pick.span().place(model)
            is_new = any(pick.chunk == chunk.path.absolute() for chunk in self.new)
            batched = [chunk for chunk in self.held.chunks if chunk.batching.used]
            was_batched = any(pick.chunk == chunk.path.absolute() for chunk in batched)
            if finding.repeatable and finding.foreign and (is_new or not self.changes):
                caveats.add(
                    f"gives other values here than on the processor that computed them "
                    f"({difference}). It may magnify rounding, as chaos does, or depend on "
                    "something unwatched."
                )
            elif finding.repeatable and was_batched and (is_new or not self.changes):
                logger.info(batching_is_off(model))
                self.ledger.add(Review("refuted", [c.checksum for c in batched], changes=BATCHING))
                return False
            elif finding.repeatable and not is_new:
                cause = f"as {self.changes or 'something that is not watched'} has changed"
                return self._refute(
                    self.pending + self.vouched, f"in {place}, {difference}, {cause}"
                )
            else:
                doubt(self.ledger, self.new + self.pending, pick)
                raise unrepeatable(place, difference)
        elif self.changes and finding.repeated and not finding.failed:
            agreeing = (
                f"{counted(len(finding.repeated), 'repeated replicate')} of {self.sweep.name}"
            )
            logger.info(f"{self.changes} changed, but {agreeing} did not: its values stay.")
        self._vouch(replace(finding.trace, caveats=finding.trace.caveats | caveats, seconds=0.0))
        return True

    def _repeat(self, run: Run) -> Finding:
        sweep, demand = self.sweep, self.demand
        count = min(max(FEWEST, len(demand.places), round(SHARE * demand.pairs)), MOST)
        groups = [self.new, self.pending, self.vouched]
        picks = suspects(demand, self.held) + sample(groups, demand.cells, demand.most, count)
        seconds = sum(chunk.trace.seconds for chunk in self.new + self.pending if chunk.trace)
        budget = Budget(bool(self.new) + bool(self.pending), max(SECONDS, SHARE * seconds))
        return run(repeat, sweep.model.ref, picks, sweep.policy.timeout, budget)

    def _refute(self, chunks: Sequence[Chunk], reason: str) -> bool:
        """The model's other chunks are not thrown away on that account, but are reviewed anew."""
        logger.warning(f"The stored values of {self.sweep.name} are computed anew: {reason}.")
        doubt(self.ledger, [c for c in self.held.chunks if c.path not in self.computed])
        self.ledger.add(
            Review("refuted", [each for c in chunks for each in (c.checksum, *c.bases)])
        )
        return False

    def _vouch(self, trace: Trace) -> None:
        chunks, keys = self.new + self.pending, self.demand.cells.keys()
        whole = trace.joined(self.held.traces[c] for c in chunks if c in self.held.traces)
        now = Present(self.sweep.model, self.held.written | whole.written).circumstances(whole)
        cells = {key for chunk in chunks for key in chunk.cells}
        scope = None if cells <= keys else sorted(cells & keys)
        checksums = [chunk.checksum for chunk in chunks]
        self.ledger.add(Review("sound", checksums, now, trace, scope, self.changes))


def doubt(ledger: Ledger, chunks: Sequence[Chunk], pick: Pick | None = None) -> None:
    suspect = (pick.cell.key, pick.replicate) if pick else None
    ledger.add(Review("doubted", [chunk.checksum for chunk in chunks], suspect=suspect))


def suspects(demand: Demand, held: Holdings) -> list[Pick]:
    """The replicates that differed last time, which another sample might well miss."""
    return [
        Pick(chunk.path.absolute(), row, replicate, demand.cells[key])
        for key, replicate in dict.fromkeys(held.suspects)
        for chunk in held.unreviewed
        if key in demand.cells and key in chunk.cells and chunk.start <= replicate < chunk.stop
        if (row := chunk.cells.index(key), replicate) not in (f[:2] for f in chunk.failures)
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
    for pick, cause in finding.failed[:1]:
        place = pick.span().place(sweep.model.ref)
        caveats.add(f"may no longer give its stored values: repeating {place} gave none ({cause}).")
    if finding.own_seed and sweep.replicates > 1:
        text = (
            "sets a seed of its own, so all its replicates are identical and their intervals have "
            "no width. Draw from its first argument, as in rng.normal(...)."
        )
        if finding.own_seed == "global":
            raise InputError(f"{sweep.model.title} {text}")
        caveats.add(text)
    return caveats
