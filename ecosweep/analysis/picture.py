"""A sweep's own picture: what its `plot` asks for, and a fitting default for the rest.

Nothing is averaged but replicates. An axis that finds no place is held at one value, and a note
under the picture says so.
"""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis import (
    category_panels,
    clouds,
    failed_solves,
    geometric,
    notes,
    panels,
    theory_lines,
    thresholds,
)
from ecosweep.analysis.categories import is_category
from ecosweep.analysis.category_panels import summarise_for_drawing
from ecosweep.analysis.cautions import OutputCheck
from ecosweep.analysis.choices import ROLES
from ecosweep.analysis.dimensions import is_share, output_names
from ecosweep.analysis.kinds import check_kind, check_theories
from ecosweep.analysis.panels import Hue, short, wrapped
from ecosweep.analysis.roles import (
    FEW,
    Roles,
    assign_roles,
    is_derived,
    is_numeric,
    lay_along,
    levels,
    narrow,
    without_derived,
)
from ecosweep.analysis.spreadsheet import spelled
from ecosweep.analysis.style import DASHES, MARKERS, PALETTE, SEQUENTIAL, plain, shown, symbol
from ecosweep.analysis.summary import new_names, summarise
from ecosweep.analysis.theory import read_theories

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset

MOST_BINNED = 5_000_000
"""Of a cell's replicates. A histogram holds them in memory."""

Facet = dict[str, Any]
"""The values of `row` and `col` that one panel shows."""
Slot = tuple[Facet, str | None]
"""A panel's facet and its x."""


def draw_picture(figure: Figure, cube: Dataset, plot: Mapping[str, Any]) -> None:
    """Fills a figure. `plot` may have the roles, `kind`, `theory` and `geometric`."""
    failures, warning = notes.failures(cube), failed_solves.warning(cube)
    if not output_names(cube):
        figure.set_size_inches(6, 1)
        figure.add_subplot().set_axis_off()
        figure.suptitle(textwrap.fill(f"There are no outputs to draw. {failures} {warning}", 80))
        return
    written = {new: str(old) for old, new in new_names(cube).items()}
    plot = thresholds.default_roles(cube, plot)
    cube, plot = _regular(cube.assign(thresholds.as_variable(cube)), plot)
    crossings, cube = cube.get(thresholds.FOUND), cube.drop_vars(thresholds.FOUND, errors="ignore")
    roles = assign_roles(cube, plot)
    check_kind(cube, roles)
    names = [str(name) for name in (*cube.coords, *roles.x) if name != "replicate"]
    theories = read_theories(plot.get("theory"), cube, {written.get(n, n): n for n in names})
    check_theories(cube, roles, theories)

    cube, left_out = narrow(cube, roles, plot)
    coordinates = cube.coords.to_dataset()
    cube = without_derived(cube, roles.names)
    texts = [name for name in roles.y if is_category(cube[name])]
    summaries, reading = _summaries(cube, plot, roles)
    if roles.kind == "points":
        cube, thinned = clouds.thin(cube, roles)
        left_out += thinned
    elif not roles.x and texts != roles.y and cube.sizes["replicate"] > MOST_BINNED:
        cube = cube.isel(replicate=slice(MOST_BINNED))
        left_out.append(f"Histograms are of the first {MOST_BINNED:,}.")

    across: list[str | None] = [*roles.x] or [None]
    slots = [
        (row | col, x)
        for row, x, col in itertools.product(
            _facets(cube, roles.row), across, _facets(cube, roles.col)
        )
    ]
    grid = _grid(figure, cube, roles, len(slots))
    hue = Hue() if roles.heat or texts == roles.y else _key(figure, cube, roles)
    if texts:
        figure.set_figwidth(figure.get_figwidth() + 1.1 * min(len(texts), 3))
    for name, group in zip(roles.y, grid, strict=True):
        if roles.kind == "points":
            _draw_points(group, slots, cube, name, hue)
        else:
            _draw_summary(figure, group, slots, cube, name, summaries[name], roles, hue)
        for axes, (facet, x) in zip(group, slots, strict=True) if theories else ():
            theory_lines.draw_theories(axes, theories, _within(coordinates, facet), roles, x, hue)
        if crossings is not None and len(roles.x) == 1:
            reading += _draw_crossings(group, slots, cube, name, crossings, roles, hue)
        if roles.x and not roles.heat and name not in texts:
            _share_scale(group, _is_turned(cube, roles))
        if roles.paired or (roles.kind == "histogram" and name not in texts):
            _share_scale(group, turned=True)

    _drop_repeated_labels([axes for group in grid for axes in group])
    if len(roles.x) == 1 and cube[roles.x[0]].attrs.get("dates"):
        _date_axes([axes for group in grid for axes in group])
    said = [*theory_lines.explain(theories, roles), " ".join([*reading, *left_out, failures])]
    lines = [line for each in said for line in textwrap.wrap(each, int(figure.get_figwidth() * 17))]
    figure.supxlabel("\n".join(map(plain, lines)), fontsize=7, color="0.3")
    failed_solves.add_heading(figure, warning)


