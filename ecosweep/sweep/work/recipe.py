"""The work of one chunk."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecosweep.notices import counted
from ecosweep.sweep.code.loading import ModelRef
from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.store.failures import Policy
from ecosweep.sweep.store.trace import Trace
from ecosweep.sweep.work.foresight import Hope, hopes


@dataclass(frozen=True)
class Recipe:
    """All that a worker needs in order to compute one chunk."""

    model: ModelRef
    code: str
    cells: list[Cell]
    replicates: range
    files: Mapping[Path, str]
    """The digests that the input files had when the cells were keyed."""
    sweeps: frozenset[str]
    memory: int | None
    policy: Policy
    base: Path | None = None
    """A stored chunk that has these replicates, of which only those to `redo` are computed."""
    base_trace: Trace | None = None
    redo: Sequence[tuple[int, int]] = ()
    """By row and replicate."""
    hopes: Sequence[Hope] = ()
    batching: bool = True
    """Whether the solves of several replicates may be batched."""

    @classmethod
    def of(cls, wanting: Iterable[Sweep], cells: list[Cell], replicates: range) -> "Recipe":
        """Where sweeps differ in policy, failures are recorded, and each then sees to its own."""
        sweeps = sorted(wanting, key=lambda sweep: sweep.name)
        timeout = min((s.policy.timeout for s in sweeps if s.policy.timeout), default=None)
        return cls(
            model=sweeps[0].model.ref,
            code=sweeps[0].code,
            cells=cells,
            replicates=replicates,
            files={path: d for sweep in sweeps for path, d in sweep.files.items()},
            sweeps=frozenset(sweep.name for sweep in sweeps),
            memory=max(sweep.resources.memory or 0 for sweep in sweeps) or None,
            policy=Policy(any(s.policy != Policy(False, timeout) for s in sweeps), timeout),
            hopes=[hope for sweep in sweeps for hope in hopes(sweep)],
        )

    @property
    def pairs(self) -> int:
        return len(self.redo) or len(self.cells) * len(self.replicates)

    @property
    def description(self) -> str:
        span = f"{self.replicates[0]}-{self.replicates[-1]}"
        cells = counted(len(self.cells), "cell")
        return f"{', '.join(sorted(self.sweeps))}: {cells}, replicates {span}"

    @property
    def seconds(self) -> float | None:
        costs = [cell.seconds for cell in self.cells if cell.seconds is not None]
        return sum(costs) / len(costs) * self.pairs if len(costs) == len(self.cells) else None
