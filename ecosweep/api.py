"""The front door for Python."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecosweep.errors import Place

if TYPE_CHECKING:
    from distributed import Client
    from xarray import Dataset

IN_MEMORY_BYTES = 200_000_000


def run(
    sweep: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] = "results",
    cores: int | None = None,
    client: Client | None = None,
    *,
    cluster: str | Mapping[str, Any] | None = None,
    retry_failed: bool = False,
) -> Dataset:
    """Compute what the store in `out` lacks of a sweep, and return the sweep's cube.

    The cube, its table and its picture are also written under `out`.

    Args:
        sweep: A sweep file, or a mapping with the same keys.
        out: The results folder.
        cores: The most chunks to run at once. By default, as many as there are workers.
        client: A Dask client to compute on, instead of a cluster started for this call.
        cluster: The `cluster` section of a configuration. By default, this machine.
        retry_failed: Run again the replicates that gave no result under `on_error: record`.

    Returns:
        The cube: in memory if it is under 200 MB, and otherwise read as it is needed.

    Raises:
        InputError: The sweep is wrong. Nothing has been written.
        EcosweepError: The run failed. Finished chunks are kept.
    """
    # Importing ecosweep stays instant; these take a second.
    from ecosweep.build.config import config_from
    from ecosweep.build.cubes import remarks
    from ecosweep.build.direct import run_sweep
    from ecosweep.build.results import Results
    from ecosweep.build.study import admit
    from ecosweep.notices import logger, send_notices
    from ecosweep.sweep.store.cube import open_cube

    if cores is not None and cores < 1:
        raise Place("cores").error(f"it must be at least 1, not {cores}.")
    send_notices()
    config = config_from({"results": Path(out), "cluster": cluster, "retry_failed": retry_failed})
    results = Results(config.results)
    checked = admit(sweep if isinstance(sweep, Mapping) else Path(sweep), results)
    cube = open_cube(run_sweep(checked, config, cores, client).cube, checked.cube_digest)
    for remark in remarks(checked, results):
        logger.warning(remark)
    return cube.load() if cube.nbytes < IN_MEMORY_BYTES else cube
