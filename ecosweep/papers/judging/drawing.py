"""What the papers' figures share."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.style import plain, shown, symbol
from ecosweep.papers.judging.cells import matches, values_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import Dataset

    from ecosweep.papers.judging.estimates import Curve


def draw_curve(axes: Axes, curve: Curve, **line: Any) -> None:
    value, low, high = np.transpose([(y.value, y.low, y.high) for y in curve.y])
    axes.errorbar(curve.x, value, (value - low, high - value), elinewidth=0.8, **line)


def note_departures(figure: Figure, printed: Mapping[str, Any], *cubes: Dataset) -> None:
    """Adds to a figure's title whichever of these parameters is not as in the paper."""
    for name, value in printed.items():
        swept = np.unique(np.concatenate([values_of(cube, name).ravel() for cube in cubes]))
        if not matches(swept, value).all():
            note = f"Unlike the paper: {symbol(name)} = {' or '.join(map(shown, swept))}"
            lines = textwrap.wrap(plain(note), int(figure.get_figwidth() * 13))
            figure.suptitle("\n".join([*figure.get_suptitle().splitlines(), *lines]))
