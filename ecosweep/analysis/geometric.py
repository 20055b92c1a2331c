"""Geometric means for the outputs that a `plot` lists under `geometric`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import thresholds
from ecosweep.analysis.categories import is_category
from ecosweep.analysis.choices import as_names
from ecosweep.analysis.summary import summarise
from ecosweep.errors import InputError, suggest

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from ecosweep.analysis.roles import Roles


def chosen_outputs(cube: Dataset, plot: Mapping[str, Any], roles: Roles) -> list[str]:
    """Checks the outputs under `geometric`, and returns them if the picture shows means."""
    names = as_names(plot.get("geometric") or [])
    for name in names:
        if name not in roles.y:
            problem = f'the picture has no output "{name}" as y. {suggest(name, roles.y)}'
        elif is_category(cube[name]):
            problem = f"{name} is text, which has no mean. Take it out."
        elif plot.get("kind") in ("points", "histogram"):
            problem = "points and histograms show no means. Take it out, or use another kind."
        elif thresholds.question(cube).get("of") == name:
            problem = f"the threshold is that of the arithmetic mean of {name}. Take it out."
        else:
            continue
        raise InputError(f"plot: geometric: {problem}")
    return names if roles.x and roles.kind != "points" else []


def summarise_geometric(output: DataArray) -> Dataset:
    """Summarises the logarithm of an output, and takes the results back to its own scale."""
    if count := int((output <= 0).sum()):
        raise InputError(
            f"plot: geometric: {output.name} is zero or negative in {count:,} of its values, "
            "so it has no geometric mean. Take it out."
        )
    logarithms = output.copy(data=np.log(output.to_numpy().astype(float)))
    summary = summarise(logarithms.drop_attrs(deep=False))
    with np.errstate(over="ignore"):
        return summary.assign({k: np.exp(summary[k]) for k in ("mean", "low", "high", "median")})
