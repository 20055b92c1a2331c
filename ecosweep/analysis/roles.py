"""Which dimension of a cube goes where in its picture, and which cells are left out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.categories import is_category
from ecosweep.analysis.dimensions import cell_dims, names_along, output_names, own_dims
from ecosweep.analysis.style import PALETTE, shown, symbol
from ecosweep.errors import InputError, suggest

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

FEW = len(PALETTE)
"""As many values as a legend can tell apart."""
MOST_PANELS = 6
MOST_POINTS = 200_000


@dataclass(frozen=True)
class Roles:
    """The names that a picture shows."""

    y: list[str]
    x: list[str]
    """Empty for distributions, and several for a design such as a Latin hypercube."""
    hue: str | None
    col: str | None
    row: str | None
    heat: bool
    """Whether `hue` runs up the panel, and colour shows the output."""

    @property
    def names(self) -> list[str]:
        return [name for name in (self.hue, self.col, self.row, *self.x) if name]


def is_numeric(coordinate: DataArray | np.ndarray) -> bool:
    return coordinate.dtype.kind in "iuf"


def levels(coordinate: DataArray) -> np.ndarray:
    """The distinct values: numbers rising, anything else as the sweep lists it."""
    values = coordinate.to_numpy()
    distinct, first = np.unique(values, return_index=True)
    return distinct if is_numeric(values) else values[np.sort(first)]


def assign_roles(cube: Dataset, plot: Mapping[str, Any]) -> Roles:
    """The roles that `plot` names, and the others filled from the dimensions that are left."""
    y = _outputs(cube, plot.get("y"))
    dims = [*cell_dims(cube), *dict.fromkeys(dim for name in y for dim in own_dims(cube[name]))]
    given = {role: plot[role] for role in ("x", "hue", "col", "row") if plot.get(role)}
    _check(cube, y, dims, given)
    taken = {cube[name].dims[0] for name in given.values()}
    free = [dim for dim in dims if dim not in taken and cube.sizes[dim] > 1]

    x = [given["x"]] if "x" in given else []
    if not x and (shared := [dim for dim in free if all(dim in cube[name].dims for name in y)]):
        # A few names make a good legend and a poor axis.
        best = max(shared, key=lambda d: (is_numeric(cube[d]) or _many(cube[d]), cube.sizes[d]))
        free.remove(best)
        x = _design(cube, best)[: 1 if "col" in given else MOST_PANELS] or [best]

    fine = [dim for dim in free if _is_fine_grid(cube, dim)]
    heat = bool(fine) and not given and len(x) == 1 and _is_fine_grid(cube, x[0])
    heat = heat and all(fine[0] in cube[name].dims for name in y)
    if len(x) == 1 and "hue" not in given and is_category(cube[y[0]]):
        # Colour is for the output's own values, so a second axis makes a map, or else panels.
        many = [dim for dim in free if cube.sizes[dim] > 4 and dim in cube[y[0]].dims]
        if many:
            free.remove(given.setdefault("hue", max(many, key=lambda dim: cube.sizes[dim])))
        vacant = [role for role in ("col", "row") if role not in given]
        given |= zip(vacant, free, strict=False)
        return Roles(y, x, given.get("hue"), given.get("col"), given.get("row"), bool(many))
    if heat:
        free.remove(given.setdefault("hue", fine[0]))
    # Names come first: a middle value can stand for a range of numbers, but not for them.
    free.sort(key=lambda dim: is_numeric(cube[dim]))
    vacant = [role for role in ("hue", "col", "row") if role not in given]
    given |= zip([role for role in vacant if role != "col" or len(x) < 2], free, strict=False)

    if not plot.get("y") and len(x) < 2 and not given.keys() & {"col", "row"}:
        y = [name for name in output_names(cube) if cube[name].dims == cube[y[0]].dims]
        y = y[:MOST_PANELS]
    return Roles(y, x, given.get("hue"), given.get("col"), given.get("row"), heat)


def _outputs(cube: Dataset, named: str | list[str] | None) -> list[str]:
    known = output_names(cube)
    y = [named] if isinstance(named, str) else list(named or known[:1])
    for name in y:
        if name not in known:
            raise InputError(f'plot: y: there is no output "{name}". {suggest(name, known)}')
    return y


def _check(cube: Dataset, y: list[str], dims: list[str], given: Mapping[str, str]) -> None:
    known = [name for dim in dims for name in names_along(cube, dim)]
    for role, name in given.items():
        if name not in known:
            cause = f'{" and ".join(y)} cannot be drawn by "{name}", which is not swept.'
            raise InputError(f"plot: {role}: {cause} {suggest(name, known)}")
        if list(given.values()).count(name) > 1:
            raise InputError(f'plot: "{name}" has two roles. Give it one.')
    for name in y:
        if "x" in given and cube[given["x"]].dims[0] not in cube[name].dims:
            raise InputError(f'plot: x: {name} has no dimension "{given["x"]}". Take it out of y.')


def _many(coordinate: DataArray) -> bool:
    return len(levels(coordinate)) > FEW


def _is_fine_grid(cube: Dataset, name: str) -> bool:
    return name in cube.dims and is_numeric(cube[name]) and cube.sizes[name] > 10


def _design(cube: Dataset, dim: str) -> list[str]:
    """The parameters of a table of cases that take enough values to be axes of a scatter."""
    parameters = names_along(cube, dim)[1:]
    return [name for name in parameters if is_numeric(cube[name]) and _many(cube[name])]


def narrow(cube: Dataset, roles: Roles, plot: Mapping[str, Any]) -> tuple[Dataset, list[str]]:
    """The cells that fit in the picture, and sentences that say what is left out."""
    notes = []
    dims = dict.fromkeys(str(dim) for name in roles.y for dim in cube[name].dims)
    used = {"replicate", *(cube[name].dims[0] for name in roles.names)}
    held = {
        dim: int(
            np.argsort(cube[dim].to_numpy())[cube.sizes[dim] // 2] if is_numeric(cube[dim]) else 0
        )
        for dim in dims
        if dim not in used
    }
    if held:
        values = (f"{symbol(dim)} = {shown(cube[dim][place])}" for dim, place in held.items())
        notes.append(f"Held at {', '.join(values)}.")
    cube = cube.isel(held)

    room = MOST_POINTS
    for name in roles.names[: len(roles.names) - len(roles.x[1:])]:
        distinct = levels(cube[name])
        most = _room_for(name, cube, roles, name in plot.values(), room)
        if len(distinct) > most:
            kept = distinct[np.linspace(0, len(distinct) - 1, most).round().astype(int)]
            cube = cube.isel({cube[name].dims[0]: np.flatnonzero(np.isin(cube[name], kept))})
            notes.append(f"Showing {most:,} of {len(distinct):,} values of {symbol(name)}.")
        if not roles.x or cube[name].dims != cube[roles.x[0]].dims:
            room = math.ceil(room / cube[name].size)
    return cube, notes


def _room_for(name: str, cube: Dataset, roles: Roles, chosen: bool, points: int) -> int:
    """How many values a role can show. One that the user chose gets more."""
    if name in roles.x:
        return min(2000, max(200, points)) if _is_fine_grid(cube, name) else max(200, points)
    if name != roles.hue:
        return 8 if chosen else 4
    if roles.heat:
        return 300
    if not (chosen and roles.x and is_numeric(cube[name])):
        return FEW
    return MOST_POINTS if cube[name].dims == cube[roles.x[0]].dims else 50
