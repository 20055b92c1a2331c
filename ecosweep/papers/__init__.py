"""The recomputed papers, then our own studies: each is a folder here whose `PAPER` declares it."""

import importlib

from ecosweep.papers.contract import Paper

NAMES = (
    "king_pimm_1983",
    "loreau_behera_1999",
    "pelletier_2000",
    "ives_2000",
    "rozdilsky_stone_2001",
    "may_1972",
    "bunin_2017",
    "brose_2006",
    "atlas",
)


def paper(name: str) -> Paper:
    """The paper of that name, imported on first use."""
    return importlib.import_module(f"{__name__}.{name}").PAPER
