"""Survivors and biomass of `assembly`, under the cavity solution for a large pool."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ecosweep.analysis.style import (
    MARKERS,
    PAGE,
    PALETTE,
    THEORY,
    letter_panels,
    points,
    setting,
    shown,
)
from ecosweep.analysis.summary import summarise
from ecosweep.papers.contract import Cubes, PaperFigure
from ecosweep.papers.judging.cells import along

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SWEEP = "bunin_pool"


def cavity(mu: float, g: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sigma, the share that survives and the biomass for each species of the pool, where r = 1.

    Abundances are a normal variable cut off at zero, whose mean is delta standard deviations. The
    curves run along delta, as far as 0, where the end state stops being unique.
    """
    from scipy.special import ndtr

    delta = np.sinh(np.linspace(7, 0, 1000))
    w0, density = ndtr(delta), np.exp(-(delta**2) / 2) / np.sqrt(2 * np.pi)
    w1, w2 = delta * w0 + density, (1 + delta**2) * w0 + delta * density
    with np.errstate(divide="ignore", invalid="ignore"):
        sigma = np.sqrt(w2) / (w2 + g * w0)
        crowding = mu + delta * sigma * np.sqrt(w2) / w1
        # Without enough competition, abundances grow without bound first.
        return sigma, *np.where(crowding > 0, [w0, 1 / crowding], np.nan)


def finite_pool(mu: float, g: float, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the curves of `cavity`, corrected for a pool of n species. It needs mu < n.

    The theory has the mean interaction mu / n act between all species, each with itself included.
    In the model it does not act on the species itself, which is the same as a self-regulation of
    u = 1 - mu / n. In terms of u times the abundances, that is the theory's pool with mu / u and
    sigma / u. Other effects of order 1 / n remain.
    """
    u = 1 - mu / n
    sigma, surviving, biomass = cavity(mu / u, g)
    return u * sigma, surviving, biomass / u


def draw_survivors(figure: Figure, cubes: Cubes) -> None:
    from matplotlib.lines import Line2D

    cube = along(cubes[SWEEP], "reciprocity", "sigma")
    figure.set_size_inches(PAGE, 2.9)
    panels = figure.subplots(1, 2, sharex=True)
    shares = cube["surviving"], cube["biomass"] / cube["n"]
    equal = cube["growth_sd"].item() == 0 and (r := cube["growth_mean"].item()) > 0
    mu, n = cube["mu"].item(), cube["n"].item()
    has_theory = equal and mu < n
    for i, g in enumerate(cube["reciprocity"].to_numpy().tolist()):
        style = {"color": PALETTE[i % len(PALETTE)], "linestyle": "none", "markersize": 3}
        style |= {"marker": MARKERS[i % len(MARKERS)], "label": shown(g).replace("-", "−")}
        for axes, share in zip(panels, shares, strict=True):
            points(axes, summarise(share.isel(reciprocity=i)), "sigma", **style)
        if has_theory:
            sigma, *curves = finite_pool(mu, g, n)
            swept = sigma <= 1.02 * cube["sigma"].max().item()
            for axes, curve, scale in zip(panels, curves, (1, r), strict=True):
                axes.plot(sigma[swept], scale * curve[swept], **THEORY | {"color": style["color"]})
    panels[0].set(ylabel="share of the pool that survives", ylim=(None, 1.02))
    panels[1].set(ylabel="biomass for each species of the pool")
    for axes in panels:
        axes.set(xlabel="spread of interactions, σ", title=setting(cube, "n", "mu"), xlim=(0, None))
    panels[0].legend(title="reciprocity", loc="lower left")
    if has_theory:
        theory = Line2D([], [], label="cavity theory, corrected for n", **THEORY)
        panels[1].legend(handles=[theory], loc="upper left")
    if restless := int((cube["settles"] == 0).sum()):
        note = (
            f"Left out: {restless:,} of {int(cube['settles'].count()):,} pools that did not settle."
        )
        figure.supxlabel(note, fontsize=7, color="0.3")
    letter_panels(panels)


FIGURES = (
    PaperFigure(
        "survivors",
        "Means over pools, with 95% intervals. Dashed lines are the theory for a large pool, with "
        "σ, μ and biomass divided by 1 − μ/n, since the mean interaction does not act on a species "
        "itself. They end where the end state stops being unique. Interactions that oppose each "
        "other, as predation does, let more species survive.",
        (SWEEP,),
        draw_survivors,
    ),
)
