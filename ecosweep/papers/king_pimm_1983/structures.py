"""King and Pimm's structures as read from a cube, and the means that the paper compares."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecosweep.analysis.dimensions import cell_dims
from ecosweep.analysis.summary import describe
from ecosweep.papers.contract import NotSwept
from ecosweep.papers.judging.estimates import Curve, Estimate

if TYPE_CHECKING:
    from xarray import Dataset

SWEEP = "king_structures"
PRINTED = {
    "growth": 1,
    "death": 0.2,
    "limitation_min": 0.001,
    "limitation_max": 1,
    "grazing_min": 0.001,
    "grazing_max": 1,
    "benefit_min": 0.001,
    "benefit_max": 0.1,
    "competition_min": 0,
    "competition_max": 0.5,
}
MEASURES = {
    "with": "plant diversity H, with the herbivore",
    "without": "plant diversity H, without the herbivore",
    "change": "change in H (without the herbivore minus with)",
}


class Structure(NamedTuple):
    """One cell of the sweep, and those of its webs that reached an end state."""

    name: str
    n: int
    links: int
    pairs: list[tuple[int, int]]
    """Empty where the links are placed at random."""
    log_ratio: np.ndarray
    diversity: dict[str, np.ndarray]
    """H `with` and `without` the herbivore, and the `change` from the first to the second."""
    loses: np.ndarray
    """Whether a plant is lost."""

    def column(self, name: str) -> np.ndarray:
        """A field or a diversity, for each web."""
        values = self.diversity[name] if name in self.diversity else getattr(self, name)
        return np.broadcast_to(values, self.log_ratio.shape).astype(float)


def structures(cube: Dataset) -> list[Structure]:
    if varied := [name for name in PRINTED if len(np.unique(cube[name])) > 1]:
        raise NotSwept(f"the sweep has several values of {' and '.join(varied)}, not one")
    dims, found = cell_dims(cube), []
    for index in np.ndindex(*(cube.sizes[dim] for dim in dims)):
        cell = cube.isel(dict(zip(dims, index, strict=True)))
        ends = [int(plant) for plant in re.findall(r"\d+", cell["arrangement"].item())]
        pairs = list(zip(ends[::2], ends[1::2], strict=True))
        n, links = cell["n"].item(), cell["links"].item() or len(pairs)
        name = cell["case"].item() if dims == ["case"] else f"{n}-{links}"
        ended = np.isfinite(ratio := cell["biomass_ratio"].to_numpy())
        grazed, ungrazed = (cell[f"diversity_{h}"].to_numpy()[ended] for h in ("with", "without"))
        diversity = {"with": grazed, "without": ungrazed, "change": ungrazed - grazed}
        loses = cell["plants_lost"].to_numpy()[ended] > 0
        if ended.sum() > 3:
            found.append(Structure(name, n, links, pairs, np.log(ratio[ended]), diversity, loses))
    if not found:
        raise NotSwept("the sweep has too few webs with an end state")
    return found


def mean_log_ratio(webs: list[Structure]) -> Estimate:
    summary = describe(np.concatenate([web.log_ratio for web in webs])[None], share=False)
    return Estimate(*(summary[name].item() for name in ("mean", "low", "high")))


def ratio_against(name: str, webs: list[Structure]) -> Curve:
    """The geometric mean against `n` or `links`. Structures that share a value are pooled."""
    values = sorted({getattr(web, name) for web in webs})
    pools = [[web for web in webs if getattr(web, name) == value] for value in values]
    return Curve(name, values, [mean_log_ratio(pool).exp() for pool in pools])


def by_richness(webs: list[Structure]) -> Curve:
    return ratio_against("n", [web for web in webs if not web.links])


def by_links(webs: list[Structure]) -> dict[int, Curve]:
    sizes = {n: [web for web in webs if web.n == n] for n in sorted({web.n for web in webs})}
    return {
        n: ratio_against("links", alike)
        for n, alike in sizes.items()
        if len({web.links for web in alike}) > 1
    }
