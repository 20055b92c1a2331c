"""The front door for Python."""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecosweep.errors import Place
from ecosweep.notices import logger
from ecosweep.process_state import callers_settings_kept

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset

IN_MEMORY_BYTES = 200_000_000


@callers_settings_kept()
def run(
    sweep: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] = "results",
    cores: int | None = None,
    client: Client | None = None,
    *,
    cluster: str | Mapping[str, Any] | None = None,
    retry_failed: bool = False,
    picture: bool = True,
) -> Dataset:
    """Compute what the store in `out` lacks of a sweep, and return the sweep's cube.

    The cube, its table and its picture are also written under `out`. Workers on this machine stay
    up for the next call, until they have been idle for ten minutes.

    Args:
        sweep: A sweep file, or a mapping with the same keys. There, `model` may be any callable,
            `cases` a DataFrame or a list of mappings, and a matrix an array or a DataFrame.
        out: The results folder.
        cores: The most chunks to run at once. By default, as many as there are workers.
        client: A Dask client to compute on, instead of a cluster started for this call.
        cluster: The `cluster` section of a configuration. By default, this machine.
        retry_failed: Run again the replicates that gave no result under `on_error: record`.
        picture: Whether to draw the picture, which is most of the time of a small sweep.

    Returns:
        The cube: in memory if it is under 200 MB, and otherwise read as it is needed.

    Raises:
        InputError: The sweep is wrong. Nothing has been written.
        EcosweepError: The run failed. Finished chunks are kept.
    """
    with _seldom_collecting():  # Importing ecosweep stays instant; these take a second.
        from ecosweep.build.config import config_from
        from ecosweep.build.cubes import remarks
        from ecosweep.build.direct import run_sweep
        from ecosweep.build.results import Results
        from ecosweep.build.solver_notices import solvers_line
        from ecosweep.build.study import admit

    if cores is not None and cores < 1:
        raise Place("cores").error(f"it must be at least 1, not {cores}.")
    config = config_from({"results": Path(out), "cluster": cluster, "retry_failed": retry_failed})
    results = Results(config.results)
    with _seldom_collecting():
        checked = admit(sweep if isinstance(sweep, Mapping) else Path(sweep), results)
        done = run_sweep(
            checked,
            config,
            cores,
            client,
            keep_workers=True,
            draw=picture,
            in_memory=IN_MEMORY_BYTES,
        )
        cube = done.opened()
    if line := solvers_line(checked, results):
        logger.info(line)
    for remark in remarks(checked, results):
        logger.warning(remark)
    return cube


@callers_settings_kept()
def summary(cube: Dataset | str | PathLike[str]) -> DataFrame:
    """A cube's table: for each cell and output, the mean over replicates with its 95% interval.

    If a solve failed in any replicate, the column `failed_solves` counts those of each cell. If
    some intervals cannot be trusted, a warning says why, and the column `caution` marks their rows.

    Args:
        cube: A cube, a selection from one, or the path of one.
    """
    from ecosweep.analysis import failed_solves
    from ecosweep.analysis.table import as_frame

    opened = _opened(cube)
    if warning := failed_solves.warning(opened):
        logger.warning(warning)
    table, cautions = as_frame(opened)
    for caution in cautions:
        logger.warning(caution.text)
    return table


@callers_settings_kept()
def plot(
    cube: Dataset | str | PathLike[str],
    *,
    x: str | None = None,
    y: str | Sequence[str] | None = None,
    hue: str | None = None,
    col: str | None = None,
    row: str | None = None,
    kind: str | None = None,
    theory: str | Sequence[str] | None = None,
    geometric: str | Sequence[str] | None = None,
) -> Figure:
    """A cube's picture. The keywords are those of a sweep's `plot`, and each has a default.

    Args:
        cube: A cube, a selection from one, or the path of one.
        x: The dimension, derived value or output along the horizontal axis.
        y: One output, or several.
        hue: The dimension that colour stands for, or that runs up a map.
        col: The dimension across the panels.
        row: The dimension down the panels.
        kind: "line", "points", "map" or "histogram".
        theory: An expression of the cube's coordinates to draw over the data, or several.
        geometric: An output whose geometric mean is drawn in place of its mean, or several.
    """
    from ecosweep.analysis.figure import drawn
    from ecosweep.analysis.picture import draw_picture

    roles = {
        "x": x,
        "y": y if y is None or isinstance(y, str) else list(y),
        "hue": hue,
        "col": col,
        "row": row,
        "kind": kind,
        "geometric": geometric,
        "theory": list(theory)
        if isinstance(theory, Sequence) and not isinstance(theory, str)
        else theory,
    }
    given = {role: name for role, name in roles.items() if name is not None}
    opened = _opened(cube)
    return drawn(lambda figure: draw_picture(figure, opened, given))


def _opened(cube: Dataset | str | PathLike[str]) -> Dataset:
    from xarray import Dataset

    from ecosweep.analysis.dimensions import cell_dims
    from ecosweep.sweep.store.cube import open_cube

    if isinstance(cube, str | PathLike):
        return open_cube(Path(cube))
    if (
        not isinstance(cube, Dataset)
        or "status" not in cube
        or "replicate" not in cube["status"].dims
    ):
        raise Place("cube").error(
            "this needs a cube as ecosweep.run returns it, with its status and its replicates. "
            'To keep some outputs only, select them with the status: cube[["cv", "status"]].'
        )
    if empty := [str(dim) for dim, size in cube["status"].sizes.items() if not size]:
        raise Place("cube").error(f"this selection has no value of {empty[0]}, and so is empty.")
    return cube.transpose(*cell_dims(cube), "replicate", ...)


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Imports, planning and drawing create many objects and little garbage."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 100_000))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