def _summaries(
    cube: Dataset, plot: Mapping[str, Any], roles: Roles
) -> tuple[dict[str, Dataset], list[str]]:
    """Return the statistics of each output that is drawn, and the sentences that explain them."""
    logged = geometric.chosen_outputs(cube, plot, roles)
    summaries, checks = {}, []
    for name in roles.y if roles.kind != "points" else ():
        if name in logged:
            summaries[name] = geometric.summarise_geometric(cube[name])
        elif is_category(cube[name]):
            summaries[name] = summarise_for_drawing(cube[name])
        else:
            checks.append(OutputCheck(cube, name))
            summaries[name] = summarise(cube[name], check=checks[-1])
    reading = notes.reading(cube, roles, summaries)
    if logged:
        reading.insert(1, f"Those of {' and '.join(logged)} are geometric.")
    if roles.x:  # Otherwise no mean is drawn.
        reading += [note for check in checks for note in check.notes()]
    return summaries, reading


def _draw_points(group: list[Axes], slots: list[Slot], cube: Dataset, name: str, hue: Hue) -> None:
    for axes, (facet, x) in zip(group, slots, strict=True):
        within = _within(cube, facet)
        clouds.cloud(axes, within[name], within[x], cube[x], hue)
        axes.set(title=_title(facet), xlabel=_label(cube[x]), ylabel=_label(cube[name], 34))


def _draw_summary(
    figure: Figure,
    group: list[Axes],
    slots: list[Slot],
    cube: Dataset,
    name: str,
    summary: Dataset,
    roles: Roles,
    hue: Hue,
) -> None:
    """All panels of one output."""
    text, scale = is_category(cube[name]), _scale(summary["mean"].to_numpy())
    for axes, (place, x) in zip(group, slots, strict=True):
        facet = {key: value for key, value in place.items() if key in summary.coords}
        within = _within(summary, facet)
        axes.set_title(_title(facet))
        if text:
            _draw_categories(axes, within, cube, name, x, roles.hue)
        elif x is None:
            panels.distribution(axes, _within(cube[name], facet), hue)
            axes.set(xlabel=_label(cube[name]), ylabel="replicates")
        elif roles.heat and roles.hue:
            panels.heat_map(axes, within, x, roles.hue, scale)
            axes.set(xlabel=_label(cube[x]), ylabel=_label(cube[roles.hue]))
        else:
            _draw_means(axes, within, cube[name], cube[x], hue, roles.kind == "line")
        if not np.isfinite(within["median"]).any():
            panels.no_values(axes)
    if text and roles.x:
        category_panels.explain(group[-1], summary, _label(cube[name], 16))
    elif roles.heat:
        figure.colorbar(scale, ax=group, label=_label(cube[name]))


def _draw_crossings(
    group: list[Axes],
    slots: list[Slot],
    cube: Dataset,
    name: str,
    crossings: DataArray,
    roles: Roles,
    hue: Hue,
) -> list[str]:
    """On the panels of a threshold's output, if they show its axis. Returns a note if so."""
    asked, sides = thresholds.question(cube), [*roles.x, *[roles.hue] * roles.heat]
    searched = [side for side in sides if side in cube.dims and side not in crossings.dims]
    if name != asked["of"] or not searched:
        return []
    crossings = crossings.sel({dim: cube[dim] for dim in crossings.dims if dim in cube.coords})
    for axes, (facet, x) in zip(group, slots, strict=True):
        if not facet.keys() <= crossings.coords.keys():
            return []
        if roles.heat:
            other = sides[1 - sides.index(searched[0])]
            thresholds.mark_on_map(axes, _within(crossings, facet), str(other), x == searched[0])
        else:
            thresholds.mark(axes, _within(crossings, facet), asked["level"], hue)
    if crossings.isnull().all():
        return [f"No crossing of {shown(asked['level'])} was found."]
    return [f"Diamonds: where {name} crosses {shown(asked['level'])}{thresholds.bars(cube)}."]


