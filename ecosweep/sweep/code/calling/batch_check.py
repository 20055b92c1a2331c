"""Compares members of a batch with the same replicates run alone."""

import math
import time
from collections.abc import Callable, Sequence

from ecosweep.errors import EcosweepError
from ecosweep.sweep.code.calling.comparison import first_difference
from ecosweep.sweep.code.loading import ModelRef
from ecosweep.sweep.store.chunk import Piece
from ecosweep.sweep.store.failures import Failure

SHARE = 0.02
"""The time that checks may take, as a share of the time spent in batches."""
_FIRST_SECONDS = 0.005
"""A further allowance, so that a fast model's first batch has several checks."""
_MOST_SLOWDOWN = 8
"""A check that is slower than this, relative to a batched replicate, has probably compiled a
kernel. The excess is not counted, as it would put off the next check for a long time."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2

Outcome = Piece | Failure


class Interference(EcosweepError):
    """A replicate had another outcome in a batch than alone, so no batch can be trusted."""


def batching_is_off(model: ModelRef) -> str:
    return (
        f"Batching the solves of {model.title} changed a value, perhaps through a setting that is "
        "kept in a library. So its replicates now run one at a time, and any that were batched "
        "are computed again."
    )


class BatchCheck:
    def __init__(self, model: ModelRef) -> None:
        self._model = model
        self._allowance = _FIRST_SECONDS
        self._checks = 0

    def verify(
        self,
        outcomes: Sequence[Outcome],
        waited: Sequence[int],
        seconds: float,
        run_alone: Callable[[int], Outcome],
    ) -> None:
        """Raise `Interference` if a sample of a batch comes out differently when run alone.

        Args:
            outcomes: The outcome of each member of the batch.
            waited: The members that waited for a solve while others ran.
            seconds: How long the batch took.
            run_alone: A function that runs one member again.
        """
        self._allowance += SHARE * seconds
        failed = [number for number in waited if isinstance(outcomes[number], Failure)]
        if failed:
            self._compare(outcomes[failed[0]], run_alone(failed[0]))
        # The last member is the least likely to have had its state overwritten.
        candidates = list(waited[:-1] or waited)
        most_seconds = _MOST_SLOWDOWN * seconds / len(outcomes)
        while candidates and self._allowance > 0:
            # This begins with the first member, and then spreads evenly over places and cells.
            place = int(self._checks * _GOLDEN_RATIO % 1 * len(candidates))
            number = candidates.pop(place)
            began = time.perf_counter()
            self._compare(outcomes[number], run_alone(number))
            self._allowance -= min(time.perf_counter() - began, most_seconds)
            self._checks += 1

    def _compare(self, batched: Outcome, alone: Outcome) -> None:
        if isinstance(batched, Piece) and isinstance(alone, Piece):
            agree = first_difference(batched, alone, self._model) is None
        else:
            agree = isinstance(batched, Failure) and isinstance(alone, Failure)
        if not agree:
            raise Interference
