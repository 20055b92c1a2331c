"""What `solve_ivp` returns. Importing this module imports SciPy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ecosweep.solvers.parts import MESSAGES, Part
from ecosweep.solvers.problem import Problem

_COUNTS = ("nfev", "njev", "nlu")


class OdeResult(OptimizeResult):
    """SciPy's result, with the attributes `method`, which says what ran, and `compiled`.

    CyRK does not count its work. After a solve by it, `nfev`, `njev` and `nlu` are found only when
    one of them is read, by taking the steps again in SciPy.
    """

    def _count(self) -> None:
        if callable(counter := super().get("nfev")):
            self.update(zip(_COUNTS, counter(), strict=True))

    def __getitem__(self, key: str) -> Any:
        if key in _COUNTS:
            self._count()
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def items(self) -> Any:
        self._count()
        return super().items()

    def values(self) -> Any:
        self._count()
        return super().values()

    def __iter__(self) -> Iterator[str]:
        """With this defined, `dict(result)` and `**result` go through `__getitem__`."""
        return super().__iter__()


def result_of(problem: Problem, part: Part) -> OdeResult:
    counts = (part.counts,) * 3 if callable(part.counts) else part.counts
    watched = problem.events is not None
    result = OdeResult(
        t=part.t if len(part.t) else [],
        y=part.y.T if len(part.t) else [],
        sol=part.sol,
        t_events=part.t_events if watched else None,
        y_events=[y if len(y) else np.empty(0) for y in part.y_events] if watched else None,
        **dict(zip(_COUNTS, counts, strict=True)),
        status=int(part.ending),
        message=part.message or MESSAGES[part.ending],
        success=part.ending >= 0,
    )
    result.__dict__.update(method=part.method, compiled=part.compiled)
    return result