def _regular(cube: Dataset, plot: Mapping[str, Any]) -> tuple[Dataset, Mapping[str, Any]]:
    """With the names that summaries use, and at least one labelled place along each dimension."""
    renamed = new_names(cube)
    plot = {k: renamed.get(v, v) if k in ROLES and k != "y" else v for k, v in plot.items()}
    cube = cube.rename(renamed)
    axes = {name: c for name, c in cube.coords.items() if c.ndim and not is_derived(c)}
    axes.pop("replicate", None)
    cube = cube.assign_coords({name: _drawable(c) for name, c in axes.items()})
    cube = cube.assign_coords({dim: cube[dim] for dim in cube.dims if dim != "replicate"})
    cube = cube.reindex({dim: [0] for dim, size in cube.sizes.items() if not size}, copy=False)
    return lay_along(cube, plot), plot


def _drawable(coordinate: DataArray) -> tuple[Any, ...]:
    """Dates become Matplotlib's numbers, and an axis that reaches infinity a row of names."""
    values, attributes = coordinate.to_numpy(), coordinate.attrs
    if values.dtype.kind == "M" and values.size > FEW:
        values = (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
        attributes = attributes | {"dates": True}
    elif values.dtype.kind == "M":
        values = np.array(spelled(values))
    elif values.dtype.kind == "f" and np.isinf(values).any():
        values = np.array(list(map(shown, values)))
    return coordinate.dims, values, attributes


def _date_axes(grid: list[Axes]) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    for axes in grid:
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _facets(cube: Dataset, name: str | None) -> list[Facet]:
    return [{name: value} for value in levels(cube[name]).tolist()] if name else [{}]


def _title(facet: Facet) -> str:
    parts = [f"{short(symbol(name), 16)} = {short(shown(v), 30)}" for name, v in facet.items()]
    return ("\n" if len("".join(parts)) > 30 else ", ").join(parts)


def _within(data: Any, facet: Facet) -> Any:
    for name, value in facet.items():
        data = data.isel({data[name].dims[0]: (data[name] == value).to_numpy()})
    return data


def _is_turned(cube: Dataset, roles: Roles) -> bool:
    named = [x for x in roles.x if roles.kind != "points" and not is_numeric(cube[x])]
    return any(panels.is_turned(levels(cube[x])) for x in named)


def _grid(figure: Figure, cube: Dataset, roles: Roles, each: int) -> list[list[Axes]]:
    """Sizes the figure, and gives `each` panels to every output."""
    count = each * len(roles.y)
    if roles.row or (each > 1 and len(roles.y) > 1):
        columns = each // len(_facets(cube, roles.row))
    else:
        columns = math.ceil(count / math.ceil(count / (4 if roles.col else 3)))
    rows = math.ceil(count / columns)
    width, height = (4.2, 3.0) if count == 1 else (2.8, 2.3)
    width += 0.6 * (roles.heat and each == 1)
    if _is_turned(cube, roles):
        labels = levels(cube[roles.x[0]])
        width += 0.06 * max(len(short(shown(label))) for label in labels)
        height = max(height, 0.7 + 0.15 * len(labels))
    legend = 0.0
    if roles.hue and not roles.heat:
        values = levels(cube[roles.hue])
        listed = values[:FEW] if is_numeric(values) else values
        legend = 0.7 + 0.06 * max(len(short(shown(value))) for value in listed)
    figure.set_size_inches(columns * width + legend, rows * height + 0.4)
    cells = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(cells[place]) for place in range(count)]
    return [axes[start : start + each] for start in range(0, count, each)]


