"""Persistence in `food_web`, against the body-mass ratio."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ecosweep.analysis.style import PAGE, PALETTE, letter_panels, points, setting, shown
from ecosweep.analysis.summary import summarise
from ecosweep.papers.contract import Cubes, PaperFigure
from ecosweep.papers.judging.cells import along

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SWEEP = "brose_persistence"


def draw_persistence(figure: Figure, cubes: Cubes) -> None:
    cube = along(cubes[SWEEP], "C", "t_end", "Z")
    summary = summarise(cube["persistence"])
    figure.set_size_inches(PAGE, 2.7)
    panels = figure.subplots(1, cube.sizes["C"], sharey=True, squeeze=False)[0]
    for column, axes in enumerate(panels):
        for i, t_end in enumerate(cube["t_end"].to_numpy()):
            style: dict[str, Any] = {"color": PALETTE[i % len(PALETTE)], "marker": "os^D"[i % 4]}
            if i == 0:  # Large and open, so that it shows where the next line lies on top of it.
                style |= {"markersize": 8, "markerfacecolor": "none"}
            label = f"{t_end:,.0f}" if t_end >= 1000 else shown(t_end)
            points(axes, summary.isel(C=column, t_end=i), "Z", label=label, **style)
        title = setting(cube.isel(C=column), "C", "n", "h")
        axes.set(xscale="log", xlabel="body-mass ratio, Z", title=title, ylim=(0, 1.02))
    panels[0].set_ylabel("share of species that persist")
    panels[0].legend(title="at time", loc="lower right")
    letter_panels(panels)


FIGURES = (
    PaperFigure(
        "persistence",
        "Means over niche webs, with 95% intervals; each panel follows the same webs. Large "
        "consumers live slowly, so a run must be long enough for them to starve. A gap between "
        "the two end times shows species that were still dying at the first.",
        (SWEEP,),
        draw_persistence,
    ),
)
