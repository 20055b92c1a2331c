"""Complexity, diversity, and stability (King & Pimm 1983)."""

from ecosweep.papers.contract import Paper
from ecosweep.papers.king_pimm_1983.claims import CLAIMS
from ecosweep.papers.king_pimm_1983.figures import FIGURES

PAPER = Paper(
    title="Complexity, diversity, and stability: "
    "a reconciliation of theoretical and empirical results",
    citation="King & Pimm 1983, The American Naturalist 122:229-239",
    question="Does plant biomass change less in a more complex web when its herbivore is removed?",
    figures=FIGURES,
    claims=CLAIMS,
)
