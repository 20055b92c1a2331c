"""Time ecosweep and a peer at the same work, in turns, once they are seen to agree."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits


class Entrant(NamedTuple):
    run: Callable[[], Any]
    units: int = 1
    """How many replicates, say, one run does. A slow peer can be given fewer."""
    seconds: Callable[[Any], float] | None = None
    """Reads the time that counts from what `run` returned, where that is not all of it."""


class Gauge(NamedTuple):
    """A figure that has a budget rather than a peer."""

    work: str
    value: float
    unit: str
    least: float = 0
    most: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Race:
    work: str
    ours: Entrant
    peer: Entrant
    peer_name: str
    check: Callable[[Any, Any], None] | None = None
    """Is given what our run and the peer's returned, and raises `AssertionError` if they differ.
    None where the row has compared them already."""

    required: float | None = None
    aim: float | None = None
    repeats: int = 7
    clock: Callable[[], float] = time.process_time
    """Work done in other processes needs `time.perf_counter`."""

    def measure(self) -> tuple[float, float]:
        """Our best seconds per unit, and the peer's. The checked run is also the warm-up."""
        if self.check:
            self.check(self.ours.run(), self.peer.run())
        with threadpool_limits(1):
            turns = [(self._time(self.ours), self._time(self.peer)) for _ in range(self.repeats)]
        return min(ours for ours, _ in turns), min(peer for _, peer in turns)

    def _time(self, entrant: Entrant) -> float:
        start = self.clock()
        result = entrant.run()
        seconds = entrant.seconds(result) if entrant.seconds else self.clock() - start
        return seconds / entrant.units
