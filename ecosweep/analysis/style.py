"""The house style, what all figures share, and how one is saved."""

from __future__ import annotations

import contextlib
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.inputs.greek import CAPITALS, GREEK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from xarray import DataArray, Dataset

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
DASHES = ("-", "--", ":", "-.")
MARKERS = ("o", "s", "^", "D")
SEQUENTIAL, DIVERGING = "viridis", "RdBu"

THEORY: dict[str, Any] = {"color": BLACK, "linewidth": 0.8, "linestyle": (0, (4, 2))}
"""A line that is derived and not simulated."""
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.5, "zorder": 0}
"""A line to read others against, such as zero."""

COLUMN, PAGE = 3.5, 7.2
"""A journal's widths, in inches."""

_HOUSE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "legend.handlelength": 2.6,
    "figure.figsize": (PAGE, 3),
    "figure.titlesize": 9,
    "figure.labelsize": 8,
    "figure.dpi": 200,
    "image.cmap": SEQUENTIAL,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
}
_LETTERS = GREEK | CAPITALS
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_UNDATED: dict[str, dict[str, Any]] = {".pdf": {"CreationDate": None}}
_DRAWING = threading.RLock()  # Matplotlib's settings and font caches belong to the process.


def render(draw: Callable[[Figure], None], paths: Sequence[Path]) -> None:
    """Has `draw` fill a figure, and saves it to each path in the format of its suffix.

    The same drawing gives the same bytes.
    """
    with house_style():
        from ecosweep.analysis.figure import drawn
        from ecosweep.analysis.fonts import subsets_kept

        figure = drawn(draw)
        with subsets_kept():
            for path in paths:
                figure.savefig(path, metadata=_UNDATED.get(path.suffix))


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with _DRAWING:
        from matplotlib import rcsetup, style

        with style.context(["default", _HOUSE, {"axes.prop_cycle": rcsetup.cycler(color=PALETTE)}]):
            yield


def band(axes: Axes, summary: Dataset, x: str, **line: Any) -> Line2D:
    """A summary's mean as a line against its coordinate `x`, over its shaded 95% interval."""
    along, mean, low, high = _in_order(summary, x)
    (drawn,) = axes.plot(along, mean, **line)
    axes.fill_between(along, low, high, color=drawn.get_color(), alpha=0.2, linewidth=0)
    return drawn


def points(axes: Axes, summary: Dataset, x: str, **line: Any) -> Line2D:
    """As `band`, with a marker and an error bar at each point. For axes of few values."""
    along, mean, low, high = _in_order(summary, x)
    (drawn,) = axes.plot(along, mean, **{"marker": "o", **line})
    axes.vlines(along, low, high, color=drawn.get_color(), linewidth=0.8)
    return drawn


def _in_order(summary: Dataset, x: str) -> list[np.ndarray]:
    order = np.argsort(summary[x].to_numpy().ravel(), kind="stable")
    return [summary[name].to_numpy().ravel()[order] for name in (x, "mean", "low", "high")]


def letter_panels(panels: Iterable[Axes], letters: Iterable[str] = ascii_lowercase) -> None:
    """Puts a bold letter above the left corner of each panel."""
    for axes, letter in zip(panels, letters, strict=False):
        axes.set_title(letter, loc="left", fontweight="bold", fontsize=9)


def plain(text: object) -> str:
    """Text that is drawn as it was written, and never read as mathematics."""
    return " ".join(str(text).split()).replace("$", r"\$")


def symbol(name: object) -> str:
    """Return a name as a paper would print it: γ, Δ, α₁₂ and λ_max for gamma, Delta and so on."""
    parts = re.fullmatch(r"([A-Za-z]+)(?:_?([0-9]+))?(_.*)?", str(name))
    if parts is None or parts[1] not in _LETTERS:
        return str(name)
    word, digits, suffix = parts.groups(default="")
    if suffix == "_":  # As in lambda_, since Python reserves the bare word.
        suffix = ""
    return _LETTERS[word] + digits.translate(_SUBSCRIPTS) + suffix


def shown(value: Any) -> str:
    """A parameter's value, without a float's trailing noise."""
    value = np.asarray(value).item()
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def setting(data: Dataset | DataArray, *names: str) -> str:
    """The values of scalar coordinates, ready to draw: `n = 12, γ = 0.2`."""
    return plain(", ".join(f"{symbol(name)} = {shown(data[name])}" for name in names))
