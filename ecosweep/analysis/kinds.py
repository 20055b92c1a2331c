"""Whether the `kind` of picture that is asked for can be drawn, and if not, what can."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ecosweep.analysis.categories import is_category
from ecosweep.analysis.dimensions import own_dims
from ecosweep.analysis.roles import Roles, is_numeric, levels
from ecosweep.analysis.theory import Formula
from ecosweep.errors import InputError

if TYPE_CHECKING:
    from xarray import Dataset


def check_kind(cube: Dataset, roles: Roles) -> None:
    problems = {"line": _line, "points": _points, "map": _map, "histogram": _histogram}
    if roles.kind and (problem := problems[roles.kind](cube, roles)):
        raise InputError(f"plot: kind: {problem}")


def _texts(cube: Dataset, names: list[str]) -> list[str]:
    return [name for name in names if name in cube.data_vars and is_category(cube[name])]


def _line(cube: Dataset, roles: Roles) -> str | None:
    if not roles.x:
        return 'a line needs a swept value as x, and none is left. Use "kind: histogram".'
    if len(roles.x) > 1:
        return f'no line joins cases in which {" and ".join(roles.x)} vary. Use "kind: points".'
    if not is_numeric(cube[roles.x[0]]):
        return f'a line needs numbers as x, and {roles.x[0]} has names. Use "kind: points".'
    return _coloured_text(cube, roles)


def _points(cube: Dataset, roles: Roles) -> str | None:
    if texts := _texts(cube, [*roles.y, *roles.x]):
        return f"points need numbers, and {texts[0]} is text. Name another output."
    if not roles.x:
        return (
            'points need an x, and nothing swept is left. Name an output, or use "kind: histogram".'
        )
    for name in roles.y if roles.paired else ():
        across, up = (set(own_dims(cube[each])) for each in (roles.x[0], name))
        if not (across <= up or up <= across):
            return (
                f"the values of {roles.x[0]} and {name} do not pair off, as their dimensions "
                "differ. Name outputs of one shape."
            )
    return None


def _map(cube: Dataset, roles: Roles) -> str | None:
    if len(roles.x) != 1 or not roles.hue:
        return 'a map needs two axes of numbers, as x and hue. Sweep another, or use "kind: line".'
    sides = [roles.x[0], roles.hue]
    if cube[sides[0]].ndim > 1:
        dims = " and ".join(map(str, cube[sides[0]].dims))
        return f'{sides[0]} varies with {dims}, so it is no side of a map. Use "kind: line".'
    for name in roles.y:
        if missing := [side for side in sides if cube[side].dims[0] not in cube[name].dims]:
            return f'{name} has no dimension "{missing[0]}" to map. Take it out of y.'
    if _texts(cube, roles.y) == roles.y:
        return None
    if cube[sides[0]].dims == cube[sides[1]].dims:
        return f'{" and ".join(sides)} vary together, and make no grid. Use "kind: points".'
    for side in sides:
        if not is_numeric(cube[side]) or not 1 < len(levels(cube[side])) == cube[side].size:
            return (
                f"a side of a map needs two or more numbers, each once, which {side} has not. "
                "Name another axis, or leave kind out."
            )
    return None


def _histogram(cube: Dataset, roles: Roles) -> str | None:
    if roles.x:
        return f"a histogram has the output y along x. Make {roles.x[0]} the hue, col or row."
    return _coloured_text(cube, roles)


def _coloured_text(cube: Dataset, roles: Roles) -> str | None:
    if roles.hue and (texts := _texts(cube, roles.y)):
        return f"colour shows the values of {texts[0]}. Make {roles.hue} the col or row."
    return None


def check_theories(cube: Dataset, roles: Roles, theories: Sequence[Formula]) -> None:
    for theory in theories:
        if not roles.x and _texts(cube, roles.y):
            raise InputError("plot: theory: bars of text have no place for it. Take it out.")
        if not roles.x and theory.expression.is_condition:
            raise InputError(
                f"plot: theory: a histogram can mark a value, but not the condition {theory.text}. "
                "Give the value at which it changes."
            )
        for name in sorted(theory.names.values()):
            if name in cube.coords and cube[name].dtype.kind not in "iufbO":
                raise InputError(f"plot: theory: {name} is not a finite number. Take it out.")
