"""Sees spans of replicates through, on as many runners in turn as crashes and time-outs take."""

import atexit
import contextlib
import math
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ecosweep.errors import EcosweepError
from ecosweep.notices import logger
from ecosweep.numerics.paths import Path
from ecosweep.stopping import Stopped
from ecosweep.sweep.code.blas import one_blas_thread
from ecosweep.sweep.code.calling.leash import Leash, Lost
from ecosweep.sweep.code.calling.runner import Order, Report
from ecosweep.sweep.code.calling.simulation import GO_ON, Position, Simulation, Span
from ecosweep.sweep.code.calling.warden import GRACE_SECONDS
from ecosweep.sweep.code.loading import ModelRef, resolve
from ecosweep.sweep.code.watching.journal import Act
from ecosweep.sweep.store.chunk import Piece
from ecosweep.sweep.store.failures import Failure, Fate, Policy
from ecosweep.sweep.store.inputs import OF_ONE_FILE, Input, Written
from ecosweep.sweep.store.trace import Trace

BATCH_SECONDS = 0.25
"""The most work that is lost with a runner, beyond the replicate at fault."""
BATCH_SPANS = 500
MOST_IDLE = 3


@dataclass
class Harvest:
    pieces: list[Piece] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    seconds: float = 0.0
    trace: Trace | None = None
    own_seed: str = ""
    path: Path | None = None
    batched: bool = False
    """Whether it comes from a process that has batched the solves of several replicates."""


def changed_meanwhile(path: object) -> EcosweepError:
    return EcosweepError(f"{path} has changed since this run was planned. Run again.")