def _key(figure: Figure, cube: Dataset, roles: Roles) -> Hue:
    """Colours for the values of the hue, explained by a legend or, if many, a colour bar."""
    from matplotlib import colormaps
    from matplotlib.lines import Line2D

    if (name := roles.hue) is None:
        return Hue()
    values = levels(cube[name])
    variants = [0] * len(values)
    if is_numeric(values) and len(values) > FEW:
        scale = _scale(values, log=panels.is_log_spaced(values))
        figure.colorbar(scale, ax=figure.axes, label=_label(cube[name]))
        colours: list[Any] = list(map(tuple, scale.to_rgba(values)))
    else:
        if is_numeric(values) and len(values) > 3:
            colours = list(map(tuple, colormaps[SEQUENTIAL](np.linspace(0, 0.9, len(values)))))
        else:
            colours = [PALETTE[i % FEW] for i in range(len(values))]
            variants = [i // FEW for i in range(len(values))]
        handles = []
        for colour, variant in zip(colours, variants, strict=True):
            handle = Line2D([], [], color=colour, linewidth=2)
            handle.set(linestyle=DASHES[variant])
            if len(values) > FEW and _has_markers(cube, roles):
                handle.set(marker=MARKERS[variant], linewidth=1.1)
            if roles.kind == "points":
                handle.set(marker=MARKERS[variant], linestyle="")
            handles.append(handle)
        # The space keeps Matplotlib from hiding a name that starts with an underscore.
        labels = [" " + short(shown(value)) for value in values]
        figure.legend(handles, labels, title=_label(cube[name], 16), loc="outside right upper")
        figure.set_figheight(max(figure.get_figheight(), 1.1 + 0.15 * len(values)))
    colour_of, variant_of = (
        dict(zip(values.tolist(), each, strict=True)) for each in (colours, variants)
    )
    return Hue(name, colour_of.__getitem__, variant_of.__getitem__)


def _has_markers(cube: Dataset, roles: Roles) -> bool:
    """Whether means are drawn with markers, and not as bare lines through many values of x."""
    return any(
        not (x in cube.dims and is_numeric(cube[x]) and cube.sizes[x] > panels.MOST_MARKERS)
        for x in roles.x
    )


def _scale(values: np.ndarray, log: bool = False) -> ScalarMappable:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm, Normalize

    known = values[np.isfinite(values)]
    limits = (known.min(), known.max()) if known.size else (0, 1)
    return ScalarMappable((LogNorm if log else Normalize)(*limits), SEQUENTIAL)


def _draw_means(
    axes: Axes, summary: Dataset, output: DataArray, x: DataArray, hue: Hue, joined: bool = False
) -> None:
    name, labels = str(x.name), levels(x)
    several = output.sizes["replicate"] > 1
    across, up = (
        _label(x),
        _label(output, 34, "share: " * (is_category(output) or (several and is_share(output)))),
    )
    if not several:  # The model may well be deterministic, so a lone flag gets no interval.
        summary = summary.assign(low=summary["mean"], high=summary["mean"])
    if is_numeric(x):
        panels.against_number(axes, summary, name, hue, joined)
        panels.span(axes, labels)
    elif len(labels) > panels.MOST_LABELS:
        panels.ranked(axes, summary, name, hue)
        across = f"{short(symbol(name))}, ranked by this output"
    else:
        panels.against_names(axes, summary, name, labels, hue)
        if panels.is_turned(labels):
            across, up = up, across
    axes.set(xlabel=across, ylabel=up)


def _draw_categories(
    axes: Axes, summary: Dataset, cube: Dataset, name: str, x: str | None, up: str | None
) -> None:
    if x is None:
        category_panels.bars(axes, summary)
        axes.set(xlabel=_label(cube[name], 34, "share: "))
    elif up in summary.coords:
        category_panels.commonest(axes, summary, x, str(up))
        axes.set(xlabel=_label(cube[x]), ylabel=_label(cube[up]))
    else:
        _draw_means(axes, summary, cube[name], cube[x], category_panels.hue_of(summary))


def _share_scale(group: list[Axes], turned: bool) -> None:
    """One scale for all panels of an output."""
    spans = np.array([a.dataLim.intervalx if turned else a.dataLim.intervaly for a in group])
    if (known := spans[np.isfinite(spans)]).size:
        for axes in group:
            ends = [(known.min(),) * 2, (known.max(),) * 2]
            axes.update_datalim(ends, updatex=turned, updatey=not turned)
            axes.autoscale_view()


def _drop_repeated_labels(grid: list[Axes]) -> None:
    """Of equal labels, the one furthest left or down serves its whole row or column."""
    columns = grid[0].get_gridspec().ncols  # type: ignore[union-attr]
    across, up = [axes.get_xlabel() for axes in grid], [axes.get_ylabel() for axes in grid]
    for i, axes in enumerate(grid):
        if i % columns and up[i] == up[i - 1]:
            axes.set_ylabel("")
        if i + columns < len(grid) and across[i] == across[i + columns]:
            axes.set_xlabel("")


def _label(data: DataArray, width: int = 38, prefix: str = "") -> str:
    """A description if it is short enough, and always the name that the sweep file uses."""
    name, meaning = symbol(data.name), data.attrs.get("long_name", "")
    if meaning in ("", data.name) and 0 < len(formula := data.attrs.get("expression", "")) < width:
        return wrapped(f"{name} = {formula}", width)
    if meaning.replace(" ", "_") in ("", data.name) or len(meaning) > 2 * width:
        return wrapped(prefix + name, width)
    named = len(name) > 2 and name in meaning.split()
    return wrapped(prefix + meaning + ("" if named else f" ({name})"), width)
