"""The process in which one model runs: it loads the model once, and computes what it is sent."""

import contextlib
import faulthandler
import functools
import gc
import os
import pickle
import signal
import sys
import time
from collections.abc import Set as AbstractSet
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecosweep.errors import EcosweepError, Place
from ecosweep.notices import Relay
from ecosweep.numerics import paths
from ecosweep.sweep.code import libraries
from ecosweep.sweep.code.calling.function import FunctionModel, as_model
from ecosweep.sweep.code.calling.pulse import Pulse
from ecosweep.sweep.code.calling.simulation import Batch, Simulation, Span
from ecosweep.sweep.code.loading import ModelRef, not_as_planned, resolve
from ecosweep.sweep.code.processor import processor
from ecosweep.sweep.code.user_code import UserCode
from ecosweep.sweep.code.watching import hooks
from ecosweep.sweep.code.watching.journal import Act, Journal
from ecosweep.sweep.code.watching.watch import Watch
from ecosweep.sweep.store.inputs import Input
from ecosweep.sweep.store.trace import DRAWS, Trace
from ecosweep.sweep.store.values import leaves

IDLE_SECONDS = 120
WHERE_ARE_YOU = signal.SIGUSR2


class Setting(NamedTuple):
    """The first message to a runner."""

    model: ModelRef
    environment: dict[str, str]
    path: list[str]


class Order(NamedTuple):
    spans: list[Span]
    record: bool
    seconds: float
    written: frozenset[str]
    """What the model has been found to write out of sight."""
    heard: list[Act]
    """In runners that were lost."""
    drawn: bool = False
    """Whether to report the path that the solvers take."""
    batching: bool = False
    """Whether the solves of several replicates may be batched."""


class Report(NamedTuple):
    batch: Batch
    trace: Trace | None = None
    changed: AbstractSet[Input] = frozenset()
    young: AbstractSet[Input] = frozenset()
    """For these two, see `Files.settle`."""
    own_seed: str = ""
    """The kind of generator that it may seed, `global` or `own`, if it has not used ours."""
    path: paths.Path | None = None


def warm_up() -> None:
    """Before forking. A runner that had to collect all these objects would be slow to end."""
    libraries.read_ahead()
    processor()
    with UserCode(Path(__file__), ()).active():
        as_model(lambda rng, x=0.0: x, "sample", Place(__file__))
    gc.freeze()


def serve(channel: int, pulse_file: int, stack_file: int, journal_file: int, scratch: str) -> None:
    """Answers each order with a report or an error, after any notices."""
    faulthandler.enable(stack_file)
    faulthandler.register(WHERE_ARE_YOU, stack_file, all_threads=False)
    with contextlib.suppress(EOFError, ConnectionError), Connection(channel) as connection:
        setting: Setting = connection.recv()
        os.environ.clear()
        # Numba's `cache=True` misses edits to data, and to a callee in another file.
        os.environ.update(setting.environment, NUMBA_CACHE_DIR=f"{scratch}/numba")
        sys.path += [entry for entry in setting.path if entry not in sys.path]
        Relay(functools.partial(_tell, connection, os.getpid())).install()
        with contextlib.ExitStack() as stack:
            session, pulse, journal = None, Pulse(pulse_file), Journal(journal_file)
            while connection.poll(IDLE_SECONDS):
                order: Order = connection.recv()
                answer: Report | EcosweepError
                try:
                    session = session or _Session(setting.model, pulse, journal, scratch, stack)
                    answer = session.fulfil(order)
                except EcosweepError as error:
                    answer = error
                for stream in (sys.stdout, sys.stderr):
                    with contextlib.suppress(OSError, ValueError, AttributeError):
                        stream.flush()
                connection.send(answer)


class _Session:
    def __init__(
        self,
        ref: ModelRef,
        pulse: Pulse,
        journal: Journal,
        scratch: str,
        stack: contextlib.ExitStack,
    ) -> None:
        self.pulse, self.watch = pulse, None
        pulse.excuse_warming_up()
        if ref.file:
            with contextlib.suppress(OSError):
                os.chdir(ref.cwd)
            try:
                self.watch = Watch(ref, ref.source(), scratch, journal, pulse.pause)
            except (OSError, SyntaxError, ValueError):
                raise not_as_planned(ref) from None
        self.model = resolve(ref, self.watch)
        stack.enter_context(self.model.active())
        if self.watch:
            self._guess_from(tuple(self.model.defaults.values()), *self.watch.source.strings)
        self.simulation = Simulation(self.model, self._enter, pulse.beat, self._writes)
        self.global_state, self.upkeep = _global_state(), 0.0

    def fulfil(self, order: Order) -> Report:
        if self.watch:
            self.watch.files.written.paths |= order.written
        self.simulation.turns.allowed = order.batching
        try:
            # However many files there are to look at afterwards, that stays a small share.
            seconds = max(order.seconds, 20 * self.upkeep)
            with paths.noted(order.drawn) as parts:
                batch = self.simulation.run(order.spans, order.record, seconds)
        finally:
            self.pulse.rest()
        if self.watch is None:
            return Report(batch)
        began = time.perf_counter()
        changed, young = self.watch.catch_up(order.heard)
        trace = self.watch.trace()
        caveats = trace.caveats | self.simulation.habits.caveats
        if self.simulation.habits.draws:
            caveats |= {DRAWS}
        trace = replace(trace, caveats=caveats, seconds=batch.seconds)
        self.upkeep = min(time.perf_counter() - began, 0.25)
        return Report(batch, trace, changed, young, self._own_seed(), paths.joined(parts))

    def _writes(self) -> int:
        return self.watch.writes if self.watch else 0

    def _enter(self, span: Span) -> None:
        if self.watch:
            self._guess_from(span.values)

    def _guess_from(self, values: tuple[object, ...], *strings: str) -> None:
        assert self.watch is not None
        single = list(leaves(values))
        with hooks.deaf:
            self.watch.files.hold(value for value in single if isinstance(value, Path))
        self.watch.guess([*strings, *(value for value in single if isinstance(value, str))])

    def _own_seed(self) -> str:
        assert self.watch is not None
        plain = isinstance(self.model.declaration, FunctionModel)
        seeds = self.watch.source.seeds or self.watch.guesses.seeds
        if not plain or self.simulation.habits.draws or not seeds:
            return ""
        return "own" if _global_state() == self.global_state else "global"


def _tell(connection: Connection, runner: int, *notice: object) -> None:
    if os.getpid() == runner:  # A child that the model forks has the connection too.
        connection.send(notice)


def _global_state() -> bytes:
    return pickle.dumps(np.random.get_state())  # noqa: NPY002
