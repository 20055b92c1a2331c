"""The default workflow on two cores."""

from collections.abc import Iterator

from benchmarks.commands import run, workflow
from benchmarks.harness import Gauge


def gauges() -> Iterator[Gauge]:
    with workflow() as folder:
        cache = {"ECOSWEEP_CACHE_DIR": str(folder / "cache")}

        def seconds(*command: object) -> float:
            return run(folder, *command, **cache).seconds

        job = ("snakemake", "--cores", 2)
        yield Gauge("everything, from an empty compile cache", seconds(*job), "s", most=150)
        yield Gauge("nothing to do", min(seconds(*job) for _ in range(3)), "s", most=4)
        yield Gauge("ecosweep --help", seconds("ecosweep", "--help"), "s", most=0.5)
