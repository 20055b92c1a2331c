"""Repeats a larger sample of a sweep's stored replicates, on request."""

from ecosweep.errors import EcosweepError
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.ledger import Ledger
from ecosweep.sweep.store.store import Store
from ecosweep.sweep.work.holdings import holdings
from ecosweep.sweep.work.repeating.repeat import Budget, Finding, Pick, repeat, sample
from ecosweep.sweep.work.repeating.review import Run, doubt, suspects
from ecosweep.sweep.work.rounds.demand import demand_of

COUNT, BUDGET = 1000, Budget(least=3, seconds=10)


def verify(sweep: Sweep, store: Store, count: int | None, run: Run) -> Finding:
    """Raises if any differs. The sweep's next run then starts from that one, and recomputes."""
    held = holdings([sweep], store)
    demand = demand_of(sweep, held.chunks)
    held.heed(demand.cells)
    chunks = demand.among(held.chunks)
    picks = sample([chunks], demand.cells, demand.most, count or COUNT)
    if not picks:
        why = "Every replicate failed." if chunks else "Run it first, if it has been edited."
        raise EcosweepError(f"{sweep.name} has no stored values to verify. {why}")
    finding = examine(sweep, suspects(demand, held) + picks, count, run)
    consequence = "To compute it anew, use another results folder."
    if (odd := finding.differing or next(iter(finding.failed), None)) and sweep.model.code:
        doubt(Ledger(store.folder, sweep.model.ref.family), chunks, odd[0])
        consequence = "The next run repeats this replicate before it makes a cube."
    insist(sweep, finding, consequence)
    return finding


def examine(sweep: Sweep, picks: list[Pick], count: int | None, run: Run) -> Finding:
    """All of the picks if the user gave their `count`, and otherwise what the budget allows."""
    budget = Budget(len(picks), 0) if count else BUDGET
    return run(repeat, sweep.model.ref, picks, sweep.policy.timeout, budget)


def insist(sweep: Sweep, finding: Finding, consequence: str) -> None:
    """Raises unless every repeated replicate agrees."""
    if finding.differing:
        pick, difference = finding.differing
        cause = "" if finding.repeatable else " It differs even between two new processes."
        if finding.repeatable and finding.foreign:
            cause = " It was stored on another kind of processor, whose rounding chaos can magnify."
        place = pick.span().place(sweep.model.ref)
        raise EcosweepError(f"{place} differs: {difference}.{cause} {consequence}")
    for pick, cause in finding.failed:
        place = pick.span().place(sweep.model.ref)
        raise EcosweepError(f"{place} gave a value, and now gives none ({cause}). {consequence}")
