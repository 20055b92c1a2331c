"""Draws a `theory` over a panel: as curves, as contours on a map, or as marks on a histogram."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import panels
from ecosweep.analysis.choices import THEORY_DASHES
from ecosweep.analysis.roles import Roles, is_numeric, levels
from ecosweep.analysis.style import BLACK
from ecosweep.analysis.theory import Formula
from ecosweep.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import Dataset

ALONG_A_CURVE, ALONG_A_MAP = 400, 80
MOST_CURVES = 50
HALVINGS = 20
Style = dict[str, Any]


def draw_theories(
    axes: Axes,
    theories: Sequence[Formula],
    values: Dataset,
    roles: Roles,
    x: str | None,
    hue: panels.Hue,
) -> None:
    """Over the data of a panel, whose coordinates are `values`."""
    window = _window(axes)
    for theory, dashes in zip(theories, THEORY_DASHES.values(), strict=False):
        style: Style = {"linestyle": (0, dashes), "linewidth": 0.9, "zorder": 3, "gid": "theory"}
        if x is None:
            _upright(axes, theory, values, hue, style)
        elif roles.heat and roles.hue:
            _contours(axes, theory, values, (x, roles.hue), style)
        elif x in values.coords and not is_numeric(values[x]):
            _beside_names(axes, theory, values, x, hue, roles.kind != "points", style)
        else:
            _curves(axes, theory, values, x, hue, window, style)


def explain(theories: Sequence[Formula], roles: Roles) -> list[str]:
    notes = []
    for theory, dashes in zip(theories, THEORY_DASHES, strict=False):
        text, condition = theory.text, theory.expression.is_condition
        if roles.heat:
            text = f"the boundary of {text}" if condition else f"contours of {text}"
        elif condition:
            text = f"1 where {text}, and 0 elsewhere"
        notes.append(f"{dashes} (theory): {text}.")
    return notes


def _series(values: Dataset, names: list[str], along: Any, hue: panels.Hue) -> Iterator[Dataset]:
    """The coordinates of each line of cells, as far as `names` and the hue tell them apart."""
    wanted = {name for name in (*names, hue.name, along) if name in values.coords}
    for series in panels.each_series(values.drop_vars(set(values.coords) - wanted), along):
        if hue.name in wanted and series[hue.name].dims == (along,):
            groups = levels(series[hue.name])
            if len(groups) <= panels.MOST_MARKERS:
                yield from (series.isel({along: series[hue.name] == each}) for each in groups)
                continue
        yield series


def _held(series: Dataset, names: list[str]) -> dict[str, Any] | None:
    """The one value of each name, unless some have several."""
    columns = {name: np.ravel(series[name]).tolist() for name in names}
    if any(len(set(map(repr, column))) > 1 for column in columns.values()):
        return None
    return {name: column[0] for name, column in columns.items()}


def _at_cells(theory: Formula, series: Dataset, x: str) -> np.ndarray:
    names, size = theory.needs(()), series[x].size
    columns = {name: np.broadcast_to(series[name], size).tolist() for name in names}
    return np.array([theory.at({n: c[i] for n, c in columns.items()}, {}) for i in range(size)])


def _colour(hue: panels.Hue, series: Sequence[Dataset], alone: bool) -> Any:
    """The data's but darker, so that it shows where they agree. Black if it serves several."""
    from matplotlib.colors import to_rgb

    if alone or hue.name not in series[0].coords:
        return BLACK
    colours = {colour for each in series for colour in hue.of(each)}
    return tuple(0.65 * part for part in to_rgb(colours.pop())) if len(colours) == 1 else BLACK


def _fine(axes: Axes, ends: np.ndarray, count: int, side: str = "x") -> np.ndarray:
    log = getattr(axes, f"get_{side}scale")() == "log" and ends.min() > 0
    return (np.geomspace if log else np.linspace)(ends.min(), ends.max(), count)


def _edge(holds: Callable[[Any], float], a: Any, b: Any) -> tuple[Any, Any]:
    """Two places close together, between which a condition changes on the way from a to b."""
    first = holds(a)
    for _ in range(HALVINGS):
        middle = (a + b) / 2
        a, b = (middle, b) if holds(middle) == first else (a, middle)
    return a, b