class Supervisor:
    def __init__(self, model: ModelRef, drawn: bool = False, batching: bool = False) -> None:
        self.model, self.drawn, self.batching = model, drawn, batching
        self.harvests = 0
        self._leash: Leash | None = None
        self._written: set[str] = set()
        self._cleared: set[Input] = set()
        self._heard: list[Act] = []
        self._writes = True
        """Whether a runner may have files to close. If not, its slow exit is not waited for."""

    def harvest(
        self,
        spans: Iterable[Span],
        policy: Policy,
        expected: float = 0.0,
        into: Harvest | None = None,
    ) -> Harvest:
        """`expected` is the seconds that a replicate is said to take."""
        self.harvests += into is None
        if self.model.file is None and policy == Policy():  # Our own code needs no minding.
            with one_blas_thread():
                batch = Simulation(resolve(self.model)).run(list(spans))
            return Harvest(batch.pieces, seconds=batch.seconds)
        harvest, todo = into or Harvest(), deque(spans)
        accused: Span | None = None
        while todo:
            # A process may be killed from outside, or by what an earlier replicate did to it. So
            # a replicate is blamed only when it has brought down a new one, alone.
            taken = [todo.popleft() for _ in range(1 if accused else min(BATCH_SPANS, len(todo)))]
            try:
                report = self._fulfil(taken, policy, expected)
            except Lost as lost:
                (culprit, *company), others = _apart(taken, lost)
                todo.extendleft(reversed(others))
                if company or len(culprit.replicates) > 1:
                    todo.extendleft(s._replace(singly=True) for s in reversed([culprit, *company]))
                elif lost.fate == Fate.CRASHED and not accused:
                    todo.appendleft(accused := culprit)
                else:
                    harvest.failures.append(self._failure(culprit, lost, policy))
                    accused = None
                continue
            if accused:
                place = accused.place(self.model)
                logger.warning(f"A process died in {place}, but not when that was repeated.")
            accused = None
            todo.extendleft(reversed(report.batch.reached.split(taken)[1]))
            self._gather(harvest, report)
        if self.model.file and (self._heard or not harvest.trace):  # No runner has lived to tell.
            self._gather(harvest, self._fulfil([], policy, expected))
        return harvest

    def stop_batching(self) -> None:
        """Also end the runner, in which batched replicates may have left the wrong state."""
        if self.batching:
            self.batching = False
            self.close()

    def close(self, grace: float = GRACE_SECONDS) -> None:
        if self._leash:
            self._leash.close(grace * self._writes)
            self._leash = None

    def _ask(self, spans: list[Span], policy: Policy, expected: float, seconds: float) -> Report:
        written = frozenset(self._written)
        order = Order(
            spans, policy.record, seconds, written, self._heard, self.drawn, self.batching
        )
        for last in (False, True):
            self._leash = self._leash or Leash(self.model)
            self._writes = True
            try:
                report = self._leash.ask(order, policy.timeout, expected)
                self._heard = []
                self._writes = bool(report.trace and (report.trace.written or report.trace.inputs))
                return report
            except Lost as lost:
                self._heard = list(dict.fromkeys(self._heard + self._leash.heard))
                self._leash = None
                if lost.at:
                    raise
                if last:  # Once may be a runner that had left for want of work.
                    raise EcosweepError(f"{self.model.title} cannot start: {lost.how}.") from None
            except BaseException as error:
                self.close(0 if isinstance(error, Stopped | KeyboardInterrupt) else GRACE_SECONDS)
                raise
        raise AssertionError

    def _fulfil(self, spans: list[Span], policy: Policy, expected: float) -> Report:
        """Where an input has changed, the same work on a new runner tells whose doing that was."""
        heard = self._heard
        report = self._ask(spans, policy, expected, BATCH_SECONDS)
        while suspects := self._suspects(report):
            self.close()
            self._heard, edited, reached = heard, report.changed & suspects, report.batch.reached
            before = {each: each.stamps() for each in suspects}
            report = self._ask(reached.split(spans)[0], policy, expected, math.inf)
            report = report._replace(batch=report.batch._replace(reached=reached))
            own = {each for each in suspects if each.stamps() != before[each]}
            self._written |= {each.path for each in own}
            self._cleared |= suspects - edited
            if others := edited - own:
                self.close()
                raise changed_meanwhile(min(others).path)
        return report

    def _suspects(self, report: Report) -> set[Input]:
        found = {*report.changed, *report.young} - self._cleared
        return {each for each in found if each.path not in self._written}

    def _gather(self, harvest: Harvest, report: Report) -> None:
        harvest.pieces += report.batch.pieces
        harvest.failures += report.batch.failures
        harvest.seconds += report.batch.seconds
        harvest.batched |= report.batch.interleaved
        harvest.own_seed, harvest.path = report.own_seed, report.path or harvest.path
        if report.trace:
            trace = report.trace.joined([harvest.trace] if harvest.trace else [])
            written = Written(trace.written | self._written)
            for each in harvest.trace.conflicts(report.trace) if harvest.trace else ():
                if each.kind in OF_ONE_FILE and each.whole not in written:
                    raise changed_meanwhile(each.path)
            inputs = {e: seen for e, seen in trace.inputs.items() if e.whole not in written}
            harvest.trace = replace(trace, inputs=inputs, written=frozenset(written.paths))

    def _failure(self, span: Span, lost: Lost, policy: Policy) -> Failure:
        if not policy.record:
            verb = "crashed" if lost.fate == Fate.CRASHED else "timed out"
            raise EcosweepError(f"{span.place(self.model)} {verb}: {lost.how}.\n{GO_ON}")
        timeout = policy.timeout if lost.fate == Fate.TIMED_OUT else None
        return Failure(span.row, span.replicates.start, lost.fate, lost.how, timeout)


def _apart(spans: list[Span], lost: Lost) -> tuple[list[Span], list[Span]]:
    """The block that was in hand, and all the other work, which was lost with it."""
    assert lost.at is not None
    number, block = lost.at
    before, rest = Position(number, block.start).split(spans)
    last, count = 0, len(block)
    while count > len(rest[last].replicates):
        last, count = last + 1, count - len(rest[last].replicates)
    in_hand, after = Position(last, rest[last].replicates.start + count).split(rest)
    return in_hand, before + after


_idle: list[Supervisor] = []
_lending = threading.Lock()


@atexit.register
def release_runners() -> None:
    while _idle:
        _idle.pop().close()


@contextlib.contextmanager
def borrowed(model: ModelRef) -> Iterator[Supervisor]:
    """If there is one, that whose runner has imported the model for an earlier chunk."""
    with _lending:
        alike = (each for each in _idle if each.model == model)
        supervisor = next(alike, Supervisor(model, batching=True))
        _idle[:] = [each for each in _idle if each is not supervisor]
    try:
        yield supervisor
    except BaseException:
        supervisor.close()
        raise
    with _lending:
        _idle.append(supervisor)
        spare, _idle[:] = _idle[:-MOST_IDLE], _idle[-MOST_IDLE:]
    for each in spare:
        each.close()
