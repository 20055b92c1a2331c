"""Calls a model on spans of replicates, a block at a time."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecosweep.contract import Model, Outputs
from ecosweep.errors import EcosweepError, InputError, InputWarning
from ecosweep.numerics import solve_log
from ecosweep.sweep.code.calling import function
from ecosweep.sweep.code.calling.generators import generators, has_drawn
from ecosweep.sweep.code.calling.outputs import Numbers, Result, has_status, read_outputs
from ecosweep.sweep.code.calling.solve_records import any_failed, note_failed_solve, with_solves
from ecosweep.sweep.code.calling.turns import Turns
from ecosweep.sweep.code.loading import LoadedModel, ModelRef
from ecosweep.sweep.code.user_code import users_traceback
from ecosweep.sweep.store import layout
from ecosweep.sweep.store.chunk import Piece
from ecosweep.sweep.store.failures import Failure, Fate
from ecosweep.sweep.store.solves import NO_SOLVES, SolveRecord
from ecosweep.sweep.store.values import describe, leaves, plain

if TYPE_CHECKING:
    from ecosweep.numerics.streams import Streams

GO_ON = "To go on past such replicates and list them, set `on_error: record` in the sweep file."
LONGEST_MESSAGE = 300
_MOMENT = 0.02


class Span(NamedTuple):
    """Consecutive replicates of one cell."""

    row: int
    values: tuple[Any, ...]
    stream: str
    replicates: range
    singly: bool = False
    """Whether they are to be run one by one, and neither as a block nor by turns."""

    def between(self, start: int, stop: int) -> "Span":
        return self._replace(replicates=range(start, stop))

    def place(self, model: ModelRef) -> str:
        cell = describe(dict(zip(model.parameters, plain(self.values), strict=True)))
        first, last = self.replicates[0], self.replicates[-1]
        which = f"replicate {first}" if first == last else f"replicates {first}-{last}"
        return f"{model.title} at {cell or 'its only cell'}, {which}"


class Position(NamedTuple):
    """A place in a list of spans."""

    span: int
    replicate: int

    def split(self, spans: Sequence[Span]) -> tuple[list[Span], list[Span]]:
        """What comes before it, and the rest."""
        before, after = list(spans[: self.span]), list(spans[self.span :])
        if after and (start := after[0].replicates.start) < self.replicate:
            before.append(after[0].between(start, self.replicate))
            after[0] = after[0].between(self.replicate, after[0].replicates.stop)
        return before, [span for span in after if span.replicates]


class Batch(NamedTuple):
    pieces: list[Piece]
    failures: list[Failure]
    reached: Position
    seconds: float
    interleaved: bool = False
    """Whether this process has batched the solves of several replicates, now or earlier."""


class _Block(NamedTuple):
    number: int
    span: Span
    p: Any
    block: range


class _Line:
    """A function's replicates that have yet to run."""

    def __init__(self, blocks: Iterator[_Block]) -> None:
        self._blocks, self._front = blocks, deque[_Block]()

    def has_more(self) -> bool:
        self._front.extend(islice(self._blocks, not self._front))
        return bool(self._front)

    def next_stretch(self) -> _Block:
        return self._front.popleft()

    def next_group(self, count: int) -> list[_Block]:
        """Take up to so many replicates that may be batched, in a stretch for each cell."""
        group: list[_Block] = []
        while count and self.has_more():
            span = self._front[0].span
            # The watch minds one set of `Path` parameters at a time.
            if span.singly or (group and _files(span) != _files(group[0].span)):
                break
            stretch = self.next_stretch()
            group.append(stretch._replace(block=stretch.block[:count]))
            self.put_back([stretch._replace(block=stretch.block[count:])])
            count -= len(group[-1].block)
        return group

    def put_back_from(self, group: list[_Block], done: int) -> None:
        """Put back all of a group but its first `done` replicates."""
        left = []
        for stretch in group:
            left.append(stretch._replace(block=stretch.block[done:]))
            done = max(done - len(stretch.block), 0)
        self.put_back(left)

    def put_back(self, blocks: list[_Block]) -> None:
        self._front.extendleft(each for each in reversed(blocks) if each.block)


