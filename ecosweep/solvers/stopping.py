"""One of SciPy's methods, made to stop and start afresh at given times."""

import math
from typing import Any

from scipy import integrate


def stopping_at(stops: list[float], method: str) -> type[integrate.OdeSolver]:
    """The last of the stops is the end."""

    class Stopping(integrate.OdeSolver):
        t: float

        def __init__(
            self, fun: Any, t0: float, y0: Any, t_bound: float, vectorized: bool, **options: Any
        ) -> None:
            super().__init__(fun, t0, y0, t_bound, vectorized)
            self._options = {name: options[name] for name in options.keys() - {"first_step"}}
            self._stops, self._inner = iter(stops), None

        def _step_impl(self) -> tuple[bool, str | None]:
            if self._inner is None or self._inner.status == "finished":
                self._inner = self._begin(self.t)
            message = self._inner.step()
            self.t, self.y = self._inner.t, self._inner.y
            return self._inner.status != "failed" and math.isfinite(self.y.sum()), message

        def _dense_output_impl(self) -> Any:
            return self._inner.dense_output()  # type: ignore[attr-defined]

        def _begin(self, start: float) -> Any:
            """A stop too near to be stepped to is passed over."""
            near = 100 * math.ulp(start)
            stop = next((each for each in self._stops if abs(each - start) > near), self.t_bound)
            low, high = sorted((start + self.direction * near, stop - self.direction * near))
            solver = getattr(integrate, method)
            return solver(
                lambda t, y: self.fun(min(max(t, low), high), y),
                start,
                self.y,
                stop,
                **self._options,
            )

    return Stopping
