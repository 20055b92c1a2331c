"""The kinds of panel in a sweep's own picture."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecosweep.analysis.dimensions import is_share, names_along
from ecosweep.analysis.roles import is_numeric, levels
from ecosweep.analysis.style import BLACK, BLUE, DASHES, GREY, MARKERS, band, plain, points, shown
from ecosweep.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from numpy.typing import ArrayLike
    from xarray import DataArray, Dataset

MOST_LABELS = 40
MOST_MARKERS = 12
MOST_VECTOR_POINTS = 2000
MOST_BARS = 5000


class Hue(NamedTuple):
    """The name that colour stands for, if any, and the colour of each of its values."""

    name: str | None = None
    colour: Callable[[Any], Any] = lambda _: BLUE
    variant: Callable[[Any], int] = lambda _: 0
    """Which of `DASHES` and `MARKERS` a value has. They tell apart names that share a colour."""

    def of(self, data: Dataset | DataArray) -> list[Any]:
        """The colour of a series, or of each of its points. Black if the name does not apply."""
        if self.name not in data.coords:
            return [BLACK if self.name else BLUE]
        return [self.colour(value) for value in np.ravel(data[self.name]).tolist()]

    def variants(self, data: Dataset | DataArray) -> np.ndarray:
        """Return the variant of a series, or of each of its points."""
        if self.name not in data.coords:
            return np.zeros(1, int)
        return np.array([self.variant(value) for value in np.ravel(data[self.name]).tolist()])


def short(text: object, width: int = 40) -> str:
    """Text cut in the middle, since long names tend to differ at their ends."""
    text = str(text)
    return plain(text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}")


def wrapped(text: str, width: int) -> str:
    return "\n".join(map(plain, textwrap.wrap(text, width, max_lines=3, placeholder="…")))


def is_log_spaced(values: np.ndarray) -> bool:
    """Whether positive values spread much more evenly on a logarithmic scale than a linear one."""
    values = np.unique(values)
    if len(values) < 3 or values[0] <= 0 or values[-1] < 20 * values[0]:
        return False
    even = np.linspace(0, 1, len(values))
    log, linear = (abs((v - v[0]) / np.ptp(v) - even).mean() for v in (np.log(values), values))
    return bool(log < linear / 2)


def each_series(data: Any, *kept: Any) -> Iterator[Any]:
    """Each line of the data along the dimensions that are kept."""
    others = [dim for dim in data.dims if dim not in kept]
    for place in np.ndindex(*(data.sizes[dim] for dim in others)):
        yield data.isel(dict(zip(others, place, strict=True)))


def against_number(axes: Axes, summary: Dataset, x: str, hue: Hue, joined: bool = False) -> None:
    """Lines where the cells form a path along `x` or must be `joined`, and otherwise a scatter."""
    dim = summary[x].dims[0]
    for series in each_series(summary, dim):
        parts = [series]
        if hue.name in series.coords and series[hue.name].dims == (dim,):
            groups = levels(series[hue.name])
            if len(groups) <= MOST_MARKERS:
                parts = [series.isel({dim: series[hue.name] == group}) for group in groups]
        for part in parts:
            colours, variant = hue.of(part), hue.variants(part)[0]
            line = {"color": colours[0], "linestyle": DASHES[variant]}
            if joined and (len(set(colours)) > 1 or len(levels(part[x])) < part.sizes[dim]):
                raise InputError(
                    f"plot: kind: no line joins cells that share a value of {x}, or differ in hue. "
                    'Make what parts them the hue, col or row, or use "kind: points".'
                )
            if len(set(colours)) > 1 or not (joined or is_path(part, x)):
                _scatter(axes, part[x].to_numpy(), part, hue)
            elif part.sizes[dim] <= MOST_MARKERS:
                points(axes, part, x, marker=MARKERS[variant], **line)
            else:
                band(axes, part, x, marker=".", markevery=_isolated(part, x), **line)
    if is_log_spaced(summary[x].to_numpy()):
        axes.set_xscale("log")
    elif summary[x].dtype.kind != "f":
        axes.locator_params(axis="x", integer=True)


def is_path(series: Dataset, x: str) -> bool:
    """Whether `x` never repeats, and each parameter that changes with it moves one way."""
    order = np.argsort(series[x].to_numpy())
    for name in names_along(series, str(series[x].dims[0]))[1:]:
        values = series[name].to_numpy()[order]
        steps = np.sign(np.diff(values)) if is_numeric(values) else values[1:] != values[:-1]
        if len(set(steps) - {0}) > is_numeric(values):
            return False
    return len(levels(series[x])) == len(order)


def _isolated(series: Dataset, x: str) -> list[bool]:
    """The points, in the order of `x`, that no line reaches because both neighbours are missing."""
    known = np.pad(np.isfinite(series["mean"].to_numpy()[np.argsort(series[x].to_numpy())]), 1)
    return (~known[:-2] & ~known[2:]).tolist()


def _scatter(axes: Axes, x: np.ndarray, series: Dataset, hue: Hue, turn: bool = False) -> None:
    """Means with their intervals, smaller and fainter the more there are."""
    mean, low, high = (series[name].to_numpy() for name in ("mean", "low", "high"))
    colours = hue.of(series)
    crowd, rasterized = max(1, len(x) / 100), len(x) > MOST_VECTOR_POINTS
    # In a solid cloud a sample of the bars looks the same as all, and is far quicker to draw.
    some = slice(None, None, 1 + len(x) // MOST_BARS)
    bars = axes.hlines if turn else axes.vlines
    faint: dict[str, Any] = {"linewidth": 0.8, "alpha": max(0.05, 0.5 / crowd)}
    bars(x[some], low[some], high[some], colours[some], rasterized=rasterized, **faint)
    place = (mean, x) if turn else (x, mean)
    size = max(0.2, 14 / crowd**0.6)
    scatter_variants(axes, *place, colours, hue.variants(series), s=size, rasterized=rasterized)


def scatter_variants(
    axes: Axes, x: np.ndarray, y: np.ndarray, colours: ArrayLike, variants: np.ndarray, **style: Any
) -> None:
    """Draw points with the marker of their variant. Colours and variants are one each, or one."""
    from matplotlib.colors import to_rgba_array

    rgba, variants = to_rgba_array(colours), np.broadcast_to(variants, x.shape)
    for variant in np.unique(variants) if x.size else [0]:
        own = variants == variant
        colour = rgba[own] if len(rgba) > 1 else rgba
        axes.scatter(x[own], y[own], color=colour, marker=MARKERS[variant], linewidths=0, **style)


def is_turned(labels: np.ndarray) -> bool:
    """Whether names need the vertical axis to be legible."""
    return len(labels) <= MOST_LABELS and len(labels) * max(len(shown(x)) for x in labels) > 30


def against_names(axes: Axes, summary: Dataset, x: str, labels: np.ndarray, hue: Hue) -> None:
    """A point for each name, with the series side by side."""
    turn, position = is_turned(labels), {label: i for i, label in enumerate(labels.tolist())}
    every = list(each_series(summary, summary[x].dims[0]))
    for i, series in enumerate(every):
        places = np.array([position[label] for label in series[x].to_numpy().tolist()])
        _scatter(axes, places + 0.5 * ((i + 0.5) / len(every) - 0.5), series, hue, turn)
    axis = axes.yaxis if turn else axes.xaxis
    axis.set_ticks(range(len(labels)), [short(shown(label)) for label in labels])
    axes.set(**{"ylim": (len(labels) - 0.5, -0.5)} if turn else {"xlim": (-0.5, len(labels) - 0.5)})


def name_ticks(axes: Axes, labels: np.ndarray) -> None:
    """Along x, and no more than can be read."""
    some = range(0, len(labels), 1 + (len(labels) - 1) // MOST_LABELS)
    upright = len(labels) > MOST_LABELS or is_turned(labels)
    axes.set_xticks(some, [short(shown(labels[i]), 24) for i in some], rotation=90 * upright)
    axes.set_xlim(-0.5, len(labels) - 0.5)


def span(axes: Axes, values: np.ndarray) -> None:
    """The axis spans the sweep, also where the output is undefined."""
    axes.update_datalim([(np.nanmin(values), 0), (np.nanmax(values), 0)], updatey=False)
    axes.autoscale_view()


def no_values(axes: Axes) -> None:
    axes.text(0.5, 0.5, "no values", color=GREY, ha="center", transform=axes.transAxes)
    axes.set_yticks([])


def ranked(axes: Axes, summary: Dataset, x: str, hue: Hue) -> None:
    """Too many names to print: each series in the order of its own means."""
    dim = summary[x].dims[0]
    for series in each_series(summary, dim):
        series = series.isel({dim: np.argsort(-series["mean"].to_numpy(), kind="stable")})
        _scatter(axes, np.arange(1, series.sizes[dim] + 1), series, hue)


def heat_map(axes: Axes, summary: Dataset, x: str, y: str, scale: ScalarMappable) -> None:
    mean = summary["mean"].squeeze().sortby([x, y]).transpose(*summary[y].dims, *summary[x].dims)
    scales = (x, axes.set_xscale), (y, axes.set_yscale)
    edges = [edges_around(mean[name].to_numpy(), set_scale) for name, set_scale in scales]
    axes.pcolormesh(*edges, mean, rasterized=True).set_clim(scale.get_clim())
    axes.set_facecolor("0.9")


def edges_around(centres: np.ndarray, set_scale: Callable[[str], None]) -> np.ndarray:
    log = is_log_spaced(centres := centres.astype(float))
    padded = np.pad(np.log(centres) if log else centres, 1, "reflect", reflect_type="odd")
    between = (padded[1:] + padded[:-1]) / 2
    set_scale("log" if log else "linear")
    return np.exp(between) if log else between


def distribution(axes: Axes, output: DataArray, hue: Hue) -> None:
    """How the replicates of each cell are spread, in bins that the cells share."""
    cells = []
    for cell in each_series(output, "replicate"):
        values, (colour,) = np.asarray(cell, float), hue.of(cell)
        if (values := values[np.isfinite(values)]).size:
            cells.append((values, colour, hue.variants(cell)[0]))
    edges = _bins([values for values, *_ in cells]) if cells else np.empty(0)
    for values, colour, variant in cells:
        least, most = values.min(), values.max()
        if most - least <= 1e-9 * abs(most):
            line = {"color": colour, "linestyle": DASHES[variant], "marker": MARKERS[variant]}
            axes.plot([most, most], [0, values.size], markevery=[1], **line)
            axes.annotate(shown(most), (most, values.size), (5, -3), textcoords="offset points")
            continue
        counts, _ = np.histogram(values, edges)
        axes.stairs(counts, edges, fill=True, color=colour, alpha=0.25)
        axes.stairs(counts, edges, color=colour, linestyle=DASHES[variant])
    if is_share(output):
        axes.set_xticks([0, 1], ["false", "true"])
        axes.set_xlim(-0.6, 1.6)
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="y", integer=True)


def _bins(cells: list[np.ndarray]) -> np.ndarray:
    least, most = min(map(np.min, cells)), max(map(np.max, cells))
    if most - least < 60 and all((values == values.round()).all() for values in cells):
        return np.arange(least - 0.5, most + 1)
    return np.linspace(least, most, int(np.clip(np.sqrt(sum(map(len, cells))), 5, 60)) + 1)