class Simulation:
    def __init__(
        self,
        model: LoadedModel,
        entering: Callable[[Span], None] = lambda span: None,
        calling: Callable[[int, range], None] = lambda number, block: None,
        writes: Callable[[], int] = lambda: 0,
    ) -> None:
        """Two functions are told of each cell and each block, just before it is computed. A block
        that passes the end of its span goes on into the next. `writes` is for `Turns`."""
        self.model, self.entering, self.calling = model, entering, calling
        self.habits = function.Habits()
        self._entered: Span | None = None
        self.turns = Turns(model, writes)

    def run(self, spans: Sequence[Span], record: bool = False, seconds: float = math.inf) -> Batch:
        """Stops after the block in which `seconds` run out. Unless told to `record` a failure, it
        raises an error that names the cell and the replicate."""
        began, reached = time.perf_counter(), Position(len(spans), 0)
        pieces: list[Piece] = []
        failures: list[Failure] = []
        for number, block, outcomes in self._blocks(spans, record):
            for outcome in outcomes:
                (pieces if isinstance(outcome, Piece) else failures).append(outcome)  # type: ignore[arg-type]
            if time.perf_counter() - began > seconds:
                reached = Position(number, block.stop)
                break
        spent = time.perf_counter() - began
        return Batch(_joined(pieces), failures, reached, spent, self.turns.has_batched)

    def _blocks(
        self, spans: Sequence[Span], record: bool
    ) -> Iterator[tuple[int, range, list[Piece | Failure]]]:
        blocks = self._cut(spans)
        if not isinstance(self.model.declaration, function.FunctionModel):
            for number, span, p, block in blocks:
                yield number, block, self._run_block(number, span, p, block, record)
            return
        line = _Line(blocks)
        while line.has_more():
            group = line.next_group(self.turns.size) if self.turns.are_useful else []
            outcomes = self._together(group, record)
            line.put_back_from(group, len(outcomes))
            if outcomes:
                singles = [(each.number, replicate) for each in group for replicate in each.block]
                number, last = singles[len(outcomes) - 1]
                yield number, range(last, last + 1), outcomes
            else:
                first = line.next_stretch()
                outcomes, stop = self._in_a_row(*first, record)
                self.turns.ran_alone(stop - first.block.start)
                line.put_back([first._replace(block=range(stop, first.block.stop))])
                yield first.number, range(first.block.start, stop), outcomes

    def _cut(self, spans: Sequence[Span]) -> Iterator[_Block]:
        model = self.model.declaration
        for number, span in enumerate(spans):
            self._enter(span)  # Checking a parameter may read its file.
            p, size = parameters_of(model, span.values), 1
            if isinstance(model, function.FunctionModel):
                size = max(len(span.replicates), 1)
            elif not span.singly:
                size = block_size(model.species(p) if model.species else 1)
            for offset in range(0, len(span.replicates), size):
                yield _Block(number, span, p, span.replicates[offset : offset + size])

    def _enter(self, span: Span) -> None:
        if span is not self._entered:
            self.entering(span)
            self._entered = span

    def _run_block(
        self, number: int, span: Span, p: Any, block: range, record: bool
    ) -> list[Piece | Failure]:
        """Call a block-form model. No row depends on its block, so halving the block finds the
        replicates that raised an error, or whose solve failed."""
        self._enter(span)
        self.calling(number, block)
        model = self.model.declaration
        # Only a user's model has a process to itself.
        with solve_log.collecting(other_threads=self.model.code is not None) as solves:
            try:
                returned = model.simulate(p, streams_of(span.stream, block))
                piece = self._piece(span, block, _read_block(model, p, returned, block))
                has_own_status = "status" in returned
                if len(block) == 1 or has_own_status or not any_failed(solves):
                    return [with_solves(piece, solves, has_own_status)]
            except BaseException as error:
                if len(block) == 1 or not isinstance(error, Exception | SystemExit):
                    note_failed_solve(error, solves)
                    return [self._failure(span, block, error, record)]
        halves = block[: len(block) // 2], block[len(block) // 2 :]
        return [each for half in halves for each in self._run_block(number, span, p, half, record)]

    def _in_a_row(
        self, number: int, span: Span, p: Any, block: range, record: bool
    ) -> tuple[list[Piece | Failure], int]:
        """A function's replicates, one by one for a moment, and where they got to."""
        self._enter(span)
        outcomes: list[Piece | Failure] = []
        numbers, until = Numbers(), time.perf_counter() + _MOMENT
        records: dict[int, SolveRecord] = {}

        def release(stop: int) -> None:
            if count := len(numbers.rows):
                taken = range(stop - count, stop)
                solved = [records.pop(each, NO_SOLVES) for each in taken] if records else []
                outcomes.append(Piece(span.row, taken, *numbers.release(), solved))

        with solve_log.collecting(other_threads=True) as solves:
            for replicate, rng in enumerate(generators(span.stream, block), block.start):
                self.calling(number, one := range(replicate, replicate + 1))
                try:
                    result = self._call(p, rng)
                    if (solves and any_failed(solves)) or not numbers.take(result):
                        release(replicate)
                        piece = self._piece(span, one, self._read(result, p))
                        outcomes.append(with_solves(piece, solves, has_status(result)))
                        numbers.expect(result, piece.layout)
                    elif solves:
                        records[replicate] = SolveRecord.of(solves, has_own_status=False)
                except BaseException as error:
                    release(replicate)
                    note_failed_solve(error, solves)
                    outcomes.append(self._failure(span, one, error, record))
                solves.clear()
                if time.perf_counter() > until:
                    break
        release(one.stop)
        return outcomes, one.stop

    def _call(self, p: Any, rng: Any) -> Any:
        result = self.model.declaration.simulate(p, rng)
        self.habits.draws = self.habits.draws or has_drawn(rng)
        return result

    def _read(self, result: Any, p: Any) -> Result:
        return read_outputs(result, vars(p), self.habits.caveats)

    def _piece(self, span: Span, block: range, result: Result) -> Piece:
        layout.check_names(result[0], self.model.ref.parameters)
        return Piece(span.row, block, *result)

    def _failure(self, span: Span, block: range, error: BaseException, record: bool) -> Failure:
        if record and len(block) == 1:
            return Failure(span.row, block.start, Fate.FAILED, _in_a_line(error))
        raise _explained(span._replace(replicates=block).place(self.model.ref), error) from None

    def _together(self, group: list[_Block], record: bool) -> list[Piece | Failure]:
        """Run the first few replicates of a group as a batch. Return nothing if they cannot be."""
        singles = [
            _Block(number, span, p, range(replicate, replicate + 1))
            for number, span, p, block in group
            for replicate in block
        ]
        if len(singles) < 2:
            return []
        first = singles[0]

        def starting(count: int) -> None:
            self._enter(singles[count].span)
            self.calling(first.number, range(first.block.start, first.block.stop + count))

        def run_alone(count: int) -> Piece | Failure:
            (outcome,), _ = self._in_a_row(*singles[count], record=True)
            return outcome

        rngs = (rng for each in group for rng in generators(each.span.stream, each.block))
        tasks = (
            partial(self._attempt, single, rng, record)
            for single, rng in zip(singles, rngs, strict=True)
        )
        return self.turns.take(tasks, starting, run_alone)

    def _attempt(self, single: _Block, rng: Any, record: bool) -> Piece | Failure:
        _, span, p, block = single
        with solve_log.collecting() as solves:
            try:
                result = self._call(p, rng)
                piece = self._piece(span, block, self._read(result, p))
                return with_solves(piece, solves, has_status(result))
            except BaseException as error:
                note_failed_solve(error, solves)
                return self._failure(span, block, error, record)


def _files(span: Span) -> list[Path]:
    return [leaf for leaf in leaves(span.values) if isinstance(leaf, Path)]


def parameters_of(model: Model, values: Sequence[Any]) -> Any:
    given = dict(zip(model.parameters.model_fields, values, strict=True))
    if function.UNCHANGING.issuperset(map(type, values)):  # Only files give warnings.
        return model.parameters.model_validate(given)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # Said when planning.
        return model.parameters.model_validate(given)


def streams_of(stream: str, block: range) -> "Streams":
    from ecosweep.numerics.streams import Streams  # A plain function has no use for numba.

    return Streams(int(stream, 16), block.start, len(block))


def block_size(species: int) -> int:
    """Replicates whose matrices fit a core's cache, or else enough to fill the lanes, to 16 MB."""
    entries = max(species, 1) ** 2
    return max(1, min(2048, 2**18 // entries), min(64, 2**21 // entries))


def _read_block(model: Model, p: Any, returned: Outputs, block: range) -> Result:
    outputs = {"status": np.zeros(len(block), np.int8), **returned}
    declared, arrays = layout.declared(model, p), {}
    for variable in declared:
        name, shape = variable.name, (len(block), *variable.shape)
        if not isinstance(values := outputs.get(name), np.ndarray) or values.shape != shape:
            raise InputError(f'its output "{name}" must be an array of shape {shape}.')
        if variable.kind == "count" and values.dtype.kind == "u" and (values >= 2**63).any():
            raise InputError(f'its count "{name}" is too large to store. Declare it a real.')
        try:  # A copy, since a model is free to reuse its arrays for the next block.
            arrays[name] = values.astype(variable.dtype, casting="same_kind")
        except TypeError:
            raise InputError(f'its {variable.kind} "{name}" cannot be {values.dtype}.') from None
    return declared, arrays


def _joined(pieces: list[Piece]) -> list[Piece]:
    """Single replicates as runs, since thousands of small arrays would outweigh their values."""
    joined = []
    runs = groupby(enumerate(pieces), lambda e: (e[1].row, e[1].replicates[0] - e[0], e[1].layout))
    for _, numbered in runs:
        first, *others = run = [piece for _, piece in numbered]
        if others:
            arrays = {n: np.concatenate([piece.arrays[n] for piece in run]) for n in first.arrays}
            replicates = range(first.replicates.start, others[-1].replicates.stop)
            solves: list[SolveRecord] = []
            if any(piece.solves for piece in run):
                for piece in run:
                    solves += piece.solves or [NO_SOLVES] * len(piece.replicates)
            first = Piece(first.row, replicates, first.layout, arrays, solves)
        joined.append(first)
    return joined


def _explained(place: str, error: BaseException) -> EcosweepError:
    if isinstance(error, EcosweepError):
        return type(error)(f"{place}: {error}")
    return EcosweepError(f"{place} failed.\n{users_traceback(error)}\n{GO_ON}")


def _in_a_line(error: BaseException) -> str:
    kind = "" if isinstance(error, EcosweepError) else type(error).__name__
    text = ": ".join(filter(None, [kind, str(error)]))
    text = " ".join(" ".join([text, *getattr(error, "__notes__", ())]).split())
    return text if len(text) <= LONGEST_MESSAGE else f"{text[:LONGEST_MESSAGE]}..."
