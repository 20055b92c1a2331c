"""Which dimension of a cube goes where in its picture, and which cells are left out."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.categories import is_category
from ecosweep.analysis.choices import KINDS, as_names
from ecosweep.analysis.dimensions import cell_dims, names_along, output_names, own_dims
from ecosweep.analysis.style import DASHES, PALETTE, shown, symbol
from ecosweep.errors import InputError, suggest
from ecosweep.inputs.fields import find
from ecosweep.inputs.reading import some
from ecosweep.notices import logger

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

FEW = len(PALETTE)
"""As many values as colour alone can tell apart."""
MOST_NAMES = FEW * len(DASHES)
"""As many names as colour can tell apart together with dashes and markers."""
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
    kind: str | None = None
    """Unless the cube is to decide."""
    paired: bool = False
    """Whether `x` is an output."""
    pooled: tuple[str, ...] = ()
    """The dimensions whose points share a panel and a colour, as replicates do."""

    @property
    def names(self) -> list[str]:
        """The coordinates that have a role."""
        across = [] if self.paired else self.x
        return [name for name in (self.hue, self.col, self.row, *across) if name]


def is_numeric(coordinate: DataArray | np.ndarray) -> bool:
    return coordinate.dtype.kind in "iuf"


def levels(coordinate: DataArray) -> np.ndarray:
    """The distinct values: numbers rising, anything else as the sweep lists it."""
    values = coordinate.to_numpy().ravel()
    distinct, first = np.unique(values, return_index=True)
    return distinct if is_numeric(values) else values[np.sort(first)]


def is_derived(coordinate: DataArray) -> bool:
    return "expression" in coordinate.attrs or coordinate.ndim > 1


def without_derived(cube: Dataset, kept: Container[object]) -> Dataset:
    """They repeat what the axes say, and would pass for the parameters of cases."""
    derived = [name for name, c in cube.coords.items() if is_derived(c) and name not in cube.dims]
    return cube.drop_vars([name for name in derived if name not in kept])


def lay_along(cube: Dataset, plot: Mapping[str, Any]) -> Dataset:
    """An `x` that varies with several axes gets first the one that its lines are to follow."""
    if (x := plot.get("x")) not in cube.coords or cube[x].ndim < 2:
        return cube
    others = [plot[role] for role in ("hue", "col", "row") if plot.get(role) in cube.coords]
    taken = {dim for name in others for dim in cube[name].dims}
    along = max(cube[x].dims, key=lambda d: (d not in taken, is_numeric(cube[d]), cube.sizes[d]))
    return cube.assign_coords({x: cube[x].variable.transpose(along, ...)})


def assign_roles(cube: Dataset, plot: Mapping[str, Any]) -> Roles:
    """The roles that `plot` names, and the others filled from the dimensions that are left."""
    given = {role: plot[role] for role in ("x", "hue", "col", "row") if plot.get(role)}
    paired = given.pop("x") if given.get("x") in output_names(cube) else None
    kind, named = _kind(plot.get("kind"), paired), plot.get("y")
    if kind == "histogram" and paired:
        if named and named not in (paired, [paired]):
            raise InputError(
                'plot: kind: a histogram has no x. Take it out, or use "kind: points".'
            )
        named, paired = paired, None
    offered = output_names(cube)
    if kind == "points" or plot.get("theory"):
        offered = [n for n in offered if n != paired and not is_category(cube[n])] or offered
    y = _outputs(cube, named or offered[0])
    drawn = [*y, paired] if paired else y
    own = list(dict.fromkeys(dim for name in drawn for dim in own_dims(cube[name])))
    dims = [*cell_dims(cube), *own]
    _check(cube, y, dims, given)
    cube = without_derived(cube, given.values())
    taken = {cube[name].dims[0] for name in given.values()}
    free = [dim for dim in dims if dim not in taken and cube.sizes[dim] > 1]

    x = [paired] if paired else [given["x"]] if "x" in given else []
    shared = [dim for dim in free if all(dim in cube[name].dims for name in y)]
    if kind == "points":
        shared = [dim for dim in shared if dim not in own] or shared
    if not x and shared and kind != "histogram":
        # A few names make a good legend and a poor axis, and any number of them no line.
        fit = {d: is_numeric(cube[d]) or (not kind and _many(cube[d])) for d in shared}
        free.remove(best := max(shared, key=lambda dim: (fit[dim], cube.sizes[dim])))
        x = _design(cube, best)[: 1 if "col" in given else MOST_PANELS] or [best]

    pooled = []
    if kind == "points":
        pooled = [
            d for d in free if d in own or (paired and _many(cube[d]) and not is_numeric(cube[d]))
        ]
        free = [dim for dim in free if dim not in pooled]
    text = is_category(cube[y[0]])
    up = None if "hue" in given or len(x) != 1 else _up_a_map(cube, y, x[0], free, given, kind)
    if up:
        free.remove(given.setdefault("hue", up))
    # Colour is for a text's own values, so a second axis makes a map, or else panels.
    coloured = text and (len(x) == 1 or kind == "histogram") and "hue" not in plot
    if not coloured:
        # Names come first: a middle value can stand for a range of numbers, but not for them.
        free.sort(key=lambda dim: is_numeric(cube[dim]))
    barred = {"hue": coloured or kind == "map", "col": len(x) > 1, "row": False}
    given |= zip([r for r in barred if r not in given and not barred[r]], free, strict=False)

    alone = named or coloured or plot.get("theory")
    if not alone and len(x) < 2 and not given.keys() & {"col", "row"}:
        y = [name for name in offered if cube[name].dims == cube[y[0]].dims]
        y = [name for name in y if not kind or is_category(cube[name]) == text][:MOST_PANELS]
    hue, col, row = (given.get(role) for role in ("hue", "col", "row"))
    heat = bool(up) or kind == "map" or bool(plot.get("theory") and text and x and hue)
    return Roles(y, x, hue, col, row, heat, kind, bool(paired), tuple(pooled))


def _kind(word: str | None, paired: str | None) -> str | None:
    if word is None:
        return "points" if paired else None
    if (kind := find(str(word), KINDS)) is None:
        raise InputError(f'plot: there is no kind "{word}". {suggest(str(word), KINDS)}')
    if paired and kind in ("line", "map"):
        cause = f'a {kind} cannot have the output "{paired}" as x.'
        raise InputError(f'plot: kind: {cause} Use "kind: points".')
    return kind


def _up_a_map(
    cube: Dataset, y: list[str], x: str, free: list[str], given: Mapping[str, str], kind: str | None
) -> str | None:
    """The dimension to run up the panel, if a map is asked for or suits."""
    if kind not in (None, "map") or cube[x].ndim > 1:
        return None
    if is_category(cube[y[0]]):
        fit = [dim for dim in free if (kind or cube.sizes[dim] > 4) and dim in cube[y[0]].dims]
        return max(fit, key=lambda dim: cube.sizes[dim], default=None)
    shared = [dim for dim in free if all(dim in cube[name].dims for name in y)]
    if kind:
        fit = [dim for dim in shared if is_numeric(cube[dim])]
        return max(fit, key=lambda dim: cube.sizes[dim], default=None)
    fine = [dim for dim in free if _is_fine_grid(cube, dim)]
    suits = fine and not given and _is_fine_grid(cube, x) and fine[0] in shared
    return fine[0] if suits else None


def _outputs(cube: Dataset, named: str | list[str]) -> list[str]:
    known = output_names(cube)
    y = as_names(named)
    for name in y:
        if name not in known:
            raise InputError(f'plot: y: there is no output "{name}". {suggest(name, known)}')
    return y


def _check(cube: Dataset, y: list[str], dims: list[str], given: Mapping[str, str]) -> None:
    known = [name for dim in dims for name in names_along(cube, dim)]
    known += [str(name) for name, c in cube.coords.items() if c.ndim and is_derived(c)]
    for role, name in given.items():
        if name not in known:
            cause = f'{" and ".join(y)} cannot be drawn by "{name}", which is not swept.'
            choices = [*known, *output_names(cube)] if role == "x" else known
            raise InputError(f"plot: {role}: {cause} {suggest(name, choices)}")
        if list(given.values()).count(name) > 1:
            raise InputError(f'plot: "{name}" has two roles. Give it one.')
        if role != "x" and cube[name].ndim > 1:
            axes = " and ".join(map(str, cube[name].dims))
            raise InputError(
                f'plot: {role}: "{name}" varies with {axes}, so it can only be x. '
                f"Make one of those the {role}."
            )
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
    dims = dict.fromkeys(str(dim) for name in (*roles.y, *roles.x) for dim in cube[name].dims)
    used = {"replicate", *roles.pooled, *(cube[name].dims[0] for name in roles.names)}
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
    for dim in held:
        if dim in cell_dims(cube) and not is_numeric(cube[dim]) and cube.sizes[dim] > 1:
            notes.append(_names_left_out(dim, levels(cube[dim]), levels(cube[dim])[:1]))
    cube = cube.isel(held)

    room = MOST_POINTS
    for name in roles.names[: len(roles.names) - len(roles.x[1:])]:
        most = _room_for(name, cube, roles, name in plot.values(), room)
        if cube[name].ndim > 1:
            name = str(cube[name].dims[0])
        distinct = levels(cube[name])
        if len(distinct) > most:
            kept = distinct[np.linspace(0, len(distinct) - 1, most).round().astype(int)]
            cube = cube.isel({cube[name].dims[0]: np.flatnonzero(np.isin(cube[name], kept))})
            if is_numeric(distinct):
                notes.append(f"Showing {most:,} of {len(distinct):,} values of {symbol(name)}.")
            else:
                notes.append(_names_left_out(name, distinct, kept))
        if not roles.x or cube[name].dims != cube[roles.x[0]].dims:
            room = math.ceil(room / cube[name].size)
    return cube, notes


def _names_left_out(name: str, every: np.ndarray, kept: np.ndarray) -> str:
    """Warn of names that are not drawn, and return a note. Unlike numbers, no other stands in."""
    listed = some([shown(value)[:30] for value in every[~np.isin(every, kept)]], 3)
    count = f"{len(kept):,} of {len(every):,} values of {symbol(name)}"
    logger.warning(
        f"A picture has room for only {count}, and leaves out {listed}. The table has them all. "
        f'To draw more of them, give "plot: {{x: {name}}}".'
    )
    return f"Showing {count}: not {listed}."


def _room_for(name: str, cube: Dataset, roles: Roles, chosen: bool, points: int) -> int:
    """How many values a role can show. One that the user chose gets more."""
    if name in roles.x:
        return min(2000, max(200, points)) if _is_fine_grid(cube, name) else max(200, points)
    named = not is_numeric(cube[name])
    if name != roles.hue:
        if named and not roles.row and len(roles.y) == 1:
            return MOST_NAMES  # These panels wrap into rows.
        return 8 if chosen or named else 4
    if roles.heat:
        return 300
    if roles.paired and is_numeric(cube[name]):
        return 2000
    if named:
        return MOST_NAMES
    if not (chosen and roles.x):
        return FEW
    return MOST_POINTS if cube[name].dims == cube[roles.x[0]].dims else 50
