"""The atlas under Snakemake on two cores, compiled, to its table and figures."""

from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.commands import ROOT, first_release, run
from benchmarks.harness import Entrant, Race


def atlas(package: Path) -> tuple[float, pd.DataFrame]:
    with TemporaryDirectory() as name:
        folder, path = Path(name), {"PYTHONPATH": str(package)}
        run(folder, "python", "-m", "ecosweep", "init", ".", **path)
        for file in (folder / "config/sweeps").iterdir():
            if file.stem != "atlas":
                file.unlink()
        seconds = run(folder, "snakemake", "--cores", 2, **path).seconds
        return seconds, pd.read_csv(folder / "results/tables/atlas.csv")


def agree(ours: tuple[float, pd.DataFrame], theirs: tuple[float, pd.DataFrame]) -> None:
    pd.testing.assert_frame_equal(ours[1], theirs[1], rtol=1e-6, atol=1e-9)


def races() -> Iterator[Race]:
    with first_release() as release:
        yield Race(
            work="the atlas, to its table and figures",
            ours=Entrant(partial(atlas, ROOT), seconds=itemgetter(0)),
            peer=Entrant(partial(atlas, release), seconds=itemgetter(0)),
            peer_name="release cfde9e1",
            check=agree,
            required=1.5,
            aim=3,
            repeats=1,
        )
