"""A billion replicates, from sweep file to table, through Snakemake on two cores."""

from collections.abc import Iterator

from benchmarks.commands import Usage, run, workflow
from benchmarks.harness import Gauge

TABLE = ("results/tables/s.csv", "--cores", 2)


def to_table(gammas: int, connectances: int, replicates: int) -> tuple[Usage, Usage, int]:
    """The dry run, the run, and the files that it leaves."""
    axes = {
        "gamma": {"from": 0.9 / gammas, "to": 0.9, "count": gammas},
        "C": {"from": 0.9 / connectances, "to": 0.9, "count": connectances},
    }
    sweep = {"model": "competition", "axes": axes, "fixed": {"n": 3}, "replicates": replicates}
    with workflow(s=sweep) as folder:
        dry, real = run(folder, "snakemake", *TABLE, "-n"), run(folder, "snakemake", *TABLE)
        return dry, real, sum(1 for _ in folder.rglob("*"))


def gauges() -> Iterator[Gauge]:
    to_table(1, 1, 1)  # Compiles.
    _, tenth, _ = to_table(100, 100, 10_000)
    dry, whole, files = to_table(1000, 100, 10_000)
    work = "100,000 cells by 10,000"
    yield Gauge(f"{work}: to the table", whole.seconds, "s")
    yield Gauge(f"{work}: over a tenth of the cells", whole.seconds / tenth.seconds, "x", most=11)
    yield Gauge(f"{work}: largest process", whole.gigabytes, "GB", most=1)
    yield Gauge(f"{work}: files and folders", files, "", most=5000)
    yield Gauge(f"{work}: dry run", dry.seconds, "s", most=10)
    _, single, _ = to_table(1, 1, 100_000_000)
    yield Gauge("one cell by 100 million: to the table", single.seconds, "s")
    yield Gauge("one cell by 100 million: largest process", single.gigabytes, "GB", most=1)
