"""Calls a model on spans of replicates, a block at a time."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby, islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecosweep.contract import Model
from ecosweep.errors import EcosweepError, InputError, InputWarning
from ecosweep.sweep.code.calling import function
from ecosweep.sweep.code.calling.generators import generators, has_drawn
from ecosweep.sweep.code.calling.outputs import Numbers, Result, read_outputs
from ecosweep.sweep.code.calling.turns import Turns
from ecosweep.sweep.code.loading import LoadedModel, ModelRef
from ecosweep.sweep.code.user_code import users_traceback
from ecosweep.sweep.store import layout
from ecosweep.sweep.store.chunk import Piece
from ecosweep.sweep.store.failures import Failure, Fate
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

    def next_singles(self, count: int) -> list[_Block]:
        singles: list[_Block] = []
        while len(singles) < count and self.has_more():
            number, span, p, block = self.next_stretch()
            taken = block[: count - len(singles)]
            singles += (_Block(number, span, p, range(each, each + 1)) for each in taken)
            self.put_back([_Block(number, span, p, block[len(taken) :])])
        return singles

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
        self.turns = Turns(model.ref.title, model.declaration.simulate, writes)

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
        return Batch(_joined(pieces), failures, reached, time.perf_counter() - began)

    def _blocks(
        self, spans: Sequence[Span], record: bool
    ) -> Iterator[tuple[int, range, list[Piece | Failure]]]:
        blocks = self._cut(spans)
        if not isinstance(self.model.declaration, function.FunctionModel):
            for number, span, p, block in blocks:
                yield number, block, self._alone(number, span, p, block, record)
            return
        line = _Line(blocks)
        while line.has_more():
            size = self.turns.size()
            if not self.turns.are_useful:
                first = line.next_stretch()
                outcomes, stop = self._in_a_row(*first, record)
                line.put_back([first._replace(block=range(stop, first.block.stop))])
                yield first.number, range(first.block.start, stop), outcomes
                continue
            ahead = line.next_singles(size)
            group = list(takewhile(lambda each: not each.span.singly, ahead))
            done = self._together(group, record) if len(group) > 1 else []
            done = done or [self._alone(*ahead[0], record)]
            line.put_back(ahead[len(done) :])
            last = ahead[len(done) - 1]
            yield last.number, last.block, [each for some in done for each in some]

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

    def _alone(
        self, number: int, span: Span, p: Any, block: range, record: bool
    ) -> list[Piece | Failure]:
        self._enter(span)
        self.calling(number, block)
        return self._attempt(number, span, p, block, record)

    def _in_a_row(
        self, number: int, span: Span, p: Any, block: range, record: bool
    ) -> tuple[list[Piece | Failure], int]:
        """A function's replicates, one by one for a moment, and where they got to."""
        self._enter(span)
        outcomes: list[Piece | Failure] = []
        numbers, until = Numbers(), time.perf_counter() + _MOMENT

        def release(stop: int) -> None:
            if count := len(numbers.rows):
                outcomes.append(Piece(span.row, range(stop - count, stop), *numbers.release()))

        for replicate, rng in enumerate(generators(span.stream, block), block.start):
            self.calling(number, one := range(replicate, replicate + 1))
            try:
                if not numbers.take(result := self._call(p, rng)):
                    release(replicate)
                    outcomes.append(piece := self._piece(span, one, self._read(result, p)))
                    numbers.expect(result, piece.layout)
            except BaseException as error:
                release(replicate)
                outcomes.append(self._failure(span, one, error, record))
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

    def _together(self, group: list[_Block], record: bool) -> list[list[Piece | Failure]]:
        def starting(count: int) -> None:
            self._enter(group[count].span)
            self.calling(first.number, range(first.block.start, first.block.stop + count))

        # The watch minds one set of `Path` parameters at a time.
        first, files = group[0], _files(group[0].span)
        group = list(takewhile(lambda b: b.span is first.span or _files(b.span) == files, group))
        return self.turns.take([partial(self._attempt, *each, record) for each in group], starting)

    def _attempt(
        self, number: int, span: Span, p: Any, block: range, record: bool
    ) -> list[Piece | Failure]:
        model = self.model.declaration
        try:
            if isinstance(model, function.FunctionModel):
                result = self._read(self._call(p, next(generators(span.stream, block))), p)
            else:
                result = _call_kernel(model, p, span.stream, block)
            return [self._piece(span, block, result)]
        except BaseException as error:
            if len(block) == 1 or not isinstance(error, Exception | SystemExit):
                return [self._failure(span, block, error, record)]
        # No row depends on its block, so halving finds the replicates at fault.
        halves = block[: len(block) // 2], block[len(block) // 2 :]
        return [each for half in halves for each in self._alone(number, span, p, half, record)]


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


def _call_kernel(model: Model, p: Any, stream: str, block: range) -> Result:
    outputs = {
        "status": np.zeros(len(block), np.int8),
        **model.simulate(p, streams_of(stream, block)),
    }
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
            first = first._replace(replicates=replicates, arrays=arrays)
        joined.append(first)
    return joined


def _explained(place: str, error: BaseException) -> EcosweepError:
    if isinstance(error, EcosweepError):
        return type(error)(f"{place}: {error}")
    return EcosweepError(f"{place} failed.\n{users_traceback(error)}\n{GO_ON}")


def _in_a_line(error: BaseException) -> str:
    kind = "" if isinstance(error, EcosweepError) else type(error).__name__
    text = " ".join(": ".join(filter(None, [kind, str(error)])).split())
    return text if len(text) <= LONGEST_MESSAGE else f"{text[:LONGEST_MESSAGE]}..."
