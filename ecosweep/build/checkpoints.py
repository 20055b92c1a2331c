"""The rounds of sweeps under Snakemake, where each ends in a checkpoint that plans the next."""

import secrets
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ecosweep.build.host import Host
from ecosweep.notices import counted, logger
from ecosweep.sweep.work.plan import Plan
from ecosweep.sweep.work.recipe import Recipe


class Rounds:
    def __init__(self, host: Host, first: Plan, folder: Path) -> None:
        self.host = host
        self.plans: dict[str, list[Plan]] = defaultdict(lambda: [first])
        # A new name in each run, so that a killed run's flag never vouches for a round.
        self._folder = folder / f"rounds.{secrets.token_hex(4)}"
        self.flag = self._folder / "{name}.{round}"
        self._told: set[str] = set()

    @property
    def in_dag(self) -> bool:
        """Not in a workflow folder from before there were rounds, whose `assemble` runs them."""
        return self.host.checkpoint("round") is not None

    def chunks(self, wildcards: Any) -> list[str]:
        """What a round waits for."""
        work = self.until(wildcards)[-1]
        return [*map(str, [*work.new(wildcards.name), *work.awaited])]

    def under_way(self, name: str, wanted: Iterable[str]) -> dict[Path, Recipe]:
        """The chunks that the wanted sweeps of the same model are still waiting for."""
        held = self.plans[name][0].held
        latest = ((each, self.plans[each][-1]) for each in wanted if held[each] is held[name])
        due = {path: work.recipes[path] for each, work in latest for path in work.new(each)}
        return {path: recipe for path, recipe in due.items() if not (recipe.base or path.exists())}

    def until(self, wildcards: Any) -> list[Plan]:
        return self.plans[wildcards.name][: int(wildcards.round) + 1]

    def inputs(self, name: str) -> list[str]:
        """What a cube waits for. While a round is open, this raises, as Snakemake expects."""
        checkpoint = self.host.checkpoint("round")
        flags: list[str] = []
        for number, work in enumerate(self.plans[name]):
            if not (work.new(name) or work.awaited):
                break
            if self.host.is_dry and name not in self._told:
                self._told.add(name)
                missing = counted(work.lacking(name), "replicate")
                logger.info(f"{name} lacks {missing} in its next round, and more may follow.")
            flags += checkpoint.get(name=name, round=number).output
        return flags

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