def _trace(
    theory: Formula, held: dict[str, Any], moved: str, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    def value(place: float) -> float:
        return theory.at(held, {moved: float(place)})

    found = {place: value(place) for place in places.tolist()}
    if theory.expression.is_condition:
        for a, b in itertools.pairwise(sorted(found)):
            if abs(found[a] - found[b]) == 1:
                found |= {place: value(place) for place in _edge(value, a, b)}
    across, up = np.transpose(sorted(found.items()))
    return across, up


def _curves(
    axes: Axes,
    theory: Formula,
    values: Dataset,
    x: str,
    hue: panels.Hue,
    window: tuple[float, float],
    style: Style,
) -> None:
    """Finely along x or along the axis that x is derived from, and failing that at the cells."""
    swept = x in values.coords
    along = str(values[x].dims[0]) if swept else None
    origin = theory.origin(x) if swept else None
    names = [*theory.sources, x, *(origin.sources if origin else ())]
    lines: dict[str, list[Dataset]] = {}
    smooth: dict[str, tuple[str, dict[str, Any]]] = {}
    for series in _series(values, names, along, hue):
        key = f"cells {len(lines)}"
        if (held := _held(series, theory.needs([x]))) is not None:
            smooth[key := repr(held)] = x, held
        elif along and origin and is_numeric(series[along]):
            needed = [*theory.needs([along]), *origin.needs([along])]
            if (held := _held(series, needed)) is not None:
                smooth[key := repr(held)] = along, held
        lines.setdefault(key, []).append(series)
    if len(lines) > MOST_CURVES:
        raise InputError(
            f"plot: theory: {theory.text} would be {len(lines):,} lines in one panel. "
            "Write it in terms of x, or sweep fewer values of what else it uses."
        )

    for key, served in lines.items():
        marks: Style = {"color": _colour(hue, served, len(lines) == 1)}
        if key in smooth:
            moved, held = smooth[key]
            if swept:
                cells = np.unique(np.concatenate([np.ravel(each[moved]) for each in served]))
            else:
                cells = np.array(axes.dataLim.intervalx)
            if not (cells := cells[np.isfinite(cells)]).size:
                continue
            some = cells[:: 1 + cells.size // ALONG_A_CURVE]
            across, up = _trace(theory, held, moved, np.r_[_fine(axes, cells, ALONG_A_CURVE), some])
            if origin and moved != x:
                across = np.array([origin.at(held, {moved: place}) for place in across.tolist()])
        else:
            series = served[0].sortby(x)
            across, up = series[x].to_numpy().astype(float), _at_cells(theory, series, x)
            if not panels.is_path(series, x):
                marks |= {"linestyle": "none", "marker": "_", "markeredgewidth": 0.7}
        _add_curve(
            axes, across, up, (0, 1) if theory.expression.is_condition else window, style | marks
        )


def _window(axes: Axes) -> tuple[float, float]:
    """How far a curve may stretch the scale, so that a pole does not flatten the data."""
    low, high = axes.dataLim.intervaly
    if not np.isfinite([low, high]).all():
        return -np.inf, np.inf
    reach = (high - low) or abs(high) or 1
    return low - reach, high + reach


def _add_curve(
    axes: Axes, across: np.ndarray, up: np.ndarray, window: tuple[float, float], style: Style
) -> None:
    from matplotlib.lines import Line2D

    side = (up > window[1]).astype(int) - (up < window[0])
    known = np.isfinite(up)
    shown = up[known & (side == 0)] if (known & (side == 0)).any() else up[known]
    poles = np.flatnonzero(abs(np.diff(side)) == 2) + 1
    across, up = np.insert(across, poles, np.nan), np.insert(up, poles, np.nan)
    padded = np.pad(np.isfinite(up), 1)
    lone = padded[1:-1] & ~padded[:-2] & ~padded[2:]
    if lone.any() and "marker" not in style:
        style = style | {"marker": "_", "markevery": lone.tolist()}
    axes.add_artist(Line2D(across, up, **style))
    if shown.size:
        axes.update_datalim([(0, shown.min()), (0, shown.max())], updatex=False)
        axes.autoscale_view()


def _beside_names(
    axes: Axes,
    theory: Formula,
    values: Dataset,
    x: str,
    hue: panels.Hue,
    means: bool,
    style: Style,
) -> None:
    """A short line across the place of each name."""
    labels = levels(values[x]).tolist()
    if len(labels) > panels.MOST_LABELS:
        raise InputError(f"plot: theory: {x} has too many names to draw it by. Name another x.")
    turned = means and panels.is_turned(levels(values[x]))
    lines: dict[bytes, tuple[np.ndarray, np.ndarray, list[Dataset]]] = {}
    for series in _series(values, [*theory.sources, x], values[x].dims[0], hue):
        places = np.array([labels.index(label) for label in series[x].to_numpy().tolist()])
        up = _at_cells(theory, series, x)
        lines.setdefault(places.tobytes() + up.tobytes(), (places, up, []))[2].append(series)
    for places, up, served in lines.values():
        ends = np.ravel(places[:, None] + [-0.4, 0.4, np.nan]), np.repeat(up, 3)
        axes.plot(
            *ends[:: -1 if turned else 1], color=_colour(hue, served, len(lines) == 1), **style
        )


def _upright(axes: Axes, theory: Formula, values: Dataset, hue: panels.Hue, style: Style) -> None:
    lines: dict[float, list[Dataset]] = {}
    for series in _series(values, [*theory.sources], None, hue):
        if np.isfinite(value := theory.at(_held(series, theory.needs(())) or {}, {})):
            lines.setdefault(value, []).append(series)
    for value, served in lines.items():
        axes.axvline(value, color=_colour(hue, served, len(lines) == 1), **style)


def _contours(
    axes: Axes, theory: Formula, values: Dataset, sides: tuple[str, str], style: Style
) -> None:
    from matplotlib.patheffects import withStroke

    held = _held(values, theory.needs(sides))
    if held is None or not all(is_numeric(values[s]) and len(levels(values[s])) > 1 for s in sides):
        raise InputError(
            f"plot: theory: {theory.text} has no value between the cells of this map. "
            f'Write it in terms of numbers {" and ".join(sides)}, or use "kind: line".'
        )

    def value(place: Any) -> float:
        return theory.at(held, dict(zip(sides, map(float, place), strict=True)))

    limits: dict[str, Any] = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    across, up = (_fine(axes, np.array(limits[f"{s}lim"]), ALONG_A_MAP, s) for s in "xy")
    grid = np.array([[value((a, b)) for a in across] for b in up])
    known = grid[np.isfinite(grid)]
    if not known.size or known.min() == known.max():
        return
    halo = [
        withStroke(linewidth=2.2, foreground="white", dashes={"dash_offset": 0, "dash_list": None})
    ]
    if theory.expression.is_condition:
        for line in _boundaries(grid, across, up, value):
            axes.plot(*line.T, color=BLACK, path_effects=halo, **style)
    else:
        lines = axes.contour(
            across, up, grid, 6, colors=BLACK, linewidths=0.7, linestyles=[style["linestyle"]]
        )
        lines.set(path_effects=halo, gid="theory")
        for label in axes.clabel(lines, fontsize=6):
            label.set_path_effects(list(halo))
    axes.set(**limits)


def _boundaries(
    grid: np.ndarray, across: np.ndarray, up: np.ndarray, holds: Callable[[Any], float]
) -> Iterator[np.ndarray]:
    """A contour of ones and zeros is a staircase, so each of its points is found by halving."""
    from matplotlib.figure import Figure

    def place(index: np.ndarray) -> np.ndarray:
        return np.array([across[int(index[0])], up[int(index[1])]])

    for steps in Figure().add_subplot().contour(grid, [0.5], corner_mask=False).allsegs[0]:
        ends = ((place(np.floor(step)), place(np.ceil(step))) for step in steps.round(3))
        if len(steps):
            yield np.array([_edge(holds, a, b)[0] for a, b in ends])
