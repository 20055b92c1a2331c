"""Takes the product's tables and searches through drawn values, with no cluster and no store."""

import json
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecosweep.analysis.table import as_frame
from ecosweep.contract import Status
from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.spec.sweep_file import read_sweep
from ecosweep.sweep.store.layout import Variable, flags
from validation.harness import Trials

Draw = Callable[[np.random.Generator, Any], np.ndarray]
"""Draws an array of replicates of the given shape."""


def cube_of(
    values: np.ndarray, coordinates: Mapping[str, Any] | None = None, **attributes: Any
) -> xr.Dataset:
    """Return a cube with the one output `y`, from an array of cases by replicates."""
    dims = ("case", "replicate")
    status = (dims, np.zeros(values.shape, "int8"), flags([Status.OK]))
    coords = {"case": np.arange(len(values)), **(coordinates or {})}
    attributes = {name: json.dumps(value) for name, value in attributes.items()}
    return xr.Dataset({"y": (dims, values), "status": status}, coords, attributes)


def from_tables(cubes: Iterable[xr.Dataset], truth: float, output: str = "y") -> Trials:
    """Return a trial for each cell. It has a warning if its cube's table has one."""
    parts = []
    for cube in cubes:
        table, cautions = as_frame(cube)
        parts.append(table[table.output == output].assign(warned=bool(cautions)))
    rows = pd.concat(parts)
    return Trials(truth, *(rows[name].to_numpy() for name in ("mean", "low", "high", "warned")))


def sweep_of(**keys: Any) -> Sweep:
    """Return a sweep of a model with the parameters `trial` and `x`, which is never run."""
    return read_sweep({"model": f"{__file__.removesuffix('sweeps.py')}model.py:model", **keys})


class DrawnLooks:
    """Stands in for `rounds.looks.Looks`, and draws each replicate when it is first asked for."""

    complete = True

    def __init__(self, draw: Callable[[Cell, int], np.ndarray], is_flag: bool) -> None:
        self.draw, self.is_flag = draw, is_flag
        self.values: dict[str, np.ndarray] = {}

    def output(self, name: str, key: str) -> Variable:
        return Variable(name, "proportion" if self.is_flag else "real", (), name)

    def first(self, cell: Cell, count: int) -> np.ndarray:
        known = self.values.get(cell.key, np.empty(0))
        if len(known) < count:
            known = self.values[cell.key] = np.r_[known, self.draw(cell, count - len(known))]
        return known[:count]

    def judge(
        self, cells: Collection[Cell], count: int, name: str, rule: Callable, *settings: object
    ) -> dict[str, Any]:
        if not cells:
            return {}
        rows = np.array([self.first(cell, count) for cell in cells])
        return dict(zip((cell.key for cell in cells), rule(rows, *settings), strict=True))
